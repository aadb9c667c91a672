//! A zero-copy fast path for the *plain* lines of N-Triples and N-Quads, which nearly all lines are.
//!
//! A line is plain only if oxttl and [`Terms`] would accept it unchanged and with no warning. Any
//! doubtful line is left to them.

use memchr::{memchr, memchr2, memchr3};
use oxigraph::io::RdfFormat;
use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNodeRef, LiteralRef, NamedNodeRef, TermRef};

use super::terms::{LONG_IRI_BYTES, Terms, check_language};
use crate::graph::{Collector, DEFAULT_GRAPH, Place};
use crate::ingest::blank_nodes::BlankNodes;
use crate::ingest::{LoadOptions, iri};

pub(super) struct PlainLines<'a> {
    has_graphs: bool,
    options: &'a LoadOptions,
    blank_nodes: &'a BlankNodes,
    collector: &'a mut Collector,
    /// The last subject and graph as they were written, with their places.
    subject: Option<(&'a str, Place)>,
    graph: Option<(Option<&'a str>, Place)>,
    buffers: [String; 2],
}

/// An object as it is written.
enum Object<'a> {
    Node(&'a str),
    /// A text, whether that has an escape, and its `@language` or `^^<datatype>` if it has one.
    Literal(&'a str, bool, &'a str),
}

impl<'a> PlainLines<'a> {
    pub fn new(syntax: RdfFormat, terms: &'a mut Terms<'_, '_>) -> Self {
        Self {
            has_graphs: syntax == RdfFormat::NQuads,
            options: terms.load.options,
            blank_nodes: &terms.blank_nodes,
            collector: &mut terms.load.collector,
            subject: None,
            graph: None,
            buffers: Default::default(),
        }
    }

    /// Collects the plain lines that `text` starts with, and returns the rest. Some terms of the
    /// first line of the rest may have been collected already, but only terms that the line has
    /// anyway.
    pub fn read<'text: 'a>(mut self, mut text: &'text str) -> &'text str {
        while let Some(after) = after_end(text).or_else(|| self.statement(text)) {
            text = after;
        }
        text
    }

    #[inline]
    fn statement<'text: 'a>(&mut self, line: &'text str) -> Option<&'text str> {
        let is_repeated = |last: &&str| {
            line.strip_prefix(*last)
                .is_some_and(|it| it.starts_with(' '))
        };
        let repeated = self.subject.filter(|last| is_repeated(&last.0));
        let (subject, rest) = match repeated {
            Some((last, _)) => (last, after_blanks(&line[last.len()..])),
            None => node(after_blanks(line))?,
        };
        let (predicate, rest) = node(rest).filter(|it| it.0.starts_with('<'))?;
        let (object, mut rest) = object(rest)?;
        let mut graph = None;
        if self.has_graphs && !rest.starts_with('.') {
            (graph, rest) = node(rest).map(|(name, rest)| (Some(name), rest))?;
        }
        let rest = after_end(rest.strip_prefix('.')?)?;
        let places = [
            self.graph(graph)?,
            self.node(predicate)?,
            repeated.map(|last| last.1).or_else(|| self.node(subject))?,
            self.object(object)?,
        ];
        self.subject = Some((subject, places[2]));
        self.collector.push(places);
        Some(rest)
    }

    #[inline]
    fn graph(&mut self, written: Option<&'a str>) -> Option<Place> {
        if let Some((_, place)) = self.graph.filter(|last| last.0 == written) {
            return Some(place);
        }
        let place = match (written, &self.options.graph) {
            (None, None) => DEFAULT_GRAPH,
            (None, Some(graph)) => self.collector.term(graph.into()),
            (Some(name), _) if !self.options.is_one_graph => self.node(name)?,
            (Some(name), Some(graph)) if name.trim_matches(['<', '>']) == graph.as_str() => {
                self.node(name)?
            }
            _ => return None,
        };
        self.graph = Some((written, place));
        Some(place)
    }

    #[inline]
    fn node(&mut self, written: &str) -> Option<Place> {
        if let Some(label) = written.strip_prefix("_:") {
            self.blank_nodes.rename(label, &mut self.buffers[0]);
            return Some(
                self.collector
                    .term(BlankNodeRef::new_unchecked(&self.buffers[0]).into()),
            );
        }
        let iri = &written[1..written.len() - 1];
        (self.collector).checked_term(NamedNodeRef::new_unchecked(iri).into(), || {
            is_plain_iri(iri)
        })
    }

    #[inline]
    fn object(&mut self, object: Object<'_>) -> Option<Place> {
        let (mut text, has_escape, suffix) = match object {
            Object::Node(written) => return self.node(written),
            Object::Literal(text, has_escape, suffix) => (text, has_escape, suffix),
        };
        let [unescaped, language] = &mut self.buffers;
        if has_escape {
            text = unescape(text, unescaped)?;
        }
        let literal = if let Some(written) = suffix.strip_prefix('@') {
            // `language` holds the previous tag, which need not be checked again.
            if !written.eq_ignore_ascii_case(language) || written.is_empty() {
                check_language(written).ok()?;
                *language = written.to_ascii_lowercase();
            }
            LiteralRef::new_language_tagged_literal_unchecked(text, language)
        } else if let Some(datatype) = suffix.get(3..suffix.len().saturating_sub(1)) {
            (is_plain_iri(datatype) && datatype != rdf::LANG_STRING.as_str()).then_some(())?;
            LiteralRef::new_typed_literal(text, NamedNodeRef::new_unchecked(datatype))
        } else {
            LiteralRef::new_simple_literal(text)
        };
        Some(self.collector.term(TermRef::Literal(literal)))
    }
}

#[inline]
fn is_plain_iri(iri: &str) -> bool {
    iri.len() <= LONG_IRI_BYTES && iri::check(iri).is_ok()
}

#[inline]
fn after_blanks(text: &str) -> &str {
    let blanks = text.bytes().take_while(|byte| matches!(byte, b' ' | b'\t'));
    &text[blanks.count()..]
}

/// What follows the end of the line, if only blanks and a comment come before that.
#[inline]
fn after_end(text: &str) -> Option<&str> {
    let mut rest = after_blanks(text);
    if rest.starts_with('#') {
        rest = &rest[memchr2(b'\n', b'\r', rest.as_bytes())?..];
    }
    match rest.as_bytes() {
        [b'\r', b'\n', ..] => Some(&rest[2..]),
        [b'\n' | b'\r', ..] => Some(&rest[1..]),
        _ => None,
    }
}

/// The IRI or blank node that a text starts with, and what follows after blanks. An IRI is not
/// checked yet.
#[inline]
fn node(text: &str) -> Option<(&str, &str)> {
    let end = match text.as_bytes() {
        all @ [b'<', ..] => memchr2(b'>', b'\n', all).filter(|&end| all[end] == b'>')? + 1,
        [b'_', b':', label @ ..] => {
            let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"_-".contains(byte);
            let len = label.iter().position(|byte| !is_plain(byte))?;
            (len > 0 && label[0] != b'-' && b" \t".contains(&label[len])).then_some(2 + len)?
        }
        _ => return None,
    };
    Some((&text[..end], after_blanks(&text[end..])))
}

#[inline]
fn object(text: &str) -> Option<(Object<'_>, &str)> {
    let Some(inside) = text.strip_prefix('"') else {
        return node(text).map(|(written, rest)| (Object::Node(written), rest));
    };
    let (bytes, mut end, mut has_escape) = (inside.as_bytes(), 0, false);
    loop {
        end += memchr3(b'"', b'\\', b'\n', bytes.get(end..)?)?;
        match bytes[end] {
            b'"' if memchr(b'\r', &bytes[..end]).is_none() => break,
            b'\\' => (end, has_escape) = (end + 2, true),
            _ => return None,
        }
    }
    let after = &inside[end + 1..];
    let suffix = match after.as_bytes() {
        [b'@', tag @ ..] => {
            1 + (tag.iter()).position(|&it| !it.is_ascii_alphanumeric() && it != b'-')?
        }
        [b'^', b'^', b'<', ..] => 2 + node(&after[2..])?.0.len(),
        _ => 0,
    };
    let literal = Object::Literal(&inside[..end], has_escape, &after[..suffix]);
    Some((literal, after_blanks(&after[suffix..])))
}

fn unescape<'a>(mut text: &str, plain: &'a mut String) -> Option<&'a str> {
    plain.clear();
    while let Some((before, escape)) = text.split_once('\\') {
        let coded = |len: usize| {
            let digits = escape.get(1..=len).filter(|it| !it.starts_with('+'))?;
            Some((
                char::from_u32(u32::from_str_radix(digits, 16).ok()?)?,
                1 + len,
            ))
        };
        let (character, len) = match escape.bytes().next()? {
            b'u' => coded(4)?,
            b'U' => coded(8)?,
            letter => (
                b"\t\x08\n\r\x0c\"'\\"[memchr(letter, b"tbnrf\"'\\")?].into(),
                1,
            ),
        };
        plain.push_str(before);
        plain.push(character);
        text = &escape[len..];
    }
    plain.push_str(text);
    Some(plain)
}
