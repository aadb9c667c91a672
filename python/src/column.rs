//! A column of an answer. It keeps ids, and spells each distinct one when it is first read.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arrow_array::ArrayRef;
use kronpath::{Control, Names, Table};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

use crate::arrow::Cells;
use crate::errors::{Outcome, invalid, not_allowed};
use crate::jobs;
use crate::value::{Kind, Value, node_number};

/// This many rows or terms are handled between two looks for a cancellation, and fit the cache.
pub const PORTION: u64 = 1 << 16;

/// A column of up to this many rows is spelt on the calling thread.
const FEW_ROWS: u64 = 1 << 10;

/// Numbered nodes are *dense* if the highest number is below this many times their count.
const DENSE: usize = 4;

/// Ids are looked up in an array, and not searched for, unless that has this many slots for each row.
const SLOTS_PER_ROW: u64 = 16;

pub struct Answer {
    pub table: Table,
    pub names: Names,
}

#[pyclass(frozen, from_py_object, module = "kronpath._native")]
#[derive(Clone)]
pub struct Column {
    ids: Ids,
    /// A column that has been unpickled has none, and its dictionary from the start.
    answer: Option<Arc<Answer>>,
    /// Whether it shows the labels of its terms, and not their names.
    shows_labels: bool,
    /// If set, the kind that it has whatever its values.
    kind: Option<Kind>,
    dictionary: Arc<OnceLock<Dictionary>>,
}

#[derive(Clone)]
enum Ids {
    InTable(Arc<Answer>, usize),
    Listed(Arc<[u32]>),
}

/// The distinct values of a column. The *code* of a cell is the place of its value among them.
pub struct Dictionary {
    /// In rising order, so that of an unbound cell is the last.
    ids: Vec<u32>,
    /// By id, its code. It is empty where a search of `ids` is cheaper.
    codes: Vec<u32>,
    /// By code, how many rows have it.
    pub counts: Vec<u64>,
    pub values: ArrayRef,
    kind: Kind,
    /// About how many bytes the longest value has, and all cells together.
    pub widest: usize,
    bytes: f64,
}

impl Dictionary {
    fn new(tally: Vec<(u32, u64)>, values: &[Value<'_>], kind: Option<Kind>) -> Self {
        let (ids, counts): (Vec<_>, Vec<_>) = tally.into_iter().unzip();
        let bound = ids.iter().filter(|&&id| id != Table::UNBOUND);
        let slots = bound.clone().next_back().map_or(0, |&id| id as usize + 1);
        let mut codes = Vec::new();
        if slots as u64 / SLOTS_PER_ROW < counts.iter().sum() {
            codes.resize(slots, 0);
            bound
                .zip(0..)
                .for_each(|(&id, code)| codes[id as usize] = code);
        }
        let kind = kind.unwrap_or_else(|| Kind::of(values));
        let sizes = values.iter().map(|it| {
            if matches!(kind, Kind::Text | Kind::List) {
                it.bytes()
            } else {
                0
            }
        });
        Self {
            values: kind.array(values),
            widest: sizes.clone().max().unwrap_or(0),
            bytes: sizes
                .zip(&counts)
                .map(|(size, &count)| (size + 8) as f64 * count as f64)
                .sum(),
            ids,
            codes,
            counts,
            kind,
        }
    }

    #[inline]
    fn code(&self, id: u32) -> u32 {
        (self.codes.get(id as usize).copied())
            .unwrap_or_else(|| self.ids.partition_point(|&it| it < id) as u32)
    }
}

impl Column {
    pub fn all_of(answer: &Arc<Answer>) -> Vec<Self> {
        let column = |at| Self::new(Ids::InTable(answer.clone(), at), Some(answer.clone()));
        (0..answer.table.variables().len()).map(column).collect()
    }

    fn new(ids: Ids, answer: Option<Arc<Answer>>) -> Self {
        Self {
            ids,
            answer,
            shows_labels: false,
            kind: None,
            dictionary: Arc::default(),
        }
    }

    pub fn len(&self) -> u64 {
        match &self.ids {
            Ids::InTable(answer, _) => answer.table.len(),
            Ids::Listed(ids) => ids.len() as u64,
        }
    }

    /// All its rows, a portion at a time.
    pub fn portions(&self) -> impl Iterator<Item = Range<u64>> + use<> {
        let len = self.len();
        (0..len)
            .step_by(PORTION as usize)
            .map(move |start| start..len.min(start + PORTION))
    }

    /// It has been [spelt](Self::spelt).
    pub fn dictionary(&self) -> &Dictionary {
        self.dictionary.get().expect("the column is spelt")
    }

    /// It has been [spelt](Self::spelt).
    pub fn codes_in(&self, rows: Range<u64>) -> Vec<u32> {
        let (dictionary, mut ids) = (self.dictionary(), self.ids_in(rows));
        ids.iter_mut().for_each(|id| *id = dictionary.code(*id));
        ids
    }

    pub fn spelt(&self, py: Python<'_>) -> Outcome<&Dictionary> {
        if self.dictionary.get().is_none() {
            let (here, column) = (|| self.spell(&Control::default()), self.clone());
            let made = match self.len() <= FEW_ROWS {
                true => jobs::run_here(py, here)?,
                false => None,
            };
            let made =
                made.unwrap_or_else(|| jobs::run(py, move |control| column.spell(control)))?;
            self.dictionary.get_or_init(|| made);
        }
        Ok(self.dictionary())
    }

    fn ids_in(&self, rows: Range<u64>) -> Vec<u32> {
        let rows = rows.start.min(rows.end).min(self.len())..rows.end.min(self.len());
        match &self.ids {
            Ids::InTable(answer, column) => answer.table.column(*column, rows),
            Ids::Listed(ids) => ids[rows.start as usize..rows.end as usize].into(),
        }
    }

    fn answer(&self) -> Outcome<&Answer> {
        (self.answer.as_deref())
            .ok_or_else(|| not_allowed("the column has been pickled, and has no database"))
    }

    fn tally(&self) -> Vec<(u32, u64)> {
        let mut tally = match &self.ids {
            Ids::InTable(answer, column) => answer.table.tally(*column),
            Ids::Listed(ids) => {
                let mut sorted = ids.to_vec();
                sorted.sort_unstable();
                sorted
                    .chunk_by(PartialEq::eq)
                    .map(|same| (same[0], same.len() as u64))
                    .collect()
            }
        };
        let unbound = self.len() - tally.iter().map(|it| it.1).sum::<u64>();
        tally.extend((unbound > 0).then_some((Table::UNBOUND, unbound)));
        tally
    }

    fn spell(&self, control: &Control) -> Outcome<Dictionary> {
        let (Answer { table, names }, tally) = (self.answer()?, self.tally());
        let ids = Vec::from_iter(
            tally
                .iter()
                .map(|it| it.0)
                .filter(|&id| id != Table::UNBOUND),
        );
        let mut values = Vec::with_capacity(tally.len());
        for some in ids.chunks(PORTION as usize) {
            control.check()?;
            let terms = table.terms(some)?;
            if self.shows_labels {
                values.extend(
                    std::iter::zip(table.labels(some)?, &terms).map(|(label, term)| match label {
                        Some(label) => Value::Text(label.into()),
                        None => Value::of_steps(term, names).unwrap_or(Value::Null),
                    }),
                );
            } else {
                values.extend(terms.iter().map(|term| Value::of_term(term, names)));
            }
        }
        values.resize(tally.len(), Value::Null);
        Ok(Dictionary::new(tally, &values, self.kind))
    }

    fn with_ids(&self, ids: Ids) -> Self {
        Self {
            ids,
            dictionary: Arc::default(),
            ..self.clone()
        }
    }
}

#[pymethods]
impl Column {
    /// The column whose `kind`, `values` and `codes` were these.
    #[new]
    fn restored(kind: &str, values: Vec<Bound<'_, PyAny>>, codes: &[u8]) -> Outcome<Self> {
        let codes = codes.as_chunks().0.iter().map(|&it| u32::from_le_bytes(it));
        let (codes, mut tally) = (
            Arc::<[_]>::from_iter(codes),
            Vec::from_iter((0..).zip(values.iter().map(|_| 0))),
        );
        for &code in &*codes {
            tally
                .get_mut(code as usize)
                .ok_or_else(|| invalid("the pickle is damaged"))?
                .1 += 1;
        }
        let values = values
            .iter()
            .map(Value::restored)
            .collect::<Outcome<Vec<_>>>()?;
        let column = Self::new(Ids::Listed(codes), None);
        let kind = Kind::named(kind)?;
        column
            .dictionary
            .get_or_init(|| Dictionary::new(tally, &values, Some(kind)));
        Ok(column)
    }

    fn kind(&self, py: Python<'_>) -> Outcome<&'static str> {
        Ok(self.spelt(py)?.kind.name())
    }

    /// About how many bytes a plain copy takes.
    fn copied_bytes(&self, py: Python<'_>) -> Outcome<f64> {
        Ok(self.spelt(py)?.bytes)
    }

    /// The distinct values, by their codes.
    fn values<'py>(&self, py: Python<'py>) -> Outcome<Bound<'py, PyList>> {
        Cells::of(&self.spelt(py)?.values)?.to_list(py)
    }

    /// The cells of some rows, given the list of [`Self::values`].
    fn cells<'py>(
        &self,
        values: &Bound<'py, PyList>,
        start: u64,
        stop: u64,
    ) -> Outcome<Bound<'py, PyList>> {
        self.spelt(values.py())?;
        let cells = self
            .codes_in(start..stop)
            .into_iter()
            .map(|code| values.get_item(code as usize));
        Ok(PyList::new(
            values.py(),
            cells.collect::<PyResult<Vec<_>>>()?,
        )?)
    }

    /// The codes of some rows, in four bytes each with the lowest first.
    fn code_bytes<'py>(
        &self,
        py: Python<'py>,
        start: u64,
        stop: u64,
    ) -> Outcome<Bound<'py, PyBytes>> {
        self.spelt(py)?;
        let fill = |bytes: &mut [u8]| {
            let codes = self.codes_in(start..stop).into_iter().map(u32::to_le_bytes);
            std::iter::zip(bytes.as_chunks_mut().0, codes).for_each(|(place, code)| *place = code);
        };
        let len = stop.min(self.len()).saturating_sub(start) as usize;
        Ok(PyBytes::new_with(py, 4 * len, |bytes| {
            py.detach(|| fill(bytes));
            Ok(())
        })?)
    }

    /// Its first rows as a column that spells only those, unless all are spelt already.
    fn head(&self, rows: u64) -> Self {
        match self.dictionary.get() {
            Some(_) => self.clone(),
            None => self.with_ids(Ids::Listed(self.ids_in(0..rows).into())),
        }
    }

    /// The label of each node, and for a path those of its edges. It has the same codes.
    fn labels(&self) -> Self {
        Self {
            shows_labels: true,
            kind: None,
            ..self.with_ids(self.ids.clone())
        }
    }

    /// Whether any cell is a node or a path, and so may have a label.
    fn has_nodes(&self, py: Python<'_>) -> Outcome<bool> {
        let column = self.clone();
        jobs::run(py, move |control| {
            let Answer { table, names } = column.answer()?;
            let ids = Vec::from_iter(
                column
                    .tally()
                    .iter()
                    .map(|it| it.0)
                    .filter(|&id| id != Table::UNBOUND),
            );
            for some in ids.chunks(FEW_ROWS as usize) {
                control.check()?;
                if (table.terms(some)?.iter())
                    .any(|it| !it.is_literal() || Value::of_steps(it, names).is_some())
                {
                    return Ok(true);
                }
            }
            Ok(ids.is_empty())
        })
    }

    /// The same column with a kind that holds more values than it has.
    fn widened(&self, kind: &str) -> Outcome<Self> {
        Ok(Self {
            kind: Some(Kind::named(kind)?),
            ..self.with_ids(self.ids.clone())
        })
    }

    /// Each distinct term as N-Triples writes it, with the number of its rows. They are in the order of their ids.
    fn term_counts(&self, py: Python<'_>) -> Outcome<(Vec<String>, Vec<u64>)> {
        let column = self.clone();
        jobs::run(py, move |_| {
            let (ids, counts): (Vec<_>, _) = column.tally().into_iter().unzip();
            let terms = column.answer()?.table.terms(&ids)?;
            Ok((terms.iter().map(ToString::to_string).collect(), counts))
        })
    }

    /// One more than the highest node of the data, if all its nodes are dense whole numbers.
    fn numbered_nodes(&self, py: Python<'_>) -> Outcome<Option<usize>> {
        let column = self.clone();
        jobs::run(py, move |control| {
            let (table, mut end) = (&column.answer()?.table, 0);
            let nodes = table.nodes()?;
            for some in nodes.chunks(FEW_ROWS as usize) {
                control.check()?;
                for term in table.terms(some)? {
                    match node_number(&term).and_then(|it| usize::try_from(it).ok()) {
                        Some(number) if number < DENSE * nodes.len() => end = end.max(number + 1),
                        _ => return Ok(None),
                    }
                }
            }
            Ok(Some(end))
        })
    }
}

/// Some rows of two columns, in an order that depends only on the data.
#[pyfunction]
pub fn sorted_pairs(
    py: Python<'_>,
    columns: [Column; 2],
    start: usize,
    stop: usize,
) -> Outcome<[Column; 2]> {
    jobs::run(py, move |control| {
        let len = columns[0].len() as usize;
        kronpath::check_memory(len.saturating_mul(2 * size_of::<u64>()))?;
        let mut pairs = Vec::with_capacity(len);
        for rows in columns[0].portions() {
            control.check()?;
            let [first, second] = columns.each_ref().map(|it| it.ids_in(rows.clone()));
            pairs.extend(std::iter::zip(first, second));
        }
        pairs.sort_unstable();
        let part = pairs
            .get(start..stop)
            .ok_or_else(|| invalid("the answer has fewer rows than were counted"))?;
        let ids = [
            part.iter().map(|it| it.0).collect(),
            part.iter().map(|it| it.1).collect(),
        ];
        let [first, second] = ids.map(Ids::Listed);
        Ok([columns[0].with_ids(first), columns[1].with_ids(second)])
    })
}
