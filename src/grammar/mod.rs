//! Three notations (`PATH` rules, grammar text, regexes) to one syntax tree.

mod tree;

pub(crate) use tree::{Expr, Grammar, Rule, RuleId};
