//! The address at which the client sees the server, which a proxy may have changed.

use axum::http::HeaderMap;
use axum::http::header::FORWARDED;
use axum::http::request::Parts;
use axum::http::uri::Authority;
use oxigraph::model::NamedNode;

use super::access;
use super::problem::{Outcome, Problem};

/// A request extension which marks that the headers come from a trusted proxy (`--trust-proxy`).
#[derive(Clone)]
pub(super) struct Proxied;

/// The address of a request as the client wrote it, without the query string.
pub(super) fn own_iri(request: &Parts) -> Outcome<NamedNode> {
    let is_proxied = request.extensions.get::<Proxied>().is_some();
    let told = |name| is_proxied.then(|| forwarded(&request.headers, name))?;
    let scheme = match told("proto").map(str::to_ascii_lowercase).as_deref() {
        None | Some("http") => "http",
        Some("https") => "https",
        Some(other) => return Err(misstated("scheme", other)),
    };
    let host = match told("host") {
        Some(host) => Authority::try_from(host).map_err(|_| misstated("host", host))?,
        None => access::host(&request.headers).unwrap_or(Authority::from_static("localhost")),
    };
    let usual_port = if scheme == "https" { "443" } else { "80" };
    let port = told("port").filter(|&port| host.port().is_none() && port != usual_port);
    let prefix = told("prefix")
        .map(|it| it.trim_matches('/'))
        .filter(|it| !it.is_empty());
    let [port, prefix] = [(':', port), ('/', prefix)]
        .map(|(mark, part)| part.map_or(String::new(), |it| format!("{mark}{it}")));
    let address = format!("{scheme}://{host}{port}{prefix}{}", request.uri.path());
    NamedNode::new(&address).map_err(|cause| {
        Problem::bad_request(format!(
            "the address: `{address}` is not an absolute IRI: {cause}"
        ))
    })
}

/// The value of the header `X-Forwarded-NAME`, or else of the parameter `name` of `Forwarded`. Each
/// proxy appends to these lists, so only the last item is sure to come from the trusted proxy.
fn forwarded<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let last = |header: &str| {
        Some(
            headers
                .get_all(header)
                .iter()
                .next_back()?
                .to_str()
                .ok()?
                .rsplit(',')
                .next()?
                .trim(),
        )
    };
    let parameter = || {
        let mut pairs = last(FORWARDED.as_str())?
            .split(';')
            .filter_map(|pair| pair.split_once('='));
        Some(
            pairs
                .find(|pair| pair.0.trim().eq_ignore_ascii_case(name))?
                .1
                .trim()
                .trim_matches('"'),
        )
    };
    last(&format!("x-forwarded-{name}")).or_else(parameter)
}

fn misstated(part: &str, value: &str) -> Problem {
    Problem::bad_request(format!(
        "the proxy gives `{value}` as the {part} of the address (--trust-proxy)"
    ))
}
