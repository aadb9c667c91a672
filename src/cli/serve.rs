//! `kronpath serve`: load, then listen.

use std::io::Write;
use std::net::{SocketAddr, ToSocketAddrs};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::files::Files;
use super::limits::{LimitFlags, megabytes, seconds};
use super::output::{self, Output};
use super::rules::RuleFiles;
use crate::budget::Budget;
use crate::database::{Access, Database, StoreFormat};
use crate::datasets::DEMO;
use crate::error::{Error, Result};
use crate::ingest::{self, LoadOptions, Loader};
use crate::memory;
use crate::server::{self, Config, Writes};

#[derive(Args)]
#[command(
    mut_arg("timeout_s", |flag| flag.default_value("60")),
    mut_arg("query_memory_mb", |flag| flag.default_value("4096")),
)]
pub(super) struct Serve {
    /// Load the built-in demo ontology
    #[arg(long)]
    demo: bool,
    /// The address to listen on; port 0 takes any free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7878", value_parser = address)]
    bind: SocketAddr,
    /// Keep the data in a store on disk, which is created if need be
    #[arg(long, value_name = "DIR")]
    location: Option<PathBuf>,
    /// Keep only the index and no oxigraph store, whether in memory or in a new --location
    #[arg(long)]
    index_only: bool,
    /// Without --location, also keep the data in an oxigraph store while it has at most this many quads
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    store_quads: usize,
    /// Refuse all writes
    #[arg(long)]
    read_only: bool,
    /// Let browser pages from any origin read (CORS)
    #[arg(long)]
    cors: bool,
    /// Take the union of all graphs as the default graph
    #[arg(long)]
    union_default_graph: bool,
    /// A file with the bearer token that writes need
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A host name besides localhost by which a server on loopback is reached; may be repeated
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// Take the public address from a proxy's X-Forwarded-* or Forwarded headers
    #[arg(long)]
    trust_proxy: bool,
    #[command(flatten)]
    saved: RuleFiles,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    limits: LimitFlags,
    /// How many queries may run at once
    #[arg(long, value_name = "N", default_value = "64", help_heading = "Limits")]
    max_queries: NonZeroUsize,
    /// How many writes may be received or wait for their turn at once
    #[arg(long, value_name = "N", default_value = "256", help_heading = "Limits")]
    max_writes: NonZeroUsize,
    /// How long a query or write may queue while --max-queries or --max-writes is reached; 0
    /// refuses it at once
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    #[arg(help_heading = "Limits")]
    max_wait_s: Duration,
    /// How many connections may be open at once
    #[arg(
        long,
        value_name = "N",
        default_value = "2048",
        help_heading = "Limits"
    )]
    max_connections: NonZeroUsize,
    /// How large a query, update or grammar may be, once decompressed
    #[arg(long, value_name = "N", default_value_t = 64, help_heading = "Limits")]
    max_query_mb: usize,
    /// How large any request body may be, once decompressed
    #[arg(
        long,
        value_name = "N",
        default_value_t = 2048,
        help_heading = "Limits"
    )]
    max_body_mb: usize,
    /// How long a client may go without sending or reading; 0 for no limit
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    #[arg(help_heading = "Limits")]
    stall_timeout_s: Duration,
}

impl Serve {
    pub fn run(self) -> Result<()> {
        let config = Config {
            address: self.bind,
            writes: self.writes()?,
            cors: self.cors,
            allowed_hosts: self.allow_host.clone(),
            trusts_proxy: self.trust_proxy,
            strict: self.files.strict,
            max_connections: self.max_connections.get(),
            max_queries: self.max_queries.get(),
            max_writes: self.max_writes.get(),
            max_wait: self.max_wait_s,
            max_query_bytes: megabytes(self.max_query_mb),
            max_body_bytes: megabytes(self.max_body_mb),
            stall_timeout: Some(self.stall_timeout_s).filter(|timeout| !timeout.is_zero()),
        };
        let database = match self.index_only {
            true => memory::system::frugally(|| self.database())?,
            false => self.database()?,
        };
        server::serve(database, config, |address| {
            // A server is of use even if nobody reads its output.
            let _ = writeln!(Output::new(), "Listening on http://{address}");
        })
    }

    fn writes(&self) -> Result<Writes> {
        let token = self.token_file.as_deref();
        let token = token.map(|path| read_token(path).map_err(|e| e.in_file(path.display())));
        Ok(match token.transpose()? {
            _ if self.read_only => Writes::Off("the server is read-only (--read-only)"),
            Some(token) => Writes::WithToken(token),
            None if self.bind.ip().to_canonical().is_loopback() => Writes::Open,
            None => Writes::Off("beyond loopback, writes are off without a token (--token-file)"),
        })
    }

    fn database(&self) -> Result<Database> {
        let limits = self.limits.apply(memory::system::default_limit)?;
        self.files.check_standard_input(&self.saved.rules)?;
        let open = || match &self.location {
            Some(directory) if self.read_only => Database::open_read_only(directory),
            Some(directory) => Database::on_disk(
                directory,
                Access::Create,
                StoreFormat::of_new_store(self.index_only),
            ),
            None if self.index_only => Ok(Database::new()),
            None => Database::with_store(self.store_quads),
        };
        let database = (self.saved.with_data(&self.files, limits, open)?)
            .with_union_default_graph(self.union_default_graph);
        if self.demo {
            output::warn(&load_demo(&database)?);
        }
        Ok(database)
    }
}

fn load_demo(database: &Database) -> Result<Vec<String>> {
    let budget = Budget::untimed(database.limits());
    database.write(&budget, |transaction| {
        let mut loader = Loader::new(transaction, &budget);
        loader.read_upload(
            DEMO.as_bytes(),
            Some("demo.ttl"),
            u64::MAX,
            &LoadOptions::default(),
        )?;
        Ok(loader.finish()?.warnings)
    })
}

fn read_token(path: &Path) -> Result<String> {
    let text = ingest::decode_text(&std::fs::read(path)?)?;
    let token = text.trim();
    if token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Error::invalid(
            "a token file holds one word of printable ASCII",
        ));
    }
    Ok(token.to_owned())
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let addresses = text.to_socket_addrs();
    let addresses = addresses.map_err(|error| format!("{error}; expected HOST:PORT"))?;
    // `localhost` has two addresses, and more clients try the IPv4 one.
    let preferred = addresses.min_by_key(SocketAddr::is_ipv6);
    preferred.ok_or_else(|| "the host has no address".into())
}
