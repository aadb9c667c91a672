//! Frees the terms that no quad uses any more.
//!
//! The remaining terms keep their order and are renumbered without gaps, so the graphs that were
//! loaded before the first unused term stay as they are. Both the search for garbage and the copy
//! take linear time, so they wait until the removals since the last search could have freed a fixed
//! share of the index.

use super::{Snapshot, TermId};
use crate::matrix::LabelledMatrices;

/// One byte in this many of the index may be garbage. A lower tolerance would mean more searches.
const GARBAGE_SHARE: usize = 8;

/// Less garbage than this is never worth a search.
const LEAST_GARBAGE_BYTES: usize = 1 << 16;

/// About how many bytes an edge takes in the matrices.
const EDGE_BYTES: usize = 16;

impl Snapshot {
    /// How many bytes of unused terms the snapshot may have before it is compacted.
    pub(super) fn tolerated_garbage(&self) -> usize {
        let index_bytes = self.dictionary.bytes() + self.quad_count * EDGE_BYTES;
        LEAST_GARBAGE_BYTES.max(index_bytes / GARBAGE_SHARE)
    }

    /// Searches for unused terms if they may take more than `tolerated` bytes, and drops them if they
    /// take over half of that. Returns whether it dropped any, which changes the ids.
    pub(super) fn compact_above(&mut self, tolerated: usize) -> bool {
        if self.garbage_bound <= tolerated {
            return false;
        }
        let is_used = self.used_terms();
        let garbage_in = |ids: std::ops::Range<TermId>| -> usize {
            let unused = ids.filter(|&id| !is_used[id as usize]);
            unused.map(|id| self.dictionary.bytes_of(id)).sum()
        };
        let segments = self.dictionary.segments();
        let segments: Vec<_> = segments.map(|ids| (ids.start, garbage_in(ids))).collect();
        self.garbage_bound = segments.iter().map(|(_, garbage)| garbage).sum();
        // Leaving more garbage than this would bring on the next search too soon.
        if self.garbage_bound <= tolerated / 2 {
            return false;
        }
        // The oldest segments are the largest, and are not copied for a little garbage.
        self.garbage_bound = 0;
        for (start, garbage) in segments {
            if self.garbage_bound + garbage > tolerated / 4 {
                self.renumber(start, &is_used);
                break;
            }
            self.garbage_bound += garbage;
        }
        true
    }

    fn used_terms(&self) -> Vec<bool> {
        let mut is_used = vec![false; self.dictionary.len() as usize];
        for (name, graph) in self.graphs() {
            (graph.terms().chain(name)).for_each(|id| is_used[id as usize] = true);
        }
        is_used
    }

    /// Drops the unused terms from `start` on, which must be the first id of a segment.
    fn renumber(&mut self, start: TermId, is_used: &[bool]) {
        let later = &is_used[start as usize..];
        let first_gap = start + later.iter().take_while(|&&used| used).count() as TermId;
        // The new id of each term from `first_gap` on. An unused term maps to the next used one.
        let mut numbers = vec![first_gap];
        for &used in &is_used[first_gap as usize..] {
            numbers.push(numbers[numbers.len() - 1] + TermId::from(used));
        }
        let term = |id: TermId| match id.checked_sub(first_gap) {
            Some(offset) => numbers[offset as usize],
            None => id,
        };
        let graph = |graph: &LabelledMatrices| graph.renumbered(first_gap, term);
        let named = self.named_graphs.iter();
        self.named_graphs = named.map(|(&id, it)| (term(id), graph(it))).collect();
        let revisions = self.graph_revisions.iter();
        self.graph_revisions = revisions.map(|(id, &it)| (id.map(term), it)).collect();
        self.worn = self.worn.iter().map(|id| id.map(term)).collect();
        self.default_graph = graph(&self.default_graph);
        self.merges = self.merges.renumbered(graph, term);
        self.dictionary = self.dictionary.rebuilt(start, |id| is_used[id as usize]);
    }
}
