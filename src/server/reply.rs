//! A response written by a job while the client reads it.
//!
//! The job's first bytes are held back. So a small answer goes out whole, with its length, and an
//! early failure still gets its status. A later failure breaks the connection.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use axum::body::{Body, Bytes};
use axum::http::header::{CONTENT_TYPE, VARY, X_CONTENT_TYPE_OPTIONS};
use axum::http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use serde_json::Value;
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use super::Server;
use super::negotiation::{Accept, GRAPH, RESULTS};
use super::problem::{Outcome, Problem};
use super::slots::Ticket;
use crate::answer::{Answer, CHUNK_BYTES, Format, Report, Sink};
use crate::budget::Budget;
use crate::database::Database;
use crate::error::{Error, ErrorKind};
use crate::memory::{self, Charge, Part};

/// The most chunks by which a job may run ahead of its client, before back pressure blocks it.
const CHUNKS_IN_FLIGHT: usize = 12;

const WARNINGS: HeaderName = HeaderName::from_static("kronpath-warnings");

/// The most bytes of warnings in the header, since proxies refuse long headers. The warnings that
/// do not fit are only counted.
const WARNINGS_BYTES: usize = 3000;

/// Where a job writes its response.
#[derive(Default)]
pub(super) struct Reply {
    /// The response's headers, until they are sent with the first chunk.
    headers: HeaderMap,
    /// The last chunk, which goes out when the job has succeeded.
    last: Vec<u8>,
    /// `None` if the reply cannot stream, in which case a response of more than one chunk fails.
    stream: Option<Stream>,
}

/// The channel through which all chunks but the last go to the client.
struct Stream {
    /// The chunks sent, oldest first. Once a chunk has gone out its buffer is reused, while it is
    /// still in the CPU cache.
    in_flight: VecDeque<Bytes>,
    /// Counts the memory of these chunks until the response has ended, which may be long after the
    /// job has.
    charge: Arc<Mutex<Charge>>,
    chunks: mpsc::Sender<Chunk>,
    ticket: Ticket,
}

type Chunk = (HeaderMap, Bytes);

impl Server {
    /// Runs a query, and responds with what it writes.
    pub async fn stream(
        self: &Arc<Self>,
        ticket: Ticket,
        job: impl FnOnce(&Database, &Budget, &mut Reply) -> Outcome<()> + Send + 'static,
    ) -> Outcome {
        let interest = self.jobs.interest_in(&ticket.budget);
        // Size the channel so that the answers waiting for slow clients together take at most about
        // a quarter of the available memory.
        let affordable = memory::available() / 4 / self.config.max_queries / (2 * CHUNK_BYTES);
        let (sender, mut chunks) = mpsc::channel(affordable.clamp(1, CHUNKS_IN_FLIGHT));
        let charge = Arc::new(Mutex::new(Charge::new(Part::Bodies, 0)));
        let budget = ticket.budget.clone();
        let mut reply = Reply {
            stream: Some(Stream {
                in_flight: VecDeque::new(),
                charge: charge.clone(),
                chunks: sender,
                ticket,
            }),
            ..Reply::default()
        };
        let server = self.clone();
        let last = self.workers.start(move || {
            let outcome = job(&server.database, &budget, &mut reply);
            // This frees the slot before the client can see the end and send its next request.
            reply.stream = None;
            outcome.map(|()| reply)
        })?;

        let Some((headers, first)) = chunks.recv().await else {
            return Ok(last.await?.into_whole());
        };
        let middle = stream::poll_fn(move |context| chunks.poll_recv(context));
        let last = async move {
            let _kept_to_the_end = (interest, charge);
            last.await.map(|reply| Bytes::from(reply.last))
        };
        let rest = middle.map(|(_, chunk)| Ok(chunk)).chain(stream::once(last));
        let body = stream::iter([Ok(first)]).chain(rest);
        Ok((headers, Body::from_stream(body)).into_response())
    }
}

impl Reply {
    /// The response, if all of it is in the last chunk.
    pub fn into_whole(self) -> Response {
        (self.headers, Body::from(self.last)).into_response()
    }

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
        let (early, report) = (answer.warnings().to_vec(), answer.report.clone());
        Ok(answer.send(
            format,
            &mut Warned {
                reply: self,
                early,
                report,
            },
        )?)
    }

    pub fn set_warnings(&mut self, warnings: &[String]) {
        self.headers.extend(warning_header(warnings));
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
        let Some(stream) = &mut self.stream else {
            return Err(Error::new(
                ErrorKind::Cancelled,
                "the answer has to be streamed",
            ));
        };
        let bytes = Bytes::from(chunk);
        stream.in_flight.push_back(bytes.clone());
        let held = stream
            .in_flight
            .iter()
            .map(|chunk| chunk.len() + CHUNK_BYTES);
        (stream.charge.lock().unwrap_or_else(PoisonError::into_inner)).set(held.sum());
        let sending = stream
            .chunks
            .send((std::mem::take(&mut self.headers), bytes));
        let Ticket { slot, budget, .. } = &mut stream.ticket;
        let sent = Handle::current().block_on(slot.await_client(budget, sending))?;
        sent.map_err(|_| Error::new(ErrorKind::Cancelled, "the client hung up"))?;
        let mut spare = stream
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

/// A sink that puts into the reply's header all the warnings that arise before the first bytes go out.
struct Warned<'a> {
    reply: &'a mut Reply,
    early: Vec<String>,
    report: Report,
}

impl Warned<'_> {
    fn with_warnings(&mut self) -> &mut Reply {
        if !self.reply.headers.is_empty() {
            let warnings = [std::mem::take(&mut self.early), self.report.warnings()];
            self.reply.set_warnings(&warnings.concat());
        }
        self.reply
    }
}

impl Sink for Warned<'_> {
    fn send(&mut self, chunk: Vec<u8>) -> crate::Result<Vec<u8>> {
        self.with_warnings().send(chunk)
    }

    fn finish(&mut self, chunk: Vec<u8>) -> crate::Result<()> {
        self.with_warnings().finish(chunk)
    }
}

/// The header `kronpath-warnings`, or an empty map if there are no warnings.
pub(super) fn warning_header(warnings: &[String]) -> HeaderMap {
    let value = HeaderValue::from_str(&ascii_json_array(warnings));
    let header = (WARNINGS, value.expect("the value is printable ASCII"));
    HeaderMap::from_iter((!warnings.is_empty()).then_some(header))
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
