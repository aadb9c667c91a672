//! SPARQL end to end: kronpath over HTTP, stock oxigraph's in-memory store within this process.

use oxigraph::io::RdfFormat;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;

use crate::Options;
use crate::cases::Workshop;
use crate::common::{rows, run as run_command};
use crate::measure::{best_timed, growth_during, settled_server};
use crate::table::{count, figure, heading, megabytes, ratio, row};

const PREFIXES: &str = "PREFIX : <urn:kronpath:label:> PREFIX node: <urn:kronpath:node:> ";

pub fn run(workshop: &Workshop, options: &Options) {
    heading(
        "SPARQL",
        &[
            "query",
            "rows",
            "kronpath, ms",
            "MB",
            "oxigraph, ms",
            "MB",
            "ratio",
        ],
    );
    let scale_free = as_triples(workshop, &workshop.generated("scale-free", 10_000));
    let paths = [":a*", ":a/:b*", ":a/:b*/:c", ":a?/:b*"];
    let mut queries = Vec::from(paths.map(|path| format!("SELECT * {{ ?x {path} ?y }}")));
    queries.push("SELECT (COUNT(*) AS ?n) { ?x (:a|:b)+ ?y }".to_owned());
    compare(&scale_free, options, &queries);

    let tree = as_triples(workshop, &workshop.generated("tree", 1_000_000));
    // The small answers come first. After this process has compared a million rows, its own side of a
    // request is slower by milliseconds.
    let queries = [
        "SELECT ?b { node:999999 :subClassOf ?b }",
        "SELECT ?b { node:999999 :subClassOf+ ?b }",
        "SELECT ?a { ?a :subClassOf+ node:1000 }",
        "SELECT ?a { ?a :subClassOf+ node:1 }",
        "SELECT ?a { ?a :subClassOf+ node:1 FILTER NOT EXISTS { ?c :subClassOf ?a } }",
        "SELECT * { ?a :subClassOf ?b . ?b :subClassOf ?c }",
    ];
    compare(&tree, options, &queries.map(str::to_owned));
}

fn as_triples(workshop: &Workshop, graph: &str) -> String {
    let everything = "CONSTRUCT WHERE { ?s ?p ?o }";
    let arguments = [
        "query",
        graph,
        "--query",
        everything,
        "--results-format",
        "nt",
    ];
    workshop.file("graph.nt", &run_command(&arguments).succeeded().stdout)
}

/// Both sides load the same file of N-Triples.
fn compare(triples: &str, options: &Options, queries: &[String]) {
    let store = Store::new().unwrap();
    let mut loader = store.bulk_loader();
    (loader.parallel_load_from_file(RdfFormat::NTriples, triples)).unwrap();
    loader.commit().unwrap();
    let server = settled_server(triples);
    for query in queries.iter().filter(|query| query.contains(&options.only)) {
        let text = format!("{PREFIXES}{query}");
        let ((ours, our_ms), our_bytes) = growth_during(server.process_id(), || {
            best_timed(options.runs, || server.query(&text))
        });
        let ((theirs, their_ms), their_bytes) = growth_during(std::process::id(), || {
            best_timed(options.runs, || stock_json(&store, &text))
        });
        let [mut ours, mut theirs] = [ours.rows(), rows(&serde_json::from_slice(&theirs).unwrap())];
        ours.sort();
        theirs.sort();
        assert!(ours == theirs, "{query}");
        row(&[
            format!("`{query}`"),
            count(ours.len() as u64),
            figure(our_ms),
            megabytes(our_bytes),
            figure(their_ms),
            megabytes(their_bytes),
            ratio(their_ms / our_ms),
        ]);
    }
}

fn stock_json(store: &Store, query: &str) -> Vec<u8> {
    let QueryResults::Solutions(rows) = SparqlEvaluator::new()
        .parse_query(query)
        .unwrap()
        .on_store(store)
        .execute()
        .unwrap()
    else {
        panic!("{query} is no SELECT");
    };
    let serializer = QueryResultsSerializer::from_format(QueryResultsFormat::Json);
    let mut writer = serializer
        .serialize_solutions_to_writer(Vec::new(), rows.variables().to_vec())
        .unwrap();
    rows.for_each(|row| writer.serialize(&row.unwrap()).unwrap());
    writer.finish().unwrap()
}
