//! The engine as a query holds it: shared among its patterns, timed, and read through iterators.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use super::language::Machines;
use super::{GraphView, Language, explain};
use crate::answer::Report;
use crate::budget::{Budget, Meter};
use crate::engine::witness::{AllPaths, Path, Route, Routes};
use crate::engine::{Endpoints, Evaluation, Pair, Pairs, Search, Tuning};
use crate::error::Result;
use crate::matrix::{Direction, SharedRows};

/// The search for one language on one graph. Clones share all that has been computed.
#[derive(Clone)]
pub(crate) struct Solver {
    search: Rc<RefCell<Search>>,
    report: Report,
}

impl Solver {
    pub(super) fn new(
        language: &Language,
        view: &GraphView,
        machines: Option<Machines>,
        tuning: Tuning,
        budget: &Budget,
        report: &Report,
    ) -> Self {
        let search = language.search_on(view.graph.clone(), view, machines, tuning, budget);
        Self::of(search, language, view, report)
    }

    /// A solver for the paths of at most `longest` edges, with the bound unrolled into its machine.
    /// `None` means that the machine would be too large, so the caller has to measure each pair's path.
    pub fn within(
        longest: u64,
        ends: &Endpoints,
        (language, view): (&Language, &GraphView),
        tuning: Tuning,
        budget: &Budget,
        report: &Report,
    ) -> Result<Option<Self>> {
        let search =
            report.solving(|| language.search(view, tuning, budget).within(longest, ends))?;
        Ok(search.map(|search| Self::of(search, language, view, report)))
    }

    pub(super) fn of(
        search: Search,
        language: &Language,
        view: &GraphView,
        report: &Report,
    ) -> Self {
        let search = Rc::new(RefCell::new(search));
        let (explained, names) = (search.clone(), explain::Names::new(language, view));
        report.add_searches(move || explain::search(&names, &mut explained.borrow_mut()));
        Self {
            search,
            report: report.clone(),
        }
    }

    /// Borrows the search directly. The caller has to count its use as the engine's time.
    pub fn search(&self) -> RefMut<'_, Search> {
        self.search.borrow_mut()
    }

    pub fn count(&self, ends: Endpoints) -> Result<u64> {
        self.solve(|search| Pairs::new(search, ends, Evaluation::Eager)?.count(search))
    }

    pub fn keep(&self, ends: Endpoints, meter: &mut Meter) -> Result<(Direction, SharedRows)> {
        self.solve(|search| Pairs::new(search, ends, Evaluation::Eager)?.keep(search, meter))
    }

    pub fn pairs(
        &self,
        ends: Endpoints,
        evaluation: Evaluation,
    ) -> Result<impl Iterator<Item = Result<Vec<Pair>>> + use<>> {
        let mut pairs = self.solve(|search| {
            let mut pairs = Pairs::new(search, ends, evaluation)?;
            pairs.prepare(search).map(|()| pairs)
        })?;
        let solver = self.clone();
        Ok(in_portions(move |portion| match evaluation {
            Evaluation::Eager => solver.read(|search| pairs.fill(search, portion)),
            Evaluation::Lazy => solver.solve(|search| pairs.fill(search, portion)),
        }))
    }

    /// The pairs that a path of at most `longest` edges joins. Nothing else may be asked of this
    /// solver between reading a route and using it.
    pub fn routes(
        &self,
        ends: Endpoints,
        longest: u64,
        evaluation: Evaluation,
    ) -> Result<impl Iterator<Item = Result<Vec<Route>>> + use<>> {
        let mut routes = self.solve(|search| Routes::new(search, ends, longest, evaluation))?;
        let solver = self.clone();
        Ok(in_portions(move |portion| {
            solver.solve(|search| routes.fill(search, portion))
        }))
    }

    pub fn route(&self, pair: Pair, longest: u64) -> Result<Option<Route>> {
        self.solve(|search| search.route(pair, longest))
    }

    pub fn length(&self, pair: Pair) -> Result<Option<u64>> {
        self.solve(|search| search.length(pair))
    }

    pub fn max_length(&self, pair: Pair) -> Result<Option<u64>> {
        self.solve(|search| search.max_length(pair))
    }

    pub fn shortest_path(&self, route: Route) -> Result<Path> {
        self.read(|search| search.shortest_path(route))
    }

    pub fn all_paths(
        &self,
        route: Route,
        longest: u64,
    ) -> impl Iterator<Item = Result<Path>> + use<> {
        let (solver, mut paths) = (self.clone(), AllPaths::new(route, longest));
        std::iter::from_fn(move || solver.solve(|search| paths.next(search)).transpose())
    }

    /// Runs `work` on the search, and counts it as the engine's time.
    fn solve<T>(&self, work: impl FnOnce(&mut Search) -> T) -> T {
        self.report.solving(|| self.read(work))
    }

    /// Runs `work` on the search without timing it. This is for copying out a finished answer,
    /// which counts as printing.
    fn read<T>(&self, work: impl FnOnce(&mut Search) -> T) -> T {
        work(&mut self.search())
    }
}

/// Iterates over the batches that `fill` puts into an empty vector, until it adds nothing or fails.
fn in_portions<T>(
    mut fill: impl FnMut(&mut Vec<T>) -> Result<()>,
) -> impl Iterator<Item = Result<Vec<T>>> {
    let (mut size, mut has_failed) = (0, false);
    std::iter::from_fn(move || {
        let mut portion = Vec::with_capacity(size);
        let filled = (!has_failed).then(|| fill(&mut portion))?;
        (size, has_failed) = (portion.len(), filled.is_err());
        filled.map(|()| (size > 0).then_some(portion)).transpose()
    })
}
