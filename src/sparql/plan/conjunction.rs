//! A partly ordered join: which parts and filters are still *open*, and which moves keep its
//! meaning.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::matrix::Direction;
use crate::solutions::{Batch, VarSet};
use crate::sparql::algebra::{Demand, Expression, Node, Operand, Path, Pattern, Test};
use crate::sparql::physical::Exclusion;

/// The search places at most this many filters of a join. Any others come at its end.
pub(super) const MOST_FILTERS: usize = 64;

/// Some parts to join under some filters.
pub(super) struct Conjunction<'a> {
    pub parts: &'a [Arc<Pattern>],
    pub filters: &'a [Arc<Expression>],
    /// The variables that stand for constants.
    pub parameters: &'a VarSet,
    /// Whether a part means the same on its own as it does here.
    pub can_stand_alone: &'a dyn Fn(&Pattern) -> bool,
}

/// The positions of some parts and filters.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Items {
    pub parts: SmallVec<[usize; 8]>,
    pub filters: SmallVec<[usize; 4]>,
}

/// The state of a partly ordered join: its open items, and the variables that are bound so far.
#[derive(Clone, Default)]
pub(super) struct Progress {
    pub open: Items,
    pub certain: VarSet,
    pub possible: VarSet,
}

#[derive(Clone)]
pub(super) struct Move {
    /// If set, the rows that agree on the variables of this demand are merged before the action.
    pub merged_on: Option<Demand>,
    pub action: Action,
    /// What is read afterwards.
    pub demand: Demand,
}

#[derive(Clone)]
pub(super) enum Action {
    /// Looks a part up for each row.
    Part(usize),
    /// Counts the far ends of a triple or path, less what this filter excludes.
    Count {
        part: usize,
        direction: Direction,
        filter: usize,
        exclusion: Exclusion,
    },
    Filter(usize),
    /// Binds only the near end of a triple or path, so that a filter can run before the pairs are listed.
    End(usize, Direction),
    /// Joins with VALUES or an identity that a filter implies, so that it can seed a lookup.
    Implied(Arc<Pattern>),
    HashJoin(Arc<Build>),
    /// Keeps the rows for which these items have a match. Nothing else reads what they bind.
    SemiJoin(Items),
}

/// The right side of a hash join, which runs on its own.
pub(super) struct Build {
    pub items: Items,
    pub moves: Vec<Move>,
    pub demand: Demand,
    pub equalities: Vec<Equality>,
}

/// A filter that equates a value of the rows so far with one of the right side of a hash join.
#[derive(Clone)]
pub(super) struct Equality {
    pub filter: usize,
    /// The left side's value and the right side's.
    pub sides: [Arc<Expression>; 2],
}

impl Items {
    /// The join of the `parts` at these positions, and the `filters` at these positions.
    pub fn picked(
        &self,
        parts: &[Arc<Pattern>],
        filters: &[Arc<Expression>],
    ) -> (Arc<Pattern>, Vec<Arc<Expression>>) {
        (
            Pattern::join(self.parts.iter().map(|&at| parts[at].clone())),
            self.filters.iter().map(|&at| filters[at].clone()).collect(),
        )
    }
}

impl Conjunction<'_> {
    pub fn start(&self, certain: &VarSet, possible: &VarSet) -> Progress {
        let (parts, filters) = (
            (0..self.parts.len()).collect(),
            (0..self.filters.len()).collect(),
        );
        Progress {
            open: Items { parts, filters },
            certain: certain.clone(),
            possible: possible.clone(),
        }
    }

    /// The demand of the `open` items together with `last`, the demand on the whole join.
    pub fn demand(&self, open: &Items, last: &Demand) -> Demand {
        let mentioned = open
            .parts
            .iter()
            .flat_map(|&at| self.parts[at].scope.mentioned.iter());
        last.before(open.filters.iter().map(|&at| &self.filters[at]))
            .with(mentioned)
    }

    pub fn certain_in(&self, items: &Items) -> VarSet {
        items
            .parts
            .iter()
            .flat_map(|&at| self.parts[at].scope.certain.iter())
            .collect()
    }

    pub fn possible_in(&self, items: &Items) -> VarSet {
        items
            .parts
            .iter()
            .flat_map(|&at| self.parts[at].scope.possible.iter())
            .collect()
    }

    pub fn after(&self, progress: &Progress, action: &Action) -> Progress {
        let mut after = progress.clone();
        let (open, both) = (&mut after.open, |set: VarSet| (set.clone(), set));
        let scopes = |part: &Pattern| (part.scope.certain.clone(), part.scope.possible.clone());
        let (certain, possible) = match action {
            &Action::Part(part) | &Action::Count { part, .. } => {
                open.parts.retain(|at| *at != part);
                scopes(&self.parts[part])
            }
            Action::Filter(_) => Default::default(),
            &Action::End(part, direction) => both(near_variables(&self.parts[part], direction)),
            Action::Implied(leaf) => scopes(leaf),
            Action::SemiJoin(items) => {
                open.parts.retain(|at| !items.parts.contains(at));
                open.filters.retain(|at| !items.filters.contains(at));
                Default::default()
            }
            Action::HashJoin(build) => {
                open.parts.retain(|at| !build.items.parts.contains(at));
                let is_equality = |at| build.equalities.iter().any(|it| it.filter == at);
                open.filters
                    .retain(|at| !build.items.filters.contains(at) && !is_equality(*at));
                match build.moves[..] {
                    [
                        Move {
                            action: Action::End(part, direction),
                            ..
                        },
                    ] => both(near_variables(&self.parts[part], direction)),
                    _ => (
                        self.certain_in(&build.items),
                        self.possible_in(&build.items),
                    ),
                }
            }
        };
        if let &Action::Filter(filter) | &Action::Count { filter, .. } = action {
            open.filters.retain(|at| *at != filter);
        }
        (after.certain, after.possible) = (&after.certain | &certain, &after.possible | &possible);
        after
    }

    /// The open filters whose values no open part can change any more.
    pub fn ready_filters(&self, progress: &Progress) -> Vec<usize> {
        if progress.open.filters.is_empty() {
            return Vec::new();
        }
        let unsure = &self.possible_in(&progress.open) - &progress.certain;
        let is_ready = |filter: &Expression| {
            !filter.variables.meets(&unsure)
                && (!filter.is_volatile || progress.open.parts.is_empty())
        };
        (progress.open.filters.iter().copied())
            .filter(|&at| is_ready(&self.filters[at]))
            .collect()
    }

    /// The way to look a part up now, if there is one.
    pub fn lookup(&self, part: usize, progress: &Progress, last: &Demand) -> Option<Action> {
        let pattern = &self.parts[part];
        if matches!(pattern.node, Node::Same(..)) && !pattern.scope.certain.meets(&progress.certain)
        {
            return None;
        }
        let count = |direction| self.count(part, direction, progress, last);
        Direction::BOTH
            .into_iter()
            .find_map(count)
            .or(Some(Action::Part(part)))
    }

    fn count(
        &self,
        part: usize,
        direction: Direction,
        progress: &Progress,
        last: &Demand,
    ) -> Option<Action> {
        let (pattern, ends) = (&self.parts[part], self.parts[part].ends()?);
        let (near, far) = direction.order(ends[0], ends[1]);
        let far = far
            .variable()
            .filter(|&far| !progress.possible.contains(far) && !last.reads(far))?;
        let excluding = |&at: &usize| Some((at, self.filters[at].as_inequality(far)?));
        let (filter, (term, by_value)) = progress.open.filters.iter().find_map(excluding)?;
        let is_known = |operand: Operand| {
            operand
                .variable()
                .is_none_or(|it| progress.certain.contains(it))
        };
        let is_free = near
            .variable()
            .is_some_and(|near| !progress.possible.contains(near));
        let exclusion = Exclusion {
            term,
            by_value: by_value && !pattern.scope.by_identity.contains(far),
        };
        let action = Action::Count {
            part,
            direction,
            filter,
            exclusion,
        };
        let is_unread = !near_variables(pattern, direction).contains(far)
            && !self
                .demand(&self.after(progress, &action).open, last)
                .reads(far);
        (is_unread && (is_known(near) || is_free) && (term == near || is_known(term)))
            .then_some(action)
    }

    /// The ends of open triples and paths that a filter reads, and that could be bound on their own.
    pub fn filtered_ends(&self, progress: &Progress) -> Vec<(usize, Direction)> {
        let filters = progress.open.filters.iter().map(|&at| &self.filters[at]);
        let read: VarSet = filters.flat_map(|filter| filter.variables.iter()).collect();
        let unbound = &read - &progress.possible;
        let is_filtered = |&(part, direction): &(usize, Direction)| {
            let Some([Operand::Variable(source), Operand::Variable(target)]) =
                self.parts[part].ends()
            else {
                return false;
            };
            let (near, far) = direction.order(source, target);
            // The empty path joins a constant to itself, even one that is not among the path's
            // starts.
            unbound.contains(near) && near != far && !self.parameters.contains(far)
        };
        let parts = progress.open.parts.iter().filter(|_| !unbound.is_empty());
        parts
            .flat_map(|&part| Direction::BOTH.map(|direction| (part, direction)))
            .filter(is_filtered)
            .collect()
    }

    /// A leaf that binds a variable to the only terms that this filter lets it have.
    pub fn implied(&self, filter: usize, progress: &Progress) -> Option<Arc<Pattern>> {
        let filter = &self.filters[filter];
        let is_due = |variable| {
            let mut open = progress.open.parts.iter();
            !progress.possible.contains(variable)
                && open.any(|&at| self.parts[at].scope.certain.contains(variable))
        };
        if let Some((Test::Among(variable, terms), true)) = filter.as_test() {
            return is_due(variable).then(|| {
                let mut rows = Batch::new(terms.len());
                rows.set(variable, terms.to_vec());
                Pattern::new(Node::Values(Arc::new(rows), VarSet::default()))
            });
        }
        let ([left, right], is_identity) = filter.as_equated()?;
        let mut scopes = self.parts.iter().map(|part| &part.scope);
        let is_identity =
            is_identity || scopes.any(|scope| scope.by_identity.meets(&filter.variables));
        let is_seed = |known, other| progress.certain.contains(known) && is_due(other);
        (is_identity && (is_seed(left, right) || is_seed(right, left)))
            .then(|| Pattern::new(Node::Same(left, right)))
    }

    /// The open parts that unbound variables connect with this one.
    pub fn component(&self, part: usize, progress: &Progress) -> SmallVec<[usize; 8]> {
        let unbound = |at: usize| &self.parts[at].scope.possible - &progress.certain;
        let (mut members, mut variables) = (SmallVec::from_slice(&[part]), unbound(part));
        let is_next = |at: usize, members: &[usize], variables: &VarSet| {
            !members.contains(&at) && self.parts[at].scope.possible.meets(variables)
        };
        while let Some(&next) = progress
            .open
            .parts
            .iter()
            .find(|&&at| is_next(at, &members, &variables))
        {
            members.push(next);
            variables = &variables | &unbound(next);
        }
        members.sort_unstable();
        members
    }

    /// The component of this part with its filters, if they can be a semi-join: only whether they
    /// match is read.
    pub fn unread(&self, part: usize, progress: &Progress, last: &Demand) -> Option<Items> {
        let mut items = Items {
            parts: self.component(part, progress),
            filters: SmallVec::new(),
        };
        let own = &self.possible_in(&items) - &progress.certain;
        let mut rest = progress.open.clone();
        rest.parts.retain(|at| !items.parts.contains(at));
        (items.filters, rest.filters) = (progress.open.filters.iter().copied())
            .partition(|&at| self.filters[at].variables.meets(&own));
        let (later, all) = (self.demand(&rest, last), self.demand(&progress.open, last));
        let elsewhere = &self.possible_in(&rest) - &progress.certain;
        let is_unread = all.ignores_repeats
            && !later.variables.meets(&own)
            && !self
                .demand(&items, &Demand::default())
                .variables
                .meets(&elsewhere)
            && items
                .parts
                .iter()
                .all(|&at| !self.parts[at].scope.is_volatile);
        // A single lookup is counted anyway, and planning a semi-join of all parts would never end.
        let is_simpler =
            items.parts.len() + items.filters.len() > 1 && items.parts.len() < self.parts.len();
        (is_unread && is_simpler).then_some(items)
    }

    /// These parts with the open filters that read only them, if they can run on their own.
    pub fn apart(&self, parts: SmallVec<[usize; 8]>, progress: &Progress) -> Option<Items> {
        let is_fit = |&at: &usize| {
            // A `Same` part needs one of its variables bound by another of these parts.
            let others = || {
                parts
                    .iter()
                    .filter(move |&&other| other != at)
                    .map(|&other| &self.parts[other])
            };
            let part = &self.parts[at];
            (self.can_stand_alone)(part)
                && (!matches!(part.node, Node::Same(..))
                    || others().any(|it| {
                        !matches!(it.node, Node::Same(..))
                            && it.scope.certain.meets(&part.scope.certain)
                    }))
        };
        parts.iter().all(is_fit).then_some(())?;
        let mut items = Items {
            parts,
            filters: SmallVec::new(),
        };
        let certain = self.certain_in(&items);
        let is_own =
            |filter: &Expression| !filter.is_volatile && filter.variables.is_subset(&certain);
        items.filters = progress
            .open
            .filters
            .iter()
            .copied()
            .filter(|&at| is_own(&self.filters[at]))
            .collect();
        Some(items)
    }

    /// The open filters that can be keys of a hash join, whose right side settles the values of the
    /// variables in `theirs`.
    pub fn equalities(&self, theirs: &VarSet, progress: &Progress) -> Vec<Equality> {
        let unsure = &self.possible_in(&progress.open) - &progress.certain;
        let equality = |&filter: &usize| {
            let expression = &self.filters[filter];
            let is_plain = !expression.is_volatile && expression.exists.is_empty();
            let sides = expression.root.as_equality().filter(|_| is_plain)?;
            let mut sides = sides
                .each_ref()
                .map(|side| Expression::new(side.clone(), &[]));
            sides.sort_by_key(|side| side.variables.meets(&unsure));
            let [left, right] = sides.each_ref().map(|side| &side.variables);
            let is_apart = !left.is_subset(theirs)
                && !left.meets(&unsure)
                && right.meets(&unsure)
                && right.is_subset(theirs);
            is_apart.then_some(Equality { filter, sides })
        };
        progress.open.filters.iter().filter_map(equality).collect()
    }
}

/// The variables that are bound before the last step of a triple or path: all but its far end.
pub(super) fn near_variables(leaf: &Pattern, direction: Direction) -> VarSet {
    let (graph, predicate, ends) = match leaf.node {
        Node::Triple(triple) => (triple.graph, Some(triple.predicate), triple.ends),
        Node::Path(Path { graph, ends, .. }) => (graph, None, ends),
        _ => return leaf.scope.certain.clone(),
    };
    let operands = [graph, direction.order(ends[0], ends[1]).0]
        .into_iter()
        .chain(predicate);
    operands.filter_map(Operand::variable).collect()
}
