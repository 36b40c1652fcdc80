//! Where a gateway listens.

use std::fmt::{self, Display, Formatter};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use pwsgw_proto::{Protocol, s1ap, sbcap};
use pwsgw_sctp::{Connect, Settings};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Peer {
    pub address: IpAddr,
    /// The SCTP port.
    pub port: u16,
    /// Only the `udp` stack uses it.
    pub udp_port: u16,
}

impl Peer {
    /// The usual S1AP port of a gateway on loopback.
    pub fn s1ap(udp_port: u16) -> Self {
        Self { address: Ipv4Addr::LOCALHOST.into(), port: s1ap::Message::PORT, udp_port }
    }

    /// The usual SBc-AP port of a gateway on loopback.
    pub fn sbcap(udp_port: u16) -> Self {
        Self { port: sbcap::Message::PORT, ..Self::s1ap(udp_port) }
    }

    pub(crate) fn connect_from(self, local: Vec<IpAddr>) -> Connect {
        let Self { address, port, udp_port } = self;
        Connect { local, local_port: 0, remote: vec![address], port, udp_port, streams: 2 }
    }
}

impl Display for Peer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        SocketAddr::new(self.address, self.port).fmt(f)
    }
}

/// The settings of an endpoint that only calls: the `udp` stack, on a port that the system picks.
pub(crate) fn caller_settings() -> Settings {
    Settings { udp_port: 0, ..Settings::default() }
}
