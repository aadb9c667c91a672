//! The question that `/paths` and `kronpath paths` ask.

use serde::Deserialize;

use super::Language;
use crate::error::{Error, Result};

pub(crate) const NO_PATHS_UNDER_CONJUNCTION: &str = "a conjunction (`&`) matches a pair by several paths at once, so it has no path to show or measure";

/// A grammar or a regex, and what to report of the paths that match it.
///
/// It is the JSON body of `POST /paths`. In code, start from [`Self::grammar`] or [`Self::regex`].
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PathRequest {
    /// Grammar text. Give this or `regex`.
    pub grammar: Option<String>,
    /// A regular expression over labels, written like the right-hand side of a rule.
    pub regex: Option<String>,
    /// The start symbol. By default it is the one that the text names, or else the head of the
    /// first rule.
    pub start: Option<String>,
    /// The sources, each a full IRI or a prefixed name. `None` means any.
    pub from: Option<Vec<String>>,
    /// The targets, each a full IRI or a prefixed name. `None` means any.
    pub to: Option<Vec<String>>,
    /// A named graph to read instead of the default one.
    pub graph: Option<String>,
    /// What to report of the matching paths.
    pub mode: Mode,
    /// The most rows that the answer may have.
    pub limit: Option<u64>,
    /// The most edges that a matching path may have.
    pub max_length: Option<u64>,
    /// How to compute the answer.
    pub algorithm: Algorithm,
    /// Whether to add an account of the machine and the search to the answer.
    pub explain: bool,
}

impl PathRequest {
    /// All pairs that a grammar matches.
    pub fn grammar(text: impl Into<String>) -> Self {
        Self {
            grammar: Some(text.into()),
            ..Self::default()
        }
    }

    /// All pairs that a regex matches.
    pub fn regex(text: impl Into<String>) -> Self {
        Self {
            regex: Some(text.into()),
            ..Self::default()
        }
    }

    /// Whether the answer depends on the paths, and not only on their ends.
    pub(super) fn needs_paths(&self) -> bool {
        matches!(self.mode, Mode::Shortest | Mode::All) || self.max_length.is_some()
    }

    /// Refuses fields that conflict with each other, or with a conjunction in the language.
    pub(super) fn check(&self, Language { grammar, start }: &Language) -> Result<()> {
        let conjunctive = grammar.conjunctive();
        let needs_conjunction = || {
            let paths = grammar
                .tests_under(*start)
                .into_iter()
                .map(|test| grammar.test(test).path);
            paths.chain([*start]).any(|rule| conjunctive[rule.0])
        };
        let objection = if self.mode == Mode::All
            && self.limit.is_none()
            && self.max_length.is_none()
        {
            "mode `all` needs `limit` or `max_length`, as there may be no end of paths"
        } else if conjunctive[start.0] && self.needs_paths() {
            &format!(
                "{NO_PATHS_UNDER_CONJUNCTION}; use mode `pairs` or `count`, without `max_length`"
            )
        } else if !matches!(self.algorithm, Algorithm::Kronecker | Algorithm::Matrix)
            && needs_conjunction()
        {
            &format!(
                "the algorithm `{}` cannot evaluate a conjunction (`&`); use `kronecker` or `matrix`",
                self.algorithm.name()
            )
        } else {
            return Ok(());
        };
        Err(Error::invalid(objection))
    }
}

/// What to report of the matching paths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "server", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// The source and target of the paths, each pair once.
    #[default]
    Pairs,
    /// The number of pairs.
    Count,
    /// One path with the fewest edges for each pair.
    Shortest,
    /// Every distinct path, shortest first within a pair.
    All,
}

/// How to compute the answer. All algorithms give the same pairs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "server", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Algorithm {
    /// The implicit Kronecker product, evaluated on demand. This is the fast algorithm.
    #[default]
    Kronecker,
    /// The Kronecker product built and closed as the papers write it.
    KroneckerExplicit,
    /// Matrix products over the grammar's weak Chomsky normal form.
    Matrix,
    /// The Kronecker product with a dynamic transitive closure, as the papers write it.
    KroneckerIncremental,
}

impl Algorithm {
    /// The algorithm's name as a request spells it.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Kronecker => "kronecker",
            Self::KroneckerExplicit => "kronecker-explicit",
            Self::Matrix => "matrix",
            Self::KroneckerIncremental => "kronecker-incremental",
        }
    }
}
