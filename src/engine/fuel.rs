//! A bound on the steps of one attempt, for iterative deepening between methods.

use crate::error::Result;

/// The factor by which the fuel grows. Geometric growth keeps all failed attempts together about as cheap
/// as the one that succeeds. A larger factor fails less often, but lets the costlier method run longer.
const GROWTH: usize = 4;

/// How many steps an attempt may take before it gives up. What it has finished is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Fuel(pub usize);

impl Fuel {
    pub const UNLIMITED: Self = Self(usize::MAX);

    pub fn more(self) -> Self {
        Self(self.0.saturating_mul(GROWTH))
    }

    pub(super) fn less(self, steps: usize) -> Self {
        match self {
            Self::UNLIMITED => self,
            _ => Self(self.0.saturating_sub(steps)),
        }
    }

    /// Iterative deepening: repeats `attempt`, starting with this fuel and growing it, until there is an
    /// answer.
    pub(super) fn deepen<T>(
        mut self,
        mut attempt: impl FnMut(Self) -> Result<Option<T>>,
    ) -> Result<T> {
        loop {
            match attempt(self)? {
                Some(answer) => return Ok(answer),
                None => self = self.more(),
            }
        }
    }
}
