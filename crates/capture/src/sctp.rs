//! An SCTP packet's chunks (RFC 9260, and RFC 8260 for I-DATA). The checksum is not looked at,
//! since a capture on the sending host often lacks it.

use pwsgw_proto::{Protocol, s1ap, sbcap};

const COMMON_HEADER: usize = 12;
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

/// What the fragments of one message have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Flow {
    ports: [u16; 2],
    tag: u32,
    stream: u16,
    /// I-DATA numbers the fragments within each message, and DATA within the association.
    message: Option<(u32, bool)>,
}

/// A message, or a fragment of one.
#[derive(Clone, PartialEq)]
pub struct Data {
    pub flow: Flow,
    pub sequence: u32,
    pub is_first: bool,
    pub is_last: bool,
    pub ppid: u32,
    pub payload: Vec<u8>,
}

impl Packet {
    /// `None` unless these bytes are a header and whole chunks.
    pub fn read(packet: &[u8]) -> Option<Self> {
        let (header, mut chunks) = packet.split_at_checked(COMMON_HEADER)?;
        let mut read = Self { data: Vec::new(), others: Vec::new() };
        loop {
            let length = usize::from(u16_at(chunks, 2)?);
            let chunk = chunks.get(..length).filter(|chunk| chunk.len() >= 4)?;
            match chunk[0] {
                DATA | I_DATA => read.data.push(Data::read(header, chunk)?),
                other => read.others.push(chunk_name(other)),
            }
            chunks = chunks.get(length.next_multiple_of(4)..).unwrap_or_default();
            if chunks.is_empty() {
                return Some(read);
            }
        }
    }
}

pub fn has_our_port(packet: &[u8]) -> bool {
    let ports = [u16_at(packet, 0), u16_at(packet, 2)];
    PROTOCOLS.iter().any(|(_, port, _)| ports.contains(&Some(*port)))
}

impl Data {
    fn read(header: &[u8], chunk: &[u8]) -> Option<Self> {
        let (is_first, is_last) = (chunk[1] & BEGINS != 0, chunk[1] & ENDS != 0);
        let ports = [u16_at(header, 0)?, u16_at(header, 2)?];
        let mut flow =
            Flow { ports, tag: u32_at(header, 4)?, stream: u16_at(chunk, 8)?, message: None };
        let (sequence, ppid, payload) = if chunk[0] == DATA {
            (u32_at(chunk, 4)?, u32_at(chunk, 12)?, &chunk[16..])
        } else {
            let is_unordered = chunk[1] & 4 != 0;
            flow.message = Some((u32_at(chunk, 12)?, is_unordered));
            let (field, payload) = (u32_at(chunk, 16)?, &chunk[20..]);
            if is_first { (0, field, payload) } else { (field, 0, payload) }
        };
        Some(Self { flow, sequence, is_first, is_last, ppid, payload: payload.to_vec() })
    }

    /// Which of our protocols the PPID names, or else a port. Some peers swap the PPID's bytes.
    pub fn protocol(&self) -> Option<&'static str> {
        let ppids = [self.ppid, self.ppid.swap_bytes()];
        let by_ppid = PROTOCOLS.iter().find(|(_, _, ppid)| ppids.contains(ppid));
        let by_port = PROTOCOLS.iter().find(|(_, port, _)| self.flow.ports.contains(port));
        by_ppid.or(by_port).map(|(name, ..)| *name)
    }
}

fn chunk_name(kind: u8) -> String {
    let names = "DATA INIT INIT-ACK SACK HEARTBEAT HEARTBEAT-ACK ABORT SHUTDOWN SHUTDOWN-ACK ERROR \
                 COOKIE-ECHO COOKIE-ACK ECNE CWR SHUTDOWN-COMPLETE AUTH";
    names.split(' ').nth(kind.into()).map_or_else(|| format!("type {kind}"), str::to_owned)
}

pub fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
