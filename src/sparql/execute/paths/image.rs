//! The step along a path whose near end is not read afterwards.
//!
//! Rows that differ only in that end make a *group*, and need each far end only once. Where repeats
//! do not matter, a large group takes the image of all its seeds in one walk. Otherwise the seeds
//! that share a set in the engine become one row, with their multiplicities added up.

use rustc_hash::FxHashMap;

use super::{Part, Parts, PathList, PathStep};
use crate::budget::Meter;
use crate::error::Result;
use crate::matrix::{NodeId, RowBuf};
use crate::solutions::{Batch, Keys, Table, Var};
use crate::sparql::execute::matches::Chains;
use crate::sparql::execute::operator::{Operator, Pace};

/// The fewest seeds for which a group is walked. Walking to a node costs about this many times as
/// much as copying it from a shared set.
const SEEDS_FOR_A_WALK: usize = 16;

pub(in crate::sparql::execute) struct PathImage {
    step: PathStep,
    far: Var,
    gathered: Table,
    /// How many rows to gather before going on. The more there are, the more they share.
    pace: Pace,
    is_flushing: bool,
    parts: Parts,
    /// The part in hand, and the rows of each of its large groups that is still to be walked.
    walks: Option<(Part, Vec<Vec<u32>>)>,
    /// For the group that was walked last: one of its rows, its far ends, and the first of those
    /// that is not listed yet.
    image: Option<(u32, RowBuf, NodeId)>,
    list: PathList,
    memory: Meter,
}

impl PathImage {
    pub fn new(step: PathStep, far: Var) -> Self {
        let context = &step.context;
        Self {
            far,
            gathered: Table::new(&context.terms, &context.budget),
            pace: Pace::new(&step.demand, context.buffer_rows()),
            is_flushing: false,
            parts: Parts::default(),
            walks: None,
            image: None,
            list: PathList::new(step.clone(), far),
            memory: context.budget.meter(),
            step,
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.memory.hold(4 * self.gathered.bytes())?;
        (self.parts, self.is_flushing) = (Parts::new(&self.step, self.gathered.clone()), true);
        self.pace.step();
        Ok(())
    }

    /// Sets the large groups aside for walks, and hands the other rows to `list`.
    fn begin(&mut self, part: Part) -> Result<()> {
        let (step, seeds) = (&self.step, self.step.seeds(&part.rows));
        if step.demand.may_stop && seeds.len() < SEEDS_FOR_A_WALK {
            return self.list.push(part.rows);
        }
        let kept = part
            .rows
            .columns()
            .filter(|&(variable, _)| step.demand.variables.contains(variable));
        let mut keys = Keys::new(&step.context.terms, &step.context.budget);
        let groups = keys.insert(&Vec::from_iter(kept.map(|(_, ids)| ids)), seeds.len())?;
        let mut chains = Chains::new(&step.context.budget);
        chains.link(&groups, keys.len())?;
        let (mut walks, mut rows) = (Vec::new(), Vec::new());
        let lone = step.lone_among(seeds.iter().copied(), part.graph)?;
        let is_lone = |&row: &u32| lone.contains(&seeds[row as usize]);
        for group in 0..keys.len() as u32 {
            let first = rows.len();
            rows.extend(chains.rows(group));
            if step.demand.ignores_repeats
                && rows.len() - first >= SEEDS_FOR_A_WALK
                && !rows[first..].iter().any(is_lone)
            {
                walks.push(rows.split_off(first));
            }
        }
        if !rows.is_empty() {
            let merged = self.merge(&part, &rows, &seeds, &groups)?;
            self.list.push(merged)?;
        }
        self.walks = Some((part, walks));
        Ok(())
    }

    /// Merges the `rows` that are in one group and share their set of far ends in the engine, and
    /// adds up their multiplicities. The rows come group by group.
    fn merge(&self, part: &Part, rows: &[u32], seeds: &[NodeId], groups: &[u32]) -> Result<Batch> {
        let (mut search, mut meter) = (part.solver.search(), self.step.context.budget.meter());
        let solved = search.solve(
            self.step.direction,
            &Vec::from_iter(rows.iter().map(|&row| seeds[row as usize])),
        )?;
        let (mut firsts, mut multiplicities, mut places) =
            (Vec::new(), Vec::<u64>::new(), FxHashMap::default());
        for &row in rows {
            meter.work(8)?;
            let set = solved.of(seeds[row as usize]).address();
            let place = set.map(|set| {
                *places
                    .entry((groups[row as usize], set))
                    .or_insert(firsts.len())
            });
            let multiplicity = part.rows.multiplicity(row as usize);
            match place.and_then(|place| multiplicities.get_mut(place)) {
                Some(sum) => *sum = sum.saturating_add(multiplicity),
                None => {
                    firsts.push(row);
                    multiplicities.push(multiplicity);
                }
            }
        }
        let mut merged = part.rows.gather(&firsts, |_| true);
        merged.take_multiplicities();
        if !self.step.demand.ignores_repeats
            && multiplicities.iter().any(|&multiplicity| multiplicity > 1)
        {
            merged.scale(multiplicities);
        }
        Ok(merged)
    }

    fn next_of_images(&mut self) -> Result<Option<Batch>> {
        let Some((part, walks)) = &mut self.walks else {
            return Ok(None);
        };
        if self.image.is_none()
            && let Some(rows) = walks.pop()
        {
            let seeds = self.step.seeds(&part.rows.gather(&rows, |variable| {
                Some(variable) == self.step.near().variable()
            }));
            self.image = Some((
                rows[0],
                part.solver.search().image(self.step.direction, &seeds)?,
                NodeId::FIRST,
            ));
        }
        let Some((row, image, from)) = self.image.take() else {
            self.walks = None;
            return Ok(None);
        };
        let mut ends = Vec::new();
        image
            .as_row()
            .list(from, self.step.context.batch_rows, &mut ends);
        self.image = ends.last().map(|last| (row, image, last.after()));
        Ok(Some(self.step.output(
            &part.rows,
            &vec![row; ends.len()],
            self.far,
            ends,
        )))
    }
}

impl Operator for PathImage {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.gathered.append(&batch)?;
        if self.gathered.len() >= self.pace.next
            || (self.step.demand.may_stop && self.pace.next < SEEDS_FOR_A_WALK)
        {
            self.flush()?;
        }
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        if !self.is_flushing {
            return Ok(None);
        }
        if let Some(batch) = self.list.pull()? {
            return Ok(Some(batch));
        }
        if let Some(batch) = self.next_of_images()? {
            return Ok(Some(batch));
        }
        match self.parts.next(&self.step)? {
            Some(part) => self.begin(part).map(|()| Some(Batch::default())),
            None => {
                self.gathered.clear();
                self.memory.release();
                self.is_flushing = false;
                Ok(None)
            }
        }
    }

    fn finish(&mut self) -> Result<()> {
        self.flush()
    }

    fn abandon(&mut self) {
        *self = Self::new(self.step.clone(), self.far);
    }
}
