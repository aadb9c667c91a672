//! Hoists OPTIONAL and BIND out of the middle of a group, where they would cut its join in two.
//!
//! Such an operator moves above the join if the other parts do not read what it binds. A BIND that
//! they do read stays with the one part that it needs.

use std::sync::Arc;

use super::rewriter::{Position, Rewriter, Rewritten};
use crate::solutions::VarSet;
use crate::sparql::algebra::{Expression, Node, Pattern, linking_variables};

/// No join deeper than this is rewritten. Hoisting stacks the operators of several parts on top of
/// each other, so a tree may grow deeper, and this keeps it far from overflowing the stack.
const DEEPEST: usize = 128;

/// One join, and the operators that go above it.
#[derive(Default)]
struct Block {
    parts: Vec<Arc<Pattern>>,
    filters: Vec<Arc<Expression>>,
    /// The hoisted operators, the lowest first. Each still has its old input.
    above: Vec<Arc<Pattern>>,
}

pub(super) fn hoist(rewriter: &mut Rewriter<'_>, pattern: &Pattern, _: &Position) -> Rewritten {
    let is_hoistable =
        |part: &Arc<Pattern>| matches!(part.node, Node::Optional(..) | Node::Extend(..));
    let Node::Join(parts, filters) = &pattern.node else {
        return Ok(None);
    };
    if !parts.iter().any(is_hoistable) || pattern.scope.depth > DEEPEST || pattern.scope.is_volatile
    {
        return Ok(None);
    }
    let (mut block, read) = (Block::default(), linking_variables(parts, filters));
    for part in parts {
        rewriter
            .meter
            .work(part.scope.depth * part.scope.mentioned.len())?;
        match block.above.len() < DEEPEST {
            true => block.open(part, &read),
            false => block.parts.push(part.clone()),
        }
    }
    let core = Pattern::join(block.parts)
        .filter(block.filters)
        .filter(filters.clone());
    Ok(Some(block.above.iter().fold(core, |input, operator| {
        let mut node = operator.node.clone();
        if let Node::Optional(old, ..) | Node::Extend(old, ..) = &mut node {
            *old = input;
        }
        Pattern::new(node)
    })))
}

impl Block {
    /// Adds a part, and hoists the operators that can leave it. `read` has the variables that the
    /// parts share or that the filters read.
    fn open(&mut self, part: &Arc<Pattern>, read: &VarSet) {
        let is_unaffected =
            |input: &Pattern, own: VarSet| !(&own - &input.scope.certain).meets(read);
        match &part.node {
            Node::Optional(input, right, conditions)
                if is_unaffected(
                    input,
                    right
                        .scope
                        .mentioned
                        .with(conditions.iter().flat_map(|it| it.variables.iter())),
                ) =>
            {
                self.open(input, read);
                self.above.push(part.clone());
            }
            Node::Extend(input, variable, expression)
                if is_unaffected(input, expression.variables.with([*variable])) =>
            {
                self.open(input, read);
                self.above.push(part.clone());
            }
            Node::Extend(input, variable, expression)
                if !input.scope.mentioned.contains(*variable) =>
            {
                let mut inner = Self::default();
                inner.open(input, read);
                if expression.variables.is_empty() {
                    inner.parts.insert(0, Pattern::join([]));
                }
                let has_all =
                    |it: &&mut Arc<Pattern>| expression.variables.is_subset(&it.scope.certain);
                let Some(source) = inner.parts.iter_mut().find(has_all) else {
                    return self.parts.push(part.clone());
                };
                *source = Pattern::new(Node::Extend(source.clone(), *variable, expression.clone()));
                self.parts.extend(inner.parts);
                self.filters.extend(inner.filters);
                self.above.extend(inner.above);
            }
            Node::Join(parts, filters)
                if filters
                    .iter()
                    .all(|it| it.variables.is_subset(&part.scope.certain)) =>
            {
                self.parts.extend_from_slice(parts);
                self.filters.extend_from_slice(filters);
            }
            _ => self.parts.push(part.clone()),
        }
    }
}
