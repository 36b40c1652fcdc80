//! The IEs of S1AP that we speak.

use bytes::Bytes;

use super::node::{read_ue_id, write_ue_id};
use super::{Cause, Gummeis, Name, ResetType, SupportedTa, TimeToWait, UeIds};
use crate::cbs::WarningType;
use crate::container::Ie;
use crate::errors::Diagnostics;
use crate::sbcap::ies::{self as sbc, flag, opaque};
use crate::{AreaReport, Cgi, Criticality, EmergencyAreaId, GlobalEnbId, MessageId, Serial, Tai};
use crate::{WarningArea, per};

/// An SBc-AP IE whose value is coded alike in S1AP.
const fn alike<T>(id: u16, ie: Ie<T>) -> Ie<T> {
    Ie { id, ..ie }
}

pub const MME_UE_ID: Ie<u32> = Ie::new(0, "MME UE S1AP ID", read_ue_id::<32>, write_ue_id::<32>);
pub const CAUSE: Ie<Cause> = Ie::new(2, "Cause", Cause::read, Cause::write);
pub const ENB_UE_ID: Ie<u32> = Ie::new(8, "eNB UE S1AP ID", read_ue_id::<24>, write_ue_id::<24>);
pub const DIAGNOSTICS: Ie<Diagnostics> = alike(58, sbc::DIAGNOSTICS);
pub const ENB: Ie<GlobalEnbId> = alike(59, sbc::ENB);
pub const ENB_NAME: Ie<Name> = Ie::new(60, "eNB Name", Name::read, Name::write);
pub const MME_NAME: Ie<Name> = ENB_NAME.renumbered(61, "MME Name");
pub const SUPPORTED_TAS: Ie<Vec<SupportedTa>> = Ie::new(
    64,
    "Supported TAs",
    |r| per::read_list(r, 256, SupportedTa::read),
    |w, tas| per::write_list(w, tas, 256, SupportedTa::write),
);
pub const TIME_TO_WAIT: Ie<TimeToWait> =
    Ie::new(65, "Time to Wait", TimeToWait::read, |w, time| per::write_index(w, *time as u8, 6));
pub const CAPACITY: Ie<u8> = Ie::new(87, "Relative MME Capacity", per::read_u8, per::write_u8);
pub const RESET_TYPE: Ie<ResetType> = Ie::new(92, "Reset Type", ResetType::read, ResetType::write);
pub const RESET_CONNECTIONS: Ie<Vec<UeIds>> =
    Ie::new(93, "UE-associated Logical S1-connection List", UeIds::read_list, |w, items| {
        UeIds::write_list(w, items, Criticality::Ignore)
    });
pub const UE_IDS: Ie<UeIds> = Ie::new(99, "UE S1AP IDs", UeIds::read_choice, UeIds::write_choice);
pub const GUMMEIS: Ie<Vec<Gummeis>> = Ie::new(
    105,
    "Served GUMMEIs",
    |r| per::read_list(r, 8, Gummeis::read),
    |w, items| per::write_list(w, items, 8, Gummeis::write),
);
pub const MESSAGE_ID: Ie<MessageId> = alike(111, sbc::MESSAGE_ID);
pub const SERIAL: Ie<Serial> = alike(112, sbc::SERIAL);
pub const AREA: Ie<WarningArea> =
    Ie::new(113, "Warning Area List", WarningArea::read::<true>, WarningArea::write::<true>)
        .vital();
pub const REPETITION_PERIOD: Ie<u16> = sbc::period::<4095>(114);
pub const NUMBER_OF_BROADCASTS: Ie<u16> = alike(115, sbc::NUMBER_OF_BROADCASTS);
pub const WARNING_TYPE: Ie<WarningType> = alike(116, sbc::WARNING_TYPE);
pub const SECURITY_INFORMATION: Ie<Bytes> = alike(117, sbc::SECURITY_INFORMATION);
pub const DATA_CODING_SCHEME: Ie<u8> = alike(118, sbc::DATA_CODING_SCHEME);
pub const CONTENT: Ie<Bytes> = alike(119, sbc::CONTENT);
// A missing area list says "no cell", so an unreadable one must not count as missing.
pub const COMPLETED: Ie<AreaReport> = Ie::new(
    120,
    "Broadcast Completed Area List",
    AreaReport::read_choice::<false>,
    AreaReport::write_choice::<false>,
)
.vital();
pub const CANCELLED: Ie<AreaReport> = Ie::new(
    141,
    "Broadcast Cancelled Area List",
    AreaReport::read_choice::<true>,
    AreaReport::write_choice::<true>,
)
.vital();
pub const PAGING_DRX: Ie<u8> = Ie::new(
    137,
    "Default Paging DRX",
    |r| per::read_any_index(r, 4),
    |w, drx| per::write_index(w, *drx, 4),
);
pub const CONCURRENT: Ie<()> = alike(142, sbc::CONCURRENT);
pub const EXTENDED_REPETITION_PERIOD: Ie<u32> = alike(144, sbc::EXTENDED_REPETITION_PERIOD);
pub const RESTARTED_CELLS: Ie<Vec<Cgi>> = alike(182, sbc::RESTARTED_CELLS);
pub const RESTART_TAIS: Ie<Vec<Tai>> = sbc::tais::<true, 2048>(188, "TAI List for Restart");
pub const RESTART_EMERGENCY_AREAS: Ie<Vec<EmergencyAreaId>> =
    alike(190, sbc::RESTART_EMERGENCY_AREAS);
pub const KILL_ALL: Ie<()> = flag(191, "Kill-all Warning Messages Indicator");
pub const FAILED_CELLS: Ie<Vec<Cgi>> = alike(222, sbc::FAILED_CELLS);
pub const COORDINATES: Ie<Bytes> = alike(286, sbc::COORDINATES);

// These concern subscribers. We must recognise them, since some are marked reject.
pub const S_TMSI: Ie<Bytes> = opaque(96, "S-TMSI");
pub const CSG_IDS: Ie<Bytes> = opaque(128, "CSG Id List");
pub const RELAY_SUPPORT: Ie<Bytes> = opaque(163, "MME Relay Support Indicator");
pub const UE_RETENTION: Ie<Bytes> = opaque(228, "UE Retention Information");
pub const NB_IOT_PAGING_DRX: Ie<Bytes> = opaque(234, "NB-IoT Default Paging DRX");
pub const SERVED_DCNS: Ie<Bytes> = opaque(247, "Served DCNs");
pub const EN_GNBS: Ie<Bytes> = opaque(291, "Connected en-gNB List");
pub const EN_GNBS_ADDED: Ie<Bytes> = opaque(292, "Connected en-gNB To Be Added List");
pub const EN_GNBS_REMOVED: Ie<Bytes> = opaque(293, "Connected en-gNB To Be Removed List");
pub const IAB_SUPPORTED: Ie<Bytes> = opaque(303, "IAB Supported");
