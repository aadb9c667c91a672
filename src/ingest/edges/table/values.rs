//! Which column is which in a table with no header, as far as its values show.

use std::collections::HashSet;

use super::attributes::is_dictionary;
use super::columns::{Columns, LabelSource, Negation};
use super::fields::Row;
use super::flags::ADVICE;
use super::numbers::{are_measures, is_decimal, is_whole_number};
use crate::ingest::edges::is_number;
use crate::ingest::fault::quoted;
use crate::ingest::format::{LabelColumn, TableKind};

/// The first rows of a table, from the first column that has a value.
struct Values<'a> {
    rows: &'a [&'a Row],
    margin: usize,
    /// The first three fields of the rows that have them all.
    triples: Vec<[&'a str; 3]>,
}

/// Infers the columns from the rows' values. `is_counted` says that a line above the rows gives
/// their number.
pub(super) fn columns(
    rows: &[&Row],
    kind: TableKind,
    is_counted: bool,
    warnings: &mut Vec<String>,
) -> Result<Columns, String> {
    let first_value = |row: &&Row| row.iter().position(|value| !value.is_empty());
    let margin = rows.iter().filter_map(first_value).min().unwrap_or(0);
    let triples = rows
        .iter()
        .map(|row| [0, 1, 2].map(|column| row.get(margin + column)));
    let triples = triples.filter(|row| !row.contains(&"")).collect();
    let values = Values {
        rows,
        margin,
        triples,
    };
    let widths = || {
        rows.iter()
            .map(|row| row.len().saturating_sub(margin))
            .filter(|&it| it > 0)
    };
    let (narrowest, widest) = (widths().min().unwrap_or(0), widths().max().unwrap_or(0));
    let mut columns = Columns {
        ends: [margin, margin + 1],
        width: margin + widest,
        ..Columns::default()
    };
    if widest <= 2 && kind != TableKind::Indexed {
        columns.width = margin + 2;
        return Ok(columns);
    }
    if values
        .triples
        .first()
        .is_some_and(|row| is_dictionary(row[2]))
    {
        columns.label = LabelSource::Attribute(margin + 2);
        return Ok(columns);
    }
    let has_more = narrowest > 3 && kind != TableKind::Indexed && !values.have_indexes();
    if values.have_weights(kind, has_more)? {
        let weight = quoted(values.triples[0][2]);
        warnings.push(format!(
            "left out all but two columns, taking {weight} for a weight and no label; {ADVICE}"
        ));
        return Ok(columns);
    }
    // OpenKE and similar tools write the number of triples first, and put the relation last in each
    // row.
    let is_counted = is_counted && values.numeric() == [true; 3];
    let order = values.order(if is_counted { TableKind::Csv } else { kind }, warnings)?;
    let [tail, head, label] = order.columns().map(|it| margin + it);
    (columns.ends, columns.label) = ([tail, head], LabelSource::Column(label));
    if !has_more {
        (columns.index, columns.width) = (Some(margin + 3), margin + 4);
    } else if widest == 4
        && label < head
        && values.column(3).all(|it| ["1", "-1", "+1"].contains(&it))
    {
        columns.negation = Some(Negation::MinusOne(margin + 3));
    } else {
        let value = quoted(values.column(3).next().unwrap_or_default());
        warnings.push(format!(
            "left out the columns from the fourth on, as weights or notes such as {value}; {ADVICE}"
        ));
    }
    Ok(columns)
}

impl Values<'_> {
    fn column(&self, column: usize) -> impl Iterator<Item = &str> {
        let values = self
            .rows
            .iter()
            .map(move |row| row.get(self.margin + column));
        values.filter(|value| !value.is_empty())
    }

    fn distinct(&self) -> [HashSet<&str>; 3] {
        [0, 1, 2].map(|column| self.triples.iter().map(|row| row[column]).collect())
    }

    fn numeric(&self) -> [bool; 3] {
        [0, 1, 2].map(|column| self.triples.iter().all(|row| is_whole_number(row[column])))
    }

    fn have_indexes(&self) -> bool {
        self.triples
            .iter()
            .flatten()
            .any(|value| value.ends_with("_i"))
            || (self.numeric() != [true; 3]
                && self.column(3).all(|index| index == "0")
                && self.column(4).next().is_none())
    }

    /// Whether the third column measures the edge between the first two.
    fn have_weights(&self, kind: TableKind, has_more: bool) -> Result<bool, String> {
        let thirds = || self.triples.iter().map(|row| row[2]);
        if self.triples.is_empty() || kind == TableKind::Indexed || !are_measures(thirds()) {
            return Ok(false);
        }
        let has_fraction = !thirds().all(is_whole_number);
        let is_between = kind.label_column() == Some(LabelColumn::Between);
        let [first, second, _] = self.distinct();
        Ok(match self.numeric() {
            [true, true, true] if has_more && is_between => {
                return Err("cannot tell which of the columns of numbers are the nodes".into());
            }
            // `3.0` beside `1` and `2` is a weight. Beside `1.0` it may be a whole number from a
            // data frame.
            [true, true, _] => {
                let are_plain = first.iter().chain(&second).all(|node| is_number(node));
                has_fraction
                    || has_more
                    || kind == TableKind::Weighted
                    || (are_plain && !thirds().all(is_number))
            }
            [false, false, _] => {
                let may_be_labels = is_between && first.is_disjoint(&second);
                !may_be_labels || (has_fraction && 2 * second.len() > self.triples.len())
            }
            _ => has_fraction,
        })
    }

    fn order(&self, kind: TableKind, warnings: &mut Vec<String>) -> Result<LabelColumn, String> {
        let Some(implied) = kind.label_column() else {
            // A row that lacks a field is refused later, with a better message.
            let shown = self
                .shown_order()
                .or(self.triples.is_empty().then_some(LabelColumn::Last));
            return Ok(shown.ok_or("cannot tell which column is the label")?);
        };
        let is_usual_name = matches!(kind, TableKind::Csv | TableKind::Txt);
        let (order, reason) = match self.shown_order() {
            shown if shown == Some(implied) || self.triples.is_empty() => return Ok(implied),
            Some(shown) if is_usual_name && self.rule_out(implied, shown) => {
                (shown, "as its values show")
            }
            _ => (
                implied,
                "as its format implies, though its values do not show which is the label",
            ),
        };
        warnings.push(format!(
            "read as `{}`, {reason}; {ADVICE}",
            order.columns_in_words()
        ));
        Ok(order)
    }

    /// Whether the values rule out the label column that the extension has `implied`, in favour of
    /// the `shown` one. People call any table `.csv` or `.txt`, so those extensions give way, but
    /// only then.
    fn rule_out(&self, implied: LabelColumn, shown: LabelColumn) -> bool {
        let ([.., implied], [.., shown]) = (implied.columns(), shown.columns());
        let (distinct, numeric) = (self.distinct().map(|it| it.len()), self.numeric());
        distinct[shown] < distinct[implied] + usize::from(numeric[implied] && !numeric[shown])
    }

    /// The order under which the two columns of nodes are the only numbers, or else the only ones to
    /// share names.
    fn shown_order(&self) -> Option<LabelColumn> {
        let (values, numeric) = (self.distinct(), self.numeric());
        let only = |fits: &dyn Fn([usize; 3]) -> bool| {
            let mut orders = [LabelColumn::First, LabelColumn::Between, LabelColumn::Last]
                .into_iter()
                .filter(|order| fits(order.columns()));
            orders.next().filter(|_| orders.next().is_none())
        };
        if numeric == [true; 3] {
            // Columns of small numbers overlap by chance, so an overlap shows nothing.
            return None;
        }
        only(&|[tail, head, _]| numeric[tail] && numeric[head])
            .or_else(|| only(&|[tail, head, _]| !values[tail].is_disjoint(&values[head])))
    }
}

impl LabelColumn {
    /// The columns of the tail, the head and the label.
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

/// Whether the first row has only names that no other row has, which suggests that it is a header.
pub(super) fn stands_apart(rows: &[&Row]) -> bool {
    let [first, rest @ ..] = rows else {
        return false;
    };
    let is_elsewhere = |value: &str| {
        rest.iter()
            .any(|row| row.iter().any(|other| other == value))
    };
    let mut values = first.iter().filter(|value| !value.is_empty());
    rest.len() >= 2
        && !values.any(|value| is_decimal(value) || is_dictionary(value) || is_elsewhere(value))
}
