//! `pwsgw status`.

use std::io::{self, Write};

use pwsgw_gateway::inert_json;
use serde_json::Value;

use super::words::{counts, items, joined, path_state, text, time};
use super::{pool, table};
use crate::cli::Status;
use crate::client::Client;
use crate::failure::{Failure, Outcome, verdict};

pub fn show(options: &Status, out: &mut dyn Write) -> Outcome {
    let status = Client::new(&options.daemon)?.json("status", &[], "healthy")?;
    if options.json {
        inert_json::write_pretty(&mut *out, &status)?;
        writeln!(out)?;
    } else {
        print(&status, out)?;
    }
    if status["ready"] != true {
        return Err(Failure::Unreachable("the gateway is not ready".to_owned()));
    }
    verdict(status["healthy"] == true && (has_cbc(&status) || !options.expect_cbc))
}

fn has_cbc(status: &Value) -> bool {
    items(&status["cbcs"]).iter().any(|cbc| cbc["connected"] == true)
}

fn print(status: &Value, out: &mut dyn Write) -> io::Result<()> {
    let verdict = match (status["ready"] == true, status["healthy"] == true) {
        (false, _) => "NOT READY",
        (true, false) => "NEEDS ATTENTION",
        (true, true) if has_cbc(status) => "healthy",
        (true, true) => "healthy, but no CBC is connected",
    };
    let [name, version, stack] = ["name", "version", "stack"].map(|key| text(&status[key]));
    writeln!(out, "{name}: {verdict}\n")?;
    let or_none = |said: String| if said.is_empty() { "none known".to_owned() } else { said };
    let store = match status["store"]["healthy"] == true {
        true => "healthy".to_owned(),
        false => joined(["FAILING".to_owned(), text(&status["store"]["error"])], ": "),
    };
    let socket = match &status["admin"]["error"] {
        Value::Null => String::new(),
        error => format!("FAILING, so pwsgw stop cannot work: {}", text(error)),
    };
    let inventory =
        counts(&status["inventory"], &["sites", "cells", "absent", "unplanned", "wrong_tac"]);
    let here = status["pool"]["enbs_here"].as_u64();
    let here = here.map(|count| format!(" in the pool, and {count} connected to this member"));
    let fields = [
        (
            "Running",
            format!("{version} on the {stack} stack, since {} UTC", time(&status["started_at"])),
        ),
        (
            "eNBs",
            or_none(counts(&status["enbs"], &["connected", "missing"])) + &here.unwrap_or_default(),
        ),
        (
            "eNB paths",
            counts(&status["enb_paths"], &["active", "unconfirmed", "inactive", "reduced_mtu"])
                .replace("reduced_mtu", "with a small MTU"),
        ),
        ("Cells", or_none(counts(&status["cells"], &["ready", "failed", "unreachable"]))),
        ("Warnings", format!("{} live", text(&status["warnings"]["live"]))),
        ("Stops", counts(&status["warnings"], &["owed_stops"]).replace("owed_stops", "unanswered")),
        ("Inventory", inventory.replace("wrong_tac", "with a wrong TAC")),
        ("Last probe", probe(&status["probe"])),
        ("Store", store),
        ("Socket", socket),
    ];
    table::fields(&fields, "", out)?;
    if status["pool"].is_object() {
        pool::print(&status["pool"], out)?;
    }

    let cbcs = items(&status["cbcs"]).iter().map(|cbc| {
        let state = if cbc["connected"] == true { "connected" } else { "AWAY" };
        let counts = ["associations", "held_indications", "dropped_indications"];
        let counts = counts.map(|key| text(&cbc[key]));
        let note = if cbc["has_connected"] == false { "(the start)" } else { "" };
        let since = joined([time(&cbc["since"]), note.to_owned()], " ");
        [text(&cbc["name"]), state.to_owned(), since].into_iter().chain(counts).collect()
    });
    writeln!(out)?;
    let titles = ["CBC", "STATE", "SINCE (UTC)", "ASSOCIATIONS", "HELD", "DROPPED"];
    table::print(&titles, &cbcs.collect::<Vec<_>>(), "", out)?;

    let paths = paths(status);
    if !paths.is_empty() {
        writeln!(out)?;
        table::print(&["PEER", "ASSOCIATION", "PATH", "STATE"], &paths, "", out)?;
    }

    let alarms = items(&status["alarms"]).iter().map(|alarm| {
        let [kind, count, message] = ["kind", "count", "message"].map(|key| text(&alarm[key]));
        vec![kind, count, time(&alarm["since"]), message]
    });
    let alarms: Vec<_> = alarms.collect();
    if !alarms.is_empty() {
        writeln!(out)?;
        table::print(&["ALARM", "COUNT", "SINCE (UTC)", "MESSAGE"], &alarms, "", out)?;
    }
    Ok(())
}

fn probe(probe: &Value) -> String {
    let at = (!probe.is_null()).then(|| format!("{} UTC", time(&probe["at"])));
    joined([at.unwrap_or_default(), counts(probe, &["answered", "refused", "silent"])], ": ")
}

/// Every path of the CBCs, and the first inactive ones of the eNBs.
fn paths(status: &Value) -> Vec<Vec<String>> {
    let row = |kind: &str, name: &Value, path: &Value| {
        let primary = if path["primary"] == true { "primary" } else { "" };
        vec![
            joined([kind.to_owned(), text(name)], " "),
            text(&path["association"]),
            text(&path["address"]),
            joined([path_state(path), primary.to_owned()], ", "),
        ]
    };
    let of_cbcs = (items(&status["cbcs"]).iter())
        .flat_map(|cbc| items(&cbc["paths"]).iter().map(|path| row("CBC", &cbc["name"], path)));
    let of_enbs = items(&status["enb_paths"]["first_inactive"]).iter();
    of_cbcs.chain(of_enbs.map(|path| row("eNB", &path["enb"], path))).collect()
}
