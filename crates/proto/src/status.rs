//! The IEs of the status extension, which both protocols carry under the same numbers.

use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

use crate::container::Ie;
use crate::ids::{Cgi, GlobalEnbId};
use crate::per::{self, MAX_LIST, Read, Reader, Writer, Written};

/// Procedure code of the Warning Status Query.
pub const QUERY: u8 = 240;
/// Procedure code of the Warning Status Report.
pub const REPORT: u8 = 241;

pub(crate) const FIRST_PRIVATE_IE: u16 = 60_000;

/// Why a cell is not ready, or does not air a warning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum CellCause {
    Unspecified,
    CellDown,
    CellBarred,
    OamIntervention,
    GracefulShutdown,
    MessageNotExisting,
    NotScheduled,
    EnbUnreachable,
    UnknownHere,
}

impl CellCause {
    /// In the order of the ASN.1.
    pub const ALL: [Self; 9] = [
        Self::Unspecified,
        Self::CellDown,
        Self::CellBarred,
        Self::OamIntervention,
        Self::GracefulShutdown,
        Self::MessageNotExisting,
        Self::NotScheduled,
        Self::EnbUnreachable,
        Self::UnknownHere,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Unspecified => "unspecified",
            Self::CellDown => "cell-down",
            Self::CellBarred => "cell-barred",
            Self::OamIntervention => "oam-intervention",
            Self::GracefulShutdown => "graceful-shutdown",
            Self::MessageNotExisting => "message-not-existing",
            Self::NotScheduled => "not-scheduled",
            Self::EnbUnreachable => "enb-unreachable",
            Self::UnknownHere => "unknown-here",
        }
    }
}

impl Display for CellCause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellStatus {
    pub cell: Cgi,
    pub broadcasts: Option<u16>,
    pub cause: Option<CellCause>,
}

/// Whether the eNB said so, or the gateway worked it out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum StatusSource {
    Reported,
    #[default]
    Derived,
}

impl StatusSource {
    pub fn name(self) -> &'static str {
        match self {
            Self::Reported => "reported",
            Self::Derived => "derived",
        }
    }
}

pub(crate) const NUMBER_OF_REPORTS: Ie<u8> = Ie::new(
    60_000,
    "Number of Reports Requested",
    |r| Ok(r.unsigned(1, 255)? as u8),
    |w, number| Ok(w.unsigned((*number).into(), 1, 255)?),
);
pub(crate) const REPORTED_ENBS: Ie<Vec<GlobalEnbId>> = Ie::new(
    60_001,
    "Reported eNB List",
    |r| per::read_list(r, 256, per::read_enb),
    |w, enbs| per::write_list(w, enbs, 256, per::write_enb),
);
pub(crate) const STATUS_LIST: Ie<Vec<CellStatus>> = Ie::new(
    60_002,
    "Status List",
    |r| per::read_list(r, MAX_LIST, read_status),
    |w, cells| per::write_list(w, cells, MAX_LIST, write_status),
);
/// Where its absence says "all is well", an unreadable list must not count as absent.
pub(crate) const VITAL_STATUS_LIST: Ie<Vec<CellStatus>> = STATUS_LIST.vital();
pub(crate) const REPORT_NUMBER: Ie<u8> = NUMBER_OF_REPORTS.renumbered(60_003, "Report Number");
pub(crate) const SOURCE: Ie<StatusSource> = Ie::new(
    60_004,
    "Status Source",
    |r| Ok([StatusSource::Reported, StatusSource::Derived][per::read_index(r, 2, 0)?]),
    |w, source| per::write_index(w, *source as u8, 2),
);
pub(crate) const UNVOUCHED_ENBS: Ie<Vec<GlobalEnbId>> =
    REPORTED_ENBS.renumbered(60_005, "Unvouched eNB List");

fn read_status(r: &mut Reader) -> Read<CellStatus> {
    let (additions, counted, failed) = (r.bit()?, r.bit()?, r.bit()?);
    let cell = per::read_cgi(r)?;
    let broadcasts = counted.then(|| per::read_u16(r)).transpose()?;
    // A cause from a later version still says that the cell has failed.
    let cause = failed.then(|| per::read_any_index(r, 8)).transpose()?.map(|index| {
        CellCause::ALL.get(usize::from(index)).copied().unwrap_or(CellCause::Unspecified)
    });
    per::skip_tail(r, additions, false)?;
    Ok(CellStatus { cell, broadcasts, cause })
}

fn write_status(w: &mut Writer, status: &CellStatus) -> Written {
    [false, status.broadcasts.is_some(), status.cause.is_some()].into_iter().for_each(|b| w.bit(b));
    per::write_cgi(w, &status.cell)?;
    status.broadcasts.iter().try_for_each(|count| per::write_u16(w, count))?;
    status.cause.iter().try_for_each(|cause| per::write_index(w, *cause as u8, 8))
}
