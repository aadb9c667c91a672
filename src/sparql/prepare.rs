//! From a parsed pattern to its normal form and its execution.

use std::rc::Rc;
use std::sync::Arc;

use oxigraph::model::{Literal, NamedNode};
use oxiri::Iri;

use super::algebra::{Demand, Pattern};
use super::context::Context;
use super::execute::Execution;
use super::graphs::Graphs;
use super::lower::Lowering;
use super::normal::{Rewriter, normalise};
use super::{Options, misspelt};
use crate::answer::Report;
use crate::budget::Budget;
use crate::error::Result;
use crate::grammar::{LoneNodes, Rules};
use crate::paths::Solvers;
use crate::solutions::{BATCH_ROWS, Terms};

/// The most ids in a batch. Its memory is counted only after it is made, so a request with
/// thousands of variables gets fewer rows in each.
const BATCH_IDS: usize = 4 << 20;

/// A query, or one operation of an update, before its terms have ids.
pub(super) struct Setting<'a> {
    pub rules: &'a Rules,
    pub graphs: Graphs,
    pub base_iri: Option<Iri<String>>,
    pub options: &'a Options,
    pub budget: &'a Budget,
    pub report: &'a Report,
}

/// A pattern in normal form, and all that is needed to run it.
pub(super) struct Prepared {
    pub context: Rc<Context>,
    pub pattern: Arc<Pattern>,
    pub demand: Demand,
}

impl Prepared {
    pub fn start(&self) -> Result<Execution> {
        Execution::start(&self.context, &self.pattern, &self.demand)
    }
}

impl Setting<'_> {
    /// `lower` gives ids to all the constants and variables that the request will use. It returns the
    /// pattern, what is read of it, and whatever else the caller needs.
    pub fn prepare<T>(
        self,
        lower: impl FnOnce(&mut Lowering<'_>) -> Result<(Arc<Pattern>, Demand, T)>,
    ) -> Result<(Prepared, T)> {
        let terms = Terms::new(self.graphs.dictionary.clone(), self.budget);
        let booleans = [
            terms.intern(&Literal::from(false))?,
            terms.intern(&Literal::from(true))?,
        ];
        let mut lowering =
            Lowering::new(self.rules, &self.graphs, &terms, self.report, self.budget);
        let (pattern, demand, other) = lower(&mut lowering)?;
        let Lowering {
            mut symbols,
            patterns,
            named_rules,
            named_predicates,
            ..
        } = lowering;
        let predicates = (named_predicates.iter().map(NamedNode::as_str))
            .chain(self.rules.predicates_of(named_rules));
        misspelt::check_predicates(
            predicates,
            self.rules,
            &self.graphs,
            &self.options.environment,
            self.report,
        );
        let rewriter = Rewriter::new(&mut symbols, &terms, &demand, self.budget);
        let pattern = normalise(pattern, rewriter, self.options.skipped_pass)?;
        let (grammar, names) = (symbols.grammar, symbols.names);
        terms.keep_all();
        let most_rows = (BATCH_IDS / names.len().max(1)).clamp(1, BATCH_ROWS);
        let solvers = Solvers::new(
            &grammar,
            &self.graphs.dictionary,
            self.options.tuning,
            self.budget,
            self.report,
        );
        let context = Context {
            terms,
            graphs: self.graphs,
            budget: self.budget.clone(),
            report: self.report.clone(),
            rules: self.rules.clone(),
            lone_nodes: LoneNodes::new(grammar.clone(), self.budget).into(),
            grammar,
            base_iri: self.base_iri,
            booleans,
            names,
            patterns: patterns.into(),
            explain: self.options.explain,
            batch_rows: self.options.batch_rows.unwrap_or(most_rows),
            solvers: solvers.into(),
        };
        let context = Rc::new(context);
        Ok((
            Prepared {
                context,
                pattern,
                demand,
            },
            other,
        ))
    }
}
