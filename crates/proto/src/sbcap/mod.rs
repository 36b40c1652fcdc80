//! SBc-AP, between a CBC and the MME (TS 29.168 V19).

mod cause;
pub(crate) mod ies;
mod messages;

pub use cause::Cause;
pub use messages::*;

use crate::container::Fields;
use crate::errors::{Objection, Reply};
use crate::pdu::{self, Class, Dialect, Layout, Protocol, Received, SyntaxError};
use crate::{MessageId, Serial, WarningId, s1ap, status};

/// Procedure codes.
pub mod procedure {
    pub const WRITE_REPLACE: u8 = 0;
    pub const STOP: u8 = 1;
    pub const ERROR_INDICATION: u8 = 2;
    pub const WRITE_REPLACE_INDICATION: u8 = 3;
    pub const STOP_INDICATION: u8 = 4;
    pub const RESTART_INDICATION: u8 = 5;
    pub const FAILURE_INDICATION: u8 = 6;
    pub use crate::status::{QUERY, REPORT};
}

impl Protocol for Message {
    const NAME: &'static str = "SBc-AP";
    const PPID: u32 = 24;
    const PORT: u16 = 29_168;
    const ERROR_INDICATION: u8 = procedure::ERROR_INDICATION;

    fn class(procedure: u8, dialect: Dialect) -> Option<Class> {
        match (procedure, dialect) {
            (0 | 1, _) | (status::QUERY, Dialect::Status) => Some(Class::Request),
            (2..=6, _) | (status::REPORT, Dialect::Status) => Some(Class::Indication),
            _ => None,
        }
    }

    fn decode(bytes: &[u8], dialect: Dialect) -> Result<Received<Self>, SyntaxError> {
        Self::read(bytes, dialect)
    }
}

/// The id and serial of a message, whatever else is wrong with it.
pub fn salvage(bytes: &[u8]) -> (Option<MessageId>, Option<Serial>) {
    let Ok((_, body)) = pdu::open(bytes) else { return (None, None) };
    match Fields::read(&body, Layout::Extended, Dialect::Standard) {
        Ok(fields) => (fields.salvage(&ies::MESSAGE_ID), fields.salvage(&ies::SERIAL)),
        Err(_) => (None, None),
    }
}

/// What the sender of `bytes` is told of an error in them, if anything.
pub fn reply(bytes: &[u8], objection: &Objection) -> Option<Message> {
    let cause = Cause::from(objection.kind);
    let outcome = match objection.reply {
        Reply::None => return None,
        Reply::ErrorIndication => None,
        Reply::Outcome => objection.header.and_then(|header| {
            let (message_id, serial) = salvage(bytes);
            let diagnostics = objection.in_outcome();
            let response = Response { message_id, serial, cause, diagnostics, unknown_tais: None };
            response.to(header.procedure)
        }),
    };
    let diagnostics = objection.in_error_indication();
    Some(outcome.unwrap_or(ErrorIndication { cause: Some(cause), diagnostics }.into()))
}

/// What the responses to all three requests hold.
pub type Response = StatusQueryResponse;

impl Response {
    /// This answer as the response of `procedure`, unless that needs an id or serial that is missing.
    pub fn to(self, procedure: u8) -> Option<Message> {
        if procedure == status::QUERY {
            return Some(self.into());
        }
        let Self { message_id, serial, cause, diagnostics, unknown_tais } = self;
        let (message_id, serial, unknown_5gs_tais) = (message_id?, serial?, None);
        macro_rules! response {
            ($name:ident) => {
                $name { message_id, serial, cause, diagnostics, unknown_tais, unknown_5gs_tais }
            };
        }
        match procedure {
            procedure::WRITE_REPLACE => Some(response!(WriteReplaceResponse).into()),
            procedure::STOP => Some(response!(StopResponse).into()),
            _ => None,
        }
    }
}

about_a_warning!(
    WriteReplaceRequest,
    WriteReplaceResponse,
    StopRequest,
    StopResponse,
    WriteReplaceIndication,
    StopIndication
);

impl WriteReplaceRequest {
    /// The request as an eNB gets it, without the status extension.
    pub fn to_s1ap(&self) -> s1ap::WriteReplaceRequest {
        s1ap::WriteReplaceRequest {
            message_id: self.message_id,
            serial: self.serial,
            area: self.area.clone(),
            // SBc-AP allows 4096, and S1AP does not (TS 29.168 4.4.5).
            repetition_period: self.repetition_period.min(4095),
            extended_repetition_period: self.extended_repetition_period,
            number_of_broadcasts: self.number_of_broadcasts,
            warning_type: self.warning_type,
            security_information: self.security_information.clone(),
            data_coding_scheme: self.data_coding_scheme,
            content: self.content.clone(),
            concurrent: self.concurrent,
            coordinates: self.coordinates.clone(),
            number_of_reports: None,
        }
    }

    /// Whether it names 5GS areas and no E-UTRAN one. Were those ignored, it would go everywhere.
    pub fn is_for_5gs_only(&self) -> bool {
        let five_gs = self.tais_5gs.is_some()
            || self.area_5gs.is_some()
            || self.ran_node.is_some()
            || self.rat_selector_5gs;
        five_gs && self.tais.is_none() && self.area.is_none() && self.enb.is_none()
    }
}

impl StopRequest {
    pub fn to_s1ap(&self) -> s1ap::KillRequest {
        let Self { message_id, serial, stop_all: kill_all, .. } = *self;
        s1ap::KillRequest { message_id, serial, area: self.area.clone(), kill_all }
    }

    /// Whether it names 5GS areas and no E-UTRAN one.
    pub fn is_for_5gs_only(&self) -> bool {
        let five_gs = self.tais_5gs.is_some() || self.area_5gs.is_some() || self.rat_selector_5gs;
        five_gs && self.tais.is_none() && self.area.is_none()
    }
}

impl StatusQuery {
    /// The warning that it asks about. `None` asks about readiness.
    pub fn warning(&self) -> Option<WarningId> {
        Some(WarningId { message_id: self.message_id?, serial: self.serial? })
    }

    pub fn to_s1ap(&self) -> s1ap::StatusQuery {
        let Self { message_id, serial, .. } = *self;
        s1ap::StatusQuery { message_id, serial, area: self.area.clone() }
    }
}
