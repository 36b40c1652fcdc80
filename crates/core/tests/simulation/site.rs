//! One eNB with its link: its faults, and the messages that it has yet to send.

use std::collections::{BTreeSet, VecDeque};

use pwsgw_proto::{EmergencyAreaId, WarningId, s1ap};

use crate::enb::{Cell, Enb, cgi, emergency_areas, node_of, tai};
use crate::judge::{Layout, News};
use crate::schedule::{ENBS, Fault, SECTORS, Ta};

/// eNB 0 has two TAs with one code, and the cells of eNB 3 are shared by two PLMNs.
const LAYOUTS: [[&[Ta]; SECTORS]; ENBS] = [
    [&[(1, 1)], &[(2, 1)], &[]],
    [&[(1, 1)], &[(1, 2)], &[]],
    [&[(1, 2)], &[(1, 2)], &[]],
    [&[(1, 1), (2, 1)], &[(1, 1), (2, 1)], &[]],
];

#[derive(Default)]
pub struct Site {
    pub enb: Enb,
    pub is_connected: bool,
    pub told: Option<Layout>,
    pub fault: Option<Fault>,
    pub faltered: u64,
    /// With the acts that each tells of.
    pub outgoing: VecDeque<(s1ap::Message, Vec<usize>)>,
    /// The CBCs' requests that are on their way to it, by their place in the log.
    pub expected: Vec<(usize, bool, WarningId)>,
    /// How long the log was when its transport stalled.
    pub stalled_at: Option<usize>,
    /// Whether its answers have always arrived in the order of its acts.
    pub is_orderly: bool,
    /// Answers that cannot be told apart have changed places.
    pub is_ambiguous: bool,
    /// Such answers have been under way together, in whatever order.
    pub has_had_rivals: bool,
    pub has_refused: bool,
}

impl Site {
    pub fn new(number: usize, gives_headings: bool) -> Self {
        let cells = LAYOUTS[number].map(|tas| Cell { tas: tas.to_vec(), ..Cell::default() }).into();
        Self { enb: Enb { number, cells, gives_headings }, is_orderly: true, ..Self::default() }
    }

    pub fn layout(&self) -> Layout {
        self.enb.cells.iter().map(|cell| cell.tas.clone()).collect()
    }

    pub fn supported_tas(&self) -> Vec<s1ap::SupportedTa> {
        self.enb.tas().into_iter().map(|ta| tai(ta).into()).collect()
    }

    pub fn has_news(&self) -> bool {
        self.outgoing.iter().any(|(message, _)| is_indication(message))
    }

    pub fn recover(&mut self, in_reverse: bool) {
        // Only answers change places. An indication keeps its own.
        let is_answer = |(message, _): &(s1ap::Message, _)| !is_indication(message);
        let messages = self.outgoing.make_contiguous();
        messages.split_mut(|it| !is_answer(it)).filter(|_| in_reverse).for_each(<[_]>::reverse);
        self.is_orderly &= !in_reverse;
        let subjects = Vec::from_iter(self.outgoing.iter().filter_map(|it| subject_of(&it.0)));
        let has_rivals = BTreeSet::from_iter(&subjects).len() < subjects.len();
        self.is_ambiguous |= in_reverse && has_rivals;
        self.has_had_rivals |= has_rivals;
        self.fault = None;
    }

    pub fn drop_link(&mut self) {
        self.outgoing.retain(|(message, _)| is_indication(message));
        (self.is_connected, self.fault, self.stalled_at) = (false, None, None);
        self.expected.clear();
    }

    pub fn interrupt(&mut self, sector: usize, has_failed: bool) {
        let sector = (self.enb.number, sector);
        let cell = &mut self.enb.cells[sector.1];
        if cell.tas.is_empty() {
            return;
        }
        (cell.has_failed, cell.broadcasts) = (has_failed, Vec::new());
        let (cells, enb) = (vec![cgi(sector)], node_of(sector));
        let tais = cell.tas.iter().copied().map(tai).collect();
        let emergency_areas =
            Some(emergency_areas(sector).into_iter().map(EmergencyAreaId).collect());
        let indication = match has_failed {
            true => s1ap::FailureIndication { cells, enb, reasons: None }.into(),
            false => s1ap::RestartIndication { cells, enb, tais, emergency_areas }.into(),
        };
        self.outgoing.push_back((indication, Vec::new()));
    }

    /// S1AP has no way to tell of a cell that moves while its eNB's tracking areas stay the same,
    /// so every move here changes those.
    pub fn rearrange(&mut self, sectors: usize, to: Ta) {
        let mut layout = self.layout();
        let moved = if sectors == SECTORS { SECTORS - 1..SECTORS } else { 0..sectors };
        layout[moved].fill(vec![to]);
        let set_of = |layout: &Layout| layout.concat().into_iter().collect::<BTreeSet<Ta>>();
        let is_news =
            self.told.iter().chain([&self.layout()]).all(|it| set_of(it) != set_of(&layout));
        if is_news && self.fault.is_none() && self.outgoing.is_empty() {
            self.enb.cells.iter_mut().zip(&layout).for_each(|(cell, tas)| cell.tas = tas.clone());
            if self.is_connected {
                let supported_tas = Some(self.supported_tas());
                let update = s1ap::ConfigurationUpdate { supported_tas, ..Default::default() };
                self.outgoing.push_back((update.into(), Vec::new()));
                self.told = Some(layout);
            }
        }
    }
}

fn subject_of(answer: &s1ap::Message) -> Option<News> {
    match answer {
        s1ap::Message::WriteReplaceResponse(it) => Some((it.warning(), true)),
        s1ap::Message::KillResponse(it) => Some((it.warning(), false)),
        _ => None,
    }
}

pub fn is_indication(message: &s1ap::Message) -> bool {
    matches!(message, s1ap::Message::RestartIndication(_) | s1ap::Message::FailureIndication(_))
}
