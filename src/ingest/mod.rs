//! Bytes in any supported format to quads.
//!
//! Everything streams through the same stages: [`bytes`] undoes [`compression`], [`archive`] unpacks, [`text`]
//! decodes and keeps count of lines, [`detect`] tells the format, and [`rdf`], [`obo`] or
//! [`edges`] parses.

mod archive;
mod bytes;
mod compression;
mod detect;
mod edges;
mod encoding;
mod fault;
mod format;
mod imports;
mod iri;
mod obo;
mod rdf;
mod spool;
#[cfg(test)]
mod tests;
mod text;

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use oxigraph::model::{GraphNameRef, NamedNode, QuadRef};

use crate::budget::{Budget, Limits};
use crate::error::{Error, Result};
use crate::graph::Statement;
use archive::Container;
use bytes::{Allowance, Bytes};
pub(crate) use detect::{SAMPLE_BYTES, is_surely_data};
pub(crate) use fault::{json_error, quoted};
use format::{Claim, Format};
pub(crate) use imports::Imports;
pub(crate) use spool::Spool;
use text::Text;

const NO_TRIPLES: &str = "the data holds no triples";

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
    /// More prefixes for that, each with its namespace (`--prefix`).
    pub prefixes: Vec<(String, String)>,
}

/// Where the statements of a load go.
type Sink<'a> = &'a mut dyn FnMut(Statement<'_>) -> Result<()>;

/// The path that stands for standard input.
pub(crate) const STANDARD_INPUT: &str = "-";

/// Reads a file, an archive, a directory or standard input, and returns the warnings. `progress` is
/// told how many more bytes of the input, as it is stored, have been read.
pub(crate) fn read_path(
    path: &Path,
    options: &LoadOptions,
    budget: &Budget,
    progress: &dyn Fn(u64),
    sink: Sink<'_>,
) -> Result<Vec<String>> {
    let name = match path == STANDARD_INPUT {
        true => "standard input".to_owned(),
        false => path.display().to_string(),
    };
    let allowance = Allowance::new(u64::MAX, budget);
    Load::run(Some(&name), options, &allowance, sink, |load| {
        if path.is_dir() && path != STANDARD_INPUT {
            return archive::read(Container::Directory(path), progress, load);
        }
        load.base.get_or_insert(file_iri(path)?);
        let bytes = Bytes::open(open(path)?, progress, &allowance)?;
        load.read(bytes, Some(&name))
    })
}

fn open(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(match path == STANDARD_INPUT {
        true => Box::new(io::stdin()),
        false => Box::new(File::open(path)?),
    })
}

/// Reads an upload, of at most `max_bytes` once decompressed, and returns the warnings.
pub(crate) fn read_upload(
    bytes: impl Read,
    name: Option<&str>,
    max_bytes: u64,
    options: &LoadOptions,
    budget: &Budget,
    sink: Sink<'_>,
) -> Result<Vec<String>> {
    let allowance = Allowance::new(max_bytes, budget);
    Load::run(name, options, &allowance, sink, |load| {
        load.read(Bytes::open(bytes, &|_| {}, &allowance)?, name)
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

/// Likewise for a grammar, which may be a member of one of the archives or directories.
pub(crate) fn read_grammar_file(path: &Path, data_files: &[PathBuf]) -> Result<String> {
    let is_missing = path != STANDARD_INPUT && !path.exists();
    if !(is_missing && data_files.iter().any(|file| archive::holds_files(file))) {
        return read_text_file(path);
    }
    let text = archive::find_grammar(path, data_files).and_then(|bytes| decode_text(&bytes));
    text.map_err(|error| error.in_file(path.display()))
}

/// One file or upload being read.
struct Load<'a> {
    name: Option<&'a str>,
    options: &'a LoadOptions,
    budget: &'a Budget,
    allowance: &'a Allowance,
    base: Option<String>,
    sink: Sink<'a>,
    statements: u64,
    /// Why the document gives no triples, if it gives none and its reader knows.
    empty_because: Option<&'static str>,
    warnings: Vec<String>,
}

impl<'a> Load<'a> {
    /// Calls `read`, and puts the file's name on whatever it has to say.
    fn run(
        name: Option<&'a str>,
        options: &'a LoadOptions,
        allowance: &'a Allowance,
        sink: Sink<'a>,
        read: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<String>> {
        if let Some(base) = &options.base {
            oxiri::Iri::parse(base.as_str()).map_err(|cause| {
                Error::invalid(format!(
                    "the base {} is not an absolute IRI: {cause}",
                    fault::quoted(base)
                ))
            })?;
        }
        let mut load = Self {
            name,
            options,
            budget: &allowance.budget,
            allowance,
            base: options.base.clone(),
            sink,
            statements: 0,
            empty_because: None,
            warnings: Vec::new(),
        };
        let outcome = read(&mut load);
        if load.statements == 0 && !load.warnings.iter().any(|said| said.contains(NO_TRIPLES)) {
            load.warnings.push(NO_TRIPLES.into());
        }
        let Some(name) = name else {
            return outcome.map(|()| load.warnings);
        };
        outcome.map_err(|error| error.in_file(name))?;
        Ok(load
            .warnings
            .iter()
            .map(|warning| format!("{name}: {warning}"))
            .collect())
    }

    fn read(&mut self, bytes: Bytes<'_>, name: Option<&str>) -> Result<()> {
        Claim::new(self.options.format.as_deref(), name)?;
        match archive::is_archive(&bytes) {
            true => archive::read(Container::Archive(bytes), &|_| {}, self),
            false => self.read_document(bytes, name),
        }
    }

    /// Reads a file of an archive, and puts its name on the warnings.
    fn read_member(&mut self, bytes: Bytes<'_>, name: &str) -> Result<()> {
        let earlier = self.warnings.len();
        self.read_document(bytes, Some(name))?;
        for warning in &mut self.warnings[earlier..] {
            *warning = format!("{name}: {warning}");
        }
        Ok(())
    }

    fn read_document(&mut self, bytes: Bytes<'_>, name: Option<&str>) -> Result<()> {
        let claim = Claim::new(self.options.format.as_deref(), name)?;
        if archive::is_archive(&bytes) {
            return Err(Error::invalid(
                "this is an archive inside an archive: unpack the outer one",
            ));
        }
        detect::refuse_binary(bytes.head())?;
        let mut text = Text::new(bytes.counted_until_parsed(self.allowance)?, claim.charset)?;
        let format = detect::format(&mut text, claim, &mut self.warnings)?;
        let (before, has_text) = (self.statements, !text.peek(1)?.trim().is_empty());
        self.parse(text, format, name)?;
        let cause = self
            .empty_because
            .take()
            .unwrap_or(format.cause_of_emptiness());
        if self.statements == before && has_text {
            self.warnings.push(format!("{NO_TRIPLES}: {cause}"));
        }
        Ok(())
    }

    fn parse(&mut self, text: Text<'_>, format: Format, name: Option<&str>) -> Result<()> {
        match format {
            Format::Rdf(syntax) => rdf::read(text, syntax, self),
            Format::Table(kind) => edges::read_table(text, kind, self),
            Format::Obo => obo::read_flat(text, self),
            Format::OboGraphs => obo::read_graphs(text, self),
            Format::Graphviz => edges::read_graphviz(text, self),
            Format::MatrixMarket | Format::Facts => {
                let labelled = name.and_then(|name| archive::label_of(Path::new(name)));
                let (label, _) = labelled.ok_or_else(|| {
                    Error::invalid("such a file takes its label from its name: call it LABEL.mtx or LABEL.facts")
                })?;
                self.read_relation(text, label, format)
            }
        }
    }

    /// Reads the edges of one label.
    fn read_relation(&mut self, text: Text<'_>, label: &str, format: Format) -> Result<()> {
        match format {
            Format::Facts => edges::read_facts(text, label, self),
            _ => edges::read_matrix(text, label, self),
        }
    }

    fn limits(&self) -> &'a Limits {
        self.budget.limits()
    }

    fn emit(&mut self, quad: QuadRef<'_>) -> Result<()> {
        let mut quad = quad;
        if let (GraphNameRef::DefaultGraph, Some(graph)) = (quad.graph_name, &self.options.graph) {
            quad.graph_name = graph.into();
        }
        self.say(Statement::Quad(quad))
    }

    fn say(&mut self, statement: Statement<'_>) -> Result<()> {
        self.statements += 1;
        self.allowance.note_parsed();
        (self.sink)(statement)
    }

    /// Warns, unless the same has been said of another file in the archive.
    fn warn_once(&mut self, warning: &str) {
        if !self.warnings.iter().any(|said| said == warning) {
            self.warnings.push(warning.to_owned());
        }
    }
}
