//! The hashes on which two values are joined if `=` is to hold between them.
//!
//! `=` compares two numbers in the coarser of their types, so no one hash will do. A number has one
//! for each precision that it can be compared in: as a float, as a double and exactly. The finer ones
//! are unbound where its type is coarser, and a hash join matches on what both rows bind.

use std::hash::{BuildHasher, Hash};

use foldhash::fast::FixedState;

use super::Value;
use crate::solutions::{Id, UNBOUND};
use crate::xpath::Number;

/// The hashes of a value, or `None` for an error. A value that is no number has only the first
/// hash.
pub(super) fn keys(value: &Value<'_>) -> Option<[Id; 3]> {
    if let Some(number) = value.number() {
        return Some(of_number(&number));
    }
    let key = match value {
        Value::Error | Value::Number(_) => return None,
        Value::Boolean(truth) => hash(truth),
        Value::Temporal(value) => hash(value.seconds()),
        Value::Iri(text) | Value::Blank(text) | Value::Text(text, _) | Value::Typed(text, _) => {
            hash(text)
        }
    };
    Some([key, UNBOUND, UNBOUND])
}

fn of_number(number: &Number) -> [Id; 3] {
    /// The bits that a double has beyond those of a float.
    const EXTRA_BITS: u32 = f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS;
    // Adding zero turns -0.0 into 0.0.
    let double = number.to_double() + 0.0;
    let [as_float, as_double] = [
        hash((double as f32 + 0.0).to_bits()),
        hash(double.to_bits()),
    ];
    match number {
        Number::Float(_) => [as_float, UNBOUND, UNBOUND],
        Number::Double(_) => [as_float, as_double, UNBOUND],
        Number::Integer(exact) | Number::Decimal(exact) => {
            // Only a double halfway between two floats can round otherwise than the number itself.
            let is_halfway = double.to_bits().trailing_zeros() >= EXTRA_BITS - 1;
            let is_sure = !is_halfway || exact.to_float() == double as f32;
            let exactly = exact.as_i64().map_or_else(|| hash(exact.to_string()), hash);
            [if is_sure { as_float } else { UNBOUND }, as_double, exactly]
        }
    }
}

/// A hash in the upper half of the ids, so that it keeps no computed term from being swept.
fn hash(value: impl Hash) -> Id {
    (FixedState::default().hash_one(value) as Id | 1 << (Id::BITS - 1)).min(UNBOUND - 1)
}
