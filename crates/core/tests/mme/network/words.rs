//! The identities, settings and requests that the tests speak in.

pub use std::time::Duration;

pub use pwsgw_core::record::Outcome;
pub use pwsgw_core::view::{CellState, Readiness, WarningState, WarningSummary};
pub use pwsgw_core::{CbcSettings, Concern, Indications, Settings};
pub use pwsgw_lab::enb::{Cell, Enb as LabEnb};
use pwsgw_proto::cbs::{self, Alphabet, WarningType};
pub use pwsgw_proto::sbcap::{Cause, StatusQuery, StopRequest, WriteReplaceRequest};
pub use pwsgw_proto::{
    AreaReport, CellCause, Cgi, EmergencyAreaId, GlobalEnbId, StatusSource, Tai,
};
use pwsgw_proto::{EnbKind, Plmn};
pub use pwsgw_proto::{WarningArea, WarningId, s1ap, sbcap};

pub const PLMN: Plmn = Plmn([0x00, 0xf1, 0x10]);
pub const FLUSH_AFTER: Duration = Duration::from_millis(100);
pub const DEADLINE: Duration = Duration::from_secs(10);
pub const ACCEPTED: Option<Cause> = Some(Cause::ACCEPTED);
pub const FLOOD: WarningId = WarningId::new(4371, 1);
pub const FIRE: WarningId = WarningId::new(4372, 2);
pub const NATIONAL: WarningId = WarningId::new(4370, 4);
pub const QUAKE: WarningId = WarningId::new(4352, 3);

pub const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

pub fn tai(tac: u16) -> Tai {
    Tai { plmn: PLMN, tac }
}

pub fn enb_id(id: u32) -> GlobalEnbId {
    GlobalEnbId { plmn: PLMN, kind: EnbKind::Macro, id }
}

pub fn cell(enb: u32, sector: u32) -> Cgi {
    Cgi { plmn: PLMN, id: enb << 8 | sector }
}

pub fn cells_of(enbs: impl IntoIterator<Item = u32>) -> Vec<Cgi> {
    enbs.into_iter().flat_map(|enb| [cell(enb, 0), cell(enb, 1)]).collect()
}

/// An eNB with a cell in each of these tracking areas. Cell n is in emergency area n.
pub fn enb_in(number: u32, tacs: &[u16]) -> LabEnb {
    let cell = |(sector, tac): (u32, &u16)| Cell {
        cgi: cell(number, sector),
        tai: tai(*tac),
        emergency_areas: vec![EmergencyAreaId(sector)],
    };
    LabEnb::new(enb_id(number), (0..).zip(tacs).map(cell).collect())
}

/// Two cells, in the tracking area of its own number.
pub fn enb(number: u32) -> LabEnb {
    enb_in(number, &[number as u16; 2])
}

pub fn cbc(name: &str) -> CbcSettings {
    CbcSettings {
        name: name.into(),
        max_message_bytes: 1400,
        indications: Indications::All,
        strict: false,
        status_extension: true,
        message_ids: vec![0..=u16::MAX],
        allow_stop_all: true,
        allow_replace: true,
        plmns: Vec::new(),
        tais: Vec::new(),
        warning_rate: 100,
        warning_burst: 2000,
    }
}

pub fn settings() -> Settings {
    Settings {
        plmns: vec![PLMN],
        group_id: 32769,
        code: 250,
        name: "pwsgw".to_owned(),
        status_extension: vec!["10.1.0.0/16".parse().unwrap()],
        setup_timeout: seconds(10),
        flush_after: FLUSH_AFTER,
        deadline: DEADLINE,
        hold: seconds(3600),
        resend_warnings: false,
        report_lost_enbs: false,
        lost_after: seconds(30),
        forget_after: seconds(30 * 86_400),
        max_enbs: 150_000,
        enb_queue_bytes: 8 << 20,
        max_open_requests: 300_000,
        max_warnings: 10_000,
        hold_bytes: 64 << 20,
        cbcs: vec![cbc("primary")],
    }
}

/// A concurrent warning for everywhere: every 10 seconds, 100 times.
pub fn warning(id: WarningId) -> WriteReplaceRequest {
    WriteReplaceRequest {
        message_id: id.message_id,
        serial: id.serial,
        repetition_period: 10,
        number_of_broadcasts: 100,
        data_coding_scheme: Some(Alphabet::Gsm7.coding_scheme()),
        content: Some(cbs::encode("Move to high ground", Alphabet::Gsm7).unwrap()),
        concurrent: true,
        ..Default::default()
    }
}

/// An ETWS primary notification and nothing else.
pub fn primary(id: WarningId) -> WriteReplaceRequest {
    let warning_type = Some(WarningType::new(0, true, true));
    WriteReplaceRequest {
        warning_type,
        data_coding_scheme: None,
        content: None,
        ..warning(id).replacing().every(0, 1)
    }
}

pub fn stop(id: WarningId) -> StopRequest {
    StopRequest { message_id: id.message_id, serial: id.serial, ..Default::default() }
}

pub fn stop_all() -> StopRequest {
    StopRequest { stop_all: true, ..stop(WarningId::new(0, 0)) }
}

pub fn readiness_query() -> StatusQuery {
    StatusQuery::default()
}

pub fn query(id: WarningId) -> StatusQuery {
    StatusQuery { message_id: Some(id.message_id), serial: Some(id.serial), ..Default::default() }
}

pub trait Aimed: Sized {
    fn aim(&mut self) -> (&mut Option<Vec<Tai>>, &mut Option<WarningArea>);

    /// Sets the List of TAIs.
    fn via(mut self, tacs: impl IntoIterator<Item = u16>) -> Self {
        *self.aim().0 = Some(tacs.into_iter().map(tai).collect());
        self
    }

    fn within(mut self, area: WarningArea) -> Self {
        *self.aim().1 = Some(area);
        self
    }

    fn in_cells(self, cells: impl IntoIterator<Item = Cgi>) -> Self {
        self.within(WarningArea::Cells(cells.into_iter().collect()))
    }

    fn in_tais(self, tacs: impl IntoIterator<Item = u16>) -> Self {
        self.within(WarningArea::Tais(tacs.into_iter().map(tai).collect()))
    }
}

macro_rules! aimed {
    ($($type:ty),*) => {$(
        impl Aimed for $type {
            fn aim(&mut self) -> (&mut Option<Vec<Tai>>, &mut Option<WarningArea>) {
                (&mut self.tais, &mut self.area)
            }
        }
    )*};
}

aimed!(WriteReplaceRequest, StopRequest, StatusQuery);

pub trait Indicated {
    fn with_indication(self) -> Self;
}

impl Indicated for StopRequest {
    fn with_indication(self) -> Self {
        Self { send_indication: true, ..self }
    }
}

impl Indicated for WriteReplaceRequest {
    fn with_indication(self) -> Self {
        Self { send_indication: true, ..self }
    }
}

pub trait Written {
    fn every(self, period: u16, count: u16) -> Self;
    fn replacing(self) -> Self;
    fn saying(self, text: &str) -> Self;
    fn to_enb(self, id: GlobalEnbId) -> Self;
    fn with_reports(self, number: u8) -> Self;
}

impl Written for WriteReplaceRequest {
    fn every(self, repetition_period: u16, number_of_broadcasts: u16) -> Self {
        Self { repetition_period, number_of_broadcasts, ..self }
    }

    fn saying(self, text: &str) -> Self {
        Self { content: Some(cbs::encode(text, Alphabet::Gsm7).unwrap()), ..self }
    }

    fn replacing(self) -> Self {
        Self { concurrent: false, ..self }
    }

    fn to_enb(self, id: GlobalEnbId) -> Self {
        Self { enb: Some(id), ..self }
    }

    fn with_reports(self, number: u8) -> Self {
        Self { number_of_reports: Some(number), ..self }
    }
}
