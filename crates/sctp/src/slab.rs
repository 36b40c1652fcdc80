//! Dense storage for associations, under ids that are never reused.

use std::fmt;

/// The low 32 bits are a dense index, the high 32 a generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AssocId(pub u64);

impl AssocId {
    /// Suits a `Vec` of the caller's. It is handed out again only after this id's `Down` has been
    /// taken from `poll_event`.
    pub fn index(self) -> usize {
        self.0 as u32 as usize
    }
}

impl fmt::Display for AssocId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.index(), self.0 >> 32)
    }
}

pub(crate) struct Slab<T> {
    slots: Vec<(AssocId, Option<T>)>,
    free: Vec<AssocId>,
}

impl<T> Slab<T> {
    pub fn new() -> Self {
        Self { slots: Vec::new(), free: Vec::new() }
    }

    pub fn insert(&mut self, value: T) -> AssocId {
        let id = self.free.pop().unwrap_or(AssocId(self.slots.len() as u64));
        let filled = (id, Some(value));
        match self.slots.get_mut(id.index()) {
            Some(slot) => *slot = filled,
            None => self.slots.push(filled),
        }
        id
    }

    pub fn get_mut(&mut self, id: AssocId) -> Option<&mut T> {
        self.slot(id)?.as_mut()
    }

    /// The index stays taken until [`Self::recycle`].
    pub fn remove(&mut self, id: AssocId) -> Option<T> {
        self.slot(id)?.take()
    }

    /// Frees the index of a removed id. An index that has used up its generations is retired.
    pub fn recycle(&mut self, id: AssocId) {
        self.free.extend(id.0.checked_add(1 << 32).map(AssocId));
    }

    fn slot(&mut self, id: AssocId) -> Option<&mut Option<T>> {
        self.slots.get_mut(id.index()).filter(|slot| slot.0 == id).map(|slot| &mut slot.1)
    }
}
