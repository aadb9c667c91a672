//! Tidying and checkpoints on a background thread, which seldom holds the write lock.
//!
//! In each *round* the thread takes the current snapshot, tidies it and, if a checkpoint is due,
//! writes it as the next index file. It then replays the records of the writes that have come
//! meanwhile, the last few under the write lock, and publishes the result. A write that is too large
//! for a record cancels the round.

use std::sync::Arc;
use std::thread;
use std::time::Instant;

use super::journalled::{Checkpoint, replayed};
use super::state::{State, Turn};
use super::storage::Storage;
use super::tidier::Round;
use crate::budget::Budget;
use crate::error::Result;
use crate::graph::Snapshot;
use crate::mapped::guarded;
use crate::memory::{self, Charge, Part};
use crate::threads;

/// The tidier keeps the write lock for its last replay once at most this many records are left.
const FEW_RECORDS: usize = 8;

/// After this many attempts to catch up with the writers, it keeps the lock however many are left.
const MOST_TRIES: usize = 8;

/// A small stack is enough, since nothing that the tidier runs recurses on the data.
const STACK_BYTES: usize = 4 << 20;

pub(super) fn start_if_due(state: &Arc<State>, turn: &mut Turn) {
    if !turn.tidier.is_running() && is_due(turn, &state.snapshot()) {
        let state = state.clone();
        // If the system refuses a thread, the next write asks again.
        turn.tidier.thread = threads::spawn(STACK_BYTES, move || work(&state)).ok();
    }
}

fn is_due(turn: &mut Turn, current: &Snapshot) -> bool {
    let is_allowed = !turn.tidier.is_stopped && turn.tidier.failed_at < Some(current.revision());
    is_allowed && (current.untidiness() > 0 || checkpoint_if_due(turn, current).is_some())
}

fn checkpoint_if_due(turn: &mut Turn, current: &Snapshot) -> Option<Checkpoint> {
    let store = turn.storage.journalled()?;
    store.is_checkpoint_due(current).then(|| store.checkpoint())
}

fn work(state: &State) {
    loop {
        let (mut turn, started) = (state.turn(), Instant::now());
        let (current, budget) = (state.snapshot(), Budget::default());
        if !is_due(&mut turn, &current) {
            turn.tidier.thread = None;
            return;
        }
        turn.tidier.round = Some(Round {
            budget: budget.clone(),
            backlog: Vec::new(),
            charge: Charge::new(Part::Writes, 0),
        });
        // A tidying may make a checkpoint due, which the next round then writes.
        let checkpoint = checkpoint_if_due(&mut turn, &current);
        drop(turn);
        let (revision, has_checkpoint) = (current.revision(), checkpoint.is_some());
        if guarded(|| run_round(state, current, checkpoint, &budget)).is_err()
            && budget.check().is_ok()
        {
            let mut turn = state.turn();
            turn.tidier.round = None;
            match turn.storage.journalled().filter(|_| has_checkpoint) {
                Some(store) => store.postpone_checkpoint(),
                None => turn.tidier.failed_at = Some(revision),
            }
        }
        memory::system::release_freed_memory();
        // Rest for as long as the round took, so that the tidier works at most half of the time.
        thread::park_timeout(started.elapsed());
    }
}

fn run_round(
    state: &State,
    mut tidy: Snapshot,
    checkpoint: Option<Checkpoint>,
    budget: &Budget,
) -> Result<()> {
    tidy.check_file()?;
    let (since, is_compacted) = (tidy.revision(), tidy.untidiness() > 0 && tidy.tidy());
    let mut written = None;
    if let Some(checkpoint) = checkpoint {
        (written, tidy) = checkpoint
            .write(&tidy, budget)
            .map(|it| (Some(it.0), it.1))?;
    }
    let (mut known, mut tries) = (0, 0);
    let mut turn = loop {
        let turn = state.turn();
        budget.check()?;
        let backlog = turn.tidier.round.iter().flat_map(|it| &it.backlog[known..]);
        let later = Vec::from_iter(backlog.cloned());
        (known, tries) = (known + later.len(), tries + 1);
        let turn = (later.len() <= FEW_RECORDS || tries > MOST_TRIES).then_some(turn);
        tidy = replayed(&tidy, &later)?;
        if let Some(turn) = turn {
            break turn;
        }
    };
    let backlog = turn.tidier.round.take().map(|round| round.backlog);
    match (&mut turn.storage, written) {
        // After a failed write the sequence numbers have a gap that the backlog does not show, so the
        // checkpoint is dropped.
        (Storage::Journalled(store), Some(written)) if store.is_sound() => {
            store.switch_to(written, &backlog.unwrap_or_default())?;
        }
        (Storage::Memory(follower), _) if is_compacted => follower.note_compaction(&tidy),
        _ => {}
    }
    tidy.take_revisions(&state.snapshot(), since);
    turn.tidier.has_been_outrun = false;
    let _freed_after_the_turn = state.publish(&mut turn, tidy);
    drop(turn);
    Ok(())
}
