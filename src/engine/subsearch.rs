//! How the diagonal of a test is computed.
//!
//! A test of one edge is read off that edge's matrix. Any other test has a search of its own, which is
//! asked about each node that the product reaches. Each time the total cost of those single nodes has grown
//! several times over, the whole diagonal is tried with the same amount of fuel. So the cost is within a
//! small factor of the cheaper way.

use std::sync::{Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::closure::Attempt;
use super::diagonal::{Diagonal, PathSearch, Source};
use super::fuel::Fuel;
use super::product::Compiled;
use super::search::Search;
use super::seeds::Seeds;
use super::tuning::Tuning;
use super::walk::Walk;
use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::matrix::{Direction, LabelledMatrices, Matrix, NodeId, RowBuf};
use crate::rsm::{Letter, Machine, StateId};

/// With more than this many matrices, a search that looks up the labels at a node is faster than trying each.
const FEW_MATRICES: usize = 6;

struct NodeByNode {
    search: Search,
    walk: Walk,
    known: FxHashMap<NodeId, bool>,
    /// The fuel that single nodes have been given.
    spent: usize,
    /// The next try at the whole diagonal is due once `spent` reaches this amount.
    bulk_fuel: Fuel,
    machine_bytes: usize,
    memory: Meter,
}

impl Diagonal {
    /// `compile` makes the machine of the path or of its reverse. `target` is a node of the graph.
    pub fn new(
        (target, is_negated): (Option<NodeId>, bool),
        graph: &LabelledMatrices,
        tuning: Tuning,
        budget: &Budget,
        mut compile: impl FnMut(Direction) -> Result<Compiled>,
    ) -> Result<Self> {
        let forward = compile(Direction::Forward)?;
        let source = match one_edge(&forward.machine, graph) {
            Some(matrices) => Source::Edges(matrices),
            None => {
                let machines = [forward, compile(Direction::Backward)?];
                let nodes = NodeByNode::new(machines, graph, tuning, budget)?;
                Source::Search(OnceLock::new(), Mutex::new(Box::new(nodes)))
            }
        };
        Ok(Self {
            source,
            target,
            is_negated,
        })
    }
}

/// The matrices of a machine that reads one edge and nothing else.
fn one_edge(machine: &Machine, graph: &LabelledMatrices) -> Option<Vec<Matrix>> {
    let transitions = machine.transitions(StateId::START);
    let matrix = |&(letter, next): &(Letter, StateId)| match letter {
        Letter::Edge(label, direction) if machine.is_sink(next) => {
            graph.matrix(label, direction).cloned()
        }
        _ => None,
    };
    let may_be_one = !machine.accepts(StateId::START) && transitions.len() <= FEW_MATRICES;
    may_be_one.then(|| transitions.iter().map(matrix).collect())?
}

impl PathSearch for NodeByNode {
    fn leads(&mut self, node: NodeId, target: Option<NodeId>, whole: &OnceLock<RowBuf>) -> bool {
        self.decide(node, target, whole).unwrap_or_else(|error| {
            self.search.budget.fail(error);
            false
        })
    }

    fn nodes_searched(&self) -> usize {
        self.known.len()
    }
}

impl NodeByNode {
    fn new(
        machines: [Compiled; 2],
        graph: &LabelledMatrices,
        tuning: Tuning,
        budget: &Budget,
    ) -> Result<Self> {
        let size: usize = machines
            .iter()
            .map(|compiled| compiled.machine.size())
            .sum();
        let (machine_bytes, mut memory) = (
            size_of::<Self>() + size * size_of::<(Letter, StateId)>(),
            budget.meter(),
        );
        memory.hold(machine_bytes)?;
        // A thread that waited for helpers under the lock might be handed a job that needs the lock.
        let tuning = Tuning {
            is_parallel: false,
            ..tuning
        };
        let compile = move |direction| Ok(machines[direction as usize].clone());
        Ok(Self {
            search: Search::new(graph.clone(), tuning, budget, compile),
            walk: Walk::new(budget),
            known: FxHashMap::default(),
            spent: 0,
            bulk_fuel: tuning.least_fuel.more(),
            machine_bytes,
            memory,
        })
    }

    fn decide(
        &mut self,
        node: NodeId,
        target: Option<NodeId>,
        whole: &OnceLock<RowBuf>,
    ) -> Result<bool> {
        if let Some(&leads) = self.known.get(&node) {
            return Ok(leads);
        }
        self.search.tuning.least_fuel.deepen(|fuel| {
            self.search.budget.check_failure()?;
            if self.spent >= self.bulk_fuel.0 && whole.get().is_none() {
                if let Some(nodes) = self.try_all(target, Fuel(self.spent))? {
                    self.memory.allocate(nodes.heap_bytes())?;
                    whole.get_or_init(|| nodes);
                }
                self.bulk_fuel = Fuel(self.spent).more();
            }
            if let Some(whole) = whole.get() {
                return Ok(Some(whole.as_row().contains(node)));
            }
            let leads = self.try_one(node, target, fuel)?;
            self.known.extend(leads.map(|leads| (node, leads)));
            let known = self.known.capacity() * size_of::<(NodeId, bool)>();
            self.memory.hold(self.machine_bytes + known).map(|()| leads)
        })
    }

    fn try_one(
        &mut self,
        node: NodeId,
        target: Option<NodeId>,
        fuel: Fuel,
    ) -> Result<Option<bool>> {
        self.spent += fuel.0;
        let product = self.search.side(Direction::Forward)?.closure.product();
        let is_wanted = |end| target.is_none_or(|target| end == target);
        match self.walk.finds(product, &[node], fuel, is_wanted)? {
            None if !product.is_regular => {
                self.search.try_row(Direction::Forward, node, fuel, |row| {
                    target.map_or(!row.is_empty(), |target| row.contains(target))
                })
            }
            verdict => Ok(verdict),
        }
    }

    /// All the nodes from which the path leads to `target`, or anywhere if that is `None`, if the fuel
    /// suffices.
    fn try_all(&mut self, target: Option<NodeId>, fuel: Fuel) -> Result<Option<RowBuf>> {
        let search = &mut self.search;
        if let Some(target) = target {
            let closure = &mut search.side(Direction::Backward)?.closure;
            closure.solve(&[target], fuel)?;
            return Ok(closure
                .row(target)
                .map(|row| RowBuf::for_lookup(row.to_vec())));
        }
        let product = search.side(Direction::Forward)?.closure.product();
        if fuel.0 < product.entries + Seeds::new(None, product).estimate(&product.graph) {
            return Ok(None);
        }
        // One walk back from all ends finds every node that leads to one, but only without calls.
        if product.is_regular {
            let ends = search.starts(Direction::Backward, NodeId::FIRST, usize::MAX)?;
            return search.image(Direction::Backward, &ends).map(Some);
        }
        let mut nodes = search.starts(Direction::Forward, NodeId::FIRST, usize::MAX)?;
        let closure = &mut search.side(Direction::Forward)?.closure;
        let is_finished = matches!(closure.solve(&nodes, fuel)?, Attempt::Finished);
        nodes.retain(|&node| closure.row(node).is_some_and(|row| !row.is_empty()));
        Ok(is_finished.then(|| RowBuf::for_lookup(nodes)))
    }
}
