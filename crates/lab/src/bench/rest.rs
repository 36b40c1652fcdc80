//! `pwsgw lab bench --rest`: what a gateway takes that has many live warnings, and nothing to do.

use std::fmt::{self, Display, Formatter};
use std::thread::sleep;
use std::time::Duration;

use serde::Serialize;

use super::growth::{Job, Run};
use super::process::{Memory, cpu_time};
use super::report::{mib, ratio};
use crate::Error;
use crate::daemon::{Daemon, Setup};
use crate::error::ensure;
use crate::table::counted;

/// The gateway's `indications.deadline`, at which it looks at each warning's coverage.
const DEADLINE: Duration = Duration::from_secs(10);

#[derive(Serialize)]
pub(super) struct Rest {
    enbs: usize,
    live_warnings: usize,
    seconds: f64,
    /// Of one core.
    cpu_percent: f64,
    resident_bytes: u64,
}

impl Rest {
    /// The watch begins when the last warning's deadline has passed.
    pub fn measure(setup: &Setup, live_warnings: usize, watch: Duration) -> Result<Self, Error> {
        let (daemon, enbs) = (Daemon::start(setup)?, (live_warnings / 100).max(1));
        let mut run =
            Run::new(&daemon, setup, Job::LiveWarnings, enbs).map_err(|it| daemon.explain(it))?;
        let measure = |run: &mut Run<'_>| {
            run.send_warnings(live_warnings)?;
            sleep(watch.min(DEADLINE));
            run.settle()?;
            let before = cpu_time(daemon.pid)?;
            sleep(watch);
            let (used, seconds) = (cpu_time(daemon.pid)? - before, watch.as_secs_f64());
            let resident_bytes = Memory::of(daemon.pid)?.resident;
            let confirmed = daemon.metric("pwsgw_warning_enbs{state=\"confirmed\"}")?;
            let is_all = confirmed == [(enbs * live_warnings) as f64];
            ensure(is_all, || format!("the eNBs have confirmed {confirmed:?} live warnings"))?;
            let cpu_percent = ratio(100.0 * used.as_secs_f64(), seconds);
            Ok(Self { enbs, live_warnings, seconds, cpu_percent, resident_bytes })
        };
        measure(&mut run).map_err(|error| daemon.explain(error))
    }
}

impl Display for Rest {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (enbs, warnings) =
            (counted(self.enbs, "eNB"), counted(self.live_warnings, "live warning"));
        let (Self { seconds, cpu_percent, .. }, memory) = (self, mib(self.resident_bytes));
        write!(
            f,
            "{enbs} and {warnings}, at rest for {seconds} s: {memory}, {cpu_percent:.2} % of a core"
        )
    }
}
