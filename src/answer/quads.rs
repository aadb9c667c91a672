//! Stored data as an answer.

use oxigraph::model::{GraphName, NamedOrBlankNode, Quad};

use super::{Answer, Body, Export};
use crate::budget::Budget;
use crate::error::Result;
use crate::graph::{Dictionary, GraphId, Snapshot};
use crate::matrix::{LabelledMatrices, NodeId};
use crate::solutions::{BATCH_ROWS, Batch, Solutions, Terms, UNBOUND, Var};

impl Answer {
    /// The quads of `graphs`, which belong to `snapshot`, subject by subject.
    pub(crate) fn of_graphs(
        snapshot: &Snapshot,
        mut graphs: Vec<(GraphId, LabelledMatrices)>,
        budget: &Budget,
    ) -> Self {
        let empty = graphs.iter().filter(|(_, graph)| graph.edge_count() == 0);
        let export = Export {
            source: Some(snapshot.clone()),
            predicates: Vec::new(),
            empty_graphs: empty.filter_map(|&(name, _)| name).collect(),
        };
        graphs.reverse();
        let terms = Terms::new(snapshot.dictionary().clone(), budget);
        let (budget, mut next_subject) = (budget.clone(), NodeId::FIRST);
        let quads = Solutions::new(terms, Var::first(4).collect(), move || {
            budget.check()?;
            let mut columns = [const { Vec::new() }; 4];
            while columns[0].len() < BATCH_ROWS
                && let Some((name, graph)) = graphs.last()
            {
                let Some(subject) = graph.next_tail(next_subject) else {
                    graphs.pop();
                    next_subject = NodeId::FIRST;
                    continue;
                };
                next_subject = subject.after();
                let [subjects, predicates, objects, names] = &mut columns;
                graph.list_edges(subject, [subjects, predicates, objects]);
                names.resize(objects.len(), name.unwrap_or(UNBOUND));
            }
            Ok(Batch::from_columns(columns).non_empty())
        });
        Self::of_body(Body::Graph(quads), export)
    }

    /// An answer of quads and empty graphs that come from outside any snapshot.
    pub(crate) fn of_quads(
        mut quads: impl Iterator<Item = Result<Quad>> + 'static,
        empty_graphs: &[NamedOrBlankNode],
    ) -> Result<Self> {
        let terms = Terms::new(Dictionary::default(), &Budget::default());
        let names = empty_graphs.iter().map(|name| terms.intern(name.as_ref()));
        let export = Export {
            empty_graphs: names.collect::<Result<_>>()?,
            ..Export::default()
        };
        terms.keep_all();
        let quads = Solutions::from_rows(terms, 4, move |terms| {
            let Some(quad) = quads.next().transpose()? else {
                return Ok(None);
            };
            let graph = match &quad.graph_name {
                GraphName::NamedNode(iri) => terms.intern(iri)?,
                GraphName::BlankNode(node) => terms.intern(node)?,
                GraphName::DefaultGraph => UNBOUND,
            };
            let [subject, predicate] =
                [terms.intern(&quad.subject)?, terms.intern(&quad.predicate)?];
            Ok(Some([
                subject,
                predicate,
                terms.intern(&quad.object)?,
                graph,
            ]))
        });
        Ok(Self::of_body(Body::Graph(quads), export))
    }
}
