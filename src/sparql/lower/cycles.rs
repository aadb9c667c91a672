//! Two paths that lead there and back.
//!
//! Their ends lie on a cycle. Such nodes are few and found at once, where either path alone may have
//! a pair for every two nodes. So the join gets a part that says so.

use std::rc::Rc;

use super::Lowering;
use crate::grammar::{Expr, RuleId, Symbol};
use crate::sparql::algebra::{self, Expression, Function, Node, Path, Pattern};

/// Only so many paths of a join are looked at.
const FEW_PATHS: usize = 16;

impl Lowering<'_> {
    pub(super) fn join(&mut self, patterns: impl IntoIterator<Item = Rc<Pattern>>) -> Rc<Pattern> {
        let joined = Pattern::join(patterns);
        let Node::Join(parts, filters) = &joined.node else {
            return joined;
        };
        let paths = parts
            .iter()
            .enumerate()
            .filter_map(|(at, part)| match part.node {
                Node::Path(path) if path.graph == self.graph => Some((at, path)),
                _ => None,
            });
        let paths = Vec::from_iter(paths.take(FEW_PATHS));
        for &(at, there) in &paths {
            let [source, target] = there.ends;
            let is_said = paths
                .iter()
                .any(|(_, path)| path.ends == [source; 2] || path.ends == [target; 2]);
            if let Some((_, back)) = paths.iter().find(|(_, back)| back.ends == [target, source])
                && source.variable().and(target.variable()).is_some()
                && !is_said
                && let Some(part) = self.on_a_cycle(there, back.rule)
            {
                let mut parts = parts.clone();
                parts[at] = part;
                return Pattern::join(parts).filter(filters.iter().cloned());
            }
        }
        joined
    }

    /// The solutions of `there` whose source it and `back` lead round to again, and perhaps more.
    fn on_a_cycle(&mut self, there: Path, back: RuleId) -> Option<Rc<Pattern>> {
        let name = |this: &Self, rule: RuleId| this.grammar.rules[rule.0].name.clone();
        if !there.is_nullable {
            let round = Expr::Sequence(
                [there.rule, back]
                    .map(|rule| Expr::Leaf(Symbol::Call(rule)))
                    .into(),
            );
            let round = self.closure(
                round,
                format!("{} / {}", name(self, there.rule), name(self, back)),
            );
            let round = Path {
                rule: round,
                ends: [there.ends[0]; 2],
                ..there
            };
            return Some(Pattern::join(
                [there, round].map(|path| Pattern::new(Node::Path(path))),
            ));
        }
        // `x*` is the empty path, or else `x+` between two different nodes.
        let Expr::Repeat {
            body,
            min: 0,
            max: None,
        } = &self.grammar.rules[there.rule.0].body
        else {
            return None;
        };
        let mut has_calls = false;
        body.for_each_leaf(&mut |symbol| has_calls |= matches!(symbol, Symbol::Call(_)));
        if has_calls || body.is_nullable() {
            return None;
        }
        let once_or_more = self.closure(
            body.clone().repeat(1, None),
            format!("{} once or more", name(self, there.rule)),
        );
        let far = self.on_a_cycle(
            Path {
                rule: once_or_more,
                is_nullable: false,
                ..there
            },
            back,
        )?;
        let are_one = algebra::Expr::Call(
            Function::SameTerm,
            there.ends.map(algebra::Expr::Operand).into(),
        );
        let empty = self.closure(Expr::EMPTY_PATH, "()".into());
        Some(Pattern::union([
            self.engine_path(there.ends, empty, true),
            far.filter([Expression::new(are_one.negated(), Vec::new())]),
        ]))
    }
}
