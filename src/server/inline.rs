//! A small query runs on the thread that has read it.
//!
//! Handing a query to a worker and back takes two wake-ups, which cost more than a small query
//! does. Nothing tells in advance that a query is small, so it is tried within a tiny time limit,
//! and runs again on a worker if it fails in any way. The attempt is made only while queries have
//! been small, so a large query seldom pays for it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::Server;
use super::negotiation::Accept;
use super::problem::Outcome;
use super::reply::Reply;
use super::slots::Ticket;
use crate::budget::{Budget, Limits};
use crate::memory::system;
use crate::{sparql, threads};

/// The time limit of an inline attempt, during which the thread's other connections wait.
const TIME_LIMIT: Duration = Duration::from_micros(500);

/// The longest query, in bytes, that is tried inline. A longer one would use up much of the time
/// limit before the clock is first checked.
const LONGEST_TEXT: usize = 2048;

/// The stack size that tokio's threads need to run queries. Where address space is limited it is
/// `None`: they keep their default stack, and no query runs inline.
pub(super) fn stack_bytes() -> Option<usize> {
    system::address_space().is_none().then(threads::stack_bytes)
}

impl Server {
    pub async fn answer(
        self: &Arc<Self>,
        ticket: Ticket,
        text: String,
        options: sparql::Options,
        accept: Accept,
    ) -> Outcome {
        if self.was_last_query_small.load(Relaxed)
            && text.len() <= LONGEST_TEXT
            && let Some(reply) = self.attempt(&ticket.budget, &text, options.clone(), &accept)
        {
            return Ok(reply.into_whole());
        }
        let server = self.clone();
        let answered = self.stream(ticket, move |database, budget, reply| {
            let started = Instant::now();
            server.was_last_query_small.store(false, Relaxed);
            reply.answer(database.query_with(&text, options, budget)?, &accept)?;
            let is_small = started.elapsed() < TIME_LIMIT / 2 && stack_bytes().is_some();
            server.was_last_query_small.store(is_small, Relaxed);
            Ok(())
        });
        answered.await
    }

    fn attempt(
        &self,
        budget: &Budget,
        text: &str,
        mut options: sparql::Options,
        accept: &Accept,
    ) -> Option<Reply> {
        budget.check().ok()?;
        let budget = Budget::new(Limits {
            timeout: Some(TIME_LIMIT),
            ..budget.limits().clone()
        });
        // Waiting for a thread of rayon's could take any time.
        options.tuning.is_parallel = false;
        let run = || {
            let (answer, mut reply) = (
                self.database.query_with(text, options, &budget).ok()?,
                Reply::default(),
            );
            reply.answer(answer, accept).ok().map(|()| reply)
        };
        catch_unwind(AssertUnwindSafe(run)).ok()?
    }
}
