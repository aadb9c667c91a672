//! The current snapshot, and the *turn*: the lock that a writer holds while it replaces the
//! snapshot.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, RwLock, TryLockError};

use super::storage::Storage;
use super::tidier::Tidier;
use crate::budget::{Budget, GLANCE};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Record, Snapshot, Transaction};
use crate::mapped::guarded;
use crate::memory;

/// A write is *small* if its record is at most the index file's size divided by this, clamped to
/// the two bounds below. A larger record would take longer to replay than the file takes to write.
const RECORD_SHARE: usize = 256;
const SMALL_RECORD_BYTES: usize = 1 << 20;
const MOST_RECORD_BYTES: usize = 1 << 28;

/// A lower bound on the bytes that a record takes for each quad that it adds.
const LEAST_QUAD_BYTES: usize = 16;

/// A write tidies the snapshot itself if that copies at most this many edges and terms more than
/// the write has changed. Anything larger is left to the tidier.
const QUICK_TIDYING: usize = 1 << 14;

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
    is_closed: bool,
}

/// The database's handle on the state. Dropping it closes the state, even if the tidier's thread
/// still shares that.
#[derive(Default)]
pub(super) struct Owner(pub Arc<State>);

impl Owner {
    pub fn new(storage: Storage, snapshot: Snapshot) -> Self {
        let turn = Turn {
            storage,
            ..Turn::default()
        };
        let state = Arc::new(State {
            current: snapshot.into(),
            turn: turn.into(),
        });
        Tidier::start_if_due(&state, &mut state.turn());
        Self(state)
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        // Every acknowledged write is on the disk, so a failure here loses none.
        let _ = self.0.close();
    }
}

impl State {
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

    /// Makes one atomic write. Queries see it only once the store has accepted it.
    pub fn write<T>(
        self: &Arc<Self>,
        budget: &Budget,
        change: impl FnOnce(&mut Transaction) -> Result<T>,
    ) -> Result<T> {
        let mut turn = self.turn();
        if turn.is_closed {
            let message = "the store is closed; start kronpath again";
            return Err(Error::new(ErrorKind::Io, message));
        }
        let before = self.snapshot();
        let written = guarded(|| {
            before.check_file()?;
            let mut transaction = Transaction::new(&before, budget);
            let outcome = change(&mut transaction)?;
            Ok((outcome, turn.commit(transaction, &before, budget)?))
        });
        let (outcome, after) = written.inspect_err(|error| {
            // The merged graphs are only a cache, so give their memory to the data.
            if error.kind() == ErrorKind::OutOfMemory {
                before.forget_merges();
            }
        })?;
        self.publish(&mut turn, after);
        Tidier::start_if_due(self, &mut turn);
        Ok(outcome)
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

impl Turn {
    /// Stores a write, and returns the snapshot to publish.
    fn commit(
        &mut self,
        mut transaction: Transaction,
        before: &Snapshot,
        budget: &Budget,
    ) -> Result<Snapshot> {
        let mut after = transaction.snapshot()?;
        if transaction.has_grown() {
            memory::admit_data(0)?;
        }
        budget.check()?;
        before.check_file()?;
        if after.revision() == before.revision() {
            return Ok(after);
        }
        let added = transaction.added();
        let most_bytes =
            (before.mapped_bytes() / RECORD_SHARE).clamp(SMALL_RECORD_BYTES, MOST_RECORD_BYTES);
        let wants_record = (self.storage.journalled().is_some() || self.tidier.is_at_work())
            && added <= most_bytes / LEAST_QUAD_BYTES;
        let wants_delta =
            (self.storage.store_quads()).is_some_and(|most| after.quad_count() <= most);
        let delta = (wants_record || wants_delta).then(move || transaction.into_delta());
        let record =
            (delta.as_ref().filter(|_| wants_record)).and_then(|it| Record::of(it, most_bytes));

        let changes = added + before.quad_count().saturating_sub(after.quad_count());
        let untidiness = after.untidiness();
        // Each large write cancels the tidier's round, so a stream of them would starve it.
        let is_overdue = record.is_none() && self.tidier.has_been_outrun();
        let is_quick = untidiness <= QUICK_TIDYING + changes;
        let is_compacted = untidiness > 0 && (is_quick || is_overdue) && after.tidy();

        match (&mut self.storage, delta, &record) {
            (Storage::Memory(follower), delta, _) => {
                follower.record(delta, &after, is_compacted, budget)?
            }
            (Storage::Oxigraph(disk), Some(delta), _) if delta.len() > 0 => {
                disk.record(&delta, [before, &after], budget)?;
            }
            (Storage::Journalled(store), _, Some(record)) if !record.is_empty() => {
                // This append starts with a checkpoint of its own, which makes the tidier's one
                // stale.
                if !store.is_sound() {
                    self.tidier.note(None);
                }
                store.append(record, before, budget)?;
            }
            (Storage::Journalled(store), _, None) => {
                self.tidier.note(None);
                after = store.rewrite(&after, budget)?;
            }
            // Tidying takes long, and a client that has cancelled meanwhile expects no change.
            (Storage::None, ..) => budget.check_failure()?,
            _ => {}
        }
        self.tidier.note(record);
        Ok(after)
    }
}
