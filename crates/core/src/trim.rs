//! Each node's part of a long Warning Area List. A national CBC lists tens of thousands of cells, and
//! an eNB needs three of them. The journal has whole lists. What is wanted at a node goes by its part
//! as that is now, and what may be on air also by what it was sent.

use std::ops::Range;
use std::sync::Arc;

use pwsgw_proto::{Cgi, Tai, WarningArea};
use smallvec::SmallVec;

use crate::area::{Area, places_in, sorted};
use crate::nodes::Nodes;
use crate::nodes::node::{Node, Share};

/// A long list, with those of its cells that belong to no known node at this moment.
#[derive(Clone)]
pub(crate) struct LongList {
    area: Area,
    unowned: Arc<Vec<Cgi>>,
}

/// What one node gets of it.
#[derive(Clone)]
pub(crate) struct Part {
    /// Places in the sorted list.
    own: SmallVec<[Range<u32>; 1]>,
    pub has_unowned: bool,
}

impl Part {
    /// Such a node is no target, since a request without its area would be for every cell.
    pub fn is_empty(&self) -> bool {
        !self.has_own() && !self.has_unowned
    }

    pub fn share(&self) -> Share {
        if self.has_unowned { Share::OwnAndUnowned } else { Share::Own }
    }

    pub fn has_own(&self) -> bool {
        !self.own.is_empty()
    }

    fn own_in<T: Copy>(&self, list: &[T]) -> Vec<T> {
        let of = |places: &Range<u32>| &list[places.start as usize..places.end as usize];
        self.own.iter().flat_map(of).copied().collect()
    }
}

impl LongList {
    /// `None` for any other area.
    pub fn of(area: &Area) -> Option<Self> {
        let unowned = area.unowned()?.clone()?;
        Some(Self { area: area.clone(), unowned })
    }

    pub fn unowned(&self) -> &[Cgi] {
        &self.unowned
    }

    /// `None` if all of it may be for the node.
    pub fn part(&self, node: &Node) -> Option<Part> {
        self.part_after(node, &mut 0)
    }

    /// The same, quickly if the nodes are asked for in turn. `last` is where the last one's cells end.
    pub fn part_after(&self, node: &Node, last: &mut usize) -> Option<Part> {
        let mut own = SmallVec::new();
        let mut add = |it: Range<usize>| {
            if !it.is_empty() {
                own.push(it.start as u32..it.end as u32);
            }
        };
        match self.area.list().filter(|_| node.share != Share::Whole)? {
            WarningArea::Cells(cells) => {
                let places = places_in(cells, &node.id.cells(), *last);
                *last = places.end;
                add(places);
            }
            WarningArea::Tais(tais) => places_of_tais(tais, node).for_each(add),
            WarningArea::EmergencyAreas(_) => return None,
        }
        let has_unowned = node.share == Share::OwnAndUnowned && !self.unowned.is_empty();
        Some(Part { own, has_unowned })
    }

    /// How many items a part has.
    pub fn len_of(&self, part: &Part) -> usize {
        let own: usize = part.own.iter().map(ExactSizeIterator::len).sum();
        own + if part.has_unowned { self.unowned.len() } else { 0 }
    }

    pub fn copy(&self, part: &Part) -> WarningArea {
        if let Some(tais) = self.area.tais() {
            return WarningArea::Tais(part.own_in(tais));
        }
        let mut cells = part.own_in(self.area.cells().unwrap_or_default());
        cells.extend_from_slice(if part.has_unowned { &self.unowned } else { &[] });
        WarningArea::Cells(cells)
    }
}

/// The listed TAIs with a code that the node has or has had. The PLMN is not compared, since a shared
/// cell has that code under each, and its node need not have told us of them all.
fn places_of_tais(tais: &[Tai], node: &Node) -> impl Iterator<Item = Range<usize>> {
    let mut codes = SmallVec::<[u16; 4]>::from_iter(node.all_tais().map(|tai| tai.tac));
    codes.sort_unstable();
    codes.dedup();
    let (mut places, mut next) = (SmallVec::<[Range<usize>; 2]>::new(), 0);
    while let Some(&Tai { plmn, .. }) = tais.get(next) {
        let found =
            codes.iter().filter_map(|tac| tais.binary_search(&Tai { plmn, tac: *tac }).ok());
        places.extend(found.map(|place| place..place + 1));
        next = tais.partition_point(|tai| tai.plmn <= plmn);
    }
    places.into_iter()
}

/// `None` if all of the area may be for the node.
pub(crate) fn part_of(node: &Node, area: &Area) -> Option<Part> {
    LongList::of(area)?.part(node)
}

/// The node's copy of an area, unless that is the whole. It may be empty.
pub(crate) fn copy_for(node: &Node, area: &Area) -> Option<WarningArea> {
    let list = LongList::of(area)?;
    Some(list.copy(&list.part(node)?))
}

/// Finds the cells of a long list that belong to no known node.
pub(crate) fn find_unowned(area: &Area, nodes: &Nodes) {
    let Some(mut kept) = area.unowned().filter(|it| it.is_none()) else {
        return;
    };
    let (mut rest, mut unowned) = (area.cells().unwrap_or_default(), Vec::new());
    let mut following = nodes.ids_after(None);
    while let Some(cell) = rest.first() {
        // Mostly it is the next node's, which spares the search.
        let own =
            following.next().map(|id| id.cells()).filter(|own| own.contains(cell)).or_else(|| {
                let id = nodes.owner_id_of(*cell)?;
                following = nodes.ids_after(Some(id));
                Some(id.cells())
            });
        unowned.extend(own.is_none().then_some(*cell));
        rest = &rest[own.map_or(1, |own| rest.iter().take_while(|it| own.contains(it)).count())..];
    }
    if !unowned.is_empty() {
        let named = nodes.gateways().flat_map(|node| &node.cells).map(|cell| cell.cgi);
        let named = sorted(named.filter(|cgi| unowned.binary_search(cgi).is_ok()));
        unowned.retain(|cgi| named.binary_search(cgi).is_err());
    }
    *kept = Some(Arc::new(unowned));
}

/// Takes the cells of a node out of those of a long list that belong to none.
pub(crate) fn note_owner(area: &Area, node: &Node) {
    let Some(mut kept) = area.unowned() else { return };
    let Some(unowned) = kept.as_mut() else { return };
    let own = places_in(unowned, &node.id.cells(), 0);
    if !own.is_empty() {
        Arc::make_mut(unowned).drain(own);
    }
    if node.cells.iter().any(|cell| unowned.binary_search(&cell.cgi).is_ok()) {
        Arc::make_mut(unowned).retain(|cgi| node.cell(*cgi).is_none());
    }
}
