//! The step along a path that lists its pairs.

use super::{Part, Parts, PathStep};
use crate::engine::{Endpoints, Evaluation, Pair};
use crate::error::Result;
use crate::matrix::{NodeId, Row};
use crate::solutions::{Batch, Var};
use crate::sparql::execute::column::Column;
use crate::sparql::execute::operator::{Operator, Pace};

/// For a reader that may stop, this many near ends are searched from lazily, only as far as it
/// reads. Later ones are solved in bulk.
const LAZY_SEEDS: usize = 16;

/// This many sets of far ends are fetched together before any is read.
const SETS_AT_ONCE: usize = 32;

pub(in crate::sparql::execute) struct PathList {
    step: PathStep,
    far: Var,
    parts: Parts,
    cursor: Option<Cursor>,
    pace: Pace,
    /// How many near ends have been searched from so far.
    seeds: usize,
    /// The size of the last batch, as a guess at that of the next.
    last_len: usize,
}

struct Cursor {
    part: Part,
    row: usize,
    /// The far ends of `row` below this node have been listed.
    from: NodeId,
    /// The engine has solved the rows before this one.
    solved: usize,
    /// If `row` is searched lazily, its pairs as they are found. `from` and `solved` are then
    /// unused.
    lazy: Option<Box<dyn Iterator<Item = Result<Vec<Pair>>>>>,
}

impl PathList {
    pub fn new(step: PathStep, far: Var) -> Self {
        Self {
            pace: Pace::of_batches(&step.demand, &step.context),
            step,
            far,
            parts: Parts::default(),
            cursor: None,
            seeds: 0,
            last_len: 0,
        }
    }

    /// The next rows of the cursor, each with a far end.
    fn advance(&mut self, cursor: &mut Cursor) -> Result<(Vec<u32>, Vec<NodeId>)> {
        let Cursor {
            part,
            row,
            from,
            solved,
            lazy,
        } = cursor;
        let (step, near) = (&self.step, Column::of(self.step.near(), &part.rows));
        let is_lazy = step.demand.may_stop && self.seeds < LAZY_SEEDS;
        if lazy.is_none()
            && *row >= *solved
            && is_lazy
            && !step.is_lone(near.node(*row), part.graph)?
        {
            let (from, to) = step.direction.order(Some(vec![near.node(*row)]), None);
            *lazy = Some(Box::new(
                part.solver
                    .pairs(Endpoints { from, to }, Evaluation::Lazy)?,
            ));
            self.seeds += 1;
        }
        if let Some(portions) = lazy {
            let pairs = portions.next().transpose()?.unwrap_or_default();
            let ends = pairs
                .iter()
                .map(|&(source, target)| step.direction.order(source, target).1);
            let listed = (vec![*row as u32; pairs.len()], ends.collect());
            if pairs.is_empty() {
                (*lazy, *row) = (None, *row + 1);
            }
            return Ok(listed);
        }
        let mut search = part.solver.search();
        let mut new = 0..0;
        if *row >= *solved {
            let count = if step.demand.may_stop {
                self.seeds.max(1)
            } else {
                part.rows.len()
            };
            new = *row..part.rows.len().min(*row + count);
            (*solved, self.seeds) = (new.end, self.seeds + new.len());
        }
        let (solved_rows, size) = (
            search.solve(step.direction, &near.nodes(new))?,
            self.pace.step(),
        );
        let (mut rows, mut ends) = (
            Vec::with_capacity(self.last_len),
            Vec::with_capacity(self.last_len),
        );
        let mut sets = Vec::new().into_iter();
        while *row < *solved && ends.len() < size {
            if sets.len() == 0 {
                sets = solved_rows
                    .of_all(&near.nodes(*row..(*row + SETS_AT_ONCE).min(*solved)))
                    .into_iter();
            }
            let (seed, set) = (near.node(*row), sets.next().unwrap_or(Row::EMPTY));
            let set = if set.is_empty() && step.is_lone(seed, part.graph)? {
                Row::One(seed)
            } else {
                set
            };
            set.list(*from, size - ends.len(), &mut ends);
            rows.resize(ends.len(), *row as u32);
            (*row, *from) = if ends.len() == size {
                (*row, ends[size - 1].after())
            } else {
                (*row + 1, NodeId::FIRST)
            };
        }
        self.last_len = ends.len();
        Ok((rows, ends))
    }
}

impl Operator for PathList {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.parts = Parts::new(&self.step, batch);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let begun = self
            .cursor
            .take()
            .filter(|cursor| cursor.row < cursor.part.rows.len());
        let mut cursor = match begun {
            Some(cursor) => cursor,
            None => match self.parts.next(&self.step)? {
                Some(part) => Cursor {
                    part,
                    row: 0,
                    from: NodeId::FIRST,
                    solved: 0,
                    lazy: None,
                },
                None => return Ok(None),
            },
        };
        let (rows, ends) = self.advance(&mut cursor)?;
        let output = self.step.output(&cursor.part.rows, &rows, self.far, ends);
        self.cursor = Some(cursor);
        Ok(Some(output))
    }

    fn abandon(&mut self) {
        (self.parts, self.cursor) = (Parts::default(), None);
        // A reader that has stopped early is likely to do so again.
        (self.pace, self.seeds) = (Pace::of_batches(&self.step.demand, &self.step.context), 0);
    }
}
