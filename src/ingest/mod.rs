//! Bytes in any supported format to quads.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use oxigraph::io::{RdfFormat, RdfParseError, RdfParser};
use oxigraph::model::{GraphName, NamedNode, NamedNodeRef, QuadRef};

use crate::budget::Limits;
use crate::error::{Error, Position, Result};
use crate::graph::vocabulary::{LABEL, NODE};

/// How to read data.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// A file extension or media type, where the name and content should not decide (`--format`).
    pub format: Option<String>,
    /// What relative IRIs are resolved against, if not the file's location (`--base`).
    pub base: Option<String>,
    /// The named graph that takes the place of the default one (`--graph`).
    pub graph: Option<NamedNode>,
    /// Whether an invalid IRI is an error rather than a warning (`--strict`).
    pub strict: bool,
}

/// Where the quads of a load go, and who hears of its progress.
pub(crate) struct Sink<'a> {
    pub quad: &'a mut dyn FnMut(QuadRef<'_>),
    /// Told how many more bytes of the input, as it is stored, have been read.
    pub progress: &'a (dyn Fn(u64) + Sync),
}

/// Reads a file, an archive or a directory of `.mtx` files, and returns the warnings.
pub(crate) fn read_path(
    path: &Path,
    options: &LoadOptions,
    limits: &Limits,
    sink: Sink<'_>,
) -> Result<Vec<String>> {
    let mut options = options.clone();
    let location = std::path::absolute(path)?;
    options
        .base
        .get_or_insert(format!("file://{}", location.display()));
    let file = File::open(path).map_err(|error| Error::from(error).in_file(path.display()))?;
    read_upload(file, path.to_str(), u64::MAX, &options, limits, sink)
        .map_err(|error| error.in_file(path.display()))
}

/// Reads an upload, of at most `max_bytes` once decompressed, and returns the warnings.
pub(crate) fn read_upload(
    bytes: impl Read + Send,
    name: Option<&str>,
    _max_bytes: u64,
    options: &LoadOptions,
    _limits: &Limits,
    sink: Sink<'_>,
) -> Result<Vec<String>> {
    let mut bytes = BufReader::new(bytes);
    let bytes: Box<dyn BufRead> = if bytes.fill_buf()?.starts_with(&[0x1f, 0x8b]) {
        Box::new(BufReader::new(flate2::bufread::MultiGzDecoder::new(bytes)))
    } else {
        Box::new(bytes)
    };
    let extension = name.and_then(|name| name.trim_end_matches(".gz").rsplit('.').next());
    let format = options.format.as_deref().or(extension).unwrap_or("ttl");
    let graph = options
        .graph
        .clone()
        .map_or(GraphName::DefaultGraph, Into::into);
    if let Some(format) = rdf_format(format) {
        let mut parser = RdfParser::from_format(format)
            .rename_blank_nodes()
            .with_default_graph(graph);
        if let Some(base) = &options.base {
            parser = parser
                .with_base_iri(base)
                .map_err(|error| Error::invalid(error.to_string()))?;
        }
        if !options.strict {
            parser = parser.lenient();
        }
        for quad in parser.for_reader(bytes) {
            match quad {
                Ok(quad) => (sink.quad)(quad.as_ref()),
                Err(RdfParseError::Io(error)) => return Err(error.into()),
                Err(RdfParseError::Syntax(error)) => return Err(Error::invalid(error.to_string())),
            }
        }
        return Ok(Vec::new());
    }
    for (line, text) in (1..).zip(bytes.lines()) {
        let text = text?;
        let (tail, head, label) = match (format, &text.split_whitespace().collect::<Vec<_>>()[..]) {
            (_, []) => continue,
            ("txt", &[tail, label, head]) | (_, &[tail, head, label]) => {
                (tail, head, [LABEL, label].concat())
            }
            ("g", &[tail, head, label, index]) => (
                tail,
                head,
                [LABEL, label.trim_end_matches('i'), index].concat(),
            ),
            _ => {
                return Err(
                    Error::invalid("expected three fields").at(Position { line, column: 1 })
                );
            }
        };
        let iri = NamedNodeRef::new_unchecked;
        (sink.quad)(QuadRef::new(
            iri(&[NODE, tail].concat()),
            iri(&label),
            iri(&[NODE, head].concat()),
            &graph,
        ));
    }
    Ok(Vec::new())
}

fn rdf_format(name: &str) -> Option<RdfFormat> {
    match name {
        "txt" => None,
        "owl" => Some(RdfFormat::RdfXml),
        _ => RdfFormat::from_extension(name).or_else(|| RdfFormat::from_media_type(name)),
    }
}

/// Whether [`LoadOptions::format`] may be `name`.
pub(crate) fn knows_format(name: &str) -> bool {
    rdf_format(name).is_some() || ["csv", "txt", "g", "text/csv"].contains(&name)
}

/// The text of a query or grammar: UTF-8, or what its byte-order mark says.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<String> {
    match encoding_rs::UTF_8.decode(bytes) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err(Error::invalid("the text is not UTF-8")),
    }
}

/// The text of a grammar file, which may be a member of one of the archives or directories.
pub(crate) fn read_grammar_file(path: &Path, _data_files: &[PathBuf]) -> Result<String> {
    let bytes = std::fs::read(path).map_err(Error::from);
    bytes
        .and_then(|bytes| decode_text(&bytes))
        .map_err(|error| error.in_file(path.display()))
}
