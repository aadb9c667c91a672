//! Resolves the names of grammar text against a graph: nonterminals, bare names of predicates, and
//! the endings `_r` (reversed) and `_i` (indexed).

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::deriving::deriving;
use super::expression::{Name, Spelling, too_many_symbols};
use super::implicit::spell_out_indexes;
use super::indexed::{Expander, Meaning};
use super::predicates::{Candidates, Endings, Predicates};
use super::production::{Production, substitute};
use super::text::Notation;
use super::tree::{NEGATED_RULE, never_ends};
use super::{Expr, Grammar, RuleId, Rules, SavedRules, Symbol, WrittenGrammar, svf};
use crate::budget::Budget;
use crate::error::{Error, Position, Result};

const MOST_WARNINGS: usize = 10;

/// A grammar over the predicates of one graph.
#[derive(Debug)]
pub(crate) struct BoundGrammar {
    pub grammar: Grammar,
    pub start: RuleId,
    pub warnings: Vec<String>,
}

impl WrittenGrammar<'_> {
    /// Resolves every name against `predicates` and the `saved` rules. `start` overrides the text's start symbol.
    pub fn bind(
        &mut self,
        start: Option<&str>,
        predicates: &[Arc<str>],
        saved: &Rules,
        budget: &Budget,
    ) -> Result<BoundGrammar> {
        let unhidden = predicates.iter().filter(|iri| saved.named(iri).is_none());
        let (built_in, own): (Vec<_>, Vec<_>) = saved
            .iris()
            .cloned()
            .partition(|iri| saved.is_built_in(iri));
        let terminals = Vec::from_iter(unhidden.cloned().chain(own));
        let predicates = Predicates::new(&terminals, &built_in);
        let starts = self.start_symbols(start);
        let mut warnings = Vec::from_iter(self.start_warning().filter(|_| start.is_none()));
        warnings.extend(self.settle_eps(&predicates)?);
        if self.notation == Notation::Svf {
            svf::copy_for_derived_edges(&mut self.productions, budget)?;
            svf::reverse_bars(&mut self.productions, &predicates)?;
        }
        if matches!(self.notation, Notation::NormalForm | Notation::Svf) {
            self.add_edges_of_heads(&predicates);
        }
        if self.notation != Notation::Ours {
            let starts = Vec::from_iter(starts.iter().map(String::as_str));
            let passes = matches!(self.notation, Notation::NormalForm | Notation::Boxes);
            spell_out_indexes(&mut self.productions, &starts, passes, &predicates)?;
        }
        let mut binder = Binder::new(self, &predicates, saved);
        let starts = starts.iter().map(|name| binder.head_named(name));
        let starts = starts.collect::<Result<Vec<_>>>()?;
        binder.check_heads_derive(&starts)?;
        binder.find_indexes();
        let mut grammar = binder.declare_rules(budget)?;
        let meanings = binder.meanings(budget)?;
        let mut expander = Expander::new(&meanings, binder.indexes.len(), budget);
        for production in &self.productions {
            let body = production
                .body
                .substitute(&mut |name| Ok(Expr::Leaf(binder.names[name.text.as_str()].0)))?;
            expander.add_production(
                &mut grammar,
                &binder.call(binder.heads[production.head.text.as_str()].0, false),
                &body,
            )?;
        }
        if let Err((rule, error)) = grammar.check_strata(budget.limits()) {
            let head = binder.heads.get(&*grammar.rules[rule.0].name);
            let offset = head.map_or(0, |(_, head)| head.offset);
            return Err(error.at(Position::in_text(self.text, offset)));
        }
        let calls = Vec::from_iter(starts.into_iter().map(
            |start| match binder.call(start, false) {
                Meaning::Fixed(call) => call,
                indexed => indexed.under_any_index(binder.indexes.len()),
            },
        ));
        let start = match calls[..] {
            [Expr::Leaf(Symbol::Call(rule))] => rule,
            [_] => grammar.add("(any index)", Expr::Choice(calls)),
            _ => grammar.add("(any start)", Expr::Choice(calls)),
        };
        warnings.append(&mut binder.warnings);
        Ok(BoundGrammar {
            grammar,
            start,
            warnings,
        })
    }

    /// The start symbols: the one that was `asked` for, or else those that the text names, or else
    /// the first head.
    fn start_symbols(&self, asked: Option<&str>) -> Vec<String> {
        match asked {
            Some(name) => vec![
                self.prefixes
                    .resolve(name)
                    .unwrap_or_else(|_| name.to_owned()),
            ],
            None if self.starts.is_empty() => vec![self.productions[0].head.text.clone()],
            None => self.starts.iter().map(|name| name.text.clone()).collect(),
        }
    }

    /// Warns if the first head is the start although another head is `S`, since other solvers start
    /// at `S` wherever it stands.
    fn start_warning(&self) -> Option<String> {
        let first = &self.productions[0].head.text;
        let has_s = self
            .productions
            .iter()
            .any(|production| production.head.text == "S");
        (self.starts.is_empty() && has_s && first != "S").then(|| {
            format!("the start symbol is `{first}`, the first head; to start at `S`, give `--start S` or the field `start`")
        })
    }

    /// Whether the grammar may name a built-in rule, in full or by its local name.
    pub fn may_name_built_in(&self) -> bool {
        let mut found = false;
        for Production { body, .. } in &self.productions {
            body.for_each_leaf(&mut |name| {
                found |= SavedRules::may_be_built_in(name.text.trim_end_matches("_r"))
            });
        }
        found
    }

    /// Makes `eps` a label if the graph has such a label, and else the empty word. In our own
    /// notation `eps` is usually the empty word, so taking it as a label returns a warning.
    fn settle_eps(&mut self, predicates: &Predicates<'_>) -> Result<Option<String>> {
        let (is_label, mut occurs) = (!predicates.named("eps", Spelling::Bare).is_empty(), false);
        substitute(&mut self.productions, |name| {
            occurs |= name.spelling == Spelling::Eps;
            match name.spelling {
                Spelling::Eps if is_label => Expr::Leaf(Name {
                    spelling: Spelling::Bare,
                    ..name.clone()
                }),
                Spelling::Eps => Expr::EMPTY_PATH,
                _ => Expr::Leaf(name.clone()),
            }
        })?;
        let warning = "`eps` is taken as the graph's label; write \"eps\" for that, and `epsilon` for the empty word";
        Ok((occurs && is_label && self.notation == Notation::Ours).then(|| warning.into()))
    }

    /// Lets each nonterminal also match the edges that have its name as their label. POCR, Graspan
    /// and SVF take such an edge as a fact that is already derived.
    fn add_edges_of_heads(&mut self, predicates: &Predicates<'_>) {
        let mut seen = FxHashSet::default();
        let heads = self.productions.iter().map(|production| &production.head);
        let heads = heads.filter(|head| head.spelling == Spelling::Bare && seen.insert(&head.text));
        let facts = Vec::from_iter(heads.filter_map(|head| {
            let body = Expr::Leaf(predicates.edge(head)?);
            Some(Production {
                head: head.clone(),
                body,
            })
        }));
        self.productions.extend(facts);
    }
}

/// Names, each with its position in order of appearance and its first occurrence.
type Names<'a> = FxHashMap<&'a str, (usize, &'a Name)>;

struct Binder<'a, 'g> {
    written: &'a WrittenGrammar<'a>,
    predicates: &'a Predicates<'g>,
    saved: &'a Rules,
    heads: Names<'a>,
    /// The names in bodies.
    names: Names<'a>,
    /// Whether any terminal is indexed. If none is, a head may end in `_i` like any other name.
    uses_indexes: bool,
    /// The numbers of the labels that the indexed terminals fit, in order.
    indexes: Vec<u64>,
    /// For each head, its rule and whether it is indexed. An indexed head has consecutive rules,
    /// one for each index, and this is the first.
    rules: Vec<(RuleId, bool)>,
    warnings: Vec<String>,
}

impl<'a, 'g> Binder<'a, 'g> {
    fn new(
        written: &'a WrittenGrammar<'a>,
        predicates: &'a Predicates<'g>,
        saved: &'a Rules,
    ) -> Self {
        let (mut heads, mut names) = (Names::default(), Names::default());
        let note = |names: &mut Names<'a>, name: &'a Name| {
            let next = names.len();
            names.entry(&name.text).or_insert((next, name));
        };
        for production in &written.productions {
            note(&mut heads, &production.head);
            production
                .body
                .for_each_leaf(&mut |name| note(&mut names, name));
        }
        Self {
            written,
            predicates,
            saved,
            heads,
            names,
            uses_indexes: false,
            indexes: Vec::new(),
            rules: Vec::new(),
            warnings: Vec::new(),
        }
    }

    fn head_named(&self, name: &str) -> Result<usize> {
        self.heads.get(name).map(|&(head, _)| head).ok_or_else(|| {
            let heads: Vec<_> = in_order(&self.heads)
                .iter()
                .take(10)
                .map(|head| head.text.as_str())
                .collect();
            Error::invalid(format!(
                "the start symbol `{name}` heads no rule; the heads are {}",
                heads.join(", ")
            ))
        })
    }

    /// Fails if no start symbol derives a word, or if a rule stands under `!`. Any other head that
    /// derives nothing only gets a warning.
    fn check_heads_derive(&mut self, starts: &[usize]) -> Result<()> {
        let mut alternatives = vec![Vec::new(); self.heads.len()];
        for production in &self.written.productions {
            if let Some(name) = production
                .body
                .find_negated(&|name| self.head_of(name).is_some() || self.is_saved(name))
            {
                return Err(self.written.error_at(name, NEGATED_RULE.to_owned()));
            }
            let callees = production
                .body
                .substitute(&mut |name| Ok(Expr::Leaf(self.head_of(name))))?;
            alternatives[self.heads[production.head.text.as_str()].0].push(callees);
        }
        let bodies: Vec<_> = alternatives.into_iter().map(Expr::Choice).collect();
        let derives = deriving(
            &Vec::from_iter(&bodies),
            false,
            |callee| Some((*callee)?.0),
            |_| true,
        );
        let heads = in_order(&self.heads);
        if !starts.iter().any(|&start| derives[start]) {
            let start = heads[starts[0]];
            return Err(self.written.error_at(start, never_ends(&start.text)));
        }
        let dead = std::iter::zip(heads, derives).filter(|(_, derives)| !derives);
        self.warnings.extend(
            dead.take(MOST_WARNINGS)
                .map(|(head, _)| never_ends(&head.text)),
        );
        Ok(())
    }

    /// The head that `name` calls, and whether in reverse.
    fn head_of(&self, name: &Name) -> Option<(usize, bool)> {
        let head = |text: &str| Some(self.heads.get(text)?.0);
        head(&name.text).map(|head| (head, false)).or_else(|| {
            let forward = match Endings::of(&name.text) {
                Some(Endings {
                    stem,
                    index: "i",
                    reversed: true,
                }) => format!("{stem}_i"),
                _ => name.text.strip_suffix("_r")?.to_owned(),
            };
            Some((head(&forward).filter(|_| !self.is_exact(name))?, true))
        })
    }

    /// Whether `name` calls a saved rule, in either direction and under any index.
    fn is_saved(&self, name: &Name) -> bool {
        let stem = name
            .text
            .strip_suffix("_r")
            .filter(|_| !self.is_exact(name));
        let plain = self
            .predicates
            .named(stem.unwrap_or(&name.text), name.spelling);
        let family = self
            .index_endings(name)
            .map(|it| self.predicates.numbered(it.stem, name.spelling));
        let mut iris = plain
            .iter()
            .copied()
            .chain(family.into_iter().flatten().map(|label| label.iri));
        iris.any(|iri| self.saved.named(iri).is_some())
    }

    /// Whether `name` is a full IRI or names a predicate as it stands, so that an ending `_r` or
    /// `_i` has no special meaning.
    fn is_exact(&self, name: &Name) -> bool {
        name.spelling == Spelling::Iri
            || !self.predicates.named(&name.text, name.spelling).is_empty()
    }

    fn index_endings(&self, name: &'a Name) -> Option<Endings<'a>> {
        let endings = Endings::of(&name.text).filter(|endings| endings.index == "i")?;
        let plain = !self
            .predicates
            .named(&format!("{}_i", endings.stem), name.spelling)
            .is_empty();
        (!plain && !self.is_exact(name)).then_some(endings)
    }

    fn find_indexes(&mut self) {
        let mut indexes = BTreeSet::new();
        for &(_, name) in self.names.values() {
            if let Some(endings) = self
                .index_endings(name)
                .filter(|_| self.head_of(name).is_none())
            {
                self.uses_indexes = true;
                indexes.extend(
                    self.predicates
                        .numbered(endings.stem, name.spelling)
                        .iter()
                        .map(|label| label.index),
                );
            }
        }
        self.indexes = Vec::from_iter(indexes);
    }

    fn declare_rules(&mut self, budget: &Budget) -> Result<Grammar> {
        let mut grammar = Grammar::clone(&self.saved.grammar);
        for head in in_order(&self.heads) {
            let indexed = self.uses_indexes && self.index_endings(head).is_some();
            self.rules.push((RuleId(grammar.rules.len()), indexed));
            let name: Arc<str> = head.text.as_str().into();
            for _ in 0..if indexed { self.indexes.len() } else { 1 } {
                grammar.add(name.clone(), Expr::NO_PATH);
            }
            if grammar.rules.len() > budget.limits().grammar_symbols {
                return Err(too_many_symbols(budget.limits()));
            }
        }
        Ok(grammar)
    }

    /// What each name in the bodies stands for, in order of first appearance.
    fn meanings(&mut self, budget: &Budget) -> Result<Vec<Meaning>> {
        let mut meter = budget.meter();
        let mut meanings = Vec::new();
        for name in in_order(&self.names) {
            meanings.push(match (self.head_of(name), self.index_endings(name)) {
                (Some((head, reversed)), _) => self.call(head, reversed),
                (None, Some(endings)) => {
                    meter.work(self.indexes.len())?;
                    meter.allocate(self.indexes.len() * size_of::<Expr>())?;
                    Meaning::Edges(self.indexed_edges(name, &endings)?)
                }
                (None, None) => Meaning::Fixed(self.edge(name)?),
            });
        }
        Ok(meanings)
    }

    fn call(&self, head: usize, reversed: bool) -> Meaning {
        match self.rules[head] {
            (first, true) => Meaning::Calls { first, reversed },
            (rule, false) => Meaning::Fixed(Expr::Leaf(Symbol::Call(rule)).inverse_if(reversed)),
        }
    }

    fn edge(&mut self, name: &Name) -> Result<Expr> {
        let reversed_stem = name
            .text
            .strip_suffix("_r")
            .filter(|_| !self.is_exact(name));
        let text = reversed_stem.unwrap_or(&name.text);
        let candidates = self.predicates.named(text, name.spelling);
        if candidates.is_empty() {
            self.warn_of_no_predicate(text, text, name.spelling);
        }
        Ok(self
            .only(name, candidates)?
            .inverse_if(reversed_stem.is_some()))
    }

    /// The edge that `name` matches for each index. For a reversed name, a stored label such as
    /// `call_7_r` is preferred to walking `call_7` backwards.
    fn indexed_edges(&mut self, name: &Name, endings: &Endings<'_>) -> Result<Vec<Expr>> {
        let family = self.predicates.numbered(endings.stem, name.spelling);
        if family.is_empty() {
            self.warn_of_no_predicate(&format!("{}_i", endings.stem), endings.stem, name.spelling);
        }
        self.warn_of_unnumbered(endings.stem, name.spelling);
        let mut labels = vec![[Candidates::new(), Candidates::new()]; self.indexes.len()];
        for label in family {
            let at = self.indexes.partition_point(|&index| index < label.index);
            labels[at][usize::from(label.reversed)].push(label.iri);
        }
        let edge = |[forward, stored_reverse]: &[Candidates<'_>; 2]| {
            if endings.reversed && !stored_reverse.is_empty() {
                self.only(name, stored_reverse)
            } else {
                Ok(self.only(name, forward)?.inverse_if(endings.reversed))
            }
        };
        labels.iter().map(edge).collect()
    }

    fn only(&self, name: &Name, candidates: &[&Arc<str>]) -> Result<Expr> {
        match candidates {
            [] => Ok(Expr::Leaf(Symbol::Missing)),
            [iri] => Ok(Expr::Leaf(match self.saved.named(iri) {
                Some(rule) => Symbol::Call(rule),
                None => Symbol::Edge(Arc::clone(iri)),
            })),
            _ => {
                let mut listed: Vec<_> = candidates
                    .iter()
                    .take(10)
                    .map(|iri| format!("<{iri}>"))
                    .collect();
                listed.sort();
                let (text, listed) = (&name.text, listed.join(", "));
                let message = format!(
                    "`{text}` fits several predicates: {listed}; write the one you mean in full or with a prefix"
                );
                Err(self.written.error_at(name, message))
            }
        }
    }

    fn warn_of_no_predicate(&mut self, shown: &str, sought: &str, spelling: Spelling) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warn(self.predicates.missing(shown, sought, spelling));
        }
    }

    /// Warns of labels that an indexed symbol skips, as `load_i` skips `load_next`, unless another
    /// symbol of the grammar matches them.
    fn warn_of_unnumbered(&mut self, stem: &str, spelling: Spelling) {
        let is_named = |label: &str| {
            let stems = Endings::of(label)
                .filter(|it| it.index.parse::<u64>().is_ok())
                .map(|it| it.stem);
            let indexed = stems
                .into_iter()
                .flat_map(|stem| ["_i", "_r_i", "_i_r"].map(|it| [stem, it].concat()));
            let mut spellings = indexed.chain([label.into(), format!("{label}_r")]);
            spellings.any(|it| self.names.contains_key(&*it))
        };
        let mut passed = self
            .predicates
            .unnumbered(stem, spelling)
            .filter(|it| !is_named(it));
        if let Some(first) = passed.next() {
            let others = match passed.count() {
                0 => String::new(),
                count => format!(" and {count} more"),
            };
            self.warn(format!(
                "`{stem}_i` matches only labels with a number, and passes over `{first}`{others}"
            ));
        }
    }

    fn warn(&mut self, warning: String) {
        if self.warnings.len() < MOST_WARNINGS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}

fn in_order<'a>(names: &Names<'a>) -> Vec<&'a Name> {
    let mut ordered: Vec<_> = names.values().copied().collect();
    ordered.sort_unstable_by_key(|&(position, _)| position);
    ordered.into_iter().map(|(_, name)| name).collect()
}
