//! Expressions. From the loosest operator to the tightest: `||`, `&&`, the comparisons and `IN`,
//! `+` and `-`, `*` and `/`, and the unary ones.

use std::ops::RangeInclusive;

use foldhash::HashMap;
use oxigraph::model::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, Function};

use super::Parser;
use super::cursor::NODE_BYTES;
use crate::error::Result;
use crate::grammar::{self, Token};

/// What the SELECT, HAVING and ORDER BY clauses of one query have used so far.
#[derive(Default)]
pub(super) struct Aggregation<'a> {
    /// Each distinct aggregate, with its place in the text's order and the variable of its result.
    pub aggregates: HashMap<AggregateExpression, (usize, Variable)>,
    /// The variables outside aggregates.
    pub mentions: Vec<Mention<'a>>,
}

pub(super) struct Mention<'a> {
    pub name: &'a str,
    pub offset: usize,
    /// Whether it stands in BOUND or COALESCE, where being unbound is no error.
    pub may_be_unbound: bool,
}

type Binary = fn(Box<Expression>, Box<Expression>) -> Expression;

/// The comparison operators. Each comes before any that is a prefix of it, as `<=` before `<`.
const COMPARISONS: [(&str, Binary); 6] = [
    ("=", Expression::Equal),
    ("!=", |left, right| not(Expression::Equal(left, right))),
    ("<=", Expression::LessOrEqual),
    (">=", Expression::GreaterOrEqual),
    ("<", Expression::Less),
    (">", Expression::Greater),
];

/// What the name of a built-in call stands for.
enum Call {
    /// A function, and the numbers of arguments that it takes.
    Function(Function, RangeInclusive<usize>),
    Aggregate(AggregateFunction),
    Bound,
    Coalesce,
    If,
    SameTerm,
    Exists,
    NotExists,
}

const ANY_NUMBER: RangeInclusive<usize> = 0..=usize::MAX;

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Result<Expression> {
        self.operators(&[("||", Expression::Or)], |this| {
            this.operators(&[("&&", Expression::And)], Self::comparison)
        })
    }

    pub(super) fn at_constraint(&self) -> bool {
        self.at('(') || self.at_iri() || self.at_call().is_some()
    }

    /// An expression in brackets, or a call.
    pub(super) fn constraint(&mut self) -> Result<Expression> {
        if self.at_iri() {
            let function = Function::Custom(self.iri()?);
            return self.extension_call(function);
        }
        match self.at_constraint() {
            true => self.primary(),
            false => Err(self.unexpected("`(` or a function")),
        }
    }

    pub(super) fn bracketed(&mut self) -> Result<Expression> {
        self.between(['(', ')'], "an operator", Self::expression)
    }

    /// Reads a variable that an expression uses.
    pub(super) fn mention(&mut self, may_be_unbound: bool) -> Result<Variable> {
        let (offset, (variable, name)) = (self.offset(), self.variable()?);
        if let Some(aggregation) = &mut self.aggregation {
            aggregation.mentions.push(Mention {
                name,
                offset,
                may_be_unbound,
            });
        }
        Ok(variable)
    }

    fn operator(&mut self, operators: &[(&str, Binary)]) -> Option<Binary> {
        let mut operators = operators.iter();
        let found = operators.find(|(text, _)| self.lexer_mut().eat_text(text));
        found.map(|&(_, combine)| combine)
    }

    fn operators(
        &mut self,
        operators: &[(&str, Binary)],
        operand: fn(&mut Self) -> Result<Expression>,
    ) -> Result<Expression> {
        self.chain(|this| this.operator(operators), operand)
    }

    fn comparison(&mut self) -> Result<Expression> {
        let left = self.sum()?;
        if let Some(combine) = self.operator(&COMPARISONS) {
            return Ok(combine(Box::new(left), Box::new(self.sum()?)));
        }
        let is_negated = self.eat_keyword("NOT");
        if !is_negated && !self.at_keyword("IN") {
            return Ok(left);
        }
        self.expect_keyword("IN")?;
        let test = Expression::In(Box::new(left), self.arguments(ANY_NUMBER)?);
        Ok(if is_negated { not(test) } else { test })
    }

    fn sum(&mut self) -> Result<Expression> {
        use Expression::{Add, Divide, Multiply, Subtract};
        self.operators(&[("+", Add), ("-", Subtract)], |this| {
            this.operators(&[("*", Multiply), ("/", Divide)], Self::unary)
        })
    }

    fn unary(&mut self) -> Result<Expression> {
        let operator = match self.lexer().rest().bytes().next() {
            Some(b'!') => Expression::Not,
            Some(b'+') => Expression::UnaryPlus,
            Some(b'-') => Expression::UnaryMinus,
            _ => return self.primary(),
        };
        self.lexer_mut().skip(1);
        Ok(operator(Box::new(self.primary()?)))
    }

    fn primary(&mut self) -> Result<Expression> {
        if self.at('(') {
            self.bracketed()
        } else if self.at_variable() {
            self.mention(false).map(Into::into)
        } else if self.at_iri() {
            let iri = self.iri()?;
            match self.at('(') {
                true => self.extension_call(Function::Custom(iri)),
                false => Ok(iri.into()),
            }
        } else if let Some(call) = self.at_call() {
            self.call(call)
        } else {
            let literal = self.literal()?.map(Into::into);
            literal.ok_or_else(|| self.unexpected("an operand"))
        }
    }

    fn extension_call(&mut self, function: Function) -> Result<Expression> {
        let mut ahead = self.lexer().clone();
        if ahead.eat(Token::Mark('(')) && ahead.at_keyword("DISTINCT") {
            let cause = format!("DISTINCT is for aggregates, and there is no aggregate {function}");
            return Err(self.error_at(ahead.start, cause));
        }
        let arguments = self.arguments(ANY_NUMBER)?;
        Ok(Expression::FunctionCall(function, arguments))
    }

    fn at_call(&self) -> Option<Call> {
        let Token::Word(name) = self.token() else {
            return None;
        };
        built_in(&name.to_ascii_uppercase())
    }

    fn call(&mut self, call: Call) -> Result<Expression> {
        let start = self.offset();
        match call {
            Call::NotExists => self.expect_keyword("NOT")?,
            Call::Exists => {}
            _ => self.lexer_mut().advance(),
        }
        self.spend(NODE_BYTES)?;
        Ok(match call {
            Call::Function(function, count) => {
                Expression::FunctionCall(function, self.arguments(count)?)
            }
            Call::Aggregate(function) => self.aggregate(function, start)?.into(),
            Call::Bound => {
                Expression::Bound(self.between(['(', ')'], "", |this| this.mention(true))?)
            }
            Call::Coalesce => {
                let earlier = self.aggregation.as_ref().map_or(0, |it| it.mentions.len());
                let parts = self.arguments(ANY_NUMBER)?;
                let mentions = self.aggregation.iter_mut();
                (mentions.flat_map(|it| &mut it.mentions[earlier..]))
                    .for_each(|mention| mention.may_be_unbound = true);
                Expression::Coalesce(parts)
            }
            Call::If => {
                let [condition, then, otherwise] = self.exact_arguments()?;
                Expression::If(condition, then, otherwise)
            }
            Call::SameTerm => {
                let [left, right] = self.exact_arguments()?;
                Expression::SameTerm(left, right)
            }
            Call::Exists => self.exists()?,
            Call::NotExists => not(self.exists()?),
        })
    }

    fn exists(&mut self) -> Result<Expression> {
        self.expect_keyword("EXISTS")?;
        // A filter does not end the basic graph pattern that it stands in.
        let (around, group) = (self.bgp, self.group()?);
        self.bgp = around;
        Ok(Expression::Exists(Box::new(group.pattern)))
    }

    fn arguments(&mut self, count: RangeInclusive<usize>) -> Result<Vec<Expression>> {
        self.between(['(', ')'], "an operator", |this| {
            let mut arguments = Vec::new();
            let mut has_more = *count.start() > 0 || !this.at(')');
            while has_more && arguments.len() < *count.end() {
                arguments.push(this.expression()?);
                has_more = arguments.len() < *count.end() && this.eat(',');
            }
            let (least, most) = count.into_inner();
            let wanted = match arguments.len() {
                given if given < least => format!("`,`, as the function takes at least {least}"),
                given if given == most && (most == 0 || this.at(',')) && !this.at(')') => {
                    format!("`)`, as the function takes at most {most}")
                }
                _ => return Ok(arguments),
            };
            Err(this.unexpected(&format!("{wanted} of its arguments")))
        })
    }

    fn exact_arguments<const N: usize>(&mut self) -> Result<[Box<Expression>; N]> {
        let mut arguments = self.arguments(N..=N)?;
        Ok(std::array::from_fn(|_| Box::new(arguments.remove(0))))
    }

    /// Reads the brackets of an aggregate, and gives the variable of its result.
    fn aggregate(&mut self, mut name: AggregateFunction, start: usize) -> Result<Variable> {
        let Some(mut aggregation) = self.aggregation.take() else {
            let cause = "an aggregate may stand only in SELECT, HAVING and ORDER BY, and not within another";
            return Err(self.error_at(start, cause));
        };
        let aggregate = self.between(['(', ')'], "an operator", |this| {
            let distinct = this.eat_keyword("DISTINCT");
            if name == AggregateFunction::Count && this.eat('*') {
                return Ok(AggregateExpression::CountSolutions { distinct });
            }
            let expr = this.expression()?;
            if let AggregateFunction::GroupConcat { separator } = &mut name
                && this.eat(';')
            {
                this.expect_keyword("SEPARATOR")?;
                this.expect('=')?;
                *separator = Some(grammar::string(this.lexer_mut())?);
            }
            Ok(AggregateExpression::FunctionCall {
                name,
                expr,
                distinct,
            })
        })?;
        let place = aggregation.aggregates.len();
        let entry = aggregation.aggregates.entry(aggregate);
        let (_, result) = entry
            .or_insert_with(|| (place, self.hidden_variable()))
            .clone();
        self.aggregation = Some(aggregation);
        Ok(result)
    }
}

fn not(expression: Expression) -> Expression {
    Expression::Not(Box::new(expression))
}

fn built_in(name: &str) -> Option<Call> {
    use Function::*;
    let (function, count) = match name {
        "COUNT" => return Some(Call::Aggregate(AggregateFunction::Count)),
        "SUM" => return Some(Call::Aggregate(AggregateFunction::Sum)),
        "AVG" => return Some(Call::Aggregate(AggregateFunction::Avg)),
        "MIN" => return Some(Call::Aggregate(AggregateFunction::Min)),
        "MAX" => return Some(Call::Aggregate(AggregateFunction::Max)),
        "SAMPLE" => return Some(Call::Aggregate(AggregateFunction::Sample)),
        "GROUP_CONCAT" => {
            let function = AggregateFunction::GroupConcat { separator: None };
            return Some(Call::Aggregate(function));
        }
        "BOUND" => return Some(Call::Bound),
        "COALESCE" => return Some(Call::Coalesce),
        "IF" => return Some(Call::If),
        "SAMETERM" => return Some(Call::SameTerm),
        "EXISTS" => return Some(Call::Exists),
        "NOT" | "NOTEXISTS" => return Some(Call::NotExists),
        "ABS" => (Abs, 1..=1),
        "ADJUST" => (Adjust, 2..=2),
        "BNODE" => (BNode, 0..=1),
        "CEIL" => (Ceil, 1..=1),
        "CONCAT" => (Concat, ANY_NUMBER),
        "CONTAINS" => (Contains, 2..=2),
        "DATATYPE" => (Datatype, 1..=1),
        "DAY" => (Day, 1..=1),
        "ENCODE_FOR_URI" => (EncodeForUri, 1..=1),
        "FLOOR" => (Floor, 1..=1),
        "HOURS" => (Hours, 1..=1),
        "IRI" | "URI" => (Iri, 1..=1),
        "ISBLANK" => (IsBlank, 1..=1),
        "ISIRI" | "ISURI" => (IsIri, 1..=1),
        "ISLITERAL" => (IsLiteral, 1..=1),
        "ISNUMERIC" => (IsNumeric, 1..=1),
        "LANG" => (Lang, 1..=1),
        "LANGMATCHES" => (LangMatches, 2..=2),
        "LCASE" => (LCase, 1..=1),
        "MD5" => (Md5, 1..=1),
        "MINUTES" => (Minutes, 1..=1),
        "MONTH" => (Month, 1..=1),
        "NOW" => (Now, 0..=0),
        "RAND" => (Rand, 0..=0),
        "REGEX" => (Regex, 2..=3),
        "REPLACE" => (Replace, 3..=4),
        "ROUND" => (Round, 1..=1),
        "SECONDS" => (Seconds, 1..=1),
        "SHA1" => (Sha1, 1..=1),
        "SHA256" => (Sha256, 1..=1),
        "SHA384" => (Sha384, 1..=1),
        "SHA512" => (Sha512, 1..=1),
        "STR" => (Str, 1..=1),
        "STRAFTER" => (StrAfter, 2..=2),
        "STRBEFORE" => (StrBefore, 2..=2),
        "STRDT" => (StrDt, 2..=2),
        "STRENDS" => (StrEnds, 2..=2),
        "STRLANG" => (StrLang, 2..=2),
        "STRLEN" => (StrLen, 1..=1),
        "STRSTARTS" => (StrStarts, 2..=2),
        "STRUUID" => (StrUuid, 0..=0),
        "SUBSTR" => (SubStr, 2..=3),
        "TIMEZONE" => (Timezone, 1..=1),
        "TZ" => (Tz, 1..=1),
        "UCASE" => (UCase, 1..=1),
        "UUID" => (Uuid, 0..=0),
        "YEAR" => (Year, 1..=1),
        _ => return None,
    };
    Some(Call::Function(function, count))
}
