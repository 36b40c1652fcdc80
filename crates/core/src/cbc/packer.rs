//! Packs many eNBs' results into indications and reports that fit one CBC's size limit.

use std::mem::take;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::area::Heading;
use pwsgw_proto::{AreaReport, CellStatus, GlobalEnbId, StatusSource, WarningId, sbcap};

use crate::{Association, CbcSettings};

// The most octets that each part can take in aligned PER.
const ENVELOPE: usize = 52;
pub(super) const CELL: usize = 7;
const COUNTED_CELL: usize = 10;
const HEADING: usize = 10;
const ENB: usize = 9;
pub(super) const STATUS: usize = 11;

const MAX_ENBS: usize = 256;
const MAX_CELLS: usize = 65_535;

/// What is left of a limit for lists, after the envelope and the headers of PER fragments.
fn room_in(limit: usize) -> usize {
    limit.saturating_sub(ENVELOPE + limit / 1024)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Scheduled,
    Cancelled,
    Status { number: Option<u8>, source: StatusSource },
}

pub(crate) struct Packer {
    pub cbc: Arc<str>,
    pub association: Option<Association>,
    pub form: Form,
    /// Messages that are complete.
    pub full: Vec<Bytes>,
    warning: Option<WarningId>,
    room: usize,
    used: usize,
    count: usize,
    heading: Heading,
    area: AreaReport,
    statuses: Vec<CellStatus>,
    /// The Broadcast Empty Area List, or the eNBs that a report speaks for.
    enbs: Vec<GlobalEnbId>,
    unvouched: Vec<GlobalEnbId>,
}

impl Packer {
    pub fn new(
        cbc: &CbcSettings,
        association: Option<Association>,
        warning: Option<WarningId>,
        form: Form,
    ) -> Self {
        Self {
            cbc: cbc.name.clone(),
            association,
            form,
            full: Vec::new(),
            warning,
            room: room_in(cbc.max_message_bytes),
            used: 0,
            count: 0,
            heading: Heading::Cells,
            area: AreaReport::default(),
            statuses: Vec::new(),
            enbs: Vec::new(),
            unvouched: Vec::new(),
        }
    }

    /// Begins a new message unless this much fits. An empty message takes anything.
    fn make_room(&mut self, octets: usize, cells: usize) {
        let is_full =
            self.count + cells > MAX_CELLS || self.enbs.len().max(self.unvouched.len()) == MAX_ENBS;
        if is_full || self.used + octets > self.room {
            self.finish();
        }
    }

    pub fn add_cells(&mut self, report: &AreaReport) {
        let size = if self.form == Form::Cancelled { COUNTED_CELL } else { CELL };
        for (heading, cell) in report.iter() {
            let size_after =
                |last| size + usize::from(heading != Heading::Cells && heading != last) * HEADING;
            self.make_room(size_after(self.heading), 1);
            self.used += size_after(self.heading);
            (self.heading, self.count) = (heading, self.count + 1);
            self.area.push(heading, cell);
        }
    }

    /// An eNB that answered without naming a cell.
    pub fn add_empty(&mut self, enb: GlobalEnbId) {
        self.make_room(ENB, 0);
        self.used += ENB;
        self.enbs.push(enb);
    }

    /// An eNB's cells stay in one report if they can. If not, each report names the eNB.
    pub fn add_status(&mut self, enb: GlobalEnbId, vouched: bool, mut cells: &[CellStatus]) {
        let most = (self.room.saturating_sub(ENB) / STATUS).clamp(1, MAX_CELLS);
        loop {
            let part;
            (part, cells) = cells.split_at(cells.len().min(most));
            let octets = ENB + part.len() * STATUS;
            self.make_room(octets, part.len());
            (self.used, self.count) = (self.used + octets, self.count + part.len());
            if vouched { &mut self.enbs } else { &mut self.unvouched }.push(enb);
            self.statuses.extend_from_slice(part);
            if cells.is_empty() {
                return;
            }
            self.finish();
        }
    }

    /// Completes the message in hand, if there is one.
    pub fn finish(&mut self) {
        if take(&mut self.used) == 0 {
            return;
        }
        (self.count, self.heading) = (0, Heading::Cells);
        let WarningId { message_id, serial } = self.warning.unwrap_or_default();
        let (area, enbs) =
            (Some(take(&mut self.area)).filter(|area| !area.is_empty()), filled(&mut self.enbs));
        let encoded = match self.form {
            Form::Scheduled => sbcap::WriteReplaceIndication {
                message_id,
                serial,
                scheduled: area,
                empty: enbs,
                ..Default::default()
            }
            .encode(),
            Form::Cancelled => sbcap::StopIndication {
                message_id,
                serial,
                cancelled: area,
                empty: enbs,
                ..Default::default()
            }
            .encode(),
            Form::Status { number, source } => sbcap::StatusReport {
                message_id: self.warning.map(|_| message_id),
                serial: self.warning.map(|_| serial),
                enbs,
                cells: filled(&mut self.statuses),
                number,
                source,
                unvouched: filled(&mut self.unvouched),
            }
            .encode(),
        };
        self.full.push(encoded.expect("the items were decoded, and the lists are within bounds"));
    }
}

fn filled<T>(list: &mut Vec<T>) -> Option<Vec<T>> {
    Some(take(list)).filter(|list| !list.is_empty())
}
