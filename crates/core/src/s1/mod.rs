//! The S1 associations: setup and management, each eNB's queue, and matching answers to requests.
//! Nothing here knows what a warning means.

mod awaited;
pub(crate) mod event;
mod link;
mod links;
mod management;
mod pending;
mod queue;
mod receive;
mod registry;

pub use crate::ids::Session;
pub use event::{Action, Arrival, Event, LinkId};
pub use links::Links;
pub use registry::Takeover;
