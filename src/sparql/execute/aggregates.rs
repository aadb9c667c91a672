//! One aggregate, for all groups at once.

use std::cmp::Ordering;
use std::ops::Range;

use crate::budget::Meter;
use crate::error::{Error, ErrorKind, Result};
use crate::solutions::{Batch, Hold, Id, Keys, UNBOUND, Var};
use crate::sparql::algebra::{Aggregate, Aggregator};
use crate::sparql::context::Context;
use crate::sparql::evaluate::{Rank, Value};
use crate::xpath::{Number, Operator};

/// Most groups have a count below this, so the id of such a count is looked up once for a batch.
const SMALL_COUNTS: usize = 256;

pub(super) struct Accumulator {
    aggregate: Aggregate,
    /// Whether there can be more than one group.
    is_grouped: bool,
    /// Under DISTINCT, the pairs of a value and a group that have been seen.
    seen: Keys,
    /// How many values each group has had.
    counts: Vec<u64>,
    states: States,
    hold: Hold,
    meter: Meter,
    /// Counts the states that [`Self::clear`] frees: sums and texts.
    state_memory: Meter,
}

/// The running state of each group. An unbound value, or one of the wrong type, makes a sum or a
/// concatenation an error. For MIN and MAX an unbound value sorts first, so it is the minimum, and
/// the maximum only if there is no other.
enum States {
    None,
    Sums(Vec<Option<Number>>),
    Chosen(Vec<Id>),
    Texts(Vec<Option<String>>),
}

impl Accumulator {
    pub fn new(context: &Context, aggregate: &Aggregate, is_grouped: bool) -> Self {
        Self {
            aggregate: aggregate.clone(),
            is_grouped,
            seen: Keys::new(&context.terms, &context.budget),
            counts: Vec::new(),
            states: match aggregate.aggregator {
                Aggregator::CountSolutions | Aggregator::Count => States::None,
                Aggregator::Sum | Aggregator::Average => States::Sums(Vec::new()),
                Aggregator::Min | Aggregator::Max | Aggregator::Sample => {
                    States::Chosen(Vec::new())
                }
                Aggregator::Concat(_) => States::Texts(Vec::new()),
            },
            hold: context.terms.hold(),
            meter: context.budget.meter(),
            state_memory: context.budget.meter(),
        }
    }

    pub fn variable(&self) -> Var {
        self.aggregate.result
    }

    pub fn resize(&mut self, groups: usize) -> Result<()> {
        fn grow<T: Copy>(
            states: &mut Vec<T>,
            groups: usize,
            initial: T,
            meter: &mut Meter,
        ) -> Result<()> {
            meter.reserve(states, groups - states.len())?;
            states.resize(groups, initial);
            Ok(())
        }
        grow(&mut self.counts, groups, 0, &mut self.meter)?;
        match &mut self.states {
            States::None => Ok(()),
            States::Sums(sums) => {
                self.state_memory
                    .allocate(2 * (groups - sums.len()) * size_of::<Number>())?;
                sums.resize(groups, Some(Number::integer(0)));
                Ok(())
            }
            States::Chosen(ids) => grow(ids, groups, UNBOUND, &mut self.meter),
            States::Texts(texts) => {
                self.state_memory
                    .allocate(2 * (groups - texts.len()) * size_of::<String>())?;
                texts.resize(groups, Some(String::new()));
                Ok(())
            }
        }
    }

    /// Takes in a batch, given the group of each row.
    pub fn add(&mut self, groups: &[u32], batch: &mut Batch, context: &Context) -> Result<()> {
        batch.select(&self.aggregate.arguments);
        let mut columns = Vec::from_iter(
            self.aggregate
                .arguments
                .iter()
                .filter_map(|&variable| batch.get(variable)),
        );
        if !self.aggregate.is_distinct {
            return self.add_values(
                groups,
                columns.first().unwrap_or(&&[][..]),
                batch.multiplicities(),
                context,
            );
        }
        let ids = columns.first().copied();
        // With a single group the values alone are the key, which may then be looked up in an
        // array.
        if self.is_grouped {
            columns.push(groups);
        }
        let known = self.seen.len();
        let rows = Keys::first_rows(&self.seen.insert(&columns, groups.len())?, known);
        let pick = |values: &[u32]| Vec::from_iter(rows.iter().map(|&row| values[row as usize]));
        self.add_values(
            &pick(groups),
            &ids.map(pick).unwrap_or_default(),
            None,
            context,
        )
    }

    fn add_values(
        &mut self,
        groups: &[u32],
        ids: &[Id],
        multiplicities: Option<&[u64]>,
        context: &Context,
    ) -> Result<()> {
        let (dictionary, aggregator) = (context.terms.dictionary(), &self.aggregate.aggregator);
        let rows = groups.iter().enumerate().map(|(row, &group)| {
            (
                row,
                group as usize,
                multiplicities.map_or(1, |multiplicities| multiplicities[row]),
            )
        });
        if matches!(self.states, States::None) {
            let counts_all = *aggregator == Aggregator::CountSolutions;
            for (_, group, multiplicity) in
                rows.filter(|&(row, ..)| counts_all || ids[row] != UNBOUND)
            {
                self.counts[group] = self.counts[group].saturating_add(multiplicity);
            }
            return Ok(());
        }
        for (row, group, multiplicity) in rows {
            let (id, before) = (ids[row], self.counts[group]);
            self.counts[group] = before.saturating_add(multiplicity);
            match (&mut self.states, aggregator) {
                (States::Sums(sums), _) => {
                    let value = Value::of(id, &dictionary);
                    self.state_memory.work(value.bytes())?;
                    let before = sums[group].as_ref().map_or(0, Number::bytes);
                    sums[group] = match (&sums[group], value.number()) {
                        (Some(sum), Some(number)) => add(sum, &number, multiplicity)?,
                        _ => None,
                    };
                    let after = sums[group].as_ref().map_or(0, Number::bytes);
                    self.state_memory.work(after)?;
                    self.state_memory.allocate(after.saturating_sub(before))?;
                }
                (States::Chosen(chosen), _) => {
                    let best = chosen[group];
                    let wanted = if *aggregator == Aggregator::Min {
                        Ordering::Less
                    } else {
                        Ordering::Greater
                    };
                    let is_better = match aggregator {
                        Aggregator::Sample => best == UNBOUND,
                        _ if before == 0 => true,
                        _ => {
                            best != id
                                && Rank::of(id, &dictionary).cmp(&Rank::of(best, &dictionary))
                                    == wanted
                        }
                    };
                    if is_better {
                        chosen[group] = id;
                        self.hold.add(&[id]);
                    }
                }
                (States::Texts(texts), Aggregator::Concat(separator)) => {
                    match (Value::of(id, &dictionary).into_text(), &mut texts[group]) {
                        (Some(text), Some(whole)) => {
                            for copy in 0..multiplicity {
                                let separator = if before == 0 && copy == 0 {
                                    ""
                                } else {
                                    separator
                                };
                                self.state_memory.work(4 + text.len() / 8)?;
                                self.state_memory
                                    .allocate(2 * (separator.len() + text.len()))?;
                                whole.extend([separator, &text]);
                            }
                        }
                        (_, whole) => *whole = None,
                    }
                }
                _ => unreachable!("the states are made for the aggregator"),
            }
        }
        Ok(())
    }

    pub fn results(&mut self, groups: Range<usize>, context: &Context) -> Result<Vec<Id>> {
        let is_count = matches!(self.states, States::None);
        let (mut ids, mut small_counts) = (Vec::with_capacity(groups.len()), [None; SMALL_COUNTS]);
        for group in groups {
            let count = usize::try_from(self.counts[group]).unwrap_or(usize::MAX);
            ids.push(match small_counts.get_mut(count).filter(|_| is_count) {
                Some(Some(id)) => *id,
                Some(unknown) => *unknown.insert(self.result(group, context)?),
                None => self.result(group, context)?,
            });
        }
        Ok(ids)
    }

    fn result(&mut self, group: usize, context: &Context) -> Result<Id> {
        let count = self.counts[group];
        let value: Value<'_> = match &mut self.states {
            States::None => Value::Number(counted(count)?),
            States::Sums(sums) => match sums[group].take() {
                Some(sum) if self.aggregate.aggregator == Aggregator::Average && count > 0 => {
                    sum.apply(Operator::Divide, &counted(count)?)?.into()
                }
                sum => sum.into(),
            },
            States::Chosen(ids) => return Ok(ids[group]),
            States::Texts(texts) => texts[group].take().map_or(Value::Error, Value::plain),
        };
        value.intern(context)
    }

    pub fn clear(&mut self) {
        self.seen.clear();
        self.counts.clear();
        match &mut self.states {
            States::None => {}
            States::Sums(sums) => *sums = Vec::new(),
            States::Chosen(ids) => ids.clear(),
            States::Texts(texts) => *texts = Vec::new(),
        }
        self.hold.release();
        self.state_memory.release();
    }
}

/// `sum` with `number` added to it once for each of `multiplicity` solutions.
#[inline]
fn add(sum: &Number, number: &Number, multiplicity: u64) -> Result<Option<Number>> {
    if multiplicity == 1 {
        return sum.apply(Operator::Add, number);
    }
    let all = number.apply(Operator::Multiply, &counted(multiplicity)?)?;
    all.map_or(Ok(None), |all| sum.apply(Operator::Add, &all))
}

/// A count as a number. Multiplicities saturate, so `u64::MAX` means an overflow and is an error.
fn counted(solutions: u64) -> Result<Number> {
    if solutions == u64::MAX {
        let message = "an aggregate has more solutions than can be counted, which is 2^64 - 2";
        return Err(Error::new(ErrorKind::TooLarge, message));
    }
    Ok(Number::integer(solutions))
}
