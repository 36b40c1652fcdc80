//! What can go wrong in the lab.

use std::io;

use pwsgw_proto::EncodeError;
use pwsgw_proto::cbs::TextError;

use crate::Peer;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Options that cannot work.
    #[error("{0}")]
    Invalid(String),
    #[error(
        "{0} is not on loopback, and a warning sent there may reach the public: add --live if you \
         mean it"
    )]
    NotLive(std::net::IpAddr),
    #[error(
        "no association with {peer}: {reason}. Is `pwsgw run` up on the same stack and ports, and \
         is this host in its [[cbc]] addresses?"
    )]
    Unreachable { peer: Peer, reason: String },
    #[error("the association with the gateway ended: {0}")]
    Disconnected(pwsgw_sctp::DownReason),
    /// Something that was due did not come, or came wrong.
    #[error("{0}")]
    Unmet(String),
    #[error("{error}\nThe gateway's log ends:\n{log}")]
    WithLog { error: Box<Error>, log: String },
    #[error(transparent)]
    Sctp(#[from] pwsgw_sctp::Error),
    #[error("cannot encode the message: {0}")]
    Encode(#[from] EncodeError),
    #[error(transparent)]
    Text(#[from] TextError),
    #[error("cannot {action}: {cause}")]
    Io { action: &'static str, cause: io::Error },
}

impl Error {
    pub(crate) fn io<E: Into<io::Error>>(action: &'static str) -> impl FnOnce(E) -> Self {
        move |cause| Self::Io { action, cause: cause.into() }
    }
}

pub(crate) fn ensure(holds: bool, fault: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Unmet(fault())) }
}
