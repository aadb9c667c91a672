//! One spelling for a closure, so that all its uses share a solver.

use super::rewriter::{Position, Rewriter, Rewritten};
use crate::grammar::Expr;
use crate::sparql::algebra::{Node, Operand, Path, Pattern, Triple};

/// Nothing is fused in a join of more parts than this, since each triple is compared with all
/// others.
const MOST_PARTS: usize = 64;

/// `?x (^p)+ ?y` becomes `?y p+ ?x`, and so does any closure that follows all its edges backwards.
pub(super) fn turn_forward(
    rewriter: &mut Rewriter<'_>,
    pattern: &Pattern,
    _: &Position,
) -> Rewritten {
    let (Node::Path(path), symbols) = (&pattern.node, &mut *rewriter.symbols) else {
        return Ok(None);
    };
    let Some(body) = symbols
        .closure_body(path.rule)
        .filter(|body| body.has_inverse())
    else {
        return Ok(None);
    };
    let [source, target] = path.ends;
    for (is_turned, ends) in [(false, [source, target]), (true, [target, source])] {
        let body = with_inverses_at_leaves(body, is_turned)?;
        if !body.has_inverse() {
            let rule = symbols.closure(body);
            let is_forward = symbols.is_forward(rule);
            return Ok(Some(Pattern::new(Node::Path(Path {
                rule,
                is_forward,
                ends,
                ..*path
            }))));
        }
    }
    Ok(None)
}

fn with_inverses_at_leaves(path: &Expr, is_inverse: bool) -> crate::Result<Expr> {
    let mut pushed = match path {
        Expr::Inverse(inner) => return with_inverses_at_leaves(inner, !is_inverse),
        Expr::Leaf(_) | Expr::Except(_) => return Ok(path.clone().inverse_if(is_inverse)),
        _ => path.map_parts(|part| with_inverses_at_leaves(part, is_inverse))?,
    };
    if let (Expr::Sequence(steps), true) = (&mut pushed, is_inverse) {
        steps.reverse();
    }
    Ok(pushed)
}

/// `p/p*` and `p*/p` become `p+` where repeats are ignored, since they may match a pair more often.
pub(super) fn fuse(
    rewriter: &mut Rewriter<'_>,
    pattern: &Pattern,
    position: &Position,
) -> Rewritten {
    let Node::Join(parts, filters) = &pattern.node else {
        return Ok(None);
    };
    let scope = &pattern.scope;
    if !scope.has_paths
        || scope.is_volatile
        || !position.demand.ignores_repeats
        || parts.len() > MOST_PARTS
    {
        return Ok(None);
    }
    let read = position
        .demand
        .before(filters)
        .with(position.parameters.iter());
    let mut fused = parts.clone();
    for part in parts {
        let Node::Triple(Triple {
            graph,
            predicate: Operand::Term(predicate),
            ends,
        }) = part.node
        else {
            continue;
        };
        for side in 0..2 {
            let Some(middle) = ends[side].variable().filter(|&it| !read.reads(it)) else {
                continue;
            };
            let (users, others): (Vec<_>, Vec<_>) = fused
                .iter()
                .cloned()
                .partition(|it| it.scope.mentioned.contains(middle));
            let [one, other] = &users[..] else {
                continue;
            };
            let [one, other] = if one == part {
                [one, other]
            } else {
                [other, one]
            };
            let step = rewriter.edge(predicate);
            if let Node::Path(path) = other.node
                && one == part
                && path.graph == graph
                && path.ends[1 - side] == ends[side]
                && ![path.ends[side], ends[1 - side], graph].contains(&ends[side])
                && rewriter.symbols.closure_body(path.rule) == Some(&step.clone().repeat(0, None))
            {
                let mut whole = Path {
                    rule: rewriter.symbols.closure(step.repeat(1, None)),
                    is_nullable: false,
                    ..path
                };
                whole.ends[1 - side] = ends[1 - side];
                fused = [others, vec![Pattern::new(Node::Path(whole))]].concat();
            }
        }
    }
    Ok((fused.len() < parts.len()).then(|| Pattern::join(fused).filter(filters.clone())))
}
