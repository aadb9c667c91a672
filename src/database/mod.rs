//! The store, its current snapshot, and writes to both.

mod directory;
#[cfg_attr(not(feature = "rocksdb"), path = "no_disk.rs")]
mod disk;
mod follower;
mod journalled;
mod owner;
mod oxigraph_store;
mod request;
mod rounds;
mod save;
mod state;
mod stock;
mod storage;
#[cfg(test)]
mod tests;
mod tidier;

use std::path::Path;
use std::sync::Arc;

pub(crate) use directory::{Access, StoreFormat};
pub(crate) use disk::Disk;
use follower::Follower;
use owner::Owner;
pub use request::{Request, Source};
use storage::Storage;
pub(crate) use storage::backup;

use crate::answer::Answer;
use crate::budget::{Budget, Limits};
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::{Data, Environment, SavedRules};
use crate::graph::{Snapshot, Transaction};
use crate::ingest::{LoadOptions, Loader, Names};
use crate::mapped::guarded;
use crate::paths::{PathRequest, PreparedPaths};
use crate::{memory, sparql, threads};

/// An RDF dataset that answers SPARQL with `PATH` rules, and grammars.
///
/// Threads may share one. Writes are atomic and take turns; a query waits for none of them, and
/// sees one state of the data from its start to its last row.
#[derive(Default)]
pub struct Database {
    state: Owner,
    /// The most quads for which the data is also kept in an oxigraph store, or `None` if it never is.
    store_quads: Option<usize>,
    is_read_only: bool,
    limits: Limits,
    saved: SavedRules,
    prefixes: Arc<[(String, String)]>,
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

    /// Opens the store in a directory, or creates one. It fails while the store is open elsewhere.
    ///
    /// A new store is an index file and a journal, in which a write that has returned survives a loss
    /// of power. With the cargo feature `rocksdb` it is a plain oxigraph store, and both kinds open.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        Self::on_disk(directory.as_ref(), Access::Create, StoreFormat::USUAL)
    }

    /// Like [`Self::open`], but refuses writes, and shares the directory with other readers.
    pub fn open_read_only(directory: impl AsRef<Path>) -> Result<Self> {
        Self::on_disk(directory.as_ref(), Access::ReadOnly, StoreFormat::USUAL)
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

    /// Declares prefixes for each later request, each as its name and its namespace (`--prefix`).
    #[must_use]
    pub fn with_prefixes(self, prefixes: impl IntoIterator<Item = (String, String)>) -> Self {
        let prefixes = prefixes.into_iter().collect();
        Self { prefixes, ..self }
    }

    /// Reads rules for [`Self::with_rules`] from some texts, each after its name for messages. Unlike
    /// [`SavedRules::parse`], it knows the prefixes and the CURIEs of this database.
    pub fn parse_rules(&self, texts: &[(String, String)]) -> Result<SavedRules> {
        let environment = self.environment(&self.checked_snapshot()?);
        guarded(|| SavedRules::of_files(texts, &environment, &self.limits))
    }

    /// Translates between nodes and their plain names, for the current state of the data.
    pub fn names(&self) -> Result<Names> {
        Ok(Names::new(self.checked_snapshot()?, self.prefixes.clone()))
    }

    /// The saved rules.
    pub fn rules(&self) -> &SavedRules {
        &self.saved
    }

    /// Adds the contents of a file, an archive or a directory of `.mtx` files, all or nothing.
    /// Returns the warnings.
    ///
    /// An [index file](Self::save) that is the first data of a database is mapped, and not read.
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

/// The methods that only the server and the command line need.
impl Database {
    /// An empty database whose data is also in an oxigraph store, while it has at most this many quads.
    pub(crate) fn with_store(most_quads: usize) -> Result<Self> {
        let storage = Storage::Memory(Follower::start(most_quads)?);
        Ok(Self::with_storage(storage, Snapshot::default()))
    }

    /// Opens the store in a directory. `format` applies only if a new store is created.
    pub(crate) fn on_disk(directory: &Path, access: Access, format: StoreFormat) -> Result<Self> {
        let (storage, snapshot) = Storage::open(directory, access, format)?;
        memory::admit_data(0)?;
        Ok(Self {
            is_read_only: access == Access::ReadOnly,
            ..Self::with_storage(storage, snapshot)
        })
    }

    /// A database that starts with the data of a store, and keeps its own writes in memory.
    pub(crate) fn copy_of(directory: &Path) -> Result<Self> {
        let snapshot = Self::open_read_only(directory)?.snapshot();
        Ok(Self::with_storage(Storage::None, snapshot))
    }

    fn with_storage(storage: Storage, snapshot: Snapshot) -> Self {
        Self {
            store_quads: storage.store_quads(),
            state: Owner::new(storage, snapshot),
            ..Self::default()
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

    /// Makes every write safe from a loss of power, if the data is on disk. Later writes are refused.
    pub(crate) fn close(&self) -> Result<()> {
        self.state.0.close()
    }

    /// Starts the clock of a request.
    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.limits.clone())
    }

    pub(crate) fn snapshot(&self) -> Snapshot {
        self.state.0.snapshot()
    }

    /// The current snapshot, or an error if the file that it maps has been changed in place.
    pub(crate) fn checked_snapshot(&self) -> Result<Snapshot> {
        let snapshot = self.snapshot();
        snapshot.check_file().map(|()| snapshot)
    }

    pub(crate) fn query_with(
        &self,
        text: &str,
        options: sparql::Options,
        budget: &Budget,
    ) -> Result<Answer> {
        let snapshot = self.checked_snapshot()?;
        let options = self.completed(options, &snapshot);
        guarded(|| sparql::query(&snapshot, text, &options, budget))
    }

    pub(crate) fn update_with(
        &self,
        text: &str,
        options: sparql::Options,
        budget: &Budget,
    ) -> Result<Vec<String>> {
        self.write(budget, |transaction| {
            let options = self.completed(options, &transaction.snapshot()?);
            sparql::update(transaction, text, &options, budget)
        })
    }

    pub(crate) fn paths_with(&self, request: &PathRequest, budget: &Budget) -> Result<Answer> {
        guarded(|| self.prepare(request, budget)?.answer(budget))
    }

    fn prepare(&self, request: &PathRequest, budget: &Budget) -> Result<PreparedPaths> {
        let (snapshot, is_union) = (self.checked_snapshot()?, self.union_default_graph);
        let environment = self.environment(&snapshot);
        guarded(|| {
            PreparedPaths::new(
                snapshot,
                request,
                &self.saved,
                &environment,
                is_union,
                budget,
            )
        })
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
            let mut loader = Loader::new(transaction, &budget);
            (paths.iter())
                .try_for_each(|path| loader.read_path(path.as_ref(), options, progress))?;
            Ok(loader.finish()?.warnings)
        })
    }

    /// Makes one atomic write. Queries see it only once the store has accepted it.
    pub(crate) fn write<T>(
        &self,
        budget: &Budget,
        change: impl FnOnce(&mut Transaction) -> Result<T>,
    ) -> Result<T> {
        if self.is_read_only {
            let message = "the database is read-only (--read-only)";
            return Err(Error::new(ErrorKind::NotAllowed, message));
        }
        self.state.write(budget, change)
    }

    pub(crate) fn prefixes(&self) -> &[(String, String)] {
        &self.prefixes
    }

    pub(crate) fn environment(&self, snapshot: &Snapshot) -> Environment {
        Environment {
            prefixes: self.prefixes.clone(),
            data: Data::Loaded(snapshot.clone().into()),
        }
    }

    /// Completes the options of a request with the settings of the database.
    fn completed(&self, options: sparql::Options, snapshot: &Snapshot) -> sparql::Options {
        sparql::Options {
            union_default_graph: options.union_default_graph || self.union_default_graph,
            saved: self.saved.clone(),
            environment: self.environment(snapshot),
            ..options
        }
    }
}
