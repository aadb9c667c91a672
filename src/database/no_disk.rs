//! What stands for [`Disk`] without the cargo feature `rocksdb`.

use std::path::Path;

use oxigraph::store::Store;

use super::Access;
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Delta, Snapshot};

pub(crate) enum Disk {}

impl Disk {
    pub fn open(_: &Path, _: Access) -> Result<Self> {
        Err(Error::new(
            ErrorKind::NotAllowed,
            "this kronpath was built without stores on disk; build or install it with \
             `--features rocksdb`, which needs libclang and a C++ compiler",
        ))
    }

    pub fn store(&self) -> Result<&Store> {
        match *self {}
    }

    pub fn backup(&self, _: &Path) -> Result<()> {
        match *self {}
    }

    pub(super) fn index(&mut self) -> Result<Snapshot> {
        match *self {}
    }

    pub(super) fn record(&mut self, _: &Delta, _: [&Snapshot; 2], _: &Budget) -> Result<()> {
        match *self {}
    }

    pub(super) fn close(&mut self) -> Result<()> {
        match *self {}
    }
}
