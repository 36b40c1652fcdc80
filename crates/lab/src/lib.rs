//! A simulated CBC and eNB fleet, the demo and the benchmark.
//!
//! Nothing here shares code with the gateway's decisions, so that each can check the other.
//! [`Fleet`] and [`Cbc`] run on threads of their own and have blocking methods, so a test needs no
//! runtime.
//!
//! ```no_run
//! # use std::time::Duration;
//! # use pwsgw_lab::{Cbc, Fleet, Peer, Plan, cbc};
//! # fn main() -> Result<(), pwsgw_lab::Error> {
//! let patience = Duration::from_secs(60);
//! let fleet = Fleet::start(Plan::new(100, [Peer::s1ap(9899)]))?;
//! fleet.wait_until_set_up(patience)?;
//! let mut cbc = Cbc::connect(Peer::sbcap(9899))?;
//! let warning = cbc::warning(pwsgw_proto::WarningId::new(4380, 1), "Only a test")?;
//! let mut outcome = cbc.request(warning)?;
//! cbc.gather_cells(&mut outcome, 300, patience)?;
//! # Ok(()) }
//! ```

/// `println!` that returns an error where that would panic, as on a closed pipe.
macro_rules! say {
    ($($argument:tt)*) => {{
        use std::io::Write;
        writeln!(std::io::stdout(), $($argument)*)
            .map_err($crate::Error::io("write to standard output"))?
    }};
}

mod area;
mod bench;
pub mod cbc;
pub mod cli;
pub mod clock;
mod daemon;
mod database;
mod demo;
mod driver;
pub mod enb;
mod error;
pub mod fleet;
mod peer;
#[doc(hidden)]
pub mod postgres;
mod table;
mod worker;

pub use cbc::Cbc;
pub use error::Error;
pub use fleet::{Fleet, Plan};
pub use peer::Peer;
