//! Restores the indexes (`_i`) that other solvers' grammars leave unwritten.
//!
//! In a normal form `call_i S ret_i` is cut in two, and the nonterminal for its second half has to
//! pass the index on. Some of FLPQ_Data's files also write `load` for `load_i`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Expr;
use super::expression::Name;
use super::predicates::{Endings, Predicates};
use super::production::Production;
use crate::error::Result;

/// The productions, looked up by the names in their heads and bodies.
struct Uses<'a> {
    productions: &'a [Production],
    /// For each head, the positions of its productions.
    heads: FxHashMap<&'a str, Vec<usize>>,
    /// For each name in a body, its first occurrence and the positions of the productions that use
    /// it. A production is listed once for each use.
    bodies: FxHashMap<&'a str, (&'a Name, Vec<usize>)>,
}

/// Adds `_i` to the terminals that the graph has only in numbered form. If `passes` is set, also
/// adds it to the nonterminals that leave an index unmatched, and so pass it on. A start symbol
/// never passes an index.
pub(super) fn spell_out_indexes(
    productions: &mut [Production],
    starts: &[&str],
    passes: bool,
    predicates: &Predicates<'_>,
) -> Result<()> {
    let uses = Uses::of(productions);
    let terminals = uses
        .bodies
        .iter()
        .filter(|(text, _)| !uses.heads.contains_key(*text));
    let bare = terminals.filter(|(_, (name, _))| predicates.has_only_numbered(name));
    let mut unwritten: FxHashSet<&str> = bare.map(|(&text, _)| text).collect();
    if passes {
        let is_written = |(text, (name, _)): &(&&str, &(&Name, _))| {
            Endings::of(text).is_some_and(|it| it.index == "i")
                && predicates.named(text, name.spelling).is_empty()
        };
        let written = uses.bodies.iter().filter(is_written).map(|(&text, _)| text);
        let indexed = written.chain(unwritten.iter().copied()).collect();
        unwritten.extend(uses.passing(&indexed, starts));
    }
    let spelled = |text: &str| {
        let is_taken =
            |text: &String| uses.heads.contains_key(&**text) || uses.bodies.contains_key(&**text);
        let is_head = uses.heads.contains_key(text);
        let mut names = (0..).map(|primes| format!("{text}{}_i", "'".repeat(primes)));
        (
            text.to_owned(),
            names
                .find(|name| !is_head || !is_taken(name))
                .unwrap_or_default(),
        )
    };
    let new_names: FxHashMap<String, String> = unwritten.into_iter().map(spelled).collect();
    let renamed = |name: &Name| Name {
        text: new_names.get(&name.text).unwrap_or(&name.text).clone(),
        ..*name
    };
    for production in productions.iter_mut().filter(|_| !new_names.is_empty()) {
        production.head = renamed(&production.head);
        production.body =
            (production.body).substitute(&mut |name| Ok(Expr::Leaf(renamed(name))))?;
    }
    Ok(())
}

impl<'a> Uses<'a> {
    fn of(productions: &'a [Production]) -> Self {
        let (mut heads, mut bodies) = (FxHashMap::<_, Vec<_>>::default(), FxHashMap::default());
        for (at, Production { head, body }) in productions.iter().enumerate() {
            heads.entry(head.text.as_str()).or_default().push(at);
            body.for_each_leaf(&mut |name| {
                bodies
                    .entry(name.text.as_str())
                    .or_insert((name, Vec::new()))
                    .1
                    .push(at)
            });
        }
        Self {
            productions,
            heads,
            bodies,
        }
    }

    fn head(&self, production: usize) -> &'a str {
        &self.productions[production].head.text
    }

    fn holders(&self, name: &str) -> impl Iterator<Item = usize> {
        self.bodies
            .get(name)
            .into_iter()
            .flat_map(|(_, holders)| holders)
            .copied()
    }

    /// For each production, how many times its body uses any of `names`.
    fn count(&self, names: impl IntoIterator<Item = &'a str>) -> Vec<usize> {
        let mut counts = vec![0; self.productions.len()];
        names
            .into_iter()
            .flat_map(|name| self.holders(name))
            .for_each(|at| counts[at] += 1);
        counts
    }

    /// The heads, not yet `indexed`, that pass an index on: each of their productions has exactly
    /// one indexed symbol. Two indexed symbols in a production match each other instead.
    ///
    /// Whether a nonterminal is indexed depends on its own productions. So each head is judged by
    /// its first production whose nonterminals are all judged, and is checked against its other
    /// productions afterwards.
    fn passing(&self, indexed: &FxHashSet<&'a str>, starts: &[&str]) -> FxHashSet<&'a str> {
        let candidates = self.candidates(indexed, starts);
        let mut unmatched = self.count(indexed.iter().copied());
        let mut unjudged = self.count(candidates.iter().copied());
        let mut ready = Vec::from_iter((0..unjudged.len()).filter(|&at| unjudged[at] == 0));
        let (mut judged, mut passing) = (FxHashSet::default(), FxHashSet::default());
        while let Some(at) = ready.pop() {
            let (head, passes) = (self.head(at), unmatched[at] == 1);
            if candidates.contains(head) && judged.insert(head) {
                passing.extend(passes.then_some(head));
                for holder in self.holders(head) {
                    unmatched[holder] += usize::from(passes);
                    unjudged[holder] -= 1;
                    ready.extend((unjudged[holder] == 0).then_some(holder));
                }
            }
        }
        let mut wrong = Vec::from_iter((0..unmatched.len()).filter(|&at| unmatched[at] != 1));
        while let Some(at) = wrong.pop() {
            if unmatched[at] != 1 && passing.remove(self.head(at)) {
                self.holders(self.head(at))
                    .for_each(|holder| unmatched[holder] -= 1);
                wrong.extend(self.holders(self.head(at)));
            }
        }
        passing
    }

    /// The heads that may pass an index on: each of their productions reaches an indexed symbol.
    /// Start symbols and the names in `indexed` are left out.
    fn candidates(&self, indexed: &FxHashSet<&'a str>, starts: &[&str]) -> FxHashSet<&'a str> {
        let mut lacking: FxHashMap<_, _> = self
            .heads
            .iter()
            .map(|(&head, all)| (head, all.len()))
            .collect();
        let (mut pending, mut reached) = (
            Vec::from_iter(indexed.iter().copied()),
            FxHashSet::default(),
        );
        let mut candidates = FxHashSet::default();
        while let Some(name) = pending.pop() {
            for head in self
                .holders(name)
                .filter(|&at| reached.insert(at))
                .map(|at| self.head(at))
            {
                let left = lacking.entry(head).or_default();
                *left -= 1;
                if *left == 0 && !starts.contains(&head) && !indexed.contains(head) {
                    candidates.insert(head);
                    pending.push(head);
                }
            }
        }
        candidates
    }
}
