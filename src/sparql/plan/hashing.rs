//! What a hash join costs, and how many rows it gives.

use super::conjunction::Equality;
use super::estimate::{Costed, Estimate};
use crate::sparql::algebra::Demand;

/// What a row costs to put in a hash table, to look up there, and to compute a key for.
pub(super) const INSERT_WORK: f64 = 6.0;
pub(super) const PROBE_WORK: f64 = 3.0;
const KEY_WORK: f64 = 20.0;

/// A key of one variable indexes a list, but a wider one is hashed and compared.
const WIDE_KEY_FACTOR: f64 = 3.0;

/// An equality is taken to keep at least this share of the smaller side, since its two sides are
/// seldom independent.
const LEAST_JOINED_SHARE: f64 = 1.0 / 16.0;

/// The cost of joining with a `right` side, of which the table keeps what `demand` reads.
pub(super) fn hash_join(
    left: &Estimate,
    right: &Costed,
    demand: &Demand,
    equalities: &[Equality],
) -> Costed {
    let table = right.after.merged(&demand.variables);
    let mut after = left.joined(&table);
    for Equality {
        sides: [ours, theirs],
        ..
    } in equalities
    {
        let keys = left
            .combinations(&ours.variables)
            .max(table.combinations(&theirs.variables));
        let rows = after.rows / keys.max(1.0);
        after = after.with_rows(rows.max(left.rows.min(table.rows) * LEAST_JOINED_SHARE));
    }
    let keys = KEY_WORK * equalities.len() as f64 * (left.rows + table.rows + after.rows);
    let mut table_work = INSERT_WORK * right.after.rows + PROBE_WORK * left.rows;
    if (&left.bound & &table.bound).len() > 1 {
        table_work *= WIDE_KEY_FACTOR;
    }
    Costed {
        work: right.work + table_work + keys + after.rows,
        after,
    }
}
