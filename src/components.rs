//! Strongly connected components, without recursion: real chains are a million deep.

/// Calls `emit` with each strongly connected component of a graph on `0..len`, in reverse topological
/// order: a component comes after every component that it reaches.
pub(crate) fn for_each_component<I: Iterator<Item = u32>>(
    len: usize,
    successors: impl Fn(u32) -> I,
    mut emit: impl FnMut(&[u32]),
) {
    const UNSEEN: u32 = 0;
    const EMITTED: u32 = u32::MAX;
    // Gabow's path-based algorithm. `depth` is a vertex's place in `open`, from 1; `roots` has the
    // depths at which a component may still begin.
    let mut depth = vec![UNSEEN; len];
    let (mut open, mut roots, mut path) = (Vec::new(), Vec::new(), Vec::new());
    for first in 0..len as u32 {
        let mut entering = (depth[first as usize] == UNSEEN).then_some(first);
        loop {
            if let Some(vertex) = entering.take() {
                open.push(vertex);
                depth[vertex as usize] = open.len() as u32;
                roots.push(open.len() as u32);
                path.push((vertex, successors(vertex)));
            }
            let Some((vertex, rest)) = path.last_mut() else {
                break;
            };
            entering = rest.find(|&next| {
                let seen_at = depth[next as usize];
                while seen_at != UNSEEN && roots.pop_if(|root| *root > seen_at).is_some() {}
                seen_at == UNSEEN
            });
            if entering.is_none() {
                if let Some(root) = roots.pop_if(|root| *root == depth[*vertex as usize]) {
                    let members = &open[root as usize - 1..];
                    members
                        .iter()
                        .for_each(|&member| depth[member as usize] = EMITTED);
                    emit(members);
                    open.truncate(root as usize - 1);
                }
                path.pop();
            }
        }
    }
}
