//! SQLite: the trace records, and the state that must outlive a restart.
//!
//! [`Database::open`] takes the file for this process. [`Writer`] then stores records on a thread
//! of its own, so that no caller waits for the disk, and any number of [`Reader`]s read the trace.

mod database;
mod error;
mod lock;
mod reader;
mod rows;
mod schema;
mod writer;

pub use database::{Database, Saved};
pub use error::Error;
pub use reader::{Filter, Listed, Reader};
pub use schema::VERSION;
pub use writer::{Health, News, Writer};
