//! A bound on the steps of one attempt, so that methods can take turns.

use crate::error::Result;
use crate::matrix::Direction;

/// Growing geometrically keeps all failed attempts together as cheap as the one that succeeds. A
/// larger factor fails less often, but lets the dearer method run longer.
const GROWTH: usize = 4;

/// How many steps an attempt may take before it gives up. What it has finished is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fuel(pub usize);

impl Fuel {
    pub const UNLIMITED: Self = Self(usize::MAX);

    pub fn more(self) -> Self {
        Self(self.0.saturating_mul(GROWTH))
    }

    /// Tries each direction with this and ever more fuel, until one has an answer.
    pub(super) fn race<T>(
        mut self,
        mut attempt: impl FnMut(Direction, Fuel) -> Result<Option<T>>,
    ) -> Result<T> {
        loop {
            for direction in Direction::BOTH {
                if let Some(answer) = attempt(direction, self)? {
                    return Ok(answer);
                }
            }
            self = self.more();
        }
    }
}
