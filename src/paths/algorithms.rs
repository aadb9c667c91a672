//! The matches of a request, by each of the algorithms.

use std::rc::Rc;
use std::time::Instant;

use super::explain::{Names, Work};
use super::language::Machines;
use super::{Algorithm, GraphView, Language, Mode, PathRequest, Solver};
use crate::answer::Report;
use crate::budget::Budget;
use crate::engine::witness::{Derivations, Enumeration, Path, Route, shortest_path};
use crate::engine::{Endpoints, Evaluation, Pair, Tuning};
use crate::error::Result;
use crate::grammar::{RuleId, Test};
use crate::matrix::Direction;
use crate::reference::{
    AllMiddles, BestMiddle, Cell, MatrixIndex, NumberedGraph, PathCell, Reachable,
    explicit_kronecker, incremental_kronecker,
};
use crate::rsm::{self, Machine};
use crate::solutions::BATCH_ROWS;

/// A row of the answer: a pair and, in the modes that ask for them, one of its paths.
pub(super) type Match = (Pair, Option<Path>);

pub(super) type Matches = Box<dyn Iterator<Item = Result<Match>>>;

/// A request whose names are resolved.
pub(super) struct Question<'a> {
    pub language: Language,
    pub view: GraphView,
    pub ends: Endpoints,
    pub request: &'a PathRequest,
    /// A cache of compiled machines, for a prepared request that is asked many times.
    pub machines: Option<Machines>,
    pub tuning: Tuning,
    pub budget: &'a Budget,
    pub report: &'a Report,
}

impl Question<'_> {
    pub fn count(&self) -> Result<u64> {
        if let Some(solver) = self.solver_of_pairs()? {
            return solver.count(self.ends.clone());
        }
        self.matches()?
            .try_fold(0, |count, found| found.map(|_| count + 1))
    }

    /// The pairs of the matches, many at a time.
    pub fn pairs(&self) -> Result<Box<dyn Iterator<Item = Result<Vec<Pair>>>>> {
        if let Some(solver) = self.solver_of_pairs()? {
            return Ok(Box::new(
                solver.pairs(self.ends.clone(), self.evaluation())?,
            ));
        }
        let (mut matches, budget, mut size) = (self.matches()?.fuse(), self.budget.clone(), 1);
        Ok(Box::new(std::iter::from_fn(move || {
            let pairs = matches.by_ref().take(size).map(|found| Ok(found?.0));
            let pairs = budget
                .check()
                .and_then(|()| pairs.collect::<Result<Vec<_>>>());
            size = BATCH_ROWS.min(2 * size);
            Some(pairs).filter(|pairs| !pairs.as_ref().is_ok_and(Vec::is_empty))
        })))
    }

    pub fn matches(&self) -> Result<Matches> {
        match (self.request.algorithm, self.request.mode) {
            (Algorithm::Kronecker, _) => self.by_implicit_kronecker(),
            (Algorithm::KroneckerExplicit, _) => self.by_literal_kronecker(explicit_kronecker),
            (Algorithm::KroneckerIncremental, _) => {
                self.by_literal_kronecker(incremental_kronecker)
            }
            (Algorithm::Matrix, Mode::All) => self.paths_by_matrix::<AllMiddles>(),
            (Algorithm::Matrix, _) if self.request.needs_paths() => {
                self.paths_by_matrix::<BestMiddle>()
            }
            (Algorithm::Matrix, _) => Ok(without_paths(
                self.matrix_index::<Reachable>()?.1.into_iter().map(Ok),
            )),
        }
    }

    fn solver(&self) -> Solver {
        Solver::new(
            &self.language,
            &self.view,
            self.machines.clone(),
            self.tuning,
            self.budget,
            self.report,
        )
    }

    /// A solver whose pairs are exactly the matches. `None` if the request needs paths, has a
    /// `max_length` too large to unroll, or chooses another algorithm.
    pub fn solver_of_pairs(&self) -> Result<Option<Solver>> {
        let Self {
            language,
            view,
            tuning,
            budget,
            report,
            ..
        } = self;
        let PathRequest {
            algorithm,
            mode,
            max_length,
            ..
        } = *self.request;
        if algorithm != Algorithm::Kronecker || !matches!(mode, Mode::Pairs | Mode::Count) {
            return Ok(None);
        }
        match max_length {
            Some(longest) => Solver::within(
                longest,
                &self.ends,
                (language, view),
                *tuning,
                budget,
                report,
            ),
            None => Ok(Some(self.solver())),
        }
    }

    fn longest(&self) -> u64 {
        self.request.max_length.unwrap_or(u64::MAX)
    }

    fn evaluation(&self) -> Evaluation {
        if self.request.limit.is_some() && self.request.mode != Mode::Count {
            Evaluation::Lazy
        } else {
            Evaluation::Eager
        }
    }

    fn by_implicit_kronecker(&self) -> Result<Matches> {
        if let Some(solver) = self.solver_of_pairs()? {
            let pairs = solver.pairs(self.ends.clone(), self.evaluation())?;
            return Ok(without_paths(one_by_one(pairs)));
        }
        let solver = self.solver();
        let routes = solver.routes(self.ends.clone(), self.longest(), self.evaluation())?;
        Ok(self.along(one_by_one(routes), solver))
    }

    /// Finds the pairs with `solve`, one of the papers' Kronecker algorithms. Their paths, if
    /// needed, are extracted by the default engine.
    fn by_literal_kronecker(
        &self,
        solve: fn(&Machine, &NumberedGraph, &Budget) -> Result<Vec<Pair>>,
    ) -> Result<Matches> {
        let Self {
            language,
            view,
            budget,
            report,
            ..
        } = self;
        let compile =
            |rule| rsm::compile(&language.grammar, rule, Direction::Forward, view, budget);
        let started = Instant::now();
        let machine = report.solving(|| compile(language.start))?;
        let compile_time = started.elapsed();
        let pairs = report.solving(|| {
            let graph = self.with_tests(|path, graph| solve(&compile(path)?, graph, budget))?;
            solve(&machine, &graph, budget)
        })?;
        let work = Work::all_pairs(self.request.algorithm, view, pairs.len(), compile_time);
        let names = Names::new(language, view);
        report.add_searches(move || vec![work.with_machine(&names, &machine)]);

        let pairs = self.between_ends(pairs).into_iter();
        if !self.request.needs_paths() {
            return Ok(without_paths(pairs.map(Ok)));
        }
        let (solver, longest) = (self.solver(), self.longest());
        let extractor = solver.clone();
        Ok(self.along(
            pairs.filter_map(move |pair| extractor.route(pair, longest).transpose()),
            solver,
        ))
    }

    fn along(
        &self,
        routes: impl Iterator<Item = Result<Route>> + 'static,
        solver: Solver,
    ) -> Matches {
        let longest = self.longest();
        match self.request.mode {
            Mode::Shortest => Box::new(routes.map(move |route| {
                let route = route?;
                Ok((route.pair, Some(solver.shortest_path(route)?)))
            })),
            Mode::All => Box::new(routes.flat_map(move |route| match route {
                Ok(route) => with_paths(route.pair, solver.all_paths(route, longest)),
                Err(error) => Box::new(std::iter::once(Err(error))),
            })),
            Mode::Pairs | Mode::Count => without_paths(routes.map(|route| Ok(route?.pair))),
        }
    }

    fn paths_by_matrix<C: PathCell>(&self) -> Result<Matches> {
        let (index, mut pairs) = self.matrix_index::<C>()?;
        let (longest, budget, report) = (self.longest(), self.budget.clone(), self.report.clone());
        pairs.retain(|&pair| index.length(index.item(pair)) <= longest);
        let (pairs, index) = (pairs.into_iter(), Rc::new(index));
        Ok(match self.request.mode {
            Mode::Shortest => Box::new(pairs.map(move |pair| {
                Ok((
                    pair,
                    Some(shortest_path(&*index, index.item(pair), &budget)?),
                ))
            })),
            Mode::All => Box::new(pairs.flat_map(move |pair| {
                let mut paths = Enumeration::new(&*index, index.item(pair), longest, &budget);
                let (index, report) = (index.clone(), report.clone());
                with_paths(
                    pair,
                    std::iter::from_fn(move || {
                        report.solving(|| paths.next(index.as_ref())).transpose()
                    }),
                )
            })),
            Mode::Pairs | Mode::Count => without_paths(pairs.map(Ok)),
        })
    }

    fn matrix_index<C: Cell>(&self) -> Result<(MatrixIndex<C>, Vec<Pair>)> {
        let Self {
            language,
            view,
            budget,
            report,
            ..
        } = self;
        let Language { grammar, start } = language;
        let index = report.solving(|| {
            let graph = self.with_tests(|path, graph| {
                Ok(MatrixIndex::<Reachable>::new(grammar, path, view, graph, budget)?.pairs())
            })?;
            MatrixIndex::new(grammar, *start, view, &graph, budget)
        })?;
        let work = Work::all_pairs(Algorithm::Matrix, view, index.entries(), Default::default());
        let names = Names::new(language, view);
        report.add_searches(move || vec![work.without_machine(&names)]);
        let pairs = self.between_ends(index.pairs());
        Ok((index, pairs))
    }

    /// The graph together with the nodes at which each test holds. Those come from all the pairs
    /// that `solve` finds for the test's path.
    fn with_tests(
        &self,
        solve: impl Fn(RuleId, &NumberedGraph) -> Result<Vec<Pair>>,
    ) -> Result<NumberedGraph> {
        let Language { grammar, start } = &self.language;
        let (mut graph, mut memory) = (NumberedGraph::new(&self.view.graph), self.budget.meter());
        for test in grammar.tests_under(*start) {
            let Test { path, condition } = grammar.test(test);
            let mut pairs = solve(*path, &graph)?;
            if let Some(target) = condition
                .target
                .as_ref()
                .map(|term| self.view.node(term.as_ref()))
            {
                pairs.retain(|&(_, end)| Some(end) == target);
            }
            let leads = |node| {
                pairs
                    .binary_search_by_key(node, |&(source, _)| source)
                    .is_ok()
            };
            let nodes = graph
                .nodes
                .iter()
                .filter(|node| leads(node) != condition.is_negated);
            let nodes = Vec::from_iter(nodes.copied());
            memory.allocate(size_of_val(&nodes[..]))?;
            graph.tests.insert(test, nodes);
        }
        Ok(graph)
    }

    fn between_ends(&self, mut pairs: Vec<Pair>) -> Vec<Pair> {
        let Endpoints { from, to } = self.ends.clone().within(&self.view.graph);
        let allows = |nodes: &Option<Vec<_>>, node| {
            nodes
                .as_ref()
                .is_none_or(|nodes| nodes.binary_search(&node).is_ok())
        };
        pairs.retain(|&(source, target)| allows(&from, source) && allows(&to, target));
        pairs
    }
}

fn one_by_one<T>(
    portions: impl Iterator<Item = Result<Vec<T>>>,
) -> impl Iterator<Item = Result<T>> {
    portions.flat_map(|portion| {
        let (items, error) =
            portion.map_or_else(|error| (Vec::new(), Some(error)), |items| (items, None));
        items.into_iter().map(Ok).chain(error.map(Err))
    })
}

fn without_paths(pairs: impl Iterator<Item = Result<Pair>> + 'static) -> Matches {
    Box::new(pairs.map(|pair| Ok((pair?, None))))
}

fn with_paths(pair: Pair, paths: impl Iterator<Item = Result<Path>> + 'static) -> Matches {
    Box::new(paths.map(move |path| Ok((pair, Some(path?)))))
}
