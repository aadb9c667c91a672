//! From a parsed pattern to its running pipeline.

use std::rc::Rc;

use oxigraph::model::Literal;
use oxiri::Iri;

use super::Options;
use super::context::Context;
use super::graphs::Graphs;
use super::lower::Lowering;
use crate::answer::Report;
use crate::budget::Budget;
use crate::error::Result;
use crate::grammar::{LoneNodes, Rules};
use crate::solutions::{BATCH_ROWS, Terms};

/// A batch is not counted before it is made, so one of thousands of variables gets fewer rows.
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

impl Setting<'_> {
    /// `lower` gives ids to all the constants and variables that the request will use.
    pub fn lower<T>(
        self,
        lower: impl FnOnce(&mut Lowering<'_>) -> Result<T>,
    ) -> Result<(Rc<Context>, T)> {
        let terms = Terms::new(self.graphs.dictionary.clone(), self.budget);
        let booleans = [
            terms.intern(&Literal::from(false))?,
            terms.intern(&Literal::from(true))?,
        ];
        let mut lowering =
            Lowering::new(self.rules, &self.graphs, &terms, self.report, self.budget);
        let lowered = lower(&mut lowering)?;
        let Lowering {
            grammar,
            names,
            patterns,
            ..
        } = lowering;
        terms.keep_all();
        let most_rows = (BATCH_IDS / names.len().max(1)).clamp(1, BATCH_ROWS);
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
            tuning: self.options.tuning,
            solvers: Default::default(),
        };
        Ok((Rc::new(context), lowered))
    }
}
