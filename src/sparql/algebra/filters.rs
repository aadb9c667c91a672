//! A filter as near to the triples as its meaning allows, and as a part of a join where it is one.

use std::rc::Rc;

use super::{Expr, Expression, Node, Operand, Path, Pattern, Test};
use crate::solutions::{Batch, Var};

/// A filter sinks through at most so many operators, which keeps long chains of both linear.
const DEEPEST: usize = 32;

impl Pattern {
    /// The solutions for which all `conditions` hold.
    pub fn filter(
        self: Rc<Self>,
        conditions: impl IntoIterator<Item = Rc<Expression>>,
    ) -> Rc<Self> {
        (conditions.into_iter()).fold(self, |pattern, condition| pattern.sink(&condition, DEEPEST))
    }

    /// The solutions that bind `variable`.
    pub fn binding(self: &Rc<Self>, variable: Var) -> Rc<Self> {
        match &self.node {
            _ if self.scope.certain.contains(variable) => self.clone(),
            _ if !self.scope.possible.contains(variable) => Self::none(),
            Node::Union(branches) => {
                Self::union(branches.iter().map(|branch| branch.binding(variable)))
            }
            _ => {
                let is_bound = Expression::new(Expr::Bound(variable), Vec::new());
                Self::new(Node::Join(vec![self.clone()], vec![is_bound]))
            }
        }
    }

    fn sink(self: Rc<Self>, condition: &Rc<Expression>, depth: usize) -> Rc<Self> {
        if let Some(part) = self.equivalent_part(condition) {
            let pattern = if let Node::Same(left, right) = part.node {
                self.looped([left, right])
            } else {
                self
            };
            return Self::join([part, pattern]);
        }
        let can_sink = depth > 0 && !condition.is_volatile;
        if can_sink && let Some(node) = self.with_filter_below(condition, depth - 1) {
            return Self::new(node);
        }
        let (parts, mut filters) = match &self.node {
            Node::Join(parts, filters) => (parts.clone(), filters.clone()),
            _ => (vec![self], Vec::new()),
        };
        filters.push(condition.clone());
        Self::new(Node::Join(parts, filters))
    }

    /// What to join with in place of the filter, so that it can seed a search or be a join's key.
    fn equivalent_part(&self, condition: &Expression) -> Option<Rc<Self>> {
        let is_certain = |variable| self.scope.certain.contains(variable);
        let node = match condition.as_test()? {
            (Test::Among(variable, terms), true) if is_certain(variable) => {
                let mut rows = Batch::new(terms.len());
                rows.set(variable, terms.to_vec());
                Node::Values(Rc::new(rows))
            }
            (
                test @ (Test::SameTerm(Operand::Variable(left), Operand::Variable(right))
                | Test::Equal(Operand::Variable(left), Operand::Variable(right))),
                true,
            ) if is_certain(left) && is_certain(right) => {
                // Between literals, `=` compares values.
                let is_identity = matches!(test, Test::SameTerm(..))
                    || self.has_subject(left)
                    || self.has_subject(right);
                is_identity.then_some(Node::Same(left, right))?
            }
            _ => return None,
        };
        Some(Self::new(node))
    }

    /// Given that two variables are the same, a path between them is one round a cycle.
    fn looped(self: Rc<Self>, same: [Var; 2]) -> Rc<Self> {
        let [left, right] = same.map(Operand::Variable);
        match &self.node {
            Node::Path(path)
                if !path.is_nullable && [[left, right], [right, left]].contains(&path.ends) =>
            {
                Self::new(Node::Path(Path {
                    ends: [left; 2],
                    ..*path
                }))
            }
            // A filter there may need both.
            Node::Join(parts, filters) if filters.is_empty() => {
                Self::join(parts.iter().map(|part| part.clone().looped(same)))
            }
            _ => self,
        }
    }

    fn has_subject(&self, variable: Var) -> bool {
        match &self.node {
            Node::Triple(triple) => triple.ends[0] == Operand::Variable(variable),
            Node::Path(path) => {
                path.is_forward && !path.is_nullable && path.ends[0] == Operand::Variable(variable)
            }
            Node::Join(parts, _) => parts.iter().any(|part| part.has_subject(variable)),
            _ => false,
        }
    }

    fn with_filter_below(&self, condition: &Rc<Expression>, depth: usize) -> Option<Node> {
        let sunk = |inner: &Rc<Self>| inner.clone().sink(condition, depth);
        // Whether `inner` shows the condition all that it would see once `other` is joined.
        let decides = |inner: &Self, other: &Self| {
            (&condition.variables & &other.scope.possible).is_subset(&inner.scope.certain)
        };
        let mut node = self.node.clone();
        match &mut node {
            // An EXISTS would be planned and run once for each branch.
            Node::Union(branches) if condition.exists.is_empty() => branches
                .iter_mut()
                .for_each(|branch| *branch = sunk(branch)),
            Node::Join(parts, _) if parts.len() <= DEEPEST => {
                let at = (0..parts.len()).find(|&at| {
                    let mut others = (0..parts.len()).filter(|&other| other != at);
                    !parts[at].is_leaf() && others.all(|other| decides(&parts[at], &parts[other]))
                })?;
                parts[at] = sunk(&parts[at]);
            }
            Node::Optional(left, right, _) | Node::Lateral(left, right) if decides(left, right) => {
                *left = sunk(left)
            }
            Node::Extend(inner, variable, _) if !condition.variables.contains(*variable) => {
                *inner = sunk(inner)
            }
            Node::Group(inner, keys, _)
                if !keys.is_empty() && condition.variables.is_subset(keys) =>
            {
                *inner = sunk(inner)
            }
            Node::Minus(inner, ..) | Node::Order(inner, _) | Node::Distinct(inner, _) => {
                *inner = sunk(inner)
            }
            _ => return None,
        }
        Some(node)
    }
}
