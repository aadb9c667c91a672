//! The path language through the library: what is written, and what comes back.

mod bound_ends;
mod grammar_text;
mod guards;
mod limits;
mod other_solvers;
mod papers;
mod path_tests;
mod requests;
mod rules;
mod syntax;
mod updates;
mod values;

use kronpath::{Answer, Database, Error, PathRequest, QueryResults, Term};

const PREFIX: &str = "PREFIX : <urn:kronpath:node:> ";

/// A database with the triples, and `GRAPH` blocks, of an `INSERT DATA`. `:` is `node:`.
fn database(data: &str) -> Database {
    let database = Database::new();
    database
        .update(&format!("{PREFIX} INSERT DATA {{ {data} }}"))
        .unwrap();
    database
}

/// A database of `tail label head` edges, set apart by commas.
fn edges(list: &str) -> Database {
    let triple = |edge: &str| match edge.split_whitespace().collect::<Vec<_>>()[..] {
        [tail, label, head] => format!(":{tail} label:{label} :{head} . "),
        _ => panic!("{edge}"),
    };
    database(&list.split(',').map(triple).collect::<String>())
}

/// A chain from node 0 on, whose edges spell `word`.
fn chain(word: &str) -> Database {
    edges(
        &word
            .chars()
            .enumerate()
            .map(|(at, label)| format!("{at} {label} {}", at + 1))
            .collect::<Vec<_>>()
            .join(","),
    )
}

/// The rows in the order given, each as its values joined by spaces.
fn rows_in_order(results: QueryResults<'_>) -> Vec<String> {
    let text = |term: &Option<Term>| match term {
        Some(Term::NamedNode(iri)) => iri.as_str().rsplit(':').next().unwrap().to_owned(),
        Some(Term::Literal(literal)) => literal.value().to_owned(),
        Some(Term::BlankNode(_)) => "_".to_owned(),
        None => "-".to_owned(),
    };
    match results {
        QueryResults::Boolean(value) => vec![value.to_string()],
        QueryResults::Solutions(rows) => rows
            .map(|row| {
                row.unwrap()
                    .values()
                    .iter()
                    .map(text)
                    .collect::<Vec<_>>()
                    .join(" ")
            })
            .collect(),
        QueryResults::Graph(triples) => triples
            .map(Result::unwrap)
            .map(|triple| {
                format!(
                    "{} {}",
                    text(&Some(triple.subject.into())),
                    text(&Some(triple.object))
                )
            })
            .collect(),
    }
}

/// The rows sorted, and joined by commas.
fn rows(answer: Result<Answer, Error>) -> String {
    let mut rows = rows_in_order(answer.unwrap().into_results());
    rows.sort();
    rows.join(", ")
}

fn select(database: &Database, query: &str) -> String {
    rows(database.query(&format!("{PREFIX}{query}")))
}

fn pairs(database: &Database, grammar: &str) -> String {
    rows(database.paths(&PathRequest::grammar(grammar)))
}

/// The error of a request, be it at once or while its rows are read.
fn failure(answer: Result<Answer, Error>) -> Error {
    let written =
        answer.and_then(|answer| answer.write(kronpath::QueryResultsFormat::Json, std::io::sink()));
    written.expect_err("no error")
}

#[track_caller]
fn assert_fails(answer: Result<Answer, Error>, message: &str) {
    let error = failure(answer).to_string();
    assert!(error.contains(message), "no `{message}` in `{error}`");
}

fn between(mut request: PathRequest, from: u32, to: u32) -> PathRequest {
    (request.from, request.to) = (
        Some(vec![format!("node:{from}")]),
        Some(vec![format!("node:{to}")]),
    );
    request
}

/// The `explain` member of an answer that has been read to its end.
fn explanation(answer: Result<Answer, Error>) -> serde_json::Value {
    let mut json = Vec::new();
    answer
        .unwrap()
        .write(kronpath::QueryResultsFormat::Json, &mut json)
        .unwrap();
    serde_json::from_slice::<serde_json::Value>(&json).unwrap()["explain"].take()
}
