//! A Warning Area List as a set, and what can be proved about the cells in it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pwsgw_proto::{Cgi, Tai, WarningArea};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::enb::Cell;

/// Longer lists are stored once, and not with each eNB that refers to them.
const LONGEST_INLINE: usize = 16;

/// The default is every cell of an eNB.
#[derive(Clone, Debug, Default)]
pub(crate) struct Area(Option<Arc<List>>);

#[derive(Debug)]
struct List {
    /// Sorted, and without repeats.
    items: WarningArea,
    /// The key of its own row in the store, if it has one.
    key: Option<u64>,
    /// The last answer of `covers`, which is asked the same for every eNB: a key and a bit.
    last_covered: AtomicU64,
}

/// Whether an area holds a cell. An eNB does not always say which TAI a cell has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holds {
    Yes,
    No,
    Maybe,
}

/// Applies one expression to whichever kind of list it is.
macro_rules! with_items {
    ($list:expr, |$items:ident| $body:expr) => {
        match $list {
            WarningArea::Cells($items) => $body,
            WarningArea::Tais($items) => $body,
            WarningArea::EmergencyAreas($items) => $body,
        }
    };
}

fn has<T: Ord>(sorted: &[T], item: &T) -> bool {
    sorted.binary_search(item).is_ok()
}

/// Whether every tracking area code of an eNB is listed, under one of its PLMNs.
pub(crate) fn every_tac(enb_tais: &[Tai], listed: impl Fn(&Tai) -> bool) -> bool {
    let shared = |tai: &Tai| enb_tais.iter().any(|other| other.tac == tai.tac && listed(other));
    enb_tais.iter().all(|tai| listed(tai) || shared(tai))
}

impl Area {
    /// `key` names the list in the store, should it be a long one.
    pub fn new(list: Option<WarningArea>, key: Option<u64>) -> Self {
        Self(list.map(|mut items| {
            let length = with_items!(&mut items, |items| {
                items.sort_unstable();
                items.dedup();
                items.len()
            });
            let key = key.filter(|_| length > LONGEST_INLINE);
            Arc::new(List { items, key, last_covered: AtomicU64::new(0) })
        }))
    }

    pub fn of_cells(cells: impl IntoIterator<Item = Cgi>) -> Self {
        Self::new(Some(WarningArea::Cells(cells.into_iter().collect())), None)
    }

    pub fn list(&self) -> Option<&WarningArea> {
        self.0.as_ref().map(|list| &list.items)
    }

    pub fn key(&self) -> Option<u64> {
        self.0.as_ref()?.key
    }

    pub fn is_empty(&self) -> bool {
        self.list().is_some_and(|list| with_items!(list, |items| items.is_empty()))
    }

    pub fn is_last_reference(&self) -> bool {
        self.0.as_ref().is_some_and(|list| Arc::strong_count(list) == 1)
    }

    pub fn holds(&self, enb_tais: &[Tai], cell: &Cell) -> Holds {
        let certain = |yes| if yes { Holds::Yes } else { Holds::No };
        match self.list() {
            None => Holds::Yes,
            Some(WarningArea::Cells(cells)) => certain(has(cells, &cell.cgi)),
            Some(WarningArea::Tais(tais)) => match cell.tai {
                Some(own) => certain(
                    has(tais, &own) || enb_tais.iter().any(|t| t.tac == own.tac && has(tais, t)),
                ),
                None if self.spans(enb_tais) => Holds::Yes,
                None if enb_tais.iter().any(|tai| has(tais, tai)) => Holds::Maybe,
                None => Holds::No,
            },
            Some(WarningArea::EmergencyAreas(areas)) => {
                let listed = cell.emergency_areas.iter().any(|area| has(areas, area));
                if listed { Holds::Yes } else { Holds::Maybe }
            }
        }
    }

    /// Whether it is sure to hold every cell of an eNB, unknown ones too.
    pub fn spans(&self, enb_tais: &[Tai]) -> bool {
        match self.list() {
            None => true,
            Some(WarningArea::Tais(tais)) => every_tac(enb_tais, |tai| has(tais, tai)),
            Some(_) => false,
        }
    }

    /// Whether it is sure to hold no cell of an eNB.
    pub fn misses(&self, enb_tais: &[Tai]) -> bool {
        matches!(self.list(), Some(WarningArea::Tais(tais)) if !enb_tais.iter().any(|t| has(tais, t)))
    }

    /// Whether it is sure to hold all that `other` holds.
    pub fn covers(&self, other: &Self) -> bool {
        let (ours, theirs) = match (&self.0, &other.0) {
            (None, _) => return true,
            (_, None) => return false,
            (Some(ours), Some(theirs)) if Arc::ptr_eq(ours, theirs) => return true,
            (Some(ours), Some(theirs)) => (ours, theirs),
        };
        let remembered = ours.last_covered.load(Relaxed);
        if theirs.key == Some(remembered >> 1) {
            return remembered & 1 == 1;
        }
        let covered = other.without(self).is_some_and(|rest| rest.is_empty());
        if let Some(key) = theirs.key {
            ours.last_covered.store(key << 1 | u64::from(covered), Relaxed);
        }
        covered
    }

    /// `covers`, as far as one eNB is concerned.
    pub fn covers_at(&self, enb_tais: &[Tai], other: &Self) -> bool {
        self.covers(other) || self.spans(enb_tais)
    }

    /// The names that `other` lacks, if the two are lists of one kind.
    pub fn without(&self, other: &Self) -> Option<Self> {
        fn minus<T: Ord + Copy>(ours: &[T], theirs: &[T]) -> Vec<T> {
            ours.iter().copied().filter(|item| !has(theirs, item)).collect()
        }
        use WarningArea::{Cells, EmergencyAreas, Tais};
        let rest = match (self.list()?, other.list()?) {
            (Cells(ours), Cells(theirs)) => Cells(minus(ours, theirs)),
            (Tais(ours), Tais(theirs)) => Tais(minus(ours, theirs)),
            (EmergencyAreas(ours), EmergencyAreas(theirs)) => EmergencyAreas(minus(ours, theirs)),
            _ => return None,
        };
        Some(Self::new(Some(rest), None))
    }

    /// What is sure to hold no cell of `other`. Names overlap: one tracking area has a TAI for each
    /// of its PLMNs, and a cell may be in several emergency areas.
    pub fn clear_of(&self, other: &Self) -> Option<Self> {
        match (self.list()?, other.list()?) {
            (WarningArea::Cells(_), WarningArea::Cells(_)) => self.without(other),
            (WarningArea::Tais(ours), WarningArea::Tais(theirs)) => {
                let codes: BTreeSet<u16> = theirs.iter().map(|tai| tai.tac).collect();
                let rest = ours.iter().copied().filter(|tai| !codes.contains(&tai.tac));
                Some(Self::new(Some(WarningArea::Tais(rest.collect())), None))
            }
            _ => None,
        }
    }

    /// Puts the long list back into an area that was read from the store. `false` if it is gone.
    pub fn relink(&mut self, long_lists: &BTreeMap<u64, Self>) -> bool {
        let Some(key) = self.key() else { return true };
        long_lists.get(&key).map(|area| *self = area.clone()).is_some()
    }
}

#[derive(Serialize, Deserialize)]
enum Stored<L> {
    Everywhere,
    Inline(L),
    Long(u64),
}

impl Serialize for Area {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = match (self.key(), self.list()) {
            (Some(key), _) => Stored::Long(key),
            (None, Some(list)) => Stored::Inline(list),
            (None, None) => Stored::Everywhere,
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Area {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Stored::deserialize(deserializer)? {
            Stored::Everywhere => Self(None),
            Stored::Inline(list) => Self::new(Some(list), None),
            Stored::Long(key) => Self(Some(Arc::new(List {
                items: WarningArea::Cells(Vec::new()),
                key: Some(key),
                last_covered: AtomicU64::new(0),
            }))),
        })
    }
}
