//! Every file of `queries/`, held to its right answer. `manual.rs` has those of the recipes.

#![cfg(feature = "server")]

mod common;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use common::{Scratch, Server, corpus_path, expected_counts, rows, run};
use serde_json::{Value, json};

const DEMO: &str = "datasets/demo.ttl";

/// What a query must answer on the demo.
enum Expected {
    /// These rows in this order, separated by commas.
    Rows(&'static str),
    /// The rows of a query that needs no rule.
    SameAs(&'static str),
}

const QUERIES: [(&str, Expected); 8] = [
    (
        "balanced-paths",
        Expected::Rows("Cheetah, Leopard, Lion, NileCrocodile, SpottedHyena"),
    ),
    (
        "conjunction",
        Expected::SameAs(
            "SELECT ?a ?b { ?a :eats ?b ; rdfs:subClassOf [ rdfs:subClassOf ?order ] .
                            ?b rdfs:subClassOf [ rdfs:subClassOf ?order ] } ORDER BY ?a ?b",
        ),
    ),
    (
        "counted-repeats",
        Expected::Rows("BlueTit, EurasianSparrowhawk, GreatTit, Tiger, Wolf"),
    ),
    (
        "nearest-cousins",
        Expected::Rows(
            "BottlenoseDolphin 2, AmericanBison 4, BlueWhale 4, BlueWildebeest 4, Giraffe 4, \
             Hippopotamus 4, HumpbackWhale 4, Impala 4, Moose 4, Okapi 4, Reindeer 4, RoeDeer 4, \
             WildBoar 4",
        ),
    ),
    (
        "rules-calling-rules",
        Expected::Rows("Apple, Blackberry, EuropeanBeech, GardenSnail, WinterMoth"),
    ),
    (
        "same-generation",
        Expected::SameAs("SELECT ?x ?name { ?x a :Species ; rdfs:label ?name } ORDER BY ?name"),
    ),
    (
        "show-the-path",
        Expected::Rows(
            "RingTailedLemur Human Hominidae Primates Lemuridae RingTailedLemur, \
             CommonOctopus Human Hominidae Primates Mammalia Chordata Animalia Mollusca \
             Cephalopoda Octopoda Octopodidae CommonOctopus, \
             FlyAgaric Human Hominidae Primates Mammalia Chordata Animalia Eukaryota Fungi \
             Basidiomycota Agaricomycetes Agaricales Amanitaceae FlyAgaric",
        ),
    ),
    (
        "standard-paths",
        Expected::Rows(
            "Animalia 100, Plantae 18, Fungi 5, Pseudomonadati 2, Bacillati 1, Methanobacteriati 1",
        ),
    ),
];

/// 3 lies below 1 and 2, which lie below 0 and 5. 4 is an instance of 1, and 6 one of 2 and 7.
const CLASSES: &str = "1 0 subClassOf, 2 0 subClassOf, 2 5 subClassOf, 3 1 subClassOf, \
                       3 2 subClassOf, 4 1 type, 6 2 type, 6 7 type";

/// A grammar, a graph as `tail head label`, and the pairs, each as its two digits.
const GRAMMARS: [(&str, &str, &str); 12] = [
    ("ancestors", CLASSES, "10 20 25 30 31 32 35"),
    (
        "brackets",
        "0 1 a, 1 2 a, 2 0 a, 2 3 b, 3 2 b",
        "02 03 12 13 22 23",
    ),
    (
        // 1 = 0, and 2, 3 and 5 are *0, *1 and *4.
        "c-alias",
        "0 1 a, 0 2 d, 1 3 d, 4 5 d",
        "22 23 32 33 55",
    ),
    ("closure", "0 1 a, 1 2 a, 2 3 b, 3 4 a", "01 02 12 34"),
    (
        // 1 = 0. 2 and 3 are the same field of these, and 4 is another.
        "field-alias",
        "0 1 a, 0 2 f_1, 1 3 f_1, 1 4 f_2",
        "00 01 10 11 22 23 32 33 44",
    ),
    ("g1", CLASSES, "00 05 11 12 21 22 27 50 55 72 77"),
    ("g1-upward", CLASSES, "11 12 21 22 33 44 46 64 66"),
    ("g2", CLASSES, "10 15 20 25 31 32"),
    ("g2-upward", CLASSES, "01 02 13 23 52"),
    (
        "geo",
        "1 0 broaderTransitive, 2 0 broaderTransitive, 3 1 broaderTransitive, \
         4 2 broaderTransitive",
        "11 12 21 22 33 34 43 44",
    ),
    (
        // 0 = new 8; 1 = 0; 2 = new 9; 0.f1 = 2; 3 = 1.f1; 4 = 1.f2
        "java-points-to",
        "0 8 alloc, 1 0 assign, 2 9 alloc, 0 2 store_1, 3 1 load_1, 4 1 load_2",
        "08 18 29 39",
    ),
    (
        // The function from 1 to 2 is called from 0, which goes on at 3, and not at 4.
        "value-flow",
        "0 1 call_1, 1 2 a, 2 3 ret_1, 2 4 ret_2",
        "00 03 11 12 22 33 44",
    ),
];

fn names_in(directory: &str) -> BTreeSet<String> {
    let entries = fs::read_dir(directory).unwrap();
    let name = |entry: fs::DirEntry| entry.file_name().into_string().unwrap();
    entries.map(|entry| name(entry.unwrap())).collect()
}

/// The rows with their local names only, and with each path as its nodes.
fn on_demo(flag: &str, query: &str) -> Vec<String> {
    let spell_path = |row: String| {
        let Some(start) = row.find('{') else {
            return row;
        };
        let path: Value = serde_json::from_str(&row[start..]).unwrap();
        let nodes = path["nodes"].as_array().unwrap().iter();
        let nodes: Vec<_> = nodes.map(|node| node["value"].as_str().unwrap()).collect();
        format!("{}{}", &row[..start], nodes.join(" "))
    };
    let rows = rows(&run(&["query", DEMO, flag, query]).json()).into_iter();
    rows.map(|row| spell_path(row).replace("http://example.org/", ""))
        .collect()
}

fn ask_demo(query: &str) -> Vec<String> {
    on_demo(
        "--query",
        &format!("PREFIX : <http://example.org/> {query}"),
    )
}

fn grammar_rows(name: &str, graph: &str, mode: &str) -> Vec<String> {
    let file = format!("queries/grammars/{name}.cfg");
    rows(&run(&["paths", graph, "--grammar-file", &file, "--mode", mode]).json())
}

#[test]
fn every_file_has_an_answer_here() {
    let queries = QUERIES.map(|(name, _)| format!("{name}.rq"));
    let grammars = GRAMMARS.map(|(name, ..)| format!("{name}.cfg"));
    assert_eq!(names_in("queries/sparql"), queries.into());
    assert_eq!(names_in("queries/grammars"), grammars.into());
    assert_eq!(
        Vec::from_iter(names_in("queries")),
        ["grammars", "ontology", "rules", "sparql"]
    );
}

#[test]
fn the_queries_answer_right_on_the_demo() {
    for (name, expected) in QUERIES {
        let expected = match expected {
            Expected::Rows(rows) => rows.split(", ").map(String::from).collect(),
            Expected::SameAs(query) => ask_demo(query),
        };
        assert!(!expected.is_empty(), "{name}");
        let file = format!("queries/sparql/{name}.rq");
        assert_eq!(on_demo("--query-file", &file), expected, "{name}");
    }
}

#[test]
fn the_grammars_answer_right_on_small_graphs() {
    let scratch = Scratch::new();
    for (name, edges, expected) in GRAMMARS {
        let graph = scratch.file("graph.csv", edges.replace(", ", "\n"));
        let pairs = grammar_rows(name, &graph, "pairs").into_iter();
        let mut pairs: Vec<_> = pairs
            .map(|pair| pair.replace(|c: char| !c.is_ascii_digit(), ""))
            .collect();
        pairs.sort();
        assert_eq!(pairs.join(" "), expected, "{name}");
    }
}

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn the_grammars_give_the_published_counts() {
    let mut cases = BTreeMap::<_, Vec<_>>::new();
    for (graph, grammar, pairs) in expected_counts("expected.csv") {
        cases
            .entry(grammar.replace('_', "-"))
            .or_default()
            .push((graph, pairs));
    }
    for (name, ..) in GRAMMARS {
        for (graph, count) in &cases[name] {
            let counted = grammar_rows(name, &corpus_path(graph), "count");
            assert_eq!(counted, [count.to_string()], "{name} on {graph}");
        }
    }
}

#[test]
fn each_rank_of_the_demo_lies_at_one_depth() {
    let depths = ask_demo(
        "PATH :up = rdfs:subClassOf+
         SELECT DISTINCT ?rank (kp:length(:up, ?class, :Life) AS ?depth)
         { ?class rdfs:subClassOf [] OPTIONAL { ?class a ?rank ; rdfs:label [] } } ORDER BY ?depth",
    );
    assert_eq!(
        depths.join(", "),
        "Domain 1, Kingdom 2, Phylum 3, Class 4, Order 5, Family 6, Species 7"
    );
}

#[test]
fn the_gallery_has_every_file_with_a_title_and_a_question() {
    let gallery = Server::start(&[]).get("/console/examples.json").json();
    let gallery = gallery.as_array().unwrap();
    assert_eq!(
        gallery.len(),
        QUERIES.len() + GRAMMARS.len() + names_in("queries/ontology").len()
    );
    for example in gallery {
        let field = |name: &str| example[name].as_str().unwrap();
        let text = fs::read_to_string(format!("queries/{}", field("file"))).unwrap();
        assert_eq!(example["text"], json!(text));
        assert!(text.starts_with(&format!("# {}\n# {}", field("title"), &field("asks")[..9])));
        assert!(field("asks").ends_with('?'), "{example}");
    }
}
