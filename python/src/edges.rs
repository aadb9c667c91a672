//! Edges from Python's objects, as names that a job can read without the GIL.

use arrow_array::builder::LargeStringBuilder;
use arrow_array::{Array, LargeStringArray};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};

use crate::arrow::{ArrowTable, Cells, cells_of};
use crate::errors::{Outcome, invalid};
use crate::value::Value;

/// This many edges are read between two looks for Ctrl-C.
const PORTION: usize = 1 << 14;

/// The same for the rows of a table, which are quicker to read.
const ROWS: usize = 1 << 18;

const PARTS: [&str; 3] = ["source", "target", "label"];

#[pyclass(module = "kronpath._native")]
#[derive(Default)]
pub struct Edges {
    /// The sources, targets and labels of some edges each. Those of a table are not copied.
    finished: Vec<[LargeStringArray; 3]>,
    open: [LargeStringBuilder; 3],
    len: usize,
}

impl Edges {
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn iter(&mut self) -> impl Iterator<Item = [&str; 3]> + Send {
        self.finished
            .push(self.open.each_mut().map(|it| it.finish()));
        (self.finished.iter()).flat_map(|parts| {
            (0..parts[0].len()).map(|row| parts.each_ref().map(|it| it.value(row)))
        })
    }

    #[inline]
    fn push(&mut self, edge: [&Bound<'_, PyAny>; 3]) -> Outcome<()> {
        self.len += 1;
        for ((object, names), part) in edge.into_iter().zip(&mut self.open).zip(PARTS) {
            let added = Value::of_object(object).and_then(|value| append(&value, names));
            added.map_err(|it| it.at(format_args!("the {part} of edge {}", self.len)))?;
        }
        self.pause(edge[0].py())
    }

    /// The names in one column of the next `len` edges.
    fn names(&self, cells: Cells, len: usize, part: &str) -> Outcome<LargeStringArray> {
        let mut names = LargeStringBuilder::with_capacity(len, 8 * len);
        match cells {
            Cells::Text(all)
                if all.null_count() == 0 && all.offsets().lengths().all(|it| it > 0) =>
            {
                return Ok(all);
            }
            Cells::Int(all) if all.null_count() == 0 => {
                (all.values().iter())
                    .for_each(|&it| names.append_value(itoa::Buffer::new().format(it)));
            }
            _ => (0..len).try_for_each(|row| {
                append(&cells.get(row), &mut names)
                    .map_err(|it| it.at(format_args!("the {part} of edge {}", self.len + row + 1)))
            })?,
        }
        Ok(names.finish())
    }

    fn push_columns(&mut self, [tails, heads, labels]: [Cells; 3], len: usize) -> Outcome<()> {
        let names = [
            self.names(tails, len, PARTS[0])?,
            self.names(heads, len, PARTS[1])?,
            self.names(labels, len, PARTS[2])?,
        ];
        self.finished.push(names);
        self.len += len;
        self.check_memory()
    }

    /// It lets other threads run, and stops an endless generator.
    #[inline]
    fn pause(&self, py: Python<'_>) -> Outcome<()> {
        if !self.len.is_multiple_of(PORTION) {
            return Ok(());
        }
        py.detach(|| self.check_memory())?;
        Ok(py.check_signals()?)
    }

    /// The lists may double, and the load needs as much again.
    fn check_memory(&self) -> Outcome<()> {
        let text: usize = self.open.iter().map(|it| it.values_slice().len()).sum();
        Ok(kronpath::check_memory(
            3 * (text + self.len * size_of::<[i64; 3]>()),
        )?)
    }
}

#[inline]
fn append(value: &Value<'_>, names: &mut LargeStringBuilder) -> Outcome<()> {
    value
        .name(&mut itoa::Buffer::new())
        .map(|name| names.append_value(name))
}

fn repeated(label: &Value<'_>, len: usize) -> Outcome<Cells> {
    Ok(Cells::Text(LargeStringArray::new_repeated(
        label.name(&mut itoa::Buffer::new())?,
        len,
    )))
}

#[pymethods]
impl Edges {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// Each is `(tail, head)`, or `(tail, head, label)` unless `is_forced` gives all the `relation`.
    fn add_tuples(
        &mut self,
        edges: &Bound<'_, PyAny>,
        relation: &Bound<'_, PyAny>,
        is_forced: bool,
    ) -> Outcome<()> {
        for edge in edges.try_iter()? {
            let edge = edge?;
            let parts = match (edge.cast::<PyTuple>(), edge.cast::<PyList>()) {
                (Ok(tuple), _) => Some(tuple.clone()),
                (_, Ok(list)) => Some(list.to_tuple()),
                _ if edge.is_instance_of::<PyString>() || edge.is_instance_of::<PyDict>() => None,
                _ => edge
                    .py()
                    .get_type::<PyTuple>()
                    .call1((&edge,))
                    .ok()
                    .and_then(|it| it.cast_into().ok()),
            };
            let Some(parts) = parts.filter(|it| (2..=3).contains(&it.len())) else {
                let place = self.len + 1;
                return Err(invalid(format!(
                    "edge {place} is neither (source, target) nor (source, target, label)"
                )));
            };
            let label = if is_forced || parts.len() == 2 {
                relation.clone()
            } else {
                parts.get_item(2)?
            };
            self.push([&parts.get_item(0)?, &parts.get_item(1)?, &label])?;
        }
        Ok(())
    }

    /// Takes NetworkX's `adjacency()`. The label is the `attribute` of an edge, or else a multigraph's
    /// key if that is a string, or else the `relation`. With `is_forced` it is always the last.
    fn add_adjacency(
        &mut self,
        adjacency: &Bound<'_, PyAny>,
        is_multigraph: bool,
        attribute: &Bound<'_, PyAny>,
        relation: &Bound<'_, PyAny>,
        is_forced: bool,
    ) -> Outcome<()> {
        for entry in adjacency.try_iter()? {
            let (tail, neighbours): (Bound<'_, PyAny>, Bound<'_, PyAny>) = entry?.extract()?;
            for_each_item(&neighbours, |head, data| {
                let mut add = |key: Option<&Bound<'_, PyAny>>, data: &Bound<'_, PyAny>| {
                    let own = match data.cast::<PyDict>() {
                        _ if is_forced => None,
                        Ok(attributes) => attributes.get_item(attribute)?,
                        Err(_) => data.get_item(attribute).ok(),
                    };
                    let key = key.filter(|it| !is_forced && it.is_instance_of::<PyString>());
                    self.push([&tail, head, own.as_ref().or(key).unwrap_or(relation)])
                };
                match is_multigraph {
                    true => for_each_item(data, |key, data| add(Some(key), data)),
                    false => add(None, data),
                }
            })?;
        }
        Ok(())
    }

    /// `columns` are those of the tail and the head. Without one for the `label`, it is the `relation`.
    fn add_table(
        &mut self,
        table: &ArrowTable,
        columns: [usize; 2],
        label: Option<usize>,
        relation: &Bound<'_, PyAny>,
    ) -> Outcome<()> {
        let (py, relation) = (relation.py(), Value::of_object(relation)?);
        for batch in &table.batches {
            for start in (0..batch.num_rows()).step_by(ROWS) {
                py.detach(|| {
                    let some = batch.slice(start, ROWS.min(batch.num_rows() - start));
                    let (cells, len) = (|column| cells_of(&some, column), some.num_rows());
                    let labels = label.map_or_else(|| repeated(&relation, len), cells)?;
                    self.push_columns([cells(columns[0])?, cells(columns[1])?, labels], len)
                })?;
                py.check_signals()?;
            }
        }
        Ok(())
    }

    /// `tails` and `heads` are arrays of int64.
    fn add_numbered(
        &mut self,
        tails: &[u8],
        heads: &[u8],
        label: &Bound<'_, PyAny>,
    ) -> Outcome<()> {
        let (py, label) = (label.py(), Value::of_object(label)?);
        let numbers =
            |some: &[[u8; 8]]| Cells::Int(some.iter().map(|&it| i64::from_ne_bytes(it)).collect());
        for (tails, heads) in std::iter::zip(
            tails.as_chunks().0.chunks(ROWS),
            heads.as_chunks().0.chunks(ROWS),
        ) {
            let len = tails.len().min(heads.len());
            py.detach(|| {
                self.push_columns(
                    [numbers(tails), numbers(heads), repeated(&label, len)?],
                    len,
                )
            })?;
            py.check_signals()?;
        }
        Ok(())
    }
}

/// A dictionary is copied first, since another thread may change it while the GIL is released.
fn for_each_item<'py>(
    mapping: &Bound<'py, PyAny>,
    mut visit: impl FnMut(&Bound<'py, PyAny>, &Bound<'py, PyAny>) -> Outcome<()>,
) -> Outcome<()> {
    let items: Vec<(Bound<'_, PyAny>, Bound<'_, PyAny>)> = match mapping.cast::<PyDict>() {
        Ok(dictionary) => dictionary.iter().collect(),
        Err(_) => (mapping
            .call_method0("items")?
            .try_iter()?
            .map(|it| it?.extract()))
        .collect::<PyResult<_>>()?,
    };
    items.iter().try_for_each(|(key, value)| visit(key, value))
}
