//! Splits a line into its fields.
//!
//! csv-core is not used, since it cannot split at runs of blanks, accept two kinds of quote or trim
//! fields.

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
    /// A bar between tabs, as in NCBI's dumps, which have no quotes.
    Dump,
}

/// The fields of a line, unquoted and trimmed, less the empty ones at its end.
#[derive(Debug, Default)]
pub(super) struct Row {
    /// The line, and after it the values that stood in quotes.
    text: String,
    /// The offset of each field in the line, and where its value is in `text`.
    fields: Vec<(usize, Range<usize>)>,
}

impl Separator {
    pub const TAB: Self = Self::Character(b'\t');
    pub const COMMA: Self = Self::Character(b',');
    pub const SEMICOLON: Self = Self::Character(b';');

    /// The separators that are tried, in order of preference.
    pub const USUAL: [Self; 5] = [
        Self::TAB,
        Self::COMMA,
        Self::SEMICOLON,
        Self::Character(b'|'),
        Self::Blanks,
    ];

    /// Splits a text at its first separator.
    #[inline(always)]
    fn cut(self, text: &str) -> (&str, &str) {
        let [one, other] = match self {
            Self::Blanks => *b" \t",
            Self::Character(separator) => [separator; 2],
            Self::Dump => return text.split_once("\t|").unwrap_or((text, "")),
        };
        let end = text.bytes().position(|byte| byte == one || byte == other);
        end.map_or((text, ""), |end| (&text[..end], &text[end + 1..]))
    }

    /// Skips the padding before a field.
    #[inline(always)]
    fn trim_start(self, text: &str) -> &str {
        match self {
            _ if text.as_bytes().first().is_none_or(u8::is_ascii_graphic) => text,
            Self::Dump => text.strip_prefix('\t').unwrap_or(text),
            _ => text.trim_start_matches(|it| is_padding(it) && !(it == '\t' && self == Self::TAB)),
        }
    }
}

impl Row {
    /// The fields of a line, or an empty row if the line cannot be split.
    pub fn of(line: &str, separator: Separator) -> Self {
        let mut row = Self::default();
        row.split(line, separator)
            .map_or_else(|_| Self::default(), |()| row)
    }

    /// Replaces the row's fields with the fields of `line`.
    #[inline]
    pub fn split(&mut self, line: &str, separator: Separator) -> Result<(), Fault> {
        line.clone_into(&mut self.text);
        self.fields.clear();
        let (mut rest, first_zero) = (
            separator.trim_start(line),
            memchr::memchr(0, line.as_bytes()),
        );
        if separator == Separator::Blanks && matches!(rest.as_bytes(), [.., b',' | b';']) {
            // A spreadsheet that took the line for one cell may have added empty ones.
            rest = rest.trim_end_matches([',', ';']);
        }
        while let Some(first) = rest.bytes().next() {
            let start = offset_in(line, rest);
            let quoted = match first {
                b'"' | b'\'' if separator != Separator::Dump => {
                    (self.unquote(rest, separator)).map_err(|cause| Fault::new(start, cause))?
                }
                _ => None,
            };
            let (value, after) = quoted.unwrap_or_else(|| {
                let is_last = first == b'{' && self.fields.len() == 2 && is_dictionary(rest);
                let (value, after) = if is_last {
                    (rest, "")
                } else {
                    separator.cut(rest)
                };
                let start = offset_in(line, trimmed(value));
                (start..start + trimmed(value).len(), after)
            });
            if first_zero.is_some_and(|zero| value.contains(&zero)) {
                return Err(Fault::new(
                    start,
                    "the field holds a zero byte: the file is damaged or not text",
                ));
            }
            self.fields.push((start, value));
            rest = separator.trim_start(after);
        }
        while self.fields.pop_if(|field| field.1.is_empty()).is_some() {}
        Ok(())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// The value in a column, which is empty past the last one.
    #[inline]
    pub fn get(&self, column: usize) -> &str {
        (self.fields.get(column)).map_or("", |field| &self.text[field.1.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.get(column))
    }

    /// A fault in a column of `line`, or at its end if it has no such column.
    pub fn fault(&self, line: &str, column: usize, message: impl Into<String>) -> Fault {
        Fault::new(
            self.fields.get(column).map_or(line.len(), |field| field.0),
            message,
        )
    }

    /// Appends the quoted value that `field` starts with to `text`, and returns its range there and
    /// the input after its separator. Returns `None` if the quote turns out to be part of a name.
    fn unquote<'a>(
        &mut self,
        field: &'a str,
        separator: Separator,
    ) -> Result<Option<(Range<usize>, &'a str)>, &'static str> {
        let (start, (quote, mut rest)) = (self.text.len(), field.split_at(1));
        let cause = loop {
            let Some((value, after)) = rest.split_once(quote) else {
                break OPEN_QUOTE;
            };
            self.text.push_str(value);
            if let Some(more) = after.strip_prefix(quote) {
                self.text.push_str(quote);
                rest = more;
                continue;
            }
            match separator.cut(after) {
                (gap, next) if trimmed(gap).is_empty() => {
                    return Ok(Some((start..self.text.len(), next)));
                }
                _ => break "text follows the closing quote: write a quote inside a field twice",
            }
        };
        // An apostrophe may just begin a name, as in 's-Hertogenbosch. So may a quote between tabs.
        (quote == "'" || separator == Separator::TAB)
            .then_some(None)
            .ok_or(cause)
    }
}

/// Whether a line starts with `#` or `%`, like a comment but also like the names `%1` and `#N/A`.
#[inline]
pub(super) fn may_be_comment(line: &str) -> bool {
    matches!(trimmed(line).as_bytes(), [b'#' | b'%', ..])
}

/// Whether a line is surely a comment, since its mark is followed by nothing that could continue a
/// name.
pub(super) fn is_comment(line: &str) -> bool {
    let starts_name = |next: char| next.is_alphanumeric() || "_.$@".contains(next);
    (trimmed(line).strip_prefix(['#', '%'])).is_some_and(|rest| !rest.starts_with(starts_name))
}

/// The text of a line that may be a comment, without its marks.
pub(super) fn comment_text(line: &str) -> &str {
    line.trim_start_matches(is_padding)
        .trim_start_matches(['#', '%'])
}
