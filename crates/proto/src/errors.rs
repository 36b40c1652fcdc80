//! What to do with a faulty message: TS 29.168 4.5 and its twin, TS 36.413 clause 10.

use std::fmt::{self, Display, Formatter};

use crate::pdu::{Class, Criticality, Dialect, Header, Kind, Protocol, Received, peek};
use crate::per::{self, Read, Reader, Writer, Written};

/// Something wrong with one IE.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub id: u16,
    /// `None` for an IE that does not belong in the message.
    pub name: Option<&'static str>,
    /// As received, or our own for a missing IE.
    pub criticality: Criticality,
    /// The IE says where or what to air, so that no criticality lets us do without it.
    pub vital: bool,
    pub problem: Problem,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Problem {
    /// An unknown id, or a value from a later release.
    NotUnderstood,
    Malformed(Box<str>),
    Missing,
    Repeated,
    Misordered,
}

impl Display for Fault {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "IE {} ({}, {}) ", self.id, self.name.unwrap_or("unknown"), self.criticality)?;
        match &self.problem {
            Problem::NotUnderstood => f.write_str("is not understood"),
            Problem::Malformed(why) => write!(f, "is malformed: {why}"),
            Problem::Missing => f.write_str("is missing"),
            Problem::Repeated => f.write_str("is repeated"),
            Problem::Misordered => f.write_str("is out of order"),
        }
    }
}

impl Fault {
    /// The error for which this fault stops its message, if it does.
    fn fatal(&self, strict: bool) -> Option<ErrorKind> {
        let reject = self.criticality == Criticality::Reject;
        match self.problem {
            Problem::Repeated => Some(ErrorKind::FalselyConstructed),
            Problem::Misordered => strict.then_some(ErrorKind::FalselyConstructed),
            Problem::Missing => reject.then_some(ErrorKind::Missing),
            Problem::Malformed(_) if reject && !self.vital => Some(ErrorKind::TransferSyntax),
            Problem::NotUnderstood | Problem::Malformed(_) if reject => Some(ErrorKind::Reject),
            Problem::NotUnderstood | Problem::Malformed(_) => {
                self.vital.then_some(ErrorKind::InvalidValue)
            }
        }
    }

    /// Its item in Criticality Diagnostics, which never says "ignore".
    fn diagnosis(&self) -> Option<IeDiagnosis> {
        let missing = match self.problem {
            Problem::Repeated | Problem::Misordered => return None,
            Problem::Missing => true,
            Problem::NotUnderstood | Problem::Malformed(_) => false,
        };
        let criticality = match self.criticality {
            Criticality::Ignore if self.vital => Criticality::Reject,
            Criticality::Ignore => return None,
            received => received,
        };
        Some(IeDiagnosis { criticality, id: self.id, missing })
    }
}

/// The protocol errors, gravest first. Each protocol maps them to its own causes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ErrorKind {
    TransferSyntax,
    FalselyConstructed,
    Reject,
    Missing,
    InvalidValue,
    Semantic,
    WrongState,
    IgnoreAndNotify,
}

/// How the sender learns of an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply {
    /// In the procedure's own response, if it can carry the error; else an Error Indication.
    Outcome,
    ErrorIndication,
    /// It does not: the error is in a response or in an Error Indication.
    None,
}

/// An error to tell the sender of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Objection {
    pub kind: ErrorKind,
    pub reply: Reply,
    pub header: Option<Header>,
    pub ies: Vec<IeDiagnosis>,
    /// For the log and the trace record.
    pub reason: String,
}

impl Objection {
    /// An error in a message as a whole, such as one that its sender must not send.
    pub fn to<P: Protocol>(header: Option<Header>, kind: ErrorKind, reason: String) -> Self {
        let reply = match header {
            Some(header) if header.procedure == P::ERROR_INDICATION => Reply::None,
            None => Reply::ErrorIndication,
            _ if kind == ErrorKind::TransferSyntax => Reply::ErrorIndication,
            Some(Header { kind: Kind::Initiating, procedure, .. }) => {
                match P::class(procedure, Dialect::Status) {
                    Some(Class::Request) => Reply::Outcome,
                    _ => Reply::ErrorIndication,
                }
            }
            _ if kind == ErrorKind::IgnoreAndNotify => Reply::ErrorIndication,
            _ => Reply::None,
        };
        Self { kind, reply, header, ies: Vec::new(), reason }
    }

    /// Criticality Diagnostics for a response, which does not name its own procedure.
    pub fn in_outcome(&self) -> Option<Diagnostics> {
        (!self.ies.is_empty()).then(|| Diagnostics { ies: self.ies.clone(), ..Default::default() })
    }

    /// Criticality Diagnostics for an Error Indication.
    pub fn in_error_indication(&self) -> Option<Diagnostics> {
        self.header.map(|header| Diagnostics {
            procedure: Some(header.procedure),
            trigger: Some(header.kind),
            criticality: Some(header.criticality),
            ies: self.ies.clone(),
        })
    }
}

/// What the standard tells the receiver of a PDU to do.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict<M> {
    Execute {
        message: M,
        /// IEs marked notify that were left out, of which the sender must be told.
        notice: Option<Box<Objection>>,
        misordered: bool,
    },
    Refuse(Box<Objection>),
    /// A procedure that we do not serve and that needs no reply.
    Drop(Header),
}

/// Decodes a PDU and judges it. `strict` refuses IEs that are out of order.
pub fn judge<P: Protocol>(bytes: &[u8], dialect: Dialect, strict: bool) -> Verdict<P> {
    match P::decode(bytes, dialect) {
        Ok(Received { message: Some(message), faults, .. }) if faults.is_empty() => {
            Verdict::Execute { message, notice: None, misordered: false }
        }
        Ok(Received { header, message: Some(message), faults }) => {
            judge_ies(header, message, &faults, strict)
        }
        Ok(Received { header, .. }) => judge_procedure(header, dialect),
        Err(error) => {
            let mut objection =
                Objection::to::<P>(peek(bytes), ErrorKind::TransferSyntax, error.reason);
            if bytes.starts_with(&[0, P::ERROR_INDICATION]) {
                objection.reply = Reply::None;
            }
            Verdict::Refuse(Box::new(objection))
        }
    }
}

fn judge_ies<P: Protocol>(
    header: Header,
    message: P,
    faults: &[Fault],
    strict: bool,
) -> Verdict<P> {
    let fatal = faults.iter().filter_map(|fault| Some((fault.fatal(strict)?, fault)));
    let fatal = fatal.min_by_key(|(kind, _)| *kind);
    let notified = faults.iter().find(|fault| fault.diagnosis().is_some());
    let object = |kind, fault: &Fault| {
        let ies = faults.iter().filter_map(Fault::diagnosis).take(MAX_DIAGNOSES).collect();
        Box::new(Objection { ies, ..Objection::to::<P>(Some(header), kind, fault.to_string()) })
    };
    match fatal {
        Some((kind, fault)) => Verdict::Refuse(object(kind, fault)),
        None => Verdict::Execute {
            message,
            notice: notified.map(|fault| object(ErrorKind::IgnoreAndNotify, fault)),
            misordered: faults.iter().any(|fault| fault.problem == Problem::Misordered),
        },
    }
}

fn judge_procedure<P: Protocol>(header: Header, dialect: Dialect) -> Verdict<P> {
    // Some eNBs mark class 2 procedures reject, and answering those is known to start loops.
    let needs_no_reply = P::class(header.procedure, dialect)
        .is_some_and(|class| class == Class::Indication || header.kind != Kind::Initiating);
    let kind = match header.criticality {
        _ if needs_no_reply => return Verdict::Drop(header),
        Criticality::Ignore => return Verdict::Drop(header),
        Criticality::Reject => ErrorKind::Reject,
        Criticality::Notify => ErrorKind::IgnoreAndNotify,
    };
    Verdict::Refuse(Box::new(Objection {
        kind,
        reply: Reply::ErrorIndication,
        header: Some(header),
        ies: Vec::new(),
        reason: format!("procedure {} is not served here", header.procedure),
    }))
}

const MAX_DIAGNOSES: usize = 256;

/// Criticality Diagnostics.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Diagnostics {
    pub procedure: Option<u8>,
    pub trigger: Option<Kind>,
    pub criticality: Option<Criticality>,
    pub ies: Vec<IeDiagnosis>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IeDiagnosis {
    pub criticality: Criticality,
    pub id: u16,
    /// Missing, or else not understood.
    pub missing: bool,
}

impl Diagnostics {
    pub(crate) fn read(r: &mut Reader) -> Read<Self> {
        let preamble = r.bits(6)?;
        let present = |bit: u32| preamble >> (5 - bit) & 1 != 0;
        let mut diagnostics = Self::default();
        if present(1) {
            diagnostics.procedure = Some(r.octet()?);
        }
        if present(2) {
            // SBc-AP has a fourth value, "outcome", for a kind of message that it does not have.
            diagnostics.trigger = Kind::ALL.get(r.bits(2)? as usize).copied();
        }
        if present(3) {
            diagnostics.criticality = Some(Criticality::read(r)?);
        }
        if present(4) {
            diagnostics.ies = per::read_list(r, MAX_DIAGNOSES, |r| {
                per::read_sequence(r, |r| {
                    let (criticality, id) = (Criticality::read(r)?, per::read_u16(r)?);
                    Ok(IeDiagnosis { criticality, id, missing: per::read_index(r, 2, 0)? == 1 })
                })
            })?;
        }
        per::skip_tail(r, present(0), present(5))?;
        Ok(diagnostics)
    }

    pub(crate) fn write(w: &mut Writer, this: &Self) -> Written {
        let Self { procedure, trigger, criticality, ies } = this;
        let present = [procedure.is_some(), trigger.is_some(), criticality.is_some()];
        w.bit(false);
        present.into_iter().chain([!ies.is_empty(), false]).for_each(|bit| w.bit(bit));
        if let Some(procedure) = procedure {
            w.octet(*procedure);
        }
        if let Some(trigger) = trigger {
            w.bits(*trigger as u64, 2);
        }
        if let Some(criticality) = criticality {
            criticality.write(w);
        }
        if ies.is_empty() {
            return Ok(());
        }
        per::write_list(w, ies, MAX_DIAGNOSES, |w, ie| {
            per::begin_sequence(w);
            ie.criticality.write(w);
            per::write_u16(w, &ie.id)?;
            per::write_index(w, ie.missing.into(), 2)
        })
    }
}
