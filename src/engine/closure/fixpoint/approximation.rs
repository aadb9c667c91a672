//! What is known so far of a row that is still growing.

use crate::engine::closure::attempt::{Context, Stop};
use crate::engine::closure::builder::Builder;
use crate::engine::closure::row_id::RowId;
use crate::matrix::{NodeId, RowBuf};

/// The union of an interned row and a few more nodes.
///
/// Around a large cycle thousands of rows differ by a few nodes each. They hold one `shared` row,
/// so when that grows they pass on an id, and their union is worked out once for all of them.
pub(super) struct Approximation {
    /// A long row or the empty row.
    pub shared: RowId,
    /// The other nodes. An unknown keeps fewer than `Tuning::long_row` here. They may overlap `shared`,
    /// which can have grown since they were added.
    pub own: RowBuf,
}

/// What an approximation is about to gain. Any thread can work it out; only one applies it.
pub(super) struct Growth {
    pub shared: RowId,
    /// The nodes that are new to the approximation, and not in `shared`.
    pub delta: RowBuf,
    /// If the own nodes have become too many, their replacement: the old own nodes that are not in `shared`.
    kept: Option<RowBuf>,
}

impl Default for Approximation {
    fn default() -> Self {
        Self {
            shared: RowId::EMPTY,
            own: RowBuf::default(),
        }
    }
}

impl Approximation {
    pub fn is_empty(&self) -> bool {
        self.shared == RowId::EMPTY && self.own.is_empty()
    }

    pub fn contains(&self, node: NodeId, context: Context<'_>) -> bool {
        self.own.as_row().contains(node) || context.row(self.shared).contains(node)
    }

    /// Returns the nodes that `builder` has found together with `rows`, less most of what `self` already
    /// has. It empties the builder.
    #[inline]
    pub fn lacks(&self, builder: &mut Builder<'_>, rows: &[RowId]) -> Result<Self, Stop> {
        let (context, mut shared) = (builder.context, builder.include(rows)?);
        if shared == self.shared {
            shared = RowId::EMPTY;
        }
        let known = [shared, self.shared].map(|id| context.row(id));
        let own = (builder.found).take_without([known[0], known[1], self.own.as_row()]);
        Ok(Self { shared, own })
    }

    /// Works out what `self` gains from the nodes that `builder` has found and from the `shared` rows,
    /// which must include `self.shared`. It empties the builder, and returns `None` if nothing is gained.
    #[inline]
    pub fn growth(
        &self,
        builder: &mut Builder<'_>,
        shared: &[RowId],
    ) -> Result<Option<Growth>, Stop> {
        debug_assert!(self.shared == RowId::EMPTY || shared.contains(&self.shared));
        let (context, mut shared) = (builder.context, builder.include(shared)?);
        let own = self.own.as_row();
        let mut delta = builder.found.take_without([context.row(shared), own]);
        let (room, mut kept) = (
            context.tuning.long_row.saturating_sub(delta.as_row().len()),
            None,
        );
        if own.len() >= room {
            builder.add(own);
            let mut rest = builder.found.take_without([context.row(shared)]);
            if rest.as_row().len() >= room {
                builder.add(std::mem::take(&mut rest).as_row());
                builder.add(std::mem::take(&mut delta).as_row());
                shared = builder.unite(&[shared])?;
            }
            kept = Some(rest);
        }
        debug_assert!(context.row(shared).len() >= context.row(self.shared).len());
        let has_grown = shared != self.shared || !delta.is_empty();
        Ok(has_grown.then_some(Growth {
            shared,
            delta,
            kept,
        }))
    }

    /// Turns a fresh result of [`Self::lacks`] into a growth, if it is only a few nodes that fit into `own`.
    #[inline]
    pub fn small_growth(&self, lacking: &mut Self, context: Context<'_>) -> Option<Growth> {
        let len = self.own.as_row().len() + lacking.own.as_row().len();
        (lacking.shared == RowId::EMPTY && len < context.tuning.long_row).then(|| Growth {
            shared: self.shared,
            delta: std::mem::take(&mut lacking.own),
            kept: None,
        })
    }

    /// Applies `growth`, and returns its delta.
    #[inline]
    pub fn apply(&mut self, growth: Growth) -> RowBuf {
        if let Some(kept) = growth.kept {
            self.own = kept;
        }
        self.shared = growth.shared;
        self.own.extend(&growth.delta);
        growth.delta
    }
}
