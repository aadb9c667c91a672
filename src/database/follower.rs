//! The oxigraph store in memory.
//!
//! Nothing in it outlasts the process, and it is many times slower to fill than a snapshot, so it
//! follows the writes on a thread of its own. It never frees a quad or a term: once a fixed share
//! of it is dead, a new one takes its place. It takes many times the memory of the index, so it is
//! given up while the data is large.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread;

use oxigraph::store::Store;

use super::oxigraph_store::apply;
use crate::budget::{Budget, GLANCE};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Delta, Snapshot};
use crate::mapped::guarded;
use crate::memory::{self, Charge, Part};

/// A write of more than this many changes is *large*. It waits until the store has applied the
/// previous large write, so that they do not pile up.
const LARGE_WRITE: usize = 10_000;

/// How many changes of small writes the store may lag by before every write has to wait.
const BACKLOG: usize = 1 << 17;

/// The store is rebuilt when it has more than one dead quad for this many live ones, and more than
/// `FEW_DEAD` in all.
const LIVE_PER_DEAD: usize = 6;
const FEW_DEAD: usize = 2048;

/// The memory that the store takes for a quad, and for a term besides its text.
const QUAD_BYTES: usize = 300;
const TERM_BYTES: usize = 190;

pub(super) struct Follower {
    tasks: Sender<(Task, Share)>,
    backlog: Arc<Backlog>,
    pub most_quads: usize,
    /// Whether the store will have the data once it has caught up.
    is_following: bool,
    /// The number of quads removed since the store was last rebuilt.
    dead: usize,
    /// Whether the store has terms that the dictionary has freed.
    has_freed_terms: bool,
    /// The memory that the store will take once it has caught up.
    charge: Charge,
}

enum Task {
    Apply(Delta),
    Rebuild(Box<Snapshot>),
    Lend(Sender<Store>),
}

/// A handle that yields the store once it has caught up.
pub(super) struct Promise(Receiver<Store>);

#[derive(Default)]
struct Backlog {
    /// The number of changes in queued small writes, and the number of queued large tasks.
    sizes: Mutex<[usize; 2]>,
    shrunk: Condvar,
}

/// A task's part of the backlog, until this is dropped.
struct Share(Arc<Backlog>, [usize; 2]);

impl Follower {
    pub fn start(most_quads: usize) -> Result<Self> {
        let mut store = Store::new()?;
        let (tasks, queue) = mpsc::channel::<(Task, Share)>();
        let follow = move || {
            (queue.into_iter()).try_for_each(|(task, _share)| guarded(|| task.run(&mut store)))
        };
        thread::Builder::new().name("store".into()).spawn(follow)?;
        Ok(Self {
            tasks,
            backlog: Arc::default(),
            most_quads,
            is_following: true,
            dead: 0,
            has_freed_terms: false,
            charge: Charge::new(Part::Store, 0),
        })
    }

    /// Queues the write that led to `after`, or fails if there is not enough memory for the store.
    /// `delta` is `None` if the data is too large for the store.
    pub fn record(
        &mut self,
        delta: Option<Delta>,
        after: &Snapshot,
        is_compacted: bool,
        budget: &Budget,
    ) -> Result<()> {
        let Some(delta) = delta.filter(|_| after.quad_count() <= self.most_quads) else {
            if std::mem::take(&mut self.is_following) {
                self.send(Task::Rebuild(Box::default()), [0, 0])?;
                self.charge.set(0);
            }
            return Ok(());
        };
        let is_large = delta.len() > LARGE_WRITE;
        let is_idle = self.backlog.await_room(is_large, budget)?;
        let dead = self.dead + delta.removed_count();
        let has_freed_terms = self.has_freed_terms || is_compacted;
        let is_wasteful = dead > FEW_DEAD.max(after.quad_count() / LIVE_PER_DEAD);
        if is_idle && (is_wasteful || has_freed_terms || !self.is_following) {
            return self.rebuild(after);
        }
        if self.is_following {
            let bytes = self.admit(after, dead)?;
            let share = if is_large { [0, 1] } else { [delta.len(), 0] };
            self.send(Task::Apply(delta), share)?;
            (self.dead, self.has_freed_terms) = (dead, has_freed_terms);
            self.charge.set(bytes);
        }
        Ok(())
    }

    /// Notes that a compaction has freed terms between two writes, which calls for a rebuild.
    pub fn note_compaction(&mut self, current: &Snapshot) {
        self.has_freed_terms = true;
        if self.is_following && self.backlog.is_idle() {
            // If the rebuild fails, the next write reports why.
            let _ = self.rebuild(current);
        }
    }

    /// Asks for the store, rebuilding it if it was given up. `current` must not be too large for
    /// it.
    pub fn lend(&mut self, current: &Snapshot) -> Result<Promise> {
        if !self.is_following {
            self.rebuild(current)?;
        }
        let (lend, promise) = mpsc::channel();
        self.send(Task::Lend(lend), [0, 0])
            .map(|()| Promise(promise))
    }

    fn rebuild(&mut self, snapshot: &Snapshot) -> Result<()> {
        let bytes = self.admit(snapshot, 0)?;
        self.send(Task::Rebuild(Box::new(snapshot.clone())), [0, 1])?;
        (self.is_following, self.dead, self.has_freed_terms) = (true, 0, false);
        self.charge.set(bytes);
        Ok(())
    }

    /// Estimates the bytes of a store with this data, and fails if the memory limit has no room for
    /// them.
    fn admit(&self, snapshot: &Snapshot, dead: usize) -> Result<usize> {
        let (quads, terms) = (snapshot.quad_count() + dead, snapshot.dictionary());
        // The dictionary keeps its texts in about half of their bytes.
        let bytes = quads * QUAD_BYTES + terms.len() as usize * TERM_BYTES + 2 * terms.bytes();
        if bytes > self.charge.bytes() {
            memory::admit_data(bytes - self.charge.bytes())?;
        }
        Ok(bytes)
    }

    fn send(&self, task: Task, share: [usize; 2]) -> Result<()> {
        (self.tasks.send((task, self.backlog.add(share)))).map_err(|_| stopped())
    }
}

impl Promise {
    pub fn wait(self, budget: &Budget) -> Result<Store> {
        loop {
            match self.0.recv_timeout(GLANCE) {
                Err(RecvTimeoutError::Timeout) => budget.check()?,
                lent => return lent.map_err(|_| stopped()),
            }
        }
    }
}

fn stopped() -> Error {
    Error::new(ErrorKind::Io, "the store has stopped taking writes")
}

impl Task {
    fn run(self, store: &mut Store) -> Result<()> {
        match self {
            Self::Apply(delta) => apply(&delta, store)?,
            Self::Rebuild(snapshot) => {
                *store = Store::new()?;
                (snapshot.empty_graphs()).try_for_each(|name| store.insert_named_graph(&name))?;
                store.extend(snapshot.quads())?;
                drop(snapshot);
                memory::system::release_freed_memory();
            }
            Self::Lend(reader) => drop(reader.send(store.clone())),
        }
        Ok(())
    }
}

impl Backlog {
    /// Waits, within the budget, until the backlog has room. Returns whether no large task is
    /// queued.
    fn await_room(&self, is_large: bool, budget: &Budget) -> Result<bool> {
        let mut sizes = self.sizes.lock().unwrap_or_else(PoisonError::into_inner);
        while sizes[0] > BACKLOG || (is_large && sizes[1] > 0) {
            budget.check()?;
            let woken = self.shrunk.wait_timeout(sizes, GLANCE);
            sizes = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
        Ok(sizes[1] == 0)
    }

    fn is_idle(&self) -> bool {
        self.sizes.lock().unwrap_or_else(PoisonError::into_inner)[1] == 0
    }

    fn add(self: &Arc<Self>, share: [usize; 2]) -> Share {
        let mut sizes = self.sizes.lock().unwrap_or_else(PoisonError::into_inner);
        *sizes = [sizes[0] + share[0], sizes[1] + share[1]];
        Share(self.clone(), share)
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        let Self(backlog, share) = self;
        let mut sizes = backlog.sizes.lock().unwrap_or_else(PoisonError::into_inner);
        *sizes = [sizes[0] - share[0], sizes[1] - share[1]];
        backlog.shrunk.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::budget::Limits;

    #[test]
    fn a_large_write_waits_for_the_last_one_only_while_its_budget_lasts() {
        let backlog = Arc::<Backlog>::default();
        let stuck = backlog.add([0, 1]);
        let hurried = Budget::new(Limits {
            timeout: Some(Duration::from_millis(1)),
            ..Limits::default()
        });
        let abandoned = Budget::default();
        abandoned.cancel();
        let refusal = |budget| backlog.await_room(true, budget).unwrap_err().kind();
        assert_eq!(refusal(&hurried), ErrorKind::OutOfTime);
        assert_eq!(refusal(&abandoned), ErrorKind::Cancelled);
        assert!(!backlog.await_room(false, &abandoned).unwrap());
        drop(stuck);
        assert!(backlog.await_room(true, &abandoned).unwrap());
    }
}
