//! An immutable part of the dictionary, which holds terms with consecutive ids. The *place* of a
//! term is its id minus the segment's first id.

use std::io::{Seek, Write};
use std::ops::Range;
use std::sync::OnceLock;

use super::block::{BLOCK_TERMS, Block};
use super::table::{Digest, Shape};
use crate::error::Result;
use crate::graph::key::Key;
use crate::mapped::{Array, Reader, Writer};
use crate::memory::{Charge, Part};

/// The id of a term. `NodeId` and `Label` wrap it where the term is a node or a label of a graph.
pub(crate) type TermId = u32;

/// A segment does not store its hasher: all the segments of a dictionary use the same one.
#[derive(Debug)]
pub(super) struct Segment {
    pub ids: Range<TermId>,
    blocks: Vec<Block>,
    /// A direct index for edge-list nodes whose names are dense numbers: at each number, the place
    /// of that node plus one, or zero.
    numbered: Array<u32>,
    /// The hash table that finds the places of all other keys.
    table: Array<u32>,
    shape: Shape,
    /// The size of the segment, including the bytes that are mapped.
    pub bytes: usize,
    has_term_unfit_for_xml: OnceLock<bool>,
    _charge: Charge,
}

impl Segment {
    pub fn new(first: TermId, blocks: Vec<Block>, numbered: Array<u32>, table: Array<u32>) -> Self {
        let len = blocks.iter().map(Block::len).sum();
        let tables = [
            numbered.bytes() + table.bytes(),
            numbered.heap_bytes() + table.heap_bytes(),
        ];
        let [bytes, held] = (blocks.iter().map(Block::bytes)).fold(tables, |sums, block| {
            [sums[0] + block[0], sums[1] + block[1]]
        });
        Self {
            ids: first..first.saturating_add(len as TermId),
            shape: Shape::new(table.len(), len),
            blocks,
            numbered,
            table,
            bytes,
            has_term_unfit_for_xml: OnceLock::new(),
            _charge: Charge::new(Part::Dictionary, held),
        }
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// The block that holds a term, and the term's index in that block.
    #[inline(always)]
    pub fn locate(&self, id: TermId) -> (&Block, usize) {
        let place = (id - self.ids.start) as usize;
        (&self.blocks[place / BLOCK_TERMS], place % BLOCK_TERMS)
    }

    #[inline(always)]
    pub fn key(&self, id: TermId) -> Key<'_> {
        let (block, at) = self.locate(id);
        block.key(at)
    }

    pub fn has_term_unfit_for_xml(&self) -> bool {
        let search = || (self.ids.clone()).any(|id| self.key(id).into_view().is_unfit_for_xml());
        *self.has_term_unfit_for_xml.get_or_init(search)
    }

    #[inline]
    pub fn find(&self, key: &str, digest: Digest) -> Option<TermId> {
        let id = |place: u32| match (place as usize) < self.len() {
            true => self.ids.start + place,
            false => self.table.fail("the number of a term is out of range"),
        };
        if (digest.number as usize) < self.numbered.len()
            && let Some(place) = self.numbered.at(digest.number as usize).checked_sub(1)
        {
            return Some(id(place));
        }
        let is_key = |place| self.key(id(place)).is(key);
        (self.shape.find(digest.hash, |at| self.table.at(at), is_key)).map(id)
    }

    /// The slot at which the lookup of a key begins. It serves only for prefetching.
    #[inline]
    pub fn first_slot(&self, digest: Digest) -> Option<&u32> {
        (self.numbered.trusted().get(digest.number as usize))
            .or_else(|| self.table.trusted().get(self.shape.home(digest.hash)))
    }

    pub fn write(&self, out: &mut Writer<'_, impl Write + Seek>) -> Result<()> {
        out.count(self.blocks.len());
        self.blocks.iter().try_for_each(|block| block.write(out))?;
        out.array(self.numbered.all())?;
        out.array(self.table.all())
    }

    /// Reads the next segment of an index file. `first` is the id of its first term.
    pub fn read(input: &mut Reader, first: TermId) -> Self {
        let mut blocks = Vec::<Block>::new();
        for _ in 0..input.number::<u32>() {
            input.ensure(blocks.last().is_none_or(|last| last.len() == BLOCK_TERMS));
            blocks.push(Block::read(input));
        }
        input.ensure(blocks.last().is_some_and(|last| last.len() <= BLOCK_TERMS));
        Self::new(first, blocks, input.array(), input.array())
    }
}
