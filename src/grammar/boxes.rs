//! Reads a recursive state machine given by its boxes (one automaton for each nonterminal), as in
//! FLPQ_Data's `.rsm` files. Each state becomes a nonterminal.
//!
//! ```text
//! [box S]
//! start: 0
//! final: 2
//! 0 --a--> 1
//! ```

use rustc_hash::FxHashSet;

use super::Expr;
use super::expression::{Name, Parser, Spelling, too_many_symbols};
use super::production::Production;
use crate::error::{Error, Position, Result};

pub(super) fn has_boxes(text: &str) -> bool {
    text.split(['\n', '\r'])
        .any(|line| box_name(line.trim()).is_some())
}

/// Returns the productions, and the start symbol if the text names one. Of `parser` it uses only
/// the limits and the meter.
pub(super) fn read(text: &str, parser: &mut Parser<'_>) -> Result<(Vec<Production>, Vec<Name>)> {
    let offset = |part: &str| part.as_ptr().addr() - text.as_ptr().addr();
    let name = |part: &str| Name {
        text: part.into(),
        spelling: Spelling::Bare,
        offset: offset(part),
    };
    let refusal = |part: &str, message: String| {
        Error::invalid(message).at(Position::in_text(text, offset(part)))
    };
    // The nonterminal of a state. Its name cannot clash, since no label is spelt like this.
    let state = |owner: &str, state: &str| Name {
        text: format!("{owner} at {state}"),
        ..name(state)
    };
    let (mut productions, mut starts) = (Vec::new(), Vec::new());
    let (mut boxes, mut started, mut targets) = (Vec::new(), FxHashSet::default(), Vec::new());
    let lines = text
        .split(['\n', '\r'])
        .map(|line| line.trim_matches(|it: char| it.is_whitespace() || it == '\u{feff}'));
    for line in lines.filter(|line| !line.is_empty() && !line.starts_with('#')) {
        // Charge for the line in advance: each state on it gets a production, and a name that
        // contains the name of its box.
        let names = 3 * (1 + line.matches([',', ' ']).count());
        let owner = boxes.last().map_or(0, |owner: &&str| owner.len());
        parser.spend(names * (size_of::<Name>() + owner) + 2 * line.len())?;
        let mut add = |head, body| {
            productions.push(Production {
                head,
                body: Expr::Sequence(body),
            })
        };
        let value_of = |key| {
            line.strip_prefix(key)
                .map(str::trim)
                .filter(|value| !value.is_empty())
        };
        match (boxes.last().copied(), value_of("start:")) {
            _ if let Some(next) = box_name(line) => boxes.push(next),
            (None, Some(start)) => starts = vec![name(start)],
            (None, None) => {
                return Err(refusal(
                    line,
                    "expected `start: NAME` or `[box NAME]`".into(),
                ));
            }
            (Some(owner), Some(_)) if !started.insert(owner) => {
                return Err(refusal(
                    line,
                    format!("the box `{owner}` has a start state already"),
                ));
            }
            (Some(owner), Some(start)) => {
                add(name(owner), vec![Expr::Leaf(state(owner, start))]);
                targets.push(state(owner, start));
            }
            (Some(owner), None) if let Some(states) = line.strip_prefix("final:") => {
                let states = states.split(|it: char| it == ',' || it.is_whitespace());
                (states.filter(|it| !it.is_empty()))
                    .for_each(|it| add(state(owner, it), Vec::new()));
            }
            (Some(owner), None) => {
                let expected = || {
                    refusal(
                        line,
                        "expected `start:`, `final:` or a transition such as `0 --a--> 1`".into(),
                    )
                };
                let [from, label, to] = transition(line).ok_or_else(expected)?;
                let step = (!["epsilon", "$"].contains(&label)).then(|| name(label));
                add(
                    state(owner, from),
                    step.into_iter()
                        .chain([state(owner, to)])
                        .map(Expr::Leaf)
                        .collect(),
                );
                targets.push(state(owner, to));
            }
        }
        if 2 * productions.len() > parser.limits.grammar_symbols {
            return Err(too_many_symbols(parser.limits));
        }
    }
    if let Some(unstarted) = boxes.iter().find(|owner| !started.contains(*owner)) {
        return Err(refusal(
            unstarted,
            format!("the box `{unstarted}` has no `start:` line"),
        ));
    }
    // The productions of the boxes come before those of their states, whatever the order of the lines. A
    // state with no production gets one that matches nothing, so that it is not taken for a terminal.
    productions.sort_by_key(|production| production.head.text.contains(" at "));
    let heads = FxHashSet::from_iter(
        productions
            .iter()
            .map(|production| production.head.text.clone()),
    );
    let dead_ends = targets
        .into_iter()
        .filter(|state| !heads.contains(&state.text));
    productions.extend(dead_ends.map(|head| Production {
        head,
        body: Expr::NO_PATH,
    }));
    Ok((productions, starts))
}

fn box_name(line: &str) -> Option<&str> {
    let name = line
        .trim_start_matches('\u{feff}')
        .strip_prefix("[box")?
        .strip_suffix(']')?;
    Some(name.strip_prefix(char::is_whitespace)?.trim()).filter(|name| !name.is_empty())
}

fn transition(line: &str) -> Option<[&str; 3]> {
    let (from, rest) = line.split_once("--")?;
    let (label, to) = rest.rsplit_once("-->")?;
    Some([from, label, to].map(str::trim)).filter(|parts| !parts.contains(&""))
}
