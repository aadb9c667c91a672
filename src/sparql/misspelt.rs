//! Warnings about misspelt names, which match nothing and would leave an empty answer unexplained.

use std::collections::BTreeSet;

use super::graphs::Graphs;
use crate::answer::Report;
use crate::grammar::nearest::{distance, is_slip};
use crate::grammar::{Environment, Rules};
use crate::graph::vocabulary::{FUNCTIONS, KP, shortened};

/// At most `MOST_MISSING` unknown names are checked. A predicate is compared with at most
/// `MOST_KNOWN` predicates of the data, and as many rules.
const MOST_MISSING: usize = 16;
const MOST_KNOWN: usize = 1 << 12;

/// Warns of each of these names in `kp:` that is no rule, no function and no term of the data.
pub(super) fn check_own_names(
    names: &BTreeSet<String>,
    rules: &Rules,
    environment: &Environment,
    report: &Report,
) {
    let is_meaningless = |iri: &&String| {
        rules.named(iri).is_none()
            && !FUNCTIONS.contains(&iri.as_str())
            && !environment.has_iri(iri)
    };
    for iri in names.iter().filter(is_meaningless).take(MOST_MISSING) {
        let [name, nearest] =
            [iri, nearest_own_name(iri, rules)].map(|it| shortened(it, &environment.prefixes));
        report.warn(format!(
            "{name} is no rule, function or predicate, and matches nothing (nearest: {nearest})"
        ));
    }
}

/// The rule or the function whose name is nearest to this one.
pub(super) fn nearest_own_name<'a>(iri: &str, rules: &'a Rules) -> &'a str {
    let known = rules.iris().map(|it| &**it).chain(FUNCTIONS);
    known
        .min_by_key(|&it| (distance(iri, it), it))
        .unwrap_or(KP)
}

/// Warns of each predicate that the data lacks, if a known predicate or rule has nearly its name.
pub(super) fn check_predicates<'a>(
    predicates: impl Iterator<Item = &'a str>,
    rules: &Rules,
    graphs: &Graphs,
    environment: &Environment,
    report: &Report,
) {
    let (own, missing): (BTreeSet<_>, BTreeSet<_>) = (predicates
        .filter(|iri| !environment.has_predicate(iri)))
    .take(MOST_MISSING)
    .map(String::from)
    .partition(|iri| {
        iri.strip_prefix(KP)
            .is_some_and(|local| !local.contains(':'))
    });
    check_own_names(&own, rules, environment, report);
    if missing.is_empty() {
        return;
    }
    let labels = BTreeSet::from_iter(graphs.labels().take(MOST_KNOWN));
    let labels = labels.into_iter().map(|label| graphs.dictionary.iri(label));
    let known =
        Vec::from_iter(labels.chain(rules.iris().take(MOST_KNOWN).map(|it| it.to_string())));
    for iri in &missing {
        let near = known.iter().filter(|it| is_slip(iri, it));
        if let Some(nearest) = near.min_by_key(|&it| (distance(iri, it), it)) {
            let [name, nearest] = [iri, nearest].map(|it| shortened(it, &environment.prefixes));
            report.warn(format!(
                "{name} is no predicate of the data, and matches nothing (nearest: {nearest})"
            ));
        }
    }
}
