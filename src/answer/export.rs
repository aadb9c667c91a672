//! What is needed to export a graph or a dataset either completely or not at all.

use std::io::{self, Read, Seek, Write};

use oxigraph::io::RdfFormat;
use tempfile::SpooledTempFile;

use super::buffer::{CHUNK_BYTES, Sink};
use super::rdf::xml_name;
use crate::error::Result;
use crate::graph::Snapshot;
use crate::solutions::Id;

/// The most bytes of an answer that are held back. Beyond this it is streamed after all, since it
/// may be endless.
const MOST_HELD_BYTES: u64 = 4 << 30;

#[derive(Default)]
pub(crate) struct Export {
    /// The data that the answer comes from, if it is known.
    pub source: Option<Snapshot>,
    /// The predicates of a `CONSTRUCT` template, which the data may lack.
    pub predicates: Vec<String>,
    /// The names of the graphs that have no quad.
    pub empty_graphs: Vec<Id>,
}

impl Export {
    pub fn of(source: &Snapshot) -> Self {
        let source = Some(source.clone());
        Self {
            source,
            ..Self::default()
        }
    }

    /// Fails if the answer may have been read from a file that has changed meanwhile.
    pub(super) fn check_source(&self) -> Result<()> {
        self.source.as_ref().map_or(Ok(()), Snapshot::check_file)
    }

    /// Whether the writer may meet a term that it has to refuse.
    pub(super) fn may_fail_in(&self, format: RdfFormat) -> bool {
        let fails = |predicate: &String| xml_name(predicate).is_err();
        let has_such_term = |snapshot: &Snapshot| {
            let terms = snapshot.dictionary();
            let mut labels = snapshot.graphs().flat_map(|(_, graph)| graph.labels());
            labels.any(|(label, _)| fails(&terms.iri(label))) || terms.has_term_unfit_for_xml()
        };
        format == RdfFormat::RdfXml
            && (self.predicates.iter().any(fails) || self.source.as_ref().is_none_or(has_such_term))
    }

    /// A warning if `format` leaves out the empty graphs.
    pub fn warning(&self, format: RdfFormat) -> Option<String> {
        let count = self.empty_graphs.len();
        (count > 0 && format == RdfFormat::NQuads).then(|| {
            format!("N-Quads cannot hold empty graphs, and leaves out {count}; TriG has them")
        })
    }
}

/// Keeps an answer in a temporary file until it is complete, so that a refusal comes before its
/// first byte.
pub(super) struct HeldBack<'a> {
    /// `None` once the bytes that were held back have been sent.
    spool: Option<SpooledTempFile>,
    sink: &'a mut dyn Sink,
}

impl<'a> HeldBack<'a> {
    pub fn new(sink: &'a mut dyn Sink) -> Self {
        let spool = Some(SpooledTempFile::new(CHUNK_BYTES));
        Self { spool, sink }
    }

    fn release(&mut self) -> Result<()> {
        let Some(mut spool) = self.spool.take() else {
            return Ok(());
        };
        spool.rewind()?;
        let mut chunk = Vec::new();
        while io::copy(&mut (&mut spool).take(CHUNK_BYTES as u64), &mut chunk)? > 0 {
            chunk = self.sink.send(chunk)?;
        }
        Ok(())
    }
}

impl Sink for HeldBack<'_> {
    fn send(&mut self, mut chunk: Vec<u8>) -> Result<Vec<u8>> {
        let Some(spool) = &mut self.spool else {
            return self.sink.send(chunk);
        };
        spool.write_all(&chunk)?;
        if spool.stream_position()? > MOST_HELD_BYTES {
            self.release()?;
        }
        chunk.clear();
        Ok(chunk)
    }

    fn finish(&mut self, chunk: Vec<u8>) -> Result<()> {
        self.release()?;
        self.sink.finish(chunk)
    }
}
