//! Every message type, at its least and its largest. `tests/interop/erlang/samples.erl` builds the
//! same values from `asn1/`.

mod s1ap;
mod sbcap;

pub use s1ap::s1ap;
pub use sbcap::{FRAGMENT_EDGES, sbcap};

use bytes::Bytes;
use pwsgw_proto::errors::{Diagnostics, IeDiagnosis};
use pwsgw_proto::*;

const PLMN: Plmn = Plmn([0x00, 0xf1, 0x10]);
const OTHER: Plmn = Plmn([0x13, 0x21, 0x08]);
const ID: MessageId = MessageId(4370);
const SERIAL: Serial = Serial(0x3001);

/// A named message whose other members are at their defaults.
macro_rules! sample {
    ($name:expr, write { $($rest:tt)* }) => {
        sample!($name, warning WriteReplaceRequest {
            repetition_period: 60, number_of_broadcasts: 1, $($rest)*
        })
    };
    ($name:expr, $type:ident { $($field:ident: $value:expr),* $(,)? }) => {{
        #[allow(unused_mut)]
        let mut message = $type::default();
        $(message.$field = $value;)*
        ($name.to_string(), Message::from(message))
    }};
    ($name:expr, warning $type:ident { $($rest:tt)* }) => {
        sample!($name, $type { message_id: ID.into(), serial: SERIAL.into(), $($rest)* })
    };
}
use sample;

fn each<T>(count: u32, make: impl Fn(u32) -> T) -> Vec<T> {
    (1..=count).map(make).collect()
}

fn octets(count: u32) -> Option<Bytes> {
    Some(each(count, |n| (n % 251) as u8).into())
}

fn content(count: u32) -> Option<Bytes> {
    Some((0..count).map(|n| (n % 251) as u8).collect())
}

fn cell(n: u32) -> Cgi {
    Cgi { plmn: PLMN, id: n * 4093 }
}

fn tai(n: u32) -> Tai {
    Tai { plmn: OTHER, tac: n as u16 }
}

fn area(n: u32) -> EmergencyAreaId {
    EmergencyAreaId(n * 255)
}

fn enb(n: u32) -> GlobalEnbId {
    let (kind, top) = [
        (EnbKind::Macro, 0xf_ffff),
        (EnbKind::Home, 0xfff_ffff),
        (EnbKind::ShortMacro, 0x3_ffff),
        (EnbKind::LongMacro, 0x1f_ffff),
    ][n as usize % 4];
    GlobalEnbId { plmn: OTHER, kind, id: top - n }
}

fn in_cells(count: u32) -> Option<WarningArea> {
    Some(WarningArea::Cells(each(count, cell)))
}

fn in_tais(count: u32) -> Option<WarningArea> {
    Some(WarningArea::Tais(each(count, tai)))
}

fn in_areas(count: u32) -> Option<WarningArea> {
    Some(WarningArea::EmergencyAreas(each(count, area)))
}

fn started(count: u32) -> Vec<ReportedCell> {
    each(count, |n| cell(n).into())
}

fn stopped(count: u32) -> Vec<ReportedCell> {
    each(count, |n| ReportedCell { cell: cell(n), broadcasts: (65_536 - n) as u16 })
}

fn mixed(cells: fn(u32) -> Vec<ReportedCell>) -> AreaReport {
    AreaReport {
        cells: cells(3),
        tais: each(2, |n| (tai(n), cells(2))),
        emergency_areas: each(3, |n| (area(n), cells(2))),
    }
}

fn states(count: u32) -> Option<Vec<CellStatus>> {
    Some(each(count, |n| CellStatus {
        cell: cell(n),
        broadcasts: (n % 2 == 1).then_some(n as u16),
        cause: (n as usize % 10).checked_sub(1).map(|at| CellCause::ALL[at]),
    }))
}

fn diagnostics(count: u32) -> Option<Diagnostics> {
    Some(Diagnostics {
        procedure: Some(36),
        trigger: Some(Kind::Successful),
        criticality: Some(Criticality::Notify),
        ies: each(count, |n| IeDiagnosis {
            criticality: if n % 2 == 1 { Criticality::Reject } else { Criticality::Notify },
            id: n as u16,
            missing: n % 2 == 1,
        }),
    })
}
