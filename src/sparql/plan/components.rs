//! Parts of a join that are joined with each other first, once, rather than followed from every row.

use std::rc::Rc;

use super::joins::Rest;
use super::order::Join;
use super::{Planner, Stream};
use crate::error::Result;
use crate::solutions::VarSet;
use crate::sparql::algebra::{Expr, Expression, Function, Node, Pattern};
use crate::sparql::execute::Demand;

/// Among more parts than this, each is a component of its own.
const FEW_PARTS: usize = 12;

/// A reader that may stop is taken to want about so many rows at first.
const FIRST_ROWS: f64 = 16.0;

/// The next part, those that share unbound variables with it, and the filters that read only them.
struct Component {
    parts: Vec<Rc<Pattern>>,
    filters: Vec<Rc<Expression>>,
    pattern: Rc<Pattern>,
    /// What is left of the join without it.
    after: Rest,
}

/// Where the rows come from that a part is joined with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    EmptySolution,
    Seeds,
    Steps,
}

impl Stream {
    pub(super) fn origin(&self) -> Origin {
        match self.is_input {
            _ if self.is_empty_solution() => Origin::EmptySolution,
            true => Origin::Seeds,
            false => Origin::Steps,
        }
    }
}

impl Planner {
    /// Joins the next component as a whole if that is cheaper, and says whether it has.
    ///
    /// `origin` is what the rows were before the steps that only prepare for this part. Going by the
    /// rows after those, a plan for the whole join could hand the whole join on, without end.
    pub(super) fn join_a_component(&mut self, rest: &mut Rest, origin: Origin) -> Result<bool> {
        if origin == Origin::EmptySolution {
            return Ok(false);
        }
        let Component {
            parts,
            filters,
            pattern,
            after,
        } = self.component(rest);
        let keys = &pattern.scope.possible & &self.stream.columns;
        let is_one_lookup =
            pattern.is_leaf() || (parts.len() == 1 && parts[0].is_leaf() && !keys.is_empty());
        let equality = keys
            .is_empty()
            .then(|| equality(&pattern, &after, &self.stream.certain))
            .flatten();
        if (is_one_lookup && equality.is_none())
            || pattern.scope.is_volatile
            || self.is_correlated(&pattern)
        {
            return Ok(false);
        }
        let (estimator, stream, demand) = (&self.shared.estimator, &self.stream, after.demand());
        let joined = Join {
            parts: &parts,
            filters: &filters,
            bound: &stream.certain,
            rows: 1.0,
            demand: Some(&demand),
        };
        let alone = estimator.order(Join {
            bound: &VarSet::default(),
            demand: Some(&demand.with(&keys)),
            ..joined
        })?;
        let pays_for = |rows| -> Result<bool> {
            let followed = estimator.order(Join { rows, ..joined })?;
            let made = if equality.is_some() {
                rows
            } else {
                followed.listed
            };
            Ok(alone.work + 2.0 * (alone.listed + rows) + made < followed.work)
        };
        if !pays_for(stream.rows)? {
            self.is_provisional |= alone.work.is_finite();
            return Ok(false);
        }
        let is_unsure =
            demand.may_stop && origin == Origin::Steps && !pays_for(stream.rows.min(FIRST_ROWS))?;
        match equality {
            Some(sides) => self.join_on_values(pattern, sides, &demand)?,
            // The rows will tell, as they come.
            None if is_unsure => {
                self.join_by_keys(&pattern, &keys & &pattern.scope.certain, &demand)?
            }
            None => self.hash_join(&pattern, &demand)?,
        }
        *rest = after;
        Ok(true)
    }

    fn component(&self, rest: &Rest) -> Component {
        let bound = &self.stream.certain;
        let (mut parts, mut others) = (vec![rest.parts[0].clone()], rest.parts[1..].to_vec());
        let mut open = &parts[0].scope.possible - bound;
        while rest.parts.len() <= FEW_PARTS
            && let Some(at) = others
                .iter()
                .position(|part| part.scope.possible.meets(&open))
        {
            open = &open | &(&others[at].scope.possible - bound);
            parts.push(others.remove(at));
        }
        let certain: VarSet = parts
            .iter()
            .flat_map(|part| part.scope.certain.iter())
            .collect();
        let is_own = |filter: &Rc<Expression>| {
            let open = &filter.variables - &certain;
            let is_bound_elsewhere = open.meets(&self.stream.columns)
                || others.iter().any(|part| part.scope.possible.meets(&open));
            !filter.is_volatile && !is_bound_elsewhere
        };
        let (filters, other_filters): (Vec<_>, Vec<_>) =
            rest.filters.iter().cloned().partition(is_own);
        Component {
            pattern: match &parts[..] {
                [only] if filters.is_empty() => only.clone(),
                _ => Pattern::new(Node::Join(parts.clone(), filters.clone())),
            },
            parts,
            filters,
            after: Rest {
                parts: others,
                filters: other_filters,
                demand: rest.demand.clone(),
            },
        }
    }

    /// Joins on a key that equal values share. The filter that compares them still decides.
    fn join_on_values(
        &mut self,
        pattern: Rc<Pattern>,
        [ours, theirs]: [Rc<Expression>; 2],
        demand: &Demand,
    ) -> Result<()> {
        let key = self.new_variable();
        let (with_key, has_key) = (
            demand.with(&VarSet::from_iter([key])),
            Expression::new(Expr::Bound(key), Vec::new()),
        );
        self.bind(key, &ours, &with_key)?;
        self.filter(&has_key, &with_key)?;
        let keyed = Pattern::new(Node::Extend(pattern, key, theirs));
        self.hash_join(
            &Pattern::new(Node::Join(vec![keyed], vec![has_key])),
            demand,
        )
    }
}

/// The keys for the two sides of a filter that equates a value of the rows so far with one of
/// `pattern`, which shares no variable with them.
fn equality(pattern: &Pattern, after: &Rest, certain: &VarSet) -> Option<[Rc<Expression>; 2]> {
    after
        .filters
        .iter()
        .filter(|filter| filter.exists.is_empty() && !filter.is_volatile)
        .find_map(|filter| {
            let Expr::Call(Function::Equal | Function::SameTerm, sides) = &filter.root else {
                return None;
            };
            let key = |side: &Expr| {
                Expression::new(
                    Expr::Call(Function::EqualityKey, vec![side.clone()]),
                    Vec::new(),
                )
            };
            let mut keys = [key(&sides[0]), key(&sides[1])];
            keys.sort_by_key(|key| key.variables.meets(&pattern.scope.possible));
            let [ours, theirs] = keys.each_ref().map(|key| &key.variables);
            let is_apart = !ours.meets(&pattern.scope.possible)
                && !theirs.is_empty()
                && theirs.is_subset(&pattern.scope.possible);
            let open = &filter.variables - certain;
            (is_apart
                && !after
                    .parts
                    .iter()
                    .any(|part| part.scope.possible.meets(&open)))
            .then_some(keys)
        })
}
