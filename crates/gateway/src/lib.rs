//! The daemon: its settings, the tasks that join the transport, the core and the store, and HTTP.

pub mod config;
