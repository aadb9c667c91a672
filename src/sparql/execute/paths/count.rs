//! The steps along a path that list no far end.

use super::{Part, Parts, PathStep};
use crate::error::Result;
use crate::matrix::Row;
use crate::solutions::Batch;
use crate::sparql::execute::column::Column;
use crate::sparql::execute::exclusion::count_others;
use crate::sparql::execute::operator::Operator;
use crate::sparql::physical::Exclusion;

/// How many far ends are tried first under an exclusion. Of two ends one differs from the excluded
/// term, unless they are literals of equal value.
const ENDS_TO_TRY: usize = 2;

/// This many rows of far ends are fetched before any is read, so that their cache misses overlap.
const ROWS_AHEAD: usize = 256;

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

/// Multiplies the multiplicity of each row by the number of its far ends.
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

    /// For each row, how many far ends it has. Where repeats do not count, any number above 0 may do.
    fn counts(&self, part: &Part) -> Result<Vec<u64>> {
        let (step, seeds) = (&self.step, self.step.seeds(&part.rows));
        let lone = step.lone_among(seeds.iter().copied(), part.graph)?;
        let mut search = part.solver.search();
        let Some(exclusion) = self.exclusion else {
            let or_lone = |(count, seed): (u64, _)| count.max(lone.contains(seed).into());
            if step.demand.ignores_repeats {
                let leads = search.lead_anywhere(step.direction, &seeds)?;
                return Ok(leads
                    .into_iter()
                    .map(u64::from)
                    .zip(&seeds)
                    .map(or_lone)
                    .collect());
            }
            let solved = search.solve(step.direction, &seeds)?;
            let counts = seeds.iter().map(|&seed| solved.of(seed).len() as u64);
            return Ok(counts.zip(&seeds).map(or_lone).collect());
        };
        let excluded = Column::of(exclusion.term, &part.rows);
        let (dictionary, mut meter) =
            (step.context.terms.dictionary(), step.context.budget.meter());
        let mut count = |row: usize, ends: &Row<'_>| {
            let ends = match ends.is_empty() && lone.contains(&seeds[row]) {
                true => &Row::One(seeds[row]),
                false => ends,
            };
            let count = count_others(ends, (exclusion, excluded.at(row)), &dictionary, &mut meter);
            count.map(|count| count as u64)
        };
        let (mut counts, mut open) = (vec![0; seeds.len()], Vec::new());
        if step.demand.ignores_repeats {
            let (mut row, mut sorted) = (0, Vec::new());
            search.solve_if_cheap(step.direction, &seeds, ENDS_TO_TRY)?;
            search.first_ends(step.direction, &seeds, ENDS_TO_TRY, |ends, are_all| {
                ends.clone_into(&mut sorted);
                sorted.sort_unstable();
                counts[row] = count(row, &Row::Sparse(&sorted))?;
                open.extend((counts[row] == 0 && !are_all).then_some(row));
                row += 1;
                Ok(true)
            })?;
        } else {
            open.extend(0..seeds.len());
        }
        let open_seeds = Vec::from_iter(open.iter().map(|&row| seeds[row]));
        let solved = search.solve(step.direction, &open_seeds)?;
        for (rows, seeds) in open.chunks(ROWS_AHEAD).zip(open_seeds.chunks(ROWS_AHEAD)) {
            for (&row, ends) in rows.iter().zip(&solved.of_all(seeds)) {
                counts[row] = count(row, ends)?;
            }
        }
        Ok(counts)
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
