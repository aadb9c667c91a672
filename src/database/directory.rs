//! The directory of a store: which format it has, and who may open it.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use crate::error::{Error, ErrorKind, Result};

/// The two files of a journalled store (format 2).
pub(super) const INDEX: &str = "kronpath.kron";
pub(super) const JOURNAL: &str = "kronpath.journal";

/// RocksDB's entry point: the file that names its manifest, which lists the other files.
pub(super) const CURRENT: &str = "CURRENT";

/// What a store on disk is opened for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    ReadOnly,
    ReadWrite,
    /// Read and write, after creating the store if need be.
    Create,
    /// Like `Create`, but for a single write, which saves the index however small that write is.
    Load,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StoreFormat {
    /// Format 1: oxigraph's store, on RocksDB.
    Oxigraph,
    /// Format 2: an index file and a journal.
    Journalled,
}

impl StoreFormat {
    /// The format of a new store, unless the user asks for an index only.
    pub const USUAL: Self = match cfg!(feature = "rocksdb") {
        true => Self::Oxigraph,
        false => Self::Journalled,
    };

    pub fn of_new_store(is_index_only: bool) -> Self {
        if is_index_only {
            Self::Journalled
        } else {
            Self::USUAL
        }
    }

    /// The format of the store in a directory, even if that is damaged.
    pub fn of(directory: &Path) -> Option<Self> {
        let has = |name| directory.join(name).exists();
        if has(INDEX) || has(JOURNAL) {
            Some(Self::Journalled)
        } else {
            (has(CURRENT) || has("IDENTITY")).then_some(Self::Oxigraph)
        }
    }
}

pub(super) fn file_names(directory: &Path) -> io::Result<Vec<String>> {
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    directory.read_dir()?.map(|entry| entry.map(name)).collect()
}

/// Whether a file with this name may already be in the directory where a store is created.
pub(super) fn is_harmless(name: &str) -> bool {
    name == "lost+found" || name.starts_with('.')
}

pub(super) fn no_store() -> Error {
    Error::new(ErrorKind::Io, "there is no store here")
}

pub(super) fn not_empty() -> Error {
    let message = "it holds files but no store; give an empty or new directory";
    Error::new(ErrorKind::Io, message)
}

/// Locks a directory for one writer or any number of readers, where the system supports that.
pub(super) fn lock(path: &Path, is_shared: bool) -> Result<Option<File>> {
    let Ok(directory) = File::open(path) else {
        return Ok(None);
    };
    let attempt = match is_shared {
        true => directory.try_lock_shared(),
        false => directory.try_lock(),
    };
    if let Err(fs::TryLockError::WouldBlock) = attempt {
        let message = "the store is in use by another process; stop that, or ask it over HTTP, \
                       where GET /store as application/trig is a backup";
        return Err(Error::new(ErrorKind::Io, message));
    }
    Ok(Some(directory))
}

/// Syncs a directory, so that its entries survive a loss of power. This is possible only on Unix.
pub(super) fn sync(directory: &Path) -> io::Result<()> {
    match cfg!(unix) {
        true => File::open(directory)?.sync_all(),
        false => Ok(()),
    }
}

/// Refuses a backup destination that already exists, and creates its parent directories.
pub(super) fn prepare_backup(destination: &Path) -> Result<()> {
    if destination.exists() {
        let message = "it exists already; a backup needs a new directory";
        return Err(Error::new(ErrorKind::Io, message));
    }
    let destination = std::path::absolute(destination)?;
    Ok((destination.parent()).map_or(Ok(()), fs::create_dir_all)?)
}
