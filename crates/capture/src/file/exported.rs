//! Wireshark's exported PDUs: tags that name a dissector and the endpoints, and then the bytes.

use std::net::IpAddr;

use pwsgw_proto::{Protocol, s1ap, sbcap};

use crate::sctp::{protocol_of, u16_at, u32_at};

const END_OF_TAGS: u16 = 0;
const DISSECTOR: u16 = 12;
const DISSECTOR_TABLE: u16 = 14;
const IPV4_SOURCE: u16 = 20;
const IPV6_DESTINATION: u16 = 23;
const SOURCE_PORT: u16 = 25;
const DESTINATION_PORT: u16 = 26;
const TABLE_KEY: u16 = 32;

#[derive(Default)]
pub struct Exported<'a> {
    /// The name of a dissector, or of a table of them.
    dissector: &'a [u8],
    table_key: Option<u32>,
    addresses: [Option<IpAddr>; 2],
    ports: [Option<u16>; 2],
    pub bytes: &'a [u8],
}

impl<'a> Exported<'a> {
    /// `None` if the frame ends within its tags.
    pub fn read(mut frame: &'a [u8]) -> Option<Self> {
        let mut read = Self::default();
        loop {
            let (tag, length) = (u16_at(frame, 0)?, u16_at(frame, 2)?);
            let value;
            (value, frame) = frame[4..].split_at_checked(length.into())?;
            match tag {
                END_OF_TAGS => return Some(Self { bytes: frame, ..read }),
                DISSECTOR | DISSECTOR_TABLE => {
                    read.dissector = value.split(|it| *it == 0).next()?
                }
                IPV4_SOURCE..=IPV6_DESTINATION => {
                    read.addresses[usize::from(tag % 2)] = address(value);
                }
                SOURCE_PORT | DESTINATION_PORT => {
                    read.ports[usize::from(tag - SOURCE_PORT)] = u16_at(value, 2);
                }
                TABLE_KEY => read.table_key = u32_at(value, 0),
                _ => {}
            }
        }
    }

    /// Which of our protocols the bytes are a message of.
    pub fn protocol(&self) -> Option<&'static str> {
        match self.dissector {
            b"s1ap" => Some(s1ap::Message::NAME),
            b"sbcap" => Some(sbcap::Message::NAME),
            b"sctp.ppi" => protocol_of(self.table_key?),
            _ => None,
        }
    }

    pub fn is_ip(&self) -> bool {
        matches!(self.dissector, b"ip" | b"ipv6")
    }

    pub fn addresses(&self) -> Option<[IpAddr; 2]> {
        Some([self.addresses[0]?, self.addresses[1]?])
    }

    pub fn ports(&self) -> Option<[u16; 2]> {
        Some([self.ports[0]?, self.ports[1]?])
    }
}

fn address(value: &[u8]) -> Option<IpAddr> {
    let ipv4 = <[u8; 4]>::try_from(value).map(IpAddr::from);
    ipv4.or_else(|_| <[u8; 16]>::try_from(value).map(IpAddr::from)).ok()
}
