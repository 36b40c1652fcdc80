//! The values of format 1, as postcard has encoded them. They are frozen: the order of the fields
//! and variants is the format. The identities of `pwsgw_proto` have the encoding that they had.

#![allow(dead_code)]

use std::collections::BTreeMap;
use std::net::SocketAddr;

use pwsgw_proto::{CellCause, Cgi, EmergencyAreaId, GlobalEnbId, ReportedCell, StatusSource};
use pwsgw_proto::{Tai, WarningArea, WarningId};
use serde::Deserialize;

/// Microseconds on the core's clock.
pub type Moment = u64;

/// The values of the column `state.shelf`.
pub const AREAS: u8 = 0;
pub const WARNINGS: u8 = 1;
pub const ENBS: u8 = 2;
pub const JOURNAL: u8 = 3;
pub const HELD: u8 = 4;

/// `requests.targets`.
pub type Targets = (Vec<GlobalEnbId>, Vec<GlobalEnbId>);

/// `outcomes.enbs`. Each eNB has its outcome, whether that was late, its delay and its cell count.
#[derive(Deserialize)]
pub struct Outcomes {
    pub request: u64,
    pub enbs: Vec<(GlobalEnbId, u8, bool, u64, u32)>,
    pub cells: Vec<ReportedCell>,
}

/// `airings.summary`.
#[derive(Deserialize)]
pub struct Summary {
    pub id: WarningId,
    pub state: u8,
    pub cbc: String,
    pub received_unix_ms: i64,
    pub ended_unix_ms: Option<i64>,
    pub template: Vec<u8>,
    pub enbs: [u32; 4],
    pub cells: [u32; 5],
    wanted_until: Moment,
    replaced: bool,
}

/// An item of `airings.gaps`.
#[derive(Deserialize)]
pub struct Gap {
    pub enb: GlobalEnbId,
    pub cell: Cgi,
    pub state: u8,
    pub done: u32,
    pub missed: u32,
    pub source: StatusSource,
    pub cause: Option<CellCause>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub enum Area {
    Everywhere,
    Inline(WarningArea),
    /// The key of a row of `AREAS`.
    Long(u64),
}

#[derive(Clone, Deserialize)]
pub enum Scope {
    Enb(GlobalEnbId),
    TrackingAreas(Vec<Tai>),
    Everywhere,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
pub enum Schedule {
    Primary,
    Counted { period: u32, count: u16 },
    UntilStopped { period: u32 },
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
pub struct Run {
    pub start: Moment,
    pub schedule: Schedule,
}

/// A row of `JOURNAL`.
#[derive(Deserialize)]
pub struct Order {
    pub number: u64,
    pub at: Moment,
    pub deadline: Moment,
    pub cbc: String,
    pub is_recovery: bool,
    pub warning: Option<WarningId>,
    pub scope: Scope,
    pub area: Area,
    pub action: Action,
    pub send_indication: bool,
}

#[derive(Deserialize)]
pub enum Action {
    Write {
        schedule: Schedule,
        replaces: bool,
        primary: bool,
        reports: Option<u8>,
        template: Vec<u8>,
    },
    Kill {
        all: bool,
    },
    Query,
}

/// The one row of `WARNINGS`.
#[derive(Default, Deserialize)]
pub struct Warnings {
    pub known: BTreeMap<WarningId, Warning>,
    /// The writes that may be resent, and what has been cut from them.
    pub grants: BTreeMap<WarningId, Vec<(Order, Run)>>,
    pub cuts: Vec<Cut>,
    ended: Vec<WarningId>,
    /// The last order that this reflects.
    pub applied: u64,
}

#[derive(Deserialize)]
pub struct Warning {
    pub cbc: String,
    pub received: Moment,
    pub template: Vec<u8>,
    has_text: bool,
    last_order: u64,
    pub stopped: Option<Moment>,
    pub finished: Option<Moment>,
    through: Scope,
    pub curve: Vec<(u64, u32, u32)>,
}

#[derive(Deserialize)]
pub struct Cut {
    pub order: u64,
    pub ends: Ends,
    pub scope: Scope,
    pub area: Area,
}

#[derive(Clone, Copy, Deserialize)]
pub enum Ends {
    Only(WarningId),
    AllBut(WarningId),
    All,
}

/// A row of `ENBS`.
#[derive(Deserialize)]
pub struct Enb {
    pub id: GlobalEnbId,
    pub name: Option<Vec<u8>>,
    pub address: SocketAddr,
    pub status_extension: bool,
    pub connected: bool,
    pub since: Moment,
    pub left: Option<Moment>,
    pub removed: bool,
    pub reported_lost: bool,
    pub crashed_under: Option<Moment>,
    pub tais: Vec<Tai>,
    pub cells: Vec<Cell>,
    pub airings: Vec<Airing>,
    pub debts: Vec<Debt>,
    pub replaced: Option<Cut>,
    pub aliases: Vec<(GlobalEnbId, Vec<Cgi>)>,
    /// The last order that this reflects.
    pub applied: u64,
}

#[derive(Deserialize)]
pub struct Cell {
    pub cgi: Cgi,
    pub tai: Option<Tai>,
    pub emergency_areas: Vec<EmergencyAreaId>,
    pub failure: Option<CellCause>,
    pub since: Moment,
}

/// One warning at one eNB.
#[derive(Deserialize)]
pub struct Airing {
    pub id: WarningId,
    pub area: Area,
    pub run: Run,
    pub is_within_area: bool,
    pub sent: bool,
    pub answered: bool,
    pub asked: Vec<Asked>,
    pub cells: Vec<Aired>,
    /// The eNB's former TAIs, and those of them through which it got the warning.
    pub moved: Option<(Vec<Tai>, Vec<Tai>)>,
    pub plans: Vec<Plan>,
}

/// A write that the eNB has not answered.
#[derive(Deserialize)]
pub struct Asked {
    pub order: u64,
    pub area: Area,
    pub run: Run,
    pub replaces: bool,
    pub state: AskedState,
}

#[derive(PartialEq, Deserialize)]
pub enum AskedState {
    Pending,
    Silent,
    NotSent,
}

/// One warning in one cell.
#[derive(Deserialize)]
pub struct Aired {
    pub cgi: Cgi,
    pub order: u64,
    pub run: Run,
    pub failed_after: Option<u32>,
    pub cause: Option<CellCause>,
    pub ended: Option<(Moment, End)>,
    done_earlier: u32,
    missed_earlier: u32,
    pub reported: Option<(u16, u32, bool)>,
    pub in_doubt_from: Moment,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
pub enum End {
    Cancelled,
    NotFound,
    Replaced,
}

/// A series of status reports.
#[derive(Deserialize)]
pub struct Plan {
    order: u64,
    pub cbc: String,
    area: Area,
    by_enb: bool,
    pub total: u8,
    pub sent: u8,
    pub heard: u8,
    run: Option<Run>,
    stopped: Option<Moment>,
}

/// A Stop that the eNB has missed.
#[derive(Deserialize)]
pub struct Debt {
    pub id: WarningId,
    pub area: Area,
    pub order: u64,
    pub cbc: String,
    pub send_indication: bool,
}

/// A row of `HELD`.
#[derive(Deserialize)]
pub struct Held {
    pub number: u64,
    pub cbc: String,
    pub at: Moment,
    pub is_result: bool,
    pub pdu: Vec<u8>,
}
