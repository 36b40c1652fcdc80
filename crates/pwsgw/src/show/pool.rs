//! The pool's part of `pwsgw status`.

use std::io::{self, Write};
use std::time::Duration;

use serde_json::Value;

use super::table;
use super::words::{counted, items, joined, shortened, text, time};

/// As in "3 entries, 1.2 KiB".
fn backlog(entries: &Value, bytes: &Value) -> String {
    match entries.as_u64().unwrap_or(0) {
        0 => "none".to_owned(),
        1 => format!("1 entry, {}", size(bytes)),
        entries => format!("{entries} entries, {}", size(bytes)),
    }
}

fn size(bytes: &Value) -> String {
    let bytes = bytes.as_f64().unwrap_or(0.0);
    let units = [("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10)];
    match units.into_iter().find(|(_, unit)| bytes >= f64::from(*unit)) {
        Some((name, unit)) => format!("{:.1} {name}", bytes / f64::from(unit)),
        None => format!("{bytes} B"),
    }
}

fn database(database: &Value) -> String {
    if database["connected"] == true {
        let uncertainty = database["clock_uncertainty_ms"].as_f64().unwrap_or(0.0);
        return format!(
            "{}, its clock known to within {uncertainty:.1} ms",
            text(&database["host"])
        );
    }
    let read = match &database["read_at"] {
        Value::Null => "not read since the start".to_owned(),
        at => format!("last read {} UTC", time(at)),
    };
    joined([format!("NOT CONNECTED, {read}"), text(&database["error"])], ": ")
}

pub(super) fn print(pool: &Value, out: &mut dyn Write) -> io::Result<()> {
    let enbs = |key: &str, what: &str| match pool[key].as_u64().unwrap_or(0) {
        0 => String::new(),
        count => format!("{}{what}", counted(count as usize, "eNB")),
    };
    let own = &pool["backlog"];
    let age = own["age_seconds"].as_f64().map(|seconds| {
        let age = humantime::format_duration(Duration::from_secs(seconds as u64));
        format!(" of at most {}, the oldest from {age} ago", size(&own["max_bytes"]))
    });
    let partial = pool["partial"].as_str().map(|_| text(&pool["partial"]));
    let fields = [
        ("Pool", format!("this is member {}", text(&pool["member"]))),
        (
            "PARTIAL",
            partial.map_or(String::new(), |why| format!("{why}, so any figure may be short")),
        ),
        ("Database", database(&pool["database"])),
        ("Backlog", backlog(&own["entries"], &own["bytes"]) + &age.unwrap_or_default()),
        ("Waiting", enbs("waiting_resends", ": nothing is resent until every member is heard")),
        (
            "Partly connected",
            enbs("partly_connected_enbs", ", see pwsgw enbs --state partly_connected"),
        ),
    ];
    writeln!(out)?;
    table::fields(&fields, "", out)?;

    let row = |it: &Value| {
        let state = match text(&it["state"]) {
            _ if it["is_this"] == true => "this one".to_owned(),
            state if state == "heard" => state,
            state => state.to_uppercase(),
        };
        vec![
            text(&it["member"]),
            shortened(text(&it["name"]), 32),
            shortened(text(&it["release"]), 16),
            state,
            time(&it["heard_at"]),
            text(&it["enbs"]),
            backlog(&it["backlog_entries"], &it["backlog_bytes"])
                + if it["enbs"].is_null() { " when last heard" } else { "" },
        ]
    };
    let titles = ["MEMBER", "NAME", "RELEASE", "STATE", "HEARD (UTC)", "ENBS", "BACKLOG"];
    writeln!(out)?;
    table::print(&titles, &Vec::from_iter(items(&pool["members"]).iter().map(row)), "", out)
}
