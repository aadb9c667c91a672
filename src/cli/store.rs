//! `kronpath load`, `dump` and `backup`: the commands on a store on disk.

use std::path::PathBuf;

use clap::Args;
use oxigraph::io::RdfFormat;
use oxigraph::model::NamedNode;

use super::files::{Files, iri};
use super::limits::LimitFlags;
use super::output::{self, Pipe};
use crate::answer::Answer;
use crate::database::{Access, Database, Storage};
use crate::error::{Error, Result};

#[derive(Args)]
#[command(mut_arg("files", |files| files.required(true)))]
pub(super) struct Load {
    /// The store, which is created if need be
    #[arg(long, value_name = "DIR")]
    location: PathBuf,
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
        let limits = self.limits.apply()?;
        let database = Database::open(&self.location)?.with_limits(limits);
        let before = database.triple_count();
        self.files.load_into(&database)?;
        database.flush()?;
        let after = database.triple_count();
        let added = after - before;
        output::tell(&format!("{added} triples added, {after} in the store"));
        Ok(())
    }
}

impl Dump {
    pub fn run(self) -> Result<()> {
        let storage = Storage::open(&self.location, Access::ReadOnly)?;
        match &self.graph {
            Some(graph) if !storage.has_named_graph(Some(graph.as_ref()))? => {
                return Err(Error::invalid(format!("there is no graph {graph}")));
            }
            None if !self.format.supports_datasets() && storage.has_named_graph(None)? => {
                return Err(Error::invalid(format!(
                    "the store has named graphs, which {} cannot hold; \
                     choose nq, trig or jsonld, or one graph with --graph",
                    self.format
                )));
            }
            _ => {}
        }
        let graph = self.graph.as_ref().map(Into::into);
        Answer::of_quads(storage.quads(graph)?).send(self.format.into(), &mut Pipe::default())
    }
}

impl Backup {
    pub fn run(self) -> Result<()> {
        Storage::backup(&self.location, &self.destination)
    }
}

fn rdf_format(name: &str) -> Result<RdfFormat, &'static str> {
    let format = RdfFormat::from_extension(name).or_else(|| RdfFormat::from_media_type(name));
    format.ok_or("expected nq, trig, jsonld, ttl, nt or rdf")
}
