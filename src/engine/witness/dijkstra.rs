//! The step of Dijkstra's algorithm on the product, for both indexes of shortest paths.

use crate::engine::product::{Move, Product, Vertex};
use crate::engine::states::{Next, Transition};
use crate::error::Result;
use crate::matrix::NodeId;

/// An index that grows by settling the nearest of the vertices that it has reached.
pub(super) trait Dijkstra {
    /// A shortest path to a vertex.
    type Settled: Copy;

    /// Records a path to `node` in state `next`: the path of `from`, followed by `edge` if there is one.
    fn reach(&mut self, from: Self::Settled, edge: Option<&Transition>, next: Next, node: NodeId);

    /// Goes on in state `next` from each end of `callee`, adding the length of the callee's path to that end.
    fn call(&mut self, from: Self::Settled, callee: Vertex, next: Next) -> Result<()>;

    /// Takes every move from a vertex that has just been settled. Returns how many edges it read.
    #[inline]
    fn relax(&mut self, product: &Product, from: Self::Settled, vertex: Vertex) -> Result<usize> {
        let mut outcome = Ok(0);
        product.step(vertex, |way| {
            let Ok(edges) = &mut outcome else { return };
            match way {
                Move::Accept => self.reach(from, None, None, vertex.node),
                Move::Pass(next) => self.reach(from, None, next, vertex.node),
                Move::Call(callee, _) if !product.may_start(callee) => {}
                Move::Call(callee, next) => {
                    outcome = self.call(from, callee, next).map(|()| *edges)
                }
                Move::Edges(edge, heads) => {
                    *edges += heads.len();
                    for &head in heads {
                        self.reach(from, Some(edge), edge.next, head);
                    }
                }
            }
        });
        product.check_tests().and(outcome)
    }
}
