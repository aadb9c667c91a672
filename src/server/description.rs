//! The SPARQL 1.1 Service Description, which an endpoint gives for a GET without a query.

use axum::http::header::{CONTENT_TYPE, VARY};
use axum::http::request::Parts;
use axum::response::IntoResponse;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, GraphName, NamedNode, Quad};

use super::address::own_iri;
use super::negotiation::{Accept, GRAPH, RESULTS};
use super::problem::Outcome;
use super::{Server, Writes};
use crate::answer::Answer;
use crate::graph::vocabulary::FUNCTIONS;

pub(super) fn respond(server: &Server, takes_updates: bool, request: &Parts) -> Outcome {
    let (format, content_type) = Accept::of(&request.headers).choose(GRAPH)?;
    let iri = NamedNode::new_unchecked;
    let mut facts = vec![
        (rdf::TYPE.into(), sd("Service")),
        (sd("endpoint"), own_iri(request)?),
        (sd("supportedLanguage"), sd("SPARQL11Query")),
        (sd("feature"), sd("EmptyGraphs")),
    ];
    facts.extend(FUNCTIONS.map(|function| (sd("extensionFunction"), iri(function))));
    if takes_updates && !matches!(server.config.writes, Writes::Off(_)) {
        facts.push((sd("supportedLanguage"), sd("SPARQL11Update")));
    }
    if server.database.union_default_graph() {
        facts.push((sd("feature"), sd("UnionDefaultGraph")));
    }
    let formats = RESULTS.iter().map(|(format, ..)| format.iri());
    let formats = formats.chain(GRAPH.iter().map(|(format, ..)| format.iri()));
    facts.extend(formats.map(|format| (sd("resultFormat"), iri(format))));

    let service = BlankNode::new_unchecked("service");
    let quads = facts.into_iter().map(move |(property, value)| {
        Ok(Quad::new(
            service.clone(),
            property,
            value,
            GraphName::DefaultGraph,
        ))
    });
    let mut body = Vec::new();
    Answer::of_quads(quads, &[])?.write(format, &mut body)?;
    Ok((
        [(CONTENT_TYPE, content_type.as_str()), (VARY, "accept")],
        body,
    )
        .into_response())
}

fn sd(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!(
        "http://www.w3.org/ns/sparql-service-description#{name}"
    ))
}
