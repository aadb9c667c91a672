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
    /// Long or empty.
    pub shared: RowId,
    /// In an unknown, fewer than a long row has. `shared` may have come to have some of them too.
    pub own: RowBuf,
}

/// What an approximation is about to gain. Any thread can work it out; only one applies it.
pub(super) struct Growth {
    pub shared: RowId,
    /// The nodes that are new to it, and not in `shared`.
    pub delta: RowBuf,
    /// Its old own nodes less those in `shared`, if there were too many to keep.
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

    /// Takes the nodes that `builder` has found, and `rows`, less most of what this has already.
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

    /// Takes the nodes that `builder` has found, and the `shared` rows, of which its own is one.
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

    /// Makes a growth of what it [`Self::lacks`] just now, if that fits among its own nodes.
    #[inline]
    pub fn small_growth(&self, lacking: &mut Self, context: Context<'_>) -> Option<Growth> {
        let len = self.own.as_row().len() + lacking.own.as_row().len();
        (lacking.shared == RowId::EMPTY && len < context.tuning.long_row).then(|| Growth {
            shared: self.shared,
            delta: std::mem::take(&mut lacking.own),
            kept: None,
        })
    }

    /// Returns the delta.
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
