//! SCTP associations that carry whole messages, on the kernel's stack or on an embedded one over
//! UDP (RFC 6951) or raw IP. One [`Endpoint`] serves them all, without a task for each.
//!
//! ```no_run
//! # use pwsgw_sctp::{Endpoint, Event, Listen, Outgoing, Settings};
//! # async fn echo() -> Result<(), Box<dyn std::error::Error>> {
//! let mut endpoint = Endpoint::new(Settings::default())?;
//! endpoint.listen(Listen {
//!     addresses: vec!["127.0.0.1".parse()?],
//!     port: 7,
//!     max_associations: 100,
//!     max_message: 65_536,
//!     admit: Box::new(|address| address.is_loopback()),
//! })?;
//! loop {
//!     endpoint.drive(false).await;
//!     while let Some(event) = endpoint.poll_event() {
//!         if let Event::Message { id, ppid, payload, .. } = event {
//!             endpoint.send(id, &Outgoing { stream: 0, ppid, payload, receipt: None })?;
//!         }
//!     }
//! }
//! # }
//! ```

mod count;
mod datagram;
pub mod embedded;
mod endpoint;
mod error;
mod event;
mod kernel;
mod paths;
mod poller;
mod reassembly;
mod settings;
mod slab;
mod sources;
mod steering;
#[allow(unsafe_code)]
mod sys;
mod timers;
mod zone;

pub use endpoint::{Endpoint, Sibling};
pub use error::{Error, SendError};
pub use event::{DownReason, Event, ListenerId, Outgoing, Refusal};
pub use paths::{PathState, PathStatus};
pub use settings::{Connect, Listen, Settings, Stack};
pub use slab::AssocId;
