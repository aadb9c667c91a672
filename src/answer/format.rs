//! An answer in the standard formats.

use std::io::Write;

use oxigraph::io::{RdfFormat, RdfSerializer};
use oxigraph::model::{GraphName, Quad};
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use serde_json::{Map, Value};
use spareval::QueryResults;

use super::Answer;
use super::buffer::Buffer;
use super::xml::XmlText;
use crate::error::{Error, Result};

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

    fn buffer<'a>(self, writer: impl Write + 'a) -> Buffer<Box<dyn Write + 'a>> {
        Buffer::new(match self {
            Self::Results(QueryResultsFormat::Xml) | Self::Rdf(RdfFormat::RdfXml) => {
                Box::new(XmlText(writer))
            }
            _ => Box::new(writer),
        })
    }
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
    pub fn write(self, format: impl Into<Format>, writer: impl Write) -> Result<()> {
        let format = format.into();
        let mut out = format.buffer(writer);
        write_results(self.results, format, &mut out)?;
        if format == Format::JSON {
            let mut members = Map::new();
            if !self.warnings.is_empty() {
                members.insert("warnings".into(), self.warnings.into());
            }
            if self.explain {
                members.insert("explain".into(), self.report.explain());
            }
            if !members.is_empty() {
                // Two objects become one without the `}{` between them.
                out.unwrite_byte();
                write!(out, ",{}", &Value::Object(members).to_string()[1..])?;
            }
            writeln!(out)?;
        }
        Ok(out.flush()?)
    }
}

/// Writes a dataset, or a graph if every quad is in the default one.
pub(crate) fn write_quads(
    quads: impl Iterator<Item = Result<Quad>>,
    format: RdfFormat,
    writer: impl Write,
) -> Result<()> {
    let mut out = Format::from(format).buffer(writer);
    serialize_quads(quads, format, &mut out)?;
    Ok(out.flush()?)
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
