//! What the user says of a table: `--columns` and `--where`.

use super::columns::{Columns, LabelSource};
use super::fields::Row;
use super::names::plain_name;
use crate::error::{Error, Result};
use crate::ingest::LoadOptions;
use crate::ingest::fault::quoted;

/// The advice that ends each message about a refused table or a column that is left out.
pub(super) const ADVICE: &str =
    "--columns TAIL,HEAD[,LABEL], --label NAME and --where COLUMN=VALUE say how to read a table";

/// How many columns a message lists.
const LISTED: usize = 20;

pub(in crate::ingest) struct Flags<'a> {
    columns: &'a [String],
    conditions: Vec<Condition<&'a str, &'a str>>,
}

struct Condition<Column, Value> {
    column: Column,
    value: Value,
    is_negated: bool,
}

/// The conditions of `--where` on the columns of one table.
#[derive(Default)]
pub(super) struct Filter {
    conditions: Vec<Condition<usize, String>>,
    /// The column of organisms, whose values are compared only by the number of their first taxon.
    taxon: Option<usize>,
}

impl<'a> Flags<'a> {
    pub fn of(options: &'a LoadOptions) -> Result<Self> {
        let columns = &options.columns[..];
        if matches!(columns.len(), 1 | 4..)
            || columns.iter().any(|it| ["", "0"].contains(&it.trim()))
        {
            return Err(Error::invalid(format!(
                "--columns takes TAIL,HEAD or TAIL,HEAD,LABEL, by name or by number from 1, and not {}",
                quoted(&columns.join(","))
            )));
        }
        if options.label.as_deref() == Some("") {
            return Err(Error::invalid(
                "--label takes a name, and not an empty text",
            ));
        }
        let conditions = options.conditions.iter().map(|text| {
            let parts = text.split_once('=').map(|(column, value)| Condition {
                column: column.trim_end_matches('!').trim(),
                value: value.trim(),
                is_negated: column.ends_with('!'),
            });
            parts
                .filter(|it| !["", "0"].contains(&it.column))
                .ok_or_else(|| {
                    Error::invalid(format!(
                        "--where takes COLUMN=VALUE or COLUMN!=VALUE, and not {}",
                        quoted(text)
                    ))
                })
        });
        let conditions = conditions.collect::<Result<_>>()?;
        Ok(Self {
            columns,
            conditions,
        })
    }

    pub(super) fn give_columns(&self) -> bool {
        !self.columns.is_empty()
    }

    /// For each column that the flags refer to by name, whether `row` contains that name.
    pub(super) fn names_in(&self, row: &Row) -> Vec<bool> {
        let conditions = self.conditions.iter().map(|it| it.column);
        let all = self.columns.iter().map(|it| it.trim()).chain(conditions);
        let names = all.filter(|it| it.parse::<usize>().is_err());
        names.map(|name| position(name, row).is_some()).collect()
    }

    /// The columns of `--columns`. `first` is the header, or else the first row.
    pub(super) fn columns(&self, first: &Row, is_header: bool) -> Result<Columns, String> {
        let found = self
            .columns
            .iter()
            .map(|it| find(it.trim(), first, is_header));
        let found = found.collect::<Result<Vec<_>, _>>()?;
        Ok(Columns {
            ends: [found[0], found[1]],
            label: found
                .get(2)
                .map_or(LabelSource::None, |&it| LabelSource::Column(it)),
            width: if is_header { first.len() } else { usize::MAX },
            are_named: true,
            may_lack_head: true,
            ..Columns::default()
        })
    }

    pub(super) fn filter(&self, first: &Row, is_header: bool) -> Result<Filter, String> {
        let mut filter = Filter {
            conditions: Vec::new(),
            taxon: position("taxon", first).filter(|_| is_header),
        };
        for condition in &self.conditions {
            let column = find(condition.column, first, is_header)?;
            filter.conditions.push(Condition {
                value: filter.compared(column, condition.value).into(),
                is_negated: condition.is_negated,
                column,
            });
        }
        Ok(filter)
    }
}

impl Filter {
    /// All conditions have to hold, but several values for one column are alternatives.
    #[inline]
    pub fn passes(&self, row: &Row) -> bool {
        let is_met = |it: &Condition<usize, String>| {
            self.compared(it.column, row.get(it.column)) == it.value
        };
        self.conditions.iter().all(|condition| {
            let mut wanted = (self.conditions.iter())
                .filter(|it| it.column == condition.column && !it.is_negated);
            if condition.is_negated {
                !is_met(condition)
            } else {
                wanted.any(is_met)
            }
        })
    }

    pub fn uses(&self, column: usize) -> bool {
        self.conditions.iter().any(|it| it.column == column)
    }

    /// The part of a value that is compared. `taxon:9606|taxon:11676`, `NCBITaxon:9606` and `9606`
    /// are one organism.
    fn compared<'a>(&self, column: usize, value: &'a str) -> &'a str {
        match self.taxon == Some(column) {
            true => value.split([':', '|']).nth(1).unwrap_or(value),
            false => value,
        }
    }
}

/// The index of the column that a flag gives by name, or by number from 1.
fn find(name: &str, first: &Row, is_header: bool) -> Result<usize, String> {
    let found = match name.parse::<usize>() {
        Ok(number) => (number <= first.len() || !is_header).then(|| number.saturating_sub(1)),
        Err(_) => position(name, first).filter(|_| is_header),
    };
    found.ok_or_else(|| {
        let names = Vec::from_iter(first.iter().take(LISTED).map(quoted)).join(", ");
        format!("there is no column {} among {names}", quoted(name))
    })
}

/// The column with exactly this name, or else with one that differs only in case and punctuation.
fn position(name: &str, header: &Row) -> Option<usize> {
    let plain = Some(plain_name(name)).filter(|it| !it.is_empty());
    (header.iter().position(|it| it == name))
        .or_else(|| header.iter().position(|it| Some(plain_name(it)) == plain))
}
