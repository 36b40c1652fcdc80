//! What the network's threads and the MME's thread send each other.

use std::net::SocketAddr;
use std::sync::Arc;

use bytes::Bytes;
use pwsgw_core::{Association, Dispatch, s1};
use pwsgw_sctp::DownReason;
use tokio::sync::mpsc;

use crate::config::Config;

/// The network thread that has the CBCs' associations, beside its share of the eNBs'.
pub const CBC_THREAD: usize = 0;

/// From the network to the MME.
pub enum Input {
    Link(s1::Event),
    /// A fan-out is still going out. Its answers wait meanwhile, so nothing else shows that.
    Sending,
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

/// For a network thread.
pub enum Command {
    Dispatch(Dispatch),
    Takeover(s1::Takeover),
    ToCbc {
        association: Association,
        pdu: Bytes,
        receipt: Option<u64>,
    },
    Reconfigure(Arc<Config>),
    /// Shuts every association down in order, and ends the thread.
    Close,
}

/// The way to each network thread.
#[derive(Clone)]
pub struct Threads(Arc<[mpsc::UnboundedSender<Command>]>);

impl Threads {
    pub fn new(count: usize) -> (Self, Vec<mpsc::UnboundedReceiver<Command>>) {
        let (senders, receivers): (Vec<_>, _) =
            (0..count).map(|_| mpsc::unbounded_channel()).unzip();
        (Self(senders.into()), receivers)
    }

    /// One that has ended needs no more commands.
    pub fn send(&self, thread: usize, command: Command) {
        let _ = self.0[thread].send(command);
    }

    pub fn send_to_all(&self, command: impl Fn() -> Command) {
        (0..self.0.len()).for_each(|thread| self.send(thread, command()));
    }
}
