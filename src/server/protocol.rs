//! The SPARQL 1.1 Protocol: `/query`, `/update` and `/sparql`.

use std::sync::Arc;

use axum::body::Body;
use axum::http::request::Parts;
use axum::http::{Method, StatusCode};
use axum::response::IntoResponse;

use super::address::own_iri;
use super::conditions::Conditions;
use super::negotiation::Accept;
use super::parameters::Parameters;
use super::problem::{Outcome, Problem};
use super::reply::warning_header;
use super::slots::Ticket;
use super::{Server, State, body, console, description};
use crate::{ingest, sparql};

/// A body of fewer bytes than this is decoded in place, which is quicker than handing it to a worker.
const DECODED_AT_ONCE: usize = 1 << 14;

/// The kinds of operation that a route accepts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Endpoint {
    Query,
    Update,
    Both,
}

pub(super) async fn query(server: State, request: Parts, body: Body) -> Outcome {
    handle(&server, Endpoint::Query, request, body).await
}

pub(super) async fn update(server: State, request: Parts, body: Body) -> Outcome {
    // Spares reading the body of a request that is refused anyway.
    server.config.writes.authorize(&request.headers)?;
    handle(&server, Endpoint::Update, request, body).await
}

pub(super) async fn either(server: State, request: Parts, body: Body) -> Outcome {
    handle(&server, Endpoint::Both, request, body).await
}

/// `GET /` is the console unless it has a query, so that the address that `serve` prints is an endpoint.
pub(super) async fn root(server: State, request: Parts, body: Body) -> Outcome {
    match Parameters::of(&request).is_ok_and(|it| it.names().any(|name| name == "query")) {
        true => either(server, request, body).await,
        false => Ok(console::page()),
    }
}

async fn handle(server: &Arc<Server>, endpoint: Endpoint, request: Parts, body: Body) -> Outcome {
    let mut parameters = Parameters::of(&request)?;
    let posted = request.method == Method::POST;
    let mut ticket = None;
    if posted {
        let parameter = parameter_in_body(&request)?;
        let slots = match endpoint == Endpoint::Update || parameter == Some("update") {
            true => &server.jobs.writes,
            false => &server.jobs.queries,
        };
        let ticket = ticket.insert(slots.admit(server.database.budget()).await?);
        let bytes = body::read(body, &server.config, ticket).await?;
        let length = bytes.len();
        let decode = move || {
            match parameter {
                Some(name) => parameters.push(name, ingest::decode_text(&bytes)?),
                None => parameters.add(&bytes)?,
            }
            Ok(parameters)
        };
        parameters = match length < DECODED_AT_ONCE {
            true => decode()?,
            false => server.workers.run(decode).await?,
        };
        ticket.body.hold(length)?;
    }
    let refusal = match (parameters.one("query")?, parameters.one("update")?) {
        (Some(text), None) if endpoint != Endpoint::Update => {
            let ticket = match ticket {
                Some(ticket) => ticket,
                None => server.jobs.queries.admit(server.database.budget()).await?,
            };
            return run_query(server, ticket, text, &request, parameters).await;
        }
        (None, Some(text))
            if endpoint != Endpoint::Query
                && let Some(mut ticket) = ticket =>
        {
            // A form is admitted as a query, since only its body shows that it is an update.
            server.jobs.writes.transfer(&mut ticket).await?;
            return run_update(server, ticket, text, &request, parameters).await;
        }
        (None, None) if !posted => {
            return description::respond(server, endpoint == Endpoint::Both, &request);
        }
        (Some(_), None) => "send a query to /query or /sparql",
        (None, Some(_)) => "send an update by POST to /update or /sparql",
        (Some(_), Some(_)) => "give `query` or `update`, not both",
        (None, None) => {
            "the form has no field `query` or `update`; to send the bare text, set Content-Type \
             to application/sparql-query or application/sparql-update"
        }
    };
    Err(Problem::bad_request(refusal))
}

/// The name of the parameter whose value is the whole body, going by `Content-Type`. `None` means a
/// form, whose body may have several parameters.
fn parameter_in_body(request: &Parts) -> Outcome<Option<&'static str>> {
    let content_type = body::content_type(&request.headers)?;
    let charset = (content_type.as_ref()).and_then(|given| given.get_param(mime::CHARSET));
    if let Some(charset) = charset
        && !["utf-8", "utf8", "us-ascii"]
            .iter()
            .any(|&ours| charset == ours)
    {
        return Err(Problem::unsupported_type(format!(
            "the SPARQL protocol takes UTF-8, not {charset}"
        )));
    }
    match content_type.as_ref().map(mime::Mime::essence_str) {
        Some("application/x-www-form-urlencoded") => Ok(None),
        Some("application/sparql-query") => Ok(Some("query")),
        Some("application/sparql-update") => Ok(Some("update")),
        _ => Err(Problem::unsupported_type(
            "Content-Type must be application/sparql-query, application/sparql-update \
             or application/x-www-form-urlencoded",
        )),
    }
}

async fn run_query(
    server: &Arc<Server>,
    ticket: Ticket,
    text: String,
    request: &Parts,
    mut parameters: Parameters,
) -> Outcome {
    let options = sparql::Options {
        base_iri: Some(own_iri(request)?.into_string()),
        default_graphs: parameters.iris("default-graph-uri")?,
        named_graphs: parameters.iris("named-graph-uri")?,
        union_default_graph: parameters.switch("union-default-graph")?,
        explain: parameters.switch("explain")?,
        ..sparql::Options::default()
    };
    let accept = Accept::of(&request.headers).with_format(&mut parameters);
    match parameters.one("engine")?.as_deref() {
        None | Some("kronpath") => server.answer(ticket, text, options, accept).await,
        Some("oxigraph") => {
            // oxigraph's engine runs under fewer limits, so only a client that may write can use it.
            server.config.writes.authorize(&request.headers)?;
            let answered = server.stream(ticket, move |database, budget, reply| {
                reply.answer(database.query_stock(&text, options, budget)?, &accept)
            });
            answered.await
        }
        Some(other) => Err(Problem::bad_request(format!(
            "the engine {} is unknown: use kronpath or oxigraph",
            ingest::quoted(other)
        ))),
    }
}

async fn run_update(
    server: &Arc<Server>,
    ticket: Ticket,
    text: String,
    request: &Parts,
    mut parameters: Parameters,
) -> Outcome {
    server.config.writes.authorize(&request.headers)?;
    let conditions = Conditions::of_write(&request.headers)?;
    let options = sparql::Options {
        base_iri: Some(own_iri(request)?.into_string()),
        default_graphs: parameters.iris("using-graph-uri")?,
        named_graphs: parameters.iris("using-named-graph-uri")?,
        union_default_graph: parameters.switch("using-union-graph")?,
        ..sparql::Options::default()
    };
    let written = server.write(ticket, move |database, budget| {
        conditions.check_write(Some(database.snapshot().revision()))?;
        Ok(database.update_with(&text, options, budget)?)
    });
    Ok((StatusCode::NO_CONTENT, warning_header(&written.await?)).into_response())
}
