//! `kronpath datasets`: the graphs of CFPQ_Data, and generated ones.

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use clap::{Args, Subcommand, value_parser};
use indicatif::{ProgressBar, ProgressStyle};

use super::output::{self, Output};
use crate::datasets::{self, Dataset, Kind};
use crate::error::Result;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Show the graphs of CFPQ_Data, with their sizes, queries and published counts
    List,
    /// Download a graph of CFPQ_Data, unless it is in the cache, and print its path
    Fetch {
        /// A name from `kronpath datasets list`
        name: String,
        /// The web folder that holds NAME.tar.gz
        #[arg(long, value_name = "URL", default_value = datasets::ORIGIN, value_parser = web_address)]
        mirror: String,
        /// Where archives are kept [default: under $XDG_CACHE_HOME/kronpath or ~/.cache/kronpath]
        #[arg(long, value_name = "DIR")]
        cache: Option<PathBuf>,
    },
    /// Print a generated graph as a .csv edge list
    Generate {
        kind: Kind,
        /// The number of nodes
        #[arg(value_parser = value_parser!(u32).range(2..))]
        size: u32,
        /// The seed for a random graph
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
    },
}

pub(super) fn run(Arguments { action }: Arguments) -> Result<()> {
    let mut output = BufWriter::new(Output::new());
    match action {
        Action::List => list(&mut output)?,
        Action::Fetch {
            name,
            mirror,
            cache,
        } => {
            let dataset = Dataset::named(&name)?;
            let cache = cache.map_or_else(datasets::default_cache, Ok)?;
            let bar = ProgressBar::no_length();
            let style =
                ProgressStyle::with_template("fetching {wide_bar} {bytes}/{total_bytes} {eta}");
            bar.set_style(style.expect("the template is well-formed"));
            let fetched = datasets::fetch(&dataset, &mirror, &cache, &|done, length| {
                bar.set_length(length);
                bar.set_position(done);
            });
            bar.finish_and_clear();
            writeln!(output, "{}", fetched?.display())?;
            output::tell(datasets::CREDIT);
        }
        Action::Generate { kind, size, seed } => datasets::generate(kind, size, seed, &mut output)?,
    }
    Ok(output.flush()?)
}

/// Prints the catalogue with a full row for each query of each graph, so that a line found by
/// `grep` is complete.
fn list(output: &mut impl Write) -> Result<()> {
    let mut rows = vec![
        [
            "name", "category", "nodes", "edges", "MB", "grammar", "pairs",
        ]
        .map(String::from),
    ];
    for dataset in Dataset::all() {
        rows.extend(dataset.queries.iter().map(|(query, pairs)| {
            [
                dataset.name.to_owned(),
                dataset.category.to_owned(),
                dataset.nodes.to_string(),
                dataset.edges.to_string(),
                format!("{:.3}", dataset.megabytes),
                format!("{query}.cnf"),
                pairs.map_or("-".to_owned(), |pairs| pairs.to_string()),
            ]
        }));
    }
    let widths: [usize; 7] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let is_number = [false, false, true, true, true, false, true];
    for row in &rows {
        let cells = row
            .iter()
            .zip(widths)
            .zip(is_number)
            .map(|((cell, width), is_number)| {
                if is_number {
                    format!("{cell:>width$}")
                } else {
                    format!("{cell:<width$}")
                }
            });
        writeln!(output, "{}", Vec::from_iter(cells).join("  "))?;
    }
    Ok(writeln!(output, "\n{}", datasets::CREDIT)?)
}

fn web_address(text: &str) -> Result<String, &'static str> {
    let is_web = text.starts_with("http://") || text.starts_with("https://");
    is_web
        .then(|| text.to_owned())
        .ok_or("expected a URL that starts with http:// or https://")
}
