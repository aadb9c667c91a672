//! One file or upload on its way to statements.

use oxigraph::model::{GraphNameRef, NamedNodeRef, NamedOrBlankNodeRef, QuadRef};

use super::LoadOptions;
use super::bytes::Allowance;
use crate::budget::{Budget, Limits};
use crate::error::{Error, Result};
use crate::graph::{Collector, DEFAULT_GRAPH, KeyHasher, Statements};

pub(super) const NO_TRIPLES: &str = "the data holds no triples";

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
    /// Calls `read`, and puts the file's name on its error or its warnings.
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

    /// Records that a graph exists, even if it gets no quads.
    pub fn emit_graph(&mut self, name: NamedOrBlankNodeRef<'_>) -> Result<()> {
        // A load into a single graph ignores an empty one, since no triple is lost by that.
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

    /// Adds a warning, unless the load has it already, as from another file of the archive.
    pub fn warn_once(&mut self, warning: &str) {
        if !self.warnings.iter().any(|said| said == warning) {
            self.warnings.push(warning.to_owned());
        }
    }
}
