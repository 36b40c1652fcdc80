//! An IP datagram or a fragment of one, and the SCTP packet in it.

use std::net::IpAddr;

use etherparse::{IpNumber, Ipv6ExtensionSlice, LaxNetSlice};

use crate::reassembly::{Fragment, Span};
use crate::sctp::u16_at;

const UDP_HEADER: usize = 8;
/// For SCTP over UDP (RFC 6951). Any other port is recognised by what it carries.
const SCTP_TUNNELING: u16 = 9899;

#[derive(Hash)]
pub struct Datagram {
    /// The source and the destination.
    pub addresses: [IpAddr; 2],
    pub protocol: IpNumber,
    identification: u32,
    offset: u32,
    has_more: bool,
    /// The frame ends before the length that the IP header gives.
    pub is_cut_short: bool,
    payload: Vec<u8>,
}

/// The bytes that are an SCTP packet, if a datagram has one.
pub struct Carried<'a> {
    pub bytes: &'a [u8],
    pub udp_ports: Option<[u16; 2]>,
}

impl Datagram {
    /// `None` unless it is IP.
    pub fn read(net: &LaxNetSlice) -> Option<Self> {
        let (addresses, (identification, offset, has_more)) = match net {
            LaxNetSlice::Ipv4(ip) => {
                let it = ip.header();
                let place =
                    (it.identification().into(), it.fragments_offset(), it.more_fragments());
                ([it.source_addr().into(), it.destination_addr().into()], place)
            }
            LaxNetSlice::Ipv6(ip) => {
                let place = ip.extensions().clone().into_iter().find_map(|header| {
                    let Ipv6ExtensionSlice::Fragment(it) = header else { return None };
                    let place = (it.identification(), it.fragment_offset(), it.more_fragments());
                    it.is_fragmenting_payload().then_some(place)
                });
                let it = ip.header();
                ([it.source_addr().into(), it.destination_addr().into()], place.unwrap_or_default())
            }
            LaxNetSlice::Arp(_) => return None,
        };
        let payload = net.ip_payload_ref()?;
        Some(Self {
            addresses,
            protocol: payload.ip_number,
            identification,
            offset: offset.byte_offset().into(),
            has_more,
            is_cut_short: payload.incomplete,
            payload: payload.payload.to_vec(),
        })
    }

    pub fn is_fragment(&self) -> bool {
        self.offset > 0 || self.has_more
    }

    pub fn may_carry_sctp(&self) -> bool {
        matches!(self.protocol, IpNumber::SCTP | IpNumber::UDP)
    }

    /// `None` for another protocol, and where the headers are not in this part of the datagram.
    pub fn carried(&self) -> Option<Carried<'_>> {
        match (self.protocol, self.offset) {
            (IpNumber::SCTP, 0) => Some(Carried { bytes: &self.payload, udp_ports: None }),
            (IpNumber::UDP, 0) => {
                let (udp, bytes) = self.payload.split_at_checked(UDP_HEADER)?;
                Some(Carried { bytes, udp_ports: Some([u16_at(udp, 0)?, u16_at(udp, 2)?]) })
            }
            _ => None,
        }
    }
}

impl Carried<'_> {
    /// Whether the headers say so, whatever the bytes look like.
    pub fn is_surely_sctp(&self) -> bool {
        self.udp_ports.is_none_or(|ports| ports.contains(&SCTP_TUNNELING))
    }
}

impl Fragment for Datagram {
    type Key = ([IpAddr; 2], IpNumber, u32);

    fn span(&self) -> Span<Self::Key> {
        Span {
            key: (self.addresses, self.protocol, self.identification),
            start: self.offset,
            end: self.offset.wrapping_add(self.payload.len() as u32),
            is_first: self.offset == 0,
            is_last: !self.has_more,
        }
    }

    fn payload(&mut self) -> &mut Vec<u8> {
        &mut self.payload
    }
}
