//! The constructor functions of section 17.5, such as `xsd:integer(?x)`.

use crate::error::Result;
use crate::sparql::evaluate::Value;
use crate::xpath::{Datatype, Number, Temporal};

pub(super) fn cast(value: Value<'_>, datatype: Datatype) -> Result<Option<Value<'_>>> {
    let number = match value {
        Value::Boolean(truth) if datatype != Datatype::String => Some(Number::integer(truth)),
        _ => value.number().map(|number| number.into_owned()),
    };
    Ok(match (number, value, datatype) {
        (Some(number), _, Datatype::String) => Some(Value::plain(number.to_string())),
        (Some(number), _, Datatype::Boolean) => Some(Value::Boolean(number.truth())),
        (Some(number), _, _) => number.cast(datatype)?.map(Value::Number),
        (None, value, Datatype::String) => value.into_text().map(Value::plain),
        (None, Value::Text(text, None), _) => {
            parse(text.trim_matches([' ', '\t', '\n', '\r']), datatype)
        }
        (None, Value::Temporal(value), Datatype::Temporal(kind)) => {
            value.cast(kind).map(Value::Temporal)
        }
        _ => None,
    })
}

fn parse(text: &str, datatype: Datatype) -> Option<Value<'static>> {
    match (datatype, text) {
        (Datatype::Boolean, "true" | "1") => Some(Value::Boolean(true)),
        (Datatype::Boolean, "false" | "0") => Some(Value::Boolean(false)),
        (Datatype::Temporal(kind), _) => Temporal::parse(text, kind).map(Value::Temporal),
        _ => Number::parse(text, datatype).map(Value::Number),
    }
}
