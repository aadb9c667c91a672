//! An answer in the standard formats.

use std::io::{BufWriter, Write};

use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::{GraphName, Quad};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use serde_json::{Map, Value};
use spareval::QueryResults;

use super::Answer;
use crate::error::{Error, Result};

/// The serializers write a character at a time; the writer beneath gets pieces of this size.
const BUFFER_BYTES: usize = 64 << 10;

/// A format for an [`Answer`]. [`Answer::write`] also takes either kind as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// For `SELECT`, `ASK` and paths.
    Results(QueryResultsFormat),
    /// For `CONSTRUCT` and `DESCRIBE`.
    Rdf(RdfFormat),
}

impl Format {
    /// The one format with room for warnings and an explanation.
    pub(crate) const JSON: Self = Self::Results(QueryResultsFormat::Json);
}

impl From<QueryResultsFormat> for Format {
    fn from(format: QueryResultsFormat) -> Self {
        Self::Results(format)
    }
}

impl From<RdfFormat> for Format {
    fn from(format: RdfFormat) -> Self {
        Self::Rdf(format)
    }
}

impl Answer {
    /// Writes the results as they are computed, in large pieces, so `writer` needs no buffer.
    ///
    /// Results JSON also gets the members `warnings`, if there are any, and `explain`, if asked
    /// for. After an error, what was written is incomplete.
    pub fn write(self, format: impl Into<Format>, mut writer: impl Write) -> Result<()> {
        let format = format.into();
        let mut tail = buffered(&mut writer, |out| write_results(self.results, format, out))?;
        if format == Format::JSON {
            let mut members = Map::new();
            if !self.warnings.is_empty() {
                members.insert("warnings".into(), self.warnings.into());
            }
            if self.explain {
                members.insert("explain".into(), self.report.explain());
            }
            end_json(&mut tail, members);
        }
        finish(writer, &tail)
    }
}

/// Writes a dataset, or a graph if every quad is in the default one.
pub(crate) fn write_quads(
    quads: impl Iterator<Item = Result<Quad>>,
    format: RdfFormat,
    mut writer: impl Write,
) -> Result<()> {
    let tail = buffered(&mut writer, |out| serialize_quads(quads, format, out))?;
    finish(writer, &tail)
}

/// Runs `write` and returns what it left in the buffer, which a failure must not flush.
pub(super) fn buffered<W: Write>(
    writer: W,
    write: impl FnOnce(&mut BufWriter<W>) -> Result<()>,
) -> Result<Vec<u8>> {
    let mut buffer = BufWriter::with_capacity(BUFFER_BYTES, writer);
    let outcome = write(&mut buffer);
    let tail = buffer.into_parts().1;
    outcome.map(|()| tail.unwrap_or_else(|panicked| panicked.into_inner()))
}

pub(super) fn finish(mut writer: impl Write, tail: &[u8]) -> Result<()> {
    writer.write_all(tail)?;
    Ok(writer.flush()?)
}

fn write_results(results: QueryResults<'_>, format: Format, out: impl Write) -> Result<()> {
    match (results, format) {
        (QueryResults::Boolean(value), Format::Results(format)) => {
            QueryResultsSerializer::from_format(format).serialize_boolean_to_writer(out, value)?;
        }
        (QueryResults::Solutions(rows), Format::Results(format)) => {
            let mut serializer = QueryResultsSerializer::from_format(format)
                .serialize_solutions_to_writer(out, rows.variables().to_vec())?;
            for row in rows {
                serializer.serialize(&row?)?;
            }
            serializer.finish()?;
        }
        (QueryResults::Graph(triples), Format::Rdf(format)) => {
            let quads = triples.map(|triple| Ok(triple?.in_graph(GraphName::DefaultGraph)));
            serialize_quads(quads, format, out)?;
        }
        (_, Format::Results(format)) => {
            return Err(Error::invalid(format!(
                "the answer is a graph, which {format} cannot hold; choose an RDF format"
            )));
        }
        (_, Format::Rdf(format)) => {
            return Err(Error::invalid(format!(
                "the answer is not a graph, so {format} cannot hold it; choose JSON, XML, CSV or TSV"
            )));
        }
    }
    Ok(())
}

fn serialize_quads(
    quads: impl Iterator<Item = Result<Quad>>,
    format: RdfFormat,
    out: impl Write,
) -> Result<()> {
    let mut serializer = RdfSerializer::from_format(format).for_writer(out);
    for quad in quads {
        serializer.serialize_quad(&quad?)?;
    }
    serializer.finish()?;
    Ok(())
}

/// Adds members to the object whose closing brace ends `tail`, and ends the line.
fn end_json(tail: &mut Vec<u8>, members: Map<String, Value>) {
    if !members.is_empty() {
        tail.pop();
        tail.push(b',');
        tail.extend(Value::Object(members).to_string().bytes().skip(1));
    }
    tail.push(b'\n');
}
