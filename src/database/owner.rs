//! The owner of the state, which makes each write and starts the tidier when that is due.

use std::sync::Arc;

use super::rounds::start_if_due;
use super::state::{State, Turn};
use super::storage::Storage;
use crate::budget::Budget;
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

/// The database's handle on the state. Dropping it closes the state, even if the tidier's thread
/// still shares that.
#[derive(Default)]
pub(super) struct Owner(pub Arc<State>);

impl Owner {
    pub fn new(storage: Storage, snapshot: Snapshot) -> Self {
        let state = Arc::new(State::new(storage, snapshot));
        start_if_due(&state, &mut state.turn());
        Self(state)
    }

    /// Makes one atomic write. Queries see it only once the store has accepted it.
    pub fn write<T>(
        &self,
        budget: &Budget,
        change: impl FnOnce(&mut Transaction) -> Result<T>,
    ) -> Result<T> {
        let state = &self.0;
        let mut turn = state.turn();
        if turn.is_closed {
            let message = "the store is closed; start kronpath again";
            return Err(Error::new(ErrorKind::Io, message));
        }
        let before = state.snapshot();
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
        state.publish(&mut turn, after);
        start_if_due(state, &mut turn);
        Ok(outcome)
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        // Every acknowledged write is on the disk, so a failure here loses none.
        let _ = self.0.close();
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
        let is_overdue = record.is_none() && self.tidier.has_been_outrun;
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
