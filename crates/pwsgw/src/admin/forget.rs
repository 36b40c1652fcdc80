//! `pwsgw forget`.

use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use clap::Args;
use pwsgw_gateway::admin::protocol::{Reply, Request, Retired};

use super::socket::Finding;
use crate::failure::Outcome;
use crate::show::words::counted;

/// Retire an eNB, or a member of the pool, that is gone for good
///
/// An eNB is no longer missing, and no longer counts against coverage. The reports of past warnings keep
/// it. If it does come back, it is served as before.
///
/// A member must be unheard. The pool no longer waits for it, and gives up the Stops that it has not
/// shipped, so a warning that only it has seen stopped may be resent. It joins again if it comes back.
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw forget 001-01/macro/4711
  pwsgw forget 4711
  pwsgw forget 32768/250")]
pub struct Forget {
    /// The eNB, as pwsgw enbs lists it, or just its id. Or the member, as pwsgw status lists it, or just
    /// its MME Code or its name
    node: String,
    #[command(flatten)]
    daemon: Finding,
}

pub fn run(options: Forget, out: &mut dyn Write) -> Outcome {
    let socket = options.daemon.find()?;
    let (enb, owed_stops, is_planned) =
        match socket.ask(&Request::Forget { enb: options.node }, |_, _| {})? {
            Reply::Forgotten { enb, owed_stops, is_planned } => (enb, owed_stops, is_planned),
            Reply::Retired(retired) => return print_retired(retired, out),
            _ => return Err(socket.stranger()),
        };
    let name = enb.name.map_or(String::new(), |name| format!(" ({name})"));
    writeln!(out, "eNB {}{name} is retired.", enb.enb)?;
    if owed_stops > 0 {
        let stops = counted(owed_stops, "Stop");
        writeln!(out, "It has missed {stops}, and gets the Kills if it comes back.")?;
    }
    if is_planned {
        writeln!(
            out,
            "The inventory still has it, so it is missing until you take it out and reload."
        )?;
    }
    Ok(ExitCode::SUCCESS)
}

fn print_retired(retired: Retired, out: &mut dyn Write) -> Outcome {
    let Retired { member, name, unheard_for, backlog_entries, still_unheard } = retired;
    let name = if name.is_empty() { name } else { format!(" ({name})") };
    writeln!(out, "Member {member}{name} is retired, for the whole pool.")?;
    if let Some(seconds) = unheard_for {
        let ago = humantime::format_duration(Duration::from_secs(seconds));
        let entries = if backlog_entries == 1 { "entry" } else { "entries" };
        writeln!(
            out,
            "It was last heard {ago} ago, and had {backlog_entries} {entries} to ship then."
        )?;
    }
    writeln!(out, "Any Stop that it has not shipped is given up.")?;
    match still_unheard {
        Some(members) => writeln!(out, "Resending still waits for {members}.")?,
        None => writeln!(out, "Resending no longer waits for it.")?,
    }
    writeln!(
        out,
        "Compare pwsgw warnings --state live with the CBC, and stop what should be over."
    )?;
    Ok(ExitCode::SUCCESS)
}
