//! The values of XML Schema, with the operations that XPath's Functions and Operators gives them.
//!
//! SPARQL defines its numbers, dates, casts and regular expressions by reference to that standard.
//! Nothing here knows of queries or of the data.

mod datatype;
mod exact;
mod math;
mod number;
mod regex;
mod temporal;

pub(crate) use datatype::Datatype;
pub(crate) use exact::Exact;
pub(crate) use math::{MATH, Math};
pub(crate) use number::{Number, Operator, Rounding};
pub(crate) use regex::Regexes;
pub(crate) use temporal::Temporal;
