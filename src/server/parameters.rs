//! The parameters of a query string or a form.

use axum::http::request::Parts;
use oxigraph::model::NamedNode;
use percent_encoding::percent_decode;

use super::problem::{Outcome, Problem};

/// A limit far above what any request needs. Without it, a form of nothing but names would take 50
/// times its size in memory.
const MOST_PARAMETERS: usize = 100_000;

/// Names and values, in order and with repeats.
#[derive(Default)]
pub(super) struct Parameters(Vec<(String, String)>);

impl Parameters {
    pub fn of(request: &Parts) -> Outcome<Self> {
        let mut parameters = Self::default();
        parameters.add(request.uri.query().unwrap_or_default().as_bytes())?;
        Ok(parameters)
    }

    /// Adds the parameters of a URL-encoded text. Unlike the usual decoders, this refuses invalid
    /// UTF-8 rather than replacing it.
    pub fn add(&mut self, encoded: &[u8]) -> Outcome<()> {
        for pair in encoded.split(|&byte| byte == b'&') {
            let mut halves = pair.splitn(2, |&byte| byte == b'=').map(decode);
            let mut next = || halves.next().transpose().map(Option::unwrap_or_default);
            let (name, value) = (next()?, next()?);
            if !name.is_empty() {
                self.0.push((name, value));
            }
            if self.0.len() > MOST_PARAMETERS {
                return Err(Problem::bad_request(format!(
                    "the form has more than {MOST_PARAMETERS} fields"
                )));
            }
        }
        Ok(())
    }

    pub fn push(&mut self, name: &str, value: String) {
        self.0.push((name.to_owned(), value));
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    /// Removes and returns a parameter that may be given at most once.
    pub fn one(&mut self, name: &str) -> Outcome<Option<String>> {
        let mut values = self.all(name);
        if values.len() > 1 {
            return Err(Problem::bad_request(format!(
                "`{name}` is given more than once"
            )));
        }
        Ok(values.pop())
    }

    /// Removes and returns a Boolean parameter, which is true when given with no value.
    pub fn switch(&mut self, name: &str) -> Outcome<bool> {
        match self.one(name)?.as_deref() {
            Some("" | "true" | "1") => Ok(true),
            None | Some("false" | "0") => Ok(false),
            Some(other) => Err(Problem::bad_request(format!(
                "`{name}` is true or false, not `{other}`"
            ))),
        }
    }

    pub fn iri(&mut self, name: &str) -> Outcome<Option<NamedNode>> {
        self.one(name)?.map(|text| iri(name, &text)).transpose()
    }

    /// Removes and returns a list of IRIs, skipping the empty fields that HTML forms send.
    pub fn iris(&mut self, name: &str) -> Outcome<Vec<NamedNode>> {
        let values = self.all(name).into_iter().filter(|text| !text.is_empty());
        values.map(|text| iri(name, &text)).collect()
    }

    /// Removes and returns all values of a parameter that may be repeated.
    pub fn all(&mut self, name: &str) -> Vec<String> {
        let named = self.0.extract_if(.., |(key, _)| key == name);
        named.map(|(_, value)| value).collect()
    }
}

fn iri(name: &str, text: &str) -> Outcome<NamedNode> {
    NamedNode::new(text).map_err(|error| {
        Problem::bad_request(format!("{name}: `{text}` is not an absolute IRI: {error}"))
    })
}

fn decode(encoded: &[u8]) -> Outcome<String> {
    let spaced = |&byte: &u8| if byte == b'+' { b' ' } else { byte };
    let encoded: Vec<u8> = encoded.iter().map(spaced).collect();
    let text = percent_decode(&encoded).decode_utf8();
    let text =
        text.map_err(|error| Problem::bad_request(format!("a parameter is not UTF-8: {error}")))?;
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}
