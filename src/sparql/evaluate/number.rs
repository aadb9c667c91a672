//! The four numeric types, and the promotion of one to another.

use std::cmp::Ordering;

use oxigraph::model::Literal;
use oxsdatatypes::{Boolean, Decimal, Double, Float, Integer};

#[derive(Clone, Copy)]
pub(in crate::sparql) enum Number {
    Integer(Integer),
    Decimal(Decimal),
    Float(Float),
    Double(Double),
}

/// Two numbers in the wider of their types.
enum Promoted {
    Integers(Integer, Integer),
    Decimals(Decimal, Decimal),
    Floats(Float, Float),
    Doubles(Double, Double),
}

impl Number {
    /// There is none for more than an integer holds.
    pub fn of_count(count: u64) -> Option<Self> {
        Some(Self::Integer(i64::try_from(count).ok()?.into()))
    }

    pub fn truth(self) -> bool {
        Boolean::from(self.to_double()).into()
    }

    pub fn compare(self, other: Self) -> Option<Ordering> {
        match self.promote(other) {
            Promoted::Integers(left, right) => left.partial_cmp(&right),
            Promoted::Decimals(left, right) => left.partial_cmp(&right),
            Promoted::Floats(left, right) => left.partial_cmp(&right),
            Promoted::Doubles(left, right) => left.partial_cmp(&right),
        }
    }

    pub fn checked_add(self, other: Self) -> Option<Self> {
        match self.promote(other) {
            Promoted::Integers(left, right) => left.checked_add(right).map(Self::Integer),
            Promoted::Decimals(left, right) => left.checked_add(right).map(Self::Decimal),
            Promoted::Floats(left, right) => Some(Self::Float(left + right)),
            Promoted::Doubles(left, right) => Some(Self::Double(left + right)),
        }
    }

    pub fn checked_sub(self, other: Self) -> Option<Self> {
        match self.promote(other) {
            Promoted::Integers(left, right) => left.checked_sub(right).map(Self::Integer),
            Promoted::Decimals(left, right) => left.checked_sub(right).map(Self::Decimal),
            Promoted::Floats(left, right) => Some(Self::Float(left - right)),
            Promoted::Doubles(left, right) => Some(Self::Double(left - right)),
        }
    }

    pub fn checked_mul(self, other: Self) -> Option<Self> {
        match self.promote(other) {
            Promoted::Integers(left, right) => left.checked_mul(right).map(Self::Integer),
            Promoted::Decimals(left, right) => left.checked_mul(right).map(Self::Decimal),
            Promoted::Floats(left, right) => Some(Self::Float(left * right)),
            Promoted::Doubles(left, right) => Some(Self::Double(left * right)),
        }
    }

    pub fn checked_div(self, other: Self) -> Option<Self> {
        match self.promote(other) {
            Promoted::Integers(left, right) => {
                Decimal::from(left).checked_div(right).map(Self::Decimal)
            }
            Promoted::Decimals(left, right) => left.checked_div(right).map(Self::Decimal),
            Promoted::Floats(left, right) => Some(Self::Float(left / right)),
            Promoted::Doubles(left, right) => Some(Self::Double(left / right)),
        }
    }

    pub(super) fn to_double(self) -> Double {
        match self {
            Self::Integer(value) => value.into(),
            Self::Decimal(value) => value.into(),
            Self::Float(value) => value.into(),
            Self::Double(value) => value,
        }
    }

    /// Its exact value, or the nearest that a decimal can hold.
    pub(super) fn to_decimal(self) -> Option<Decimal> {
        match self {
            Self::Integer(value) => Some(value.into()),
            Self::Decimal(value) => Some(value),
            _ => self.to_double().try_into().ok(),
        }
    }

    fn to_float(self) -> Float {
        match self {
            Self::Integer(value) => value.into(),
            Self::Decimal(value) => value.into(),
            Self::Float(value) => value,
            Self::Double(value) => value.into(),
        }
    }

    #[inline]
    fn promote(self, other: Self) -> Promoted {
        match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => Promoted::Integers(left, right),
            (Self::Integer(left), Self::Decimal(right)) => Promoted::Decimals(left.into(), right),
            (Self::Decimal(left), Self::Integer(right)) => Promoted::Decimals(left, right.into()),
            (Self::Decimal(left), Self::Decimal(right)) => Promoted::Decimals(left, right),
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                Promoted::Doubles(self.to_double(), other.to_double())
            }
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                Promoted::Floats(self.to_float(), other.to_float())
            }
        }
    }
}

impl From<Number> for Literal {
    fn from(number: Number) -> Self {
        match number {
            Number::Integer(value) => value.into(),
            Number::Decimal(value) => value.into(),
            Number::Float(value) => value.into(),
            Number::Double(value) => value.into(),
        }
    }
}
