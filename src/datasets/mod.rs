//! Graphs to try things on: the demo, those of CFPQ_Data, and generated ones.

mod catalogue;
mod fetch;
mod generate;

pub(crate) use catalogue::{CREDIT, Dataset};
pub(crate) use fetch::{ORIGIN, default_cache, fetch};
pub(crate) use generate::{Kind, generate};

/// The demo ontology, in Turtle.
pub(crate) const DEMO: &str = include_str!("../../datasets/demo.ttl");
