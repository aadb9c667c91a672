//! The [`Bindings`] that come with a query, as the `VALUES` that its `WHERE` clause begins with.

use oxigraph::model::{NamedNode, Term};
use spargebra::algebra::GraphPattern;
use spargebra::term::GroundTerm;

use super::cursor::NODE_BYTES;
use super::{HIDDEN, Parser};
use crate::error::{Error, Result};
use crate::sparql::Bindings;

/// The term that a cell of `VALUES` stands for. The algebra's `VALUES` has no blank nodes, so each
/// is masked as an IRI that no request can write.
pub(in crate::sparql) fn unmasked(term: GroundTerm) -> Term {
    match &term {
        GroundTerm::NamedNode(iri) if let Some(label) = iri.as_str().strip_prefix(HIDDEN) => {
            oxigraph::model::BlankNode::new_unchecked(label).into()
        }
        _ => term.into(),
    }
}

fn masked(term: &Term) -> GroundTerm {
    match term.clone() {
        Term::NamedNode(iri) => iri.into(),
        Term::Literal(literal) => literal.into(),
        Term::BlankNode(node) => {
            NamedNode::new_unchecked(format!("{HIDDEN}{}", node.as_str())).into()
        }
    }
}

/// The names of the variables of some bindings.
pub(super) fn names(bindings: &[Bindings]) -> impl Iterator<Item = &str> {
    bindings
        .iter()
        .flat_map(|it| &it.variables)
        .map(|it| it.as_str())
}

impl<'a> Parser<'a> {
    /// The join of `bindings`, whose variables enter the current scope.
    pub(super) fn joined(&mut self, bindings: &'a [Bindings]) -> Result<GraphPattern> {
        let mut pattern = GraphPattern::default();
        for Bindings { variables, rows } in bindings {
            self.link(1)?;
            self.spend(NODE_BYTES * variables.len() * rows.len())?;
            let row =
                |row: &Vec<Option<Term>>| row.iter().map(|it| it.as_ref().map(masked)).collect();
            let values = GraphPattern::Values {
                variables: variables.clone(),
                bindings: rows.iter().map(row).collect(),
            };
            pattern = super::patterns::join(pattern, values);
        }
        self.scope.visible.extend(names(bindings));
        Ok(pattern)
    }

    /// Refuses bindings for a variable that the query lacks or has only in a subquery. They would
    /// join nothing, and silently multiply the rows.
    pub(super) fn check_all_mentioned(&self) -> Result<()> {
        self.unmentioned.first().map_or(Ok(()), |name| {
            Err(Error::invalid(format!(
                "values are given for ?{name}, which the query does not have outside its subqueries"
            )))
        })
    }
}
