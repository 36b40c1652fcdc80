//! Where in a capture something was found.

use std::fmt::{self, Display, Formatter};
use std::net::IpAddr;

use super::record::Time;

/// The frame that holds a message or completes it. It displays as a heading, with the time and the
/// endpoints as far as the capture has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// From 1, as Wireshark counts.
    pub frame: u64,
    pub(super) time: Option<Time>,
    // Each pair is the source and the destination.
    pub(super) addresses: Option<[IpAddr; 2]>,
    pub(super) ports: Option<[u16; 2]>,
    pub(super) udp_ports: Option<[u16; 2]>,
}

impl Origin {
    pub(super) fn new(frame: u64, time: Option<Time>) -> Self {
        Self { frame, time, addresses: None, ports: None, udp_ports: None }
    }

    /// As `pwsgw lab` takes a gateway: `ADDRESS:SCTP_PORT/UDP_PORT`.
    fn endpoint(&self, side: usize) -> Option<String> {
        let sctp = match (self.addresses.map(|it| it[side]), self.ports.map(|it| it[side])) {
            (Some(IpAddr::V6(address)), Some(port)) => format!("[{address}]:{port}"),
            (Some(address), Some(port)) => format!("{address}:{port}"),
            (Some(address), None) => address.to_string(),
            (None, port) => format!("port {}", port?),
        };
        Some(self.udp_ports.map(|it| format!("{sctp}/{}", it[side])).unwrap_or(sctp))
    }
}

impl Display for Origin {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "Frame {}", self.frame)?;
        if let Some(time) = self.time {
            write!(f, "  {time}")?;
        }
        if let (Some(source), Some(destination)) = (self.endpoint(0), self.endpoint(1)) {
            write!(f, "  {source} -> {destination}")?;
        }
        Ok(())
    }
}
