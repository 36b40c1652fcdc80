//! SBc-AP (TS 29.168) and the warning side of S1AP (TS 36.413), to and from aligned PER.
//!
//! Both protocols share one envelope ([`pdu`]), one IE container and one set of rules for
//! faulty messages ([`errors`]). A message is decoded IE by IE, so that one bad IE does not lose
//! the rest.

#[macro_use]
mod message;

pub mod area;
pub mod cbs;
mod container;
pub mod describe;
pub mod errors;
pub mod ids;
pub mod pdu;
mod per;
pub mod s1ap;
pub mod sbcap;
mod show;
pub mod status;
pub mod text;

pub use area::{AreaReport, ReportedCell, WarningArea};
pub use ids::{
    Cgi, EmergencyAreaId, EnbKind, GlobalEnbId, MessageId, Plmn, Serial, Tai, WarningId,
};
pub use pdu::{Criticality, Dialect, EncodeError, Header, Kind, Protocol, Received};
pub use status::{CellCause, CellStatus, StatusSource};
