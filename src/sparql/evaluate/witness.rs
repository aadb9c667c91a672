//! `kp:length`, `kp:maxLength` and `kp:path`.

use super::Value;
use crate::budget::Meter;
use crate::engine::witness::{Path, UNBOUNDED};
use crate::error::{Error, Result};
use crate::grammar::{RuleId, Rules};
use crate::graph::{Dictionary, DictionaryWriter};
use crate::matrix::NodeId;
use crate::paths::{NO_PATHS_UNDER_CONJUNCTION, path_literal};
use crate::solutions::UNBOUND;
use crate::sparql::algebra::Function;
use crate::sparql::context::Context;
use crate::xpath::Number;

/// The rule of this name, for a function that asks for its paths.
pub(in crate::sparql) fn rule_with_paths(rules: &Rules, iri: &str) -> Option<Result<RuleId>> {
    let rule = rules.named(iri)?;
    if !rules.is_conjunctive(rule) {
        return Some(Ok(rule));
    }
    let name = &rules.grammar.rules[rule.0].name;
    Some(Err(Error::invalid(format!(
        "the rule {name} uses `&`: {NO_PATHS_UNDER_CONJUNCTION}"
    ))))
}

/// The value of `kp:length`, `kp:maxLength` or `kp:path` for a rule, two ends and perhaps a named
/// graph.
pub(super) fn find(
    function: &Function,
    arguments: &[Value<'_>],
    context: &Context,
    dictionary: &DictionaryWriter,
    meter: &mut Meter,
) -> Result<Value<'static>> {
    let [Value::Iri(name), source, target, graph_name @ ..] = arguments else {
        return Ok(Value::Error);
    };
    let id = |value: &Value<'_>| dictionary.id(value.clone().into_term()?.as_ref());
    let (rule, graph_name) = (
        rule_with_paths(&context.rules, name).transpose()?,
        graph_name.first().map_or(Some(UNBOUND), id),
    );
    let Some((rule, name)) = rule.zip(graph_name) else {
        return Ok(Value::Error);
    };
    let Some((solver, graph)) = context.solver(rule, name)?.zip(context.graphs.get(name)) else {
        return Ok(Value::Error);
    };
    let node = |value| id(value).map(NodeId).filter(|&node| graph.has_node(node));
    let literal = match node(source).zip(node(target)) {
        Some(pair) if *function == Function::Length => return Ok(number(solver.length(pair)?)),
        Some(pair) if *function == Function::MaxLength => {
            let length = solver.max_length(pair)?;
            if length == Some(UNBOUNDED) {
                let warning =
                    "kp:maxLength has no value for the pairs whose paths can go round a cycle";
                context.report.warn(warning.into());
            }
            return Ok(number(length.filter(|&it| it != UNBOUNDED)));
        }
        Some(pair) => match solver.route(pair, u64::MAX)? {
            Some(route) => path_literal(&solver.shortest_path(route)?, dictionary),
            None => return Ok(Value::Error),
        },
        // From a term outside the graph to itself there is at most the empty path.
        None => match source.clone().into_term() {
            Some(term)
                if source.is_same_term(target)
                    && context
                        .lone_nodes
                        .borrow_mut()
                        .matches(rule, term.clone())? =>
            {
                if *function != Function::Path {
                    return Ok(number(Some(0)));
                }
                let mut alone = DictionaryWriter::new(Dictionary::default());
                path_literal(&Path::empty(NodeId(alone.intern(term.as_ref()))), &alone)
            }
            _ => return Ok(Value::Error),
        },
    };
    meter.work(literal.value().len())?;
    let datatype = literal.datatype().as_str().to_owned();
    Ok(Value::Typed(literal.destruct().0.into(), datatype.into()))
}

fn number(length: Option<u64>) -> Value<'static> {
    length.map_or(Value::Error, |it| Value::Number(Number::integer(it)))
}
