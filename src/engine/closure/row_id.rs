//! The id of a finished row, and the content of a slot in the table. Each is encoded in one integer.

use crate::matrix::NodeId;

/// The id of a row in a [`Store`](super::store::Store). Long rows are interned, so two of them are equal if
/// and only if their ids are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct RowId(u32);

/// A decoded row id: where the row is stored.
pub(super) enum Place {
    Empty,
    /// Rows of one node are so common that the node is encoded in the id, and nothing is stored.
    Single(NodeId),
    Short(usize),
    Long(usize),
}

/// The progress of the row of a vertex. It only ever goes from unseen, perhaps by way of open, to finished,
/// except that an attempt that stops resets its open slots to unseen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Slot {
    Unseen,
    /// The row depends on a cycle. The fixpoint keeps the number of the row's unknown here.
    Open(u32),
    Finished(RowId),
}

// Where each range of codes begins.
const UNSEEN: u32 = 0;
const EMPTY: u32 = 1;
const SHORT: u32 = 2;
const LONG: u32 = 3 << 28;
const OPEN: u32 = 1 << 30;
const SINGLE: u32 = 1 << 31;

impl RowId {
    pub const EMPTY: Self = Self(EMPTY);

    /// The id for a place, or `None` if the place is beyond its range of codes.
    #[inline]
    pub fn at(place: Place) -> Option<Self> {
        let (codes, offset) = match place {
            Place::Empty => return Some(Self::EMPTY),
            Place::Single(node) => (SINGLE..u32::MAX, node.index()),
            Place::Short(number) => (SHORT..LONG, number),
            Place::Long(number) => (LONG..OPEN, number),
        };
        (offset < codes.len()).then(|| Self(codes.start + offset as u32))
    }

    #[inline(always)]
    pub fn place(self) -> Place {
        match self.0 {
            SINGLE.. => Place::Single(NodeId(self.0 - SINGLE)),
            LONG.. => Place::Long((self.0 - LONG) as usize),
            SHORT.. => Place::Short((self.0 - SHORT) as usize),
            _ => Place::Empty,
        }
    }

    #[inline(always)]
    pub fn is_long(self) -> bool {
        (LONG..OPEN).contains(&self.0)
    }
}

impl Slot {
    /// How many vertices can be open at once.
    pub const MOST_OPEN: usize = (SINGLE - OPEN) as usize;

    #[inline]
    pub fn finished(self) -> Option<RowId> {
        match self {
            Self::Finished(id) => Some(id),
            _ => None,
        }
    }

    #[inline]
    pub fn decode(code: u32) -> Self {
        match code {
            UNSEEN => Self::Unseen,
            OPEN..SINGLE => Self::Open(code - OPEN),
            _ => Self::Finished(RowId(code)),
        }
    }

    #[inline]
    pub fn encode(self) -> u32 {
        match self {
            Self::Unseen => UNSEEN,
            Self::Open(number) => OPEN + number,
            Self::Finished(RowId(code)) => code,
        }
    }
}
