//! Which local address the system would use to reach a peer.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};

use foldhash::HashMap;

use crate::Error;

/// The address that stands for all of a family.
pub(crate) fn wildcard(like: IpAddr) -> IpAddr {
    if like.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() }
}

/// Remembers its answers, since a fleet asks the same question many times.
#[derive(Default)]
pub(crate) struct Sources(HashMap<IpAddr, IpAddr>);

impl Sources {
    pub fn towards(&mut self, remote: IpAddr) -> Result<IpAddr, Error> {
        if let Some(local) = self.0.get(&remote) {
            return Ok(*local);
        }
        // Connecting a UDP socket, to any port, asks the routing table and sends nothing.
        let local = UdpSocket::bind((wildcard(remote), 0))
            .and_then(|probe| probe.connect((remote, 9)).and_then(|()| probe.local_addr()))
            .map_err(|e| Error::io(format!("find a route to {remote}"), e))?;
        self.0.insert(remote, local.ip());
        Ok(local.ip())
    }
}
