//! Builds a matrix in memory.

use std::sync::atomic::AtomicBool;

use super::{Compressed, NO_COLUMN, Placing};
use crate::matrix::directory::Directory;
use crate::matrix::ids::NodeId;
use crate::memory::{Charge, Part};

impl Compressed {
    /// Takes entries in any order, with repeats.
    pub fn new(entries: impl Iterator<Item = (NodeId, NodeId)> + Clone) -> Self {
        let count = entries.clone().count();
        let filled = Directory::filled_by(entries.clone().map(|(row, _)| row));
        let first = (filled.as_row().first_from(NodeId::FIRST)).unwrap_or_default();
        let last = filled.as_row().last().unwrap_or(first);
        let (span, filled_rows) = ((last.0 - first.0) as usize + 1, filled.as_row().len());
        // Storing an empty row takes as much memory as an entry, and storing them all spares every read a
        // lookup.
        let is_direct = span - filled_rows <= count;
        let directory = Directory::new(filled, !is_direct);
        let (placing, (mut starts, mut columns)) = if is_direct {
            let placed = entries.map(|(row, column)| ((row.0 - first.0) as usize, column));
            (Placing::Direct, compress(span, placed))
        } else {
            let placed = entries.filter_map(|(row, column)| Some((directory.rank(row)?, column)));
            (Placing::Ranked, compress(filled_rows, placed))
        };
        let len = columns.len();
        if len == filled_rows {
            let only = |row: &[u32]| (row[0] < row[1]).then(|| columns[row[0] as usize]);
            columns = (starts.windows(2).map(|row| only(row).unwrap_or(NO_COLUMN))).collect();
            starts = Vec::new();
        }
        Self::of_parts(placing, directory, (starts, columns), len)
    }

    /// The matrix whose row `first + i` is `rows[places[i]]`. Its first and last rows must not be empty.
    pub fn shared(first: NodeId, places: Vec<u16>, rows: &[Vec<NodeId>]) -> Self {
        let lens = Vec::from_iter(rows.iter().map(Vec::len));
        let mut starts = vec![0];
        (lens.iter()).for_each(|&len| starts.push(starts[starts.len() - 1] + len as u32));
        let len = places.iter().map(|&place| lens[usize::from(place)]).sum();
        let numbered = std::iter::zip(first.0.., &places);
        let filled = numbered.filter(|&(_, &place)| lens[usize::from(place)] > 0);
        let filled = Directory::filled_by(filled.map(|(row, _)| NodeId(row)));
        let (placing, directory) = (
            Placing::Shared(places.into()),
            Directory::new(filled, false),
        );
        Self::of_parts(placing, directory, (starts, rows.concat()), len)
    }

    fn of_parts(
        placing: Placing,
        directory: Directory,
        (starts, columns): (Vec<u32>, Vec<NodeId>),
        len: usize,
    ) -> Self {
        let mut bytes = Self::OVERHEAD_BYTES + size_of_val(&starts[..]) + size_of_val(&columns[..]);
        if let Placing::Shared(places) = &placing {
            bytes += places.heap_bytes();
        }
        Self {
            placing,
            first: (directory.filled().first_from(NodeId::FIRST)).map_or(0, |first| first.0),
            starts: starts.into(),
            columns: columns.into(),
            len,
            filled_rows: directory.filled().len(),
            directory: directory.into(),
            is_trusted: AtomicBool::new(true),
            unverified: None,
            _charge: Charge::new(Part::Matrices, bytes),
        }
    }
}

/// A counting sort by row, then a sort of each row that drops its repeats.
fn compress(
    rows: usize,
    entries: impl Iterator<Item = (usize, NodeId)> + Clone,
) -> (Vec<u32>, Vec<NodeId>) {
    let mut starts = vec![0_u32; rows + 2];
    entries.clone().for_each(|(row, _)| starts[row + 2] += 1);
    for row in 2..starts.len() {
        starts[row] += starts[row - 1];
    }
    let mut columns = vec![NodeId::FIRST; starts[rows + 1] as usize];
    entries.for_each(|(row, column)| {
        columns[starts[row + 1] as usize] = column;
        starts[row + 1] += 1;
    });
    starts.pop();

    let (mut start, mut kept) = (0, 0);
    for end in &mut starts[1..] {
        columns[start..*end as usize].sort_unstable();
        for at in start..*end as usize {
            if at == start || columns[at] != columns[kept - 1] {
                columns[kept] = columns[at];
                kept += 1;
            }
        }
        start = std::mem::replace(end, kept as u32) as usize;
    }
    columns.truncate(kept);
    (starts, columns)
}
