//! Tells the kinds of capture file apart by how they begin.

use std::io::{Cursor, Read};

use flate2::read::MultiGzDecoder;

use super::pcap::Pcap;
use super::pcapng::Pcapng;
use super::record::Record;
use super::source::{Source, Stop};

pub const HEAD: usize = 8;

enum Format {
    Pcap,
    Pcapng,
    Gzip,
    /// With the command that undoes it.
    OtherCompression(&'static str),
}

impl Format {
    fn of(head: &[u8]) -> Option<Self> {
        Some(match head {
            // Microseconds, nanoseconds, and the modified format that some routers write.
            [0xa1, 0xb2, 0xc3, 0xd4, ..] | [0xd4, 0xc3, 0xb2, 0xa1, ..] => Self::Pcap,
            [0xa1, 0xb2, 0x3c, 0x4d, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..] => Self::Pcap,
            [0x34, 0xcd, 0xb2, 0xa1, ..] => Self::Pcap,
            // Text may begin with these line ends too, but has no zero after them.
            [b'\n', b'\r', b'\r', b'\n', length @ ..] if length.contains(&0) => Self::Pcapng,
            [0x1f, 0x8b, 0x08, ..] => Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::OtherCompression("zstd"),
            [0x04, 0x22, 0x4d, 0x18, ..] => Self::OtherCompression("lz4"),
            _ => return None,
        })
    }

    /// Also gives back the whole input.
    fn read<'a>(mut input: Box<dyn Read + 'a>) -> Result<(Option<Self>, Box<dyn Read + 'a>), Stop> {
        let mut head = Vec::new();
        input.by_ref().take(HEAD as u64).read_to_end(&mut head)?;
        Ok((Self::of(&head), Box::new(Cursor::new(head).chain(input))))
    }
}

pub fn is_known(head: &[u8]) -> bool {
    Format::of(head).is_some()
}

pub enum Records<'a> {
    Pcap(Pcap<'a>),
    Pcapng(Pcapng<'a>),
}

impl<'a> Records<'a> {
    pub fn open(input: Box<dyn Read + 'a>) -> Result<Self, Stop> {
        let (mut format, mut input) = Format::read(input)?;
        let mut refusal = "this is neither a pcap nor a pcapng file";
        if let Some(Format::Gzip) = format {
            (format, input) = Format::read(Box::new(MultiGzDecoder::new(input)))?;
            refusal = "this gzip file holds no capture. Use: gzip -dc FILE | pwsgw decode";
        }
        match format {
            Some(Format::Pcap) => Pcap::open(Source::new(input)).map(Self::Pcap),
            Some(Format::Pcapng) => Ok(Self::Pcapng(Pcapng::new(Source::new(input)))),
            Some(Format::OtherCompression(tool)) => Err(Stop::Unsupported(format!(
                "this file is compressed with {tool}. Use: {tool} -dc FILE | pwsgw decode"
            ))),
            Some(Format::Gzip) | None => Err(Stop::Unsupported(refusal.to_owned())),
        }
    }

    pub fn next(&mut self) -> Result<Option<Record<'_>>, Stop> {
        match self {
            Self::Pcap(file) => file.next(),
            Self::Pcapng(file) => file.next(),
        }
    }
}
