//! The words for an operation in `explain`.

use super::{Candidates, Combination, Operation, Reading, Table};
use crate::solutions::Var;
use crate::sparql::algebra::{Node, Operand, Path, Pattern, Triple};
use crate::sparql::context::Context;

impl Operation {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Expand { candidates, .. } => match candidates {
                Candidates::Graphs(_) => "graphs",
                Candidates::Same(_) => "same",
                Candidates::Labels(..) => "predicates",
                Candidates::Tails(..) | Candidates::Starts(..) => "nodes",
                Candidates::Heads(..) => "edges",
            },
            Self::Path(_, Reading::Test) => "path test",
            Self::Path(_, Reading::Count(_)) => "path count",
            Self::Path(_, Reading::Pairs(_)) => "path pairs",
            Self::Path(_, Reading::Image(_)) => "path image",
            Self::Filter(_) => "filter",
            Self::Bind(..) => "bind",
            Self::Key(..) => "key",
            Self::HashJoin(Table::Values(_), _) => "values",
            Self::HashJoin(..) => "hash join",
            Self::Dependent(side) => match side.combination {
                Combination::Inner => "dependent join",
                Combination::Optional => "optional",
                Combination::Semi => "semi-join",
                Combination::Anti => "anti-join",
                Combination::Mark(_) => "exists",
            },
            Self::Union(_) => "union",
            Self::Group { .. } => "group",
            Self::Sort(_, None) => "sort",
            Self::Sort(..) => "top",
            Self::Distinct(_) => "distinct",
            Self::Merge(_) => "merge",
            Self::Slice { .. } => "slice",
            Self::Unfold => "unfold",
        }
    }

    /// The pattern or the variables that the operation works on.
    pub fn detail(&self, context: &Context) -> String {
        match self {
            Self::Expand {
                leaf,
                candidates,
                target,
                ..
            } => match candidates {
                Candidates::Heads(..) => show_leaf(context, leaf),
                _ if leaf.ends().is_none() => show_leaf(context, leaf),
                _ => format!("{} of {}", context.show(*target), show_leaf(context, leaf)),
            },
            Self::Path(traversal, _) => show_path(context, &traversal.path),
            Self::Filter(expression) | Self::Key(_, expression) => {
                show_all(context, expression.inputs.iter())
            }
            Self::Bind(variable, _) => show_all(context, [*variable]),
            Self::HashJoin(Table::Values(rows), _) => {
                show_all(context, rows.columns().map(|(it, _)| it))
            }
            Self::HashJoin(_, keys)
            | Self::Group { keys, .. }
            | Self::Distinct(keys)
            | Self::Merge(keys) => show_all(context, keys.iter()),
            Self::Dependent(side) => show_all(context, side.keys.iter()),
            Self::Sort(keys, _) => show_all(context, keys.iter().map(|key| key.variable)),
            Self::Slice {
                offset: 0,
                limit: Some(limit),
                ..
            } => format!("LIMIT {limit}"),
            Self::Slice {
                offset,
                limit: Some(limit),
                ..
            } => format!("OFFSET {offset} LIMIT {limit}"),
            Self::Slice { offset, .. } => format!("OFFSET {offset}"),
            Self::Union(_) | Self::Unfold => String::new(),
        }
    }
}

fn show_leaf(context: &Context, leaf: &Pattern) -> String {
    match leaf.node {
        Node::Triple(Triple {
            predicate, ends, ..
        }) => between(context, ends, &context.show(predicate)),
        Node::Path(path) => show_path(context, &path),
        Node::Same(left, right) => between(context, [left, right].map(Operand::Variable), "="),
        _ => show_all(context, leaf.scope.possible.iter()),
    }
}

fn show_path(context: &Context, path: &Path) -> String {
    let confined = path.on_cycle_of.map_or("", |_| ", on cycles");
    between(context, path.ends, &context.grammar.rules[path.rule.0].name) + confined
}

fn between(context: &Context, [source, target]: [Operand; 2], middle: &str) -> String {
    format!("{} {middle} {}", context.show(source), context.show(target))
}

/// The names of `variables`. Those that plans add have no names, and are left out.
fn show_all(context: &Context, variables: impl IntoIterator<Item = Var>) -> String {
    let names = variables
        .into_iter()
        .map(|it| context.show(Operand::Variable(it)));
    Vec::from_iter(names.filter(|name| !name.is_empty())).join(" ")
}
