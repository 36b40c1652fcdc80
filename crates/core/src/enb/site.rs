//! An eNB's tracking areas, and the cells that it has named. S1 Setup names none.

use pwsgw_proto::area::Heading;
use pwsgw_proto::{CellCause, Cgi, EmergencyAreaId, GlobalEnbId, Tai, WarningArea};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::Moment;
use crate::area::{Area, Holds};

/// One list holds 65,535. Cells past this are passed on, and left out of the picture.
const MAX_CELLS: usize = 1 << 17;
const MAX_EMERGENCY_AREAS: usize = 256;
const LONG_LIST: usize = 256;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Cell {
    pub cgi: Cgi,
    pub tai: Option<Tai>,
    pub emergency_areas: SmallVec<[EmergencyAreaId; 4]>,
    /// Why it is not ready.
    pub failure: Option<CellCause>,
    /// When `failure` last changed.
    pub since: Moment,
}

impl Cell {
    pub fn set_failure(&mut self, now: Moment, failure: Option<CellCause>) {
        if self.failure.is_some() != failure.is_some() {
            self.since = now;
        }
        self.failure = failure;
    }

    pub fn file_under(&mut self, heading: Heading) {
        match heading {
            Heading::Cells => {}
            Heading::Tai(tai) => self.tai = Some(tai),
            Heading::EmergencyArea(area) => {
                let areas = &mut self.emergency_areas;
                if areas.len() < MAX_EMERGENCY_AREAS && !areas.contains(&area) {
                    areas.push(area);
                }
            }
        }
    }
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Site {
    /// Sorted.
    pub tais: SmallVec<[Tai; 2]>,
    /// Sorted.
    pub cells: SmallVec<[Cell; 3]>,
}

impl Site {
    pub fn cell(&self, cgi: Cgi) -> Option<&Cell> {
        self.cells.binary_search_by_key(&cgi, |cell| cell.cgi).ok().map(|place| &self.cells[place])
    }

    pub fn cell_mut(&mut self, cgi: Cgi) -> Option<&mut Cell> {
        let place = self.cells.binary_search_by_key(&cgi, |cell| cell.cgi).ok()?;
        Some(&mut self.cells[place])
    }

    /// Adds the cells that are new.
    pub fn learn(&mut self, now: Moment, named: impl Iterator<Item = Cgi>) {
        let known = self.cells.len();
        for cgi in named {
            let is_new = self.cells[..known].binary_search_by_key(&cgi, |cell| cell.cgi).is_err();
            if is_new && self.cells.len() < MAX_CELLS {
                let emergency_areas = SmallVec::new();
                self.cells.push(Cell {
                    cgi,
                    tai: None,
                    emergency_areas,
                    failure: None,
                    since: now,
                });
            }
        }
        if self.cells.len() > known {
            self.cells.sort_by_key(|cell| cell.cgi);
            self.cells.dedup_by_key(|cell| cell.cgi);
        }
    }

    /// Any cell may have moved, so none keeps its TAI.
    pub fn move_to(&mut self, tais: &[Tai]) {
        self.tais = tais.into();
        self.cells.iter_mut().for_each(|cell| cell.tai = None);
    }

    /// As the eNB gave it, or the eNB's only one.
    pub fn tai_of(&self, cell: &Cell) -> Option<Tai> {
        let only = |first: &Tai| self.tais.iter().all(|tai| tai.tac == first.tac);
        let own = self.tais.iter().find(|tai| tai.plmn == cell.cgi.plmn).or(self.tais.first());
        cell.tai.or(own.copied().filter(only))
    }

    pub fn holds(&self, area: &Area, cgi: Cgi) -> Holds {
        self.cell(cgi).map_or(Holds::Maybe, |cell| area.holds(&self.tais, cell))
    }

    /// The known cells that an area may hold.
    pub fn cells_in<'a>(&'a self, area: &'a Area) -> impl Iterator<Item = &'a Cell> {
        self.cells.iter().filter(|cell| area.holds(&self.tais, cell) != Holds::No)
    }

    /// A long list of cells, cut down to those of this eNB. A short one is left as it is, and so
    /// is one for what may be a HeNB gateway, whose cells we cannot tell by their ids.
    pub fn share_of(&self, enb: GlobalEnbId, area: &Area) -> Area {
        let own = enb.cells();
        match area.list() {
            Some(WarningArea::Cells(cells))
                if cells.len() > LONG_LIST
                    && self.cells.iter().all(|cell| own.contains(&cell.cgi)) =>
            {
                let share = &cells[cells.partition_point(|cell| cell < own.start())
                    ..cells.partition_point(|cell| cell <= own.end())];
                if share.is_empty() && self.cells.is_empty() {
                    area.clone()
                } else {
                    Area::of_cells(share.iter().copied())
                }
            }
            _ => area.clone(),
        }
    }

    pub fn may_be_in(&self, enb: GlobalEnbId, area: &Area) -> bool {
        match area.list() {
            Some(WarningArea::Cells(cells)) => {
                let own = enb.cells();
                let first = cells.get(cells.partition_point(|cell| cell < own.start()));
                first.is_some_and(|cell| own.contains(cell)) || self.cells_in(area).next().is_some()
            }
            Some(WarningArea::Tais(tais)) => {
                self.tais.iter().any(|t| tais.binary_search(t).is_ok())
            }
            Some(WarningArea::EmergencyAreas(_)) | None => true,
        }
    }
}
