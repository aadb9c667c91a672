//! `PREFIX` and `BASE` declarations, and the IRIs that they make of tokens.

use std::cell::RefCell;
use std::collections::BTreeSet;

use foldhash::HashMap;
use oxigraph::model::NamedNode;
use oxiri::Iri;

use super::escapes::codepoint;
use super::{Dialect, Environment, Lexer, Token};
use crate::error::{Error, Result};
use crate::graph::vocabulary::{KP, PREFIXES};

/// The characters that a backslash may stand before in a local name.
const ESCAPED: &str = "_~.-!$&'()*+,;=/?#@%";

/// The declarations in force.
#[derive(Clone, Debug)]
pub(crate) struct Prefixes {
    namespaces: HashMap<String, String>,
    base: Option<Iri<String>>,
    environment: Environment,
    /// The IRIs in kronpath's own namespace, `kp:`, that have been resolved so far.
    own_names: RefCell<BTreeSet<String>>,
}

impl Prefixes {
    /// Starts with the predeclared prefixes and the prefixes of `environment`.
    pub fn new(base: Option<Iri<String>>, environment: &Environment) -> Self {
        let namespaces = PREFIXES
            .iter()
            .map(|&(prefix, iri)| (prefix.into(), iri.into()));
        Self {
            namespaces: namespaces
                .chain(environment.prefixes.iter().cloned())
                .collect(),
            base,
            environment: environment.clone(),
            own_names: RefCell::default(),
        }
    }

    /// Reads a declaration if the lexer is at one, and gives the length of its IRI.
    pub(super) fn declare(&mut self, lexer: &mut Lexer<'_>) -> Result<Option<usize>> {
        let mut ahead = lexer.clone();
        let is_sparql = lexer.dialect == Dialect::Sparql;
        // SPARQL needs no blank after a keyword.
        let is_prefix = lexer.at_keyword("PREFIX")
            || (is_sparql && matches!(lexer.token, Token::Prefixed(..)) && lexer.at_text("PREFIX"));
        match is_prefix {
            true if is_sparql => ahead.skip("PREFIX".len()),
            _ => ahead.advance(),
        }
        let prefix = match ahead.token {
            Token::Arrow => return Ok(None),
            Token::Prefixed(prefix, "") if is_prefix => {
                ahead.advance();
                Some(prefix)
            }
            _ if is_prefix => return Err(ahead.expected("a prefix such as `ex:`")),
            Token::Iri(_) if lexer.at_keyword("BASE") => None,
            _ if is_sparql && lexer.at_keyword("BASE") => None,
            _ => return Ok(None),
        };
        if !matches!(ahead.token, Token::Iri(_)) {
            return Err(ahead.expected("an IRI in angle brackets"));
        }
        let iri = self.iri(&ahead)?;
        let length = iri.len();
        match prefix {
            Some(prefix) => drop(self.namespaces.insert(prefix.to_owned(), iri)),
            None => self.base = Iri::parse(iri).ok(),
        }
        ahead.advance();
        *lexer = ahead;
        Ok(Some(length))
    }

    pub fn base(&self) -> Option<&Iri<String>> {
        self.base.as_ref()
    }

    /// Whether a prefixed name stands for an IRI.
    pub fn resolves(&self, prefix: &str, local: &str) -> bool {
        self.expand(prefix, local).is_some()
    }

    /// Removes and returns the IRIs in `kp:` that the text has used, which may name built-in rules.
    pub fn take_own_names(&self) -> BTreeSet<String> {
        self.own_names.take()
    }

    /// The IRI that the lexer's token stands for, which has to be a valid one.
    pub fn named_node(&self, lexer: &Lexer<'_>) -> Result<NamedNode> {
        let iri = self.iri(lexer)?;
        let Token::Prefixed(_, local) = lexer.token else {
            return Ok(NamedNode::new_unchecked(iri));
        };
        let mut escapes = local.split('\\').skip(1);
        if !escapes.all(|rest| rest.starts_with(|escaped| ESCAPED.contains(escaped))) {
            let message = format!("a backslash in a name may stand only before one of {ESCAPED}");
            return Err(lexer.error(message));
        }
        NamedNode::new(iri)
            .map_err(|cause| lexer.error(format!("{} is not a valid IRI: {cause}", lexer.quoted())))
    }

    /// The IRI that the lexer's token stands for.
    pub(super) fn iri(&self, lexer: &Lexer<'_>) -> Result<String> {
        let iri = match lexer.token {
            Token::Prefixed(prefix, local) => self.expand(prefix, local).ok_or_else(|| {
                let hint = self.environment.hint(prefix, local);
                lexer.error(format!(
                    "the prefix `{prefix}:` is not declared before this point{hint}"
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
        }?;
        if iri
            .strip_prefix(KP)
            .is_some_and(|local| !local.is_empty() && !local.contains(':'))
        {
            self.own_names.borrow_mut().insert(iri.clone());
        }
        Ok(iri)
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
        // `GO:0005634` is also a whole IRI, and the data may have just that.
        let is_whole = local.starts_with("//")
            || (!self.namespaces.contains_key(prefix) && self.environment.has_iri(name));
        let expanded = self.expand(prefix, local).filter(|_| !is_whole);
        match expanded {
            None if prefix.is_empty() => Err(Error::invalid(format!(
                "the prefix of `{name}` is not declared; add a `PREFIX : <...>` line to the grammar"
            ))),
            _ => Ok(expanded.unwrap_or_else(|| name.to_owned())),
        }
    }

    fn expand(&self, prefix: &str, local: &str) -> Option<String> {
        let local = local.replace('\\', "");
        match self.namespaces.get(prefix) {
            Some(namespace) => Some(namespace.clone() + &local),
            None => self.environment.expand_curie(prefix, &local),
        }
    }
}

/// Decodes `\uXXXX` and `\UXXXXXXXX`.
fn unescape(written: &str) -> Option<String> {
    let (mut iri, mut rest) = (String::with_capacity(written.len()), written);
    while let Some(at) = rest.find('\\') {
        let (character, length) = codepoint(&rest[at..])?;
        iri.push_str(&rest[..at]);
        iri.push(character);
        rest = &rest[at + length..];
    }
    Some(iri + rest)
}
