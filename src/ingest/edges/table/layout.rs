//! Works out from the first rows of a table where its edges begin and which column is which.
//!
//! A flag outranks a header, a header the extension, and the extension any guess. Whatever is guessed
//! or skipped is said in a warning.

use std::collections::HashSet;

use super::columns::{Columns, LabelSource};
use super::count::Count;
use super::fields::{Row, Separator, comment_text, may_be_comment};
use super::flags::{ADVICE, Filter, Flags};
use super::numbers::{Numbering, is_whole_number};
use super::published::{self, Schema};
use super::sample::{Line, MAX_HEADING_ROWS, Sample, count_titles};
use super::{header, values};
use crate::ingest::fault::{Fault, offset_in, quoted};
use crate::ingest::format::TableKind;

/// How many of the columns that are left out a warning names.
const NAMED: usize = 8;

pub(super) struct Layout {
    pub separator: Separator,
    /// The offset of the first edge.
    pub start: usize,
    pub columns: Columns,
    pub filter: Filter,
    /// The meaning of the columns, if the file is one of the published kinds.
    pub schema: Option<Schema>,
    pub numbering: Numbering,
    /// A first line that may count the edges, with its offset.
    pub count: Option<(Count, usize)>,
    header: String,
    /// The fields of the first edges, by which another can be told from a comment.
    known: HashSet<String>,
}

/// The names of the columns, from a row, from a comment or from the kind of file.
struct Heading<'a> {
    separator: Separator,
    names: Row,
    text: &'a str,
    /// How many lines at the top are titles, and how many are above the first edge, including the
    /// header.
    lines: [usize; 2],
}

impl Layout {
    /// Works out the layout from a `sample` of at least one row. Returns `None` for a table of nodes.
    pub fn of(
        sample: &Sample<'_>,
        kind: TableKind,
        flags: &Flags<'_>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Self>, Fault> {
        let heading = Heading::find(sample, kind, flags);
        let separator =
            (heading.as_ref()).map_or_else(|| sample.separator(kind), |it| it.separator);
        let lines = Vec::from_iter(sample.lines(separator));
        let count = Count::of(&lines).filter(|_| heading.is_none());
        let [titles, above] = match (&heading, &count) {
            (Some(heading), _) => heading.lines,
            (None, Some(_)) => [0, 1],
            (None, None) if header::is_of_nodes(&lines[0].row) && !flags.give_columns() => {
                return Ok(None);
            }
            (None, None) => [count_titles(&lines); 2],
        };
        let skipped =
            |line: &Line<'_>| format!("skipped {} as a title or header", quoted(line.text));
        warnings.extend(lines[..titles].iter().map(skipped));

        let (rows, first) = (rows_of(&lines[above..]), &lines[titles]);
        let refusal = |cause| Fault::new(first.offset, cause);
        let names = heading.as_ref().map(|it| &it.names);
        let filter =
            (flags.filter(names.unwrap_or(&first.row), names.is_some())).map_err(refusal)?;
        let schema = names.and_then(Schema::of);
        let mut columns = if flags.give_columns() {
            let columns = flags
                .columns(names.unwrap_or(&first.row), names.is_some())
                .map_err(refusal)?;
            let negation = names.and_then(header::negation);
            Columns {
                negation,
                ..columns
            }
        } else if schema.is_some() {
            Columns {
                are_named: true,
                ..Columns::default()
            }
        } else if let Some(names) = names
            && let Some(mut columns) = header::columns(names, &rows, warnings)
        {
            warnings.extend(left_out(names, |it| columns.uses(it) || filter.uses(it)));
            // A header in a comment does not permit rows without a label.
            columns.are_named = above > 0;
            columns
        } else {
            let is_counted = count.as_ref().is_some_and(Count::is_alone);
            values::columns(&rows, kind, is_counted, warnings).map_err(refusal)?
        };
        if schema.is_some() {
            columns.width = usize::MAX;
        } else if heading.is_none() && above == 0 && values::stands_apart(&rows) {
            let first = quoted(first.text);
            warnings.push(format!(
                "read {first} as an edge, though it may be a header; {ADVICE}"
            ));
        }
        let is_joined = |line: &&Line<'_>| {
            !line.text.contains(['"', '\''])
                && line.row.iter().any(|value| value.contains([',', ';']))
        };
        if let Some(line) = lines[above..]
            .iter()
            .find(is_joined)
            .filter(|_| separator == Separator::Blanks)
        {
            warnings.push(format!(
                "fields are split at spaces only, also in {}",
                quoted(line.text)
            ));
        }

        let ends = rows
            .iter()
            .flat_map(|row| columns.ends.map(|it| row.get(it)));
        let mut layout = Self {
            separator,
            start: (lines[..above].last())
                .map_or(first.offset, |last| last.offset + last.text.len()),
            numbering: Numbering::of(ends.filter(|it| !it.is_empty())),
            columns,
            filter,
            schema,
            count: count.map(|count| (count, first.offset)),
            header: heading.map_or("", |it| it.text).into(),
            known: rows
                .iter()
                .flat_map(|row| row.iter())
                .map(String::from)
                .collect(),
        };
        let is_edge = |line: &&&str| {
            !layout.repeats_header(line) && layout.is_edge(&Row::of(line, separator))
        };
        if let Some(line) = sample.doubtful.iter().find(is_edge).filter(|_| above == 0) {
            layout.start = layout.start.min(offset_in(sample.text, line));
        }
        Ok(Some(layout))
    }

    /// Whether a line repeats the header, as happens where files were concatenated.
    #[inline]
    pub fn repeats_header(&self, line: &str) -> bool {
        self.header == line.strip_prefix('\u{feff}').unwrap_or(line)
    }

    /// Whether a row that starts like a comment has the shape of an edge.
    pub fn fits(&self, row: &Row) -> bool {
        let label = self.columns.label(row, "");
        // Among numbers and with no header, `#1 2 a` is an edge that someone has commented out.
        let is_off = !self.columns.are_named
            && !self.known.is_empty()
            && self.numbering.is_whole
            && is_whole_number(comment_text(row.get(0)));
        !is_off
            && self.schema.is_none()
            && self.columns.ends(row, "").is_ok()
            && label.is_ok_and(|label| self.columns.index(row, label, "").is_ok())
    }

    /// Whether a row that starts like a comment is an edge. Any few words have the shape of one, so
    /// if blanks separate the fields there has to be more evidence.
    pub fn is_edge(&self, row: &Row) -> bool {
        let is_not_prose = || {
            self.known.is_empty()
                || row.iter().any(|value| self.known.contains(value))
                || row.iter().skip(1).any(may_be_comment)
        };
        self.fits(row) && (self.separator != Separator::Blanks || is_not_prose())
    }
}

impl<'a> Heading<'a> {
    fn find(sample: &Sample<'a>, kind: TableKind, flags: &Flags<'_>) -> Option<Self> {
        let written = Separator::USUAL
            .into_iter()
            .find_map(|it| Self::in_row(sample, it, |row| is_known(row, flags)));
        written
            .or_else(|| Self::in_comment(sample, kind, flags))
            .or_else(|| {
                let separator = sample.separator(TableKind::Tsv);
                let names = published::implied_names(
                    &sample.lines(separator).next()?.row,
                    separator,
                    kind,
                )?;
                Some(Self {
                    separator,
                    names: Row::of(names, Separator::Blanks),
                    text: "",
                    lines: [0, 0],
                })
            })
            // A header with only some of the flags' names is taken too, so that the error names the
            // missing one.
            .or_else(|| {
                Self::in_row(sample, sample.separator(kind), |row| {
                    flags.names_in(row).contains(&true)
                })
            })
    }

    fn in_row(
        sample: &Sample<'a>,
        separator: Separator,
        is_known: impl Fn(&Row) -> bool,
    ) -> Option<Self> {
        let lines = Vec::from_iter(sample.lines(separator));
        let rows = rows_of(&lines);
        let top = lines.iter().take(MAX_HEADING_ROWS).enumerate();
        let (at, line) = top
            .take_while(|(at, _)| *at == 0 || !lines[at - 1].has_two_numbers())
            .find(|&(at, line)| {
                let (above, below) = (&rows[..at], &rows[at + 1..]);
                // Below rows of its own shape, a pair such as `start end` is one more edge.
                let is_apart = |it: Columns| {
                    it.label != LabelSource::None
                        || above.iter().all(|row| row.len() != line.row.len())
                };
                let splits_rows = line.row.len() > 1
                    && (separator != Separator::TAB
                        || below.is_empty()
                        || below.iter().any(|row| row.len() > 1));
                splits_rows
                    && (is_known(&line.row)
                        || header::columns(&line.row, below, &mut Vec::new()).is_some_and(is_apart))
            })?;
        let (names, text) = (Row::of(line.text, separator), line.text);
        Some(Self {
            separator,
            names,
            text,
            lines: [at, at + 1],
        })
    }

    /// SNAP and NCBI name the columns in the last comment: `# FromNodeId ToNodeId Sign`.
    fn in_comment(sample: &Sample<'a>, kind: TableKind, flags: &Flags<'_>) -> Option<Self> {
        let above = &sample.text[..offset_in(sample.text, sample.sure[0])];
        let text = above
            .split(['\n', '\r'])
            .rfind(|line| may_be_comment(line))?;
        let written = comment_text(text)
            .trim()
            .trim_start_matches("Format:")
            .replace("<tab>", "\t");
        let separator = sample.separator(kind);
        let lines = Vec::from_iter(sample.lines(separator));
        let fits = |names: &Row| {
            lines.iter().all(|line| line.row.len() == names.len())
                && header::columns(names, &rows_of(&lines), &mut Vec::new()).is_some()
        };
        let mut candidates = Separator::USUAL
            .into_iter()
            .map(|it| (it, Row::of(&written, it)));
        let (own, names) = candidates.find(|(_, names)| is_known(names, flags) || fits(names))?;
        let separator =
            if own != Separator::Blanks && lines.iter().all(|it| Row::of(it.text, own).len() > 1) {
                own
            } else {
                separator
            };
        Some(Self {
            separator,
            names,
            text,
            lines: [0, 0],
        })
    }
}

/// Whether a row has all the names that the flags give, or is the header of a published kind of file.
fn is_known(names: &Row, flags: &Flags<'_>) -> bool {
    let found = flags.names_in(names);
    (found.contains(&true) && !found.contains(&false)) || Schema::of(names).is_some()
}

fn rows_of<'a>(lines: &'a [Line<'_>]) -> Vec<&'a Row> {
    lines.iter().map(|line| &line.row).collect()
}

/// The warning for the columns of a header that are not used.
fn left_out(names: &Row, is_used: impl Fn(usize) -> bool) -> Option<String> {
    let unused = (0..names.len()).filter(|&it| !is_used(it) && !names.get(it).is_empty());
    let unused = Vec::from_iter(unused.map(|it| quoted(names.get(it))));
    let listed = match unused.len() {
        0 => return None,
        1 => format!("column {}", unused[0]),
        2..=NAMED => format!("columns {}", unused.join(", ")),
        count => format!(
            "columns {} and {} more",
            unused[..NAMED].join(", "),
            count - NAMED
        ),
    };
    Some(format!("left out the {listed}; {ADVICE}"))
}
