//! 32 clients mix reads and writes on the real binary for a minute. Any error or lost write fails.
//!
//! `cargo bench --bench load -- [SECONDS [FLAGS OF SERVE...]]`

#[path = "../tests/common/mod.rs"]
mod common;

use std::collections::BTreeMap;
use std::io::Write;
use std::net::TcpStream;
use std::thread;
use std::time::{Duration, Instant};

use common::{Reply, Scratch, Server, encode};
use fastrand::Rng;
use serde_json::json;

const CLIENTS: u64 = 32;

/// The data is a full tree of this depth, in which node `n` is under node `(n - 1) / BRANCHING`.
const DEPTH: u32 = 5;
const BRANCHING: u64 = 10;
const NODES: u64 = first_at(DEPTH + 1);

/// The longest that a client's own chain of edges grows.
const CHAIN: u64 = 50;

type Times = BTreeMap<&'static str, Vec<Duration>>;

const fn first_at(depth: u32) -> u64 {
    (BRANCHING.pow(depth) - 1) / (BRANCHING - 1)
}

/// Reads the tree, and moves a chain of its own along: it adds at the end and deletes at the start.
struct Client<'a> {
    server: &'a Server,
    number: u64,
    start: u64,
    end: u64,
    times: Times,
}

impl Client<'_> {
    fn run_until(mut self, deadline: Instant) -> Self {
        let mut random = Rng::with_seed(self.number);
        while Instant::now() < deadline {
            match random.u8(0..10) {
                0..2 => self.write(),
                2..4 => self.read_own_chain(),
                4..8 => self.read_ancestors(random.u64(first_at(DEPTH)..NODES)),
                _ => self.read_generation(random.u64(first_at(2)..first_at(3))),
            }
        }
        self
    }

    fn write(&mut self) {
        let edge = |at| format!("{} label:under {} .", self.node(at), self.node(at + 1));
        let (oldest, next) = (edge(self.start), edge(self.end));
        if self.end - self.start == CHAIN {
            self.timed("delete by /update", |server| {
                server.update(&format!("DELETE DATA {{ {oldest} }}"))
            });
            self.start += 1;
            return;
        }
        if self.end.is_multiple_of(2) {
            self.timed("insert by /update", |server| {
                server.update(&format!("INSERT DATA {{ {next} }}"))
            });
        } else {
            let turtle = format!("PREFIX label: <urn:kronpath:label:> {next}");
            self.timed("insert by /store", |server| {
                server.post("/store?default", "text/turtle", turtle)
            });
        }
        self.end += 1;
    }

    fn read_own_chain(&mut self) {
        let query = format!(
            "SELECT (COUNT(*) AS ?n) {{ ?from label:under+ {} }}",
            self.node(self.end)
        );
        let reply = self.timed("path over the client's own writes", |server| {
            server.query(&query)
        });
        assert_eq!(
            reply.rows(),
            [(self.end - self.start).to_string()],
            "a write is lost"
        );
    }

    fn read_ancestors(&mut self, leaf: u64) {
        let query = format!("SELECT ?above {{ node:{leaf} label:under+ ?above }}");
        let reply = self.timed("ancestors by /query", |server| server.query(&query));
        assert_eq!(reply.rows().len(), DEPTH as usize);
    }

    fn read_generation(&mut self, node: u64) {
        let request =
            json!({ "grammar": "S -> under S? under_r", "from": [format!("node:{node}")] });
        let reply = self.timed("same generation by /paths", |server| server.paths(request));
        assert_eq!(reply.rows().len() as u64, BRANCHING.pow(2));
    }

    fn node(&self, at: u64) -> String {
        format!("<urn:client:{}:{at}>", self.number)
    }

    fn timed(&mut self, kind: &'static str, send: impl FnOnce(&Server) -> Reply) -> Reply {
        let started = Instant::now();
        let reply = send(self.server);
        self.times.entry(kind).or_default().push(started.elapsed());
        assert_eq!(reply.status / 100, 2, "{kind}: {reply:?}");
        reply
    }
}

fn main() {
    let arguments: Vec<_> = std::env::args()
        .skip(1)
        .filter(|flag| flag != "--bench")
        .collect();
    let seconds = arguments
        .first()
        .map_or(60, |text| text.parse().expect("a number of seconds"));
    let scratch = Scratch::new();
    let edge = |node| format!("{node} {} under\n", (node - 1) / BRANCHING);
    let tree = scratch.file("tree.csv", (1..NODES).map(edge).collect::<String>());
    let flags = arguments.iter().skip(1).chain([&tree]).map(String::as_str);
    let server = &Server::start(&flags.collect::<Vec<_>>());

    let deadline = Instant::now() + Duration::from_secs(seconds);
    let mut clients: Vec<_> = thread::scope(|scope| {
        let start = |number| {
            let client = Client {
                server,
                number,
                start: 0,
                end: 0,
                times: Times::new(),
            };
            scope.spawn(move || client.run_until(deadline))
        };
        let threads: Vec<_> = (0..CLIENTS).map(start).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    });

    clients.iter_mut().for_each(Client::read_own_chain);
    let expected = NODES - 1
        + clients
            .iter()
            .map(|client| client.end - client.start)
            .sum::<u64>();
    assert_eq!(server.get("/stats").json()["triples"], expected);
    assert_eq!(server.get("/store").text.lines().count() as u64, expected);
    report(clients, seconds);

    println!("\n| Hanging up on | Slot free after, ms |\n|---|---:|");
    for (kind, query) in [
        (
            "a join",
            "SELECT (COUNT(*) AS ?n) { ?a ?p ?b . ?c ?q ?d FILTER(STR(?a) < STR(?d)) }",
        ),
        ("a sort", "SELECT * { ?a ?p ?b . ?c ?q ?d } ORDER BY ?d"),
        (
            "DISTINCT",
            "SELECT (COUNT(DISTINCT CONCAT(STR(?a), STR(?c))) AS ?n) { ?a ?p ?b . ?c ?q ?d }",
        ),
        (
            "a grouping",
            "SELECT ?a ?c (MAX(?d) AS ?m) { ?a ?p ?b . ?c ?q ?d } GROUP BY ?a ?c",
        ),
        (
            "the right side of MINUS",
            "SELECT * { ?a ?p ?b MINUS { SELECT ?a (CONCAT(STR(?e), STR(?c)) AS ?b) { ?a ?p ?e . ?c ?q ?d } } }",
        ),
        (
            "a path rule",
            "PATH <e:s> = label:under / <e:s>? / ^label:under SELECT * { ?a <e:s> ?b }",
        ),
    ] {
        println!(
            "| {kind} | {:.0} |",
            milliseconds(time_to_cancel(server, query))
        );
    }
}

fn report(clients: Vec<Client<'_>>, seconds: u64) {
    let mut times = Times::new();
    for (kind, some) in clients.into_iter().flat_map(|client| client.times) {
        times.entry(kind).or_default().extend(some);
    }
    let total: usize = times.values().map(Vec::len).sum();
    let rate = total as u64 / seconds;
    println!("{total} requests in {seconds} s, {rate} a second: no error, no lost write\n");
    println!("| Request | Count | Median, ms | 99th percentile, ms |\n|---|---:|---:|---:|");
    for (kind, mut times) in times {
        times.sort();
        let at = |percent| milliseconds(times[times.len() * percent / 100]);
        println!(
            "| {kind} | {} | {:.1} | {:.1} |",
            times.len(),
            at(50),
            at(99)
        );
    }
}

/// From hanging up on a query that has run for two seconds until its thread has left it.
fn time_to_cancel(server: &Server, query: &str) -> Duration {
    let is_running = || {
        !server
            .get("/metrics")
            .text
            .contains("\nkronpath_running_queries 0\n")
    };
    let mut socket = TcpStream::connect(&server.address).unwrap();
    write!(
        socket,
        "GET /query?query={} HTTP/1.1\r\nHost: localhost\r\n\r\n",
        encode(query)
    )
    .unwrap();
    thread::sleep(Duration::from_secs(2));
    assert!(is_running(), "the query ended too soon to be cancelled");
    drop(socket);
    let started = Instant::now();
    while is_running() {
        thread::sleep(Duration::from_millis(1));
    }
    started.elapsed()
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1000.0
}
