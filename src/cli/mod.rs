//! The command line: arguments in, output and an exit status out.

mod ask;
mod datasets;
mod files;
mod index;
mod limits;
mod output;
mod rules;
mod serve;
mod store;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{ErrorKind, Result};
use crate::mapped::guarded;
use crate::{memory, threads};

/// A SPARQL server whose property paths may be context-free.
#[derive(Parser)]
#[command(name = "kronpath", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve SPARQL, grammars and the console over HTTP
    Serve(serve::Serve),
    /// Answer one SPARQL query, which may have PATH rules
    Query(ask::Query),
    /// Find the pairs or paths that a grammar or regex matches
    Paths(ask::Paths),
    /// Write files as one index file, which any command can open without loading it
    Index(index::Index),
    /// Add files to a store on disk
    Load(store::Load),
    /// Print a store on disk
    Dump(store::Dump),
    /// Copy a store on disk to a new directory
    Backup(store::Backup),
    /// List or fetch the graphs of CFPQ_Data, or generate one
    Datasets(datasets::Arguments),
}

impl Command {
    fn run(self) -> Result<()> {
        match self {
            Self::Serve(command) => command.run(),
            Self::Query(command) => command.run(),
            Self::Paths(command) => command.run(),
            Self::Index(command) => command.run(),
            Self::Load(command) => command.run(),
            Self::Dump(command) => command.run(),
            Self::Backup(command) => command.run(),
            Self::Datasets(command) => datasets::run(command),
        }
    }
}

/// Runs the command line with the process's arguments. This is the binary's entry point, and not
/// part of the library's interface.
pub fn run_command_line() -> ExitCode {
    run_with_arguments(std::env::args_os().collect()).into()
}

/// Runs the command line with `arguments`, and returns the exit status. The command that the Python
/// package installs calls this.
pub fn run_with_arguments(arguments: Vec<OsString>) -> u8 {
    memory::system::spare_address_space();
    #[cfg(unix)]
    // SAFETY: Ignoring a signal runs no code. A write past `ulimit -f` then returns an error
    // instead of killing the process.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
    #[cfg(unix)]
    crate::mapped::survive_lost_pages();
    let Arguments { command } = Arguments::parse_from(arguments);
    let worker = threads::spawn(threads::stack_bytes(), || guarded(|| command.run()));
    let outcome = match worker.map(|worker| worker.join()) {
        Ok(Ok(outcome)) => outcome,
        Ok(Err(_panic_already_reported)) => return 1,
        Err(error) => Err(error),
    };
    match outcome {
        // `Cancelled` means that the reader closed the pipe, as `head` does, which is no failure.
        Err(error) if error.kind() != ErrorKind::Cancelled => {
            output::tell(&format!("error: {error}"));
            1
        }
        _ => 0,
    }
}
