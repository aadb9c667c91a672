//! An answer as oxigraph's terms, for programs and for the terminal.

use oxigraph::model::{Term, Triple};
use spareval::{QueryEvaluationError, QueryResults, QuerySolutionIter, QueryTripleIter};

use super::Body;
use crate::error::{Error, Result};
use crate::mapped::guarded;
use crate::solutions::{Batch, Solutions};

impl From<Body> for QueryResults<'static> {
    fn from(body: Body) -> Self {
        match body {
            Body::Boolean(value) => value.into(),
            Body::Solutions(variables, solutions) => {
                let rows = rows(solutions).map(|row| Ok(row?));
                QuerySolutionIter::from_tuples(variables.into(), rows).into()
            }
            Body::Graph(quads) => {
                let triples = rows(quads).filter_map(|row| row.map(triple).transpose());
                QueryTripleIter::new(triples.map(|triple| Ok(triple?))).into()
            }
        }
    }
}

pub(super) fn rows(mut solutions: Solutions) -> impl Iterator<Item = Result<Vec<Option<Term>>>> {
    let (mut batch, mut row) = (Batch::default(), 0);
    std::iter::from_fn(move || {
        while row == batch.len() {
            match solutions.batches.next()? {
                Ok(next) => (batch, row) = (next, 0),
                Err(error) => return Some(Err(error)),
            }
        }
        let term = |&variable| solutions.terms.term(batch.get(variable)?[row]);
        let terms = guarded(|| Ok(solutions.columns.iter().map(term).collect()));
        row += 1;
        Some(terms)
    })
}

fn triple(row: Vec<Option<Term>>) -> Option<Triple> {
    let mut terms = row.into_iter();
    Triple::from_terms(terms.next()??, terms.next()??, terms.next()??).ok()
}

impl From<QueryEvaluationError> for Error {
    fn from(error: QueryEvaluationError) -> Self {
        match error {
            QueryEvaluationError::Dataset(cause) => cause
                .downcast()
                .map_or_else(|other| Self::invalid(other.to_string()), |ours| *ours),
            other => Self::invalid(other.to_string()),
        }
    }
}

impl From<Error> for QueryEvaluationError {
    fn from(error: Error) -> Self {
        Self::Dataset(Box::new(error))
    }
}
