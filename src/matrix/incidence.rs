//! The matrix from each node to the labels of its edges.
//!
//! Millions of nodes have only a few different sets of labels, so each node stores the index of a shared set.

use super::compressed::Compressed;
use super::ids::{Label, NodeId};
use super::patched::Matrix;

/// The index of a node's set takes two bytes whether the node has labels or not. So sets are shared only if
/// the matrix has at least one entry for every this many node ids.
const NODES_PER_ENTRY: usize = 4;

/// Builds the matrix from nodes to labels. `matrices` has each label with its matrix, sorted by label.
pub(super) fn labels_at_nodes(matrices: &[(Label, &Matrix)]) -> Matrix {
    shared(matrices).map_or_else(
        || {
            let entries = (matrices.iter())
                .flat_map(|&(label, matrix)| matrix.rows().map(move |it| (it, NodeId(label.0))));
            Matrix::new(Vec::from_iter(entries).iter().copied())
        },
        Matrix::from,
    )
}

/// The matrix with shared sets, or `None` if the node ids are too sparse or there are too many distinct sets.
fn shared(matrices: &[(Label, &Matrix)]) -> Option<Compressed> {
    let rows = matrices.iter().map(|(_, matrix)| matrix.filled());
    let first = (rows.clone().filter_map(|it| it.first_from(NodeId::FIRST))).min()?;
    let span = (rows.clone().filter_map(|it| it.last()).max()?.0 - first.0) as usize + 1;
    if span > NODES_PER_ENTRY * rows.map(|it| it.len()).sum::<usize>() {
        return None;
    }
    // The sets form a trie: each is an earlier set plus one label. The first set is empty.
    let (mut places, mut trie) = (vec![0_u16; span], vec![(0, Label(0))]);
    // For each set, its most recent child in the trie.
    let mut successors = vec![0_u16];
    for &(label, matrix) in matrices {
        let earlier = trie.len();
        for node in matrix.rows() {
            let place = &mut places[(node.0 - first.0) as usize];
            let old = usize::from(*place);
            if usize::from(successors[old]) < earlier {
                successors[old] = trie.len().try_into().ok()?;
                successors.push(0);
                trie.push((old, label));
            }
            *place = successors[old];
        }
    }
    let mut sets = vec![Vec::new(); trie.len()];
    for place in places.iter().map(|&place| usize::from(place)) {
        if place > 0 && sets[place].is_empty() {
            let path = std::iter::successors(Some(place), |&set| Some(trie[set].0));
            sets[place].extend(
                path.take_while(|&set| set > 0)
                    .map(|set| NodeId(trie[set].1.0)),
            );
            sets[place].reverse();
        }
    }
    Some(Compressed::shared(first, places, &sets))
}
