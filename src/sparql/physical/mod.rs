//! A physical plan: how a pattern is to be run, as a plain value.
//!
//! It holds no operator, solver or meter, so it can be compared, printed and sent to another thread.
//! `plan` makes one, and `execute` builds a pipeline from it.

mod describe;

use std::sync::Arc;

use super::algebra::{Aggregate, Demand, Expression, Operand, Path, Pattern, SortKey};
use crate::matrix::Direction;
use crate::solutions::{Batch, Var, VarSet};

/// Each step takes the solutions of the one before it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Plan {
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub(super) struct Step {
    pub operation: Operation,
    /// What is read of its solutions. It lists no other variable, and gives a row a weight instead.
    pub demand: Demand,
    pub estimated_rows: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Operation {
    /// Binds or tests `target`, as one step of a triple, a path or another leaf.
    Expand {
        leaf: Arc<Pattern>,
        candidates: Candidates,
        target: Operand,
        exclusion: Option<Exclusion>,
    },
    Path(Traversal, Reading),
    Filter(Arc<Expression>),
    Bind(Var, Arc<Expression>),
    /// Binds hashes of a value, which agree wherever `=` holds. It drops a row that has no value.
    Key([Var; 3], Arc<Expression>),
    /// With the variables that both sides may bind.
    HashJoin(Table, VarSet),
    Dependent(Arc<Side>),
    Union(Vec<Plan>),
    Group {
        input: Plan,
        keys: VarSet,
        /// Whether each row that it gets has a group, though that be empty.
        has_empty_groups: bool,
        aggregates: Vec<Aggregate>,
    },
    /// With how many of the first rows are read, if not all.
    Sort(Vec<SortKey>, Option<usize>),
    Distinct(VarSet),
    /// Folds equal rows into one with a weight, as far as its buffer reaches.
    Merge(VarSet),
    Slice {
        input: Plan,
        offset: u64,
        limit: Option<u64>,
    },
    /// Repeats each row as often as its weight says.
    Unfold,
}

/// The terms that an index has for a row. The operands are bound, but for those that only narrow
/// the terms down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Candidates {
    /// The named graphs, or at least those that have this node.
    Graphs(Option<Operand>),
    Same(Operand),
    /// The labels of a graph, or at least those of the edges at this node.
    Labels(Operand, Option<(Operand, Direction)>),
    /// The nodes that an edge leaves, by graph and label.
    Tails([Operand; 2], Direction),
    /// The nodes that the edges lead to, by graph, label and tail.
    Heads([Operand; 3], Direction),
    /// At least the nodes at which a path begins.
    Starts(Path, Direction),
}

/// A filter that the far end of a triple or path differ from a term. Nothing else reads that end,
/// so the term is taken off its count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Exclusion {
    pub term: Operand,
    /// Whether it is `!=`, rather than `!sameTerm`.
    pub by_value: bool,
}

/// A rule or closure from its *near* end, which is bound, to its *far* end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Traversal {
    pub path: Path,
    /// It is forward if the near end is the source.
    pub direction: Direction,
    /// Whether an end is a constant, which the empty path joins to itself even outside the graph.
    pub has_constant_end: bool,
}

/// How much is read of the set of far ends that the engine has for each near end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    /// The far end is bound too.
    Test,
    /// Nothing reads the far end.
    Count(Option<Exclusion>),
    /// Both ends are read. This is the far one.
    Pairs(Var),
    /// Only the far end is read.
    Image(Var),
}

/// The right side of a hash join.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Table {
    Values(Arc<Batch>),
    Own(Plan),
    /// It runs once, however many plans have this very one, since it is volatile.
    Shared(Arc<Plan>),
}

/// A right side that runs on the keys of the left, its *seeds*. It is planned only once those are
/// at hand, and again as they grow in number.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Side {
    pub combination: Combination,
    pub pattern: Arc<Pattern>,
    /// The variables of the left that it is given.
    pub keys: VarSet,
    /// The keys that stand for constants in it, and are not joined with it.
    pub parameters: VarSet,
    /// The keys that are certainly nodes of the default graph.
    pub nodes: VarSet,
    /// The conditions of an OPTIONAL.
    pub conditions: Vec<Arc<Expression>>,
    /// For a MINUS, the variables of which a match must share one.
    pub shared: Option<VarSet>,
    /// What is read of its solutions.
    pub demand: Demand,
    /// Whether a volatile pattern runs anew for each row, as under LATERAL.
    pub is_per_row: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Combination {
    /// Each left row with each of its matches.
    Inner,
    /// Each left row with each of its matches, or alone if it has none.
    Optional,
    /// The left rows that have a match.
    Semi,
    /// The left rows that have none.
    Anti,
    /// Each left row, with whether it has a match in this variable.
    Mark(Var),
}

impl Combination {
    /// Whether it asks only if there is a match.
    pub fn is_test(self) -> bool {
        !matches!(self, Self::Inner | Self::Optional)
    }
}

/// Two steps are equal if they do the same, whatever was expected of them.
impl PartialEq for Step {
    fn eq(&self, other: &Self) -> bool {
        (&self.operation, &self.demand) == (&other.operation, &other.demand)
    }
}
