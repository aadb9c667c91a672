//! `--rules`: the files of saved rules.

use std::path::PathBuf;

use clap::Args;

use super::files::Files;
use crate::budget::Limits;
use crate::database::Database;
use crate::error::Result;
use crate::grammar::{Data, Environment, SavedRules};
use crate::ingest;

#[derive(Args)]
pub(super) struct RuleFiles {
    /// A file of PATH rules that every request can name; may be repeated
    #[arg(long, value_name = "FILE")]
    pub rules: Vec<PathBuf>,
}

impl RuleFiles {
    /// Opens the database with `open`, and adds the data files, their prefixes and the saved rules.
    ///
    /// The rules are read before the data, so that a fault in them shows at once, and again after it,
    /// since the data says what a CURIE means.
    pub fn with_data(
        &self,
        files: &Files,
        limits: Limits,
        open: impl FnOnce() -> Result<Database>,
    ) -> Result<Database> {
        let read = |path: &PathBuf| Ok((path.display().to_string(), ingest::read_text_file(path)?));
        let texts = self.rules.iter().map(read).collect::<Result<Vec<_>>>()?;
        let before = Environment {
            prefixes: files.prefix.clone().into(),
            data: Data::Pending,
        };
        SavedRules::of_files(&texts, &before, &limits)?;
        let database = open()?
            .with_limits(limits)
            .with_prefixes(files.prefix.clone());
        files.load_into(&database)?;
        let saved = database.parse_rules(&texts)?;
        Ok(database.with_rules(saved))
    }
}
