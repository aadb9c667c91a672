//! The `.cnf` form of CFPQ_Data and POCR: a head and its body on each line, with no arrow, then
//! `Count:` and the start symbol.

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{Name, Parser};
use super::predicates::Predicates;
use super::production::{Production, skip_declarations};
use super::{Expr, Token};
use crate::error::Result;

const TRAILER: &str = "Count";

pub(super) fn has_trailer(text: &str) -> bool {
    let first_words = text
        .split(['\n', '\r'])
        .map(|line| line.split_whitespace().next());
    first_words
        .flatten()
        .any(|word| word.strip_suffix(':') == Some(TRAILER))
}

/// Returns the productions and the start symbol.
pub(super) fn read(parser: &mut Parser<'_>) -> Result<(Vec<Production>, Option<Name>)> {
    let mut productions = Vec::new();
    while skip_declarations(parser)? && !parser.lexer.eat(Token::Prefixed(TRAILER, "")) {
        let head = parser.name()?;
        let mut body = Vec::new();
        while !matches!(parser.lexer.token, Token::LineEnd | Token::End) {
            body.push(parser.factor()?);
        }
        let body = Expr::Sequence(body);
        productions.push(Production { head, body });
    }
    if !skip_declarations(parser)? {
        return Err(parser.lexer.expected("the start symbol after `Count:`"));
    }
    let start = parser.name()?;
    if skip_declarations(parser)? {
        return Err(parser.lexer.expected("nothing after the start symbol"));
    }
    Ok((productions, Some(start)))
}

/// Adds the `_i` that some of FLPQ_Data's files leave out. There a terminal is indexed if the graph
/// has it only with numbers, and a nonterminal if each of its productions holds an indexed symbol.
pub(super) fn spell_out_indexes(
    productions: &mut [Production],
    start: &str,
    predicates: &Predicates<'_>,
) -> Result<()> {
    let mut unindexed_bodies: FxHashMap<&str, usize> = FxHashMap::default();
    let mut uses: FxHashMap<&str, (&Name, Vec<usize>)> = FxHashMap::default();
    for (at, production) in productions.iter().enumerate() {
        *unindexed_bodies.entry(&production.head.text).or_default() += 1;
        production.body.for_each_leaf(&mut |name| {
            uses.entry(&name.text)
                .or_insert((name, Vec::new()))
                .1
                .push(at)
        });
    }
    let terminals = uses
        .values()
        .filter(|(name, _)| !unindexed_bodies.contains_key(name.text.as_str()));
    let bare = terminals.filter(|(name, _)| predicates.has_only_numbered(name));
    let mut pending: Vec<_> = bare.map(|(name, _)| name.text.as_str()).collect();
    let (mut indexed, mut indexed_bodies) = (FxHashSet::default(), FxHashSet::default());
    while let Some(name) = pending.pop() {
        indexed.insert(name.to_owned());
        let holders = uses.get(name).into_iter().flat_map(|(_, holders)| holders);
        for &at in holders.filter(|&&at| indexed_bodies.insert(at)) {
            let head = productions[at].head.text.as_str();
            let left = unindexed_bodies.entry(head).or_default();
            *left -= 1;
            pending.extend((*left == 0 && head != start).then_some(head));
        }
    }
    let spelt_out = |name: &Name| {
        let ending = if indexed.contains(&name.text) {
            "_i"
        } else {
            ""
        };
        Name {
            text: name.text.clone() + ending,
            ..*name
        }
    };
    for production in productions {
        production.head = spelt_out(&production.head);
        production.body = production
            .body
            .substitute(&mut |name| Ok(Expr::Leaf(spelt_out(name))))?;
    }
    Ok(())
}
