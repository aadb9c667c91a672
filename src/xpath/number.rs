//! The four numeric types, the promotion of one to another, and the casts between them.

use std::cmp::Ordering;
use std::fmt;

use num_traits::Float;
use oxigraph::model::vocab::xsd;
use oxigraph::model::{Literal, NamedNodeRef};

use super::{Datatype, Exact};
use crate::error::Result;

#[derive(Clone, Debug)]
pub(crate) enum Number {
    Integer(Exact),
    Decimal(Exact),
    Float(f32),
    Double(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Rounding {
    Down,
    Up,
    /// To the nearest whole number, with ties towards positive infinity.
    Nearest,
    TowardsZero,
}

/// Two numbers in the wider of their types.
enum Promoted<'a> {
    Exact(&'a Exact, &'a Exact),
    Floats(f32, f32),
    Doubles(f64, f64),
}

impl Number {
    pub fn integer(value: impl Into<Exact>) -> Self {
        Self::Integer(value.into())
    }

    /// Parses a number, or returns `None` unless `datatype` is numeric and `text` is a lexical form
    /// of it.
    #[inline]
    pub fn parse(text: &str, datatype: Datatype) -> Option<Self> {
        // Rust also parses `inf`, `Infinity` and `nan`, which XML Schema does not allow.
        let is_floating = || {
            text.ends_with(|last: char| last.is_ascii_digit() || last == '.')
                || ["INF", "+INF", "-INF", "NaN"].contains(&text)
        };
        match datatype {
            Datatype::Integer(..) if !text.contains('.') => {
                Self::within(Exact::parse(text)?, datatype)
            }
            Datatype::Decimal => Exact::parse(text).map(Self::Decimal),
            Datatype::Float if is_floating() => text.parse().ok().map(Self::Float),
            Datatype::Double if is_floating() => text.parse().ok().map(Self::Double),
            _ => None,
        }
    }

    #[inline]
    fn within(whole: Exact, datatype: Datatype) -> Option<Self> {
        match datatype {
            Datatype::Integer(Some(least), _) if whole < least.into() => None,
            Datatype::Integer(_, Some(most)) if whole > most.into() => None,
            _ => Some(Self::Integer(whole)),
        }
    }

    pub fn datatype(&self) -> NamedNodeRef<'static> {
        match self {
            Self::Integer(_) => xsd::INTEGER,
            Self::Decimal(_) => xsd::DECIMAL,
            Self::Float(_) => xsd::FLOAT,
            Self::Double(_) => xsd::DOUBLE,
        }
    }

    /// The bytes that the number holds on the heap.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Integer(exact) | Self::Decimal(exact) => exact.bytes(),
            _ => 0,
        }
    }

    /// The effective Boolean value.
    pub fn truth(&self) -> bool {
        match self {
            Self::Integer(exact) | Self::Decimal(exact) => !exact.is_zero(),
            _ => self.to_double().abs() > 0.0,
        }
    }

    /// Compares two numbers after type promotion. Returns `None` if either is NaN.
    #[inline]
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match self.promote(other) {
            Promoted::Exact(left, right) => Some(left.cmp(right)),
            Promoted::Floats(left, right) => left.partial_cmp(&right),
            Promoted::Doubles(left, right) => left.partial_cmp(&right),
        }
    }

    /// Applies an arithmetic operator. Returns `None` for an integer or a decimal divided by zero.
    #[inline]
    pub fn apply(&self, operator: Operator, other: &Self) -> Result<Option<Self>> {
        let (left, right) = match self.promote(other) {
            Promoted::Exact(left, right) => (left, right),
            Promoted::Floats(left, right) => {
                return Ok(Some(Self::Float(operator.on(left, right))));
            }
            Promoted::Doubles(left, right) => {
                return Ok(Some(Self::Double(operator.on(left, right))));
            }
        };
        let result = match operator {
            Operator::Add => left.add(right)?,
            Operator::Subtract => left.add(&right.negated())?,
            Operator::Multiply => left.multiply(right)?,
            Operator::Divide => return Ok(left.divide(right)?.map(Self::Decimal)),
        };
        Ok(Some(match (self, other) {
            (Self::Integer(_), Self::Integer(_)) => Self::Integer(result),
            _ => Self::Decimal(result),
        }))
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Integer(exact) => Self::Integer(exact.negated()),
            Self::Decimal(exact) => Self::Decimal(exact.negated()),
            Self::Float(value) => Self::Float(-value),
            Self::Double(value) => Self::Double(-value),
        }
    }

    pub fn absolute(&self) -> Self {
        match self.to_double().is_sign_negative() {
            true => self.negated(),
            false => self.clone(),
        }
    }

    /// Rounds to a whole number of the same type.
    pub fn round(&self, rounding: Rounding) -> Result<Self> {
        Ok(match self {
            Self::Integer(_) => self.clone(),
            Self::Decimal(exact) => Self::Decimal(rounding.exact(exact)?),
            Self::Float(value) => Self::Float(rounding.floating(*value)),
            Self::Double(value) => Self::Double(rounding.floating(*value)),
        })
    }

    /// Casts to `datatype`. Returns `None` if that is not numeric, or the value is outside its
    /// range.
    pub fn cast(&self, datatype: Datatype) -> Result<Option<Self>> {
        Ok(match datatype {
            Datatype::Integer(..) => {
                let whole = self.round(Rounding::TowardsZero)?.to_exact();
                whole.and_then(|whole| Self::within(whole, datatype))
            }
            Datatype::Decimal => self.to_exact().map(Self::Decimal),
            Datatype::Float => Some(Self::Float(self.to_float())),
            Datatype::Double => Some(Self::Double(self.to_double())),
            _ => None,
        })
    }

    #[inline]
    pub fn to_double(&self) -> f64 {
        match self {
            Self::Integer(exact) | Self::Decimal(exact) => exact.to_double(),
            Self::Float(value) => f64::from(*value),
            Self::Double(value) => *value,
        }
    }

    /// The value as an exact number, or `None` for NaN and the infinities. A floating-point
    /// fraction gives the fewest digits that distinguish it from its neighbours, so `0.1e0` is
    /// `0.1`.
    pub fn to_exact(&self) -> Option<Exact> {
        match self {
            Self::Integer(exact) | Self::Decimal(exact) => Some(exact.clone()),
            _ if self.to_double().fract() == 0.0 => {
                Exact::parse(&format!("{:.0}", self.to_double()))
            }
            Self::Float(value) => Exact::parse(&value.to_string()),
            Self::Double(value) => Exact::parse(&value.to_string()),
        }
    }

    fn to_float(&self) -> f32 {
        match self {
            Self::Integer(exact) | Self::Decimal(exact) => exact.to_float(),
            Self::Float(value) => *value,
            Self::Double(value) => *value as f32,
        }
    }

    #[inline]
    fn promote<'a>(&'a self, other: &'a Self) -> Promoted<'a> {
        use Number::*;
        match (self, other) {
            (Integer(left) | Decimal(left), Integer(right) | Decimal(right)) => {
                Promoted::Exact(left, right)
            }
            (Double(_), _) | (_, Double(_)) => {
                Promoted::Doubles(self.to_double(), other.to_double())
            }
            _ => Promoted::Floats(self.to_float(), other.to_float()),
        }
    }
}

impl Operator {
    #[inline]
    fn on<T: Float>(self, left: T, right: T) -> T {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
        }
    }
}

impl Rounding {
    fn exact(self, exact: &Exact) -> Result<Exact> {
        match self {
            Self::Down => exact.floor(),
            Self::TowardsZero if *exact >= 0.into() => exact.floor(),
            Self::Up | Self::TowardsZero => Ok(exact.negated().floor()?.negated()),
            Self::Nearest => {
                let half = Exact::parse("0.5").expect("it is a decimal");
                exact.add(&half)?.floor()
            }
        }
    }

    fn floating<T: Float>(self, value: T) -> T {
        match self {
            Self::Down => value.floor(),
            Self::Up => value.ceil(),
            Self::TowardsZero => value.trunc(),
            // Rust rounds ties away from zero, which is the wrong way for a negative number.
            Self::Nearest if value.fract() + value.fract() == -T::one() => value.ceil(),
            Self::Nearest => value.round(),
        }
    }
}

/// The text that a cast to a string gives.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(exact) | Self::Decimal(exact) => exact.fmt(f),
            Self::Float(value) => write_floating(*value, f),
            Self::Double(value) => write_floating(*value, f),
        }
    }
}

/// Writes a float or a double as XPath does: in scientific notation unless its magnitude is zero,
/// or from a millionth up to a million.
fn write_floating<T>(value: T, f: &mut fmt::Formatter<'_>) -> fmt::Result
where
    T: Float + fmt::Display + fmt::UpperExp,
{
    let plain = T::from(1e-6)..T::from(1e6);
    if value.is_infinite() {
        f.write_str(if value < T::zero() { "-INF" } else { "INF" })
    } else if value.is_nan() || value.is_zero() || plain.contains(&Some(value.abs())) {
        write!(f, "{value}")
    } else {
        let text = format!("{value:E}");
        match text.contains('.') {
            true => f.write_str(&text),
            false => f.write_str(&text.replace('E', ".0E")),
        }
    }
}

impl From<&Number> for Literal {
    fn from(number: &Number) -> Self {
        Self::new_typed_literal(number.to_string(), number.datatype())
    }
}
