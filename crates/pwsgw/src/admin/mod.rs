//! The commands that go through the daemon's Unix socket.

pub mod forget;
pub mod probe;
mod socket;
pub mod stop;
mod words;
