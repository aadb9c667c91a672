//! `kronpath index`: write an index file, or check one.

use std::fs::File;
use std::path::{Path, PathBuf};

use clap::Args;

use super::files::Files;
use super::limits::LimitFlags;
use super::output;
use crate::database::Database;
use crate::error::{Error, Result};
use crate::graph::Snapshot;

#[derive(Args)]
#[command(mut_arg("files", |files| files.required_unless_present("verify")))]
pub(super) struct Index {
    /// The index file to write, by convention NAME.kron
    #[arg(long, value_name = "FILE", required_unless_present = "verify")]
    output: Option<PathBuf>,
    /// Read all of this index file instead, and fail if any byte is damaged
    #[arg(long, value_name = "FILE", conflicts_with_all = ["output", "files"])]
    verify: Option<PathBuf>,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    limits: LimitFlags,
}

impl Index {
    pub fn run(self) -> Result<()> {
        let limits = self.limits.apply(|| None)?;
        let Some(output) = &self.output else {
            return self.verify.iter().try_for_each(|path| verify(path));
        };
        Database::check_destination(output)?;
        let database = Database::new().with_limits(limits);
        self.files.load_into(&database)?;
        database.save(output)?;
        let triples = database.snapshot().quad_count();
        output::tell(&format!("{triples} triples in {}", output.display()));
        Ok(())
    }
}

fn verify(path: &Path) -> Result<()> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Error::from(error).in_file(&name))?;
    let (snapshot, _) = Snapshot::map(file, &name)?;
    snapshot.verify()?;
    let triples = snapshot.quad_count();
    output::tell(&format!("{name} is sound, and has {triples} triples"));
    Ok(())
}
