//! The state that gateways share through PostgreSQL.
//!
//! A [`Connector`] finds the primary among the hosts of a [`Url`], and gives a [`Connection`].

mod connection;
mod connector;
mod error;
mod password;
mod tls;
mod url;

pub use connection::{Connection, Notifications};
pub use connector::Connector;
pub use error::Error;
pub use url::Url;
