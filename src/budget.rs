//! What one request may spend, and the account of what it has spent.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::error::{Error, ErrorKind, Result};
use crate::memory::{Charge, Part};

/// How often a waiting request checks whether it is cancelled or out of time.
pub(crate) const GLANCE: Duration = Duration::from_millis(50);

/// The limits on one request. Each refusal names the flag that raises its limit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// How long a query or update may run (`--timeout-s`).
    pub timeout: Option<Duration>,
    /// How many bytes a query may hold beyond the loaded data (`--query-memory-mb`).
    pub query_memory: Option<usize>,
    /// How deep brackets may nest in a query or grammar (`--max-nesting`).
    pub nesting: usize,
    /// How many operands one chain of operators may have in a query (`--max-chain`).
    pub chain: usize,
    /// How many symbols a grammar may have once its indexes are expanded (`--max-grammar-symbols`).
    pub grammar_symbols: usize,
    /// How many states and transitions a machine may have (`--max-machine-size`).
    pub machine_size: usize,
    /// How many bytes XML entities may add to a document (`--max-entity-mb`).
    pub entity_expansion: usize,
}

impl Default for Limits {
    /// No limit on time or memory, and size limits well above real use.
    fn default() -> Self {
        Self {
            timeout: None,
            query_memory: None,
            nesting: 128,
            chain: 2_000,
            grammar_symbols: 1_000_000,
            machine_size: 4_000_000,
            entity_expansion: 256 << 20,
        }
    }
}

impl Limits {
    pub(crate) fn check_memory(&self, bytes: usize) -> Result<()> {
        let Some(limit) = self.query_memory.filter(|&limit| bytes > limit) else {
            return Ok(());
        };
        let message = format!(
            "the query needs more than the memory limit of {} MB (--query-memory-mb)",
            limit >> 20
        );
        Err(Error::new(ErrorKind::OutOfMemory, message))
    }

    pub(crate) fn chain_too_long(&self) -> Error {
        let message = format!(
            "a chain of operators or patterns is longer than the limit of {} (--max-chain)",
            self.chain
        );
        Error::new(ErrorKind::TooLarge, message)
    }

    pub(crate) fn check_machine_size(&self, size: usize) -> Result<()> {
        let limit = self.machine_size;
        if size <= limit {
            return Ok(());
        }
        let message = format!(
            "the grammar needs more than the limit of {limit} states and transitions (--max-machine-size)"
        );
        Err(Error::new(ErrorKind::TooLarge, message))
    }

    pub(crate) fn too_deep(&self) -> Error {
        let message = format!(
            "brackets nest deeper than the limit of {} (--max-nesting)",
            self.nesting
        );
        Error::new(ErrorKind::TooLarge, message)
    }
}

/// A handle with which another thread can watch one [`Request`](crate::Request) and cancel it.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<Switch>);

#[derive(Debug, Default)]
struct Switch {
    failure: OnceLock<Error>,
    bytes_read: AtomicU64,
}

impl Control {
    /// Makes the request fail soon, with [`ErrorKind::Cancelled`]. A write that fails changes nothing.
    pub fn cancel(&self) {
        self.fail(Error::new(ErrorKind::Cancelled, "the query was cancelled"));
    }

    /// Fails once the request is cancelled, so that the caller's own work can stop with it.
    pub fn check(&self) -> Result<()> {
        self.0.failure.get().cloned().map_or(Ok(()), Err)
    }

    /// How many bytes a load has read of its files, as they are stored.
    pub fn bytes_read(&self) -> u64 {
        self.0.bytes_read.load(Relaxed)
    }

    pub(crate) fn note_read(&self, bytes: u64) {
        self.0.bytes_read.fetch_add(bytes, Relaxed);
    }

    fn fail(&self, error: Error) {
        self.0.failure.get_or_init(|| error);
    }
}

/// The clock, memory account and cancellation switch of one request. Clones share all three.
#[derive(Clone, Debug)]
pub(crate) struct Budget(Arc<Account>);

#[derive(Debug)]
struct Account {
    limits: Limits,
    started: Instant,
    control: Control,
    bytes: AtomicUsize,
    #[cfg(test)]
    steps: AtomicUsize,
}

impl Budget {
    /// Starts the clock.
    pub fn new(limits: Limits) -> Self {
        Self::under(Control::default(), limits)
    }

    pub fn under(control: Control, limits: Limits) -> Self {
        Self(Arc::new(Account {
            limits,
            started: Instant::now(),
            control,
            bytes: AtomicUsize::new(0),
            #[cfg(test)]
            steps: AtomicUsize::new(0),
        }))
    }

    /// A budget with no time limit, for loading or exporting data, whose time grows with its size.
    pub fn untimed(limits: &Limits) -> Self {
        Self::new(Limits {
            timeout: None,
            ..limits.clone()
        })
    }

    pub fn limits(&self) -> &Limits {
        &self.0.limits
    }

    /// The bytes that currently count against [`Limits::query_memory`].
    pub fn held_bytes(&self) -> usize {
        self.0.bytes.load(Relaxed)
    }

    /// The steps that this budget's meters have handed over, which is all of them once the meters
    /// are dropped. Tests compare steps rather than times.
    #[cfg(test)]
    pub fn steps(&self) -> usize {
        self.0.steps.load(Relaxed)
    }

    pub fn control(&self) -> &Control {
        &self.0.control
    }

    pub fn cancel(&self) {
        self.0.control.cancel();
    }

    /// Ends the request from a place that cannot return an error. Every later check returns the
    /// first error that was recorded.
    pub fn fail(&self, error: Error) {
        self.0.control.fail(error);
    }

    /// Like [`Self::check`], but does not read the clock, and so ignores the time limit.
    #[inline]
    pub fn check_failure(&self) -> Result<()> {
        self.0.control.check()
    }

    /// Fails once the request is cancelled or out of time. It reads the clock: in a hot loop, use a [`Meter`].
    pub fn check(&self) -> Result<()> {
        self.check_failure()?;
        match self.0.limits.timeout {
            Some(timeout) if self.0.started.elapsed() > timeout => Err(Error::new(
                ErrorKind::OutOfTime,
                format!(
                    "the query ran over the time limit of {} s (--timeout-s)",
                    timeout.as_secs_f64()
                ),
            )),
            _ => Ok(()),
        }
    }

    /// A fresh meter on this budget, for one thread or one structure.
    pub fn meter(&self) -> Meter {
        self.meter_for(Part::Queries)
    }

    /// A fresh meter whose bytes are charged to `part`. Only the bytes of [`Part::Queries`] count
    /// against [`Limits::query_memory`].
    pub fn meter_for(&self, part: Part) -> Meter {
        Meter {
            budget: self.clone(),
            steps: 0,
            held: 0,
            reserved: Charge::new(part, 0),
        }
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(Limits::default())
    }
}

/// Counts steps and bytes locally and settles with the shared [`Budget`] only now and then,
/// so that it is cheap enough for inner loops. Dropping it gives its bytes back.
#[derive(Debug)]
pub(crate) struct Meter {
    budget: Budget,
    steps: usize,
    held: usize,
    /// The bytes charged to the shared accounts: at least `held`, unless the last increase was refused.
    reserved: Charge,
}

impl Meter {
    const STEPS_BETWEEN_CHECKS: usize = 1 << 14;
    const RESERVATION: usize = 1 << 15;

    /// Records `steps` of work, each about as costly as following an edge.
    #[inline]
    pub fn work(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        if self.steps < Self::STEPS_BETWEEN_CHECKS {
            return Ok(());
        }
        self.check()
    }

    /// Checks for cancellation and the time limit at once, however few steps were recorded.
    #[inline]
    pub fn check(&mut self) -> Result<()> {
        self.hand_over_steps();
        self.budget.check()
    }

    #[inline]
    fn hand_over_steps(&mut self) {
        #[cfg(test)]
        self.budget.0.steps.fetch_add(self.steps, Relaxed);
        self.steps = 0;
    }

    /// Records that `bytes` more are held.
    #[inline]
    pub fn allocate(&mut self, bytes: usize) -> Result<()> {
        self.hold(self.held.saturating_add(bytes))
    }

    /// Sets the total held to `bytes`, which may be more or less than before.
    #[inline]
    pub fn hold(&mut self, bytes: usize) -> Result<()> {
        self.held = bytes;
        let reserved = self.reserved.bytes();
        if bytes <= reserved && reserved - bytes <= 2 * Self::RESERVATION {
            return Ok(());
        }
        self.settle()
    }

    pub fn held(&self) -> usize {
        self.held
    }

    /// Fails unless `bytes` more could be held, but does not count them as held. The caller does
    /// that later, once their real size is known.
    #[inline]
    pub fn probe(&mut self, bytes: usize) -> Result<()> {
        let held = self.held;
        if held.saturating_add(bytes) > self.reserved.bytes() {
            self.allocate(bytes)?;
            self.held = held;
        }
        Ok(())
    }

    /// Records that nothing is held any more.
    pub fn release(&mut self) {
        self.held = 0;
        self.shrink_to(0);
    }

    /// Makes room in `values` for `more` further items, and counts it as held. The memory is
    /// charged before it is allocated, and the copy is made in pieces so that cancellation need not
    /// wait for its end.
    #[inline]
    pub fn reserve<T: Copy>(&mut self, values: &mut Vec<T>, more: usize) -> Result<()> {
        if more <= values.capacity() - values.len() {
            return Ok(());
        }
        let capacity = (values.len() + more).max(2 * values.capacity());
        self.allocate((capacity - values.capacity()) * size_of::<T>())?;
        let mut larger = Vec::with_capacity(capacity);
        for piece in values.chunks(Self::STEPS_BETWEEN_CHECKS) {
            self.work(piece.len())?;
            larger.extend_from_slice(piece);
        }
        *values = larger;
        Ok(())
    }

    /// Pads `values` with `value` up to `len`. It works in pieces and checks the budget between
    /// them, since the system is slow to hand over fresh pages.
    pub fn pad<T: Copy>(&mut self, values: &mut Vec<T>, len: usize, value: T) -> Result<()> {
        self.reserve(values, len.saturating_sub(values.len()))?;
        while values.len() < len {
            let piece = Self::STEPS_BETWEEN_CHECKS.min(len - values.len());
            self.work(piece)?;
            values.resize(values.len() + piece, value);
        }
        Ok(())
    }

    /// Refuses more rows than a `u32` can number, whatever the limit on memory.
    pub fn check_rows(&self, rows: usize) -> Result<()> {
        if rows < u32::MAX as usize {
            return Ok(());
        }
        let message = "the query needs to hold more than four billion rows";
        Err(Error::new(ErrorKind::OutOfMemory, message))
    }

    #[cold]
    fn settle(&mut self) -> Result<()> {
        // Reserve ahead by no more than is held. A query over thousands of graphs has many small
        // meters, whose spare reservations would otherwise add up.
        let wanted = self.held.saturating_add(self.held.min(Self::RESERVATION));
        let more = wanted.saturating_sub(self.reserved.bytes());
        if more == 0 {
            self.shrink_to(wanted);
            return Ok(());
        }
        let Some(query_bytes) = self.query_bytes() else {
            return self.reserved.grow(more, wanted);
        };
        let total = query_bytes.load(Relaxed).saturating_add(more);
        self.budget.limits().check_memory(total)?;
        self.reserved.grow(more, total)?;
        self.budget.0.bytes.fetch_add(more, Relaxed);
        Ok(())
    }

    fn shrink_to(&mut self, bytes: usize) {
        if let Some(query_bytes) = self.query_bytes() {
            query_bytes.fetch_sub(self.reserved.bytes() - bytes, Relaxed);
        }
        self.reserved.set(bytes);
    }

    fn query_bytes(&self) -> Option<&AtomicUsize> {
        (self.reserved.part() == Part::Queries).then_some(&self.budget.0.bytes)
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        self.hand_over_steps();
        self.release();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn meters_share_one_memory_limit_and_give_back_on_drop() {
        let budget = Budget::new(Limits {
            query_memory: Some(4 << 20),
            ..Limits::default()
        });
        let mut first = budget.meter();
        first.allocate(3 << 20).unwrap();
        let refusal = budget.meter().allocate(3 << 20).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::OutOfMemory);
        assert!(refusal.to_string().contains("4 MB (--query-memory-mb)"));
        drop(first);
        budget.meter().allocate(3 << 20).unwrap();
    }

    #[test]
    fn a_meter_notices_cancellation() {
        let budget = Budget::default();
        let mut meter = budget.meter();
        meter.work(1 << 20).unwrap();
        budget.cancel();
        assert_eq!(
            meter.work(1 << 20).unwrap_err().kind(),
            ErrorKind::Cancelled
        );
    }
}
