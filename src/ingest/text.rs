//! Bytes to text, a window at a time, with the line and column of any place in the window.

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};
use memchr::{memchr_iter, memchr2, memrchr2};

use super::bytes::Bytes;
use super::encoding::marked_encoding;
use super::fault::{Fault, LineError, placed};
use crate::error::{Error, ErrorKind, Position, Result};

const READ_BYTES: usize = 1 << 16;
const SHORT_STEP: usize = 256;
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

/// Decoded text with a cursor.
pub(super) struct Text<'a> {
    bytes: Bytes<'a>,
    undecoded: Vec<u8>,
    /// `None` once the input has ended.
    decoder: Option<Decoder>,
    window: String,
    cursor: usize,
    /// The last offset whose line and column are known. Lines are counted only on demand, from there.
    counted: Cell<Mark>,
    /// An error beyond the end of the window, which is held back until the reader gets there.
    failure: Option<Error>,
}

#[derive(Clone, Copy)]
struct Mark {
    offset: usize,
    position: Position,
    after_return: bool,
}

impl<'a> Text<'a> {
    /// The encoding is what the bytes show or declare, or else `charset`, or else UTF-8.
    pub fn new(bytes: Bytes<'a>, charset: Option<&'static Encoding>) -> Result<Self> {
        let encoding = marked_encoding(bytes.head())?.or(charset).unwrap_or(UTF_8);
        Ok(Self {
            bytes,
            undecoded: Vec::new(),
            decoder: Some(encoding.new_decoder()),
            window: String::new(),
            cursor: 0,
            counted: Cell::new(Mark {
                offset: 0,
                position: Position { line: 1, column: 1 },
                after_return: false,
            }),
            failure: None,
        })
    }

    /// The text ahead: at least `length` bytes, unless it ends sooner.
    pub fn peek(&mut self, length: usize) -> Result<&str> {
        while self.window.len() - self.cursor < length && self.decode_more()? {}
        Ok(&self.window[self.window.ceil_char_boundary(self.cursor)..])
    }

    /// Like [`Self::peek`], but on an error it returns the text before it, and holds the error back.
    pub fn peek_sound(&mut self, length: usize) -> &str {
        if let Err(failure) = self.peek(length) {
            self.failure = Some(failure);
        }
        &self.window[self.cursor..]
    }

    /// Like [`Self::peek`], but the cursor may be inside a character. A parser rescans an unfinished
    /// token after each read, so it should be given all the bytes that it has room for.
    pub fn peek_bytes(&mut self, length: usize) -> io::Result<&[u8]> {
        match self.peek(length).map(drop) {
            Err(failure) if self.cursor == self.window.len() => {
                return Err(io::Error::other(failure));
            }
            // Hold the error back, since the parser may find an earlier fault in the text before it.
            outcome => self.failure = outcome.err().or(self.failure.take()),
        }
        Ok(&self.window.as_bytes()[self.cursor..])
    }

    /// The whole lines in about `length` bytes ahead, and at least one unless the text has ended.
    pub fn peek_lines(&mut self, length: usize) -> Result<&str> {
        for length in [length, MAX_LINE_BYTES] {
            let ahead = self.peek(length)?;
            let end = if ahead.len() < length {
                Some(ahead.len())
            } else {
                ahead.rfind(['\n', '\r']).map(|last| last + 1)
            };
            if let Some(end) = end {
                return Ok(&self.window[self.cursor..][..end]);
            }
        }
        Err(self.line_too_long())
    }

    /// Calls `read` on each non-empty line, without its line ending.
    pub fn for_each_line(
        &mut self,
        mut read: impl FnMut(&str) -> Result<(), LineError>,
    ) -> Result<()> {
        while let Some(length) = self.next_line(MAX_LINE_BYTES)? {
            let outcome = read(&self.window[self.cursor..][..length]);
            self.pass_line(length, outcome)?;
        }
        Ok(())
    }

    /// Like [`Self::for_each_line`], but lines may have any length, and `read` can ask for their
    /// position.
    pub fn for_each_placed_line(
        &mut self,
        mut read: impl FnMut(&str, &dyn Fn() -> Position) -> Result<(), LineError>,
    ) -> Result<()> {
        while let Some(length) = self.next_line(usize::MAX)? {
            let outcome = read(&self.window[self.cursor..][..length], &|| self.position());
            self.pass_line(length, outcome)?;
        }
        Ok(())
    }

    /// Moves to the next line that is not empty, and gives its length.
    #[inline]
    fn next_line(&mut self, most: usize) -> Result<Option<usize>> {
        let mut searched = 0;
        loop {
            let ahead = &self.window.as_bytes()[self.cursor..];
            if let [b'\n' | b'\r', ..] = ahead {
                self.cursor += 1;
                continue;
            }
            match memchr2(b'\n', b'\r', &ahead[searched..]) {
                Some(more) => return Ok(Some(searched + more)),
                None if ahead.len() > most => return Err(self.line_too_long()),
                None if self.decoder.is_none() => return Ok(Some(ahead.len()).filter(|&it| it > 0)),
                None => {
                    searched = ahead.len();
                    self.decode_more()?;
                }
            }
        }
    }

    #[inline]
    fn pass_line(&mut self, length: usize, outcome: Result<(), LineError>) -> Result<()> {
        outcome.map_err(|error| match error {
            LineError::Fault(fault) => self.error(fault),
            LineError::Other(error) => placed(error, self.position_ahead(0)),
        })?;
        self.cursor += length;
        Ok(())
    }

    /// The place of the cursor.
    pub fn position(&self) -> Position {
        self.counted.set(self.mark(self.cursor));
        self.counted.get().position
    }

    /// The place `offset` bytes ahead of the cursor.
    pub fn position_ahead(&self, offset: usize) -> Position {
        self.mark(self.cursor + offset).position
    }

    /// The error for a fault in the text ahead.
    pub fn error(&self, fault: Fault) -> Error {
        Error::invalid(fault.message).at(self.position_ahead(fault.offset))
    }

    fn line_too_long(&self) -> Error {
        Error::new(ErrorKind::TooLarge, "the line is longer than 1 MB").at(self.position_ahead(0))
    }

    fn mark(&self, offset: usize) -> Mark {
        let Mark {
            mut position,
            after_return,
            offset: start,
        } = self.counted.get();
        let passed = &self.window.as_bytes()[start..offset];
        // The XML reader asks for the position at each tag, and most such steps stay within a line of
        // ASCII.
        let is_plain = |all, byte: &u8| all & (0x0e..0x80).contains(byte);
        if (1..=SHORT_STEP).contains(&passed.len()) && passed.iter().fold(true, is_plain) {
            position.column += passed.len() as u64;
            return Mark {
                offset,
                position,
                after_return: false,
            };
        }
        let follows_return = |at: usize| {
            at.checked_sub(1)
                .map_or(after_return, |before| passed[before] == b'\r')
        };
        let returns = memchr_iter(b'\r', passed).count();
        let feeds = memchr_iter(b'\n', passed);
        let lone_feeds = if returns == 0 && !after_return {
            feeds.count()
        } else {
            feeds.filter(|&at| !follows_return(at)).count()
        };
        position.line += (returns + lone_feeds) as u64;
        let line_start = memrchr2(b'\n', b'\r', passed).map_or(0, |end| end + 1);
        if line_start > 0 {
            position.column = 1;
        }
        let starts_character = |byte: &&u8| **byte & 0xc0 != 0x80;
        position.column += passed[line_start..].iter().filter(starts_character).count() as u64;
        Mark {
            offset,
            position,
            after_return: follows_return(passed.len()),
        }
    }

    /// Slides the window on, and says whether there was anything left to read.
    fn decode_more(&mut self) -> Result<bool> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.position();
        let Some(decoder) = &mut self.decoder else {
            return Ok(false);
        };
        let passed = self.window.floor_char_boundary(self.cursor);
        self.window.drain(..passed);
        self.cursor -= passed;
        self.counted.get_mut().offset = self.cursor;

        self.undecoded.clear();
        self.bytes
            .by_ref()
            .take(READ_BYTES as u64)
            .read_to_end(&mut self.undecoded)?;
        let is_last = self.undecoded.len() < READ_BYTES;
        let room = decoder.max_utf8_buffer_length_without_replacement(self.undecoded.len());
        // The decoder touches all of a string's spare capacity, so it gets a string of its own.
        let mut decoded = String::with_capacity(room.unwrap_or_default());
        let (outcome, _) =
            decoder.decode_to_string_without_replacement(&self.undecoded, &mut decoded, is_last);
        self.window.push_str(&decoded);
        if outcome != DecoderResult::InputEmpty {
            let encoding = decoder.encoding().name();
            let message = format!(
                "the text is not valid {encoding}: it is cut short or in another encoding; save it as UTF-8"
            );
            return Err(self.error(Fault::new(self.window.len() - self.cursor, message)));
        }
        if is_last {
            self.decoder = None;
        }
        Ok(true)
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek_bytes(1)
    }

    fn consume(&mut self, count: usize) {
        self.cursor += count;
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.peek_bytes(buffer.len())?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

/// Whether a character is whitespace or invisible debris: concatenated files have byte order marks
/// inside, and DOS ends a file with Ctrl-Z.
pub(super) fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

/// A text without the [padding](is_padding) at its ends.
#[inline]
pub(super) fn trimmed(text: &str) -> &str {
    match text.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim_matches(is_padding),
    }
}
