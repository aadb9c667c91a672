//! Three notations (`PATH` rules, grammar text, regexes) to one syntax tree.
//!
//! All share a [`lexer`] and the [`expression`] syntax. [`prologue`] cuts the [`rules`] out of a SPARQL
//! request, and adds them to the [`saved`] ones. [`text`] reads grammar text and regexes, whose names
//! [`binding`] then ties to a graph.
//! Other solvers' files are read by [`cnf`], [`boxes`] and [`pyformlang`].

mod binding;
mod boxes;
mod cnf;
mod deriving;
mod expression;
mod footprint;
mod implicit;
mod indexed;
mod lexer;
mod lone;
mod predicates;
mod prefixes;
mod production;
mod prologue;
mod pyformlang;
mod rules;
mod saved;
mod strata;
mod target;
mod text;
mod tree;

pub(crate) use binding::BoundGrammar;
pub(crate) use footprint::reserve_for_parsing;
pub(crate) use lexer::{Dialect, Lexer, Token};
pub(crate) use lone::LoneNodes;
pub(crate) use prefixes::Prefixes;
pub(crate) use prologue::{Prologue, blanks_for, split_prologue};
pub(crate) use pyformlang::with_format_of;
pub(crate) use rules::Rules;
pub use saved::SavedRules;
pub(crate) use text::WrittenGrammar;
#[cfg(test)]
pub(crate) use tree::{Condition, WrittenTest};
pub(crate) use tree::{Expr, Grammar, RuleId, Symbol, Test, TestId};
