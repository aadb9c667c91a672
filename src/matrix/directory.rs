//! The set of non-empty rows of a matrix, with rank and select over it.

use super::ids::NodeId;
use super::row::{Bits, Row, RowBuf};
use super::words::{self, bit_of, word_of};
use crate::memory::{Charge, Part};

/// The set is kept as bits while it spans at most this many words for each non-empty row. Bits stay in the
/// cache when the rows themselves do not, but a list of few rows is smaller.
const WORDS_PER_ROW: usize = 2;

#[derive(Debug)]
pub(super) struct Directory {
    filled: RowBuf,
    /// How many rows come before each word of bits or, in a list, before each bucket. It is empty
    /// unless ranks are wanted.
    ranks: Vec<u32>,
    /// If `filled` is a list, a row's offset from the first, shifted right by this, picks a bucket of about
    /// one row.
    shift: u32,
    _charge: Charge,
}

impl Directory {
    /// The set of some rows, which come in any order and with repeats.
    pub fn filled_by(rows: impl Iterator<Item = NodeId> + Clone) -> RowBuf {
        let (first, last, count) =
            (rows.clone()).fold((usize::MAX, 0, 0), |(first, last, count), row| {
                (first.min(word_of(row)), last.max(word_of(row)), count + 1)
            });
        let suit_bits = |count: usize| count > 4 && last - first < WORDS_PER_ROW * count;
        if !suit_bits(count) {
            let mut rows = Vec::from_iter(rows);
            rows.sort_unstable();
            rows.dedup();
            return RowBuf::Sparse(rows.as_slice().into());
        }
        let mut words = vec![0; last - first + 1];
        rows.for_each(|row| words[word_of(row) - first] |= bit_of(row));
        let bits = Bits::of_words(first as u32, words.into());
        match suit_bits(bits.len as usize) {
            true => RowBuf::Dense(bits),
            false => RowBuf::Sparse(Row::Dense(&bits).to_vec().into()),
        }
    }

    /// The symmetric difference of `filled` and `flipped`, which must be sorted.
    pub fn flipped(filled: Row<'_>, flipped: impl Iterator<Item = NodeId>) -> RowBuf {
        let flipped = Vec::from_iter(flipped);
        if let (Row::Dense(bits), Some(last)) = (filled, flipped.last()) {
            let span =
                word_of(flipped[0]).min(bits.span().start)..bits.span().end.max(word_of(*last) + 1);
            if span.len() <= 2 * WORDS_PER_ROW * filled.len() {
                let mut words = vec![0; span.len()];
                words[bits.span().start - span.start..][..bits.words.len()]
                    .copy_from_slice(&bits.words);
                (flipped.iter()).for_each(|&row| words[word_of(row) - span.start] ^= bit_of(row));
                return RowBuf::Dense(Bits::of_words(span.start as u32, words.into()));
            }
        }
        let kept = filled
            .iter()
            .filter(|row| flipped.binary_search(row).is_err());
        Self::filled_by(kept.chain(flipped.iter().copied().filter(|&row| !filled.contains(row))))
    }

    pub fn new(filled: RowBuf, has_ranks: bool) -> Self {
        let (mut ranks, mut shift) = (Vec::new(), 0);
        match &filled {
            RowBuf::Dense(bits) if has_ranks => {
                ranks = Vec::from_iter(bits.words.iter().map(|word| word.count_ones()));
            }
            RowBuf::Sparse(rows) if has_ranks && let Some(last) = rows.last() => {
                let span = (last.0 - rows[0].0) as usize;
                shift = (span / rows.len()).max(1).ilog2();
                ranks = vec![0; (span >> shift) + 2];
                for row in rows {
                    ranks[((row.0 - rows[0].0) >> shift) as usize] += 1;
                }
            }
            _ => {}
        }
        (ranks.iter_mut()).fold(0, |before, count| before + std::mem::replace(count, before));
        let bytes = filled.heap_bytes() + size_of_val(&ranks[..]);
        Self {
            filled,
            ranks,
            shift,
            _charge: Charge::new(Part::Matrices, bytes),
        }
    }

    #[inline(always)]
    pub fn filled(&self) -> Row<'_> {
        self.filled.as_row()
    }

    /// How many non-empty rows come before `row`, or `None` if `row` is empty.
    #[inline(always)]
    pub fn rank(&self, row: NodeId) -> Option<usize> {
        match &self.filled {
            RowBuf::Dense(bits) => {
                let at = word_of(row).wrapping_sub(bits.first as usize);
                let word = *bits.words.get(at).filter(|&word| word & bit_of(row) != 0)?;
                Some((self.ranks[at] + (word & (bit_of(row) - 1)).count_ones()) as usize)
            }
            RowBuf::Sparse(rows) => self.rank_in_list(rows, row),
        }
    }

    #[inline(never)]
    fn rank_in_list(&self, rows: &[NodeId], row: NodeId) -> Option<usize> {
        let bucket = (row.0.checked_sub(rows.first()?.0)? >> self.shift) as usize;
        let &[start, end] = self.ranks.get(bucket..bucket + 2)? else {
            return None;
        };
        let nearby = &rows[start as usize..end as usize];
        Some(start as usize + nearby.binary_search(&row).ok()?)
    }

    /// The non-empty row with the given rank.
    pub fn select(&self, rank: usize) -> Option<NodeId> {
        let bits = match &self.filled {
            RowBuf::Sparse(rows) => return rows.get(rank).copied(),
            RowBuf::Dense(bits) => bits,
        };
        let at = self
            .ranks
            .partition_point(|&before| before as usize <= rank)
            - 1;
        let earlier = self.ranks[at] as usize..rank;
        let word = earlier.fold(bits.words[at], |word, _| word & word.wrapping_sub(1));
        (word != 0).then(|| words::node_at(bits.first as usize + at, word))
    }
}
