//! Errors as `application/problem+json` (RFC 9457).

use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, Method, StatusCode, Uri};
use axum::response::{IntoResponse, Response};
use serde_json::json;

use crate::error::{Error, ErrorKind};

#[derive(Clone, Debug, thiserror::Error)]
#[error("{detail}")]
pub(super) struct Problem {
    status: StatusCode,
    detail: String,
    line_and_column: Option<(u64, u64)>,
    /// Whether the failure is transient, so that the response has `Retry-After`.
    passing: bool,
}

pub(super) type Outcome<T = Response> = Result<T, Problem>;

impl Problem {
    pub fn new(status: StatusCode, detail: impl Into<String>) -> Self {
        Self {
            status,
            detail: detail.into(),
            line_and_column: None,
            passing: false,
        }
    }

    pub fn bad_request(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, detail)
    }

    pub fn unsupported_type(detail: impl Into<String>) -> Self {
        Self::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail)
    }

    pub fn busy(detail: impl Into<String>) -> Self {
        Self {
            passing: true,
            ..Self::new(StatusCode::SERVICE_UNAVAILABLE, detail)
        }
    }

    pub fn status(&self) -> StatusCode {
        self.status
    }

    /// The 500 for an internal fault, such as a job that panicked and so gave no result.
    pub fn crashed<E>(_: E) -> Self {
        let detail = "the request met a fault in kronpath; the server's log has the details";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, detail)
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Invalid => StatusCode::BAD_REQUEST,
            ErrorKind::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            ErrorKind::NotAllowed => StatusCode::FORBIDDEN,
            ErrorKind::OutOfTime | ErrorKind::OutOfMemory => StatusCode::SERVICE_UNAVAILABLE,
            // A request is cancelled either by shutdown or by a client that hung up, and such a
            // client reads no response.
            ErrorKind::Cancelled => return Self::busy("the server is shutting down"),
            ErrorKind::Io => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self {
            line_and_column: error.line().zip(error.column()),
            ..Self::new(status, error.to_string())
        }
    }
}

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let mut body = json!({
            "title": self.status.canonical_reason(),
            "status": self.status.as_u16(),
            "detail": self.detail,
        });
        if let Some((line, column)) = self.line_and_column {
            (body["line"], body["column"]) = (line.into(), column.into());
        }
        let content_type = [(CONTENT_TYPE, "application/problem+json")];
        let mut response = (self.status, content_type, format!("{body}\n")).into_response();
        let headers = response.headers_mut();
        if self.status == StatusCode::UNAUTHORIZED {
            headers.insert(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        if self.passing {
            headers.insert(RETRY_AFTER, HeaderValue::from(1));
        }
        response.extensions_mut().insert(self);
        response
    }
}

/// Gives a body to the refusals of the router, which have only a status.
pub(super) fn explain_bare_refusal(response: Response, method: &Method, uri: &Uri) -> Response {
    let detail = match response.status() {
        _ if response.headers().contains_key(CONTENT_TYPE) => return response,
        StatusCode::NOT_FOUND => {
            format!("there is no {}; /openapi.json lists the routes", uri.path())
        }
        StatusCode::METHOD_NOT_ALLOWED => format!("{} does not take {method}", uri.path()),
        _ => return response,
    };
    let (mut bare, _) = response.into_parts();
    bare.headers.remove(CONTENT_LENGTH);
    (bare.headers, Problem::new(bare.status, detail)).into_response()
}
