//! The store, its current snapshot, and writes to both.

mod directory;
mod storage;

use std::path::Path;
use std::sync::{Mutex, PoisonError, RwLock};

pub(crate) use directory::Access;
pub(crate) use storage::Storage;

use crate::answer::Answer;
use crate::budget::{Budget, Limits};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Snapshot, Transaction};
use crate::ingest::{self, LoadOptions, Sink};
use crate::paths::{self, PathRequest};
use crate::sparql;

/// An RDF dataset that answers SPARQL with `PATH` rules, and grammars.
///
/// Threads may share one. Writes are atomic and take turns; a query waits for none of them, and
/// sees one state of the data from its start to its last row.
#[derive(Default)]
pub struct Database {
    current: RwLock<Snapshot>,
    write_turn: Mutex<()>,
    storage: Option<Storage>,
    limits: Limits,
    union_default_graph: bool,
}

impl Database {
    /// The stack that a thread needs for any query or update within the default [`Limits`].
    ///
    /// SPARQL is parsed and planned by recursion. Ordinary queries fit any thread; run those of
    /// strangers, and read their answers, on a thread with this
    /// [`stack_size`](std::thread::Builder::stack_size). Only the part in use takes memory.
    pub const STACK_BYTES: usize = sparql::STACK_BYTES;

    /// An empty database in memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Opens or creates an oxigraph store on disk, and indexes it in memory.
    ///
    /// It fails without the cargo feature `rocksdb`, and while the directory is open elsewhere.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        Self::on(Storage::open(directory.as_ref(), Access::Create)?)
    }

    /// Like [`Self::open`], but refuses writes, and shares the directory with other readers.
    pub fn open_read_only(directory: impl AsRef<Path>) -> Result<Self> {
        Self::on(Storage::open(directory.as_ref(), Access::ReadOnly)?)
    }

    /// Sets the limits on each later request.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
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
    }

    /// Finds the pairs or paths that a grammar matches.
    pub fn paths(&self, request: &PathRequest) -> Result<Answer> {
        self.paths_with(request, &self.budget())
    }
}

/// What the server and the commands need besides.
impl Database {
    pub(crate) fn on(storage: Storage) -> Result<Self> {
        Ok(Self {
            current: RwLock::new(storage.index()?),
            storage: Some(storage),
            ..Self::default()
        })
    }

    /// The same data, with writes that stay in memory.
    pub(crate) fn without_storage(self) -> Self {
        Self {
            storage: None,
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

    /// Makes every write so far safe from a loss of power, if the data is on disk.
    pub(crate) fn flush(&self) -> Result<()> {
        self.storage.as_ref().map_or(Ok(()), Storage::flush)
    }

    /// Starts the clock of a request.
    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.limits.clone())
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        let current = self.current.read();
        current.unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The triples of all graphs together.
    pub(crate) fn triple_count(&self) -> usize {
        let snapshot = self.snapshot();
        snapshot.graphs().map(|(_, graph)| graph.edge_count()).sum()
    }

    pub(crate) fn query_with(
        &self,
        text: &str,
        mut options: sparql::Options,
        budget: &Budget,
    ) -> Result<Answer> {
        options.union_default_graph |= self.union_default_graph;
        sparql::query(&self.snapshot(), text, &options, budget)
    }

    pub(crate) fn update_with(
        &self,
        text: &str,
        mut options: sparql::Options,
        budget: &Budget,
    ) -> Result<()> {
        options.union_default_graph |= self.union_default_graph;
        self.write(|transaction| {
            sparql::update(transaction, text, &options, budget)?;
            budget.check()
        })
    }

    pub(crate) fn paths_with(&self, request: &PathRequest, budget: &Budget) -> Result<Answer> {
        paths::answer(&self.snapshot(), request, self.union_default_graph, budget)
    }

    /// Loads files in one write, telling `progress` of the bytes read.
    pub(crate) fn load_all(
        &self,
        paths: &[impl AsRef<Path>],
        options: &LoadOptions,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<Vec<String>> {
        self.write(|transaction| {
            let mut warnings = Vec::new();
            for path in paths {
                let sink = Sink {
                    quad: &mut |quad| transaction.insert(quad),
                    progress,
                };
                warnings.extend(ingest::read_path(
                    path.as_ref(),
                    options,
                    &self.limits,
                    sink,
                )?);
            }
            Ok(warnings)
        })
    }

    /// Makes one atomic write. It shows only once the store has taken it.
    pub(crate) fn write<T>(&self, change: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        if self.storage.as_ref().is_some_and(Storage::is_read_only) {
            let message = "the database is read-only (--read-only)";
            return Err(Error::new(ErrorKind::NotAllowed, message));
        }
        // A writer that panicked has published nothing, so a poisoned lock guards sound data.
        let turn = self.write_turn.lock();
        let _turn = turn.unwrap_or_else(PoisonError::into_inner);
        let mut transaction = Transaction::new(&self.snapshot());
        let outcome = change(&mut transaction)?;
        let (snapshot, journal) = transaction.finish();
        if let Some(storage) = &self.storage {
            storage.record(&snapshot, journal)?;
        }
        let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
        let _previous = std::mem::replace(&mut *current, snapshot);
        // Readers need not wait while the previous snapshot is freed.
        drop(current);
        Ok(outcome)
    }
}
