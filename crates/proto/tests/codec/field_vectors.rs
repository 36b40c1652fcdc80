//! PDUs from other people's equipment, which are kept outside the project: one JSON object a line,
//! in `field.jsonl` under `$PWSGW_VECTORS` or `../shared/vectors`.

use std::io::Write;
use std::path::PathBuf;

use bytes::Bytes;
use pwsgw_proto::describe::describe;
use pwsgw_proto::errors::{Diagnostics, Problem, Verdict, judge};
use pwsgw_proto::*;
use serde_json::{Value, json};

use crate::wire;

#[test]
fn every_vector_decodes_to_its_fields_or_is_refused() {
    let beside = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared/vectors");
    let path = std::env::var_os("PWSGW_VECTORS").map_or(beside, PathBuf::from);
    let path = if path.is_file() { path } else { path.join("field.jsonl") };
    let Ok(lines) = std::fs::read_to_string(&path) else {
        // Past the test harness, which would hide it.
        let _ = writeln!(std::io::stderr(), "skipped: no field vectors at {}", path.display());
        return;
    };
    assert!(!lines.is_empty());
    for line in lines.lines() {
        let vector: Value = serde_json::from_str(line).unwrap();
        match vector["protocol"].as_str() {
            Some("s1ap") => check(&vector, s1ap_fields, s1ap::Message::encode),
            _ => check(&vector, sbcap_fields, sbcap::Message::encode),
        }
    }
}

/// What only concerns subscribers, and so is never read.
const UNREAD: [&str; 8] = [
    "csg_ids",
    "eutran_cgi",
    "gummei",
    "nb_iot_paging_drx",
    "rrc_establishment_cause",
    "s_tmsi",
    "tai",
    "ue_retention_information",
];

fn check<P: Protocol>(
    vector: &Value,
    fields: fn(&P) -> Value,
    encode: fn(&P) -> Result<Bytes, EncodeError>,
) {
    let (name, expected) = (&vector["name"], &vector["expect"]);
    let bytes = wire::bytes(vector["hex"].as_str().unwrap());
    if expected["decode"] == "malformed" {
        assert!(
            matches!(judge::<P>(&bytes, Dialect::Standard, false), Verdict::Refuse(_)),
            "{name}"
        );
        assert!(describe(&bytes).ok().is_none_or(|it| it.is_malformed()), "{name}");
        return;
    }
    let Received { header, message, faults } = P::decode(&bytes, Dialect::Standard).unwrap();
    let description = describe(&bytes).unwrap();
    assert_eq!((description.protocol, description.is_malformed()), (P::NAME, false), "{name}");
    let with = |problem: Problem| faults.iter().filter(move |fault| fault.problem == problem);
    let unknown = with(Problem::NotUnderstood)
        .map(|fault| json!({"id": fault.id, "criticality": fault.criticality.to_string()}));
    let kinds = ["initiatingMessage", "successfulOutcome", "unsuccessfulOutcome"];
    let ue = s1ap::salvage(&bytes).ue;
    let general = json!({
        "decode": "ok",
        "pdu": kinds[header.kind as usize],
        "procedure_code": header.procedure,
        "criticality": header.criticality.to_string(),
        "ie_ids": each(&description.ies, |ie| ie.id.into()),
        "unknown_ies": unknown.collect::<Value>(),
        "missing_mandatory_ies": with(Problem::Missing).map(|fault| fault.id).collect::<Value>(),
        "mme_ue_s1ap_id": ue.mme,
        "enb_ue_s1ap_id": ue.enb,
    });
    let typed = message.as_ref().map_or(Value::Null, fields);
    for (key, value) in expected.as_object().unwrap() {
        let unread = UNREAD.contains(&&**key) || (message.is_none() && key == "cause");
        if !unread && key != "reencodes_identically" {
            assert_eq!(typed.get(key).or(general.get(key)), Some(value), "{key} of {name}");
        }
    }
    if expected.get("unknown_ies").or(expected.get("missing_mandatory_ies")).is_some() {
        return;
    }
    assert_eq!(faults, [], "{name}");
    if let (Some(message), false) = (message, expected["reencodes_identically"] == false) {
        // We write our own criticalities, and some senders' are wrong.
        let values = |pdu: &[u8]| wire::ies(pdu).into_iter().map(|(id, _, value)| (id, value));
        assert!(
            values(&encode(&message).unwrap()).eq(values(&bytes)),
            "{name} is written otherwise"
        );
    }
}

fn each<T>(items: &[T], item: impl Fn(&T) -> Value) -> Value {
    items.iter().map(item).collect()
}

fn plmn(plmn: &Plmn) -> Value {
    hex::encode(plmn.0).into()
}

fn cell(cell: &Cgi) -> Value {
    json!({"pLMNidentity": plmn(&cell.plmn), "cell-ID": cell.id})
}

fn tai(tai: &Tai) -> Value {
    json!({"pLMNidentity": plmn(&tai.plmn), "tAC": tai.tac})
}

fn emergency_area(area: &EmergencyAreaId) -> Value {
    format!("{:06x}", area.0).into()
}

fn enb(enb: &GlobalEnbId) -> Value {
    let (text, kind) = (enb.plmn.to_string(), enb.kind.name());
    json!({"plmn": text, "plmn_hex": plmn(&enb.plmn), "kind": kind, "value": enb.id})
}

fn area(area: &Option<WarningArea>, names: [&str; 3]) -> Value {
    match area {
        Some(WarningArea::Cells(cells)) => json!({names[0]: each(cells, cell)}),
        Some(WarningArea::Tais(tais)) => json!({names[1]: each(tais, tai)}),
        Some(WarningArea::EmergencyAreas(areas)) => json!({names[2]: each(areas, emergency_area)}),
        None => Value::Null,
    }
}

const S1AP_AREAS: [&str; 3] = ["cellIDList", "trackingAreaListforWarning", "emergencyAreaIDList"];
const SBCAP_AREAS: [&str; 3] =
    ["cell-ID-List", "tracking-Area-List-for-Warning", "emergency-Area-ID-List"];

fn report(report: &Option<AreaReport>, cancelled: bool) -> Value {
    let (list, inner) =
        if cancelled { ("Cancelled", "cancelled") } else { ("Broadcast", "completed") };
    let item = |reported: &ReportedCell| match cancelled {
        true => json!({"eCGI": cell(&reported.cell), "numberOfBroadcasts": reported.broadcasts}),
        false => json!({"eCGI": cell(&reported.cell)}),
    };
    match report {
        None => Value::Null,
        Some(r) if !r.cells.is_empty() => json!({format!("cellID-{list}"): each(&r.cells, item)}),
        Some(r) if !r.tais.is_empty() => {
            json!({format!("tAI-{list}"): each(&r.tais, |(key, cells)| {
                json!({"tAI": tai(key), format!("{inner}CellinTAI"): each(cells, item)})
            })})
        }
        Some(r) => {
            json!({format!("emergencyAreaID-{list}"): each(&r.emergency_areas, |(key, cells)| {
                json!({"emergencyAreaID": emergency_area(key), format!("{inner}CellinEAI"): each(cells, item)})
            })})
        }
    }
}

fn diagnostics(diagnostics: &Option<Diagnostics>) -> Value {
    let Some(Diagnostics { procedure, trigger, criticality, ies }) = diagnostics else {
        return Value::Null;
    };
    let mut value = json!({
        "procedureCode": procedure,
        "triggeringMessage": trigger.map(|kind| kind.to_string().replace(' ', "-")),
        "procedureCriticality": criticality.map(|criticality| criticality.to_string()),
        "iEsCriticalityDiagnostics": (!ies.is_empty()).then(|| each(ies, |ie| json!({
            "iECriticality": ie.criticality.to_string(),
            "iE-ID": ie.id,
            "typeOfError": if ie.missing { "missing" } else { "not-understood" },
        }))),
    });
    value.as_object_mut().unwrap().retain(|_, member| !member.is_null());
    value
}

fn cause(cause: s1ap::Cause) -> Value {
    let text = cause.to_string();
    let (group, value) = text.split_once('/').unwrap();
    json!({group: match value {
        "3" => "release-due-to-eutran-generated-reason",
        "15" => "unknown-pair-ue-s1ap-id",
        "16" => "handover-desirable-for-radio-reason",
        name => name,
    }})
}

fn served(name: &Option<s1ap::Name>, tas: &[s1ap::SupportedTa], drx: Option<u8>) -> Value {
    let tas = each(tas, |ta| {
        let (text, octets) = (each(&ta.plmns, |p| p.to_string().into()), each(&ta.plmns, plmn));
        let ta_alone = json!({"tac": ta.tac, "plmns": text, "plmns_hex": octets});
        if ta.rat_type.is_some() {
            and(ta_alone, json!({"extension_ids": [232]}))
        } else {
            ta_alone
        }
    });
    json!({
        "enb_name": name.as_ref().map(ToString::to_string),
        "supported_tas": tas,
        "paging_drx": drx.map(|drx| format!("v{}", 32 << drx)),
    })
}

fn and(mut fields: Value, more: Value) -> Value {
    fields.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    fields
}

fn warning(id: WarningId, more: Value) -> Value {
    and(json!({"message_id": id.message_id.0, "serial": id.serial.0}), more)
}

fn request(request: &s1ap::WriteReplaceRequest, areas: [&str; 3]) -> Value {
    let octets = |octets: &Option<Bytes>| octets.as_ref().map(hex::encode);
    let fields = json!({
        "warning_area_list": area(&request.area, areas),
        "repetition_period": request.repetition_period,
        "extended_repetition_period": request.extended_repetition_period,
        "number_of_broadcasts": request.number_of_broadcasts,
        "warning_type": request.warning_type.map(|kind| format!("{:04x}", kind.0)),
        "warning_security_information": octets(&request.security_information),
        "data_coding_scheme": request.data_coding_scheme,
        "warning_message_content": octets(&request.content),
        "concurrent_warning_message_indicator": request.concurrent.to_string(),
        "warning_area_coordinates": octets(&request.coordinates),
    });
    warning(request.warning(), fields)
}

fn s1ap_fields(message: &s1ap::Message) -> Value {
    use s1ap::Message as M;
    let ues = |ues: &[s1ap::UeIds]| {
        each(ues, |ue| json!({"mme_ue_s1ap_id": ue.mme, "enb_ue_s1ap_id": ue.enb}))
    };
    let failure = |why, wait: Option<s1ap::TimeToWait>, details| {
        let (wait, details) = (wait.map(|w| format!("v{}s", w.seconds())), diagnostics(details));
        json!({"cause": cause(why), "time_to_wait": wait, "criticality_diagnostics": details})
    };
    match message {
        M::SetupRequest(m) => and(
            served(&m.name, &m.supported_tas, Some(m.paging_drx)),
            json!({"global_enb_id": enb(&m.enb)}),
        ),
        M::ConfigurationUpdate(m) => {
            served(&m.name, m.supported_tas.as_deref().unwrap_or_default(), m.paging_drx)
        }
        M::SetupResponse(m) => json!({
            "mme_name": m.name.as_ref().map(ToString::to_string),
            "relative_mme_capacity": m.capacity,
            "served_gummeis": each(&m.gummeis, |pool| json!({
                "servedPLMNs": each(&pool.plmns, plmn),
                "servedGroupIDs": each(&pool.group_ids, |id| format!("{id:04x}").into()),
                "servedMMECs": each(&pool.codes, |code| format!("{code:02x}").into()),
            })),
        }),
        M::SetupFailure(m) => failure(m.cause, m.time_to_wait, &m.diagnostics),
        M::ConfigurationUpdateFailure(m) => failure(m.cause, m.time_to_wait, &m.diagnostics),
        M::Reset(m) => match &m.reset_type {
            s1ap::ResetType::All => json!({"cause": cause(m.cause), "reset_type": "all"}),
            s1ap::ResetType::Partial(items) => {
                json!({"cause": cause(m.cause), "reset_type": "partial", "connections": ues(items)})
            }
        },
        M::ResetAcknowledge(m) => json!({"connections": m.connections.as_deref().map(ues)}),
        M::ErrorIndication(m) => json!({
            "cause": m.cause.map(cause), "mme_ue_s1ap_id": m.mme_ue_id, "enb_ue_s1ap_id": m.enb_ue_id,
        }),
        M::WriteReplaceRequest(m) => request(m, S1AP_AREAS),
        M::WriteReplaceResponse(m) => {
            let (list, why) = (report(&m.completed, false), diagnostics(&m.diagnostics));
            let fields =
                json!({"broadcast_completed_area_list": list, "criticality_diagnostics": why});
            warning(m.warning(), fields)
        }
        M::KillRequest(m) => {
            let (area, all) = (area(&m.area, S1AP_AREAS), m.kill_all.to_string());
            warning(
                m.warning(),
                json!({"warning_area_list": area, "kill_all_warning_messages": all}),
            )
        }
        M::KillResponse(m) => warning(
            m.warning(),
            json!({"broadcast_cancelled_area_list": report(&m.cancelled, true)}),
        ),
        M::RestartIndication(m) => json!({
            "restart_cells": each(&m.cells, cell),
            "global_enb_id": enb(&m.enb),
            "restart_tais": each(&m.tais, tai),
            "restart_emergency_areas": m.emergency_areas.as_ref().map(|a| each(a, emergency_area)),
        }),
        M::FailureIndication(m) => {
            json!({"failed_cells": each(&m.cells, cell), "global_enb_id": enb(&m.enb)})
        }
        _ => Value::Null,
    }
}

fn sbcap_fields(message: &sbcap::Message) -> Value {
    use sbcap::Message as M;
    match message {
        M::WriteReplaceRequest(m) => and(
            request(&m.to_s1ap(), SBCAP_AREAS),
            json!({"send_write_replace_warning_indication": m.send_indication.to_string()}),
        ),
        M::WriteReplaceResponse(m) => warning(m.warning(), json!({"cause": m.cause.0})),
        M::StopRequest(m) => {
            warning(m.warning(), json!({"warning_area_list": area(&m.area, SBCAP_AREAS)}))
        }
        M::StopResponse(m) => warning(m.warning(), json!({"cause": m.cause.0})),
        M::RestartIndication(m) => json!({
            "restart_cells": each(&m.cells, cell),
            "global_enb_id": enb(&m.enb),
            "restart_tais": each(&m.tais, |item| json!({"tai": tai(item)})),
        }),
        _ => Value::Null,
    }
}
