//! `pwsgw warnings ID/SERIAL`: the trace record of one warning.

use std::io::{self, Write};
use std::process::ExitCode;

use pwsgw_gateway::inert_json;
use pwsgw_proto::WarningId;
use serde_json::Value;

use super::lists::{CELL_STATES, warning_state};
use super::table;
use super::words::{counts, items, joined, shortened, text, time};
use crate::cli::Warnings;
use crate::client::Client;
use crate::failure::Outcome;

/// How many rows of a table are listed without `--all`.
const SHOWN: usize = 20;

const OUTCOMES: [&str; 7] =
    ["confirmed", "empty", "failed", "silent", "pending", "unreachable", "untold"];

pub fn show(warning: WarningId, options: &Warnings, out: &mut dyn Write) -> Outcome {
    let client = Client::new(&options.listing.daemon)?;
    let outcome = print(&client, warning, options, out)?;
    out.flush()?;
    client.warn_if_partial();
    Ok(outcome)
}

fn print(client: &Client, warning: WarningId, options: &Warnings, out: &mut dyn Write) -> Outcome {
    let path = format!("warnings/{warning}");
    if options.listing.csv {
        out.write_all(&client.get(&path, &[("format", "csv".to_owned())])?)?;
        return Ok(ExitCode::SUCCESS);
    }
    let record = client.json(&path, &[], "requests")?;
    if options.listing.json {
        inert_json::write_pretty(&mut *out, &record)?;
        writeln!(out)?;
        return Ok(ExitCode::SUCCESS);
    }
    writeln!(out, "Warning {warning}")?;
    table::fields(&summary(&record, options.all), "  ", out)?;
    for other in items(&record["earlier"]) {
        writeln!(out, "\nAnother warning with this id and serial")?;
        table::fields(&summary(other, options.all), "  ", out)?;
    }
    for request in items(&record["requests"]) {
        print_request(request, options.all, out)?;
    }
    print_gaps(items(&record["gaps"]), options.all, out)?;
    Ok(ExitCode::SUCCESS)
}

fn utc(value: &Value) -> String {
    if value.is_null() { String::new() } else { format!("{} UTC", time(value)) }
}

/// A line for each shape.
fn geo_fence(item: &Value) -> String {
    text(&item["geo_fence_text"]).replace("; ", "\n")
}

fn summary(record: &Value, all: bool) -> [(&'static str, String); 16] {
    let not_reached = |kind: &str| {
        let names = items(&record["not_reached"][kind]);
        let shown = if all { names.len() } else { names.len().min(SHOWN) };
        let more = (shown < names.len())
            .then(|| format!("and {} more, which --all lists", names.len() - shown));
        joined(names[..shown].iter().map(text).chain(more), " ")
    };
    let period = record["repetition_period"].as_u64();
    let schedule = match (record["number_of_broadcasts"].as_u64(), period) {
        (Some(1), _) => "once".to_owned(),
        (Some(0), Some(period @ 1..)) => format!("every {period} s until stopped"),
        (Some(count), Some(period)) => format!("{count} broadcasts, every {period} s"),
        _ => String::new(),
    };
    [
        ("Kind", text(&record["kind"])),
        ("Text", text(&record["text"])),
        ("Language", text(&record["language"])),
        ("Content", text(&record["content_note"])),
        ("Geo-fence", geo_fence(record)),
        ("Area", text(&record["area_text"])),
        ("State", warning_state(record)),
        ("Reason", text(&record["reason"])),
        ("Received", utc(&record["received_at"])),
        ("Members", text(&record["members"])),
        ("Ended", utc(&record["ended_at"])),
        ("Schedule", schedule),
        (
            "eNBs",
            counts(&record["enbs"], &["targeted", "confirmed", "failed", "silent", "pending"]),
        ),
        ("Cells", counts(&record["cells"], CELL_STATES)),
        ("TAIs not reached", not_reached("tais")),
        ("Cells not reached", not_reached("cells")),
    ]
}

fn print_request(request: &Value, all: bool, out: &mut dyn Write) -> io::Result<()> {
    let enbs = items(&request["enbs"]);
    let outcomes =
        OUTCOMES.map(|outcome| match enbs.iter().filter(|enb| enb["outcome"] == outcome).count() {
            0 => String::new(),
            count => format!("{count} {outcome}"),
        });
    let list = |text| shortened(text, if all { usize::MAX } else { 200 });
    let area = request["area"].as_object().into_iter().flatten();
    let area = area.map(|(kind, places)| format!("{}: {}", kind.replace('_', " "), text(places)));
    writeln!(out, "\nRequest {}: {}", text(&request["number"]), text(&request["procedure"]))?;
    let (cause, reason) = (text(&request["cause_name"]), text(&request["reason"]));
    let (sender, why, result) = match request["user_id"].as_u64() {
        Some(user) => (("Operator", format!("user {user}")), reason, cause),
        None => (("CBC", text(&request["cbc"])), String::new(), joined([cause, reason], ": ")),
    };
    let member = request["member_number"].as_u64();
    let member =
        member.map(|number| format!("{}, as its request {number}", text(&request["member"])));
    let fields = [
        ("Received", utc(&request["received_at"])),
        ("Member", member.unwrap_or_default()),
        sender,
        ("OMC ID", text(&request["omc_id_text"])),
        ("Reason", why),
        ("Result", result),
        ("TAIs", list(text(&request["tais"]))),
        ("Area", list(area.collect())),
        ("Geo-fence", geo_fence(request)),
        ("Only eNB", text(&request["enb"])),
        ("eNBs", joined(outcomes, ", ")),
    ];
    table::fields(&fields, "  ", out)?;

    let listed = enbs.iter().filter(|enb| all || enb["outcome"] != "confirmed");
    let rows = listed.map(|enb| {
        let late = if enb["late"] == true { "late" } else { "" };
        let outcome = joined([text(&enb["outcome"]), late.to_owned()], ", ");
        let after = enb["after_ms"].as_f64().map(|ms| format!("{ms:.0}"));
        let cells = joined(items(&enb["cells"]).iter().map(|cell| text(&cell["cell_id"])), " ");
        vec![text(&enb["enb"]), outcome, after.unwrap_or_default(), cells]
    });
    print_some(&["ENB", "OUTCOME", "AFTER (MS)", "CELLS"], rows.collect(), all, out)
}

fn print_gaps(gaps: &[Value], all: bool, out: &mut dyn Write) -> io::Result<()> {
    if !gaps.is_empty() {
        writeln!(out, "\nCells that did not air all of it")?;
    }
    let keys = ["cell", "enb", "state", "cause", "broadcasts_done", "broadcasts_missed", "source"];
    let rows = gaps.iter().map(|gap| {
        let mut row = keys.map(|key| text(&gap[key]));
        row[3] = joined([text(&gap["cause"]), text(&gap["reason"])], ", ");
        row.into()
    });
    print_some(
        &["CELL", "ENB", "STATE", "CAUSE", "DONE", "MISSED", "SOURCE"],
        rows.collect(),
        all,
        out,
    )
}

fn print_some(
    titles: &[&str],
    mut rows: Vec<Vec<String>>,
    all: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let more = if all { 0 } else { rows.len().saturating_sub(SHOWN) };
    rows.truncate(rows.len() - more);
    if !rows.is_empty() {
        writeln!(out)?;
        table::print(titles, &rows, "  ", out)?;
    }
    if more > 0 {
        writeln!(out, "  and {more} more, which --all lists")?;
    }
    Ok(())
}
