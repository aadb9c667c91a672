//! A join whose right side runs on the keys of the left: OPTIONAL, MINUS, EXISTS, LATERAL, and
//! subqueries that a bound variable can narrow down.
//!
//! The right side gets all the new keys of a batch at once, as *seeds*, each with its number in the
//! variable `tag`. What comes back with a number belongs to the left rows with that key, and is
//! remembered for later ones. The right side is planned while the join runs, for the keys that are
//! really bound and their real count, and again as that grows: for many keys, running it once on
//! its own may be cheaper.

use std::rc::Rc;

use super::column::split_by_bound;
use super::cutoff::Cutoff;
use super::matches::{Chains, Pairing, combine};
use super::operator::{Operator, Pace};
use super::pipeline::Pipeline;
use crate::budget::Meter;
use crate::error::Result;
use crate::solutions::{Batch, Keys, Table, Var, VarSet};
use crate::sparql::algebra::Demand;
use crate::sparql::context::Context;
use crate::sparql::physical::{Combination, Side};
use crate::sparql::plan::SidePlan;

/// A provisional plan is made anew once there have been this many times the seeds it was made for.
const GROWTH_TO_REPLAN: usize = 4;

/// The pipeline for the left rows that bind certain keys.
pub(super) struct RightSide {
    pub plan: SidePlan,
    pub pipeline: Pipeline,
    /// Set if the pipeline only has to find one match for each seed.
    pub cutoff: Option<Rc<Cutoff>>,
}

/// Where the right sides of one join come from.
pub(super) trait Sides {
    /// The plan for about `count` seeds that bind the keys in `bound`. `seeds` has some of them.
    fn plan(&self, bound: &VarSet, seeds: &Batch, count: usize) -> Result<SidePlan>;

    fn build(&self, plan: SidePlan) -> RightSide;
}

pub(super) struct Dependent {
    context: Rc<Context>,
    combination: Combination,
    keys: VarSet,
    tag: Var,
    demand: Demand,
    sides: Box<dyn Sides>,
    pace: Pace,
    variants: Vec<Variant>,
    parts: Vec<(VarSet, Batch)>,
    probe: Option<Probe>,
}

/// A right side, and what it has given for the keys so far.
struct Variant {
    bound: VarSet,
    right: RightSide,
    planned_for: usize,
    seeds_so_far: usize,
    keys: Keys,
    /// How many solutions each key has, by the key's number.
    totals: Vec<u64>,
    rows: Table,
    chains: Chains,
    /// Whether earlier portions have been dropped from `rows`, which then cannot be reused after
    /// this batch.
    is_partial: bool,
    meter: Meter,
}

/// A part of a left batch that is being joined with the right side's rows, which come in portions
/// if they are many.
struct Probe {
    variant: usize,
    left: Batch,
    keys: Vec<u32>,
    /// The keys that are new, until the right side has been started on them.
    seeds: Batch,
    portions: Pace,
    is_last_portion: bool,
    pairing: Option<Pairing>,
}

impl Dependent {
    pub fn new(
        context: &Rc<Context>,
        side: &Side,
        tag: Var,
        demand: &Demand,
        sides: Box<dyn Sides>,
    ) -> Self {
        Self {
            context: context.clone(),
            combination: side.combination,
            keys: side.keys.clone(),
            tag,
            demand: demand.clone(),
            sides,
            pace: Pace::of_batches(demand, context),
            variants: Vec::new(),
            parts: Vec::new(),
            probe: None,
        }
    }

    /// Starts the right side on the keys of `left` that are new.
    fn begin(&mut self, bound: VarSet, left: Batch) -> Result<Probe> {
        let columns = Vec::from_iter(bound.iter().filter_map(|variable| left.get(variable)));
        let at = self
            .variants
            .iter()
            .position(|variant| variant.bound == bound)
            .unwrap_or(self.variants.len());
        if at == self.variants.len() {
            let mut distinct = Keys::new(&self.context.terms, &self.context.budget);
            let firsts = Keys::first_rows(&distinct.insert(&columns, left.len())?, 0);
            let seeds = left.gather(&firsts, |variable| bound.contains(variable));
            let right = self
                .sides
                .build(self.sides.plan(&bound, &seeds, seeds.len())?);
            self.variants.push(Variant::new(
                &self.context,
                bound.clone(),
                right,
                distinct.len(),
            ));
        }
        let variant = &mut self.variants[at];
        let known = variant.totals.len();
        let keys = match variant.right.plan.shares_seeds {
            true => variant.keys.insert(&columns, left.len())?,
            false => Vec::from_iter(0..left.len() as u32),
        };
        let mut seeds = left.gather(&Keys::first_rows(&keys, known), |variable| {
            bound.contains(variable)
        });
        seeds.take_multiplicities();
        seeds.set(self.tag, (known as u32..).take(seeds.len()).collect());
        variant.meter.reserve(&mut variant.totals, seeds.len())?;
        variant.totals.resize(known + seeds.len(), 0);
        variant.seeds_so_far += seeds.len();
        if variant.right.plan.is_provisional
            && variant.seeds_so_far > GROWTH_TO_REPLAN * variant.planned_for
        {
            variant.planned_for = variant.seeds_so_far;
            let plan = self.sides.plan(&bound, &seeds, variant.planned_for)?;
            // The same plan keeps its pipeline, and so the tables that it has built.
            if plan != variant.right.plan {
                variant.right = self.sides.build(plan);
            }
        }
        let is_last_portion = seeds.len() == 0;
        if variant.right.plan.has_columns && !is_last_portion {
            variant.right.pipeline.start(std::mem::take(&mut seeds));
        }
        let mut portions = Pace::new(&self.demand, self.context.seed_rows());
        portions.next = portions.next.max(2 * left.len());
        Ok(Probe {
            variant: at,
            left,
            keys,
            seeds,
            portions,
            is_last_portion,
            pairing: None,
        })
    }

    /// Joins the whole left part at once with a right side that is only counted.
    fn counted(
        &mut self,
        Probe {
            variant,
            mut left,
            keys,
            seeds,
            ..
        }: Probe,
    ) -> Result<Batch> {
        let variant = &mut self.variants[variant];
        let needs_totals = !self.demand.ignores_repeats
            && matches!(self.combination, Combination::Inner | Combination::Optional);
        variant.count(self.tag, seeds, needs_totals)?;
        let mut totals = Vec::from_iter(keys.iter().map(|&key| variant.totals[key as usize]));
        variant.forget_if_due(&self.context);
        match self.combination {
            Combination::Mark(mark) => {
                left.set(
                    mark,
                    totals
                        .iter()
                        .map(|&total| self.context.booleans[usize::from(total > 0)])
                        .collect(),
                );
            }
            Combination::Anti => left = left.filter(|row| totals[row] == 0),
            Combination::Inner | Combination::Semi => {
                left = left.filter(|row| totals[row] > 0);
                totals.retain(|&total| total > 0);
            }
            Combination::Optional => totals.iter_mut().for_each(|total| *total = (*total).max(1)),
        }
        if needs_totals {
            left.scale(totals);
        }
        Ok(left)
    }

    fn paired(&mut self, mut probe: Probe) -> Result<Batch> {
        let variant = &mut self.variants[probe.variant];
        if probe.pairing.is_none() && !probe.is_last_portion {
            probe.is_last_portion = variant.read_portion(self.tag, probe.portions.step())?;
        }
        let keeps_unmatched = self.combination == Combination::Optional && probe.is_last_portion;
        let stays = |key: u32| keeps_unmatched && variant.totals[key as usize] == 0;
        let pairs = probe.pairing.get_or_insert_default().advance(
            &probe.keys,
            &variant.chains,
            self.pace.step(),
            None,
            stays,
        );
        let output = pairs.as_ref().map(|pairs| {
            combine(
                &probe.left,
                &variant.rows,
                pairs,
                &variant.bound,
                &self.demand.variables,
            )
        });
        if pairs.is_none() && probe.is_last_portion {
            variant.forget_if_due(&self.context);
            return Ok(Batch::default());
        }
        if pairs.is_none() {
            variant.rows.clear();
            variant.chains.clear();
            (variant.is_partial, probe.pairing) = (true, None);
        }
        self.probe = Some(probe);
        Ok(output.unwrap_or_default())
    }
}

impl Variant {
    fn new(context: &Context, bound: VarSet, right: RightSide, planned_for: usize) -> Self {
        Self {
            bound,
            right,
            planned_for,
            seeds_so_far: 0,
            keys: Keys::new(&context.terms, &context.budget),
            totals: Vec::new(),
            rows: Table::new(&context.terms, &context.budget),
            chains: Chains::new(&context.budget),
            is_partial: false,
            meter: context.budget.meter(),
        }
    }

    /// Counts the solutions of each seed or, without `needs_totals`, finds whether it has any.
    fn count(&mut self, tag: Var, mut seeds: Batch, needs_totals: bool) -> Result<()> {
        let Some(cutoff) = self.right.cutoff.clone() else {
            return self.run(tag, seeds, needs_totals);
        };
        cutoff.restart();
        while seeds.len() > 0 {
            self.run(tag, seeds.clone(), false)?;
            let (cut, tags) = (cutoff.next_round(), seeds.get(tag).unwrap_or_default());
            let is_open = |&row: &u32| {
                let seed = tags[row as usize];
                self.totals[seed as usize] == 0 && cut.binary_search(&seed).is_ok()
            };
            let rows = (0..seeds.len() as u32).filter(|_| !cut.is_empty());
            seeds = seeds.gather(&Vec::from_iter(rows.filter(is_open)), |_| true);
        }
        Ok(())
    }

    /// Runs the right side to its end or, if the totals are not needed, until no seed lacks a match.
    fn run(&mut self, tag: Var, seeds: Batch, needs_totals: bool) -> Result<()> {
        let mut unmatched = seeds.len();
        if unmatched == 0 {
            return Ok(());
        }
        self.right.pipeline.start(seeds);
        while let Some(batch) = self.right.pipeline.next()? {
            for (row, &key) in batch.get(tag).unwrap_or_default().iter().enumerate() {
                let total = &mut self.totals[key as usize];
                unmatched -= usize::from(*total == 0);
                *total = total.saturating_add(batch.multiplicity(row));
            }
            if unmatched == 0 && !needs_totals {
                self.right.pipeline.abandon();
                break;
            }
        }
        Ok(())
    }

    /// Reads about `size` more rows of the right side, and says whether they were its last.
    fn read_portion(&mut self, tag: Var, size: usize) -> Result<bool> {
        let (mut keys, mut is_last) = (Vec::new(), false);
        while keys.len() < size && !is_last {
            match self.right.pipeline.next()? {
                Some(mut batch) => {
                    keys.extend(batch.take(tag).unwrap_or_default());
                    self.rows.append(&batch)?;
                }
                None => is_last = true,
            }
        }
        keys.iter().for_each(|&key| self.totals[key as usize] = 1);
        self.chains.link(&keys, self.totals.len()).map(|()| is_last)
    }

    /// Forgets the remembered results if they cannot be reused or have grown too large. That bounds
    /// their memory, and lets computed terms be swept.
    fn forget_if_due(&mut self, context: &Context) {
        let is_full = self.totals.len() + self.chains.len() > context.buffer_rows();
        if self.is_partial || is_full || !self.right.plan.shares_seeds {
            self.forget();
        }
    }

    fn forget(&mut self) {
        self.keys.clear();
        self.totals.clear();
        self.rows.clear();
        self.chains.clear();
        self.is_partial = false;
    }
}

impl Operator for Dependent {
    fn push(&mut self, batch: Batch) -> Result<()> {
        self.parts = split_by_bound(batch, &self.keys, &self.context.budget)?;
        Ok(())
    }

    fn pull(&mut self) -> Result<Option<Batch>> {
        let probe = match self.probe.take() {
            Some(probe) => probe,
            None => match self.parts.pop() {
                Some((bound, left)) => self.begin(bound, left)?,
                None => return Ok(None),
            },
        };
        let has_columns = self.variants[probe.variant].right.plan.has_columns;
        if has_columns {
            self.paired(probe)
        } else {
            self.counted(probe)
        }
        .map(Some)
    }

    fn abandon(&mut self) {
        self.parts.clear();
        if let Some(probe) = self.probe.take() {
            let variant = &mut self.variants[probe.variant];
            variant.right.pipeline.abandon();
            variant.forget();
        }
    }
}
