//! Refuses a request that is too deep, before spargebra sees it.
//!
//! Its parser recurses on brackets, and all that walks the algebra recurses on chains of operators
//! too. It also backtracks: some brackets it reads twice, so nesting those doubles the time.

use crate::budget::Limits;
use crate::error::{Error, ErrorKind, Result};
use crate::grammar::{Dialect, Lexer, Token};

/// How many tokens the parser may have to read again: well under a second's worth.
const MOST_REREADING: u64 = 1 << 19;

/// The functions with several forms, of which the parser tries one after another.
const REREAD_FUNCTIONS: [(&str, u64); 4] = [
    ("SUBSTR", 2),
    ("REGEX", 2),
    ("REPLACE", 2),
    ("GROUP_CONCAT", 4),
];

#[derive(Clone, Copy, PartialEq)]
enum Inside {
    /// The clauses of a query or subquery, where a round bracket holds an expression.
    Clauses,
    Pattern,
    /// A collection or a path.
    Terms,
    Expression,
    /// Triples or values that are only listed, and may be any number.
    Data,
}

struct Bracket {
    inside: Inside,
    /// How often the parser may read each token in here.
    readings: u64,
    operators: usize,
    /// The longest chain that hangs below.
    below: usize,
    /// Whether the next `{` holds data.
    data_follows: bool,
    /// For an `IN` list, whose commas chain nothing.
    is_list: bool,
}

impl Bracket {
    fn new(inside: Inside, readings: u64) -> Self {
        Self {
            inside,
            readings,
            operators: 0,
            below: 0,
            data_follows: false,
            is_list: false,
        }
    }
}

/// On its way it shows `visit` each token, with its offset and the number of brackets around it.
/// Only here is it known where `<` is an operator, and so where the tokens are.
pub(super) fn check<'a>(
    text: &'a str,
    limits: &Limits,
    mut visit: impl FnMut(Token<'a>, usize, usize),
) -> Result<()> {
    let mut lexer = Lexer::new(text, Dialect::Sparql);
    let (mut current, mut outer) = (Bracket::new(Inside::Clauses, 1), Vec::new());
    // The last token, and the one before it.
    let mut before = [Token::End; 2];
    let mut rereading = 0_u64;
    while lexer.token != Token::End {
        let mut token = lexer.token;
        if matches!(token, Token::Iri(_))
            && current.inside == Inside::Expression
            && ends_operand(before[0])
        {
            token = Token::Mark('<');
        }
        visit(token, lexer.start, outer.len());
        match token {
            Token::Mark(opening @ ('(' | '{' | '[')) => {
                let inner = open(opening, &mut current, before);
                outer.push(std::mem::replace(&mut current, inner));
            }
            Token::Mark(')' | '}' | ']') => {
                if let Some(mut enclosing) = outer.pop() {
                    enclosing.below = enclosing.below.max(current.operators + current.below);
                    current = enclosing;
                }
            }
            Token::Mark(';') if outer.is_empty() => current = Bracket::new(Inside::Clauses, 1),
            // Neither is SPARQL 1.1, but the parser descends into both before it says so.
            Token::Mark('!' | '<') | Token::Iri(_) if doubles(before[0], token, current.inside) => {
                return Err(lexer.expected("an operand"));
            }
            Token::Mark(',') if current.is_list => {}
            Token::Mark(mark) => {
                current.operators += usize::from(chains(mark, before[0], current.inside))
            }
            _ => note_keyword(token, &mut current),
        }
        rereading = rereading.saturating_add(current.readings - 1);
        let refusal = if outer.len() > limits.nesting {
            limits.too_deep()
        } else if current.operators + current.below > limits.chain {
            limits.chain_too_long()
        } else if rereading > MOST_REREADING {
            let message = "`!`, SUBSTR, REGEX and REPLACE nest too deep to be parsed in time; give the inner part a name with BIND";
            Error::new(ErrorKind::TooLarge, message)
        } else {
            before = [token, before[0]];
            if token == lexer.token {
                lexer.advance()
            } else {
                lexer.advance_one_character()
            }
            continue;
        };
        return Err(refusal.at(lexer.position(lexer.start)));
    }
    Ok(())
}

fn open(opening: char, current: &mut Bracket, before: [Token<'_>; 2]) -> Bracket {
    let inside = match (opening, current.inside) {
        (_, Inside::Data) => Inside::Data,
        ('{', _) if std::mem::take(&mut current.data_follows) => Inside::Data,
        ('{', _) => Inside::Pattern,
        ('(', Inside::Clauses | Inside::Expression) => Inside::Expression,
        ('(', Inside::Pattern)
            if is_function(before[0])
                || before.iter().any(|&token| starts_with(token, "FILTER")) =>
        {
            Inside::Expression
        }
        _ => Inside::Terms,
    };
    let is_list = inside == Inside::Expression && (current.is_list || ends_with(before[0], "IN"));
    current.operators += usize::from(current.inside != Inside::Data && !current.is_list);
    let function = REREAD_FUNCTIONS
        .iter()
        .find(|(name, _)| ends_with(before[0], name));
    let negated = inside == Inside::Expression && before.contains(&Token::Mark('!'));
    let readings = function.map_or(1, |&(_, readings)| readings) * if negated { 2 } else { 1 };
    Bracket {
        is_list,
        ..Bracket::new(inside, current.readings.saturating_mul(readings))
    }
}

fn note_keyword(token: Token<'_>, current: &mut Bracket) {
    if starts_with(token, "SELECT") && current.inside == Inside::Pattern {
        current.inside = Inside::Clauses;
    }
    if matches!(token, Token::Word(_)) {
        let announces_data = ["DATA", "VALUES", "INSERT", "DELETE", "CONSTRUCT"]
            .iter()
            .any(|keyword| ends_with(token, keyword));
        current.data_follows = announces_data;
    }
}

/// Whether `mark` adds an operand to a chain. `||` and `&&` are two marks but one operator.
fn chains(mark: char, before: Token<'_>, inside: Inside) -> bool {
    inside != Inside::Data
        && "|&+-*/.;,".contains(mark)
        && !("|&".contains(mark) && before == Token::Mark(mark))
}

fn doubles(before: Token<'_>, token: Token<'_>, inside: Inside) -> bool {
    match (before, token) {
        (Token::Mark('!'), Token::Mark('!')) | (Token::Mark('<'), Token::Mark('<')) => true,
        (Token::Mark('<'), Token::Iri(_)) => inside != Inside::Expression,
        _ => false,
    }
}

fn ends_operand(token: Token<'_>) -> bool {
    match token {
        Token::Mark(mark) => mark == ')' || mark == '}',
        _ => !ends_with(token, "DISTINCT"),
    }
}

/// Whether a word in a pattern is a keyword that takes an expression, rather than a term.
fn is_function(token: Token<'_>) -> bool {
    matches!(token, Token::Word(word) if !word.starts_with(|c: char| c.is_ascii_digit()) && !["a", "true", "false"].iter().any(|term| word.eq_ignore_ascii_case(term)))
}

// The parser needs no space after a keyword, so one word may be two.

fn starts_with(token: Token<'_>, keyword: &str) -> bool {
    let (Token::Word(word) | Token::Prefixed(word, _)) = token else {
        return false;
    };
    word.get(..keyword.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(keyword))
}

fn ends_with(token: Token<'_>, keyword: &str) -> bool {
    let Token::Word(word) = token else {
        return false;
    };
    word.get(word.len().wrapping_sub(keyword.len())..)
        .is_some_and(|end| end.eq_ignore_ascii_case(keyword))
}
