//! Packs many eNBs' results into indications and reports that fit one CBC's size limit.

use std::mem::take;

use bytes::Bytes;
use pwsgw_proto::area::Heading;
use pwsgw_proto::sbcap::{StatusReport, StopIndication, WriteReplaceIndication};
use pwsgw_proto::{AreaReport, CellStatus, GlobalEnbId, StatusSource, WarningId};

use crate::area::Named;

// The most octets that each part can take in aligned PER.
const ENVELOPE: usize = 52;
pub(super) const CELL: usize = 7;
const COUNTED_CELL: usize = 10;
const HEADING: usize = 10;
const ENB: usize = 9;
pub(super) const STATUS: usize = 11;

const MAX_ENBS: usize = 256;
const MAX_CELLS: usize = 65_535;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// One CBC drops an indication that has the Broadcast Empty Area List, so that goes alone.
    Result {
        is_stop: bool,
        is_empty: bool,
    },
    Status {
        number: Option<u8>,
        source: StatusSource,
    },
}

#[derive(Default)]
struct Message {
    octets: usize,
    count: usize,
    heading: Option<Heading>,
    area: AreaReport,
    statuses: Vec<CellStatus>,
    /// The Broadcast Empty Area List, or the eNBs that a report speaks for.
    enbs: Vec<GlobalEnbId>,
    unvouched: Vec<GlobalEnbId>,
}

pub(crate) struct Packer {
    pub form: Form,
    /// Messages that are complete.
    pub full: Vec<Bytes>,
    warning: Option<WarningId>,
    room: usize,
    next: Message,
}

impl Packer {
    /// `limit` must leave room for the envelope and for the headers of PER fragments.
    pub fn new(limit: usize, warning: Option<WarningId>, form: Form) -> Self {
        let room = limit.saturating_sub(ENVELOPE + limit / 1024);
        Self { form, full: Vec::new(), warning, room, next: Message::default() }
    }

    /// Begins a new message unless this much fits. An empty message takes anything.
    fn make_room(&mut self, octets: usize, cells: usize) {
        let Message { enbs, unvouched, count, .. } = &self.next;
        let is_full = count + cells > MAX_CELLS || enbs.len().max(unvouched.len()) == MAX_ENBS;
        if is_full || self.next.octets + octets > self.room {
            self.finish();
        }
        (self.next.octets, self.next.count) = (self.next.octets + octets, self.next.count + cells);
    }

    /// An eNB's result. One without cells goes in the Broadcast Empty Area List.
    pub fn add_result(&mut self, enb: GlobalEnbId, named: &[Named]) {
        let has_counts = matches!(self.form, Form::Result { is_stop: true, .. });
        for (heading, cell) in named.iter().copied() {
            let size = if has_counts { COUNTED_CELL } else { CELL };
            let extra = |next: &Message| {
                HEADING * usize::from(heading != Heading::Cells && next.heading != Some(heading))
            };
            let before = extra(&self.next);
            self.make_room(size + before, 1);
            self.next.octets += extra(&self.next) - before;
            self.next.heading = Some(heading);
            self.next.area.push(heading, cell);
        }
        if named.is_empty() {
            self.make_room(ENB, 0);
            self.next.enbs.push(enb);
        }
    }

    /// An eNB's cells stay in one report if they can. If not, each report names the eNB.
    pub fn add_status(&mut self, enb: GlobalEnbId, is_vouched: bool, cells: &[CellStatus]) {
        let most = (self.room.saturating_sub(ENB) / STATUS).clamp(1, MAX_CELLS);
        for part in cells.chunks(most).chain(cells.is_empty().then_some(cells)) {
            self.make_room(ENB + part.len() * STATUS, part.len());
            if is_vouched { &mut self.next.enbs } else { &mut self.next.unvouched }.push(enb);
            self.next.statuses.extend_from_slice(part);
        }
    }

    /// Completes the message in hand, if there is one.
    pub fn finish(&mut self) {
        let Message { octets, area, statuses, enbs, unvouched, .. } = take(&mut self.next);
        let WarningId { message_id, serial } = self.warning.unwrap_or_default();
        let (list, empty) = (Some(area).filter(|area| !area.is_empty()), filled(enbs));
        let encoded = match self.form {
            _ if octets == 0 => return,
            Form::Result { is_stop: false, .. } => {
                let bare = WriteReplaceIndication { message_id, serial, ..Default::default() };
                WriteReplaceIndication { scheduled: list, empty, ..bare }.encode()
            }
            Form::Result { is_stop: true, .. } => {
                let bare = StopIndication { message_id, serial, ..Default::default() };
                StopIndication { cancelled: list, empty, ..bare }.encode()
            }
            Form::Status { number, source } => {
                let (message_id, serial) = self.warning.map(|_| (message_id, serial)).unzip();
                let (enbs, cells, unvouched) = (empty, filled(statuses), filled(unvouched));
                StatusReport { message_id, serial, enbs, cells, number, source, unvouched }.encode()
            }
        };
        self.full.push(encoded.expect("the items were decoded, and the lists are within bounds"));
    }
}

fn filled<T>(list: Vec<T>) -> Option<Vec<T>> {
    Some(list).filter(|list| !list.is_empty())
}
