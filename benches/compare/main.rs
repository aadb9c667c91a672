//! kronpath beside its rivals, with every answer checked. It prints Markdown tables.
//!
//! `cargo bench --bench compare -- --help` lists the sections and options. The graphs are generated,
//! or those of the corpus if `KRONPATH_CORPUS` is set.

#[path = "../../tests/common/mod.rs"]
mod common;

mod all_pairs;
mod bound_ends;
mod builds;
mod cases;
mod delivery;
mod growth;
mod measure;
mod sparql;
mod table;
mod witnesses;

use clap::{Parser, ValueEnum};

use cases::Workshop;

#[derive(Parser)]
pub struct Options {
    /// What to measure [default: everything]
    sections: Vec<Section>,
    /// Another solver, as NAME=COMMAND. The command gets an edge list for {graph} and grammar text
    /// for {grammar}, and ends its output with a line such as {"pairs": 12, "ms": 3.4}
    #[arg(long = "solver", value_name = "NAME=COMMAND")]
    solvers: Vec<String>,
    /// Another kronpath binary, for `equal-rows` to time beside this one
    #[arg(long, value_name = "FILE")]
    other_build: Option<String>,
    /// Only the cases whose name holds this
    #[arg(long, default_value = "")]
    only: String,
    /// How often to run what takes under a second; the best time counts
    #[arg(long, default_value_t = 5)]
    runs: usize,
    /// How long another solver or build may take on one case
    #[arg(long, default_value_t = 120)]
    timeout_s: u64,
    /// Passed by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    /// All pairs, on one thread and on all, beside the other solvers
    Pairs,
    /// The largest answers and bounds on length, beside another build
    EqualRows,
    /// A grammar as written and in `.cnf` form
    Forms,
    /// Bytes for each pair of the largest answers
    Memory,
    /// The default engine beside the papers' algorithms
    Algorithms,
    /// Shortest paths and all paths beside pairs
    Paths,
    /// SPARQL over HTTP beside stock oxigraph
    Sparql,
    /// Large answers beside a bare socket
    Delivery,
    /// Queries with a bound end on a long chain
    Bound,
    /// A small write on a small and on a large predicate
    Writes,
    /// Ten times the graph
    Growth,
}

fn main() {
    let options = Options::parse();
    let workshop = Workshop::new();
    let wanted =
        |section: &&Section| options.sections.is_empty() || options.sections.contains(section);
    for section in Section::value_variants().iter().filter(wanted) {
        let run = match section {
            Section::Pairs => all_pairs::beside_solvers,
            Section::EqualRows => builds::run,
            Section::Forms => all_pairs::forms,
            Section::Memory => all_pairs::memory,
            Section::Algorithms => all_pairs::algorithms,
            Section::Paths => witnesses::run,
            Section::Sparql => sparql::run,
            Section::Delivery => delivery::run,
            Section::Bound => bound_ends::queries,
            Section::Writes => bound_ends::writes,
            Section::Growth => growth::run,
        };
        run(&workshop, &options);
    }
}
