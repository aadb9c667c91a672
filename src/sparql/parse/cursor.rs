//! Keywords, brackets and single terms, and the limits that are counted while they are read.

use oxigraph::model::{BlankNode, Literal, NamedNode, Variable};
use spargebra::term::NamedNodePattern;

use super::{HIDDEN, Parser};
use crate::error::Result;
use crate::grammar::{self, Lexer, Prefixes, Token};
use crate::graph::is_untagged;

/// What a term or an operator takes in the tree, besides its text.
pub(super) const NODE_BYTES: usize = 160;

/// An upper bound on the stack that the calls from one bracket to the next take. With less left the
/// stack is extended, so that a text which nests too deep is refused on any thread.
const STACK_FOR_A_LEVEL: usize = 256 << 10;

/// A keyword is split off a word only up to this length, since the rest of the word is read again
/// after each split.
const LONGEST_CUT_WORD: usize = 64;

/// How deep the operators in one pair of brackets make the tree.
#[derive(Clone, Copy, Default)]
pub(super) struct Chain {
    links: usize,
    /// The longest chain in the brackets within.
    below: usize,
}

impl<'a> Parser<'a> {
    pub(super) fn lexer(&self) -> &Lexer<'a> {
        &self.prologue.parser.lexer
    }

    pub(super) fn lexer_mut(&mut self) -> &mut Lexer<'a> {
        &mut self.prologue.parser.lexer
    }

    pub(super) fn prefixes(&self) -> &Prefixes {
        &self.prologue.parser.prefixes
    }

    pub(super) fn token(&self) -> Token<'a> {
        self.lexer().token
    }

    pub(super) fn offset(&self) -> usize {
        self.lexer().start
    }

    pub(super) fn at(&self, mark: char) -> bool {
        self.token() == Token::Mark(mark)
    }

    pub(super) fn eat(&mut self, mark: char) -> bool {
        self.lexer_mut().eat(Token::Mark(mark))
    }

    pub(super) fn expect(&mut self, mark: char) -> Result<()> {
        match self.eat(mark) {
            true => Ok(()),
            false => Err(self.unexpected(&format!("`{mark}`"))),
        }
    }

    /// SPARQL needs no blank after a keyword. So it may be the start of a word, as in `LIMIT10`,
    /// or of a prefix that is not declared, as in `GRAPH:g`. Only `a` has to be in lower case.
    pub(super) fn at_keyword(&self, keyword: &str) -> bool {
        let word = match self.token() {
            Token::Word(word) | Token::Prefixed(word, _) if word.len() >= keyword.len() => word,
            _ => return false,
        };
        self.lexer().at_text(keyword)
            && (keyword != "a" || word.starts_with('a'))
            && word.len() <= LONGEST_CUT_WORD
            && !self.at_iri()
    }

    pub(super) fn eat_keyword(&mut self, keyword: &str) -> bool {
        let found = self.at_keyword(keyword);
        if found {
            if self.lexer().written().len() > keyword.len() {
                self.uncut = Some(self.lexer().clone());
            }
            self.lexer_mut().skip(keyword.len());
        }
        found
    }

    /// Consumes both keywords or neither.
    pub(super) fn eat_keywords(&mut self, first: &str, second: &str) -> bool {
        let before = (self.lexer().clone(), self.uncut.clone());
        let found = self.eat_keyword(first) && self.eat_keyword(second);
        if !found {
            (*self.lexer_mut(), self.uncut) = before;
        }
        found
    }

    pub(super) fn expect_keyword(&mut self, keyword: &str) -> Result<()> {
        match self.eat_keyword(keyword) {
            true => Ok(()),
            false => Err(self.unexpected(keyword)),
        }
    }

    /// Counts `bytes` more of the tree against the request's memory and time.
    pub(super) fn spend(&mut self, bytes: usize) -> Result<()> {
        self.spent += bytes;
        self.prologue.parser.spend(bytes)
    }

    /// Counts operators that each make the tree one level deeper.
    pub(super) fn link(&mut self, operators: usize) -> Result<()> {
        self.chain.links += operators;
        let limits = self.prologue.parser.limits;
        if self.chain.links + self.chain.below > limits.chain {
            return Err(self.placed(limits.chain_too_long(), self.offset()));
        }
        self.spend(operators * NODE_BYTES)
    }

    /// Reads what stands between two brackets. `wanted` is what could come before the second.
    pub(super) fn between<T>(
        &mut self,
        [open, close]: [char; 2],
        wanted: &str,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (opening, limits) = (self.offset(), self.prologue.parser.limits);
        self.expect(open)?;
        self.depth += 1;
        if self.depth > limits.nesting {
            return Err(self.placed(limits.too_deep(), opening));
        }
        let outer = std::mem::take(&mut self.chain);
        let inside = stacker::maybe_grow(STACK_FOR_A_LEVEL, 8 * STACK_FOR_A_LEVEL, || read(self))?;
        if !self.at(close) {
            let or = if wanted.is_empty() { "" } else { " or " };
            return Err(self.unexpected(&format!("{wanted}{or}`{close}`")));
        }
        self.depth -= 1;
        self.chain = Chain {
            below: outer.below.max(self.chain.links + self.chain.below),
            ..outer
        };
        self.link(0)?;
        self.expect(close).map(|()| inside)
    }

    /// Reads operands for as long as `operator` follows, and combines them from the left.
    pub(super) fn chain<T>(
        &mut self,
        operator: impl Fn(&mut Self) -> Option<fn(Box<T>, Box<T>) -> T>,
        operand: impl Fn(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut left = operand(self)?;
        while let Some(combine) = operator(self) {
            self.link(1)?;
            left = combine(Box::new(left), Box::new(operand(self)?));
        }
        Ok(left)
    }

    pub(super) fn at_iri(&self) -> bool {
        match self.token() {
            Token::Iri(_) => true,
            Token::Prefixed(prefix, local) => self.prefixes().resolves(prefix, local),
            _ => false,
        }
    }

    pub(super) fn iri(&mut self) -> Result<NamedNode> {
        if !self.at_iri() {
            return Err(self.unexpected("an IRI"));
        }
        let iri = self.prefixes().named_node(self.lexer())?;
        self.spend(NODE_BYTES + iri.as_str().len())?;
        self.lexer_mut().advance();
        Ok(iri)
    }

    /// Reads a literal if one comes next.
    pub(super) fn literal(&mut self) -> Result<Option<Literal>> {
        let start = self.offset();
        let literal = if self.eat_keyword("true") {
            Some(true.into())
        } else if self.eat_keyword("false") {
            Some(false.into())
        } else {
            let parser = &mut self.prologue.parser;
            grammar::literal(&mut parser.lexer, &parser.prefixes)?
        };
        if let Some(literal) = &literal {
            self.spend(NODE_BYTES + literal_bytes(literal))?;
            if is_untagged(literal.as_ref()) {
                self.untagged.get_or_insert(start);
            }
        }
        Ok(literal)
    }

    pub(super) fn at_variable(&self) -> bool {
        matches!(self.token(), Token::Variable(_))
    }

    /// Reads a variable, and gives its name in the text too.
    pub(super) fn variable(&mut self) -> Result<(Variable, &'a str)> {
        if let Token::Variable(name) = self.token()
            && let Ok(variable) = Variable::new(name)
        {
            self.spend(NODE_BYTES + name.len())?;
            self.unmentioned.retain(|&it| it != name);
            self.lexer_mut().advance();
            return Ok((variable, name));
        }
        Err(self.unexpected("a variable"))
    }

    /// Reads a variable of a pattern, which is in scope from here on.
    pub(super) fn visible_variable(&mut self) -> Result<Variable> {
        let (variable, name) = self.variable()?;
        self.scope.visible.insert(name);
        Ok(variable)
    }

    pub(super) fn variable_or_iri(&mut self) -> Result<NamedNodePattern> {
        match self.token() {
            Token::Variable(_) => self.visible_variable().map(Into::into),
            _ if self.at_iri() => self.iri().map(Into::into),
            _ => Err(self.unexpected("a variable or an IRI")),
        }
    }

    pub(super) fn hidden_variable(&mut self) -> Variable {
        Variable::new_unchecked(self.hidden_name())
    }

    pub(super) fn hidden_blank_node(&mut self) -> BlankNode {
        BlankNode::new_unchecked(self.hidden_name())
    }

    fn hidden_name(&mut self) -> String {
        self.hidden += 1;
        format!("{HIDDEN}{}", self.hidden)
    }
}

pub(super) fn literal_bytes(literal: &Literal) -> usize {
    let qualifier = literal.language().unwrap_or(literal.datatype().as_str());
    literal.value().len() + qualifier.len()
}
