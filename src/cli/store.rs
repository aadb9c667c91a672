//! `kronpath load`, `dump` and `backup`: the commands on a store on disk.

use std::path::PathBuf;

use clap::Args;
use oxigraph::io::RdfFormat;
use oxigraph::model::{GraphName, NamedNode, Triple};
use oxigraph::store::Store;

use super::files::{Files, iri};
use super::limits::LimitFlags;
use super::output::{self, Pipe};
use crate::answer::Answer;
use crate::budget::Budget;
use crate::database::{self, Access, Database, Disk, StoreFormat};
use crate::error::{Error, Result};
use crate::graph::Snapshot;

#[derive(Args)]
#[command(mut_arg("files", |files| files.required(true)))]
pub(super) struct Load {
    /// The store, which is created if need be
    #[arg(long, value_name = "DIR")]
    location: PathBuf,
    /// If the store is new, keep it as an index file and a journal, even in a build with RocksDB
    #[arg(long)]
    index_only: bool,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    limits: LimitFlags,
}

#[derive(Args)]
pub(super) struct Dump {
    /// The store
    #[arg(long, value_name = "DIR")]
    location: PathBuf,
    /// nq, trig or jsonld; for one graph also ttl, nt or rdf
    #[arg(long, default_value = "nq", value_parser = rdf_format)]
    format: RdfFormat,
    /// Print only this named graph
    #[arg(long, value_name = "IRI", value_parser = iri)]
    graph: Option<NamedNode>,
}

#[derive(Args)]
pub(super) struct Backup {
    /// The store
    #[arg(long, value_name = "DIR")]
    location: PathBuf,
    /// Where the copy goes; it must not exist yet
    #[arg(long, value_name = "DIR")]
    destination: PathBuf,
}

impl Load {
    pub fn run(self) -> Result<()> {
        let limits = self.limits.apply(|| None)?;
        let format = StoreFormat::of_new_store(self.index_only);
        let database = Database::on_disk(&self.location, Access::Load, format)?.with_limits(limits);
        let before = database.snapshot().quad_count();
        self.files.load_into(&database)?;
        database.close()?;
        let after = database.snapshot().quad_count();
        let added = after - before;
        output::tell(&format!("{added} triples added, {after} in the store"));
        Ok(())
    }
}

impl Dump {
    pub fn run(self) -> Result<()> {
        let send = |answer: Answer| {
            output::warn(answer.export.warning(self.format).as_slice());
            answer.send(self.format.into(), &mut Pipe::default())
        };
        if StoreFormat::of(&self.location) != Some(StoreFormat::Oxigraph) {
            let database = Database::open_read_only(&self.location)?;
            return send(self.of_snapshot(&database.snapshot())?);
        }
        // An oxigraph store is dumped directly, without building the index, which may not fit in memory.
        let disk = Disk::open(&self.location, Access::ReadOnly)?;
        send(match &self.graph {
            Some(graph) => one_graph(disk.store()?, graph)?,
            None => dataset(disk.store()?, self.format)?,
        })
    }

    fn of_snapshot(&self, snapshot: &Snapshot) -> Result<Answer> {
        let graphs = match &self.graph {
            Some(name) => {
                let graph = snapshot.graph(name.into()).ok_or_else(|| no_graph(name))?;
                vec![(None, graph.clone())]
            }
            None if !self.format.supports_datasets() && !snapshot.named_graphs().is_empty() => {
                return Err(too_many_graphs(self.format));
            }
            None => (snapshot.graphs().map(|(id, graph)| (id, graph.clone()))).collect(),
        };
        Ok(Answer::of_graphs(snapshot, graphs, &Budget::default()))
    }
}

fn no_graph(name: &NamedNode) -> Error {
    Error::invalid(format!("there is no graph {name}"))
}

fn too_many_graphs(format: RdfFormat) -> Error {
    Error::invalid(format!(
        "the store has named graphs, which {format} cannot hold; \
         choose nq, trig or jsonld, or one graph with --graph"
    ))
}

/// The triples of one named graph, as if it were the default graph.
fn one_graph(store: &Store, graph: &NamedNode) -> Result<Answer> {
    if !store.contains_named_graph(graph)? {
        return Err(no_graph(graph));
    }
    let quads = store.quads_for_pattern(None, None, None, Some(graph.into()));
    let triples = quads.map(|quad| Ok(Triple::from(quad?).in_graph(GraphName::DefaultGraph)));
    Answer::of_quads(triples, &[])
}

fn dataset(store: &Store, format: RdfFormat) -> Result<Answer> {
    let mut empty_graphs = Vec::new();
    for name in store.named_graphs() {
        if !format.supports_datasets() {
            return Err(too_many_graphs(format));
        }
        let name = name?;
        let mut quads = store.quads_for_pattern(None, None, None, Some(name.as_ref().into()));
        if quads.next().transpose()?.is_none() {
            empty_graphs.push(name);
        }
    }
    Answer::of_quads(store.iter().map(|quad| Ok(quad?)), &empty_graphs)
}

impl Backup {
    pub fn run(self) -> Result<()> {
        database::backup(&self.location, &self.destination)
    }
}

fn rdf_format(name: &str) -> Result<RdfFormat, &'static str> {
    let format = RdfFormat::from_extension(name).or_else(|| RdfFormat::from_media_type(name));
    format.ok_or("expected nq, trig, jsonld, ttl, nt or rdf")
}
