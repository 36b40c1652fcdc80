//! The decisions of a warning-only MME. There are no sockets here, no disk and no clock: the
//! caller hands in bytes and the time, and carries out what comes back.
//!
//! [`s1::Links`] handles the S1 associations and [`Mme`] the warnings. They may run on different
//! threads. The MME hands the links a [`Dispatch`], the links fill its table with the eNBs'
//! answers, and [`s1::Event`]s tell the MME, in order, what has happened.

mod area;
mod bucket;
mod cbc;
mod enb;
mod ledger;
mod mme;
mod notice;
mod order;
pub mod record;
mod registry;
pub mod s1;
mod schedule;
mod settings;
mod table;
mod time;
pub mod view;
mod warning;

use std::sync::atomic;

pub use mme::{Association, Mme, Output, RestoreError, Restored};
pub use notice::{Concern, Handling, Notice, Seen, Severity};
pub use order::Dispatch;
pub use settings::{CbcSettings, Indications, Settings};
pub use time::Moment;
