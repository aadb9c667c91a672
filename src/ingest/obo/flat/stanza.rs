//! The header or one stanza, as the tags and values of its lines.

use std::borrow::Cow;

use super::clause::{Value, unescaped};
use crate::error::{Error, Position, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Header,
    Term,
    Typedef,
    Instance,
    Unknown,
}

pub(super) struct Stanza {
    pub kind: Kind,
    /// The place of its first line.
    pub position: Position,
    /// The tags and their values as they are written, end to end.
    text: String,
    /// For each clause, where its tag starts, where its value starts and where that ends.
    clauses: Vec<[usize; 3]>,
}

impl Stanza {
    pub fn new(kind: Kind, position: Position) -> Self {
        Self {
            kind,
            position,
            text: String::new(),
            clauses: Vec::new(),
        }
    }

    /// Clears the stanza for reuse as the next one, and keeps its buffers.
    pub fn restart(&mut self, kind: Kind, position: Position) {
        (self.kind, self.position) = (kind, position);
        self.text.clear();
        self.clauses.clear();
    }

    pub fn push(&mut self, tag: &str, value: &str) {
        let start = self.text.len();
        self.text.extend([tag, value]);
        (self.clauses).push([start, start + tag.len(), self.text.len()]);
    }

    /// Adds a line to the last value.
    pub fn continue_value(&mut self, line: &str) {
        if let Some([.., end]) = self.clauses.last_mut() {
            self.text.push_str(line);
            *end = self.text.len();
        }
    }

    pub fn is_empty(&self) -> bool {
        self.clauses.is_empty()
    }

    /// Each tag with its value as it is written.
    pub fn clauses(&self) -> impl Iterator<Item = (&str, &str)> {
        (self.clauses.iter()).map(|&[tag, value, end]| self.text[tag..end].split_at(value - tag))
    }

    /// The clauses that name no relation, and so can be translated at once.
    pub fn ready_clauses(&self) -> impl Iterator<Item = (&str, &str)> {
        self.clauses().filter(|clause| !names_relation(clause))
    }

    /// The part of the stanza that has to wait until all relations are known, if there is one.
    pub fn waiting_part(&self) -> Option<Self> {
        let is_relation = self.kind == Kind::Typedef;
        let waits = |clause: &(&str, &str)| is_relation || names_relation(clause);
        (self.kind != Kind::Unknown && self.clauses().any(|it| waits(&it))).then(|| {
            let mut rest = Self::new(self.kind, self.position);
            let kept = self.clauses().filter(|it| it.0 == "id" || waits(it));
            kept.for_each(|(tag, value)| rest.push(tag, value));
            rest
        })
    }

    /// About how many bytes the stanza takes while it waits in a list.
    pub fn bytes(&self) -> usize {
        2 * (size_of::<Self>() + self.text.len() + size_of_val(&self.clauses[..]))
    }

    /// The values of a tag, as they are written.
    pub fn all(&self, wanted: &str) -> impl Iterator<Item = &str> {
        (self.clauses()).filter_map(move |(tag, value)| (tag == wanted).then_some(value))
    }

    /// The first value of a tag, as plain text.
    pub fn first(&self, tag: &str) -> Option<Cow<'_, str>> {
        let text = Value::of(self.all(tag).next()?, false).text;
        (!text.is_empty()).then(|| unescaped(text))
    }

    pub fn id(&self) -> Result<Cow<'_, str>> {
        let cause = match self.first("id") {
            // A second `id` means that the `[Term]` between two stanzas is missing, and their lines
            // are mixed.
            Some(_) if self.all("id").count() > 1 => "this stanza has more than one `id`",
            Some(id) => return Ok(id),
            None => "this stanza has no `id`",
        };
        Err(Error::invalid(cause))
    }
}

fn names_relation(&(tag, value): &(&str, &str)) -> bool {
    match tag {
        "relationship" | "intersection_of" | "union_of" | "property_value" => true,
        "is_a" => value.contains("gci_relation"),
        _ => false,
    }
}
