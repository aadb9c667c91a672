//! The store of format 2: an index file, and a [`journal`] of the writes since.
//!
//! Writes are numbered. The index file stores the number of its last write, and the journal the
//! number of the write before its first record. A *checkpoint* replaces first the index file and then
//! the journal, each by a rename. So at any moment every write is in one of the two, or in both.

mod files;
mod journal;
#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io;
use std::path::Path;

use files::{DRAFT, Draft, Files};
use journal::{Contents, Journal, damage};

use super::directory::{self, Access, INDEX, JOURNAL};
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Record, Snapshot, Transaction};
use crate::mapped::guarded;

/// A checkpoint is due when the journal outgrows both the index file's size divided by this and
/// `LEAST_JOURNAL_BYTES`. A longer journal would slow the next start, and a shorter one would write
/// the index more often.
const JOURNAL_SHARE: u64 = 4096;
const LEAST_JOURNAL_BYTES: u64 = 1 << 15;

pub(super) struct Journalled {
    files: Files,
    /// `None` if the store is read-only, and after a failure that may have left a refused write on
    /// the disk. In that case a checkpoint comes before the next write.
    journal: Option<Journal>,
    is_read_only: bool,
    /// The number of the last write.
    sequence: u64,
    indexed: Size,
    /// After a checkpoint has failed, the next waits until the journal is this long.
    postponed_until: u64,
    _lock: Option<File>,
}

/// A checkpoint that any thread can write, while later writes go to the journal.
pub(super) struct Checkpoint {
    files: Files,
    sequence: u64,
}

/// A new index file that is synced, but not in its place yet.
pub(super) struct Written {
    draft: Draft,
    sequence: u64,
    size: Size,
}

/// How large an index file is.
#[derive(Clone, Copy, Default)]
struct Size {
    bytes: u64,
    /// The bytes of the file's dictionary.
    term_bytes: usize,
    quads: usize,
}

impl Size {
    fn of(mapped: &Snapshot) -> Self {
        Self {
            bytes: mapped.mapped_bytes() as u64,
            term_bytes: mapped.dictionary().bytes(),
            quads: mapped.quad_count(),
        }
    }
}

impl Journalled {
    pub fn open(path: &Path, access: Access) -> Result<(Self, Snapshot)> {
        let open = || Self::open_in(Files::new(path)?, access);
        guarded(open).map_err(|error| error.in_file(path.display()))
    }

    fn open_in(files: Files, access: Access) -> Result<(Self, Snapshot)> {
        let may_create = matches!(access, Access::Create | Access::Load);
        if may_create {
            create_directory(&files.directory)?;
        }
        let is_read_only = access == Access::ReadOnly;
        let mut store = Self {
            _lock: directory::lock(&files.directory, is_read_only)?,
            files,
            journal: None,
            is_read_only,
            sequence: 0,
            indexed: Size::default(),
            postponed_until: 0,
        };
        let contents = match fs::read(store.files.path(JOURNAL)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            read => Some(Contents::of(&read?)?),
        };
        let is_unwritten =
            (contents.as_ref()).is_none_or(|it| it.base == 0 && it.records.is_empty());
        let snapshot = match (store.files.path(INDEX).exists(), contents) {
            (true, Some(contents)) => store.recover(&contents)?,
            (true, None) => return Err(damage(&format!("its file {JOURNAL} is missing"))),
            _ if !is_unwritten => return Err(damage(&format!("its file {INDEX} is missing"))),
            _ if may_create => store.create()?,
            _ => return Err(directory::no_store()),
        };
        if !is_read_only {
            let names = directory::file_names(&store.files.directory)?;
            let mut drafts = names.iter().filter(|name| is_draft(name));
            drafts.try_for_each(|name| fs::remove_file(store.files.path(name)))?;
        }
        Ok((store, snapshot))
    }

    /// Creates an empty store. The journal is written first, so an index file without one means
    /// damage.
    fn create(&mut self) -> Result<Snapshot> {
        let is_ours = |name: &String| name == JOURNAL || is_draft(name);
        let names = directory::file_names(&self.files.directory)?;
        if !(names.iter()).all(|name| is_ours(name) || directory::is_harmless(name)) {
            return Err(directory::not_empty());
        }
        let journal = Journal::create(&self.files, 0, &[])?;
        let (written, snapshot) = self
            .checkpoint()
            .write(&Snapshot::default(), &Budget::default())?;
        written.draft.replace(INDEX)?;
        self.journal = Some(journal);
        Ok(snapshot)
    }

    fn recover(&mut self, contents: &Contents) -> Result<Snapshot> {
        let path = self.files.path(INDEX);
        let (indexed, sequence) = Snapshot::map(File::open(&path)?, &path.display().to_string())?;
        let known = (sequence.checked_sub(contents.base))
            .ok_or_else(|| damage("its index file is older than its journal"))?;
        let later = contents.records.get(known as usize..);
        let snapshot = replayed(&indexed, later.unwrap_or_default())?;
        self.sequence = sequence + later.map_or(0, <[_]>::len) as u64;
        self.indexed = Size::of(&indexed);
        if !self.is_read_only {
            // A process may have been killed between a rename and its sync.
            self.files.sync_names()?;
            self.journal = Some(match later {
                Some(_) => Journal::resume(&self.files, contents)?,
                None => Journal::create(&self.files, sequence, &[])?,
            });
        }
        Ok(snapshot)
    }

    /// Stores a small write, in full or not at all. `before` has every write so far.
    pub fn append(&mut self, record: &Record, before: &Snapshot, budget: &Budget) -> Result<()> {
        let Some(journal) = &mut self.journal else {
            self.rewrite(before, budget)?;
            let failure = || refused(io::Error::other("it cannot begin a new journal").into());
            self.is_sound().then_some(()).ok_or_else(failure)?;
            return self.append(record, before, budget);
        };
        let Err(failure) = journal.append(record) else {
            self.sequence += 1;
            return Ok(());
        };
        if journal.roll_back().is_err() {
            // The record may still be there, so the next checkpoint has to cover its number.
            (self.journal, self.sequence) = (None, self.sequence + 1);
        }
        Err(refused(failure.into()))
    }

    /// Stores a write of any size as a new index file, and returns `after` as mapped from that file.
    pub fn rewrite(&mut self, after: &Snapshot, budget: &Budget) -> Result<Snapshot> {
        let checkpoint = Checkpoint {
            sequence: self.sequence + 1,
            ..self.checkpoint()
        };
        let (written, mapped) = checkpoint.write(after, budget).map_err(refused)?;
        self.sequence += 1;
        self.switch_to(written, &[]).map_err(refused)?;
        Ok(mapped)
    }

    /// Whether the journal has grown long, or `current` is over a quarter smaller than the index file
    /// in quads or in dictionary bytes.
    pub fn is_checkpoint_due(&self, current: &Snapshot) -> bool {
        let Size {
            bytes,
            term_bytes,
            quads,
        } = self.indexed;
        let length = self.journal.as_ref().map_or(0, |journal| journal.length);
        length > self.postponed_until
            && (length > LEAST_JOURNAL_BYTES.max(bytes / JOURNAL_SHARE)
                || 4 * current.quad_count() < 3 * quads
                || 4 * current.dictionary().bytes() < 3 * term_bytes)
    }

    /// A checkpoint of all the writes so far.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            files: self.files.clone(),
            sequence: self.sequence,
        }
    }

    /// Puts a new index file in its place, with a journal of the `later` writes. If it fails, the
    /// store may have either index file.
    pub fn switch_to(&mut self, written: Written, later: &[Record]) -> Result<()> {
        self.journal = None;
        written.draft.replace(INDEX)?;
        (self.indexed, self.postponed_until) = (written.size, 0);
        // If this fails, the old journal does no harm, and the next write replaces it.
        self.journal = Journal::create(&self.files, written.sequence, later).ok();
        Ok(())
    }

    /// Whether the files are known to have the acknowledged writes and no other.
    pub fn is_sound(&self) -> bool {
        self.journal.is_some() || self.is_read_only
    }

    /// Puts off the next checkpoint after one has failed, as on a full disk. No data is lost by that.
    pub fn postpone_checkpoint(&mut self) {
        self.postponed_until = self
            .journal
            .as_ref()
            .map_or(0, |journal| 2 * journal.length);
    }

    /// Makes a last checkpoint if one is needed for a quick next start, or to erase a refused write.
    pub fn close(&mut self, current: &mut Snapshot) -> Result<()> {
        if self.is_read_only {
            return Ok(());
        }
        if current.untidiness() > 0 {
            current.tidy();
        }
        let is_sound = self.is_sound();
        if is_sound && !self.is_checkpoint_due(current) {
            return Ok(());
        }
        let rewritten = self.rewrite(current, &Budget::default());
        if is_sound {
            Ok(())
        } else {
            rewritten.map(drop)
        }
    }

    /// Writes a store with this data in a new directory. The copy cannot be opened until it is
    /// complete.
    pub fn backup(snapshot: &Snapshot, destination: &Path) -> Result<()> {
        let copy = || {
            create_directory(destination)?;
            let files = Files::new(destination)?;
            let checkpoint = Checkpoint { files, sequence: 1 };
            Journal::create(&checkpoint.files, checkpoint.sequence, &[])?;
            let (written, _) = checkpoint.write(snapshot, &Budget::default())?;
            Ok(written.draft.replace(INDEX).map(drop)?)
        };
        let copied = directory::prepare_backup(destination)
            .and_then(|()| copy().inspect_err(|_: &Error| _ = fs::remove_dir_all(destination)));
        copied.map_err(|error| error.in_file(destination.display()))
    }
}

impl Checkpoint {
    /// Writes an index file, and also returns `snapshot` as mapped from that file.
    pub fn write(self, snapshot: &Snapshot, budget: &Budget) -> Result<(Written, Snapshot)> {
        let draft = self.files.draft(INDEX)?;
        snapshot.write_to(&draft.output, self.sequence, budget)?;
        draft.output.sync()?;
        let name = self.files.path(INDEX).display().to_string();
        let (mapped, _) = Snapshot::map(draft.output.file.try_clone()?, &name)?;
        let written = Written {
            draft,
            sequence: self.sequence,
            size: Size::of(&mapped),
        };
        Ok((written, mapped.in_place_of(snapshot)))
    }
}

/// The snapshot that results from replaying `records` on `snapshot`.
pub(super) fn replayed(snapshot: &Snapshot, records: &[Record]) -> Result<Snapshot> {
    let mut transaction = Transaction::new(snapshot, &Budget::default());
    (records.iter()).try_for_each(|record| record.replay(&mut transaction))?;
    transaction.snapshot()
}

/// Creates a directory and its missing parents durably.
fn create_directory(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let missing = path.ancestors().take_while(|it| !it.exists()).count();
    fs::create_dir_all(&path)?;
    path.ancestors()
        .skip(1)
        .take(missing)
        .try_for_each(directory::sync)
}

fn is_draft(name: &str) -> bool {
    name.starts_with("kronpath.") && name.ends_with(DRAFT)
}

fn refused(cause: Error) -> Error {
    match cause.kind() {
        ErrorKind::Io => Error::new(ErrorKind::Io, format!("the store failed: {cause}")),
        _ => cause,
    }
}
