//! Why a packet is not whole, and whether a message of ours may have been lost with the rest.

use std::fmt::{self, Display, Formatter};

use super::report::Fault;
use crate::ip::Carried;
use crate::sctp::{self, COMMON_HEADER, Data, Packet, u16_at};

/// A DATA chunk with one byte.
const SHORTEST_DATA: usize = 17;

#[derive(Clone, Copy)]
pub enum Loss {
    SnapLength { kept: usize, length: usize },
    IpLength,
    IpFragment,
    ChunkLength,
}

impl Loss {
    pub fn fault(self) -> Fault {
        match self {
            Self::SnapLength { .. } => Fault::SnapLength,
            Self::IpFragment => Fault::IpFragments,
            Self::IpLength | Self::ChunkLength => Fault::Damage,
        }
    }

    /// Whether there is room for data in `rest`, which follows the whole chunks, and beyond it.
    pub fn may_hide_data(self, rest: &[u8]) -> bool {
        let Self::SnapLength { kept, length } = self else { return true };
        let control_chunk = u16_at(rest, 2).filter(|_| !sctp::is_data(rest[0])).unwrap_or(0);
        rest.len().saturating_add(length - kept) >= usize::from(control_chunk) + SHORTEST_DATA
    }
}

/// Judges by the nearest PPID. Without one, UDP must look like our SCTP or show too little to tell.
pub fn may_be_ours(carried: &Carried, whole_chunks: &Packet, rest: &[u8]) -> bool {
    let cut_chunk = Data::read(carried.bytes, rest);
    if let Some(data) = cut_chunk.as_ref().or(whole_chunks.data.last()) {
        return data.protocol().is_some() || (data.ppid == 0 && carried.is_surely_sctp());
    }
    let Some(first_type) = carried.bytes.get(COMMON_HEADER) else { return true };
    let has_chunks = !whole_chunks.is_empty() || sctp::is_data(*first_type);
    carried.is_surely_sctp() || (has_chunks && sctp::has_our_port(carried.bytes))
}

impl Display for Loss {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::SnapLength { kept, length } => write!(
                f,
                "the snap length has cut it to {kept} of its {length} bytes. Capture with -s 0"
            ),
            Self::IpLength => f.write_str("it is shorter than its IP header says"),
            Self::IpFragment => f.write_str(
                "its IP datagram is not whole, since the capture lacks a fragment. \
                 A capture filter on ports keeps only the first",
            ),
            Self::ChunkLength => f.write_str("the lengths of its SCTP chunks do not add up"),
        }
    }
}
