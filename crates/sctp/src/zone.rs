//! Local addresses with their zones (RFC 4007). A link-local address means something only together
//! with its interface, and several interfaces may have the same one.

use std::net::{IpAddr, SocketAddr, SocketAddrV6};

use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Local {
    pub ip: IpAddr,
    /// The interface's index, or 0 for none.
    pub zone: u32,
}

impl From<IpAddr> for Local {
    fn from(ip: IpAddr) -> Self {
        Self { ip, zone: 0 }
    }
}

impl Local {
    pub fn with_port(self, port: u16) -> SocketAddr {
        match self.ip {
            IpAddr::V4(ip) => (ip, port).into(),
            IpAddr::V6(ip) => SocketAddrV6::new(ip, port, 0, self.zone).into(),
        }
    }

    /// Whether a packet could be meant for both.
    pub fn overlaps(self, other: Self) -> bool {
        let is_any = self.ip.is_unspecified() || other.ip.is_unspecified();
        let shares_zone = self.zone == other.zone || self.zone == 0 || other.zone == 0;
        self.ip.is_ipv4() == other.ip.is_ipv4() && (is_any || self.ip == other.ip && shares_zone)
    }
}

pub(crate) fn is_link_local(ip: IpAddr) -> bool {
    matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local())
}

/// Each address, and a link-local one once for each zone that is given for it.
pub(crate) fn locals(addresses: &[IpAddr], zones: &[(IpAddr, u32)]) -> Result<Vec<Local>, Error> {
    let mut locals = Vec::new();
    for &ip in addresses {
        if !is_link_local(ip) {
            locals.push(ip.into());
            continue;
        }
        let own = Vec::from_iter(zones.iter().filter(|(address, _)| *address == ip));
        if own.is_empty() {
            return Err(Error::Invalid(format!(
                "{ip} is link-local, so it needs its interface, as in {ip}%eth0"
            )));
        }
        locals.extend(own.into_iter().map(|&(ip, zone)| Local { ip, zone }));
    }
    Ok(locals)
}
