//! A traced request.

use pwsgw_core::operator::user_of;
use pwsgw_core::pool::MemberId;
use pwsgw_core::record::{self, Procedure};
use pwsgw_proto::text::escape;
use pwsgw_proto::{Cgi, Dialect, GlobalEnbId, Protocol, Tai, WarningArea, s1ap, sbcap};
use pwsgw_store::{Error, Reader};
use schemars::JsonSchema;
use serde::Serialize;

use super::content::{GeoFence, Schedule, Trigger, Wording};
use super::text::{Octets, Text, Time, texts};

/// A request of a CBC, of the operator, or of the gateway's own. What it lacks, or what cannot be read, is null.
#[derive(Serialize, JsonSchema)]
pub(super) struct Request {
    /// Its place in this gateway's trace.
    number: u64,
    procedure: Text<Procedure>,
    message_id: Option<u16>,
    serial: Option<u16>,
    /// The name of the CBC that asked, or `operator:` and a user id.
    cbc: String,
    received_at: Time,
    /// The SBc-AP Cause of the response. 0 is acceptance.
    cause: u8,
    cause_name: &'static str,
    /// Why it was refused, why the write will air nothing, or why the operator has sent it.
    reason: Option<String>,
    /// That of the operator who sent it, or whose Stop it makes good.
    user_id: Option<u32>,
    omc_id: Option<Octets>,
    /// The same as text, with control characters escaped.
    omc_id_text: Option<String>,
    /// The only eNB that it is for.
    enb: Option<Text<GlobalEnbId>>,
    /// Whether the CBC asked for the result in indications.
    send_indication: bool,
    /// How many reports of the status extension it asked for.
    number_of_reports: Option<u8>,
    /// The two octets of an ETWS primary notification (TS 23.041 9.3.24).
    warning_type: Option<Octets>,
    security_information: Option<Octets>,
    data_coding_scheme: Option<u8>,
    /// The Warning Message Content.
    content: Option<Octets>,
    /// The Warning Area Coordinates.
    coordinates: Option<Octets>,
    geo_fence: Option<GeoFence>,
    trigger: Option<Trigger>,
    #[serde(flatten)]
    wording: Wording,
    #[serde(flatten)]
    schedule: Schedule,
    /// The List of TAIs, which picks the eNBs.
    pub tais: Option<Vec<Text<Tai>>>,
    pub area: Option<Area>,
    /// The message itself: SBc-AP, or S1AP for the gateway's own. Of a long one that was refused
    /// this is only the beginning, and `reason` says so.
    pub pdu: Octets,
    /// The member of the pool that it went through. Null without a pool.
    member: Option<Text<MemberId>>,
    /// Its number in that member's trace and log.
    member_number: Option<u64>,
}

/// The Warning Area List, which picks the cells.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Area {
    Cells(Vec<Text<Cgi>>),
    Tais(Vec<Text<Tai>>),
    EmergencyAreas(Vec<u32>),
}

/// A request as the store has it.
pub(super) struct Traced {
    pub request: record::Request,
    /// In a pool, the member that it went through and its number there.
    pub origin: Option<(MemberId, u64)>,
    /// That is another member.
    pub is_told: bool,
}

impl Traced {
    /// `this` is the member that reads it.
    pub fn read(
        reader: &Reader,
        number: u64,
        this: Option<MemberId>,
    ) -> Result<Option<Self>, Error> {
        let Some(request) = reader.request(number)? else { return Ok(None) };
        let told = reader.origin(number)?;
        let origin = told.or(this.map(|this| (this, number)));
        Ok(Some(Self { request, origin, is_told: told.is_some() }))
    }
}

impl Request {
    pub fn of(Traced { request, origin, .. }: &Traced) -> Self {
        let (write, routing) = decoded(request);
        let (write, cause) = (write.as_ref(), sbcap::Cause(request.cause));
        let warning_type = write.and_then(|it| it.warning_type);
        Self {
            number: request.number,
            procedure: Text(request.procedure),
            message_id: request.warning.map(|id| id.message_id.0),
            serial: request.warning.map(|id| id.serial.0),
            cbc: request.cbc.to_string(),
            received_at: Text(request.received_unix_ms),
            cause: cause.0,
            cause_name: cause.name(),
            reason: request.reason.clone(),
            user_id: user_of(&request.cbc),
            omc_id_text: routing.omc_id.as_deref().map(escape),
            omc_id: routing.omc_id.map(Text),
            enb: routing.enb.map(Text),
            send_indication: routing.send_indication,
            number_of_reports: routing.number_of_reports,
            warning_type: warning_type.map(|kind| Text(kind.0.to_be_bytes().to_vec().into())),
            security_information: write.and_then(|it| it.security_information.clone()).map(Text),
            data_coding_scheme: write.and_then(|it| it.data_coding_scheme),
            content: write.and_then(|it| it.content.clone()).map(Text),
            coordinates: write.and_then(|it| it.coordinates.clone()).map(Text),
            geo_fence: write.and_then(|it| it.geo_fence()).map(GeoFence::of),
            trigger: write.and_then(|it| it.read_content().trigger).map(Trigger::of),
            wording: write.map(|it| Wording::of(it, usize::MAX)).unwrap_or_default(),
            schedule: write.map(Schedule::of).unwrap_or_default(),
            tais: routing.tais.as_ref().map(texts),
            area: routing.area.map(|area| match area {
                WarningArea::Cells(cells) => Area::Cells(texts(&cells)),
                WarningArea::Tais(tais) => Area::Tais(texts(&tais)),
                WarningArea::EmergencyAreas(ids) => {
                    Area::EmergencyAreas(ids.iter().map(|it| it.0).collect())
                }
            }),
            pdu: Text(request.pdu.clone()),
            member: origin.map(|(member, _)| Text(member)),
            member_number: origin.map(|(_, number)| number),
        }
    }
}

/// As much of a request's PDU as can be read: what it writes, and where it goes.
pub(super) fn decoded(
    request: &record::Request,
) -> (Option<s1ap::WriteReplaceRequest>, sbcap::WriteReplaceRequest) {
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
    (write, routing)
}
