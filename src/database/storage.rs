//! Where the writes of a database go besides its snapshot.

use std::path::Path;

use super::directory::{Access, StoreFormat};
use super::disk::Disk;
use super::follower::Follower;
use super::journalled::Journalled;
use crate::error::Result;
use crate::graph::Snapshot;

#[derive(Default)]
pub(super) enum Storage {
    #[default]
    None,
    Memory(Follower),
    Oxigraph(Box<Disk>),
    Journalled(Box<Journalled>),
}

impl Storage {
    /// Opens the store in a directory and returns it with its data. `format` applies only to a new
    /// store.
    pub fn open(directory: &Path, access: Access, format: StoreFormat) -> Result<(Self, Snapshot)> {
        Ok(match StoreFormat::of(directory).unwrap_or(format) {
            StoreFormat::Oxigraph => {
                let mut disk = Box::new(Disk::open(directory, access)?);
                let snapshot = disk.index()?;
                (Self::Oxigraph(disk), snapshot)
            }
            StoreFormat::Journalled => {
                let (store, snapshot) = Journalled::open(directory, access)?;
                (Self::Journalled(Box::new(store)), snapshot)
            }
        })
    }

    pub fn journalled(&mut self) -> Option<&mut Journalled> {
        match self {
            Self::Journalled(store) => Some(store),
            _ => None,
        }
    }

    /// The most quads for which the data is also kept in an oxigraph store, or `None` if it never
    /// is.
    pub fn store_quads(&self) -> Option<usize> {
        match self {
            Self::Memory(follower) => Some(follower.most_quads),
            Self::Oxigraph(_) => Some(usize::MAX),
            Self::None | Self::Journalled(_) => None,
        }
    }

    /// Makes every write safe from a loss of power, and the next start quick.
    pub fn close(&mut self, mut current: Snapshot) -> Result<()> {
        match self {
            Self::Oxigraph(disk) => disk.close(),
            Self::Journalled(store) => store.close(&mut current),
            Self::None | Self::Memory(_) => Ok(()),
        }
    }
}

/// Copies the store in a directory to a new one.
pub(crate) fn backup(directory: &Path, destination: &Path) -> Result<()> {
    match StoreFormat::of(directory).unwrap_or(StoreFormat::USUAL) {
        StoreFormat::Oxigraph => Disk::open(directory, Access::ReadWrite)?.backup(destination),
        StoreFormat::Journalled => {
            let (_locked, snapshot) = Journalled::open(directory, Access::ReadOnly)?;
            Journalled::backup(&snapshot, destination)
        }
    }
}
