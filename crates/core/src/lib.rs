//! The decisions of a warning-only MME. There are no sockets here, no disk and no clock: the
//! caller hands in bytes and the time, and carries out what comes back.
//!
//! [`s1::Links`] handles the S1 associations and [`Mme`] the warnings. They may run on different
//! threads. The MME hands the links a [`Dispatch`], the links fill its table with the eNBs'
//! answers, and [`s1::Event`]s tell the MME, in order, what has happened.
//!
//! The MME stores facts: the journal of requests, the nodes, and the deliveries with each node's
//! answer. What is on air, and what must be sent to put that right, is worked out from them.

mod admission;
mod airing;
mod area;
mod bucket;
mod census;
mod change;
mod collector;
mod compat;
mod coverage;
mod deliveries;
mod enb_view;
mod facts;
mod ids;
mod indications;
mod journal;
mod member;
mod merge;
mod mme;
mod node_events;
mod nodes;
mod notice;
pub mod operator;
mod output;
mod plan;
#[doc(hidden)]
pub mod pool;
mod presence;
mod probe;
mod reasons;
mod reconcile;
mod recording;
mod reports;
mod request;
pub mod s1;
mod saving;
mod schedule;
mod settings;
mod sites;
mod states;
mod sweep;
mod time;
mod trace;
mod trim;
mod warnings;

#[cfg(test)]
#[path = "../tests/parts/mod.rs"]
mod parts;
#[cfg(test)]
extern crate self as pwsgw_core;

use std::sync::atomic;

pub use change::{Change, Stored};
#[allow(deprecated)]
pub use compat::methods::{RestoreError, Restored};
pub use deliveries::dispatch::Dispatch;
pub use ids::Association;
pub use mme::Mme;
pub use notice::{Concern, Handling, Notice, Seen, Severity};
pub use output::Output;
pub use settings::{CbcSettings, Indications, Settings, Trimming};
pub use time::Moment;

/// What the core asks to have stored of the trace (TS 23.041 9.1.3.4).
#[allow(deprecated)]
pub mod record {
    pub use crate::compat::record::{Archive, Gaps, Record, Shelf};
    pub use crate::trace::*;
}

/// The state of eNBs, cells and warnings, as the operator is shown it.
#[allow(deprecated)]
pub mod view {
    pub use crate::{census::Census, compat::record::CellPicture, probe::ProbeResult, states::*};
    pub use crate::{enb_view::EnbView, plan::Planned, sites::Scan};
}

/// What a [`Change`] is made of. This is for the other crates of pwsgw alone, and changes with them.
#[doc(hidden)]
pub mod fact {
    pub use crate::airing::{Airing, Reason, SiteRecord};
    pub use crate::change::{Ended, Fact, Held, Table};
    pub use crate::plan::{Plan, PlannedSite};
    pub use crate::time::Position;
    pub use crate::warnings::{MAX_ENDED, Warning};
    pub use crate::{area::*, deliveries::delivery::*, ids::key_of, journal::Marks};
    pub use crate::{nodes::cell::*, nodes::node::*, request::*, schedule::*};
}
