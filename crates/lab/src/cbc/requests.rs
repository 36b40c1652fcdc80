//! The usual requests of a CBC. Change their fields for any other.

use pwsgw_proto::cbs::{self, Alphabet, WarningType};
use pwsgw_proto::sbcap::{RestartIndication, StatusQuery, StopRequest, WriteReplaceRequest};
use pwsgw_proto::{WarningArea, WarningId};

use crate::Error;

/// A concurrent warning for everywhere, every 60 s until it is stopped, with indications.
pub fn warning(id: WarningId, text: &str) -> Result<WriteReplaceRequest, Error> {
    let alphabet = Alphabet::fitting(text);
    Ok(WriteReplaceRequest {
        message_id: id.message_id,
        serial: id.serial,
        repetition_period: 60,
        data_coding_scheme: Some(alphabet.coding_scheme()),
        content: Some(cbs::encode(text, alphabet)?),
        concurrent: true,
        send_indication: true,
        ..Default::default()
    })
}

/// An ETWS primary notification for everywhere, with indications.
pub fn primary_notification(id: WarningId, warning_type: WarningType) -> WriteReplaceRequest {
    WriteReplaceRequest {
        message_id: id.message_id,
        serial: id.serial,
        number_of_broadcasts: 1,
        warning_type: Some(warning_type),
        send_indication: true,
        ..Default::default()
    }
}

/// `warning` again, for the cells that have restarted (TS 29.168 4.3.3E.2).
pub fn reload(warning: &WriteReplaceRequest, restart: &RestartIndication) -> WriteReplaceRequest {
    WriteReplaceRequest {
        enb: Some(restart.enb),
        area: Some(WarningArea::Cells(restart.cells.clone())),
        ..warning.clone()
    }
}

/// A stop for everywhere, with indications.
pub fn stop(id: WarningId) -> StopRequest {
    let WarningId { message_id, serial } = id;
    StopRequest { message_id, serial, send_indication: true, ..Default::default() }
}

/// A query about a warning or, without one, about readiness.
pub fn query(id: Option<WarningId>) -> StatusQuery {
    let (message_id, serial) = id.map(|id| (id.message_id, id.serial)).unzip();
    StatusQuery { message_id, serial, ..Default::default() }
}
