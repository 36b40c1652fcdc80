//! The daemon's answers as tables, JSON and CSV.

pub mod lists;
pub mod status;
mod table;
pub mod trace;
mod words;
