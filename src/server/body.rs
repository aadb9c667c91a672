//! Request bodies, read within the limits on their size and on how long a client may stall.

use async_compression::tokio::bufread::GzipDecoder;
use axum::body::{Body, BodyDataStream, Bytes, HttpBody};
use axum::extract::Request;
use axum::http::header::{ACCEPT_ENCODING, CONTENT_ENCODING, CONTENT_LENGTH, CONTENT_TYPE};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use mime::Mime;
use tokio_util::io::{ReaderStream, StreamReader};

use super::Config;
use super::problem::{Outcome, Problem};
use super::slots::Ticket;
use crate::memory;

const DECOMPRESSED_CHUNK: usize = 1 << 16;

/// How many copies of a body are charged to memory: one as received, and two while it is decoded.
const COPIES_OF_A_BODY: usize = 3;

/// Undoes a request's `Content-Encoding`. tower-http's layer would stop after the first gzip member.
pub(super) async fn run_decompressed(request: Request, next: Next) -> Response {
    let (mut head, body) = request.into_parts();
    let encoding = head.headers.remove(CONTENT_ENCODING);
    let encoding = encoding.map(|name| name.as_bytes().to_ascii_lowercase());
    let body = match encoding.as_deref() {
        None | Some(b"identity") => body,
        Some(b"gzip" | b"x-gzip") => {
            head.headers.remove(CONTENT_LENGTH);
            let packed = body.into_data_stream().map_err(std::io::Error::other);
            let mut decoder = GzipDecoder::new(StreamReader::new(packed));
            decoder.multiple_members(true);
            Body::from_stream(ReaderStream::with_capacity(decoder, DECOMPRESSED_CHUNK))
        }
        Some(_) => {
            let refusal = Problem::unsupported_type("the only Content-Encoding taken is gzip");
            return ([(ACCEPT_ENCODING, "gzip")], refusal).into_response();
        }
    };
    next.run(Request::from_parts(head, body)).await
}

pub(super) fn content_type(headers: &HeaderMap) -> Outcome<Option<Mime>> {
    let Some(value) = headers.get(CONTENT_TYPE).filter(|value| !value.is_empty()) else {
        return Ok(None);
    };
    let text = String::from_utf8_lossy(value.as_bytes());
    let malformed = |_| Problem::unsupported_type(format!("{text} is not a media type"));
    text.parse().map(Some).map_err(malformed)
}

/// The whole body of a query, an update or a request for paths.
pub(super) async fn read(body: Body, config: &Config, ticket: &mut Ticket) -> Outcome<Vec<u8>> {
    let limit = Limit {
        bytes: config.max_query_bytes,
        flag: "--max-query-mb",
    };
    let limit = std::cmp::min_by_key(limit, Limit::on_any_body(config), |limit| limit.bytes);
    let announced = COPIES_OF_A_BODY.saturating_mul(body.size_hint().lower() as usize);
    let mut chunks = std::pin::pin!(limit.chunks(body, config)?);
    // The announced length is checked but not charged, or a few idle clients could take all the memory.
    ticket.budget.limits().check_memory(announced)?;
    memory::admit(announced, announced)?;
    let Ticket { slot, budget, body } = ticket;
    let received = async {
        let mut bytes = Vec::new();
        while let Some(chunk) = chunks.try_next().await? {
            body.allocate(COPIES_OF_A_BODY * chunk.len())?;
            bytes.extend_from_slice(&chunk);
        }
        Ok(bytes)
    };
    slot.await_client(budget, received).await?
}

/// The body of an upload, piece by piece.
pub(super) fn upload(
    body: Body,
    config: &Config,
) -> Outcome<impl Stream<Item = Outcome<Bytes>> + use<>> {
    Limit::on_any_body(config).chunks(body, config)
}

#[derive(Clone, Copy)]
struct Limit {
    bytes: usize,
    flag: &'static str,
}

impl Limit {
    fn on_any_body(config: &Config) -> Self {
        Self {
            bytes: config.max_body_bytes,
            flag: "--max-body-mb",
        }
    }

    fn chunks(
        self,
        body: Body,
        config: &Config,
    ) -> Outcome<impl Stream<Item = Outcome<Bytes>> + use<>> {
        self.check(body.size_hint().lower())?;
        let patience = config.stall_timeout.unwrap_or(std::time::Duration::MAX);
        let next = move |(mut chunks, before): (BodyDataStream, u64)| async move {
            let Ok(chunk) = tokio::time::timeout(patience, chunks.next()).await else {
                let waited = patience.as_secs_f64();
                let detail = format!("the body stalled for {waited} s (--stall-timeout-s)");
                return Err(Problem::new(StatusCode::REQUEST_TIMEOUT, detail));
            };
            let broken = |error| Problem::bad_request(format!("the body is broken: {error}"));
            let Some(chunk) = chunk.transpose().map_err(broken)? else {
                return Ok(None);
            };
            let total = before + chunk.len() as u64;
            self.check(total)?;
            Ok(Some((chunk, (chunks, total))))
        };
        Ok(stream::try_unfold((body.into_data_stream(), 0), next))
    }

    fn check(self, bytes: u64) -> Outcome<()> {
        if bytes <= self.bytes as u64 {
            return Ok(());
        }
        let (megabytes, flag) = (self.bytes >> 20, self.flag);
        let detail = format!("the body is over the limit of {megabytes} MB ({flag})");
        Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, detail))
    }
}
