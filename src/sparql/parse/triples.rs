//! Triples with their abbreviations: `;`, `,`, blank nodes in brackets, and collections.

use oxigraph::model::vocab::rdf;
use oxigraph::model::{BlankNode, NamedNodeRef};
use spargebra::algebra::PropertyPathExpression as Path;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::Parser;
use super::cursor::{NODE_BYTES, literal_bytes};
use crate::error::Result;
use crate::grammar::Token;

/// Where triples stand, which says what they may hold.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Block {
    /// A graph pattern, the only block that may have paths.
    Pattern,
    /// The template of CONSTRUCT or INSERT.
    Template,
    /// The template of DELETE, or DELETE WHERE.
    Delete,
    InsertData,
    DeleteData,
}

pub(super) enum Statement {
    Triple(TriplePattern),
    /// A path that is no sequence, inverse or single predicate at its top.
    Path(TermPattern, Path, TermPattern),
}

#[derive(Clone)]
enum Verb {
    Name(NamedNodePattern),
    Path(Path),
}

impl Parser<'_> {
    pub(super) fn at_triples(&self) -> bool {
        use Token::*;
        matches!(
            self.token(),
            Variable(_) | Blank(_) | String(_) | Number(_) | Mark('[' | '(')
        ) || self.at_iri()
            || self.at_keyword("true")
            || self.at_keyword("false")
    }

    /// Reads subjects with their predicates and objects, as long as a dot follows each.
    pub(super) fn triples(
        &mut self,
        block: Block,
        mut take: impl FnMut(&mut Self, Statement) -> Result<()>,
    ) -> Result<()> {
        let mut statements = Vec::new();
        while self.at_triples() {
            let start = self.offset();
            let subject = self.node(block, "a subject", &mut statements)?;
            let is_data = matches!(block, Block::InsertData | Block::DeleteData);
            if is_data && matches!(subject, TermPattern::Literal(_)) {
                return Err(self.error_at(start, "a literal cannot be a subject in data"));
            }
            if statements.is_empty() || self.at_verb(block) {
                self.properties(&subject, block, &mut statements)?;
            }
            (statements.drain(..)).try_for_each(|statement| take(self, statement))?;
            if !self.eat('.') {
                break;
            }
        }
        Ok(())
    }

    /// Reads the triples of a block that has no paths.
    pub(super) fn template(&mut self, block: Block) -> Result<Vec<TriplePattern>> {
        let mut triples = Vec::new();
        self.triples(block, |_, statement| {
            let Statement::Triple(triple) = statement else {
                unreachable!("only a pattern has paths");
            };
            triples.push(triple);
            Ok(())
        })?;
        Ok(triples)
    }

    fn at_verb(&self, block: Block) -> bool {
        self.at_variable() || self.at_predicate() || (block == Block::Pattern && self.at_path())
    }

    /// Reads the predicates and objects of `subject`. Its statements come after those within its
    /// objects.
    fn properties(
        &mut self,
        subject: &TermPattern,
        block: Block,
        statements: &mut Vec<Statement>,
    ) -> Result<()> {
        let mut own = Vec::new();
        loop {
            let before = self.spent;
            let verb = match block {
                _ if self.at_variable() => Verb::Name(self.name(block)?),
                Block::Pattern => Verb::Path(self.path()?),
                _ => Verb::Name(self.predicate()?.into()),
            };
            // Each object gets a copy of the subject and the verb.
            let repeated = self.spent - before + NODE_BYTES + term_bytes(subject);
            loop {
                let object = self.node(block, "an object", statements)?;
                self.spend(repeated)?;
                match verb.clone() {
                    Verb::Name(name) => own.push(triple(subject.clone(), name, object)),
                    Verb::Path(path) => self.unfold(subject.clone(), path, object, &mut own),
                }
                if !self.eat(',') {
                    break;
                }
            }
            let has_semicolon = self.at(';');
            while self.eat(';') {
                self.spend(0)?;
            }
            if !has_semicolon || !self.at_verb(block) {
                statements.append(&mut own);
                return Ok(());
            }
        }
    }

    /// Turns the sequences and inverses at the top of a path into triples, as section 18.2.2.4 does.
    fn unfold(
        &mut self,
        subject: TermPattern,
        path: Path,
        object: TermPattern,
        statements: &mut Vec<Statement>,
    ) {
        match path {
            Path::NamedNode(iri) => statements.push(triple(subject, iri, object)),
            Path::Reverse(inner) => self.unfold(object, *inner, subject, statements),
            Path::Sequence(first, second) => {
                let middle = TermPattern::from(self.hidden_blank_node());
                self.unfold(subject, *first, middle.clone(), statements);
                self.unfold(middle, *second, object, statements);
            }
            path => statements.push(Statement::Path(subject, path, object)),
        }
    }

    /// A variable or an IRI.
    pub(super) fn name(&mut self, block: Block) -> Result<NamedNodePattern> {
        if self.at_variable() && matches!(block, Block::InsertData | Block::DeleteData) {
            let cause =
                "variables are not allowed in INSERT DATA and DELETE DATA; use a WHERE clause";
            return Err(self.error_at(self.offset(), cause));
        }
        self.variable_or_iri()
    }

    /// A subject or an object. The triples within its brackets go to `statements`.
    fn node(
        &mut self,
        block: Block,
        wanted: &str,
        statements: &mut Vec<Statement>,
    ) -> Result<TermPattern> {
        let start = self.offset();
        let node = match self.token() {
            Token::Mark('(') => self.collection(block, statements)?,
            Token::Mark('[') => self.between(['[', ']'], "`;`, `,`", |this| {
                let node = this.hidden_blank_node().into();
                if !this.at(']') {
                    this.properties(&node, block, statements)?;
                }
                this.spend(NODE_BYTES).map(|()| node)
            })?,
            Token::Blank(_) => self.labelled_node(block)?.into(),
            _ if self.at_variable() || self.at_iri() => self.name(block)?.into(),
            _ => match self.literal()? {
                Some(literal) => literal.into(),
                None => return Err(self.unexpected(wanted)),
            },
        };
        if matches!(block, Block::Delete | Block::DeleteData)
            && matches!(node, TermPattern::BlankNode(_))
        {
            let cause =
                "blank nodes are not allowed in what is deleted; match them with a variable";
            return Err(self.error_at(start, cause));
        }
        Ok(node)
    }

    fn labelled_node(&mut self, block: Block) -> Result<BlankNode> {
        let label = &self.lexer().written()["_:".len()..];
        let node = BlankNode::new(label).map_err(|_| self.unexpected("a valid blank node"))?;
        if block == Block::Pattern && *self.labels.entry(label).or_insert(self.bgp) != self.bgp {
            let cause = format!("the blank node {node} is used by another group; use a variable");
            return Err(self.error_at(self.offset(), cause));
        }
        self.spend(NODE_BYTES + label.len())?;
        self.lexer_mut().advance();
        Ok(node)
    }

    fn collection(&mut self, block: Block, statements: &mut Vec<Statement>) -> Result<TermPattern> {
        let items = self.between(['(', ')'], "", |this| {
            let mut items = Vec::new();
            while !this.at(')') {
                let mut within = Vec::new();
                items.push((this.node(block, "a term or `)`", &mut within)?, within));
                this.spend(5 * NODE_BYTES)?;
            }
            Ok(items)
        })?;
        let link = |cell: &TermPattern, predicate: NamedNodeRef<'_>, object| {
            triple(cell.clone(), predicate.into_owned(), object)
        };
        let mut rest = TermPattern::from(rdf::NIL.into_owned());
        for (item, within) in items.into_iter().rev() {
            let cell = self.hidden_blank_node().into();
            statements.extend([link(&cell, rdf::FIRST, item), link(&cell, rdf::REST, rest)]);
            statements.extend(within);
            rest = cell;
        }
        Ok(rest)
    }
}

fn triple(
    subject: TermPattern,
    predicate: impl Into<NamedNodePattern>,
    object: TermPattern,
) -> Statement {
    Statement::Triple(TriplePattern {
        subject,
        predicate: predicate.into(),
        object,
    })
}

pub(super) fn term_bytes(term: &TermPattern) -> usize {
    match term {
        TermPattern::NamedNode(iri) => iri.as_str().len(),
        TermPattern::BlankNode(node) => node.as_str().len(),
        TermPattern::Variable(variable) => variable.as_str().len(),
        TermPattern::Literal(literal) => literal_bytes(literal),
    }
}
