//! The memory of the whole process by part, under one limit (`--memory-mb`).
//!
//! Every large structure owns a [`Charge`], so an old snapshot counts for as long as a query keeps
//! it. Charges are estimates and some libraries keep none, so the process's anonymous memory is a
//! second check.

pub(crate) mod allocator;
pub(crate) mod system;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::error::{Error, ErrorKind, Result};

/// `limit / RESERVE` bytes are kept for small requests, so that a huge request cannot starve them.
const RESERVE: usize = 16;

/// A request is *small* while it holds at most `limit / SMALL` bytes.
const SMALL: usize = 64;

/// The least margin by which anonymous memory may exceed the limit. It covers what has no charge:
/// stacks, and the allocator's overhead.
const UNCOUNTED_BYTES: usize = 48 << 20;

/// Under a limit lower than this, huge pages are switched off. They waste tens of megabytes, so
/// requests that fit would be refused.
const LEAST_LIMIT_FOR_HUGE_PAGES: usize = 256 << 20;

/// Measuring the process's memory takes a system call, so it is done at most once for this many
/// bytes granted.
const BYTES_BETWEEN_LOOKS: usize = 4 << 20;

static LIMIT: AtomicUsize = AtomicUsize::new(usize::MAX);
static HELD: [AtomicUsize; Part::ALL.len()] = [const { AtomicUsize::new(0) }; Part::ALL.len()];

/// How many more bytes may be granted before the process's memory is measured again.
static UNTIL_NEXT_LOOK: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Dictionary,
    Matrices,
    /// The oxigraph store.
    Store,
    /// Requests on their way in, and answers on their way out.
    Bodies,
    /// Parsed requests, and what their plans hold.
    Queries,
    /// Files being parsed, and changes that are not yet committed.
    Writes,
}

impl Part {
    pub const ALL: [Self; 6] = [
        Self::Dictionary,
        Self::Matrices,
        Self::Store,
        Self::Bodies,
        Self::Queries,
        Self::Writes,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Dictionary => "dictionary",
            Self::Matrices => "matrices",
            Self::Store => "store",
            Self::Bodies => "bodies",
            Self::Queries => "queries",
            Self::Writes => "writes",
        }
    }

    pub fn bytes(self) -> usize {
        HELD[self as usize].load(Relaxed)
    }
}

/// Bytes that count as held until this is dropped. A clone counts them again.
#[derive(Debug)]
pub(crate) struct Charge {
    part: Part,
    bytes: usize,
}

impl Charge {
    /// Charges memory that is already allocated, and so does not check the limit.
    pub fn new(part: Part, bytes: usize) -> Self {
        let mut charge = Self { part, bytes: 0 };
        charge.set(bytes);
        charge
    }

    pub fn part(&self) -> Part {
        self.part
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Changes the amount without checking the limit.
    pub fn set(&mut self, bytes: usize) {
        let before = std::mem::replace(&mut self.bytes, bytes);
        if bytes != before {
            HELD[self.part as usize].fetch_add(bytes.wrapping_sub(before), Relaxed);
        }
    }

    /// Adds `more` bytes if the limit allows it. `request` is the total that the request will then hold.
    pub fn grow(&mut self, more: usize, request: usize) -> Result<()> {
        admit(more, request)?;
        self.set(self.bytes + more);
        Ok(())
    }
}

impl Clone for Charge {
    fn clone(&self) -> Self {
        Self::new(self.part, self.bytes)
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.set(0);
    }
}

/// Limits the bytes that all databases and requests of the process take together (`--memory-mb`).
/// At first there is no limit.
pub fn set_limit(bytes: Option<usize>) {
    let limit = bytes.unwrap_or(usize::MAX);
    LIMIT.store(limit, Relaxed);
    if limit < LEAST_LIMIT_FOR_HUGE_PAGES {
        system::give_up_huge_pages();
    }
}

/// Fails unless the limit on memory leaves room for this many bytes more, such as those of a copy of a
/// [`Table`](crate::Table).
pub fn check_room(bytes: usize) -> Result<()> {
    admit(bytes, bytes)
}

pub(crate) fn limit() -> Option<usize> {
    Some(LIMIT.load(Relaxed)).filter(|&bytes| bytes < usize::MAX)
}

/// The bytes that a large request could still get, which excludes the reserve for small ones.
pub(crate) fn available() -> usize {
    let limit = LIMIT.load(Relaxed);
    (limit - limit / RESERVE).saturating_sub(total())
}

/// Fails unless a request may take `more` bytes. `request` is the total that it will then hold.
pub(crate) fn admit(more: usize, request: usize) -> Result<()> {
    let limit = LIMIT.load(Relaxed);
    if request <= limit / SMALL && limit < usize::MAX {
        return ensure(total().saturating_add(more) <= limit);
    }
    ensure(more <= available())?;
    let spend = |left: usize| left.checked_sub(more);
    match UNTIL_NEXT_LOOK.fetch_update(Relaxed, Relaxed, spend) {
        Ok(_) => Ok(()),
        Err(_) => ask_system(more, request),
    }
}

/// Fails unless the data, grown by `more` bytes, fits under the limit. The data has to leave room
/// for requests, and for the copy that compacting the index makes.
pub(crate) fn admit_data(more: usize) -> Result<()> {
    let (limit, index) = (
        LIMIT.load(Relaxed),
        Part::Dictionary.bytes() + Part::Matrices.bytes(),
    );
    let room = (index / 3).max(2 * (limit / RESERVE));
    ensure((index + Part::Store.bytes()).saturating_add(more) <= limit.saturating_sub(room))?;
    admit(more, more)
}

fn total() -> usize {
    Part::ALL.into_iter().map(Part::bytes).sum()
}

#[cold]
fn ask_system(more: usize, request: usize) -> Result<()> {
    let mut spare = usize::MAX;
    if let Some(limit) = limit() {
        let ceiling = limit.saturating_add(UNCOUNTED_BYTES.max(limit / 8));
        let room = || ceiling.checked_sub(system::anonymous().saturating_add(more));
        let after_release = || {
            system::release_freed_memory();
            room()
        };
        spare = room().or_else(after_release).ok_or_else(refusal)?;
        system::keep_freed_memory(spare > ceiling / 2);
    }
    if system::address_space().is_some() {
        // A failed allocation ends the process, and a vector may double before it is counted.
        system::probe(request.saturating_mul(2).saturating_add(UNCOUNTED_BYTES))?;
        spare = 0;
    }
    UNTIL_NEXT_LOOK.store(BYTES_BETWEEN_LOOKS.max(spare / 8), Relaxed);
    Ok(())
}

fn ensure(fits: bool) -> Result<()> {
    if fits { Ok(()) } else { Err(refusal()) }
}

#[cold]
fn refusal() -> Error {
    let data = [Part::Dictionary, Part::Matrices, Part::Store].map(Part::bytes);
    let message = format!(
        "this needs more memory than is left of the limit of {} MB (--memory-mb), \
         of which the data takes {} MB",
        LIMIT.load(Relaxed) >> 20,
        data.iter().sum::<usize>() >> 20
    );
    Error::new(ErrorKind::OutOfMemory, message)
}
