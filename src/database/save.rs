//! Saves an index file atomically, by writing a temporary file and renaming it.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use super::{Database, directory};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::mapped;

impl Database {
    /// Writes the dataset as one index file, which [`Self::load`] maps at once.
    ///
    /// The file appears whole or not at all. It replaces an older index file, and a process that has
    /// that one open goes on reading it. Any other file that is there is left alone, with an error.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with(path.as_ref(), &Budget::untimed(self.limits()))
    }

    /// The checksum of the index file that the database maps, if it maps one. Later writes do not count.
    pub fn index_checksum(&self) -> Result<Option<u32>> {
        Ok(self.checked_snapshot()?.file_checksum())
    }

    pub(super) fn save_with(&self, path: &Path, budget: &Budget) -> Result<()> {
        let save = || {
            Self::check_destination(path)?;
            // Resolve symbolic links, so that the file is replaced and a link to it stays a link.
            let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
            let directory = path.parent().unwrap_or(&path);
            let mut draft = tempfile::Builder::new();
            let draft = draft.prefix(".kronpath-").suffix(".draft");
            let draft = draft.make_in(directory, |path| File::create_new(path))?;
            self.checked_snapshot()?
                .write_to(draft.as_file(), 0, budget)?;
            draft.as_file().sync_all()?;
            budget.check()?;
            if let Ok(old) = path.metadata() {
                draft.as_file().set_permissions(old.permissions())?;
            }
            draft.persist(&path).map_err(io::Error::from)?;
            Ok(directory::sync(directory)?)
        };
        save().map_err(|error: Error| error.in_file(path.display()))
    }

    /// Refuses a path where saving would fail, or would destroy something other than an index file.
    pub(crate) fn check_destination(path: &Path) -> Result<()> {
        let check = || {
            let Ok(existing) = path.metadata() else {
                let directory = std::path::absolute(path)?.with_file_name("");
                return Ok(directory.metadata().map(drop)?);
            };
            let mut start = Vec::new();
            if existing.is_file() {
                File::open(path)?.take(8).read_to_end(&mut start)?;
            }
            if existing.is_file() && (start.is_empty() || mapped::is_index(&start)) {
                return Ok(());
            }
            let message = "it exists and is no index file; remove it, or choose another name";
            Err(Error::new(ErrorKind::Io, message))
        };
        check().map_err(|error| error.in_file(path.display()))
    }
}
