//! The operations of an update, each with its own prologue and its own errors.

use kronpath::Database;

use super::{PREFIX, database, select};

const GRAPHS: &str = ":0 :p :0 GRAPH :g { :1 :p :1 } GRAPH :h { :2 :p :2 }";

/// Each subject after its graph, and each empty graph.
fn contents(database: &Database) -> String {
    select(
        database,
        "SELECT ?g ?s { { ?s :p [] } UNION { GRAPH ?g { OPTIONAL { ?s :p [] } } } }",
    )
}

#[test]
fn copy_move_and_add() {
    for (update, expected) in [
        ("COPY :g TO :h", "- 0, g 1, h 1"),
        ("ADD :g TO :h", "- 0, g 1, h 1, h 2"),
        ("MOVE :g TO :h", "- 0, h 1"),
        ("move default to graph :k", "g 1, h 2, k 0"),
        ("COPY :g TO DEFAULT", "- 1, g 1, h 2"),
        ("MOVE :g TO :g", "- 0, g 1, h 2"),
        ("CLEAR GRAPH :g ; ADD :g TO :k", "- 0, g -, h 2, k -"),
        ("CLEAR GRAPH :g ; MOVE :g TO :k", "- 0, h 2, k -"),
        ("COPY SILENT :typo TO :h", "- 0, g 1, h 2"),
        ("MOVE # twice\n silent :typo TO DEFAULT", "- 0, g 1, h 2"),
        ("ADDSILENT :typo TO :k", "- 0, g 1, h 2"),
    ] {
        let graphs = database(GRAPHS);
        graphs.update(&format!("{PREFIX}{update}")).unwrap();
        assert_eq!(contents(&graphs), expected, "{update}");
    }
}

#[test]
fn a_missing_source_is_an_error_and_changes_nothing() {
    for verb in ["COPY", "MOVE", "ADD"] {
        let graphs = database(GRAPHS);
        let update = format!("{PREFIX} CLEAR DEFAULT ; {verb} :typo TO :h");
        assert_eq!(
            graphs.update(&update).unwrap_err().to_string(),
            "there is no graph named <urn:kronpath:node:typo>"
        );
        assert_eq!(contents(&graphs), "- 0, g 1, h 2");
    }
}

#[test]
fn a_prologue_holds_from_its_operation_on() {
    let graph = database("");
    let update = "PREFIX x: <urn:kronpath:node:a> INSERT DATA { x:1 node:p TRUE } ;
        INSERT DATA { x:2 node:p False } ;
        PREFIX x: <urn:kronpath:node:b> BASE <http://e/> PATH x:back = ^node:p
        INSERT { x:3 node:p ?iri } WHERE { true x:back ?s FILTER(1<2&&TRUE&&2>1) BIND(IRI(';') AS ?iri) } ;
        BASE <http://f/> INSERT DATA { x:4 node:p <> } ; PREFIX y: <y:>";
    graph.update(update).unwrap();
    assert_eq!(
        select(&graph, "SELECT ?s ?o { ?s :p ?o }"),
        "a1 true, a2 false, b3 //e/;, b4 //f/"
    );
}

#[test]
fn errors_are_placed_in_the_whole_update() {
    for (update, message) in [
        (
            "CLEAR ALL ;\n PREFIX é: <e:> CLEAR é:g",
            "line 2, column 23: SPARQL syntax error: `é:g` is not",
        ),
        (
            "CLEAR ALL ; ; CLEAR ALL",
            "line 1, column 13: SPARQL syntax error: `;`",
        ),
        (
            "CLEAR GRAPH x:g ; PREFIX x: <e:> CLEAR ALL",
            "line 1, column 13: the prefix `x:` is not declared",
        ),
        (
            "INSERT DATA { _:b a 1 } ;\nINSERT DATA { _:b a 2 }",
            "line 2, column 1: SPARQL syntax error: the blank node _:b",
        ),
    ] {
        let error = database("").update(update).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
