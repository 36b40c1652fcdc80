//! A traced request as JSON.

use pwsgw_core::record::{Procedure, Request};
use pwsgw_proto::cbs::{GeoFence, Point, Shape, Trigger};
use pwsgw_proto::{Cgi, Dialect, Protocol, Tai, WarningArea, s1ap, sbcap, text};
use serde::Serialize;
use serde_json::{Value, json};

use super::answer::Out;
use super::json::{self, Texts, merged};
use crate::clock::rfc3339;

/// The lists stand apart from the other members, since they may be long.
pub(super) struct Described {
    pub members: Value,
    pub tais: Option<Texts<Tai>>,
    pub area: Option<Area>,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Area {
    Cells(Texts<Cgi>),
    Tais(Texts<Tai>),
    EmergencyAreas(Vec<u32>),
}

/// Leaves the object open for more members.
pub(super) fn open(out: &mut Out, request: &Request) {
    let Described { members, tais, area } = describe(request);
    out.open_object(&members);
    out.plain_member("tais", &tais);
    out.plain_member("area", &area);
    out.plain_member("pdu", &hex::encode(&request.pdu));
}

/// A request's own facts, with as much of its PDU as can be read.
pub(super) fn describe(request: &Request) -> Described {
    let cause = sbcap::Cause(request.cause);
    let mut described = json!({
        "number": request.number,
        "procedure": request.procedure.name(),
        "message_id": request.warning.map(|id| id.message_id.0),
        "serial": request.warning.map(|id| id.serial.0),
        "cbc": &*request.cbc,
        "received_at": rfc3339(request.received_unix_ms),
        "cause": cause.0,
        "cause_name": cause.name(),
        "reason": request.reason,
    });
    let (mut write, mut routing) = (None, sbcap::WriteReplaceRequest::default());
    if matches!(request.procedure, Procedure::Resend | Procedure::ReplayedStop) {
        routing.enb = request.targets.sent.first().copied();
        match s1ap::Message::decode(&request.pdu, Dialect::Status)
            .ok()
            .and_then(|received| received.message)
        {
            Some(s1ap::Message::WriteReplaceRequest(it)) => {
                (routing.area, write) = (it.area.clone(), Some(it))
            }
            Some(s1ap::Message::KillRequest(it)) => routing.area = it.area,
            _ => {}
        }
    } else {
        match sbcap::Message::decode(&request.pdu, Dialect::Status)
            .ok()
            .and_then(|received| received.message)
        {
            Some(sbcap::Message::WriteReplaceRequest(it)) => {
                (write, routing) = (Some(it.to_s1ap()), it)
            }
            Some(sbcap::Message::StopRequest(it)) => {
                (routing.tais, routing.area, routing.omc_id, routing.send_indication) =
                    (it.tais, it.area, it.omc_id, it.send_indication);
            }
            Some(sbcap::Message::StatusQuery(it)) => {
                (routing.tais, routing.area) = (it.tais, it.area)
            }
            _ => {}
        }
    }
    let write = write.as_ref();
    let fence = write.and_then(s1ap::WriteReplaceRequest::geo_fence);
    let octets = |bytes: Option<&bytes::Bytes>| bytes.map(hex::encode);
    described = merged(
        described,
        json!({
            "omc_id": octets(routing.omc_id.as_ref()),
            "omc_id_text": routing.omc_id.as_deref().map(text::escape),
            "enb": routing.enb.map(|enb| enb.to_string()),
            "send_indication": routing.send_indication,
            "number_of_reports": routing.number_of_reports,
            "warning_type": write.and_then(|it| it.warning_type).map(|kind| format!("{:04x}", kind.0)),
            "security_information": octets(write.and_then(|it| it.security_information.as_ref())),
            "data_coding_scheme": write.and_then(|it| it.data_coding_scheme),
            "content": octets(write.and_then(|it| it.content.as_ref())),
            "coordinates": octets(write.and_then(|it| it.coordinates.as_ref())),
            "geo_fence": fence.as_ref().map(geo_fence),
            "trigger": write.and_then(|it| it.read_content().trigger).map(trigger),
            "text": null, "language": null, "content_note": null, "geo_fence_text": null,
            "repetition_period": null, "number_of_broadcasts": null, "concurrent": null,
        }),
    );
    described = merged(described, write.map(json::content).unwrap_or_default());
    // A list shortens it.
    described["geo_fence_text"] = fence.map(|fence| fence.lines(usize::MAX).join("; ")).into();
    let area = routing.area.map(|area| match area {
        WarningArea::Cells(cells) => Area::Cells(Texts(cells)),
        WarningArea::Tais(tais) => Area::Tais(Texts(tais)),
        WarningArea::EmergencyAreas(ids) => {
            Area::EmergencyAreas(ids.iter().map(|it| it.0).collect())
        }
    });
    Described { members: described, tais: routing.tais.map(Texts), area }
}

fn geo_fence(fence: &GeoFence) -> Value {
    let point = |it: &Point| json!({ "latitude": it.latitude, "longitude": it.longitude });
    let mut shapes = Vec::new();
    for shape in &fence.shapes {
        shapes.push(match shape {
            Shape::Circle { centre, radius_km } => {
                json!({ "shape": "circle", "centre": point(centre), "radius_km": radius_km })
            }
            Shape::Polygon { points } => {
                json!({ "shape": "polygon", "points": points.iter().map(point).collect::<Value>() })
            }
            _ => continue,
        });
    }
    json!({ "shapes": shapes, "wait_time": fence.wait_time, "fault": fence.fault })
}

fn trigger(trigger: Trigger) -> Value {
    let warnings = trigger.warnings.iter();
    let warnings =
        warnings.map(|id| json!({ "message_id": id.message_id.0, "serial": id.serial.0 }));
    json!({ "type": trigger.kind, "warnings": warnings.collect::<Value>() })
}
