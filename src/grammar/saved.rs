//! Rules that are read once, and that every request can then name.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock, OnceLock};

use oxiri::Iri;
use rustc_hash::FxHashMap;

use super::expression::Parser;
use super::rules::{Source, WrittenRule};
use super::{Environment, Lexer, Prefixes, Rules, Token};
use crate::budget::{Budget, Limits};
use crate::error::{Error, Result};
use crate::graph::vocabulary::KP;

/// The built-in rules, which define the relations of OBO ontologies.
static BUILT_IN: LazyLock<SavedRules> = LazyLock::new(|| {
    SavedRules::parse(include_str!("../../queries/rules/obo.rules"))
        .expect("the built-in rules are sound")
});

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
    rules: Rules,
    /// The saved rules on top of the built-in ones, cached when a request first needs both.
    with_built_in: Arc<OnceLock<Rules>>,
    /// The IRIs in `kp:` that the rules use but do not define.
    own_names: Arc<BTreeSet<String>>,
    /// Each IRI with the text of all its rules, in order of first definition.
    texts: Arc<[(String, String)]>,
}

impl SavedRules {
    /// Reads a text of `PREFIX`, `BASE` and `PATH` only, under the default [`Limits`].
    pub fn parse(text: &str) -> Result<Self> {
        let sources = [Source { text, file: None }];
        Self::of(
            sources,
            &Rules::default(),
            &Environment::default(),
            &Limits::default(),
        )
    }

    /// The IRI and the text of each rule. A text needs no declarations: it can be pasted into any request.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.texts.iter().map(|(iri, text)| (&**iri, &**text))
    }

    /// The IRI and the text of each built-in rule that no saved rule of the same name hides.
    pub(crate) fn built_in(&self) -> impl Iterator<Item = (&str, &str)> {
        BUILT_IN
            .iter()
            .filter(|(iri, _)| self.rules.named(iri).is_none())
    }

    /// Whether this is the IRI or the local name of a built-in rule.
    pub(crate) fn may_be_built_in(name: &str) -> bool {
        let local = name.strip_prefix(KP).unwrap_or(name);
        BUILT_IN.iter().any(|(iri, _)| iri[KP.len()..] == *local)
    }

    /// The rules for one request. Adding the built-in ones costs some microseconds, so they are
    /// included only if a saved rule names one, or if `wants_built_in` is set.
    pub(crate) fn rules(
        &self,
        wants_built_in: bool,
        environment: &Environment,
        limits: &Limits,
    ) -> Result<Rules> {
        if !wants_built_in && !self.own_names.iter().any(|iri| Self::may_be_built_in(iri)) {
            return Ok(self.rules.clone());
        }
        let names = BUILT_IN.iter().map(|(iri, _)| iri);
        let hidden = Vec::from_iter(names.filter(|iri| environment.has_predicate(iri)));
        if let Some(rules) = self.with_built_in.get().filter(|_| hidden.is_empty()) {
            return Ok(rules.clone());
        }
        let sources = self.iter().map(|(_, text)| Source { text, file: None });
        let rules = Self::of(
            sources,
            &BUILT_IN.rules.as_built_in(&hidden),
            &Environment::default(),
            limits,
        )?
        .rules;
        Ok(match hidden.is_empty() {
            true => self.with_built_in.get_or_init(|| rules).clone(),
            false => rules,
        })
    }

    /// Parses files, each given as its name and its text. Each file has its own prefixes, and may
    /// call the rules of any other.
    pub(crate) fn of_files(
        files: &[(String, String)],
        environment: &Environment,
        limits: &Limits,
    ) -> Result<Self> {
        let sources = files.iter().map(|(name, text)| Source {
            text,
            file: Some(name),
        });
        Self::of(sources, &Rules::default(), environment, limits)
    }

    fn of<'a>(
        sources: impl IntoIterator<Item = Source<'a>>,
        base: &Rules,
        environment: &Environment,
        limits: &Limits,
    ) -> Result<Self> {
        let (budget, mut own_names) = (Budget::untimed(limits), BTreeSet::new());
        let (mut written, mut texts, mut places) = (Vec::new(), Vec::new(), FxHashMap::default());
        for source in sources {
            let mut parser = Parser::new(
                Lexer::sparql(source.text),
                Prefixes::new(None, environment),
                &budget,
            );
            for (rule, text) in read(source, &mut parser).map_err(|error| source.blame(error))? {
                let place = *places.entry(rule.head.text.clone()).or_insert(texts.len());
                match texts.get_mut(place) {
                    Some((_, earlier)) => *earlier = format!("{earlier}\n{text}"),
                    None => texts.push((rule.head.text.clone(), text)),
                }
                written.push(rule);
            }
            own_names.extend(parser.prefixes.take_own_names());
        }
        own_names.retain(|iri| !places.contains_key(iri));
        Ok(Self {
            rules: base.with(&written, limits)?,
            with_built_in: Arc::default(),
            own_names: own_names.into(),
            texts: texts.into(),
        })
    }
}

/// Reads all the rules of `source`, each with its self-contained text.
fn read<'a>(source: Source<'a>, parser: &mut Parser<'a>) -> Result<Vec<(WrittenRule<'a>, String)>> {
    let mut rules = Vec::new();
    while parser.lexer.token != Token::End {
        if parser.lexer.at_keyword("PATH") {
            let start = parser.lexer.start;
            let rule = WrittenRule::read(parser, source)?;
            rules.push((rule, self_contained(parser, start)?));
        } else if !parser.declare()? {
            return Err(
                (parser.lexer).expected("PREFIX, BASE or PATH, which is all that saved rules hold")
            );
        }
    }
    Ok(rules)
}

/// The text of the rule just read from `start` on, with the full IRI in place of each name that
/// depends on a declaration.
fn self_contained(parser: &Parser<'_>, start: usize) -> Result<String> {
    let rule = parser.lexer.since(start);
    let (mut lexer, predeclared) = (
        Lexer::sparql(rule),
        Prefixes::new(None, &Environment::default()),
    );
    let mut text = String::from("PATH");
    lexer.advance();
    while lexer.token != Token::End {
        text += &rule[lexer.previous_end..lexer.start];
        let is_name = matches!(lexer.token, Token::Iri(_) | Token::Prefixed(..));
        match is_name.then(|| parser.prefixes.iri(&lexer).ok()).flatten() {
            Some(iri) if predeclared.iri(&lexer).ok().as_ref() != Some(&iri) => {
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
