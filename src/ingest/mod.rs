//! Bytes in any supported format to quads.

use std::io::Read;
use std::path::Path;

use oxigraph::model::{NamedNode, QuadRef};

use crate::budget::Limits;
use crate::error::Result;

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
    _path: &Path,
    _options: &LoadOptions,
    _limits: &Limits,
    _sink: Sink<'_>,
) -> Result<Vec<String>> {
    todo!()
}

/// Reads an upload, of at most `max_bytes` once decompressed, and returns the warnings.
pub(crate) fn read_upload(
    _bytes: impl Read + Send,
    _name: Option<&str>,
    _max_bytes: u64,
    _options: &LoadOptions,
    _limits: &Limits,
    _sink: Sink<'_>,
) -> Result<Vec<String>> {
    todo!()
}

/// Whether [`LoadOptions::format`] may be `name`.
pub(crate) fn knows_format(_name: &str) -> bool {
    todo!()
}

/// The text of a query or grammar: UTF-8, or what its byte-order mark says.
pub(crate) fn decode_text(_bytes: &[u8]) -> Result<String> {
    todo!()
}
