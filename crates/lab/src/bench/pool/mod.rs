//! `pwsgw lab bench --pool`: what a pool costs a warning, and the rates by which to size one.
//!
//! ```text
//!                    ┌── gateway without a pool ──┐
//! this process (CBC) ┴── member A ────────────────┼── fleet
//!                        PostgreSQL ── member B ──┘
//! ```
//!
//! B has no eNBs while the sizes and rates are taken, like a member of another region. Then the
//! fleet sets up with it too.

mod fanout;
mod rates;
mod report;
mod rig;
mod server;
mod trace;

use indicatif::ProgressBar;

use self::report::Report;
use self::rig::Rig;
use self::server::OwnServer;
pub(crate) use self::server::serve as serve_postgres;
use super::Bench;
use super::process::disk_syncs;
use super::report::Spread;
use crate::Error;
use crate::daemon::{Daemon, Setup};
use crate::database::Database;

/// Without a `url` it starts a server.
pub(super) fn measure(
    bench: &Bench,
    url: Option<&str>,
    setup: &Setup,
    step: &ProgressBar,
) -> Result<Report, Error> {
    let (mut server, mut database) = match url {
        Some(url) => (None, Database::claim(url, bench.password_file.as_deref())?),
        None if bench.password_file.is_some() => {
            return Err(Error::Invalid("--password-file needs a URL after --pool".into()));
        }
        None => {
            let (server, url) = OwnServer::start()?;
            let mut database = Database::claim(&url, None)?;
            database.leave_rows()?;
            (Some(server), database)
        }
    };
    let settings =
        "SELECT split_part(current_setting('server_version'), ' ', 1), current_setting('fsync')";
    let settings = database.query(settings)?.concat();
    let members = database.start_members([setup.clone(), setup.clone()])?;
    let alone = Daemon::start(setup)?;
    let daemons = [&alone, &members[0], &members[1]];
    let mut rig = Rig::new(bench, daemons, &mut database, server.as_mut())?;
    take_figures(bench, &mut rig, &settings, step).map_err(|error| members[0].explain(error))
}

fn take_figures(
    bench: &Bench,
    rig: &mut Rig<'_>,
    settings: &[String],
    step: &ProgressBar,
) -> Result<Report, Error> {
    step.set_message("Setting eNBs up");
    let (for_each_setup, for_each_enb_elsewhere) = rig.grow()?;
    step.set_message("The cost of an answer");
    let for_each_answer = rig.cost_of_answers(bench.rounds)?;
    step.set_message("Setting eNBs up with B");
    rig.complete_the_pair()?;
    let turns = rig.take_turns(bench.rounds, step)?;
    step.set_message("Catching up");
    let catching_up = rig.catch_up(bench.rounds)?;
    rig.database.require_alone()?;
    let setting = |place| settings.get(place).map_or("", String::as_str);
    Ok(Report {
        enbs: bench.enbs,
        stack: bench.stack.to_string(),
        network_threads: rig.daemons[rig::A].network_threads()?,
        pages: bench.pages,
        rounds: bench.rounds,
        postgresql: pwsgw_proto::text::escape(setting(0).as_bytes()),
        fsync: setting(1) == "on",
        disk_sync_ms: Spread::of_times(disk_syncs()?),
        turns,
        for_each_setup,
        for_each_answer,
        for_each_enb_elsewhere,
        catching_up,
    })
}
