//! What a Warning Status Report says of one node, when the gateway answers for it.

use pwsgw_proto::{CellCause, CellStatus, WarningId};

use crate::area::{Area, Holds};
use crate::coverage::Coverage;
use crate::coverage::broadcast::{Broadcast, End, Heard};
use crate::coverage::place::{Cells, Place};
use crate::nodes::cell::Cell;
use crate::nodes::node::Node;
use crate::states::CellState;

pub(crate) struct Status {
    /// The node goes in the list of reported eNBs, or else in that of the unvouched.
    pub is_vouched: bool,
    pub cells: Vec<CellStatus>,
}

fn cells_in<'a>(node: &'a Node, area: &'a Area) -> impl Iterator<Item = &'a Cell> {
    let place = move |cell| Place::new(node, Cells::Known(cell));
    node.cells.iter().filter(move |cell| place(cell).is_in(area, node.layout()) != Holds::No)
}

fn uncounted(cell: &Cell, cause: Option<CellCause>) -> CellStatus {
    CellStatus { cell: cell.cgi, broadcasts: None, cause }
}

impl Status {
    fn of_all(node: &Node, area: &Area, cause: CellCause) -> Self {
        let cells: Vec<_> = cells_in(node, area).map(|cell| uncounted(cell, Some(cause))).collect();
        Self { is_vouched: cause != CellCause::EnbUnreachable && !cells.is_empty(), cells }
    }

    pub fn unreachable(node: &Node, area: &Area) -> Self {
        Self::of_all(node, area, CellCause::EnbUnreachable)
    }

    pub fn readiness(node: &Node, area: &Area) -> Self {
        let unready = cells_in(node, area).filter(|cell| cell.failure.is_some());
        let cells = unready.map(|cell| uncounted(cell, cell.failure)).collect();
        if node.unreachable_since().is_none() {
            Self { is_vouched: true, cells }
        } else {
            Self::unreachable(node, area)
        }
    }

    /// How a warning stands in an area. `otherwise` is the cause for cells that it is not for.
    /// The last report of a series has every cell's count, and no cause for having ended.
    pub fn of_warning(
        coverage: &Coverage<'_>,
        id: WarningId,
        area: &Area,
        otherwise: CellCause,
        is_last: bool,
    ) -> Self {
        let (node, now) = (coverage.node, coverage.now);
        let held = || {
            coverage
                .places_for(id)
                .filter(|(place, _)| place.is_in(area, node.layout()) != Holds::No)
        };
        let is_sent = |it: &&Broadcast<'_>| {
            it.id == id && (it.heard != Heard::NotAsked || it.may_be_on_air(now))
        };
        let states = || {
            held().flat_map(|(place, all)| {
                all.iter().filter(is_sent).map(|it| (*place, it, it.state(*place, now)))
            })
        };
        let is_confirmed = states().any(|it| it.2 == CellState::Confirmed);
        let mut silent = states().filter(|it| it.2 == CellState::Silent);
        let is_unsure =
            silent.any(|(place, it, _)| !is_confirmed || it.is_meant && place.known().is_some());
        if is_unsure || !node.is_connected {
            return Self::unreachable(node, area);
        }
        let (mut cells, mut is_well, mut is_for_any) = (Vec::new(), !is_last, false);
        for (place, all) in held() {
            let Some(cell) = place.known() else { continue };
            let ours = || all.iter().filter(is_sent);
            let current =
                ours().filter(|it| it.is_meant).max_by_key(|it| it.precedence(*place, now));
            let Some((it, shown)) = current.map(|it| (it, coverage.in_place(*place, it))) else {
                // A failed cell that may be in the warning's area must not pass for a healthy one.
                if area.cells().is_some() || cell.failure.is_some() && ours().count() > 0 {
                    cells.push(uncounted(cell, cell.failure.or(Some(otherwise))));
                    is_well = false;
                }
                continue;
            };
            let is_over = matches!(shown.state, CellState::Stopped | CellState::Expired);
            let is_gone = match is_last {
                true => is_over && it.end == Some(End::NotFound),
                false => is_over || otherwise == CellCause::MessageNotExisting,
            };
            let cause = if is_gone { Some(CellCause::MessageNotExisting) } else { shown.cause };
            (is_well, is_for_any) = (is_well && cause.is_none() && shown.missed == 0, true);
            let broadcasts = Some(shown.done.try_into().unwrap_or(u16::MAX));
            cells.push(CellStatus { cell: cell.cgi, broadcasts, cause });
        }
        cells.retain(|_| !is_well);
        if is_for_any {
            Self { is_vouched: true, cells }
        } else {
            Self::of_all(node, area, otherwise)
        }
    }
}
