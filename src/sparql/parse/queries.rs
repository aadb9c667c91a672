//! The four forms of a query, with their datasets.

use spargebra::Query;
use spargebra::algebra::{GraphPattern, QueryDataset};

use super::Parser;
use super::modifiers::Selection;
use super::patterns::join;
use super::triples::Block;
use crate::error::Result;
use crate::grammar::Token;

impl<'a> Parser<'a> {
    pub(super) fn query(&mut self) -> Result<Query> {
        self.prologue.read()?;
        let base_iri = self.prefixes().base().cloned();
        let query = if self.eat_keyword("SELECT") {
            let (selection, dataset) = (self.selection()?, self.dataset("FROM")?);
            Query::Select {
                pattern: self.solutions(selection)?,
                dataset,
                base_iri,
            }
        } else if self.eat_keyword("ASK") {
            Query::Ask {
                dataset: self.dataset("FROM")?,
                pattern: self.solutions(Selection::default())?,
                base_iri,
            }
        } else if self.eat_keyword("CONSTRUCT") {
            self.construct()?
        } else if self.eat_keyword("DESCRIBE") {
            self.describe()?
        } else {
            return Err(self.unexpected("SELECT, ASK, CONSTRUCT or DESCRIBE"));
        };
        match self.token() {
            Token::End => Ok(query),
            _ => Err(self.unexpected("the end of the query")),
        }
    }

    /// What follows a `SELECT` in braces.
    pub(super) fn subquery(&mut self) -> Result<GraphPattern> {
        let (unmentioned, selection) = (self.unmentioned.clone(), self.selection()?);
        let pattern = self.solutions(selection)?;
        self.unmentioned = unmentioned;
        self.unmentioned
            .retain(|name| !self.scope.visible.contains(name));
        Ok(pattern)
    }

    /// The `FROM` clauses of a query, or the `USING` clauses of an update.
    pub(super) fn dataset(&mut self, keyword: &str) -> Result<Option<QueryDataset>> {
        let (mut default, mut named) = (Vec::new(), Vec::new());
        while self.eat_keyword(keyword) {
            match self.eat_keyword("NAMED") {
                true => named.push(self.iri()?),
                false => default.push(self.iri()?),
            }
        }
        let is_given = !default.is_empty() || !named.is_empty();
        Ok(is_given.then_some(QueryDataset {
            default,
            named: Some(named),
        }))
    }

    /// The WHERE clause and all that follows it.
    fn solutions(&mut self, selection: Selection<'a>) -> Result<GraphPattern> {
        let pattern = self.where_clause()?;
        self.modifiers(selection, pattern)
    }

    fn where_clause(&mut self) -> Result<GraphPattern> {
        self.eat_keyword("WHERE");
        if self.depth == 0 {
            self.opening = self.bindings;
        }
        let group = self.group()?;
        self.scope = group.scope;
        Ok(group.pattern)
    }

    fn construct(&mut self) -> Result<Query> {
        let triples = |this: &mut Self| {
            this.between(['{', '}'], "`.`", |this| {
                let triples = this.template(Block::Template)?;
                _ = triples.is_empty() && this.eat('.');
                Ok(triples)
            })
        };
        let (template, dataset, pattern);
        if self.at('{') {
            (template, dataset) = (triples(self)?, self.dataset("FROM")?);
            pattern = self.where_clause()?;
        } else {
            dataset = self.dataset("FROM")?;
            if !self.eat_keyword("WHERE") {
                return Err(self.unexpected("a template or WHERE"));
            }
            let before = self.spent;
            template = triples(self)?;
            self.spend(self.spent - before)?;
            let patterns = template.clone();
            pattern = join(self.joined(self.bindings)?, GraphPattern::Bgp { patterns });
        }
        Ok(Query::Construct {
            template,
            dataset,
            pattern: self.modifiers(Selection::default(), pattern)?,
            base_iri: self.prefixes().base().cloned(),
        })
    }

    /// Reads a DESCRIBE. The IRIs that it names are described whether or not its pattern has a
    /// solution.
    fn describe(&mut self) -> Result<Query> {
        let (mut selection, mut iris) = (Selection::default(), Vec::new());
        let is_all = self.eat('*');
        while !is_all && (self.at_variable() || self.at_iri()) {
            match self.at_iri() {
                true => iris.push(vec![Some(self.iri()?.into())]),
                false => self.select_variable(&mut selection)?,
            }
        }
        let needs_pattern = is_all || !selection.is_all();
        if !needs_pattern && iris.is_empty() {
            return Err(self.unexpected("a variable, an IRI or `*`"));
        }
        let dataset = self.dataset("FROM")?;
        let pattern = match self.at('{') || self.at_keyword("WHERE") {
            true => self.where_clause()?,
            false => self.joined(self.bindings)?,
        };
        let mut pattern = self.modifiers(selection, pattern)?;
        if !iris.is_empty() {
            let named = GraphPattern::Values {
                variables: vec![self.hidden_variable()],
                bindings: iris,
            };
            pattern = match needs_pattern {
                true => GraphPattern::Union {
                    left: Box::new(named),
                    right: Box::new(pattern),
                },
                false => named,
            };
        }
        Ok(Query::Describe {
            dataset,
            pattern,
            base_iri: self.prefixes().base().cloned(),
        })
    }
}
