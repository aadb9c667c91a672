//! A whole answer as columns of ids, which any thread can read any number of times.

use std::ops::Range;

use oxigraph::model::Term;
use oxigraph::model::vocab::rdfs;

use super::{Answer, Body, Report};
use crate::budget::{Budget, Meter};
use crate::error::{Error, Result};
use crate::graph::{Dictionary, Snapshot, TermView};
use crate::mapped::guarded;
use crate::matrix::{Direction, Label, NodeId, SharedRows};
use crate::solutions::{Solutions, UNBOUND};

const LABELS: [&str; 2] = [
    rdfs::LABEL.as_str(),
    "http://www.w3.org/2004/02/skos/core#prefLabel",
];

/// `tally` sorts the ids, rather than counting in an array over all terms, while the dictionary has
/// more than this many terms for each row.
const SPARSE: u64 = 32;

/// The answer of a [`Request`](crate::Request), in which a term is a number until it is asked for.
///
/// Pairs keep the engine's shared rows, so a table may have far more rows than memory could list.
/// It keeps the state of the data that it comes from, and counts against the limits on memory.
pub struct Table {
    variables: Vec<String>,
    cells: Cells,
    snapshot: Snapshot,
    /// The snapshot's dictionary, followed by the terms that the request has computed.
    dictionary: Dictionary,
    warnings: Vec<String>,
    explanation: Option<String>,
    _memory: Meter,
}

enum Cells {
    /// The ids of each column, and the number of rows, which is needed since there may be no column.
    Columns(Vec<Vec<u32>>, u64),
    /// Pairs as the engine's rows: one for each source, or for each target if the direction is backward.
    Pairs(Direction, SharedRows),
}

impl Table {
    /// The id in a cell that has no value.
    pub const UNBOUND: u32 = UNBOUND;

    /// The names of the columns. `ASK` has none, and one row if it holds. A graph has `subject`,
    /// `predicate` and `object`.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The number of rows.
    pub fn len(&self) -> u64 {
        match &self.cells {
            Cells::Columns(_, len) => *len,
            Cells::Pairs(_, rows) => rows.len(),
        }
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The ids in a range of rows of a column. Panics if the column or the range is out of bounds.
    pub fn column(&self, column: usize, rows: Range<u64>) -> Vec<u32> {
        assert!(column < self.variables.len() && rows.start <= rows.end && rows.end <= self.len());
        let (direction, pairs) = match &self.cells {
            Cells::Columns(all, _) => {
                return all[column][rows.start as usize..rows.end as usize].into();
            }
            Cells::Pairs(direction, pairs) => (*direction, pairs),
        };
        let mut ids = Vec::with_capacity((rows.end - rows.start) as usize);
        pairs.for_each_in(rows, |node, row, part| {
            if column == direction as usize {
                ids.resize(ids.len() + part.len(), node.0);
            } else if part.len() == row.len() {
                row.for_each_slice(None, |nodes| ids.extend(nodes.iter().map(|it| it.0)));
            } else {
                ids.extend(row.iter().skip(part.start).take(part.len()).map(|it| it.0));
            }
        });
        ids
    }

    /// The distinct ids of a column in rising order, each with the number of rows that have it. A
    /// large table of pairs is counted without listing them. [`Self::UNBOUND`] is left out.
    pub fn tally(&self, column: usize) -> Vec<(u32, u64)> {
        let terms = self.dictionary.len();
        if self.len() < u64::from(terms) / SPARSE {
            let mut ids = self.column(column, 0..self.len());
            ids.retain(|&id| id != UNBOUND);
            ids.sort_unstable();
            return (ids
                .chunk_by(PartialEq::eq)
                .map(|same| (same[0], same.len() as u64)))
            .collect();
        }
        let mut counts = vec![0; terms as usize];
        match &self.cells {
            Cells::Columns(all, _) => {
                (all[column].iter().filter(|&&id| id != UNBOUND))
                    .for_each(|&id| counts[id as usize] += 1);
            }
            Cells::Pairs(direction, pairs) if column == *direction as usize => {
                pairs.for_each_in(0..self.len(), |node, _, all| {
                    counts[node.0 as usize] += all.len() as u64
                });
            }
            Cells::Pairs(_, pairs) => {
                for (row, uses) in pairs.distinct() {
                    row.for_each(|node| counts[node.0 as usize] += uses);
                }
            }
        }
        (0..).zip(counts).filter(|&(_, count)| count > 0).collect()
    }

    /// The ids of the nodes of each graph of the data, whether or not the table has them.
    pub fn nodes(&self) -> Result<Vec<u32>> {
        self.snapshot.check_file()?;
        let graphs = self.snapshot.graphs();
        let nodes = graphs.flat_map(|(_, graph)| graph.nodes_from(NodeId::FIRST));
        guarded(|| Ok(nodes.map(|node| node.0).collect()))
    }

    /// The terms of some ids of this table. [`Self::UNBOUND`] has none, and is an error.
    pub fn terms(&self, ids: &[u32]) -> Result<Vec<Term>> {
        self.look_up(ids, |id| self.dictionary.term(id))
    }

    /// For each id, its `rdfs:label` or else its `skos:prefLabel` in any graph. Of several, one without
    /// a language is preferred, and then one in English.
    pub fn labels(&self, ids: &[u32]) -> Result<Vec<Option<String>>> {
        let matrices = guarded(|| {
            let labels = LABELS
                .into_iter()
                .filter_map(|iri| self.dictionary.iri_id(iri));
            let all = labels.enumerate().flat_map(|(rank, id)| {
                let graphs = self.snapshot.graphs();
                graphs.filter_map(move |(_, graph)| {
                    Some((rank, graph.matrix(Label(id), Direction::Forward)?))
                })
            });
            Ok(Vec::from_iter(all))
        })?;
        self.look_up(ids, |id| {
            let labels = matrices.iter().flat_map(|&(rank, matrix)| {
                matrix
                    .row(NodeId(id))
                    .iter()
                    .map(move |&label| (rank, label))
            });
            let ranked = labels.filter_map(|(rank, label)| match self.dictionary.view(label) {
                TermView::String(text) => Some((0, rank, text)),
                TermView::Typed { text, .. } => Some((0, rank, text.into())),
                TermView::Tagged { text, language } => Some((
                    1 + u8::from(language.split('-').next() != Some("en")),
                    rank,
                    text,
                )),
                _ => None,
            });
            Some(ranked.min()?.2.into_owned())
        })
    }

    /// What looked wrong with the request without being an error.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The plan, the machines and the times as JSON, if the request has asked for them.
    pub fn explanation(&self) -> Option<&str> {
        self.explanation.as_deref()
    }

    fn look_up<T>(&self, ids: &[u32], find: impl Fn(u32) -> T) -> Result<Vec<T>> {
        if let Some(id) = ids.iter().find(|&&id| id >= self.dictionary.len()) {
            return Err(Error::invalid(format!("{id} is no id of the table")));
        }
        self.snapshot.check_file()?;
        guarded(|| Ok(ids.iter().map(|&id| find(id)).collect()))
    }

    /// Reads an answer to its end.
    pub(crate) fn of(answer: Answer, budget: &Budget) -> Result<Self> {
        let (snapshot, mut meter) = (answer.export.source.unwrap_or_default(), budget.meter());
        let (variables, (cells, dictionary)) = match answer.body {
            Body::Boolean(holds) => (
                Vec::new(),
                (
                    Cells::Columns(Vec::new(), holds.into()),
                    snapshot.dictionary().clone(),
                ),
            ),
            Body::Solutions(variables, solutions) => {
                let names = variables.into_iter().map(|it| it.into_string());
                (names.collect(), collect(solutions, &mut meter)?)
            }
            Body::Graph(triples) => {
                let names = ["subject", "predicate", "object"].map(String::from);
                (names.into(), collect(triples, &mut meter)?)
            }
        };
        snapshot.check_file()?;
        Ok(Self {
            variables,
            cells,
            snapshot,
            dictionary,
            warnings: [answer.warnings, answer.report.take_warnings()].concat(),
            explanation: answer.explain.then(|| answer.report.explain().to_string()),
            _memory: meter,
        })
    }

    /// A table over the engine's shared rows. `report` is given only if an explanation is wanted,
    /// and `memory` holds the charge for the rows.
    pub(crate) fn of_pairs(
        (direction, rows): (Direction, SharedRows),
        snapshot: &Snapshot,
        warnings: Vec<String>,
        report: Option<&Report>,
        memory: Meter,
    ) -> Self {
        Self {
            variables: ["source", "target"].map(String::from).into(),
            cells: Cells::Pairs(direction, rows),
            snapshot: snapshot.clone(),
            dictionary: snapshot.dictionary().clone(),
            warnings,
            explanation: report.map(|it| it.explain().to_string()),
            _memory: memory,
        }
    }
}

fn collect(solutions: Solutions, meter: &mut Meter) -> Result<(Cells, Dictionary)> {
    let (mut columns, mut len) = (vec![Vec::new(); solutions.columns.len()], 0);
    for batch in solutions.batches {
        let batch = batch?;
        solutions.terms.keep_all();
        for (&variable, ids) in std::iter::zip(&solutions.columns, &mut columns) {
            meter.reserve(ids, batch.len())?;
            match batch.get(variable) {
                Some(bound) => ids.extend_from_slice(bound),
                None => ids.resize(ids.len() + batch.len(), UNBOUND),
            }
        }
        len += batch.len() as u64;
    }
    Ok((Cells::Columns(columns, len), solutions.terms.seal()))
}
