//! The directory of a store: its lock, and how a new store takes the place of the old one.
//!
//! The directory may be a mount point, so it is never renamed. RocksDB finds all its files through
//! the one called `CURRENT`. The new store is built in a subdirectory, and replacing that file by a
//! note is the step that commits it. From then on no program opens the old files by mistake, and
//! kronpath completes the move, after a crash too.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use oxigraph::store::Store;

use crate::database::directory::{
    Access, CURRENT, file_names, is_harmless, lock, no_store, not_empty, sync,
};
use crate::error::{Error, ErrorKind, Result};

const SUCCESSOR: &str = "kronpath.next";
const NOTE: &str = "kronpath was replacing this store: open it for writing with kronpath first\n";

/// Held by one writer or by any number of readers. RocksDB alone would let readers in beside a writer.
pub(super) struct Directory {
    path: PathBuf,
    is_read_only: bool,
    _lock: Option<File>,
}

/// A complete new store in the subdirectory, which is removed when this is dropped.
pub(super) struct Successor<'a>(&'a Directory);

impl Directory {
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        if !path.join(CURRENT).exists() {
            // RocksDB would start an empty store here, and delete them.
            if file_names(path).is_ok_and(|names| names.iter().any(|name| holds_quads(name))) {
                let message = format!("the store is damaged: its file {CURRENT} is missing");
                return Err(Error::new(ErrorKind::Io, message));
            }
            if matches!(access, Access::ReadOnly | Access::ReadWrite) {
                return Err(no_store());
            }
            prepare(path)?;
        }
        let is_read_only = access == Access::ReadOnly;
        Ok(Self {
            _lock: lock(path, is_read_only)?,
            path: std::path::absolute(path)?,
            is_read_only,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn open_store(&self) -> Result<Store> {
        if self.is_read_only {
            return Ok(match self.is_being_replaced() {
                true => Store::open_read_only(self.path.join(SUCCESSOR))?,
                false => Store::open_read_only(&self.path)?,
            });
        }
        if self.is_being_replaced() {
            Successor(self).move_in()?;
        }
        let store = Store::open(&self.path)?;
        // These are what a killed load leaves. RocksDB's lock shows that nobody is writing them.
        drop(Successor(self));
        remove_files(&self.path, |name| {
            name.starts_with("bulk-") && name.ends_with(".sst")
        })?;
        Ok(store)
    }

    /// A new store with what `fill` puts in it.
    pub fn successor(&self, fill: impl FnOnce(&Store) -> Result<()>) -> Result<Successor<'_>> {
        let successor = Successor(self);
        fs::create_dir(successor.path())?;
        let store = Store::open(successor.path())?;
        fill(&store)?;
        store.flush()?;
        drop(store);
        Ok(successor)
    }

    fn is_being_replaced(&self) -> bool {
        fs::read(self.path.join(CURRENT)).is_ok_and(|current| current == NOTE.as_bytes())
    }
}

impl Successor<'_> {
    /// Replaces the old store, which has to be closed.
    pub fn take_over(self) -> Result<()> {
        sync(&self.path())?;
        replace_file(&self.0.path, CURRENT, NOTE.as_bytes())?;
        self.move_in()
    }

    /// The subdirectory stays whole until the last step, so this can be begun again.
    fn move_in(self) -> Result<()> {
        let (from, to) = (self.path(), &self.0.path);
        if !from.join(CURRENT).exists() {
            let message = format!("the store was being replaced, and its {SUCCESSOR} is missing");
            return Err(Error::new(ErrorKind::Io, message));
        }
        remove_files(to, is_data_file)?;
        for name in file_names(&from)?.iter().filter(|name| is_data_file(name)) {
            let (from, to) = (from.join(name), to.join(name));
            if fs::hard_link(&from, &to).is_err() {
                fs::copy(from, &to)?;
                File::open(to)?.sync_all()?;
            }
        }
        sync(to)?;
        fs::rename(from.join(CURRENT), to.join(CURRENT))?;
        Ok(sync(to)?)
    }

    fn path(&self) -> PathBuf {
        self.0.path.join(SUCCESSOR)
    }
}

impl Drop for Successor<'_> {
    fn drop(&mut self) {
        // After a failed move it is the only copy of the data.
        if fs::read(self.0.path.join(CURRENT)).is_ok_and(|current| current != NOTE.as_bytes()) {
            let _ = fs::remove_dir_all(self.path());
        }
    }
}

/// Whether it is one of RocksDB's files that belong to one particular store.
fn is_data_file(name: &str) -> bool {
    let number = (name.strip_suffix(".sst").or(name.strip_suffix(".log")))
        .or(name.strip_prefix("MANIFEST-"))
        .or(name.strip_prefix("OPTIONS-"));
    name == "IDENTITY" || number.is_some_and(|number| number.parse::<u64>().is_ok())
}

fn holds_quads(name: &str) -> bool {
    is_data_file(name) && (name.ends_with(".sst") || name.ends_with(".log"))
}

pub(super) fn remove_files(directory: &Path, is_doomed: impl Fn(&str) -> bool) -> io::Result<()> {
    let mut doomed = file_names(directory)?
        .into_iter()
        .filter(|it| is_doomed(it));
    doomed.try_for_each(|name| fs::remove_file(directory.join(name)))
}

/// Gives a file new content in one step that lasts.
pub(super) fn replace_file(directory: &Path, name: &str, content: &[u8]) -> io::Result<()> {
    let draft = directory.join("kronpath.draft");
    let mut file = File::create(&draft)?;
    file.write_all(content)?;
    file.sync_all()?;
    fs::rename(draft, directory.join(name))?;
    sync(directory)
}

/// Makes room for a new store, whose files must not land among someone else's.
fn prepare(path: &Path) -> Result<()> {
    fs::create_dir_all(path)?;
    let names = file_names(path)?;
    // RocksDB makes these first, so they show that it was stopped while it made the store.
    let was_begun = |name: &String| name == "LOCK" || (name == "LOG" && names.len() == 1);
    if !names.iter().all(|name| is_harmless(name)) && !names.iter().any(was_begun) {
        return Err(not_empty());
    }
    Ok(())
}
