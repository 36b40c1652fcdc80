//! One of the servers that a URL names.

use std::fmt;
use std::net::IpAddr;

const DEFAULT_PORT: u16 = 5432;
/// Where the packages of Debian and Red Hat put the socket.
const DEFAULT_DIRECTORY: &str = "/run/postgresql";

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Host {
    pub address: Address,
    pub port: u16,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Address {
    Name(String),
    Ip(IpAddr),
    /// The directory of a Unix socket.
    Socket(String),
}

impl Host {
    /// Pairs libpq's `host` and `port` lists. A single port serves all hosts.
    pub fn list(addresses: Option<&str>, ports: Option<&str>) -> Result<Vec<Self>, &'static str> {
        let addresses: Vec<&str> = addresses.unwrap_or(DEFAULT_DIRECTORY).split(',').collect();
        let ports: Vec<&str> = ports.unwrap_or_default().split(',').collect();
        if ports.len() != 1 && ports.len() != addresses.len() {
            return Err("has unequal numbers of hosts and ports; give one port, or one for each");
        }
        let pairs = addresses.into_iter().zip(ports.into_iter().cycle());
        pairs.map(|(a, p)| Ok(Self { address: address(a)?, port: port(p)? })).collect()
    }

    pub fn is_local(&self) -> bool {
        match &self.address {
            Address::Name(name) => name == "localhost",
            Address::Ip(ip) => ip.to_canonical().is_loopback(),
            Address::Socket(_) => true,
        }
    }
}

fn address(text: &str) -> Result<Address, &'static str> {
    let is_of_a_name = |c: char| c.is_ascii_alphanumeric() || "-._".contains(c);
    if text.starts_with('/') {
        Ok(Address::Socket(text.to_owned()))
    } else if let Ok(ip) = text.parse() {
        Ok(Address::Ip(ip))
    } else if !text.is_empty() && text.chars().all(is_of_a_name) {
        Ok(Address::Name(text.to_ascii_lowercase()))
    } else {
        Err("has a bad host; write a name, an IP address or the absolute directory of a socket")
    }
}

fn port(text: &str) -> Result<u16, &'static str> {
    match text.parse() {
        Ok(port @ 1..) => Ok(port),
        _ if text.is_empty() => Ok(DEFAULT_PORT),
        _ => Err("has a bad port; write a number from 1 to 65535, and an IPv6 host in brackets"),
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.address {
            Address::Name(name) | Address::Socket(name) => write!(f, "{name}:{}", self.port),
            Address::Ip(IpAddr::V4(ip)) => write!(f, "{ip}:{}", self.port),
            Address::Ip(IpAddr::V6(ip)) => write!(f, "[{ip}]:{}", self.port),
        }
    }
}
