//! What each column of a table means.

use super::attributes;
use super::fields::Row;
use super::names::is_label_name;
use crate::ingest::edges::is_number;
use crate::ingest::fault::{Fault, quoted};

/// The values that mark a row's edge as negated. KGX uses a Boolean flag, and SSSOM uses `Not`.
const NEGATIONS: [&str; 7] = ["true", "t", "yes", "y", "1", "not", "negated"];

#[derive(Debug, Default)]
pub(super) struct Columns {
    /// The columns of the tail and the head.
    pub ends: [usize; 2],
    /// Neo4j's id spaces of the tail and the head. Equal ids in different spaces are different nodes.
    pub spaces: [Option<String>; 2],
    pub label: LabelSource,
    pub index: Option<usize>,
    pub negation: Option<Negation>,
    /// Gephi's column of `Directed` and `Undirected`.
    pub direction: Option<usize>,
    /// How many fields a row may have.
    pub width: usize,
    /// Whether a header or a flag names the columns. A row may then lack a label.
    pub are_named: bool,
    /// Whether a row without a head is skipped, like the row of a root in a `parent` column, rather than
    /// an error.
    pub may_lack_head: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum LabelSource {
    #[default]
    None,
    Column(usize),
    /// The label is an entry of the NetworkX attributes in this column, if they have a key for one.
    Attribute(usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Negation {
    Flag(usize),
    /// The benchmarks that classify triples mark a false one with `-1`.
    MinusOne(usize),
}

impl Columns {
    /// The tail and the head in a row.
    #[inline]
    pub fn ends<'a>(&self, row: &'a Row, line: &str) -> Result<[&'a str; 2], Fault> {
        let ends = self.ends.map(|column| row.get(column));
        if let Some(end) = ends.iter().position(|value| value.is_empty()) {
            return Err(missing(["tail", "head"][end], self.ends[end], row, line));
        }
        if row.len() > self.width {
            let message = format!(
                "too many fields in {}: put a name that holds the separator in quotes",
                quoted(line)
            );
            return Err(row.fault(line, self.width, message));
        }
        Ok(ends)
    }

    /// The label in a row, which is empty for an edge that has none.
    #[inline]
    pub fn label<'a>(&self, row: &'a Row, line: &str) -> Result<&'a str, Fault> {
        match self.label {
            LabelSource::None => Ok(""),
            LabelSource::Column(column) if row.get(column).is_empty() && !self.are_named => {
                Err(missing("label", column, row, line))
            }
            LabelSource::Column(column) => Ok(row.get(column)),
            LabelSource::Attribute(column)
                if row.len() > column && !attributes::is_dictionary(row.get(column)) =>
            {
                Err(row.fault(
                    line,
                    column,
                    "expected attributes in braces, as in the rows above",
                ))
            }
            LabelSource::Attribute(column) => {
                let mut entries = attributes::entries(row.get(column));
                Ok(entries
                    .find(|(key, _)| is_label_name(key))
                    .map_or("", |(_, label)| label))
            }
        }
    }

    /// The index of the label, such as the 7 of `call_7`, if the row has one.
    #[inline]
    pub fn index<'a>(
        &self,
        row: &'a Row,
        label: &str,
        line: &str,
    ) -> Result<Option<&'a str>, Fault> {
        let Some(column) = self.index.filter(|&column| !row.get(column).is_empty()) else {
            return Ok(None);
        };
        match row.get(column) {
            index if is_number(index) && (label.ends_with("_i") || self.are_named) => {
                Ok(Some(index))
            }
            // Some tools write an index for every edge.
            "0" => Ok(None),
            _ => {
                let message = format!(
                    "too many fields in {}: a fourth is the number of a label that ends in `_i`",
                    quoted(line)
                );
                Err(row.fault(line, column, message))
            }
        }
    }

    pub fn is_negated(&self, row: &Row) -> bool {
        match self.negation {
            Some(Negation::Flag(column)) => NEGATIONS
                .iter()
                .any(|mark| row.get(column).eq_ignore_ascii_case(mark)),
            Some(Negation::MinusOne(column)) => row.get(column) == "-1",
            None => false,
        }
    }

    pub fn is_undirected(&self, row: &Row) -> bool {
        (self.direction).is_some_and(|column| row.get(column).eq_ignore_ascii_case("undirected"))
    }

    pub fn uses(&self, column: usize) -> bool {
        self.ends.contains(&column)
            || matches!(self.label, LabelSource::Column(at) | LabelSource::Attribute(at) if at == column)
            || matches!(self.negation, Some(Negation::Flag(at) | Negation::MinusOne(at)) if at == column)
            || [self.index, self.direction].contains(&Some(column))
    }
}

fn missing(role: &str, column: usize, row: &Row, line: &str) -> Fault {
    let message = format!(
        "the {role} is missing in {}, though the other rows have one",
        quoted(line)
    );
    row.fault(line, column, message)
}
