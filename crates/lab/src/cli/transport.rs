//! The options that say how to reach a gateway.

use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use clap::Args;
use pwsgw_sctp::{Settings, Stack};

use crate::{Peer, peer};

#[derive(Debug, Args)]
pub(super) struct Transport {
    /// The SCTP stack: udp, kernel or raw
    #[arg(long, global = true, default_value = "udp", help_heading = "Connection")]
    stack: Stack,
    /// The gateway's UDP port, on the udp stack
    #[arg(long, global = true, value_name = "PORT", help_heading = "Connection")]
    #[arg(default_value_t = Settings::default().udp_port)]
    udp_port: u16,
    /// Our own address; repeat it for several
    #[arg(long, global = true, value_name = "ADDRESS", help_heading = "Connection")]
    pub local: Vec<IpAddr>,
}

impl Transport {
    pub fn settings(&self) -> Settings {
        Settings { stack: self.stack, ..peer::caller_settings() }
    }

    pub fn peer(&self, gateway: Gateway, usual_port: u16) -> Peer {
        Peer {
            address: gateway.address,
            port: gateway.port.unwrap_or(usual_port),
            udp_port: gateway.udp_port.unwrap_or(self.udp_port),
        }
    }
}

/// `ADDRESS[:SCTP_PORT][/UDP_PORT]`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gateway {
    address: IpAddr,
    port: Option<u16>,
    udp_port: Option<u16>,
}

impl FromStr for Gateway {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = || {
            let (host, udp_port) = match text.split_once('/') {
                Some((host, udp_port)) => (host, Some(udp_port.parse().ok()?)),
                None => (text, None),
            };
            let host = host.replacen("localhost", "127.0.0.1", 1);
            let (address, port) = match host.parse::<SocketAddr>() {
                Ok(socket) => (socket.ip(), Some(socket.port())),
                Err(_) => (host.trim_matches(['[', ']']).parse().ok()?, None),
            };
            Some(Self { address, port, udp_port })
        };
        read().ok_or(
            "expected an IP address, then any :SCTP_PORT and /UDP_PORT, as in 127.0.0.1, \
             [::1]:36412 or 127.0.0.1/9900",
        )
    }
}
