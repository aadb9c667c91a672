//! A store on disk: all that depends on the cargo feature `rocksdb`.
//!
//! Its [`directory`] is a plain oxigraph store. A write reaches it in one atomic step, by the
//! cheapest [`Way`]. The [`saved_index`] beside it spares reading every quad at the next start.

mod bulk;
mod directory;
mod failure;
mod saved_index;

use std::path::Path;

use oxigraph::model::{GraphNameRef, Quad, Term};
use oxigraph::store::Store;

use super::Access;
use super::directory::prepare_backup;
use super::oxigraph_store::apply;
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Delta, Snapshot, Transaction, is_untagged, normalised};
use crate::memory::{self, Charge, Part};
use directory::{Directory, Successor};
use failure::Failure;
use saved_index::SavedIndex;

/// Below this many changes, a transaction is quicker than writing and syncing SST files.
const BULK_CHANGES: usize = 20_000;

/// One change in a transaction costs as much as this many quads in a bulk load.
const TRANSACTION_COST: usize = 12;

/// The memory that a change takes while it is committed, and then until RocksDB flushes it.
const COMMITTING_BYTES: usize = 1500;
const UNFLUSHED_BYTES: usize = 700;

/// The store is flushed when its memtables pass this size. RocksDB would let them grow to
/// gigabytes, and replay all that from its write-ahead log after a crash.
const MOST_UNFLUSHED_BYTES: usize = 64 << 20;

/// A bulk write that changes at least one quad in this many also saves the index, which costs
/// little compared with the write.
const SAVED_SHARE: usize = 16;

pub(crate) struct Disk {
    /// `None` once the store is closed, or has failed to reopen.
    store: Option<Store>,
    directory: Directory,
    access: Access,
    saved: SavedIndex,
    /// The data that the store holds, if it has been written to since it was opened.
    written: Option<Snapshot>,
    unflushed: Charge,
    /// The last I/O failure. After one, RocksDB refuses every write until it is reopened.
    failure: Option<Failure>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    /// A transaction, which is held in memory whole and writes each quad to three or six indexes.
    Transaction,
    /// SST files that are ingested together. They can only add quads.
    Bulk,
    /// One range deletion, which oxigraph offers only for the default graph.
    ClearDefaultGraph,
    /// A bulk load of all that remains into a new store, which takes the place of the old.
    Rewrite,
}

impl Disk {
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let open = || {
            let directory = Directory::open(path, access)?;
            let stamp = SavedIndex::stamp(directory.path());
            let store = directory.open_store()?;
            Ok(Self {
                saved: SavedIndex::new(directory.path(), stamp, &store, access),
                store: Some(store),
                directory,
                access,
                written: None,
                failure: None,
                unflushed: Charge::new(Part::Store, 0),
            })
        };
        open().map_err(|error: Error| error.in_file(path.display()))
    }

    pub fn store(&self) -> Result<&Store> {
        let closed = || Error::new(ErrorKind::Io, "the store is closed; start kronpath again");
        self.store.as_ref().ok_or_else(closed)
    }

    /// Copies the store to a new directory. The store has to be open for writing, or the copy lacks
    /// the writes that a crash left in the write-ahead log.
    pub fn backup(&self, destination: &Path) -> Result<()> {
        let copy = || {
            prepare_backup(destination)?;
            Ok(self.store()?.backup(std::path::absolute(destination)?)?)
        };
        copy().map_err(|error: Error| error.in_file(destination.display()))
    }

    pub(super) fn index(&mut self) -> Result<Snapshot> {
        let budget = Budget::default();
        if let Some(snapshot) = self.saved.read() {
            return Ok(snapshot);
        }
        let store = self.store()?;
        let mut transaction = Transaction::new(&Snapshot::default(), &budget);
        for name in store.named_graphs() {
            transaction.create(name?.as_ref())?;
        }
        let mut untagged = Vec::new();
        for quad in store {
            let quad = quad?;
            transaction.insert(quad.as_ref())?;
            if matches!(&quad.object, Term::Literal(object) if is_untagged(object.as_ref())) {
                untagged.push(quad);
            }
        }
        let snapshot = transaction.snapshot()?;
        if self.access != Access::ReadOnly {
            self.normalise(untagged)?;
            self.saved.save(&snapshot);
        }
        Ok(snapshot)
    }

    /// Rewrites these quads with their objects normalised as in the index, so that a write can
    /// delete them.
    fn normalise(&mut self, quads: Vec<Quad>) -> Result<()> {
        if quads.is_empty() {
            return Ok(());
        }
        let mut transaction = self.store()?.start_transaction()?;
        for mut quad in quads {
            transaction.remove(&quad);
            quad.object = normalised(quad.object);
            transaction.insert(&quad);
        }
        transaction.commit()?;
        self.flush()
    }

    /// Stores the write that led from one snapshot to the other, in full or not at all.
    pub(super) fn record(
        &mut self,
        delta: &Delta,
        [before, after]: [&Snapshot; 2],
        budget: &Budget,
    ) -> Result<()> {
        self.recover()?;
        self.write(delta, after, budget).inspect_err(|error| {
            if error.kind() == ErrorKind::Io {
                self.failure = Some(Failure::of_write(delta, before));
            }
        })
    }

    /// Reopens the store after a failure, and rolls back the failed write if the store has kept it.
    fn recover(&mut self) -> Result<()> {
        let Some(failure) = self.failure.take() else {
            return Ok(());
        };
        let mut reopen = || {
            self.store = None;
            self.unflushed.set(0);
            self.store = Some(self.directory.open_store()?);
            if failure.was_kept(self.store()?)? {
                self.saved.discard();
                self.rewrite(&failure.acknowledged, &Budget::default())?;
            }
            self.saved.renew();
            Ok(())
        };
        reopen().inspect_err(|_| self.failure = Some(failure))
    }

    fn write(&mut self, delta: &Delta, after: &Snapshot, budget: &Budget) -> Result<()> {
        let (way, changes) = (Way::of(delta, after), delta.len());
        let is_large = changes >= BULK_CHANGES && changes * SAVED_SHARE >= after.quad_count();
        let saves = is_large || self.access == Access::Load;
        if saves {
            // The saved index will hold the earlier writes, so the store must not lose them in a
            // power cut.
            self.flush()?;
        }
        self.saved.prepare(delta, saves.then_some(after))?;
        let store = self.store()?;
        match way {
            Way::Transaction => {
                let _committing = Charge::new(Part::Writes, changes * COMMITTING_BYTES);
                apply(delta, store)?;
                let bytes = changes * UNFLUSHED_BYTES + delta.inserted_text_bytes();
                self.unflushed.set(self.unflushed.bytes() + bytes);
            }
            Way::Bulk => bulk::load(store, delta.inserted(), budget)?,
            Way::ClearDefaultGraph => store.clear_graph(GraphNameRef::DefaultGraph)?,
            Way::Rewrite => self.rewrite(after, budget)?,
        }
        self.saved.commit(way == Way::Rewrite);
        self.written = Some(after.clone());
        let share = memory::limit().map_or(usize::MAX, |limit| limit / 16);
        if self.unflushed.bytes() > MOST_UNFLUSHED_BYTES.min(share) && self.flush().is_err() {
            // This write is safe in the write-ahead log. If the disk is failing, the next write
            // reports it.
            self.failure = Some(Failure::of_flush(after));
        }
        Ok(())
    }

    /// Makes every write safe from a loss of power, and saves the index.
    pub(super) fn close(&mut self) -> Result<()> {
        self.recover()?;
        let Some(snapshot) = self.written.take() else {
            self.store = None;
            return Ok(());
        };
        self.flush()?;
        self.store = None;
        if self.access != Access::Load {
            // Reopening starts a new manifest, which invalidates any stamp copied while the store
            // was open.
            drop(self.directory.open_store()?);
        }
        self.saved.save(&snapshot);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        self.store()?.flush()?;
        self.unflushed.set(0);
        Ok(())
    }

    fn rewrite(&mut self, after: &Snapshot, budget: &Budget) -> Result<()> {
        // Close the store, or RocksDB would go on compacting files that are about to be deleted.
        self.store = None;
        self.unflushed.set(0);
        let successor = self.directory.successor(|store| {
            (after.empty_graphs()).try_for_each(|name| store.insert_named_graph(&name))?;
            bulk::load(store, after.quads(), budget)
        });
        // After a failed move nobody knows which data the store has, so it stays closed for now.
        let outcome = successor.map(Successor::take_over);
        if let Ok(Err(error)) = outcome {
            return Err(error);
        }
        self.store = Some(self.directory.open_store()?);
        outcome.flatten().inspect_err(|_| self.saved.renew())
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        // Every write is in the store's write-ahead log, so a failure here loses none.
        let _ = self.close();
    }
}

impl Way {
    fn of(delta: &Delta, after: &Snapshot) -> Self {
        let changes = delta.len();
        let is_cleared = after.default_graph().edge_count() == 0;
        let bytes = changes * COMMITTING_BYTES;
        if changes < BULK_CHANGES {
            Self::Transaction
        } else if delta.removed_count() == 0
            && delta.dropped().chain(delta.created_empty()).count() == 0
        {
            Self::Bulk
        } else if is_cleared
            && after.quad_count() > changes
            && delta.graphs.iter().all(|graph| graph.id.is_none())
        {
            Self::ClearDefaultGraph
        } else if changes * TRANSACTION_COST < after.quad_count()
            && memory::admit(bytes, bytes).is_ok()
        {
            Self::Transaction
        } else {
            Self::Rewrite
        }
    }
}

#[cfg(test)]
mod tests {
    use oxigraph::model::{NamedNodeRef, QuadRef};

    use super::*;

    #[test]
    fn a_failed_write_that_the_store_has_kept_is_taken_back() {
        let (directory, budget) = (tempfile::tempdir().unwrap(), Budget::default());
        let mut disk = Disk::open(directory.path(), Access::Create).unwrap();
        let insert = |before: &Snapshot, name| {
            let (mut transaction, iri) = (
                Transaction::new(before, &budget),
                NamedNodeRef::new(name).unwrap(),
            );
            transaction
                .insert(QuadRef::new(iri, iri, iri, iri))
                .unwrap();
            (transaction.snapshot().unwrap(), transaction.into_delta())
        };
        let empty = disk.index().unwrap();
        let (acknowledged, delta) = insert(&empty, "e:acknowledged");
        disk.record(&delta, [&empty, &acknowledged], &budget)
            .unwrap();
        let (after, delta) = insert(&acknowledged, "e:failed");
        disk.record(&delta, [&acknowledged, &after], &budget)
            .unwrap();
        (disk.failure, disk.written) = (Some(Failure::of_write(&delta, &acknowledged)), None);
        drop(disk);

        let mut disk = Disk::open(directory.path(), Access::ReadOnly).unwrap();
        let stored: Result<Vec<_>, _> = disk.store().unwrap().iter().collect();
        assert_eq!(stored.unwrap(), Vec::from_iter(acknowledged.quads()));
        assert!(disk.index().unwrap().quads().eq(acknowledged.quads()));
    }
}
