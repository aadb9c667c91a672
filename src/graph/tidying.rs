//! The work that writes leave behind: patches to fold, segments to join and terms to free.
//!
//! None of it changes the data of a snapshot. Each kind of work waits until the changes amount to a fixed
//! share of what it has to copy, so its amortised cost for each change is constant.

use super::Snapshot;
use crate::matrix::LabelledMatrices;
use crate::memory;

/// About how many bytes an edge or a term takes while it is copied.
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
        // The memory limit leaves room to copy the data that is on the heap, but not a mapped file.
        let bytes = self.mapped_bytes().min(copied * COPIED_BYTES);
        if bytes > memory::available() / 2 {
            0
        } else {
            copied
        }
    }

    /// Does all the tidying that is due. Returns whether it freed terms, which changes the ids.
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

    /// Gives this snapshot the merges and revisions of `other`, which has the same ids and data.
    pub fn in_place_of(self, other: &Self) -> Self {
        Self {
            merges: other.merges.copied(),
            revision: other.revision,
            graph_revisions: other.graph_revisions.clone(),
            ..self
        }
    }

    /// Copies the revisions of `other`, which has the same data but may have other ids. Only the graphs
    /// written after the revision `since` need updating.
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
