//! The commands that go through the daemon's Unix socket.

mod enbs;
pub mod forget;
pub mod probe;
mod socket;
pub mod stop;
