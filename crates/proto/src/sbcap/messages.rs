//! The messages of SBc-AP (TS 29.168 4.3.4.2) and of the status extension, IEs in wire order.

use bytes::Bytes;

use super::{Cause, ies, procedure};
use crate::cbs::WarningType;
use crate::errors::Diagnostics;
use crate::{AreaReport, CellStatus, Cgi, EmergencyAreaId, GlobalEnbId, MessageId, Serial};
use crate::{StatusSource, Tai, WarningArea, status};

messages! {
    WriteReplaceRequest("Write-Replace Warning Request", Initiating, procedure::WRITE_REPLACE, Reject, Extended) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        /// Picks the eNBs, and is not passed on.
        tais: Option<Vec<Tai>> = ies::TAIS, Reject;
        /// Passed on for each eNB to pick its cells.
        area: Option<WarningArea> = ies::AREA, Ignore;
        repetition_period: u16 = ies::REPETITION_PERIOD, Reject;
        extended_repetition_period: Option<u32> = ies::EXTENDED_REPETITION_PERIOD, Reject;
        number_of_broadcasts: u16 = ies::NUMBER_OF_BROADCASTS, Reject;
        warning_type: Option<WarningType> = ies::WARNING_TYPE, Ignore;
        security_information: Option<Bytes> = ies::SECURITY_INFORMATION, Ignore;
        data_coding_scheme: Option<u8> = ies::DATA_CODING_SCHEME, Ignore;
        content: Option<Bytes> = ies::CONTENT, Ignore;
        omc_id: Option<Bytes> = ies::OMC_ID, Ignore;
        concurrent: bool = ies::CONCURRENT, Reject;
        send_indication: bool = ies::SEND_WRITE_INDICATION, Ignore;
        enb: Option<GlobalEnbId> = ies::ENB, Ignore;
        coordinates: Option<Bytes> = ies::COORDINATES, Ignore;
        number_of_reports: Option<u8> = status::NUMBER_OF_REPORTS, Ignore;
    } {
        tais_5gs: Option<Bytes> = ies::TAIS_5GS, Ignore;
        area_5gs: Option<Bytes> = ies::AREA_5GS, Ignore;
        ran_node: Option<Bytes> = ies::RAN_NODE, Ignore;
        rat_selector_5gs: bool = ies::RAT_SELECTOR_5GS, Ignore;
        test_flag_5gs: bool = ies::TEST_FLAG_5GS, Reject;
    }

    WriteReplaceResponse("Write-Replace Warning Response", Successful, procedure::WRITE_REPLACE, Reject, Extended) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        cause: Cause = ies::CAUSE, Reject;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
        unknown_tais: Option<Vec<Tai>> = ies::UNKNOWN_TAIS, Ignore;
    } {
        unknown_5gs_tais: Option<Bytes> = ies::UNKNOWN_5GS_TAIS, Ignore;
    }

    StopRequest("Stop Warning Request", Initiating, procedure::STOP, Reject, Extended) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        tais: Option<Vec<Tai>> = ies::TAIS, Reject;
        area: Option<WarningArea> = ies::AREA, Ignore;
        omc_id: Option<Bytes> = ies::OMC_ID, Ignore;
        send_indication: bool = ies::SEND_STOP_INDICATION, Ignore;
        stop_all: bool = ies::STOP_ALL, Reject;
    } {
        tais_5gs: Option<Bytes> = ies::TAIS_5GS, Ignore;
        area_5gs: Option<Bytes> = ies::AREA_5GS, Ignore;
        rat_selector_5gs: bool = ies::RAT_SELECTOR_5GS, Ignore;
    }

    StopResponse("Stop Warning Response", Successful, procedure::STOP, Reject, Extended) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        cause: Cause = ies::CAUSE, Reject;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
        unknown_tais: Option<Vec<Tai>> = ies::UNKNOWN_TAIS, Ignore;
    } {
        unknown_5gs_tais: Option<Bytes> = ies::UNKNOWN_5GS_TAIS, Ignore;
    }

    ErrorIndication("Error Indication", Initiating, procedure::ERROR_INDICATION, Ignore, Plain) {
        cause: Option<Cause> = ies::CAUSE, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    WriteReplaceIndication("Write-Replace Warning Indication", Initiating, procedure::WRITE_REPLACE_INDICATION, Ignore, Extended) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        scheduled: Option<AreaReport> = ies::SCHEDULED, Reject;
    } {
        scheduled_5gs: Option<Bytes> = ies::SCHEDULED_5GS, Ignore;
        /// An extension here, and an ordinary IE in the Stop Warning Indication.
        empty: Option<Vec<GlobalEnbId>> = ies::EMPTY, Ignore;
        empty_5gs: Option<Bytes> = ies::EMPTY_5GS, Ignore;
    }

    StopIndication("Stop Warning Indication", Initiating, procedure::STOP_INDICATION, Ignore, Extended) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        cancelled: Option<AreaReport> = ies::CANCELLED, Reject;
        empty: Option<Vec<GlobalEnbId>> = ies::EMPTY, Ignore;
    } {
        cancelled_5gs: Option<Bytes> = ies::CANCELLED_5GS, Ignore;
        empty_5gs: Option<Bytes> = ies::EMPTY_5GS, Ignore;
    }

    RestartIndication("PWS Restart Indication", Initiating, procedure::RESTART_INDICATION, Ignore, Extended) {
        cells: Vec<Cgi> = ies::RESTARTED_CELLS, Reject;
        enb: GlobalEnbId = ies::ENB, Reject;
        tais: Vec<Tai> = ies::RESTART_TAIS, Reject;
        emergency_areas: Option<Vec<EmergencyAreaId>> = ies::RESTART_EMERGENCY_AREAS, Reject;
    } {
        nr_cells: Option<Bytes> = ies::RESTARTED_NR_CELLS, Ignore;
        tais_5gs: Option<Bytes> = ies::RESTART_5GS_TAIS, Ignore;
        gnb: Option<Bytes> = ies::GNB, Ignore;
    }

    FailureIndication("PWS Failure Indication", Initiating, procedure::FAILURE_INDICATION, Ignore, Extended) {
        cells: Vec<Cgi> = ies::FAILED_CELLS, Reject;
        enb: GlobalEnbId = ies::ENB, Reject;
        reasons: Option<Vec<CellStatus>> = status::STATUS_LIST, Ignore;
    } {
        nr_cells: Option<Bytes> = ies::FAILED_NR_CELLS, Ignore;
        gnb: Option<Bytes> = ies::GNB, Ignore;
    }

    StatusQuery("Warning Status Query", Initiating, procedure::QUERY, Reject, Extended) {
        message_id: Option<MessageId> = ies::MESSAGE_ID, Reject;
        serial: Option<Serial> = ies::SERIAL, Reject;
        tais: Option<Vec<Tai>> = ies::TAIS, Reject;
        area: Option<WarningArea> = ies::AREA, Ignore;
    }

    StatusQueryResponse("Warning Status Query Response", Successful, procedure::QUERY, Reject, Extended) {
        message_id: Option<MessageId> = ies::MESSAGE_ID, Reject;
        serial: Option<Serial> = ies::SERIAL, Reject;
        cause: Cause = ies::CAUSE, Reject;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
        unknown_tais: Option<Vec<Tai>> = ies::UNKNOWN_TAIS, Ignore;
    }

    StatusReport("Warning Status Report", Initiating, procedure::REPORT, Ignore, Extended) {
        message_id: Option<MessageId> = ies::MESSAGE_ID, Reject;
        serial: Option<Serial> = ies::SERIAL, Reject;
        /// The eNBs that it speaks for.
        enbs: Option<Vec<GlobalEnbId>> = status::REPORTED_ENBS, Ignore;
        cells: Option<Vec<CellStatus>> = status::VITAL_STATUS_LIST, Ignore;
        number: Option<u8> = status::REPORT_NUMBER, Ignore;
        source: StatusSource = status::SOURCE, Ignore;
        /// The eNBs that the gateway cannot vouch for.
        unvouched: Option<Vec<GlobalEnbId>> = status::UNVOUCHED_ENBS, Ignore;
    }
}
