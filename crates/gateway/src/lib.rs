//! The daemon: its settings, the threads that join the transport, the core and the store, and HTTP.

#[doc(hidden)]
pub mod admin;
mod cbc_changes;
mod channels;
mod clock;
pub mod config;
mod daemon;
mod descriptors;
mod engine;
mod handle;
mod http;
mod inventory;
mod inventory_loader;
mod logging;
mod metrics;
mod named;
mod network;
mod notices;
mod page;
mod paths;
pub mod period;
mod pool;
mod settings;
mod shared;
mod storage;
mod systemd;
mod threads;

use std::net::SocketAddr;

pub use daemon::run;
pub use pwsgw_report::{inert_json, spreadsheet};

/// Why the daemon cannot start, or has stopped of its own accord.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Config(#[from] config::Error),
    #[error(transparent)]
    Sctp(pwsgw_sctp::Error),
    #[error("{cause} ({section}.listen)")]
    Listen { section: &'static str, cause: pwsgw_sctp::Error },
    #[error("cannot listen for HTTP on {address}: {cause} (http.listen)")]
    Http { address: SocketAddr, cause: std::io::Error },
    #[error("the store cannot be opened: {0}")]
    Store(pwsgw_store::Error),
    #[error("the metrics cannot be registered: {0}")]
    Metrics(#[from] prometheus::Error),
    #[error("the system refuses a thread or a signal handler: {0}")]
    System(#[from] std::io::Error),
    #[error("a thread has failed; this is a bug in pwsgw")]
    Crashed,
}
