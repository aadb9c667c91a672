//! The names that people give to the columns of an edge list.

use super::fields::Row;

const TAIL: [&str; 12] = [
    "tail", "source", "src", "from", "subject", "subj", "s", "start", "u", "node1", "origin",
    "fromnode",
];
const HEAD: [&str; 13] = [
    "head",
    "target",
    "dst",
    "to",
    "object",
    "obj",
    "o",
    "end",
    "v",
    "node2",
    "dest",
    "destination",
    "tonode",
];
const LABEL: [&str; 13] = [
    "label",
    "predicate",
    "pred",
    "relation",
    "rel",
    "relationship",
    "property",
    "p",
    "edgelabel",
    "edgetype",
    "type",
    "edge",
    "interaction",
];
const INDEX: [&str; 2] = ["index", "idx"];

/// The columns that a header row names.
pub(super) struct Header {
    /// Of the tail, the head and the label.
    pub columns: [usize; 3],
    pub index: Option<usize>,
}

impl Header {
    /// Reads a row as a header, if it names all three columns, or two of just three.
    pub fn of(row: &Row) -> Result<Option<Self>, &'static str> {
        let names = Vec::from_iter(row.iter().map(plain_name));
        let find = |known: &[&str]| {
            known
                .iter()
                .find_map(|known| names.iter().position(|name| name == known))
        };
        let found = [find(&TAIL), find(&HEAD), find(&LABEL)];
        let mut others = (0..names.len())
            .filter(|&column| !found.contains(&Some(column)) && !names[column].is_empty());
        // An edge such as `s t p` is no header, so short names count only when all three are known.
        let spelled_out = found
            .iter()
            .flatten()
            .filter(|&&column| names[column].len() > 1)
            .count();
        let remaining = others
            .next()
            .filter(|_| spelled_out == 2 && others.next().is_none());
        let [Some(tail), Some(head), Some(label)] = found.map(|column| column.or(remaining)) else {
            return Ok(None);
        };
        if head < tail && names[head] == "head" && names[label].starts_with("rel") {
            return Err(
                "the header is ambiguous: in knowledge graphs an edge starts at its `head`, and here it ends there; name the columns `source` and `target`",
            );
        }
        Ok(Some(Self {
            columns: [tail, head, label],
            index: find(&INDEX).filter(|&index| index > label),
        }))
    }
}

/// `Source_ID` and `:START_ID` are `source` and `start`.
fn plain_name(name: &str) -> String {
    let letters = name
        .to_lowercase()
        .replace(|character: char| !character.is_alphanumeric(), "");
    letters
        .strip_suffix("id")
        .filter(|stem| !stem.is_empty())
        .unwrap_or(&letters)
        .to_owned()
}
