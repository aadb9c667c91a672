//! What stands before the root of an XML document, and the entities declared there.
//!
//! Nothing outside the document is ever read: neither an external subset nor an external entity.

use std::collections::HashMap;

use quick_xml::escape::resolve_xml_entity;

use super::check_expansion;
use crate::error::{Error, Result};
use crate::ingest::fault::{Fault, offset_in, quoted};

/// How deep entities may be defined by one another.
const MAX_DEPTH: usize = 64;

#[derive(Clone)]
pub(super) struct Entities {
    declared: HashMap<String, Entity>,
    limit: usize,
    pub spent: usize,
}

#[derive(Clone)]
enum Entity {
    /// An entity that is not expanded until its first use, so it may mention entities declared after it.
    Declared(String),
    Expanding,
    Expanded(String),
    External,
}

impl Entities {
    /// An empty set of entities, whose expansions may add at most `limit` bytes to the document.
    pub fn new(limit: usize) -> Self {
        Self {
            declared: HashMap::new(),
            limit,
            spent: 0,
        }
    }

    /// Takes the declarations of the prologue that `document` starts with, and returns its length.
    pub fn read_prologue(&mut self, document: &str) -> Result<usize, Fault> {
        let mut rest = document;
        let mut in_subset = false;
        loop {
            rest = rest.trim_start();
            let fault = |what: &str| Fault::new(offset_in(document, rest), what);
            rest = if let Some(comment) = rest.strip_prefix("<!--") {
                after(comment, "-->").ok_or_else(|| fault("the comment is not closed"))?
            } else if let Some(instruction) = rest.strip_prefix("<?") {
                after(instruction, "?>").ok_or_else(|| fault("the `<?` is not closed"))?
            } else if let Some(declaration) = rest.strip_prefix("<!") {
                let end = unquoted_end(declaration)
                    .ok_or_else(|| fault("the declaration is not closed"))?;
                in_subset |= declaration[end..].starts_with('[');
                if let Some(entity) = declaration[..end].strip_prefix("ENTITY") {
                    self.declare(entity)
                        .ok_or_else(|| fault("an entity needs a name and a value in quotes"))?;
                }
                &declaration[end + 1..]
            } else if !in_subset {
                return match rest.as_bytes() {
                    [b'<', _, _, _, ..] => Ok(offset_in(document, rest)),
                    _ => Err(fault("the root element of the XML document is missing")),
                };
            } else if let Some(parameter) = rest.strip_prefix('%') {
                after(parameter, ";")
                    .ok_or_else(|| fault("the `;` after a parameter entity is missing"))?
            } else {
                in_subset = false;
                let closed = rest
                    .strip_prefix(']')
                    .and_then(|end| end.trim_start().strip_prefix('>'));
                closed.ok_or_else(|| {
                    fault("expected a declaration, or the `]>` that closes the DOCTYPE")
                })?
            };
        }
    }

    /// Appends text or a tag to `output`, with only character references and XML's own five entities left.
    pub fn expand(&mut self, source: &str, output: &mut String) -> Result<()> {
        self.expand_at_depth(source, output, 0)
    }

    /// Whether cloning the entities costs little compared with parsing a piece of the document.
    pub fn are_few(&self) -> bool {
        const MOST_BYTES: usize = 1 << 15;
        let bytes = |(name, entity): (&String, &Entity)| match entity {
            Entity::Declared(value) | Entity::Expanded(value) => 64 + name.len() + value.len(),
            _ => 64 + name.len(),
        };
        self.declared.iter().map(bytes).sum::<usize>() <= MOST_BYTES
    }

    /// Counts the bytes that a clone has expanded. Returns false, and counts nothing, if that would pass
    /// the limit.
    pub fn spend(&mut self, bytes: usize) -> bool {
        let fits = self.spent + bytes <= self.limit;
        self.spent += if fits { bytes } else { 0 };
        fits
    }

    fn declare(&mut self, declaration: &str) -> Option<()> {
        let (name, definition) = declaration.trim().split_once(char::is_whitespace)?;
        let definition = definition.trim_start();
        let entity = if name == "%"
            || definition.starts_with("SYSTEM")
            || definition.starts_with("PUBLIC")
        {
            Entity::External
        } else {
            let unquoted = |quote| definition.strip_prefix(quote)?.strip_suffix(quote);
            let value = unquoted('"').or_else(|| unquoted('\''))?;
            // A value is parsed twice, so `&#38;#38;` is one `&`. Its quotes are escaped, lest they end an
            // attribute.
            let value = value.replace("&#38;#", "&#").replace("\r\n", "\n");
            Entity::Declared(value.replace('"', "&quot;").replace('\'', "&apos;"))
        };
        self.declared.entry(name.to_owned()).or_insert(entity);
        Some(())
    }

    fn expand_at_depth(&mut self, source: &str, output: &mut String, depth: usize) -> Result<()> {
        let mut pieces = source.split('&');
        output.extend(pieces.next());
        for piece in pieces {
            let reference = piece
                .split_once(';')
                .filter(|(name, _)| !name.contains(char::is_whitespace));
            let (name, rest) =
                reference.ok_or_else(|| Error::invalid("a lone `&` must be written `&amp;`"))?;
            if name.starts_with('#') || resolve_xml_entity(name).is_some() {
                output.extend(["&", piece]);
            } else {
                self.push_value(name, output, depth)?;
                output.push_str(rest);
            }
        }
        Ok(())
    }

    fn push_value(&mut self, name: &str, output: &mut String, depth: usize) -> Result<()> {
        let refusal = |why: &str| Err(Error::invalid(format!("the entity {} {why}", quoted(name))));
        let source = match self.declared.get_mut(name) {
            Some(Entity::Expanded(value)) => {
                self.spent += value.len();
                check_expansion("XML entities", self.spent, self.limit)?;
                output.push_str(value);
                return Ok(());
            }
            None => return refusal("is not declared"),
            Some(Entity::External) => {
                return refusal("is external, and no other file or URL is read");
            }
            Some(Entity::Expanding) => return refusal("is defined by itself"),
            Some(Entity::Declared(source)) if source.contains('<') => {
                return refusal("holds markup: expand it with `xmllint --noent`");
            }
            Some(_) if depth == MAX_DEPTH => {
                return refusal(&format!("is nested over {MAX_DEPTH} entities deep"));
            }
            Some(Entity::Declared(source)) => std::mem::take(source),
        };
        self.declared.insert(name.to_owned(), Entity::Expanding);
        let mut value = String::new();
        self.expand_at_depth(&source, &mut value, depth + 1)?;
        self.declared
            .insert(name.to_owned(), Entity::Expanded(value));
        self.push_value(name, output, depth)
    }
}

fn after<'a>(text: &'a str, end: &str) -> Option<&'a str> {
    Some(text.split_once(end)?.1)
}

/// The first `>` or `[` outside quotes.
fn unquoted_end(declaration: &str) -> Option<usize> {
    let mut quote = None;
    declaration.bytes().position(|byte| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && matches!(byte, b'>' | b'[')
    })
}
