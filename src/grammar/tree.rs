//! The syntax tree that every notation becomes.

use std::sync::Arc;

/// A position in [`Grammar::rules`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RuleId(pub usize);

/// A grammar whose names are resolved: indexes are expanded and every terminal is an IRI.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Grammar {
    pub rules: Vec<Rule>,
}

/// A nonterminal with all its alternatives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rule {
    pub name: Arc<str>,
    pub body: Expr,
}

/// A set of paths.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expr {
    /// One edge with this predicate.
    Edge(Arc<str>),
    /// One edge, forwards, with any predicate but these.
    EdgeExcept(Vec<Arc<str>>),
    Call(RuleId),
    /// The same paths, walked from their end.
    Inverse(Box<Expr>),
    /// With no parts, the empty path.
    Sequence(Vec<Expr>),
    /// With no parts, no path at all.
    Choice(Vec<Expr>),
    /// The pairs that every part matches, each by a path of its own.
    Conjunction(Vec<Expr>),
    /// Between `min` and `max` times; no `max` means any number.
    Repeat {
        body: Box<Expr>,
        min: u32,
        max: Option<u32>,
    },
}
