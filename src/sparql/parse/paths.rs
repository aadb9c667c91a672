//! Property paths. From the loosest operator to the tightest: `|`, `/`, `^`, the repeats and `!`.

use oxigraph::model::NamedNode;
use oxigraph::model::vocab::rdf;
use spargebra::algebra::PropertyPathExpression as Path;

use super::Parser;
use super::cursor::NODE_BYTES;
use crate::error::Result;

impl Parser<'_> {
    pub(super) fn at_predicate(&self) -> bool {
        self.at_iri() || self.at_keyword("a")
    }

    pub(super) fn at_path(&self) -> bool {
        self.at_predicate() || self.at('^') || self.at('!') || self.at('(')
    }

    /// An IRI or `a`.
    pub(super) fn predicate(&mut self) -> Result<NamedNode> {
        if self.eat_keyword("a") {
            self.spend(NODE_BYTES + rdf::TYPE.as_str().len())?;
            return Ok(rdf::TYPE.into());
        }
        match self.at_iri() {
            true => self.iri(),
            false => Err(self.unexpected("a predicate")),
        }
    }

    /// A path is a leaf of the pattern's tree, so its operators are a chain of their own.
    pub(super) fn path(&mut self) -> Result<Path> {
        let outer = std::mem::take(&mut self.chain);
        let path = self.alternatives()?;
        self.chain = outer;
        Ok(path)
    }

    fn alternatives(&mut self) -> Result<Path> {
        self.chain(
            |this| this.eat('|').then_some(Path::Alternative),
            |this| this.chain(|this| this.eat('/').then_some(Path::Sequence), Self::step),
        )
    }

    fn step(&mut self) -> Result<Path> {
        let is_inverse = self.eat('^');
        let start = self.offset();
        let mut path = if self.eat('!') {
            self.negated_set()?
        } else if self.at('(') {
            self.between(['(', ')'], "`/`, `|`", Self::alternatives)?
        } else {
            self.predicate()?.into()
        };
        if self.eat('*') {
            path = Path::ZeroOrMore(Box::new(path));
        } else if self.eat('+') {
            path = Path::OneOrMore(Box::new(path));
        } else if self.eat('?') {
            path = Path::ZeroOrOne(Box::new(path));
        } else if self.at('{') {
            self.refuse_counted_repeat(start)?;
        }
        self.spend(NODE_BYTES)?;
        Ok(if is_inverse { inverse(path) } else { path })
    }

    fn negated_set(&mut self) -> Result<Path> {
        let (mut forward, mut backward) = (Vec::new(), Vec::new());
        let mut member = |this: &mut Self| {
            let members = match this.eat('^') {
                true => &mut backward,
                false => &mut forward,
            };
            this.predicate().map(|predicate| members.push(predicate))
        };
        if self.at('(') {
            self.between(['(', ')'], "`|`", |this| {
                let mut has_more = !this.at(')');
                while has_more {
                    member(this)?;
                    has_more = this.eat('|');
                }
                Ok(())
            })?;
        } else {
            member(self)?;
        }
        let except = Path::NegatedPropertySet;
        Ok(if backward.is_empty() {
            except(forward)
        } else if forward.is_empty() {
            inverse(except(backward))
        } else {
            let backward = inverse(except(backward));
            Path::Alternative(Box::new(except(forward)), Box::new(backward))
        })
    }

    /// If a count in braces follows the path that begins at `start`, refuses it and says how to
    /// write it as a rule.
    fn refuse_counted_repeat(&self, start: usize) -> Result<()> {
        let is_count = |character: char| character.is_ascii_digit() || ", ".contains(character);
        let count = self.lexer().rest()[1..].split_once('}');
        match count.filter(|(count, _)| count.chars().all(is_count) && !count.trim().is_empty()) {
            None => Ok(()),
            Some((count, _)) => Err(self.error_at(
                self.offset(),
                format!(
                    "only a rule can count repeats; write `PATH <urn:repeat> = {}{{{count}}}` before the query, and <urn:repeat> in its place",
                    self.lexer().since(start)
                ),
            )),
        }
    }
}

fn inverse(path: Path) -> Path {
    Path::Reverse(Box::new(path))
}
