//! An SCTP packet's chunks (RFC 9260, and RFC 8260 for I-DATA). The checksum is not looked at,
//! since a capture on the sending host often lacks it.

use pwsgw_proto::{Protocol, s1ap, sbcap};

use crate::envelope;
use crate::reassembly::{Fragment, Span};

pub const COMMON_HEADER: usize = 12;
const DATA: u8 = 0;
const I_DATA: u8 = 64;
const BEGINS: u8 = 2;
const ENDS: u8 = 1;

/// The name, port and PPID of each of our protocols.
const PROTOCOLS: [(&str, u16, u32); 2] = [
    (sbcap::Message::NAME, sbcap::Message::PORT, sbcap::Message::PPID),
    (s1ap::Message::NAME, s1ap::Message::PORT, s1ap::Message::PPID),
];

#[derive(Clone, PartialEq)]
pub struct Packet {
    pub data: Vec<Data>,
    /// The names of the chunks that carry no message.
    pub others: Vec<String>,
}

/// What the fragments of one message have in common. The addresses are not part of it, since a
/// multihomed association has several. The verification tag tells it from the others.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Flow {
    pub ports: [u16; 2],
    pub tag: u32,
    stream: u16,
    /// I-DATA numbers the fragments within each message, and DATA within the association.
    message: Option<(u32, bool)>,
}

/// A message, or a fragment of one.
#[derive(Clone, PartialEq, Hash)]
pub struct Data {
    pub flow: Flow,
    pub tsn: u32,
    sequence: u32,
    is_first: bool,
    is_last: bool,
    pub ppid: u32,
    pub payload: Vec<u8>,
}

impl Packet {
    /// `None` unless these bytes are a header and whole chunks.
    pub fn read(packet: &[u8]) -> Option<Self> {
        let (read, rest) = Self::read_start(packet);
        (rest.is_empty() && !read.is_empty()).then_some(read)
    }

    /// The chunks before the first that is not whole, and the bytes from that chunk on.
    pub fn read_start(packet: &[u8]) -> (Self, &[u8]) {
        let mut read = Self { data: Vec::new(), others: Vec::new() };
        let Some((header, mut rest)) = packet.split_at_checked(COMMON_HEADER) else {
            return (read, &[]);
        };
        while let Some(length) = u16_at(rest, 2).map(usize::from)
            && let Some(chunk @ [kind, _, _, _, ..]) = rest.get(..length)
        {
            match Data::read(header, chunk) {
                Some(data) => read.data.push(data),
                None if is_data(*kind) => break,
                None => read.others.push(chunk_name(*kind)),
            }
            rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        }
        (read, rest)
    }

    pub fn is_empty(&self) -> bool {
        self.data.is_empty() && self.others.is_empty()
    }
}

pub fn is_data(chunk_type: u8) -> bool {
    matches!(chunk_type, DATA | I_DATA)
}

pub fn has_our_port(packet: &[u8]) -> bool {
    let ports = [u16_at(packet, 0), u16_at(packet, 2)];
    PROTOCOLS.iter().any(|(_, port, _)| ports.contains(&Some(*port)))
}

impl Data {
    /// `None` unless the chunk begins with the whole header of DATA or I-DATA.
    pub fn read(header: &[u8], chunk: &[u8]) -> Option<Self> {
        let &[kind @ (DATA | I_DATA), flags, ..] = chunk else { return None };
        let (is_first, is_last) = (flags & BEGINS != 0, flags & ENDS != 0);
        let tsn = u32_at(chunk, 4)?;
        let ports = [u16_at(header, 0)?, u16_at(header, 2)?];
        let mut flow =
            Flow { ports, tag: u32_at(header, 4)?, stream: u16_at(chunk, 8)?, message: None };
        let (sequence, ppid, payload) = if kind == DATA {
            (tsn, u32_at(chunk, 12)?, &chunk[16..])
        } else {
            let is_unordered = flags & 4 != 0;
            flow.message = Some((u32_at(chunk, 12)?, is_unordered));
            let (field, payload) = (u32_at(chunk, 16)?, &chunk[20..]);
            if is_first { (0, field, payload) } else { (field, 0, payload) }
        };
        Some(Self { flow, tsn, sequence, is_first, is_last, ppid, payload: payload.to_vec() })
    }

    pub fn is_whole(&self) -> bool {
        self.is_first && self.is_last
    }

    /// Which of our protocols the PPID names, or else a port.
    pub fn protocol(&self) -> Option<&'static str> {
        let by_port = PROTOCOLS.iter().find(|(_, port, _)| self.flow.ports.contains(port));
        protocol_of(self.ppid).or(by_port.map(|(name, ..)| *name))
    }

    /// Whether this message is of our protocols. Where nothing names one, the payload decides.
    pub fn is_ours(&self) -> bool {
        self.protocol().is_some() || (self.ppid == 0 && envelope::is_whole(&self.payload))
    }
}

impl Fragment for Data {
    type Key = Flow;

    fn span(&self) -> Span<Flow> {
        let Self { flow: key, sequence: start, is_first, is_last, .. } = *self;
        Span { key, start, end: start.wrapping_add(1), is_first, is_last }
    }

    fn payload(&mut self) -> &mut Vec<u8> {
        &mut self.payload
    }
}

/// Which of our protocols a PPID names. Some peers swap its bytes.
pub fn protocol_of(ppid: u32) -> Option<&'static str> {
    let ppids = [ppid, ppid.swap_bytes()];
    PROTOCOLS.iter().find(|(_, _, ppid)| ppids.contains(ppid)).map(|(name, ..)| *name)
}

fn chunk_name(kind: u8) -> String {
    let names = "DATA INIT INIT-ACK SACK HEARTBEAT HEARTBEAT-ACK ABORT SHUTDOWN SHUTDOWN-ACK ERROR \
                 COOKIE-ECHO COOKIE-ACK ECNE CWR SHUTDOWN-COMPLETE AUTH";
    names.split(' ').nth(kind.into()).map_or_else(|| format!("type {kind}"), str::to_owned)
}

pub fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

pub fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
