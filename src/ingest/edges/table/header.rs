//! Which column is which, by the [names](super::names) in a header.

use super::columns::{Columns, LabelSource, Negation};
use super::fields::Row;
use super::flags::ADVICE;
use super::names::{ENDS, INDEXES, LABELS, MEASURES, NEGATIONS, SURE_ENDS, plain_name};
use super::numbers::{are_measures, is_decimal};
use crate::ingest::edges::is_number;
use crate::ingest::fault::quoted;

/// A row read as a header, with the first of the rows below it.
struct Header<'a> {
    row: &'a Row,
    names: Vec<String>,
    below: &'a [&'a Row],
}

/// The columns that `row` names, if it is a header.
pub(super) fn columns(row: &Row, below: &[&Row], warnings: &mut Vec<String>) -> Option<Columns> {
    let names = row.iter().map(plain_name).collect();
    Header { row, names, below }.columns(warnings)
}

/// The column that marks rows as negated, if the header has one.
pub(super) fn negation(row: &Row) -> Option<Negation> {
    let is_negation = |name: &str| NEGATIONS.contains(&&*plain_name(name));
    row.iter().position(is_negation).map(Negation::Flag)
}

/// Whether a row that names no tail and head is the header of a table of nodes, as in Gephi, Neo4j and
/// KGX.
pub(super) fn is_of_nodes(row: &Row) -> bool {
    const OF_A_NODE: [&str; 5] = ["label", "name", "category", "kind", "description"];
    let is_neo4j_id = |name: &str| name.contains(":ID(") || name.ends_with(":ID");
    row.iter().any(is_neo4j_id)
        || (plain_name(row.get(0)) == "id"
            && row
                .iter()
                .any(|name| OF_A_NODE.contains(&&*plain_name(name))))
}

impl Header<'_> {
    fn columns(&self, warnings: &mut Vec<String>) -> Option<Columns> {
        let direction = self
            .find(&["type"])
            .filter(|&column| self.is_direction(column));
        let is_neo4j = self.row.iter().any(|name| name.contains(":START_ID"));
        let named_label = match is_neo4j {
            true => self.row.iter().position(|name| name.ends_with(":TYPE")),
            false => (LABELS.iter().filter_map(|name| self.find(&[name])))
                .find(|&column| Some(column) != direction),
        };
        let ends = self.ends(named_label)?;
        let mut columns = Columns {
            ends,
            spaces: ends.map(|column| id_space(self.row.get(column))),
            label: named_label.map_or(LabelSource::None, LabelSource::Column),
            index: None,
            negation: negation(self.row),
            direction,
            width: self.row.len(),
            are_named: true,
            may_lack_head: self.names[ends[1]] == "parent",
        };
        // An edge such as `s t p` or `start end` is no header.
        let known = ends.iter().chain(&named_label);
        let spelled_out = known
            .filter(|&&column| self.names[column].len() > 1)
            .count();
        let names = ends.map(|column| &*self.names[column]);
        let is_sure =
            (named_label.is_some() && names[0] != names[1]) || ENDS[..SURE_ENDS].contains(&names);
        let is_node = |&column: &usize| {
            self.below
                .iter()
                .any(|row| ends.iter().any(|&end| row.get(end) == self.row.get(column)))
        };
        let is_repeated = self.below.iter().any(|row| row.iter().eq(self.row.iter()));
        let heads_numbers = !self.below.is_empty() && self.values(ends[0]).all(is_number);
        if !is_sure
            && ((spelled_out < 2 && !heads_numbers) || (ends.iter().any(is_node) && !is_repeated))
        {
            return None;
        }
        if named_label.is_none() && !is_neo4j {
            columns.label = self.unnamed_label(&columns, warnings);
        }
        if let LabelSource::Column(label) = columns.label {
            columns.index = self.find(&INDEXES).filter(|&index| index > label);
        }
        Some(columns)
    }

    fn ends(&self, label: Option<usize>) -> Option<[usize; 2]> {
        let both = |[tail, head]: &[&str; 2]| Some([self.find(&[tail])?, self.find(&[head])?]);
        let one = |end: usize| {
            self.find(&Vec::from_iter(
                ENDS.iter()
                    .map(|names| names[end])
                    .filter(|it| it.len() > 1),
            ))
        };
        let mut ends = (ENDS.iter().find_map(both))
            .or_else(|| Some([one(0)?, one(1)?]))
            .or_else(|| self.numbered_pair())
            .or_else(|| (self.names.len() == 2 && self.names[1] == "parent").then_some([0, 1]));
        // If there are only three columns, knowing the label and one end identifies the other end.
        if let (None, Some(label)) = (ends, label.filter(|&label| self.names[label].len() > 1)) {
            let known = one(0).or(one(1))?;
            let filled = (0..self.names.len()).filter(|&column| !self.names[column].is_empty());
            let [other] = Vec::from_iter(filled.filter(|it| ![label, known].contains(it)))[..]
            else {
                return None;
            };
            ends = Some(if one(0).is_some() {
                [known, other]
            } else {
                [other, known]
            });
        }
        // Graph theory starts an edge at its tail, and knowledge graphs start it at its head.
        let mut ends = ends?;
        if self.names[ends[0]].starts_with("tail") && self.names[ends[1]].starts_with("head") {
            ends.sort_unstable();
        }
        Some(ends)
    }

    /// A pair of columns such as `protein1` and `protein2`, unless the rows below have such names as
    /// values.
    fn numbered_pair(&self) -> Option<[usize; 2]> {
        let first = self
            .names
            .iter()
            .position(|name| name.len() > 2 && name.ends_with('1'))?;
        let stem = self.names[first]
            .strip_suffix('1')
            .filter(|it| it.ends_with(char::is_alphabetic))?;
        let is_alike = |value: &str| plain_name(value).starts_with(stem);
        let second = self.find(&[&format!("{stem}2")])?;
        let is_apart = !self.values(first).chain(self.values(second)).any(is_alike);
        (is_apart && !self.below.is_empty()).then_some([first, second])
    }

    /// Picks a label column where the header names none: the only unused column that may hold labels.
    fn unnamed_label(&self, columns: &Columns, warnings: &mut Vec<String>) -> LabelSource {
        let is_other = |&column: &usize| !columns.uses(column) && !self.names[column].is_empty();
        let others = Vec::from_iter((0..self.names.len()).filter(is_other));
        let is_measure = |column: usize| {
            let is_named_so = MEASURES
                .iter()
                .any(|ending| self.names[column].ends_with(ending));
            let may_be_codes =
                others.len() == 1 && !is_named_so && self.values(column).all(is_number);
            ["id", "weight"].contains(&&*self.names[column])
                || self.values(column).next().is_none()
                || (is_named_so && self.values(column).any(is_decimal))
                || (are_measures(self.values(column)) && !may_be_codes)
        };
        let [label] = Vec::from_iter(others.iter().copied().filter(|&it| !is_measure(it)))[..]
        else {
            return LabelSource::None;
        };
        if others.len() > 1 || self.values(label).all(is_number) {
            let name = quoted(self.row.get(label));
            warnings.push(format!("took the column {name} as the label; {ADVICE}"));
        }
        LabelSource::Column(label)
    }

    fn is_direction(&self, column: usize) -> bool {
        let is_one =
            |value: &str| ["directed", "undirected", "mutual"].contains(&&*value.to_lowercase());
        self.values(column).next().is_some() && self.values(column).all(is_one)
    }

    /// The column with the earliest name in `known` that the header has.
    fn find(&self, known: &[&str]) -> Option<usize> {
        (known.iter()).find_map(|known| self.names.iter().position(|name| name == known))
    }

    fn values(&self, column: usize) -> impl Iterator<Item = &str> {
        let values = self.below.iter().map(move |row| row.get(column));
        values.filter(|value| !value.is_empty())
    }
}

fn id_space(name: &str) -> Option<String> {
    let (space, _) = name.split_once("_ID(")?.1.split_once(')')?;
    Some(space.to_owned())
}
