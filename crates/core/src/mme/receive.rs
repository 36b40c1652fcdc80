//! A CBC's messages: each is judged, and each request is recorded and answered.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::errors::{Diagnostics, ErrorKind, IeDiagnosis, Objection, Verdict, judge};
use pwsgw_proto::sbcap::{self, Cause, Message, procedure};
use pwsgw_proto::{Criticality, Dialect, Header, Kind, MessageId, Protocol, Serial, Tai};
use pwsgw_proto::{WarningId, pdu};

use super::deliver::Gated;
use super::{Mme, Output};
use crate::cbc::Refusal;
use crate::notice::listed;
use crate::record::{Procedure, Record, Request, Targets};
use crate::{Association, CbcSettings, Concern, Handling, Moment, Seen};

const TEST_FLAG_5GS: u16 = 47;

/// A request as it came.
pub(super) struct Incoming {
    pub at: Moment,
    pub number: u64,
    pub cbc: Arc<CbcSettings>,
    pub association: Association,
    pdu: Bytes,
    procedure: Procedure,
    ids: (Option<MessageId>, Option<Serial>),
    /// Filled in as it is served.
    pub targets: Targets,
    pub unknown_tais: Vec<Tai>,
}

impl Incoming {
    pub fn warning(&self) -> Option<WarningId> {
        Some(WarningId { message_id: self.ids.0?, serial: self.ids.1? })
    }
}

impl Mme {
    pub fn receive(
        &mut self,
        now: Moment,
        association: Association,
        ppid: u32,
        pdu: Bytes,
    ) -> Seen {
        self.catch_up();
        let header = pdu::peek(&pdu);
        let Some(place) = self.cbc_on(association) else {
            return Seen { header, handling: Handling::Dropped };
        };
        let cbc = self.cbcs[place].settings.clone();
        let mut verdict =
            judge::<Message>(&pdu, Dialect::with_status(cbc.status_extension), cbc.strict);
        if ppid != Message::PPID {
            let reason = format!("its PPID is {ppid}, and that of SBc-AP is 24");
            self.notice(Concern::WrongPpid, format!("a message from CBC {}: {reason}", cbc.name));
            if cbc.strict && matches!(verdict, Verdict::Execute { .. }) {
                verdict = Verdict::Refuse(Box::new(Objection::to::<Message>(
                    header,
                    ErrorKind::Semantic,
                    reason,
                )));
            }
        }
        let handling = match verdict {
            Verdict::Execute { message, notice, misordered } => {
                if misordered {
                    let text = format!("CBC {} misorders IEs in {}", cbc.name, message.title());
                    self.notice(Concern::Misordered, text);
                }
                self.execute(
                    now,
                    cbc,
                    association,
                    pdu,
                    message,
                    notice.and_then(|n| n.in_outcome()),
                )
            }
            Verdict::Refuse(objection) => self.object(now, cbc, association, pdu, &objection),
            Verdict::Drop(_) => Handling::Dropped,
        };
        Seen { header, handling }
    }

    pub fn oversized(&mut self, association: Association, size: usize) {
        let Some(place) = self.cbc_on(association) else { return };
        let name = &self.cbcs[place].settings.name;
        let text = format!(
            "CBC {name} sent {size} octets, too many for one message (limits.max_message_bytes)"
        );
        self.notice(Concern::Oversized, text);
        let error =
            sbcap::ErrorIndication { cause: Some(Cause::MEMORY_EXCEEDED), diagnostics: None };
        self.outputs.extend(error.encode().map(|pdu| Output::Send {
            association,
            pdu,
            receipt: None,
        }));
    }

    fn execute(
        &mut self,
        now: Moment,
        cbc: Arc<CbcSettings>,
        association: Association,
        pdu: Bytes,
        message: Message,
        mut diagnostics: Option<Diagnostics>,
    ) -> Handling {
        let code = message.header().procedure;
        let mut begin = |procedure, ids| {
            self.incoming(now, cbc.clone(), association, pdu.clone(), procedure, ids)
        };
        let (served, incoming) = match message {
            Message::WriteReplaceRequest(request) => {
                if request.test_flag_5gs {
                    let item = IeDiagnosis {
                        criticality: Criticality::Reject,
                        id: TEST_FLAG_5GS,
                        missing: false,
                    };
                    diagnostics.get_or_insert_default().ies.insert(0, item);
                    diagnostics.iter_mut().for_each(|diagnostics| diagnostics.ies.truncate(256));
                }
                let mut incoming = begin(
                    Procedure::WriteReplace,
                    (Some(request.message_id), Some(request.serial)),
                );
                (self.write_replace(&mut incoming, request), incoming)
            }
            Message::StopRequest(request) => {
                let procedure = if request.stop_all { Procedure::StopAll } else { Procedure::Stop };
                let mut incoming =
                    begin(procedure, (Some(request.message_id), Some(request.serial)));
                (self.stop(&mut incoming, &request), incoming)
            }
            Message::StatusQuery(query) => {
                let mut incoming = begin(Procedure::Query, (query.message_id, query.serial));
                (self.query(&mut incoming, &query), incoming)
            }
            Message::ErrorIndication(error) => {
                let cause = error.cause.map_or("none".to_owned(), |cause| cause.to_string());
                self.notice(
                    Concern::PeerError,
                    format!("CBC {} reports an error, cause {cause}", cbc.name),
                );
                return Handling::Accepted;
            }
            other => {
                let reason = format!("{} is not for a CBC to send", other.title());
                let objection =
                    Objection::to::<Message>(Some(other.header()), ErrorKind::WrongState, reason);
                return self.object(now, cbc, association, pdu, &objection);
            }
        };
        self.respond(incoming, code, served, diagnostics)
    }

    fn incoming(
        &mut self,
        at: Moment,
        cbc: Arc<CbcSettings>,
        association: Association,
        pdu: Bytes,
        procedure: Procedure,
        ids: (Option<MessageId>, Option<Serial>),
    ) -> Incoming {
        let (number, (targets, unknown_tais)) = (self.take_number(), Default::default());
        // The answer's place is taken now, so that whatever the request sets off comes after it.
        self.gate.push_back(Gated::Response {
            order: number,
            received: at,
            association,
            pdu: None,
        });
        Incoming { at, number, cbc, association, pdu, procedure, ids, targets, unknown_tais }
    }

    /// A message that breaks the protocol. If it was meant as a request, it is traced as one.
    fn object(
        &mut self,
        now: Moment,
        cbc: Arc<CbcSettings>,
        association: Association,
        pdu: Bytes,
        objection: &Objection,
    ) -> Handling {
        let reply = sbcap::reply(&pdu, objection).and_then(|reply| reply.encode().ok());
        let text = format!("CBC {} sent a faulty SBc-AP message: {}", cbc.name, objection.reason);
        self.notice(Concern::BadMessage, text);
        let procedure = match objection.header {
            Some(Header { kind: Kind::Initiating, procedure, .. }) => match procedure {
                procedure::WRITE_REPLACE => Some(Procedure::WriteReplace),
                procedure::STOP => Some(Procedure::Stop),
                procedure::QUERY if cbc.status_extension => Some(Procedure::Query),
                _ => None,
            },
            _ => None,
        };
        match procedure {
            Some(procedure) => {
                let ids = sbcap::salvage(&pdu);
                let incoming = self.incoming(now, cbc, association, pdu, procedure, ids);
                self.conclude(
                    incoming,
                    objection.kind.into(),
                    Some(objection.reason.clone()),
                    reply,
                );
            }
            None => self.outputs.extend(reply.map(|pdu| Output::Send {
                association,
                pdu,
                receipt: None,
            })),
        }
        Handling::Refused
    }

    fn respond(
        &mut self,
        mut incoming: Incoming,
        code: u8,
        served: Result<(), Refusal>,
        diagnostics: Option<Diagnostics>,
    ) -> Handling {
        let Incoming { number, procedure, .. } = incoming;
        let about = incoming.warning().map_or(String::new(), |warning| format!(" {warning}"));
        let what = format!(
            "request {number}, {}{about} from CBC {},",
            procedure.name(),
            incoming.cbc.name
        );
        let unknown_tais = Some(std::mem::take(&mut incoming.unknown_tais))
            .filter(|tais| !tais.is_empty() && served.is_ok());
        let (cause, reason, handling) = match served {
            Ok(()) => {
                let Targets { sent, absent } = &incoming.targets;
                let unknown = unknown_tais
                    .as_ref()
                    .map_or(String::new(), |tais| format!("; unknown TAIs: {}", listed(tais)));
                let text = format!(
                    "{what} goes to {} eNBs and misses {} that are away{unknown}",
                    sent.len(),
                    absent.len()
                );
                self.notice(Concern::RequestAccepted, text);
                (Cause::ACCEPTED, None, Handling::Accepted)
            }
            Err(Refusal { cause, concern, reason }) => {
                self.notice(concern, format!("{what} is refused with cause {cause}: {reason}"));
                (cause, Some(reason), Handling::Refused)
            }
        };
        let (message_id, serial) = incoming.ids;
        let response =
            sbcap::Response { message_id, serial, cause, diagnostics, unknown_tais }.to(code);
        self.conclude(
            incoming,
            cause,
            reason,
            response.and_then(|response| response.encode().ok()),
        );
        handling
    }

    /// Records a request, and lines up its answer to go when the record is on disk.
    fn conclude(
        &mut self,
        incoming: Incoming,
        cause: Cause,
        reason: Option<String>,
        answer: Option<Bytes>,
    ) {
        let warning = incoming.warning();
        let Incoming { at, number, cbc, pdu, procedure, targets, .. } = incoming;
        let (received_unix_ms, cbc, cause) = (self.unix_ms(at), cbc.name.clone(), cause.0);
        let request = Request {
            number,
            received_unix_ms,
            cbc,
            procedure,
            warning,
            cause,
            reason,
            pdu,
            targets,
        };
        self.record(Record::Request(Box::new(request)));
        let place = self.gate.iter_mut().rev().find_map(|gated| match gated {
            Gated::Response { pdu, .. } => Some(pdu),
            Gated::Indication(_) => None,
        });
        place.into_iter().for_each(|pdu| pdu.clone_from(&answer));
    }
}
