//! A response written by a job while the client reads it.
//!
//! The job's first bytes are held back. So a small answer goes out whole, with its length, and an
//! early failure still gets its status. A later one breaks the connection.

use std::collections::VecDeque;
use std::sync::Arc;

use axum::body::{Body, Bytes};
use axum::http::header::{CONTENT_TYPE, VARY, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::IntoResponse;
use futures_util::{StreamExt, stream};
use serde_json::Value;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};

use super::Server;
use super::jobs::within;
use super::negotiation::{Accept, GRAPH, RESULTS};
use super::problem::{Outcome, Problem};
use crate::answer::{Answer, Format, Sink};
use crate::budget::Budget;
use crate::database::Database;
use crate::error::{Error, ErrorKind};

/// How far a job may run ahead of its client.
const CHUNKS_IN_FLIGHT: usize = 12;

const WARNINGS: HeaderName = HeaderName::from_static("kronpath-warnings");

/// Proxies refuse long headers, so only as many warnings as fit in this go there.
const WARNINGS_BYTES: usize = 3000;

/// Where a job writes its response.
pub(super) struct Reply {
    /// Sent with the first chunk.
    headers: HeaderMap,
    /// The last chunk, which goes out when the job has succeeded.
    last: Vec<u8>,
    /// The chunks sent, oldest first. One that has gone out is filled again, while it is in the cache.
    in_flight: VecDeque<Bytes>,
    chunks: mpsc::Sender<Chunk>,
    budget: Budget,
}

type Chunk = (HeaderMap, Bytes);

impl Server {
    /// Runs a query in a slot, and responds with what it writes.
    pub async fn stream(
        self: &Arc<Self>,
        budget: Budget,
        job: impl FnOnce(&Database, &Budget, &mut Reply) -> Outcome<()> + Send + 'static,
    ) -> Outcome {
        let slot = self.jobs.admit()?;
        let interest = self.jobs.interest_in(&budget);
        let (sender, mut chunks) = mpsc::channel(CHUNKS_IN_FLIGHT);
        let (finish, finished) = oneshot::channel();
        let server = self.clone();
        tokio::task::spawn_blocking(move || {
            let mut reply = Reply {
                headers: HeaderMap::new(),
                last: Vec::new(),
                in_flight: VecDeque::new(),
                chunks: sender,
                budget: budget.clone(),
            };
            let outcome = job(&server.database, &budget, &mut reply);
            // Before the client can see the end, so that its next request finds the slot free.
            drop(slot);
            let last: Chunk = (reply.headers, reply.last.into());
            let _ = finish.send(outcome.map(|()| last));
        });
        let last = async { finished.await.map_err(Problem::crashed)? };

        let Some((headers, first)) = chunks.recv().await else {
            let (headers, whole) = last.await?;
            return Ok((headers, Body::from(whole)).into_response());
        };
        let middle = stream::poll_fn(move |context| chunks.poll_recv(context));
        let last = async move {
            let _interest = interest;
            let last = last.await;
            last.inspect_err(|problem| tracing::warn!(cause = ?problem.to_string(), "answer cut"))
        };
        let rest = middle.map(Ok).chain(stream::once(last));
        let body = stream::iter([Ok(first)]).chain(rest.map(|chunk| Ok::<_, Problem>(chunk?.1)));
        Ok((headers, Body::from_stream(body)).into_response())
    }
}

impl Reply {
    /// Writes an answer in the format that the client asked for.
    pub fn answer(&mut self, answer: Answer, accept: &Accept) -> Outcome<()> {
        let (format, content_type) = if answer.is_graph() {
            let (format, content_type) = accept.choose(GRAPH)?;
            (Format::from(format), content_type)
        } else {
            let (format, content_type) = accept.choose(RESULTS)?;
            (Format::from(format), content_type)
        };
        if answer.explain && format != Format::JSON {
            let detail = "only results JSON has room for `explain`: ask for that, by SELECT or ASK";
            return Err(Problem::new(StatusCode::NOT_ACCEPTABLE, detail));
        }
        self.set_content_type(&content_type);
        if !answer.warnings().is_empty() {
            self.set(WARNINGS, &ascii_json_array(answer.warnings()));
        }
        Ok(answer.send(format, self)?)
    }

    pub fn set_content_type(&mut self, negotiated: &str) {
        self.set(CONTENT_TYPE, negotiated);
        self.set(VARY, "accept");
        self.set(X_CONTENT_TYPE_OPTIONS, "nosniff");
    }

    fn set(&mut self, name: HeaderName, value: &str) {
        let value = HeaderValue::from_str(value).expect("the value is printable ASCII");
        self.headers.insert(name, value);
    }
}

impl Sink for Reply {
    fn send(&mut self, chunk: Vec<u8>) -> crate::Result<Vec<u8>> {
        let bytes = Bytes::from(chunk);
        self.in_flight.push_back(bytes.clone());
        let sending = self.chunks.send((std::mem::take(&mut self.headers), bytes));
        let sent = Handle::current().block_on(within(&self.budget, sending))?;
        sent.map_err(|_| Error::new(ErrorKind::Cancelled, "the client hung up"))?;
        let mut spare = self
            .in_flight
            .pop_front_if(|bytes| bytes.is_unique())
            .unwrap_or_default();
        spare.clear();
        Ok(spare.into())
    }

    fn finish(&mut self, chunk: Vec<u8>) -> crate::Result<()> {
        self.last = chunk;
        Ok(())
    }
}

fn ascii_json_array(texts: &[String]) -> String {
    let escape = |unit: u16| match u8::try_from(unit) {
        Ok(byte @ b' '..=b'~') => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    let mut items = Vec::new();
    let mut length = 0;
    for text in texts {
        let json = Value::from(text.as_str()).to_string();
        let item: String = json.encode_utf16().map(escape).collect();
        length += item.len() + 1;
        if length > WARNINGS_BYTES {
            items.push(format!("\"and {} more\"", texts.len() - items.len()));
            break;
        }
        items.push(item);
    }
    format!("[{}]", items.join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn warnings_stay_text_in_a_header_of_bounded_length() {
        let odd = "é 🐺 \"\\\r\n\u{7f}".to_owned();
        let header = ascii_json_array(&[odd.clone(), "x".repeat(5000), "y".into()]);
        assert!(HeaderValue::from_str(&header).is_ok() && header.is_ascii());
        let read: Vec<String> = serde_json::from_str(&header).unwrap();
        assert_eq!(read, [odd, "and 2 more".into()]);
    }
}
