//! Matches to SPARQL solutions.

use std::sync::Arc;

use oxigraph::model::{Literal, NamedNode, NamedNodeRef, Term, Variable, vocab::xsd};
use serde::Serialize;
use spareval::QuerySolutionIter;

use super::Mode;
use super::algorithms::Question;
use crate::engine::witness::Path;
use crate::error::Result;
use crate::graph::Dictionary;
use crate::matrix::Direction;

const RDF_JSON: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON");

type Row = Vec<Option<Term>>;

/// The rows of the answer. `lone_nodes` are IRIs outside the graph that match themselves.
pub(super) fn solutions(
    question: &Question<'_>,
    lone_nodes: Vec<String>,
) -> Result<QuerySolutionIter<'static>> {
    let mode = question.request.mode;
    let with_paths = matches!(mode, Mode::Shortest | Mode::All);
    let (names, rows): (&[_], Box<dyn Iterator<Item = Result<Row>>>) = if mode == Mode::Count {
        let count = question.count()? + lone_nodes.len() as u64;
        (
            &["count"],
            Box::new(std::iter::once(Ok(vec![Some(Literal::from(count).into())]))),
        )
    } else {
        let lone = lone_nodes.into_iter().map(move |iri| {
            let node = Term::from(NamedNode::new_unchecked(iri));
            let path = with_paths.then(|| (0, empty_path_literal(&node)));
            Ok(row(node.clone(), node, path))
        });
        let (dictionary, mut meter) = (question.view.dictionary.clone(), question.budget.meter());
        let matches = question.matches()?.map(move |found| {
            let ((source, target), path) = found?;
            meter.work(16)?;
            let path = path.map(|path| (path.steps.len() as u64, path_literal(&path, &dictionary)));
            Ok(row(dictionary.term(source), dictionary.term(target), path))
        });
        (
            &["source", "target", "length", "path"][..if with_paths { 4 } else { 2 }],
            Box::new(lone.chain(matches)),
        )
    };
    let variables: Arc<[_]> = names
        .iter()
        .map(|&name| Variable::new_unchecked(name))
        .collect();
    let limit = question
        .request
        .limit
        .map_or(usize::MAX, |limit| limit.try_into().unwrap_or(usize::MAX));
    Ok(QuerySolutionIter::from_tuples(
        variables,
        rows.take(limit).map(|row| Ok(row?)),
    ))
}

fn row(source: Term, target: Term, path: Option<(u64, Literal)>) -> Row {
    let mut row = vec![Some(source), Some(target)];
    if let Some((length, path)) = path {
        row.extend([Literal::from(length), path].map(|literal| Some(literal.into())));
    }
    row
}

/// A path as an `rdf:JSON` literal.
pub(crate) fn path_literal(path: &Path, dictionary: &Dictionary) -> Literal {
    let nodes = std::iter::once(path.source).chain(path.steps.iter().map(|step| step.to));
    let steps = path.steps.iter().map(|step| JsonStep {
        predicate: dictionary.iri(step.label),
        inverse: step.direction == Direction::Backward,
    });
    json_literal(
        &nodes.map(|node| dictionary.term(node)).collect::<Vec<_>>(),
        steps.collect(),
    )
}

/// The path of no edges, which a term outside the graph has too.
pub(crate) fn empty_path_literal(node: &Term) -> Literal {
    json_literal(std::slice::from_ref(node), Vec::new())
}

fn json_literal(nodes: &[Term], steps: Vec<JsonStep>) -> Literal {
    let path = JsonPath {
        nodes: nodes.iter().map(JsonTerm::of).collect(),
        steps,
    };
    let text = serde_json::to_string(&path).expect("strings and booleans always serialise");
    Literal::new_typed_literal(text, RDF_JSON)
}

#[derive(Serialize)]
struct JsonPath<'a> {
    nodes: Vec<JsonTerm<'a>>,
    steps: Vec<JsonStep>,
}

#[derive(Serialize)]
struct JsonStep {
    predicate: String,
    inverse: bool,
}

/// A term as results JSON writes it.
#[derive(Serialize)]
struct JsonTerm<'a> {
    r#type: &'static str,
    value: &'a str,
    #[serde(rename = "xml:lang", skip_serializing_if = "Option::is_none")]
    language: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    datatype: Option<&'a str>,
}

impl<'a> JsonTerm<'a> {
    fn of(term: &'a Term) -> Self {
        let plain = |r#type, value| Self {
            r#type,
            value,
            language: None,
            datatype: None,
        };
        match term {
            Term::NamedNode(iri) => plain("uri", iri.as_str()),
            Term::BlankNode(node) => plain("bnode", node.as_str()),
            Term::Literal(literal) => Self {
                language: literal.language(),
                datatype: (literal.language().is_none() && literal.datatype() != xsd::STRING)
                    .then(|| literal.datatype().as_str()),
                ..plain("literal", literal.value())
            },
        }
    }
}
