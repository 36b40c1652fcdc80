//! The S1AP messages that we speak (TS 36.413 9.1) and the status extension's, IEs in wire order.

use bytes::Bytes;

use super::{Cause, Gummeis, Name, ResetType, SupportedTa, TimeToWait, UeIds, ies, procedure};
use crate::cbs::WarningType;
use crate::errors::Diagnostics;
use crate::{AreaReport, CellStatus, Cgi, EmergencyAreaId, GlobalEnbId, MessageId, Serial, Tai};
use crate::{WarningArea, status};

messages! {
    SetupRequest("S1 Setup Request", Initiating, procedure::SETUP, Reject, Plain) {
        enb: GlobalEnbId = ies::ENB, Reject;
        name: Option<Name> = ies::ENB_NAME, Ignore;
        supported_tas: Vec<SupportedTa> = ies::SUPPORTED_TAS, Reject;
        /// 0 to 3 stand for 32, 64, 128 and 256 radio frames.
        paging_drx: u8 = ies::PAGING_DRX, Ignore;
        csg_ids: Option<Bytes> = ies::CSG_IDS, Reject;
        ue_retention: Option<Bytes> = ies::UE_RETENTION, Ignore;
        nb_iot_paging_drx: Option<Bytes> = ies::NB_IOT_PAGING_DRX, Ignore;
        en_gnbs: Option<Bytes> = ies::EN_GNBS, Ignore;
    }

    SetupResponse("S1 Setup Response", Successful, procedure::SETUP, Reject, Plain) {
        name: Option<Name> = ies::MME_NAME, Ignore;
        gummeis: Vec<Gummeis> = ies::GUMMEIS, Reject;
        capacity: u8 = ies::CAPACITY, Ignore;
        relay_support: Option<Bytes> = ies::RELAY_SUPPORT, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
        ue_retention: Option<Bytes> = ies::UE_RETENTION, Ignore;
        served_dcns: Option<Bytes> = ies::SERVED_DCNS, Ignore;
        iab_supported: Option<Bytes> = ies::IAB_SUPPORTED, Ignore;
    }

    SetupFailure("S1 Setup Failure", Unsuccessful, procedure::SETUP, Reject, Plain) {
        cause: Cause = ies::CAUSE, Ignore;
        time_to_wait: Option<TimeToWait> = ies::TIME_TO_WAIT, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    ConfigurationUpdate("eNB Configuration Update", Initiating, procedure::CONFIGURATION_UPDATE, Reject, Plain) {
        name: Option<Name> = ies::ENB_NAME, Ignore;
        supported_tas: Option<Vec<SupportedTa>> = ies::SUPPORTED_TAS, Reject;
        csg_ids: Option<Bytes> = ies::CSG_IDS, Reject;
        paging_drx: Option<u8> = ies::PAGING_DRX, Ignore;
        nb_iot_paging_drx: Option<Bytes> = ies::NB_IOT_PAGING_DRX, Ignore;
        en_gnbs_added: Option<Bytes> = ies::EN_GNBS_ADDED, Ignore;
        en_gnbs_removed: Option<Bytes> = ies::EN_GNBS_REMOVED, Ignore;
    }

    ConfigurationUpdateAcknowledge("eNB Configuration Update Acknowledge", Successful, procedure::CONFIGURATION_UPDATE, Reject, Plain) {
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    ConfigurationUpdateFailure("eNB Configuration Update Failure", Unsuccessful, procedure::CONFIGURATION_UPDATE, Reject, Plain) {
        cause: Cause = ies::CAUSE, Ignore;
        time_to_wait: Option<TimeToWait> = ies::TIME_TO_WAIT, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    Reset("Reset", Initiating, procedure::RESET, Reject, Plain) {
        cause: Cause = ies::CAUSE, Ignore;
        reset_type: ResetType = ies::RESET_TYPE, Reject;
    }

    ResetAcknowledge("Reset Acknowledge", Successful, procedure::RESET, Reject, Plain) {
        connections: Option<Vec<UeIds>> = ies::RESET_CONNECTIONS, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    ErrorIndication("Error Indication", Initiating, procedure::ERROR_INDICATION, Ignore, Plain) {
        mme_ue_id: Option<u32> = ies::MME_UE_ID, Ignore;
        enb_ue_id: Option<u32> = ies::ENB_UE_ID, Ignore;
        cause: Option<Cause> = ies::CAUSE, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
        s_tmsi: Option<Bytes> = ies::S_TMSI, Ignore;
    }

    RemovalRequest("S1 Removal Request", Initiating, procedure::REMOVAL, Reject, Plain) {
        enb: GlobalEnbId = ies::ENB, Reject;
    }

    RemovalResponse("S1 Removal Response", Successful, procedure::REMOVAL, Reject, Plain) {
        name: Option<Name> = ies::MME_NAME, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    RemovalFailure("S1 Removal Failure", Unsuccessful, procedure::REMOVAL, Reject, Plain) {
        cause: Cause = ies::CAUSE, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    UeReleaseCommand("UE Context Release Command", Initiating, procedure::UE_RELEASE, Reject, Plain) {
        ids: UeIds = ies::UE_IDS, Reject;
        cause: Cause = ies::CAUSE, Ignore;
    }

    WriteReplaceRequest("Write-Replace Warning Request", Initiating, procedure::WRITE_REPLACE, Reject, Plain) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        area: Option<WarningArea> = ies::AREA, Ignore;
        repetition_period: u16 = ies::REPETITION_PERIOD, Reject;
        extended_repetition_period: Option<u32> = ies::EXTENDED_REPETITION_PERIOD, Reject;
        number_of_broadcasts: u16 = ies::NUMBER_OF_BROADCASTS, Reject;
        warning_type: Option<WarningType> = ies::WARNING_TYPE, Ignore;
        security_information: Option<Bytes> = ies::SECURITY_INFORMATION, Ignore;
        data_coding_scheme: Option<u8> = ies::DATA_CODING_SCHEME, Ignore;
        content: Option<Bytes> = ies::CONTENT, Ignore;
        concurrent: bool = ies::CONCURRENT, Reject;
        coordinates: Option<Bytes> = ies::COORDINATES, Ignore;
        number_of_reports: Option<u8> = status::NUMBER_OF_REPORTS, Ignore;
    }

    WriteReplaceResponse("Write-Replace Warning Response", Successful, procedure::WRITE_REPLACE, Reject, Plain) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        completed: Option<AreaReport> = ies::COMPLETED, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    KillRequest("Kill Request", Initiating, procedure::KILL, Reject, Plain) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        area: Option<WarningArea> = ies::AREA, Ignore;
        kill_all: bool = ies::KILL_ALL, Reject;
    }

    KillResponse("Kill Response", Successful, procedure::KILL, Reject, Plain) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        cancelled: Option<AreaReport> = ies::CANCELLED, Ignore;
        diagnostics: Option<Diagnostics> = ies::DIAGNOSTICS, Ignore;
    }

    RestartIndication("PWS Restart Indication", Initiating, procedure::RESTART_INDICATION, Ignore, Plain) {
        cells: Vec<Cgi> = ies::RESTARTED_CELLS, Reject;
        enb: GlobalEnbId = ies::ENB, Reject;
        tais: Vec<Tai> = ies::RESTART_TAIS, Reject;
        emergency_areas: Option<Vec<EmergencyAreaId>> = ies::RESTART_EMERGENCY_AREAS, Reject;
    }

    FailureIndication("PWS Failure Indication", Initiating, procedure::FAILURE_INDICATION, Ignore, Plain) {
        cells: Vec<Cgi> = ies::FAILED_CELLS, Reject;
        enb: GlobalEnbId = ies::ENB, Reject;
        reasons: Option<Vec<CellStatus>> = status::STATUS_LIST, Ignore;
    }

    StatusQuery("Warning Status Query", Initiating, procedure::QUERY, Reject, Plain) {
        message_id: Option<MessageId> = ies::MESSAGE_ID, Reject;
        serial: Option<Serial> = ies::SERIAL, Reject;
        area: Option<WarningArea> = ies::AREA, Ignore;
    }

    StatusQueryResponse("Warning Status Query Response", Successful, procedure::QUERY, Reject, Plain) {
        message_id: Option<MessageId> = ies::MESSAGE_ID, Reject;
        serial: Option<Serial> = ies::SERIAL, Reject;
        enb: GlobalEnbId = ies::ENB, Reject;
        cells: Option<Vec<CellStatus>> = status::VITAL_STATUS_LIST, Ignore;
    }

    StatusReport("Warning Status Report", Initiating, procedure::REPORT, Ignore, Plain) {
        message_id: MessageId = ies::MESSAGE_ID, Reject;
        serial: Serial = ies::SERIAL, Reject;
        enb: GlobalEnbId = ies::ENB, Reject;
        cells: Option<Vec<CellStatus>> = status::VITAL_STATUS_LIST, Ignore;
        number: Option<u8> = status::REPORT_NUMBER, Ignore;
    }
}
