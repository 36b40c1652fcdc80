//! An entry of the kind `request`.

use pwsgw_core::fact::{Action, Scope, Share, Write};
use pwsgw_core::pool::{Effect, SharedRequest};
use pwsgw_core::record::{Procedure, Request, Targets};
use pwsgw_proto::text::escape_lines;
use pwsgw_proto::{Cgi, EmergencyAreaId, GlobalEnbId, Tai, WarningArea, WarningId};
use serde::{Deserialize, Serialize};

use crate::outbox::forms::{Hex, Written, micros, printable, span, values, written};
use crate::sql::{NUMBERS, id_columns};

const SHARES: [(Share, char); 3] =
    [(Share::Whole, 'w'), (Share::OwnAndUnowned, 'u'), (Share::Own, 'o')];

#[derive(Serialize, Deserialize)]
pub(super) struct Head {
    number: u64,
    cbc: String,
    procedure: String,
    message_id: Option<u16>,
    serial: Option<u16>,
    cause: u8,
    reason: Option<String>,
    deadline_us: u64,
    /// The rest is for queries alone.
    #[serde(skip_deserializing)]
    text: Option<String>,
    #[serde(skip_deserializing)]
    enbs_sent: usize,
    #[serde(skip_deserializing)]
    enbs_missing: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Bulk {
    pdu: Written<Hex>,
    sent: Vec<Written<GlobalEnbId>>,
    missing: Vec<Written<GlobalEnbId>>,
    journal: Option<Journal>,
}

#[derive(Serialize, Deserialize)]
struct Journal {
    s1ap: Option<Written<Hex>>,
    has_priority: bool,
    send_indication: bool,
    to_enb: Option<Written<GlobalEnbId>>,
    tais: Option<Vec<Written<Tai>>>,
    area: Option<Area>,
    /// A letter for each of `sent`.
    shares: String,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Area {
    Cells(Vec<Written<Cgi>>),
    Tais(Vec<Written<Tai>>),
    EmergencyAreas(Vec<Written<EmergencyAreaId>>),
}

fn write_of(it: &SharedRequest) -> Option<&Write> {
    if let Action::Write(write) = &it.effect.as_ref()?.action { Some(write) } else { None }
}

pub(super) fn head(it: &SharedRequest) -> Head {
    let (record, (message_id, serial)) = (&it.record, id_columns(it.record.warning));
    let write = write_of(it).and_then(|write| Write::decode(&write.template));
    Head {
        number: record.number,
        cbc: record.cbc.to_string(),
        procedure: record.procedure.name().to_owned(),
        message_id,
        serial,
        cause: record.cause,
        reason: record.reason.as_deref().map(printable),
        deadline_us: micros(it.deadline),
        text: write.and_then(|write| write.read_content().text).map(|it| escape_lines(&it).into()),
        enbs_sent: record.targets.sent.len(),
        enbs_missing: record.targets.absent.len(),
    }
}

pub(super) fn bulk(it: &SharedRequest) -> Bulk {
    let letter = |share: &Share| SHARES.iter().find(|it| it.0 == *share).map(|it| it.1);
    let journal = |Effect { scope, area, send_indication, shares, .. }: &Effect| Journal {
        s1ap: write_of(it).map(|write| Written(Hex(write.template.clone()))),
        has_priority: write_of(it).is_some_and(|write| write.has_priority),
        send_indication: *send_indication,
        to_enb: if let Scope::Node(enb) = scope { Some(Written(*enb)) } else { None },
        tais: matches!(scope, Scope::TrackingAreas(_)).then(|| written(scope.tais())),
        area: area.list().map(|list| match list {
            WarningArea::Cells(cells) => Area::Cells(written(cells)),
            WarningArea::Tais(tais) => Area::Tais(written(tais)),
            WarningArea::EmergencyAreas(areas) => Area::EmergencyAreas(written(areas)),
        }),
        shares: shares.iter().filter_map(letter).collect(),
    };
    let Request { pdu, targets, .. } = &it.record;
    let (sent, missing) = (written(&targets.sent), written(&targets.absent));
    Bulk { pdu: Written(Hex(pdu.clone())), sent, missing, journal: it.effect.as_ref().map(journal) }
}

pub(super) fn read(head: Head, bulk: Bulk) -> Result<SharedRequest, String> {
    let record = Request {
        number: Some(head.number).filter(|it| *it < NUMBERS).ok_or("its number is too large")?,
        received_unix_ms: 0,
        cbc: printable(&head.cbc).into(),
        procedure: Procedure::from_name(&head.procedure).ok_or("its procedure is unknown")?,
        warning: head.message_id.zip(head.serial).map(|(id, serial)| WarningId::new(id, serial)),
        cause: head.cause,
        reason: head.reason.as_deref().map(printable),
        pdu: bulk.pdu.0.0,
        targets: Targets { sent: values(bulk.sent), absent: values(bulk.missing) },
    };
    let effect = bulk.journal.map(|journal| effect(&record, journal)).transpose()?;
    Ok(SharedRequest { record, deadline: span(head.deadline_us), effect })
}

fn effect(record: &Request, it: Journal) -> Result<Effect, &'static str> {
    let id = record.warning.ok_or("it names no warning")?;
    let action = match record.procedure {
        Procedure::WriteReplace | Procedure::Resend => {
            // The policy is checked against the id, so the message must have no other.
            let message =
                it.s1ap.and_then(|it| Write::decode(&it.0.0)).filter(|it| it.warning() == id);
            let mut write =
                Write::new(0, &message.ok_or("its S1AP is not a write of that id")?, None);
            write.has_priority = it.has_priority;
            Action::Write(write)
        }
        Procedure::Stop | Procedure::ReplayedStop => Action::Stop,
        Procedure::StopAll => Action::StopAll,
        Procedure::Query => return Err("a query has no place in the journal"),
    };
    let area = it.area.map(|area| match area {
        Area::Cells(cells) => WarningArea::Cells(values(cells)),
        Area::Tais(tais) => WarningArea::Tais(values(tais)),
        Area::EmergencyAreas(areas) => WarningArea::EmergencyAreas(values(areas)),
    });
    let share = |letter| SHARES.iter().find(|it| it.1 == letter).map_or(Share::Whole, |it| it.0);
    Ok(Effect {
        action,
        scope: Scope::of(it.to_enb.map(|it| it.0), it.tais.map(values).as_deref()),
        area: area.into(),
        send_indication: it.send_indication,
        shares: it.shares.chars().map(share).collect(),
    })
}
