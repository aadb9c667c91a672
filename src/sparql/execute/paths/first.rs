//! The step along a path that lists a few far ends for each row, under a [`Cutoff`].

use std::rc::Rc;

use super::{Part, Parts, PathStep};
use crate::error::Result;
use crate::solutions::{Batch, Var};
use crate::sparql::execute::cutoff::Cutoff;
use crate::sparql::execute::operator::Operator;

pub(in crate::sparql::execute) struct PathFirst {
    step: PathStep,
    far: Var,
    cutoff: Rc<Cutoff>,
    parts: Parts,
    /// The part in hand, and its next row.
    cursor: Option<(Part, usize)>,
}

impl PathFirst {
    pub fn new(step: PathStep, far: Var, cutoff: Rc<Cutoff>) -> Self {
        Self {
            step,
            far,
            cutoff,
            parts: Parts::default(),
            cursor: None,
        }
    }
}

impl Operator for PathFirst {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.parts = Parts::new(&self.step, batch);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let (step, limit) = (&self.step, self.cutoff.limit());
        let (part, first) = match self.cursor.take() {
            Some(cursor) => cursor,
            None => match self.parts.next(step)? {
                Some(part) => (part, 0),
                None => return Ok(None),
            },
        };
        let (seeds, mut search) = (step.seeds(&part.rows), part.solver.search());
        if first == 0 {
            search.solve_if_cheap(step.direction, &seeds, limit)?;
        }
        let (mut rows, mut ends, mut row) = (Vec::new(), Vec::new(), first);
        search.first_ends(step.direction, &seeds[first..], limit, |found, are_all| {
            if found.is_empty() && step.is_lone(seeds[row], part.graph)? {
                ends.push(seeds[row]);
            }
            ends.extend(found);
            if !are_all {
                self.cutoff.cut(&part.rows, row);
            }
            rows.resize(ends.len(), row as u32);
            row += 1;
            Ok(ends.len() < step.context.batch_rows)
        })?;
        drop(search);
        let output = step.output(&part.rows, &rows, self.far, ends);
        self.cursor = (row < seeds.len()).then_some((part, row));
        Ok(Some(output))
    }

    fn abandon(&mut self) {
        (self.parts, self.cursor) = (Parts::default(), None);
    }
}
