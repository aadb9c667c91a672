//! Parses three notations (`PATH` rules, grammar text, regexes) into one syntax tree.
//!
//! All share a [`lexer`] and the [`expression`] syntax. [`prologue`] reads the [`rules`] of a SPARQL
//! request, and adds them to the [`saved`] ones. [`text`] reads grammar text and regexes, whose names
//! [`binding`] then ties to a graph.
//! Other solvers' files are read by [`cnf`], [`svf`], [`boxes`] and [`pyformlang`].

mod binding;
mod boxes;
mod cnf;
mod deriving;
mod environment;
mod escapes;
mod expression;
mod implicit;
mod indexed;
mod lexer;
mod literals;
mod lone;
pub(crate) mod nearest;
mod predicates;
mod prefixes;
mod production;
mod prologue;
mod pyformlang;
mod rules;
mod saved;
mod strata;
mod svf;
mod target;
mod text;
mod token;
mod tree;

pub(crate) use binding::BoundGrammar;
pub(crate) use environment::{Data, Environment};
pub(crate) use escapes::with_escapes_replaced;
pub(crate) use lexer::{Dialect, Lexer};
pub(crate) use literals::{literal, string};
pub(crate) use lone::LoneNodes;
pub(crate) use prefixes::Prefixes;
pub(crate) use prologue::Prologue;
pub(crate) use pyformlang::with_format_of;
pub(crate) use rules::Rules;
pub use saved::SavedRules;
pub(crate) use text::WrittenGrammar;
pub(crate) use token::Token;
#[cfg(test)]
pub(crate) use tree::{Condition, WrittenTest};
pub(crate) use tree::{Expr, Grammar, RuleId, Symbol, Test, TestId};
