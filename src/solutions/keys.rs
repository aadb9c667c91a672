//! Numbers tuples of ids consecutively: the table behind joins, groups and DISTINCT.

use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::{Batch, Hold, Id, Terms, Var};
use crate::budget::{Budget, Meter};
use crate::error::Result;

/// The number that a lookup gives for a tuple that is not in the table.
pub(crate) const ABSENT: u32 = u32::MAX;

/// Single ids are looked up in an array instead of a hash table, if the array needs at most this
/// many places for each key.
const PLACES_PER_KEY: usize = 16;

/// A set of tuples, numbered in the order of their insertion. All have the same width, which may be
/// zero.
pub(crate) struct Keys {
    columns: Vec<Vec<Id>>,
    len: usize,
    index: Index,
    /// One more than the highest [`place`] of a single id so far: the length that an array needs.
    places: usize,
    hold: Hold,
    column_memory: Meter,
    index_memory: Meter,
}

enum Index {
    /// The hash and the number of each tuple.
    Hashed(HashTable<(u32, u32)>),
    /// The number of each id, or [`ABSENT`], indexed by the id's [`place`].
    Direct(Vec<u32>),
}

impl Keys {
    pub fn new(terms: &Rc<Terms>, budget: &Budget) -> Self {
        Self {
            columns: Vec::new(),
            len: 0,
            index: Index::Hashed(HashTable::new()),
            places: 0,
            hold: terms.hold(),
            column_memory: budget.meter(),
            index_memory: budget.meter(),
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The id at position `part` of each tuple, indexed by the tuple's number.
    pub fn column(&self, part: usize) -> &[Id] {
        &self.columns[part]
    }

    /// The tuples with these `numbers` as solutions, whose columns are `variables`.
    pub fn batch(&self, variables: &[Var], numbers: Range<usize>) -> Batch {
        let mut batch = Batch::new(numbers.len());
        for (&variable, ids) in std::iter::zip(variables, &self.columns) {
            batch.set(variable, ids[numbers.clone()].to_vec());
        }
        batch
    }

    /// Whether all its ids last until the request ends, so that it keeps no computed term alive.
    pub fn all_last(&self) -> bool {
        self.hold.is_idle()
    }

    /// The number of the tuple in each row of `columns`. A new tuple gets the next number. `rows`
    /// is given since there may be no columns.
    pub fn insert(&mut self, columns: &[&[Id]], rows: usize) -> Result<Vec<u32>> {
        if columns.is_empty() {
            self.len = self.len.max(rows.min(1));
            return Ok(vec![0; rows]);
        }
        self.make_room(columns, rows)?;
        let Self {
            columns: kept, len, ..
        } = self;
        let mut add = |kept: &mut Vec<Vec<Id>>, row: usize| {
            std::iter::zip(kept, columns).for_each(|(kept, ids)| kept.push(ids[row]));
            *len += 1;
            *len as u32 - 1
        };
        Ok(match &mut self.index {
            Index::Direct(numbers) => {
                let number = |(row, &id)| {
                    let number = &mut numbers[place(id)];
                    if *number == ABSENT {
                        *number = add(kept, row);
                    }
                    *number
                };
                columns[0].iter().enumerate().map(number).collect()
            }
            Index::Hashed(table) => {
                let mut numbers = hashes(columns);
                for (row, number) in numbers.iter_mut().enumerate() {
                    let hash = *number;
                    let is_it = |&entry: &_| matches(entry, hash, kept, columns, row);
                    *number = match table.entry(widened(hash), is_it, |entry| widened(entry.0)) {
                        Entry::Occupied(entry) => entry.get().1,
                        Entry::Vacant(entry) => entry.insert((hash, add(kept, row))).get().1,
                    };
                }
                numbers
            }
        })
    }

    /// The number of the tuple in each row of `columns`, or [`ABSENT`].
    pub fn find(&self, columns: &[&[Id]], rows: usize) -> Vec<u32> {
        match &self.index {
            _ if self.len == 0 => vec![ABSENT; rows],
            _ if columns.is_empty() => vec![0; rows],
            Index::Direct(numbers) => {
                let number = |&id| numbers.get(place(id)).copied().unwrap_or(ABSENT);
                columns[0].iter().map(number).collect()
            }
            Index::Hashed(table) => {
                let number = |(row, hash)| {
                    let found = table.find(widened(hash), |&entry| {
                        matches(entry, hash, &self.columns, columns, row)
                    });
                    found.map_or(ABSENT, |entry| entry.1)
                };
                hashes(columns)
                    .into_iter()
                    .enumerate()
                    .map(number)
                    .collect()
            }
        }
    }

    /// The rows that brought new tuples, given their `numbers` and how many were `known` before.
    pub fn first_rows(numbers: &[u32], known: usize) -> Vec<u32> {
        let (mut rows, mut count) = (vec![0; numbers.len()], 0);
        for (row, &number) in numbers.iter().enumerate() {
            rows[count] = row as u32;
            count += usize::from(number as usize == known + count);
        }
        rows.truncate(count);
        rows
    }

    /// Forgets all tuples, in time proportional to their number rather than to the capacity.
    pub fn clear(&mut self) {
        match &mut self.index {
            Index::Direct(numbers) => self.columns[0]
                .iter()
                .for_each(|&id| numbers[place(id)] = ABSENT),
            Index::Hashed(table) if table.capacity() > 64 * self.len => *table = HashTable::new(),
            Index::Hashed(table) => table.clear(),
        }
        self.columns.iter_mut().for_each(Vec::clear);
        self.len = 0;
        self.hold.release();
    }

    /// Makes room for `rows` more tuples before any is inserted, so that the growth is metered and
    /// can be cancelled.
    fn make_room(&mut self, columns: &[&[Id]], rows: usize) -> Result<()> {
        let most = self.len + rows;
        self.column_memory.check_rows(most)?;
        self.columns.resize(columns.len(), Vec::new());
        for (kept, ids) in std::iter::zip(&mut self.columns, columns) {
            self.column_memory.reserve(kept, rows)?;
            self.hold.add(ids);
        }
        if let [ids] = columns {
            self.places = self
                .places
                .max(ids.iter().map(|&id| place(id) + 1).max().unwrap_or(0));
        }
        let suits_an_array = columns.len() == 1 && self.places <= PLACES_PER_KEY * most;
        match &self.index {
            Index::Direct(numbers) if self.places <= numbers.len() => Ok(()),
            _ if suits_an_array => self.index_directly(self.places + self.places / 2),
            Index::Hashed(table) if most <= table.capacity() => Ok(()),
            _ => self.index_by_hash(most.max(2 * self.len)),
        }
    }

    fn index_directly(&mut self, places: usize) -> Result<()> {
        let mut numbers = Vec::new();
        self.index_memory.hold(0)?;
        self.index_memory.pad(&mut numbers, places, ABSENT)?;
        for (number, &id) in (0..).zip(&self.columns[0]) {
            self.index_memory.work(1)?;
            numbers[place(id)] = number;
        }
        self.index = Index::Direct(numbers);
        Ok(())
    }

    fn index_by_hash(&mut self, capacity: usize) -> Result<()> {
        const PIECE: usize = 1 << 12;
        // A table has up to twice the buckets that it needs, each with a byte of its own.
        self.index_memory
            .hold(2 * capacity * (1 + size_of::<(u32, u32)>()))?;
        let mut table = HashTable::with_capacity(capacity);
        for start in (0..self.len).step_by(PIECE) {
            let piece = self
                .columns
                .iter()
                .map(|ids| &ids[start..self.len.min(start + PIECE)]);
            for entry in std::iter::zip(hashes(&Vec::from_iter(piece)), start as u32..) {
                // Each of the first insertions may touch a fresh huge page, which can take
                // milliseconds.
                if start == 0 {
                    self.index_memory.check()?;
                }
                self.index_memory.work(8)?;
                table.insert_unique(widened(entry.0), entry, |entry| widened(entry.0));
            }
        }
        self.index = Index::Hashed(table);
        Ok(())
    }
}

/// The index of an id in the array of a direct index. `UNBOUND` wraps around to 0.
#[inline]
fn place(id: Id) -> usize {
    id.wrapping_add(1) as usize
}

/// The hash of each row. Each mixing step is a bijection, so single ids are equal if their hashes
/// are.
fn hashes(columns: &[&[Id]]) -> Vec<u32> {
    let mut hashes = vec![0_u32; columns[0].len()];
    for ids in columns {
        for (hash, &id) in std::iter::zip(&mut hashes, *ids) {
            let mixed = (*hash ^ id).wrapping_mul(0x9e37_79b1);
            let mixed = (mixed ^ mixed >> 15).wrapping_mul(0x85eb_ca6b);
            *hash = mixed ^ mixed >> 13;
        }
    }
    hashes
}

/// Spreads a hash over 64 bits, since hashbrown reads both the high and the low ones.
#[inline]
fn widened(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9e37_79b9_0000_0001)
}

#[inline]
fn matches(
    (its_hash, number): (u32, u32),
    hash: u32,
    kept: &[Vec<Id>],
    columns: &[&[Id]],
    row: usize,
) -> bool {
    // The last id needs no comparison: the hash and the other ids determine it.
    let mut parts = std::iter::zip(kept, columns).take(columns.len() - 1);
    its_hash == hash && parts.all(|(kept, ids)| kept[number as usize] == ids[row])
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::solutions::UNBOUND;

    proptest! {
        #![proptest_config(crate::testing::seeded(200))]

        #[test]
        fn numbers_are_the_places_in_a_list(
            width in 0..4_usize,
            batches in prop::collection::vec(
                (prop::collection::vec([0..6_u32, 0..3, 0..2], 0..20), prop::sample::select(vec![1, 40, 9000]), any::<bool>()),
                1..8,
            ),
        ) {
            let budget = Budget::default();
            let (mut keys, mut model) = (Keys::new(&Terms::new(Default::default(), &budget), &budget), Vec::new());
            for (rows, stride, clears) in batches {
                let id = |n: &u32| if *n == 1 { UNBOUND } else { n * stride };
                let rows: Vec<Vec<_>> = rows.iter().map(|row| row[..width].iter().map(id).collect()).collect();
                let columns: Vec<Vec<_>> = (0..width).map(|part| rows.iter().map(|row| row[part]).collect()).collect();
                let columns: Vec<_> = columns.iter().map(Vec::as_slice).collect();
                let numbers = |model: &[Vec<Id>]| -> Vec<_> {
                    rows.iter().map(|row| model.iter().position(|known| known == row).map_or(ABSENT, |at| at as u32)).collect()
                };
                assert_eq!(keys.find(&columns, rows.len()), numbers(&model));
                rows.iter().for_each(|row| if !model.contains(row) { model.push(row.clone()) });
                assert_eq!(keys.insert(&columns, rows.len()).unwrap(), numbers(&model));
                if clears && stride == 1 {
                    keys.clear();
                    model.clear();
                }
            }
        }
    }
}
