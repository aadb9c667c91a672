//! The engine's optional methods, and the thresholds at which it changes between them. No answer
//! depends on any of them. `benches/methods.py` measures what each method is worth.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use foldhash::fast::FixedState;

use super::fuel::Fuel;
use crate::matrix::Row;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Remembers the union of long rows. It costs a lookup for each union.
    Unions,
    /// Goes on from a long row once for all the calls that return it. It costs a stored row for each image.
    Images,
    /// Builds the image of a row on the image of a large subset. It may build images that nothing else needs.
    Bases,
    /// Memoises few new unions and images while they are seldom reused. It may skip one that would have been.
    Payoff,
    /// Handles in bulk the nodes from which a box ends within an edge. They get no rows, and so share no work.
    Leaves,
    /// Counts a node as a leaf if its call ends within an edge too.
    ShortCalls,
    /// Reads the row of a seed with only last edges off their matrix. It costs a test for each row.
    MatrixRows,
    /// Passes through a node that only one edge leads to, with no slot. It costs a lookup in the transpose.
    OneTail,
    /// Gives a vertex with one successor that successor's row, and no frame or unknown of its own.
    Aliases,
    /// Finds a state's transitions by the labels at a node. That costs more than trying a few of them.
    ByLabel,
    /// Intersects a returned row with the nodes that can go on, a word at a time.
    Masks,
    /// Gives each thread its own order of descent, so that they build different rows.
    Shuffling,
    /// Descends again once the lowest cycles are solved. What lies above a cycle is then visited twice.
    Redescent,
    /// Lets the callers of one component of the fixpoint share an image. It costs an unknown.
    SharedCalls,
    /// Ranks the unknowns again when the waves have become expensive. It reads all their inclusions.
    Reranking,
    /// Applies a lone small step of the fixpoint at once, without a wave.
    EagerSteps,
    /// Walks from few seeds, and stores no row on the way. Other seeds repeat that work.
    Walks,
    /// Runs all pairs against a few targets by iterative deepening, which is wasted if the targets finish
    /// first.
    Columns,
    /// Tests each of many pairs by a short walk, which is waste where the ends are far apart.
    NearEnds,
    /// Tests many pairs by the strongly connected components, which take a pass over the graph.
    Ranks,
    /// Finds a length by bidirectional search, which is wasted where the two searches are large.
    Halves,
    /// Finds the lengths from a seed by a search over arrays, for which the product is first written out.
    Floods,
}

impl Method {
    /// Every method, with its name in `explain`.
    pub const ALL: [(Self, &str); 22] = [
        (Self::Unions, "unions"),
        (Self::Images, "images"),
        (Self::Bases, "bases"),
        (Self::Payoff, "payoff"),
        (Self::Leaves, "leaves"),
        (Self::ShortCalls, "short calls"),
        (Self::MatrixRows, "matrix rows"),
        (Self::OneTail, "one tail"),
        (Self::Aliases, "aliases"),
        (Self::ByLabel, "by label"),
        (Self::Masks, "masks"),
        (Self::Shuffling, "shuffling"),
        (Self::Redescent, "redescent"),
        (Self::SharedCalls, "shared calls"),
        (Self::Reranking, "reranking"),
        (Self::EagerSteps, "eager steps"),
        (Self::Walks, "walks"),
        (Self::Columns, "columns"),
        (Self::NearEnds, "near ends"),
        (Self::Ranks, "ranks"),
        (Self::Halves, "halves"),
        (Self::Floods, "floods"),
    ];
}

/// Which methods a search in one direction may use, and which it has chosen.
pub(super) struct Methods {
    without: Option<Method>,
    chosen: AtomicU32,
}

impl Methods {
    pub fn new(tuning: &Tuning) -> Self {
        Self {
            without: tuning.without,
            chosen: AtomicU32::new(0),
        }
    }

    /// Whether the method may be used. If so it is recorded as chosen, so make this the last part of a
    /// condition.
    #[inline(always)]
    pub fn choose(&self, method: Method) -> bool {
        let (bit, is_allowed) = (1 << method as u32, self.without != Some(method));
        if is_allowed && self.chosen.load(Relaxed) & bit == 0 {
            self.chosen.fetch_or(bit, Relaxed);
        }
        is_allowed
    }

    pub fn chosen(&self) -> impl Iterator<Item = &'static str> + use<> {
        let chosen = self.chosen.load(Relaxed);
        let all = Method::ALL.into_iter();
        all.filter_map(move |(method, name)| (chosen & 1 << method as u32 != 0).then_some(name))
    }
}

/// The engine's thresholds. Small graphs never reach the defaults, so tests pass lower ones.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The method that is switched off.
    pub without: Option<Method>,
    /// A row with at least this many nodes is *long*: it is interned, and its unions and images are
    /// memoised. A lower number finds more equal rows, but hashing and looking up cost as much as uniting a
    /// short row.
    pub long_row: usize,
    /// Below this many steps, waking a thread costs more than it saves.
    pub parallel_steps: usize,
    /// Whether other threads may help at all.
    pub is_parallel: bool,
    /// The fixpoint may leave this many bytes of outgrown rows before it first stops to free them.
    pub unswept_bytes: usize,
    /// The fuel of a first attempt, which is about the fixed cost of starting one.
    pub least_fuel: Fuel,
    /// The hash for interning rows. It only picks the rows to compare, so any function gives right answers.
    pub hash: fn(Row<'_>) -> u64,
}

impl Tuning {
    pub(super) fn is_worth_threads(&self, steps: usize) -> bool {
        self.is_parallel && steps >= self.parallel_steps
    }
}

impl Default for Tuning {
    fn default() -> Self {
        // Only a build for `benches/methods.py` is compiled with this variable.
        let name =
            option_env!("KRONPATH_ABLATION").and_then(|_| std::env::var("KRONPATH_WITHOUT").ok());
        let without = Method::ALL.iter().find(|it| Some(it.1) == name.as_deref());
        Self {
            without: without.map(|&(method, _)| method),
            long_row: 128,
            parallel_steps: 1 << 15,
            is_parallel: true,
            unswept_bytes: 8 << 20,
            least_fuel: Fuel(128),
            hash: |row| FixedState::default().hash_one(row),
        }
    }
}

#[cfg(test)]
impl Tuning {
    /// Takes a graph of ten nodes through every method, with a hash that always collides.
    pub const TINY: Self = Self {
        without: None,
        long_row: 3,
        parallel_steps: 8,
        is_parallel: true,
        unswept_bytes: 0,
        least_fuel: Fuel(2),
        hash: |_| 0,
    };
}
