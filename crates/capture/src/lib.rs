//! Finds SBc-AP and S1AP messages in logs, hex dumps and capture files, for `pwsgw decode`.
//!
//! A message states its own length and so does each of its IEs, so a wrong reading of the input
//! hardly ever adds up. Every reading is tried. One that adds up is taken, and if two do and they
//! differ, neither is. A capture file names its layers, so nothing in it is guessed but SCTP over
//! UDP. The daemon uses none of this.

mod contents;
mod envelope;
mod file;
mod findings;
mod frame;
mod ip;
mod paste;
mod reassembly;
mod recent;
mod sctp;

pub use file::{Capture, Origin};
pub use findings::{Findings, Message};
pub use paste::in_text;

/// Reads one frame, or messages that follow each other and may be padded with zeros.
pub fn in_bytes(bytes: &[u8]) -> Findings {
    let mut finder = findings::Finder::default();
    if let Some(contents) = contents::Contents::of(bytes) {
        finder.add(None, contents);
    }
    finder.finish()
}
