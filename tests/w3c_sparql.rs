//! The W3C suites of SPARQL 1.1 Query, Update and the results formats.

#![cfg(feature = "server")]

mod common;

use std::error::Error;

use common::corpus;
use common::manifest::{self, Node};
use kronpath::{Database, LoadOptions, NamedNode, QueryResults, Term};
use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::model::dataset::CanonicalizationAlgorithm;
use oxigraph::model::{BlankNode, Dataset, GraphName, Literal, Quad, Variable};
use oxigraph::sparql::SparqlEvaluator;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsParser, QueryResultsSerializer};
use oxigraph::store::Store;

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn query() {
    run_suite("manifest-sparql11-query.ttl", 328);
}

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn update() {
    run_suite("manifest-sparql11-update.ttl", 157);
}

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn results_formats() {
    run_suite("manifest-sparql11-results.ttl", 10);
}

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn run_suite(manifest: &str, size: usize) {
    let tests = manifest::entries(&corpus("w3c/sparql11").join(manifest));
    let failures = tests.iter().filter_map(|test| {
        let failure = run(test, &Database::new()).err()?;
        Some(format!("{}: {failure}", test.text()))
    });
    assert_eq!(Vec::from_iter(failures).join("\n"), "");
    assert_eq!(tests.len(), size);
}

/// kronpath, or stock oxigraph for the expected data.
trait System {
    fn load(&self, file: &Node, graph: Option<&str>) -> Outcome;
    fn answer(&self, text: &str) -> Outcome<QueryResults<'static>>;
    fn update(&self, text: &str) -> Outcome;
}

impl System for Database {
    fn load(&self, file: &Node, graph: Option<&str>) -> Outcome {
        let mut options = LoadOptions::default();
        options.base = Some(file.text().to_owned());
        options.graph = graph.map(NamedNode::new_unchecked);
        Ok(Database::load(self, file.path(), &options).map(drop)?)
    }

    fn answer(&self, text: &str) -> Outcome<QueryResults<'static>> {
        Ok(self.query(text)?.into_results())
    }

    fn update(&self, text: &str) -> Outcome {
        Ok(Database::update(self, text)?)
    }
}

impl System for Store {
    fn load(&self, file: &Node, graph: Option<&str>) -> Outcome {
        let format = RdfFormat::from_extension(extension(file)).ok_or("no RDF")?;
        let graph = graph.map_or(GraphName::DefaultGraph, |name| {
            NamedNode::new_unchecked(name).into()
        });
        let parser = RdfParser::from_format(format)
            .with_base_iri(file.text())?
            .with_default_graph(graph);
        Ok(self.load_from_slice(parser, &std::fs::read(file.path())?)?)
    }

    fn answer(&self, text: &str) -> Outcome<QueryResults<'static>> {
        Ok(SparqlEvaluator::new()
            .parse_query(text)?
            .on_store(self)
            .execute()?)
    }

    fn update(&self, text: &str) -> Outcome {
        Ok(SparqlEvaluator::new()
            .parse_update(text)?
            .on_store(self)
            .execute()?)
    }
}

fn run(test: &Node, system: &dyn System) -> Outcome {
    let action = test.the("mf:action");
    match test.the("rdf:type").local_name() {
        "QueryEvaluationTest" | "CSVResultFormatTest" => {
            evaluate_query(&action, &test.the("mf:result"), system)
        }
        "UpdateEvaluationTest" => {
            let expected = Store::new()?;
            load_update_data(&test.the("mf:result"), &expected)?;
            load_update_data(&action, system)?;
            system.update(&request(&action.the("ut:request"))?)?;
            let everything = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";
            compare(
                system.answer(everything)?,
                expected.answer(everything)?,
                false,
            )
        }
        kind => {
            let text = request(&action)?;
            let outcome = if extension(&action) == "ru" {
                system.update(&text)
            } else {
                system.answer(&text).map(drop)
            };
            // A request that is refused for what it would do has been parsed.
            let refused_later = [
                "LOAD is off",
                "SERVICE is off",
                "no graph named",
                "custom function",
            ];
            let failure = outcome.err().filter(|error| {
                !refused_later
                    .iter()
                    .any(|cause| error.to_string().contains(cause))
            });
            match (kind.starts_with("Positive"), failure) {
                (true, Some(error)) => Err(error),
                (false, None) => Err("accepted".into()),
                _ => Ok(()),
            }
        }
    }
}

fn evaluate_query(action: &Node, result: &Node, system: &dyn System) -> Outcome {
    action
        .all("qt:data")
        .iter()
        .try_for_each(|file| system.load(file, None))?;
    action
        .all("qt:graphData")
        .iter()
        .try_for_each(|file| system.load(file, Some(file.text())))?;
    let text = request(&action.the("qt:query"))?;
    let (actual, ordered) = (system.answer(&text)?, is_ordered(&text));
    let bytes = std::fs::read(result.path())?;
    match QueryResultsFormat::from_extension(extension(result)) {
        Some(QueryResultsFormat::Csv) => compare_csv(actual, &String::from_utf8(bytes)?),
        Some(format) => compare(
            actual,
            QueryResultsParser::from_format(format)
                .for_reader(&bytes[..])?
                .into(),
            ordered,
        ),
        None => {
            let expected = Store::new()?;
            expected.load(result, None)?;
            match &actual {
                QueryResults::Solutions(rows) => {
                    let names = rows.variables().iter().map(|variable| variable.as_str());
                    let columns: String = names.map(|name| format!("OPTIONAL {{ ?row rs:binding [ rs:variable '{name}'; rs:value ?{name} ] }} ")).collect();
                    let variables: String = rows
                        .variables()
                        .iter()
                        .map(|variable| format!("{variable} "))
                        .collect();
                    let prefix =
                        "PREFIX rs: <http://www.w3.org/2001/sw/DataAccess/tests/result-set#>";
                    compare(
                        actual,
                        expected.answer(&format!(
                            "{prefix} SELECT {variables} {{ [] rs:solution ?row {columns} }}"
                        ))?,
                        false,
                    )
                }
                _ => compare(
                    actual,
                    expected.answer("CONSTRUCT WHERE { ?s ?p ?o }")?,
                    false,
                ),
            }
        }
    }
}

fn load_update_data(holder: &Node, system: &dyn System) -> Outcome {
    holder
        .all("ut:data")
        .iter()
        .try_for_each(|file| system.load(file, None))?;
    let named = holder.all("ut:graphData");
    named.iter().try_for_each(|graph| {
        system.load(&graph.the("ut:graph"), Some(graph.the("rdfs:label").text()))
    })
}

fn request(file: &Node) -> Outcome<String> {
    Ok(format!(
        "BASE <{}>\n{}",
        file.text(),
        std::fs::read_to_string(file.path())?
    ))
}

fn extension(file: &Node) -> &str {
    file.text().rsplit('.').next().unwrap()
}

fn is_ordered(query: &str) -> bool {
    query
        .rsplit('}')
        .next()
        .unwrap()
        .to_uppercase()
        .contains("ORDER BY")
}

fn compare(actual: QueryResults<'_>, expected: QueryResults<'_>, ordered: bool) -> Outcome {
    let (actual, expected) = (as_rdf(actual, ordered)?, as_rdf(expected, ordered)?);
    if actual == expected {
        Ok(())
    } else {
        Err(format!("got\n{actual}expected\n{expected}").into())
    }
}

/// Any results as RDF, so that they compare whatever their blank nodes are called. Literals go
/// through a store, whose normal forms the answers have.
fn as_rdf(results: QueryResults<'_>, ordered: bool) -> Outcome<Dataset> {
    let store = Store::new()?;
    let state = |subject: &BlankNode, name: &str, value: Term| {
        store.insert(&Quad::new(
            subject.clone(),
            NamedNode::new_unchecked(format!("e:{name}")),
            value,
            GraphName::DefaultGraph,
        ))
    };
    match results {
        QueryResults::Boolean(value) => state(
            &BlankNode::default(),
            "boolean",
            Literal::from(value).into(),
        )?,
        QueryResults::Graph(triples) => {
            for triple in triples {
                store.insert(&triple?.in_graph(GraphName::DefaultGraph))?;
            }
        }
        QueryResults::Solutions(rows) => {
            for (number, row) in (0_i64..).zip(rows) {
                let node = BlankNode::default();
                state(
                    &node,
                    "#",
                    Literal::from(if ordered { number } else { 0 }).into(),
                )?;
                row?.iter().try_for_each(|(variable, value)| {
                    state(&node, variable.as_str(), value.clone())
                })?;
            }
        }
    }
    let mut dataset = store.iter().collect::<Result<Dataset, _>>()?;
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    Ok(dataset)
}

/// CSV cannot be read back as terms, so its cells are compared, without the labels of blank nodes.
fn compare_csv(actual: QueryResults<'_>, expected: &str) -> Outcome {
    let QueryResults::Solutions(rows) = actual else {
        return Err("no rows".into());
    };
    let columns = expected
        .lines()
        .next()
        .unwrap()
        .split(',')
        .map(Variable::new_unchecked)
        .collect();
    let mut writer = QueryResultsSerializer::from_format(QueryResultsFormat::Csv)
        .serialize_solutions_to_writer(Vec::new(), columns)?;
    for row in rows {
        writer.serialize(&row?)?;
    }
    let cells = |text: &str| -> Vec<String> {
        let cells = text.lines().flat_map(|line| line.split(','));
        cells
            .map(|cell| if cell.starts_with("_:") { "_:" } else { cell }.to_owned())
            .collect()
    };
    let actual = String::from_utf8(writer.finish()?)?;
    if cells(&actual) == cells(expected) {
        Ok(())
    } else {
        Err(format!("got\n{actual}expected\n{expected}").into())
    }
}
