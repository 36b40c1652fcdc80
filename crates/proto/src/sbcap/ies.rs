//! The IEs of SBc-AP. S1AP takes over those that are coded alike.

use bytes::Bytes;

use super::Cause;
use crate::cbs::WarningType;
use crate::container::Ie;
use crate::errors::Diagnostics;
use crate::per::{self, MAX_LIST};
use crate::{AreaReport, Cgi, EmergencyAreaId, GlobalEnbId, MessageId, Serial, Tai, WarningArea};

pub const fn flag(id: u16, name: &'static str) -> Ie<()> {
    Ie::new(id, name, per::read_flag, per::write_flag)
}

pub const fn opaque(id: u16, name: &'static str) -> Ie<Bytes> {
    Ie::new(id, name, per::read_opaque, per::write_opaque)
}

const fn octets<const MIN: usize, const MAX: usize>(id: u16, name: &'static str) -> Ie<Bytes> {
    Ie::new(id, name, |r| per::read_octets(r, MIN, MAX), |w, v| Ok(w.octet_string(v, MIN, MAX)?))
}

pub const fn tais<const S1AP: bool, const MAX: usize>(id: u16, name: &'static str) -> Ie<Vec<Tai>> {
    Ie::new(
        id,
        name,
        |r| per::read_list(r, MAX, per::read_tai::<S1AP>),
        |w, tais| per::write_list(w, tais, MAX, per::write_tai::<S1AP>),
    )
}

pub const fn period<const MAX: u64>(id: u16) -> Ie<u16> {
    Ie::new(
        id,
        "Repetition Period",
        |r| Ok(r.unsigned(0, MAX)? as u16),
        |w, seconds| Ok(w.unsigned((*seconds).into(), 0, MAX)?),
    )
}

pub const CAUSE: Ie<Cause> =
    Ie::new(1, "Cause", |r| per::read_u8(r).map(Cause), |w, cause| per::write_u8(w, &cause.0));
pub const DIAGNOSTICS: Ie<Diagnostics> =
    Ie::new(2, "Criticality Diagnostics", Diagnostics::read, Diagnostics::write);
pub const DATA_CODING_SCHEME: Ie<u8> =
    Ie::new(3, "Data Coding Scheme", per::read_u8, per::write_u8).vital();
pub const MESSAGE_ID: Ie<MessageId> =
    Ie::new(5, "Message Identifier", per::read_message_id, |w, id| per::write_u16(w, &id.0));
pub const NUMBER_OF_BROADCASTS: Ie<u16> =
    Ie::new(7, "Number of Broadcasts Requested", per::read_u16, per::write_u16);
pub const REPETITION_PERIOD: Ie<u16> = period::<4096>(10);
pub const SERIAL: Ie<Serial> =
    Ie::new(11, "Serial Number", per::read_serial, |w, serial| per::write_u16(w, &serial.0));
pub const TAIS: Ie<Vec<Tai>> = tais::<false, MAX_LIST>(14, "List of TAIs").vital();
pub const AREA: Ie<WarningArea> =
    Ie::new(15, "Warning Area List", WarningArea::read::<false>, WarningArea::write::<false>)
        .vital();
pub const CONTENT: Ie<Bytes> = octets::<1, 9600>(16, "Warning Message Content").vital();
pub const SECURITY_INFORMATION: Ie<Bytes> = octets::<50, 50>(17, "Warning Security Information");
pub const WARNING_TYPE: Ie<WarningType> = Ie::new(
    18,
    "Warning Type",
    |r| per::read_u16(r).map(WarningType),
    |w, kind: &WarningType| per::write_u16(w, &kind.0),
)
.vital();
pub const OMC_ID: Ie<Bytes> = octets::<1, 20>(19, "OMC ID");
pub const CONCURRENT: Ie<()> = flag(20, "Concurrent Warning Message Indicator");
pub const EXTENDED_REPETITION_PERIOD: Ie<u32> = Ie::new(
    21,
    "Extended Repetition Period",
    |r| Ok(r.unsigned(4096, 131_071)? as u32),
    |w, seconds| Ok(w.unsigned((*seconds).into(), 4096, 131_071)?),
);
pub const UNKNOWN_TAIS: Ie<Vec<Tai>> = tais::<false, MAX_LIST>(22, "Unknown Tracking Area List");
pub const SCHEDULED: Ie<AreaReport> = Ie::new(
    23,
    "Broadcast Scheduled Area List",
    AreaReport::read_sequence::<false>,
    AreaReport::write_sequence::<false>,
);
pub const SEND_WRITE_INDICATION: Ie<()> = flag(24, "Send Write-Replace Warning Indication");
pub const CANCELLED: Ie<AreaReport> = Ie::new(
    25,
    "Broadcast Cancelled Area List",
    AreaReport::read_sequence::<true>,
    AreaReport::write_sequence::<true>,
);
pub const SEND_STOP_INDICATION: Ie<()> = flag(26, "Send Stop Warning Indication");
pub const STOP_ALL: Ie<()> = flag(27, "Stop-All Indicator");
pub const ENB: Ie<GlobalEnbId> =
    Ie::new(28, "Global eNB ID", per::read_enb, per::write_enb).vital();
pub const EMPTY: Ie<Vec<GlobalEnbId>> =
    crate::status::REPORTED_ENBS.renumbered(29, "Broadcast Empty Area List");
pub const RESTARTED_CELLS: Ie<Vec<Cgi>> = Ie::new(
    30,
    "Restarted Cell List",
    |r| per::read_list(r, 256, per::read_cgi),
    |w, cells| per::write_list(w, cells, 256, per::write_cgi),
);
pub const RESTART_TAIS: Ie<Vec<Tai>> = tais::<false, 2048>(31, "List of TAIs for Restart");
pub const RESTART_EMERGENCY_AREAS: Ie<Vec<EmergencyAreaId>> = Ie::new(
    32,
    "List of Emergency Area IDs for Restart",
    |r| per::read_list(r, 256, per::read_emergency_area),
    |w, areas| per::write_list(w, areas, 256, per::write_emergency_area),
);
pub const FAILED_CELLS: Ie<Vec<Cgi>> = RESTARTED_CELLS.renumbered(33, "Failed Cell List");
pub const COORDINATES: Ie<Bytes> = octets::<1, 1024>(46, "Warning Area Coordinates").vital();

// These are meant for a PWS-IWF. An MME only needs to see that they are there.
pub const TAIS_5GS: Ie<Bytes> = opaque(34, "List of 5GS TAIs");
pub const AREA_5GS: Ie<Bytes> = opaque(35, "Warning Area List 5GS");
pub const RAN_NODE: Ie<Bytes> = opaque(36, "Global RAN Node ID");
pub const GNB: Ie<Bytes> = opaque(37, "Global gNB ID");
pub const RAT_SELECTOR_5GS: Ie<()> = flag(38, "RAT Selector 5GS").vital();
pub const UNKNOWN_5GS_TAIS: Ie<Bytes> = opaque(39, "Unknown 5GS Tracking Area List");
pub const SCHEDULED_5GS: Ie<Bytes> = opaque(40, "Broadcast Scheduled Area List 5GS");
pub const CANCELLED_5GS: Ie<Bytes> = opaque(41, "Broadcast Cancelled Area List 5GS");
pub const EMPTY_5GS: Ie<Bytes> = opaque(42, "Broadcast Empty Area List 5GS");
pub const RESTARTED_NR_CELLS: Ie<Bytes> = opaque(43, "Restarted Cell List NR");
pub const FAILED_NR_CELLS: Ie<Bytes> = opaque(44, "Failed Cell List NR");
pub const RESTART_5GS_TAIS: Ie<Bytes> = opaque(45, "List of 5GS TAIs for Restart");
pub const TEST_FLAG_5GS: Ie<()> = flag(47, "Test Flag 5GS").vital();
