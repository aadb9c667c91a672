//! The store, its current snapshot, and writes to both.

#[cfg_attr(not(feature = "rocksdb"), path = "no_disk.rs")]
mod disk;
mod follower;

use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};

pub(crate) use disk::Disk;
use follower::Follower;
use oxigraph::store::{StorageError, Store};

use crate::answer::Answer;
use crate::budget::{Budget, Limits};
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::SavedRules;
use crate::graph::{Delta, Snapshot, Transaction};
use crate::ingest::{self, Imports, LoadOptions};
use crate::paths::{self, PathRequest};
use crate::{memory, sparql, threads};

/// What a store on disk is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    ReadOnly,
    ReadWrite,
    /// Read and write, after creating the store if need be.
    Create,
    /// Likewise for a single write, which saves the index however small it is.
    Load,
}

/// The oxigraph store that holds the data, of which a snapshot is the index.
#[derive(Default)]
enum Storage {
    #[default]
    None,
    Memory(Follower),
    Disk(Box<Disk>),
}

/// An RDF dataset that answers SPARQL with `PATH` rules, and grammars.
///
/// Threads may share one. Writes are atomic and take turns; a query waits for none of them, and
/// sees one state of the data from its start to its last row.
#[derive(Default)]
pub struct Database {
    current: RwLock<Snapshot>,
    /// Whoever holds this has the turn to write.
    storage: Mutex<Storage>,
    is_read_only: bool,
    limits: Limits,
    saved: SavedRules,
    union_default_graph: bool,
}

impl Database {
    /// The stack that a thread needs for any query or update within the default [`Limits`].
    ///
    /// SPARQL is parsed and planned by recursion. Ordinary queries fit any thread; run those of
    /// strangers, and read their answers, on a thread with this
    /// [`stack_size`](std::thread::Builder::stack_size). Only the part in use takes memory.
    pub const STACK_BYTES: usize = threads::STACK_BYTES;

    /// An empty database in memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Opens or creates an oxigraph store on disk, and indexes it in memory.
    ///
    /// It fails without the cargo feature `rocksdb`, and while the directory is open elsewhere.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        Self::on_disk(directory.as_ref(), Access::Create)
    }

    /// Like [`Self::open`], but refuses writes, and shares the directory with other readers.
    pub fn open_read_only(directory: impl AsRef<Path>) -> Result<Self> {
        Self::on_disk(directory.as_ref(), Access::ReadOnly)
    }

    /// Sets the limits on each later request.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Sets the rules that each later request can name, in place of any that were saved before.
    #[must_use]
    pub fn with_rules(self, saved: SavedRules) -> Self {
        Self { saved, ..self }
    }

    /// The saved rules.
    pub fn rules(&self) -> &SavedRules {
        &self.saved
    }

    /// Adds the contents of a file, an archive or a directory of `.mtx` files, all or nothing.
    /// Returns the warnings.
    pub fn load(&self, path: impl AsRef<Path>, options: &LoadOptions) -> Result<Vec<String>> {
        self.load_all(&[path], options, &|_| ())
    }

    /// Starts a SPARQL query, which may have `PATH` rules.
    pub fn query(&self, text: &str) -> Result<Answer> {
        self.query_with(text, sparql::Options::default(), &self.budget())
    }

    /// Applies a SPARQL update, all or nothing.
    pub fn update(&self, text: &str) -> Result<()> {
        self.update_with(text, sparql::Options::default(), &self.budget())
            .map(drop)
    }

    /// Finds the pairs or paths that a grammar matches.
    pub fn paths(&self, request: &PathRequest) -> Result<Answer> {
        self.paths_with(request, &self.budget())
    }
}

/// What the server and the commands need besides.
impl Database {
    /// An empty database with an oxigraph store in memory.
    pub(crate) fn with_store() -> Result<Self> {
        Ok(Self {
            storage: Mutex::new(Storage::Memory(Follower::start()?)),
            ..Self::default()
        })
    }

    pub(crate) fn on_disk(directory: &Path, access: Access) -> Result<Self> {
        let mut disk = Disk::open(directory, access)?;
        let snapshot = disk.index()?;
        memory::admit_data(0)?;
        Ok(Self {
            current: RwLock::new(snapshot),
            storage: Mutex::new(Storage::Disk(Box::new(disk))),
            is_read_only: access == Access::ReadOnly,
            ..Self::default()
        })
    }

    /// The same data, with writes that stay in memory.
    pub(crate) fn without_storage(self) -> Self {
        Self {
            storage: Mutex::default(),
            is_read_only: false,
            ..self
        }
    }

    pub(crate) fn with_union_default_graph(self, union_default_graph: bool) -> Self {
        Self {
            union_default_graph,
            ..self
        }
    }

    pub(crate) fn union_default_graph(&self) -> bool {
        self.union_default_graph
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Makes every write safe from a loss of power, if the data is on disk. No other can follow.
    pub(crate) fn close(&self) -> Result<()> {
        match &mut *self.write_turn() {
            Storage::Disk(disk) => disk.close(),
            _ => Ok(()),
        }
    }

    /// Starts the clock of a request.
    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.limits.clone())
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        let current = self.current.read();
        current.unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn query_with(
        &self,
        text: &str,
        options: sparql::Options,
        budget: &Budget,
    ) -> Result<Answer> {
        let options = self.completed(options);
        sparql::query(&self.snapshot(), text, &options, budget)
    }

    pub(crate) fn update_with(
        &self,
        text: &str,
        options: sparql::Options,
        budget: &Budget,
    ) -> Result<Vec<String>> {
        let options = self.completed(options);
        self.write(budget, |transaction| {
            sparql::update(transaction, text, &options, budget)
        })
    }

    pub(crate) fn paths_with(&self, request: &PathRequest, budget: &Budget) -> Result<Answer> {
        paths::answer(
            &self.snapshot(),
            request,
            &self.saved.rules,
            self.union_default_graph,
            budget,
        )
    }

    /// Loads files in one write, telling `progress` of the bytes read.
    pub(crate) fn load_all(
        &self,
        paths: &[impl AsRef<Path>],
        options: &LoadOptions,
        progress: &dyn Fn(u64),
    ) -> Result<Vec<String>> {
        let budget = Budget::untimed(&self.limits);
        self.write(&budget, |transaction| {
            let (mut warnings, mut imports) = (Vec::new(), Imports::default());
            for path in paths {
                let said = ingest::read_path(
                    path.as_ref(),
                    options,
                    &budget,
                    progress,
                    &mut |statement| {
                        imports.note(statement);
                        transaction.add(statement)
                    },
                );
                warnings.extend(said?);
            }
            warnings.extend(imports.warnings(transaction)?);
            Ok(warnings)
        })
    }

    /// Makes one atomic write. It shows only once the store has taken it.
    pub(crate) fn write<T>(
        &self,
        budget: &Budget,
        change: impl FnOnce(&mut Transaction) -> Result<T>,
    ) -> Result<T> {
        if self.is_read_only {
            let message = "the database is read-only (--read-only)";
            return Err(Error::new(ErrorKind::NotAllowed, message));
        }
        let mut storage = self.write_turn();
        let before = self.snapshot();
        let mut transaction = Transaction::new(&before, budget);
        let written = change(&mut transaction)
            .and_then(|outcome| Ok((outcome, storage.commit(transaction, &before, budget)?)));
        let (outcome, after) = written.inspect_err(|error| {
            // The data has a better claim to the memory.
            if error.kind() == ErrorKind::OutOfMemory {
                before.forget_merges();
            }
        })?;
        // As `before` is freed later, readers need not wait for that.
        *self.current.write().unwrap_or_else(PoisonError::into_inner) = after;
        Ok(outcome)
    }

    /// The options of a request, with those that hold for all.
    fn completed(&self, options: sparql::Options) -> sparql::Options {
        sparql::Options {
            union_default_graph: options.union_default_graph || self.union_default_graph,
            saved: self.saved.rules.clone(),
            ..options
        }
    }

    /// A writer that panicked has published nothing, so a poisoned lock guards sound data.
    fn write_turn(&self) -> MutexGuard<'_, Storage> {
        self.storage.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Storage {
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
        let delta = (!matches!(self, Self::None)).then(move || transaction.into_delta());
        let is_compacted = after.compact();
        match (self, delta) {
            (Self::Memory(follower), Some(delta)) if delta.len() > 0 || is_compacted => {
                follower.record(delta, &after, is_compacted, budget)?;
            }
            (Self::Disk(disk), Some(delta)) if delta.len() > 0 => {
                disk.record(&delta, [before, &after], budget)?;
            }
            _ => {}
        }
        Ok(after)
    }
}

/// Changes a store in one of its transactions.
fn apply(delta: &Delta, store: &Store) -> Result<(), StorageError> {
    let mut transaction = store.start_transaction()?;
    // The store's own way to empty a graph takes quadratic time, so the quads go first.
    delta.removed().for_each(|quad| transaction.remove(&quad));
    (delta.dropped()).try_for_each(|name| transaction.remove_named_graph(&name))?;
    (delta.created_empty()).for_each(|name| transaction.insert_named_graph(&name));
    delta.inserted().for_each(|quad| transaction.insert(&quad));
    transaction.commit()
}

impl From<StorageError> for Error {
    fn from(error: StorageError) -> Self {
        let cause = error.to_string();
        // These are the texts of oxigraph and RocksDB, which have no codes for them.
        let meaning = if cause.contains("invalid type id") || cause.contains("rdf-12") {
            "the store holds a term of RDF 1.2, a triple term or a text with a direction, which \
             kronpath cannot read; delete those with the program that wrote them"
        } else if cause.contains("While lock file") || cause.contains("lock hold by") {
            "the store is in use by another program; stop that first"
        } else if matches!(error, StorageError::Corruption(_)) {
            "the store is damaged; restore it from a backup"
        } else {
            "the store failed"
        };
        Self::new(ErrorKind::Io, format!("{meaning}: {cause}"))
    }
}
