//! Rows that depend on themselves: the papers' incremental closure, by semi-naive evaluation.
//!
//! Each such row is an *unknown* with an [`approximation`] that only grows. The [`unknowns`] call each
//! other, and one *includes* another if its row is a superset of the other's. The [`agenda`] is the
//! worklist of what follows from their growth, and [`waves`] of [`jobs`] work it off until nothing grows.

mod agenda;
mod approximation;
mod ids;
mod inputs;
mod jobs;
mod solve;
mod unknowns;
mod waves;

pub(super) use solve::Fixpoint;
