//! The envelope of both protocols: kind of message, procedure, criticality and body.

use std::fmt::{self, Display, Formatter};

use bytes::Bytes;
use oxirush_aper::Octets;

use crate::container::Fields;
use crate::errors::Fault;
use crate::per::{self, Read, Reader, Unreadable, Writer, Written};

/// What a receiver must do with an IE or procedure that it does not understand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Criticality {
    Reject,
    Ignore,
    Notify,
}

impl Criticality {
    #[inline]
    pub(crate) fn read(r: &mut Reader) -> Read<Self> {
        Ok([Self::Reject, Self::Ignore, Self::Notify][r.unsigned(0, 2)? as usize])
    }

    #[inline]
    pub(crate) fn write(self, w: &mut Writer) {
        w.bits(self as u64, 2);
    }
}

impl Display for Criticality {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(["reject", "ignore", "notify"][*self as usize])
    }
}

/// The part that a message plays in its procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Initiating,
    Successful,
    Unsuccessful,
}

impl Kind {
    pub(crate) const ALL: [Self; 3] = [Self::Initiating, Self::Successful, Self::Unsuccessful];
}

impl Display for Kind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let names = ["initiating message", "successful outcome", "unsuccessful outcome"];
        f.write_str(names[*self as usize])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub kind: Kind,
    pub procedure: u8,
    pub criticality: Criticality,
}

/// Whether a peer speaks the status extension. To one that does not, its IEs and procedures are
/// as unknown as any others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Standard,
    Status,
}

impl Dialect {
    pub fn with_status(extension: bool) -> Self {
        if extension { Self::Status } else { Self::Standard }
    }
}

/// Whether a procedure has a response (class 1) or not (class 2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Request,
    Indication,
}

/// What the shared error handling needs to know of SBc-AP and of S1AP.
pub trait Protocol: Sized {
    const NAME: &'static str;
    const PPID: u32;
    const PORT: u16;
    const ERROR_INDICATION: u8;

    /// The class of a procedure of the standard, whether or not we have types for it.
    fn class(procedure: u8, dialect: Dialect) -> Option<Class>;

    /// Decodes as much as can be. See [`crate::errors::judge`] for what may be acted on.
    fn decode(bytes: &[u8], dialect: Dialect) -> Result<Received<Self>, SyntaxError>;
}

/// A message as it arrived, faults and all.
#[derive(Clone, Debug, PartialEq)]
pub struct Received<M> {
    pub header: Header,
    /// `None` for a procedure that we have no types for. IEs named in `faults` are left at
    /// their defaults.
    pub message: Option<M>,
    pub faults: Vec<Fault>,
}

/// The envelope or the IE container is not valid PER.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct SyntaxError {
    pub header: Option<Header>,
    pub reason: String,
}

/// A value outside the bounds of its type.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct EncodeError(Box<str>);

impl EncodeError {
    pub(crate) fn new(reason: impl Into<Box<str>>) -> Self {
        Self(reason.into())
    }
}

impl From<oxirush_aper::Error> for EncodeError {
    fn from(error: oxirush_aper::Error) -> Self {
        Self::new(error.reason())
    }
}

/// The header alone, which can be had from many a broken PDU.
#[inline]
pub fn peek(bytes: &[u8]) -> Option<Header> {
    read_header(&mut Reader::new(bytes)).ok()
}

#[inline]
fn read_header(r: &mut Reader) -> Read<Header> {
    let kind = Kind::ALL[per::read_index(r, 3, 0)?];
    Ok(Header { kind, procedure: r.octet()?, criticality: Criticality::read(r)? })
}

pub(crate) fn open(bytes: &[u8]) -> Result<(Header, Octets<'_>), SyntaxError> {
    let mut r = Reader::new(bytes);
    let header = read_header(&mut r).map_err(|error| SyntaxError {
        header: None,
        reason: format!("the message type cannot be read: {error}"),
    })?;
    match r.open_type().and_then(|body| r.finish().map(|()| body)) {
        Ok(body) => Ok((header, body)),
        Err(error) => Err(broken(header, error.into())),
    }
}

pub(crate) fn broken(header: Header, error: Unreadable) -> SyntaxError {
    SyntaxError { header: Some(header), reason: format!("the message cannot be read: {error}") }
}

/// Decodes the body of a message with `read`, which takes the IEs that it knows.
pub(crate) fn decode_body<M>(
    header: Header,
    body: &[u8],
    layout: Layout,
    dialect: Dialect,
    read: impl FnOnce(&mut Fields) -> M,
) -> Result<Received<M>, SyntaxError> {
    let mut fields = Fields::read(body, layout, dialect).map_err(|error| broken(header, error))?;
    let message = Some(read(&mut fields));
    Ok(Received { header, message, faults: fields.into_faults() })
}

pub(crate) fn encode(
    header: Header,
    body: impl FnOnce(&mut Writer) -> Written,
) -> Result<Bytes, EncodeError> {
    let mut bytes = Vec::with_capacity(96);
    let mut w = Writer::new(&mut bytes);
    w.index(header.kind as u64, 3, true);
    w.octet(header.procedure);
    header.criticality.write(&mut w);
    per::write_open(&mut w, body)?;
    Ok(bytes.into())
}

/// Whether a message may have `protocolExtensions` after its `protocolIEs`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    Plain,
    Extended,
}
