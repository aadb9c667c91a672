//! A bit for every node, in which rows are united at a cost that follows the rows, not the graph.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::row::{Bits, Sorted};
use super::words::{self, BITS, bit_of, for_each_bit, word_of};
use super::{NodeId, Row, RowBuf};

/// Cleared words that wait for their next user, so that a small query on a large graph does not
/// begin by zeroing a bit for every node.
static SPARE: Mutex<Vec<Vec<u64>>> = Mutex::new(Vec::new());
const MOST_SPARES: usize = 64;

/// A set under construction.
///
/// Every word that is not zero is in `touched` or within `swept`.
#[derive(Debug)]
pub(crate) struct Accumulator {
    words: Vec<u64>,
    /// Words set one at a time, each listed once.
    touched: Vec<u32>,
    /// Covers the long dense rows, whose words are not worth listing.
    swept: Range<usize>,
    /// How many words the nodes can lie in.
    width: usize,
}

impl Accumulator {
    /// For nodes below `bound`.
    pub fn new(bound: NodeId) -> Self {
        let spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let mut accumulator = Self {
            words: spare.unwrap_or_default(),
            touched: Vec::new(),
            swept: 0..0,
            width: 0,
        };
        accumulator.widen(bound);
        accumulator
    }

    /// Makes room for nodes below `bound`.
    pub fn widen(&mut self, bound: NodeId) {
        self.width = self.width.max(bound.div_ceil(BITS) as usize);
        if self.words.len() < self.width {
            self.words.resize(self.width, 0);
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.touched.is_empty() && self.swept.is_empty()
    }

    /// Says whether the node is new.
    #[inline]
    pub fn insert(&mut self, node: NodeId) -> bool {
        let word = &mut self.words[word_of(node)];
        let before = *word;
        *word |= bit_of(node);
        if before == 0 {
            self.touched.push(word_of(node) as u32);
        }
        before & bit_of(node) == 0
    }

    #[inline]
    pub fn add(&mut self, row: Row<'_>) {
        match row {
            Row::One(node) | Row::Sparse(&[node]) => drop(self.insert(node)),
            Row::Sparse(nodes) => {
                self.add_words(nodes.iter().map(|&node| (word_of(node), bit_of(node))))
            }
            Row::Dense(bits) if bits.words.len() * 64 < self.width => {
                self.add_words(bits.span().zip(bits.words.iter().copied()));
            }
            Row::Dense(bits) => {
                words::or_into(&mut self.words[bits.span()], &bits.words);
                self.sweep(bits.span());
            }
        }
    }

    /// Whether a word is new is a coin toss, so the list grows without a branch.
    #[inline]
    fn add_words(&mut self, added: impl ExactSizeIterator<Item = (usize, u64)>) {
        let mut listed = self.touched.len();
        self.touched.resize(listed + added.len(), 0);
        let (words, touched) = (self.words.as_mut_slice(), self.touched.as_mut_slice());
        for (index, bits) in added {
            touched[listed] = index as u32;
            listed += usize::from((words[index] == 0) & (bits != 0));
            words[index] |= bits;
        }
        self.touched.truncate(listed);
    }

    fn sweep(&mut self, span: Range<usize>) {
        self.swept = if self.swept.is_empty() {
            span
        } else {
            self.swept.start.min(span.start)..self.swept.end.max(span.end)
        };
    }

    /// Returns the nodes that `known` lacks, and leaves the accumulator empty.
    pub fn take_without(&mut self, known: Row<'_>) -> RowBuf {
        if self.is_empty() {
            return RowBuf::default();
        }
        self.sweep_if_crowded();
        match known {
            Row::Dense(bits) if self.swept.is_empty() => {
                self.touched
                    .iter()
                    .for_each(|&index| self.words[index as usize] &= !bits.word(index as usize));
            }
            Row::Dense(bits) => words::remove_from(&mut self.words[bits.span()], &bits.words),
            Row::Sparse(nodes)
                if self.swept.is_empty() && self.touched.len() * 16 < nodes.len() =>
            {
                for index in self.touched.iter().map(|&index| index as usize) {
                    let from = nodes.partition_point(|&node| word_of(node) < index);
                    let within = nodes[from..]
                        .iter()
                        .take_while(|&&node| word_of(node) == index);
                    within.for_each(|&node| self.words[index] &= !bit_of(node));
                }
            }
            _ => known.for_each(|node| self.words[word_of(node)] &= !bit_of(node)),
        }
        if self.swept.is_empty() {
            self.take_touched()
        } else {
            self.take_swept()
        }
    }

    /// Returns the nodes, and leaves the accumulator empty.
    #[inline]
    pub fn take(&mut self) -> RowBuf {
        self.take_without(Row::EMPTY)
    }

    pub fn clear(&mut self) {
        self.touched
            .drain(..)
            .for_each(|index| self.words[index as usize] = 0);
        self.words[std::mem::take(&mut self.swept)].fill(0);
    }

    /// Leaves only one of `touched` and `swept` in use. Reading a span in order beats sorting the
    /// list once the list holds a good share of it.
    fn sweep_if_crowded(&mut self) {
        if self.touched.is_empty() || (self.swept.is_empty() && self.touched.len() < 8) {
            return;
        }
        let (low, high) = self
            .touched
            .iter()
            .fold((u32::MAX, 0), |(low, high), &index| {
                (low.min(index), high.max(index))
            });
        let span = low as usize..high as usize + 1;
        if !self.swept.is_empty() || span.len() < self.touched.len() * 8 {
            self.sweep(span);
            self.touched.clear();
        }
    }

    fn take_touched(&mut self) -> RowBuf {
        self.touched
            .retain(|&index| self.words[index as usize] != 0);
        self.touched.sort_unstable();
        let (Some(&low), Some(&high)) = (self.touched.first(), self.touched.last()) else {
            return RowBuf::default();
        };
        let len = self
            .touched
            .iter()
            .map(|&index| self.words[index as usize].count_ones() as usize)
            .sum();
        let span = low as usize..high as usize + 1;
        let row = if Bits::suit(len, span.len()) {
            self.take_bits(span, len)
        } else {
            take_sorted(
                &mut self.words,
                self.touched.iter().map(|&index| index as usize),
                len,
            )
        };
        self.touched.clear();
        row
    }

    fn take_swept(&mut self) -> RowBuf {
        let swept = std::mem::take(&mut self.swept);
        let filled = |&index: &usize| self.words[index] != 0;
        let Some(low) = swept.clone().find(filled) else {
            return RowBuf::default();
        };
        let span = low..swept.rev().find(filled).unwrap_or(low) + 1;
        let len = words::count(&self.words[span.clone()]);
        if Bits::suit(len, span.len()) {
            self.take_bits(span, len)
        } else {
            take_sorted(&mut self.words, span, len)
        }
    }

    fn take_bits(&mut self, span: Range<usize>, len: usize) -> RowBuf {
        let bits = Bits {
            first: span.start as u32,
            len: len as u32,
            words: self.words[span.clone()].into(),
        };
        self.words[span].fill(0);
        RowBuf::Dense(bits)
    }
}

fn take_sorted(words: &mut [u64], indexes: impl Iterator<Item = usize>, len: usize) -> RowBuf {
    let mut sorted = Sorted::from_elem(0, len);
    let (nodes, mut filled) = (sorted.as_mut_slice(), 0);
    for index in indexes {
        for_each_bit(index, std::mem::take(&mut words[index]), |node| {
            nodes[filled] = node;
            filled += 1;
        });
    }
    RowBuf::Sparse(sorted)
}

impl Drop for Accumulator {
    fn drop(&mut self) {
        self.clear();
        let mut spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner);
        if spare.len() < MOST_SPARES && !std::thread::panicking() {
            spare.push(std::mem::take(&mut self.words));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    const BOUND: NodeId = 40_000;

    /// Thin and thick sets, narrow and wide, anywhere below the bound.
    fn nodes() -> impl Strategy<Value = BTreeSet<NodeId>> {
        let shape = (
            0..3_u32,
            prop::sample::select(vec![4, 100, 1_500, 12_000]),
            prop::sample::select(vec![2, 40, 700]),
        );
        shape.prop_flat_map(|(third, width, most)| {
            let first = third * BOUND / 3;
            prop::collection::vec(first..first + width, 0..most).prop_map(BTreeSet::from_iter)
        })
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn unions_and_differences_match_a_set(rounds in prop::collection::vec(prop::collection::vec(nodes(), 0..4), 1..5)) {
            let mut accumulator = Accumulator::new(BOUND);
            let (mut known, mut model) = (RowBuf::default(), BTreeSet::new());
            for sets in rounds {
                let rows: Vec<_> = sets.iter().map(|set| {
                    accumulator.add(Row::Sparse(&Vec::from_iter(set.clone())));
                    accumulator.take()
                }).collect();
                rows.iter().for_each(|row| accumulator.add(row.as_row()));
                let new = accumulator.take_without(known.as_row());
                let union: BTreeSet<_> = sets.into_iter().flatten().collect();
                assert_eq!(new.as_row().to_vec(), Vec::from_iter(&union - &model));
                known.extend(&new);
                model.extend(union);
                assert_eq!(known.as_row().to_vec(), Vec::from_iter(model.clone()));
                assert_eq!(known.as_row().len(), model.len());
                assert!((0..BOUND).step_by(37).all(|node| known.as_row().contains(node) == model.contains(&node)));
                assert!(known.heap_bytes() <= 5 * model.len());
                assert!(accumulator.words.iter().all(|&word| word == 0));
            }
        }
    }
}
