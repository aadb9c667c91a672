//! A bit set over all nodes for uniting rows, at a cost that depends on the rows and not on the size of the
//! graph.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::ids::NodeId;
use super::row::{Bits, Row, RowBuf, Sorted};
use super::words::{self, BITS, bit_of, for_each_bit, word_of};

/// Cleared memory that waits for its next user, so that a small query on a large graph does not
/// begin by zeroing a bit for every node.
static SPARE: Mutex<Vec<(Vec<u64>, Vec<u32>)>> = Mutex::new(Vec::new());
const MOST_SPARES: usize = 64;

/// A set under construction. It lists the indexes of the words that it sets while they are few, and after
/// that only keeps a span that covers them.
#[derive(Debug)]
pub(crate) struct Accumulator {
    words: Vec<u64>,
    /// The first `listed` entries are distinct indexes into `words`. There is room for all words and one more.
    list: Vec<u32>,
    listed: usize,
    /// Every word that is not zero is in this span or listed.
    swept: Range<usize>,
    /// Whether a dense row was added to `swept`, so that the result is likely to be dense.
    has_bits: bool,
    /// How many words the nodes can lie in.
    width: usize,
    /// How many more integers and words may be added before reading all words costs less than listing.
    allowance: usize,
}

impl Accumulator {
    /// An empty accumulator for nodes below `bound`.
    pub fn new(bound: NodeId) -> Self {
        let spare = SPARE.lock().unwrap_or_else(PoisonError::into_inner).pop();
        let ((mut words, mut list), width) =
            (spare.unwrap_or_default(), bound.0.div_ceil(BITS) as usize);
        if list.len() <= width {
            words.resize(width, 0);
            list.resize(width + 1, 0);
        }
        Self {
            words,
            list,
            listed: 0,
            swept: 0..0,
            has_bits: false,
            width,
            allowance: allowance(width),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.listed == 0 && self.swept.is_empty()
    }

    /// Adds `node`, and returns whether it is new.
    #[inline]
    pub fn insert(&mut self, node: NodeId) -> bool {
        let is_new = self.words[word_of(node)] & bit_of(node) == 0;
        self.add_listing([(word_of(node), bit_of(node))]);
        is_new
    }

    #[inline]
    pub fn add(&mut self, row: Row<'_>) {
        match row {
            Row::One(node) => self.add_nodes(&[node]),
            Row::Sparse(nodes) => self.add_nodes(nodes),
            Row::Dense(bits) => self.add_bits(bits),
        }
    }

    #[inline(always)]
    pub fn add_nodes(&mut self, nodes: &[NodeId]) {
        if let Some(left) = self.allowance.checked_sub(nodes.len()) {
            self.allowance = left;
            return self.add_listing(nodes.iter().map(|&node| (word_of(node), bit_of(node))));
        }
        (self.allowance, self.swept) = (0, 0..self.width);
        words::set_all(&mut self.words, nodes);
    }

    fn add_bits(&mut self, bits: &Bits) {
        if bits.words.len() * 32 < self.width && bits.words.len() <= self.allowance {
            self.allowance -= bits.words.len();
            self.add_listing(bits.span().zip(bits.words.iter().copied()));
        } else {
            words::or_into(&mut self.words[bits.span()], &bits.words);
            self.sweep(bits.span());
            self.has_bits = true;
        }
    }

    /// Sets bits, and lists the words that were zero. Whether a word is new is unpredictable, so the list
    /// grows without a branch.
    #[inline(always)]
    fn add_listing(&mut self, added: impl IntoIterator<Item = (usize, u64)>) {
        let (words, list, mut listed) = (
            self.words.as_mut_slice(),
            self.list.as_mut_slice(),
            self.listed,
        );
        for (index, bits) in added {
            list[listed] = index as u32;
            listed += usize::from((words[index] == 0) & (bits != 0));
            words[index] |= bits;
        }
        self.listed = listed;
    }

    fn sweep(&mut self, span: Range<usize>) {
        self.swept = if self.swept.is_empty() {
            span
        } else {
            self.swept.start.min(span.start)..self.swept.end.max(span.end)
        };
    }

    /// Returns the nodes, and leaves the accumulator empty.
    #[inline]
    pub fn take(&mut self) -> RowBuf {
        self.take_without([])
    }

    /// Returns the union of the nodes and `base`, or `None` if `base` has them all. Leaves the accumulator
    /// empty.
    #[inline]
    pub fn take_with(&mut self, base: Row<'_>) -> Option<RowBuf> {
        if self.is_empty() {
            return None;
        }
        if self.swept.is_empty() && self.listed * 4 <= base.len() {
            let new = self.take_without([base]);
            return (!new.is_empty()).then(|| RowBuf::union(base, &new));
        }
        self.add(base);
        Some(self.take()).filter(|union| union.as_row().len() > base.len())
    }

    /// Returns the nodes that are in none of the `known` rows, and leaves the accumulator empty.
    #[inline(always)]
    pub fn take_without<const N: usize>(&mut self, known: [Row<'_>; N]) -> RowBuf {
        if self.is_empty() {
            return RowBuf::default();
        }
        if let (1, true) = (self.listed, self.swept.is_empty()) {
            let index = self.list[0] as usize;
            let word = std::mem::take(&mut self.words[index]);
            (self.listed, self.allowance) = (0, allowance(self.width));
            return RowBuf::of_word(
                index,
                known.iter().fold(word, |word, row| word & !row.word(index)),
            );
        }
        self.take_words_without(&known)
    }

    fn take_words_without(&mut self, known: &[Row<'_>]) -> RowBuf {
        self.sweep_if_crowded();
        for &row in known.iter().filter(|row| !row.is_empty()) {
            self.remove(row);
        }
        self.allowance = allowance(self.width);
        let swept = std::mem::take(&mut self.swept);
        if swept.is_empty() {
            let list = &mut self.list[..std::mem::take(&mut self.listed)];
            list.sort_unstable();
            return take_words(&mut self.words, list);
        }
        self.listed = 0;
        if std::mem::take(&mut self.has_bits)
            && known.is_empty()
            && let Some(bits) = take_bits(&mut self.words, swept.clone())
        {
            return RowBuf::Dense(bits);
        }
        let listed = words::list_filled(&self.words, swept, &mut self.list);
        take_words(&mut self.words, &self.list[..listed])
    }

    pub fn clear(&mut self) {
        self.list[..std::mem::take(&mut self.listed)]
            .iter()
            .for_each(|&index| self.words[index as usize] = 0);
        self.words[std::mem::take(&mut self.swept)].fill(0);
        self.allowance = allowance(self.width);
    }

    /// Leaves only one of the list and the span in use. Reading a span in order beats sorting the
    /// list once the list holds a good share of it.
    fn sweep_if_crowded(&mut self) {
        if self.listed == 0 || (self.swept.is_empty() && self.listed < 16) {
            return;
        }
        let bounds = |(low, high): (u32, u32), &index: &u32| (low.min(index), high.max(index));
        let (low, high) = self.list[..self.listed].iter().fold((u32::MAX, 0), bounds);
        let span = low as usize..high as usize + 1;
        if !self.swept.is_empty() || span.len() < self.listed * 32 {
            self.sweep(span);
            self.listed = 0;
        }
    }

    fn remove(&mut self, known: Row<'_>) {
        let listed = self.list[..self.listed].iter().map(|&index| index as usize);
        match known {
            Row::Dense(bits) if self.swept.is_empty() => {
                listed.for_each(|index| self.words[index] &= !bits.word(index))
            }
            Row::Dense(bits) => words::remove_from(&mut self.words[bits.span()], &bits.words),
            Row::Sparse(nodes) if self.swept.is_empty() && self.listed * 8 < nodes.len() => {
                listed.for_each(|index| self.words[index] &= !known.word(index))
            }
            _ => known.for_each(|node| self.words[word_of(node)] &= !bit_of(node)),
        }
    }
}

/// How many nodes may be listed before scanning all `width` words is cheaper. Scanning a word costs an
/// eighth of listing a node, and starting a scan costs as much as a few dozen nodes.
#[inline]
fn allowance(width: usize) -> usize {
    32 + width / 8
}

/// Takes the words of `span` and leaves them zero, if they are full enough for a dense row.
#[inline]
fn take_bits(words: &mut [u64], span: Range<usize>) -> Option<Bits> {
    let is_filled = |&word: &u64| word != 0;
    let first = span.start + words[span.clone()].iter().position(is_filled)?;
    let last = span.start + words[span].iter().rposition(is_filled)?;
    let words = &mut words[first..=last];
    let len = words::count_all(words);
    Bits::suit(len, words.len()).then(|| {
        let bits = Bits {
            first: first as u32,
            len: len as u32,
            words: (*words).into(),
        };
        words.fill(0);
        bits
    })
}

/// Takes the words at the sorted indexes in `list` as a row, and leaves them zero.
#[inline]
fn take_words(words: &mut [u64], list: &[u32]) -> RowBuf {
    let len = words::count(words, list);
    let is_filled = |&&index: &&u32| words[index as usize] != 0;
    let (Some(&low), Some(&high)) = (list.iter().find(is_filled), list.iter().rfind(is_filled))
    else {
        return RowBuf::default();
    };
    let span = low as usize..high as usize + 1;
    if Bits::suit(len, span.len()) {
        let bits = Bits {
            first: low,
            len: len as u32,
            words: words[span.clone()].into(),
        };
        words[span].fill(0);
        return RowBuf::Dense(bits);
    }
    let mut sorted = Sorted::from_elem(NodeId::FIRST, len);
    let (nodes, mut filled) = (sorted.as_mut_slice(), 0);
    for index in list.iter().map(|&index| index as usize) {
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
            spare.push((
                std::mem::take(&mut self.words),
                std::mem::take(&mut self.list),
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    const BOUND: u32 = 40_000;

    /// Thin and thick sets, narrow and wide, anywhere below the bound.
    fn nodes() -> impl Strategy<Value = BTreeSet<NodeId>> {
        let shape = (
            0..3_u32,
            prop::sample::select(vec![4, 100, 1_500, 12_000]),
            prop::sample::select(vec![2, 40, 700]),
        );
        shape.prop_flat_map(|(third, width, most)| {
            let first = third * BOUND / 3;
            prop::collection::vec(first..first + width, 0..most)
                .prop_map(|ids| ids.into_iter().map(NodeId).collect())
        })
    }

    proptest! {
            #![proptest_config(crate::testing::seeded(200))]

            #[test]
            fn unions_and_differences_match_a_set(rounds in prop::collection::vec(prop::collection::vec(nodes(), 0..4), 1..5)) {
                let mut accumulator = Accumulator::new(NodeId(BOUND));
                let (mut known, mut model) = (RowBuf::default(), BTreeSet::new());
                for sets in rounds {
                    let rows: Vec<_> = sets.iter().map(|set| {
                        accumulator.add(Row::Sparse(&Vec::from_iter(set.clone())));
                        accumulator.take()
                    }).collect();
                    rows.iter().for_each(|row| accumulator.add(row.as_row()));
                    let whole = accumulator.take_with(known.as_row());
                    rows.iter().for_each(|row| accumulator.add(row.as_row()));
                    let new = accumulator.take_without([known.as_row()]);
                    let union: BTreeSet<_> = sets.into_iter().flatten().collect();
                    assert_eq!(new.as_row().to_vec(), Vec::from_iter(&union - &model));
                    known.extend(&new);
                    model.extend(union);
                    assert_eq!(known.as_row().to_vec(), Vec::from_iter(model.clone()));
                    assert_eq!(known.as_row().len(), model.len());
    assert_eq!(whole.map(|whole| whole.as_row().to_vec()), (!new.is_empty()).then(|| known.as_row().to_vec()));
                    assert!((0..BOUND).step_by(37).map(NodeId).all(|node| known.as_row().contains(node) == model.contains(&node)));
                    assert!(known.heap_bytes() <= 6 * model.len());
                    assert!(accumulator.words.iter().all(|&word| word == 0));
                }
            }
        }
}
