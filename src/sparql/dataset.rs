//! The snapshot and the engine as the dataset that spareval queries.

use std::convert::Infallible;
use std::iter::{empty, once};
use std::rc::Rc;
use std::sync::Arc;

use oxigraph::model::Term;
use spareval::{ExpressionTerm, InternalQuad, QueryableDataset};

use super::plan::{PathPattern, PathPredicates};
use super::solvers::Solvers;
use super::watchdog::{Watchdog, or_abort};
use crate::engine::Ends;
use crate::graph::GraphId;
use crate::matrix::{Direction, Label, LabelledMatrices, NodeId};

/// A term as the evaluator carries it. Each term has just one such form.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Stored(NodeId),
    /// A term that the dictionary lacks, parsed once for all the comparisons to come.
    Other(Rc<ExpressionTerm>),
    /// The predicate that stands for a path pattern.
    Path(usize),
}

type Iter<T> = Box<dyn Iterator<Item = T>>;

/// A subject, a predicate and an object.
type Triple = (Value, Value, Value);

#[derive(Clone)]
pub(super) struct Dataset(Rc<Sources>);

struct Sources {
    solvers: Arc<Solvers>,
    paths: PathPredicates,
    watchdog: Arc<Watchdog>,
}

/// The parts of a triple pattern that are bound.
#[derive(Clone)]
struct Probe {
    subject: Option<Value>,
    predicate: Option<Value>,
    object: Option<Value>,
}

impl Dataset {
    pub fn new(solvers: Arc<Solvers>, paths: PathPredicates, watchdog: Arc<Watchdog>) -> Self {
        Self(Rc::new(Sources {
            solvers,
            paths,
            watchdog,
        }))
    }

    fn named_graphs(&self) -> impl Iterator<Item = NodeId> + use<> {
        let sources = self.0.clone();
        let after = move |from| {
            sources
                .solvers
                .graphs
                .named
                .get_next(&from)
                .map(|(&id, _)| id)
        };
        std::iter::successors(after(0), move |id| after(id + 1))
    }

    fn quads(
        &self,
        probe: &Probe,
        id: GraphId,
    ) -> impl Iterator<Item = InternalQuad<Value>> + use<> {
        self.0.watchdog.tick();
        let triples = self
            .0
            .solvers
            .graphs
            .get(id)
            .and_then(|graph| match probe.predicate {
                Some(Value::Path(number)) => self.path_triples(number, probe, id, graph),
                _ => Some(stored_triples(
                    graph,
                    stored(&probe.subject)?,
                    stored(&probe.predicate)?,
                    stored(&probe.object)?,
                )),
            });
        let sources = self.0.clone();
        triples
            .into_iter()
            .flatten()
            .map(move |(subject, predicate, object)| {
                sources.watchdog.tick();
                InternalQuad {
                    subject,
                    predicate,
                    object,
                    graph_name: id.map(Value::Stored),
                }
            })
    }

    fn path_triples(
        &self,
        number: usize,
        probe: &Probe,
        id: GraphId,
        graph: &LabelledMatrices,
    ) -> Option<Iter<Triple>> {
        let PathPattern {
            language,
            appetite,
            matches_lone_constant,
        } = &self.0.paths.patterns[number];
        let mut given = probe.subject.iter().chain(&probe.object);
        let is_node = |value: &Value| matches!(*value, Value::Stored(node) if graph.has_node(node));
        if let Some(lone) = given.clone().find(|value| !is_node(value)) {
            let matches = *matches_lone_constant && given.all(|value| value == lone);
            return matches.then(|| {
                Box::new(once((lone.clone(), Value::Path(number), lone.clone()))) as Iter<_>
            });
        }
        let [from, to] =
            [&probe.subject, &probe.object].map(|end| stored(end).flatten().map(|node| vec![node]));
        let pairs = or_abort(
            self.0
                .solvers
                .get(language, id)?
                .pairs(Ends { from, to }, *appetite),
        );
        Some(Box::new(pairs.flat_map(or_abort).map(
            move |(source, target)| {
                (
                    Value::Stored(source),
                    Value::Path(number),
                    Value::Stored(target),
                )
            },
        )))
    }
}

/// `None` if the part is bound to a term that no triple has.
fn stored(part: &Option<Value>) -> Option<Option<NodeId>> {
    match *part {
        None => Some(None),
        Some(Value::Stored(id)) => Some(Some(id)),
        Some(_) => None,
    }
}

fn stored_triples(
    graph: &LabelledMatrices,
    subject: Option<NodeId>,
    predicate: Option<Label>,
    object: Option<NodeId>,
) -> Iter<Triple> {
    let Some(label) = predicate else {
        let labels = match (subject, object) {
            (Some(subject), _) => graph.labels_at(subject, Direction::Forward).to_vec(),
            (_, Some(object)) => graph.labels_at(object, Direction::Backward).to_vec(),
            _ => graph.labels().map(|(label, _)| label).collect(),
        };
        let graph = graph.clone();
        return Box::new(
            labels
                .into_iter()
                .flat_map(move |label| stored_triples(&graph, subject, Some(label), object)),
        );
    };
    let direction = if subject.is_none() && object.is_some() {
        Direction::Backward
    } else {
        Direction::Forward
    };
    let triple = move |(from, to)| {
        let (tail, head) = direction.order(from, to);
        (
            Value::Stored(tail),
            Value::Stored(label),
            Value::Stored(head),
        )
    };
    match (
        graph.matrix(label, direction),
        direction.order(subject, object),
    ) {
        (Some(matrix), (Some(from), Some(to))) if matrix.contains(from, to) => {
            Box::new(once(triple((from, to))))
        }
        (Some(matrix), (Some(from), None)) => {
            Box::new(matrix.clone().into_entries(from..=from).map(triple))
        }
        (Some(matrix), (None, _)) => {
            Box::new(matrix.clone().into_entries(0..=NodeId::MAX).map(triple))
        }
        _ => Box::new(empty()),
    }
}

fn text_len(term: &Term) -> usize {
    match term {
        Term::Literal(literal) => literal.value().len(),
        Term::NamedNode(iri) => iri.as_str().len(),
        Term::BlankNode(node) => node.as_str().len(),
    }
}

impl QueryableDataset<'static> for Dataset {
    type InternalTerm = Value;
    type Error = Infallible;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Value>,
        predicate: Option<&Value>,
        object: Option<&Value>,
        graph_name: Option<Option<&Value>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Value>, Infallible>> + use<> {
        let probe = Probe {
            subject: subject.cloned(),
            predicate: predicate.cloned(),
            object: object.cloned(),
        };
        let quads: Iter<_> = match graph_name.map(|name| stored(&name.cloned())) {
            Some(Some(id)) => Box::new(self.quads(&probe, id)),
            Some(None) => Box::new(empty()),
            None => {
                let dataset = self.clone();
                Box::new(
                    self.named_graphs()
                        .flat_map(move |id| dataset.quads(&probe, Some(id))),
                )
            }
        };
        quads.map(Ok)
    }

    fn internal_named_graphs(&self) -> impl Iterator<Item = Result<Value, Infallible>> + use<> {
        let sources = self.0.clone();
        self.named_graphs()
            .inspect(move |_| sources.watchdog.tick())
            .map(|id| Ok(Value::Stored(id)))
    }

    fn contains_internal_graph_name(&self, name: &Value) -> Result<bool, Infallible> {
        Ok(matches!(name, Value::Stored(id) if self.0.solvers.graphs.named.contains_key(id)))
    }

    fn internalize_term(&self, term: Term) -> Result<Value, Infallible> {
        self.0.watchdog.tick_for(text_len(&term));
        let path = self.0.paths.number(&term).map(Value::Path);
        let known = path.or_else(|| {
            self.0
                .solvers
                .graphs
                .dictionary
                .id(term.as_ref())
                .map(Value::Stored)
        });
        Ok(known.unwrap_or_else(|| Value::Other(Rc::new(term.into()))))
    }

    fn externalize_term(&self, value: Value) -> Result<Term, Infallible> {
        let term = match value {
            Value::Stored(id) => self.0.solvers.graphs.dictionary.term(id),
            Value::Other(term) => Rc::unwrap_or_clone(term).into(),
            Value::Path(number) => self.0.paths.predicate(number).into(),
        };
        self.0.watchdog.tick_for(text_len(&term));
        Ok(term)
    }

    fn externalize_expression_term(&self, value: Value) -> Result<ExpressionTerm, Infallible> {
        if let Value::Other(term) = &value
            && matches!(
                **term,
                ExpressionTerm::IntegerLiteral(_)
                    | ExpressionTerm::DecimalLiteral(_)
                    | ExpressionTerm::DoubleLiteral(_)
            )
        {
            self.0.watchdog.tick();
            return Ok(ExpressionTerm::clone(term));
        }
        self.externalize_term(value).map(Into::into)
    }
}
