//! The first lines of a table: what separates their fields, and which of them are not edges.

use super::attributes::is_dictionary;
use super::fields::{Row, Separator, is_comment, may_be_comment};
use super::numbers::is_whole_number;
use crate::ingest::fault::offset_in;
use crate::ingest::format::{Published, TableKind};
use crate::ingest::text::is_padding;

const SAMPLE_ROWS: usize = 1_000;

/// How many rows may stand before the first edge.
pub(super) const MAX_HEADING_ROWS: usize = 8;

/// A line of the sample that is not blank.
pub(super) struct Line<'a> {
    pub text: &'a str,
    pub offset: usize,
    /// The fields of the line, or none if it cannot be split.
    pub row: Row,
}

pub(super) struct Sample<'a> {
    pub text: &'a str,
    /// The lines that are surely not comments. If there are none, the doubtful lines that look like
    /// rows.
    pub sure: Vec<&'a str>,
    /// The lines that may be comments or rows, such as `%1 %2 load`.
    pub doubtful: Vec<&'a str>,
}

impl<'a> Sample<'a> {
    pub fn of(text: &'a str, kind: TableKind) -> Self {
        let is_gaf = kind == TableKind::Published(Published::Gaf);
        // `sep=;` is a hint to spreadsheets.
        let is_note = |line: &str| {
            is_comment(line)
                || (is_gaf && is_gaf_comment(line))
                || (line.len() == 5 && line.starts_with("sep="))
        };
        let is_in_value = |it: char| !",;|\"'".contains(it) && !is_padding(it);
        let is_row = |line: &&str| line.contains(is_in_value) && !is_note(line);
        let rows = text.split(['\n', '\r']).filter(is_row).take(SAMPLE_ROWS);
        let (mut doubtful, mut sure): (Vec<_>, Vec<_>) =
            rows.partition(|line| may_be_comment(line));
        if sure.is_empty() {
            // A comment in prose has spaces, and LLVM's names start with `%`.
            let is_table = |line: &mut &str| {
                line.starts_with('%') || line.contains(['\t', ',']) && !line.contains(' ')
            };
            sure.extend(doubtful.extract_if(.., is_table));
        }
        Self {
            text,
            sure,
            doubtful,
        }
    }

    pub fn lines(&self, separator: Separator) -> impl Iterator<Item = Line<'a>> {
        self.sure.iter().map(move |&text| Line {
            text,
            offset: offset_in(self.text, text),
            row: Row::of(text, separator),
        })
    }

    /// The separator of a table that has no header to show it. It is the one that the extension
    /// implies, if that splits every line. Otherwise it is the one that splits the most lines into
    /// three fields or more, or failing that, into two.
    pub fn separator(&self, kind: TableKind) -> Separator {
        let widths = |separator| self.lines(separator).map(|line| line.row.len());
        let splits_all = |separator| widths(separator).all(|width| width > 1);
        let has_attributes =
            |&it: &Separator| self.lines(it).all(|line| is_dictionary(line.row.get(2)));
        let stated = match kind {
            _ if self
                .sure
                .iter()
                .all(|line| line.trim_end().ends_with("\t|")) =>
            {
                Some(Separator::Dump)
            }
            TableKind::Tsv => Some(Separator::TAB).filter(|&it| splits_all(it)),
            // Where the comma is the decimal mark, spreadsheets use tabs or semicolons in a `.csv`.
            TableKind::Csv => [Separator::TAB, Separator::SEMICOLON, Separator::COMMA]
                .into_iter()
                .find(|&it| splits_all(it)),
            _ => None,
        };
        let score = |&it: &Separator| {
            [3, 2].map(|least| widths(it).filter(|&width| width >= least).count())
        };
        let guessed = || {
            // `max_by_key` takes the last of equals, so reverse to prefer the first.
            let best = Separator::USUAL.into_iter().rev().max_by_key(score);
            // Two names with spaces in them look like three fields or more.
            let may_be_names = best == Some(Separator::Blanks)
                && !self
                    .lines(Separator::Blanks)
                    .all(|line| line.has_two_numbers());
            let gives_two = |&it: &Separator| may_be_names && widths(it).all(|width| width == 2);
            Separator::USUAL.into_iter().find(gives_two).or(best)
        };
        (Separator::USUAL
            .into_iter()
            .find(has_attributes)
            .or(stated)
            .or_else(guessed))
        .unwrap_or(Separator::Blanks)
    }
}

/// Whether a line is a GAF comment, which starts with `!`. A spreadsheet may have put it in quotes.
pub(super) fn is_gaf_comment(line: &str) -> bool {
    line.trim_start_matches(['\u{feff}', '"']).starts_with('!')
}

impl Line<'_> {
    /// Whether this may be a faulty edge of the same list as `edge`, rather than a title.
    fn resembles(&self, edge: &Self) -> bool {
        let mut columns = self.row.iter().zip(edge.row.iter());
        is_whole_number(self.row.get(0))
            || (self.row.len() == edge.row.len()
                && columns.any(|(one, other)| is_whole_number(one) && is_whole_number(other)))
    }

    pub fn has_two_numbers(&self) -> bool {
        self.row
            .iter()
            .filter(|value| is_whole_number(value))
            .count()
            >= 2
    }
}

/// How many title lines stand before the first edge, in a table without a header.
pub(super) fn count_titles(lines: &[Line<'_>]) -> usize {
    let top = || lines.iter().take(MAX_HEADING_ROWS);
    let above_numbers = top().position(Line::has_two_numbers).filter(|&first| {
        let is_edge = |line: &Line<'_>| line.has_two_numbers() || line.row.len() < 3;
        lines[first..].iter().all(is_edge)
            && !lines[..first]
                .iter()
                .any(|line| line.resembles(&lines[first]))
    });
    // If the nodes are names, a title differs from a faulty edge only by having far from three fields.
    let is_title =
        |line: &Line<'_>| matches!(line.row.len(), 1 | 5..) && !is_whole_number(line.row.get(0));
    let above_names = || {
        top()
            .position(|line| !is_title(line))
            .filter(|&first| matches!(lines[first].row.len(), 2 | 3))
    };
    above_numbers.or_else(above_names).unwrap_or(0)
}
