//! Loads any number of files and uploads in one write.

use std::collections::hash_map::Entry;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use oxigraph::model::{GraphNameRef, NamedNode, NamedOrBlankNode, QuadRef};
use rustc_hash::FxHashMap;

use super::archive::{self, Container};
use super::bytes::{Allowance, Bytes};
use super::imports::Imports;
use super::load::Load;
use super::{LoadOptions, Names, STANDARD_INPUT, file_iri, iri, open, stages};
use crate::budget::Budget;
use crate::error::Result;
use crate::graph::{Snapshot, Statements, Transaction};
use crate::mapped;

pub(crate) struct Loader<'a> {
    transaction: &'a mut Transaction,
    budget: &'a Budget,
    imports: Imports,
    loaded: Loaded,
    /// Whether `--columns` or `--where` was given for any file, and whether any file was a table.
    has_table_flags: bool,
    has_table: bool,
}

#[derive(Default)]
pub(crate) struct Loaded {
    /// How many triples have been read, including duplicates.
    pub triples: usize,
    pub warnings: Vec<String>,
}

impl<'a> Loader<'a> {
    pub fn new(transaction: &'a mut Transaction, budget: &'a Budget) -> Self {
        Self {
            transaction,
            budget,
            imports: Imports::default(),
            loaded: Loaded::default(),
            has_table_flags: false,
            has_table: false,
        }
    }

    /// Reads a file, an archive, a directory or standard input. `progress` is told how many more
    /// bytes of the input, as it is stored, have been read.
    pub fn read_path(
        &mut self,
        path: &Path,
        options: &LoadOptions,
        progress: &dyn Fn(u64),
    ) -> Result<()> {
        let name = match path == STANDARD_INPUT {
            true => "standard input".to_owned(),
            false => path.display().to_string(),
        };
        if self.transaction.is_blank() && options.graph.is_none() && is_index_file(path) {
            let (mapped, _) = Snapshot::map(File::open(path)?, &name)?;
            self.transaction.adopt(&mapped);
            self.loaded.triples += mapped.quad_count();
            progress(mapped.mapped_bytes() as u64);
            return Ok(());
        }
        self.run(Some(&name), u64::MAX, options, |load| {
            if path.is_dir() && path != STANDARD_INPUT {
                return archive::read(Container::Directory(path), progress, load);
            }
            load.base.get_or_insert(file_iri(path)?);
            let bytes = Bytes::open(open(path)?, progress, load.allowance)?;
            load.read(bytes, Some(&name))
        })
    }

    /// Reads an upload, of at most `max_bytes` once decompressed.
    pub fn read_upload(
        &mut self,
        bytes: impl Read,
        name: Option<&str>,
        max_bytes: u64,
        options: &LoadOptions,
    ) -> Result<()> {
        self.run(name, max_bytes, options, |load| {
            load.read(Bytes::open(bytes, &|_| {}, load.allowance)?, name)
        })
    }

    /// Reads the names of a tail, a head and a label for each edge.
    pub fn read_edges<'e>(
        &mut self,
        edges: impl IntoIterator<Item = [&'e str; 3]> + Send,
        names: &Names,
        graph: Option<NamedNode>,
    ) -> Result<()> {
        let options = LoadOptions {
            graph,
            ..LoadOptions::default()
        };
        let emit_all = |load: &mut Load<'_>| {
            let mut labels = FxHashMap::default();
            for [tail, head, label] in edges {
                let label: &NamedNode = match labels.entry(label) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => place.insert(names.label(label)?),
                };
                if iri::is_word(tail) && iri::is_word(head) {
                    load.emit_edge([tail, head], label.as_ref())?;
                    continue;
                }
                let tail =
                    NamedOrBlankNode::try_from(names.node(tail)?).expect("a name is no literal");
                load.emit(QuadRef::new(
                    &tail,
                    label,
                    &names.node(head)?,
                    GraphNameRef::DefaultGraph,
                ))?;
            }
            Ok(())
        };
        self.run(None, u64::MAX, &options, |load| {
            stages::produce(load, emit_all)
        })
    }

    /// Adds the warnings that need all the files.
    pub fn finish(mut self) -> Result<Loaded> {
        (self.loaded.warnings).extend(self.imports.warnings(self.transaction)?);
        if self.has_table_flags && !self.has_table {
            let warning =
                "--columns and --where have had no effect, since none of the files is a table";
            self.loaded.warnings.push(warning.into());
        }
        Ok(self.loaded)
    }

    fn run(
        &mut self,
        name: Option<&str>,
        max_bytes: u64,
        options: &LoadOptions,
        read: impl FnOnce(&mut Load<'_>) -> Result<()>,
    ) -> Result<()> {
        let (allowance, hasher) = (
            Allowance::new(max_bytes, self.budget),
            self.transaction.hasher(),
        );
        let mut sink = |statements: Statements| {
            self.imports.note(&statements);
            self.loaded.triples += statements.len();
            self.transaction.add(&statements)
        };
        self.has_table_flags |= !options.columns.is_empty() || !options.conditions.is_empty();
        let read = |load: &mut Load<'_>| read(load).map(|()| self.has_table |= load.has_table);
        let warnings = Load::run(name, options, &allowance, (hasher, &mut sink), read)?;
        self.loaded.warnings.extend(warnings);
        Ok(())
    }
}

/// Whether a path is an index file. Only a regular file is opened, since reading a pipe would
/// consume its first bytes.
fn is_index_file(path: &Path) -> bool {
    let mut start = [0; 8];
    path != STANDARD_INPUT
        && path.is_file()
        && (File::open(path).and_then(|mut file| file.read_exact(&mut start))).is_ok()
        && mapped::is_index(&start)
}
