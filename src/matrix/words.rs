//! Loops over machine words, compiled once more for AVX2 and picked at run time.

use std::ops::Range;

use multiversion::multiversion;

use super::ids::NodeId;

pub(super) const BITS: u32 = u64::BITS;

/// The word that holds a node.
#[inline]
pub(super) fn word_of(node: NodeId) -> usize {
    (node.0 / BITS) as usize
}

/// The bit of a node within its word.
#[inline]
pub(super) fn bit_of(node: NodeId) -> u64 {
    1 << (node.0 % BITS)
}

/// The lowest node in `word`, which is the word at `index` and must not be zero.
#[inline]
pub(super) fn node_at(index: usize, word: u64) -> NodeId {
    NodeId(index as u32 * BITS + word.trailing_zeros())
}

#[inline]
pub(super) fn for_each_bit(index: usize, mut word: u64, mut visit: impl FnMut(NodeId)) {
    while word != 0 {
        visit(node_at(index, word));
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

/// The number of set bits in the words at the indexes in `list`.
#[multiversion(targets("x86_64+popcnt"))]
pub(super) fn count(words: &[u64], list: &[u32]) -> usize {
    list.iter()
        .map(|&index| words[index as usize].count_ones() as usize)
        .sum()
}

#[multiversion(targets("x86_64+avx2+popcnt"))]
pub(super) fn count_all(words: &[u64]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

#[multiversion(targets("x86_64+bmi2"))]
pub(super) fn set_all(words: &mut [u64], nodes: &[NodeId]) {
    let (fours, rest) = nodes.as_chunks::<4>();
    let mut set = |&node: &NodeId| words[word_of(node)] |= bit_of(node);
    fours.iter().for_each(|four| four.iter().for_each(&mut set));
    rest.iter().for_each(set);
}

/// Writes the indexes of the non-zero words in `span` to the start of `list`, and returns their number.
#[multiversion(targets("x86_64+avx2+bmi1"))]
pub(super) fn list_filled(words: &[u64], span: Range<usize>, list: &mut [u32]) -> usize {
    let (blocks, rest) = words[span.clone()].as_chunks::<{ BITS as usize }>();
    let mask = |block: &[u64]| {
        (0..)
            .zip(block)
            .fold(0, |mask, (at, &word)| mask | u64::from(word != 0) << at)
    };
    let mut listed = 0;
    for number in 0..=blocks.len() {
        let filled = blocks
            .get(number)
            .map_or_else(|| mask(rest), |block| mask(block));
        for_each_bit(number, filled, |offset| {
            list[listed] = span.start as u32 + offset.0;
            listed += 1;
        });
    }
    listed
}
