//! The current snapshot, and the *turn*: the lock that a writer holds while it replaces the
//! snapshot.

use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, TryLockError};

use super::storage::Storage;
use super::tidier::Tidier;
use crate::budget::{Budget, GLANCE};
use crate::error::Result;
use crate::graph::Snapshot;
use crate::mapped::guarded;

/// What a database shares with its [`Tidier`].
#[derive(Default)]
pub(super) struct State {
    current: RwLock<Snapshot>,
    turn: Mutex<Turn>,
}

/// The state that the write lock guards.
#[derive(Default)]
pub(super) struct Turn {
    pub storage: Storage,
    pub tidier: Tidier,
    pub is_closed: bool,
}

impl State {
    pub fn new(storage: Storage, snapshot: Snapshot) -> Self {
        let turn = Turn {
            storage,
            ..Turn::default()
        };
        Self {
            current: snapshot.into(),
            turn: turn.into(),
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        let current = self.current.read();
        current.unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Makes `snapshot` the current one. Returns the old one, so that readers need not wait while
    /// it is freed.
    pub fn publish(&self, _: &mut Turn, snapshot: Snapshot) -> Snapshot {
        let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut current, snapshot)
    }

    /// Takes the write lock. A writer that panicked has published nothing, so poisoning is ignored.
    pub fn turn(&self) -> MutexGuard<'_, Turn> {
        self.turn.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the turn only as long as the budget lasts.
    pub fn turn_within(&self, budget: &Budget) -> Result<MutexGuard<'_, Turn>> {
        loop {
            match self.turn.try_lock() {
                Ok(turn) => return Ok(turn),
                Err(TryLockError::Poisoned(turn)) => return Ok(turn.into_inner()),
                Err(TryLockError::WouldBlock) => std::thread::sleep(GLANCE / 50),
            }
            budget.check()?;
        }
    }

    /// Makes every write safe from a loss of power, and lets go of the store. No write can follow.
    pub fn close(&self) -> Result<()> {
        let tidying = {
            let mut turn = self.turn();
            turn.is_closed = true;
            turn.tidier
                .stop()
                .filter(|_| turn.storage.journalled().is_some())
        };
        // The tidier may be writing in the directory, which another process may be about to open.
        let _ = tidying.map(std::thread::JoinHandle::join);
        let mut storage = std::mem::take(&mut self.turn().storage);
        guarded(|| storage.close(self.snapshot()))
    }
}
