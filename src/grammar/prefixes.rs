//! `PREFIX` and `BASE` declarations, and the IRIs that they make of tokens.

use oxiri::Iri;
use rustc_hash::FxHashMap;

use super::{Lexer, Token};
use crate::error::{Error, Result};
use crate::graph::vocabulary::PREFIXES;

/// The declarations in force.
#[derive(Clone, Debug)]
pub(crate) struct Prefixes {
    namespaces: FxHashMap<String, String>,
    base: Option<Iri<String>>,
}

impl Prefixes {
    /// The prefixes that are declared in advance.
    pub fn new(base: Option<Iri<String>>) -> Self {
        let namespaces = PREFIXES
            .iter()
            .map(|&(prefix, iri)| (prefix.into(), iri.into()));
        Self {
            namespaces: namespaces.collect(),
            base,
        }
    }

    /// Reads a declaration if the lexer is at one, and says whether it was.
    pub fn declare(&mut self, lexer: &mut Lexer<'_>) -> Result<bool> {
        let mut ahead = lexer.clone();
        ahead.advance();
        let prefix = match ahead.token {
            Token::Arrow => return Ok(false),
            Token::Prefixed(prefix, "") if lexer.at_keyword("PREFIX") => {
                ahead.advance();
                Some(prefix)
            }
            _ if lexer.at_keyword("PREFIX") => return Err(ahead.expected("a prefix such as `ex:`")),
            Token::Iri(_) if lexer.at_keyword("BASE") => None,
            _ => return Ok(false),
        };
        if !matches!(ahead.token, Token::Iri(_)) {
            return Err(ahead.expected("an IRI in angle brackets"));
        }
        let iri = self.iri(&ahead)?;
        match prefix {
            Some(prefix) => drop(self.namespaces.insert(prefix.to_owned(), iri)),
            None => self.base = Iri::parse(iri).ok(),
        }
        ahead.advance();
        *lexer = ahead;
        Ok(true)
    }

    /// Each prefix with its namespace.
    pub fn namespaces(&self) -> impl Iterator<Item = (&String, &String)> {
        self.namespaces.iter()
    }

    pub fn base(&self) -> Option<&str> {
        self.base.as_ref().map(Iri::as_str)
    }

    pub(super) fn has(&self, prefix: &str) -> bool {
        self.namespaces.contains_key(prefix)
    }

    /// The IRI that the lexer's token stands for.
    pub(super) fn iri(&self, lexer: &Lexer<'_>) -> Result<String> {
        match lexer.token {
            Token::Prefixed(prefix, local) => self.expand(prefix, local).ok_or_else(|| {
                lexer.error(format!(
                    "the prefix `{prefix}:` is not declared before this point"
                ))
            }),
            Token::Iri(written) => {
                let iri =
                    unescape(written).ok_or_else(|| lexer.error("this IRI has a bad escape"))?;
                let resolved = match &self.base {
                    Some(base) => base.resolve(&iri),
                    None => Iri::parse(iri),
                };
                resolved.map(Iri::into_inner).map_err(|cause| {
                    lexer.error(format!("<{written}> is not a valid IRI: {cause}"))
                })
            }
            _ => Err(lexer.expected("an IRI or a prefixed name")),
        }
    }

    /// The IRI of a node or graph given outside any text: in full, in brackets or with a prefix.
    pub fn resolve(&self, name: &str) -> Result<String> {
        if let Some(iri) = name
            .strip_prefix('<')
            .and_then(|name| name.strip_suffix('>'))
        {
            return Ok(iri.to_owned());
        }
        let Some((prefix, local)) = name.split_once(':') else {
            return Err(Error::invalid(format!(
                "`{name}` is neither an IRI nor a prefixed name; a node of an edge list is written `node:{name}`"
            )));
        };
        let expanded = self
            .expand(prefix, local)
            .filter(|_| !local.starts_with("//"));
        match expanded {
            None if prefix.is_empty() => Err(Error::invalid(format!(
                "the prefix of `{name}` is not declared; add a `PREFIX : <...>` line to the grammar"
            ))),
            _ => Ok(expanded.unwrap_or_else(|| name.to_owned())),
        }
    }

    fn expand(&self, prefix: &str, local: &str) -> Option<String> {
        Some(self.namespaces.get(prefix)?.clone() + &local.replace('\\', ""))
    }
}

/// Decodes `\uXXXX` and `\UXXXXXXXX`.
fn unescape(written: &str) -> Option<String> {
    let mut pieces = written.split('\\');
    let mut iri = pieces.next()?.to_owned();
    for piece in pieces {
        let digits = match piece.chars().next()? {
            'u' => 4,
            'U' => 8,
            _ => return None,
        };
        iri.push(char::from_u32(
            u32::from_str_radix(piece.get(1..=digits)?, 16).ok()?,
        )?);
        iri.push_str(&piece[digits + 1..]);
    }
    Some(iri)
}
