//! The threads for work that may block.
//!
//! tokio's blocking pool is not used, for two reasons. Its threads must have the same stack size as
//! the threads that serve connections, even where address space is short. And when the system
//! refuses tokio a thread, the work stays queued for ever.

use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::problem::{Outcome, Problem};
use crate::mapped::guarded;
use crate::{memory, threads};

/// How long an idle worker waits for work. It then exits, which returns the used part of its stack,
/// and all freed memory, to the system.
const IDLE_TIME: Duration = Duration::from_secs(10);

type Work = Box<dyn FnOnce() + Send>;

/// The pool of worker threads, as a stack of the idle ones. The most recently idle is reused first.
#[derive(Clone, Default)]
pub(super) struct Workers(Arc<Mutex<Vec<Idle>>>);

type Idle = (ThreadId, Sender<Work>);

impl Workers {
    /// Starts the work at once, and gives a future of its outcome.
    pub fn start<T: Send + 'static, W: FnOnce() -> Outcome<T> + Send + 'static>(
        &self,
        work: W,
    ) -> Outcome<impl Future<Output = Outcome<T>> + use<T, W>> {
        let (finish, finished) = oneshot::channel();
        let work: Work = Box::new(move || {
            let outcome = guarded(|| Ok(work())).unwrap_or_else(|damage| Err(damage.into()));
            drop(finish.send(outcome));
        });
        let idle = self.idle().pop();
        match idle {
            Some((_, worker)) => worker.send(work).map_err(Problem::crashed)?,
            None => {
                let (workers, runtime) = (self.clone(), Handle::current());
                let spawned = threads::spawn(threads::stack_bytes(), move || {
                    let _in_runtime = runtime.enter();
                    workers.work_from(work);
                });
                spawned.map_err(|refusal| Problem::busy(refusal.to_string()))?;
            }
        }
        Ok(async { finished.await.map_err(Problem::crashed)? })
    }

    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        self.start(work)?.await
    }

    fn work_from(&self, first: Work) {
        let (own, mut next) = (thread::current().id(), Some(first));
        while let Some(work) = next {
            work();
            let (sender, receiver) = mpsc::channel();
            self.idle().push((own, sender));
            next = receiver.recv_timeout(IDLE_TIME).ok().or_else(|| {
                // Leaving the idle list drops the sender, which ends `recv`, unless another thread
                // has just taken the sender to send work.
                self.idle().retain(|(id, _)| *id != own);
                receiver.recv().ok()
            });
        }
        memory::system::release_freed_memory();
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Idle>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
