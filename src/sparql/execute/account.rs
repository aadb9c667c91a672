//! What each operator has done, for `explain`.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use serde_json::{Value, json};

use crate::answer::milliseconds;

#[derive(Default)]
pub(super) struct Account {
    pub operator: &'static str,
    pub detail: String,
    pub estimated_rows: f64,
    pub subplans: Subplans,
    pub rows: Cell<u64>,
    /// How many solutions the rows stand for: the sum of their multiplicities.
    pub solutions: Cell<u64>,
    /// The operator's time, including that of its subplans.
    pub time: Cell<Duration>,
}

/// The accounts of the pipelines that an operator runs itself. Some are planned only while it runs.
#[derive(Clone, Default)]
pub(super) struct Subplans(Rc<RefCell<Vec<Vec<Rc<Account>>>>>);

impl Subplans {
    pub fn add(&self, accounts: Vec<Rc<Account>>) {
        self.0.borrow_mut().push(accounts);
    }
}

impl Account {
    pub fn json(pipeline: &[Rc<Self>]) -> Value {
        let step = |account: &Rc<Self>| {
            let subplans = account.subplans.0.borrow();
            json!({
                "operator": account.operator,
                "detail": account.detail,
                "estimated_rows": account.estimated_rows.round() as u64,
                "rows": account.rows.get(),
                "solutions": account.solutions.get(),
                "time_ms": milliseconds(account.time.get()),
                "subplans": Value::from_iter(subplans.iter().map(|pipeline| Self::json(pipeline))),
            })
        };
        pipeline.iter().map(step).collect()
    }
}
