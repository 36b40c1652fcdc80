//! The cells of one eNB and what they air (TS 36.413 8.12). Times are in milliseconds.

use bytes::Bytes;
use pwsgw_proto::area::Heading;
use pwsgw_proto::cbs::WarningType;
use pwsgw_proto::{AreaReport, Cgi, EmergencyAreaId, EnbKind, GlobalEnbId, Plmn, ReportedCell};
use pwsgw_proto::{Tai, WarningArea, WarningId, s1ap, sbcap};

use crate::schedule::{Area, HENB_GATEWAY, Kind, LongLists, Request, Sector, Ta};

pub const PERIOD: u64 = 10_000;

pub fn plmn(number: u8) -> Plmn {
    Plmn([0x00, 0xf1, number << 4])
}

pub fn tai((number, tac): Ta) -> Tai {
    Tai { plmn: plmn(number), tac }
}

pub fn cgi((enb, sector): Sector) -> Cgi {
    let prefix = if enb == HENB_GATEWAY { 700 + sector } else { enb };
    Cgi { plmn: plmn(1), id: (prefix << 8 | sector) as u32 }
}

pub fn enb_id(enb: usize) -> GlobalEnbId {
    GlobalEnbId { plmn: plmn(1), kind: EnbKind::Macro, id: enb as u32 }
}

/// The id under which a sector's restart is reported, and its reload is asked for.
pub fn node_of(sector: Sector) -> GlobalEnbId {
    match sector.0 {
        HENB_GATEWAY => GlobalEnbId { plmn: plmn(1), kind: EnbKind::Home, id: cgi(sector).id },
        enb => enb_id(enb),
    }
}

pub fn warning_id(id: u16) -> WarningId {
    WarningId::new(4370 + id, id)
}

pub fn emergency_areas((enb, sector): Sector) -> Vec<u32> {
    if enb == 1 && sector == 0 { vec![0, 3] } else { vec![sector as u32] }
}

impl Area {
    pub fn holds(&self, sector: Sector, tas: &[Ta]) -> bool {
        match self {
            Self::All => true,
            Self::Cells(cells) => cells.contains(&sector),
            Self::Tas(listed) => tas.iter().any(|ta| listed.contains(ta)),
            Self::EmergencyAreas(listed) => {
                emergency_areas(sector).iter().any(|area| listed.contains(area))
            }
        }
    }

    pub fn on_the_wire(&self) -> Option<WarningArea> {
        Some(match self {
            Self::All => return None,
            Self::Cells(cells) => WarningArea::Cells(cells.iter().copied().map(cgi).collect()),
            Self::Tas(tas) => WarningArea::Tais(tas.iter().copied().map(tai).collect()),
            Self::EmergencyAreas(areas) => {
                WarningArea::EmergencyAreas(areas.iter().copied().map(EmergencyAreaId).collect())
            }
        })
    }
}

/// Makes a request's list of cells or TAIs one of more than 128, which holds no more cells that exist.
pub fn lengthen(request: &mut sbcap::Message, lists: LongLists) {
    fn fill<T: Copy>(list: &mut Vec<T>, has_unknown: bool, unknown: impl Fn(u16) -> T) {
        let first = list[0];
        list.extend((1000..1128).map(|it| if has_unknown { unknown(it) } else { first }));
    }
    let area = match request {
        sbcap::Message::WriteReplaceRequest(write) => &mut write.area,
        sbcap::Message::StopRequest(stop) => &mut stop.area,
        _ => unreachable!(),
    };
    let has_unknown = lists.have_unknown_items;
    match area {
        Some(WarningArea::Cells(cells)) => fill(cells, has_unknown, |it| cgi((it.into(), 0))),
        Some(WarningArea::Tais(tais)) => fill(tais, has_unknown, |it| tai((1, it))),
        _ => {}
    }
}

impl Request {
    pub fn to_enbs(&self) -> s1ap::Message {
        match self.on_the_wire() {
            sbcap::Message::WriteReplaceRequest(write) => write.to_s1ap().into(),
            sbcap::Message::StopRequest(stop) => stop.to_s1ap().into(),
            _ => unreachable!(),
        }
    }

    pub fn on_the_wire(&self) -> sbcap::Message {
        let WarningId { message_id, serial } = warning_id(self.id);
        let tais = self.via.as_ref().map(|via| via.iter().copied().map(tai).collect());
        let (area, send_indication) = (self.area.on_the_wire(), true);
        let Kind::Write { text, count, replaces, is_primary } = self.kind else {
            let stop_all = self.kind == Kind::StopAll;
            let stop = sbcap::StopRequest { message_id, serial, tais, area, ..Default::default() };
            return sbcap::StopRequest { stop_all, send_indication, ..stop }.into();
        };
        sbcap::Message::from(sbcap::WriteReplaceRequest {
            message_id,
            serial,
            tais,
            area,
            enb: self.to.map(node_of),
            repetition_period: (PERIOD / 1000) as u16,
            number_of_broadcasts: count,
            warning_type: is_primary.then(|| WarningType::new(0, true, true)),
            data_coding_scheme: (text > 0).then_some(0x0f),
            content: (text > 0).then(|| Bytes::from(vec![1, text])),
            concurrent: !replaces,
            send_indication,
            ..Default::default()
        })
    }
}

/// Who asked for a broadcast.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sender {
    /// With the place of its request in the judge's log.
    Cbc(usize),
    Gateway,
    OtherMme,
}

#[derive(Clone, Debug)]
pub struct Broadcast {
    pub id: WarningId,
    pub text: u8,
    /// The time of the last one.
    pub last: u64,
    pub sender: Sender,
    /// How long the judge's log was when it was asked for.
    pub since: usize,
    /// Those of the cell and of the whole eNB when it began.
    pub tas: (Vec<Ta>, Vec<Ta>),
}

#[derive(Default)]
pub struct Cell {
    /// None until the sector is built.
    pub tas: Vec<Ta>,
    pub has_failed: bool,
    pub broadcasts: Vec<Broadcast>,
}

#[derive(Default)]
pub struct Enb {
    pub number: usize,
    pub cells: Vec<Cell>,
    pub gives_headings: bool,
}

/// What a request did in each sector.
#[derive(Default)]
pub struct Effects {
    pub named: Vec<usize>,
    pub begun: Vec<(usize, Broadcast)>,
    pub ended: Vec<(usize, Broadcast)>,
}

impl Enb {
    pub fn tas(&self) -> Vec<Ta> {
        let mut tas: Vec<Ta> = self.cells.iter().flat_map(|cell| cell.tas.clone()).collect();
        tas.sort_unstable();
        tas.dedup();
        tas
    }

    fn headings(&self, sector: usize, area: &Option<WarningArea>) -> Vec<Heading> {
        let (tas, sector) = (&self.cells[sector].tas, (self.number, sector));
        match area {
            _ if tas.is_empty() => Vec::new(),
            None => vec![Heading::Cells],
            Some(WarningArea::Cells(cells)) => {
                cells.contains(&cgi(sector)).then_some(Heading::Cells).into_iter().collect()
            }
            Some(WarningArea::Tais(listed)) => {
                let own = tas.iter().copied().map(tai);
                own.filter(|tai| listed.contains(tai)).map(Heading::Tai).collect()
            }
            Some(WarningArea::EmergencyAreas(listed)) => {
                let own = emergency_areas(sector).into_iter().map(EmergencyAreaId);
                own.filter(|area| listed.contains(area)).map(Heading::EmergencyArea).collect()
            }
        }
    }

    fn report(&self, named: &[usize], area: &Option<WarningArea>) -> Option<AreaReport> {
        let mut report = AreaReport::default();
        for sector in named {
            let first = self.headings(*sector, area)[0];
            let heading = if self.gives_headings { first } else { Heading::Cells };
            report.push(heading, ReportedCell::from(cgi((self.number, *sector))));
        }
        (!named.is_empty()).then_some(report)
    }

    /// Carries out a write or a Kill.
    pub fn act(
        &mut self,
        now: u64,
        request: &s1ap::Message,
        (sender, since): (Sender, usize),
    ) -> Option<(s1ap::Message, Effects)> {
        let (id, area) = match request {
            s1ap::Message::WriteReplaceRequest(write) => (write.warning(), &write.area),
            s1ap::Message::KillRequest(kill) => (kill.warning(), &kill.area),
            _ => return None,
        };
        let (mut effects, site) = (Effects::default(), self.tas());
        for sector in 0..self.cells.len() {
            if self.headings(sector, area).is_empty() || self.cells[sector].has_failed {
                continue;
            }
            let cell = &mut self.cells[sector];
            let mut end = |cell: &mut Cell, is_meant: &dyn Fn(&Broadcast) -> bool| {
                let ended = cell.broadcasts.extract_if(.., |it| is_meant(it) && now <= it.last);
                effects.ended.extend(ended.map(|it| (sector, it)));
                effects.ended.last().is_some_and(|(last, _)| *last == sector)
            };
            match request {
                s1ap::Message::KillRequest(kill) => {
                    let has_ended = end(cell, &|it| kill.kill_all || it.id == id);
                    effects.named.extend(has_ended.then_some(sector));
                }
                s1ap::Message::WriteReplaceRequest(write) => {
                    effects.named.push(sector);
                    if cell.broadcasts.iter().any(|it| it.id == id && it.text > 0 && now <= it.last)
                    {
                        continue;
                    }
                    end(cell, &|it| it.id != id && !write.concurrent);
                    let text = write.content.as_ref().map_or(0, |content| content[1]);
                    let last = match write.number_of_broadcasts {
                        0 => u64::MAX,
                        count => now + PERIOD * u64::from(count - 1),
                    };
                    let tas = (cell.tas.clone(), site.clone());
                    cell.broadcasts.push(Broadcast { id, text, last, sender, since, tas });
                    effects.begun.extend(cell.broadcasts.last().map(|it| (sector, it.clone())));
                }
                _ => {}
            }
        }
        let (WarningId { message_id, serial }, list) = (id, self.report(&effects.named, area));
        let diagnostics = None;
        let answer = match request {
            s1ap::Message::KillRequest(_) => {
                s1ap::KillResponse { message_id, serial, cancelled: list, diagnostics }.into()
            }
            _ => s1ap::WriteReplaceResponse { message_id, serial, completed: list, diagnostics }
                .into(),
        };
        Some((answer, effects))
    }
}
