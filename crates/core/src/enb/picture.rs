//! What can be said, now, of an eNB's cells. Reports and the HTTP API both read it from here.

use pwsgw_proto::{CellCause, CellStatus, StatusSource, WarningArea, WarningId};

use super::aired::{Aired, End};
use super::airing::{Asked, AskedState};
use super::{Airing, Cell, Enb};
use crate::Moment;
use crate::area::{Area, Holds};
use crate::view::{CellPicture, CellState, EnbState};

/// An eNB's part in a Warning Status Report.
pub(crate) struct Standing {
    /// It goes in the list of reported eNBs, or else in that of the unvouched.
    pub vouched: bool,
    pub cells: Vec<CellStatus>,
}

impl Standing {
    fn all<'a>(vouched: bool, cells: impl Iterator<Item = &'a Cell>, cause: CellCause) -> Self {
        let cells: Vec<_> = cells
            .map(|cell| CellStatus { cell: cell.cgi, broadcasts: None, cause: Some(cause) })
            .collect();
        Self { vouched: vouched && !cells.is_empty(), cells }
    }
}

impl Enb {
    /// Whether an unanswered Kill is sure to be for the cell, or may be.
    fn owed_stop(&self, id: WarningId, cell: &Cell) -> Holds {
        let owed = self.debts_for(id).iter();
        owed.map(|debt| debt.area.holds(&self.site.tais, cell)).fold(Holds::No, |so_far, next| {
            if so_far == Holds::Yes || next == Holds::No { so_far } else { next }
        })
    }

    /// `None` for a cell that the warning is not known to be for.
    pub fn picture(&self, now: Moment, airing: &Airing, cell: &Cell) -> Option<CellPicture> {
        let aired = airing.cell(cell.cgi);
        let is_news = |asked: &&Asked| aired.is_none_or(|aired| aired.order < asked.order);
        let mut asked = airing.asked.iter().filter(is_news);
        let asked = asked.rfind(|asked| asked.area.holds(&self.site.tais, cell) == Holds::Yes);
        let state = match (aired, asked) {
            (Some(aired), _) if aired.is_on_air(now) => {
                let is_known = self.connected
                    && !aired.is_in_doubt(now)
                    && self.owed_stop(airing.id, cell) == Holds::No;
                if is_known { CellState::Confirmed } else { CellState::Silent }
            }
            (_, Some(_)) if cell.failure.is_some() => CellState::Failed,
            (_, Some(_)) => CellState::Silent,
            (Some(aired), None) => state_off_air(now, aired),
            (None, None) => return None,
        };
        let cause = match state {
            CellState::Failed => {
                cell.failure.or(aired.and_then(|a| a.cause)).or(Some(CellCause::NotScheduled))
            }
            CellState::Silent if !self.connected => Some(CellCause::EnbUnreachable),
            _ => None,
        };
        let unsent =
            asked.filter(|asked| asked.state == AskedState::NotSent || cell.failure.is_some());
        let is_reported = aired.is_some_and(|aired| aired.is_reported(now));
        Some(CellPicture {
            cell: cell.cgi,
            state,
            done: aired.map_or(0, |aired| aired.done(now)),
            missed: aired.map_or_else(
                || unsent.map_or(0, |asked| asked.run.due(now)),
                |aired| aired.missed(now),
            ),
            source: if is_reported { StatusSource::Reported } else { StatusSource::Derived },
            cause,
        })
    }

    pub fn pictures<'a>(
        &'a self,
        now: Moment,
        airing: &'a Airing,
    ) -> impl Iterator<Item = CellPicture> + 'a {
        self.site.cells.iter().filter_map(move |cell| self.picture(now, airing, cell))
    }

    /// Until when broadcasts are wanted of this eNB in an area.
    /// A Stop counts even if the eNB has not answered it.
    pub fn wanted_until(&self, now: Moment, airing: &Airing, area: &Area) -> Moment {
        let is_stopped = |asked: &Asked| {
            let mut owed = self.debts_for(airing.id).iter().filter(|debt| debt.order > asked.order);
            owed.any(|debt| debt.area.covers_at(&self.site.tais, &asked.area))
        };
        let asked =
            airing.asked.iter().filter(|asked| !is_stopped(asked)).map(|asked| match asked.state {
                AskedState::Pending => Moment::NEVER,
                _ => asked.run.end(),
            });
        let cells = self.site.cells_in(area).filter_map(|cell| match airing.cell(cell.cgi)? {
            Aired { ended: Some((at, _)), .. } => Some(*at),
            aired if self.owed_stop(airing.id, cell) == Holds::Yes => {
                Some(aired.run.end().min(now))
            }
            aired => Some(aired.run.end()),
        });
        asked.chain(cells).max().unwrap_or_default()
    }

    /// Whether a replacement ended the warning in any cell.
    pub fn was_replaced(airing: &Airing) -> bool {
        airing.cells.iter().any(|aired| matches!(aired.ended, Some((_, End::Replaced))))
    }

    /// The eNB as a whole, given which states its cells are in.
    pub fn state_of(&self, airing: &Airing, has: impl Fn(CellState) -> bool) -> EnbState {
        if has(CellState::Confirmed) {
            EnbState::Confirmed
        } else if airing.asked.iter().any(|asked| asked.state == AskedState::Pending) {
            EnbState::Pending
        } else if has(CellState::Silent) || !airing.asked.is_empty() {
            EnbState::Silent
        } else if has(CellState::Stopped) || has(CellState::Expired) {
            EnbState::Confirmed
        } else if airing.answered {
            EnbState::Failed
        } else {
            EnbState::Silent
        }
    }

    pub fn unreachable(&self, area: &Area) -> Standing {
        Standing::all(false, self.site.cells_in(area), CellCause::EnbUnreachable)
    }

    pub fn readiness(&self, area: &Area) -> Standing {
        if !self.connected {
            return self.unreachable(area);
        }
        let unready = self.site.cells_in(area).filter(|cell| cell.failure.is_some());
        let cells = unready.map(|cell| CellStatus {
            cell: cell.cgi,
            broadcasts: None,
            cause: cell.failure,
        });
        Standing { vouched: true, cells: cells.collect() }
    }

    /// How a warning stands in an area. `otherwise` is the cause for cells that it is not for.
    /// The last report of a series has every cell's count, and no cause for having ended.
    pub fn standing(
        &self,
        now: Moment,
        id: WarningId,
        area: &Area,
        otherwise: CellCause,
        is_last: bool,
    ) -> Standing {
        let in_area = || self.site.cells_in(area);
        let airing = match self.airing(id) {
            _ if !self.connected => return self.unreachable(area),
            Some(airing) => airing,
            None => return Standing::all(true, in_area(), otherwise),
        };
        let pictures: Vec<_> =
            in_area().map(|cell| (cell, self.picture(now, airing, cell))).collect();
        let has =
            |state| pictures.iter().any(|(_, picture)| picture.is_some_and(|p| p.state == state));
        let is_unanswered = !airing.asked.is_empty() || !self.debts_for(id).is_empty();
        if has(CellState::Silent) || is_unanswered && !has(CellState::Confirmed) {
            return self.unreachable(area);
        }
        if pictures.iter().all(|(_, picture)| picture.is_none()) {
            return Standing::all(true, in_area(), otherwise);
        }
        let is_named = matches!(area.list(), Some(WarningArea::Cells(_)));
        // A failed cell that may be in the warning's area must not pass for a healthy one.
        let is_listed = |(cell, picture): &(&Cell, Option<CellPicture>)| {
            is_named
                || picture.is_some()
                || cell.failure.is_some() && airing.area.holds(&self.site.tais, cell) != Holds::No
        };
        let mut is_well = !is_last;
        let mut cells = Vec::new();
        for (cell, picture) in pictures.into_iter().filter(is_listed) {
            let end = airing.cell(cell.cgi).and_then(|aired| aired.ended).map(|(_, end)| end);
            let cause = match picture {
                _ if !is_last && otherwise == CellCause::MessageNotExisting => Some(otherwise),
                None => cell.failure.or(Some(otherwise)),
                Some(CellPicture { state: CellState::Stopped | CellState::Expired, .. }) => {
                    (!is_last || end == Some(End::NotFound))
                        .then_some(CellCause::MessageNotExisting)
                }
                Some(picture) => picture.cause,
            };
            is_well &= cause.is_none() && picture.is_some_and(|picture| picture.missed == 0);
            let broadcasts = picture.map(|picture| picture.done.try_into().unwrap_or(u16::MAX));
            cells.push(CellStatus { cell: cell.cgi, broadcasts, cause });
        }
        Standing { vouched: true, cells: if is_well { Vec::new() } else { cells } }
    }

    /// Whether the eNB has answered and no cell of the area has the warning for a failure.
    pub fn has_failed_altogether(&self, now: Moment, airing: &Airing, area: &Area) -> bool {
        let is_down = |cell: &Cell| match airing.cell(cell.cgi) {
            // A restarted cell waits for its reload, and has not failed.
            Some(aired) => {
                aired.failed_after.is_some() && (cell.failure.is_some() || aired.done(now) == 0)
            }
            None => true,
        };
        airing.answered && airing.asked.is_empty() && self.site.cells_in(area).all(is_down)
    }
}

/// A cell that never aired the warning stays failed, however the warning ends.
fn state_off_air(now: Moment, aired: &Aired) -> CellState {
    if aired.failed_after.is_some() && (aired.is_wanted(now) || aired.done(now) == 0) {
        CellState::Failed
    } else if aired.ended.is_some() {
        CellState::Stopped
    } else {
        CellState::Expired
    }
}
