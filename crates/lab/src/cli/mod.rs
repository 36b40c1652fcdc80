//! The commands `pwsgw lab` and `pwsgw demo`. They start this binary again as `run`, as
//! `lab worker` and, for a pool, as `lab-sql`, so it must offer those.

mod cbc;
mod enbs;
mod show;
mod transport;

use std::process::ExitCode;

use clap::{Args, Subcommand, ValueEnum};
use tokio::signal::unix::{Signal, SignalKind, signal};

pub use crate::Error;
pub use crate::demo::Demo;
use crate::{bench, daemon, driver};

/// Simulate a CBC or a fleet of eNBs, or benchmark the gateway
#[derive(Debug, Args)]
#[command(after_help = "Examples, in three terminals:
  pwsgw run
  pwsgw lab enbs
  pwsgw lab cbc send \"This is a test\"")]
pub struct Lab {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    Cbc(Box<cbc::CbcCommand>),
    Enbs(enbs::Enbs),
    Bench(bench::Bench),
    /// A child process of `demo` or `bench`
    #[command(hide = true)]
    Worker {
        role: Role,
    },
}

#[derive(Clone, Debug, ValueEnum)]
enum Role {
    Gateway,
    Fleet,
    Baseline,
    Postgres,
}

impl Lab {
    pub fn run(self) -> Result<ExitCode, Error> {
        match self.command {
            Command::Cbc(cbc) => return cbc.run(),
            Command::Enbs(enbs) => enbs.run()?,
            Command::Bench(bench) => bench.run()?,
            Command::Worker { role: Role::Gateway } => daemon::guard()?,
            Command::Worker { role: Role::Fleet } => bench::serve_fleet()?,
            Command::Worker { role: Role::Baseline } => bench::serve_baseline()?,
            Command::Worker { role: Role::Postgres } => bench::serve_postgres()?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// Catches SIGINT and SIGTERM, for a command that runs until it is told to stop.
pub(crate) struct Interrupt {
    signals: [Signal; 2],
    runtime: tokio::runtime::Runtime,
}

impl Interrupt {
    pub fn catch() -> Result<Self, Error> {
        let runtime = driver::runtime()?;
        let catch = |kind| {
            let _inside = runtime.enter();
            signal(kind).map_err(Error::io("catch signals"))
        };
        let signals = [catch(SignalKind::interrupt())?, catch(SignalKind::terminate())?];
        Ok(Self { signals, runtime })
    }

    /// Waits a tenth of a second for one, and tells whether it came.
    pub fn has_come(&mut self) -> bool {
        let [interrupt, terminate] = &mut self.signals;
        self.runtime.block_on(async {
            tokio::select! {
                _ = interrupt.recv() => true,
                _ = terminate.recv() => true,
                () = tokio::time::sleep(std::time::Duration::from_millis(100)) => false,
            }
        })
    }
}
