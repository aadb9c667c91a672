//! One cell of a table, between terms, Python's objects and Arrow's arrays.

use std::borrow::Cow;
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, LargeStringArray, ListArray, StringArray,
};
use arrow_buffer::OffsetBuffer;
use arrow_schema::Field;
use kronpath::{Literal, NamedNode, Names, Term};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyString};

use crate::errors::{Outcome, invalid};

const NODE: &str = "urn:kronpath:node:";
const LABEL: &str = "urn:kronpath:label:";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const RDF_JSON: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#JSON";

/// Up to here a float holds every whole number.
const MOST_EXACT: f64 = (1_u64 << 53) as f64;

#[derive(Clone, Debug)]
pub enum Value<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(Cow<'a, str>),
    List(Vec<Self>),
}

/// The one type of a column. Its name is what Python sees.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Bool,
    Int,
    Float,
    Text,
    List,
}

impl Kind {
    const NAMES: [(Self, &str); 5] = [
        (Self::Bool, "bool"),
        (Self::Int, "int64"),
        (Self::Float, "float64"),
        (Self::Text, "string"),
        (Self::List, "list"),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].1
    }

    pub fn named(name: &str) -> Outcome<Self> {
        let found = Self::NAMES.iter().find(|it| it.1 == name);
        Ok(found
            .ok_or_else(|| invalid(format!("`{name}` is no type of a column")))?
            .0)
    }

    /// The narrowest that holds all these values.
    pub fn of(values: &[Value<'_>]) -> Self {
        let kinds = values.iter().filter_map(|value| match value {
            Value::Null => None,
            Value::Bool(_) => Some(Self::Bool),
            Value::Int(_) => Some(Self::Int),
            Value::Float(_) => Some(Self::Float),
            Value::Text(_) => Some(Self::Text),
            Value::List(_) => Some(Self::List),
        });
        let joined = kinds.reduce(|one, other| match (one, other) {
            _ if one == other => one,
            (Self::Int | Self::Float, Self::Int | Self::Float) => Self::Float,
            _ => Self::Text,
        });
        joined.unwrap_or(Self::Text)
    }

    /// The values as an array of this kind, which holds them all.
    pub fn array(self, values: &[Value<'_>]) -> ArrayRef {
        match self {
            Self::Bool => Arc::new(BooleanArray::from_iter(values.iter().map(
                |value| match value {
                    Value::Bool(value) => Some(*value),
                    _ => None,
                },
            ))),
            Self::Int => Arc::new(Int64Array::from_iter(values.iter().map(
                |value| match value {
                    Value::Int(value) => Some(*value),
                    _ => None,
                },
            ))),
            Self::Float => Arc::new(Float64Array::from_iter(values.iter().map(
                |value| match value {
                    Value::Int(value) => Some(*value as f64),
                    Value::Float(value) => Some(*value),
                    _ => None,
                },
            ))),
            Self::Text if values.iter().map(Value::bytes).sum::<usize>() > i32::MAX as usize => {
                Arc::new(LargeStringArray::from_iter(values.iter().map(Value::text)))
            }
            Self::Text => Arc::new(StringArray::from_iter(values.iter().map(Value::text))),
            Self::List => {
                let lists = values.iter().map(|value| match value {
                    Value::List(items) => Some(&items[..]),
                    _ => None,
                });
                let items = Vec::from_iter(lists.clone().flatten().flatten().cloned());
                let items = Self::of(&items).array(&items);
                Arc::new(ListArray::new(
                    Field::new_list_field(items.data_type().clone(), true).into(),
                    OffsetBuffer::from_lengths(lists.clone().map(|it| it.map_or(0, <[_]>::len))),
                    items,
                    Some(lists.map(|it| it.is_some()).collect()),
                ))
            }
        }
    }
}

impl<'a> Value<'a> {
    /// A literal that is not valid for its datatype, or too large for it here, is its text.
    pub fn of_term(term: &Term, names: &Names) -> Value<'static> {
        let typed = match term {
            Term::Literal(literal) => Value::of_literal(literal, names),
            _ => node_number(term).map(Value::Int),
        };
        typed.unwrap_or_else(|| Value::Text(names.name(term).into()))
    }

    fn of_literal(literal: &Literal, names: &Names) -> Option<Self> {
        let text = literal.value();
        if let Some(path) = path_of(literal) {
            let node = |node| Some(Value::of_term(&term_of_json(node)?, names));
            return (path["nodes"]
                .as_array()?
                .iter()
                .map(node)
                .collect::<Option<_>>())
            .map(Self::List);
        }
        match literal.datatype().as_str().strip_prefix(XSD)? {
            "boolean" => text.parse().ok().map(Self::Bool),
            "integer" => text.parse().ok().map(Self::Int),
            "decimal" | "double" | "float" => text.parse().ok().map(Self::Float),
            _ => None,
        }
    }

    /// The labels of the edges of a path, each after `^` if the path walks it backwards.
    pub fn of_steps(term: &Term, names: &Names) -> Option<Value<'static>> {
        let Term::Literal(literal) = term else {
            return None;
        };
        let step = |step: &serde_json::Value| {
            let name = names.name(
                &NamedNode::new_unchecked(step["predicate"].as_str()?.replacen(LABEL, NODE, 1))
                    .into(),
            );
            let mark = if step["inverse"].as_bool()? { "^" } else { "" };
            Some(Value::Text([mark, &name].concat().into()))
        };
        (path_of(literal)?["steps"]
            .as_array()?
            .iter()
            .map(step)
            .collect::<Option<_>>())
        .map(Value::List)
    }

    /// It takes NumPy's scalars too. NaN and the missing values of pandas are null.
    pub fn of_object(object: &'a Bound<'_, PyAny>) -> Outcome<Self> {
        if let Ok(text) = object.cast::<PyString>() {
            return Ok(Self::Text(
                text.to_str()
                    .map_err(|cause| invalid(cause.to_string()))?
                    .into(),
            ));
        }
        if object.is_instance_of::<PyBool>() {
            return Ok(Self::Bool(object.is_truthy()?));
        }
        if object.is_instance_of::<PyInt>() {
            return Ok(object
                .extract()
                .map_or_else(|_| Self::Text(object.to_string().into()), Self::Int));
        }
        if let Ok(number) = object.cast::<PyFloat>() {
            return Ok(Self::of_float(number.value()));
        }
        let kind = object.get_type().name()?;
        let item = || {
            object
                .call_method0("item")
                .ok()
                .filter(|it| !it.get_type().is(object.get_type()))
        };
        if object.is_none() || kind == "NAType" {
            Ok(Self::Null)
        } else if let Some(item) = item() {
            Value::of_object(&item).map(Value::into_owned)
        } else {
            Err(invalid(format!(
                "expected a string or a number, and not a {kind}"
            )))
        }
    }

    fn of_float(number: f64) -> Self {
        if number.is_nan() {
            Self::Null
        } else {
            Self::Float(number)
        }
    }

    /// The inverse of [`Self::to_object`].
    pub fn restored(object: &Bound<'_, PyAny>) -> Outcome<Value<'static>> {
        if let Ok(items) = object.cast::<PyList>() {
            return items
                .iter()
                .map(|it| Self::restored(&it))
                .collect::<Outcome<_>>()
                .map(Value::List);
        }
        match object.cast::<PyFloat>() {
            Ok(number) => Ok(Value::Float(number.value())),
            Err(_) => Value::of_object(object).map(Value::into_owned),
        }
    }

    pub fn to_object<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self {
            Self::Null => py.None().into_bound_py_any(py),
            Self::Bool(value) => value.into_bound_py_any(py),
            Self::Int(value) => value.into_bound_py_any(py),
            Self::Float(value) => value.into_bound_py_any(py),
            Self::Text(value) => value.into_bound_py_any(py),
            Self::List(items) => (items
                .iter()
                .map(|it| it.to_object(py))
                .collect::<PyResult<Vec<_>>>())?
            .into_bound_py_any(py),
        }
    }

    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Bool(value) => Value::Bool(value),
            Self::Int(value) => Value::Int(value),
            Self::Float(value) => Value::Float(value),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::List(items) => Value::List(items.into_iter().map(Self::into_owned).collect()),
        }
    }

    /// The name of a node or a label. A data frame makes `17.0` of `17` in a column with gaps.
    #[inline]
    pub fn name<'b>(&'b self, digits: &'b mut itoa::Buffer) -> Outcome<Cow<'b, str>> {
        match self {
            Self::Int(number) => Ok(digits.format(*number).into()),
            Self::Float(number) if number.fract() == 0.0 && number.abs() <= MOST_EXACT => {
                Ok(digits.format(*number as i64).into())
            }
            Self::Float(number) if number.is_nan() => Err(invalid("a name is missing")),
            Self::Bool(_) | Self::List(_) => Err(invalid("a name is a string or a number")),
            _ => (self.text().filter(|it| !it.is_empty()))
                .ok_or_else(|| invalid("a name is missing")),
        }
    }

    /// At least the length of its text.
    pub fn bytes(&self) -> usize {
        const NUMBER_BYTES: usize = 24;
        match self {
            Self::Text(text) => text.len(),
            Self::List(items) => items.iter().map(|it| it.bytes() + 2).sum(),
            _ => NUMBER_BYTES,
        }
    }

    fn text(&self) -> Option<Cow<'_, str>> {
        Some(match self {
            Self::Null => return None,
            Self::Text(text) => Cow::Borrowed(text),
            Self::Bool(value) => value.to_string().into(),
            Self::Int(value) => value.to_string().into(),
            Self::Float(value) => format!("{value:?}").into(),
            Self::List(items) => Vec::from_iter(items.iter().filter_map(Self::text))
                .join(" ")
                .into(),
        })
    }
}

/// The number of a node such as `node:17`. `node:017` is another node, and has none.
pub fn node_number(term: &Term) -> Option<i64> {
    let Term::NamedNode(iri) = term else {
        return None;
    };
    let name = iri.as_str().strip_prefix(NODE)?;
    name.parse()
        .ok()
        .filter(|&number| itoa::Buffer::new().format(number) == name)
}

/// Other JSON in the data is no path, and stays text.
fn path_of(literal: &Literal) -> Option<serde_json::Value> {
    let json = Some(literal.value()).filter(|_| literal.datatype().as_str() == RDF_JSON)?;
    serde_json::from_str(json)
        .ok()
        .filter(|it: &serde_json::Value| it["steps"].is_array())
}

/// A node of a path, as results JSON writes it. A blank node or a literal is only its text there.
fn term_of_json(node: &serde_json::Value) -> Option<Term> {
    let value = node["value"].as_str()?;
    Some(match node["type"].as_str()? {
        "uri" => NamedNode::new_unchecked(value).into(),
        "bnode" => Literal::from(format!("_:{value}")).into(),
        _ => Literal::from(value).into(),
    })
}
