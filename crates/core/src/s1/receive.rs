//! Judges each message from an eNB, and deals with those that concern its own link alone.

use pwsgw_proto::area::Heading;
use pwsgw_proto::errors::{Diagnostics, ErrorKind, Objection, Verdict, judge};
use pwsgw_proto::s1ap::{self, Message, UsualResponse, procedure};
use pwsgw_proto::{Header, Kind, Protocol, WarningId, pdu};

use crate::deliveries::dispatch::Reply;
use crate::notice::{Concern, Handling};
use crate::s1::event::Event;
use crate::s1::link::Link;
use crate::s1::management;
use crate::s1::pending::Pending;
use crate::settings::Settings;
use crate::time::Moment;

/// A message that has been dealt with, or what is left to do about it.
pub(super) enum Received {
    Done(Handling),
    Setup(s1ap::SetupRequest, Option<Diagnostics>),
    Removal(Option<Diagnostics>),
    StrayUe,
}

type Checked = Result<Received, Box<Objection>>;

pub(super) fn receive(
    link: &mut Link,
    out: &mut Pending,
    now: Moment,
    settings: &Settings,
    bytes: &[u8],
) -> Received {
    if let Some(usual) = UsualResponse::read(bytes).filter(|_| link.enb.is_some()) {
        let reply = Reply::Cells(usual.cells().map(|cell| (Heading::Cells, cell)).collect());
        if link.answered(out, now, (usual.procedure, Some(usual.warning)), reply) {
            return Received::Done(Handling::Accepted);
        }
    }
    let checked = match judge::<Message>(bytes, link.dialect, false) {
        Verdict::Execute { message, notice, misordered } => {
            if misordered {
                link.remark(
                    out,
                    Concern::Misordered,
                    format!("misorders IEs in {}", message.title()),
                );
            }
            // A procedure that we answer carries the diagnostics in that answer.
            let Header { kind, procedure, .. } = message.header();
            let is_request = Message::class(procedure, link.dialect) == Some(pdu::Class::Request);
            let diagnostics = notice.as_ref().and_then(|notice| notice.in_outcome());
            let checked = execute(link, out, now, settings, message, diagnostics);
            if checked.is_ok() && !(is_request && kind == Kind::Initiating) {
                notice.into_iter().for_each(|notice| object(link, out, bytes, &notice));
            }
            checked
        }
        Verdict::Refuse(objection) => {
            if let Some(Header { kind: Kind::Successful, procedure, .. }) = objection.header {
                match s1ap::salvage(bytes).warning {
                    None => link.refused(out, now, procedure),
                    id => _ = link.answered(out, now, (procedure, id), Reply::Refused),
                }
            }
            Err(objection)
        }
        Verdict::Drop(header) => match (header.kind, header.procedure, link.enb) {
            (Kind::Initiating, procedure::INITIAL_UE, Some(_)) => Ok(Received::StrayUe),
            (Kind::Initiating, procedure::INITIAL_UE, None) => {
                too_early(header, "Initial UE Message")
            }
            _ => Ok(Received::Done(Handling::Dropped)),
        },
    };
    checked.unwrap_or_else(|objection| {
        object(link, out, bytes, &objection);
        Received::Done(Handling::Refused)
    })
}

fn execute(
    link: &mut Link,
    out: &mut Pending,
    now: Moment,
    settings: &Settings,
    message: Message,
    diagnostics: Option<Diagnostics>,
) -> Checked {
    let (header, title) = (message.header(), message.title());
    let (message, enb) = match (message, link.enb) {
        (Message::SetupRequest(request), _) => return Ok(Received::Setup(request, diagnostics)),
        (Message::ErrorIndication(error), _) => return Ok(peer_error(link, out, now, &error)),
        (_, None) => return too_early(header, title),
        (message, Some(enb)) => (message, enb),
    };
    let (session, mut handling) = (enb.session, Handling::Accepted);
    let mut answered = |id: Option<WarningId>, reply: Reply| {
        if !link.answered(out, now, (header.procedure, id), reply) {
            link.remark(out, Concern::Unsolicited, format!("sent a {title} that nothing awaits"));
            handling = Handling::Dropped;
        }
    };
    match message {
        Message::WriteReplaceResponse(it) => answered(Some(it.warning()), Reply::of(it.completed)),
        Message::KillResponse(it) => answered(Some(it.warning()), Reply::of(it.cancelled)),
        Message::StatusQueryResponse(it) => {
            let id =
                it.message_id.zip(it.serial).map(|(id, serial)| WarningId::new(id.0, serial.0));
            let status = Reply::Status(it.cells.unwrap_or_default().into());
            answered(id, if it.enb == enb.id { status } else { Reply::Refused });
        }
        Message::RestartIndication(it) => {
            link.demand(out, now, Event::Restarted { session, indication: it.into() })
        }
        Message::FailureIndication(it) => {
            link.demand(out, now, Event::Failed { session, indication: it.into() })
        }
        Message::StatusReport(it) => {
            link.demand(out, now, Event::Reported { session, report: it.into() })
        }
        Message::ConfigurationUpdate(it) => {
            handling = management::update(link, out, now, settings, (it, diagnostics))
        }
        Message::Reset(it) => management::reset(link, out, it, diagnostics),
        Message::RemovalRequest(it) if it.enb == enb.id => {
            return Ok(Received::Removal(diagnostics));
        }
        Message::RemovalRequest(it) => {
            return refuse(header, ErrorKind::Semantic, format!("it is not {}", it.enb));
        }
        _ => {
            return refuse(
                header,
                ErrorKind::WrongState,
                format!("{title} is not for an eNB to send"),
            );
        }
    }
    Ok(Received::Done(handling))
}

/// An eNB can refuse a warning only so, and then names the procedure but not the warning.
fn peer_error(
    link: &mut Link,
    out: &mut Pending,
    now: Moment,
    error: &s1ap::ErrorIndication,
) -> Received {
    let procedure = error.diagnostics.as_ref().and_then(|diagnostics| diagnostics.procedure);
    // With ignore-and-notify the eNB has carried the request out, and will answer it.
    if error.cause != Some(ErrorKind::IgnoreAndNotify.into()) {
        procedure.into_iter().for_each(|procedure| link.refused(out, now, procedure));
    }
    let cause = error.cause.map_or("none".to_owned(), |cause| cause.to_string());
    let about = procedure.map_or(String::new(), |code| format!(" about procedure {code}"));
    link.remark(out, Concern::PeerError, format!("reports an error{about}, cause {cause}"));
    Received::Done(Handling::Accepted)
}

fn object(link: &mut Link, out: &mut Pending, bytes: &[u8], objection: &Objection) {
    let Objection { header, reason, .. } = objection;
    let about = header.map_or(String::new(), |it| format!(" of procedure {}", it.procedure));
    link.remark(out, Concern::BadMessage, format!("sent a faulty S1AP message{about}: {reason}"));
    s1ap::reply(bytes, objection).into_iter().for_each(|reply| link.reply(out, reply));
}

fn too_early(header: Header, title: &str) -> Checked {
    refuse(header, ErrorKind::WrongState, format!("{title} came before S1 Setup"))
}

fn refuse(header: Header, kind: ErrorKind, reason: String) -> Checked {
    Err(Box::new(Objection::to::<Message>(Some(header), kind, reason)))
}
