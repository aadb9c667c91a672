//! Tracks whether a memo table saves more than it costs. Where all rows differ, it does not.

use crate::engine::tuning::{Method, Methods};

/// One hit saves about as much as it costs to make this many entries.
const HIT: i32 = 3;

/// The bound on the balance in either direction, in entries. A larger bound gives a steadier verdict, but
/// reacts later to a change.
const MEMORY: i32 = 256;

/// While the memo does not pay, one miss in this many still makes an entry, to notice when it starts to pay.
const TRIALS: i32 = 16;

/// One thread's balance of hits against misses for one memo table.
#[derive(Default)]
pub(super) struct Payoff {
    balance: i32,
    /// The number of misses since the last entry was made.
    misses: i32,
}

impl Payoff {
    #[inline]
    pub fn hit(&mut self) {
        self.balance = (self.balance + HIT).min(MEMORY);
    }

    /// Records a miss, and says whether to make an entry.
    #[inline]
    pub fn miss(&mut self, methods: &Methods) -> bool {
        self.balance = (self.balance - 1).max(-MEMORY);
        self.misses += 1;
        let is_worthwhile =
            self.balance > -MEMORY / 2 || self.misses == TRIALS || !methods.choose(Method::Payoff);
        if is_worthwhile {
            self.misses = 0;
        }
        is_worthwhile
    }

    /// Discounts the hit that will come when the maker of an entry looks it up again, since that saves nothing.
    pub fn expect_own_hit(&mut self) {
        self.balance -= HIT;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_become_rare_without_hits_and_return_with_them() {
        let (mut payoff, methods) = (Payoff::default(), Methods::new(&Default::default()));
        let entries =
            |payoff: &mut Payoff, misses| (0..misses).filter(|_| payoff.miss(&methods)).count();
        assert_eq!(entries(&mut payoff, 100), 100);
        entries(&mut payoff, 1_000);
        assert_eq!(entries(&mut payoff, 160), 10);
        (0..100).for_each(|_| payoff.hit());
        assert_eq!(entries(&mut payoff, 100), 100);
    }
}
