//! Shares a list of jobs between the calling thread and whichever of rayon's threads are idle.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_utils::CachePadded;

/// Longer chunks would leave one thread working alone at the end, and shorter ones would contend for the
/// counter.
const LONGEST_CHUNK: usize = 1024;

/// A short list is cut into this many chunks for each thread, since its jobs may differ widely.
const CHUNKS_PER_THREAD: usize = 32;

/// The number of threads that are helping some query. A query takes only idle threads, and never the last
/// one, so that it does not wait behind another query.
static HELPING: AtomicUsize = AtomicUsize::new(0);

/// The state of each thread. Without the padding, neighbours would write to one cache line.
pub(super) type Workers<W> = Vec<CachePadded<W>>;

/// Hands out the positions of a list, a few at a time.
struct Chunks {
    next: AtomicUsize,
    len: usize,
    size: usize,
}

impl Chunks {
    fn next(&self) -> Option<Range<usize>> {
        let start = self.next.fetch_add(self.size, Relaxed);
        (start < self.len).then(|| start..self.len.min(start + self.size))
    }
}

/// Runs `job` on the first worker and, if the list is `worthwhile`, on others at the same time,
/// until the positions `0..len` are used up or one job fails.
#[inline(always)]
pub(super) fn share_out<W: Send, E: Send>(
    len: usize,
    worthwhile: bool,
    workers: &mut Workers<W>,
    mut new_worker: impl FnMut(usize) -> W,
    job: impl Fn(&mut W, Range<usize>) -> Result<(), E> + Sync,
) -> Result<(), E> {
    let mut new_worker = |thread| CachePadded::new(new_worker(thread));
    if workers.is_empty() {
        workers.push(new_worker(0));
    }
    if !worthwhile && len <= LONGEST_CHUNK {
        return job(&mut workers[0], 0..len);
    }
    let helpers = (worthwhile && len > 1).then(Helpers::idle);
    let count = 1 + helpers.as_ref().map_or(0, |helpers| helpers.0);
    workers.extend((workers.len()..count).map(new_worker));
    run_in_chunks(len, &mut workers[..count], &job)
}

#[inline(never)]
fn run_in_chunks<W: Send, E: Send>(
    len: usize,
    workers: &mut [CachePadded<W>],
    job: &(impl Fn(&mut W, Range<usize>) -> Result<(), E> + Sync),
) -> Result<(), E> {
    let count = workers.len();
    if let [only] = workers {
        let mut starts = (0..len).step_by(LONGEST_CHUNK);
        return starts.try_for_each(|start| job(only, start..len.min(start + LONGEST_CHUNK)));
    }
    let chunks = Chunks {
        next: AtomicUsize::new(0),
        len,
        size: (len / (count * CHUNKS_PER_THREAD)).clamp(1, LONGEST_CHUNK),
    };
    let drain = |worker: &mut W| {
        let outcome = std::iter::from_fn(|| chunks.next()).try_for_each(|chunk| job(worker, chunk));
        chunks.next.store(len, Relaxed);
        outcome
    };
    let mut outcomes: Vec<_> = (0..count).map(|_| Ok(())).collect();
    rayon::in_place_scope(|scope| {
        let mut assignments = std::iter::zip(workers, &mut outcomes);
        let own = assignments.next();
        assignments.for_each(|(worker, outcome)| scope.spawn(|_| *outcome = drain(worker)));
        own.into_iter()
            .for_each(|(worker, outcome)| *outcome = drain(worker));
    });
    outcomes.into_iter().collect()
}

struct Helpers(usize);

impl Helpers {
    fn idle() -> Self {
        let most = rayon::current_num_threads() - 1;
        let before = HELPING.fetch_max(most, Relaxed);
        Self(most.saturating_sub(before))
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        HELPING.fetch_sub(self.0, Relaxed);
    }
}

/// Locks `mutex`, ignoring poisoning: a thread that panics fails its query, so what it left is never read.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
