//! Compares a document read in pieces with the same document read by a single parser, for tests and
//! fuzzing.

use super::{LoadOptions, Loader};
use crate::budget::Budget;
use crate::graph::{Kind, Snapshot, Transaction};

/// The terms in the order of their ids, the quads as ids and the warnings, or else the error.
fn outcome(name: &str, bytes: &[u8], options: &LoadOptions) -> Vec<String> {
    let budget = Budget::default();
    let mut transaction = Transaction::new(&Snapshot::default(), &budget);
    let mut loader = Loader::new(&mut transaction, &budget);
    let read = loader.read_upload(bytes, Some(name), 1 << 24, options);
    let loaded = match read.and_then(|()| loader.finish()) {
        Ok(loaded) => loaded,
        Err(error) => return vec![error.to_string()],
    };
    let snapshot = transaction.snapshot().expect("there is no limit");
    let dictionary = snapshot.dictionary();
    let terms = (0..dictionary.len()).map(|id| match dictionary.kind(id) {
        // The labels of blank nodes are random.
        Kind::Blank => "[]".to_owned(),
        _ => dictionary.term(id).to_string(),
    });
    let quads = (snapshot.graphs())
        .flat_map(|(id, it)| it.edges().map(move |edge| format!("{id:?} {edge:?}")));
    let count = loaded.triples.to_string();
    terms
        .chain(quads)
        .chain(loaded.warnings)
        .chain([count])
        .collect()
}

/// Panics unless a file with this name and content loads alike in small pieces and whole.
/// Returns whether it loads.
pub fn compare_pieces_with_whole(name: &str, bytes: &[u8]) -> bool {
    let mut whole = Vec::new();
    for strict in [true, false] {
        let options = |piece_bytes| LoadOptions {
            format: name.rsplit('.').next().map(String::from),
            base: (!bytes.len().is_multiple_of(4)).then(|| "http://example.org/base/".into()),
            strict,
            piece_bytes: Some(piece_bytes),
            ..LoadOptions::default()
        };
        whole = outcome(name, bytes, &options(usize::MAX));
        for piece_bytes in [1, 100] {
            let text = String::from_utf8_lossy(bytes);
            assert_eq!(
                outcome(name, bytes, &options(piece_bytes)),
                whole,
                "{piece_bytes}: {text}"
            );
        }
    }
    whole.len() > 1
}
