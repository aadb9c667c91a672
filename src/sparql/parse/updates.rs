//! The operations of an update, each with its own prologue.

use foldhash::HashSet;
use oxigraph::model::{BlankNode, GraphName, NamedNode};
use oxiri::Iri;
use spargebra::GraphUpdateOperation as Standard;
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
use spargebra::term::{
    GraphNamePattern, GroundQuad, NamedNodePattern, Quad, QuadPattern, TermPattern, TriplePattern,
};

use super::patterns::join;
use super::triples::{Block, term_bytes};
use super::{HIDDEN, Parser};
use crate::error::Result;
use crate::grammar::Token;

pub(in crate::sparql) enum Operation {
    /// An operation of the standard's algebra, with the base IRI that its expressions see.
    Standard(Standard, Option<Iri<String>>),
    Transfer(Transfer),
}

/// COPY, MOVE or ADD. The standard's own translation to DELETE and INSERT would have other errors,
/// and would obey the protocol's dataset.
pub(in crate::sparql) struct Transfer {
    pub verb: Verb,
    pub silent: bool,
    pub from: GraphName,
    pub to: GraphName,
}

#[derive(Clone, Copy, PartialEq)]
pub(in crate::sparql) enum Verb {
    Add,
    Copy,
    Move,
}

/// The triples of a template or of data, in runs that share a graph.
type Quads = Vec<(Option<NamedNodePattern>, Vec<TriplePattern>)>;

impl Parser<'_> {
    pub(super) fn update(&mut self) -> Result<Vec<Operation>> {
        let (mut operations, mut labels) = (Vec::new(), HashSet::default());
        self.prologue.read()?;
        // A list of operations that is built by appending may start with its separator.
        self.eat(';');
        loop {
            self.prologue.read()?;
            if self.token() == Token::End {
                return Ok(operations);
            }
            (self.chain, self.labels, self.untagged) = Default::default();
            let operation = match self.transfer()? {
                Some(transfer) => Operation::Transfer(transfer),
                None => {
                    let base = self.prefixes().base().cloned();
                    self.spend(base.as_ref().map_or(0, |base| base.len()))?;
                    Operation::Standard(self.operation(&mut labels)?, base)
                }
            };
            operations.push(operation);
            self.spend(2 * size_of::<Operation>())?;
            if !self.eat(';') && self.token() != Token::End {
                return Err(self.unexpected("`;` or the end of the update"));
            }
        }
    }

    fn transfer(&mut self) -> Result<Option<Transfer>> {
        let verbs = [
            ("ADD", Verb::Add),
            ("COPY", Verb::Copy),
            ("MOVE", Verb::Move),
        ];
        let Some((_, verb)) = verbs.into_iter().find(|(name, _)| self.eat_keyword(name)) else {
            return Ok(None);
        };
        let graph = |this: &mut Self| {
            if this.eat_keyword("DEFAULT") {
                return Ok(GraphName::DefaultGraph);
            }
            this.eat_keyword("GRAPH");
            this.iri().map(GraphName::from)
        };
        let (silent, from) = (self.eat_keyword("SILENT"), graph(self)?);
        self.expect_keyword("TO")?;
        Ok(Some(Transfer {
            verb,
            silent,
            from,
            to: graph(self)?,
        }))
    }

    /// Reads any operation but a transfer. `labels` has the blank nodes of the `INSERT DATA`
    /// operations so far.
    fn operation(&mut self, labels: &mut HashSet<BlankNode>) -> Result<Standard> {
        let start = self.offset();
        Ok(if self.eat_keyword("LOAD") {
            Standard::Load {
                silent: self.eat_keyword("SILENT"),
                source: self.iri()?,
                destination: match self.eat_keyword("INTO") {
                    true => self.graph()?.into(),
                    false => Default::default(),
                },
            }
        } else if self.eat_keyword("CREATE") {
            let (silent, graph) = (self.eat_keyword("SILENT"), self.graph()?);
            Standard::Create { silent, graph }
        } else if self.eat_keyword("CLEAR") {
            let (silent, graph) = (self.eat_keyword("SILENT"), self.graphs()?);
            Standard::Clear { silent, graph }
        } else if self.eat_keyword("DROP") {
            let (silent, graph) = (self.eat_keyword("SILENT"), self.graphs()?);
            Standard::Drop { silent, graph }
        } else if self.eat_keywords("INSERT", "DATA") {
            let quads = self.quads(Block::InsertData, None)?;
            if let Some(label) = reused_label(&quads, labels) {
                let cause = format!("the blank node {label} is used by an earlier operation");
                return Err(self.error_at(start, cause));
            }
            self.refuse_untagged()?;
            let data = converted(quads, |quad| Quad::try_from(quad).ok());
            Standard::InsertData { data }
        } else if self.eat_keywords("DELETE", "DATA") {
            let ground = |quad| GroundQuad::try_from(Quad::try_from(quad).ok()?).ok();
            let data = converted(self.quads(Block::DeleteData, None)?, ground);
            Standard::DeleteData { data }
        } else if self.eat_keywords("DELETE", "WHERE") {
            self.delete_where()?
        } else {
            self.modify()?
        })
    }

    fn graph(&mut self) -> Result<NamedNode> {
        self.expect_keyword("GRAPH")?;
        self.iri()
    }

    fn graphs(&mut self) -> Result<GraphTarget> {
        if self.eat_keyword("DEFAULT") {
            Ok(GraphTarget::DefaultGraph)
        } else if self.eat_keyword("NAMED") {
            Ok(GraphTarget::NamedGraphs)
        } else if self.eat_keyword("ALL") {
            Ok(GraphTarget::AllGraphs)
        } else if self.at_keyword("GRAPH") {
            self.graph().map(Into::into)
        } else {
            Err(self.unexpected("GRAPH, DEFAULT, NAMED or ALL"))
        }
    }

    fn delete_where(&mut self) -> Result<Standard> {
        let (before, quads) = (self.spent, self.quads(Block::Delete, None)?);
        self.spend(self.spent - before)?;
        let mut pattern = GraphPattern::default();
        for (graph, triples) in &quads {
            for triple in triples {
                let patterns = vec![triple.clone()];
                let mut part = GraphPattern::Bgp { patterns };
                if let Some(name) = graph.clone() {
                    let inner = Box::new(part);
                    part = GraphPattern::Graph { name, inner };
                }
                self.link(1)?;
                pattern = join(pattern, part);
            }
        }
        Ok(Standard::DeleteInsert {
            delete: converted(quads, |quad| quad.try_into().ok()),
            insert: Vec::new(),
            using: None,
            pattern: Box::new(pattern),
        })
    }

    fn modify(&mut self) -> Result<Standard> {
        let with = self.eat_keyword("WITH").then(|| self.iri()).transpose()?;
        let mut template = |keyword, block| {
            self.untagged = None;
            let is_given = self.eat_keyword(keyword);
            (is_given.then(|| self.quads(block, with.as_ref()))).transpose()
        };
        let deleted = template("DELETE", Block::Delete)?;
        let inserted = template("INSERT", Block::Template)?;
        if deleted.is_none() && inserted.is_none() {
            return Err(self.unexpected("an operation such as INSERT or DELETE"));
        }
        let using = self.dataset("USING")?.or(with.map(|graph| QueryDataset {
            default: vec![graph],
            named: None,
        }));
        self.expect_keyword("WHERE")?;
        let pattern = Box::new(self.group()?.pattern);
        if inserted.is_some() {
            self.refuse_untagged()?;
        }
        Ok(Standard::DeleteInsert {
            delete: converted(deleted.unwrap_or_default(), |quad| quad.try_into().ok()),
            insert: converted(inserted.unwrap_or_default(), Some),
            using,
            pattern,
        })
    }

    fn refuse_untagged(&self) -> Result<()> {
        let cause = "an rdf:langString needs a language tag, as in \"text\"@en";
        (self.untagged).map_or(Ok(()), |offset| Err(self.error_at(offset, cause)))
    }

    /// Reads quads in braces. Triples outside `GRAPH` are in the graph `with`, and the dot before
    /// and after a `GRAPH` may be left out.
    fn quads(&mut self, block: Block, with: Option<&NamedNode>) -> Result<Quads> {
        self.between(['{', '}'], "a triple, GRAPH", |this| {
            let mut quads = Quads::new();
            loop {
                let (graph, triples);
                if this.at_triples() {
                    (graph, triples) = (with.cloned().map(Into::into), this.template(block)?);
                } else if this.eat_keyword("GRAPH") {
                    graph = Some(this.name(block)?);
                    triples = this.between(['{', '}'], "`.`", |this| this.template(block))?;
                    this.eat('.');
                } else {
                    return Ok(quads);
                }
                let name_bytes = graph.clone().map_or(0, |name| term_bytes(&name.into()));
                this.spend(triples.len() * (size_of::<QuadPattern>() + name_bytes))?;
                quads.push((graph, triples));
            }
        })
    }
}

/// Flattens `quads` and converts each. `convert` cannot fail, since the parser has checked what the
/// block holds.
fn converted<T>(quads: Quads, convert: impl Fn(QuadPattern) -> Option<T>) -> Vec<T> {
    let quads = quads.into_iter().flat_map(|(graph, triples)| {
        let graph_name = graph.map_or(GraphNamePattern::DefaultGraph, Into::into);
        triples.into_iter().map(move |triple| QuadPattern {
            subject: triple.subject,
            predicate: triple.predicate,
            object: triple.object,
            graph_name: graph_name.clone(),
        })
    });
    let checked = |quad| convert(quad).expect("the parser has refused what the block cannot hold");
    quads.map(checked).collect()
}

/// A blank node label of `quads` that is among the `earlier` ones. It adds all their labels to
/// `earlier`.
fn reused_label<'q>(quads: &'q Quads, earlier: &mut HashSet<BlankNode>) -> Option<&'q BlankNode> {
    let triples = quads.iter().flat_map(|(_, triples)| triples);
    let ends = triples.flat_map(|triple| [&triple.subject, &triple.object]);
    let labels = ends.filter_map(|end| match end {
        TermPattern::BlankNode(node) if !node.as_str().starts_with(HIDDEN) => Some(node),
        _ => None,
    });
    let reused = labels.clone().find(|&label| earlier.contains(label));
    earlier.extend(labels.cloned());
    reused
}
