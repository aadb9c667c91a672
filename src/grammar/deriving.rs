//! Which rules derive a word, in time linear in the size of the grammar.
//!
//! This is unit propagation on Horn clauses: each expression counts the parts that it still waits
//! for, and when its count reaches zero it decrements the count of its parent.

use super::Expr;

/// An expression, or a whole rule.
struct Goal {
    /// How many more of its parts have to derive a word before it does.
    missing: usize,
    /// The goal that this one is a part of. A rule has no parent, and counts as a part of each
    /// expression that calls it instead.
    parent: Option<usize>,
}

/// For each rule, whether it derives any word or, if `empty` is set, the empty word. `callee` gives
/// the rule that a leaf calls, or `None` for a terminal. `terminal` says whether a terminal counts
/// as derived.
pub(super) fn deriving<Leaf>(
    bodies: &[&Expr<Leaf>],
    empty: bool,
    callee: impl Fn(&Leaf) -> Option<usize>,
    terminal: impl Fn(&Leaf) -> bool,
) -> Vec<bool> {
    let rule = |_| Goal {
        missing: 1,
        parent: None,
    };
    let mut goals = Vec::from_iter(bodies.iter().map(rule));
    let mut calls = vec![Vec::new(); bodies.len()];
    let mut unread = Vec::from_iter(bodies.iter().copied().zip(0..));
    while let Some((expr, parent)) = unread.pop() {
        let (missing, parts) = match expr {
            Expr::Leaf(leaf) if let Some(rule) = callee(leaf) => {
                calls[rule].push(parent);
                continue;
            }
            Expr::Leaf(leaf) => (usize::from(!terminal(leaf)), &[][..]),
            Expr::Except(_) => (usize::from(empty), &[][..]),
            Expr::Repeat { min: 0, .. } | Expr::Test(..) => (0, &[][..]),
            Expr::Choice(parts) => (1, &parts[..]),
            _ => (expr.parts().len(), expr.parts()),
        };
        unread.extend(parts.iter().map(|part| (part, goals.len())));
        let parent = Some(parent);
        goals.push(Goal { missing, parent });
    }
    let mut worklist = Vec::from_iter((0..goals.len()).filter(|&goal| goals[goal].missing == 0));
    while let Some(met) = worklist.pop() {
        let parent = goals[met].parent;
        for &waiting in parent.iter().chain(calls.get(met).into_iter().flatten()) {
            let missing = &mut goals[waiting].missing;
            worklist.extend((*missing == 1).then_some(waiting));
            *missing = missing.saturating_sub(1);
        }
    }
    let rules = goals[..bodies.len()].iter();
    rules.map(|rule| rule.missing == 0).collect()
}
