//! The grammars of SVF: the sections `Start:`, `Terminal:` and `Productions:`, and rules that end in `;`.
//!
//! SVF adds to its graph the reverse `xbar` of each edge `x`. Its rules may also derive edges, so that
//! `gep_1 -> ...` adds to what `gep_i` matches.

use rustc_hash::FxHashSet;

use super::expression::{Name, Parser};
use super::predicates::Predicates;
use super::production::{Production, substitute};
use super::{Expr, Token};
use crate::budget::Budget;
use crate::error::Result;

pub(super) fn has_sections(text: &str) -> bool {
    (text.split(['\n', '\r'])).any(|line| line.trim_start().starts_with("Productions:"))
}

/// Returns the productions and the start symbols.
pub(super) fn read(parser: &mut Parser<'_>) -> Result<(Vec<Production>, Vec<Name>)> {
    let (mut productions, mut starts, mut section) = (Vec::new(), Vec::new(), "Start");
    loop {
        match parser.lexer.token {
            Token::End => return Ok((productions, starts)),
            Token::LineEnd | Token::Mark(';') => parser.lexer.advance(),
            Token::Prefixed(next @ ("Start" | "Terminal" | "Productions"), "") => {
                section = next;
                parser.lexer.advance();
            }
            _ if section == "Productions" => {
                let head = parser.head()?;
                let body = parser.expression_over_lines()?;
                if !matches!(parser.lexer.token, Token::Mark(';') | Token::End) {
                    return Err(parser.lexer.expected("`;` at the end of the rule"));
                }
                productions.push(Production { head, body });
            }
            _ => starts.extend(Some(parser.name()?).filter(|_| section == "Start")),
        }
    }
}

/// For each numbered head such as `gep_1`, copies the productions that use `gep_i`, with every `_i`
/// replaced by `_1`.
pub(super) fn copy_for_derived_edges(
    productions: &mut Vec<Production>,
    budget: &Budget,
) -> Result<()> {
    let heads = productions
        .iter()
        .filter_map(|it| it.head.text.rsplit_once('_'));
    let numbered = heads.filter(|(_, index)| index.parse::<u64>().is_ok());
    let mut numbered = Vec::from_iter(numbered.map(|(stem, index)| (index, format!("{stem}_i"))));
    numbered.sort();
    let (mut copies, mut meter) = (Vec::new(), budget.meter());
    for same in numbered.chunk_by(|one, other| one.0 == other.0) {
        let with_index = |name: &Name| match name.text.strip_suffix("_i") {
            Some(stem) => Name {
                text: format!("{stem}_{}", same[0].0),
                ..*name
            },
            None => name.clone(),
        };
        for Production { head, body } in &*productions {
            let (mut is_affected, mut symbols) = (false, 0);
            body.for_each_leaf(&mut |name| {
                is_affected |= same.binary_search_by(|it| it.1.cmp(&name.text)).is_ok();
                symbols += 1;
            });
            meter.work(symbols)?;
            if is_affected {
                meter.allocate(symbols * size_of::<Expr<Name>>())?;
                let body = body.substitute(&mut |name| Ok(Expr::Leaf(with_index(name))))?;
                copies.push(Production {
                    head: with_index(head),
                    body,
                });
            }
        }
    }
    productions.append(&mut copies);
    Ok(())
}

/// Reads each terminal `xbar` that the graph lacks as the reverse of its `x`.
pub(super) fn reverse_bars(
    productions: &mut Vec<Production>,
    predicates: &Predicates<'_>,
) -> Result<()> {
    let reversed = |name: &Name| {
        let (stem, index) = name
            .text
            .rsplit_once("bar")
            .filter(|it| it.1.is_empty() || it.1.starts_with('_'))?;
        if index == "_i" {
            let lacks_bars = predicates
                .numbered(&format!("{stem}bar"), name.spelling)
                .is_empty();
            let text = format!("{stem}_r_i");
            return lacks_bars.then_some(Expr::Leaf(Name { text, ..*name }));
        }
        let forward = Name {
            text: [stem, index].concat(),
            ..*name
        };
        let edge = predicates
            .edge(&forward)
            .filter(|_| predicates.edge(name).is_none())?;
        Some(Expr::Leaf(edge).inverse())
    };
    let heads = FxHashSet::from_iter(productions.iter().map(|it| it.head.text.clone()));
    substitute(productions, |name| {
        let terminal = Some(name).filter(|name| !heads.contains(&name.text));
        terminal
            .and_then(reversed)
            .unwrap_or_else(|| Expr::Leaf(name.clone()))
    })?;
    let edges = productions.iter().filter_map(|Production { head, .. }| {
        let body = reversed(head).filter(|it| matches!(it, Expr::Inverse(_)))?;
        Some(Production {
            head: head.clone(),
            body,
        })
    });
    productions.extend(Vec::from_iter(edges));
    Ok(())
}
