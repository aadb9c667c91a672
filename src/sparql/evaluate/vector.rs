//! The values of one expression for many rows. Small integers, the commonest numbers, are kept bare.

use super::Value;
use crate::sparql::algebra::Function;
use crate::xpath::{Number, Operator};

pub(super) enum Vector<'a> {
    Integers(Vec<i64>),
    Values(Vec<Value<'a>>),
}

impl<'a> Vector<'a> {
    pub fn into_values(self) -> Vec<Value<'a>> {
        match self {
            Self::Integers(integers) => {
                let value = |integer| Value::Number(Number::integer(integer));
                integers.into_iter().map(value).collect()
            }
            Self::Values(values) => values,
        }
    }

    /// An operator on small integers. There is none for anything else, or if a result overflows.
    pub fn of_integers(function: &Function, arguments: &[Self]) -> Option<Self> {
        let [Self::Integers(left), Self::Integers(right)] = arguments else {
            return None;
        };
        let pairs = std::iter::zip(left, right);
        let computed = |operator: fn(i64, i64) -> Option<i64>| {
            let results = pairs.clone().map(|(&left, &right)| operator(left, right));
            results.collect::<Option<_>>().map(Self::Integers)
        };
        let compared = |test: fn(&i64, &i64) -> bool| {
            let truths = pairs.clone().map(|(left, right)| test(left, right));
            Some(Self::Values(truths.map(Value::Boolean).collect()))
        };
        match function {
            Function::Arithmetic(Operator::Add) => computed(i64::checked_add),
            Function::Arithmetic(Operator::Subtract) => computed(i64::checked_sub),
            Function::Arithmetic(Operator::Multiply) => computed(i64::checked_mul),
            Function::Equal => compared(i64::eq),
            Function::Less => compared(i64::lt),
            Function::LessOrEqual => compared(i64::le),
            _ => None,
        }
    }
}
