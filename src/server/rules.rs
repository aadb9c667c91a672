//! `GET /rules`: the saved rules and the built-in ones.

use axum::Json;
use serde_json::{Value, json};

use super::State;

pub(super) async fn list(server: State) -> Json<Value> {
    let (saved, entry) = (
        server.database.rules(),
        |(name, text)| json!({ "name": name, "text": text }),
    );
    Json(json!({
        "rules": Value::from_iter(saved.iter().map(entry)),
        "built_in": Value::from_iter(saved.built_in().map(entry)),
    }))
}
