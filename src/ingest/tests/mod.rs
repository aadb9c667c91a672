//! Files as people save them, through the whole of the module.

mod archives;
mod edge_lists;
mod encodings;
mod obo;
mod packing;
mod pieces;
mod program_graphs;
mod published;
mod rdf;
mod rdf_xml;
mod tables;

use std::fs;
use std::io::Write;

use flate2::{Compression, write::GzEncoder};

use super::*;
use crate::budget::Limits;
use crate::error::ErrorKind;
use crate::graph::{Snapshot, Transaction};

/// Quads as sorted lines, without kronpath's namespaces, and the warnings.
#[derive(Debug)]
struct Loaded {
    quads: Vec<String>,
    warnings: Vec<String>,
}

fn collect(budget: &Budget, read: impl FnOnce(&mut Loader<'_>) -> Result<()>) -> Result<Loaded> {
    let mut transaction = Transaction::new(&Snapshot::default(), budget);
    let mut loader = Loader::new(&mut transaction, budget);
    read(&mut loader)?;
    let warnings = loader.finish()?.warnings;
    let snapshot = transaction.snapshot()?;
    let mut quads = Vec::from_iter(snapshot.empty_graphs().map(|name| format!("{name} {{}}")));
    for quad in snapshot.quads() {
        let line = quad.to_string();
        let dumped = oxigraph::io::RdfParser::from_format(oxigraph::io::RdfFormat::NQuads)
            .for_slice(&format!("{line} ."))
            .collect::<Result<Vec<_>, _>>();
        assert_eq!(dumped.unwrap(), [quad], "a dump must read back");
        quads.push(
            line.replace("urn:kronpath:node:", "")
                .replace("urn:kronpath:label:", ""),
        );
    }
    quads.sort();
    Ok(Loaded { quads, warnings })
}

/// Loads an upload. An empty `name` means that it has none.
fn upload_with(name: &str, bytes: impl AsRef<[u8]>, options: &LoadOptions) -> Result<Loaded> {
    let name = Some(name).filter(|name| !name.is_empty());
    let limits = Limits {
        entity_expansion: 1 << 20,
        ..Limits::default()
    };
    collect(&Budget::new(limits), |loader| {
        loader.read_upload(bytes.as_ref(), name, 2 << 20, options)
    })
}

fn upload(name: &str, bytes: impl AsRef<[u8]>) -> Result<Loaded> {
    upload_with(name, bytes, &LoadOptions::default())
}

fn from_path(path: &Path) -> Result<Loaded> {
    collect(&Budget::default(), |loader| {
        loader.read_path(path, &LoadOptions::default(), &|_| {})
    })
}

fn in_format(format: &str) -> LoadOptions {
    LoadOptions {
        format: Some(format.into()),
        ..LoadOptions::default()
    }
}

/// The quads of a file that loads with no warning.
#[track_caller]
fn quads(name: &str, bytes: impl AsRef<[u8]>) -> Vec<String> {
    let loaded = upload(name, bytes).unwrap();
    assert_eq!(loaded.warnings, [""; 0]);
    loaded.quads
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, expected: &str) {
    let error = upload(name, bytes).unwrap_err();
    assert!(error.to_string().contains(expected), "{error}");
    assert_eq!(error.kind(), ErrorKind::Invalid, "{error}");
}

#[track_caller]
fn assert_too_large(name: &str, bytes: impl AsRef<[u8]>, expected: &str) {
    let error = upload(name, bytes).unwrap_err();
    assert!(error.to_string().contains(expected), "{error}");
    assert_eq!(error.kind(), ErrorKind::TooLarge, "{error}");
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}
