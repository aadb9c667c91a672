//! Rules that are read once, and that every request can then name.

use std::sync::Arc;

use oxiri::Iri;
use rustc_hash::FxHashMap;

use super::expression::Parser;
use super::rules::{Source, WrittenRule};
use super::{Dialect, Lexer, Prefixes, Rules, Token};
use crate::budget::{Budget, Limits};
use crate::error::{Error, Result};

/// `PATH` rules for [`Database::with_rules`](crate::Database::with_rules). With them, standard SPARQL
/// gets context-free answers.
///
/// ```
/// use kronpath::{Database, QueryResults, SavedRules};
///
/// let rules = SavedRules::parse("PATH <urn:balanced> = <urn:in> / <urn:balanced>? / <urn:out>")?;
/// let database = Database::new().with_rules(rules);
/// database.update("INSERT DATA { <urn:a> <urn:in> <urn:b> . <urn:b> <urn:out> <urn:c> }")?;
/// let answer = database.query("ASK { <urn:a> <urn:balanced> <urn:c> }")?;
/// assert!(matches!(answer.into_results(), QueryResults::Boolean(true)));
/// # Ok::<(), kronpath::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct SavedRules {
    pub(crate) rules: Rules,
    /// Each IRI with the text of all its rules, in the order of their first.
    texts: Arc<[(String, String)]>,
}

impl SavedRules {
    /// Reads a text of `PREFIX`, `BASE` and `PATH` only, under the default [`Limits`].
    pub fn parse(text: &str) -> Result<Self> {
        Self::of([Source { text, file: None }], &Limits::default())
    }

    /// The IRI and the text of each rule. A text needs no declarations: it can be pasted into any request.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.texts.iter().map(|(iri, text)| (&**iri, &**text))
    }

    /// Takes names and texts. Each file has its own prefixes, and may call the rules of any other.
    pub(crate) fn of_files(files: &[(String, String)], limits: &Limits) -> Result<Self> {
        Self::of(
            files.iter().map(|(name, text)| Source {
                text,
                file: Some(name),
            }),
            limits,
        )
    }

    fn of<'a>(sources: impl IntoIterator<Item = Source<'a>>, limits: &Limits) -> Result<Self> {
        let budget = Budget::untimed(limits);
        let (mut written, mut texts, mut places) = (Vec::new(), Vec::new(), FxHashMap::default());
        for source in sources {
            for (rule, text) in read(source, &budget).map_err(|error| source.blame(error))? {
                let place = *places.entry(rule.head.text.clone()).or_insert(texts.len());
                match texts.get_mut(place) {
                    Some((_, earlier)) => *earlier = format!("{earlier}\n{text}"),
                    None => texts.push((rule.head.text.clone(), text)),
                }
                written.push(rule);
            }
        }
        Ok(Self {
            rules: Rules::default().with(&written, limits)?,
            texts: texts.into(),
        })
    }
}

/// Each rule with its text.
fn read<'a>(source: Source<'a>, budget: &'a Budget) -> Result<Vec<(WrittenRule<'a>, String)>> {
    let lexer = Lexer::new(source.text, Dialect::Sparql);
    let (mut parser, mut rules) = (Parser::new(lexer, Prefixes::new(None), budget), Vec::new());
    while parser.lexer.token != Token::End {
        if parser.lexer.at_keyword("PATH") {
            let start = parser.lexer.start;
            let rule = WrittenRule::read(&mut parser, source)?;
            rules.push((rule, self_contained(&parser, start)?));
        } else if !parser.declare()? {
            return Err(parser
                .lexer
                .expected("PREFIX, BASE or PATH, which is all that saved rules hold"));
        }
    }
    Ok(rules)
}

/// The rule just read from `start` on, with the full IRI for each name that rests on a declaration.
fn self_contained(parser: &Parser<'_>, start: usize) -> Result<String> {
    let rule = parser.lexer.since(start);
    let (mut lexer, built_in) = (Lexer::new(rule, Dialect::Sparql), Prefixes::new(None));
    let mut text = String::from("PATH");
    lexer.advance();
    while lexer.token != Token::End {
        text += &rule[lexer.previous_end..lexer.start];
        let is_name = matches!(lexer.token, Token::Iri(_) | Token::Prefixed(..));
        match is_name.then(|| parser.prefixes.iri(&lexer).ok()).flatten() {
            Some(iri) if built_in.iri(&lexer).ok().as_ref() != Some(&iri) => {
                Iri::parse(iri.as_str()).map_err(|cause| {
                    Error::invalid(format!("<{iri}> is not a valid IRI: {cause}"))
                        .at(parser.lexer.position(start + lexer.start))
                })?;
                text += &format!("<{iri}>")
            }
            _ => text += lexer.written(),
        }
        lexer.advance();
    }
    Ok(text)
}
