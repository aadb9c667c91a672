//! What the engine did for one request.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

/// The most searches that are explained. A query under `GRAPH ?g` has a search for each graph, and
/// the first few are representative.
const MOST_SEARCHES: usize = 32;

/// The most warnings that are kept. Only a generated query is likely to have more calls that give one.
const MOST_WARNINGS: usize = 32;

/// The times, searches, plan and warnings of a request, filled in as its answer is computed. Clones
/// share one report.
#[derive(Clone)]
pub(crate) struct Report(Rc<Records>);

struct Records {
    parsing: Duration,
    solving: Cell<Duration>,
    /// Whether a call of `solving` is under way, so that a nested call is not timed twice.
    is_solving: Cell<bool>,
    searches: RefCell<Vec<Explainer>>,
    plan: RefCell<Option<Box<dyn Fn() -> Value>>>,
    warnings: RefCell<Vec<String>>,
}

type Explainer = Box<dyn Fn() -> Vec<Explained>>;

/// The account of one search.
pub(crate) struct Explained {
    pub json: Value,
    /// The part of the solving time that went into compiling the search's machine.
    pub compile_time: Duration,
}

impl Report {
    /// `parsing` is the time from the request's text to its syntax tree.
    pub fn new(parsing: Duration) -> Self {
        Self(Rc::new(Records {
            parsing,
            solving: Cell::default(),
            is_solving: Cell::new(false),
            searches: RefCell::default(),
            plan: RefCell::default(),
            warnings: RefCell::default(),
        }))
    }

    /// Runs `work`, and adds its duration to the solving time.
    pub fn solving<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.0.is_solving.replace(true) {
            return work();
        }
        let started = Instant::now();
        let outcome = work();
        self.0.solving.update(|time| time + started.elapsed());
        self.0.is_solving.set(false);
        outcome
    }

    /// Registers searches for the explanation. `explain` is called only if an explanation is asked
    /// for, and only after the work is done.
    pub fn add_searches(&self, explain: impl Fn() -> Vec<Explained> + 'static) {
        let mut searches = self.0.searches.borrow_mut();
        if searches.len() < MOST_SEARCHES {
            searches.push(Box::new(explain));
        }
    }

    /// Registers the plan of a query. `explain` is called only if an explanation is asked for.
    pub fn set_plan(&self, explain: impl Fn() -> Value + 'static) {
        self.0.plan.replace(Some(Box::new(explain)));
    }

    pub fn warn(&self, warning: String) {
        let mut warnings = self.0.warnings.borrow_mut();
        if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// The warnings since the last [`Self::take_warnings`].
    pub fn warnings(&self) -> Vec<String> {
        self.0.warnings.borrow().clone()
    }

    pub fn take_warnings(&self) -> Vec<String> {
        self.0.warnings.take()
    }

    /// The time of parsing and solving, which excludes printing.
    pub fn engine_time(&self) -> Duration {
        self.0.parsing + self.0.solving.get()
    }

    pub fn explain(&self) -> Value {
        let searches = self.0.searches.borrow();
        let searches: Vec<_> = searches.iter().flat_map(|explain| explain()).collect();
        let compiling = searches.iter().map(|search| search.compile_time).sum();
        let mut explanation = json!({
            "searches": Value::from_iter(searches.into_iter().map(|search| search.json)),
            "time_ms": {
                "parse": milliseconds(self.0.parsing),
                "compile": milliseconds(compiling),
                "solve": milliseconds(self.0.solving.get().saturating_sub(compiling)),
            },
        });
        if let Some(explain) = &*self.0.plan.borrow() {
            explanation["plan"] = explain();
        }
        explanation
    }
}

pub(crate) fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}
