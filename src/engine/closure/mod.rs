//! The rows of the product's transitive closure, each computed once and only on demand.
//!
//! The *row* of a vertex `(state, node)` is the set of nodes at which the state's box can end, going on
//! from that vertex. The row of a box's start is thus the papers' nonterminal edges out of that node, and
//! the row of a *seed*, a node that the search starts from, is its answer. By
//! [`Product::step`](super::product::Product::step), a row is the union of:
//!
//! - the node itself, if the state is final;
//! - the rows of the vertices that its edges lead to;
//! - for a test that holds, the row of the next state at the same node;
//! - for a call, the *image* of the callee's row: the rows of the next state at all its nodes.
//!
//! # An example
//!
//! Same generation, `S -> a S a_r | a a_r`, on a tree whose `a` edges lead up:
//!
//! ```text
//!   0 --a--> 1 --S--> 2              r
//!            |        |            /   \
//!           a_r      a_r          p     q
//!            |        |          / \    |
//!            +-> end <+         x   y   z
//! ```
//!
//! | Vertex | Is made of | Row |
//! |---|---|---|
//! | `(0, r)` | nothing, as `r` has no parent | `{}` |
//! | `(1, r)` | the children of `r` | `A = {p, q}` |
//! | `(0, p)`, `(0, q)` | the row of `(1, r)` | `A` |
//! | image of `A` in state 2 | the children of `p` and `q` | `B = {x, y, z}` |
//! | `(1, p)`, `(1, q)` | their own children, and that image | `B` |
//! | `(0, x)`, `(0, y)`, `(0, z)` | the row of `(1, p)` or `(1, q)` | `B` |
//!
//! The thirteen pairs of the answer take only two rows. The [`table`] maps a vertex to the id of its row.
//! The [`store`] gives equal rows one id, and memoises their unions and images. So `(1, q)` finds the image
//! that `(1, p)` made, sees that its child is in it, and is done. A tree costs its edges plus one row for
//! each level, although its pairs are quadratic in number.
//!
//! Rows as short as these are in fact cheaper to build than to look up. Only a *long row*, which has at
//! least `Tuning::long_row` nodes (128 by default), is interned. Any other is a *short row*.
//!
//! # The parts
//!
//! The [`solver`] first runs the [`descent`], a depth-first search that builds each row that depends on no
//! cycle once, callees first. The other rows are left to the [`fixpoint`]. Both put a row together in a
//! [`builder`].
//!
//! # Beside the paper
//!
//! This table maps the lines of Listing 4 in "One Algorithm to Evaluate Them All" (Shemetova et al.) to the
//! code. `reference::incremental` implements the listing as written.
//!
//! | Lines | There | Here |
//! |---|---|---|
//! | 2 to 4 | The matrices `M₁` and `M₂` | The machine and the graph of a [`Product`](super::product::Product) |
//! | 5, 12, 23 | `A₂`, the edges that are new | A vertex that is reached for the first time; a callee's delta |
//! | 6 | `C₃`, the closure | The rows: only for the vertices that a seed needs, and only the final states |
//! | 7 to 9 | The empty paths | `Move::Accept` |
//! | 10 | Until nothing changes | The waves of the [`fixpoint`]; without a cycle, one [`descent`] |
//! | 11 | `M₁ ⊗ A₂` | `Product::step` for edges, and `Builder::arrive` for the ends of calls |
//! | 13 to 16, Listing 3 | Whoever reaches `i` gains the row of `j` | Inclusions, along which a wave spreads |
//! | 18 to 22 | From a start to a final state is a new edge | The row of a start is those edges |
//! | Theorem 3.6 | A word of entries at once | Dense rows, in `matrix::words` |
//!
//! # Cost
//!
//! An edge of the product costs the length of a short row, or a lookup for a long row. Each distinct union
//! and image costs the size of the rows that it reads, at 64 nodes a word where they are dense. If all rows
//! differ, the total is the papers' cubic bound divided by the word size.

mod attempt;
mod builder;
mod descent;
mod fixpoint;
mod payoff;
mod row_id;
mod sharing;
mod solver;
mod store;
mod table;

pub(super) use solver::{Attempt, Closure};
