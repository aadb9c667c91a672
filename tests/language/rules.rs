//! `PATH` rules and standard paths in SPARQL.

use super::{PREFIX, assert_fails, database, rows_in_order, select};

const FAMILY: &str = ":ann :in :x . :bob :in :x . :cy :in :y . :x :in :top . :y :in :top . :bob :name 'Bob' . :cy :name 'Cy'";
const COUSIN: &str = "PATH :cousin = :in / :cousin? / ^:in ";

#[test]
fn standard_paths_have_the_standard_results() {
    for (data, query, expected) in [
        (":1 :p :2", "SELECT ?s { ?s :p* 'absent' }", "absent"),
        (":1 :p :2", "ASK { :9 :p? :9 }", "true"),
        (":1 :p :2", "ASK { :9 :p* :8 }", "false"),
        (":1 :p :2", "SELECT ?o { BIND(:9 AS ?s) ?s :p* ?o }", ""),
        (":1 :p :2", "SELECT ?o { BIND(:p AS ?s) ?s :p* ?o }", ""),
        (":1 :p :2", "SELECT ?o { ?s :p* ?o FILTER(?s = :9) }", ""),
        (":1 :p :2", "SELECT ?o { VALUES ?o { :9 } :9 :p* ?o }", "9"),
        (":1 :p :2", "SELECT (COUNT(*) AS ?n) { :9 :p* ?o }", "1"),
        (
            ":1 :p :2 . :2 :p :1 . :2 :p :3",
            "SELECT ?x { ?x :p+ ?x }",
            "1, 2",
        ),
        (
            ":1 :p :2 . :2 :p :1 . :2 :p :3",
            "SELECT (COUNT(*) AS ?n) { ?x :p+ ?x }",
            "2",
        ),
        (":1 :p :2 . :2 :q :1", "SELECT ?o { :1 :p|^:q ?o }", "2, 2"),
        (
            ":1 :p :2 . :2 :q :1",
            "SELECT ?o { :1 (:p|^:q)? ?o }",
            "1, 2",
        ),
        (
            ":1 :p :2, :3 . :2 :q :4 . :3 :q :4",
            "SELECT ?o { :1 :p+/:q ?o }",
            "4, 4",
        ),
        (
            ":1 :p :2, :3 . :2 :q :4 . :3 :q :4",
            "SELECT ?o { :1 (:p/:q|:r) ?o }",
            "4, 4",
        ),
        (
            ":1 :p :2 . :3 :q :1",
            "SELECT ?o { :1 !(:q|^:p) ?o }",
            "2, 3",
        ),
        (":1 :p :2 . :3 :q :1", "SELECT ?o { :1 (!^:p)+ ?o }", "3"),
        (":1 :q 7", "SELECT ?s ?o { ?s :p* ?o }", "1 1, 7 7"),
        (":1 :p 01", "SELECT ?s { ?s :p+ '1'^^xsd:int }", "1"),
        (
            "GRAPH :g { :1 :p :2 } GRAPH :h { :2 :p :3 }",
            "SELECT ?g ?o { GRAPH ?g { :1 :p* ?o } }",
            "g 1, g 2, h 1",
        ),
        (
            "GRAPH :g { :1 :p :2 } GRAPH :h { :2 :p :3 }",
            "SELECT ?o FROM :g FROM :h { :1 :p+ ?o }",
            "2, 3",
        ),
        (
            "GRAPH :g { :1 :p :2 } GRAPH :h { :2 :p :3 }",
            "SELECT ?s FROM NAMED :h { GRAPH ?g { ?s :p+ [] } }",
            "2",
        ),
        (
            "GRAPH :g { :1 :p :2 }",
            "SELECT ?o { GRAPH :none { :1 :p* ?o } }",
            "",
        ),
        (
            "GRAPH :g { :1 :p :2 . :2 :p :3 } GRAPH :h { :2 :q :3 }",
            "SELECT ?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s :p+ ?o } } }",
            "g 3, h 0",
        ),
        (
            "GRAPH :g { :1 :p :g, :h } GRAPH :h { :2 :q :3 }",
            "SELECT ?g ?s { GRAPH ?g { OPTIONAL { ?s :p ?g } } }",
            "g 1, h -",
        ),
    ] {
        assert_eq!(select(&database(data), query), expected, "{query}");
    }
}

#[test]
fn a_rule_works_wherever_a_predicate_does() {
    let family = database(&format!(
        "{FAMILY} GRAPH :g {{ :ann :in :z . :dan :in :z }}"
    ));
    for (query, expected) in [
        ("SELECT ?o { :ann :cousin ?o }", "ann, bob, cy"),
        ("ASK { :ann :cousin :cy }", "true"),
        ("ASK { :ann :cousin :x }", "false"),
        ("CONSTRUCT { :x :cousin ?o } { :x :cousin ?o }", "x x, x y"),
        ("CONSTRUCT WHERE { :x :cousin ?o }", "x x, x y"),
        ("DESCRIBE ?o { :x :cousin ?o }", "x top, y top"),
        ("SELECT ?n { :ann :cousin/:name ?n }", "Bob, Cy"),
        ("SELECT ?s { :x ^:cousin+ ?s }", "x, y"),
        ("SELECT ?o { GRAPH :g { :ann :cousin ?o } }", "ann, dan"),
        (
            "SELECT ?s ?o { ?s :name 'Cy' OPTIONAL { ?s :cousin ?o . ?o :name 'Bob' } }",
            "cy bob",
        ),
        (
            "SELECT ?s { ?s :in [] FILTER NOT EXISTS { ?s :cousin :cy } }",
            "x, y",
        ),
        ("SELECT ?s { ?s :in [] MINUS { ?s :cousin :cy } }", "x, y"),
        (
            "SELECT ?n { { SELECT ?s (COUNT(*) AS ?n) { ?s :cousin ?o } GROUP BY ?s } ?s :name 'Bob' }",
            "3",
        ),
        ("SELECT DISTINCT ?p { :ann ?p ?o }", "in"),
    ] {
        assert_eq!(
            select(&family, &format!("{COUSIN}{query}")),
            expected,
            "{query}"
        );
    }
    family
        .update(&format!(
            "{PREFIX} CLEAR GRAPH :g ; {COUSIN} INSERT {{ :x :knows ?o }} WHERE {{ :x :cousin ?o }}"
        ))
        .unwrap();
    assert_eq!(select(&family, "SELECT ?o { :x :knows ?o }"), "x, y");
}

#[test]
fn rules_in_every_form() {
    let graph =
        database(":0 :a :1 . :1 :a :2 . :2 :b :3 . :3 :b :4 . :0 :r :9 . :0 a :T . :0 :c :2");
    for (rules, expected) in [
        ("path :r = :a / :r / :b . Path :r = :a/:b.", "4"),
        ("PATH :r = :a/:t PATH :t = :r?/:b", "4"),
        (
            "PATH :r = ^:t\nPREFIX x: <urn:kronpath:node:>\nPATH x:t = ^:b / :t? / ^x:a",
            "4",
        ),
        ("PATH :r = :a/:r/:b/:r | ()", "0, 4"),
        ("BASE <urn:kronpath:node:r> PATH <> = a", "T"),
        ("PATH :r = :a{2}/:b{1,}", "3, 4"),
        ("PATH :r = :a+ & :c", "2"),
        ("PATH :r = !(:a|a|:c)", "9"),
        ("# PATH :r = :a\nPATH :r # :a\n = :c", "2"),
        ("", "9"),
    ] {
        assert_eq!(
            select(&graph, &format!("{rules} SELECT ?o {{ :0 :r ?o }}")),
            expected,
            "{rules}"
        );
    }
    let texts =
        "SELECT ?path { VALUES ?path { '; PATH :r = :a' \"\"\"\nPATH :r = (\"\"\" <e:;PATH> } }";
    assert_eq!(
        select(&graph, texts),
        "\nPATH :r = (, ; PATH :r = :a, ;PATH"
    );
}

#[test]
fn lengths_and_paths() {
    let family = database(&format!("{FAMILY} GRAPH :g {{ :ann :in :z . :cy :in :z }}"));
    let query = format!(
        "{PREFIX}{COUSIN} SELECT ?o ?n {{ :cy :cousin ?o BIND(kp:length(:cousin, :cy, ?o) AS ?n) }} ORDER BY ?n DESC(?o)"
    );
    assert_eq!(
        rows_in_order(family.query(&query).unwrap().into_results()),
        ["cy 2", "bob 4", "ann 4"]
    );
    for (query, expected) in [
        (
            "SELECT (kp:length(:cousin, :ann, :top) AS ?n) (kp:path(:cousin, :ann, :none) AS ?p) {}",
            "- -",
        ),
        (
            "SELECT ?g ?n { GRAPH ?g { BIND(kp:length(:cousin, :ann, :cy) AS ?n) } }",
            "g 2",
        ),
        (
            "PATH :up = :in* SELECT (kp:length(:up, :none, :none) AS ?n) {}",
            "0",
        ),
        (
            "PATH :r = ^:name SELECT (kp:path(:r, 'Bob', :bob) AS ?p) (DATATYPE(?p) = rdf:JSON AS ?json) {}",
            r#"{"nodes":[{"type":"literal","value":"Bob"},{"type":"uri","value":"urn:kronpath:node:bob"}],"steps":[{"predicate":"urn:kronpath:node:name","inverse":true}]} true"#,
        ),
    ] {
        assert_eq!(
            select(&family, &format!("{COUSIN}{query}")),
            expected,
            "{query}"
        );
    }
}

#[test]
fn errors_are_placed_in_the_text_as_sent() {
    let graph = database("");
    for (query, message) in [
        (
            "PATH :s = :p / :s ASK {}",
            "line 2, column 6: the rule :s can match no path",
        ),
        (
            "PATH :s = !(:p|^:s) ASK {}",
            "line 2, column 17: `!` takes predicates only",
        ),
        (
            "PATH :s :p ASK {}",
            "line 2, column 9: expected `=` after `PATH :s`",
        ),
        (
            "PATH :s = :p :q ASK {}",
            "line 2, column 14: expected an operator",
        ),
        (
            "PATH :s = :p / ASK {}",
            "line 2, column 16: expected a predicate",
        ),
        (
            "PATH s = :p ASK {}",
            "line 2, column 6: expected the name of the rule",
        ),
        (
            "ASK { ?s ex:p ?o }",
            "line 2, column 10: the prefix `ex:` is not declared",
        ),
        (
            "ASK {} PATH :s = :p",
            "line 2, column 8: a PATH rule must stand before the query",
        ),
        (
            "ASK { FILTER(kp:length(:p, :a, :b)) }",
            "takes the name of a PATH rule",
        ),
        (
            "PATH :s = :p ASK { FILTER(kp:path(:s, :a)) }",
            "takes three arguments",
        ),
        (
            "PATH :s = :t PATH :t = :p & :q ASK { FILTER(kp:path(:s, :a, :b)) }",
            "the rule :s uses `&`",
        ),
        ("ASK { SERVICE <http://localhost/> {} }", "SERVICE is off"),
    ] {
        assert_fails(graph.query(&format!("{PREFIX}\n{query}")), message);
    }
    for (query, message) in [
        (
            "PATH :é = :p |\n :ü ASK { ?s ?p }",
            "line 3, column 17: SPARQL syntax error: `}` is not expected here",
        ),
        (
            "ASK { ?s ?p ?o ?x . ?a ?b ?c }",
            "line 2, column 16: SPARQL syntax error: `?x` is not",
        ),
        (
            "SELECT * { ?s :p+ ?o LIMIT 1",
            "line 2, column 22: SPARQL syntax error: `LIMIT` is not",
        ),
        (
            "SELCT * { ?s ?p ?o }",
            "line 2, column 1: SPARQL syntax error: `SELCT` is not",
        ),
        (
            "ASK {\n?s ?p ?o",
            "line 3, column 9: SPARQL syntax error: the text ends too soon",
        ),
        ("INSERT DATA {}", "is this an update"),
        (
            "ASK { ?s :p{1,2} ?o }",
            "line 2, column 12: SPARQL syntax error: only a rule can count repeats; write `PATH <urn:repeat> = :p{1,2}` before",
        ),
        (
            "ASK { ?s a/(:p|(^:q)) {,3}/:r ?o }",
            "`PATH <urn:repeat> = (:p|(^:q)){,3}`",
        ),
        (
            "SELECT ?s { ?s ?p ?o } GROUP BY ?o",
            "SELECT contains a variable that is unbound",
        ),
    ] {
        assert_fails(graph.query(&format!("{PREFIX}\n{query}")), message);
    }
}

#[test]
fn a_long_variable_may_begin_with_any_letter() {
    let query = "SELECT * { :0 label:a+ ?éléments_qui_sont_atteints_depuis_zéro }";
    assert_eq!(
        select(&database(":0 label:a :1 . :1 label:a :2"), query),
        "1, 2"
    );
}
