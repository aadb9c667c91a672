//! A large document is read in three stages, each on a thread of its own.
//!
//! The caller's thread reads and decompresses, the next parses, and the last numbers the terms.
//! Short queues join them and keep the order, so the outcome is that of a single thread.

use std::io::{self, Cursor, Read};
use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, Scope, ScopedJoinHandle};

use super::bytes::Bytes;
use super::load::Load;
use crate::error::{Error, ErrorKind, Result};
use crate::graph::Statements;
use crate::memory::{Charge, Part, system};
use crate::threads;

/// The bytes are handed over in blocks of this size. A document that fits in one starts no thread.
const BLOCK_BYTES: usize = 1 << 18;

/// How many blocks may wait for the parser, and how many batches of statements for the last stage.
/// The second queue has to cover the pauses in which the last stage packs the dictionary's texts.
const QUEUED: usize = 8;
const QUEUED_STATEMENTS: usize = 32;

/// The receiving end of the queue of blocks.
struct Blocks {
    queue: Receiver<io::Result<Vec<u8>>>,
    block: Cursor<Vec<u8>>,
}

/// Calls `parse` on `bytes`. For a large document it runs on its own thread, with a load that
/// forwards to `load`.
pub(super) fn read(
    mut bytes: Bytes<'_>,
    load: &mut Load<'_>,
    parse: impl FnOnce(Bytes<'_>, &mut Load<'_>) -> Result<()> + Send,
) -> Result<()> {
    let (send_block, queue) = sync_channel(QUEUED);
    let blocks = Blocks {
        queue,
        block: Cursor::default(),
    };
    if is_alone() {
        return parse(bytes, load);
    }
    if !pass_block(&mut bytes, &send_block) {
        drop(send_block);
        return parse(Bytes::plain(blocks)?, load);
    }
    let feed = move || while pass_block(&mut bytes, &send_block) {};
    side_by_side(load, |load| parse(Bytes::plain(blocks)?, load), feed)
}

/// Runs only the last two stages, for statements that are not parsed from bytes.
pub(super) fn produce(
    load: &mut Load<'_>,
    emit: impl FnOnce(&mut Load<'_>) -> Result<()> + Send,
) -> Result<()> {
    match is_alone() {
        true => emit(load),
        false => side_by_side(load, emit, || ()),
    }
}

/// Whether the stages have to run on the caller's thread. In particular, a rayon worker must not
/// wait for a stage, which may itself be waiting for a rayon worker.
fn is_alone() -> bool {
    rayon::current_num_threads() == 1
        || rayon::current_thread_index().is_some()
        || system::address_space().is_some()
}

/// Runs `feed` on this thread, and `parse` and the numbering on one each.
fn side_by_side(
    load: &mut Load<'_>,
    parse: impl FnOnce(&mut Load<'_>) -> Result<()> + Send,
    feed: impl FnOnce(),
) -> Result<()> {
    let _queues = Charge::new(Part::Writes, (QUEUED + QUEUED_STATEMENTS / 2) * BLOCK_BYTES);
    let (send_statements, statements) = sync_channel::<Statements>(QUEUED_STATEMENTS);
    let (setting, warnings) = (load.setting(), std::mem::take(&mut load.warnings));
    let (warnings, has_statements, has_table) = thread::scope(|scope| {
        let numbering = spawn(scope, || {
            statements.into_iter().try_for_each(|it| load.pass_on(it))
        })?;
        let parsing = spawn(scope, move || {
            let stopped = |_| Error::new(ErrorKind::Io, "the load has stopped");
            let mut forward = |statements| send_statements.send(statements).map_err(stopped);
            let mut load = setting.load(&mut forward);
            load.warnings = warnings;
            parse(&mut load)?;
            load.flush()?;
            Ok((load.warnings, load.has_statements, load.has_table))
        })?;
        feed();
        let parsed = join(parsing);
        // If the last stage failed, that is also why the parser stopped, so its error comes first.
        join(numbering).and(parsed)
    })?;
    load.warnings = warnings;
    load.has_statements |= has_statements;
    load.has_table |= has_table;
    Ok(())
}

/// Sends the next block, and after it any error. Returns whether more may follow and is still
/// wanted.
fn pass_block(bytes: &mut Bytes<'_>, queue: &SyncSender<io::Result<Vec<u8>>>) -> bool {
    let mut block = Vec::with_capacity(BLOCK_BYTES);
    let outcome = bytes.take(BLOCK_BYTES as u64).read_to_end(&mut block);
    let is_wanted = queue.send(Ok(block)).is_ok();
    match outcome {
        Ok(count) => is_wanted && count == BLOCK_BYTES,
        Err(error) => {
            let _ = queue.send(Err(error));
            false
        }
    }
}

impl Read for Blocks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.block.position() == self.block.get_ref().len() as u64
            && let Ok(next) = self.queue.recv()
        {
            self.block = Cursor::new(next?);
        }
        self.block.read(buffer)
    }
}

fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    stage: impl FnOnce() -> T + Send + 'scope,
) -> Result<ScopedJoinHandle<'scope, T>> {
    let builder = thread::Builder::new().stack_size(threads::stack_bytes());
    (builder.spawn_scoped(scope, stage)).map_err(|cause| threads::refusal(&cause))
}

fn join<T>(stage: ScopedJoinHandle<'_, T>) -> T {
    stage.join().unwrap_or_else(|panic| resume_unwind(panic))
}
