//! What the network's thread and the MME's thread send each other.

use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_core::{Association, Dispatch, s1};
use pwsgw_sctp::DownReason;

use crate::config::Config;

/// From the network to the MME.
pub enum Input {
    Link(s1::Event),
    CbcUp {
        association: Association,
        name: String,
        peer: SocketAddr,
    },
    CbcDown {
        association: Association,
        reason: DownReason,
    },
    Message {
        association: Association,
        ppid: u32,
        pdu: Bytes,
    },
    Oversized {
        association: Association,
        size: usize,
    },
    Acknowledged {
        association: Association,
        receipt: u64,
    },
    /// It comes this way so that the MME knows a new CBC before that one's first message.
    Reconfigure(Arc<Config>),
}

/// For the network.
pub enum Command {
    Dispatch(Dispatch),
    ToCbc {
        association: Association,
        pdu: Bytes,
        receipt: Option<u64>,
    },
    Reconfigure(Arc<Config>),
    /// Shuts every association down in order, and ends the thread.
    Close,
}
