//! Solutions as integers, from the operator that finds them to the writer that spells them out.
//!
//! A [`Batch`] holds some solutions as a column of ids for each variable. [`Terms`] gives the ids
//! their meaning: the snapshot's dictionary, and after it the terms that the request has made.
//! What an operator keeps is in a [`Table`] or in [`Keys`], which count their memory.

mod batch;
mod keys;
mod table;
mod terms;
mod variables;

use std::rc::Rc;

pub(crate) use batch::{BATCH_ROWS, Batch};
pub(crate) use keys::{ABSENT, Keys};
pub(crate) use table::Table;
pub(crate) use terms::{Hold, Id, Terms, UNBOUND};
pub(crate) use variables::{Var, VarSet};

use crate::error::Result;
use crate::mapped::guarded;

/// Solutions that are computed as they are read.
pub(crate) struct Solutions {
    pub terms: Rc<Terms>,
    /// The columns, in the order to show them in.
    pub columns: Vec<Var>,
    /// The rows have no multiplicities. The ids of a batch are valid until the next is asked for.
    pub batches: Box<dyn Iterator<Item = Result<Batch>>>,
}

impl Solutions {
    /// `next` gives one batch after another. It is not called again after `None` or an error.
    pub fn new(
        terms: Rc<Terms>,
        columns: Vec<Var>,
        mut next: impl FnMut() -> Result<Option<Batch>> + 'static,
    ) -> Self {
        let mut has_failed = false;
        let batches = std::iter::from_fn(move || {
            let batch = (!has_failed).then(|| guarded(&mut next))?;
            has_failed = batch.is_err();
            batch.transpose()
        });
        Self {
            terms,
            columns,
            batches: Box::new(batches.fuse()),
        }
    }

    /// Solutions with `width` columns, numbered from 0. Each call of `next` gives the ids of one
    /// row.
    pub fn from_rows<Row: IntoIterator<Item = Id>>(
        terms: Rc<Terms>,
        width: usize,
        mut next: impl FnMut(&Terms) -> Result<Option<Row>> + 'static,
    ) -> Self {
        /// A batch ends once its new terms take this many bytes, since terms may be large. Making a
        /// row may also be slow, so batches start small.
        const MOST_BYTES: usize = 1 << 18;
        let mut size = 1;
        Self::new(terms.clone(), Var::first(width).collect(), move || {
            terms.sweep()?;
            let most_bytes = terms.bytes() + MOST_BYTES;
            let (mut columns, mut len) = (vec![Vec::new(); width], 0);
            while len < size
                && terms.bytes() < most_bytes
                && let Some(row) = next(&terms)?
            {
                std::iter::zip(&mut columns, row).for_each(|(column, id)| column.push(id));
                len += 1;
            }
            size = BATCH_ROWS.min(2 * size);
            let mut batch = Batch::new(len);
            std::iter::zip(Var::first(width), columns).for_each(|(at, ids)| batch.set(at, ids));
            Ok(batch.non_empty())
        })
    }
}
