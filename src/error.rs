//! The one error type: a kind for programs, a message and a place for people.

use std::{fmt, io};

/// The result of any fallible kronpath operation.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, as far as a caller can act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A query, grammar, request or data file is wrong.
    Invalid,
    /// An input is over a size limit.
    TooLarge,
    /// The operation is not allowed, such as a write to a read-only database.
    NotAllowed,
    /// The time limit passed.
    OutOfTime,
    /// The memory limit was reached.
    OutOfMemory,
    /// The caller gave up.
    Cancelled,
    /// A file, the store or the output failed.
    Io,
}

/// A place in a text as the user wrote it. Lines and columns count from 1; columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Position {
    pub line: u64,
    pub column: u64,
}

impl Position {
    /// The place of the byte at `offset`.
    pub fn in_text(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let line_start = before.rfind('\n').map_or(0, |newline| newline + 1);
        Self {
            line: before.matches('\n').count() as u64 + 1,
            column: before[line_start..].chars().count() as u64 + 1,
        }
    }

    /// The inverse of [`Self::in_text`].
    pub fn offset_in(self, text: &str) -> usize {
        let lines = text.split_inclusive('\n').take(self.line as usize - 1);
        let line_start: usize = lines.map(str::len).sum();
        let before = text[line_start..].chars().take(self.column as usize - 1);
        line_start + before.map(char::len_utf8).sum::<usize>()
    }
}

/// A failure, with its cause and, where there is one, its place.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    file: Option<String>,
    position: Option<Position>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            file: None,
            position: None,
        }))
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    pub(crate) fn at(mut self, position: Position) -> Self {
        self.0.position = Some(position);
        self
    }

    pub(crate) fn position(&self) -> Option<Position> {
        self.0.position
    }

    /// Names the file, unless an inner one (a member of an archive) is named already.
    pub(crate) fn in_file(mut self, name: impl fmt::Display) -> Self {
        self.0.file.get_or_insert_with(|| name.to_string());
        self
    }

    /// Adds what the user can do about a wrong input.
    pub(crate) fn with_advice(mut self, advice: &str) -> Self {
        if self.0.kind == ErrorKind::Invalid {
            self.0.message.extend(["; ", advice]);
        }
        self
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The line of a syntax error, from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.position.map(|position| position.line)
    }

    /// The column of a syntax error, in characters from 1.
    pub fn column(&self) -> Option<u64> {
        self.0.position.map(|position| position.column)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.0.file {
            write!(f, "{file}: ")?;
        }
        if let Some(Position { line, column }) = self.0.position {
            write!(f, "line {line}, column {column}: ")?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<io::Error> for Error {
    /// Unwraps a kronpath error that a reader or a writer has wrapped in an `io::Error`. Any other
    /// error gets the kind `Io`.
    fn from(error: io::Error) -> Self {
        error
            .downcast()
            .unwrap_or_else(|other| Self::new(ErrorKind::Io, other.to_string()))
    }
}
