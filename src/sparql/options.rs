//! What a request says besides its text.

use oxigraph::model::{NamedNode, Term, Variable};
use spargebra::algebra::QueryDataset;

use crate::engine::Tuning;
use crate::error::{Error, Result};
use crate::grammar::{Environment, SavedRules};

/// A table of terms that a query joins in, as if `VALUES` stood first in its `WHERE` clause.
///
/// Unlike `VALUES`, it may have the blank nodes of the data. The query has to mention each variable.
#[derive(Clone, Debug)]
pub struct Bindings {
    pub(super) variables: Vec<Variable>,
    pub(super) rows: Vec<Vec<Option<Term>>>,
}

impl Bindings {
    /// Takes the names of the variables, without `?`. Each row has a term or `None` for each of them.
    pub fn new(names: &[impl AsRef<str>], rows: Vec<Vec<Option<Term>>>) -> Result<Self> {
        let mut variables = Vec::new();
        for name in names.iter().map(AsRef::as_ref) {
            let variable = Variable::new(name)
                .ok()
                .filter(|it| !variables.contains(it));
            let refusal = || {
                Error::invalid(format!(
                    "`{name}` is no name of a variable, or is given twice"
                ))
            };
            variables.push(variable.ok_or_else(refusal)?);
        }
        match rows.iter().position(|row| row.len() != variables.len()) {
            Some(at) => Err(Error::invalid(format!(
                "row {} does not have one value for each variable",
                at + 1
            ))),
            None => Ok(Self { variables, rows }),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// What relative IRIs are resolved against.
    pub base_iri: Option<String>,
    /// The protocol's `default-graph-uri` or `using-graph-uri`.
    pub default_graphs: Vec<NamedNode>,
    /// The protocol's `named-graph-uri` or `using-named-graph-uri`.
    pub named_graphs: Vec<NamedNode>,
    /// Whether the default graph is the union of all graphs, where no dataset is given.
    pub union_default_graph: bool,
    pub bindings: Vec<Bindings>,
    pub saved: SavedRules,
    pub environment: Environment,
    pub explain: bool,
    /// Overrides [`BATCH_ROWS`](crate::solutions::BATCH_ROWS), so that small data fills batches.
    pub batch_rows: Option<usize>,
    pub tuning: Tuning,
    /// The name of a normalisation pass to leave out, so that tests can show that none is needed.
    pub skipped_pass: Option<&'static str>,
}

impl Options {
    /// The dataset that the protocol's parameters give, if there are any.
    pub(super) fn dataset(&self) -> Option<QueryDataset> {
        (!self.default_graphs.is_empty() || !self.named_graphs.is_empty()).then(|| QueryDataset {
            default: self.default_graphs.clone(),
            named: Some(self.named_graphs.clone()),
        })
    }
}
