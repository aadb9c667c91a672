//! Work on the database: admitted, run off tokio's threads, and cancelled when nobody waits for it.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{Mutex, OwnedSemaphorePermit, Semaphore, watch};
use tokio::task::JoinHandle;

use super::Server;
use super::problem::{Outcome, Problem};
use crate::budget::{Budget, Limits};
use crate::database::Database;

/// How often a job that waits for something else looks at its budget.
const GLANCE: Duration = Duration::from_millis(50);

pub(super) struct Jobs {
    slots: Arc<Semaphore>,
    slot_count: usize,
    /// Writers queue here, where waiting takes no thread.
    write_turn: Arc<Mutex<()>>,
    cancel_all: watch::Sender<bool>,
}

/// A request's interest in its job. A client that hangs up drops it, which cancels the job.
pub(super) struct Interest {
    budget: Budget,
    shutdown_watcher: JoinHandle<()>,
}

impl Drop for Interest {
    fn drop(&mut self) {
        self.budget.cancel();
        self.shutdown_watcher.abort();
    }
}

impl Jobs {
    pub fn new(slot_count: usize) -> Self {
        let slot_count = slot_count.min(Semaphore::MAX_PERMITS);
        Self {
            slots: Arc::new(Semaphore::new(slot_count)),
            slot_count,
            write_turn: Arc::default(),
            cancel_all: watch::Sender::new(false),
        }
    }

    /// A slot for a query, or a refusal at once.
    pub fn admit(&self) -> Outcome<OwnedSemaphorePermit> {
        self.slots.clone().try_acquire_owned().map_err(|_| {
            let limit = self.slot_count;
            Problem::busy(format!(
                "as many queries are running as the limit of {limit} allows (--max-queries)"
            ))
        })
    }

    pub fn running_queries(&self) -> usize {
        self.slot_count - self.slots.available_permits()
    }

    pub fn is_writing(&self) -> bool {
        self.write_turn.try_lock().is_err()
    }

    pub fn interest_in(&self, budget: &Budget) -> Interest {
        let (mut cancel_all, watched) = (self.cancel_all.subscribe(), budget.clone());
        let shutdown_watcher = tokio::spawn(async move {
            if cancel_all.wait_for(|&cancel| cancel).await.is_ok() {
                watched.cancel();
            }
        });
        Interest {
            budget: budget.clone(),
            shutdown_watcher,
        }
    }

    /// Cancels every job, now and from now on, and waits until no write is under way.
    pub async fn cancel_all(&self) {
        self.cancel_all.send_replace(true);
        drop(self.write_turn.lock().await);
    }
}

impl Server {
    /// A budget for moving data in or out, which takes as long as the data is large.
    pub fn untimed_budget(&self) -> Budget {
        Budget::new(Limits {
            timeout: None,
            ..self.database.limits().clone()
        })
    }

    /// Runs a write once those before it are done.
    pub async fn write<T: Send + 'static>(
        self: &Arc<Self>,
        budget: Budget,
        write: impl FnOnce(&Database, &Budget) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let _interest = self.jobs.interest_in(&budget);
        let turn = within(&budget, self.jobs.write_turn.clone().lock_owned()).await?;
        let server = self.clone();
        off_thread(move || {
            let _turn = turn;
            write(&server.database, &budget)
        })
        .await
    }
}

/// Runs work that may block.
pub(super) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Outcome<T> + Send + 'static,
) -> Outcome<T> {
    let finished = tokio::task::spawn_blocking(work).await;
    finished.map_err(Problem::crashed)?
}

/// Waits for `future` as long as the budget lasts.
pub(super) async fn within<F: Future>(budget: &Budget, future: F) -> crate::Result<F::Output> {
    let mut future = std::pin::pin!(future);
    loop {
        budget.check()?;
        if let Ok(output) = tokio::time::timeout(GLANCE, &mut future).await {
            return Ok(output);
        }
    }
}
