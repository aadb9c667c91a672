//! The steps along a path that list no far end.

use super::{Part, Parts, PathStep};
use crate::error::Result;
use crate::matrix::{NodeId, Row};
use crate::solutions::{Batch, Id, UNBOUND};
use crate::sparql::algebra::Operand;
use crate::sparql::evaluate::equal_terms;
use crate::sparql::execute::Operator;
use crate::sparql::execute::column::Column;

/// Keeps the rows whose two ends a path joins.
pub(in crate::sparql) struct PathTest {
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
        }) = self.parts.next(&self.step)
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
pub(in crate::sparql) struct PathCount {
    step: PathStep,
    exclusion: Option<Exclusion>,
    parts: Parts,
}

/// A filter that the far end differ from a term, which takes that term off the count.
#[derive(Clone, Copy)]
pub(in crate::sparql) struct Exclusion {
    pub term: Operand,
    /// Whether it is `!=`, rather than `!sameTerm`.
    pub by_value: bool,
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
        let Some(Exclusion { term, by_value }) = self.exclusion else {
            return Ok(seeds
                .iter()
                .map(|seed| or_lone((solved.of(*seed), seed)).len() as u64)
                .collect());
        };
        let ends = seeds
            .chunks(256)
            .flat_map(|seeds| solved.of_all(seeds).into_iter().zip(seeds))
            .map(or_lone);
        let (excluded, dictionary) = (Column::of(term, rows), step.context.terms.dictionary());
        let mut meter = step.context.budget.meter();
        let others = |(row, ends): (usize, Row<'_>)| {
            let excluded: Id = excluded.at(row);
            if excluded == UNBOUND {
                return Ok(0);
            }
            if !by_value || !dictionary.view(excluded).is_literal() {
                return Ok((ends.len() - usize::from(ends.contains(NodeId(excluded)))) as u64);
            }
            let mut count = 0;
            meter.work(16 * ends.len())?;
            for end in ends.to_vec() {
                let is_equal = equal_terms(excluded, end.0, &dictionary, &mut meter)?;
                count += u64::from(is_equal == Some(false));
            }
            Ok(count)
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
        let Some(part) = self.parts.next(&self.step) else {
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
