//! The gateway as a member of a pool: the thread that talks to PostgreSQL, and what it finds.

pub(crate) mod policy;
pub(crate) mod reach;
mod reading;
mod rounds;
pub(crate) mod state;
pub(crate) mod thread;
pub(crate) mod watch;
