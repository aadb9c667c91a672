//! Compares the parser with spargebra's, for the tests and the fuzzer.
//!
//! Both have to accept the same texts and give the same algebra, apart from the listed faults.

use std::sync::LazyLock;

use regex::{Captures, Regex};
use spargebra::SparqlParser;

use super::Operation;
use crate::budget::Budget;
use crate::grammar::{Lexer, Token};
use crate::graph::vocabulary::PREFIXES;
use crate::sparql::Options;

const BASE: &str = "http://e/";

/// What spargebra refuses or misreads, as patterns in the text.
const FAULTY_TEXTS: [(&str, &str); 17] = [
    (
        "no fault of its own: our prefixes may start as a name in a grammar does",
        r"(?i)PREFIX(\s|#.*)*[\d_]",
    ),
    (
        "a local name with several dots",
        r":[\w:%\\/-]*\.+[\w:%\\/-]+\.+[\w:%\\-]",
    ),
    (
        "a blank after these names",
        r"(?i)(CONCAT|COALESCE|BNODE)[\s#]",
    ),
    ("a comment in empty brackets", r"[(\[]\s*(#.*\s*)+[)\]]"),
    ("an escape outside a string", r"\\[uU]"),
    ("TRUE and FALSE", r"(?i)true|false"),
    ("an empty negated set", r"!(\s|#.*)*\((\s|#.*)*\)"),
    ("a sign apart from its number", r"[+-](\s|#.*)+\.?\d"),
    (
        "a plus or a dot that starts a number",
        r"(\+\.?|(\D|\.\d+|[a-zA-Z_:?$é-]\d+)\.)\d",
    ),
    ("a limit beyond 64 bits", r"\d{20}"),
    (
        "a blank node on both sides of EXISTS",
        r"(?is)_:.*EXISTS.*_:",
    ),
    ("a later prologue", r"(?is);.*(PREFIX|BASE)"),
    (
        "a semicolon before the first operation",
        r"(?i)^(\s|#.*|(PREFIX|BASE)[^>]*>)*;",
    ),
    (
        "DESCRIBE of an IRI needs a solution",
        r"(?i)DESCRIBE(\s|#.*|[?$]\w+)*[\w.-]*[<:]",
    ),
    (
        "DESCRIBE of a variable twice",
        r"(?i)DESCRIBE((\s|#.*)*[?$]\w+){2}",
    ),
    (
        "GROUP BY cannot rename",
        r"(?is)GROUP.*BY.*\([\s(]*[?$]\w+[\s)]*AS",
    ),
    (
        "only SELECT can group",
        r"(?is)(ASK|CONSTRUCT|DESCRIBE)[^{]*(\{.*\}[^}]*)?(GROUP|COUNT|SUM|AVG|MIN\W|MAX|SAMPLE)",
    ),
];

/// The invalid requests that spargebra accepts, each identified by a part of our error message.
const MISSED_ERRORS: [&str; 3] = [
    "an aggregate may stand only",
    "GROUP BY overrides",
    "variables are not allowed",
];

/// Panics if the parsers differ on a text. Otherwise it says whether they agreed on a valid one.
pub fn compare_with_spargebra(text: &str) -> bool {
    let options = Options {
        base_iri: Some(BASE.into()),
        ..Options::default()
    };
    let query = super::query(text, &options, &Budget::default());
    let update = super::update(text, &options, &Budget::default());
    if is_beyond_spargebra(text) {
        return false;
    }
    let theirs = (PREFIXES.iter()).fold(SparqlParser::new(), |parser, &(prefix, iri)| {
        parser.with_prefix(prefix, iri).unwrap()
    });
    let theirs = theirs.with_base_iri(BASE).unwrap();
    let is_query = agree(
        text,
        query.map(|parsed| format!("{:?}", parsed.request)),
        (theirs.clone().parse_query(text)).map(|query| format!("{query:?}")),
    );
    let operations = update.iter().flat_map(|parsed| &parsed.request);
    let standard = operations.map(|operation| match operation {
        Operation::Standard(operation, _) => Some(operation.clone()),
        Operation::Transfer(_) => None,
    });
    // spargebra turns COPY, MOVE and ADD into other operations, so those are not compared.
    let standard = standard.collect::<Option<Vec<_>>>();
    let their_update = theirs.parse_update(text).map(|update| update.operations);
    let is_update = agree(
        text,
        update.map(|_| format!("{standard:?}")),
        their_update.map(|operations| format!("{:?}", standard.as_ref().and(Some(operations)))),
    );
    is_query || is_update
}

/// Whether a text has what only kronpath reads, or brackets so deep that spargebra could take for
/// ever.
fn is_beyond_spargebra(text: &str) -> bool {
    let is_odd = |it: char| !it.is_ascii() && !"éü".contains(it) || "\u{b}\u{c}".contains(it);
    let depths = text.bytes().scan(0_i32, |depth, byte| {
        *depth = (*depth + i32::from(byte == b'(') - i32::from(byte == b')')).max(0);
        Some(*depth)
    });
    let mut lexer = Lexer::sparql(text);
    while lexer.token != Token::End && !lexer.at_keyword("PATH") {
        lexer.advance();
    }
    lexer.token != Token::End || text.contains(is_odd) || depths.max() > Some(9)
}

fn agree(
    text: &str,
    ours: crate::Result<String>,
    theirs: Result<String, spargebra::SparqlSyntaxError>,
) -> bool {
    static FAULTS: LazyLock<[Regex; FAULTY_TEXTS.len()]> =
        LazyLock::new(|| FAULTY_TEXTS.map(|(_, pattern)| Regex::new(pattern).unwrap()));
    let is_known = match (&ours, &theirs) {
        (Err(_), Err(_)) => true,
        (Ok(ours), Ok(theirs)) if renumbered(ours) == renumbered(theirs) => return true,
        // spargebra takes no sample of an ungrouped variable in HAVING or ORDER BY.
        (Ok(ours), Ok(theirs)) => ours.matches("Sample").count() > theirs.matches("Sample").count(),
        (Ok(_), Err(_)) => selects_a_name_again(text),
        (Err(refusal), Ok(_)) => {
            MISSED_ERRORS
                .iter()
                .any(|it| refusal.to_string().contains(it))
                || has_a_triple_after_a_semicolon(text, refusal)
        }
    };
    // spargebra reads `true` and `false` correctly in lower case.
    let is_faulty = |fault: &Regex| {
        let mut found = fault.find_iter(text);
        found.any(|found| !["true", "false"].contains(&found.as_str()))
    };
    assert!(
        is_known || FAULTS.iter().any(is_faulty),
        "{text:?}\n ours: {ours:?}\ntheirs: {theirs:?}"
    );
    false
}

/// Among quads, spargebra tries `; :s :p :o` as a new triple when it makes no sense otherwise.
fn has_a_triple_after_a_semicolon(text: &str, refusal: &crate::Error) -> bool {
    static BEFORE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?is)(INSERT|DELETE).*\{.*;[^;{}]*$").unwrap());
    (refusal.position()).is_some_and(|place| BEFORE.is_match(&text[..place.offset_in(text)]))
}

/// spargebra refuses a variable that is selected twice, and after grouping any use of an earlier one.
fn selects_a_name_again(text: &str) -> bool {
    let (mut lexer, mut selected, mut depths) = (Lexer::sparql(text), vec![], vec![]);
    let mut follows_as = false;
    while lexer.token != Token::End {
        match (lexer.token, depths.last_mut()) {
            (Token::Word(_), _) if lexer.at_text("SELECT") => depths.push(0),
            (Token::Mark('('), Some(depth)) => *depth += 1,
            (Token::Mark(')'), Some(depth)) => *depth -= 1,
            (Token::Mark('{'), Some(0)) => {
                selected.retain(|&(_, level)| level < depths.len());
                depths.pop();
            }
            (Token::Variable(name), Some(&mut depth)) => {
                if selected.contains(&(name, depths.len())) {
                    return true;
                }
                selected.extend((depth == 0 || follows_as).then_some((name, depths.len())));
            }
            _ => {}
        }
        follows_as = lexer.at_keyword("AS");
        lexer.advance();
    }
    false
}

/// The printed tree, with each blank node and hidden variable replaced by a number for its first
/// use.
fn renumbered(tree: &str) -> String {
    static MADE_UP: LazyLock<Regex> = LazyLock::new(|| {
        let blank_node = r#"BlankNode\((Anonymous \{[^}]*\}|Named\("[^"]*"\))\)"#;
        Regex::new(&format!(r##"{blank_node}|name: "(#\d+|[0-9a-f]{{24,}})""##)).unwrap()
    });
    let mut seen = Vec::new();
    let number = |found: &Captures<'_>| {
        seen.push(found[0].to_owned());
        format!("{:?}", seen.iter().position(|name| *name == found[0]))
    };
    MADE_UP.replace_all(tree, number).into_owned()
}
