//! What can go wrong in setting an endpoint up, and in sending.

use std::io;
use std::net::SocketAddr;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "this kernel has no SCTP: load it with `modprobe sctp`, or set stack = \"raw\" (the \
         embedded SCTP over IP, which needs CAP_NET_RAW), or stack = \"udp\" (RFC 6951, which \
         the peers must speak too)"
    )]
    NoKernelSctp,
    #[error(
        "the raw stack cannot run here: the kernel has SCTP loaded and would abort its \
         associations. Set stack = \"kernel\", or unload the sctp module"
    )]
    KernelSctpLoaded,
    #[error(
        "the raw stack needs CAP_NET_RAW: grant it (AmbientCapabilities=CAP_NET_RAW under \
         systemd, --cap-add NET_RAW for a container), or set stack = \"udp\""
    )]
    NoRawCapability,
    #[error("{0}")]
    Invalid(String),
    #[error("cannot bind {protocol} {address}: {source}")]
    Bind { protocol: &'static str, address: SocketAddr, source: io::Error },
    #[error("cannot {action}: {source}")]
    Io { action: String, source: io::Error },
}

impl Error {
    pub(crate) fn io(action: impl Into<String>, source: impl Into<io::Error>) -> Self {
        Self::Io { action: action.into(), source: source.into() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SendError {
    /// [`Event::Writable`](crate::Event::Writable) tells when to try again.
    #[error("the association's send buffer is full")]
    Busy,
    #[error("the association is closed or closing")]
    Closed,
    #[error("the message is larger than max_message or the socket's send buffer")]
    TooLarge,
    #[error("the message is empty, or its stream was not negotiated")]
    Invalid,
}
