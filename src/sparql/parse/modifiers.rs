//! The SELECT clause and all that follows WHERE, applied in the order of sections 18.2.4 and 18.2.5.

use std::mem::{replace, take};

use foldhash::HashSet;
use oxigraph::model::Variable;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression,
};

use super::Parser;
use super::expressions::{Aggregation, Mention};
use super::patterns::{conjunction, join};
use crate::error::Result;
use crate::grammar::Token;

/// A SELECT clause. With no items it takes all variables, as the other forms of a query do.
#[derive(Default)]
pub(super) struct Selection<'a> {
    items: Vec<Item<'a>>,
    /// Where its `*` stands, if it has one.
    star: Option<usize>,
    duplicates: Option<fn(Box<GraphPattern>) -> GraphPattern>,
    aggregation: Aggregation<'a>,
}

struct Item<'a> {
    name: &'a str,
    offset: usize,
    /// The expression before `AS`, with the variables that it uses outside aggregates.
    expression: Option<(Expression, Vec<Mention<'a>>)>,
}

/// The keys of GROUP BY, and the names of those that are not hidden.
type Keys<'a> = (Vec<Variable>, HashSet<&'a str>);

impl Selection<'_> {
    pub fn is_all(&self) -> bool {
        self.items.is_empty()
    }
}

impl<'a> Parser<'a> {
    /// What follows the keyword `SELECT`.
    pub(super) fn selection(&mut self) -> Result<Selection<'a>> {
        let mut selection = Selection::default();
        if self.eat_keyword("DISTINCT") {
            selection.duplicates = Some(|inner| GraphPattern::Distinct { inner });
        } else if self.eat_keyword("REDUCED") {
            selection.duplicates = Some(|inner| GraphPattern::Reduced { inner });
        }
        selection.star = Some(self.offset()).filter(|_| self.eat('*'));
        while selection.star.is_none() && (self.at_variable() || self.at('(')) {
            if self.at_variable() {
                self.select_variable(&mut selection)?;
                continue;
            }
            self.link(1)?;
            let item = self.between(['(', ')'], "", |this| {
                let expression = this.aggregating(&mut selection.aggregation, Self::expression)?;
                this.expect_keyword("AS")?;
                Ok(Item {
                    offset: this.offset(),
                    name: this.variable()?.1,
                    expression: Some((expression, take(&mut selection.aggregation.mentions))),
                })
            })?;
            selection.items.push(item);
        }
        if selection.is_all() && selection.star.is_none() {
            return Err(self.unexpected("a variable, `(expression AS ?name)` or `*`"));
        }
        Ok(selection)
    }

    pub(super) fn select_variable(&mut self, selection: &mut Selection<'a>) -> Result<()> {
        selection.items.push(Item {
            offset: self.offset(),
            name: self.variable()?.1,
            expression: None,
        });
        Ok(())
    }

    /// Reads the clauses after `pattern`, whose variables are the current scope. Afterwards the
    /// scope has the selected ones.
    pub(super) fn modifiers(
        &mut self,
        mut selection: Selection<'a>,
        mut pattern: GraphPattern,
    ) -> Result<GraphPattern> {
        let keys = self.group_by(&mut pattern)?;
        let (having, order) = self.aggregating(&mut selection.aggregation, |this| {
            Ok((this.having()?, this.order_by()?))
        })?;
        let slice = self.slice()?;
        let is_grouped = keys.is_some() || !selection.aggregation.aggregates.is_empty();
        if is_grouped {
            pattern = self.grouped(pattern, keys.unwrap_or_default(), &mut selection)?;
        }
        if let Some(expr) = having {
            let inner = Box::new(pattern);
            pattern = GraphPattern::Filter { expr, inner };
        }
        if self.eat_keyword("VALUES") {
            pattern = join(pattern, self.values()?);
        }
        let variables = self.project(selection.items, &mut pattern, is_grouped)?;
        if let Some(expression) = order {
            let inner = Box::new(pattern);
            pattern = GraphPattern::OrderBy { inner, expression };
        }
        let inner = Box::new(pattern);
        pattern = GraphPattern::Project { inner, variables };
        if let Some(without_duplicates) = selection.duplicates {
            pattern = without_duplicates(Box::new(pattern));
        }
        Ok(match slice {
            (None, None) => pattern,
            (start, length) => GraphPattern::Slice {
                inner: Box::new(pattern),
                start: start.unwrap_or(0),
                length,
            },
        })
    }

    /// Runs `read` with aggregates allowed.
    fn aggregating<T>(
        &mut self,
        aggregation: &mut Aggregation<'a>,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.aggregation = Some(take(aggregation));
        let outcome = read(self)?;
        *aggregation = self.aggregation.take().unwrap_or_default();
        Ok(outcome)
    }

    /// The keys of GROUP BY. `pattern` is extended by those that are expressions.
    fn group_by(&mut self, pattern: &mut GraphPattern) -> Result<Option<Keys<'a>>> {
        if !self.eat_keyword("GROUP") {
            return Ok(None);
        }
        self.expect_keyword("BY")?;
        let (mut keys, mut names) = (Vec::new(), HashSet::default());
        while keys.is_empty() || self.at_variable() || self.at_constraint() {
            let (expression, name) = match self.token() {
                Token::Variable(name) => (self.variable()?.0.into(), Some(name)),
                Token::Mark('(') => self.between(['(', ')'], "an operator, AS", Self::group_key)?,
                _ if self.at_constraint() => (self.constraint()?, None),
                _ => return Err(self.unexpected("a variable or an expression")),
            };
            names.extend(name);
            let variable = name.map_or_else(|| self.hidden_variable(), Variable::new_unchecked);
            if !matches!(&expression, Expression::Variable(same) if *same == variable) {
                self.link(1)?;
                extend(pattern, variable.clone(), expression);
            }
            keys.push(variable);
        }
        Ok(Some((keys, names)))
    }

    /// An expression, with the name that it has or gets.
    fn group_key(&mut self) -> Result<(Expression, Option<&'a str>)> {
        let mut ahead = self.lexer().clone();
        while ahead.eat(Token::Mark('(')) {}
        let expression = self.expression()?;
        let own = match (&expression, ahead.token) {
            (Expression::Variable(_), Token::Variable(name)) => Some(name),
            _ => None,
        };
        if !self.eat_keyword("AS") {
            return Ok((expression, own));
        }
        let (start, (variable, name)) = (self.offset(), self.variable()?);
        if own != Some(name) {
            if !self.scope.visible.insert(name) {
                let cause = format!("GROUP BY overrides the existing variable {variable}");
                return Err(self.error_at(start, cause));
            }
            self.scope.assigned.insert(name);
        }
        Ok((expression, Some(name)))
    }

    fn having(&mut self) -> Result<Option<Expression>> {
        let (mut all, mut has_more) = (None, self.eat_keyword("HAVING"));
        while has_more {
            self.link(1)?;
            all = Some(conjunction(all, self.constraint()?));
            has_more = self.at_constraint();
        }
        Ok(all)
    }

    fn order_by(&mut self) -> Result<Option<Vec<OrderExpression>>> {
        if !self.eat_keyword("ORDER") {
            return Ok(None);
        }
        self.expect_keyword("BY")?;
        let mut keys = Vec::new();
        loop {
            keys.push(if self.eat_keyword("DESC") {
                OrderExpression::Desc(self.bracketed()?)
            } else if self.eat_keyword("ASC") {
                OrderExpression::Asc(self.bracketed()?)
            } else if self.at_variable() {
                OrderExpression::Asc(self.mention(false)?.into())
            } else if self.at_constraint() {
                OrderExpression::Asc(self.constraint()?)
            } else if keys.is_empty() {
                return Err(self.unexpected("a variable, an expression, ASC or DESC"));
            } else {
                return Ok(Some(keys));
            });
        }
    }

    /// The offset and the limit, which may come in either order.
    fn slice(&mut self) -> Result<(Option<usize>, Option<usize>)> {
        let (limit, offset) = (self.count("LIMIT")?, self.count("OFFSET")?);
        match limit {
            Some(_) => Ok((offset, limit)),
            None => Ok((offset, self.count("LIMIT")?)),
        }
    }

    fn count(&mut self, keyword: &str) -> Result<Option<usize>> {
        if !self.eat_keyword(keyword) {
            return Ok(None);
        }
        match self.token() {
            Token::Number(digits) if digits.bytes().all(|digit| digit.is_ascii_digit()) => {
                self.lexer_mut().advance();
                // A count that overflows is clamped, since no answer has more rows than
                // `usize::MAX`.
                Ok(Some(digits.parse().unwrap_or(usize::MAX)))
            }
            _ => Err(self.unexpected("a non-negative integer")),
        }
    }

    /// Groups `pattern`, which leaves only the keys in scope.
    fn grouped(
        &mut self,
        pattern: GraphPattern,
        (keys, names): Keys<'a>,
        selection: &mut Selection<'a>,
    ) -> Result<GraphPattern> {
        if let Some(star) = selection.star {
            return Err(self.error_at(star, "SELECT * is not allowed with GROUP BY or aggregates"));
        }
        let Aggregation {
            aggregates,
            mentions,
        } = take(&mut selection.aggregation);
        let mut aggregates = Vec::from_iter(aggregates);
        aggregates.sort_unstable_by_key(|&(_, (place, _))| place);
        let with_result = |(aggregate, (_, result))| (result, aggregate);
        let mut aggregates = Vec::from_iter(aggregates.into_iter().map(with_result));

        self.scope.assigned.retain(|name| names.contains(name));
        let mut inner = replace(&mut self.scope.visible, names);
        let selected = HashSet::from_iter(selection.items.iter().map(|item| item.name));
        // In HAVING and ORDER BY, any other variable of the pattern stands for a sample of it.
        for Mention { name, .. } in mentions {
            if !selected.contains(name) && !self.scope.visible.contains(name) && inner.remove(name)
            {
                let variable = Variable::new_unchecked(name);
                let sample = AggregateExpression::FunctionCall {
                    name: AggregateFunction::Sample,
                    expr: variable.clone().into(),
                    distinct: false,
                };
                aggregates.push((variable, sample));
            }
        }
        Ok(GraphPattern::Group {
            inner: Box::new(pattern),
            variables: keys,
            aggregates,
        })
    }

    /// The selected variables. `pattern` is extended by those that are expressions.
    fn project(
        &mut self,
        items: Vec<Item<'a>>,
        pattern: &mut GraphPattern,
        is_grouped: bool,
    ) -> Result<Vec<Variable>> {
        if items.is_empty() {
            let mut names = Vec::from_iter(&self.scope.visible);
            names.sort_unstable();
            let variables =
                Vec::from_iter(names.into_iter().map(|&name| Variable::new_unchecked(name)));
            let bytes = variables
                .iter()
                .map(|it| size_of::<Variable>() + it.as_str().len());
            return self.spend(bytes.sum()).map(|()| variables);
        }
        let (mut selected, mut variables) = (HashSet::default(), Vec::new());
        for Item {
            name,
            offset,
            expression,
        } in items
        {
            let (variable, is_new) = (Variable::new_unchecked(name), selected.insert(name));
            match expression {
                None if is_grouped => self.require_grouped(name, offset)?,
                None => {}
                Some((expression, mentions)) => {
                    for mention in mentions
                        .iter()
                        .filter(|it| is_grouped && !it.may_be_unbound)
                    {
                        self.require_grouped(mention.name, mention.offset)?;
                    }
                    if !is_new || !self.scope.visible.insert(name) {
                        let cause =
                            format!("the SELECT overrides an existing variable, {variable}");
                        return Err(self.error_at(offset, cause));
                    }
                    self.scope.assigned.insert(name);
                    extend(pattern, variable.clone(), expression);
                }
            }
            variables.extend(is_new.then_some(variable));
        }
        self.scope.assigned.retain(|name| selected.contains(name));
        self.scope.visible = selected;
        Ok(variables)
    }

    fn require_grouped(&self, name: &str, offset: usize) -> Result<()> {
        if self.scope.visible.contains(name) {
            return Ok(());
        }
        let cause = format!(
            "the SELECT contains a variable that is unbound after grouping; add ?{name} to GROUP BY, or write SAMPLE(?{name})"
        );
        Err(self.error_at(offset, cause))
    }
}

fn extend(pattern: &mut GraphPattern, variable: Variable, expression: Expression) {
    *pattern = GraphPattern::Extend {
        inner: Box::new(take(pattern)),
        variable,
        expression,
    };
}
