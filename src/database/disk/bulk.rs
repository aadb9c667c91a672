//! Loads many quads into a store through oxigraph's bulk loader, within the memory limit.

use oxigraph::model::{Quad, Term};
use oxigraph::store::Store;

use crate::budget::Budget;
use crate::error::Result;
use crate::memory::{self, Charge, Part};

/// A batch becomes one SST file for each sort order of the quads. Each file slows the store down
/// until RocksDB has compacted it, so batches are as large as memory allows, up to this size.
const MOST_BATCH_BYTES: usize = 448 << 20;
const LEAST_BATCH_BYTES: usize = 4 << 20;

/// The memory that a quad takes in a batch and in the loader's tables, not counting its literal.
const QUAD_BYTES: usize = 1000;

/// Adds all the quads or none.
pub(super) fn load(
    store: &Store,
    quads: impl Iterator<Item = Quad>,
    budget: &Budget,
) -> Result<()> {
    // The allocator cannot reuse what the parser has freed, since the loader asks for other sizes.
    memory::system::release_freed_memory();
    // One batch is filled while each thread writes another.
    let affordable = memory::available() / 2;
    let threads = rayon::current_num_threads().min(1 + affordable / (32 * LEAST_BATCH_BYTES));
    let batch_bytes = (affordable / (threads + 1)).clamp(LEAST_BATCH_BYTES, MOST_BATCH_BYTES);
    let mut charge = Charge::new(Part::Writes, 0);
    // The loader takes a megabyte for a thousand quads.
    let megabytes = (batch_bytes / QUAD_BYTES).div_ceil(1000) * threads;
    let mut loader = (store.bulk_loader())
        .with_num_threads(threads)
        .with_max_memory_size_in_megabytes(megabytes);
    let mut quads = quads.peekable();
    while quads.peek().is_some() {
        budget.check()?;
        let mut bytes = 0;
        loader.load_quads(std::iter::from_fn(|| {
            let quad = quads.next_if(|_| bytes < batch_bytes)?;
            bytes += QUAD_BYTES;
            if let Term::Literal(literal) = &quad.object {
                bytes += 2 * literal.value().len();
            }
            Some(quad)
        }))?;
        charge.set((charge.bytes() + bytes).min((threads + 1) * batch_bytes));
    }
    budget.check()?;
    Ok(loader.commit()?)
}
