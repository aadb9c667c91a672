//! What the engine did for one request.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

/// A query under `GRAPH ?g` has a search for each graph. The first few tell the story.
const MOST_SEARCHES: usize = 32;

/// Filled in as the answer is computed. Clones share it.
#[derive(Clone)]
pub(crate) struct Report(Arc<Records>);

struct Records {
    parsing: Duration,
    solving_nanoseconds: AtomicU64,
    searches: Mutex<Vec<Explainer>>,
}

type Explainer = Box<dyn Fn() -> Vec<Explained> + Send>;

/// The account of one search.
pub(crate) struct Explained {
    pub json: Value,
    /// The part of the solving time that went into its machine.
    pub compile_time: Duration,
}

impl Report {
    /// `parsing` is the time from the request's text to its syntax tree.
    pub fn new(parsing: Duration) -> Self {
        Self(Arc::new(Records {
            parsing,
            solving_nanoseconds: AtomicU64::new(0),
            searches: Mutex::default(),
        }))
    }

    /// Runs `work` on the engine's clock.
    pub fn solving<T>(&self, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let outcome = work();
        self.0
            .solving_nanoseconds
            .fetch_add(started.elapsed().as_nanos() as u64, Relaxed);
        outcome
    }

    /// `explain` is called only if the report is asked for, and then after the work is done.
    pub fn add_searches(&self, explain: impl Fn() -> Vec<Explained> + Send + 'static) {
        let mut searches = self
            .0
            .searches
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if searches.len() < MOST_SEARCHES {
            searches.push(Box::new(explain));
        }
    }

    /// All from the grammar's text to the finished answer, less printing.
    pub fn engine_time(&self) -> Duration {
        self.0.parsing + self.solving_time()
    }

    pub fn explain(&self) -> Value {
        let searches = self
            .0
            .searches
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let searches: Vec<_> = searches.iter().flat_map(|explain| explain()).collect();
        let compiling = searches.iter().map(|search| search.compile_time).sum();
        let milliseconds = |time: Duration| time.as_micros() as f64 / 1e3;
        json!({
            "searches": Value::from_iter(searches.into_iter().map(|search| search.json)),
            "time_ms": {
                "parse": milliseconds(self.0.parsing),
                "compile": milliseconds(compiling),
                "solve": milliseconds(self.solving_time().saturating_sub(compiling)),
            },
        })
    }

    fn solving_time(&self) -> Duration {
        Duration::from_nanos(self.0.solving_nanoseconds.load(Relaxed))
    }
}
