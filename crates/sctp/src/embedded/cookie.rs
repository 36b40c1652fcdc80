//! The signed state cookie (RFC 9260 section 5.1.3), and numbers that nobody can predict.

use std::net::IpAddr;
use std::time::Duration;

use hmac::{Hmac, Mac};
use sha2::Sha256;

use super::outbox::Route;
use super::wire::{Offer, take};

pub const LIFETIME: Duration = Duration::from_secs(60);
const MAC_BYTES: usize = 16;

/// All that is needed to set an association up, kept by the peer until it proves its address.
pub struct Cookie {
    pub made: Duration,
    pub ours: Offer,
    pub theirs: Offer,
    /// The tie-tag of the association that the INIT found in place, else 0 (section 5.2.2).
    pub tie: u64,
}

pub struct Secrets {
    keyed: Hmac<Sha256>,
    draws: u64,
}

impl Secrets {
    pub fn new(key: [u8; 64]) -> Self {
        Self { keyed: Hmac::new(&key.into()), draws: 0 }
    }

    /// The HMAC of a counter. No cookie is that short, so a draw never reveals a signature.
    pub fn draw(&mut self) -> u64 {
        self.draws += 1;
        let digest = self.keyed.clone().chain_update(self.draws.to_be_bytes()).finalize();
        digest.into_bytes()[..8].iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
    }

    /// Our side of a handshake, with a fresh tag and first TSN.
    pub fn offer(&mut self, window: usize, streams: u16) -> Offer {
        let random = self.draw();
        Offer {
            tag: (random as u32).max(1),
            window: window as u32,
            outbound_streams: streams,
            inbound_streams: streams,
            tsn: (random >> 32) as u32,
        }
    }

    pub fn sign(&self, cookie: &Cookie, route: &Route) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(64);
        bytes.extend((cookie.made.as_millis() as u64).to_be_bytes());
        cookie.ours.put(&mut bytes);
        cookie.theirs.put(&mut bytes);
        bytes.extend(cookie.tie.to_be_bytes());
        let signature = self.mac(&bytes, route).finalize().into_bytes();
        bytes.extend(&signature[..MAC_BYTES]);
        bytes
    }

    /// The cookie, if we signed it for these addresses and ports. Its age is the caller's to judge.
    pub fn verify(&self, bytes: &[u8], route: &Route) -> Option<Cookie> {
        let (mut body, signature) = bytes.split_last_chunk::<MAC_BYTES>()?;
        self.mac(body, route).verify_truncated_left(signature).ok()?;
        Some(Cookie {
            made: Duration::from_millis(u64::from_be_bytes(take(&mut body)?)),
            ours: Offer::take(&mut body)?,
            theirs: Offer::take(&mut body)?,
            tie: u64::from_be_bytes(take(&mut body)?),
        })
    }

    fn mac(&self, body: &[u8], route: &Route) -> Hmac<Sha256> {
        let octets = |address| match address {
            IpAddr::V4(address) => address.to_ipv6_mapped().octets(),
            IpAddr::V6(address) => address.octets(),
        };
        self.keyed
            .clone()
            .chain_update(octets(route.path.local))
            .chain_update(route.path.our_end().zone.to_be_bytes())
            .chain_update(octets(route.path.remote.ip()))
            .chain_update(route.local_port.to_be_bytes())
            .chain_update(route.remote_port.to_be_bytes())
            .chain_update(body)
    }
}
