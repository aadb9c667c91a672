//! What an entry of a matrix holds under each semantics, and how two of them combine.

/// What is known of the paths between two nodes.
pub(crate) trait Cell: Clone + PartialEq + Send + Sync + 'static {
    /// The cell of a single edge or an empty path that ends at `right`.
    fn leaf(right: usize, length: u64) -> Self;

    /// The product: a path of `self`, then one of `next`.
    fn then(&self, next: &Self) -> Self;

    /// The sum: the paths of either.
    fn or(&mut self, other: &Self);

    /// Records which production derived the cell.
    fn made_by(self, _production: usize) -> Self {
        self
    }

    fn heap_bytes(&self) -> usize {
        0
    }
}

/// A cell from which paths can be restored.
pub(crate) trait PathCell: Cell {
    fn best(&self) -> &BestMiddle;

    /// The nodes at which its paths are put together from two parts.
    fn middles(&self) -> &[usize];
}

/// Relational semantics: there is a path.
#[derive(Clone, PartialEq)]
pub(crate) struct Reachable;

/// The single-path index: how the shortest path is put together.
#[derive(Clone, PartialEq)]
pub(crate) struct BestMiddle {
    pub(super) length: u64,
    pub(super) production: usize,
    pub(super) middle: usize,
    right: usize,
}

/// The all-path index: every middle node.
#[derive(Clone, PartialEq)]
pub(crate) struct AllMiddles {
    best: BestMiddle,
    /// The middle nodes, sorted.
    middles: Vec<usize>,
}

impl Cell for Reachable {
    fn leaf(_: usize, _: u64) -> Self {
        Self
    }

    fn then(&self, _: &Self) -> Self {
        Self
    }

    fn or(&mut self, _: &Self) {}
}

impl Cell for BestMiddle {
    fn leaf(right: usize, length: u64) -> Self {
        Self {
            length,
            production: 0,
            middle: right,
            right,
        }
    }

    fn then(&self, next: &Self) -> Self {
        Self {
            middle: self.right,
            ..Self::leaf(next.right, self.length.saturating_add(next.length))
        }
    }

    /// A tie keeps the older derivation, so that no derivation comes to depend on itself.
    fn or(&mut self, other: &Self) {
        if other.length < self.length {
            self.clone_from(other);
        }
    }

    fn made_by(self, production: usize) -> Self {
        Self { production, ..self }
    }
}

impl PathCell for BestMiddle {
    fn best(&self) -> &Self {
        self
    }

    fn middles(&self) -> &[usize] {
        std::slice::from_ref(&self.middle)
    }
}

impl Cell for AllMiddles {
    fn leaf(right: usize, length: u64) -> Self {
        Self {
            best: BestMiddle::leaf(right, length),
            middles: Vec::new(),
        }
    }

    fn then(&self, next: &Self) -> Self {
        Self {
            best: self.best.then(&next.best),
            middles: vec![self.best.right],
        }
    }

    fn or(&mut self, other: &Self) {
        self.best.or(&other.best);
        for middle in &other.middles {
            if let Err(at) = self.middles.binary_search(middle) {
                self.middles.insert(at, *middle);
            }
        }
    }

    fn made_by(self, production: usize) -> Self {
        Self {
            best: self.best.made_by(production),
            ..self
        }
    }

    fn heap_bytes(&self) -> usize {
        self.middles.capacity() * size_of::<usize>()
    }
}

impl PathCell for AllMiddles {
    fn best(&self) -> &BestMiddle {
        &self.best
    }

    fn middles(&self) -> &[usize] {
        &self.middles
    }
}
