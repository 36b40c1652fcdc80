//! Judges each message from an eNB, and hands it to whatever deals with it.

use pwsgw_proto::errors::{Diagnostics, ErrorKind, Objection, Verdict, judge};
use pwsgw_proto::s1ap::{self, Cause, Message, procedure};
use pwsgw_proto::{AreaReport, Header, Kind, Protocol, WarningId, pdu};

use super::{Event, LinkId, Links, SetUp};
use crate::order::{Answer, Reply};
use crate::{Concern, Handling, Moment, Seen};

const ORDERS: [u8; 3] = [procedure::WRITE_REPLACE, procedure::KILL, procedure::QUERY];

impl Links {
    pub fn receive(&mut self, now: Moment, id: LinkId, ppid: u32, bytes: &[u8]) -> Seen {
        let header = pdu::peek(bytes);
        let Some(dialect) = self.link(id).map(|link| link.dialect) else {
            return Seen { header, handling: Handling::Dropped };
        };
        if ppid != Message::PPID {
            self.remark(id, Concern::WrongPpid, format_args!("uses PPID {ppid}, and S1AP's is 18"));
        }
        let handled = match judge::<Message>(bytes, dialect, false) {
            Verdict::Execute { message, notice, misordered } => {
                if misordered {
                    let title = message.title();
                    self.remark(id, Concern::Misordered, format_args!("misorders IEs in {title}"));
                }
                // A procedure that we answer carries the diagnostics in that answer.
                let is_answered = message.header().kind == Kind::Initiating
                    && Message::class(message.header().procedure, dialect)
                        == Some(pdu::Class::Request);
                let diagnostics = notice.as_ref().and_then(|notice| notice.in_outcome());
                let handled = self.execute(now, id, message, diagnostics);
                if let Some(notice) = notice.filter(|_| handled.is_ok() && !is_answered) {
                    self.object(id, bytes, &notice);
                }
                handled
            }
            Verdict::Refuse(objection) => {
                if let Some(Header { kind: Kind::Successful, procedure, .. }) = header {
                    let warning = s1ap::salvage(bytes).warning.map(Some);
                    self.answered(id, procedure, warning, Answer { at: now, reply: Reply::Failed });
                }
                Err(objection)
            }
            Verdict::Drop(header) => self.unserved(id, header, bytes),
        };
        let handling = handled.unwrap_or_else(|objection| {
            self.object(id, bytes, &objection);
            Handling::Refused
        });
        Seen { header, handling }
    }

    pub fn oversized(&mut self, id: LinkId, size: usize) {
        let what =
            format_args!("sent {size} octets, too many for one message (limits.max_message_bytes)");
        self.remark(id, Concern::Oversized, what);
        self.reply(
            id,
            s1ap::ErrorIndication { cause: Some(Cause::OVERLOAD), ..Default::default() },
        );
    }

    fn execute(
        &mut self,
        now: Moment,
        id: LinkId,
        message: Message,
        diagnostics: Option<Diagnostics>,
    ) -> Result<Handling, Box<Objection>> {
        let (header, title) = (message.header(), message.title());
        let enb = self.link(id).and_then(|link| link.enb);
        let cells =
            |list: Option<AreaReport>| list.map_or(Reply::Empty, |l| Reply::Cells(Box::new(l)));
        let (warning, reply) = match (message, enb) {
            (Message::WriteReplaceResponse(r), Some(_)) => (Some(r.warning()), cells(r.completed)),
            (Message::KillResponse(r), Some(_)) => (Some(r.warning()), cells(r.cancelled)),
            (Message::StatusQueryResponse(r), Some(enb)) => {
                let warning = (r.message_id.zip(r.serial))
                    .map(|(message_id, serial)| WarningId { message_id, serial });
                let cells = r.cells.unwrap_or_default().into();
                (warning, if r.enb == enb.id { Reply::Status(cells) } else { Reply::Failed })
            }
            (Message::SetupRequest(request), _) => {
                return Ok(self.set_up(now, id, request, diagnostics));
            }
            (Message::ErrorIndication(error), _) => {
                self.peer_error(now, id, &error);
                return Ok(Handling::Accepted);
            }
            (_, None) => return Err(out_of_place(header, format!("{title} came before S1 Setup"))),
            (message, Some(enb)) => return self.execute_set_up(now, id, enb, message, diagnostics),
        };
        if self.answered(id, header.procedure, Some(warning), Answer { at: now, reply }) {
            return Ok(Handling::Accepted);
        }
        self.remark(id, Concern::Unsolicited, format_args!("sent a {title} that nothing awaits"));
        Ok(Handling::Dropped)
    }

    fn execute_set_up(
        &mut self,
        now: Moment,
        id: LinkId,
        enb: SetUp,
        message: Message,
        diagnostics: Option<Diagnostics>,
    ) -> Result<Handling, Box<Objection>> {
        let session = enb.session;
        let event = match message {
            Message::RestartIndication(it) => {
                Event::Restarted { session, indication: Box::new(it) }
            }
            Message::FailureIndication(it) => Event::Failed { session, indication: Box::new(it) },
            Message::StatusReport(it) => Event::Reported { session, report: Box::new(it) },
            Message::ConfigurationUpdate(update) => {
                return Ok(self.update(now, id, enb, update, diagnostics));
            }
            Message::RemovalRequest(request) => {
                return self.remove_enb(now, id, enb, &request, diagnostics);
            }
            Message::Reset(reset) => return Ok(self.reset(id, reset, diagnostics)),
            other => {
                let reason = format!("{} is not for an eNB to send", other.title());
                return Err(out_of_place(other.header(), reason));
            }
        };
        self.demand(now, id, event);
        Ok(Handling::Accepted)
    }

    /// A procedure of subscribers, which needs no reply.
    fn unserved(
        &mut self,
        id: LinkId,
        header: Header,
        bytes: &[u8],
    ) -> Result<Handling, Box<Objection>> {
        if (header.kind, header.procedure) != (Kind::Initiating, procedure::INITIAL_UE) {
            return Ok(Handling::Dropped);
        }
        if self.link(id).is_none_or(|link| link.enb.is_none()) {
            return Err(out_of_place(header, "Initial UE Message came before S1 Setup".to_owned()));
        }
        self.release_stray_ue(id, s1ap::salvage(bytes).ue.enb);
        Ok(Handling::Refused)
    }

    /// An eNB can refuse a warning only so, and then names the procedure but not the warning.
    fn peer_error(&mut self, now: Moment, id: LinkId, error: &s1ap::ErrorIndication) {
        let procedure = error.diagnostics.as_ref().and_then(|diagnostics| diagnostics.procedure);
        // With ignore-and-notify the eNB has carried the request out, and will answer it.
        let carried_out = error.cause == Some(ErrorKind::IgnoreAndNotify.into());
        if let Some(procedure) = procedure.filter(|code| ORDERS.contains(code) && !carried_out) {
            self.answered(id, procedure, None, Answer { at: now, reply: Reply::Failed });
        }
        let cause = error.cause.map_or("none".to_owned(), |cause| cause.to_string());
        let about = procedure.map_or(String::new(), |code| format!(" about procedure {code}"));
        self.remark(id, Concern::PeerError, format_args!("reports an error{about}, cause {cause}"));
    }

    fn object(&mut self, id: LinkId, bytes: &[u8], objection: &Objection) {
        let about =
            objection.header.map_or(String::new(), |h| format!(" of procedure {}", h.procedure));
        let what = format_args!("sent a faulty S1AP message{about}: {}", objection.reason);
        self.remark(id, Concern::BadMessage, what);
        if let Some(reply) = s1ap::reply(bytes, objection) {
            self.reply(id, reply);
        }
    }

    pub(super) fn remark(&mut self, id: LinkId, concern: Concern, what: std::fmt::Arguments<'_>) {
        if let Some(link) = self.link(id) {
            self.notice(concern, format!("{link} {what}"));
        }
    }
}

fn out_of_place(header: Header, reason: String) -> Box<Objection> {
    Box::new(Objection::to::<Message>(Some(header), ErrorKind::WrongState, reason))
}
