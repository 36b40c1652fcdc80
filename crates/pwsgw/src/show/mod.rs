//! The daemon's answers as tables, JSON and CSV.

pub mod lists;
mod pool;
pub mod status;
pub mod table;
pub mod trace;
pub mod words;
