//! Work on the database: admitted, run off tokio's threads, and cancelled when nobody waits for it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{Mutex, watch};
use tokio::task::JoinHandle;

use super::problem::Outcome;
use super::slots::{Slots, Ticket, within};
use super::{Config, Server};
use crate::budget::Budget;
use crate::database::Database;
use crate::memory;

/// After a write that takes longer than this, freed memory is returned to the system. Such a write
/// has freed enough to be worth it, and the delay is small in comparison.
const LONG_WRITE: Duration = Duration::from_millis(100);

pub(super) struct Jobs {
    pub queries: Arc<Slots>,
    pub writes: Arc<Slots>,
    /// The write lock. It is asynchronous, so a waiting writer occupies no thread.
    write_turn: Arc<Mutex<()>>,
    cancel_all: watch::Sender<bool>,
}

/// A guard that cancels a request's job when it is dropped, as happens when the client hangs up.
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
    pub fn new(config: &Config) -> Self {
        Self {
            queries: Slots::new(
                config.max_queries,
                ["queries running", "--max-queries"],
                config.max_wait,
            ),
            writes: Slots::new(
                config.max_writes,
                ["writes waiting", "--max-writes"],
                config.max_wait,
            ),
            write_turn: Arc::default(),
            cancel_all: watch::Sender::new(false),
        }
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

    /// Cancels all running and future jobs, and waits until no write is under way.
    pub async fn cancel_all(&self) {
        self.cancel_all.send_replace(true);
        drop(self.write_turn.lock().await);
    }
}

impl Server {
    /// A budget with no time limit, for loading or exporting data.
    pub fn untimed_budget(&self) -> Budget {
        Budget::untimed(self.database.limits())
    }

    pub fn log_store(&self) {
        match self.database.why_no_store() {
            Some(why) => tracing::info!("the data is not in an oxigraph store: {why}"),
            None => tracing::info!("the data is in an oxigraph store again"),
        }
    }

    /// Runs a write on a worker thread, once the writes queued before it are done.
    pub async fn write<T: Send + 'static>(
        self: &Arc<Self>,
        ticket: Ticket,
        write: impl FnOnce(&Database, &Budget) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let _interest = self.jobs.interest_in(&ticket.budget);
        let turn = within(&ticket.budget, self.jobs.write_turn.clone().lock_owned()).await?;
        let server = self.clone();
        let written = self.workers.run(move || {
            let (_turn, ticket) = (turn, ticket);
            let started = Instant::now();
            let before = server.database.why_no_store();
            let outcome = write(&server.database, &ticket.budget);
            if server.database.why_no_store() != before {
                server.log_store();
            }
            if started.elapsed() > LONG_WRITE {
                memory::system::release_freed_memory();
            }
            outcome
        });
        written.await
    }
}
