//! SQLite: the trace, the warnings, and the facts that must outlive a restart.
//!
//! [`Database::resume`] takes the file for this process. [`Writer`] then stores entries on a thread
//! of its own, so that no caller waits for the disk, and any number of [`Reader`]s read them.

mod age;
mod blob;
mod compat;
mod damage;
mod database;
mod entry;
mod error;
mod format1;
mod lock;
#[doc(hidden)]
pub mod outbox;
mod queue;
mod reader;
mod schema;
mod space;
mod sql;
mod tables;
mod text;
#[doc(hidden)]
pub mod timeline;
mod upkeep;
mod worker;
mod writer;

#[allow(deprecated)]
pub use compat::methods::{Listed, Saved};
pub use database::{Database, Opened};
pub use entry::Entry;
pub use error::Error;
pub use queue::Health;
pub use reader::{Filter, Reader, StoredCell, StoredWarning};
pub use schema::VERSION;
pub use tables::inventories::InventoryPart;
pub use upkeep::Limits;
pub use worker::{News, Report};
pub use writer::Writer;
