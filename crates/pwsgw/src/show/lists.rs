//! `pwsgw enbs`, `cells` and `warnings`: every page of a list, as a table, JSON or CSV.

use std::collections::HashSet;
use std::io::{self, Write};

use clap::ValueEnum;
use pwsgw_gateway::period::Period;
use pwsgw_gateway::{inert_json, spreadsheet};
use pwsgw_proto::MessageId;
use serde_json::Value;

use super::table;
use super::words::{counted, counts, items, joined, path_state, shortened, text, time, warning};
use crate::cli::{Cells, Enbs, Listing, Warnings};
use crate::client::Client;
use crate::failure::{Failure, Outcome, verdict};

/// The most that the API gives at once.
const PAGE: u64 = 10_000;

/// A title, and how to fill it.
type Column = (&'static str, fn(&Value) -> String);

struct List {
    path: &'static str,
    noun: &'static str,
    identity: fn(&Value) -> String,
    columns: &'static [Column],
    /// The members that CSV has, as JSON pointers.
    csv: &'static str,
    /// In a pool, the place of the column of its `members`. CSV has that last.
    members_at: Option<usize>,
}

impl List {
    fn columns(&self, is_member: bool) -> Vec<Column> {
        let mut columns = self.columns.to_vec();
        if let Some(place) = self.members_at.filter(|_| is_member) {
            columns.insert(place, ("MEMBERS", |item| text(&item["members"])));
        }
        columns
    }

    fn pointers(&self, is_member: bool) -> impl Iterator<Item = &'static str> {
        self.csv.split(' ').chain(self.members_at.filter(|_| is_member).map(|_| "/members"))
    }
}

const ENBS: List = List {
    path: "enbs",
    noun: "eNBs",
    identity: |enb| text(&enb["enb"]),
    columns: &[
        ("ENB", |enb| text(&enb["enb"])),
        ("NAME", |enb| shortened(text(&enb["name"]), 32)),
        ("STATE", |enb| text(&enb["state"])),
        ("SINCE (UTC)", |enb| time(&enb["since"])),
        ("ADDRESS", addresses),
        ("TACS", |enb| shortened(text(&enb["tacs"]), 24)),
        ("CELLS", |enb| text(&enb["cells"])),
        ("PROBLEM", |enb| text(&enb["problem"])),
    ],
    csv: "/enb /enb_id /name /state /since /address /tais /cells /failed_cells /owed_stops \
          /status_extension /problem /site /latitude /longitude /inventory /probe/state",
    members_at: Some(3),
};

const CELLS: List = List {
    path: "cells",
    noun: "cells",
    identity: |cell| format!("{} {}", cell["cell"], cell["enb"]),
    columns: &[
        ("CELL", |cell| text(&cell["cell"])),
        ("ENB", |cell| text(&cell["enb"])),
        ("TAC", |cell| text(&cell["tac"])),
        ("STATE", |cell| text(&cell["state"])),
        ("CAUSE", |cell| text(&cell["cause"])),
        ("SINCE (UTC)", |cell| time(&cell["since"])),
        ("WARNINGS", |cell| joined(items(&cell["warnings"]).iter().map(airing), "; ")),
    ],
    csv: "/cell /cell_id /enb /tai /emergency_areas /state /cause /since /warnings",
    members_at: None,
};

const WARNINGS: List = List {
    path: "warnings",
    noun: "warnings",
    identity: |item| format!("{} {}", warning(item), item["number"]),
    columns: &[
        ("WARNING", warning),
        ("STATE", warning_state),
        ("RECEIVED (UTC)", |item| time(&item["received_at"])),
        ("CBC", |item| text(&item["cbc"])),
        ("ENBS", |item| match item["enbs"]["targeted"].as_u64() {
            Some(targeted) => format!("{} of {targeted}", text(&item["enbs"]["confirmed"])),
            None => String::new(),
        }),
        ("CELLS", |item| counts(&item["cells"], CELL_STATES)),
        ("AREA", |item| shortened(text(&item["area_text"]), 32)),
        ("NOT REACHED", |item| {
            let count = |kind: &str, noun: &str| match item["not_reached"][kind].as_u64() {
                None | Some(0) => String::new(),
                Some(count) => counted(count as usize, noun),
            };
            joined([count("tais_total", "TAI"), count("cells_total", "cell")], ", ")
        }),
        ("KIND", |item| shortened(text(&item["kind"]), 36)),
        ("TEXT", |item| match (&item["text"], &item["content_note"]) {
            (Value::Null, Value::String(_)) => {
                format!("({})", shortened(text(&item["content_note"]), 60))
            }
            (said, _) => shortened(text(said), 40),
        }),
    ],
    csv: "/message_id /serial /kind /state /cbc /received_at /ended_at /repetition_period \
          /number_of_broadcasts /concurrent /enbs/targeted /enbs/confirmed /enbs/failed \
          /enbs/silent /enbs/pending /cells/confirmed /cells/failed /cells/silent /cells/stopped \
          /cells/expired /text /number /reason /not_reached/tais_total /not_reached/cells_total \
          /language /content_note /geo_fence_text /area_text /unstopped_enbs",
    members_at: Some(4),
};

/// As in "stopped, 2 Kills unanswered".
pub(super) fn warning_state(item: &Value) -> String {
    let unstopped = item["unstopped_enbs"].as_u64().filter(|count| *count > 0);
    let unstopped = unstopped.map(|count| counted(count as usize, "Kill") + " unanswered");
    joined([text(&item["state"]), unstopped.unwrap_or_default()], ", ")
}

pub(super) const CELL_STATES: &[&str] = &["confirmed", "failed", "silent", "stopped", "expired"];

/// An eNB's address, and its paths unless it has just one and nothing is wrong with that.
fn addresses(enb: &Value) -> String {
    let path = |path: &Value| format!("{} {}", text(&path["address"]), path_state(path));
    match items(&enb["paths"]) {
        [] => text(&enb["address"]),
        [only] if path_state(only) == "active" => text(&enb["address"]),
        paths => format!("{} ({})", text(&enb["address"]), joined(paths.iter().map(path), "; ")),
    }
}

/// One warning in one cell, as in `4370/12288 confirmed (12 done, 2 missed, derived)`.
fn airing(item: &Value) -> String {
    let count = |key: &str, word: &str| match item[key].as_u64() {
        None | Some(0) => String::new(),
        Some(count) => format!("{count} {word}"),
    };
    let details = [
        text(&item["reason"]),
        text(&item["cause"]),
        count("broadcasts_done", "done"),
        count("broadcasts_missed", "missed"),
        text(&item["source"]),
    ];
    format!("{} {} ({})", warning(item), text(&item["state"]), joined(details, ", "))
}

pub fn enbs(options: &Enbs, out: &mut dyn Write) -> Outcome {
    let filters = [
        ("state", word(options.state)),
        ("q", options.search.clone()),
        ("member", options.member.clone()),
    ];
    show(&ENBS, &filters, &options.listing, out)
}

pub fn cells(options: &Cells, out: &mut dyn Write) -> Outcome {
    let warning = options.warning.map(|warning| warning.to_string());
    let filters =
        [("state", word(options.state)), ("q", options.search.clone()), ("warning", warning)];
    show(&CELLS, &filters, &options.listing, out)
}

pub fn warnings(id: Option<MessageId>, options: &Warnings, out: &mut dyn Write) -> Outcome {
    let filters = [("state", word(options.state)), ("message_id", id.map(|id| id.to_string()))];
    show(&WARNINGS, &filters, &options.listing, out)
}

fn word(choice: Option<impl ValueEnum>) -> Option<String> {
    Some(choice?.to_possible_value()?.get_name().to_owned())
}

type Filters = [(&'static str, Option<String>)];

fn show(list: &List, filters: &Filters, options: &Listing, out: &mut dyn Write) -> Outcome {
    let mut lines = Vec::new();
    let mut rows = Vec::new();
    // A time ago would move on from page to page.
    let period = Period::parse(options.since.as_deref(), options.until.as_deref());
    let [since, until] = period.map_err(|error| Failure::Usage(error.to_string()))?.ends();
    let filters = [filters, &[("since", since), ("until", until)]].concat();
    let client = Client::new(&options.daemon)?;
    let columns = || list.columns(client.is_member());
    let total = each_item(&client, list, &filters, options, |item| match options {
        Listing { json: true, .. } => lines.push(format!("\n  {}", inert_json::to_string(item))),
        Listing { csv: true, .. } => rows.push(csv_row(list.pointers(client.is_member()), item)),
        _ => rows.push(columns().iter().map(|(_, fill)| fill(item)).collect()),
    })?;
    if options.json {
        let partial = format!("\"partial\":{},", inert_json::to_string(&client.partial().into()));
        let partial = if client.is_member() { &partial } else { "" };
        writeln!(out, "{{\"total\":{total},{partial}\"items\":[{}\n]}}", lines.join(","))?;
    } else if options.csv {
        print_csv(list.pointers(client.is_member()), &rows, out)?;
    } else if rows.is_empty() {
        writeln!(out, "No {}.", list.noun)?;
    } else {
        let titles: Vec<&str> = columns().iter().map(|(title, _)| *title).collect();
        table::print(&titles, &rows, "", out)?;
        if total > rows.len() as u64 {
            writeln!(out, "{} of {total} {}", rows.len(), list.noun)?;
        }
    }
    out.flush()?;
    client.warn_if_partial();
    verdict(!options.expect_none || total == 0)
}

/// Visits each item once, even if the list shifts between pages, and gives the list's length.
fn each_item(
    client: &Client,
    list: &List,
    filters: &Filters,
    options: &Listing,
    mut visit: impl FnMut(&Value),
) -> Result<u64, Failure> {
    let shared = [("tai", options.tai.clone()), ("enb", options.enb.clone())];
    let filters = filters.iter().chain(&shared);
    let filters: Vec<_> =
        filters.filter_map(|(name, value)| Some((*name, value.clone()?))).collect();
    let most = options.limit.unwrap_or(u64::MAX);
    let mut seen = HashSet::new();
    let mut offset = 0;
    loop {
        let range =
            [("offset", offset.to_string()), ("limit", PAGE.min(most - offset).to_string())];
        let page = client.json(list.path, &[&filters[..], &range].concat(), "items")?;
        let (found, total) = (items(&page["items"]), page["total"].as_u64().unwrap_or(0));
        let identities: Vec<String> = found.iter().map(list.identity).collect();
        let fresh = found.iter().zip(&identities).filter(|(_, identity)| !seen.contains(*identity));
        fresh.for_each(|(item, _)| visit(item));
        seen.extend(identities);
        offset += found.len() as u64;
        if found.is_empty() || offset >= total.min(most) {
            return Ok(total);
        }
    }
}

fn csv_row(pointers: impl Iterator<Item = &'static str>, item: &Value) -> Vec<String> {
    let field = |pointer| {
        let value = item.pointer(pointer).unwrap_or(&Value::Null);
        match pointer {
            "/warnings" => spreadsheet::defused(joined(items(value).iter().map(airing), "; ")),
            _ if value.is_number() => text(value),
            _ => spreadsheet::defused(text(value)),
        }
    };
    pointers.map(field).collect()
}

fn print_csv(
    pointers: impl Iterator<Item = &'static str>,
    rows: &[Vec<String>],
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut writer = spreadsheet::writer(out);
    writer.write_record(pointers.map(|pointer| pointer[1..].replace('/', "_")))?;
    rows.iter().try_for_each(|row| writer.write_record(row))?;
    writer.flush()
}
