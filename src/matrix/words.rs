//! Loops over machine words, compiled once more for AVX2 and picked at run time.

use multiversion::multiversion;

use super::NodeId;

pub(super) const BITS: u32 = u64::BITS;

/// The word that holds a node.
#[inline]
pub(super) fn word_of(node: NodeId) -> usize {
    (node / BITS) as usize
}

/// The bit of a node within its word.
#[inline]
pub(super) fn bit_of(node: NodeId) -> u64 {
    1 << (node % BITS)
}

#[inline]
pub(super) fn for_each_bit(index: usize, mut word: u64, mut visit: impl FnMut(NodeId)) {
    while word != 0 {
        visit(index as NodeId * BITS + word.trailing_zeros());
        word &= word - 1;
    }
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn or_into(target: &mut [u64], source: &[u64]) {
    std::iter::zip(target, source).for_each(|(target, source)| *target |= source);
}

#[multiversion(targets("x86_64+avx2"))]
pub(super) fn remove_from(target: &mut [u64], source: &[u64]) {
    std::iter::zip(target, source).for_each(|(target, source)| *target &= !source);
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
pub(super) fn count(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}
