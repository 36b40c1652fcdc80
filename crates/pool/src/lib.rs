//! The state that gateways share through PostgreSQL.
//!
//! A [`Connector`] finds the primary among the hosts of a [`Url`], and gives a [`Connection`].
//! Through a [`Database`], the [`Shipper`] adds this member's entries and the [`Follower`] reads the others'.

mod connection;
mod connector;
mod database;
mod dating;
mod error;
mod follower;
mod outbox;
mod password;
mod rows;
mod schema;
mod shipper;
mod tls;
mod url;

pub use connection::{Connection, Notifications};
pub use connector::Connector;
pub use database::{Call, Database};
pub use dating::Reboot;
pub use error::Error;
pub use follower::{Follower, Read, Snapshot};
pub use rows::{Policies, Profile, RunRow};
pub use shipper::{Claim, Shipper, Shipping, Word};
pub use url::Url;
