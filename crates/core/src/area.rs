//! Where a request applies: the nodes that it is routed to, and its Warning Area List as a set.

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pwsgw_proto::area::Heading;
use pwsgw_proto::{Cgi, EmergencyAreaId, Plmn, ReportedCell, Tai, WarningArea};
use serde::{Deserialize, Serialize};

use crate::ids::NodeId;
use crate::notice::listed;

/// A Warning Area List of up to this many items is passed on as it came.
const LONGEST_UNTRIMMED: usize = 128;

/// A cell that an answer names, with the heading that it stands under.
pub(crate) type Named = (Heading, ReportedCell);

/// Whether an area holds a cell. A node does not always say which areas a cell is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Holds {
    No,
    Maybe,
    Yes,
}

impl Holds {
    pub fn surely(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }

    pub fn perhaps(may: bool) -> Self {
        if may { Self::Maybe } else { Self::No }
    }
}

pub(crate) fn has<T: Ord>(sorted: &[T], item: &T) -> bool {
    sorted.binary_search(item).is_ok()
}

/// As `partition_point`, in time that grows only with the distance from the start.
fn near_start<T>(sorted: &[T], is_before: impl Fn(&T) -> bool) -> usize {
    let (mut first, mut end) = (0, 1);
    while sorted.get(end - 1).is_some_and(&is_before) {
        (first, end) = (end, end * 2 + 2);
    }
    first + sorted[first..sorted.len().min(end - 1)].partition_point(is_before)
}

/// Where the items of a range stand in a sorted list. It is quick if they begin soon after `hint`, so
/// ranges that are looked for in their order cost no more than the list is long.
pub(crate) fn places_in<T: Ord>(
    sorted: &[T],
    range: &RangeInclusive<T>,
    hint: usize,
) -> Range<usize> {
    let is_before = |item: &T| item < range.start();
    let first = match sorted.get(hint.wrapping_sub(1)).is_some_and(is_before) {
        true => hint + near_start(&sorted[hint..], is_before),
        false => sorted.partition_point(is_before),
    };
    first..first + near_start(&sorted[first..], |item| item <= range.end())
}

pub(crate) fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items.dedup();
    items
}

/// Which nodes a request is for (TS 29.168 4.3.3.2).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Scope {
    Node(NodeId),
    /// Sorted.
    TrackingAreas(Arc<[Tai]>),
    Everywhere,
}

impl Scope {
    /// The first rule that applies wins.
    pub fn of(node: Option<NodeId>, tais: Option<&[Tai]>) -> Self {
        match (node, tais) {
            (Some(node), _) => Self::Node(node),
            (None, Some(tais)) => Self::TrackingAreas(sorted(tais.iter().copied()).into()),
            (None, None) => Self::Everywhere,
        }
    }

    pub fn tais(&self) -> &[Tai] {
        if let Self::TrackingAreas(tais) = self { tais } else { &[] }
    }

    pub fn reaches(&self, node: NodeId, tais: &[Tai]) -> bool {
        match self {
            Self::Node(named) => *named == node,
            Self::TrackingAreas(listed) => tais.iter().any(|tai| has(listed, tai)),
            Self::Everywhere => true,
        }
    }

    /// Whether it is sure to reach every node that `other` does.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Everywhere, _) => true,
            (_, Self::TrackingAreas(tais)) => tais.iter().all(|tai| has(self.tais(), tai)),
            _ => self == other,
        }
    }
}

/// The default is every cell of a node.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Option<WarningArea>", into = "Option<WarningArea>")]
pub struct Area(Option<Arc<List>>);

#[derive(Debug)]
struct List {
    /// Sorted, and without repeats.
    items: WarningArea,
    /// It came with more items than are passed on untrimmed.
    is_long: bool,
    /// Those of its cells that belong to no known node, sorted, once they have been found.
    unowned: Mutex<Option<Arc<Vec<Cgi>>>>,
    serial: u64,
    /// `covers` is asked the same for every node, so its last answers are kept: a serial and a bit.
    covered: [AtomicU64; 8],
}

impl From<Option<WarningArea>> for Area {
    fn from(list: Option<WarningArea>) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(1);
        Self(list.map(|list| {
            let (length, items) = match list {
                WarningArea::Cells(cells) => (cells.len(), WarningArea::Cells(sorted(cells))),
                WarningArea::Tais(tais) => (tais.len(), WarningArea::Tais(sorted(tais))),
                // A node does not say which of these it has.
                WarningArea::EmergencyAreas(areas) => {
                    (0, WarningArea::EmergencyAreas(sorted(areas)))
                }
            };
            let (is_long, serial) = (length > LONGEST_UNTRIMMED, SERIAL.fetch_add(1, Relaxed));
            let (unowned, covered) = Default::default();
            Arc::new(List { items, is_long, unowned, serial, covered })
        }))
    }
}

impl From<Area> for Option<WarningArea> {
    fn from(area: Area) -> Self {
        area.list().cloned()
    }
}

impl Area {
    pub fn of_cells(cells: impl IntoIterator<Item = Cgi>) -> Self {
        Some(WarningArea::Cells(cells.into_iter().collect())).into()
    }

    pub(crate) fn of_tais(tais: impl IntoIterator<Item = Tai>) -> Self {
        Some(WarningArea::Tais(tais.into_iter().collect())).into()
    }

    pub fn list(&self) -> Option<&WarningArea> {
        self.0.as_ref().map(|list| &list.items)
    }

    pub(crate) fn cells(&self) -> Option<&[Cgi]> {
        if let WarningArea::Cells(cells) = self.list()? { Some(cells) } else { None }
    }

    pub(crate) fn tais(&self) -> Option<&[Tai]> {
        if let WarningArea::Tais(tais) = self.list()? { Some(tais) } else { None }
    }

    pub(crate) fn emergency_areas(&self) -> Option<&[EmergencyAreaId]> {
        if let WarningArea::EmergencyAreas(ids) = self.list()? { Some(ids) } else { None }
    }

    pub(crate) fn is_long(&self) -> bool {
        self.0.as_ref().is_some_and(|list| list.is_long)
    }

    /// The cells that it lists in a range of ids.
    pub(crate) fn cells_in(&self, range: &RangeInclusive<Cgi>) -> &[Cgi] {
        let cells = self.cells().unwrap_or_default();
        &cells[places_in(cells, range, 0)]
    }

    /// Where a long list keeps its cells that belong to no known node, once they have been found.
    pub(crate) fn unowned(&self) -> Option<MutexGuard<'_, Option<Arc<Vec<Cgi>>>>> {
        let list = self.0.as_ref().filter(|list| list.is_long)?;
        Some(list.unowned.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Whether it is sure to hold all that `other` holds.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        fn is_subset<T: Ord>(part: &[T], mut whole: &[T]) -> bool {
            part.len() <= whole.len()
                && part.iter().all(|item| {
                    whole = &whole[near_start(whole, |other| other < item)..];
                    whole.split_off_first() == Some(item)
                })
        }
        let (Some(ours), Some(theirs)) = (&self.0, &other.0) else { return self.0.is_none() };
        let kept = &ours.covered[theirs.serial as usize % ours.covered.len()];
        let last = kept.load(Relaxed);
        if last >> 1 == theirs.serial {
            return last & 1 == 1;
        }
        use WarningArea::{Cells, EmergencyAreas, Tais};
        let covers = match (&theirs.items, &ours.items) {
            (Cells(part), Cells(whole)) => is_subset(part, whole),
            (Tais(part), Tais(whole)) => is_subset(part, whole),
            (EmergencyAreas(part), EmergencyAreas(whole)) => is_subset(part, whole),
            _ => false,
        };
        kept.store(theirs.serial << 1 | u64::from(covers), Relaxed);
        covers
    }
}

/// The tracking area if these are but one, and in this PLMN if it can be. A shared cell has a TAI for
/// each PLMN, all with one code.
pub(crate) fn only_tai<'a>(
    mut tais: impl Iterator<Item = &'a Tai> + Clone,
    plmn: Plmn,
) -> Option<Tai> {
    let own = tais.clone().min_by_key(|tai| tai.plmn != plmn)?;
    tais.all(|tai| tai.tac == own.tac).then_some(*own)
}

/// Where some requests apply together, for the operator.
pub(crate) fn in_words<'a>(requests: impl Iterator<Item = (&'a Scope, &'a Area)>) -> String {
    let (mut tais, mut cells, mut areas, mut enbs) = (vec![], vec![], vec![], vec![]);
    for request in requests {
        match (request.0, request.1.list()) {
            (Scope::Everywhere, None) => return "everywhere".to_owned(),
            (Scope::Node(enb), None) => enbs.push(*enb),
            (Scope::TrackingAreas(own), None) => tais.extend_from_slice(own),
            (_, Some(WarningArea::Tais(own))) => tais.extend_from_slice(own),
            (_, Some(WarningArea::Cells(own))) => cells.extend_from_slice(own),
            (_, Some(WarningArea::EmergencyAreas(own))) => areas.extend_from_slice(own),
        }
    }
    let lists = [
        named("TAI", tais),
        named("emergency area", areas),
        named("cell", cells),
        named("eNB", enbs),
    ];
    Vec::from_iter(lists.into_iter().flatten()).join("; ")
}

fn named<T: Ord + ToString>(kind: &str, items: Vec<T>) -> Option<String> {
    match &sorted(items)[..] {
        [] => None,
        [only] => Some(format!("{kind} {}", only.to_string())),
        several => Some(format!("{kind}s {}", listed(several))),
    }
}
