//! One file or upload on its way to statements.

use std::path::Path;

use oxigraph::model::{GraphNameRef, NamedNodeRef, NamedOrBlankNodeRef, QuadRef};

use super::archive::{self, Container};
use super::bytes::{Allowance, Bytes};
use super::format::{Claim, Format};
use super::text::Text;
use super::{LoadOptions, detect, edges, index, obo, rdf, stages};
use crate::budget::{Budget, Limits};
use crate::error::{Error, Result};
use crate::graph::{Collector, DEFAULT_GRAPH, KeyHasher, Statements};
use crate::mapped;

const NO_TRIPLES: &str = "the data holds no triples";

/// Where the statements of a load go.
pub(super) type Sink<'a> = &'a mut (dyn FnMut(Statements) -> Result<()> + Send);

pub(super) struct Load<'a> {
    pub name: Option<&'a str>,
    pub options: &'a LoadOptions,
    pub budget: &'a Budget,
    pub allowance: &'a Allowance,
    pub base: Option<String>,
    /// Why the document gives no triples, if it gives none and its reader knows.
    pub empty_because: Option<String>,
    pub warnings: Vec<String>,
    pub collector: Collector,
    pub has_statements: bool,
    pub has_table: bool,
    sink: Sink<'a>,
}

/// What another thread needs to read a part of a load.
pub(super) struct Setting<'a> {
    name: Option<&'a str>,
    options: &'a LoadOptions,
    pub allowance: &'a Allowance,
    base: Option<String>,
    hasher: KeyHasher,
}

impl<'a> Setting<'a> {
    pub fn load<'b>(&self, sink: Sink<'b>) -> Load<'b>
    where
        'a: 'b,
    {
        Load {
            name: self.name,
            options: self.options,
            budget: &self.allowance.budget,
            allowance: self.allowance,
            base: self.base.clone(),
            empty_because: None,
            warnings: Vec::new(),
            collector: Collector::new(self.hasher),
            has_statements: false,
            has_table: false,
            sink,
        }
    }
}

impl<'a> Load<'a> {
    /// Calls `read`, and puts the file's name on whatever it has to say.
    pub fn run(
        name: Option<&'a str>,
        options: &'a LoadOptions,
        allowance: &'a Allowance,
        (hasher, sink): (KeyHasher, Sink<'a>),
        read: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<Vec<String>> {
        options.check()?;
        let base = options.base.clone();
        let mut load = Setting {
            name,
            options,
            allowance,
            base,
            hasher,
        }
        .load(sink);
        let outcome = read(&mut load).and_then(|()| load.flush());
        if !load.has_statements && !load.warnings.iter().any(|said| said.contains(NO_TRIPLES)) {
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

    pub fn read(&mut self, bytes: Bytes<'_>, name: Option<&str>) -> Result<()> {
        Claim::new(self.options.format.as_deref(), name)?;
        match archive::is_archive(&bytes) {
            true => archive::read(Container::Archive(bytes), &|_| {}, self),
            false => self.read_document(bytes, name),
        }
    }

    /// Reads a file of an archive, and puts its name on the warnings.
    pub fn read_member(&mut self, bytes: Bytes<'_>, name: &str) -> Result<()> {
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
        if mapped::is_index(bytes.head()) {
            return index::read(bytes, self);
        }
        detect::refuse_binary(bytes.head())?;
        stages::read(bytes, self, |bytes, load| {
            load.read_text(bytes, claim, name)
        })
    }

    fn read_text(&mut self, bytes: Bytes<'_>, claim: Claim, name: Option<&str>) -> Result<()> {
        let mut text = Text::new(bytes.counted_until_parsed(self.allowance)?, claim.charset)?;
        let format = detect::format(&mut text, claim, &mut self.warnings)?;
        let has_text = !text.peek(1)?.trim().is_empty();
        let had_statements = std::mem::take(&mut self.has_statements);
        self.parse(text, format, name)?;
        let cause =
            (self.empty_because.take()).unwrap_or_else(|| format.cause_of_emptiness().into());
        if !self.has_statements && has_text {
            self.warnings.push(format!("{NO_TRIPLES}: {cause}"));
        }
        self.has_statements |= had_statements;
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
    pub fn read_relation(&mut self, text: Text<'_>, label: &str, format: Format) -> Result<()> {
        match format {
            Format::Facts => edges::read_facts(text, label, self),
            _ => edges::read_matrix(text, label, self),
        }
    }

    pub fn limits(&self) -> &'a Limits {
        self.budget.limits()
    }

    pub fn setting(&self) -> Setting<'a> {
        Setting {
            name: self.name,
            options: self.options,
            allowance: self.allowance,
            base: self.base.clone(),
            hasher: self.collector.hasher(),
        }
    }

    #[inline]
    pub fn emit(&mut self, quad: QuadRef<'_>) -> Result<()> {
        let mut quad = quad;
        let own = (self.options.graph.as_ref()).map_or(GraphNameRef::DefaultGraph, Into::into);
        if quad.graph_name.is_default_graph() {
            quad.graph_name = own;
        } else if self.options.is_one_graph && quad.graph_name != own {
            return Err(Error::invalid(format!(
                "the data names its own graph {}; send it to /store, with no graph named",
                quad.graph_name
            )));
        }
        self.collector.quad(quad);
        self.count_one()
    }

    /// Adds an edge between the nodes of these names, which are [words](super::iri::is_word).
    #[inline]
    pub fn emit_edge(&mut self, [tail, head]: [&str; 2], label: NamedNodeRef<'_>) -> Result<()> {
        let (collector, graph) = (&mut self.collector, self.options.graph.as_ref());
        let places = [
            graph.map_or(DEFAULT_GRAPH, |name| collector.term(name.into())),
            collector.term(label.into()),
            collector.node(tail),
            collector.node(head),
        ];
        collector.push(places);
        self.count_one()
    }

    /// Says that a graph exists.
    pub fn emit_graph(&mut self, name: NamedOrBlankNodeRef<'_>) -> Result<()> {
        // It has no triple that could go astray.
        if !self.options.is_one_graph {
            self.collector.graph(name);
        }
        self.count_one()
    }

    #[inline]
    fn count_one(&mut self) -> Result<()> {
        self.has_statements = true;
        self.allowance.note_parsed();
        if self.collector.is_full() {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Adds statements that another thread has collected.
    pub fn pass_on(&mut self, statements: Statements) -> Result<()> {
        if statements.is_empty() {
            return Ok(());
        }
        self.flush()?;
        self.has_statements = true;
        (self.sink)(statements)
    }

    pub fn flush(&mut self) -> Result<()> {
        match self.collector.is_empty() {
            true => Ok(()),
            false => (self.sink)(self.collector.take()),
        }
    }

    /// Warns, unless the same has been said of another file in the archive.
    pub fn warn_once(&mut self, warning: &str) {
        if !self.warnings.iter().any(|said| said == warning) {
            self.warnings.push(warning.to_owned());
        }
    }
}
