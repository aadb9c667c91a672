//! What the numbers of variables and rules in a pattern stand for.

use std::cell::RefCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::grammar::{Expr, Grammar, RuleId, Symbol};
use crate::solutions::Var;

pub(in crate::sparql) struct Symbols {
    /// The name of each variable as `explain` shows it, by its number.
    pub names: Vec<String>,
    /// The request's rules, and one more for each closure.
    pub grammar: Arc<Grammar>,
    /// How many rules the request itself has. The rules of closures come after them.
    written_rules: usize,
    /// Equal closures share a rule, and so a solver.
    closures: FxHashMap<Expr, RuleId>,
    /// A cache of the results of [`Self::is_forward`].
    are_forward: RefCell<FxHashMap<RuleId, bool>>,
}

impl Symbols {
    pub fn new(grammar: Arc<Grammar>) -> Self {
        Self {
            names: Vec::new(),
            written_rules: grammar.rules.len(),
            grammar,
            closures: FxHashMap::default(),
            are_forward: RefCell::default(),
        }
    }

    pub fn variable(&mut self, name: String) -> Var {
        self.names.push(name);
        Var(self.names.len() as u32 - 1)
    }

    pub fn hidden_variable(&mut self) -> Var {
        self.variable(format!("?_{}", self.names.len()))
    }

    /// The rule with this body, which is added to the grammar on first use.
    pub fn closure(&mut self, body: Expr) -> RuleId {
        *self.closures.entry(body).or_insert_with_key(|body| {
            let mut name = String::new();
            write_path(body, &self.grammar, &mut name);
            Arc::make_mut(&mut self.grammar).add(name, body.clone())
        })
    }

    /// The body of a rule that [`Self::closure`] has made.
    pub fn closure_body(&self, rule: RuleId) -> Option<&Expr> {
        (rule.0 >= self.written_rules).then(|| &self.grammar.rules[rule.0].body)
    }

    /// True only if the rule is certain to follow each edge from its subject to its object.
    pub fn is_forward(&self, rule: RuleId) -> bool {
        *self
            .are_forward
            .borrow_mut()
            .entry(rule)
            .or_insert_with(|| {
                let mut is_forward = true;
                (self.grammar)
                    .for_each_reached([rule], |_, body| is_forward &= !body.has_inverse());
                is_forward
            })
    }
}

/// Writes a closure as SPARQL would.
fn write_path(path: &Expr, grammar: &Grammar, text: &mut String) {
    let (opening, separator, closing) = match path {
        Expr::Leaf(Symbol::Edge(iri)) => return text.extend(["<", iri, ">"]),
        Expr::Leaf(Symbol::Call(rule)) => return text.push_str(&grammar.rules[rule.0].name),
        Expr::Inverse(_) => ("(^", "", ")"),
        Expr::Except(_) => ("!(", " | ", ")"),
        Expr::Sequence(_) => ("(", " / ", ")"),
        Expr::Repeat { max: Some(_), .. } => ("", "", "?"),
        Expr::Repeat { min: 0, .. } => ("", "", "*"),
        Expr::Repeat { .. } => ("", "", "+"),
        _ => ("(", " | ", ")"),
    };
    text.push_str(opening);
    for (at, part) in path.parts().iter().enumerate() {
        text.push_str(if at > 0 { separator } else { "" });
        write_path(part, grammar, text);
    }
    text.push_str(closing);
}
