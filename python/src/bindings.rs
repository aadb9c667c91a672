//! The nodes and values that a request is given, as terms.

use kronpath::{Bindings, Literal, NamedNode, Names, Term};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::{Outcome, invalid};
use crate::value::Value;

/// A node if the data has one of that name, or else a literal.
pub enum Given {
    Plain(Value<'static>),
    Exact(Term),
}

/// A table for `VALUES`: each variable with its column.
pub type GivenTable = Vec<(String, Vec<Given>)>;

impl<'py> FromPyObject<'_, 'py> for Given {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        object.py().check_signals()?;
        Ok(Self::of(&object)?)
    }
}

impl Given {
    /// The two kinds of tuple are those of `kronpath._values`.
    fn of(object: &Bound<'_, PyAny>) -> Outcome<Self> {
        if !object.is_instance_of::<PyTuple>() {
            return Ok(Self::Plain(Value::of_object(object)?.into_owned()));
        }
        if let Ok(written) = object.getattr("n_triples") {
            let term = written.extract::<&str>()?.parse();
            return term
                .map(Self::Exact)
                .map_err(|cause| invalid(format!("{cause}")));
        }
        let Ok(language) = object.getattr("language") else {
            return Err(invalid("expected a string or a number, and not a tuple"));
        };
        let (value, datatype) = (object.getattr("value")?, object.getattr("datatype")?);
        let literal = match (
            language.extract::<Option<&str>>()?,
            datatype.extract::<Option<&str>>()?,
        ) {
            (None, None) => literal_of(&Value::of_object(&value)?)
                .ok_or_else(|| invalid("a literal needs a value"))?,
            (Some(language), None) => {
                Literal::new_language_tagged_literal(value.to_string(), language)
                    .map_err(|cause| invalid(format!("`{language}` is no language tag: {cause}")))?
            }
            (None, Some(datatype)) => Literal::new_typed_literal(value.to_string(), iri(datatype)?),
            (Some(_), Some(_)) => {
                return Err(invalid(
                    "a literal has a language or a datatype, and not both",
                ));
            }
        };
        Ok(Self::Exact(literal.into()))
    }

    /// The node of this name, whether or not the data has it.
    pub fn node(&self, names: &Names) -> Outcome<Term> {
        match self {
            Self::Plain(value) => Ok(names.node(&value.name(&mut itoa::Buffer::new())?)?),
            Self::Exact(term) => Ok(term.clone()),
        }
    }

    pub fn find(&self, names: &Names) -> Outcome<Option<Term>> {
        match self {
            Self::Plain(value) if let Ok(name) = value.name(&mut itoa::Buffer::new()) => {
                Ok(names.find(&name)?)
            }
            _ => Ok(None),
        }
    }
}

pub fn iri(text: &str) -> Outcome<NamedNode> {
    NamedNode::new(text)
        .map_err(|cause| invalid(format!("`{text}` is not an absolute IRI: {cause}")))
}

fn literal_of(value: &Value<'_>) -> Option<Literal> {
    match value {
        Value::Bool(value) => Some((*value).into()),
        Value::Int(value) => Some((*value).into()),
        Value::Float(value) => Some((*value).into()),
        Value::Text(text) => Some((&**text).into()),
        Value::Null | Value::List(_) => None,
    }
}

/// It warns of a column in which only some of the values are nodes, since the others are likely slips.
pub fn bindings_of(
    table: &GivenTable,
    names: &Names,
    warnings: &mut Vec<String>,
) -> Outcome<Bindings> {
    let mut rows = vec![Vec::new(); table.first().map_or(0, |it| it.1.len())];
    for (variable, column) in table {
        let (mut nodes, mut others) = (0, Vec::new());
        for (given, row) in std::iter::zip(column, &mut rows) {
            let node = given.find(names)?;
            nodes += usize::from(node.is_some());
            row.push(node.or_else(|| {
                match given {
                    Given::Exact(term) => Some(term.clone()),
                    Given::Plain(value) => literal_of(value)
                        .inspect(|it| others.push(it.clone()))
                        .map(Term::from),
                }
            }));
        }
        if let Some(first) = others.first().filter(|_| nodes > 0) {
            let (count, first) = (others.len(), first.value());
            warnings.push(format!(
                "{count} of the values of ?{variable} are no nodes of the data, such as `{first}`"
            ));
        }
    }
    Ok(Bindings::new(
        &Vec::from_iter(table.iter().map(|it| &it.0)),
        rows,
    )?)
}
