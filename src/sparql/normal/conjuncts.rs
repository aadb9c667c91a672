//! Conditions as a set of conjuncts, with negations pushed inwards and constants as sets of ids.

use std::collections::BTreeMap;
use std::sync::Arc;

use oxigraph::model::Literal;

use super::rewriter::{Position, Rewriter, Rewritten};
use crate::graph::{DictionaryWriter, Kind};
use crate::solutions::{Id, Var, VarSet};
use crate::sparql::algebra::{Exists, Expr, Expression, Function, Node, Operand, Pattern};

/// The most disjuncts that are split into a union of joins, and the longest `IN` that becomes a
/// disjunction.
const MOST_CASES: usize = 8;

/// Repeats are looked for among this many conjuncts, since each is compared with all before it.
const MOST_COMPARED: usize = 64;

/// What is known of the terms that some conditions see.
struct Known<'a> {
    dictionary: &'a DictionaryWriter,
    booleans: [Id; 2],
    /// The variables whose terms `=` finds equal only to themselves.
    by_identity: VarSet,
}

pub(super) fn split(
    rewriter: &mut Rewriter<'_>,
    pattern: &Pattern,
    position: &Position,
) -> Rewritten {
    let right = match &pattern.node {
        Node::Join(_, filters) if !filters.is_empty() => pattern,
        Node::Optional(_, right, conditions) if !conditions.is_empty() => right,
        Node::Extend(..) => pattern,
        _ => return Ok(None),
    };
    let boolean = |value| rewriter.terms.intern(&Literal::from(value));
    let known = Known {
        booleans: [boolean(false)?, boolean(true)?],
        dictionary: &rewriter.terms.dictionary(),
        by_identity: &(&position.by_identity | &pattern.scope.by_identity)
            | &right.scope.by_identity,
    };
    let mut split_all = |conditions: &[Arc<Expression>]| {
        let mut all: Vec<Arc<Expression>> = Vec::new();
        for condition in conditions {
            let root = simplified(&condition.root, condition, &known);
            for conjunct in conjuncts(root, true, &known) {
                rewriter.meter.work(16 * conjunct.size())?;
                let conjunct = with_one_exists(Expression::new(conjunct, &condition.exists));
                if conjunct.is_volatile || all.len() > MOST_COMPARED || !all.contains(&conjunct) {
                    all.push(conjunct);
                }
            }
        }
        Ok::<_, crate::Error>(all)
    };
    Ok(Some(Pattern::new(match &pattern.node {
        Node::Join(parts, filters) => Node::Join(parts.clone(), split_all(filters)?),
        Node::Optional(left, right, conditions) => {
            Node::Optional(left.clone(), right.clone(), split_all(conditions)?)
        }
        Node::Extend(inner, variable, expression) => {
            let root = simplified(&expression.root, expression, &known);
            Node::Extend(
                inner.clone(),
                *variable,
                Expression::new(root, &expression.exists),
            )
        }
        _ => return Ok(None),
    })))
}

/// For a disjunction of equalities, the conjuncts of each case. A solution meets at most one case,
/// so the filtered join is the union of one join for each case.
pub(in crate::sparql) fn cases(filter: &Expression) -> Option<Vec<Vec<Arc<Expression>>>> {
    let Expr::Or(disjuncts) = &filter.root else {
        return None;
    };
    if filter.is_volatile || !filter.exists.is_empty() || disjuncts.len() > MOST_CASES {
        return None;
    }
    let case = |(at, disjunct): (usize, &Expr)| {
        let own = match disjunct {
            Expr::And(parts) => parts.clone(),
            only => vec![only.clone()],
        };
        let is_equality =
            |part: &Expr| matches!(part, Expr::Among(..)) || part.as_equality().is_some();
        own.iter().any(is_equality).then_some(())?;
        // An earlier disjunct that is an error has failed too. The empty `&&` stands for true.
        let fails =
            |earlier: &Expr| Expr::Coalesce(vec![earlier.clone().negated(), Expr::And(Vec::new())]);
        let all = own.into_iter().chain(disjuncts[..at].iter().map(fails));
        Some(all.map(|conjunct| Expression::new(conjunct, &[])).collect())
    };
    disjuncts.iter().enumerate().map(case).collect()
}

/// Simplifies `expr`, a part of `whole`. Comparisons with constants that cannot fail become tests
/// on ids, and comparisons of a truth value with `true` or `false` become that value or its
/// negation.
fn simplified(expr: &Expr, whole: &Expression, known: &Known<'_>) -> Expr {
    let is_truth = |expr: &Expr| match expr {
        Expr::Operand(Operand::Variable(variable)) => !whole.variables.contains(*variable),
        Expr::Call(function, _) => function.is_comparison(),
        Expr::Operand(_) | Expr::If(_) | Expr::Coalesce(_) => false,
        Expr::Bound(_)
        | Expr::Among(..)
        | Expr::Not(_)
        | Expr::And(_)
        | Expr::Or(_)
        | Expr::In(..) => true,
    };
    let as_boolean = |expr: &Expr| {
        let is_term = |&id: &Id| expr.as_operand() == Some(Operand::Term(id));
        known.booleans.iter().position(is_term).map(|at| at == 1)
    };
    for [truth, constant] in expr
        .as_equality()
        .into_iter()
        .flat_map(|[left, right]| [[left, right], [right, left]])
    {
        match as_boolean(constant).filter(|_| is_truth(truth)) {
            Some(true) => return simplified(truth, whole, known),
            Some(false) => return simplified(truth, whole, known).negated(),
            None => {}
        }
    }
    let never_fails = |id| matches!(known.dictionary.kind(id), Kind::Iri | Kind::Tagged);
    let is_identity = matches!(expr, Expr::Call(Function::SameTerm, _));
    among(expr, |id| is_identity || never_fails(id))
        .unwrap_or_else(|| expr.map_parts(&mut |part| simplified(part, whole, known)))
}

/// The comparison of a variable with constants as a test on ids, if each constant `fits`.
fn among(expr: &Expr, fits: impl Fn(Id) -> bool) -> Option<Expr> {
    let test = |tested: &Expr, members: &[Expr]| {
        let ids = members.iter().map(|member| match *member {
            Expr::Operand(Operand::Term(id)) if fits(id) => Some(id),
            _ => None,
        });
        let variable = tested
            .as_operand()?
            .variable()
            .filter(|_| !members.is_empty())?;
        Some(Expr::among(variable, ids.collect::<Option<_>>()?))
    };
    if let Expr::In(tested, members) = expr {
        return test(tested, members);
    }
    let sides = expr.as_equality()?;
    test(&sides[0], &sides[1..]).or_else(|| test(&sides[1], &sides[..1]))
}

/// Conjuncts that are all true exactly when `expr` has the truth value `holds`.
fn conjuncts(expr: Expr, holds: bool, known: &Known<'_>) -> Vec<Expr> {
    let (mut pending, mut found) = (vec![(expr, holds)], Vec::new());
    while let Some(next) = pending.pop() {
        match next {
            (Expr::Not(inner), holds) => pending.push((*inner, !holds)),
            (Expr::And(parts), holds @ true) | (Expr::Or(parts), holds @ false) => {
                pending.extend(parts.into_iter().rev().map(|part| (part, holds)));
            }
            (other, holds) => found.push(disjunction(other, holds, known)),
        }
    }
    found
}

/// One condition that is true exactly when `expr` has the truth value `holds`. The disjuncts that
/// compare one variable with constants are merged into one set of ids.
fn disjunction(expr: Expr, holds: bool, known: &Known<'_>) -> Expr {
    // In a filter an error is as good as false, so `=` with a plain string tests identity too.
    let is_plain = |id| known.dictionary.kind(id) != Kind::Typed;
    let is_by_identity = |side: &Expr| {
        (side.as_operand().and_then(Operand::variable))
            .is_some_and(|it| known.by_identity.contains(it))
    };
    let (mut pending, mut found) = (vec![(expr, holds)], Vec::new());
    let mut sets: BTreeMap<Var, Vec<Id>> = BTreeMap::new();
    while let Some(next) = pending.pop() {
        match next {
            (Expr::Not(inner), holds) => pending.push((*inner, !holds)),
            (Expr::Or(parts), holds @ true) | (Expr::And(parts), holds @ false) => {
                pending.extend(parts.into_iter().rev().map(|part| (part, holds)));
            }
            (all @ (Expr::And(_) | Expr::Or(_)), holds) => {
                found.push(Expr::And(conjuncts(all, holds, known)));
            }
            (other, false) => found.push(other.negated()),
            (Expr::Among(variable, terms), true) => {
                sets.entry(variable).or_default().extend(&*terms)
            }
            (other, true) if let Some(test) = among(&other, is_plain) => pending.push((test, true)),
            (Expr::Call(Function::Equal, sides), true) if sides.iter().any(is_by_identity) => {
                found.push(Expr::Call(Function::SameTerm, sides));
            }
            (Expr::In(tested, members), true)
                if members.len() <= MOST_CASES && tested.can_be_copied() =>
            {
                let equal = |member| Expr::Call(Function::Equal, vec![(*tested).clone(), member]);
                pending.push((Expr::Or(members.into_iter().map(equal).collect()), true));
            }
            (other, true) => found.push(other),
        }
    }
    let sets = sets
        .into_iter()
        .map(|(variable, terms)| Expr::among(variable, terms));
    let mut all = Vec::from_iter(sets.chain(found));
    match all.len() {
        1 => all.remove(0),
        _ => Expr::Or(all),
    }
}

/// `EXISTS { A } || EXISTS { B }` becomes `EXISTS { { A } UNION { B } }`.
fn with_one_exists(condition: Arc<Expression>) -> Arc<Expression> {
    let Expression { root, exists, .. } = &*condition;
    let is_mark = |(part, exists): (&Expr, &Exists)| *part == Expr::variable(exists.mark);
    match root {
        Expr::Or(parts)
            if !parts.is_empty()
                && parts.len() == exists.len()
                && parts.iter().zip(exists).all(is_mark) =>
        {
            let either = Exists {
                mark: exists[0].mark,
                pattern: Pattern::union(exists.iter().map(|it| it.pattern.clone())),
                outer: condition.variables.clone(),
            };
            Expression::new(parts[0].clone(), &[either])
        }
        _ => condition,
    }
}
