//! The frames of a pcap file, which has one link type and one unit of time.

use pcap_parser::{
    PcapHeader, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_frame_modified, parse_pcap_header,
};

use super::record::{Captured, MICROSECONDS, NANOSECONDS, Record, Time};
use super::source::{Source, Stop};

const FILE_HEADER: usize = 24;

pub struct Pcap<'a> {
    source: Source<'a>,
    header: PcapHeader,
}

impl<'a> Pcap<'a> {
    pub fn open(mut source: Source<'a>) -> Result<Self, Stop> {
        source.complete(FILE_HEADER)?;
        let (_, header) =
            parse_pcap_header(&source.record).map_err(|_| Stop::damaged("its header is faulty"))?;
        Ok(Self { source, header })
    }

    pub fn next(&mut self) -> Result<Option<Record<'_>>, Stop> {
        let Self { source, header } = self;
        let (record_header, parse): (usize, fn(_) -> _) = match header {
            _ if header.is_modified_format() => (24, parse_pcap_frame_modified),
            _ if header.is_bigendian() => (16, parse_pcap_frame_be),
            _ => (16, parse_pcap_frame),
        };
        if !source.begin(record_header)? {
            return Ok(None);
        }
        source.complete(record_header.saturating_add(source.number(8, header.is_bigendian())))?;
        let (_, frame) = parse(&source.record[..]).map_err(|_| Stop::CutOff)?;
        let unit = if header.is_nanosecond_precision() { NANOSECONDS } else { MICROSECONDS };
        Ok(Some(Record::Frame(Captured {
            // The upper bits tell of a frame check sequence, which IP's own length leaves out.
            link_type: header.network.0 as u16,
            time: Time::new(frame.ts_sec.into(), frame.ts_usec.into(), unit),
            bytes: frame.data,
            length: frame.origlen as usize,
        })))
    }
}
