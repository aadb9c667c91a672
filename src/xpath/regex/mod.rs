//! `fn:matches` and `fn:replace`, within a request's limits.
//!
//! [`syntax`] parses XPath's dialect. The lazy DFA of regex-automata then finds matches, at a few
//! nanoseconds a byte ([`automaton`]). That library's other engines can take minutes and cannot be
//! stopped, so a [`backtracker`] that counts its steps does the rest: capture groups,
//! back-references, the first few texts that a pattern is run on, and searches on which the DFA gives
//! up.

mod automaton;
mod backtracker;
mod classes;
mod replacement;
mod syntax;
#[cfg(test)]
mod tests;

use std::hash::BuildHasher;
use std::ops::Range;

use automaton::Automaton;
use backtracker::{Backtracker, Program};
use hashbrown::HashTable;
use replacement::{Piece, pieces};
use syntax::Tree;

use crate::budget::{Budget, Meter};
use crate::error::{Error, Result};

/// Compiled patterns are forgotten once they take more than this, or a quarter of a query's memory.
const MOST_KEPT_BYTES: usize = 32 << 20;

/// Building a DFA costs as much as backtracking through this much text, and more for a large pattern.
const BYTES_BEFORE_AUTOMATON: usize = 1024;

/// A cache of the patterns that one request has used.
///
/// An error of the kind `Invalid` is the fault of a pattern, its flags or its replacement. Any other
/// error comes from a limit.
pub(crate) struct Regexes {
    known: HashTable<Entry>,
    hasher: foldhash::fast::RandomState,
    backtracker: Backtracker,
    most_kept_bytes: usize,
    kept_bytes: usize,
    budget: Budget,
    meter: Meter,
}

struct Entry {
    pattern: Box<str>,
    flags: Box<str>,
    regex: Result<Regex>,
}

struct Regex {
    tree: Tree,
    program: Program,
    matches_empty: bool,
    /// How many more bytes of text the pattern must be run on before its automaton is built. `None`
    /// once that has been attempted.
    patience: Option<usize>,
    automaton: Option<Box<Automaton>>,
    /// Holds the memory of the tree and the program.
    meter: Meter,
}

impl Regexes {
    pub fn new(budget: &Budget) -> Self {
        let affordable = budget.limits().query_memory.unwrap_or(usize::MAX) / 4;
        Self {
            known: HashTable::new(),
            hasher: Default::default(),
            backtracker: Backtracker::new(budget),
            most_kept_bytes: MOST_KEPT_BYTES.min(affordable),
            kept_bytes: 0,
            budget: budget.clone(),
            meter: budget.meter(),
        }
    }

    pub fn matches(&mut self, text: &str, pattern: &str, flags: &str) -> Result<bool> {
        self.with(pattern, flags, text, |regex, backtracker, meter| {
            if let Some(automaton) = regex.automaton_for(text)
                && let Some(found) = automaton.matches(text, meter)?
            {
                return Ok(found);
            }
            backtracker.search(&regex.program, text, 0, None)
        })
    }

    /// Replaces every match, or returns `None` if there is none. The growing result is checked
    /// against the memory limit of `made`.
    pub fn replace(
        &mut self,
        text: &str,
        [pattern, replacement, flags]: [&str; 3],
        made: &mut Meter,
    ) -> Result<Option<String>> {
        self.with(pattern, flags, text, |regex, backtracker, meter| {
            if regex.matches_empty {
                let cause = "matches the empty string, which REPLACE does not allow";
                return Err(invalid("pattern", pattern, cause));
            }
            let pieces = pieces(replacement, regex.tree.groups, flags.contains('q'));
            let mut has_groups = false;
            for piece in pieces.clone() {
                has_groups |= matches!(piece?, Piece::Group(1..));
            }
            let (mut replaced, mut copied, mut from) = (String::new(), 0, 0);
            while from <= text.len()
                && let Some(found) = regex.find(text, from, has_groups, backtracker, meter)?
            {
                let mut push = |part: &str| {
                    made.work(1 + part.len())?;
                    made.probe(2 * (replaced.len() + part.len()))?;
                    replaced += part;
                    Ok::<_, Error>(())
                };
                push(&text[copied..found.start])?;
                for piece in pieces.clone() {
                    push(match piece? {
                        Piece::Text(literal) => literal,
                        Piece::Group(0) => &text[found.clone()],
                        Piece::Group(number) => &text[backtracker.group(number)],
                    })?;
                }
                (copied, from) = (found.end, found.end);
                // `\b` can match an empty part of a text, though it does not match the empty text.
                if found.is_empty() {
                    from += text[from..].chars().next().map_or(1, char::len_utf8);
                }
            }
            Ok((from > 0).then(|| replaced + &text[copied..]))
        })
    }

    /// Runs `search` on the compiled pattern, which is about to read `text`.
    fn with<T>(
        &mut self,
        pattern: &str,
        flags: &str,
        text: &str,
        search: impl FnOnce(&mut Regex, &mut Backtracker, &mut Meter) -> Result<T>,
    ) -> Result<T> {
        let hash = |pattern: &str| self.hasher.hash_one(pattern);
        // Flags are mostly empty, and `memcmp` can take 100 ns on an empty string's dangling pointer.
        let is_wanted =
            |entry: &Entry| *entry.pattern == *pattern && entry.flags.bytes().eq(flags.bytes());
        let entry = match self.known.find_entry(hash(pattern), is_wanted) {
            Ok(known) => known.into_mut(),
            Err(absent) => {
                let known = absent.into_table();
                if self.kept_bytes > self.most_kept_bytes {
                    (*known, self.kept_bytes) = (HashTable::new(), 0);
                    self.meter.release();
                }
                let entry = Entry {
                    pattern: pattern.into(),
                    flags: flags.into(),
                    regex: Regex::new(pattern, flags, &mut self.backtracker, &self.budget),
                };
                let bytes = 2 * size_of::<Entry>() + pattern.len() + flags.len();
                self.meter.allocate(bytes)?;
                self.kept_bytes += bytes + entry.regex.as_ref().map_or(0, Regex::bytes);
                let rehash = |entry: &Entry| hash(&entry.pattern);
                known.insert_unique(hash(pattern), entry, rehash).into_mut()
            }
        };
        let regex = entry.regex.as_mut().map_err(|error| error.clone())?;
        let before = regex.bytes();
        regex.prepare_for(text, &self.budget)?;
        let outcome = search(regex, &mut self.backtracker, &mut self.meter);
        self.kept_bytes = self.kept_bytes + regex.bytes() - before;
        outcome
    }
}

impl Regex {
    fn new(
        pattern: &str,
        flags: &str,
        backtracker: &mut Backtracker,
        budget: &Budget,
    ) -> Result<Self> {
        let mut meter = budget.meter();
        let tree = syntax::parse(pattern, flags, &mut meter)?;
        let program = Program::new(&tree, &mut meter)?;
        Ok(Self {
            matches_empty: backtracker.search(&program, "", 0, None)?,
            patience: Some(BYTES_BEFORE_AUTOMATON + tree.size.ranges),
            automaton: None,
            tree,
            program,
            meter,
        })
    }

    fn bytes(&self) -> usize {
        self.meter.held() + self.automaton.as_ref().map_or(0, |it| it.bytes())
    }

    fn prepare_for(&mut self, text: &str, budget: &Budget) -> Result<()> {
        if let Some(patience) = self.patience {
            self.patience = patience.checked_sub(1 + text.len());
            if self.patience.is_none() {
                self.automaton = Automaton::new(&self.tree, budget)?.map(Box::new);
            }
        }
        Ok(())
    }

    /// The automaton, if there is one and it is right for `text`. With line anchors it may not be: in
    /// XPath no line starts after a final newline, but in the DFA one does.
    fn automaton_for(&mut self, text: &str) -> Option<&mut Automaton> {
        let differs = self.tree.has_line_anchors && text.ends_with('\n');
        self.automaton.as_deref_mut().filter(|_| !differs)
    }

    /// The first match from `start` on. If `needs_groups`, the backtracker holds its groups
    /// afterwards.
    fn find(
        &mut self,
        text: &str,
        start: usize,
        needs_groups: bool,
        backtracker: &mut Backtracker,
        meter: &mut Meter,
    ) -> Result<Option<Range<usize>>> {
        let found = match self.automaton_for(text) {
            Some(automaton) => automaton.find(text, start, meter)?,
            None => None,
        };
        let (start, end) = match found {
            Some(Some(found)) if needs_groups => (found.start, Some(found.end)),
            Some(found) => return Ok(found),
            None => (start, None),
        };
        let is_found = backtracker.search(&self.program, text, start, end)?;
        Ok(is_found.then(|| backtracker.group(0)))
    }
}

fn invalid(what: &str, text: &str, cause: &str) -> Error {
    const LONGEST: usize = 60;
    let shown = &text[..text.floor_char_boundary(LONGEST)];
    let cut = if shown.len() < text.len() { "…" } else { "" };
    Error::invalid(format!("the {what} `{shown}{cut}` {cause}"))
}
