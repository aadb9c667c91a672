//! The templates of CONSTRUCT, DELETE and INSERT.

use oxigraph::model::BlankNode;
use spargebra::term::{GraphNamePattern, QuadPattern, TermPattern};

use super::algebra::{Operand, Pattern};
use super::execute::Column;
use super::lower::Lowering;
use crate::error::Result;
use crate::graph::Kind;
use crate::solutions::{Batch, Id, Terms, UNBOUND, Var, VarSet};

pub(super) struct Template {
    /// The subject, predicate, object and graph of each quad.
    quads: Vec<[Operand; 4]>,
    /// The variables that stand for its blank nodes, which are new for each solution.
    blank_nodes: Vec<Var>,
}

impl Template {
    pub fn new(
        quads: impl IntoIterator<Item = QuadPattern>,
        lowering: &mut Lowering<'_>,
    ) -> Result<Self> {
        let (mut lowered, mut labels) = (Vec::new(), rustc_hash::FxHashMap::default());
        for quad in quads {
            let mut end = |term| match term {
                TermPattern::BlankNode(label) => Ok(Operand::Variable(
                    *labels
                        .entry(label)
                        .or_insert_with(|| lowering.hidden_variable()),
                )),
                term => lowering.end(&term),
            };
            let (subject, object) = (end(quad.subject)?, end(quad.object)?);
            let graph = match quad.graph_name {
                GraphNamePattern::NamedNode(name) => lowering.constant(&name)?,
                GraphNamePattern::Variable(name) => Operand::Variable(lowering.variable(&name)),
                GraphNamePattern::DefaultGraph => Operand::DEFAULT_GRAPH,
            };
            lowered.push([subject, lowering.name(&quad.predicate)?, object, graph]);
        }
        Ok(Self {
            quads: lowered,
            blank_nodes: labels.into_values().collect(),
        })
    }

    pub fn variables(&self) -> VarSet {
        self.quads
            .iter()
            .flatten()
            .filter_map(|operand| operand.variable())
            .collect()
    }

    /// Whether a repeated solution gives the same quads again, so that repeats can be ignored.
    pub fn ignores_repeats(&self) -> bool {
        self.blank_nodes.is_empty()
    }

    /// Whether the solutions of `pattern` cannot give one triple twice.
    pub fn never_repeats(&self, pattern: &Pattern) -> bool {
        let mut predicates = rustc_hash::FxHashSet::default();
        self.quads.iter().all(|quad| {
            let variables: VarSet = quad
                .iter()
                .filter_map(|operand| operand.variable())
                .collect();
            let is_apart = self.quads.len() == 1
                || matches!(quad[1], Operand::Term(id) if predicates.insert(id));
            is_apart && pattern.is_unique_on(&variables)
        })
    }

    /// How many solutions give about a batch of quads.
    pub fn solutions_per_batch(&self, batch_rows: usize) -> usize {
        batch_rows.div_ceil(self.quads.len().max(1))
    }

    /// The quads that `solutions` give, as a batch of four columns. Those that are not valid RDF
    /// are left out.
    pub fn instantiate(&self, mut solutions: Batch, terms: &Terms) -> Result<Batch> {
        for &variable in &self.blank_nodes {
            let fresh = (0..solutions.len()).map(|_| terms.intern(&BlankNode::default()));
            solutions.set(variable, fresh.collect::<Result<_>>()?);
        }
        let (dictionary, width, len) = (terms.dictionary(), self.quads.len(), solutions.len());
        let (mut columns, mut invalid) = ([const { Vec::new() }; 4], Vec::new());
        for (at, quad) in self.quads.iter().enumerate() {
            for (place, (&operand, column)) in std::iter::zip(quad, &mut columns).enumerate() {
                let fits = |id: Id| match place {
                    _ if id == UNBOUND => operand == Operand::DEFAULT_GRAPH,
                    1 => dictionary.kind(id) == Kind::Iri,
                    2 => true,
                    _ => !dictionary.kind(id).is_literal(),
                };
                let ids = Column::of(operand, &solutions).to_vec(0..len);
                let may_not_fit = match operand {
                    Operand::Term(id) => !fits(id),
                    Operand::Variable(_) => place != 2 || ids.contains(&UNBOUND),
                };
                if may_not_fit {
                    let mut row = 0;
                    for run in ids.chunk_by(|one, next| one == next) {
                        if !fits(run[0]) {
                            invalid.extend((row..row + run.len()).map(|row| row * width + at));
                        }
                        row += run.len();
                    }
                }
                if width == 1 {
                    *column = ids;
                } else {
                    column.resize(len * width, UNBOUND);
                    column
                        .iter_mut()
                        .skip(at)
                        .step_by(width)
                        .zip(ids)
                        .for_each(|(cell, id)| *cell = id);
                }
            }
        }
        let quads = Batch::from_columns(columns);
        if invalid.is_empty() {
            return Ok(quads);
        }
        let mut is_valid = vec![true; quads.len()];
        invalid.into_iter().for_each(|row| is_valid[row] = false);
        Ok(quads.filter(|row| is_valid[row]))
    }
}
