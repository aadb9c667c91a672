//! Applies a rule to every node of a tree, and tells the rule where that node stands.

use std::sync::Arc;

use crate::budget::{Budget, Meter};
use crate::error::Result;
use crate::grammar::{Expr, Symbol};
use crate::graph::TermView;
use crate::solutions::{Id, Terms, VarSet};
use crate::sparql::algebra::{Demand, Node, Pattern, Role, Symbols, linking_variables};

pub(in crate::sparql) struct Rewriter<'a> {
    pub(super) symbols: &'a mut Symbols,
    pub(super) terms: &'a Terms,
    pub(super) meter: Meter,
    /// What is read of the whole tree.
    demand: &'a Demand,
}

/// What the rest of the tree does with one pattern.
#[derive(Clone, Default)]
pub(super) struct Position {
    /// The variables for which an enclosing EXISTS or LATERAL may substitute terms.
    pub parameters: VarSet,
    /// The parameters that always have a term.
    pub bound: VarSet,
    /// The parameters whose terms `=` finds equal only to themselves.
    pub by_identity: VarSet,
    /// What is read of the pattern's solutions, or an overestimate of it.
    pub demand: Demand,
}

/// A rewrite of one node. It gives the new pattern, or `None` to leave the node as it is.
pub(super) type Rule = fn(&mut Rewriter<'_>, &Pattern, &Position) -> Rewritten;

pub(super) type Rewritten = Result<Option<Arc<Pattern>>>;

impl<'a> Rewriter<'a> {
    pub fn new(
        symbols: &'a mut Symbols,
        terms: &'a Terms,
        demand: &'a Demand,
        budget: &Budget,
    ) -> Self {
        Self {
            symbols,
            terms,
            meter: budget.meter(),
            demand,
        }
    }

    /// One edge with this predicate, as a path.
    pub(super) fn edge(&self, predicate: Id) -> Expr {
        match self.terms.dictionary().view(predicate) {
            TermView::Iri(pieces) => Expr::Leaf(Symbol::Edge(pieces.concat().into())),
            _ => Expr::NO_PATH,
        }
    }

    /// Applies `rule` to each node once, after the nodes below it.
    pub(super) fn bottom_up(&mut self, tree: &Arc<Pattern>, rule: Rule) -> Result<Arc<Pattern>> {
        let root = Position {
            demand: self.demand.clone(),
            ..Position::default()
        };
        self.rewrite(tree, &root, rule)
    }

    fn rewrite(
        &mut self,
        pattern: &Arc<Pattern>,
        position: &Position,
        rule: Rule,
    ) -> Result<Arc<Pattern>> {
        self.meter.work(16 * (1 + pattern.scope.mentioned.len()))?;
        let mut of_inputs = None;
        let pattern = pattern.map_parts(&mut |part, role| match role {
            Role::Input => {
                let below = of_inputs.get_or_insert_with(|| position.below(pattern, role));
                self.rewrite(part, below, rule)
            }
            _ => self.rewrite(part, &position.below(pattern, role), rule),
        })?;
        Ok(rule(self, &pattern, position)?.unwrap_or(pattern))
    }
}

impl Position {
    /// The position of a part of `pattern`, where `self` is the position of `pattern`.
    fn below(&self, pattern: &Pattern, role: Role<'_>) -> Self {
        if let Role::Exists(exists) = role {
            return Self {
                parameters: exists.outer.clone(),
                bound: &(&self.bound | &pattern.scope.certain) & &exists.outer,
                by_identity: &(&self.by_identity | &pattern.scope.by_identity) & &exists.outer,
                demand: Demand::of_set(exists.outer.clone()),
            };
        }
        let (mut below, outer) = (self.clone(), &self.demand);
        let shared =
            |left: &Pattern, right: &Pattern| &left.scope.mentioned & &right.scope.mentioned;
        let is_right_side = matches!(role, Role::RightSide);
        below.demand = match &pattern.node {
            Node::Join(parts, filters) => outer.with(linking_variables(parts, filters).iter()),
            Node::Optional(left, right, conditions) => {
                outer.with(shared(left, right).iter()).before(conditions)
            }
            Node::Minus(left, right, _) if is_right_side => Demand::of_set(shared(left, right)),
            Node::Minus(left, right, _) => outer.with(shared(left, right).iter()),
            Node::Lateral(left, right) => {
                if is_right_side {
                    below.parameters = &self.parameters | &left.scope.possible;
                    below.bound = &self.bound | &left.scope.certain;
                    below.by_identity = &self.by_identity | &left.scope.by_identity;
                }
                outer.with(shared(left, right).iter())
            }
            Node::Extend(_, variable, expression) => outer.with([*variable]).before([expression]),
            Node::Group(_, keys, aggregates) => Demand::of_groups(keys, aggregates),
            Node::Order(_, keys) => outer.with(keys.iter().map(|key| key.variable)),
            Node::Distinct(_, keys) => Demand::of_set(keys.clone()),
            &Node::Slice(_, offset, limit) => outer.before_slice(offset, limit),
            _ => outer.clone(),
        };
        below.demand.ignores_repeats &= !pattern.scope.is_volatile;
        below
    }
}
