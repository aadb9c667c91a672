//! Binds or tests one variable against candidates that an index has for each row.
//!
//! A triple pattern is a few of these: its graph, its predicate, one end, then the other. A row of a
//! matrix is found in constant time, so this is a join that builds no table.

use std::rc::Rc;

use bytemuck::Pod;

use super::column::Column;
use super::cutoff::Cutoff;
use super::exclusion::count_others;
use super::operator::{Operator, Pace};
use crate::error::Result;
use crate::matrix::{Direction, Label, LabelledMatrices, Matrix, NodeId, Row};
use crate::paths::Solver;
use crate::solutions::{Batch, Id, UNBOUND};
use crate::sparql::algebra::Demand;
use crate::sparql::algebra::Operand;
use crate::sparql::context::Context;
use crate::sparql::physical::{Candidates, Exclusion};

/// Up to this many candidates of a row are copied one by one, which is quicker than a call of `memcpy`.
const FEW_CANDIDATES: usize = 8;

pub(super) struct Expand {
    context: Rc<Context>,
    candidates: Candidates,
    cursor: Cursor,
    input: Option<Batch>,
}

struct Cursor {
    context: Rc<Context>,
    target: Operand,
    exclusion: Option<Exclusion>,
    demand: Demand,
    cutoff: Option<Rc<Cutoff>>,
    pace: Pace,
    row: usize,
    /// The candidates of `row` below this id have been listed, and `listed` counts them.
    from: Id,
    listed: usize,
}

/// The candidates of one row, in order. The ids of labels and graphs are treated as nodes here.
enum Set<'a> {
    Listed(Row<'a>),
    Labels(&'a LabelledMatrices),
    Tails(&'a Matrix),
    Starts(Solver, Direction),
}

impl Expand {
    pub fn new(
        context: &Rc<Context>,
        (candidates, target, exclusion): (Candidates, Operand, Option<Exclusion>),
        demand: &Demand,
        cutoff: Option<&Rc<Cutoff>>,
    ) -> Self {
        let most = match candidates {
            Candidates::Starts(..) => context.seed_rows(),
            _ => context.batch_rows,
        };
        Self {
            context: context.clone(),
            candidates,
            cursor: Cursor {
                context: context.clone(),
                target,
                exclusion,
                demand: demand.clone(),
                cutoff: cutoff.cloned(),
                pace: Pace::new(demand, most),
                row: 0,
                from: 0,
                listed: 0,
            },
            input: None,
        }
    }
}

impl Operator for Expand {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.input = Some(batch);
        (self.cursor.row, self.cursor.from, self.cursor.listed) = (0, 0, 0);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        const NONE: Set<'_> = Set::Listed(Row::EMPTY);
        let (context, cursor) = (&*self.context, &mut self.cursor);
        let Some(input) = self.input.as_ref().filter(|input| cursor.row < input.len()) else {
            self.input = None;
            return Ok(None);
        };
        let (graphs, column) = (&context.graphs, |operand| Column::of(operand, input));
        let matrices = |[graph, label]: [Operand; 2], direction| {
            let (graph, label, mut last) = (column(graph), column(label), None);
            move |row| {
                let key = (graph.at(row), label.at(row));
                if last.is_none_or(|(before, _)| before != key) {
                    last = Some((
                        key,
                        graphs
                            .get(key.0)
                            .and_then(|graph| graph.matrix(Label(key.1), direction)),
                    ));
                }
                last.and_then(|(_, matrix)| matrix)
            }
        };
        let output = match self.candidates {
            Candidates::Graphs(node) => {
                let (node, given) = (
                    node.map_or(Column::Constant(UNBOUND), column),
                    column(cursor.target),
                );
                let is_new = cursor.row == 0 && cursor.from == 0;
                let lookups = (0..input.len()).filter(|&row| is_new && node.at(row) != UNBOUND);
                let index = graphs.by_node(lookups.count(), &context.budget)?;
                cursor.advance(input, |row| match (given.at(row), index, node.at(row)) {
                    (UNBOUND, Some(index), node) if node != UNBOUND => {
                        Set::of(index.row(NodeId(node)))
                    }
                    (UNBOUND, ..) => Set::of(graphs.names()),
                    (name, ..) => graphs
                        .get(name)
                        .map_or(NONE, |_| Set::Listed(Row::One(NodeId(name)))),
                })
            }
            Candidates::Same(other) => {
                let other = column(other);
                cursor.advance(input, |row| Set::Listed(Row::One(other.node(row))))
            }
            Candidates::Labels(graph, node) => {
                let (graph, node) = (
                    column(graph),
                    node.map(|(node, direction)| (column(node), direction)),
                );
                cursor.advance(input, |row| match (graphs.get(graph.at(row)), node) {
                    (Some(graph), Some((node, direction))) if node.at(row) != UNBOUND => {
                        Set::of(graph.labels_at(node.node(row), direction))
                    }
                    (graph, _) => graph.map_or(NONE, Set::Labels),
                })
            }
            Candidates::Tails(edges, direction) => {
                let mut matrix = matrices(edges, direction);
                cursor.advance(input, |row| matrix(row).map_or(NONE, Set::Tails))
            }
            Candidates::Heads([graph, label, tail], direction) => {
                let (mut matrix, tail) = (matrices([graph, label], direction), column(tail));
                match (graph, label, matrix(0), tail) {
                    (Operand::Term(_), Operand::Term(_), Some(matrix), Column::Ids(tails)) => {
                        cursor.advance(
                            input,
                            #[inline(always)]
                            |row| Set::of(matrix.row(NodeId(tails[row]))),
                        )
                    }
                    _ => cursor.advance(input, |row| {
                        matrix(row).map_or(NONE, |matrix| Set::of(matrix.row(tail.node(row))))
                    }),
                }
            }
            Candidates::Starts(path, direction) => {
                let (graph, mut failure) = (column(path.graph), Ok(()));
                let output = cursor.advance(input, |row| {
                    let solver = failure
                        .clone()
                        .and_then(|()| context.solver_of(path, graph.at(row)));
                    let solver = solver.map_err(|error| failure = Err(error)).ok().flatten();
                    solver.map_or(NONE, |solver| Set::Starts(solver, direction))
                });
                failure.and(output)
            }
        };
        output.map(Some)
    }

    fn abandon(&mut self) {
        self.input = None;
    }
}

impl Cursor {
    #[inline(always)]
    fn advance<'a>(
        &mut self,
        input: &Batch,
        candidates: impl FnMut(usize) -> Set<'a>,
    ) -> Result<Batch> {
        match self
            .target
            .variable()
            .filter(|&target| self.demand.variables.contains(target))
        {
            Some(target) => {
                let (rows, ids) = self.list(input, candidates)?;
                let mut output = input.gather(&rows, |variable| {
                    variable != target && self.demand.variables.contains(variable)
                });
                output.set_nodes(target, ids);
                Ok(output)
            }
            None => self.count(input, candidates),
        }
    }

    /// The next rows, each with a candidate.
    #[inline(always)]
    fn list<'a>(
        &mut self,
        input: &Batch,
        mut candidates: impl FnMut(usize) -> Set<'a>,
    ) -> Result<(Vec<u32>, Vec<NodeId>)> {
        let (given, size) = (Column::of(self.target, input), self.pace.step());
        let (mut rows, mut ids) = (Vec::new(), Vec::with_capacity(size.min(2 * input.len())));
        rows.reserve(ids.capacity());
        let (mut row, mut from, mut listed) = (self.row, self.from, self.listed);
        let limit = self
            .cutoff
            .as_ref()
            .map_or(usize::MAX, |cutoff| cutoff.limit());
        let most_few = FEW_CANDIDATES.min(limit);
        while row < input.len() && ids.len() < size {
            // The set is borrowed where it lies: copying it would wait for the stores that have made it.
            match (given.at(row), &candidates(row)) {
                (UNBOUND, &Set::Listed(Row::Sparse(few)))
                    if from == 0 && few.len() <= most_few && ids.len() + few.len() <= size =>
                {
                    for &id in few {
                        ids.push(id);
                        rows.push(row as u32);
                    }
                }
                (UNBOUND, set) => {
                    set.list(from, (size - ids.len()).min(limit - listed), &mut ids)?;
                    listed += ids.len() - rows.len();
                    rows.resize(ids.len(), row as u32);
                    if let (Some(cutoff), true) = (&self.cutoff, listed == limit) {
                        cutoff.cut(input, row);
                    } else if ids.len() == size {
                        from = ids[size - 1].after().0;
                        break;
                    }
                }
                (given, set) if set.contains(given) => {
                    ids.push(NodeId(given));
                    rows.push(row as u32);
                }
                _ => {}
            }
            (row, from, listed) = (row + 1, 0, 0);
        }
        (self.row, self.from, self.listed) = (row, from, listed);
        Ok((rows, ids))
    }

    /// The rows that have candidates, each with its multiplicity times the number of them.
    #[inline(always)]
    fn count<'a>(
        &mut self,
        input: &Batch,
        mut candidates: impl FnMut(usize) -> Set<'a>,
    ) -> Result<Batch> {
        let given = Column::of(self.target, input);
        let (mut rows, mut counts, mut kept) = (vec![0; input.len()], vec![0; input.len()], 0);
        let (dictionary, mut meter) =
            (self.context.terms.dictionary(), self.context.budget.meter());
        let excluded = self.exclusion.map(|it| (it, Column::of(it.term, input)));
        for row in 0..input.len() {
            let count = match (given.at(row), excluded) {
                (UNBOUND, None) => candidates(row).as_row().len(),
                (UNBOUND, Some((exclusion, terms))) => count_others(
                    &candidates(row).as_row(),
                    (exclusion, terms.at(row)),
                    &dictionary,
                    &mut meter,
                )?,
                (given, _) => usize::from(candidates(row).contains(given)),
            };
            (rows[kept], counts[kept]) = (row as u32, count as u64);
            kept += usize::from(count > 0);
        }
        self.row = input.len();
        counts.truncate(kept);
        let mut output = input.gather(&rows[..kept], |variable| {
            self.demand.variables.contains(variable)
        });
        if !self.demand.ignores_repeats && counts.iter().any(|&count| count > 1) {
            output.scale(counts);
        }
        Ok(output)
    }
}

impl<'a> Set<'a> {
    #[inline(always)]
    fn of(ids: &'a [impl Pod]) -> Self {
        Self::Listed(Row::Sparse(bytemuck::must_cast_slice(ids)))
    }

    #[inline(always)]
    fn contains(&self, id: Id) -> bool {
        match self {
            Self::Listed(row) => row.contains(NodeId(id)),
            Self::Tails(matrix) => matrix.has_row(NodeId(id)),
            // These sets only narrow the search. A later step of the same leaf tests the id.
            Self::Labels(_) | Self::Starts(..) => true,
        }
    }

    #[inline(always)]
    fn as_row(&self) -> Row<'a> {
        match self {
            Self::Listed(row) => *row,
            _ => unreachable!("these are listed for a step that reads them"),
        }
    }

    #[inline(always)]
    fn list(&self, from: Id, most: usize, ids: &mut Vec<NodeId>) -> Result<()> {
        let from = NodeId(from);
        match self {
            Self::Listed(row) => row.list(from, most, ids),
            Self::Labels(graph) => ids.extend(
                graph
                    .labels_from(Label(from.0))
                    .take(most)
                    .map(|label| NodeId(label.0)),
            ),
            Self::Tails(matrix) => matrix.list_rows(from, most, ids),
            Self::Starts(solver, direction) => {
                ids.extend(solver.search().starts(*direction, from, most)?)
            }
        }
        Ok(())
    }
}
