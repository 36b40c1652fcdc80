//! The daemon's answers as tables, JSON and CSV.

pub mod lists;
pub mod status;
pub mod table;
pub mod trace;
pub mod words;
