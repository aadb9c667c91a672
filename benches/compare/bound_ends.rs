//! Small questions and small writes on large graphs, over HTTP.

use crate::Options;
use crate::cases::Workshop;
use crate::measure::{settled_server, timed};
use crate::table::{count, figure, heading, ratio, row};

const PROLOGUE: &str = "PREFIX : <urn:kronpath:label:> PATH :rule = :rule/:rule | :p ";

/// These take well under a millisecond, so each is the median of many.
const REPEATS: usize = 201;

fn median(mut run: impl FnMut(usize)) -> f64 {
    let mut times: Vec<_> = (0..REPEATS).map(|repeat| timed(|| run(repeat)).1).collect();
    times.sort_by(f64::total_cmp);
    times[REPEATS / 2]
}

pub fn queries(workshop: &Workshop, _: &Options) {
    heading(
        "Bound ends on a chain of 200,000 edges",
        &["query", "ms", "of one triple pattern"],
    );
    let server = settled_server(&workshop.chain(200_000, "199997 0 rare\n"));
    let mut single = None;
    for (query, rows) in [
        ("SELECT * { node:199997 :p ?o }", 1),
        ("SELECT * { node:199997 :p+ ?o }", 3),
        ("SELECT * { ?s :rule node:3 }", 3),
        ("SELECT * { ?s :p* ?o VALUES ?o { node:1 node:2 } }", 5),
        ("SELECT * { BIND(node:3 AS ?o) ?s :p+ ?o }", 3),
        ("SELECT * { ?s :rule ?o FILTER(?s = node:199997) }", 3),
        ("SELECT * { ?s :p+ ?o . ?s :rare ?x }", 3),
        ("SELECT * { ?s :rare ?x FILTER EXISTS { ?x :p+ ?o } }", 1),
        ("SELECT * { node:100000 :p+ node:100010 }", 1),
        ("SELECT * { node:0 :p+ ?o } LIMIT 10", 10),
        ("SELECT * { ?s :rule ?o } LIMIT 10", 10),
    ] {
        let text = format!("{PROLOGUE}{query}");
        let ms = median(|_| assert_eq!(server.query(&text).rows().len(), rows, "{query}"));
        row(&[
            format!("`{query}`"),
            figure(ms),
            ratio(ms / *single.get_or_insert(ms)),
        ]);
    }
}

pub fn writes(workshop: &Workshop, _: &Options) {
    heading(
        "One triple inserted, then a bound path query over it",
        &["edges of the predicate", "ms", "ratio"],
    );
    let mut smallest = None;
    for edges in [1000, 1_000_000] {
        let server = settled_server(&workshop.chain(edges, ""));
        let ms = median(|repeat| {
            server
                .update(&format!(
                    "INSERT DATA {{ node:new{repeat} label:p node:{} }}",
                    edges - 2
                ))
                .expect(204);
            assert_eq!(
                server
                    .query(&format!("SELECT * {{ node:new{repeat} label:p+ ?o }}"))
                    .rows()
                    .len(),
                3
            );
        });
        row(&[
            count(edges),
            figure(ms),
            ratio(ms / *smallest.get_or_insert(ms)),
        ]);
    }
}
