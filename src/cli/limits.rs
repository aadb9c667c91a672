//! A flag for each limit on a request, and the number of threads.

use std::num::NonZeroUsize;
use std::time::Duration;

use clap::Args;

use crate::budget::Limits;
use crate::error::{Error, ErrorKind, Result};
use crate::memory;

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct LimitFlags {
    /// How many threads the engine uses [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// How long a query or update may run; 0 for no limit
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = seconds)]
    timeout_s: Duration,
    /// How much memory the data and all requests may take together; 0 for no limit
    /// [default: no limit; for serve, three quarters of the machine's or the container's memory]
    #[arg(long, value_name = "N")]
    memory_mb: Option<usize>,
    /// How much memory a query may hold beyond the data; 0 for no limit
    #[arg(long, value_name = "N", default_value = "0")]
    query_memory_mb: usize,
    /// How deep brackets may nest in a query, a grammar or JSON-LD; XML may nest 32 times as deep
    #[arg(long, value_name = "N", default_value_t = Limits::default().nesting)]
    max_nesting: usize,
    /// How many operands one chain of operators may have in a query
    #[arg(long, value_name = "N", default_value_t = Limits::default().chain)]
    max_chain: usize,
    /// How many symbols a grammar may have once its indexes are expanded
    #[arg(long, value_name = "N", default_value_t = Limits::default().grammar_symbols)]
    max_grammar_symbols: usize,
    /// How many states and transitions a grammar's machine may have
    #[arg(long, value_name = "N", default_value_t = Limits::default().machine_size)]
    max_machine_size: usize,
    /// How much XML entities, or very long prefixes, may add to a document
    #[arg(long, value_name = "N", default_value_t = Limits::default().entity_expansion >> 20)]
    max_entity_mb: usize,
}

impl LimitFlags {
    /// Starts the engine's threads, limits the memory of the process, and returns the other limits.
    pub fn apply(&self, default_memory: fn() -> Option<usize>) -> Result<Limits> {
        let memory = self.memory_mb.map(megabytes).or_else(default_memory);
        memory::set_limit(memory.filter(|&bytes| bytes > 0));
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or(0, NonZeroUsize::get))
            .build_global()
            .map_err(|error| Error::new(ErrorKind::Io, format!("--threads: {error}")))?;
        Ok(Limits {
            timeout: Some(self.timeout_s).filter(|timeout| !timeout.is_zero()),
            query_memory: Some(megabytes(self.query_memory_mb)).filter(|&bytes| bytes > 0),
            nesting: self.max_nesting,
            chain: self.max_chain,
            grammar_symbols: self.max_grammar_symbols,
            machine_size: self.max_machine_size,
            entity_expansion: megabytes(self.max_entity_mb),
        })
    }
}

pub(super) fn megabytes(count: usize) -> usize {
    count.saturating_mul(1 << 20)
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    // A bound keeps the sum of a duration and the clock from overflowing.
    let number = text.parse().ok().filter(|n| (0.0..=1e9).contains(n));
    (number.map(Duration::from_secs_f64)).ok_or("expected a number of seconds, such as 60 or 0.5")
}
