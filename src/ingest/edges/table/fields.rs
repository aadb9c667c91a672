//! One line to its fields.

use std::ops::Range;

use super::attributes::is_dictionary;
use crate::ingest::fault::{Fault, offset_in};
use crate::ingest::text::{is_padding, trimmed};

pub(super) const OPEN_QUOTE: &str = "the quote is not closed on its line";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    /// Any run of spaces and tabs.
    Blanks,
    Character(u8),
}

/// The fields of a line, unquoted and trimmed, less the empty ones at its end.
#[derive(Debug, Default)]
pub(super) struct Row {
    values: String,
    fields: Vec<Field>,
}

#[derive(Debug)]
struct Field {
    value: Range<usize>,
    offset_in_line: usize,
}

/// The bytes that mean nothing but themselves, wherever they stand.
const IS_PLAIN: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], b'!');
    while byte <= b'~' {
        table[byte as usize] =
            !matches!(byte, b'"' | b'\'' | b'#' | b'%' | b',' | b';' | b'{' | b'|');
        byte += 1;
    }
    table
};

impl Field {
    /// A field that stands in the line as it is.
    fn at(value: Range<usize>) -> Self {
        Self {
            offset_in_line: value.start,
            value,
        }
    }
}

impl Separator {
    pub const TAB: Self = Self::Character(b'\t');

    /// In order of preference.
    pub const ALL: [Self; 5] = [
        Self::TAB,
        Self::Character(b','),
        Self::Character(b';'),
        Self::Character(b'|'),
        Self::Blanks,
    ];

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Blanks => matches!(byte, b' ' | b'\t'),
            Self::Character(separator) => byte == separator,
        }
    }

    /// Skips the padding before a field.
    fn trim_start(self, text: &str) -> &str {
        if text.as_bytes().first().is_none_or(u8::is_ascii_graphic) {
            return text;
        }
        text.trim_start_matches(|character| {
            is_padding(character) && !(character == '\t' && self == Self::TAB)
        })
    }
}

impl Row {
    /// Takes the fields of `line` in place of its own. A comment has none.
    pub fn split(&mut self, line: &str, separator: Separator) -> Result<(), Fault> {
        if self.split_plain(line, separator) {
            return Ok(());
        }
        self.values.clear();
        self.fields.clear();
        let mut rest = separator.trim_start(line);
        if is_comment(rest) {
            return Ok(());
        }
        if separator == Separator::Blanks && matches!(rest.as_bytes(), [.., b',' | b';']) {
            // A spreadsheet that took the line for one cell may have added empty ones.
            rest = rest.trim_end_matches([',', ';']);
        }
        while !rest.is_empty() {
            let (offset_in_line, start) = (offset_in(line, rest), self.values.len());
            rest = if self.fields.len() == 2 && is_dictionary(rest) {
                self.values.push_str(rest.trim_end_matches(is_padding));
                ""
            } else {
                (self.take_value(rest, separator))
                    .map_err(|cause| Fault::new(offset_in_line, cause))?
            };
            self.fields.push(Field {
                value: start..self.values.len(),
                offset_in_line,
            });
            rest = separator.trim_start(rest);
        }
        while self.fields.pop_if(|field| field.value.is_empty()).is_some() {}
        Ok(())
    }

    /// Splits a line that has only names between single separators, and says whether it is such a line.
    #[inline]
    fn split_plain(&mut self, line: &str, separator: Separator) -> bool {
        self.fields.clear();
        let mut start = 0;
        let ends = (line.bytes().enumerate()).filter(|&(_, byte)| !IS_PLAIN[usize::from(byte)]);
        for (end, byte) in ends {
            if end == start || !separator.matches(byte) {
                return false;
            }
            self.fields.push(Field::at(start..end));
            start = end + 1;
        }
        self.fields
            .extend((start < line.len()).then(|| Field::at(start..line.len())));
        line.clone_into(&mut self.values);
        true
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// The value in a column, which is empty past the last one.
    #[inline]
    pub fn get(&self, column: usize) -> &str {
        self.fields
            .get(column)
            .map_or("", |field| &self.values[field.value.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.get(column))
    }

    /// A fault in a column of `line`, or at its end if it has no such column.
    pub fn fault(&self, line: &str, column: usize, message: impl Into<String>) -> Fault {
        let offset = self
            .fields
            .get(column)
            .map_or(line.len(), |field| field.offset_in_line);
        Fault::new(offset, message)
    }

    /// Keeps the value that `text` starts with, and returns what follows its separator.
    fn take_value<'a>(
        &mut self,
        text: &'a str,
        separator: Separator,
    ) -> Result<&'a str, &'static str> {
        if let quote @ (b'"' | b'\'') = text.as_bytes()[0] {
            let start = self.values.len();
            match self.take_quoted(&text[1..], quote.into(), separator) {
                // An apostrophe may just begin a name, as in 's-Hertogenbosch.
                // Between tabs, which no name holds, so may a quote.
                Err(_) if quote == b'\'' || separator == Separator::TAB => {
                    self.values.truncate(start)
                }
                outcome => return outcome,
            }
        }
        let end = text
            .bytes()
            .position(|byte| separator.matches(byte) || byte == 0)
            .unwrap_or(text.len());
        if text.as_bytes().get(end) == Some(&0) {
            return Err("the field holds a zero byte: the file is damaged or not text");
        }
        self.values.push_str(match text.as_bytes()[..end] {
            [.., last] if last.is_ascii_graphic() => &text[..end],
            _ => text[..end].trim_end_matches(is_padding),
        });
        Ok(text.get(end + 1..).unwrap_or(&text[end..]))
    }

    fn take_quoted<'a>(
        &mut self,
        mut text: &'a str,
        quote: char,
        separator: Separator,
    ) -> Result<&'a str, &'static str> {
        loop {
            let (value, after) = text.split_once(quote).ok_or(OPEN_QUOTE)?;
            self.values.push_str(value);
            if let Some(rest) = after.strip_prefix(quote) {
                self.values.push(quote);
                text = rest;
                continue;
            }
            let rest = separator.trim_start(after);
            return match rest.bytes().next() {
                None => Ok(rest),
                Some(_) if separator == Separator::Blanks && rest.len() < after.len() => Ok(rest),
                Some(byte) if separator.matches(byte) => Ok(&rest[1..]),
                Some(_) => {
                    Err("text follows the closing quote: write a quote inside a field twice")
                }
            };
        }
    }
}

/// Whether a line is white space or surely a comment.
pub(super) fn is_blank(line: &str) -> bool {
    let start = line.trim_start_matches(is_padding);
    start.is_empty() || is_comment(start)
}

/// Whether a line starts as a comment does, and as the names `%1` and `#t` do.
#[inline]
pub(super) fn may_be_comment(line: &str) -> bool {
    matches!(trimmed(line).as_bytes(), [b'#' | b'%', ..])
}

/// The text of a line that is or may be a comment, without its marks.
pub(super) fn comment_text(line: &str) -> &str {
    line.trim_start_matches(is_padding)
        .trim_start_matches(['#', '%'])
}

fn is_comment(start: &str) -> bool {
    let starts_name = |next: char| next.is_alphanumeric() || "_.$@".contains(next);
    (start.strip_prefix(['#', '%'])).is_some_and(|rest| !rest.starts_with(starts_name))
}
