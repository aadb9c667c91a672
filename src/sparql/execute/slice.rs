//! OFFSET and LIMIT.

use super::operator::Operator;
use super::pipeline::Pipeline;
use crate::error::Result;
use crate::solutions::Batch;

/// Runs its pattern for each row of its input, only as far as the slice reaches. There is more than
/// one such row under LATERAL, EXISTS and `GRAPH ?g`.
pub(super) struct Slice {
    inner: Pipeline,
    offset: u64,
    limit: u64,
    input: Batch,
    next_row: u32,
    /// While the pattern runs, how many solutions are still to skip and to pass.
    left: Option<(u64, u64)>,
}

impl Slice {
    pub fn new(inner: Pipeline, offset: u64, limit: Option<u64>) -> Self {
        Self {
            inner,
            offset,
            limit: limit.unwrap_or(u64::MAX),
            input: Batch::default(),
            next_row: 0,
            left: None,
        }
    }
}

impl Operator for Slice {
    fn push(&mut self, batch: Batch) -> Result<()> {
        (self.input, self.next_row) = (batch, 0);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let (mut skip, mut pass) = match self.left.take() {
            Some(left) => left,
            None if self.limit > 0 && (self.next_row as usize) < self.input.len() => {
                self.inner
                    .start(self.input.gather(&[self.next_row], |_| true));
                self.next_row += 1;
                (self.offset, self.limit)
            }
            None => return Ok(None),
        };
        let Some(mut batch) = self.inner.next()? else {
            return Ok(Some(Batch::default()));
        };
        let total = batch.solution_count();
        if skip == 0 && total < pass {
            self.left = Some((0, pass - total));
            return Ok(Some(batch));
        }
        let mut multiplicities = batch
            .take_multiplicities()
            .unwrap_or_else(|| vec![1; batch.len()]);
        for multiplicity in &mut multiplicities {
            let skipped = skip.min(*multiplicity);
            *multiplicity = pass.min(*multiplicity - skipped);
            (skip, pass) = (skip - skipped, pass - *multiplicity);
        }
        if pass == 0 {
            self.inner.abandon();
        } else {
            self.left = Some((skip, pass));
        }
        let mut output = batch.filter(|row| multiplicities[row] > 0);
        multiplicities.retain(|&multiplicity| multiplicity > 0);
        if multiplicities.iter().any(|&multiplicity| multiplicity > 1) {
            output.scale(multiplicities);
        }
        Ok(Some(output))
    }

    fn abandon(&mut self) {
        self.inner.abandon();
        (self.input, self.left) = (Batch::default(), None);
    }
}
