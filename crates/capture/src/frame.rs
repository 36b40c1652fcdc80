//! A captured frame, from its link layer down to SCTP.

use etherparse::{EtherType, LaxSlicedPacket};

use crate::ip::Datagram;
use crate::sctp::{self, Packet, u16_at};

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

    /// Whether a frame that nothing names begins as this link's usually do.
    fn fits(self, frame: &[u8]) -> bool {
        match self {
            Self::Ethernet => true,
            Self::LinuxCooked => matches!(frame, [0, 0..8, ..]),
            Self::LinuxCooked2 => matches!(frame, [_, _, 0, 0, ..]),
            Self::BsdLoopback => matches!(frame, [1..32, 0, 0, 0, ..] | [0, 0, 0, 1..32, ..]),
            Self::Ip => matches!(frame, [0x45..=0x46 | 0x60..=0x6f, ..]),
            Self::Sctp => sctp::has_our_port(frame),
        }
    }

    /// The names of the headers before IP, and the datagram.
    pub fn datagram(self, frame: &[u8]) -> Option<(Vec<&'static str>, Datagram)> {
        let typed = |type_at, header| {
            let ether_type = EtherType(u16_at(frame, type_at)?);
            Some(LaxSlicedPacket::from_ether_type(ether_type, frame.get(header..)?))
        };
        let untyped = |header| LaxSlicedPacket::from_ip(frame.get(header..)?).ok();
        let (name, sliced) = match self {
            Self::Ethernet => (Some("Ethernet"), typed(12, 14)?),
            Self::LinuxCooked => (Some("Linux cooked"), typed(14, 16)?),
            Self::LinuxCooked2 => (Some("Linux cooked v2"), typed(0, 20)?),
            Self::BsdLoopback => (Some("loopback"), untyped(4)?),
            Self::Ip => (None, untyped(0)?),
            Self::Sctp => return None,
        };
        let headers = name.into_iter().chain(sliced.vlan().map(|_| "VLAN")).collect();
        Some((headers, Datagram::read(sliced.net.as_ref()?)?))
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
        if !link.fits(frame) {
            return None;
        }
        if link == Link::Sctp {
            return Some(Self::Sctp { headers: vec!["SCTP"], packet: Packet::read(frame)? });
        }
        let (mut headers, datagram) = link.datagram(frame)?;
        if datagram.may_carry_sctp() && datagram.is_fragment() {
            return Some(if datagram.is_cut_short { Self::CutShort } else { Self::IpFragment });
        }
        let carried = datagram.carried()?;
        headers.push(if datagram.addresses[0].is_ipv4() { "IPv4" } else { "IPv6" });
        headers.extend(carried.udp_ports.map(|_| "UDP"));
        headers.push("SCTP");
        let is_sctp = carried.is_surely_sctp() || sctp::has_our_port(carried.bytes);
        match Packet::read(carried.bytes) {
            Some(packet) if !datagram.is_cut_short => Some(Self::Sctp { headers, packet }),
            _ => is_sctp.then_some(Self::CutShort),
        }
    }
}
