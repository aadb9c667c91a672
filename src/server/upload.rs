//! The documents in the body of a PUT or POST.
//!
//! They are received in full before the write begins, so a slow client holds up no other writer.

use std::io::Write;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use axum::body::{Body, Bytes};
use axum::http::HeaderMap;
use axum::http::header::CONTENT_DISPOSITION;
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use mime::Mime;
use oxigraph::io::RdfFormat;
use percent_encoding::percent_decode_str;

use super::fields::{self, LeftOut};
use super::problem::{Outcome, Problem};
use super::slots::Ticket;
use super::workers::Workers;
use super::{Server, body};
use crate::error::{Error, Result};
use crate::ingest::{self, LoadOptions, Loaded, Loader, Spool};
use crate::memory::Part;

/// An upload of more than this many bytes is spooled to a temporary file.
const BYTES_IN_MEMORY: usize = 4 << 20;

/// The multipart parser buffers what lies outside any part, so a body may have only this many
/// megabytes of that.
const MOST_UNPARSED_MB: usize = 4;

pub(super) struct Upload {
    spool: Spool<Document>,
    left_out: LeftOut,
    max_bytes: u64,
    workers: Workers,
}

struct Document {
    name: Option<String>,
    /// The declared media type. With `None`, the format is detected from the name and the content.
    format: Option<String>,
}

impl Upload {
    pub async fn receive(
        headers: &HeaderMap,
        body: Body,
        options: &LoadOptions,
        server: &Server,
        ticket: &mut Ticket,
    ) -> Outcome<Self> {
        let config = &server.config;
        let content_type = body::content_type(headers)?;
        let chunks = body::upload(body, config)?;
        let upload = Self {
            spool: Spool::new(BYTES_IN_MEMORY),
            left_out: LeftOut::default(),
            workers: server.workers.clone(),
            max_bytes: config.max_body_bytes as u64,
        };
        match content_type {
            Some(form) if form.essence_str() == mime::MULTIPART_FORM_DATA => {
                let boundary = multer::parse_boundary(&form)?;
                upload.with_parts(chunks, boundary, ticket).await
            }
            // `curl --data-binary` declares any body as a form by default.
            Some(form) if form.essence_str() == mime::APPLICATION_WWW_FORM_URLENCODED => {
                let mut chunks = pin!(chunks.fuse());
                let sample = sample_of(&mut chunks).await?;
                if options.format.is_none() {
                    fields::refuse_encoded_form(&sample)?;
                }
                let chunks = stream::iter([Ok(sample)]).chain(chunks);
                upload.with(file_name(headers), None, chunks, ticket).await
            }
            Some(unknown) if options.format.is_none() && format_of(&unknown).is_none() => {
                Err(Problem::unsupported_type(format!(
                    "{unknown} is no known format of data; \
                     send application/octet-stream to let the content decide"
                )))
            }
            _ => {
                let format = content_type.as_ref().and_then(format_of);
                upload
                    .with(file_name(headers), format, chunks, ticket)
                    .await
            }
        }
    }

    /// Whether every document is declared to be in a syntax that holds just one RDF graph.
    pub fn is_one_graph(&self) -> bool {
        self.spool.documents().all(|document| {
            let declared = document
                .format
                .as_deref()
                .and_then(|name| name.split(';').next());
            // `text/plain` was once the media type of N-Triples, but clients send it for any text.
            let declared = declared.filter(|&name| name != mime::TEXT_PLAIN);
            let format = declared.and_then(RdfFormat::from_media_type);
            format.is_some_and(|format| !format.supports_datasets())
        })
    }

    /// Loads every document.
    pub fn read(self, options: &LoadOptions, mut loader: Loader<'_>) -> Result<Loaded> {
        self.spool.read_each(|Document { name, format }, bytes| {
            let options = LoadOptions {
                format: options.format.clone().or(format),
                ..options.clone()
            };
            loader.read_upload(bytes, name.as_deref(), self.max_bytes, &options)
        })?;
        let mut loaded = loader.finish()?;
        loaded.warnings.splice(..0, self.left_out.warning());
        Ok(loaded)
    }

    async fn with_parts(
        mut self,
        chunks: impl Stream<Item = Outcome<Bytes>> + Send,
        boundary: String,
        ticket: &mut Ticket,
    ) -> Outcome<Self> {
        // multer keeps buffering while its stream is ready, and until it has found the end of a part's
        // headers. It also misses a first boundary that arrives together with the end of the stream. So
        // this stream yields before each chunk, and limits the bytes that are in no part.
        let [unparsed, buffered] = &[0, 0].map(AtomicUsize::new);
        let start = (Box::pin(chunks), ticket.budget.meter_for(Part::Bodies));
        let chunks = stream::try_unfold(start, |(mut chunks, mut meter)| async move {
            tokio::task::yield_now().await;
            let Some(chunk) = chunks.try_next().await? else {
                return Ok(None);
            };
            if unparsed.fetch_add(chunk.len(), Relaxed) > MOST_UNPARSED_MB << 20 {
                let detail = format!(
                    "the multipart body is broken: it has {MOST_UNPARSED_MB} MB that are in no part"
                );
                return Err(Problem::bad_request(detail));
            }
            meter.hold(2 * (buffered.fetch_add(chunk.len(), Relaxed) + chunk.len()))?;
            Ok(Some((chunk, (chunks, meter))))
        });
        let mut parts = multer::Multipart::new(chunks, boundary);
        while let Some(part) = parts.next_field().await? {
            unparsed.store(0, Relaxed);
            let declared = part.content_type().cloned();
            let [field, file] = [part.name(), part.file_name()].map(|it| it.map(str::to_owned));
            let content = part.inspect_ok(|chunk| {
                unparsed.store(0, Relaxed);
                buffered.fetch_sub(chunk.len(), Relaxed);
            });
            let mut content = pin!(content.err_into().fuse());
            let sample = sample_of(&mut content).await?;
            // A browser sends this for a file input in which nothing is chosen.
            if file.as_deref() == Some("") && sample.is_empty() {
                continue;
            }
            if file.is_some() || fields::holds_data(field.as_deref(), declared.as_ref(), &sample) {
                // Browsers guess a part's type from its name, often wildly, so none is refused.
                let format = declared.as_ref().and_then(format_of);
                let content = stream::iter([Ok(sample)]).chain(content);
                self = self.with(file, format, content, ticket).await?;
            } else {
                self.left_out.add(&field.unwrap_or_default())?;
                while content.try_next().await?.is_some() {}
            }
        }
        if self.spool.documents().len() == 0 {
            let why = self
                .left_out
                .warning()
                .map(|warning| format!("; {warning}"));
            let detail = format!("the form holds no file{}", why.unwrap_or_default());
            return Err(Problem::bad_request(detail));
        }
        Ok(self)
    }

    async fn with(
        mut self,
        name: Option<String>,
        format: Option<String>,
        chunks: impl Stream<Item = Outcome<Bytes>>,
        ticket: &mut Ticket,
    ) -> Outcome<Self> {
        let texts = name.iter().chain(&format).map(String::len);
        (ticket.body).allocate(2 * size_of::<Document>() + texts.sum::<usize>())?;
        let (mut chunks, workers) = (pin!(chunks), self.workers.clone());
        while let Some(chunk) = chunks.try_next().await? {
            if self.spool.is_in_memory() {
                ticket.body.allocate(2 * chunk.len())?;
            }
            self = workers
                .run(move || {
                    self.spool.write_all(&chunk).map_err(Error::from)?;
                    Ok(self)
                })
                .await?;
        }
        self.spool.close(Document { name, format });
        Ok(self)
    }
}

/// Reads as many chunks as format detection needs, and joins them.
async fn sample_of(chunks: &mut (impl Stream<Item = Outcome<Bytes>> + Unpin)) -> Outcome<Bytes> {
    let mut sample = Vec::new();
    while sample.len() < ingest::SAMPLE_BYTES
        && let Some(chunk) = chunks.try_next().await?
    {
        sample.extend_from_slice(&chunk);
    }
    Ok(sample.into())
}

fn format_of(content_type: &Mime) -> Option<String> {
    Some(content_type.to_string()).filter(|name| ingest::knows_format(name))
}

/// The file name in `Content-Disposition`. That header's parameters have the syntax of a media
/// type's, so it is parsed as one.
fn file_name(headers: &HeaderMap) -> Option<String> {
    let disposition = String::from_utf8_lossy(headers.get(CONTENT_DISPOSITION)?.as_bytes());
    let parsed: Mime = format!("disposition/{disposition}").parse().ok()?;
    let encoded = parsed.get_param("filename*").and_then(|extended| {
        let name = extended.as_str().splitn(3, '\'').nth(2)?;
        Some(percent_decode_str(name).decode_utf8_lossy().into_owned())
    });
    encoded.or_else(|| Some(parsed.get_param("filename")?.to_string()))
}

impl From<multer::Error> for Problem {
    fn from(error: multer::Error) -> Self {
        if let multer::Error::StreamReadFailed(cause) = &error
            && let Some(ours) = cause.downcast_ref::<Self>()
        {
            return ours.clone();
        }
        Self::bad_request(format!("the multipart body is broken: {error}"))
    }
}
