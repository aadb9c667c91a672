//! A store on disk beside oxigraph's own bulk loader: loading, reopening, replacing and dropping.
//!
//! `cargo bench --bench store --features rocksdb -- [MILLIONS OF TRIPLES...]`

#[path = "../tests/common/mod.rs"]
mod common;
#[path = "compare/table.rs"]
mod table;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use common::{Scratch, Server, kronpath};
use oxigraph::io::RdfFormat;
use oxigraph::store::Store;
use table::{figure, heading, megabytes, ratio, row};

/// Both loaders get the same one.
#[global_allocator]
static ALLOCATOR: kronpath::CountingAllocator = kronpath::CountingAllocator;

/// Makes this program oxigraph's loader, so that it has a process and a peak of its own.
const AS_OXIGRAPH: &str = "--as-oxigraph";

fn main() {
    let arguments = Vec::from_iter(std::env::args().skip(1).filter(|flag| flag != "--bench"));
    if let [flag, store, file] = &arguments[..]
        && flag == AS_OXIGRAPH
    {
        let store = Store::open(store).unwrap();
        let mut loader = store.bulk_loader();
        (loader.load_from_reader(RdfFormat::NTriples, File::open(file).unwrap())).unwrap();
        loader.commit().unwrap();
        return store.flush().unwrap();
    }
    let millions = arguments
        .iter()
        .map(|text| text.parse().expect("millions of triples"));
    let mut sizes = Vec::<f64>::from_iter(millions);
    if sizes.is_empty() {
        sizes = vec![2.0, 20.0];
    }
    for millions in sizes {
        let title = format!("{millions} million triples");
        heading(&title, &["Case", "kronpath", "Beside", "That", "Ratio"]);
        measure((millions * 1e6) as usize);
    }
}

fn measure(triples: usize) {
    let scratch = Scratch::new();
    let (store, other) = (scratch.path("store"), scratch.path("other"));
    let [first, second] = ["A", "B"].map(|name| ontology(&scratch, name, triples));
    let small = ontology(&scratch, "C", triples / 20);
    let load = |store: &str| {
        let mut command = kronpath();
        command.args(["load", "--location", store, &first]);
        command
    };
    let start = |flags: &[&str]| seconds(|| Server::start(flags));

    let mut oxigraph = Command::new(std::env::current_exe().unwrap());
    let (their_time, their_peak) = finish(oxigraph.args([AS_OXIGRAPH, &other, &first]));
    let (time, peak) = finish(&mut load(&store));
    report("`load`, s", time, "oxigraph", their_time);
    let peaks = [peak, their_peak].map(megabytes);
    let share = ratio(peak as f64 / their_peak as f64);
    row(&["Its peak, MB", &peaks[0], "oxigraph", &peaks[1], &share].map(String::from));

    let parsing = start(&[&first, "--index-only"]).0;
    report(
        "Reopening, s",
        start(&["--location", &store]).0,
        "N-Triples",
        parsing,
    );
    let rebuilding = start(&["--location", &other]).0;
    report(
        "Opening what oxigraph wrote, s",
        rebuilding,
        "N-Triples",
        parsing,
    );
    fs::remove_dir_all(&other).unwrap();

    let mut killed = kronpath();
    killed.args(["load", "--location", &store, &second]);
    let mut killed = killed.stderr(Stdio::null()).spawn().unwrap();
    thread::sleep(Duration::from_secs_f64(0.7 * time));
    killed.kill().unwrap();
    killed.wait().unwrap();
    let (reopening, server) = start(&["--location", &store]);
    let found = server.get("/stats").json()["triples"].as_u64().unwrap() as usize;
    assert!(
        [triples, 2 * triples].contains(&found),
        "a load is there in part"
    );
    report(
        "Reopening after a load was killed, s",
        reopening,
        "N-Triples",
        parsing,
    );
    drop(server);
    fs::remove_dir_all(&store).unwrap();

    let server = Server::start(&["--location", &store, "--max-body-mb", "100000"]);
    let send = |method, graph, file| seconds(|| send(&server, method, graph, file)).0;
    report(
        "Upload, s",
        send("PUT", "default", Some(&first)),
        "oxigraph",
        their_time,
    );
    send("DELETE", "default", None);
    let loading = send("PUT", "graph=e:g", Some(&first));
    let replacing = send("PUT", "graph=e:g", Some(&second));
    report(
        "Replacing a named graph, s",
        replacing,
        "loading it",
        loading,
    );
    let adding = send("PUT", "graph=e:h", Some(&small));
    let dropping = send("DELETE", "graph=e:h", None);
    report(
        "Dropping a graph beside one 20 times its size, s",
        dropping,
        "loading it",
        adding,
    );
    let dropping = send("DELETE", "graph=e:g", None);
    report(
        "Dropping the only graph, s",
        dropping,
        "loading it",
        loading,
    );
}

/// A tree of classes with a type, a label and a definition each. Returns the path of the file.
fn ontology(scratch: &Scratch, name: &str, triples: usize) -> String {
    const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
    let path = scratch.path(&format!("{name}.nt"));
    let mut out = BufWriter::new(File::create(&path).unwrap());
    let class = |number| format!("<http://example.org/ontology/{name}_{number:08}>");
    for number in 0..triples / 4 {
        let (this, parent) = (class(number), class(number / 3));
        writeln!(
            out,
            "{this} <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{RDFS}Class> .\n\
             {this} <{RDFS}subClassOf> {parent} .\n\
             {this} <{RDFS}label> \"regulation of process {name} {number}\" .\n\
             {this} <{RDFS}comment> \"Any process that changes how often process {name} {number} occurs.\" ."
        )
        .unwrap();
    }
    out.into_inner().unwrap().sync_all().unwrap();
    path
}

fn send(server: &Server, method: &str, graph: &str, file: Option<&String>) {
    let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
    let url = server.url(&format!("/store?{graph}"));
    let request = ureq::http::Request::builder().method(method).uri(url);
    let request = request.header("content-type", "application/n-triples");
    let reply = match file {
        Some(path) => agent.run(request.body(File::open(path).unwrap()).unwrap()),
        None => agent.run(request.body(()).unwrap()),
    };
    reply.unwrap();
}

/// The seconds that a command takes, and its peak in bytes.
#[expect(
    clippy::zombie_processes,
    reason = "wait4 reaps it, and tells its peak memory"
)]
fn finish(command: &mut Command) -> (f64, u64) {
    seconds(|| {
        let child = command.stderr(Stdio::null()).spawn().unwrap();
        let mut status = 0;
        // SAFETY: `rusage` is plain integers, for which zero is valid, and both pointers are to locals.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            libc::wait4(child.id() as i32, &mut status, 0, &mut usage);
            usage
        };
        assert_eq!(status, 0, "{command:?} failed");
        usage.ru_maxrss as u64 * 1024
    })
}

fn seconds<T>(work: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let outcome = work();
    (started.elapsed().as_secs_f64(), outcome)
}

fn report(case: &str, ours: f64, beside: &str, theirs: f64) {
    row(&[
        case.into(),
        figure(ours),
        beside.into(),
        figure(theirs),
        ratio(ours / theirs),
    ]);
}
