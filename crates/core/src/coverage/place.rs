//! The places at a node where a warning may be wanted or on air, and which areas hold each.

use std::ops::RangeInclusive;

use pwsgw_proto::{Cgi, Tai, WarningArea};

use crate::area::{Area, Holds, has};
use crate::nodes::cell::Cell;
use crate::nodes::node::Node;
use crate::request::Request;
use crate::trim::part_of;

#[derive(Clone, Copy)]
pub(crate) enum Cells<'a> {
    /// One that the node has named.
    Known(&'a Cell),
    /// One whose id begins with the node's, and that only a request has named.
    Listed(Cgi),
    /// All others that the node may have in one of its tracking areas.
    Unnamed(Tai),
}

#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    pub node: &'a Node,
    pub cells: Cells<'a>,
    /// Its unnamed cells may be any of a long list, and not only those of the node's part.
    pub may_be_foreign: bool,
}

impl<'a> Place<'a> {
    pub fn new(node: &'a Node, cells: Cells<'a>) -> Self {
        Self { node, cells, may_be_foreign: false }
    }

    /// Those with an id come first, sorted.
    pub fn all(node: &'a Node, requests: impl Iterator<Item = &'a Request>) -> Vec<Self> {
        let own = node.id.cells();
        let listed = requests.filter(|it| !it.is_own).flat_map(|it| it.area.cells_in(&own));
        let listed = listed.filter(|cgi| node.cell(**cgi).is_none()).map(|cgi| Cells::Listed(*cgi));
        let place = |cells| Self::new(node, cells);
        let mut places: Vec<Self> =
            node.cells.iter().map(Cells::Known).chain(listed).map(place).collect();
        if places.len() > node.cells.len() {
            places.sort_by_key(|place| place.cgi());
            places.dedup_by_key(|place| place.cgi());
        }
        places.extend(node.tais.iter().copied().map(Cells::Unnamed).map(place));
        places
    }

    pub fn cgi(self) -> Option<Cgi> {
        match self.cells {
            Cells::Known(cell) => Some(cell.cgi),
            Cells::Listed(cgi) => Some(cgi),
            Cells::Unnamed(_) => None,
        }
    }

    pub fn is_same(self, other: Self) -> bool {
        match (self.cells, other.cells) {
            (Cells::Unnamed(one), Cells::Unnamed(other)) => one == other,
            _ => self.cgi() == other.cgi(),
        }
    }

    pub fn known(self) -> Option<&'a Cell> {
        if let Cells::Known(cell) = self.cells { Some(cell) } else { None }
    }

    pub fn has_failed(self) -> bool {
        self.known().is_some_and(|cell| cell.failure.is_some())
    }

    /// Whether it is a tracking area that the node has gained beside those of a layout.
    pub fn is_added_since(self, layout: usize) -> bool {
        let then = self.node.tais_in(layout);
        matches!(self.cells, Cells::Unnamed(tai) if then.iter().all(|it| it.tac != tai.tac))
            && then.iter().all(|tai| has(&self.node.tais, tai))
    }

    fn tai(self, layout: usize) -> Option<Tai> {
        match self.cells {
            Cells::Known(cell) => self.node.tai_in(layout, cell),
            Cells::Unnamed(tai) if layout == self.node.layout() => Some(tai),
            _ => None,
        }
    }

    /// The TAIs that it may have. A shared cell has one for each PLMN, all with the same code.
    pub fn tais(self, layout: usize) -> impl Iterator<Item = &'a Tai> + Clone {
        let own = self.tai(layout);
        self.node.tais_in(layout).iter().filter(move |tai| own.is_none_or(|own| own.tac == tai.tac))
    }

    pub fn is_in(self, area: &Area, layout: usize) -> Holds {
        match (area.list(), self.cgi()) {
            (None, _) => Holds::Yes,
            (Some(WarningArea::Cells(cells)), Some(cgi)) => Holds::surely(has(cells, &cgi)),
            (Some(WarningArea::Cells(cells)), None) => {
                let has_foreign = || area.cells_in(&self.node.id.cells()).len() < cells.len();
                let may_be_its = || {
                    self.node.may_be_gateway()
                        && part_of(self.node, area).is_none_or(|part| part.has_unowned)
                };
                Holds::perhaps((self.may_be_foreign || may_be_its()) && has_foreign())
            }
            (Some(WarningArea::Tais(tais)), _) => {
                let is_listed = |tai: &Tai| has(tais, tai);
                let may = self.tais(layout).any(is_listed);
                match self.tai(layout).is_some_and(|own| is_listed(&own)) {
                    false if !may || !self.tais(layout).all(is_listed) => Holds::perhaps(may),
                    _ => Holds::Yes,
                }
            }
            (Some(WarningArea::EmergencyAreas(areas)), _) => {
                let mut own = self.known().into_iter().flat_map(|cell| &cell.emergency_areas);
                if own.any(|area| has(areas, area)) { Holds::Yes } else { Holds::Maybe }
            }
        }
    }

    /// For a request that the node may have carried out under any of these layouts.
    pub fn is_in_during(self, area: &Area, layouts: RangeInclusive<usize>) -> Holds {
        let each = layouts.map(|layout| self.is_in(area, layout));
        each.reduce(|one, next| if one == next { one } else { Holds::Maybe }).unwrap_or(Holds::No)
    }

    /// Whether a request is routed to the node, and its area holds this place.
    pub fn is_meant_by(self, request: &Request, layout: usize) -> Holds {
        let is_routed = request.scope.reaches(self.node.id, self.node.tais_in(layout));
        if is_routed { self.is_in(&request.area, layout) } else { Holds::No }
    }

    /// Whether, if `area` holds this place, one of `others` is sure to.
    pub fn is_covered<'b>(
        self,
        area: &Area,
        others: impl Iterator<Item = &'b Area> + Clone,
        layout: usize,
    ) -> bool {
        let is_listed =
            |tai: &Tai| others.clone().filter_map(Area::tais).any(|tais| has(tais, tai));
        let mut tais = self
            .tais(layout)
            .filter(|tai| area.tais().is_none_or(|tais| has(tais, tai)))
            .peekable();
        let lists =
            |id| others.clone().any(|it| it.emergency_areas().is_some_and(|it| has(it, id)));
        others.clone().any(|other| other.covers(area))
            || tais.peek().is_some() && tais.all(is_listed)
            || others.clone().count() > 1
                && area.emergency_areas().is_some_and(|ids| ids.iter().all(lists))
    }
}
