//! Loads an index file that cannot simply be mapped, since it comes through a pipe or joins other
//! data.

use std::io;

use oxigraph::model::NamedOrBlankNode;

use super::bytes::Bytes;
use super::load::Load;
use super::rdf::Terms;
use crate::error::Result;
use crate::graph::Snapshot;
use crate::mapped::guarded;

/// Reads the file as quads. Its terms are checked and its blank nodes renamed, as in any other
/// document.
pub(super) fn read(mut bytes: Bytes<'_>, load: &mut Load<'_>) -> Result<()> {
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut bytes, &mut copy)?;
    let (snapshot, _) = Snapshot::map(copy, load.name.unwrap_or("the upload"))?;
    snapshot.verify()?;
    let mut terms = Terms::new(load);
    guarded(|| {
        let name = |name: NamedOrBlankNode| name.into();
        (snapshot.empty_graphs()).try_for_each(|it| terms.emit_graph(name(it)))?;
        snapshot.quads().try_for_each(|quad| terms.emit(quad))
    })?;
    terms.finish();
    Ok(())
}
