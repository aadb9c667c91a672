//! The directory of a store: its lock, and how a new store takes the place of the old one.
//!
//! The directory may be a mount point, so it is never renamed. RocksDB finds all its files through the
//! file `CURRENT`. The new store is built in a subdirectory, and the commit point is when the text of
//! `NOTE` replaces that file. From then on no program opens the old files by mistake, and kronpath
//! completes the move, even after a crash.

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

/// A store's directory, locked by one writer or by any number of readers. RocksDB's own lock would let
/// readers in beside a writer.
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
            // Without `CURRENT`, RocksDB would start an empty store here and delete the data files.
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
        // Remove what a killed load has left. We hold RocksDB's lock, so nobody is writing it.
        drop(Successor(self));
        remove_files(&self.path, |name| {
            name.starts_with("bulk-") && name.ends_with(".sst")
        })?;
        Ok(store)
    }

    /// Builds a new store in the subdirectory, with the data that `fill` puts in it.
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

    /// Moves the new store's files up into the directory. The subdirectory stays complete until the
    /// last step, so an interrupted move can be repeated.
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
        // After a failed move the subdirectory is the only copy of the data, so it has to stay.
        if fs::read(self.0.path.join(CURRENT)).is_ok_and(|current| current != NOTE.as_bytes()) {
            let _ = fs::remove_dir_all(self.path());
        }
    }
}

/// Whether a file is one of RocksDB's that belong to one particular store, unlike `LOCK` or `LOG`.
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

/// Replaces the content of a file atomically and durably.
pub(super) fn replace_file(directory: &Path, name: &str, content: &[u8]) -> io::Result<()> {
    let draft = directory.join("kronpath.draft");
    let mut file = File::create(&draft)?;
    file.write_all(content)?;
    file.sync_all()?;
    fs::rename(draft, directory.join(name))?;
    sync(directory)
}

/// Creates the directory for a new store, and refuses one that holds someone else's files.
fn prepare(path: &Path) -> Result<()> {
    fs::create_dir_all(path)?;
    let names = file_names(path)?;
    // RocksDB creates these files first, so they show that it was stopped while creating a store.
    let was_begun = |name: &String| name == "LOCK" || (name == "LOG" && names.len() == 1);
    if !names.iter().all(|name| is_harmless(name)) && !names.iter().any(was_begun) {
        return Err(not_empty());
    }
    Ok(())
}
