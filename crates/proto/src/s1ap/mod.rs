//! The S1AP (TS 36.413 V19) that an MME without subscribers needs.

mod cause;
mod ies;
mod messages;
mod node;
mod usual;

pub use cause::{Cause, CauseGroup};
pub use messages::*;
pub use node::{Gummeis, Name, ResetType, SupportedTa, TimeToWait, UeIds};
pub use usual::UsualResponse;

use crate::container::Fields;
use crate::errors::{Objection, Reply};
use crate::pdu::{self, Class, Dialect, Layout, Protocol, Received, SyntaxError};
use crate::{WarningId, status};

/// Procedure codes.
pub mod procedure {
    pub const INITIAL_UE: u8 = 12;
    pub const RESET: u8 = 14;
    pub const ERROR_INDICATION: u8 = 15;
    pub const SETUP: u8 = 17;
    pub const UE_RELEASE: u8 = 23;
    pub const CONFIGURATION_UPDATE: u8 = 29;
    pub const WRITE_REPLACE: u8 = 36;
    pub const KILL: u8 = 43;
    pub const RESTART_INDICATION: u8 = 49;
    pub const FAILURE_INDICATION: u8 = 51;
    pub const REMOVAL: u8 = 67;
    pub use crate::status::{QUERY, REPORT};
}

impl Protocol for Message {
    const NAME: &'static str = "S1AP";
    const PPID: u32 = 18;
    const PORT: u16 = 36_412;
    const ERROR_INDICATION: u8 = procedure::ERROR_INDICATION;

    /// TS 36.413 8.1, tables 1 and 2.
    fn class(procedure: u8, dialect: Dialect) -> Option<Class> {
        match (procedure, dialect) {
            (0 | 1 | 3..=7 | 9 | 14 | 17 | 21 | 23 | 29 | 30 | 36 | 43 | 48 | 50, _)
            | (53 | 55 | 56 | 63 | 67, _)
            | (status::QUERY, Dialect::Status) => Some(Class::Request),
            (0..=67, _) | (status::REPORT, Dialect::Status) => Some(Class::Indication),
            _ => None,
        }
    }

    fn decode(bytes: &[u8], dialect: Dialect) -> Result<Received<Self>, SyntaxError> {
        Self::read(bytes, dialect)
    }
}

/// What can be had from any message, whatever else is wrong with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Salvage {
    pub warning: Option<WarningId>,
    pub ue: UeIds,
}

pub fn salvage(bytes: &[u8]) -> Salvage {
    let Ok((_, body)) = pdu::open(bytes) else { return Salvage::default() };
    let Ok(fields) = Fields::read(&body, Layout::Plain, Dialect::Standard) else {
        return Salvage::default();
    };
    let warning = fields.salvage(&ies::MESSAGE_ID).zip(fields.salvage(&ies::SERIAL));
    Salvage {
        warning: warning.map(|(message_id, serial)| WarningId { message_id, serial }),
        ue: UeIds { mme: fields.salvage(&ies::MME_UE_ID), enb: fields.salvage(&ies::ENB_UE_ID) },
    }
}

/// What the sender of `bytes` is told of an error in them, if anything.
pub fn reply(bytes: &[u8], objection: &Objection) -> Option<Message> {
    let (cause, diagnostics) = (Cause::from(objection.kind), objection.in_outcome());
    Some(match (objection.reply, objection.header.map(|header| header.procedure)) {
        (Reply::None, _) => return None,
        (Reply::Outcome, Some(procedure::SETUP)) => {
            SetupFailure { cause, time_to_wait: None, diagnostics }.into()
        }
        (Reply::Outcome, Some(procedure::CONFIGURATION_UPDATE)) => {
            ConfigurationUpdateFailure { cause, time_to_wait: None, diagnostics }.into()
        }
        (Reply::Outcome, Some(procedure::REMOVAL)) => RemovalFailure { cause, diagnostics }.into(),
        _ => {
            let UeIds { mme: mme_ue_id, enb: enb_ue_id } = salvage(bytes).ue;
            let diagnostics = objection.in_error_indication();
            ErrorIndication { mme_ue_id, enb_ue_id, cause: Some(cause), diagnostics, s_tmsi: None }
                .into()
        }
    })
}

about_a_warning!(
    WriteReplaceRequest,
    WriteReplaceResponse,
    KillRequest,
    KillResponse,
    StatusReport
);
