//! `PATH` rules: each as it is written, and all together as a grammar.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::expression::{Name, Parser};
use super::tree::{NEGATED_RULE, never_ends};
use super::{Expr, Grammar, RuleId, Symbol, Token};
use crate::budget::Limits;
use crate::error::{Error, Position, Result};

/// The rules that a request can name. Cloning takes constant time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    /// All rules, including the hidden ones, which have lost their names but which other rules may
    /// still call.
    pub grammar: Arc<Grammar>,
    by_iri: Arc<FxHashMap<Arc<str>, RuleId>>,
    nullable: Arc<[bool]>,
    conjunctive: Arc<[bool]>,
    /// How many of the grammar's first rules are built in.
    built_in: usize,
}

/// A text with rules in it, and its file if it has one.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub text: &'a str,
    pub file: Option<&'a str>,
}

pub(super) struct WrittenRule<'a> {
    pub head: Name,
    written_head: &'a str,
    body: Expr<Name>,
    source: Source<'a>,
}

impl Rules {
    pub fn named(&self, iri: &str) -> Option<RuleId> {
        self.by_iri.get(iri).copied()
    }

    pub fn iris(&self) -> impl Iterator<Item = &Arc<str>> {
        self.by_iri.keys()
    }

    pub(super) fn is_built_in(&self, iri: &str) -> bool {
        self.named(iri).is_some_and(|rule| rule.0 < self.built_in)
    }

    /// A copy in which all these rules count as built in, and the names in `hidden` are removed.
    pub(super) fn as_built_in(&self, hidden: &[&str]) -> Self {
        let shown = (self.by_iri.iter()).filter(|(iri, _)| !hidden.contains(&&***iri));
        Self {
            by_iri: Arc::new(shown.map(|(iri, &rule)| (iri.clone(), rule)).collect()),
            built_in: self.grammar.rules.len(),
            ..self.clone()
        }
    }

    /// The predicates named by `rules` and by the rules that they call or test. The built-in rules
    /// are left out, as they name many predicates that an ontology may lack.
    pub fn predicates_of(&self, rules: impl IntoIterator<Item = RuleId>) -> Vec<&str> {
        let mut predicates = Vec::new();
        self.grammar.for_each_reached(rules, |rule, body| {
            body.for_each_leaf(&mut |symbol| match symbol {
                Symbol::Edge(iri) if rule.0 >= self.built_in => predicates.push(&**iri),
                _ => {}
            });
        });
        predicates
    }

    /// Whether `rule` may match the empty path.
    pub fn is_nullable(&self, rule: RuleId) -> bool {
        self.nullable[rule.0]
    }

    pub fn is_conjunctive(&self, rule: RuleId) -> bool {
        self.conjunctive[rule.0]
    }

    /// These rules together with the `written` ones. A written rule may call these rules, and hides
    /// an existing rule of the same name.
    pub(super) fn with(&self, written: &[WrittenRule<'_>], limits: &Limits) -> Result<Self> {
        if written.is_empty() {
            return Ok(self.clone());
        }
        let (mut grammar, mut by_iri) = (
            Grammar::clone(&self.grammar),
            FxHashMap::clone(&self.by_iri),
        );
        let (older, mut firsts) = (grammar.rules.len(), Vec::new());
        for rule in written {
            if by_iri
                .get(&*rule.head.text)
                .is_none_or(|known| known.0 < older)
            {
                by_iri.insert(
                    rule.head.text.as_str().into(),
                    grammar.add(rule.written_head, Expr::NO_PATH),
                );
                firsts.push(rule);
            }
        }
        for rule in written {
            if let Some(name) = rule
                .body
                .find_negated(&|name| by_iri.contains_key(&*name.text))
            {
                return Err(rule.place(Error::invalid(NEGATED_RULE), name));
            }
            let body = rule.body.substitute(&mut |name| {
                let call = by_iri.get(&*name.text).map(|&rule| Symbol::Call(rule));
                Ok(Expr::Leaf(call.unwrap_or_else(|| {
                    Symbol::Edge(name.text.as_str().into())
                })))
            })?;
            grammar.add_alternative(by_iri[&*rule.head.text], body);
        }
        grammar.check_strata(limits).map_err(|(rule, error)| {
            let rule = firsts.get(rule.0.wrapping_sub(older)).unwrap_or(&firsts[0]);
            rule.place(error, &rule.head)
        })?;
        let productive = grammar.productive().split_off(older);
        if let Some((rule, _)) = std::iter::zip(firsts, productive).find(|(_, derives)| !derives) {
            return Err(rule.place(Error::invalid(never_ends(rule.written_head)), &rule.head));
        }
        Ok(Self {
            nullable: grammar.nullable().into(),
            conjunctive: grammar.conjunctive().into(),
            grammar: Arc::new(grammar),
            by_iri: Arc::new(by_iri),
            built_in: self.built_in,
        })
    }
}

impl Source<'_> {
    pub fn blame(self, error: Error) -> Error {
        match self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }
}

impl<'a> WrittenRule<'a> {
    /// Reads one rule. The parser must be at the keyword `PATH` in `source`.
    pub fn read(parser: &mut Parser<'a>, source: Source<'a>) -> Result<Self> {
        parser.lexer.advance();
        if !matches!(parser.lexer.token, Token::Iri(_) | Token::Prefixed(..)) {
            return Err(parser
                .lexer
                .expected("the name of the rule, an IRI or a prefixed name"));
        }
        let written_head = parser.lexer.written();
        let head = parser.name()?;
        if !parser.lexer.eat(Token::Mark('=')) {
            return Err(parser
                .lexer
                .expected(&format!("`=` after `PATH {written_head}`")));
        }
        let body = parser.expression()?;
        let closed = parser.lexer.eat(Token::Mark('.'));
        let at_keyword = matches!(parser.lexer.token, Token::Word(word) if word != "a");
        if !closed && !at_keyword && parser.lexer.token != Token::End {
            return Err(parser
                .lexer
                .expected("an operator such as `/`, or the end of the rule"));
        }
        Ok(Self {
            head,
            written_head,
            body,
            source,
        })
    }

    fn place(&self, error: Error, name: &Name) -> Error {
        self.source
            .blame(error.at(Position::in_text(self.source.text, name.offset)))
    }
}
