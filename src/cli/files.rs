//! The data files of a command, and how to read them.

use std::path::{Path, PathBuf};

use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use oxigraph::model::NamedNode;

use super::output;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::ingest::{self, LoadOptions};

#[derive(Args)]
#[command(next_help_heading = "Reading files")]
pub(super) struct Files {
    /// RDF or OBO files, annotations, tables of edges, Graphviz files, archives, or directories of .mtx or .facts files; any may be compressed, and - is standard input
    #[arg(id = "files", value_name = "FILE", help_heading = None::<&str>)]
    pub paths: Vec<PathBuf>,
    /// The files' format, as an extension or a media type; without it, each file's name and content
    /// decide
    #[arg(long, value_parser = known_format)]
    format: Option<String>,
    /// The base IRI that relative IRIs are resolved against [default: the file's location]
    #[arg(long, value_name = "IRI", value_parser = iri)]
    pub base: Option<NamedNode>,
    /// The named graph to load into, instead of the default one
    #[arg(long, value_name = "IRI", value_parser = iri)]
    pub graph: Option<NamedNode>,
    /// Refuse invalid IRIs instead of warning of them
    #[arg(long)]
    pub strict: bool,
    /// In tables and Graphviz files, take full IRIs and names with a known prefix as those IRIs
    #[arg(long)]
    iris: bool,
    /// Declare a prefix for queries, grammars and --iris; may be repeated
    #[arg(long, value_name = "NAME=IRI", value_parser = ingest::prefix_of)]
    pub prefix: Vec<(String, String)>,
    /// In tables, the columns of the edges, by name or by number from 1
    #[arg(long, value_name = "TAIL,HEAD[,LABEL]")]
    columns: Option<String>,
    /// The label of the edges that have none [default: edge]
    #[arg(long, value_name = "NAME")]
    label: Option<String>,
    /// In tables, load only the rows with COLUMN=VALUE, or with COLUMN!=VALUE; may be repeated
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
}

impl Files {
    /// Loads all the files or none, with a progress bar if standard error is a terminal.
    pub fn load_into(&self, database: &Database) -> Result<()> {
        if self.paths.is_empty() {
            return Ok(());
        }
        self.check_standard_input(None)?;
        let bar = ProgressBar::new(self.paths.iter().map(|path| stored_bytes(path)).sum());
        let style = ProgressStyle::with_template("loading {wide_bar} {bytes}/{total_bytes} {eta}");
        bar.set_style(style.expect("the template is well-formed"));
        let loaded = database.load_all(&self.paths, &self.options(), &|bytes| bar.inc(bytes));
        bar.finish_and_clear();
        output::warn(&loaded?);
        Ok(())
    }

    /// Refuses to read standard input twice, for these files and the `others` of the command.
    pub fn check_standard_input<'a>(
        &'a self,
        others: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<()> {
        let paths = self.paths.iter().chain(others).map(PathBuf::as_path);
        if paths.filter(|&path| path == ingest::STANDARD_INPUT).count() < 2 {
            return Ok(());
        }
        Err(Error::invalid(
            "`-` is given twice, and standard input can be read only once",
        ))
    }

    fn options(&self) -> LoadOptions {
        LoadOptions {
            format: self.format.clone(),
            base: self.base.clone().map(NamedNode::into_string),
            graph: self.graph.clone(),
            strict: self.strict,
            iris: self.iris,
            prefixes: self.prefix.clone(),
            columns: ingest::columns_of(self.columns.as_deref()),
            label: self.label.clone(),
            conditions: self.conditions.clone(),
            ..LoadOptions::default()
        }
    }
}

/// The size of a file, or of everything in a directory. An unreadable path counts as 0, since the
/// load will report the error.
fn stored_bytes(path: &Path) -> u64 {
    match path.read_dir() {
        Ok(entries) => entries
            .flatten()
            .filter(|entry| !(entry.path().is_symlink() && entry.path().is_dir()))
            .map(|entry| stored_bytes(&entry.path()))
            .sum(),
        Err(_) => path.metadata().map_or(0, |file| file.len()),
    }
}

fn known_format(name: &str) -> Result<String, &'static str> {
    let known = ingest::knows_format(name).then(|| name.to_owned());
    known.ok_or("expected an extension such as ttl, nt, nq, trig, rdf, jsonld, csv, txt or g")
}

pub(super) fn iri(text: &str) -> Result<NamedNode, String> {
    NamedNode::new(text).map_err(|error| format!("not an absolute IRI: {error}"))
}
