//! The terms of one request.

use std::cell::{Cell, Ref, RefCell};
use std::rc::{Rc, Weak};

use oxigraph::model::{Literal, Term, TermRef};
use rustc_hash::FxHashMap;

use super::Batch;
use crate::budget::{Budget, Meter};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Dictionary, DictionaryWriter, TermId};

/// A term. Two ids that are in use are equal exactly if their terms are.
pub(crate) type Id = TermId;

/// The id of an unbound variable, and of an expression that has failed.
pub(crate) const UNBOUND: Id = Id::MAX;

/// The terms that ids stand for: the snapshot's, then the request's constants, then the terms that
/// the request has computed.
///
/// Computed terms are a stack. [`Self::sweep`] cuts it back to the highest id under a [`Hold`], so
/// an answer that streams takes no memory for the terms that it has passed.
pub(crate) struct Terms {
    dictionary: RefCell<DictionaryWriter>,
    /// The ids below this are never swept.
    lasting: Cell<Id>,
    holds: RefCell<Vec<Weak<Cell<Id>>>>,
    /// A cache of the ids of integers, since counts have few values and are interned often.
    integers: RefCell<FxHashMap<i64, Id>>,
    memory: RefCell<Meter>,
}

/// Keeps the computed terms of some ids from being swept. Anything that stores ids needs a hold.
pub(crate) struct Hold {
    /// One more than the highest id held.
    end: Rc<Cell<Id>>,
    terms: Rc<Terms>,
}

impl Terms {
    /// Bounds the memory of `integers`, which is not counted.
    const MOST_INTEGERS: usize = 1 << 14;

    /// A sweep forgets this many terms between two checks of the budget.
    const SWEPT_AT_ONCE: usize = 1 << 12;

    pub fn new(stored: Dictionary, budget: &Budget) -> Rc<Self> {
        Rc::new(Self {
            lasting: Cell::new(stored.len()),
            dictionary: RefCell::new(DictionaryWriter::new(stored)),
            holds: RefCell::default(),
            integers: RefCell::default(),
            memory: RefCell::new(budget.meter()),
        })
    }

    /// No term can be added while this is borrowed.
    pub fn dictionary(&self) -> Ref<'_, DictionaryWriter> {
        self.dictionary.borrow()
    }

    pub fn term(&self, id: Id) -> Option<Term> {
        (id != UNBOUND).then(|| self.dictionary().view(id).into_term())
    }

    pub fn intern<'a>(&self, term: impl Into<TermRef<'a>>) -> Result<Id> {
        let mut dictionary = self.dictionary.borrow_mut();
        if dictionary.len() == UNBOUND - 1 {
            let message = "the query needs more than four billion terms";
            return Err(Error::new(ErrorKind::OutOfMemory, message));
        }
        let mut memory = self.memory.borrow_mut();
        dictionary.make_room(&mut memory)?;
        let id = dictionary.intern(term.into());
        memory.hold(dictionary.unsealed_bytes())?;
        Ok(id)
    }

    pub fn integer(&self, value: i64) -> Result<Id> {
        let mut integers = self.integers.borrow_mut();
        if let Some(&id) = integers.get(&value) {
            return Ok(id);
        }
        let id = self.intern(&Literal::from(value))?;
        if integers.len() < Self::MOST_INTEGERS {
            integers.insert(value, id);
        }
        Ok(id)
    }

    /// Makes all the terms so far last as long as the request.
    pub fn keep_all(&self) {
        self.lasting.set(self.dictionary().len());
    }

    /// Makes all the terms so far last, and returns them as a dictionary that any thread can read.
    pub fn seal(&self) -> Dictionary {
        self.keep_all();
        self.dictionary.borrow_mut().seal()
    }

    /// Whether `id` will mean the same until the request ends, held or not.
    #[inline]
    pub fn lasts(&self, id: Id) -> bool {
        id < self.lasting.get() || id == UNBOUND
    }

    /// The memory of the terms that were added since the dictionary was last sealed.
    pub fn bytes(&self) -> usize {
        self.dictionary().unsealed_bytes()
    }

    pub fn hold(self: &Rc<Self>) -> Hold {
        let end = Rc::default();
        self.holds.borrow_mut().push(Rc::downgrade(&end));
        Hold {
            end,
            terms: self.clone(),
        }
    }

    /// Forgets the computed terms above the highest id that is held.
    pub fn sweep(&self) -> Result<()> {
        let (mut dictionary, mut holds) = (self.dictionary.borrow_mut(), self.holds.borrow_mut());
        let mut end = self.lasting.get();
        if end < dictionary.len() {
            holds.retain(|hold| {
                hold.upgrade()
                    .inspect(|held| end = end.max(held.get()))
                    .is_some()
            });
        }
        if end < dictionary.len() {
            self.integers.borrow_mut().retain(|_, id| *id < end);
            for end in (end..dictionary.len()).step_by(Self::SWEPT_AT_ONCE).rev() {
                self.memory.borrow_mut().work(Self::SWEPT_AT_ONCE)?;
                dictionary.truncate(end);
            }
        }
        self.memory.borrow_mut().hold(dictionary.unsealed_bytes())
    }
}

impl Hold {
    pub fn add(&self, ids: &[Id]) {
        let len = self.terms.dictionary().len();
        if self.terms.lasting.get() < len {
            // Ids beyond the dictionary are no terms: `UNBOUND`, and the hashes of a join on
            // values.
            let end = ids
                .iter()
                .map(|&id| if id < len { id + 1 } else { 0 })
                .max();
            self.end.set(self.end.get().max(end.unwrap_or(0)));
        }
    }

    pub fn add_batch(&self, batch: &Batch) {
        batch.columns().for_each(|(_, ids)| self.add(ids));
    }

    /// Whether all the ids that it holds would last without it.
    pub fn is_idle(&self) -> bool {
        self.end.get() <= self.terms.lasting.get()
    }

    pub fn release(&self) {
        self.end.set(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_terms_keep_their_ids_as_the_room_grows_and_are_all_swept() {
        let terms = Terms::new(Dictionary::default(), &Budget::default());
        let text = |number| Literal::from(format!("é{number}🐺"));
        for _ in 0..2 {
            (0..150_000).for_each(|id| assert_eq!(terms.intern(&text(id)).unwrap(), id));
        }
        terms.sweep().unwrap();
        assert_eq!(terms.intern(&text(149_999)).unwrap(), 0);
    }

    #[test]
    fn a_sweep_spares_constants_and_what_is_held() {
        let terms = Terms::new(Dictionary::default(), &Budget::default());
        let constant = terms.integer(0).unwrap();
        terms.keep_all();
        let [held, _] = [1, 2].map(|value| terms.integer(value).unwrap());
        let hold = terms.hold();
        hold.add(&[held, UNBOUND]);
        terms.sweep().unwrap();
        assert_eq!(
            [3, 2, 1].map(|n| terms.integer(n).unwrap()),
            [held + 1, held + 2, held]
        );
        drop(hold);
        terms.sweep().unwrap();
        assert_eq!([2, 0].map(|n| terms.integer(n).unwrap()), [held, constant]);
        assert_eq!(terms.term(held), Some(Literal::from(2).into()));
    }
}
