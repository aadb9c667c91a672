//! Holds spareval to the request's budget.
//!
//! An error does not stop it: its operators collect errors, or drop them, and read on. So the
//! dataset and the functions that it calls all the time stop it by unwinding, which is caught
//! where its results come out.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use spareval::QueryEvaluationError;

use crate::allocator::thread_balance;
use crate::budget::Budget;
use crate::error::{Error, Result};

const TICKS_BETWEEN_CHECKS: u32 = 64;

/// It belongs to the thread that evaluates; spareval only asks that its functions be `Sync`.
pub(super) struct Watchdog {
    budget: Budget,
    ticks: AtomicU32,
    balance_at_start: isize,
}

impl Watchdog {
    pub fn new(budget: &Budget) -> Self {
        Self {
            budget: budget.clone(),
            ticks: AtomicU32::new(0),
            balance_at_start: thread_balance(),
        }
    }

    /// Aborts the evaluation if its time or memory is used up.
    #[inline]
    pub fn tick(&self) {
        let ticks = self.ticks.load(Relaxed).wrapping_add(1);
        self.ticks.store(ticks, Relaxed);
        if ticks.is_multiple_of(TICKS_BETWEEN_CHECKS) {
            self.admit(0);
        }
    }

    /// Aborts the evaluation unless it may go on and take `bytes` more.
    pub fn admit(&self, bytes: usize) {
        let held =
            usize::try_from(thread_balance().wrapping_sub(self.balance_at_start)).unwrap_or(0);
        or_abort(self.budget.check());
        or_abort(
            self.budget
                .limits()
                .check_memory(held.saturating_add(bytes)),
        );
    }

    /// A tick for a term that is about to be copied. A few doublings make a string enormous.
    #[inline]
    pub fn tick_for(&self, bytes: usize) {
        if bytes > 4096 {
            self.admit(bytes)
        } else {
            self.tick()
        }
    }
}

/// Only for code that runs within [`catch_abort`].
#[inline]
pub(super) fn or_abort<T>(outcome: Result<T>) -> T {
    outcome.unwrap_or_else(|error| resume_unwind(Box::new(error)))
}

pub(super) fn catch_abort<T>(evaluate: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(evaluate)).unwrap_or_else(|payload| {
        match payload.downcast::<Error>() {
            Ok(error) => Err(*error),
            Err(panic) => resume_unwind(panic),
        }
    })
}

/// Results that end with an error if their evaluation is aborted.
pub(super) fn watched<T>(
    results: impl Iterator<Item = Result<T, QueryEvaluationError>>,
) -> impl Iterator<Item = Result<T, QueryEvaluationError>> {
    let mut results = Some(results);
    std::iter::from_fn(move || {
        catch_abort(|| Ok(results.as_mut().and_then(Iterator::next))).unwrap_or_else(|error| {
            results = None;
            Some(Err(error.into()))
        })
    })
}
