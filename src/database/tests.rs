//! The tidier beside small writes, in memory and on disk.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use fastrand::Rng;

use super::*;

fn quads(database: &Database) -> BTreeSet<String> {
    database
        .snapshot()
        .quads()
        .map(|quad| quad.to_string())
        .collect()
}

fn load_graph(database: &Database, name: &str, count: u32) {
    let quad = |n| format!("<e:{name}{n}> <e:p> \"the text of {name} {n}\" <e:{name}> .\n");
    let (text, budget) = (String::from_iter((0..count).map(quad)), Budget::default());
    let load = |transaction: &mut Transaction| {
        let mut loader = Loader::new(transaction, &budget);
        loader.read_upload(
            text.as_bytes(),
            Some("a.nq"),
            u64::MAX,
            &LoadOptions::default(),
        )
    };
    database.write(&budget, load).unwrap();
}

fn await_quiet(database: &Database) {
    let started = Instant::now();
    while database.state.0.turn().tidier.is_running() {
        assert!(
            started.elapsed() < Duration::from_secs(120),
            "the tidier does not end"
        );
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Drops a graph whose terms are worth a compaction, and writes while the tidier is at that.
fn write_while_tidying(database: &Database) -> BTreeSet<String> {
    load_graph(database, "gone", 12_000);
    load_graph(database, "kept", 30_000);
    await_quiet(database);
    let terms = database.snapshot().dictionary().len();
    database.update("DROP GRAPH <e:gone>").unwrap();
    let (mut model, mut rng, mut overlapping) = (quads(database), Rng::with_seed(1), 0);
    for number in 0..600 {
        let n = rng.u32(..40);
        let triple = format!("<e:kept{n}> <e:p> \"the text of kept {n}\"");
        let graph = ["<e:kept>", "<e:new>"][number % 2];
        let (verb, quad) = (
            ["INSERT", "DELETE"][rng.usize(..2)],
            format!("{triple} {graph}"),
        );
        let revision = database.snapshot().revision();
        (database.update(&format!("{verb} DATA {{ GRAPH {graph} {{ {triple} }} }}"))).unwrap();
        let has_changed = if verb == "INSERT" {
            model.insert(quad)
        } else {
            model.remove(&quad)
        };
        assert!(database.snapshot().revision() >= revision + u64::from(has_changed));
        overlapping += usize::from(database.state.0.turn().tidier.is_running());
    }
    await_quiet(database);
    assert!(overlapping > 0 && quads(database) == model);
    assert!(database.snapshot().dictionary().len() < terms - 20_000);
    model
}

#[test]
fn writes_during_a_tidying_are_kept() {
    write_while_tidying(&Database::new());
}

#[test]
fn writes_during_a_checkpoint_are_kept_and_the_disk_shrinks() {
    let directory = tempfile::tempdir().unwrap();
    let open =
        || Database::on_disk(directory.path(), Access::Create, StoreFormat::Journalled).unwrap();
    let database = open();
    let model = write_while_tidying(&database);
    let files = directory
        .path()
        .read_dir()
        .unwrap()
        .map(|it| it.unwrap().metadata().unwrap());
    let bytes: u64 = files.map(|file| file.len()).sum();
    let fresh = Database::new();
    load_graph(&fresh, "kept", 30_000);
    let file = tempfile::NamedTempFile::new().unwrap();
    fresh.save(&file).unwrap();
    assert!(
        bytes < file.path().metadata().unwrap().len() * 5 / 4,
        "{bytes}"
    );

    // As after a kill, the store is not closed.
    drop(std::mem::take(&mut database.state.0.turn().storage));
    assert!(quads(&open()) == model);
}
