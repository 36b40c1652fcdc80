//! The embedded stack in simulated time, against itself, against packets that are written out by
//! hand, and against an unwrapped dcsctp.

mod foreign;
mod handshake;
mod hostile;
mod network;
mod pacing;
mod properties;
mod script;
mod transfer;
