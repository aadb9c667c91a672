//! Finds where a pattern matches, with the lazy DFA of regex-automata.
//!
//! A search reads each byte once, and gives up as soon as its cache of states is full. So no search
//! runs for long between two checks of the budget.

use std::ops::Range;

use regex_automata::hybrid::dfa::{Cache, DFA};
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::util::prefilter::Prefilter;
use regex_automata::{Anchored, Input, MatchKind};
use regex_syntax::hir::{Class, Hir, Repetition};

use super::syntax::{Node, Tree};
use crate::budget::{Budget, Meter};
use crate::error::Result;

/// A pattern with more character ranges than this would take over a tenth of a second to compile.
const MOST_RANGES: usize = 100_000;

/// The bytes that one character range takes in the automaton and during its compilation.
const RANGE_BYTES: usize = 200;

const CACHE_BYTES: usize = 2 << 20;

pub(super) struct Automaton {
    hir: Hir,
    /// The DFA that finds where the first match ends.
    forward: Dfa,
    /// The reverse DFA, which finds where a match starts from its end. It is built on first use.
    backward: Option<Dfa>,
    /// Whether the body of a loop can match the empty string, as in `(|a)*`. Matchers differ in
    /// when they leave such a loop, so the bounds of a match are then left to the backtracker.
    has_empty_loop: bool,
    /// Holds the peak memory of the automaton.
    meter: Meter,
}

struct Dfa(DFA, Cache);

impl Automaton {
    /// Builds the automaton. Returns `None` if the pattern is too large or has a back-reference.
    pub fn new(tree: &Tree, budget: &Budget) -> Result<Option<Self>> {
        let size = tree.size.ranges.saturating_add(tree.size.steps);
        if tree.has_back_references || size > MOST_RANGES {
            return Ok(None);
        }
        let (mut meter, mut has_empty_loop) = (budget.meter(), false);
        if meter.hold(size * RANGE_BYTES).is_err() {
            return Ok(None);
        }
        let hir = hir(&tree.root, &mut has_empty_loop);
        let prefilter = Prefilter::from_hir_prefix(MatchKind::LeftmostFirst, &hir);
        let forward = Dfa::new(&hir, false, prefilter.filter(Prefilter::is_fast));
        budget.check()?;
        Ok(forward.map(|forward| Self {
            hir,
            forward,
            backward: None,
            has_empty_loop,
            meter,
        }))
    }

    pub fn bytes(&self) -> usize {
        self.meter.held()
    }

    /// Whether the pattern matches anywhere in `text`, or `None` if the DFA gave up.
    pub fn matches(&mut self, text: &str, steps: &mut Meter) -> Result<Option<bool>> {
        let end = self
            .forward
            .search(&Input::new(text).earliest(true), steps)?;
        self.count_caches()?;
        Ok(end.map(|end| end.is_some()))
    }

    /// The first match from `start` on. The outer `None` means that the DFA gave up.
    pub fn find(
        &mut self,
        text: &str,
        start: usize,
        steps: &mut Meter,
    ) -> Result<Option<Option<Range<usize>>>> {
        if self.backward.is_none() && !self.has_empty_loop {
            self.backward = Dfa::new(&self.hir, true, None);
        }
        let Some(backward) = &mut self.backward else {
            return Ok(None);
        };
        let found = match self
            .forward
            .search(&Input::new(text).range(start..), steps)?
        {
            Some(Some(end)) => {
                let before = Input::new(text).range(start..end).anchored(Anchored::Yes);
                (backward.search(&before, steps)?).map(|start| Some(start?..end))
            }
            other => other.map(|_| None),
        };
        self.count_caches().map(|()| found)
    }

    fn count_caches(&mut self) -> Result<()> {
        let dfas = std::iter::once(&self.forward).chain(&self.backward);
        let bytes = dfas.map(|Dfa(dfa, cache)| dfa.get_nfa().memory_usage() + cache.memory_usage());
        self.meter.hold(self.meter.held().max(bytes.sum()))
    }
}

impl Dfa {
    fn new(hir: &Hir, is_backward: bool, prefilter: Option<Prefilter>) -> Option<Self> {
        let config = thompson::Config::new().which_captures(WhichCaptures::None);
        let mut compiler = thompson::Compiler::new();
        let nfa = compiler
            .configure(config.reverse(is_backward))
            .build_from_hir(hir);
        let kind = if is_backward {
            MatchKind::All
        } else {
            MatchKind::LeftmostFirst
        };
        let config = (DFA::config().match_kind(kind).prefilter(prefilter))
            .cache_capacity(CACHE_BYTES)
            .skip_cache_capacity_check(true)
            .minimum_cache_clear_count(Some(0))
            // With `\b` in the pattern, the DFA then gives up at the first non-ASCII character.
            .unicode_word_boundary(true);
        let dfa = DFA::builder()
            .configure(config)
            .build_from_nfa(nfa.ok()?)
            .ok()?;
        let cache = dfa.create_cache();
        Some(Self(dfa, cache))
    }

    /// The offset at which a match ends, or starts if the DFA is reversed. The outer `None` means
    /// that the DFA gave up, and the inner that nothing matches.
    fn search(&mut self, input: &Input<'_>, steps: &mut Meter) -> Result<Option<Option<usize>>> {
        let Self(dfa, cache) = self;
        let before = cache.memory_usage();
        let found = match dfa.get_nfa().is_reverse() {
            true => dfa.try_search_rev(cache, input),
            false => dfa.try_search_fwd(cache, input),
        };
        steps.work(input.get_span().len() + cache.memory_usage().saturating_sub(before))?;
        if found.is_err() && cache.memory_usage() > CACHE_BYTES / 2 {
            cache.reset(dfa);
        }
        Ok(found.ok().map(|found| Some(found?.offset())))
    }
}

fn hir(node: &Node, has_empty_loop: &mut bool) -> Hir {
    let mut all = |parts: &[Node]| parts.iter().map(|part| hir(part, has_empty_loop)).collect();
    match node {
        Node::Char(character) => Hir::literal(character.to_string().into_bytes()),
        Node::Class(class) => Hir::class(Class::Unicode((**class).clone())),
        Node::Look(look) => Hir::look(*look),
        Node::BackReference { .. } => unreachable!("such a pattern gets no automaton"),
        Node::Group(_, body) => hir(body, has_empty_loop),
        Node::Sequence(parts) => Hir::concat(all(parts)),
        Node::Choice(branches) => Hir::alternation(all(branches)),
        Node::Repeat { max: Some(0), .. } => Hir::empty(),
        &Node::Repeat {
            ref body,
            min,
            max,
            is_greedy: greedy,
        } => {
            let sub = Box::new(hir(body, has_empty_loop));
            *has_empty_loop |= max.is_none() && sub.properties().minimum_len() == Some(0);
            Hir::repetition(Repetition {
                min,
                max,
                greedy,
                sub,
            })
        }
    }
}
