//! Grammars as POCR, Graspan, pyformlang and FLPQ_Data write them.

use kronpath::PathRequest;

use crate::{assert_fails, chain, database, edges, pairs, select};

#[test]
fn every_notation_gives_the_same_pairs() {
    for grammar in [
        "S a T\nT S b\nS a b",
        "Production:\nS\ta\tT\nT\tS\tb\nS\ta\tb\t\n\nInsert:\nS,\tT,\n\nFollow:\nT\n\nCount:\nS\n",
        "Production:\r\nT S b\r\nS a T\r\nS a b\r\nCount: S",
        "S -> a T b\nT -> \nT -> S",
        "S -> a T b\nT -> S |\nU -> | a",
        "S -> \"VAR:a#CNF#\" C#CNF#1 | a b\nC#CNF#1 -> S \"TER:b\"\na#CNF# -> a",
        "S -> \"VAR:a\" S b | a b\na -> a",
        "S -> a.S.b + a b\n# format: rsm",
        "start: S\nT -> a\nS -> (T.(S+$)).b",
        "((a.b)+(a a b b))\n# format: re",
        "[box S]\nfinal: 3, 9\n0 --a--> 1\n1 --S--> 2\n1 --b--> 3\n2 --b--> 3\n1 --a--> 7\nstart: 0",
        "start: S\n[box B]\nstart: 0\nfinal: 1\n0 --b--> 1\n[box S]\nstart: p\nfinal: s\np --a--> q\nq --S--> r\nq --$--> r\nr --B--> s",
        "S\u{a0}->\u{a0}a\u{202f}S? b",
    ] {
        assert_eq!(pairs(&chain("aabb"), grammar), "0 4, 1 3", "{grammar}");
    }
    assert_eq!(pairs(&chain("aab"), "S -> a+ b"), "0 3, 1 3");
    assert_eq!(
        pairs(&chain("aab"), "S -> (a+) b\n# format: rsm"),
        "0 3, 1 3"
    );
}

#[test]
fn a_label_may_be_any_word() {
    let graph = database(
        ":0 <urn:kronpath:label:-d> :1 . :1 <urn:kronpath:label:(1> :2 . :2 <urn:kronpath:label:is%20a> :3",
    );
    assert_eq!(pairs(&graph, "S -d (1"), "0 2");
    assert_eq!(pairs(&graph, "S->-d \"(1\" \"is a\""), "0 3");
}

#[test]
fn an_edge_may_carry_a_nonterminal_of_a_normal_form() {
    assert_eq!(pairs(&chain("enee"), "n n e"), "1 2, 1 3, 1 4");
}

#[test]
fn the_start_is_the_first_head_unless_the_file_names_others() {
    let (graph, grammar) = (chain("ab"), "A -> a\nS -> A b");
    assert_eq!(pairs(&graph, "A a\nB b\nS A B\nCount:\nB, S"), "0 2, 1 2");
    assert_eq!(pairs(&graph, grammar), "0 1");
    let mut request = PathRequest::grammar(grammar);
    assert!(graph.paths(&request).unwrap().warnings()[0].contains("--start S"));
    request.start = Some("A".into());
    assert_eq!(graph.paths(&request).unwrap().warnings(), [""; 0]);
}

#[test]
fn an_unmatched_index_passes_through_plain_nonterminals() {
    let graph = edges("0 call_1 1, 1 a 2, 2 ret_1 3, 2 ret_2 4, 3 call_2 5, 5 a 6, 6 ret_2 7");
    for grammar in [
        "S call_i N\nN M ret_i\nM a",
        "S C N\nC call_i\nN M R\nR ret_i\nM a\nCount:\nS",
        "S call N\nN a ret",
        "S -> call a ret\n# format: rsm",
        "[box S]\nstart: 0\nfinal: 3\n0 --call_i--> 1\n1 --a--> 2\n2 --ret_i--> 3",
    ] {
        assert_eq!(pairs(&graph, grammar), "0 3, 3 7", "{grammar}");
    }
    // Each `B` has matched its own.
    assert_eq!(pairs(&graph, "S B B\nB call_i N\nN a ret_i"), "0 7");
    assert_eq!(pairs(&graph, "S B B\nB call N\nN a ret"), "0 7");
}

#[test]
fn broken_machines_are_refused_with_their_place() {
    for (grammar, message) in [
        (
            "[box S]\nfinal: 1\n0 --a--> 1",
            "line 1, column 6: the box `S` has no `start:`",
        ),
        (
            "[box S]\nstart: 0\n0 -a-> 1",
            "line 3, column 1: expected `start:`",
        ),
        (
            "[box S]\nstart: 0\nstart: 1",
            "line 3, column 1: the box `S` has a start state already",
        ),
        ("start: T\n[box S]\nstart: 0\nfinal: 0", "`T` heads no rule"),
        ("S = a b", "expected `->`"),
        ("S ->\n | a", "expected a symbol"),
    ] {
        assert_fails(chain("ab").paths(&PathRequest::grammar(grammar)), message);
    }
}

#[test]
fn a_no_break_space_is_a_space_outside_strings() {
    let query = "PATH\u{a0}<e:p>\u{a0}= label:a\u{a0}SELECT\u{a0}?o\u{202f}?t {\u{a0}:0\u{a0}<e:p> ?o BIND('x\u{a0}y' AS ?t) }";
    assert_eq!(select(&chain("a"), query), "1 x\u{a0}y");
}

#[test]
fn eps_is_the_empty_word_unless_the_graph_has_it_or_it_is_quoted() {
    let (plain, labelled) = (edges("0 a 1, 1 b 2"), edges("0 a 1, 1 eps 2, 2 b 3"));
    for grammar in ["S -> a eps b", "S a T\nT eps b", "S a T\nT E#1 b\nE#1 eps"] {
        assert_eq!(pairs(&plain, grammar), "0 2", "{grammar}");
        assert_eq!(pairs(&labelled, grammar), "0 3", "{grammar}");
    }
    assert_eq!(pairs(&plain, "S -> a \"eps\" b"), "");
    let warnings = |grammar| {
        labelled
            .paths(&PathRequest::grammar(grammar))
            .unwrap()
            .warnings()
            .concat()
    };
    assert!(warnings("S -> a eps b").contains("`eps` is taken as the graph's label"));
    assert_eq!(warnings("S -> a \"eps\" b # and a comment"), "");
}

#[test]
fn svf_has_reversed_edges_and_may_derive_an_indexed_one() {
    let grammar =
        |rules| format!("Start:\n  S\nTerminal:\n  a abar gep gepbar\nProductions:\n{rules}");
    let graph = edges("0 a 1, 2 a 1, 3 gep_1 4, 5 gep_1 4, 6 gep_2 4, 7 b 4");
    assert_eq!(
        pairs(&graph, &grammar("T -> b;\nS -> a\n abar\n | T;")),
        "0 0, 0 2, 2 0, 2 2, 7 4"
    );
    assert_eq!(
        pairs(&graph, &grammar("S -> gep_i gepbar_i;")),
        "3 3, 3 5, 5 3, 5 5, 6 6"
    );
    assert_eq!(
        pairs(&graph, &grammar("S -> gep_i gepbar_i;\ngep_2 -> b;")),
        "3 3, 3 5, 5 3, 5 5, 6 6, 7 6"
    );
    assert_fails(
        graph.paths(&PathRequest::grammar(grammar("S -> a\nT -> b;"))),
        "expected `;`",
    );
}
