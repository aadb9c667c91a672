//! The bytes of an input: counted for progress, decompressed, and held to a size.

use std::io::{self, Chain, Cursor, Read};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::compression::Compression;
use crate::budget::Budget;
use crate::error::{Error, ErrorKind, Result};
use crate::memory::Part;

/// Enough for a tar header or an XML declaration.
const HEAD_BYTES: u64 = 1024;

/// A gzipped file that is gzipped again for transport has two layers.
const LAYERS: usize = 3;

/// In the window of text, in a parser's buffer that doubles, and in the quad.
const COPIES_OF_A_TERM: usize = 5;

/// A stream whose first bytes can be looked at before it is read.
pub(super) struct Bytes<'a>(Chain<Cursor<Vec<u8>>, Box<dyn Read + 'a>>);

/// How large an input may be. All that is unpacked from it, archive members too, counts together.
pub(super) struct Allowance {
    limit: u64,
    inflated: AtomicU64,
    pub budget: Budget,
    /// The bytes read since the last statement, which may all be one term.
    unparsed: AtomicUsize,
}

/// Shows the outcome of each read to a function, which may refuse it.
struct Watched<R, F>(R, F);

impl<'a> Bytes<'a> {
    pub fn plain(reader: impl Read + 'a) -> Result<Self> {
        let mut reader: Box<dyn Read> = Box::new(reader);
        let mut head = Vec::new();
        reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Self(Cursor::new(head).chain(reader)))
    }

    /// What `stored` holds, decompressed if it is compressed.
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

    /// The output of a decoder for this kind of `container`, which keeps so many bytes of it.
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

/// Blames a container for an error, unless it only passed on one of ours from the layer below.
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
