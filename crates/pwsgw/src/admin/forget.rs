//! `pwsgw forget`.

use std::io::Write;
use std::process::ExitCode;

use clap::Args;
use pwsgw_gateway::admin::protocol::{Reply, Request};

use super::socket::Finding;
use crate::failure::Outcome;
use crate::show::words::counted;

/// Retire an eNB that is gone for good
///
/// It is no longer missing, and no longer counts against coverage. The reports of past warnings keep
/// it. If it does come back, it is served as before.
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw forget 001-01/macro/4711
  pwsgw forget 4711")]
pub struct Forget {
    /// The eNB, as pwsgw enbs lists it, or just its id
    node: String,
    #[command(flatten)]
    daemon: Finding,
}

pub fn run(options: Forget, out: &mut dyn Write) -> Outcome {
    let socket = options.daemon.find()?;
    let Reply::Forgotten { enb, owed_stops, is_planned } =
        socket.ask(&Request::Forget { enb: options.node }, |_, _| {})?
    else {
        return Err(socket.stranger());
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
