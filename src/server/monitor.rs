//! A log line for each request, and its count in the metrics, once its last byte has gone.

use std::error::Error as _;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Instant;

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{MatchedPath, Request};
use axum::http::{Method, Uri};
use axum::middleware::Next;
use axum::response::Response;
use hyper::body::{Frame, SizeHint};

use super::problem::Problem;
use super::{Server, State};

/// The status recorded, as nginx does, when the client hangs up or stalls before it has the whole response.
const HUNG_UP: u16 = 499;

pub(super) async fn observe(server: State, request: Request, next: Next) -> Response {
    let mut record = Record {
        server: server.0,
        started: Instant::now(),
        method: request.method().clone(),
        uri: request.uri().clone(),
        route: request.extensions().get().cloned(),
        status: HUNG_UP,
        is_cut: false,
        problem: None,
    };
    let mut response = next.run(request).await;
    record.status = response.status().as_u16();
    record.problem = response.extensions_mut().remove();
    record.is_cut = record.method != Method::HEAD && !response.body().is_end_stream();
    response.map(|body| Body::new(Recorded { body, record }))
}

/// A response body that owns the request's record, so that the duration and the status are logged
/// only when the body ends.
struct Recorded {
    body: Body,
    record: Record,
}

impl HttpBody for Recorded {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(context));
        let Self { body, record } = &mut *self;
        record.is_cut = matches!(frame, Some(Ok(_))) && !body.is_end_stream();
        if let Some(Err(error)) = &frame {
            let mut causes = std::iter::successors(error.source(), |&cause| cause.source());
            let problem = causes.find_map(|cause| cause.downcast_ref::<Problem>().cloned());
            let problem = problem.unwrap_or_else(|| Problem::crashed(()));
            (record.status, record.problem) = (problem.status().as_u16(), Some(problem));
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// One request, reported when it is dropped, however it ended.
struct Record {
    server: Arc<Server>,
    started: Instant,
    method: Method,
    uri: Uri,
    route: Option<MatchedPath>,
    status: u16,
    /// Whether some of the body is still to be sent.
    is_cut: bool,
    problem: Option<Problem>,
}

impl Drop for Record {
    fn drop(&mut self) {
        if self.is_cut {
            self.status = HUNG_UP;
        }
        let time = self.started.elapsed();
        let route = self.route.as_ref().map_or("other", MatchedPath::as_str);
        self.server.metrics.count(route, self.status, time);
        tracing::info!(
            method = %self.method,
            path = self.uri.path(),
            status = self.status,
            ms = time.as_micros() as f64 / 1000.0,
            problem = self.problem.as_ref().map(Problem::to_string),
        );
    }
}
