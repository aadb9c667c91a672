//! Runs the waves, and frees the rows that they leave behind.

use super::agenda::Agenda;
use super::unknowns::Unknowns;
use super::waves::Waves;
use crate::budget::Meter;
use crate::engine::closure::attempt::{Known, Stop};
use crate::engine::closure::store::{Generation, Writer};
use crate::engine::fuel::Fuel;
use crate::engine::product::Vertex;
use crate::error::Result;

/// The fixpoint computation for the rows of some vertices, and for all the rows that they need. Their slots
/// stay open until they are finished or the fixpoint is [closed](Self::close).
pub(in crate::engine::closure) struct Fixpoint {
    vertices: Vec<Vertex>,
    unknowns: Unknowns,
    agenda: Agenda,
    memory: Meter,
    since: Generation,
}

impl Fixpoint {
    pub fn new(known: &Known, vertices: Vec<Vertex>) -> Self {
        Self {
            vertices,
            unknowns: Unknowns::default(),
            agenda: Agenda::default(),
            memory: known.budget.meter(),
            since: known.store.generation(),
        }
    }

    /// Returns whether the rows are finished. If not, the fuel has run out, and it can run again.
    ///
    /// It can pause only between two waves. A wave that overshoots the fuel by far fails with
    /// `Stop::OutOfFuel`, and cannot be resumed.
    pub fn run(
        &mut self,
        known: &mut Known,
        mut fuel: Fuel,
        writers: &mut Vec<Writer>,
    ) -> Result<bool, Stop> {
        loop {
            // A sweep reads every unknown, so it waits until the new rows take as much memory as is already
            // held.
            let held = known.store.long_bytes();
            let most_bytes = held
                + held
                    .max(self.unknowns.bytes())
                    .max(known.tuning.unswept_bytes);
            let mut waves = Waves::new(
                known.context(fuel.more()),
                &mut self.unknowns,
                &mut self.agenda,
                &mut self.memory,
                writers,
            );
            for vertex in self.vertices.drain(..) {
                waves.unknown(vertex)?;
            }
            if waves.run(most_bytes, fuel)? {
                return waves.publish().map(|()| true);
            }
            fuel = fuel.less(waves.steps());
            drop(waves);
            self.unknowns.ranked.steps = 0;
            if known.store.long_bytes() > most_bytes {
                known.store.sweep(self.since, self.unknowns.held_rows())?;
            }
            if fuel == Fuel(0) {
                return Ok(false);
            }
        }
    }

    /// Resets the slots of the unfinished rows, and frees the long rows that no finished row needs.
    pub fn close(self, known: &mut Known) -> Result<()> {
        let vertices = self
            .unknowns
            .ids()
            .filter_map(|id| self.unknowns.vertices[id]);
        let mut live = Vec::new();
        for vertex in vertices {
            match known.table.get(vertex).finished() {
                Some(row) => live.extend(row.is_long().then_some(row)),
                None => known.table.reset(vertex),
            }
        }
        known.store.sweep(self.since, live.into_iter())
    }
}
