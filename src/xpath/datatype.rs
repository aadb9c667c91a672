//! The datatypes whose values are known.

use super::temporal;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Datatype {
    String,
    Boolean,
    /// `xsd:integer` or a type derived from it, with its least and greatest value if it has them.
    Integer(Option<i64>, Option<i128>),
    Decimal,
    Float,
    Double,
    Temporal(temporal::Kind),
}

impl Datatype {
    pub const INTEGER: Self = Self::Integer(None, None);

    #[inline]
    pub fn of(iri: &str) -> Option<Self> {
        let signed = |most: i64| Self::Integer(Some(-most - 1), Some(most.into()));
        let unsigned = |most: u64| Self::Integer(Some(0), Some(most.into()));
        Some(match iri.strip_prefix(XSD)? {
            "integer" => Self::INTEGER,
            "decimal" => Self::Decimal,
            "double" => Self::Double,
            "float" => Self::Float,
            "boolean" => Self::Boolean,
            "string" => Self::String,
            "long" => signed(i64::MAX),
            "int" => signed(i32::MAX.into()),
            "short" => signed(i16::MAX.into()),
            "byte" => signed(i8::MAX.into()),
            "unsignedLong" => unsigned(u64::MAX),
            "unsignedInt" => unsigned(u32::MAX.into()),
            "unsignedShort" => unsigned(u16::MAX.into()),
            "unsignedByte" => unsigned(u8::MAX.into()),
            "nonNegativeInteger" => Self::Integer(Some(0), None),
            "positiveInteger" => Self::Integer(Some(1), None),
            "nonPositiveInteger" => Self::Integer(None, Some(0)),
            "negativeInteger" => Self::Integer(None, Some(-1)),
            _ => Self::Temporal(temporal::Kind::of(iri)?),
        })
    }

    pub fn is_numeric(self) -> bool {
        matches!(
            self,
            Self::Integer(..) | Self::Decimal | Self::Float | Self::Double
        )
    }
}
