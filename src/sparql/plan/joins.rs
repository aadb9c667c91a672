//! The parts of a join one after another, with each filter as early as it pays.

use std::rc::Rc;

use super::order::Join;
use super::{Planner, Stream, before_evaluating};
use crate::error::Result;
use crate::matrix::Direction;
use crate::solutions::{Var, VarSet};
use crate::sparql::algebra::{Expression, Node, Operand, Pattern};
use crate::sparql::execute::{Demand, Exclusion};

/// What is left to do of a join.
pub(super) struct Rest {
    /// In the order to join them in.
    pub parts: Vec<Rc<Pattern>>,
    pub filters: Vec<Rc<Expression>>,
    pub demand: Demand,
}

impl Rest {
    /// What must come out of the steps so far.
    pub fn demand(&self) -> Demand {
        let of_parts = self
            .parts
            .iter()
            .flat_map(|part| part.scope.mentioned.iter());
        let of_filters = self
            .filters
            .iter()
            .flat_map(|filter| filter.variables.iter());
        before_evaluating(
            &self.demand.with(&of_parts.chain(of_filters).collect()),
            &self.filters,
        )
    }

    /// Whether no part that is left can change what `filter` sees.
    fn is_ready(&self, filter: &Expression, stream: &Stream) -> bool {
        let open = &filter.variables - &stream.certain;
        (self.parts.is_empty() || !filter.is_volatile)
            && !self
                .parts
                .iter()
                .any(|part| part.scope.possible.meets(&open))
    }
}

impl Stream {
    /// About how many different rows there can be on these variables.
    pub(super) fn combinations(&self, variables: &VarSet) -> f64 {
        let domain = |variable| {
            let known = self.domains.iter().filter(|&&(other, _)| other == variable);
            known.map(|&(_, count)| count).fold(self.rows, f64::min)
        };
        variables.iter().map(domain).product()
    }
}

impl Planner {
    /// Joins the solutions so far with those of `pattern`.
    pub(super) fn join(&mut self, pattern: &Rc<Pattern>, demand: &Demand) -> Result<()> {
        if self.stream.is_empty_solution() {
            return self.part(pattern, demand);
        }
        self.join_where(pattern, &[], demand)
    }

    /// Likewise, and keeps those for which the `conditions` hold.
    pub(super) fn join_where(
        &mut self,
        pattern: &Rc<Pattern>,
        conditions: &[Rc<Expression>],
        demand: &Demand,
    ) -> Result<()> {
        match &pattern.node {
            Node::Join(parts, filters) if self.can_hand_down(pattern) => {
                self.conjunction(parts.clone(), [filters, conditions].concat(), demand)
            }
            _ => self.conjunction(vec![pattern.clone()], conditions.to_vec(), demand),
        }
    }

    pub(super) fn conjunction(
        &mut self,
        parts: Vec<Rc<Pattern>>,
        filters: Vec<Rc<Expression>>,
        demand: &Demand,
    ) -> Result<()> {
        let (shared, stream) = (self.shared.clone(), &self.stream);
        let order = shared.estimator.order(Join {
            parts: &parts,
            filters: &filters,
            bound: &stream.certain,
            rows: stream.rows,
            demand: Some(demand),
        })?;
        let mut rest = Rest {
            parts: order.sequence.iter().map(|&at| parts[at].clone()).collect(),
            filters,
            demand: demand.clone(),
        };
        let first_origin = stream.origin();
        while let Some(next) = rest.parts.first().cloned() {
            let estimate = shared.estimator.estimate(&next, &self.stream.certain)?;
            // A dear filter waits for a part that drops rows.
            self.filter_if_ready(&mut rest, |filter| {
                estimate.rows >= 1.0 || (filter.exists.is_empty() && filter.as_test().is_some())
            })?;
            let before = rest.demand();
            let repeats = self.stream.rows
                / self
                    .stream
                    .combinations(&(&self.stream.columns & &before.variables));
            if repeats > 4.0 && estimate.work > 2.0 {
                self.merge(&before);
            }
            let origin = if rest.parts.len() == parts.len() {
                first_origin
            } else {
                self.stream.origin()
            };
            if !self.join_a_component(&mut rest, origin)? && !self.filter_an_end(&next, &rest)? {
                rest.parts.remove(0);
                match self.take_exclusion(&next, &mut rest)? {
                    Some(exclusion) => self.leaf(&next, Some(exclusion), &rest.demand())?,
                    None => self.part(&next, &rest.demand())?,
                }
            }
        }
        self.filter_if_ready(&mut rest, |_| true)
    }

    /// Tests on ids come first, and EXISTS last.
    fn filter_if_ready(
        &mut self,
        rest: &mut Rest,
        is_due: impl Fn(&Expression) -> bool,
    ) -> Result<()> {
        let mut ready = Vec::from_iter(
            rest.filters
                .iter()
                .filter(|filter| is_due(filter) && rest.is_ready(filter, &self.stream))
                .cloned(),
        );
        ready.sort_by_key(|filter| (!filter.exists.is_empty(), filter.as_test().is_none()));
        for filter in ready {
            rest.filters.retain(|other| !Rc::ptr_eq(other, &filter));
            self.filter(&filter, &rest.demand())?;
        }
        Ok(())
    }

    /// Where a filter is on one end of a triple or path with no end bound, binds that end alone, so
    /// that the filter runs before the pairs are listed. Says whether it has.
    fn filter_an_end(&mut self, next: &Rc<Pattern>, rest: &Rest) -> Result<bool> {
        let is_free = |end: Operand| {
            end.variable()
                .filter(|&end| !self.stream.columns.contains(end))
        };
        let Some([Some(source), Some(target)]) = next.ends().map(|ends| ends.map(is_free)) else {
            return Ok(false);
        };
        let is_filtered = |end: Var| {
            let is_on_it = |filter: &Rc<Expression>| {
                let open = &(&filter.variables - &self.stream.certain) & &next.scope.possible;
                let waits = rest.parts[1..].iter().any(|part| {
                    part.scope
                        .possible
                        .meets(&filter.variables.filter(|other| other != end))
                });
                open.iter().eq([end]) && !filter.is_volatile && !waits
            };
            rest.filters.iter().any(is_on_it)
        };
        let direction = match (is_filtered(source), is_filtered(target)) {
            (false, false) => return Ok(false),
            (true, false) => Direction::Forward,
            (false, true) => Direction::Backward,
            (true, true) => self.direction(next, &rest.demand)?,
        };
        self.bind_near_end(next, direction, &rest.demand())
            .map(|()| true)
    }

    /// Takes out the filter that the far end of a path differ from a term, if nothing else reads that end.
    fn take_exclusion(&self, next: &Pattern, rest: &mut Rest) -> Result<Option<Exclusion>> {
        let (Node::Path(path), true) = (&next.node, self.can_hand_down(next)) else {
            return Ok(None);
        };
        for at in 0..rest.filters.len() {
            self.context.budget.check()?;
            let filter = rest.filters.remove(at);
            let demand = filter.as_test().map(|_| rest.demand());
            if let Some(demand) = demand {
                let (near, far) = self
                    .direction(next, &demand)?
                    .order(path.ends[0], path.ends[1]);
                let is_unread = |&far: &Var| {
                    !demand.variables.contains(far) && !self.stream.columns.contains(far)
                };
                let exclusion = far
                    .variable()
                    .filter(is_unread)
                    .and_then(|far| filter.as_inequality(far));
                if let Some((term, by_value)) = exclusion
                    .filter(|&(term, _)| near != far && (term == near || self.is_known(term)))
                {
                    return Ok(Some(Exclusion { term, by_value }));
                }
            }
            rest.filters.insert(at, filter);
        }
        Ok(None)
    }
}
