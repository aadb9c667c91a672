//! What the writers and the tidier's thread tell each other, under the write lock.

use std::thread::JoinHandle;

use crate::budget::Budget;
use crate::graph::Record;
use crate::memory::Charge;

#[derive(Default)]
pub(super) struct Tidier {
    pub thread: Option<JoinHandle<()>>,
    pub round: Option<Round>,
    /// Whether a large write cancelled the last round.
    pub has_been_outrun: bool,
    /// After a round has failed, the next waits for a later revision than this.
    pub failed_at: Option<u64>,
    pub is_stopped: bool,
}

pub(super) struct Round {
    /// Cancelling this budget ends the round.
    pub budget: Budget,
    /// The records of the writes since the round began.
    pub backlog: Vec<Record>,
    pub charge: Charge,
}

impl Tidier {
    pub fn is_running(&self) -> bool {
        (self.thread.as_ref()).is_some_and(|it| !it.is_finished())
    }

    /// Whether a round is under way, in which case the tidier has to be told of each write.
    pub fn is_at_work(&self) -> bool {
        self.round.is_some()
    }

    /// Tells the tidier of a write. A large write has no record, and cancels the round.
    pub fn note(&mut self, record: Option<Record>) {
        match (&mut self.round, record) {
            (Some(round), Some(record)) if !record.is_empty() => {
                round.charge.set(round.charge.bytes() + record.0.capacity());
                round.backlog.push(record);
            }
            (Some(round), None) => {
                round.budget.cancel();
                (self.round, self.has_been_outrun) = (None, true);
            }
            _ => {}
        }
    }

    /// Ends the round and all later ones, and returns the thread if it may still run.
    pub fn stop(&mut self) -> Option<JoinHandle<()>> {
        self.note(None);
        self.is_stopped = true;
        self.thread.take().inspect(|it| it.thread().unpark())
    }
}
