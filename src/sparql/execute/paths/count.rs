//! The steps along a path that list no far end.

use super::{Part, Parts, PathStep};
use crate::error::Result;
use crate::matrix::{NodeId, Row};
use crate::solutions::Batch;
use crate::sparql::execute::column::Column;
use crate::sparql::execute::exclusion::count_others;
use crate::sparql::execute::operator::Operator;
use crate::sparql::physical::Exclusion;

/// Keeps the rows whose two ends a path joins.
pub(in crate::sparql::execute) struct PathTest {
    step: PathStep,
    parts: Parts,
}

impl PathTest {
    pub fn new(step: PathStep) -> Self {
        let parts = Parts::default();
        Self { step, parts }
    }
}

impl Operator for PathTest {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.parts = Parts::new(&self.step, batch);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let Some(Part {
            graph,
            solver,
            rows,
        }) = self.parts.next(&self.step)?
        else {
            return Ok(None);
        };
        let [sources, targets] = self.step.path.ends.map(|end| Column::of(end, &rows));
        let pairs =
            Vec::from_iter((0..rows.len()).map(|row| (sources.node(row), targets.node(row))));
        let joined = solver
            .search()
            .connected(&pairs, self.step.path.is_nullable)?;
        let loops = pairs.iter().filter(|(source, target)| source == target);
        let lone = self.step.lone_among(loops.map(|pair| pair.0), graph)?;
        let is_lone = |(source, target)| source == target && lone.contains(&source);
        Ok(Some(rows.filter(|row| joined[row] || is_lone(pairs[row]))))
    }

    fn abandon(&mut self) {
        self.parts = Parts::default();
    }
}

/// Weights each row by the number of its far ends.
pub(in crate::sparql::execute) struct PathCount {
    step: PathStep,
    exclusion: Option<Exclusion>,
    parts: Parts,
}

impl PathCount {
    pub fn new(step: PathStep, exclusion: Option<Exclusion>) -> Self {
        let parts = Parts::default();
        Self {
            step,
            exclusion,
            parts,
        }
    }

    fn counts(
        &self,
        Part {
            graph,
            solver,
            rows,
        }: &Part,
    ) -> Result<Vec<u64>> {
        let (step, seeds, mut search) = (&self.step, self.step.seeds(rows), solver.search());
        let lone = step.lone_among(seeds.iter().copied(), *graph)?;
        if step.demand.ignores_repeats && self.exclusion.is_none() {
            let leads = std::iter::zip(search.lead_anywhere(step.direction, &seeds)?, &seeds);
            return Ok(leads
                .map(|(leads, &seed)| u64::from(leads || lone.contains(&seed)))
                .collect());
        }
        let solved = search.solve(step.direction, &seeds)?;
        let or_lone = |(ends, &seed): (_, &NodeId)| {
            if Row::is_empty(ends) && lone.contains(&seed) {
                Row::One(seed)
            } else {
                ends
            }
        };
        let Some(exclusion) = self.exclusion else {
            return Ok(seeds
                .iter()
                .map(|seed| or_lone((solved.of(*seed), seed)).len() as u64)
                .collect());
        };
        let ends = seeds
            .chunks(256)
            .flat_map(|seeds| solved.of_all(seeds).into_iter().zip(seeds))
            .map(or_lone);
        let (excluded, dictionary) = (
            Column::of(exclusion.term, rows),
            step.context.terms.dictionary(),
        );
        let mut meter = step.context.budget.meter();
        let others = |(row, ends): (usize, Row<'_>)| {
            let count = count_others(ends, (exclusion, excluded.at(row)), &dictionary, &mut meter);
            count.map(|count| count as u64)
        };
        ends.enumerate().map(others).collect()
    }
}

impl Operator for PathCount {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.parts = Parts::new(&self.step, batch);
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let Some(part) = self.parts.next(&self.step)? else {
            return Ok(None);
        };
        let mut counts = self.counts(&part)?;
        let mut output = part.rows.filter(|row| counts[row] > 0);
        if !self.step.demand.ignores_repeats {
            counts.retain(|&count| count > 0);
            output.scale(counts);
        }
        Ok(Some(output))
    }

    fn abandon(&mut self) {
        self.parts = Parts::default();
    }
}
