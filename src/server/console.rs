//! The browser console: the files of `static/`, and a gallery of the examples in `queries/`.

use axum::Router;
use axum::extract::Path;
use axum::http::StatusCode;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use include_dir::{Dir, File, include_dir};
use serde_json::{Value, json};

use crate::datasets::DEMO;

static FILES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/static");
static EXAMPLES: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/queries");

/// The Content Security Policy, under which the page can reach only this server. Trusted Types with
/// no policy make the browser refuse to parse any string as markup, so data cannot become code even
/// by a fault in the scripts.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'; trusted-types 'none'";

pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route(
        "/console/{*file}",
        get(async |Path(name): Path<String>| respond(&name)),
    )
}

pub(super) fn page() -> Response {
    respond("index.html")
}

fn respond(name: &str) -> Response {
    let headers = [
        (CONTENT_TYPE, media_type(name)),
        (CONTENT_SECURITY_POLICY, POLICY),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (REFERRER_POLICY, "no-referrer"),
        // After an upgrade, the browser must not mix cached JavaScript modules with new ones.
        (CACHE_CONTROL, "no-cache"),
    ];
    match (name, FILES.get_file(name)) {
        (_, Some(file)) => (headers, file.contents()).into_response(),
        ("examples.json", _) => (headers, gallery().to_string()).into_response(),
        ("demo.ttl", _) => (headers, DEMO).into_response(),
        _ => StatusCode::NOT_FOUND.into_response(),
    }
}

fn media_type(name: &str) -> &'static str {
    match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("svg") => "image/svg+xml",
        Some("json") => "application/json",
        Some("ttl") => "text/turtle",
        _ => "application/octet-stream",
    }
}

fn gallery() -> Value {
    let folders = ["grammars", "sparql", "ontology"]
        .into_iter()
        .filter_map(|name| EXAMPLES.get_dir(name));
    let files = folders.flat_map(Dir::files);
    files.filter_map(example).collect()
}

/// An example opens with a comment: a line for its title, and then the question that it asks.
fn example(file: &File<'_>) -> Option<Value> {
    let text = file.contents_utf8()?;
    let mut comment = text.lines().map_while(|line| line.strip_prefix("# "));
    let title = comment.next()?;
    let description = comment.collect::<Vec<_>>().join(" ");
    let asks = description.split_inclusive('?').next()?;
    Some(json!({ "file": file.path(), "title": title, "asks": asks, "text": text }))
}
