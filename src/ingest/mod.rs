//! Bytes in any supported format to quads.
//!
//! Everything streams through the same stages: [`bytes`] undoes [`compression`], [`archive`] unpacks, [`text`]
//! decodes and keeps count of lines, [`detect`] tells the format, and [`rdf`], [`obo`] or
//! [`edges`] parses. For a large document these run side by side, as [`stages`].

mod archive;
mod blank_nodes;
mod bytes;
mod compression;
mod detect;
mod document;
mod edges;
mod encoding;
mod fault;
mod format;
mod imports;
mod index;
mod iri;
mod load;
mod loader;
mod obo;
#[cfg(any(test, fuzzing))]
pub(crate) mod oracle;
mod rdf;
mod spelling;
mod spool;
mod stages;
#[cfg(test)]
mod tests;
mod text;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use oxigraph::model::NamedNode;

use crate::budget::Budget;
use crate::error::{Error, Result};
use bytes::{Allowance, Bytes};
pub(crate) use detect::{SAMPLE_BYTES, is_surely_data};
pub(crate) use fault::{json_error, quoted};
use format::Claim;
use load::Load;
pub(crate) use loader::{Loaded, Loader};
pub use spelling::Names;
pub(crate) use spool::Spool;
use text::Text;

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
    /// Whether full IRIs and prefixed names in tables and Graphviz files are those IRIs (`--iris`).
    pub iris: bool,
    /// More prefixes for `iris` to expand, each with its namespace (`--prefix`).
    pub prefixes: Vec<(String, String)>,
    /// In a table, the columns of the tail, the head and perhaps the label, by name or by number
    /// from 1 (`--columns`).
    pub columns: Vec<String>,
    /// The label of the edges that have none, in place of `edge` (`--label`).
    pub label: Option<String>,
    /// Conditions on the rows of a table, each `COLUMN=VALUE` or `COLUMN!=VALUE` (`--where`). All
    /// have to hold, but several values for one column are alternatives.
    pub conditions: Vec<String>,
    /// Whether the data may name no other graph than the one that it is loaded into.
    pub(crate) is_one_graph: bool,
    /// Overrides the size of the pieces that threads parse, so that tests can cut small data into many.
    pub(crate) piece_bytes: Option<usize>,
}

impl LoadOptions {
    /// Refuses options that are wrong whatever the data is.
    pub(crate) fn check(&self) -> Result<()> {
        if let Some(base) = &self.base {
            oxiri::Iri::parse(base.as_str()).map_err(|cause| {
                Error::invalid(format!(
                    "the base {} is not an absolute IRI: {cause}",
                    quoted(base)
                ))
            })?;
        }
        edges::TableFlags::of(self).map(drop)
    }
}

/// The path that stands for standard input.
pub(crate) const STANDARD_INPUT: &str = "-";

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(match path == STANDARD_INPUT {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path)?),
    })
}

/// The `file:` IRI of a path, against which the relative IRIs in that file resolve.
pub(crate) fn file_iri(path: &Path) -> Result<String> {
    Ok(iri::of_file(&std::path::absolute(path)?))
}

/// A prefix and its namespace, from `NAME=IRI`.
pub(crate) fn prefix_of(declaration: &str) -> Result<(String, String), String> {
    let (name, namespace) = (declaration.split_once('='))
        .ok_or("expected NAME=IRI, such as GO=http://purl.obolibrary.org/obo/GO_")?;
    let namespace = namespace
        .trim()
        .trim_start_matches('<')
        .trim_end_matches('>');
    NamedNode::new(namespace)
        .map_err(|error| format!("`{namespace}` is not an absolute IRI: {error}"))?;
    Ok((
        name.trim().trim_end_matches(':').to_owned(),
        namespace.to_owned(),
    ))
}

/// [`LoadOptions::columns`] from `TAIL,HEAD[,LABEL]`.
pub(crate) fn columns_of(list: Option<&str>) -> Vec<String> {
    list.iter()
        .flat_map(|it| it.split(','))
        .map(String::from)
        .collect()
}

/// Whether [`LoadOptions::format`] may be `name`.
pub(crate) fn knows_format(name: &str) -> bool {
    Claim::new(Some(name), None).is_ok()
}

/// The text of a query or grammar: UTF-8, or what its byte-order mark says.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<String> {
    let mut text = Text::new(Bytes::plain(bytes)?, None)?;
    Ok(text.peek(usize::MAX)?.to_owned())
}

/// The text of a query or grammar in a file, or on standard input.
pub(crate) fn read_text_file(path: &Path) -> Result<String> {
    let read = || {
        let allowance = Allowance::new(u64::MAX, &Budget::default());
        let mut text = Text::new(Bytes::open(open(path)?, &|_| {}, &allowance)?, None)?;
        Ok(text.peek(usize::MAX)?.to_owned())
    };
    read().map_err(|error: Error| error.in_file(path.display()))
}

/// The text of a grammar, from a file or else from a member of one of the archives or directories in
/// `data_files`.
pub(crate) fn read_grammar_file(path: &Path, data_files: &[PathBuf]) -> Result<String> {
    let is_missing = path != STANDARD_INPUT && !path.exists();
    if !(is_missing && data_files.iter().any(|file| archive::holds_files(file))) {
        return read_text_file(path);
    }
    let text = archive::find_grammar(path, data_files).and_then(|bytes| decode_text(&bytes));
    text.map_err(|error| error.in_file(path.display()))
}
