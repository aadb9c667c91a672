//! `Request`: data from memory, bindings, cancelling, and answers as tables.

use std::collections::BTreeMap;

use kronpath::{Bindings, Control, Database, ErrorKind, LoadOptions, PathRequest, Source, Table};

use crate::{chain, pairs};

fn cells(database: &Database, table: &Table, column: usize) -> Vec<String> {
    let (names, ids) = (
        database.names().unwrap(),
        table.column(column, 0..table.len()),
    );
    table
        .terms(&ids)
        .unwrap()
        .iter()
        .map(|term| names.name(term))
        .collect()
}

#[test]
fn any_part_of_shared_rows_and_their_tally_agree_with_the_streamed_answer() {
    let (database, control) = (Database::new(), Control::default());
    let request = database.request(&control, None);
    let nodes = Vec::from_iter((0..600).map(|node| node.to_string()));
    let tree = (1..600).map(|node| [&*nodes[node], &nodes[node / 20], "p"]);
    request.add_edges(tree, None).unwrap();
    let targets = Vec::from_iter(
        nodes[..90]
            .iter()
            .map(|it| database.names().unwrap().node(it).unwrap()),
    );
    let grammar = "S -> p S? ^p";
    let prepared = request.prepare(&PathRequest::grammar(grammar)).unwrap();
    let streamed = pairs(&database, grammar);
    for (to, most) in [(None, 600), (Some(&targets[..]), 90)] {
        let table = request.paths(&prepared, None, to).unwrap();
        let [sources, targets] = [0, 1].map(|column| cells(&database, &table, column));
        let mut rows =
            Vec::from_iter(std::iter::zip(sources, targets).map(|(x, y)| format!("{x} {y}")));
        rows.sort();
        let is_wanted = |row: &&str| row.split_once(' ').unwrap().1.parse::<u32>().unwrap() < most;
        assert_eq!(rows, Vec::from_iter(streamed.split(", ").filter(is_wanted)));
        for column in 0..2 {
            let (whole, len, mut counts) = (
                table.column(column, 0..table.len()),
                table.len(),
                BTreeMap::new(),
            );
            let parts = (0..len)
                .step_by(97)
                .flat_map(|start| table.column(column, start..len.min(start + 97)));
            assert!(parts.eq(whole.iter().copied()));
            whole
                .iter()
                .for_each(|&id| *counts.entry(id).or_default() += 1);
            assert_eq!(table.tally(column), Vec::from_iter(counts));
        }
    }
}

#[test]
fn a_table_keeps_its_data_and_goes_to_another_thread() {
    let (database, control) = (chain("ab"), Control::default());
    let start = vec![vec![Some(database.names().unwrap().node("1").unwrap())]];
    let bindings = vec![Bindings::new(&["x"], start).unwrap()];
    let query = "SELECT ?y (CONCAT(STR(?p), '!') AS ?made) ?none { ?x ?p ?y }";
    let table = database
        .request(&control, None)
        .query(query, bindings, true)
        .unwrap();
    database.update("CLEAR ALL").unwrap();
    let table = std::thread::spawn(|| table).join().unwrap();
    assert_eq!(
        [0, 1].map(|column| cells(&database, &table, column)),
        [["2"], ["urn:kronpath:label:b!"]]
    );
    assert_eq!(
        (table.column(2, 0..1), table.tally(2)),
        (vec![Table::UNBOUND], vec![])
    );
    assert!(
        table.terms(&[Table::UNBOUND]).is_err() && table.explanation().unwrap().contains("plan")
    );
    assert!(Bindings::new(&["x", "y"], vec![vec![None]]).is_err());
}

#[test]
fn a_load_from_memory_counts_its_bytes_and_a_cancelled_one_changes_nothing() {
    let (database, control) = (Database::new(), Control::default());
    let load = |text: &str| {
        let source = Source::Bytes(text.into(), Some("g.txt".into()));
        database
            .request(&control, None)
            .load(&[source], &LoadOptions::default())
    };
    load("0 a 1").unwrap();
    assert_eq!(control.bytes_read(), 5);
    control.cancel();
    assert_eq!(load("1 a 2").unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(pairs(&database, "S -> a+"), "0 1");
}
