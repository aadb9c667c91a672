//! Expands the symbols that end in `_i` into one alternative for each index.
//!
//! The scope of an index is the smallest alternative that holds all the symbols which share it, so
//! each iteration of `(a | call_i A ret_i)*` picks its own index. In the rule of an indexed head,
//! all symbols take the head's index.

use super::expression::too_many_symbols;
use super::{Expr, Grammar, RuleId, Symbol};
use crate::budget::{Budget, Meter};
use crate::error::Result;

/// What a name stands for.
pub(super) enum Meaning {
    Fixed(Expr),
    /// An edge for each index.
    Edges(Vec<Expr>),
    /// A rule for each index, from `first` on.
    Calls {
        first: RuleId,
        reversed: bool,
    },
}

impl Meaning {
    fn under(&self, index: usize) -> Expr {
        match *self {
            Self::Fixed(ref expr) => expr.clone(),
            Self::Edges(ref edges) => edges[index].clone(),
            Self::Calls { first, reversed } => {
                Expr::Leaf(Symbol::Call(RuleId(first.0 + index))).inverse_if(reversed)
            }
        }
    }

    pub fn under_any_index(&self, indexes: usize) -> Expr {
        Expr::Choice((0..indexes).map(|index| self.under(index)).collect())
    }
}

/// An expression before its indexes are expanded. Its leaves are positions in the list of meanings.
type Template = Expr<usize>;

pub(super) struct Expander<'a> {
    meanings: &'a [Meaning],
    indexes: usize,
    symbols: usize,
    budget: &'a Budget,
    meter: Meter,
}

impl<'a> Expander<'a> {
    pub fn new(meanings: &'a [Meaning], indexes: usize, budget: &'a Budget) -> Self {
        Self {
            meanings,
            indexes,
            symbols: 0,
            budget,
            meter: budget.meter(),
        }
    }

    pub fn add_production(
        &mut self,
        grammar: &mut Grammar,
        head: &Meaning,
        body: &Template,
    ) -> Result<()> {
        match *head {
            Meaning::Fixed(Expr::Leaf(Symbol::Call(rule))) => {
                grammar.add_alternative(rule, self.expand(body)?)
            }
            Meaning::Calls { first, .. } => {
                for index in 0..self.indexes {
                    grammar.add_alternative(RuleId(first.0 + index), self.under(body, index)?);
                }
            }
            _ => unreachable!("a head means a call"),
        }
        Ok(())
    }

    fn expand(&mut self, template: &Template) -> Result<Expr> {
        let indexed_parts = template
            .parts()
            .iter()
            .filter(|part| self.is_indexed(part))
            .count();
        let binds_index = match template {
            Expr::Leaf(_) if !self.is_indexed(template) => return self.under(template, 0),
            Expr::Leaf(_) => true,
            Expr::Sequence(_) | Expr::Conjunction(_) => indexed_parts > 1,
            Expr::Repeat { body, .. } => indexed_parts > 0 && matches!(**body, Expr::Leaf(_)),
            Expr::Choice(_) | Expr::Inverse(_) | Expr::Except(_) | Expr::Test(..) => false,
        };
        if binds_index {
            let alternatives = (0..self.indexes).map(|index| self.under(template, index));
            Ok(Expr::Choice(alternatives.collect::<Result<_>>()?))
        } else {
            template.map_parts(|part| self.expand(part))
        }
    }

    fn under(&mut self, template: &Template, index: usize) -> Result<Expr> {
        self.symbols += usize::from(template.parts().is_empty());
        if self.symbols > self.budget.limits().grammar_symbols {
            return Err(too_many_symbols(self.budget.limits()));
        }
        self.meter.work(1)?;
        self.meter.allocate(size_of::<Expr>())?;
        match *template {
            Expr::Leaf(name) => Ok(self.meanings[name].under(index)),
            _ => template.map_parts(|part| self.under(part, index)),
        }
    }

    fn is_indexed(&self, template: &Template) -> bool {
        match *template {
            Expr::Leaf(name) => !matches!(self.meanings[name], Meaning::Fixed(_)),
            _ => template.parts().iter().any(|part| self.is_indexed(part)),
        }
    }
}
