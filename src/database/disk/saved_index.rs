//! An index file beside the store. It is only a cache: in any doubt it is not used.
//!
//! A *stamp* file says for which state of the store the index is valid. No program can write the
//! store without opening it, which makes RocksDB start a new manifest, so the stamp names the
//! [`Opening`] in which it was made. Our own writes update the stamp before they change the store.

use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use oxigraph::io::{RdfFormat, RdfParser};
use oxigraph::store::Store;
use serde::{Deserialize, Serialize};

use super::directory::{remove_files, replace_file};
use crate::budget::Budget;
use crate::database::directory::{Access, CURRENT, file_names, sync};
use crate::error::Result;
use crate::graph::{Delta, Snapshot};

const STAMP: &str = "kronpath.stamp";
const INDEX: &str = "kronpath.index-";
const BUFFER_BYTES: usize = 1 << 20;

pub(super) struct SavedIndex {
    directory: PathBuf,
    /// The index file that matches the store's data.
    current: Option<IndexFile>,
    /// The index file that will match the store's data once the write under way is committed.
    next: Option<IndexFile>,
    /// Whether there may be a stamp on disk.
    is_stamped: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Stamp {
    opening: Opening,
    /// A quad that a write was about to change, in N-Quads. Whether the store contains it tells
    /// whether that write happened.
    witness: Option<String>,
    /// The index file to use if the store lacks the witness, and the one to use if it contains it.
    /// Without a witness, the first applies.
    files: [Option<IndexFile>; 2],
}

/// Identifies one opening of a store for writing by its manifest, which is append-only and has an
/// id for each SST file.
#[derive(PartialEq, Serialize, Deserialize)]
struct Opening {
    manifest: String,
    /// The checksum of the manifest, up to the length that it had when the stamp was made.
    content: Checksum,
    options: Option<String>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct IndexFile {
    number: u64,
    content: Checksum,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Checksum {
    bytes: u64,
    crc32: u32,
}

impl SavedIndex {
    /// Reads the stamp, unless the store has been opened for writing since it was made. Call this
    /// before opening the store, which would invalidate the stamp.
    pub fn stamp(directory: &Path) -> Option<Stamp> {
        let stamp: Stamp = serde_json::from_slice(&fs::read(directory.join(STAMP)).ok()?).ok()?;
        let opening = Opening::of(directory, stamp.opening.content.bytes).ok()?;
        (opening == stamp.opening).then_some(stamp)
    }

    /// `stamp` must have been read before `store` was opened.
    pub fn new(directory: &Path, stamp: Option<Stamp>, store: &Store, access: Access) -> Self {
        let mut saved = Self {
            directory: directory.into(),
            current: stamp.and_then(|stamp| stamp.file_for(store)),
            next: None,
            is_stamped: true,
        };
        if access != Access::ReadOnly {
            saved.renew();
        }
        saved
    }

    /// Maps the saved index, if there is a valid one. A file saved by an earlier release has
    /// another format, and is ignored.
    pub fn read(&mut self) -> Option<Snapshot> {
        let file = self.current.take()?;
        let path = self.directory.join(file.name());
        (Checksum::of(&path, u64::MAX).ok()? == file.content).then_some(())?;
        let (snapshot, _) =
            Snapshot::map(File::open(&path).ok()?, &path.display().to_string()).ok()?;
        self.current = Some(file);
        Some(snapshot)
    }

    /// Saves `snapshot`, unless it is saved already. It has to match the store, which has to be
    /// flushed.
    pub fn save(&mut self, snapshot: &Snapshot) {
        self.current = self.current.or_else(|| self.write(snapshot));
        self.renew();
    }

    /// Updates the stamp before a write, so that it is true whether or not the write is committed.
    /// If `after` is given, it is saved as the next index file.
    pub fn prepare(&mut self, delta: &Delta, after: Option<&Snapshot>) -> Result<()> {
        self.next = after.and_then(|snapshot| self.write(snapshot));
        let (witness, files) = if self.current.or(self.next).is_none() {
            (None, [None; 2])
        } else if let Some(quad) = delta.inserted().next() {
            (Some(format!("{quad} .")), [self.current, self.next])
        } else if let Some(quad) = delta.removed().next() {
            (Some(format!("{quad} .")), [self.next, self.current])
        } else {
            (None, [None; 2])
        };
        Ok(self.write_stamp(witness, files)?)
    }

    /// Switches to the next index file, if there is one, after a write has been committed.
    pub fn commit(&mut self, is_reopened: bool) {
        let outdated = std::mem::replace(&mut self.current, self.next.take());
        if is_reopened {
            self.renew();
        } else if outdated.is_some() {
            self.remove_other_files();
        }
    }

    /// Discards the saved file, because it no longer matches the store.
    pub fn discard(&mut self) {
        self.current = None;
        self.renew();
    }

    /// Stamps the current file for the latest opening. If that fails, the file is not used again.
    pub fn renew(&mut self) {
        let _ = self.write_stamp(None, [self.current, None]);
        self.remove_other_files();
    }

    fn write_stamp(
        &mut self,
        witness: Option<String>,
        files: [Option<IndexFile>; 2],
    ) -> io::Result<()> {
        if files.iter().any(Option::is_some) {
            self.is_stamped = true;
            let written = Opening::of(&self.directory, u64::MAX).and_then(|opening| {
                let stamp = Stamp {
                    opening,
                    witness,
                    files,
                };
                replace_file(&self.directory, STAMP, &serde_json::to_vec(&stamp)?)
            });
            if written.is_ok() {
                return Ok(());
            }
        }
        if self.is_stamped {
            remove_files(&self.directory, |name| name == STAMP)?;
            sync(&self.directory)?;
            self.is_stamped = false;
        }
        Ok(())
    }

    /// Writes a new index file. An error such as a full disk only loses the cache, and fails no
    /// write.
    fn write(&self, snapshot: &Snapshot) -> Option<IndexFile> {
        self.remove_other_files();
        let number = fastrand::u64(..);
        let path = self.directory.join(format!("{INDEX}{number:x}"));
        let write = || {
            snapshot.write_to(File::create(&path)?, 0, &Budget::default())?;
            Ok::<_, crate::Error>(Checksum::of(&path, u64::MAX)?)
        };
        let content = write().inspect_err(|_| self.remove_other_files()).ok()?;
        Some(IndexFile { number, content })
    }

    fn remove_other_files(&self) {
        let kept = self.current.map(IndexFile::name);
        let is_other = |name: &str| name.starts_with(INDEX) && Some(name) != kept.as_deref();
        let _ = remove_files(&self.directory, is_other);
    }
}

impl Stamp {
    fn file_for(self, store: &Store) -> Option<IndexFile> {
        let Some(witness) = self.witness else {
            return self.files[0];
        };
        let parser = RdfParser::from_format(RdfFormat::NQuads).lenient();
        let quad = parser.for_slice(&witness).next()?.ok()?;
        self.files[usize::from(store.contains(&quad).ok()?)]
    }
}

impl Opening {
    /// The latest opening of the store, with a checksum of at most the first `bytes` of its
    /// manifest.
    fn of(directory: &Path, bytes: u64) -> io::Result<Self> {
        let manifest = fs::read_to_string(directory.join(CURRENT))?;
        let names = file_names(directory)?.into_iter();
        let options = names.filter(|name| name.starts_with("OPTIONS-"));
        Ok(Self {
            content: Checksum::of(&directory.join(manifest.trim()), bytes)?,
            manifest,
            options: options.max_by_key(|name| (name.len(), name.clone())),
        })
    }
}

impl IndexFile {
    fn name(self) -> String {
        format!("{INDEX}{:x}", self.number)
    }
}

impl Checksum {
    /// The checksum of at most the first `most` bytes of a file.
    fn of(path: &Path, most: u64) -> io::Result<Self> {
        let mut input = flate2::CrcReader::new(File::open(path)?.take(most));
        let mut buffered = BufReader::with_capacity(BUFFER_BYTES, &mut input);
        let bytes = io::copy(&mut buffered, &mut io::sink())?;
        let crc32 = input.crc().sum();
        Ok(Self { bytes, crc32 })
    }
}
