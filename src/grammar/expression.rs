//! The operators of a path, by recursive descent. From loosest to tightest: `|`, `&`, sequence,
//! `^`, the repeats, `!`, and the brackets of a group or a test.

use std::sync::Arc;

use super::tree::{Condition, WrittenTest};
use super::{Dialect, Expr, Lexer, Prefixes, Token, target};
use crate::budget::{Budget, Limits, Meter};
use crate::error::{Error, ErrorKind, Position, Result};

const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

/// A test is named by its text in `explain` and in errors, cut to this many characters.
const TEST_NAME_LENGTH: usize = 120;

/// The bytes that a symbol takes in the syntax tree and in the grammar made of it, besides its text.
const SYMBOL_BYTES: usize = 200;

/// A symbol before anything is known of what it names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Name {
    /// The bare name, or the whole IRI.
    pub text: String,
    pub spelling: Spelling,
    pub offset: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Spelling {
    Bare,
    Prefixed,
    Iri,
    /// `eps` outside quotes. It is a bare name if the graph has such a label, and else the empty word.
    Eps,
}

pub(crate) struct Parser<'a> {
    pub lexer: Lexer<'a>,
    pub prefixes: Prefixes,
    pub limits: &'a Limits,
    /// Counts the memory of what has been parsed. Keep it for as long as the tree.
    pub meter: Meter,
    depth: usize,
    symbols: usize,
}

type Parsed = Result<Expr<Name>>;

impl<'a> Parser<'a> {
    pub fn new(lexer: Lexer<'a>, prefixes: Prefixes, budget: &'a Budget) -> Self {
        Self {
            lexer,
            prefixes,
            limits: budget.limits(),
            meter: budget.meter(),
            depth: 0,
            symbols: 0,
        }
    }

    /// Counts `bytes` more of the tree, and the time that it takes to fill them.
    pub fn spend(&mut self, bytes: usize) -> Result<()> {
        self.meter.work(1 + bytes / 4)?;
        self.meter.allocate(bytes)
    }

    /// Reads a `PREFIX` or `BASE` declaration if one comes next, and says whether it did.
    pub fn declare(&mut self) -> Result<bool> {
        match self.prefixes.declare(&mut self.lexer)? {
            Some(length) => self.spend(SYMBOL_BYTES + length).map(|()| true),
            None => Ok(false),
        }
    }

    pub(super) fn expression(&mut self) -> Parsed {
        self.chain('|', Self::conjunction, Expr::Choice)
    }

    /// An expression that goes on over the ends of lines, as one in brackets does.
    pub(super) fn expression_over_lines(&mut self) -> Parsed {
        self.depth += 1;
        while self.lexer.eat(Token::LineEnd) {}
        self.expression().inspect(|_| self.depth -= 1)
    }

    /// An expression in which an alternative may be nothing at all, as in `S -> a S |`.
    pub(super) fn rule_body(&mut self) -> Parsed {
        let mut parts = Vec::new();
        loop {
            let mut ahead = self.lexer.clone();
            while ahead.eat(Token::LineEnd) {}
            let (is_at_bar, is_below) = (
                ahead.token == Token::Mark('|'),
                ahead.start > self.lexer.start,
            );
            let is_at_end = ahead.token == Token::End;
            ahead.advance();
            let is_at_next_rule = is_below && ahead.token == Token::Arrow;
            if is_at_end || is_at_next_rule || (is_at_bar && !is_below) {
                self.count_symbol()?;
                parts.push(Expr::EMPTY_PATH);
            } else {
                // Only an operator carries a rule over the end of a line.
                while !parts.is_empty() && self.lexer.eat(Token::LineEnd) {}
                parts.push(self.conjunction()?);
            }
            let mut ahead = self.lexer.clone();
            while ahead.eat(Token::LineEnd) {}
            if !ahead.eat(Token::Mark('|')) {
                return Ok(if parts.len() == 1 {
                    parts.remove(0)
                } else {
                    Expr::Choice(parts)
                });
            }
            self.lexer = ahead;
        }
    }

    /// Reads a factor. If the text up to the next whitespace is not one, takes that text as a name,
    /// for labels such as `(1` or `a/b`.
    pub(super) fn factor_or_word(&mut self) -> Parsed {
        let (start, depth) = (self.lexer.clone(), self.depth);
        let factor = self.factor();
        let is_whole = self.lexer.start > self.lexer.previous_end
            || matches!(self.lexer.token, Token::LineEnd | Token::End);
        let mut word = start.clone();
        let text = word.take_word();
        match factor {
            // In a normal form, `[` and `]` are the labels of brackets.
            Ok(factor) if is_whole && !text.starts_with('[') => Ok(factor),
            // An undeclared prefix is more likely than a label with a colon.
            Err(error)
                if error.kind() != ErrorKind::Invalid
                    || matches!(start.token, Token::Prefixed(..) | Token::Arrow) =>
            {
                Err(error)
            }
            _ => {
                (self.lexer, self.depth) = (word, depth);
                let (text, offset) = (text.to_owned(), start.start);
                Ok(Expr::Leaf(Name {
                    text,
                    spelling: Spelling::Bare,
                    offset,
                }))
            }
        }
    }

    pub(super) fn name(&mut self) -> Result<Name> {
        let (text, spelling) = match (self.lexer.token, self.lexer.dialect) {
            (Token::Word("a"), Dialect::Sparql) => (RDF_TYPE.to_owned(), Spelling::Iri),
            (Token::Word(word), Dialect::GrammarText) => (word.to_owned(), Spelling::Bare),
            (Token::Prefixed(..), _) => (self.prefixes.iri(&self.lexer)?, Spelling::Prefixed),
            (Token::Iri(_), _) => (self.prefixes.iri(&self.lexer)?, Spelling::Iri),
            (_, Dialect::Sparql) => return Err(self.lexer.expected("a predicate, a rule or `(`")),
            (_, Dialect::GrammarText) => {
                return Err(self.lexer.expected("a symbol, `epsilon` or `(`"));
            }
        };
        let offset = self.lexer.start;
        self.spend(SYMBOL_BYTES + 2 * text.len())?;
        self.lexer.advance();
        Ok(Name {
            text,
            spelling,
            offset,
        })
    }

    /// Reads the head of a rule and its arrow.
    pub(super) fn head(&mut self) -> Result<Name> {
        if self.at_empty_word() || matches!(self.lexer.token, Token::Mark(_) | Token::Arrow) {
            return Err(self.lexer.expected("the head of a rule"));
        }
        let head = self.name()?;
        match self.lexer.eat(Token::Arrow) {
            true => Ok(head),
            false => Err((self.lexer).expected(&format!("`->` after the head `{}`", head.text))),
        }
    }

    fn at_empty_word(&self) -> bool {
        self.lexer.dialect == Dialect::GrammarText
            && !self.lexer.written().starts_with('"')
            && matches!(
                self.lexer.token,
                Token::Word("epsilon" | "eps" | "ε" | "ϵ" | "Є") | Token::Mark('$')
            )
    }

    fn conjunction(&mut self) -> Parsed {
        self.chain('&', Self::sequence, Expr::Conjunction)
    }

    fn sequence(&mut self) -> Parsed {
        self.chain('/', Self::factor, Expr::Sequence)
    }

    fn chain(
        &mut self,
        operator: char,
        operand: fn(&mut Self) -> Parsed,
        combine: fn(Vec<Expr<Name>>) -> Expr<Name>,
    ) -> Parsed {
        let mut parts = vec![operand(self)?];
        while self.eat_operator(operator) || (operator == '/' && self.at_juxtaposed_factor()) {
            parts.push(operand(self)?);
        }
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            combine(parts)
        })
    }

    /// Consumes `operator` if it comes next. A rule continues past the end of a line if an operator
    /// stands on either side of the break, or within brackets.
    fn eat_operator(&mut self, operator: char) -> bool {
        let mut ahead = self.lexer.clone();
        while ahead.eat(Token::LineEnd) {}
        let found = ahead.eat(Token::Mark(operator));
        if found || self.depth > 0 {
            self.lexer = ahead;
            while self.lexer.eat(Token::LineEnd) {}
        }
        found
    }

    fn at_juxtaposed_factor(&self) -> bool {
        self.lexer.dialect == Dialect::GrammarText
            && matches!(
                self.lexer.token,
                Token::Word(_)
                    | Token::Prefixed(..)
                    | Token::Iri(_)
                    | Token::Mark('(' | '[' | '^' | '!' | '$')
            )
    }

    pub(super) fn factor(&mut self) -> Parsed {
        self.count_symbol()?;
        let inverse = self.lexer.eat(Token::Mark('^'));
        let mut factor = self.primary()?;
        if let Some((min, max)) = self.repeat()? {
            factor = factor.repeat(min, max);
        }
        Ok(factor.inverse_if(inverse))
    }

    fn count_symbol(&mut self) -> Result<()> {
        self.symbols += 1;
        match self.symbols > self.limits.grammar_symbols {
            true => Err(too_many_symbols(self.limits)),
            false => self.spend(size_of::<Expr<Name>>()),
        }
    }

    fn primary(&mut self) -> Parsed {
        let start = self.lexer.start;
        let is_negated = self.lexer.eat(Token::Mark('!'));
        if self.lexer.token == Token::Mark('[') {
            self.test(start, is_negated)
        } else if is_negated {
            self.negated_set()
        } else if self.at_empty_word() && self.lexer.token == Token::Word("eps") {
            let spelling = Spelling::Eps;
            Ok(Expr::Leaf(Name {
                spelling,
                ..self.name()?
            }))
        } else if self.at_empty_word() {
            self.lexer.advance();
            Ok(Expr::EMPTY_PATH)
        } else if self.lexer.token == Token::Mark('(') {
            self.bracketed(Self::expression)
        } else {
            Ok(Expr::Leaf(self.name()?))
        }
    }

    fn bracketed(&mut self, inside: fn(&mut Self) -> Parsed) -> Parsed {
        self.between(['(', ')'], |parser| match parser.lexer.token {
            Token::Mark(')') => Ok(Expr::EMPTY_PATH),
            _ => inside(parser),
        })
    }

    fn test(&mut self, start: usize, is_negated: bool) -> Parsed {
        let (path, target) = self.between(['[', ']'], |parser| {
            let path = parser.expression()?;
            Ok((path, target::read(&mut parser.lexer, &parser.prefixes)?))
        })?;
        let target_bytes = target.as_ref().map_or(0, |term| term.to_string().len());
        self.spend(SYMBOL_BYTES + 2 * target_bytes)?;
        let words = self
            .lexer
            .since(start)
            .split_whitespace()
            .flat_map(|word| word.chars().chain([' ']));
        let mut text = String::from_iter(words.take(TEST_NAME_LENGTH));
        if text.pop() != Some(' ') || !text.ends_with(']') {
            text.push('…');
        }
        let (text, condition) = (text.into(), Condition { target, is_negated });
        Ok(Expr::Test(
            Box::new(path),
            Arc::new(WrittenTest { text, condition }),
        ))
    }

    fn between<T>(
        &mut self,
        [open, close]: [char; 2],
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let opening = self.lexer.start;
        self.depth += 1;
        if self.depth > self.limits.nesting {
            return Err(self.limits.too_deep().at(self.lexer.position(opening)));
        }
        self.eat_operator(open);
        let inner = inside(self)?;
        if !self.lexer.eat(Token::Mark(close)) {
            let Position { line, column } = self.lexer.position(opening);
            let wanted = format!("`{close}` to close the `{open}` of line {line}, column {column}");
            return Err(self.lexer.expected(&wanted));
        }
        self.depth -= 1;
        Ok(inner)
    }

    fn negated_set(&mut self) -> Parsed {
        let members = if self.lexer.token == Token::Mark('(') {
            self.bracketed(|parser| parser.chain('|', Self::negated_member, Expr::Choice))?
        } else {
            self.negated_member()?
        };
        Ok(Expr::Except(match members {
            Expr::Choice(members) | Expr::Sequence(members) => members,
            single => vec![single],
        }))
    }

    fn negated_member(&mut self) -> Parsed {
        let inverse = self.lexer.eat(Token::Mark('^'));
        Ok(Expr::Leaf(self.name()?).inverse_if(inverse))
    }

    fn repeat(&mut self) -> Result<Option<(u32, Option<u32>)>> {
        // Match `+` as text: in the test `[:p+1]` the lexer would take it for the sign of a number.
        if self.lexer.eat_text("+") {
            return Ok(Some((1, None)));
        }
        let bounds = match self.lexer.token {
            Token::Mark('*') => (0, None),
            Token::Mark('?') => (0, Some(1)),
            Token::Mark('{') => self.counts()?,
            _ => return Ok(None),
        };
        self.lexer.advance();
        Ok(Some(bounds))
    }

    /// Reads `{n}`, `{n,m}`, `{n,}` or `{,m}` up to its closing brace.
    fn counts(&mut self) -> Result<(u32, Option<u32>)> {
        let opening = self.lexer.clone();
        self.lexer.advance();
        let min = self.count()?;
        let max = if self.lexer.eat(Token::Mark(',')) {
            self.count()?
        } else {
            min
        };
        match (min, max) {
            (None, None) => Err(self.lexer.expected("a number of repeats")),
            _ if self.lexer.token != Token::Mark('}') => Err(self.lexer.expected("`}`")),
            (Some(min), Some(max)) if min > max => Err(opening.error(format!(
                "no path repeats at least {min} times and at most {max}"
            ))),
            _ => Ok((min.unwrap_or(0), max)),
        }
    }

    fn count(&mut self) -> Result<Option<u32>> {
        let (Token::Word(digits) | Token::Number(digits)) = self.lexer.token else {
            return Ok(None);
        };
        let count = digits
            .parse()
            .map_err(|_| self.lexer.expected("a whole number below 2^32"))?;
        self.lexer.advance();
        Ok(Some(count))
    }
}

pub(super) fn too_many_symbols(limits: &Limits) -> Error {
    let limit = limits.grammar_symbols;
    let message =
        format!("the grammar has more than the limit of {limit} symbols (--max-grammar-symbols)");
    Error::new(ErrorKind::TooLarge, message)
}
