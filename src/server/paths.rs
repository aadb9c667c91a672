//! `POST /paths`: a grammar or regex in, bindings out.

use axum::body::Body;
use axum::http::request::Parts;

use super::negotiation::Accept;
use super::parameters::Parameters;
use super::problem::{Outcome, Problem};
use super::{State, body};
use crate::error::{Error, Result};
use crate::ingest;
use crate::paths::PathRequest;

pub(super) async fn answer(server: State, request: Parts, body: Body) -> Outcome {
    // `curl -d` declares any body as a form by default.
    if let Some(given) = body::content_type(&request.headers)?
        && !["application/json", "application/x-www-form-urlencoded"].contains(&given.essence_str())
    {
        return Err(Problem::unsupported_type(format!(
            "Content-Type must be application/json, not {given}"
        )));
    }
    let mut ticket = server.jobs.queries.admit(server.database.budget()).await?;
    let bytes = body::read(body, &server.config, &mut ticket).await?;
    let accept = Accept::of(&request.headers).with_format(&mut Parameters::of(&request)?);
    let answered = server.stream(ticket, move |database, budget, reply| {
        // Charge for the JSON arrays before parsing. Each item becomes a `String`, in a vector that
        // grows by doubling.
        let mut lists = budget.meter();
        lists.hold(memchr::memchr_iter(b',', &bytes).count() * 3 * size_of::<String>())?;
        reply.answer(database.paths_with(&parse(&bytes)?, budget)?, &accept)
    });
    answered.await
}

fn parse(bytes: &[u8]) -> Result<PathRequest> {
    let text = ingest::decode_text(bytes)?;
    // serde would also take an array, as the fields in order.
    if !text.trim_start().starts_with('{') {
        return Err(Error::invalid(
            r#"the body must be a JSON object, such as {"grammar": "S -> a S b | a b"}"#,
        ));
    }
    serde_json::from_str(&text).map_err(|error| ingest::json_error(&error, &text, "the JSON body"))
}
