//! Distinguishes a form's ordinary fields from those that hold data to load.
//!
//! Almost any few words parse as an edge list. So a field that is not a file counts as data only if
//! its name, its media type or its content clearly says so.

use mime::Mime;

use super::problem::{Outcome, Problem};
use crate::ingest::{self, quoted};

/// A field with one of these names holds data, whatever it looks like.
const DATA_NAMES: [&str; 5] = ["file", "files", "files[]", "data", "upload"];

/// The parameters that belong in the URL. A field with such a name is refused, since ignoring it
/// would load the data into the wrong graph or with the wrong options.
const PARAMETERS: [&str; 9] = [
    "graph", "default", "format", "base", "strict", "iris", "prefix", "columns", "where",
];

/// The most ignored fields that the warning lists by name.
const NAMED: usize = 5;

/// The fields of a form that hold no data.
#[derive(Default)]
pub(super) struct LeftOut {
    count: usize,
    first_names: Vec<String>,
}

/// Whether a part without a file name holds data. `sample` is the start of its content.
pub(super) fn holds_data(name: Option<&str>, declared: Option<&Mime>, sample: &[u8]) -> bool {
    // Clients give these types to ordinary fields too.
    let is_telling = |declared: &Mime| {
        !["text/plain", "application/json"].contains(&declared.essence_str())
            && ingest::knows_format(declared.as_ref())
    };
    name.is_none_or(|name| DATA_NAMES.contains(&name))
        || declared.is_some_and(is_telling)
        || ingest::is_surely_data(sample)
}

/// Refuses a body that is declared as a form and is one, such as `comment=first+import`.
pub(super) fn refuse_encoded_form(sample: &[u8]) -> Outcome<()> {
    let is_in_name = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-".contains(byte);
    let (name, rest) = sample.split_at(sample.iter().take_while(is_in_name).count());
    if name.is_empty() || !rest.starts_with(b"=") || rest.contains(&b'\n') {
        return Ok(());
    }
    Err(Problem::bad_request(format!(
        "the body is a form with the field {}, and no data; send a file as the body or as multipart/form-data",
        quoted(&String::from_utf8_lossy(name))
    )))
}

impl LeftOut {
    pub fn add(&mut self, name: &str) -> Outcome<()> {
        if PARAMETERS.contains(&name) {
            return Err(Problem::bad_request(format!(
                "`{name}` is a field of the form; give it in the URL, as in /store?{name}=..."
            )));
        }
        self.count += 1;
        if self.count <= NAMED {
            self.first_names.push(quoted(name));
        }
        Ok(())
    }

    pub fn warning(&self) -> Option<String> {
        let more = if self.count > NAMED { " and more" } else { "" };
        (self.count > 0).then(|| {
            let names = self.first_names.join(", ");
            format!(
                "fields that hold no file are left out: {names}{more}; to load one, call it `file`"
            )
        })
    }
}
