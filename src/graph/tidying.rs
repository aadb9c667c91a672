//! The work that writes leave behind: patches to fold, segments to join and terms to free.
//!
//! None of it changes what a snapshot holds. Each kind waits until it has a fixed share of what it
//! has to copy, so it costs a constant for each change.

use super::Snapshot;
use crate::matrix::LabelledMatrices;
use crate::memory;

/// About what an edge or a term takes while it is copied.
const COPIED_BYTES: usize = 48;

impl Snapshot {
    /// About how many edges and terms [`Self::tidy`] would copy.
    pub fn untidiness(&self) -> usize {
        let terms = self.dictionary.len() as usize;
        let copied = if self.garbage_bound > self.tolerated_garbage() {
            self.quad_count + terms
        } else {
            let worn = self.worn.iter().filter_map(|&id| self.graph_by_id(id));
            let edges: usize = worn.map(LabelledMatrices::edge_count).sum();
            edges + self.merges.worn_edges() + terms - self.dictionary.joinable_from() as usize
        };
        // The data leaves room for a copy of what it has in memory, but not of a mapped file.
        let bytes = self.mapped_bytes().min(copied * COPIED_BYTES);
        if bytes > memory::available() / 2 {
            0
        } else {
            copied
        }
    }

    /// Does all that is due, and says whether that has freed terms, which changes the ids.
    pub fn tidy(&mut self) -> bool {
        let is_compacted = self.compact_above(self.tolerated_garbage());
        for id in std::mem::take(&mut self.worn) {
            let graph = match id {
                None => Some(&mut self.default_graph),
                Some(id) => self.named_graphs.get_mut(&id),
            };
            graph.into_iter().for_each(|graph| *graph = graph.folded());
        }
        self.merges = self.merges.folded();
        let start = self.dictionary.joinable_from();
        if start < self.dictionary.len() {
            self.dictionary = self.dictionary.rebuilt(start, |_| true);
        }
        is_compacted
    }

    /// This snapshot in the place of one with the same ids and data, whose merges and revisions it keeps.
    pub fn in_place_of(self, other: &Self) -> Self {
        Self {
            merges: other.merges.copied(),
            revision: other.revision,
            graph_revisions: other.graph_revisions.clone(),
            ..self
        }
    }

    /// Takes the revisions of a snapshot with the same data, which may have other ids. They differ
    /// only for what has been written since the revision `since`.
    pub fn take_revisions(&mut self, other: &Self, since: u64) {
        self.revision = other.revision;
        for (&id, &revision) in other.graph_revisions.iter().filter(|it| *it.1 > since) {
            let own = id.map(|id| self.dictionary.id(other.dictionary.term(id).as_ref()));
            if own != Some(None) {
                self.graph_revisions.insert(own.flatten(), revision);
            }
        }
    }
}
