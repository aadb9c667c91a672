//! SPARQL with `PATH` rules, on ids from the first triple pattern to the last row.
//!
//! 1. [`parse`] reads the request as the standard's algebra, on terms and names.
//! 2. [`lower`] makes our own [`algebra`] of it, with ids for terms and numbers for variables.
//! 3. [`normal`] brings that to a normal form, by named passes.
//! 4. [`plan`] chooses a [`physical`] plan for it, by cost.
//! 5. [`execute`] builds its operators and runs them on batches of ids. Expressions go to
//!    [`evaluate`], and rules and closures to the engine.
//! 6. [`query`](mod@query) makes an answer of the solutions, and [`update`](mod@update) changes to the data.

mod algebra;
mod context;
mod evaluate;
mod execute;
mod graphs;
mod lower;
mod misspelt;
mod normal;
mod options;
mod parse;
mod physical;
mod plan;
mod prepare;
mod query;
mod stock;
mod template;
#[cfg(test)]
mod tests;
mod update;

pub use options::Bindings;
pub(crate) use options::Options;
#[cfg(fuzzing)]
pub use parse::oracle::compare_with_spargebra;
pub(crate) use query::query;
pub(crate) use stock::query as query_stock;
pub(crate) use update::update;
