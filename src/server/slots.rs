//! How many requests may be under way, and how the others wait their turn.
//!
//! A request that waits for its client does no work, so it is parked: it lends its slot to those in
//! the queue, and joins the queue when its client is back. It keeps its memory and its connection.
//! When those run short the server is crowded, and closes the connections that have stalled.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use super::problem::{Outcome, Problem};
use crate::budget::{Budget, GLANCE, Meter};
use crate::error::{ErrorKind, Result};
use crate::memory::{self, Part};

/// A request is parked after this long. Less would let in more queries than the limit means to.
const PARKING_TIME: Duration = Duration::from_millis(250);

/// What the parked requests hold for their plans.
static PARKED_BYTES: AtomicUsize = AtomicUsize::new(0);

/// The slots for one kind of request, which holds one from before its body to its last byte.
pub(super) struct Slots {
    free: Arc<Semaphore>,
    count: usize,
    /// What they are for, and the flag that sets their number.
    names: [&'static str; 2],
    max_wait: Duration,
    waiting: AtomicUsize,
}

/// An admitted request.
pub(super) struct Ticket {
    pub slot: Slot,
    pub budget: Budget,
    /// Counts its body.
    pub body: Meter,
}

pub(super) struct Slot {
    slots: Arc<Slots>,
    /// There is none while the request is parked.
    permit: Option<OwnedSemaphorePermit>,
}

/// Adds to a counter until it is dropped.
struct Counted<'a>(&'a AtomicUsize, usize);

impl Slots {
    pub fn new(count: usize, names: [&'static str; 2], max_wait: Duration) -> Arc<Self> {
        let count = count.min(Semaphore::MAX_PERMITS);
        Arc::new(Self {
            free: Arc::new(Semaphore::new(count)),
            count,
            names,
            max_wait,
            waiting: AtomicUsize::new(0),
        })
    }

    /// A slot, or a refusal at once.
    pub fn take(&self) -> Outcome<OwnedSemaphorePermit> {
        (self.free.clone().try_acquire_owned()).map_err(|_| Problem::busy(self.refusal()))
    }

    /// Waits for a slot, first come first served, for at most `--max-wait-s`.
    pub async fn admit(self: &Arc<Self>, budget: Budget) -> Outcome<Ticket> {
        Ok(Ticket {
            slot: self.slot_for(&budget).await?,
            body: budget.meter_for(Part::Bodies),
            budget,
        })
    }

    /// Gives a request one of these slots in place of the one that it has.
    pub async fn transfer(self: &Arc<Self>, ticket: &mut Ticket) -> Outcome<()> {
        if !Arc::ptr_eq(&ticket.slot.slots, self) {
            ticket.slot.permit = None;
            ticket.slot = self.slot_for(&ticket.budget).await?;
        }
        Ok(())
    }

    pub fn taken(&self) -> usize {
        self.count - self.free.available_permits()
    }

    pub fn waiting(&self) -> usize {
        self.waiting.load(Relaxed)
    }

    pub fn is_nearly_full(&self) -> bool {
        self.free.available_permits() <= self.count / 8
    }

    async fn slot_for(self: &Arc<Self>, budget: &Budget) -> Outcome<Slot> {
        let permit = match self.take() {
            Err(_) if !self.max_wait.is_zero() => self.wait(budget).await,
            at_once => at_once,
        };
        Ok(Slot {
            slots: self.clone(),
            permit: Some(permit?),
        })
    }

    async fn wait(&self, budget: &Budget) -> Outcome<OwnedSemaphorePermit> {
        let flag = match timeout(self.max_wait, self.queue(budget)).await {
            Ok(Err(error)) if error.kind() == ErrorKind::OutOfTime => "--timeout-s",
            Ok(outcome) => return Ok(outcome?),
            Err(_) => "--max-wait-s",
        };
        let refusal = self.refusal();
        Err(Problem::busy(format!(
            "{refusal}, and none ended in time ({flag})"
        )))
    }

    async fn queue(&self, budget: &Budget) -> Result<OwnedSemaphorePermit> {
        let _waiting = Counted::new(&self.waiting, 1);
        let permit = within(budget, self.free.clone().acquire_owned()).await?;
        Ok(permit.expect("the semaphore is never closed"))
    }

    fn refusal(&self) -> String {
        let (limit, [kind, flag]) = (self.count, self.names);
        format!("there are as many {kind} as the limit of {limit} allows ({flag})")
    }
}

impl Slot {
    /// Waits for something that the client has to do, and lends the slot if that takes long.
    pub async fn await_client<F: Future>(
        &mut self,
        budget: &Budget,
        client: F,
    ) -> Result<F::Output> {
        let mut client = pin!(within(budget, client));
        while self.permit.is_some() {
            match timeout(PARKING_TIME, &mut client).await {
                Ok(outcome) => return outcome,
                Err(_) if self.slots.waiting() == 0 || is_short_of_memory() => {}
                Err(_) => self.permit = None,
            }
        }
        let _parked = Counted::new(&PARKED_BYTES, budget.held_bytes());
        let output = client.await?;
        self.permit = Some(self.slots.queue(budget).await?);
        Ok(output)
    }
}

impl<'a> Counted<'a> {
    fn new(counter: &'a AtomicUsize, amount: usize) -> Self {
        counter.fetch_add(amount, Relaxed);
        Self(counter, amount)
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(self.1, Relaxed);
    }
}

/// Whether more memory waits for clients than is left for work.
pub(super) fn is_short_of_memory() -> bool {
    Part::Bodies.bytes() + PARKED_BYTES.load(Relaxed) > memory::available()
}

/// Waits for `future` as long as the budget lasts.
pub(super) async fn within<F: Future>(budget: &Budget, future: F) -> Result<F::Output> {
    let mut future = pin!(future);
    loop {
        budget.check()?;
        if let Ok(output) = timeout(GLANCE, &mut future).await {
            return Ok(output);
        }
    }
}
