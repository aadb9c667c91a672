//! A matrix in an index file.
//!
//! At first each row is checked as it is read, so a small query touches little of a large file. Once those
//! checks have cost as much as checking the whole matrix, the whole matrix is checked, and is trusted from
//! then on.

use std::io::{Seek, Write};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use sprs::CsMatViewI;

use super::{Compressed, NO_COLUMN, NOWHERE, Placing, unless_empty};
use crate::error::Result;
use crate::mapped::{Array, Reader, Writer};
use crate::matrix::directory::Directory;
use crate::matrix::ids::NodeId;
use crate::matrix::row::{Bits, Row, RowBuf};
use crate::matrix::words::{BITS, word_of};
use crate::memory::{Charge, Part};

/// Checking one row by itself costs as much as checking this many entries in one pass.
const ENTRIES_PER_READ: usize = 32;

/// What a mapped matrix needs until it is trusted.
#[derive(Debug)]
pub(super) struct Unverified {
    /// The set of non-empty rows: either bits in `words`, from the word of the first row on, or a list in
    /// `rows`.
    words: Array<u64>,
    rows: Array<NodeId>,
    /// The exclusive upper bounds on row numbers and on column numbers.
    bounds: [NodeId; 2],
    /// What the checks of single rows have cost, in entries.
    spent: AtomicUsize,
}

impl Compressed {
    pub fn write(&self, out: &mut Writer<'_, impl Write + Seek>) -> Result<()> {
        self.verify();
        let (kind, places) = match &self.placing {
            Placing::Direct => (0, &[][..]),
            Placing::Ranked => (1, &[][..]),
            Placing::Shared(places) => (2, places.trusted()),
        };
        for number in [kind, self.first as usize, self.len, self.filled_rows] {
            out.count(number);
        }
        let (words, rows) = match self.filled() {
            Row::Dense(bits) => (&bits.words[..], Vec::new()),
            few => (&[][..], few.to_vec()),
        };
        out.array(words)?;
        out.array(&rows)?;
        out.array(places)?;
        out.array(self.starts.trusted())?;
        out.array(self.columns.trusted())
    }

    /// The next matrix of a file, whose rows and columns have to be below these `bounds`.
    pub fn read(input: &mut Reader, bounds: [NodeId; 2]) -> Self {
        let (kind, first): (u8, _) = (input.number(), input.number());
        let [len, filled_rows] = [(); 2].map(|()| input.number::<u32>() as usize);
        let (words, rows, places) = (input.array(), input.array(), input.array());
        input.ensure(kind <= 2 && filled_rows <= len.min(bounds[0].index()));
        Self {
            placing: match kind {
                0 => Placing::Direct,
                1 => Placing::Ranked,
                _ => Placing::Shared(places),
            },
            first,
            starts: input.array(),
            columns: input.array(),
            len,
            filled_rows,
            directory: OnceLock::new(),
            is_trusted: AtomicBool::new(false),
            unverified: Some(Box::new(Unverified {
                words,
                rows,
                bounds,
                spent: AtomicUsize::new(0),
            })),
            _charge: Charge::new(Part::Matrices, Self::OVERHEAD_BYTES),
        }
    }

    /// Checks the whole matrix, unless it is already trusted.
    pub fn verify(&self) {
        if self.is_trusted.load(Relaxed) {
            return;
        }
        if let Placing::Shared(places) = &self.placing {
            places.all();
        }
        let (starts, columns) = (self.starts.all(), self.columns.all());
        let bound = self.unverified().bounds[1];
        let is_sound = match starts.len().checked_sub(1) {
            None => columns.iter().all(|&it| it < bound || it == NO_COLUMN),
            Some(rows) => {
                let (shape, cells) = ((rows, bound.index()), vec![(); columns.len()]);
                let columns: &[u32] = bytemuck::must_cast_slice(columns);
                starts[0] == 0 && CsMatViewI::try_new(shape, starts, columns, &cells).is_ok()
            }
        };
        self.ensure(is_sound);
        self.directory();
        self.is_trusted.store(true, Relaxed);
    }

    #[cold]
    pub(super) fn checked_row(&self, row: NodeId) -> &[NodeId] {
        let place = match &self.placing {
            Placing::Shared(places) if self.offset(row) < places.len() => {
                places.at(self.offset(row)).into()
            }
            Placing::Shared(_) => NOWHERE,
            _ => self.place(row),
        };
        let columns = match self.starts.len() {
            0 if place < self.columns.len() => {
                unless_empty(&self.columns.slice(place..place + 1)[0])
            }
            len if place + 1 < len => {
                let [start, end] = [place, place + 1].map(|at| self.starts.at(at) as usize);
                self.columns.slice(start..end)
            }
            _ => &[],
        };
        let Unverified { bounds, spent, .. } = self.unverified();
        self.ensure(is_set_below(columns, bounds[1]));
        let spent = spent.fetch_add(ENTRIES_PER_READ + columns.len(), Relaxed);
        if spent >= self.starts.len().max(self.len) {
            self.verify();
        }
        columns
    }

    #[cold]
    pub(super) fn read_directory(&self) -> Directory {
        let Unverified {
            words,
            rows,
            bounds: [bound, _],
            ..
        } = self.unverified();
        let first = word_of(NodeId(self.first));
        let filled = match words.all() {
            [] => {
                self.ensure(is_set_below(rows.all(), *bound));
                RowBuf::Sparse(rows.all().into())
            }
            all @ [.., last] => {
                let end = (first + all.len()) * BITS as usize - last.leading_zeros() as usize;
                self.ensure(*last != 0 && end <= bound.index());
                RowBuf::Dense(Bits::of_words(first as u32, all.into()))
            }
        };
        self.ensure(filled.as_row().len() == self.filled_rows);
        Directory::new(filled, matches!(self.placing, Placing::Ranked))
    }

    fn unverified(&self) -> &Unverified {
        (self.unverified.as_deref()).expect("a matrix that was built in memory is trusted")
    }

    fn ensure(&self, holds: bool) {
        if !holds {
            self.fail();
        }
    }

    /// Ends the request, because the matrix in the index file is inconsistent.
    pub fn fail(&self) -> ! {
        self.columns.fail("the rows of a matrix make no sense")
    }
}

fn is_set_below(nodes: &[NodeId], bound: NodeId) -> bool {
    nodes.is_sorted_by(|one, next| one < next) && nodes.last().is_none_or(|&last| last < bound)
}
