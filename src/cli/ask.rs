//! `kronpath query` and `kronpath paths`: load, answer one question, print.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::{ArgGroup, Args};
use oxigraph::io::RdfFormat;
use oxigraph::model::NamedNode;
use oxigraph::sparql::results::QueryResultsFormat;
use serde_json::json;

use super::files::Files;
use super::limits::LimitFlags;
use super::output::{self, Pipe};
use super::rules::RuleFiles;
use crate::answer::{Answer, Format, milliseconds};
use crate::database::Database;
use crate::error::Result;
use crate::grammar::with_format_of;
use crate::paths::{Algorithm, Mode, PathRequest};
use crate::{ingest, sparql};

#[derive(Args)]
#[command(group = ArgGroup::new("text").required(true))]
pub(super) struct Query {
    /// The query
    #[arg(long, value_name = "TEXT", group = "text", allow_hyphen_values = true)]
    query: Option<String>,
    /// A file with the query, or - for standard input
    #[arg(long, value_name = "FILE", group = "text")]
    query_file: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
#[command(group = ArgGroup::new("text").required(true))]
pub(super) struct Paths {
    /// The grammar, such as 'S -> a S b | a b'
    #[arg(long, value_name = "TEXT", group = "text")]
    grammar: Option<String>,
    /// A file with the grammar, or - for standard input
    #[arg(long, value_name = "FILE", group = "text")]
    grammar_file: Option<PathBuf>,
    /// A regular expression over labels, written like the right-hand side of a rule, such as 'a b*'
    #[arg(long, value_name = "TEXT", group = "text")]
    regex: Option<String>,
    /// The start symbol [default: the head of the first rule]
    #[arg(long, value_name = "SYMBOL")]
    start: Option<String>,
    /// A source, as a full IRI or a prefixed name such as node:17; may be repeated
    #[arg(long, value_name = "NODE")]
    from: Option<Vec<String>>,
    /// A target, as a full IRI or a prefixed name; may be repeated
    #[arg(long, value_name = "NODE")]
    to: Option<Vec<String>>,
    /// What to report of the matching paths
    #[arg(long, value_enum, default_value_t)]
    mode: Mode,
    /// Print at most this many rows
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    /// Match only paths of at most this many edges
    #[arg(long, value_name = "N")]
    max_length: Option<u64>,
    /// How to compute the answer
    #[arg(long, value_enum, default_value_t)]
    algorithm: Algorithm,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
struct Common {
    /// json, xml, csv, tsv or table; for a graph also ttl, nt, rdf or jsonld
    /// [default: a table on a terminal, else json, or ttl for a graph]
    #[arg(long, value_name = "FORMAT", value_parser = ResultsFormat::parse)]
    results_format: Option<ResultsFormat>,
    /// A store on disk to read; files are added to it for this command only
    #[arg(long, value_name = "DIR")]
    location: Option<PathBuf>,
    /// Take the union of all graphs as the default graph
    #[arg(long)]
    union_default_graph: bool,
    /// Report the machine, the search and the time by phase
    #[arg(long)]
    explain: bool,
    /// End standard error with a JSON line of load_ms and engine_ms
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    saved: RuleFiles,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    limits: LimitFlags,
}

impl Query {
    pub fn run(self) -> Result<()> {
        self.common.check_standard_input(self.query_file.as_ref())?;
        let text = match &self.query_file {
            Some(path) => ingest::read_text_file(path)?,
            None => self.query.unwrap_or_default(),
        };
        let base = self.common.files.base.clone().map(NamedNode::into_string);
        let file = self
            .query_file
            .as_deref()
            .filter(|&path| path != ingest::STANDARD_INPUT);
        let home = file.unwrap_or(Path::new("./"));
        let options = sparql::Options {
            base_iri: base.or_else(|| ingest::file_iri(home).ok()),
            explain: self.common.explain,
            ..sparql::Options::default()
        };
        self.common.run(self.query_file.as_deref(), |database| {
            database.query_with(&text, options, &database.budget())
        })
    }
}

impl Paths {
    pub fn run(self) -> Result<()> {
        let files = &self.common.files;
        self.common
            .check_standard_input(self.grammar_file.as_ref())?;
        let request = PathRequest {
            grammar: match &self.grammar_file {
                Some(path) => Some(with_format_of(
                    path,
                    ingest::read_grammar_file(path, &files.paths)?,
                )),
                None => self.grammar,
            },
            regex: self.regex,
            start: self.start,
            from: self.from,
            to: self.to,
            graph: files.graph.clone().map(NamedNode::into_string),
            mode: self.mode,
            limit: self.limit,
            max_length: self.max_length,
            algorithm: self.algorithm,
            explain: self.common.explain,
        };
        let source = self.grammar_file.as_deref();
        self.common.run(source, |database| database.paths(&request))
    }
}

impl Common {
    fn check_standard_input(&self, question: Option<&PathBuf>) -> Result<()> {
        (self.files).check_standard_input(self.saved.rules.iter().chain(question))
    }

    /// `source` is the file that the question came from, to name in a syntax error.
    fn run(
        &self,
        source: Option<&Path>,
        ask: impl FnOnce(&Database) -> Result<Answer>,
    ) -> Result<()> {
        let limits = self.limits.apply(|| None)?;
        let started = Instant::now();
        let open =
            || (self.location.as_deref()).map_or_else(|| Ok(Database::new()), Database::copy_of);
        let database = (self.saved.with_data(&self.files, limits, open)?)
            .with_union_default_graph(self.union_default_graph);
        let load_time = started.elapsed();

        let answer = ask(&database).map_err(|error| match source {
            Some(path) if error.line().is_some() => error.in_file(path.display()),
            _ => error,
        })?;
        let report = answer.report.clone();
        output::warn(answer.warnings());
        let format = self.format_of(&answer);
        match format {
            Some(format) => answer.send(format, &mut Pipe::default())?,
            None => answer.send_table(database.prefixes(), &mut Pipe::default())?,
        }
        output::warn(&report.warnings());
        if self.explain && format != Some(Format::JSON) {
            output::tell(&format!("{:#}", report.explain()));
        }
        if self.stats {
            let stats = json!({
                "load_ms": milliseconds(load_time),
                "engine_ms": milliseconds(report.engine_time()),
            });
            output::tell(&stats.to_string());
        }
        Ok(())
    }

    /// The format in which to print `answer`, or `None` for a table.
    fn format_of(&self, answer: &Answer) -> Option<Format> {
        let default = || {
            if io::stdout().is_terminal() {
                return ResultsFormat::Table;
            }
            ResultsFormat::Standard {
                rows: Format::JSON,
                graph: RdfFormat::Turtle.into(),
            }
        };
        match self.results_format.unwrap_or_else(default) {
            ResultsFormat::Table => None,
            ResultsFormat::Standard { graph, .. } if answer.is_graph() => Some(graph),
            ResultsFormat::Standard { rows, .. } => Some(rows),
        }
    }
}

#[derive(Clone, Copy)]
enum ResultsFormat {
    Table,
    /// `json` and `xml` name one format for rows and another for a graph.
    Standard {
        rows: Format,
        graph: Format,
    },
}

impl ResultsFormat {
    fn parse(name: &str) -> Result<Self, &'static str> {
        if name == "table" {
            return Ok(Self::Table);
        }
        let rows = QueryResultsFormat::from_extension(name).map(Format::from);
        let graph = RdfFormat::from_extension(name).map(Format::from);
        let both = rows.or(graph).zip(graph.or(rows));
        both.map(|(rows, graph)| Self::Standard { rows, graph })
            .ok_or("expected json, xml, csv, tsv or table, or for a graph ttl, nt, rdf or jsonld")
    }
}
