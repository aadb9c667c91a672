//! Large writes to a store on disk, and the index that is saved beside it.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use crate::common::{Scratch, Server, corpus, kronpath, run};
use crate::persistence::{LARGE, indexed, numbered, sorted, stop};
use crate::{eventually, triples};

pub fn files(directory: &str, prefix: &str) -> Vec<(String, Vec<u8>)> {
    let names = fs::read_dir(directory).into_iter().flatten().flatten();
    let names = names.map(|entry| entry.file_name().into_string().unwrap());
    let read = |name: String| {
        Some((
            name.clone(),
            fs::read(Path::new(directory).join(name)).ok()?,
        ))
    };
    (names
        .filter(|name| name.starts_with(prefix))
        .filter_map(read))
    .collect()
}

fn put_back(directory: &str, files: &[(String, Vec<u8>)]) {
    for (name, content) in files {
        fs::write(Path::new(directory).join(name), content).unwrap();
    }
}

#[test]
fn every_way_of_writing_leaves_the_store_as_the_index_is() {
    let scratch = Scratch::new();
    let store = scratch.path("store");
    let [a, b] = ["a", "b"].map(|name| numbered(name, LARGE));
    for (method, target, body, total) in [
        ("POST", "?default", a.clone(), LARGE),
        (
            "POST",
            "",
            format!("<e:empty> {{}} <e:g> {{ {a} <e:s> <e:p> 1 }}"),
            2 * LARGE + 1,
        ),
        ("DELETE", "?default", String::new(), LARGE + 1),
        ("PUT", "?graph=e:g", b.clone(), LARGE),
        ("PUT", "?graph=e:g", b + "<e:s> <e:p> 2 .", LARGE + 1),
        ("DELETE", "?graph=e:g", String::new(), 0),
    ] {
        let server = Server::start(&["--location", &store]);
        let headers = [("content-type", "application/trig")];
        let reply = server.send(method, &format!("/store{target}"), &headers, body);
        assert_eq!(reply.status / 100, 2, "{reply:?}");
        let acknowledged = sorted(&server.get("/store").text);
        assert_eq!(acknowledged.len(), total);
        drop(server);
        assert!(indexed(&store) == acknowledged, "{method} {target}");
    }
    let left = run(&["dump", "--location", &store, "--format", "trig"]);
    assert_eq!(left.succeeded().stdout, "<e:empty> {}\n");
    assert!(
        run(&["dump", "--location", &store])
            .stderr
            .contains("empty graphs")
    );
}

#[test]
fn a_load_that_is_killed_is_there_in_full_or_not_at_all() {
    let scratch = Scratch::new();
    let store = scratch.path("store");
    run(&[
        "load",
        "--location",
        &store,
        &scratch.file("first.nt", numbered("first", 1)),
    ])
    .succeeded();
    let has = |prefix, count| files(&store, prefix).len() >= count;
    let stages: [&dyn Fn() -> bool; 3] =
        [&|| has("kronpath.index", 2), &|| has("bulk-", 1), &|| {
            has("bulk-", 4)
        }];
    let mut before = 1;
    for (round, stage) in stages.iter().enumerate() {
        let file = scratch.file("more.nt", numbered(&format!("{round}-"), LARGE));
        let mut load = kronpath();
        load.args(["load", "--location", &store, &file])
            .stderr(Stdio::null());
        let mut load = load.spawn().unwrap();
        eventually(|| stage() || load.try_wait().unwrap().is_some());
        load.kill().unwrap();
        load.wait().unwrap();
        let after = indexed(&store).len();
        assert!([before, before + LARGE].contains(&after), "{after}");
        before = after;

        // An index that is built anew gets another name.
        let saved = files(&store, "kronpath.index");
        stop(Server::start(&["--location", &store]));
        assert!(saved.contains(&files(&store, "kronpath.index")[0]));
        assert!(!has("bulk-", 1) && !has("kronpath.index", 2));
    }
}

#[test]
fn a_stale_cut_or_missing_index_changes_no_answer() {
    let scratch = Scratch::new();
    let store = scratch.path("store");
    let flags = ["--location", &store];
    run(&[
        "load",
        "--location",
        &store,
        &scratch.file("a.nt", numbered("a", 5)),
    ])
    .succeeded();
    let server = Server::start(&flags);
    let stale = files(&store, "kronpath.");
    server.update("INSERT DATA { <e:s> <e:p> 1 }").expect(204);
    stop(server);
    let good = files(&store, "kronpath.");
    assert_eq!((stale.len(), good.len()), (2, 2));
    put_back(&store, &stale);
    assert_eq!(indexed(&store).len(), 6);
    for (name, content) in &good {
        let changed = String::from_utf8_lossy(content)
            .replace("e:a3", "e:a9")
            .into_bytes();
        for damaged in [&content[..content.len() / 2], &changed, &[]] {
            put_back(&store, &good);
            put_back(&store, &[(name.clone(), damaged.to_vec())]);
            assert_eq!(indexed(&store).len(), 6);
        }
        fs::remove_file(Path::new(&store).join(name)).unwrap();
        assert_eq!(indexed(&store).len(), 6);
    }
    // The second write undoes the quad by which the first could be told.
    let server = Server::start(&flags);
    server
        .update("INSERT DATA { <e:s> <e:p> 2, 3 }")
        .expect(204);
    server.update("DELETE DATA { <e:s> <e:p> 2 }").expect(204);
    drop(server);
    assert_eq!(indexed(&store).len(), 7);
}

#[test]
fn a_replacement_of_the_store_that_was_cut_short_is_completed() {
    let scratch = Scratch::new();
    let (store, next) = (scratch.path("store"), scratch.path("store/kronpath.next"));
    let load = |store: &str, count| {
        run(&[
            "load",
            "--location",
            store,
            &scratch.file("a.nt", numbered("a", count)),
        ])
        .succeeded()
    };
    load(&store, 2);
    load(&next, 3);
    assert_eq!(triples(&Server::start(&["--location", &store])), 2);
    assert!(!Path::new(&next).exists());

    load(&next, 3);
    let note = "kronpath was replacing this store: open it for writing with kronpath first\n";
    put_back(&store, &[("CURRENT".into(), note.into())]);
    fs::remove_file(Path::new(&store).join(&files(&store, "MANIFEST")[0].0)).unwrap();
    assert_eq!(indexed(&store).len(), 3);
    assert_eq!(triples(&Server::start(&["--location", &store])), 3);
    assert!(!Path::new(&next).exists());
    assert_eq!(indexed(&store).len(), 3);
}

#[test]
#[ignore = "needs KRONPATH_CORPUS"]
fn the_stores_of_every_release_open_whole() {
    let releases = Vec::from_iter(fs::read_dir(corpus("released")).unwrap().flatten());
    assert!(!releases.is_empty());
    for release in releases.iter().map(fs::DirEntry::path) {
        let dumped = fs::read_to_string(release.join("all.nq")).unwrap();
        // Those releases wrote a large double without an exponent.
        let double = "^^<http://www.w3.org/2001/XMLSchema#double>";
        let [then, now] = ["10000000000", "1.0E10"].map(|text| format!("\"{text}\"{double}"));
        let expected = sorted(&dumped.replace(&then, &now));
        for archive in ["closed.tar.gz", "killed.tar.gz"] {
            let scratch = Scratch::new();
            let packed =
                flate2::read::GzDecoder::new(fs::File::open(release.join(archive)).unwrap());
            tar::Archive::new(packed).unpack(scratch.path("")).unwrap();
            let store = scratch.path("store");
            assert_eq!(indexed(&store), expected, "{archive}");
            // Once from the store itself, and once from the index that this saves.
            for _ in 0..2 {
                let server = Server::start(&["--location", &store]);
                assert_eq!(sorted(&server.get("/store").text), expected, "{archive}");
                assert_eq!(server.get("/store?graph=urn:empty").expect(200).text, "");
                stop(server);
            }
        }
    }
}
