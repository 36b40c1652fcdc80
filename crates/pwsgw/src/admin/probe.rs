//! `pwsgw probe`.

use std::io::Write;

use clap::Args;
use pwsgw_gateway::admin::protocol::{Enb, Probed, Reply, Request};
use pwsgw_gateway::inert_json;
use serde_json::json;

use super::enbs::print_enbs;
use super::socket::Finding;
use crate::failure::{Outcome, verdict};
use crate::show::words::counted;

/// Test that every eNB answers, without airing anything
///
/// It sends each eNB a Kill for a warning that does not exist, which a working eNB must answer, and
/// lists those that do not. Real warnings go first, and no CBC hears of it. It takes up to
/// indications.deadline if an eNB is silent. In a pool it tests this member's own associations, so run
/// it on each.
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw probe
  pwsgw probe --tai 7 --tai 8
  pwsgw probe --json | jq -r '.items[].enb'

Exit codes:
  0  every eNB has answered
  1  one is silent, refuses or is missing, or there is none
  3  the gateway cannot be reached")]
pub struct Probe {
    /// Only the eNBs of these tracking areas: 001-01/7, or just 7 or 0x7 [default: all]
    #[arg(long, num_args = 1.., value_delimiter = ',')]
    tai: Vec<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    daemon: Finding,
}

pub fn run(options: Probe, out: &mut dyn Write) -> Outcome {
    let socket = options.daemon.find()?;
    let Reply::Probed(Probed { enbs, unknown_tais, unanswered, of_other_groups, partial }) =
        socket.ask(&Request::Probe { tais: options.tai }, |_, _| {})?
    else {
        return Err(socket.stranger());
    };
    let answered = enbs - unanswered.len();
    let is_well = enbs > 0 && answered == enbs && unknown_tais.is_empty();
    if options.json {
        let count = |state: &str| unanswered.iter().filter(|enb| enb.state == state).count();
        let mut result = json!({
            "enbs": enbs,
            "answered": answered,
            "silent": count("silent"),
            "refused": count("refused"),
            "missing": count("missing"),
            "unknown_tais": unknown_tais,
            "items": unanswered,
        });
        if let Some(count) = of_other_groups {
            (result["of_other_groups"], result["partial"]) = (count.into(), partial.into());
        }
        inert_json::write_pretty(&mut *out, &result)?;
        writeln!(out)?;
        return verdict(is_well);
    }
    match enbs {
        0 => writeln!(out, "There is no eNB to probe.")?,
        _ => writeln!(out, "{answered} of {} answered the probe.", counted(enbs, "eNB"))?,
    }
    if !unknown_tais.is_empty() {
        writeln!(out, "No known eNB serves {}.", unknown_tais.join(", "))?;
    }
    if let Some(count @ 1..) = of_other_groups {
        let enbs = counted(count, "eNB");
        writeln!(out, "It leaves out {enbs} of other MME groups. Run it on their members.")?;
    }
    if let Some(why) = partial {
        writeln!(out, "The other members may have eNBs that it does not know, because {why}.")?;
    }
    if !unanswered.is_empty() {
        writeln!(out)?;
        print_enbs(&unanswered, ("WHY", &why), out)?;
    }
    verdict(is_well)
}

fn why(enb: &Enb) -> &'static str {
    match (enb.state.as_str(), &enb.address) {
        ("silent", _) => "it is connected, and has not answered",
        ("refused", _) => "it has answered with an error",
        (_, None) => "it is in the inventory, and has not connected",
        _ if !enb.other_members.is_empty() => "it is not connected to this member",
        _ => "it is not connected",
    }
}
