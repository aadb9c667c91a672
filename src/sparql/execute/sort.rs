//! ORDER BY.
//!
//! Terms are compared only to rank the distinct ones of each key. The rows are then sorted by those
//! ranks, last key first, with a counting sort.

use std::cmp::Ordering;
use std::rc::Rc;

use super::operator::Operator;
use crate::budget::Meter;
use crate::error::Result;
use crate::solutions::{Batch, Id, Keys, Table, UNBOUND};
use crate::sparql::algebra::SortKey;
use crate::sparql::context::Context;
use crate::sparql::evaluate::Rank;

/// This many items are sorted or counted between two checks of the budget.
const PIECE: usize = 1 << 14;

/// How many values of the first sort key a [`Threshold`] remembers.
const LATER_SLOTS: usize = 1 << 12;

pub(super) struct Sort {
    context: Rc<Context>,
    keys: Vec<SortKey>,
    /// How many of the first rows are read, if not all.
    limit: Option<usize>,
    rows: Table,
    /// Under a `limit`, it is set once the rows have first been cut down to that many.
    threshold: Option<Threshold>,
    /// After the end of the input, the rows that are still to be passed on, the last first.
    order: Option<Vec<u32>>,
    meter: Meter,
}

/// The sort keys of the last row within the limit so far. A row that sorts after it can be dropped.
struct Threshold {
    keys: Vec<Id>,
    /// A direct-mapped cache of values of the first key that sort after the threshold, since keys such
    /// as counts and the ends of edges repeat. A threshold only gets tighter, so the entries stay
    /// true.
    later: Vec<Option<Id>>,
}

impl Sort {
    pub fn new(context: &Rc<Context>, keys: Vec<SortKey>, limit: Option<usize>) -> Self {
        Self {
            context: context.clone(),
            keys,
            limit,
            rows: Table::new(&context.terms, &context.budget),
            threshold: None,
            order: None,
            meter: context.budget.meter(),
        }
    }

    fn before_threshold(&mut self, mut batch: Batch) -> Batch {
        let Some(Threshold { keys, later }) = &mut self.threshold else {
            return batch;
        };
        let (terms, dictionary) = (&self.context.terms, self.context.terms.dictionary());
        let (len, columns) = (
            batch.len(),
            batch.select(&Vec::from_iter(self.keys.iter().map(|key| key.variable))),
        );
        let ranks = Vec::from_iter(keys.iter().map(|&id| Rank::of(id, &dictionary)));
        let compare = |key: usize, id: Id| match (id == keys[key], self.keys[key].is_descending) {
            (true, _) => Ordering::Equal,
            (_, true) => Rank::compare(id, &ranks[key], &dictionary).reverse(),
            (_, false) => Rank::compare(id, &ranks[key], &dictionary),
        };
        let slot = |id: Id| id as usize % LATER_SLOTS;
        let mut open = Vec::from_iter(0..len as u32);
        open.retain(|&row| later[slot(columns[0][row as usize])] != Some(columns[0][row as usize]));
        dictionary.prefetch(open.iter().map(|&row| columns[0][row as usize]));
        let mut fleeting = Vec::new();
        open.retain(|&row| {
            let id = columns[0][row as usize];
            if later[slot(id)] == Some(id) {
                return false;
            }
            let first = compare(0, id);
            if first.is_gt() {
                later[slot(id)] = Some(id);
                fleeting.extend((!terms.lasts(id)).then_some(id));
            }
            let next = |ordering: Ordering, key: usize| {
                ordering.then_with(|| compare(key, columns[key][row as usize]))
            };
            (1..columns.len()).fold(first, next).is_lt()
        });
        fleeting.into_iter().for_each(|id| later[slot(id)] = None);
        batch.gather(&open, |_| true)
    }

    /// The positions of the rows in sorted order, up to the limit. The sort is stable.
    fn sorted(&mut self) -> Result<Vec<u32>> {
        let len = self.rows.len();
        self.meter.hold(3 * len * size_of::<u32>())?;
        let (mut order, mut next) = (Vec::from_iter(0..len as u32), vec![0; len]);
        for key in self.keys.iter().rev() {
            let Some(ids) = self.rows.get(key.variable) else {
                continue;
            };
            let (ranks, count) = ranks(ids, key.is_descending, &self.context)?;
            let mut starts = vec![0_u32; count + 1];
            for piece in ranks.chunks(PIECE) {
                self.meter.work(PIECE)?;
                piece
                    .iter()
                    .for_each(|&rank| starts[rank as usize + 1] += 1);
            }
            (1..count).for_each(|rank| starts[rank] += starts[rank - 1]);
            for piece in order.chunks(PIECE) {
                self.meter.work(PIECE)?;
                for &row in piece {
                    let start = &mut starts[ranks[row as usize] as usize];
                    next[*start as usize] = row;
                    *start += 1;
                }
            }
            std::mem::swap(&mut order, &mut next);
        }
        order.truncate(self.limit.unwrap_or(len));
        Ok(order)
    }
}

/// The rank of each id among them all, and a number above all ranks.
fn ranks(ids: &[Id], is_descending: bool, context: &Context) -> Result<(Vec<u32>, usize)> {
    let (mut distinct, mut numbers) = (
        Keys::new(&context.terms, &context.budget),
        Vec::with_capacity(ids.len()),
    );
    let mut meter = context.budget.meter();
    for piece in ids.chunks(PIECE) {
        meter.work(PIECE)?;
        numbers.extend(distinct.insert(&[piece], piece.len())?);
    }
    let (dictionary, count) = (context.terms.dictionary(), distinct.len());
    meter.hold(count * (size_of::<Rank<'_>>() + 4 * size_of::<u32>()))?;
    let mut terms = Vec::with_capacity(count);
    for start in (0..count).step_by(256) {
        let ids = &distinct.column(0)[start..count.min(start + 256)];
        meter.work(8 * ids.len())?;
        dictionary.prefetch(ids.iter().copied());
        terms.extend(ids.iter().map(|&id| Rank::of(id, &dictionary)));
        meter.allocate(terms[start..].iter().map(Rank::owned_bytes).sum())?;
    }
    let term = |number: u32| &terms[number as usize];
    let sorted = merge_sort(
        Vec::from_iter(0..count as u32),
        |left, right| term(left).cmp(term(right)),
        &mut meter,
    )?;
    let mut by_number = vec![0; count];
    for (rank, equal) in sorted
        .chunk_by(|&left, &right| term(left) == term(right))
        .enumerate()
    {
        meter.work(8 * equal.len())?;
        let rank = if is_descending {
            count - 1 - rank
        } else {
            rank
        };
        equal
            .iter()
            .for_each(|&number| by_number[number as usize] = rank as u32);
    }
    for piece in numbers.chunks_mut(PIECE) {
        meter.work(PIECE)?;
        piece
            .iter_mut()
            .for_each(|number| *number = by_number[*number as usize]);
    }
    Ok((numbers, count))
}

/// A sort that can be cancelled, which the standard one cannot.
fn merge_sort(
    mut items: Vec<u32>,
    compare: impl Fn(u32, u32) -> Ordering,
    meter: &mut Meter,
) -> Result<Vec<u32>> {
    for piece in items.chunks_mut(PIECE) {
        meter.work(PIECE)?;
        piece.sort_by(|&left, &right| compare(left, right));
    }
    let (mut merged, mut width) = (Vec::with_capacity(items.len()), PIECE);
    while width < items.len() {
        for both in items.chunks(2 * width) {
            let (mut left, mut right) = both.split_at(width.min(both.len()));
            while let (Some(&first), Some(&second)) = (left.first(), right.first()) {
                meter.work(4)?;
                let side = if compare(second, first).is_lt() {
                    &mut right
                } else {
                    &mut left
                };
                merged.extend(side.split_off_first());
            }
            merged.extend(left.iter().chain(right));
        }
        std::mem::swap(&mut items, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(items)
}

impl Operator for Sort {
    fn push(&mut self, batch: Batch) -> Result<()> {
        let batch = self.before_threshold(batch);
        self.rows.append(&batch)?;
        let slack = self.context.batch_rows / 16;
        if self
            .limit
            .is_some_and(|limit| self.rows.len() / 2 >= limit.saturating_add(slack))
        {
            let order = self.sorted()?;
            let first = self.rows.gather(&order, |_| true);
            let last = |key: &SortKey| {
                first
                    .get(key.variable)
                    .and_then(<[Id]>::last)
                    .copied()
                    .unwrap_or(UNBOUND)
            };
            let later =
                (self.threshold.take()).map_or_else(|| vec![None; LATER_SLOTS], |it| it.later);
            let keys = self.keys.iter().map(last).collect();
            self.threshold = Some(Threshold { keys, later });
            self.rows.clear();
            self.rows.append(&first)?;
        }
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let Some(order) = &mut self.order else {
            return Ok(None);
        };
        let rows = Vec::from_iter(
            order
                .drain(order.len().saturating_sub(self.context.batch_rows)..)
                .rev(),
        );
        if rows.is_empty() {
            self.abandon();
            return Ok(None);
        }
        Ok(Some(self.rows.gather(&rows, |_| true)))
    }

    fn finish(&mut self) -> Result<()> {
        let order = self.sorted()?;
        self.order.insert(order).reverse();
        Ok(())
    }

    fn abandon(&mut self) {
        self.rows.clear();
        self.meter.release();
        (self.threshold, self.order) = (None, None);
    }
}
