//! The browser console.

use axum::Router;
use axum::routing::get;

pub(super) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/", get("kronpath: see /openapi.json\n"))
}
