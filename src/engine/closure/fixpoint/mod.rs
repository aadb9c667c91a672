//! Rows that depend on themselves: the papers' incremental closure.
//!
//! Each such row is an *unknown* with an [`approximation`] that only grows. The [`unknowns`] include
//! and call each other, the [`agenda`] holds what follows from their growth, and [`waves`] of
//! [`jobs`] work it off until nothing grows.

mod agenda;
mod approximation;
mod ids;
mod inputs;
mod jobs;
mod solve;
mod unknowns;
mod waves;

pub(super) use solve::Fixpoint;
