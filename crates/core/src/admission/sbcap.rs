//! The edge towards the CBCs: each message is judged, and each request is recorded and answered.

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::errors::{Diagnostics, ErrorKind, IeDiagnosis, Objection, Verdict, judge};
use pwsgw_proto::sbcap::{self, Cause, Message, StopRequest, procedure};
use pwsgw_proto::{
    Criticality, Dialect, EncodeError, Kind, MessageId, Protocol, Serial, Tai, WarningId, pdu,
};

use crate::admission::policy::Refusal;
use crate::ids::Association;
use crate::indications::cbcs::Queued;
use crate::notice::{Concern, Handling, listed};
use crate::operator::Stop;
use crate::output::Outputs;
use crate::schedule::fault_of;
use crate::settings::CbcSettings;
use crate::time::{Moment, WallClock};
use crate::trace::{self, Procedure, Targets};

const TEST_FLAG_5GS: IeDiagnosis =
    IeDiagnosis { criticality: Criticality::Reject, id: 47, missing: false };

/// The trace keeps this much of a request that is refused.
const REFUSED_OCTETS: usize = 4096;

/// A message as it came. The rest is filled in as it is read and served.
pub(crate) struct Incoming {
    pub at: Moment,
    pub cbc: Arc<CbcSettings>,
    /// `None` for the operator's Stop, which gets no response.
    pub association: Option<Association>,
    pub number: u64,
    pub targets: Targets,
    /// How many cells of a long list belong to no known node.
    pub unowned: usize,
    pdu: Bytes,
    /// With its code.
    procedure: (Procedure, u8),
    ids: (Option<MessageId>, Option<Serial>),
    diagnostics: Option<Diagnostics>,
    /// Why it will air nothing, though it is sent on.
    pub fault: Option<&'static str>,
    /// Why the operator has sent it.
    motive: Option<String>,
    /// The answer to one that breaks the protocol.
    objection: Option<Option<Bytes>>,
}

impl Incoming {
    pub fn new(
        at: Moment,
        cbc: Arc<CbcSettings>,
        association: Option<Association>,
        pdu: Bytes,
    ) -> Self {
        let (number, targets, unowned, ids, diagnostics, fault, objection) = Default::default();
        let procedure = (Procedure::Query, procedure::QUERY);
        Self {
            at,
            cbc,
            association,
            number,
            targets,
            unowned,
            pdu,
            procedure,
            ids,
            diagnostics,
            fault,
            motive: None,
            objection,
        }
    }

    /// The operator's Stop, as if a CBC had sent `request`.
    pub fn of_operator(
        at: Moment,
        stop: &Stop,
        request: &StopRequest,
    ) -> Result<Self, EncodeError> {
        let procedure = if request.stop_all { Procedure::StopAll } else { Procedure::Stop };
        Ok(Self {
            procedure: (procedure, procedure::STOP),
            ids: (Some(request.message_id), Some(request.serial)),
            motive: Some(stop.reason.clone()),
            ..Self::new(at, stop.policy().into(), None, request.encode()?)
        })
    }

    pub fn warning(&self) -> Option<WarningId> {
        Some(WarningId { message_id: self.ids.0?, serial: self.ids.1? })
    }

    pub fn is_stop_all(&self) -> bool {
        self.procedure.0 == Procedure::StopAll
    }

    /// A request, or why it breaks the protocol. Any other message is dealt with here.
    pub fn read(
        &mut self,
        ppid: u32,
        out: &mut Outputs,
    ) -> Result<Result<Message, Refusal>, Handling> {
        let (CbcSettings { name, strict, status_extension, .. }, header) =
            (&*self.cbc, pdu::peek(&self.pdu));
        let object = |kind, reason| Box::new(Objection::to::<Message>(header, kind, reason));
        let mut verdict =
            judge::<Message>(&self.pdu, Dialect::with_status(*status_extension), *strict);
        if ppid != Message::PPID {
            let reason = format!("its PPID is {ppid}, and that of SBc-AP is 24");
            out.notice(Concern::WrongPpid, format!("a message from CBC {name}: {reason}"));
            if *strict && matches!(verdict, Verdict::Execute { .. }) {
                verdict = Verdict::Refuse(object(ErrorKind::Semantic, reason));
            }
        }
        let procedure =
            header.filter(|it| it.kind == Kind::Initiating).and_then(|it| match it.procedure {
                procedure::WRITE_REPLACE => Some((Procedure::WriteReplace, it.procedure)),
                procedure::STOP => Some((Procedure::Stop, it.procedure)),
                procedure::QUERY if *status_extension => Some(self.procedure),
                _ => None,
            });
        (self.procedure, self.ids) =
            (procedure.unwrap_or(self.procedure), sbcap::salvage(&self.pdu));
        let objection = match verdict {
            Verdict::Drop(_) => return Err(Handling::Dropped),
            Verdict::Refuse(objection) => objection,
            Verdict::Execute { message, notice, misordered } => {
                let title = message.title();
                if misordered {
                    out.notice(Concern::Misordered, format!("CBC {name} misorders IEs in {title}"));
                }
                self.diagnostics = notice.and_then(|notice| notice.in_outcome());
                match &message {
                    Message::ErrorIndication(error) => {
                        let cause = error.cause.map_or("none".to_owned(), |it| it.to_string());
                        out.notice(
                            Concern::PeerError,
                            format!("CBC {name} reports an error, cause {cause}"),
                        );
                        return Err(Handling::Accepted);
                    }
                    Message::StopRequest(it) if it.stop_all => {
                        self.procedure.0 = Procedure::StopAll
                    }
                    Message::WriteReplaceRequest(it) if it.test_flag_5gs => {
                        let ies = &mut self.diagnostics.get_or_insert_default().ies;
                        ies.insert(0, TEST_FLAG_5GS);
                        ies.truncate(256);
                    }
                    Message::WriteReplaceRequest(it) => self.fault = fault_of(&it.to_s1ap()),
                    _ => {}
                }
                if procedure.is_some() {
                    return Ok(Ok(message));
                }
                object(ErrorKind::WrongState, format!("{title} is not for a CBC to send"))
            }
        };
        let reply = sbcap::reply(&self.pdu, &objection).and_then(|reply| reply.encode().ok());
        let Objection { kind, reason, .. } = *objection;
        out.notice(
            Concern::BadMessage,
            format!("CBC {name} sent a faulty SBc-AP message: {reason}"),
        );
        if procedure.is_none() {
            self.association.into_iter().for_each(|it| out.reply(it, reply.clone()));
            return Err(Handling::Refused);
        }
        self.objection = Some(reply);
        Ok(Err(Refusal { cause: kind.into(), concern: Concern::BadMessage, reason }))
    }

    /// Returns a request's record, and the response that may go when that is on disk. One that is
    /// `served` comes with its unknown TAIs.
    pub fn conclude(
        self,
        served: Result<Vec<Tai>, Refusal>,
        is_traced: bool,
        clock: &WallClock,
        out: &mut Outputs,
    ) -> (Option<trace::Request>, Option<Queued>) {
        let (warning, cbc) = (self.warning(), self.cbc.name.clone());
        let Self { at, association, number, targets, mut pdu, diagnostics, .. } = self;
        let ((procedure, code), (message_id, serial)) = (self.procedure, self.ids);
        let about = warning.map_or(String::new(), |warning| format!(" {warning}"));
        let sender = if association.is_some() { format!("CBC {cbc}") } else { cbc.to_string() };
        let what = format!("request {number}, {}{about} from {sender},", procedure.name());
        let (cause, mut reason, unknown_tais) = match served {
            Ok(tais) => {
                let (sent, missing, tais) = (
                    targets.sent.len(),
                    targets.absent.len(),
                    Some(tais).filter(|it| !it.is_empty()),
                );
                let unknown = tais
                    .as_ref()
                    .map_or(String::new(), |it| format!("; unknown TAIs: {}", listed(it)));
                let text = format!("{what} goes to {sent} eNBs, and {missing} more are missing");
                let fault = self.fault.map_or(String::new(), |fault| format!("; {fault}"));
                let unowned = match self.unowned {
                    0 => String::new(),
                    count => format!(
                        "; {count} listed cells belong to no known eNB (s1ap.henb_gateways)"
                    ),
                };
                out.notice(Concern::RequestAccepted, text + &unknown + &unowned + &fault);
                (Cause::ACCEPTED, self.fault.map(str::to_owned), tais)
            }
            Err(Refusal { cause, concern, reason }) => {
                if self.objection.is_none() {
                    out.notice(concern, format!("{what} is refused with cause {cause}: {reason}"));
                }
                (cause, Some(reason), None)
            }
        };
        let response = sbcap::Response { message_id, serial, cause, diagnostics, unknown_tais };
        let response = self.objection.unwrap_or_else(|| response.to(code)?.encode().ok());
        let queued = |request| {
            Some(Queued::Response {
                request,
                received: at,
                association: association?,
                pdu: response,
            })
        };
        if let Some(motive) = self.motive {
            reason = Some(motive);
        } else if !is_traced {
            let text = format!("{what} is not in the trace: too many of that CBC's are refused");
            out.notice(Concern::RefusalNotTraced, text);
            return (None, queued(0));
        }
        if cause != Cause::ACCEPTED && pdu.len() > REFUSED_OCTETS {
            let cut =
                format!("; the trace has the first {REFUSED_OCTETS} of its {} octets", pdu.len());
            reason.get_or_insert_default().push_str(&cut);
            pdu = Bytes::copy_from_slice(&pdu[..REFUSED_OCTETS]);
        }
        let (received_unix_ms, cause) = (clock.unix_ms(at), cause.0);
        let record = trace::Request {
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
        (Some(record), queued(number))
    }
}

pub(crate) fn oversized(name: &str, association: Association, size: usize, out: &mut Outputs) {
    let what = "too many for one message (limits.max_message_bytes)";
    out.notice(Concern::Oversized, format!("CBC {name} sent {size} octets, {what}"));
    let error = sbcap::ErrorIndication { cause: Some(Cause::MEMORY_EXCEEDED), diagnostics: None };
    out.reply(association, error.encode().ok());
}
