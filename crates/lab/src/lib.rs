//! A simulated CBC and eNB fleet, the demo and the benchmark.
//!
//! Nothing here shares code with the gateway's decisions, so that each can check the other.

pub mod enb;
