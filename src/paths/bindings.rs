//! Turns the matches of a request into SPARQL solutions.

use oxigraph::model::{Literal, NamedNodeRef, Term, Variable};

use super::Mode;
use super::algorithms::Question;
use crate::answer::{Body, json_term};
use crate::engine::witness::Path;
use crate::error::Result;
use crate::graph::vocabulary::RDF_JSON;
use crate::graph::{DictionaryWriter, TermView};
use crate::matrix::{Direction, NodeId};
use crate::solutions::{Batch, Solutions, Terms, Var};

/// The rows of the answer. `lone_nodes` are terms outside the graph that match themselves.
pub(super) fn solutions(question: &Question<'_>, lone_nodes: Vec<Term>) -> Result<Body> {
    let terms = Terms::new(question.view.dictionary.clone(), question.budget);
    let lone_nodes = (lone_nodes.into_iter())
        .map(|term| terms.intern(&term).map(NodeId))
        .collect::<Result<Vec<_>>>()?;
    terms.keep_all();
    let limit = question.request.limit.unwrap_or(u64::MAX);
    let mut limit = usize::try_from(limit).unwrap_or(usize::MAX);
    let (names, solutions): (&[_], _) = match question.request.mode {
        Mode::Count => {
            let mut count = Some(question.count()? + lone_nodes.len() as u64).filter(|_| limit > 0);
            let row = move |terms: &Terms| {
                let count = count
                    .take()
                    .map(|count| terms.intern(&Literal::from(count)));
                Ok(count.transpose()?.map(|id| [id]))
            };
            (&["count"], Solutions::from_rows(terms, 1, row))
        }
        Mode::Pairs => {
            let lone = lone_nodes.into_iter().map(|node| (node, node)).collect();
            let mut portions = std::iter::once(Ok(lone)).chain(question.pairs()?);
            let batch = move || {
                let Some(mut pairs) = (limit > 0).then(|| portions.next()).flatten().transpose()?
                else {
                    return Ok(None);
                };
                pairs.truncate(limit);
                limit -= pairs.len();
                let sources = pairs.iter().map(|(source, _)| source.0).collect();
                Ok(Some(Batch::from_columns([
                    sources,
                    pairs.iter().map(|(_, target)| target.0).collect(),
                ])))
            };
            (
                &["source", "target"],
                Solutions::new(terms, Var::first(2).collect(), batch),
            )
        }
        Mode::Shortest | Mode::All => {
            let lone = lone_nodes.into_iter().map(|node| Ok(((node, node), None)));
            let mut matches = lone.chain(question.matches()?).take(limit);
            let mut meter = question.budget.meter();
            let row = move |terms: &Terms| {
                let Some(((source, target), path)) = matches.next().transpose()? else {
                    return Ok(None);
                };
                let path = path.unwrap_or_else(|| Path::empty(source));
                meter.work(16 * (1 + path.steps.len()))?;
                let literal = path_literal(&path, &terms.dictionary());
                let length = terms.integer(path.steps.len() as i64)?;
                Ok(Some([source.0, target.0, length, terms.intern(&literal)?]))
            };
            (
                &["source", "target", "length", "path"],
                Solutions::from_rows(terms, 4, row),
            )
        }
    };
    let variables = names.iter().map(|&name| Variable::new_unchecked(name));
    Ok(Body::Solutions(variables.collect(), solutions))
}

/// A path as an `rdf:JSON` literal. Its nodes are as results JSON writes them.
pub(crate) fn path_literal(path: &Path, dictionary: &DictionaryWriter) -> Literal {
    let mut json = Vec::from(br#"{"nodes":["#);
    json_term(&mut json, dictionary.view(path.source));
    for step in &path.steps {
        json.push(b',');
        json_term(&mut json, dictionary.view(step.to));
    }
    json.extend(br#"],"steps":["#);
    for step in &path.steps {
        json.extend(br#"{"predicate":"#);
        json_iri(&mut json, dictionary.view(step.label));
        json.extend(match step.direction {
            Direction::Forward => &br#","inverse":false},"#[..],
            Direction::Backward => br#","inverse":true},"#,
        });
    }
    json.pop_if(|last| *last == b',');
    json.extend(b"]}");
    let json = String::from_utf8(json).expect("escaping keeps text whole");
    Literal::new_typed_literal(json, NamedNodeRef::new_unchecked(RDF_JSON))
}

fn json_iri(json: &mut Vec<u8>, term: TermView<'_>) {
    if let TermView::Iri(pieces) = term {
        json.extend(serde_json::Value::from(pieces.concat()).to_string().bytes());
    }
}
