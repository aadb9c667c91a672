//! Works out from the first rows of an edge list what separates its fields, where its edges begin
//! and which column is which. Whatever is inferred or skipped is said in a warning.

use std::collections::HashSet;

use super::fields::{Row, Separator, is_blank};
use super::header::Header;
use super::is_number;
use super::numbering::{Numbering, is_whole_number};
use crate::ingest::format::LabelColumn;
use crate::ingest::text::{Fault, offset_in, quoted};

const SAMPLE_ROWS: usize = 1_000;

/// How many rows may stand before the first edge.
const MAX_HEADING_ROWS: usize = 8;

const NAME_THE_COLUMNS: &str = "a header row such as `source target label` settles it";

pub(super) struct Layout {
    pub separator: Separator,
    /// The offset of the first edge.
    pub start: usize,
    /// Of the tail, the head and the label.
    columns: [usize; 3],
    index: Option<usize>,
    width: usize,
    header: Option<String>,
}

/// A line of the sample that is not blank.
struct Line<'a> {
    text: &'a str,
    offset: usize,
    /// Empty if the line cannot be split.
    row: Row,
}

impl Layout {
    /// The layout of a sample and the numbering of its nodes, unless it has no rows.
    pub fn of(
        sample: &str,
        implied: Option<LabelColumn>,
        warnings: &mut Vec<String>,
    ) -> Result<Option<(Self, Numbering)>, Fault> {
        // `sep=;` is a hint to spreadsheets.
        let has_value =
            |line: &str| line.contains(|character: char| !",;|\"' \t".contains(character));
        let is_row = |line: &&str| {
            has_value(line) && !is_blank(line) && !(line.len() == 5 && line.starts_with("sep="))
        };
        let texts = Vec::from_iter(sample.split(['\n', '\r']).filter(is_row).take(SAMPLE_ROWS));
        let separator = best_separator(&texts);
        let lines = texts.iter().filter_map(|&text| {
            let mut row = Row::default();
            match row.split(text, separator) {
                Ok(()) if row.len() == 0 => return None,
                Ok(()) => {}
                Err(_) => row = Row::default(),
            }
            Some(Line {
                text,
                offset: offset_in(sample, text),
                row,
            })
        });
        let lines = Vec::from_iter(lines);
        if lines.is_empty() {
            return Ok(None);
        }
        let (titles, layout) = match Self::by_header(&lines, separator, warnings)? {
            Some(found) => found,
            None => Self::by_content(&lines, separator, implied, warnings)?,
        };
        for title in &lines[..titles] {
            warnings.push(format!(
                "skipped {} as a title or header",
                quoted(title.text)
            ));
        }
        let edges = lines.iter().filter(|line| line.offset >= layout.start);
        let is_joined = |line: &&Line<'_>| {
            !line.text.contains(['"', '\''])
                && line.row.iter().any(|value| value.contains([',', ';']))
        };
        if separator == Separator::Blanks
            && let Some(line) = edges.clone().find(is_joined)
        {
            warnings.push(format!(
                "fields are split at spaces only, also in {}",
                quoted(line.text)
            ));
        }
        let numbering = Numbering::of(edges.flat_map(|line| {
            layout.columns[..2]
                .iter()
                .map(|&column| line.row.get(column))
        }));
        Ok(Some((layout, numbering)))
    }

    /// Whether a line is the header again, as where files were joined.
    pub fn repeats_header(&self, line: &str) -> bool {
        self.header
            .as_ref()
            .is_some_and(|header| header == line.trim_start_matches('\u{feff}'))
    }

    /// The tail, the head and the label in a row.
    pub fn edge<'a>(&self, row: &'a Row, line: &str) -> Result<[&'a str; 3], Fault> {
        let values = self.columns.map(|column| row.get(column));
        if let Some(missing) = values.iter().position(|value| value.is_empty()) {
            let role = ["tail", "head", "label"][missing];
            let message = format!(
                "the {role} is missing in {}: an edge has a tail, a head and a label",
                quoted(line)
            );
            return Err(row.fault(line, self.columns[missing], message));
        }
        if row.len() > self.width {
            let message = format!(
                "too many fields in {}: put a name that holds the separator in quotes",
                quoted(line)
            );
            return Err(row.fault(line, self.width, message));
        }
        Ok(values)
    }

    /// The index of the label, if the row has one.
    pub fn index<'a>(&self, row: &'a Row, line: &str) -> Result<Option<&'a str>, Fault> {
        let Some(column) = self.index.filter(|&column| !row.get(column).is_empty()) else {
            return Ok(None);
        };
        let (index, label) = (row.get(column), row.get(self.columns[2]));
        if is_number(index) && (label.ends_with("_i") || self.header.is_some()) {
            return Ok(Some(index));
        }
        let message = format!(
            "too many fields in {}: a fourth is the number of a label that ends in `_i`; with a header row, other columns are left out",
            quoted(line)
        );
        Err(row.fault(line, column, message))
    }

    /// The layout that a header gives, and how many lines stand before it.
    fn by_header(
        lines: &[Line<'_>],
        separator: Separator,
        warnings: &mut Vec<String>,
    ) -> Result<Option<(usize, Self)>, Fault> {
        for (at, line) in lines.iter().enumerate().take(MAX_HEADING_ROWS) {
            let Some(Header { columns, index }) =
                Header::of(&line.row).map_err(|cause| Fault::new(line.offset, cause))?
            else {
                if line.has_two_numbers() {
                    break;
                }
                continue;
            };
            let is_unused = |&column: &usize| {
                !columns.contains(&column)
                    && index != Some(column)
                    && !line.row.get(column).is_empty()
            };
            for column in (0..line.row.len()).filter(is_unused).take(MAX_HEADING_ROWS) {
                warnings.push(format!(
                    "left out the column {}",
                    quoted(line.row.get(column))
                ));
            }
            let layout = Self {
                separator,
                start: line.offset + line.text.len(),
                columns,
                index,
                width: line.row.len(),
                header: Some(line.text.to_owned()),
            };
            return Ok(Some((at, layout)));
        }
        Ok(None)
    }

    /// The layout that the values show, and how many lines stand before the first edge.
    fn by_content(
        lines: &[Line<'_>],
        separator: Separator,
        implied: Option<LabelColumn>,
        warnings: &mut Vec<String>,
    ) -> Result<(usize, Self), Fault> {
        let titles = count_titles(lines);
        let edges = &lines[titles..];
        let margin = edges
            .iter()
            .filter_map(|line| line.row.iter().position(|value| !value.is_empty()))
            .min()
            .unwrap_or(0);
        let rows = edges
            .iter()
            .map(|line| [0, 1, 2].map(|column| line.row.get(margin + column)));
        let rows = Vec::from_iter(rows.filter(|row| !row.contains(&"")));
        let order = match (shown_order(&rows), implied) {
            // The first row will be refused with a better message than any from here.
            _ if rows.is_empty() => implied.unwrap_or(LabelColumn::Last),
            (Some(shown), Some(implied)) if shown != implied => {
                warnings.push(format!(
                    "read as `{}`, as its values show, though its format implies `{}`",
                    shown.columns_in_words(),
                    implied.columns_in_words()
                ));
                shown
            }
            (Some(shown), _) => shown,
            (None, Some(implied)) => {
                warnings.push(format!("read as `{}`, as its format implies, though its values do not show which is the label; {NAME_THE_COLUMNS}", implied.columns_in_words()));
                implied
            }
            (None, None) => {
                let message = format!(
                    "cannot tell which column is the label; {NAME_THE_COLUMNS}, or the format csv (label last) or txt (label between)"
                );
                return Err(Fault::new(edges[0].offset, message));
            }
        };
        if titles == 0 && stands_apart(&rows) {
            warnings.push(format!(
                "read {} as an edge, though it may be a header; {NAME_THE_COLUMNS}",
                quoted(edges[0].text)
            ));
        }
        let layout = Self {
            separator,
            start: edges[0].offset,
            columns: order.columns().map(|column| margin + column),
            index: Some(margin + 3),
            width: margin + 4,
            header: None,
        };
        Ok((titles, layout))
    }
}

impl Line<'_> {
    /// Whether this may be a faulty edge of the same list as `edge`, rather than a title.
    fn resembles(&self, edge: &Self) -> bool {
        let mut columns = self.row.iter().zip(edge.row.iter());
        is_whole_number(self.row.get(0))
            || (self.row.len() == edge.row.len()
                && columns.any(|(one, other)| is_whole_number(one) && is_whole_number(other)))
    }

    fn has_two_numbers(&self) -> bool {
        self.row
            .iter()
            .filter(|value| is_whole_number(value))
            .count()
            >= 2
    }
}

impl LabelColumn {
    /// Of the tail, the head and the label.
    fn columns(self) -> [usize; 3] {
        match self {
            Self::First => [1, 2, 0],
            Self::Between => [0, 2, 1],
            Self::Last => [0, 1, 2],
        }
    }

    fn columns_in_words(self) -> &'static str {
        match self {
            Self::First => "label tail head",
            Self::Between => "tail label head",
            Self::Last => "tail head label",
        }
    }
}

/// The separator that gives most lines three fields or more, or failing that, two.
fn best_separator(lines: &[&str]) -> Separator {
    let mut row = Row::default();
    let score = |&separator: &Separator| {
        let widths = lines
            .iter()
            .map(|line| row.split(line, separator).map_or(0, |()| row.len()));
        widths.fold((0, 0), |(three, two), width| {
            (
                three + usize::from(width >= 3),
                two + usize::from(width >= 2),
            )
        })
    };
    // Of equals the last is taken, hence the reversal.
    Separator::ALL
        .into_iter()
        .rev()
        .max_by_key(score)
        .unwrap_or(Separator::Blanks)
}

/// How many lines stand before the first edge, if no header says.
fn count_titles(lines: &[Line<'_>]) -> usize {
    let top = || lines.iter().take(MAX_HEADING_ROWS);
    let above_numbers = top().position(Line::has_two_numbers).filter(|&first| {
        let is_edge = |line: &Line<'_>| line.has_two_numbers() || line.row.len() < 3;
        lines[first..].iter().all(is_edge)
            && !lines[..first]
                .iter()
                .any(|line| line.resembles(&lines[first]))
    });
    // Above names, only a line that is nothing like three fields can be told from a faulty edge.
    let is_title =
        |line: &Line<'_>| matches!(line.row.len(), 1 | 5..) && !is_whole_number(line.row.get(0));
    let above_names = || {
        top()
            .position(|line| !is_title(line))
            .filter(|&first| lines[first].row.len() == 3)
    };
    above_numbers.or_else(above_names).unwrap_or(0)
}

/// The order under which the two columns of nodes are the only numbers, or else the only ones to
/// share names.
fn shown_order(rows: &[[&str; 3]]) -> Option<LabelColumn> {
    let values = [0, 1, 2].map(|column| rows.iter().map(|row| row[column]).collect::<HashSet<_>>());
    let numeric = values
        .each_ref()
        .map(|values| values.iter().all(|value| is_whole_number(value)));
    let only = |fits: &dyn Fn([usize; 3]) -> bool| {
        let mut orders = [LabelColumn::First, LabelColumn::Between, LabelColumn::Last]
            .into_iter()
            .filter(|order| fits(order.columns()));
        orders.next().filter(|_| orders.next().is_none())
    };
    if numeric == [true; 3] {
        // Small numbers meet by chance.
        return None;
    }
    only(&|[tail, head, _]| numeric[tail] && numeric[head])
        .or_else(|| only(&|[tail, head, _]| !values[tail].is_disjoint(&values[head])))
}

/// Whether the first row of names shares no value with the rest.
fn stands_apart(rows: &[[&str; 3]]) -> bool {
    let [first, rest @ ..] = rows else {
        return false;
    };
    rest.len() >= 2
        && !first
            .iter()
            .any(|value| is_whole_number(value) || rest.iter().any(|row| row.contains(value)))
}
