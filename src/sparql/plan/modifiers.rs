//! GROUP BY, ORDER BY, DISTINCT, OFFSET and LIMIT, each for every row of the pipeline's input.

use std::rc::Rc;

use super::{Planner, label, show_all};
use crate::error::Result;
use crate::solutions::VarSet;
use crate::sparql::algebra::{Aggregate, Node, Pattern, SortKey};
use crate::sparql::execute::{Demand, Distinct, Group, Merge, Slice, Sort};

impl Planner {
    pub(super) fn modifier(&mut self, pattern: &Pattern, demand: &Demand) -> Result<()> {
        match &pattern.node {
            Node::Group(inner, keys, aggregates) => self.group(inner, keys, aggregates, demand),
            Node::Order(inner, keys) => self.sort(inner, keys, None, demand),
            Node::Distinct(inner, variables) => self.distinct(inner, variables, demand),
            &Node::Slice(ref inner, offset, limit) => self.slice(inner, offset, limit, demand),
            _ => unreachable!("it is a modifier"),
        }
    }

    /// The columns of the input that are read afterwards. They keep the input's rows apart.
    fn carried(&self, demand: &Demand) -> VarSet {
        &self.stream.columns & &demand.variables
    }

    fn group(
        &mut self,
        inner: &Rc<Pattern>,
        written: &VarSet,
        aggregates: &[Aggregate],
        demand: &Demand,
    ) -> Result<()> {
        let keys = written | &self.carried(demand);
        let is_read = |aggregate: &&Aggregate| demand.variables.contains(aggregate.result);
        let aggregates = Vec::from_iter(aggregates.iter().filter(is_read).cloned());
        let of_inner = Demand {
            variables: keys.with(
                aggregates
                    .iter()
                    .flat_map(|aggregate| aggregate.arguments.iter().copied()),
            ),
            ignores_repeats: !aggregates.iter().any(Aggregate::counts_repeats),
            may_stop: false,
        };
        let (pipeline, stream) = self.branch(|planner| planner.join(inner, &of_inner))?;
        if !written.is_empty() {
            self.stream.rows = stream.rows.min(stream.combinations(&keys));
        }
        self.stream.bind(
            &keys.with(aggregates.iter().map(|aggregate| aggregate.result)),
            &(&keys & &stream.certain),
        );
        let label =
            label("group", |context| show_all(context, written.iter())).running([&pipeline]);
        let operator = Group::new(
            &self.context,
            pipeline,
            keys.iter().collect(),
            written.is_empty(),
            &aggregates,
        );
        self.add(label, operator, demand);
        Ok(())
    }

    fn sort(
        &mut self,
        inner: &Rc<Pattern>,
        keys: &[SortKey],
        limit: Option<usize>,
        demand: &Demand,
    ) -> Result<()> {
        let variables = || keys.iter().map(|key| key.variable);
        let of_inner = Demand {
            may_stop: false,
            ..demand.with(&variables().collect())
        };
        self.join(inner, &of_inner)?;
        self.stream.rows = self
            .stream
            .rows
            .min(limit.map_or(f64::INFINITY, |limit| limit as f64));
        let operator = Sort::new(&self.context, keys.to_vec(), limit);
        let name = if limit.is_some() { "top" } else { "sort" };
        self.add(
            label(name, |context| show_all(context, variables())),
            operator,
            demand,
        );
        Ok(())
    }

    fn distinct(&mut self, inner: &Rc<Pattern>, variables: &VarSet, demand: &Demand) -> Result<()> {
        let keys = variables | &self.carried(demand);
        if demand.ignores_repeats && !variables.is_subset(&demand.variables) {
            return self.join(inner, demand);
        }
        let of_inner = Demand {
            variables: keys.clone(),
            ignores_repeats: true,
            may_stop: demand.may_stop,
        };
        self.join(inner, &of_inner)?;
        self.stream.rows = self.stream.rows.min(self.stream.combinations(&keys));
        let operator = Distinct::new(&self.context, keys.iter().collect());
        self.add(
            label("distinct", |context| show_all(context, variables.iter())),
            operator,
            demand,
        );
        Ok(())
    }

    fn slice(
        &mut self,
        inner: &Rc<Pattern>,
        offset: u64,
        limit: Option<u64>,
        demand: &Demand,
    ) -> Result<()> {
        let end =
            limit.map(|limit| usize::try_from(offset.saturating_add(limit)).unwrap_or(usize::MAX));
        let of_inner = Demand {
            variables: demand.variables.clone(),
            ignores_repeats: end == Some(1),
            may_stop: demand.may_stop || limit.is_some(),
        };
        let inputs = self.stream.rows;
        let (pipeline, stream) = self.branch(|planner| {
            planner.stream.rows = 1.0;
            match &inner.node {
                Node::Order(inner, keys) => planner.sort(inner, keys, end, &of_inner),
                _ => planner.join(inner, &of_inner),
            }
        })?;
        self.stream = stream;
        self.stream.rows = inputs
            * (self.stream.rows - offset as f64)
                .clamp(0.0, limit.map_or(f64::INFINITY, |limit| limit as f64));
        let detail = |_: &_| match (offset, limit) {
            (0, Some(limit)) => format!("LIMIT {limit}"),
            (_, Some(limit)) => format!("OFFSET {offset} LIMIT {limit}"),
            (_, None) => format!("OFFSET {offset}"),
        };
        self.add(
            label("slice", detail).running([&pipeline]),
            Slice::new(pipeline, offset, limit),
            demand,
        );
        Ok(())
    }

    /// Folds equal rows into one.
    pub(super) fn merge(&mut self, demand: &Demand) {
        let keys = self.carried(demand);
        self.stream.rows = self.stream.rows.min(self.stream.combinations(&keys));
        let operator = Merge::new(&self.context, keys.iter().collect(), demand);
        self.add(
            label("merge", |context| show_all(context, keys.iter())),
            operator,
            demand,
        );
    }
}
