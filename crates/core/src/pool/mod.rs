//! The MME as a member of a pool. It tells the others what it has done, as entries, and takes theirs in
//! as facts. This is for the other crates of pwsgw alone, and changes with them.

pub(crate) mod awaited;
pub(crate) mod clock;
pub(crate) mod copies;
pub(crate) mod dormant;
pub(crate) mod entry;
pub(crate) mod members;
pub(crate) mod membership;
pub(crate) mod restating;
pub(crate) mod sharing;
pub(crate) mod taking_nodes;
pub(crate) mod taking_requests;
pub(crate) mod waiting;

pub use crate::deliveries::dispatch::Reply;
pub use crate::member::{MemberId, MemberRun, Origin, RunId, RunState, Source};
pub use crate::time::Period;
pub use clock::{DatabaseClock, Sample};
pub use entry::*;
pub use members::{HEARD_WITHIN, Heartbeat, Pruned, Standing};
