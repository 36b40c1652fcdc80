//! `pwsgw lab bench`: the real daemon against a bare sender and plain UDP, in alternating rounds.
//!
//! ```text
//! this process (CBC) ── gateway ──┐
//!                                 ├── fleet (every eNB is set up with both)
//!                      baseline ──┘
//! ```

mod baseline;
mod fleet;
mod growth;
mod pool;
mod process;
mod report;
mod rest;
mod rig;
mod scenarios;
mod threads;
mod udp;

use std::fmt::Display;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint, value_parser};
use indicatif::{ProgressBar, ProgressFinish};
use pwsgw_sctp::Stack;
use serde::Serialize;

pub(crate) use self::baseline::serve as serve_baseline;
pub(crate) use self::fleet::serve as serve_fleet;
use self::growth::Growth;
pub(crate) use self::pool::serve_postgres;
use self::process::Memory;
use self::report::{Report, Rounds, Scenarios, Spread};
use self::rest::Rest;
use self::rig::Rig;
use crate::area::{self, Form, Shape};
use crate::daemon::{Daemon, Setup};
use crate::fleet::MAX_ENBS;
use crate::{Error, Plan};

/// The options that only rounds have.
const OF_ROUNDS: [&str; 7] =
    ["scenario", "against_enbs", "rounds", "pages", "etws", "area", "coordinates"];
const NOT_OF_A_POOL: [&str; 7] =
    ["scenario", "against_enbs", "etws", "area", "coordinates", "growth", "rest"];

/// Measure the gateway against a bare sender on the same SCTP stack, and against plain UDP
///
/// The gateway, the fleet and the bare sender each run in a process of their own, on loopback.
/// Every cell of every round is verified. Use a release build.
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  pwsgw lab bench
  pwsgw lab bench --area cells --enbs 21845
  pwsgw lab bench --pages 15 --json
  pwsgw lab bench --enbs 131072 --against-enbs 10000
  pwsgw lab bench --scenario stalled,readers,reloads
  pwsgw lab bench --growth
  pwsgw lab bench --pool --rounds 15")]
pub(crate) struct Bench {
    /// How many eNBs, of three cells each
    #[arg(long, value_name = "COUNT", default_value_t = 10_000)]
    #[arg(value_parser = value_parser!(u32).range(10..=MAX_ENBS as i64))]
    enbs: u32,
    /// Let a second gateway with this many eNBs take turns too, and compare the times for each eNB
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u32).range(10..=MAX_ENBS as i64))]
    against_enbs: Option<u32>,
    /// The SCTP stack: udp, kernel or raw
    #[arg(long, default_value = "udp")]
    stack: Stack,
    /// Network threads of the gateway and of the bare sender [default: as the gateway has it]
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u8).range(1..=64))]
    threads: Option<u8>,
    /// Measured rounds of each kind
    #[arg(long, value_name = "COUNT", default_value_t = 9, value_parser = value_parser!(u16).range(1..))]
    rounds: u16,
    /// Pages of text in the warning
    #[arg(long, value_name = "COUNT", default_value_t = 1, value_parser = value_parser!(u8).range(1..=15))]
    pages: u8,
    /// Send an ETWS primary notification in place of text
    #[arg(long, conflicts_with = "pages")]
    etws: bool,
    /// What the warning's Warning Area List names. With a list, rounds without one are measured too
    #[arg(long, value_name = "FORM", default_value = "none")]
    area: Form,
    /// A polygon, as in "35,139 36,139 36,140", or a circle with its radius in km, as in
    /// "35.68,139.77 25", for every warning. Repeat it for several
    #[arg(long, value_name = "SHAPE", allow_hyphen_values = true)]
    coordinates: Vec<Shape>,
    /// Further measurements, with commas between
    #[arg(long, value_delimiter = ',')]
    scenario: Vec<Scenario>,
    /// Measure instead how time and memory grow with ten times the eNBs, live warnings and stored
    /// warnings. It begins with --enbs eNBs, a tenth as many live warnings, and ten times as many stored
    #[arg(long, conflicts_with_all = OF_ROUNDS)]
    growth: bool,
    /// Measure instead, for this long, a gateway at rest. It has as many live warnings as --enbs says,
    /// on a hundredth as many eNBs
    #[arg(long, value_name = "DURATION", conflicts_with_all = OF_ROUNDS, conflicts_with = "growth")]
    rest: Option<humantime::Duration>,
    /// Measure instead a pool of two against a gateway without one, on a throw-away PostgreSQL server
    /// or on the database at URL, which no real pool may be using
    #[arg(long, value_name = "URL", conflicts_with_all = NOT_OF_A_POOL)]
    pool: Option<Option<String>>,
    /// The file with that database's password
    #[arg(long, value_name = "FILE", requires = "pool", value_hint = ValueHint::FilePath)]
    password_file: Option<PathBuf>,
    /// Warnings that the priority scenario queues
    #[arg(long, value_name = "COUNT", default_value_t = 100, value_parser = value_parser!(u16).range(1..=1000))]
    queued: u16,
    /// Reloads that the reloads scenario queues
    #[arg(long, value_name = "COUNT", default_value_t = 1000, value_parser = value_parser!(u16).range(1..=10_000))]
    reloads: u16,
    /// Warnings and stops of the soak scenario
    #[arg(long, value_name = "COUNT", default_value_t = 1000, value_parser = value_parser!(u32).range(10..))]
    cycles: u32,
    /// The largest indication that the CBC takes
    #[arg(long, value_name = "BYTES", default_value_t = Setup::default().max_message_bytes)]
    max_message_bytes: usize,
    /// The SCTP heartbeat of the gateway and the bare sender, and above 30s of the eNBs too
    #[arg(long, value_name = "DURATION", default_value_t = Setup::default().heartbeat.into())]
    heartbeat: humantime::Duration,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
enum Scenario {
    /// Fan-out while a tenth of the eNBs have stopped reading
    Stalled,
    /// Fan-out while the page, the API and the metrics are read without a pause
    Readers,
    /// Fan-out with reloads queued ahead of it
    Reloads,
    /// Fan-out of a priority warning, with ordinary ones queued ahead of it
    Priority,
    /// Time to the last send with one network thread, over that with two, while the fleet is paused
    Threads,
    /// Every eNB reconnects at once, while warnings are sent
    Reconnect,
    /// Memory over many warnings and stops
    Soak,
    /// Each of the above that the other options allow
    All,
}

impl Bench {
    pub fn run(self) -> Result<(), Error> {
        if cfg!(debug_assertions) {
            eprintln!("This is a debug build, so its figures say little.");
        }
        let setup = Setup {
            stack: self.stack,
            threads: self.threads,
            heartbeat: *self.heartbeat,
            // Stalled eNBs are to stay for as long as the scenario lasts.
            stall_timeout: Duration::from_secs(3600),
            max_message_bytes: self.max_message_bytes,
            ..Setup::default()
        };
        let step = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        if let Some(url) = &self.pool {
            return self.print(pool::measure(&self, url.as_deref(), &setup, &step)?, step);
        }
        if self.growth {
            let (enbs, most) = (self.enbs as usize, MAX_ENBS / 10);
            if enbs > most {
                return Err(Error::Invalid(format!(
                    "--growth takes up to {most} eNBs, not {enbs}"
                )));
            }
            return self.print(Growth::measure(&setup, enbs, &step)?, step);
        }
        if let Some(watch) = self.rest {
            step.set_message("At rest");
            return self.print(Rest::measure(&setup, self.enbs as usize, *watch)?, step);
        }
        if self.etws && self.scenario.contains(&Scenario::Priority) {
            let why = "a primary notification would replace the queued warnings";
            return Err(Error::Invalid(format!(
                "--etws does not go with --scenario priority: {why}"
            )));
        }
        if self.area == Form::Cells {
            let most = self.enbs.max(self.against_enbs.unwrap_or(0));
            area::of_cells(Plan::new(most as usize, []).all_cells().collect())?;
        }
        let mut report = {
            let daemon = Daemon::start(&setup)?;
            let second = self.against_enbs.map(|_| Daemon::start(&setup)).transpose()?;
            let other = second.as_ref().zip(self.against_enbs).map(|(daemon, enbs)| {
                Rig::new(&self, enbs as usize, daemon).map_err(|error| daemon.explain(error))
            });
            let other = other.transpose()?;
            Rig::new(&self, self.enbs as usize, &daemon)
                .and_then(|mut rig| self.measure(&mut rig, other, &step))
                .map_err(|error| daemon.explain(error))?
        };
        // The raw stack has one thread, so `all` leaves that out there.
        let is_all = self.scenario.contains(&Scenario::All) && self.stack != Stack::Raw;
        if is_all || self.scenario.contains(&Scenario::Threads) {
            step.set_message("Scenario: Threads");
            report.scenarios.threads =
                Some(threads::measure(&setup, self.enbs as usize, self.rounds)?);
        }
        self.print(report, step)
    }

    fn print(&self, report: impl Serialize + Display, step: ProgressBar) -> Result<(), Error> {
        drop(step);
        if self.json {
            let json = serde_json::to_string_pretty(&report).map_err(Error::io("write JSON"))?;
            say!("{json}");
        } else {
            say!("{report}");
        }
        Ok(())
    }

    /// `other` has another number of eNBs.
    fn measure(
        &self,
        rig: &mut Rig,
        mut other: Option<Rig>,
        step: &ProgressBar,
    ) -> Result<Report, Error> {
        let (enbs, daemon) = (self.enbs as usize, rig.daemon);

        // What the daemon holds whatever the fleet's size drops out of the difference.
        step.set_message("Setting eNBs up");
        let mut resident_with = |count| {
            rig.grow_to(count)?;
            rig.gateway_round()?;
            Memory::of(daemon.pid).map(|memory| memory.resident)
        };
        let (few, all) = (resident_with(enbs / 10)?, resident_with(enbs)?);
        let bytes_per_further_enb = all.saturating_sub(few) / (enbs - enbs / 10) as u64;
        rig.bare_round()?;
        rig.udp_round()?;
        if let Some(other) = &mut other {
            other.grow_to(other.plan.count)?;
            other.gateway_round()?;
            other.bare_round()?;
        }

        let mut rounds = Rounds::default();
        for round in 0..self.rounds {
            step.set_message(format!("Round {} of {}", round + 1, self.rounds));
            // Each kind takes its turn to go first.
            let kinds = if self.area == Form::None { 3 } else { 4 };
            for kind in round % kinds..round % kinds + kinds {
                match kind % kinds {
                    0 => rounds.gateway.push(rig.gateway_round()?),
                    1 => rounds.bare.push(rig.bare_round()?),
                    2 => rounds.udp.push(rig.udp_round()?),
                    _ => rounds.without_area.push(rig.round_without_area()?),
                }
            }
            if let Some(other) = &mut other {
                rounds.other_gateway.push(other.gateway_round()?);
                rounds.other_bare.push(other.bare_round()?);
            }
        }
        drop(other);
        let memory = Memory::of(daemon.pid)?;
        let mut report = Report::new(self, &rounds, memory, bytes_per_further_enb);
        report.network_threads = rig.threads;
        report.request_bytes = rig.request_bytes()?;
        report.disk_sync_ms = Spread::of_times(process::disk_syncs()?);
        report.scenarios = self.scenarios(rig, step)?;
        Ok(report)
    }

    fn scenarios(&self, rig: &mut Rig, step: &ProgressBar) -> Result<Scenarios, Error> {
        let is_asked = |scenario: Scenario| {
            step.set_message(format!("Scenario: {scenario:?}"));
            self.scenario.contains(&scenario) || self.scenario.contains(&Scenario::All)
        };
        let (rounds, reloads) = (self.rounds, self.reloads.into());
        Ok(Scenarios {
            stalled: is_asked(Scenario::Stalled).then(|| rig.with_stalled(rounds)).transpose()?,
            readers: is_asked(Scenario::Readers).then(|| rig.with_reader(rounds)).transpose()?,
            reloads: (is_asked(Scenario::Reloads).then(|| rig.with_reloads(rounds, reloads)))
                .transpose()?,
            priority: ((!self.etws && is_asked(Scenario::Priority))
                .then(|| rig.with_queue(rounds, self.queued)))
            .transpose()?,
            threads: None,
            reconnect: is_asked(Scenario::Reconnect).then(|| rig.reconnect()).transpose()?,
            soak: is_asked(Scenario::Soak).then(|| rig.soak(self.cycles)).transpose()?,
        })
    }
}
