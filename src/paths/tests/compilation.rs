//! Compilation ends, and in few steps, whatever the grammar.

use std::time::Duration;

use proptest::prelude::*;

use super::pairs::assert_engine_gives;
use super::{Case, case, oracle};
use crate::budget::{Budget, Limits};
use crate::grammar::RuleId;
use crate::matrix::Direction;
use crate::rsm;
use crate::testing::seeded;

/// The steps that a grammar takes to compile forward, and backward.
fn compilation_steps(case: &Case) -> [usize; 2] {
    let view = case.view();
    Direction::BOTH.map(|direction| {
        // The timeout only turns a pass that never ends into a failure.
        let budget = Budget::new(Limits {
            timeout: Some(Duration::from_secs(60)),
            ..Limits::default()
        });
        rsm::compile(&case.grammar, RuleId(0), direction, &view, &budget).unwrap();
        budget.steps()
    })
}

#[test]
fn a_long_chain_of_rules_compiles_in_linear_steps() {
    let steps = |rules: usize| {
        let rule = |at: usize| format!("A{at} -> A{at} A{0} | A{0} | a\n", at + 1);
        let text = String::from_iter((0..rules).map(rule)) + &format!("A{rules} -> a a");
        compilation_steps(&Case::written(vec![(0, 0, 1)], &text))
    };
    for (long, short) in std::iter::zip(steps(2000), steps(500)) {
        assert!(long < 6 * short);
    }
}

/// Backward, each round of simplification finds a repeated call of `A` to drop, and makes another.
#[test]
fn a_repeated_call_that_keeps_coming_back_compiles() {
    let text = "S -> A S A? | ^c | eps\nA -> (b & a & A)* | b+";
    let case = Case::written(vec![(2, 2, 8), (0, 2, 3)], text);
    assert!(compilation_steps(&case).iter().sum::<usize>() < 10_000);
    let view = case.view();
    let expected = Vec::from_iter(oracle::lengths(&case.grammar, &view).into_keys());
    assert_engine_gives(&case, &view, &expected, 48);
}

proptest! {
    #![proptest_config(seeded(2000))]

    /// A graph of so few edges lacks some labels, which leaves many rules with only their calls.
    #[test]
    fn a_small_grammar_compiles_in_few_steps(case in case(3, 0..5, true)) {
        let steps: usize = compilation_steps(&case).iter().sum();
        prop_assert!(steps < 2_000_000, "{steps} steps");
    }
}
