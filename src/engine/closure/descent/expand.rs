//! The parts of one row, once the calls that it makes have returned.

use super::{Descent, Frame, Goal, Return};
use crate::engine::closure::attempt::Context;
use crate::engine::closure::row_id::{RowId, Slot};
use crate::engine::closure::store::Image;
use crate::engine::product::Vertex;
use crate::engine::tuning::Method;
use crate::matrix::Row;
use crate::rsm::StateId;

impl<'a> Descent<'a> {
    /// Collects the parts of the row of `vertex`. If another row has to be built first, it collects nothing
    /// and returns that goal.
    pub(super) fn expand(&mut self, frame: &mut Frame, vertex: Vertex) -> Option<Goal> {
        let context = self.builder.context;
        let Context { product, table, .. } = context;
        let state = product.state(vertex.state);
        self.returns.clear();
        for (callee, next) in product.inner_calls(vertex) {
            if let Some(ends) = product.matrix_row(callee) {
                self.returns.push(Return::Nodes(next, Row::Sparse(ends)));
                continue;
            }
            let needed = match table.get(callee) {
                Slot::Finished(row) if row.is_long() && self.takes_images(next) => {
                    self.look_up(frame, Image { state: next, row }, vertex)
                }
                Slot::Finished(row) => {
                    self.returns.push(Return::Nodes(next, context.row(row)));
                    None
                }
                Slot::Open(_) => {
                    frame.is_open = true;
                    None
                }
                Slot::Unseen => self.need(frame, Goal::Vertex(callee), callee),
            };
            if needed.is_some() {
                return needed;
            }
        }
        if state.is_conjunction {
            self.intersect(state.calls.len());
            return None;
        }
        for at in 0..self.returns.len() {
            match self.returns[at] {
                Return::Nodes(next, ends) => self.builder.arrive(next, ends),
                Return::Image(row) => self.included.push(row),
            }
        }
        self.builder.step(vertex);
        None
    }

    /// Collects the parts of an image: the image of the row's base, and what follows from the few other
    /// nodes. Returns the image of the base as a goal if that has to be built first.
    pub(super) fn expand_image(&mut self, frame: &mut Frame, image: Image) -> Option<Goal> {
        let Context { store, .. } = self.builder.context;
        // If the base's image is under construction, it is on a cycle. Going on from all nodes will find
        // that cycle.
        let base = self
            .builder
            .context
            .base(image.row)
            .map(|row| Image { row, ..image });
        let Some(base) = base.filter(|&base| !self.waiting.contains(&Goal::Image(base))) else {
            self.builder.arrive(image.state, store.row(image.row));
            return None;
        };
        match store.image(base) {
            Some(row) => {
                self.images.hit();
                self.included.push(row);
            }
            None if self.open_images.contains(&base) => frame.is_open = true,
            None => {
                self.images.expect_own_hit();
                return Some(Goal::Image(base));
            }
        }
        let beyond = self.builder.difference(image.row, [base.row, RowId::EMPTY]);
        self.builder.arrive(image.state, beyond.as_row());
        None
    }

    /// Whether a call that returns to `next` uses images. A walk must visit each vertex of a loop only
    /// once, which a separate row for each image would defeat.
    fn takes_images(&self, next: StateId) -> bool {
        let state = self.builder.context.product.state(next);
        !state.is_conjunction
            && (self.is_sharing() || !state.reaches_loop)
            && self.builder.context.chooses(Method::Images)
    }

    /// Adds the row of `image` to the results of the calls of `caller`, or returns it as a goal if it has
    /// to be built first. While new images do not pay, it adds the callee's nodes instead.
    fn look_up(&mut self, frame: &mut Frame, image: Image, caller: Vertex) -> Option<Goal> {
        let store = self.builder.context.store;
        match store.image(image) {
            Some(row) => {
                self.images.hit();
                self.returns.push(Return::Image(row));
            }
            None if self.open_images.contains(&image) => frame.is_open = true,
            None if self.images.miss(&self.builder.context.product.methods) => {
                self.images.expect_own_hit();
                return self.need(frame, Goal::Image(image), caller);
            }
            None => self
                .returns
                .push(Return::Nodes(image.state, store.row(image.row))),
        }
        None
    }

    /// Adds to the row the ends that all the calls of a conjunction have returned. `conjuncts` is their number.
    fn intersect(&mut self, conjuncts: usize) {
        let ends = |returned: &Return<'a>| match *returned {
            Return::Nodes(_, ends) => ends,
            Return::Image(_) => unreachable!("a conjunction takes no images"),
        };
        let rows = || self.returns.iter().map(ends);
        let shortest = rows().min_by_key(|row| row.len());
        if let Some(shortest) = shortest.filter(|_| self.returns.len() == conjuncts) {
            self.builder.steps += shortest.len();
            shortest.for_each(|node| {
                if rows().all(|row| row.contains(node)) {
                    self.builder.found.insert(node);
                }
            });
        }
    }
}
