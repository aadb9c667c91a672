//! Dates, times and durations, on oxsdatatypes' types.
//!
//! XPath gives a value without a time zone an implicit one when it compares or subtracts. We use UTC.

use std::cmp::Ordering;
use std::fmt;

use oxigraph::model::NamedNodeRef;
use oxigraph::model::vocab::xsd;
use oxsdatatypes::{
    Date, DateTime, DayTimeDuration, Decimal, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth,
    Time, TimezoneOffset, YearMonthDuration,
};

use super::{Exact, Number, Operator};

const SECONDS_IN_A_MEAN_MONTH: i64 = 2_629_746;

/// Defines the methods that all temporal types share, and the methods of the types with a time zone.
macro_rules! temporal {
    ($($zoned:ident $zoned_iri:ident),* ; $($span:ident $span_iri:ident),*) => {
        temporal!($($zoned $zoned_iri,)* $($span $span_iri),*);

        impl Temporal {
            /// The time zone of the value: `None` for a duration, and `Some(None)` for a date or time
            /// without a zone.
            pub fn timezone(self) -> Option<Option<TimezoneOffset>> {
                match self {
                    $(Self::$zoned(value) => Some(value.timezone_offset()),)*
                    _ => None,
                }
            }

            /// The same moment in another time zone. A value without a zone keeps its clock time.
            pub fn adjust(self, zone: TimezoneOffset) -> Option<Self> {
                match self {
                    $(Self::$zoned(value) => value.adjust(Some(zone)).map(Self::$zoned),)*
                    _ => None,
                }
            }

            /// Durations compare with each other, and other values with those of their own type.
            pub fn compare(self, other: Self) -> Option<Ordering> {
                match (self.zoned()?, other.zoned()?) {
                    $((Self::$zoned(left), Self::$zoned(right)) => left.partial_cmp(&right),)*
                    _ => self.duration()?.partial_cmp(&other.duration()?),
                }
            }
        }
    };
    ($($name:ident $iri:ident),*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) enum Temporal {
            $($name($name),)*
        }

        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum Kind {
            $($name,)*
        }

        impl Kind {
            pub(super) fn of(iri: &str) -> Option<Self> {
                match NamedNodeRef::new_unchecked(iri) {
                    $(xsd::$iri => Some(Self::$name),)*
                    _ => None,
                }
            }
        }

        impl Temporal {
            pub fn parse(text: &str, kind: Kind) -> Option<Self> {
                match kind {
                    $(Kind::$name => text.parse().ok().map(Self::$name),)*
                }
            }

            pub fn datatype(self) -> NamedNodeRef<'static> {
                match self {
                    $(Self::$name(_) => xsd::$iri,)*
                }
            }
        }

        impl fmt::Display for Temporal {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$name(value) => value.fmt(f),)*
                }
            }
        }
    };
}

temporal! {
    DateTime DATE_TIME, Date DATE, Time TIME, GYearMonth G_YEAR_MONTH, GYear G_YEAR,
    GMonthDay G_MONTH_DAY, GMonth G_MONTH, GDay G_DAY;
    Duration DURATION, YearMonthDuration YEAR_MONTH_DURATION, DayTimeDuration DAY_TIME_DURATION
}

impl Temporal {
    pub fn duration(self) -> Option<Duration> {
        match self {
            Self::Duration(duration) => Some(duration),
            Self::YearMonthDuration(duration) => Some(duration.into()),
            Self::DayTimeDuration(duration) => Some(duration.into()),
            _ => None,
        }
    }

    /// Casts to another temporal type, or returns `None` if there is no such cast.
    pub fn cast(self, kind: Kind) -> Option<Self> {
        Some(match (self, kind) {
            _ if Kind::of(self.datatype().as_str()) == Some(kind) => self,
            (Self::DateTime(moment), Kind::Time) => Self::Time(moment.into()),
            (Self::DateTime(moment), _) => Self::Date(moment.try_into().ok()?).cast(kind)?,
            (Self::Date(date), Kind::DateTime) => Self::DateTime(date.try_into().ok()?),
            (Self::Date(date), Kind::GYearMonth) => Self::GYearMonth(date.into()),
            (Self::Date(date), Kind::GYear) => Self::GYear(date.try_into().ok()?),
            (Self::Date(date), _) => Self::GMonthDay(date.into()).cast(kind)?,
            (Self::GYearMonth(month), Kind::GYear) => Self::GYear(month.try_into().ok()?),
            (Self::GYearMonth(month), Kind::GMonth) => Self::GMonth(month.into()),
            (Self::GMonthDay(day), Kind::GMonth) => Self::GMonth(day.into()),
            (Self::GMonthDay(day), Kind::GDay) => Self::GDay(day.into()),
            (_, Kind::Duration) => Self::Duration(self.duration()?),
            (_, Kind::YearMonthDuration) => Self::YearMonthDuration(parts(self.duration()?)?.0),
            (_, Kind::DayTimeDuration) => Self::DayTimeDuration(parts(self.duration()?)?.1),
            _ => return None,
        })
    }

    pub fn negated(self) -> Option<Self> {
        Some(match self {
            Self::Duration(duration) => Self::Duration(duration.checked_neg()?),
            Self::YearMonthDuration(months) => Self::YearMonthDuration(months.checked_neg()?),
            Self::DayTimeDuration(seconds) => Self::DayTimeDuration(seconds.checked_neg()?),
            _ => return None,
        })
    }

    /// The sum or the difference.
    pub fn apply(self, operator: Operator, other: Self) -> Option<Self> {
        match operator {
            Operator::Add => self.add(other),
            Operator::Subtract if other.duration().is_some() => self.add(other.negated()?),
            Operator::Subtract => Some(Self::DayTimeDuration(
                match (self.zoned()?, other.zoned()?) {
                    (Self::DateTime(left), Self::DateTime(right)) => left.checked_sub(right)?,
                    (Self::Date(left), Self::Date(right)) => left.checked_sub(right)?,
                    (Self::Time(left), Self::Time(right)) => left.checked_sub(right)?,
                    _ => return None,
                },
            )),
            Operator::Multiply | Operator::Divide => None,
        }
    }

    fn add(self, other: Self) -> Option<Self> {
        let duration = other.duration()?;
        Some(match (self, other) {
            (Self::DateTime(moment), _) => Self::DateTime(moment.checked_add_duration(duration)?),
            (Self::Date(date), _) => Self::Date(date.checked_add_duration(duration)?),
            (Self::Time(_), Self::YearMonthDuration(_)) => return None,
            (Self::Time(time), _) => Self::Time(time.checked_add_duration(duration)?),
            (Self::YearMonthDuration(left), Self::YearMonthDuration(right)) => {
                Self::YearMonthDuration(left.checked_add(right)?)
            }
            (Self::DayTimeDuration(left), Self::DayTimeDuration(right)) => {
                Self::DayTimeDuration(left.checked_add(right)?)
            }
            _ => Self::Duration(self.duration()?.checked_add(duration)?),
        })
    }

    fn zoned(self) -> Option<Self> {
        match self.timezone() {
            Some(None) => self.adjust(TimezoneOffset::UTC),
            _ => Some(self),
        }
    }

    pub fn year(self) -> Option<i64> {
        match self {
            Self::DateTime(moment) => Some(moment.year()),
            Self::Date(date) => Some(date.year()),
            Self::GYearMonth(month) => Some(month.year()),
            Self::GYear(year) => Some(year.year()),
            _ => None,
        }
    }

    pub fn month(self) -> Option<u8> {
        match self.cast(Kind::GMonth)? {
            Self::GMonth(month) => Some(month.month()),
            _ => None,
        }
    }

    pub fn day(self) -> Option<u8> {
        match self.cast(Kind::GDay)? {
            Self::GDay(day) => Some(day.day()),
            _ => None,
        }
    }

    /// The hours, minutes and seconds of a time of day.
    pub fn clock(self) -> Option<[Number; 3]> {
        let (hour, minute, second) = match self {
            Self::DateTime(moment) => (moment.hour(), moment.minute(), moment.second()),
            Self::Time(time) => (time.hour(), time.minute(), time.second()),
            _ => return None,
        };
        let second = Number::Decimal(Exact::parse(&second.to_string())?);
        Some([Number::integer(hour), Number::integer(minute), second])
    }

    /// The length of a duration in seconds, with months of mean length, or the seconds since 1970.
    /// This preserves the order of comparable values. A day or a month without a year gives `None`.
    pub fn seconds(self) -> Option<Decimal> {
        let of_months = |months: Decimal| months.checked_mul(SECONDS_IN_A_MEAN_MONTH);
        let moment = match self {
            Self::DateTime(moment) => moment,
            Self::Date(date) => date.try_into().ok()?,
            Self::Time(time) => format!("1970-01-01T{time}").parse().ok()?,
            Self::GYearMonth(_) | Self::GYear(_) => {
                let months = Decimal::from(self.year()? - 1970).checked_mul(12)?;
                return of_months(months.checked_add(self.month().unwrap_or(1) - 1)?);
            }
            _ => {
                let (months, rest) = parts(self.duration()?)?;
                let months = Decimal::from(months.years() * 12 + months.months());
                return of_months(months)?.checked_add(rest.as_seconds());
            }
        };
        let epoch = Self::parse("1970-01-01T00:00:00Z", Kind::DateTime)?;
        Self::DateTime(moment)
            .apply(Operator::Subtract, epoch)?
            .seconds()
    }
}

fn parts(duration: Duration) -> Option<(YearMonthDuration, DayTimeDuration)> {
    let months = YearMonthDuration::new(duration.years() * 12 + duration.months());
    Some((months, duration.checked_sub(months)?.try_into().ok()?))
}
