//! The state that threads share during an *attempt*, a run of the solver on limited fuel, and why it may stop.

use std::sync::Arc;

use super::row_id::RowId;
use super::store::Store;
use super::table::Table;
use crate::budget::Budget;
use crate::engine::fuel::Fuel;
use crate::engine::product::{Product, Vertex};
use crate::engine::tuning::{Method, Tuning};
use crate::error::Error;
use crate::matrix::Row;

/// The part of the closure that is known.
pub(super) struct Known {
    pub product: Arc<Product>,
    pub table: Table,
    pub store: Store,
    pub budget: Budget,
    pub tuning: Tuning,
}

#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub product: &'a Product,
    pub table: &'a Table,
    pub store: &'a Store,
    pub budget: &'a Budget,
    pub tuning: &'a Tuning,
    /// How many steps each thread may take.
    pub fuel: Fuel,
}

pub(super) enum Stop {
    OutOfFuel,
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Known {
    pub fn new(product: Arc<Product>, tuning: Tuning, budget: &Budget) -> Self {
        let states = product.machine.states().len();
        Self {
            table: Table::new(states, product.graph.node_bound(), budget),
            store: Store::new(tuning, budget),
            product,
            budget: budget.clone(),
            tuning,
        }
    }

    #[inline(always)]
    pub fn context(&self, fuel: Fuel) -> Context<'_> {
        Context {
            product: &self.product,
            table: &self.table,
            store: &self.store,
            budget: &self.budget,
            tuning: &self.tuning,
            fuel,
        }
    }
}

impl<'a> Context<'a> {
    #[inline(always)]
    pub fn row(self, id: RowId) -> Row<'a> {
        self.store.row(id)
    }

    /// Whether an optional method is switched on. Asking records the method as used for `explain`, so make
    /// this the last part of a condition.
    #[inline(always)]
    pub fn chooses(self, method: Method) -> bool {
        self.product.methods.choose(method)
    }

    /// The base of `row`: a large subset whose image can serve as the start of the image of `row`.
    pub fn base(self, row: RowId) -> Option<RowId> {
        self.store.base(row).filter(|_| self.chooses(Method::Bases))
    }

    /// The row of a vertex, if it is finished or needs no search.
    #[inline(always)]
    pub fn finished(self, vertex: Vertex) -> Option<Row<'a>> {
        let stored = || Some(self.row(self.table.get(vertex).finished()?));
        self.product
            .matrix_row(vertex)
            .map(Row::Sparse)
            .or_else(stored)
    }
}
