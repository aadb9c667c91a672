//! A store on disk when the disk is full, a file is missing or another program has it open.

use std::fs;

use crate::common::{Scratch, Server, run};
use crate::persistence::{LARGE, indexed, numbered, sorted, stop};

/// No file of the server may grow past this size from now on, as under `ulimit -f`.
#[cfg(target_os = "linux")]
fn limit_files(server: &Server, bytes: Option<u64>) {
    use rustix::process::{Pid, Resource, Rlimit, prlimit};
    let limit = Rlimit {
        current: bytes,
        maximum: None,
    };
    prlimit(
        Pid::from_raw(server.process_id() as i32),
        Resource::Fsize,
        limit,
    )
    .unwrap();
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_fails_writes_and_loses_none_and_they_work_again_when_there_is_room() {
    let scratch = Scratch::new();
    let store = scratch.path("store");
    // In format 1 these take a transaction, the bulk loader, and a new store.
    let writes = [("POST", 500), ("POST", LARGE), ("PUT", LARGE)];
    for (round, (method, count)) in writes.into_iter().enumerate() {
        let server = Server::start(&["--location", &store]);
        let write = |method, name: &str, count| {
            let triples = numbered(&format!("{round}{name}"), count);
            server.send(method, "/store?default", &[], triples)
        };
        write("POST", "before", 10).expect(200);
        let before = sorted(&server.get("/store").text);
        for room in [4096, 0, 4096] {
            limit_files(&server, Some(room));
            write(method, "refused", count).problem(500, "File too large");
            assert!(sorted(&server.get("/store").text) == before);
        }
        limit_files(&server, None);
        write("POST", "after", 10).expect(200);
        let after = sorted(&server.get("/store").text);
        assert_eq!(after.len(), before.len() + 10);

        limit_files(&server, Some(4096));
        write(method, "refused", count).problem(500, "File too large");
        if round == 1 {
            limit_files(&server, None);
            stop(server);
        } else {
            drop(server);
        }
        assert!(indexed(&store) == after, "{method} {count}");
    }
}

#[test]
fn a_missing_file_is_named_and_nothing_else_is_touched() {
    let scratch = Scratch::new();
    let (store, data) = (scratch.path("store"), numbered("a", 5));
    run(&["load", "--location", &store, &scratch.file("a.nt", &data)]).succeeded();
    let parts: &[_] = match cfg!(feature = "rocksdb") {
        true => &["MANIFEST-", ".sst", "CURRENT"],
        false => &[".kron", ".journal"],
    };
    for part in parts {
        let mut names = fs::read_dir(&store)
            .unwrap()
            .map(|it| it.unwrap().file_name().into_string().unwrap());
        let name = names.find(|name| name.contains(part)).unwrap();
        let path = scratch.path(&format!("store/{name}"));
        let content = fs::read(&path).unwrap();
        fs::remove_file(&path).unwrap();
        run(&["dump", "--location", &store]).failed(1, &name);
        run(&["serve", "--location", &store, "--bind", "127.0.0.1:0"]).failed(1, &name);
        fs::write(path, content).unwrap();
        assert_eq!(indexed(&store), sorted(&data));
    }
}

#[test]
#[cfg(feature = "rocksdb")]
fn a_store_that_another_program_has_open_is_refused() {
    let scratch = Scratch::new();
    let (store, file) = (
        scratch.path("store"),
        scratch.file("a.nt", numbered("a", 1)),
    );
    let other = oxigraph::store::Store::open(&store).unwrap();
    run(&["load", "--location", &store, &file]).failed(1, "in use by another program");
    drop(other);
    run(&["load", "--location", &store, &file]).succeeded();
}
