//! Group graph patterns, translated to the algebra as in section 18.2.2 of the standard.

use std::mem::{replace, take};

use foldhash::HashSet;
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::GroundTerm;

use super::Parser;
use super::cursor::NODE_BYTES;
use super::triples::{Block, Statement};
use crate::error::Result;
use crate::sparql::Bindings;

/// The names of a pattern's variables.
#[derive(Default)]
pub(super) struct Scope<'a> {
    /// The variables that are in scope, in the sense of section 18.2.1.
    pub visible: HashSet<&'a str>,
    /// The variables that `AS` or `VALUES` binds.
    pub assigned: HashSet<&'a str>,
}

/// A group whose filter is still apart, since OPTIONAL applies it to both of its sides.
pub(super) struct Group<'a> {
    pub pattern: GraphPattern,
    filter: Option<Expression>,
    pub scope: Scope<'a>,
}

impl<'a> Scope<'a> {
    fn add(&mut self, other: Self) {
        self.visible.extend(other.visible);
        self.assigned.extend(other.assigned);
    }
}

impl<'a> Parser<'a> {
    /// A pattern in braces, with its filters applied. Its variables do not enter the current scope.
    pub(super) fn group(&mut self) -> Result<Group<'a>> {
        let mut group = self.unfiltered_group()?;
        if let Some(expr) = group.filter.take() {
            let inner = Box::new(group.pattern);
            group.pattern = GraphPattern::Filter { expr, inner };
        }
        Ok(group)
    }

    /// A pattern in braces, with its filters applied. Its variables enter the current scope.
    fn visible_group(&mut self) -> Result<GraphPattern> {
        let group = self.group()?;
        self.scope.add(group.scope);
        Ok(group.pattern)
    }

    fn unfiltered_group(&mut self) -> Result<Group<'a>> {
        let (outer, aggregation) = (take(&mut self.scope), self.aggregation.take());
        let opening = take(&mut self.opening);
        self.begin_bgp();
        let (pattern, filter) =
            self.between(['{', '}'], "", |this| match this.eat_keyword("SELECT") {
                true => Ok((join(this.subquery()?, this.joined(opening)?), None)),
                false => this.elements(opening),
            })?;
        self.begin_bgp();
        self.aggregation = aggregation;
        let scope = replace(&mut self.scope, outer);
        Ok(Group {
            pattern,
            filter,
            scope,
        })
    }

    fn begin_bgp(&mut self) {
        self.last_bgp += 1;
        self.bgp = self.last_bgp;
    }

    fn elements(&mut self, opening: &'a [Bindings]) -> Result<(GraphPattern, Option<Expression>)> {
        let (mut pattern, mut filter) = (join(self.joined(opening)?, self.triples_block()?), None);
        while !self.at('}') {
            if self.eat_keyword("FILTER") {
                let condition = self.constraint()?;
                filter = Some(conjunction(filter, condition));
            } else {
                pattern = self.element(pattern)?;
            }
            self.link(1)?;
            self.eat('.');
            pattern = join(pattern, self.triples_block()?);
        }
        Ok((pattern, filter))
    }

    fn triples_block(&mut self) -> Result<GraphPattern> {
        let (mut block, mut triples, mut is_first) = (GraphPattern::default(), Vec::new(), true);
        self.triples(Block::Pattern, |this, statement| {
            this.link(usize::from(!replace(&mut is_first, false)))?;
            match statement {
                Statement::Triple(triple) => triples.push(triple),
                Statement::Path(subject, path, object) => {
                    let patterns = take(&mut triples);
                    let before = join(take(&mut block), GraphPattern::Bgp { patterns });
                    let path = GraphPattern::Path {
                        subject,
                        path,
                        object,
                    };
                    block = join(before, path);
                }
            }
            Ok(())
        })?;
        Ok(join(block, GraphPattern::Bgp { patterns: triples }))
    }

    /// Reads what is neither triples nor a filter, and combines it with the pattern before it.
    fn element(&mut self, before: GraphPattern) -> Result<GraphPattern> {
        let (start, left) = (self.offset(), Box::new(before));
        Ok(if self.at('{') {
            let union = |left, right| GraphPattern::Union { left, right };
            let operator = |this: &mut Self| this.eat_keyword("UNION").then_some(union as _);
            join(*left, self.chain(operator, Self::visible_group)?)
        } else if self.eat_keyword("OPTIONAL") {
            let group = self.unfiltered_group()?;
            self.scope.add(group.scope);
            GraphPattern::LeftJoin {
                left,
                right: Box::new(group.pattern),
                expression: group.filter,
            }
        } else if self.eat_keyword("MINUS") {
            let group = self.group()?;
            self.scope.assigned.extend(group.scope.assigned);
            let right = Box::new(group.pattern);
            GraphPattern::Minus { left, right }
        } else if self.eat_keyword("LATERAL") {
            let group = self.group()?;
            if let Some(name) = group.scope.assigned.intersection(&self.scope.visible).min() {
                let cause = format!("LATERAL overrides the existing variable ?{name}");
                return Err(self.error_at(start, cause));
            }
            self.scope.add(group.scope);
            let right = Box::new(group.pattern);
            GraphPattern::Lateral { left, right }
        } else if self.eat_keyword("GRAPH") {
            let (name, inner) = (self.variable_or_iri()?, Box::new(self.visible_group()?));
            join(*left, GraphPattern::Graph { name, inner })
        } else if self.eat_keyword("SERVICE") {
            join(*left, self.service()?)
        } else if self.eat_keyword("VALUES") {
            join(*left, self.values()?)
        } else if self.eat_keyword("BIND") {
            self.between(['(', ')'], "", |this| this.bind(left))?
        } else {
            return Err(self.unexpected(match self.at_triples() {
                true => "`.` between two triples",
                false => "a triple, a keyword such as FILTER, or `}`",
            }));
        })
    }

    fn service(&mut self) -> Result<GraphPattern> {
        let silent = self.eat_keyword("SILENT");
        let name = match self.at_variable() {
            true => self.variable()?.0.into(),
            false => self.variable_or_iri()?,
        };
        Ok(GraphPattern::Service {
            name,
            inner: Box::new(self.visible_group()?),
            silent,
        })
    }

    fn bind(&mut self, inner: Box<GraphPattern>) -> Result<GraphPattern> {
        let expression = self.expression()?;
        self.expect_keyword("AS")?;
        let (start, (variable, name)) = (self.offset(), self.variable()?);
        if !self.scope.visible.insert(name) {
            let cause = format!("BIND is overriding an existing variable, {variable}");
            return Err(self.error_at(start, cause));
        }
        self.scope.assigned.insert(name);
        Ok(GraphPattern::Extend {
            inner,
            variable,
            expression,
        })
    }

    /// What follows the keyword `VALUES`.
    pub(super) fn values(&mut self) -> Result<GraphPattern> {
        let (mut variables, mut names) = (Vec::new(), HashSet::default());
        let mut column = |this: &mut Self| {
            let (start, (variable, name)) = (this.offset(), this.variable()?);
            if !names.insert(name) {
                return Err(this.error_at(start, format!("VALUES has {variable} twice")));
            }
            variables.push(variable);
            Ok(())
        };
        let has_rows = self.at('(');
        if has_rows {
            self.list(['(', ')'], column)?;
        } else {
            column(self)?;
        }
        let bindings = self.list(['{', '}'], |this| match has_rows {
            true => this.row(variables.len()),
            false => Ok(vec![this.value()?]),
        })?;
        self.scope.visible.extend(&names);
        self.scope.assigned.extend(names);
        Ok(GraphPattern::Values {
            variables,
            bindings,
        })
    }

    fn row(&mut self, columns: usize) -> Result<Vec<Option<GroundTerm>>> {
        let (start, row) = (self.offset(), self.list(['(', ')'], Self::value)?);
        if row.len() != columns {
            let cause = format!(
                "a row of VALUES needs one value for each variable, so {columns} and not {}; write UNDEF for none",
                row.len()
            );
            return Err(self.error_at(start, cause));
        }
        self.spend(NODE_BYTES).map(|()| row)
    }

    fn value(&mut self) -> Result<Option<GroundTerm>> {
        if self.at_iri() {
            Ok(Some(self.iri()?.into()))
        } else if let Some(literal) = self.literal()? {
            Ok(Some(literal.into()))
        } else if self.eat_keyword("UNDEF") {
            self.spend(NODE_BYTES).map(|()| None)
        } else {
            Err(self.unexpected("an IRI, a literal or UNDEF"))
        }
    }

    /// Items in brackets, with nothing between them.
    fn list<T>(
        &mut self,
        brackets: [char; 2],
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.between(brackets, "", |this| {
            std::iter::from_fn(|| (!this.at(brackets[1])).then(|| item(this))).collect()
        })
    }
}

/// The join of two patterns. The empty pattern is left out, and two lists of triples become one.
pub(super) fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    use GraphPattern::{Bgp, Join};
    match (left, right) {
        (Bgp { patterns }, other) | (other, Bgp { patterns }) if patterns.is_empty() => other,
        (Bgp { mut patterns }, Bgp { patterns: more }) => {
            patterns.extend(more);
            Bgp { patterns }
        }
        (left, right) => Join {
            left: Box::new(left),
            right: Box::new(right),
        },
    }
}

pub(super) fn conjunction(earlier: Option<Expression>, condition: Expression) -> Expression {
    match earlier {
        Some(earlier) => Expression::And(Box::new(earlier), Box::new(condition)),
        None => condition,
    }
}
