//! The bytes of an input: counted for progress, decompressed, and held to a size.

use std::io::{self, Chain, Cursor, Read};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::compression::Compression;
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::memory::Part;

/// How many bytes can be looked at in advance: enough for a tar header or an XML declaration.
const HEAD_BYTES: u64 = 1024;

/// The most layers of compression. A gzipped file that is gzipped again for transport has two.
const LAYERS: usize = 3;

/// How many times over a term may be in memory: in the window of text, in a parser's buffer that
/// grows by doubling, and in the quad.
const COPIES_OF_A_TERM: usize = 5;

/// A stream whose first bytes can be looked at before it is read.
pub(super) struct Bytes<'a>(Chain<Cursor<Vec<u8>>, Box<dyn Read + 'a>>);

/// The limit on the size of an input. All that is unpacked from it, including archive members,
/// counts together.
pub(super) struct Allowance {
    limit: u64,
    inflated: AtomicU64,
    pub budget: Budget,
    /// The bytes read since the last statement, which may all be one term.
    unparsed: AtomicUsize,
}

/// A reader that passes the outcome of each read to a function, which may turn it into an error.
struct Watched<R, F>(R, F);

impl<'a> Bytes<'a> {
    pub fn plain(reader: impl Read + 'a) -> Result<Self> {
        let mut reader: Box<dyn Read> = Box::new(reader);
        let mut head = Vec::new();
        reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Self(Cursor::new(head).chain(reader)))
    }

    /// The content of `stored`, decompressed if it is compressed.
    pub fn open(
        stored: impl Read + 'a,
        progress: &'a dyn Fn(u64),
        allowance: &'a Allowance,
    ) -> Result<Self> {
        let mut total = 0;
        let mut bytes = Self::plain(Watched(stored, move |read: io::Result<usize>| {
            let count = read?;
            progress(count as u64);
            total += count as u64;
            allowance.admit(total).map(|()| count)
        }))?;
        for _ in 0..=LAYERS {
            let Some(compression) = Compression::of(bytes.head()) else {
                return Ok(bytes);
            };
            let (name, window) = (compression.name(), compression.window_bytes());
            bytes = Self::unpacked(compression.decoder(bytes), name, window, allowance)?;
        }
        Err(Error::invalid(format!(
            "the data is compressed more than {LAYERS} times over"
        )))
    }

    /// The output of a decoder, which keeps up to `window` bytes of it in memory. `container` names
    /// the format in error messages.
    pub fn unpacked(
        decoder: impl Read + 'a,
        container: &'static str,
        window: usize,
        allowance: &'a Allowance,
    ) -> Result<Self> {
        let (mut meter, mut kept) = (allowance.budget.meter_for(Part::Writes), 0);
        Self::plain(Watched(decoder, move |read: io::Result<usize>| {
            let count = read.map_err(|error| damaged(container, error))?;
            kept = window.min(kept + count);
            meter.hold(kept)?;
            let before = allowance.inflated.fetch_add(count as u64, Relaxed);
            allowance.admit(before + count as u64).map(|()| count)
        }))
    }

    /// The same bytes, which count as memory until they have been parsed.
    pub fn counted_until_parsed(self, allowance: &'a Allowance) -> Result<Self> {
        let mut meter = allowance.budget.meter_for(Part::Writes);
        Self::plain(Watched(self, move |read: io::Result<usize>| {
            let count = read?;
            let unparsed = allowance.unparsed.fetch_add(count, Relaxed) + count;
            meter.hold(COPIES_OF_A_TERM * unparsed).map(|()| count)
        }))
    }

    pub fn head(&self) -> &[u8] {
        self.0.get_ref().0.get_ref()
    }
}

impl Read for Bytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

impl Allowance {
    pub fn new(limit: u64, budget: &Budget) -> Self {
        Self {
            limit,
            inflated: AtomicU64::new(0),
            budget: budget.clone(),
            unparsed: AtomicUsize::new(0),
        }
    }

    #[inline]
    pub fn note_parsed(&self) {
        self.unparsed.store(0, Relaxed);
    }

    fn admit(&self, total: u64) -> Result<()> {
        if total <= self.limit {
            return self.budget.check();
        }
        let limit = megabytes(self.limit);
        Err(Error::new(
            ErrorKind::TooLarge,
            format!("the data, uncompressed, is over the limit of {limit} MB (--max-body-mb)"),
        ))
    }
}

impl<R: Read, F: FnMut(io::Result<usize>) -> Result<usize>> Read for Watched<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => return (self.1)(read).map_err(io::Error::other),
            }
        }
    }
}

/// Reports an I/O error as damage to `container`, unless it wraps one of our own errors from the
/// layer below.
pub(super) fn damaged(container: &str, error: io::Error) -> Error {
    let mut cause: Option<&(dyn std::error::Error + 'static)> = Some(&error);
    while let Some(outer) = cause {
        if let Some(ours) = outer.downcast_ref::<Error>() {
            return ours.clone();
        }
        // An `io::Error` does not count what it wraps as its source.
        let wrapped = outer.downcast_ref().and_then(io::Error::get_ref);
        cause = wrapped.map(|inner| inner as _).or(outer.source());
    }
    Error::invalid(match error.kind() {
        io::ErrorKind::Unsupported | io::ErrorKind::OutOfMemory => format!(
            "the {container} uses what is not supported: {error}; unpack it with its own tool, and load that or a pipe from it"
        ),
        _ => format!("the {container} is cut short or damaged: {error}"),
    })
}

pub(super) fn megabytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 20)
}
