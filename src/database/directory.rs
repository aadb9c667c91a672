//! A store on disk: all that depends on the cargo feature `rocksdb`.

use std::fs::File;
use std::path::Path;

use oxigraph::store::Store;

use crate::error::{Error, ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    ReadOnly,
    ReadWrite,
    /// Read and write, after creating the store if need be.
    Create,
}

/// The directory of a store, held by one writer or by any number of readers.
pub(super) struct Directory {
    pub access: Access,
    _lock: Option<File>,
}

#[cfg(feature = "rocksdb")]
impl Directory {
    pub fn open(path: &Path, access: Access) -> Result<(Self, Store)> {
        if !path.join("CURRENT").exists() {
            if access != Access::Create {
                return Err(Error::new(ErrorKind::Io, "there is no store here"));
            }
            Self::prepare(path)?;
        }
        let _lock = Self::lock(path, access)?;
        let store = match access {
            Access::ReadOnly => Store::open_read_only(path)?,
            Access::ReadWrite | Access::Create => Store::open(path)?,
        };
        Ok((Self { access, _lock }, store))
    }

    pub fn flush(&self, store: &Store) -> Result<()> {
        if self.access != Access::ReadOnly {
            store.flush()?;
        }
        Ok(())
    }

    pub fn backup(store: &Store, destination: &Path) -> Result<()> {
        if destination.exists() {
            let message = "it exists already; a backup needs a new directory";
            return Err(Error::new(ErrorKind::Io, message));
        }
        let destination = std::path::absolute(destination)?;
        (destination.parent()).map_or(Ok(()), std::fs::create_dir_all)?;
        Ok(store.backup(destination)?)
    }

    /// Makes room for a new store, whose files must not land among someone else's.
    fn prepare(path: &Path) -> Result<()> {
        std::fs::create_dir_all(path)?;
        let begun_before = path.join("LOCK").exists();
        for entry in path.read_dir()? {
            let name = entry?.file_name();
            let harmless = name == "lost+found" || name.as_encoded_bytes().starts_with(b".");
            if !harmless && !begun_before {
                let message = "it holds files but no store; give an empty or new directory";
                return Err(Error::new(ErrorKind::Io, message));
            }
        }
        Ok(())
    }

    /// RocksDB keeps out a second writer, but lets readers in beside a writer, to undefined effect.
    /// Where directories cannot be locked, that is all the protection there is.
    fn lock(path: &Path, access: Access) -> Result<Option<File>> {
        let Ok(directory) = File::open(path) else {
            return Ok(None);
        };
        let attempt = match access {
            Access::ReadOnly => directory.try_lock_shared(),
            Access::ReadWrite | Access::Create => directory.try_lock(),
        };
        if let Err(std::fs::TryLockError::WouldBlock) = attempt {
            let message = "the store is in use by another process; stop that, or ask it over HTTP";
            return Err(Error::new(ErrorKind::Io, message));
        }
        Ok(Some(directory))
    }
}

#[cfg(not(feature = "rocksdb"))]
impl Directory {
    pub fn open(_: &Path, _: Access) -> Result<(Self, Store)> {
        Err(Self::unavailable())
    }

    pub fn flush(&self, _: &Store) -> Result<()> {
        Err(Self::unavailable())
    }

    pub fn backup(_: &Store, _: &Path) -> Result<()> {
        Err(Self::unavailable())
    }

    fn unavailable() -> Error {
        Error::new(
            ErrorKind::NotAllowed,
            "this kronpath was built without stores on disk; build or install it with \
             `--features rocksdb`, which needs libclang and a C++ compiler",
        )
    }
}
