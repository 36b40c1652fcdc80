//! What the MME keeps of its own part in a pool, beside the facts.

use crate::member::RunId;
use crate::pool::restating::Restating;
use crate::time::Moment;

#[derive(Default)]
pub(crate) struct Membership {
    pub run: Option<RunId>,
    pub restating: Restating,
    /// The store has lost the entries of the requests after this one, or may have.
    pub lost_after: Option<u64>,
    pub has_told_of_waiting: bool,
    /// When the MME last heard the pool or looked at its timers.
    pub now: Moment,
}
