//! Failures on their way to the exceptions of `kronpath._errors`.

use kronpath::ErrorKind;
use pyo3::prelude::*;

pub type Outcome<T> = Result<T, Failure>;

pub enum Failure {
    Library(kronpath::Error),
    Own(ErrorKind, String),
    Python(PyErr),
}

pub fn invalid(message: impl Into<String>) -> Failure {
    Failure::Own(ErrorKind::Invalid, message.into())
}

pub fn not_allowed(message: &str) -> Failure {
    Failure::Own(ErrorKind::NotAllowed, message.into())
}

impl Failure {
    /// Says where in the input a failure of our own lies.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Own(kind, message) => Self::Own(kind, format!("{place}: {message}")),
            other => other,
        }
    }
}

impl From<kronpath::Error> for Failure {
    fn from(error: kronpath::Error) -> Self {
        Self::Library(error)
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self::Python(error)
    }
}

impl From<arrow_schema::ArrowError> for Failure {
    fn from(error: arrow_schema::ArrowError) -> Self {
        invalid(format!("the table cannot be read: {error}"))
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        let (kind, message, place) = match failure {
            Failure::Python(error) => return error,
            Failure::Own(kind, message) => (kind, message, None),
            Failure::Library(error) => (
                error.kind(),
                error.to_string(),
                error.line().zip(error.column()),
            ),
        };
        Python::attach(|py| {
            let arguments = (format!("{kind:?}"), message, place);
            let made = (py.import("kronpath._errors"))
                .and_then(|it| it.call_method1("exception", arguments));
            made.map_or_else(|other| other, Self::from_value)
        })
    }
}
