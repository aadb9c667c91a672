//! Admission control: how many requests may be under way, and how the others queue.
//!
//! A request that waits for its client does no work, so it is *parked*: it gives its slot to the
//! queue, and joins the queue when its client is back. A parked request keeps its memory and its
//! connection. When memory or connections run short the server is *crowded*, and closes the
//! connections that have stalled.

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

/// How long a request waits for its client before it may be parked. A shorter time would admit more
/// queries than the limit intends.
const PARKING_TIME: Duration = Duration::from_millis(250);

/// The bytes of query memory that all parked requests hold together.
static PARKED_BYTES: AtomicUsize = AtomicUsize::new(0);

/// The slots for one kind of request. A request holds a slot from before its body is read until the
/// last byte of its response.
pub(super) struct Slots {
    free: Arc<Semaphore>,
    count: usize,
    /// For the message of a refusal: what the slots count, and the flag that sets their number.
    names: [&'static str; 2],
    max_wait: Duration,
    waiting: AtomicUsize,
}

/// An admitted request.
pub(super) struct Ticket {
    pub slot: Slot,
    pub budget: Budget,
    /// Counts the memory of the request's body.
    pub body: Meter,
}

pub(super) struct Slot {
    slots: Arc<Slots>,
    /// `None` while the request is parked.
    permit: Option<OwnedSemaphorePermit>,
}

/// A guard that adds an amount to a counter, and subtracts it again when dropped.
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

    /// Takes a free slot, or refuses without waiting.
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

    /// Moves a request to one of these slots, unless it holds one already. Its old slot is freed first.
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
    /// Awaits `client`, a future that depends on the client sending or reading. If that takes long
    /// while other requests queue, the request is parked meanwhile, unless memory is short.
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

/// Whether bodies and parked requests, which wait for clients, hold more memory than is still available.
pub(super) fn is_short_of_memory() -> bool {
    Part::Bodies.bytes() + PARKED_BYTES.load(Relaxed) > memory::available()
}

/// Waits for `future`, and fails once the request is cancelled or out of time.
pub(super) async fn within<F: Future>(budget: &Budget, future: F) -> Result<F::Output> {
    let mut future = pin!(future);
    loop {
        budget.check()?;
        if let Ok(output) = timeout(GLANCE, &mut future).await {
            return Ok(output);
        }
    }
}
