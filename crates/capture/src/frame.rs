//! A captured frame, from its link layer down to SCTP.

use etherparse::{EtherType, IpNumber, LaxNetSlice, LaxSlicedPacket};

use crate::sctp::{self, Packet, u16_at};

const UDP_HEADER: usize = 8;
/// For SCTP over UDP (RFC 6951). Any other port is recognised by what it carries.
const SCTP_TUNNELING: u16 = 9899;

/// What a frame begins with. A capture file names it, and a dump of one frame does not.
#[derive(Clone, Copy, PartialEq)]
pub enum Link {
    Ethernet,
    LinuxCooked,
    LinuxCooked2,
    BsdLoopback,
    Ip,
    Sctp,
}

impl Link {
    pub const ALL: [Self; 6] = [
        Self::Ethernet,
        Self::LinuxCooked,
        Self::LinuxCooked2,
        Self::BsdLoopback,
        Self::Ip,
        Self::Sctp,
    ];

    /// Its name, and what follows its header.
    fn slice(self, frame: &[u8]) -> Option<(Option<&'static str>, LaxSlicedPacket<'_>)> {
        let typed = |name, type_at, header| {
            let ether_type = EtherType(u16_at(frame, type_at)?);
            Some((Some(name), LaxSlicedPacket::from_ether_type(ether_type, frame.get(header..)?)))
        };
        match (self, frame) {
            (Self::Ethernet, _) => typed("Ethernet", 12, 14),
            (Self::LinuxCooked, [0, 0..8, ..]) => typed("Linux cooked", 14, 16),
            (Self::LinuxCooked2, [_, _, 0, 0, ..]) => typed("Linux cooked v2", 0, 20),
            (Self::BsdLoopback, [1..32, 0, 0, 0, ip @ ..] | [0, 0, 0, 1..32, ip @ ..]) => {
                Some((Some("loopback"), LaxSlicedPacket::from_ip(ip).ok()?))
            }
            (Self::Ip, [0x45..=0x46 | 0x60..=0x6f, ..]) => {
                Some((None, LaxSlicedPacket::from_ip(frame).ok()?))
            }
            _ => None,
        }
    }
}

#[derive(Clone, PartialEq)]
pub enum Frame {
    Sctp {
        headers: Vec<&'static str>,
        packet: Packet,
    },
    IpFragment,
    /// It ends before its IP packet or its last chunk does.
    CutShort,
}

impl Frame {
    /// `None` unless the frame, read as `link`, carries SCTP.
    pub fn read(link: Link, frame: &[u8]) -> Option<Self> {
        if link == Link::Sctp {
            let packet = sctp::has_our_port(frame).then(|| Packet::read(frame))??;
            return Some(Self::Sctp { headers: vec!["SCTP"], packet });
        }
        let (name, sliced) = link.slice(frame)?;
        let ip = sliced.ip_payload()?;
        let mut headers = Vec::from_iter(name);
        if sliced.vlan().is_some() {
            headers.push("VLAN");
        }
        headers.push(if matches!(sliced.net, Some(LaxNetSlice::Ipv4(_))) {
            "IPv4"
        } else {
            "IPv6"
        });
        let (packet, is_surely_sctp) = match ip.ip_number {
            IpNumber::SCTP | IpNumber::UDP if ip.fragmented => {
                return Some(if ip.incomplete { Self::CutShort } else { Self::IpFragment });
            }
            IpNumber::SCTP => (ip.payload, true),
            IpNumber::UDP => {
                headers.push("UDP");
                let (udp, packet) = ip.payload.split_at_checked(UDP_HEADER)?;
                let is_tunnel = [u16_at(udp, 0), u16_at(udp, 2)].contains(&Some(SCTP_TUNNELING));
                (packet, is_tunnel || sctp::has_our_port(packet))
            }
            _ => return None,
        };
        headers.push("SCTP");
        match Packet::read(packet) {
            Some(packet) if !ip.incomplete => Some(Self::Sctp { headers, packet }),
            _ => is_surely_sctp.then_some(Self::CutShort),
        }
    }
}
