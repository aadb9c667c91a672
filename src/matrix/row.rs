//! A set of nodes: a sorted list while it is sparse, and a bit set once that is about as small.

use std::ops::Range;

use smallvec::SmallVec;

use super::ids::NodeId;
use super::words::{self, bit_of, for_each_bit, word_of};

pub(super) type Sorted = SmallVec<[NodeId; 4]>;

/// A set of nodes, borrowed. Two rows compare equal only if they have the same variant. For the rows that
/// an [`Accumulator`](super::Accumulator) makes, and their unions, the variant depends on the nodes alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Row<'a> {
    /// A single node, held inline so that it needs no storage.
    One(NodeId),
    Sparse(&'a [NodeId]),
    Dense(&'a Bits),
}

/// A set of nodes, owned. As a row it never takes more than six bytes a node.
#[derive(Debug)]
pub(crate) enum RowBuf {
    Sparse(Sorted),
    Dense(Bits),
}

/// A bit set that keeps only the words from the first non-zero one to the last, so that nodes with nearby
/// ids make a dense row however large the graph is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bits {
    pub(super) first: u32,
    pub(super) len: u32,
    pub(super) words: Box<[u64]>,
}

impl Bits {
    /// Whether `len` nodes that span `words` words are better kept as a bit set than as a list.
    pub(super) fn suit(len: usize, words: usize) -> bool {
        len >= 16 && words * 4 <= len * 3
    }

    pub(super) fn span(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.words.len()
    }

    #[inline]
    pub(super) fn word(&self, index: usize) -> u64 {
        self.words
            .get(index.wrapping_sub(self.first as usize))
            .copied()
            .unwrap_or(0)
    }

    /// The bit set of `words`, of which the first has the index `first`.
    pub(super) fn of_words(first: u32, words: Box<[u64]>) -> Self {
        let len = words.iter().map(|word| word.count_ones()).sum();
        Self { first, len, words }
    }

    fn of(span: Range<usize>, parts: &[Row<'_>]) -> Self {
        let mut bits = Self {
            first: span.start as u32,
            len: 0,
            words: vec![0; span.len()].into(),
        };
        parts.iter().for_each(|&part| bits.add(part));
        bits
    }

    /// Adds nodes that are new and lie within the span.
    fn add(&mut self, row: Row<'_>) {
        let first = self.first as usize;
        match row {
            Row::Dense(bits) => {
                words::or_into(&mut self.words[bits.first as usize - first..], &bits.words)
            }
            _ => row.for_each(|node| self.words[word_of(node) - first] |= bit_of(node)),
        }
        self.len += row.len() as u32;
    }
}

impl<'a> Row<'a> {
    pub const EMPTY: Self = Self::Sparse(&[]);

    #[inline(always)]
    pub fn len(self) -> usize {
        match self {
            Self::One(_) => 1,
            Self::Sparse(nodes) => nodes.len(),
            Self::Dense(bits) => bits.len as usize,
        }
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn contains(self, node: NodeId) -> bool {
        match self {
            Self::One(only) => only == node,
            Self::Sparse(nodes) => nodes.binary_search(&node).is_ok(),
            Self::Dense(bits) => bits.word(word_of(node)) & bit_of(node) != 0,
        }
    }

    /// The row's nodes that fall in the word at `index`, as bits.
    #[inline]
    pub(super) fn word(self, index: usize) -> u64 {
        let of = |nodes: &[NodeId]| {
            let from = nodes.partition_point(|&node| word_of(node) < index);
            let within = nodes[from..]
                .iter()
                .take_while(|&&node| word_of(node) == index);
            within.fold(0, |word, &node| word | bit_of(node))
        };
        match self {
            Self::One(node) => of(&[node]),
            Self::Sparse(nodes) => of(nodes),
            Self::Dense(bits) => bits.word(index),
        }
    }

    /// Visits the nodes in order.
    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(NodeId)) {
        match self {
            Self::One(node) => visit(node),
            Self::Sparse(nodes) => nodes.iter().copied().for_each(visit),
            Self::Dense(bits) => {
                for (index, &word) in bits.span().zip(&bits.words) {
                    for_each_bit(index, word, &mut visit);
                }
            }
        }
    }

    /// The nodes in order.
    pub fn iter(self) -> impl Iterator<Item = NodeId> + Clone + use<'a> {
        let (one, listed, first, words): (_, &[_], _, &[_]) = match self {
            Self::One(node) => (Some(node), &[], 0, &[]),
            Self::Sparse(nodes) => (None, nodes, 0, &[]),
            Self::Dense(bits) => (None, &[], bits.first as usize, &bits.words),
        };
        let dense = std::iter::zip(first.., words).flat_map(|(index, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            (rests.take_while(|&rest| rest != 0)).map(move |rest| words::node_at(index, rest))
        });
        one.into_iter().chain(listed.iter().copied()).chain(dense)
    }

    pub(super) fn last(self) -> Option<NodeId> {
        match self {
            Self::One(node) => Some(node),
            Self::Sparse(nodes) => nodes.last().copied(),
            Self::Dense(bits) => {
                let at = bits.words.iter().rposition(|&word| word != 0)?;
                let highest = 1 << bits.words[at].ilog2();
                Some(words::node_at(bits.first as usize + at, highest))
            }
        }
    }

    /// Visits the nodes in order, many at a time. It skips those outside `mask` where that is cheap.
    #[inline]
    pub fn for_each_slice(self, mask: Option<Row<'_>>, mut visit: impl FnMut(&[NodeId])) {
        const FULL: usize = 4 * words::BITS as usize;
        let bits = match (self, mask) {
            (_, Some(Row::Sparse(few))) if few.len() * 8 < self.len() => {
                let common =
                    Vec::from_iter(few.iter().copied().filter(|&node| self.contains(node)));
                return common.chunks(FULL).for_each(visit);
            }
            (Self::One(node), _) => return visit(&[node]),
            (Self::Sparse(nodes), _) => return nodes.chunks(FULL).for_each(visit),
            (Self::Dense(bits), _) => bits,
        };
        let (mut nodes, mut filled) = ([NodeId::FIRST; FULL + words::BITS as usize], 0);
        for (index, &word) in bits.span().zip(&bits.words) {
            let kept = if let Some(Row::Dense(mask)) = mask {
                mask.word(index)
            } else {
                u64::MAX
            };
            for_each_bit(index, word & kept, |node| {
                nodes[filled] = node;
                filled += 1;
            });
            if filled >= FULL {
                visit(&nodes[..std::mem::take(&mut filled)]);
            }
        }
        visit(&nodes[..filled]);
    }

    /// The first node at or after `from`.
    #[inline]
    pub fn first_from(self, from: NodeId) -> Option<NodeId> {
        match self {
            Self::One(node) => (node >= from).then_some(node),
            Self::Sparse(nodes) => nodes
                .get(nodes.partition_point(|&node| node < from))
                .copied(),
            Self::Dense(bits) => {
                (word_of(from).max(bits.span().start)..bits.span().end).find_map(|index| {
                    let earlier = if index == word_of(from) {
                        bit_of(from) - 1
                    } else {
                        0
                    };
                    let word = bits.word(index) & !earlier;
                    (word != 0).then(|| words::node_at(index, word))
                })
            }
        }
    }

    /// Appends to `nodes` the first `most` nodes at or after `from`.
    #[inline]
    pub fn list(self, from: NodeId, most: usize, nodes: &mut Vec<NodeId>) {
        match self {
            Self::One(node) => nodes.extend((node >= from && most > 0).then_some(node)),
            Self::Sparse(all) => {
                let skipped = if from == NodeId::FIRST {
                    0
                } else {
                    all.partition_point(|&node| node < from)
                };
                nodes.extend_from_slice(&all[skipped..all.len().min(skipped.saturating_add(most))]);
            }
            Self::Dense(bits) => {
                let end = nodes.len().saturating_add(most);
                for index in word_of(from).max(bits.span().start)..bits.span().end {
                    let earlier = if index == word_of(from) {
                        bit_of(from) - 1
                    } else {
                        0
                    };
                    for_each_bit(index, bits.word(index) & !earlier, |node| nodes.push(node));
                    if nodes.len() >= end {
                        return nodes.truncate(end);
                    }
                }
            }
        }
    }

    /// The address of the row's storage, by which a caller can recognise a row that it has seen before. It
    /// is `None` for a row of a few nodes, which is not worth recognising.
    #[inline]
    pub fn address(self) -> Option<usize> {
        match self {
            Self::Sparse(nodes) if nodes.len() > 8 => Some(nodes.as_ptr().addr()),
            Self::Dense(bits) => Some(bits.words.as_ptr().addr()),
            _ => None,
        }
    }

    /// At most `count` of its nodes, spread evenly over them.
    pub fn spread(self, count: usize) -> Vec<NodeId> {
        let (all, count) = (self.to_vec(), count.min(self.len()));
        (0..count)
            .map(|number| all[number * all.len() / count])
            .collect()
    }

    pub fn to_buf(self) -> RowBuf {
        match self {
            Self::One(node) => RowBuf::Sparse(Sorted::from_slice(&[node])),
            Self::Sparse(nodes) => RowBuf::Sparse(Sorted::from_slice(nodes)),
            Self::Dense(bits) => RowBuf::Dense(bits.clone()),
        }
    }

    pub fn to_vec(self) -> Vec<NodeId> {
        let mut nodes = Vec::with_capacity(self.len());
        self.for_each_slice(None, |some| nodes.extend_from_slice(some));
        nodes
    }

    /// How many integers or words there are to read.
    #[inline]
    pub fn cost(self) -> usize {
        match self {
            Self::Dense(bits) => bits.words.len(),
            _ => self.len(),
        }
    }

    /// The words that its nodes lie in. The row is not empty.
    fn span(self) -> Range<usize> {
        match self {
            Self::One(node) => word_of(node)..word_of(node) + 1,
            Self::Sparse(nodes) => word_of(nodes[0])..word_of(nodes[nodes.len() - 1]) + 1,
            Self::Dense(bits) => bits.span(),
        }
    }
}

impl RowBuf {
    /// The row of the nodes in `word`, which is the word at `index` of a bit set.
    #[inline]
    pub(super) fn of_word(index: usize, word: u64) -> Self {
        if word.is_power_of_two() {
            return Self::Sparse(Sorted::from_buf_and_len(
                [words::node_at(index, word); 4],
                1,
            ));
        }
        let len = word.count_ones();
        if Bits::suit(len as usize, 1) {
            let (first, words) = (index as u32, [word].into());
            return Self::Dense(Bits { first, len, words });
        }
        let mut nodes = Sorted::with_capacity(len as usize);
        for_each_bit(index, word, |node| nodes.push(node));
        Self::Sparse(nodes)
    }

    /// A set of the sorted `nodes` for membership tests. It may take more memory than a row to make those fast.
    pub fn for_lookup(nodes: Vec<NodeId>) -> Self {
        let row = Row::Sparse(&nodes);
        if nodes.len() > 4 && row.span().len() <= 4 * nodes.len() {
            return Self::Dense(Bits::of(row.span(), &[row]));
        }
        Self::Sparse(nodes.into())
    }

    #[inline]
    pub fn as_row(&self) -> Row<'_> {
        match self {
            Self::Sparse(nodes) => Row::Sparse(nodes),
            Self::Dense(bits) => Row::Dense(bits),
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.as_row().is_empty()
    }

    /// The nodes of two rows that have none in common.
    pub fn union(base: Row<'_>, new: &Self) -> Self {
        let mut union = match base {
            Row::Dense(bits) => Self::Dense(bits.clone()),
            _ => {
                let mut nodes = Sorted::with_capacity(base.len() + new.as_row().len());
                base.for_each_slice(None, |some| nodes.extend_from_slice(some));
                Self::Sparse(nodes)
            }
        };
        union.extend(new);
        union
    }

    /// The bytes that it holds on the heap.
    pub fn heap_bytes(&self) -> usize {
        match self {
            Self::Sparse(nodes) if nodes.spilled() => nodes.capacity() * size_of::<NodeId>(),
            Self::Sparse(_) => 0,
            Self::Dense(bits) => size_of_val(&*bits.words),
        }
    }

    /// Adds the nodes of `new`, none of which may be in the set already.
    pub fn extend(&mut self, new: &Self) {
        if new.is_empty() {
            return;
        }
        let new_span = new.as_row().span();
        let old_span = if self.is_empty() {
            new_span.clone()
        } else {
            self.as_row().span()
        };
        let span = old_span.start.min(new_span.start)..old_span.end.max(new_span.end);
        let len = self.as_row().len() + new.as_row().len();
        match self {
            Self::Dense(bits) if span == old_span => bits.add(new.as_row()),
            _ if Bits::suit(len, span.len()) => {
                *self = Self::Dense(Bits::of(span, &[self.as_row(), new.as_row()]))
            }
            Self::Sparse(nodes) => merge(nodes, new),
            Self::Dense(_) => {
                let mut nodes = self.as_row().to_vec().into();
                merge(&mut nodes, new);
                *self = Self::Sparse(nodes);
            }
        }
    }
}

impl Default for RowBuf {
    fn default() -> Self {
        Self::Sparse(Sorted::new())
    }
}

/// Merges in place, from the back, so that nothing before the first new node moves.
fn merge(nodes: &mut Sorted, new: &RowBuf) {
    let listed;
    let new: &[NodeId] = match new {
        RowBuf::Sparse(new) => new,
        RowBuf::Dense(_) => {
            listed = new.as_row().to_vec();
            &listed
        }
    };
    let mut unmoved = nodes.len();
    if nodes.capacity() < unmoved + new.len() {
        nodes.reserve_exact(new.len() + unmoved / 8);
    }
    nodes.extend_from_slice(new);
    let nodes = nodes.as_mut_slice();
    let is_sparse = new.len() * 16 < unmoved;
    for (before, &node) in new.iter().enumerate().rev() {
        if is_sparse {
            let place = nodes[..unmoved].partition_point(|&other| other < node);
            nodes.copy_within(place..unmoved, place + before + 1);
            unmoved = place;
        }
        while unmoved > 0 && nodes[unmoved - 1] > node {
            nodes[unmoved + before] = nodes[unmoved - 1];
            unmoved -= 1;
        }
        nodes[unmoved + before] = node;
    }
}
