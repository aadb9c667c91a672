//! A snapshot as an index file: its dictionary, then each graph. `docs/index-file.md` has the format.

use std::fs::File;
use std::io::{Seek, Write};
use std::sync::Arc;

use super::{Dictionary, Snapshot, TermId};
use crate::budget::Budget;
use crate::error::Result;
use crate::mapped::{Mapping, Reader, Writer, guarded};
use crate::matrix::LabelledMatrices;

impl Snapshot {
    /// Writes the snapshot as an index file. In a journalled store, `sequence` is the number of the
    /// last write that the snapshot includes. Elsewhere it is 0.
    pub fn write_to(&self, out: impl Write + Seek, sequence: u64, budget: &Budget) -> Result<()> {
        guarded(|| {
            let mut out = Writer::new(out, budget)?;
            out.number(sequence);
            out.count(self.garbage_bound);
            self.dictionary.write(&mut out)?;
            self.default_graph.write(&mut out)?;
            out.count(self.named_graphs.len());
            for (&name, graph) in &self.named_graphs {
                out.number(name.into());
                graph.write(&mut out)?;
            }
            self.check_file()?;
            out.finish()
        })
    }

    /// Maps an index file, and returns its snapshot and its `sequence`. `name` is for error messages.
    pub fn map(file: File, name: &str) -> Result<(Self, u64)> {
        let mapping = Arc::new(Mapping::new(file, name)?);
        guarded(|| {
            let input = &mut Reader::new(&mapping);
            let (sequence, garbage_bound) = (input.number(), input.number::<usize>());
            let dictionary = Dictionary::read(input);
            let terms = dictionary.len();
            let mut snapshot = Self {
                default_graph: LabelledMatrices::read(input, terms),
                garbage_bound: garbage_bound.min(dictionary.bytes()),
                dictionary,
                mapping: Some(mapping.clone()),
                ..Self::default()
            };
            for _ in 0..input.number::<u32>() {
                let name: TermId = input.number();
                input.ensure(name < terms);
                (snapshot.named_graphs).insert(name, LabelledMatrices::read(input, terms));
            }
            snapshot.quad_count = snapshot.graphs().map(|(_, it)| it.edge_count()).sum();
            Ok((snapshot, sequence))
        })
    }

    /// Reads the whole mapped file, and fails if any part is damaged.
    pub fn verify(&self) -> Result<()> {
        guarded(|| {
            self.mapping.iter().for_each(|mapping| mapping.verify_all());
            self.graphs().for_each(|(_, graph)| graph.verify());
            (0..self.dictionary.len()).for_each(|id| drop(self.dictionary.view(id)));
            Ok(())
        })
    }

    /// Fails if the mapped file has been changed in place.
    pub fn check_file(&self) -> Result<()> {
        (self.mapping.as_ref()).map_or(Ok(()), |mapping| mapping.check_unchanged())
    }

    pub fn file_checksum(&self) -> Option<u32> {
        self.mapping.as_ref().map(|mapping| mapping.checksum())
    }

    /// The length of the mapped file, or 0 if there is none.
    pub fn mapped_bytes(&self) -> usize {
        self.mapping.as_ref().map_or(0, |mapping| mapping.len())
    }
}
