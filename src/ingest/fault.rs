//! What is wrong in a text and where, and how a message shows a piece of that text.

use crate::error::{Error, ErrorKind, Position};

/// An error message, with its byte offset in a piece of text.
#[derive(Debug)]
pub(super) struct Fault {
    pub offset: usize,
    pub message: String,
}

/// Why the reading of a line failed.
#[derive(Debug)]
pub(super) enum LineError {
    Fault(Fault),
    Other(Error),
}

impl Fault {
    pub fn new(offset: usize, message: impl Into<String>) -> Self {
        Self {
            offset,
            message: message.into(),
        }
    }
}

impl From<Fault> for LineError {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<Error> for LineError {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

/// Adds a position to an error in the data, unless it has one already.
pub(super) fn placed(error: Error, position: Position) -> Error {
    if error.line().is_none() && matches!(error.kind(), ErrorKind::Invalid | ErrorKind::TooLarge) {
        error.at(position)
    } else {
        error
    }
}

/// Converts serde's error in a JSON `text` to ours, with the column in characters. `what` names the
/// text in the message.
pub(crate) fn json_error(error: &serde_json::Error, text: &str, what: &str) -> Error {
    let message = error.to_string();
    let cause = (message.rsplit_once(" at line ")).map_or(&*message, |(cause, _)| cause);
    let lines_before = text
        .split_inclusive('\n')
        .take(error.line().saturating_sub(1));
    let offset = lines_before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    Error::invalid(format!("in {what}: {}", shortened(cause, 300)))
        .at(Position::in_text(text, offset))
}

/// Where `part`, a slice of `whole`, starts in it.
pub(super) fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

/// A piece of the user's text for a message: short, and with no control characters.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", shortened(text, 100))
}

pub(super) fn shortened(text: &str, characters: usize) -> String {
    let mut short = String::new();
    let mut rest = text.chars();
    for character in rest.by_ref().take(characters) {
        if character.is_control() {
            short.extend(character.escape_default());
        } else {
            short.push(character);
        }
    }
    short.extend(rest.next().map(|_| '…'));
    short
}
