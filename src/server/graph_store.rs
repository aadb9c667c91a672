//! The SPARQL 1.1 Graph Store Protocol: `/store`.

use std::sync::Arc;

use axum::Json;
use axum::body::Body;
use axum::http::header::{LOCATION, VARY};
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use headers::HeaderMapExt;
use oxigraph::model::{BlankNode, GraphName, NamedNode};
use serde_json::json;

use super::address::own_iri;
use super::conditions::{Conditions, entity_tag};
use super::negotiation::{Accept, DATASET, GRAPH};
use super::parameters::Parameters;
use super::problem::{Outcome, Problem};
use super::upload::Upload;
use super::{Server, State};
use crate::answer::Answer;
use crate::error::Result;
use crate::graph::{Snapshot, Transaction};
use crate::ingest::{self, LoadOptions, Loaded, Loader};
use crate::mapped::guarded;

pub(super) fn methods() -> MethodRouter<Arc<Server>> {
    get(fetch).put(load).post(load).delete(delete)
}

/// What a request is about: one graph, or with `None` the whole dataset.
#[derive(Clone)]
struct Target(Option<GraphName>);

impl Target {
    /// Reads the target from the URL's path and from the `parameters` that are still unused. An
    /// unknown parameter is refused, as a mistyped `graph` would otherwise make a PUT or DELETE act
    /// on the whole dataset.
    fn of(request: &Parts, mut parameters: Parameters) -> Outcome<Self> {
        let direct = (request.uri.path() != "/store").then(|| own_iri(request));
        let named = [direct.transpose()?, parameters.iri("graph")?];
        let mut graphs: Vec<_> = named.into_iter().flatten().map(GraphName::from).collect();
        graphs.extend(parameters.one("default")?.map(|_| GraphName::DefaultGraph));
        if let Some(unknown) = parameters.names().next() {
            return Err(Problem::bad_request(format!(
                "`{unknown}` is no parameter of this request; name a graph by `graph=IRI` or `default`"
            )));
        }
        if graphs.len() > 1 {
            return Err(Problem::bad_request(
                "the request names more than one graph",
            ));
        }
        Ok(Self(graphs.pop()))
    }

    /// The target's revision in `snapshot`, or a 404 if the graph does not exist.
    fn revision_in(&self, snapshot: &Snapshot) -> Outcome<u64> {
        let Some(graph) = &self.0 else {
            return Ok(snapshot.revision());
        };
        let missing = || Problem::new(StatusCode::NOT_FOUND, format!("there is no graph {graph}"));
        snapshot.check_file()?;
        guarded(|| Ok(snapshot.graph_revision(graph.as_ref())))?.ok_or_else(missing)
    }

    fn iri(&self) -> Option<&NamedNode> {
        match &self.0 {
            Some(GraphName::NamedNode(iri)) => Some(iri),
            _ => None,
        }
    }

    fn drop_in(&self, transaction: &mut Transaction) -> Result<()> {
        if let Some(graph) = &self.0 {
            return transaction.drop_graph(graph.as_ref());
        }
        let snapshot = transaction.snapshot()?;
        (snapshot.graphs())
            .try_for_each(|(id, _)| transaction.drop_graph(snapshot.graph_name(id).as_ref()))
    }
}

async fn fetch(server: State, request: Parts) -> Outcome {
    let target = Target::of(&request, Parameters::of(&request)?)?;
    let snapshot = server.database.checked_snapshot()?;
    let revision = target.revision_in(&snapshot)?;
    let offers = if target.0.is_some() { GRAPH } else { DATASET };
    let (format, content_type) = Accept::of(&request.headers).choose(offers)?;
    let tag = entity_tag(revision, format);
    let tagged = |mut response: Response| {
        response.headers_mut().typed_insert(tag.clone());
        response
    };
    if Conditions::of_read(&request.headers).is_cached(tag.clone())? {
        let unchanged = (StatusCode::NOT_MODIFIED, [(VARY, "accept")]);
        return Ok(tagged(unchanged.into_response()));
    }
    let ticket = server.jobs.queries.admit(server.untimed_budget()).await?;
    let fetched = server.stream(ticket, move |_, budget, reply| {
        reply.set_content_type(&content_type);
        let graphs = match &target.0 {
            Some(name) => Vec::from_iter(
                snapshot
                    .graph(name.as_ref())
                    .map(|graph| (None, graph.clone())),
            ),
            None => snapshot
                .graphs()
                .map(|(id, graph)| (id, graph.clone()))
                .collect(),
        };
        let answer = Answer::of_graphs(&snapshot, graphs, budget);
        reply.set_warnings(answer.export.warning(format).as_slice());
        Ok(answer.send(format.into(), reply)?)
    });
    fetched.await.map(tagged)
}

async fn delete(server: State, request: Parts) -> Outcome<StatusCode> {
    server.config.writes.authorize(&request.headers)?;
    let target = Target::of(&request, Parameters::of(&request)?)?;
    let conditions = Conditions::of_write(&request.headers)?;
    let ticket = server.jobs.writes.admit(server.untimed_budget()).await?;
    let deleted = server.write(ticket, move |database, budget| {
        conditions.check_write(Some(target.revision_in(&database.snapshot())?))?;
        database.write(budget, |transaction| target.drop_in(transaction))?;
        Ok(StatusCode::NO_CONTENT)
    });
    deleted.await
}

/// Loads the request's body: PUT replaces the target, and POST adds to it.
async fn load(server: State, request: Parts, body: Body) -> Outcome {
    server.config.writes.authorize(&request.headers)?;
    let mut parameters = Parameters::of(&request)?;
    let mut options = load_options(&mut parameters, server.config.strict)?;
    (options.prefixes).splice(..0, server.database.prefixes().iter().cloned());
    let target = Target::of(&request, parameters)?;
    let conditions = Conditions::of_write(&request.headers)?;
    // Only the check under the write lock is decisive. This early check avoids receiving a body
    // that would be refused.
    conditions.check_write(target.revision_in(&server.database.snapshot()).ok())?;
    let mut ticket = server.jobs.writes.admit(server.untimed_budget()).await?;
    let upload = Upload::receive(&request.headers, body, &options, &server, &mut ticket).await?;

    let (address, replace) = (own_iri(&request)?, request.method == Method::PUT);
    let (mut destination, mut location) = (target.clone(), None);
    if target.0.is_none() && !replace && upload.is_one_graph() {
        let fresh = format!("{}/{}", address.as_str(), BlankNode::default().as_str());
        destination.0 = Some(NamedNode::new_unchecked(&fresh).into());
        location = Some([(LOCATION, fresh)]);
    }
    let graph = destination.iri().map(|iri| iri.as_str().to_owned());
    (options.graph, options.is_one_graph) = (destination.iri().cloned(), destination.0.is_some());
    options.base = (options.base.or(graph.clone())).or(Some(address.into_string()));

    let loaded = server.write(ticket, move |database, budget| {
        conditions.check_write(target.revision_in(&database.snapshot()).ok())?;
        let status = match destination.revision_in(&database.snapshot()) {
            Ok(_) => StatusCode::OK,
            Err(_) => StatusCode::CREATED,
        };
        let Loaded { triples, warnings } = database.write(budget, |transaction| {
            if replace {
                destination.drop_in(transaction)?;
            }
            if let Some(iri) = destination.iri() {
                transaction.create(iri.into())?;
            }
            upload.read(&options, Loader::new(transaction, budget))
        })?;
        let report = json!({ "triples": triples, "graph": graph, "warnings": warnings });
        Ok((status, location, Json(report)).into_response())
    });
    loaded.await
}

fn load_options(parameters: &mut Parameters, strict: bool) -> Outcome<LoadOptions> {
    let format = parameters.one("format")?;
    if let Some(unknown) = format.as_ref().filter(|name| !ingest::knows_format(name)) {
        return Err(Problem::bad_request(format!(
            "`{unknown}` is no known format"
        )));
    }
    let prefixes = parameters
        .all("prefix")
        .into_iter()
        .map(|text| ingest::prefix_of(&text));
    let prefixes = prefixes.collect::<Result<_, _>>();
    let options = LoadOptions {
        columns: ingest::columns_of(parameters.one("columns")?.as_deref()),
        label: parameters.one("label")?,
        conditions: parameters.all("where"),
        iris: parameters.switch("iris")?,
        prefixes: prefixes.map_err(|cause| Problem::bad_request(format!("prefix: {cause}")))?,
        format,
        base: parameters.iri("base")?.map(NamedNode::into_string),
        strict: parameters.switch("strict")? || strict,
        ..LoadOptions::default()
    };
    Ok(options.check().map(|()| options)?)
}
