//! The oxigraph store that holds the data, of which a snapshot is the index.

use std::path::Path;
use std::sync::mpsc::{self, SyncSender};
use std::thread;

use oxigraph::model::{GraphNameRef, NamedNodeRef, NamedOrBlankNodeRef, Quad, Triple};
use oxigraph::store::{StorageError, Store};

use super::directory::{Access, Directory};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Change, Journal, Snapshot, Transaction};

/// How many writes a store in memory may lag by before writers wait for it.
const BACKLOG: usize = 4096;

pub(crate) struct Storage {
    store: Store,
    place: Place,
}

enum Place {
    /// Nothing outlasts the process, so no write need wait for the store, which is many times
    /// slower to fill than a snapshot. It follows on a thread of its own.
    Memory(SyncSender<Task>),
    Disk(Directory),
}

type Task = Box<dyn FnOnce(&Store) -> Result<()> + Send>;

impl Storage {
    pub fn in_memory() -> Result<Self> {
        let store = Store::new()?;
        let (tasks, backlog) = mpsc::sync_channel::<Task>(BACKLOG);
        let follower = store.clone();
        thread::Builder::new()
            .name("store".into())
            .spawn(move || backlog.into_iter().try_for_each(|task| task(&follower)))?;
        let place = Place::Memory(tasks);
        Ok(Self { store, place })
    }

    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let opened = Directory::open(path, access);
        let (directory, store) = opened.map_err(|error| error.in_file(path.display()))?;
        let place = Place::Disk(directory);
        Ok(Self { store, place })
    }

    pub fn is_read_only(&self) -> bool {
        matches!(&self.place, Place::Disk(directory) if directory.access == Access::ReadOnly)
    }

    /// The dataset as of now, or one of its graphs as if that were the default one.
    pub fn quads(
        &self,
        graph: Option<GraphNameRef<'_>>,
    ) -> Result<impl Iterator<Item = Result<Quad>> + use<>> {
        let quads = self.caught_up()?.quads_for_pattern(None, None, None, graph);
        let is_one_graph = graph.is_some();
        Ok(quads.map(move |quad| match is_one_graph {
            true => Ok(Triple::from(quad?).in_graph(GraphNameRef::DefaultGraph)),
            false => Ok(quad?),
        }))
    }

    /// Whether there is a graph of that name, or of any.
    pub fn has_named_graph(&self, name: Option<NamedNodeRef<'_>>) -> Result<bool> {
        let store = self.caught_up()?;
        Ok(match name {
            Some(name) => store.contains_named_graph(name)?,
            None => store.named_graphs().next().transpose()?.is_some(),
        })
    }

    /// Makes every write so far safe from a loss of power.
    pub fn flush(&self) -> Result<()> {
        match &self.place {
            Place::Disk(directory) => directory.flush(&self.store),
            Place::Memory(_) => Ok(()),
        }
    }

    pub fn backup(source: &Path, destination: &Path) -> Result<()> {
        // A read-only store would leave out the writes that a crash has left only in its log.
        let source = Self::open(source, Access::ReadWrite)?;
        Directory::backup(&source.store, destination)
            .map_err(|error| error.in_file(destination.display()))
    }

    pub(super) fn index(&self) -> Result<Snapshot> {
        let mut transaction = Transaction::new(&Snapshot::default());
        for name in self.store.named_graphs() {
            transaction.create(name?.as_ref());
        }
        for quad in &self.store {
            transaction.insert(quad?.as_ref());
        }
        Ok(transaction.snapshot())
    }

    /// Repeats a write in the store. `result` is the snapshot that came with the journal.
    pub(super) fn record(&self, result: &Snapshot, journal: Journal) -> Result<()> {
        match &self.place {
            Place::Memory(tasks) => {
                let result = result.clone();
                let task = move |store: &Store| replay(store, &result, &journal);
                send(tasks, Box::new(task))
            }
            Place::Disk(_) => replay(&self.store, result, &journal),
        }
    }

    /// The store, once it has every write so far.
    fn caught_up(&self) -> Result<&Store> {
        if let Place::Memory(tasks) = &self.place {
            let (arrive, arrival) = mpsc::channel();
            send(tasks, Box::new(move |_| arrive.send(()).map_err(stopped)))?;
            arrival.recv().map_err(stopped)?;
        }
        Ok(&self.store)
    }
}

fn replay(store: &Store, result: &Snapshot, journal: &Journal) -> Result<()> {
    let mut transaction = store.start_transaction()?;
    journal.replay(result, |change| match change {
        Change::Insert(quad) => {
            transaction.insert(&quad);
            Ok(())
        }
        Change::Remove(quad) => {
            transaction.remove(&quad);
            Ok(())
        }
        Change::Create(graph) => {
            if let Some(name) = name_of(graph.as_ref()) {
                transaction.insert_named_graph(name);
            }
            Ok(())
        }
        Change::Clear(graph) => transaction.clear_graph(&graph),
        Change::Drop(graph) => {
            name_of(graph.as_ref()).map_or(Ok(()), |name| transaction.remove_named_graph(name))
        }
    })?;
    Ok(transaction.commit()?)
}

fn name_of(graph: GraphNameRef<'_>) -> Option<NamedOrBlankNodeRef<'_>> {
    match graph {
        GraphNameRef::NamedNode(iri) => Some(iri.into()),
        GraphNameRef::BlankNode(node) => Some(node.into()),
        GraphNameRef::DefaultGraph => None,
    }
}

fn send(tasks: &SyncSender<Task>, task: Task) -> Result<()> {
    tasks.send(task).map_err(stopped)
}

fn stopped<E>(_: E) -> Error {
    Error::new(ErrorKind::Io, "the store has stopped taking writes")
}

impl From<StorageError> for Error {
    fn from(error: StorageError) -> Self {
        Self::new(ErrorKind::Io, format!("the store failed: {error}"))
    }
}
