//! What the fuzz targets share. They use kronpath only through its public interface.

use std::sync::LazyLock;
use std::time::Duration;
use std::{fs, io, thread};

use kronpath::{
    Answer, Database, ErrorKind, Limits, LoadOptions, NamedNode, QueryResults, QueryResultsFormat,
    Result, Term,
};
use tempfile::TempDir;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());

static SMALL_GRAPH: LazyLock<Database> = LazyLock::new(|| {
    let edges = "0 1 a\n1 2 a\n2 0 a\n2 3 b\n3 2 b\n0 4 f_1\n4 5 g_1\n4 3 g_2\n";
    let mut limits = limits();
    limits.timeout = Some(Duration::from_millis(200));
    loaded("small.csv", edges.as_bytes())
        .unwrap()
        .with_limits(limits)
});

/// Loads a file. It must be refused as bad data, or give nothing but valid IRIs.
pub fn load(name: &str, content: &[u8]) {
    let database = match loaded(name, content) {
        Ok(database) => database,
        // A damaged index file counts as a failure of the disk.
        Err(_) if content.starts_with(b"\x89KRON") => return,
        Err(error) => return assert_ne!(error.kind(), ErrorKind::Io, "{error}"),
    };
    let all = database.query("SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }");
    let Ok(QueryResults::Solutions(rows)) = all.map(Answer::into_results) else {
        panic!("the data cannot be queried");
    };
    for row in rows.flatten() {
        for (_, term) in &row {
            let iri = match term {
                Term::NamedNode(node) => node.as_str(),
                Term::Literal(literal) => literal.datatype().as_str(),
                Term::BlankNode(_) => continue,
            };
            NamedNode::new(iri).unwrap();
        }
    }
}

/// Asks something of a small graph and reads the answer. Any error will do, but no panic or hang.
pub fn ask(request: impl FnOnce(&Database) -> Result<Answer> + Send) {
    let answer = || request(&SMALL_GRAPH)?.write(QueryResultsFormat::Json, &mut io::sink());
    thread::scope(|scope| {
        let worker = thread::Builder::new().stack_size(Database::STACK_BYTES);
        worker.spawn_scoped(scope, || drop(answer())).unwrap();
    });
}

fn limits() -> Limits {
    let mut limits = Limits::default();
    limits.query_memory = Some(256 << 20);
    limits.entity_expansion = 1 << 20;
    limits
}

/// A database with this file, under limits that suit fuzzing.
pub fn loaded(name: &str, content: &[u8]) -> Result<Database> {
    let database = Database::new().with_limits(limits());
    let path = FOLDER.path().join(name);
    fs::write(&path, content).unwrap();
    let mut options = LoadOptions::default();
    options.iris = content.len() % 2 == 1;
    database.load(path, &options)?;
    Ok(database)
}
