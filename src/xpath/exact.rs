//! Integers and decimals of any size.
//!
//! Each operation is written once, on digits of any integer type. It runs on an `i128` first, and
//! again on a `BigInt` if that overflows. A large number is kept as its text, so that comparing and
//! writing it take linear time and need no limit.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{CheckedAdd, CheckedMul, Signed, checked_pow};

use crate::error::{Error, ErrorKind, Result};

/// Operands and results have at most this many digits on each side of the decimal point. A result
/// with more decimal places is rounded, and one with more digits before the point is an error.
const MOST_DIGITS: u32 = 1000;

/// An `i128` holds any number of this many digits.
const SMALL_DIGITS: u32 = 38;

/// A quotient has at least this many places, and at least this many significant digits.
const QUOTIENT_DIGITS: u32 = 18;

#[derive(Clone, Debug)]
pub(crate) struct Exact(Form);

#[derive(Clone, Debug)]
enum Form {
    /// A number with at most [`SMALL_DIGITS`] decimal places and no trailing zero among them.
    Small(Scaled<i128>),
    /// The canonical text, which has more than [`SMALL_DIGITS`] digits.
    Large(Rc<str>),
}

/// The number `digits / 10^places`.
#[derive(Clone, Copy, Debug)]
struct Scaled<T> {
    digits: T,
    places: u32,
}

trait Digits: Integer + Signed + CheckedAdd + CheckedMul + Clone + From<u8> {}
impl Digits for i128 {}
impl Digits for BigInt {}

impl Exact {
    /// Reads the lexical form of `xsd:decimal`.
    #[inline]
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(small) = text.parse::<i64>() {
            return Some(small.into());
        }
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let are_digits = |digits: &str| digits.bytes().all(|digit| digit.is_ascii_digit());
        (are_digits(whole) && are_digits(fraction) && whole.len() + fraction.len() > 0)
            .then(|| Self::of_digits(text.starts_with('-'), whole, fraction))
    }

    fn of_digits(is_negative: bool, whole: &str, fraction: &str) -> Self {
        let (whole, fraction) = (
            whole.trim_start_matches('0'),
            fraction.trim_end_matches('0'),
        );
        if whole.len() + fraction.len() > SMALL_DIGITS as usize {
            let sign = if is_negative { "-" } else { "" };
            let whole = if whole.is_empty() { "0" } else { whole };
            let point = if fraction.is_empty() { "" } else { "." };
            return Self(Form::Large([sign, whole, point, fraction].concat().into()));
        }
        let digits = whole.bytes().chain(fraction.bytes());
        let digits = digits.fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0'));
        Self(Form::Small(Scaled {
            digits: if is_negative { -digits } else { digits },
            places: fraction.len() as u32,
        }))
    }

    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        match self.0 {
            Form::Small(Scaled { digits, places: 0 }) => digits.try_into().ok(),
            _ => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Form::Small(Scaled { digits: 0, .. }))
    }

    /// The bytes that the number holds on the heap.
    pub fn bytes(&self) -> usize {
        match &self.0 {
            Form::Small(_) => 0,
            Form::Large(text) => text.len(),
        }
    }

    /// The nearest double.
    #[inline]
    pub fn to_double(&self) -> f64 {
        match self.0 {
            // A double holds both operands exactly, so only the quotient is rounded.
            Form::Small(Scaled { digits, places })
                if places <= 18 && digits.unsigned_abs() < 1 << f64::MANTISSA_DIGITS =>
            {
                digits as i64 as f64 / 10_i64.pow(places) as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The nearest float. Going through the nearest double would round twice, and could miss it.
    pub fn to_float(&self) -> f32 {
        match self.as_i64() {
            Some(small) => small as f32,
            None => self.to_string().parse().unwrap_or(f32::NAN),
        }
    }

    pub fn negated(&self) -> Self {
        Self(match &self.0 {
            &Form::Small(Scaled { digits, places }) => Form::Small(Scaled {
                digits: -digits,
                places,
            }),
            Form::Large(text) => Form::Large(match text.strip_prefix('-') {
                Some(positive) => positive.into(),
                None => format!("-{text}").into(),
            }),
        })
    }

    #[inline]
    pub fn add(&self, other: &Self) -> Result<Self> {
        self.apply(other, Scaled::add, Scaled::add)
    }

    #[inline]
    pub fn multiply(&self, other: &Self) -> Result<Self> {
        self.apply(other, Scaled::multiply, Scaled::multiply)
    }

    /// The quotient, or `None` for a division by zero. A non-terminating quotient is rounded half to
    /// even.
    pub fn divide(&self, other: &Self) -> Result<Option<Self>> {
        if other.is_zero() {
            return Ok(None);
        }
        // The quotient's magnitude is the difference of the operands' magnitudes, or one less.
        let (own, others) = (self.magnitude(), other.magnitude());
        let significant = i64::from(QUOTIENT_DIGITS) - 1 - (own - others);
        let places = |more: i64| {
            let least = QUOTIENT_DIGITS.max(self.places());
            (significant + more).clamp(least.min(MOST_DIGITS).into(), MOST_DIGITS.into()) as u32
        };
        let quotient = |places| {
            let quick = |left: Scaled<i128>, right| left.divide(right, places);
            self.apply(other, quick, |left, right| left.divide(right, places))
        };
        let first = quotient(places(0))?;
        let is_short =
            places(1) > places(0) && (first.is_zero() || first.magnitude() < own - others);
        Ok(Some(if is_short {
            quotient(places(1))?
        } else {
            first
        }))
    }

    pub fn floor(&self) -> Result<Self> {
        self.apply(self, |own, _| own.floor(), |own, _| own.floor())
    }

    /// Runs `quick` on `i128`, and if that overflows and gives `None`, runs the same operation
    /// `slow` on `BigInt`.
    #[inline]
    fn apply(
        &self,
        other: &Self,
        quick: impl Fn(Scaled<i128>, Scaled<i128>) -> Option<Scaled<i128>>,
        slow: impl Fn(Scaled<BigInt>, Scaled<BigInt>) -> Option<Scaled<BigInt>>,
    ) -> Result<Self> {
        if let (Form::Small(left), Form::Small(right)) = (&self.0, &other.0)
            && let Some(small) = quick(*left, *right).and_then(Self::of_small)
        {
            return Ok(small);
        }
        let large = self.to_large().zip(other.to_large());
        let result = large.and_then(|(left, right)| Self::of_large(slow(left, right)?));
        result.ok_or_else(|| {
            let message = format!(
                "arithmetic meets a number beyond the limit of {MOST_DIGITS} digits on one side of the point; cast it to xsd:double"
            );
            Error::new(ErrorKind::TooLarge, message)
        })
    }

    #[inline]
    fn of_small(
        Scaled {
            mut digits,
            mut places,
        }: Scaled<i128>,
    ) -> Option<Self> {
        if places > 0 && digits % 10 == 0 {
            for (zeros, power) in [(16, 10_i128.pow(16)), (4, 10_000), (1, 10)] {
                while places >= zeros && digits % power == 0 {
                    (digits, places) = (digits / power, places - zeros);
                }
            }
        }
        // `i128::MIN` is excluded because negating it would overflow.
        (places <= SMALL_DIGITS && digits != i128::MIN)
            .then_some(Self(Form::Small(Scaled { digits, places })))
    }

    #[cold]
    fn of_large(mut large: Scaled<BigInt>) -> Option<Self> {
        if large.places > MOST_DIGITS {
            large = large.divide(Scaled::whole(1.into()), MOST_DIGITS)?;
        }
        let places = large.places as usize;
        let text = format!("{:0>places$}", large.digits.magnitude().to_string());
        let (whole, fraction) = text.split_at(text.len() - places);
        (whole.len() <= MOST_DIGITS as usize)
            .then(|| Self::of_digits(large.digits.is_negative(), whole, fraction))
    }

    #[cold]
    fn to_large(&self) -> Option<Scaled<BigInt>> {
        let digits = match &self.0 {
            Form::Small(small) => small.digits.into(),
            Form::Large(text) => {
                let (whole, fraction) = sides(text);
                if whole.len().max(fraction.len()) > MOST_DIGITS as usize {
                    return None;
                }
                text.replace('.', "").parse().ok()?
            }
        };
        let places = self.places();
        Some(Scaled { digits, places })
    }

    fn places(&self) -> u32 {
        match &self.0 {
            Form::Small(small) => small.places,
            Form::Large(text) => sides(text).1.len().try_into().unwrap_or(u32::MAX),
        }
    }

    /// The power of ten of the number's first significant digit.
    fn magnitude(&self) -> i64 {
        match &self.0 {
            Form::Small(Scaled { digits, places }) => {
                let power = digits.unsigned_abs().checked_ilog10().unwrap_or(0);
                i64::from(power) - i64::from(*places)
            }
            Form::Large(text) => match sides(text) {
                ("0", fraction) => {
                    -1 - fraction.bytes().take_while(|&it| it == b'0').count() as i64
                }
                (whole, _) => whole.len() as i64 - 1,
            },
        }
    }
}

/// The digits before and after the point.
fn sides(text: &str) -> (&str, &str) {
    let unsigned = text.trim_start_matches('-');
    unsigned.split_once('.').unwrap_or((unsigned, ""))
}

impl<T: Digits> Scaled<T> {
    fn whole(digits: T) -> Self {
        Self { digits, places: 0 }
    }

    /// The digits with `zeros` zeros appended, or `None` on overflow.
    #[inline]
    fn shifted(self, zeros: u32) -> Option<T> {
        match zeros {
            0 => Some(self.digits),
            _ => (self.digits).checked_mul(&checked_pow(T::from(10), zeros as usize)?),
        }
    }

    /// The digits of both numbers scaled to the same number of decimal places, and that number.
    #[inline]
    fn aligned(self, other: Self) -> Option<(T, T, u32)> {
        let places = self.places.max(other.places);
        let zeros = [places - self.places, places - other.places];
        Some((self.shifted(zeros[0])?, other.shifted(zeros[1])?, places))
    }

    #[inline]
    fn add(self, other: Self) -> Option<Self> {
        let (left, right, places) = self.aligned(other)?;
        let digits = left.checked_add(&right)?;
        Some(Self { digits, places })
    }

    #[inline]
    fn multiply(self, other: Self) -> Option<Self> {
        Some(Self {
            digits: self.digits.checked_mul(&other.digits)?,
            places: self.places + other.places,
        })
    }

    fn divide(self, other: Self, places: u32) -> Option<Self> {
        let (up, down) = (places + other.places, self.places);
        let dividend = self.shifted(up.saturating_sub(down))?;
        let divisor = other.shifted(down.saturating_sub(up))?;
        let (mut digits, remainder) = dividend.div_rem(&divisor);
        let (remainder, step) = (remainder.abs(), dividend.signum() * divisor.signum());
        match remainder.cmp(&(divisor.abs() - remainder.clone())) {
            Ordering::Less => {}
            Ordering::Equal if digits.is_even() => {}
            _ => digits = digits + step,
        }
        Some(Self { digits, places })
    }

    fn floor(self) -> Option<Self> {
        let one = Self::whole(T::one()).shifted(self.places)?;
        Some(Self::whole(self.digits.div_floor(&one)))
    }
}

impl<T: Into<i128>> From<T> for Exact {
    /// No caller passes `i128::MIN`, which could not be negated.
    #[inline]
    fn from(whole: T) -> Self {
        Self(Form::Small(Scaled::whole(whole.into())))
    }
}

impl Ord for Exact {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if let (Form::Small(left), Form::Small(right)) = (&self.0, &other.0)
            && let Some((left, right, _)) = left.aligned(*right)
        {
            return left.cmp(&right);
        }
        let [left, right] = [self, other].map(Self::to_string);
        let size = |text| {
            let (whole, fraction) = sides(text);
            (whole.len(), whole, fraction)
        };
        match (left.starts_with('-'), right.starts_with('-')) {
            (false, false) => size(&left).cmp(&size(&right)),
            (true, true) => size(&right).cmp(&size(&left)),
            (is_negative, is_other_negative) => is_other_negative.cmp(&is_negative),
        }
    }
}

impl PartialOrd for Exact {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Exact {}

/// The canonical form, which has no point if the number is whole.
impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (digits, places) = match &self.0 {
            Form::Large(text) => return f.write_str(text),
            Form::Small(small) => (small.digits, small.places as usize),
        };
        let mut buffer = itoa::Buffer::new();
        let text = buffer.format(digits.unsigned_abs());
        let (whole, fraction) = text.split_at(text.len().saturating_sub(places));
        f.write_str(if digits < 0 { "-" } else { "" })?;
        f.write_str(if whole.is_empty() { "0" } else { whole })?;
        match places {
            0 => Ok(()),
            _ => write!(f, ".{fraction:0>places$}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use dashu_int::IBig;
    use dashu_ratio::RBig;
    use fastrand::Rng;

    use super::*;

    fn power(exponent: usize) -> RBig {
        IBig::from(10).pow(exponent).into()
    }

    fn fraction(text: &str) -> RBig {
        let digits: IBig = text.replace('.', "").parse().unwrap();
        RBig::from(digits) / power(text.split_once('.').map_or(0, |(_, it)| it.len()))
    }

    fn size(value: &RBig) -> RBig {
        value.clone().max(-value)
    }

    /// A random decimal whose length and digits lie around the bounds of the `i128` fast path.
    fn random_text(rng: &mut Rng) -> String {
        let mut digits = || {
            let length = rng
                .choice([0, 0, 1, 1, 2, 9, 17, 18, 19, 20, 37, 38, 39, 60])
                .unwrap();
            let alphabet = rng
                .choice(["0123456789", "0123456789", "09", "00001", "5"])
                .unwrap();
            String::from_iter(
                (0..length).map(|_| char::from(rng.choice(alphabet.bytes()).unwrap())),
            )
        };
        let (whole, fraction) = (digits(), digits());
        format!("{}0{whole}.{fraction}", rng.choice(["", "-"]).unwrap())
    }

    #[test]
    fn arithmetic_agrees_with_exact_fractions() {
        let canonical = ::regex::Regex::new(r"^(0|-?[1-9]\d*|-?(0|[1-9]\d*)\.\d*[1-9])$").unwrap();
        let value = |exact: Exact| {
            assert!(canonical.is_match(&exact.to_string()), "{exact}");
            fraction(&exact.to_string())
        };
        let mut rng = Rng::with_seed(1);
        for _ in 0..5000 {
            let texts = [random_text(&mut rng), random_text(&mut rng)];
            let [x, y] = texts.each_ref().map(|text| Exact::parse(text).unwrap());
            let [p, q] = texts.each_ref().map(|text| fraction(text));
            assert_eq!(x.cmp(&y), p.cmp(&q), "{texts:?}");
            assert_eq!(value(x.negated()), -&p, "{texts:?}");
            assert_eq!(value(x.add(&y).unwrap()), &p + &q, "{texts:?}");
            assert_eq!(value(x.multiply(&y).unwrap()), &p * &q, "{texts:?}");
            assert_eq!(value(x.floor().unwrap()), p.floor().into(), "{texts:?}");
            assert_eq!(x.to_double(), texts[0].parse::<f64>().unwrap());
            assert_eq!(x.to_float(), texts[0].parse::<f32>().unwrap());
            let Some(quotient) = x.divide(&y).unwrap() else {
                assert_eq!(q, RBig::ZERO);
                continue;
            };
            let twice_the_error = size(&(value(quotient) - &p / &q)) * RBig::from(2);
            assert!(twice_the_error <= RBig::ONE / power(18), "{texts:?}");
            assert!(twice_the_error <= size(&(&p / &q)) / power(17), "{texts:?}");
        }
    }

    #[test]
    fn the_limit_rounds_places_and_refuses_more_digits() {
        let number = |text: String| Exact::parse(&text).unwrap();
        let largest = number("9".repeat(1000));
        let refusal = largest.add(&1.into()).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::TooLarge);
        assert!(largest < number("1".repeat(100_000)));
        let tiny = |digits| number(format!("0.{digits:0>1000}"));
        assert_eq!(tiny(5).multiply(&number("0.5".into())).unwrap(), tiny(2));
        assert_eq!(tiny(7).divide(&2.into()).unwrap(), Some(tiny(4)));
    }
}
