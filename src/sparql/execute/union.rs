//! UNION.

use super::operator::Operator;
use super::pipeline::Pipeline;
use crate::error::Result;
use crate::solutions::Batch;

/// Gives its input to one branch after another.
pub(super) struct Union {
    branches: Vec<Pipeline>,
    /// The batch in hand. Without one the branches are being finished.
    input: Option<Batch>,
    current: usize,
}

impl Union {
    pub fn new(branches: Vec<Pipeline>) -> Self {
        Self {
            current: branches.len(),
            branches,
            input: None,
        }
    }

    fn turn_to(&mut self, branch: usize) -> Result<()> {
        self.current = branch;
        match (self.branches.get_mut(branch), &self.input) {
            (Some(branch), Some(input)) => branch.push(input.clone()),
            (Some(branch), None) => branch.finish(),
            (None, _) => Ok(()),
        }
    }
}

impl Operator for Union {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.input = Some(batch);
        self.turn_to(0)
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        while let Some(branch) = self.branches.get_mut(self.current) {
            match branch.next()? {
                None => self.turn_to(self.current + 1)?,
                batch => return Ok(batch),
            }
        }
        self.input = None;
        Ok(None)
    }

    fn finish(&mut self) -> Result<()> {
        self.turn_to(0)
    }

    fn abandon(&mut self) {
        self.branches.iter_mut().for_each(Pipeline::abandon);
        (self.input, self.current) = (None, self.branches.len());
    }
}
