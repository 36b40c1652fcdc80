//! `pwsgw lab bench --growth`: how time and memory grow with ten times the eNBs, the live warnings
//! and the stored warnings. Each of the three has a gateway of its own, which is measured at the usual
//! number and then filled on.

use std::fmt::{self, Display, Formatter};
use std::thread::sleep;
use std::time::Duration;

use indicatif::ProgressBar;
use pwsgw_proto::sbcap::{Message, StopRequest, WriteReplaceRequest};
use pwsgw_proto::{Cgi, WarningId};
use serde::Serialize;

use super::fleet::{PATIENCE, SETUPS_AT_ONCE, SHORTEST_HEARTBEAT};
use super::process::{Memory, cpu_time};
use super::report::{milliseconds, ratio};
use super::rig::{connect_cbc, text_warning, wait_for_quiet};
use crate::daemon::{self, Daemon, Setup};
use crate::error::ensure;
use crate::table::{grouped, table};
use crate::{Cbc, Error, Fleet, Plan, cbc, clock};

const REQUESTS_AT_ONCE: usize = 500;
/// Longer than the gateway waits before it sweeps, and than it keeps totals that were cheap to count.
const PAUSE: Duration = Duration::from_millis(600);
const NOTHING: WarningId = WarningId::new(4379, 0);
const TRIES: usize = 3;
const ROUTES: [&str; 7] = [
    "/metrics",
    "/api/v1/enbs",
    "/api/v1/cells",
    "/api/v1/warnings",
    "/api/v1/warnings?tai=1&state=stopped&offset=HALF",
    "/api/v1/warnings/4370/0",
    "/api/v1/requests?offset=HALF",
];

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Job {
    Enbs,
    LiveWarnings,
    StoredWarnings,
}

/// A figure at the usual number and at ten times that.
#[derive(Serialize)]
struct Figure {
    name: String,
    unit: &'static str,
    usual: f64,
    tenfold: f64,
    ratio: f64,
}

#[derive(Serialize)]
struct Series {
    job: Job,
    usual: usize,
    tenfold: usize,
    figures: Vec<Figure>,
}

#[derive(Serialize)]
pub(super) struct Growth {
    growth: Vec<Series>,
}

impl Growth {
    /// The usual numbers follow from that of the eNBs.
    pub fn measure(setup: &Setup, enbs: usize, step: &ProgressBar) -> Result<Self, Error> {
        let jobs = [
            (Job::Enbs, enbs, enbs * 10),
            (Job::LiveWarnings, enbs / 10, (enbs / 100).max(1)),
            (Job::StoredWarnings, enbs * 10, 1),
        ];
        let mut growth = Vec::new();
        for (job, usual, fleet_size) in jobs {
            let daemon = Daemon::start(setup)?;
            let mut run =
                Run::new(&daemon, setup, job, fleet_size).map_err(|it| daemon.explain(it))?;
            let mut measure_at = |count| {
                step.set_message(format!("{} {job}", grouped(count)));
                run.measure_at(count).map_err(|error| daemon.explain(error))
            };
            let pairs = measure_at(usual)?.into_iter().zip(measure_at(usual * 10)?);
            let figures = pairs.map(|((name, unit, usual), (.., tenfold))| Figure {
                name,
                unit,
                usual,
                tenfold,
                ratio: ratio(tenfold, usual.max(0.1)),
            });
            growth.push(Series { job, usual, tenfold: usual * 10, figures: figures.collect() });
        }
        Ok(Self { growth })
    }
}

pub(super) struct Run<'a> {
    daemon: &'a Daemon,
    job: Job,
    fleet: Fleet,
    cbc: Cbc,
    /// How many there are of what the job is about.
    count: usize,
    connected: usize,
    /// The gateway's processor time for getting to that count.
    filling: Duration,
    probes: u16,
}

impl<'a> Run<'a> {
    pub fn new(daemon: &'a Daemon, setup: &Setup, job: Job, enbs: usize) -> Result<Self, Error> {
        let mut plan = Plan { history: false, ..Plan::new(enbs, [daemon.s1ap]) };
        (plan.sctp.stack, plan.sctp.heartbeat) =
            (setup.stack, setup.heartbeat.max(SHORTEST_HEARTBEAT));
        let (cbc, fleet) = (connect_cbc(daemon, &plan)?, Fleet::disconnected(plan)?);
        let (count, connected, filling, probes) = Default::default();
        let mut run = Self { daemon, job, fleet, cbc, count, connected, filling, probes };
        if job != Job::Enbs {
            run.connect(enbs)?;
        }
        Ok(run)
    }

    fn connect(&mut self, count: usize) -> Result<(), Error> {
        while self.connected < count {
            let next = count.min(self.connected + SETUPS_AT_ONCE);
            self.fleet.connect(self.connected..next)?;
            self.fleet.wait_until_set_up(PATIENCE)?;
            self.connected = next;
        }
        Ok(())
    }

    /// Sends warnings, each followed by its Stop if they are to be stored.
    pub fn send_warnings(&mut self, count: usize) -> Result<(), Error> {
        let template = WriteReplaceRequest { send_indication: false, ..text_warning(0, 1)? };
        for first in (self.count..count).step_by(REQUESTS_AT_ONCE) {
            let mut requests = Vec::new();
            for number in first..count.min(first + REQUESTS_AT_ONCE) {
                let id @ WarningId { message_id, serial } =
                    WarningId::new(4380 + (number >> 16) as u16, number as u16);
                requests
                    .push(WriteReplaceRequest { message_id, serial, ..template.clone() }.encode()?);
                if self.job == Job::StoredWarnings {
                    requests
                        .push(StopRequest { send_indication: false, ..cbc::stop(id) }.encode()?);
                }
            }
            self.cbc.send_accepted(requests, PATIENCE)?;
            if self.job == Job::LiveWarnings {
                self.wait_for_fleet()?;
            }
        }
        Ok(())
    }

    /// The eNBs have answered all that they were sent once they have answered one more Stop.
    fn wait_for_fleet(&mut self) -> Result<(), Error> {
        let (mut outcome, enbs) =
            (self.cbc.request(cbc::stop(NOTHING))?.accepted()?, self.connected);
        let is_done = self.cbc.gather(&mut outcome, PATIENCE, |it| it.empty_enbs.len() >= enbs)?;
        ensure(is_done, || "the eNBs have not answered a Stop".to_owned())
    }

    /// Waits until the gateway has swept and saved.
    pub fn settle(&self) -> Result<(), Error> {
        clock::wait_for(Duration::from_secs(30), || {
            let before = cpu_time(self.daemon.pid)?;
            sleep(PAUSE);
            Ok::<_, Error>(cpu_time(self.daemon.pid)? - before < PAUSE / 3)
        })
        .map(drop)
    }

    /// The time until every cell has confirmed one more warning, which is then stopped.
    fn cycle(&mut self) -> Result<Duration, Error> {
        let cells: Vec<Cgi> =
            (0..self.connected).flat_map(|enb| self.fleet.plan().cells(enb)).collect();
        let mut warning = text_warning(4370, 1)?;
        (warning.serial.0, self.probes) = (self.probes, self.probes + 1);
        let stop = cbc::stop(warning.warning());
        let mut times = Vec::new();
        for request in [Message::from(warning), stop.into()] {
            let mut outcome = self.cbc.request(request)?.accepted()?;
            wait_for_quiet(&self.cbc);
            self.cbc.gather_cells(&mut outcome, cells.len(), PATIENCE)?;
            outcome.verify(cells.iter().copied())?;
            times.push(outcome.last_at - outcome.sent_at);
        }
        self.settle().map(|()| times[0])
    }

    fn measure_at(&mut self, count: usize) -> Result<Vec<(String, &'static str, f64)>, Error> {
        let (pid, mib) = (self.daemon.pid, |bytes: u64| ratio(bytes as f64, f64::from(1 << 20)));
        let before = cpu_time(pid)?;
        if self.job == Job::Enbs {
            self.connect(count)?
        } else {
            self.send_warnings(count)?
        }
        self.settle()?;
        (self.count, self.filling) = (count, self.filling + cpu_time(pid)? - before);
        let cycle = median(|| self.cycle())?;
        let mut figures = vec![
            ("processor time to get there".to_owned(), "ms", milliseconds(self.filling)),
            ("one more warning".to_owned(), "ms", milliseconds(cycle)),
            ("resident memory".to_owned(), "MiB", mib(Memory::of(pid)?.resident)),
        ];
        let resident = Memory::reset_peak(pid)?.resident;
        let mut longest = Duration::ZERO;
        for route in ROUTES {
            let half = if self.job == Job::StoredWarnings { count / 2 } else { 0 };
            let time = median(|| {
                // Each route that needs the totals is to pay for its own.
                if route.contains("warnings") || route.contains("metrics") {
                    sleep(PAUSE.max(longest * 2).min(longest + PAUSE));
                }
                let began = clock::now();
                daemon::get(self.daemon.http, &route.replace("HALF", &half.to_string()))?;
                let took = clock::now() - began;
                longest = longest.max(took);
                Ok(took)
            })?;
            figures.push((format!("GET {route}"), "ms", milliseconds(time)));
        }
        let grown = Memory::of(pid)?.peak.saturating_sub(resident);
        figures.push(("most memory for a GET".to_owned(), "MiB", mib(grown)));
        Ok(figures)
    }
}

fn median(mut time: impl FnMut() -> Result<Duration, Error>) -> Result<Duration, Error> {
    let mut times = (0..TRIES).map(|_| time()).collect::<Result<Vec<_>, _>>()?;
    times.sort_unstable();
    Ok(times[TRIES / 2])
}

impl Display for Job {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Enbs => "eNBs",
            Self::LiveWarnings => "live warnings",
            Self::StoredWarnings => "stored warnings",
        })
    }
}

impl Display for Growth {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "Times are medians of {TRIES}. A ratio of 10 is growth in step with the job.")?;
        for Series { job, usual, tenfold, figures } in &self.growth {
            let mut rows =
                vec![[job.to_string(), grouped(*usual), grouped(*tenfold), "ratio".into()]];
            for Figure { name, unit, usual, tenfold, ratio } in figures {
                rows.push([
                    name.clone(),
                    format!("{usual:.1} {unit}"),
                    format!("{tenfold:.1} {unit}"),
                    format!("{ratio:.1}"),
                ]);
            }
            write!(f, "\n\n{}", table(&rows))?;
        }
        Ok(())
    }
}
