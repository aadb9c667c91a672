//! A physical plan: how a pattern is to be run, as a plain value.
//!
//! It holds no operator, solver or meter, so it can be compared, printed and sent to another thread.
//! `plan` makes one, and `execute` builds a pipeline from it.

mod describe;

use std::sync::Arc;

use super::algebra::{Aggregate, Demand, Expression, Operand, Path, Pattern, SortKey};
use crate::matrix::Direction;
use crate::solutions::{Batch, Var, VarSet};

/// A list of steps, each of which takes the solutions of the one before it.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Plan {
    pub steps: Vec<PlanStep>,
}

#[derive(Clone, Debug)]
pub(super) struct PlanStep {
    pub operation: Operation,
    /// What is read of the step's solutions. The values of any other variable are not listed, but
    /// counted in the multiplicity of a row.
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
    /// Binds the hashes of an expression's value, which agree wherever `=` holds. It drops a row
    /// for which the expression fails.
    Key([Var; 3], Arc<Expression>),
    /// The right side, and the variables that both sides may bind.
    HashJoin(Table, VarSet),
    Dependent(Arc<Side>),
    Union(Vec<Plan>),
    Group {
        input: Plan,
        keys: VarSet,
        /// Whether each input row has a group, even if the group is empty.
        has_empty_groups: bool,
        aggregates: Vec<Aggregate>,
    },
    /// The sort keys, and how many of the first rows are read, if not all.
    Sort(Vec<SortKey>, Option<usize>),
    Distinct(VarSet),
    /// Folds equal rows into one and adds up their multiplicities, as far as its buffer reaches.
    Merge(VarSet),
    Slice {
        input: Plan,
        offset: u64,
        limit: Option<u64>,
    },
    /// Repeats each row as often as its multiplicity says.
    Unfold,
}

/// The terms that an index offers for a row. The operands are bound, except for the optional nodes,
/// which only narrow the terms down.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Candidates {
    /// The named graphs. Given a node, the graphs that lack it may be left out.
    Graphs(Option<Operand>),
    Same(Operand),
    /// The labels of a graph. Given a node, the labels that none of its edges has may be left out.
    Labels(Operand, Option<(Operand, Direction)>),
    /// The nodes that an edge leaves, by graph and label.
    Tails([Operand; 2], Direction),
    /// The nodes that the edges lead to, by graph, label and tail.
    Heads([Operand; 3], Direction),
    /// A superset of the nodes at which a path begins.
    Starts(Path, Direction),
}

/// A filter that requires the far end of a triple or path to differ from a term. Nothing else reads
/// that end, so the filter is applied by subtracting from the count of far ends.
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
    /// `Forward` if the near end is the source.
    pub direction: Direction,
    /// Whether an end is a constant, which the empty path joins to itself even outside the graph.
    pub has_constant_end: bool,
}

/// How much is read of the set of far ends that the engine has for each near end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    /// The far end is bound too, so the pair is only tested.
    Test,
    /// Nothing reads the far end, so the far ends are only counted.
    Count(Option<Exclusion>),
    /// Both ends are read, so the pairs are listed. The variable is the far end.
    Pairs(Var),
    /// Only the far end is read.
    Image(Var),
}

/// The right side of a hash join.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Table {
    Values(Arc<Batch>),
    Own(Plan),
    /// The plan of a volatile pattern, which runs once however many plans share this `Arc`.
    Shared(Arc<Plan>),
}

/// The right side of a dependent join, which runs on the keys of the left, its *seeds*. It is
/// planned only once those are at hand, and again as they grow in number.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Side {
    pub combination: Combination,
    pub pattern: Arc<Pattern>,
    /// The variables of the left side that are passed to the right side.
    pub keys: VarSet,
    /// The keys that are substituted into the pattern as constants, rather than joined with it.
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
    /// The left rows that have no match.
    Anti,
    /// Each left row, with this variable bound to whether the row has a match.
    Mark(Var),
}

impl Combination {
    /// Whether it asks only if there is a match.
    pub fn is_test(self) -> bool {
        !matches!(self, Self::Inner | Self::Optional)
    }
}

/// Two steps are equal if they do the same, whatever their estimates.
impl PartialEq for PlanStep {
    fn eq(&self, other: &Self) -> bool {
        (&self.operation, &self.demand) == (&other.operation, &other.demand)
    }
}
