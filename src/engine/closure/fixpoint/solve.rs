//! Runs the waves, and frees the rows that they leave behind.

use super::agenda::Agenda;
use super::unknowns::Unknowns;
use super::waves::Waves;
use crate::engine::closure::attempt::{Known, Stop};
use crate::engine::closure::store::Writer;
use crate::engine::fuel::Fuel;
use crate::engine::product::Vertex;

/// Finishes the rows of `vertices`, and of all that they need. If it stops, it leaves no marks.
pub(in crate::engine::closure) fn solve(
    known: &mut Known,
    vertices: &[Vertex],
    mut fuel: Fuel,
    writers: &mut Vec<Writer>,
) -> Result<(), Stop> {
    let (mut unknowns, mut agenda) = (Unknowns::default(), Agenda::default());
    let (mut memory, since) = (known.budget.meter(), known.store.generation());
    let mut run = || loop {
        // A sweep reads every unknown, so it waits until as much has been made as is held.
        let held = known.store.long_bytes();
        let most_bytes = held + held.max(unknowns.bytes()).max(known.tuning.unswept_bytes);
        let mut waves = Waves::new(
            known.context(fuel),
            &mut unknowns,
            &mut agenda,
            &mut memory,
            writers,
        );
        for &vertex in vertices {
            waves.unknown(vertex)?;
        }
        if waves.run(most_bytes)? {
            return waves.publish();
        }
        fuel = Fuel(fuel.0.saturating_sub(waves.steps()));
        drop(waves);
        unknowns.ranked.steps = 0;
        known.store.sweep(since, unknowns.held_rows())?;
    };
    let outcome = run();
    let vertices = unknowns.ids().filter_map(|id| unknowns.vertices[id]);
    if outcome.is_err() {
        vertices
            .clone()
            .for_each(|vertex| known.table.reset(vertex));
    }
    let live = vertices.filter_map(|vertex| known.table.get(vertex).finished());
    known.store.sweep(since, live)?;
    outcome
}
