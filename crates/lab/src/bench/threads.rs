//! The time to the last send with one network thread, over that with two. The fleet is paused
//! meanwhile, so that the gateway has the cores to itself.

use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use pwsgw_proto::{Cgi, Serial};

use super::fleet::{self, NO_PORT, PATIENCE, Start};
use super::process::Paused;
use super::report::{Spread, Threads, ratio};
use super::rig::{ORDINARY_ID, connect_cbc, text_warning};
use crate::daemon::{Daemon, Setup};
use crate::error::ensure;
use crate::worker::Worker;
use crate::{Cbc, Error, cbc, clock};

/// Longer than a gateway takes to save what a round has changed.
const PAUSE: Duration = Duration::from_secs(1);
/// The metrics are not read before this has passed for each eNB, since that would take a core.
const UNDISTURBED: Duration = Duration::from_micros(30);

/// Two gateways take turns, and every eNB is set up with both.
pub(super) fn measure(setup: &Setup, enbs: usize, rounds: u16) -> Result<Threads, Error> {
    let start = |threads| Daemon::start(&Setup { threads: Some(threads), ..setup.clone() });
    let daemons = [start(1)?, start(2)?];
    ensure(daemons[1].network_threads()? == 2, || {
        format!("the {} stack has one thread here", setup.stack)
    })?;
    let (stack, senders) = (setup.stack.to_string(), daemons.iter().map(|it| it.s1ap).collect());
    let start = Start { enbs, stack, heartbeat: setup.heartbeat, senders, plain_udp_port: NO_PORT };
    let (mut fleet, plan) = (Worker::spawn("fleet", Stdio::inherit())?, start.plan()?);
    fleet.ask::<u16>(&start)?;
    fleet::connect(&mut fleet, 0..enbs)?;
    let mut cbcs = [connect_cbc(&daemons[0], &plan)?, connect_cbc(&daemons[1], &plan)?];
    let (cells, mut times) = (Vec::from_iter(plan.all_cells()), [Vec::new(), Vec::new()]);
    // In its first round a gateway learns the cells.
    for round in 0..=rounds {
        for turn in [0, 1] {
            let time = last_send(&daemons[turn], &mut cbcs[turn], &fleet, Serial(round), &cells);
            let time = time.map_err(|error| daemons[turn].explain(error))?;
            times[turn].extend((round > 0).then_some(time));
        }
    }
    let [one_thread_ms, two_threads_ms] = times.map(Spread::of_times);
    let last_send_ratio = ratio(one_thread_ms.median, two_threads_ms.median);
    Ok(Threads { last_send_ratio, one_thread_ms, two_threads_ms })
}

/// As the gateway's own metric has it. Every cell must confirm the warning afterwards.
fn last_send(
    daemon: &Daemon,
    cbc: &mut Cbc,
    fleet: &Worker,
    serial: Serial,
    cells: &[Cgi],
) -> Result<Duration, Error> {
    let mut warning = text_warning(ORDINARY_ID, 1)?;
    warning.serial = serial;
    let stop = cbc::stop(warning.warning());
    let total = || Ok::<f64, Error>(daemon.metric("pwsgw_fanout_seconds_sum")?.iter().sum());
    let (before, mut after) = (total()?, 0.0);
    sleep(PAUSE);
    let paused = Paused::new(fleet.pid())?;
    let mut outcome = cbc.request(warning)?.accepted()?;
    sleep(UNDISTURBED * cells.len() as u32 / 3);
    let is_sent = clock::wait_for(PATIENCE, || {
        after = total()?;
        Ok::<_, Error>(after > before)
    })?;
    drop(paused);
    ensure(is_sent, || "the warning was not sent to every eNB".to_owned())?;
    cbc.gather_cells(&mut outcome, cells.len(), PATIENCE)?;
    outcome.verify(cells.iter().copied())?;
    let mut outcome = cbc.request(stop)?.accepted()?;
    cbc.gather_cells(&mut outcome, cells.len(), PATIENCE)?;
    sleep(PAUSE);
    Ok(Duration::from_secs_f64(after - before))
}
