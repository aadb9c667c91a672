//! The stand-in for [`Disk`] in a build without the cargo feature `rocksdb`.

use std::path::Path;

use oxigraph::store::Store;

use super::Access;
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Delta, Snapshot};

pub(crate) enum Disk {}

impl Disk {
    pub fn open(path: &Path, _: Access) -> Result<Self> {
        let message = "this is an oxigraph store (format 1), which needs a kronpath that was built \
             with `--features rocksdb`. To convert it, run `kronpath dump --location OLD --format trig \
             > data.trig` with that build, and then `kronpath load --location NEW data.trig` with this one";
        Err(Error::new(ErrorKind::NotAllowed, message).in_file(path.display()))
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
