//! SPARQL end to end: kronpath over HTTP, stock oxigraph's in-memory store within this process.

use oxigraph::io::RdfFormat;
use oxigraph::sparql::results::{QueryResultsFormat, QueryResultsSerializer};
use oxigraph::sparql::{QueryResults, SparqlEvaluator};
use oxigraph::store::Store;

use crate::Options;
use crate::cases::Workshop;
use crate::common::{rows, run as run_command};
use crate::measure::{best_timed, growth_during, settled_server, timed};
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
    let taxonomy = workshop.case("ncbi_taxonomy ancestors", "tree_100000 down_and_up");
    let clade = if workshop.has_corpus {
        "node:2759"
    } else {
        "node:1"
    };
    let counted = |pattern: &str| format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
    let bulk_load_ms = compare(&taxonomy.graph, options, &[
        counted("?a :subClassOf+ ?b"),
        counted(&format!("?a :subClassOf+ {clade}")),
        format!("SELECT ?a {{ ?a :subClassOf+ {clade} }}"),
        counted("?a :subClassOf ?b . ?b :subClassOf ?c"),
        format!("SELECT * {{ ?a :subClassOf ?b . ?b :subClassOf ?c . ?c :subClassOf {clade} }}"),
        counted("?a :subClassOf ?b OPTIONAL { ?c :subClassOf ?a }"),
        "SELECT ?b (COUNT(*) AS ?n) { ?a :subClassOf ?b } GROUP BY ?b ORDER BY DESC(?n) ?b LIMIT 10".to_owned(),
    ]);
    let templates = [":a*", ":a/:b*", "(:a|:b)+", ":a/:b*/:c", ":a?/:b*"];
    // At the larger size oxigraph takes two minutes and 8 GB for one of these.
    let nodes = if workshop.has_corpus { 20_000 } else { 4_000 };
    compare(
        &workshop.generated("scale-free", nodes),
        options,
        &templates.map(|path| counted(&format!("?x {path} ?y"))),
    );

    heading(
        "Loading",
        &[
            "graph",
            "`kronpath paths`, ms",
            "oxigraph's bulk loader, ms",
            "ratio",
        ],
    );
    let load_ms = taxonomy.count(&[], options.runs).load_ms;
    row(&[
        taxonomy.name.split(' ').next().unwrap().to_owned(),
        figure(load_ms),
        figure(bulk_load_ms),
        ratio(bulk_load_ms / load_ms),
    ]);
}

/// Returns how long oxigraph took to load the graph, from N-Triples in memory.
fn compare(graph: &str, options: &Options, queries: &[String]) -> f64 {
    let triples = run_command(&[
        "query",
        graph,
        "--query",
        "CONSTRUCT WHERE { ?s ?p ?o }",
        "--results-format",
        "nt",
    ])
    .succeeded()
    .stdout;
    let store = Store::new().unwrap();
    let ((), load_ms) = timed(|| {
        let mut loader = store.bulk_loader();
        loader
            .load_from_slice(RdfFormat::NTriples, &triples)
            .unwrap();
        loader.commit().unwrap();
    });
    let server = settled_server(graph);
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
        let size = if query.contains("(COUNT(*) AS ?n) {") && ours.len() == 1 {
            ours[0].parse().unwrap()
        } else {
            ours.len() as u64
        };
        let shown = format!("`{}`", query.replace("SELECT (COUNT(*) AS ?n)", "COUNT"));
        row(&[
            shown,
            count(size),
            figure(our_ms),
            megabytes(our_bytes),
            figure(their_ms),
            megabytes(their_bytes),
            ratio(their_ms / our_ms),
        ]);
    }
    load_ms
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
