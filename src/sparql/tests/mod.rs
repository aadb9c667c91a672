//! Random queries and updates against a naive evaluator. `ALGEBRA_CASES` asks for more of them, and
//! `ALGEBRA_SEED` for others.

mod generate;
mod naive;
mod plans;
mod spellings;

use std::collections::BTreeMap;

use oxigraph::model::{NamedNode, Term};
use spareval::QueryResults;
use spargebra::algebra::{GraphPattern, PropertyPathExpression, QueryDataset};
use spargebra::term::{GraphNamePattern, TermPattern};
use spargebra::{GraphUpdateOperation, Query, SparqlParser};

use super::Options;
use super::normal::PASSES;
use crate::budget::Budget;
use crate::engine::Tuning;
use crate::graph::{Snapshot, Transaction};
use generate::{Generator, RULES};
use naive::{Graph, Naive, Solution, Undecided, distinct, term_of};

const PREFIX: &str = "PREFIX : <e:> ";
const BATCH_SIZES: [Option<usize>; 3] = [Some(1), Some(3), None];
const DEPTH: u32 = 3;

/// The graphs by name.
type Dataset = Vec<(Option<Term>, Graph)>;

/// Options with this size of batch. Small batches come with the engine's low thresholds.
fn options(batch_rows: Option<usize>) -> Options {
    Options {
        batch_rows,
        tuning: batch_rows.map_or_else(Tuning::default, |_| Tuning::TINY),
        ..Options::default()
    }
}

fn updated(snapshot: &Snapshot, text: &str, options: &Options) -> Snapshot {
    let mut transaction = Transaction::new(snapshot, &Budget::default());
    super::update(
        &mut transaction,
        &with_rules(text),
        options,
        &Budget::default(),
    )
    .unwrap();
    transaction.snapshot().unwrap()
}

/// The data that an update makes of an empty database.
fn loaded(update: &str) -> Snapshot {
    updated(&Snapshot::default(), update, &Options::default())
}

fn with_rules(text: &str) -> String {
    format!(
        "{PREFIX}{} {text}",
        RULES
            .map(|(name, body)| format!("PATH {name} = {body} ."))
            .concat()
    )
}

fn contents(snapshot: &Snapshot) -> Dataset {
    let term = |id| snapshot.dictionary().term(id);
    let graphs = snapshot.graphs().map(|(name, graph)| {
        (
            name.map(term),
            graph
                .edges()
                .map(|edge| [edge.tail.0, edge.label.0, edge.head.0].map(term))
                .collect(),
        )
    });
    graphs.collect()
}

fn parse(text: &str) -> Option<Query> {
    SparqlParser::new()
        .parse_query(&format!("{PREFIX}{text}"))
        .ok()
}

fn rules() -> Vec<(NamedNode, PropertyPathExpression)> {
    let rule = |(name, body): (&str, &str)| {
        // An alternative keeps the parser from taking a sequence apart.
        let Some(Query::Ask {
            pattern: GraphPattern::Project { inner, .. },
            ..
        }) = parse(&format!("ASK {{ ?s ({body})|:none ?o }}"))
        else {
            panic!("{body}");
        };
        let GraphPattern::Path { path, .. } = *inner else {
            panic!("{body}");
        };
        (NamedNode::new_unchecked(format!("e{name}")), path)
    };
    RULES.map(rule).into()
}

fn naive_solutions(
    pattern: &GraphPattern,
    data: &Dataset,
    given: Option<&QueryDataset>,
) -> Result<Vec<Solution>, Undecided> {
    let is_among = |name: &Option<Term>, names: &[NamedNode]| {
        names
            .iter()
            .any(|other| *name == Some(other.clone().into()))
    };
    let defaults = data
        .iter()
        .filter(|(name, _)| given.map_or(name.is_none(), |given| is_among(name, &given.default)));
    let named = data.iter().filter(|(name, _)| {
        given
            .and_then(|given| given.named.as_ref())
            .is_none_or(|names| is_among(name, names))
    });
    let naive = Naive {
        named: named
            .filter_map(|(name, graph)| Some((name.clone()?, graph)))
            .collect(),
        rules: &rules(),
        steps: Default::default(),
    };
    naive.solutions(
        pattern,
        &distinct(defaults.flat_map(|(_, graph)| graph.clone())),
        &Solution::new(),
    )
}

fn instantiate(patterns: [TermPattern; 3], solution: &Solution) -> Option<[Term; 3]> {
    let [subject, predicate, object] = patterns.map(|pattern| term_of(&pattern, solution));
    Some([
        subject.filter(|term| !term.is_literal())?,
        predicate.filter(Term::is_named_node)?,
        object?,
    ])
}

/// Rows as text. A UUID is shown as the number of times that it comes.
fn shown(rows: Vec<Vec<Option<Term>>>) -> Vec<String> {
    let show = |term: &Option<Term>| match term.as_ref().map(Term::to_string) {
        Some(text) if text.contains("uuid") => format!(
            "uuid×{}",
            rows.iter().flatten().filter(|&other| other == term).count()
        ),
        text => text.unwrap_or("-".into()),
    };
    rows.iter()
        .map(|row| Vec::from_iter(row.iter().map(show)).join(" "))
        .collect()
}

fn expected_rows(query: &Query, data: &Dataset) -> Result<Vec<Vec<Option<Term>>>, Undecided> {
    Ok(match query {
        Query::Select {
            pattern, dataset, ..
        } => {
            let mut names = Vec::new();
            pattern.on_in_scope_variable(|name| names.push(name.as_str()));
            let row = |solution: &Solution| {
                names
                    .iter()
                    .map(|&name| solution.get(name).cloned())
                    .collect()
            };
            naive_solutions(pattern, data, dataset.as_ref())?
                .iter()
                .map(row)
                .collect()
        }
        Query::Ask {
            pattern, dataset, ..
        } => naive_solutions(pattern, data, dataset.as_ref())?
            .iter()
            .take(1)
            .map(|_| Vec::new())
            .collect(),
        Query::Construct {
            template,
            pattern,
            dataset,
            ..
        } => {
            let solutions = naive_solutions(pattern, data, dataset.as_ref())?;
            let triples = solutions.iter().flat_map(|solution| {
                template.iter().cloned().filter_map(|triple| {
                    instantiate(
                        [triple.subject, triple.predicate.into(), triple.object],
                        solution,
                    )
                })
            });
            distinct(triples)
                .into_iter()
                .map(|triple| triple.map(Some).into())
                .collect()
        }
        Query::Describe { .. } => unreachable!(),
    })
}

fn actual_rows(
    text: &str,
    snapshot: &Snapshot,
    options: &Options,
    budget: &Budget,
) -> Vec<Vec<Option<Term>>> {
    match super::query(snapshot, &with_rules(text), options, budget)
        .unwrap()
        .into_results()
    {
        QueryResults::Solutions(rows) => rows.map(|row| row.unwrap().values().to_vec()).collect(),
        QueryResults::Boolean(holds) => vec![Vec::new(); usize::from(holds)],
        QueryResults::Graph(triples) => distinct(triples.map(Result::unwrap).map(|triple| {
            vec![
                Some(triple.subject.into()),
                Some(triple.predicate.into()),
                Some(triple.object),
            ]
        })),
    }
}

/// Checks one random query. It gives `None` if the query was invalid or could not be compared.
fn check_query(generator: &mut Generator, snapshot: &Snapshot, settings: &[Options]) -> Option<()> {
    let dataset = if generator.chance(12) {
        generator.pick(&["FROM :g FROM :h", "FROM :h FROM NAMED :g"])
    } else {
        ""
    };
    let text = match generator.rng.u32(..11) {
        10 => generator.counted_chain(dataset),
        0 => format!("ASK {dataset} {}", generator.group(DEPTH)),
        1 => format!(
            "CONSTRUCT {{ {} }} {dataset} {}",
            generator.template(false),
            generator.group(DEPTH)
        ),
        2..5 => format!("SELECT * {dataset} {}", generator.group(DEPTH)),
        _ => generator.select(DEPTH, dataset),
    };
    let _shown_on_panic = Case(&text, snapshot);
    let is_ordered = text.starts_with("SELECT") && text.rsplit('}').next()?.contains("ORDER BY");
    let in_order = |rows| {
        let mut rows = shown(rows);
        if !is_ordered {
            rows.sort();
        }
        rows
    };
    let expected = in_order(expected_rows(&parse(&text)?, &contents(snapshot)).ok()?);
    for options in settings {
        assert_eq!(
            in_order(actual_rows(&text, snapshot, options, &Budget::default())),
            expected,
            "{options:?}"
        );
    }
    Some(())
}

fn check_update(
    generator: &mut Generator,
    snapshot: &Snapshot,
    settings: &[Options],
) -> Option<()> {
    let (with, using) = match generator.rng.u32(..8) {
        0 => ("WITH :g", ""),
        1 => ("", "USING :h USING NAMED :g"),
        _ => ("", ""),
    };
    let [deleted, inserted] = [(); 2].map(|()| generator.template(true));
    let text = format!(
        "{with} DELETE {{ {deleted} }} INSERT {{ {inserted} }} {using} WHERE {}",
        generator.group(DEPTH)
    );
    let _shown_on_panic = Case(&text, snapshot);
    let mut parsed = SparqlParser::new()
        .parse_update(&format!("{PREFIX}{text}"))
        .ok()?;
    let Some(GraphUpdateOperation::DeleteInsert {
        delete,
        insert,
        using,
        pattern,
    }) = parsed.operations.pop()
    else {
        unreachable!();
    };
    let mut data = contents(snapshot);
    let solutions = naive_solutions(&pattern, &data, using.as_ref()).ok()?;
    let deleted = delete.into_iter().map(|quad| {
        (
            false,
            [
                quad.subject.into(),
                quad.predicate.into(),
                quad.object.into(),
            ],
            quad.graph_name,
        )
    });
    let inserted = insert.into_iter().map(|quad| {
        (
            true,
            [quad.subject, quad.predicate.into(), quad.object],
            quad.graph_name,
        )
    });
    for (is_insert, triple, graph) in deleted.chain(inserted) {
        for solution in &solutions {
            let name = match &graph {
                GraphNamePattern::DefaultGraph => Some(None),
                GraphNamePattern::NamedNode(name) => Some(Some(name.clone().into())),
                GraphNamePattern::Variable(name) => solution
                    .get(name.as_str())
                    .filter(|name| !name.is_literal())
                    .cloned()
                    .map(Some),
            };
            let Some((name, triple)) = name.zip(instantiate(triple.clone(), solution)) else {
                continue;
            };
            if is_insert && data.iter().all(|(other, _)| *other != name) {
                data.push((name.clone(), Vec::new()));
            }
            for (_, graph) in data.iter_mut().filter(|(other, _)| *other == name) {
                graph.retain(|other| *other != triple);
                graph.extend(is_insert.then(|| triple.clone()));
            }
        }
    }
    for options in settings {
        assert_eq!(
            sorted(contents(&updated(snapshot, &text, options))),
            sorted(data.clone()),
            "{options:?}"
        );
    }
    Some(())
}

fn sorted(data: Dataset) -> BTreeMap<String, Vec<String>> {
    let graph = |(name, graph): (Option<Term>, Graph)| {
        let mut triples = shown(
            graph
                .into_iter()
                .map(|triple| triple.map(Some).into())
                .collect(),
        );
        triples.sort();
        (name.map_or(String::new(), |name| name.to_string()), triples)
    };
    data.into_iter().map(graph).collect()
}

/// Prints a request and its data if the test fails meanwhile.
struct Case<'a>(&'a str, &'a Snapshot);

impl Drop for Case<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}\n{:?}", self.0, sorted(contents(self.1)));
        }
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Compares `cases` random requests with the naive evaluator, each under all the `settings`.
fn check_requests(cases: u64, seed: u64, settings: &[Options]) {
    let mut generator = Generator {
        rng: fastrand::Rng::with_seed(seed + setting("ALGEBRA_SEED", 0)),
        may_be_volatile: true,
    };
    let (mut compared, cases) = (0, setting("ALGEBRA_CASES", cases));
    while compared < cases {
        let snapshot = loaded(&format!(
            "CREATE GRAPH :h ; INSERT DATA {{ {} }}",
            generator.data()
        ));
        for _ in 0..7 {
            compared += u64::from(check_query(&mut generator, &snapshot, settings).is_some());
        }
        compared += u64::from(check_update(&mut generator, &snapshot, settings).is_some());
    }
}

#[test]
fn queries_and_updates_agree_with_the_naive_evaluator() {
    check_requests(1500, 1, &BATCH_SIZES.map(options));
}

#[test]
#[ignore = "it wants a release build"]
fn a_hundred_thousand_requests_agree_with_the_naive_evaluator() {
    check_requests(100_000, 2, &BATCH_SIZES.map(options));
}

#[test]
fn no_pass_is_needed_for_a_right_answer() {
    let without = |(name, _)| Options {
        skipped_pass: Some(name),
        ..Options::default()
    };
    check_requests(400, 3, &PASSES.map(without));
}

#[test]
fn a_volatile_pattern_runs_once_however_often_it_is_planned() {
    let edges = String::from_iter((0..30).map(|n| format!(":s{n} :p :o{n} . ")));
    let data = format!("INSERT DATA {{ {edges} :a :q :b . :b :r :c }}");
    let query = "SELECT DISTINCT ?u { ?s :p ?o OPTIONAL { ?a :q ?b . { ?a :q ?d MINUS { ?a ?a ?a } } ?s :p ?e
        OPTIONAL { ?b :r ?c BIND(UUID() AS ?u) } } }";
    let snapshot = loaded(&data);
    for options in BATCH_SIZES.map(options) {
        assert_eq!(
            actual_rows(query, &snapshot, &options, &Budget::default()).len(),
            1
        );
    }
}
