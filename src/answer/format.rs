//! An answer in the standard formats.

use std::io::Write;

use oxigraph::io::RdfFormat;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use serde_json::{Map, Value};

use super::buffer::{Buffer, Sink, Writer};
use super::export::HeldBack;
use super::{Answer, Body, rdf, results};
use crate::error::{Error, Result};
use crate::mapped::guarded;
use crate::solutions::Id;

/// A format for an [`Answer`]. [`Answer::write`] also takes a `QueryResultsFormat` or an
/// `RdfFormat` directly.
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
    pub fn write(self, format: impl Into<Format>, writer: impl Write) -> Result<()> {
        self.send(format.into(), &mut Writer(writer))
    }

    pub(crate) fn send(self, format: Format, sink: &mut dyn Sink) -> Result<()> {
        guarded(|| match format {
            Format::Rdf(syntax) if self.export.may_fail_in(syntax) => {
                self.stream(format, &mut HeldBack::new(sink))
            }
            _ => self.stream(format, sink),
        })
    }

    fn stream(self, format: Format, sink: &mut dyn Sink) -> Result<()> {
        let mut out = Buffer::new(sink);
        write_body(self.body, &self.export.empty_graphs, format, &mut out)?;
        if format == Format::JSON {
            let mut members = Map::new();
            let warnings = [self.warnings, self.report.warnings()].concat();
            if !warnings.is_empty() {
                members.insert("warnings".into(), warnings.into());
            }
            if self.explain {
                members.insert("explain".into(), self.report.explain());
            }
            if !members.is_empty() {
                // Merge the members into the results object, by replacing the `}{` between the two
                // objects with a comma.
                out.bytes.pop();
                out.push(",");
                out.push(&Value::Object(members).to_string()[1..]);
            }
            out.push("\n");
        }
        self.export.check_source()?;
        out.finish()
    }
}

fn write_body(body: Body, empty_graphs: &[Id], format: Format, out: &mut Buffer<'_>) -> Result<()> {
    match (body, format) {
        (Body::Boolean(value), Format::Results(format)) => {
            let serializer = QueryResultsSerializer::from_format(format);
            serializer.serialize_boolean_to_writer(&mut out.bytes, value)?;
            Ok(())
        }
        (Body::Solutions(variables, solutions), Format::Results(format)) => {
            results::write(&variables, solutions, format, out)
        }
        (Body::Graph(quads), Format::Rdf(format)) => rdf::write(quads, empty_graphs, format, out),
        (_, Format::Results(format)) => Err(Error::invalid(format!(
            "the answer is a graph, which {format} cannot hold; choose an RDF format"
        ))),
        (_, Format::Rdf(format)) => Err(Error::invalid(format!(
            "the answer is not a graph, so {format} cannot hold it; choose JSON, XML, CSV or TSV"
        ))),
    }
}
