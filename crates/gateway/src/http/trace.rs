//! The trace records (TS 23.041 9.1.3.4), as JSON and as CSV.

use std::collections::BTreeMap;
use std::io::{self, Write};

use axum::extract::Path;
use axum::http::{Uri, header};
use axum::response::{IntoResponse, Response};
use pwsgw_core::record::{EnbOutcome, Outcome, Outcomes, Procedure, Request};
use pwsgw_core::view::WarningSummary;
use pwsgw_proto::{GlobalEnbId, ReportedCell};
use pwsgw_store::Reader;
use serde_json::{Value, json};

use super::json::{InCell, merged};
use super::parameters::{Parameters, warning_id};
use super::records::{Gaps, Record, records};
use super::request::describe;
use super::{Answer, Api, stream};
use crate::spreadsheet;

const REQUEST_COLUMNS: [&str; 20] = [
    "number",
    "received_at",
    "procedure",
    "message_id",
    "serial",
    "cbc",
    "omc_id",
    "cause",
    "cause_name",
    "reason",
    "repetition_period",
    "number_of_broadcasts",
    "concurrent",
    "warning_type",
    "data_coding_scheme",
    "text",
    "content",
    "tais",
    "area",
    "to_enb",
];
const ENB_COLUMNS: [&str; 7] =
    ["enb", "enb_id", "outcome", "late", "after_ms", "cells", "broadcasts"];
/// These follow the eNB's, so that no earlier column has moved.
const CONTENT_COLUMNS: [&str; 3] = ["language", "content_note", "geo_fence_text"];
/// So that a long list is not written again for each eNB, these are in a request's first row only.
const FIRST_ROW_ONLY: [&str; 3] = ["content", "tais", "area"];

/// All requests, those without an id and serial too, and without their eNBs.
pub(super) async fn requests(api: Api, uri: Uri) -> Answer {
    let mut page = Parameters::of(&uri, &["offset", "limit"])?.page()?;
    api.read(move |reader| {
        let numbers;
        (numbers, page.total) = reader.numbers(page.offset, page.limit.min(1000))?;
        page.limit = page.limit.min(1000);
        for number in numbers {
            page.items.extend(reader.request(number)?.as_ref().map(describe));
        }
        Ok(page.to_json(Value::clone))
    })
    .await
}

pub(super) async fn of_warning(
    api: Api,
    Path(name): Path<(String, String)>,
    uri: Uri,
) -> Answer<Response> {
    let id = warning_id(&name)?;
    let parameters = Parameters::of(&uri, &["format", "number"])?;
    let (is_csv, asked) =
        (parameters.choice("format", &["json", "csv"])? == Some("csv"), parameters.get("number")?);
    let in_memory: Vec<WarningSummary> = api.totals().await?.with_id(id).cloned().collect();
    let mut gaps = BTreeMap::new();
    if !in_memory.is_empty() && !is_csv {
        let found = api.scan((id, gaps), |(id, gaps), enb| {
            for it in enb.coverage().filter(|it| it.id == *id) {
                let cells = it.cells.iter().filter(|cell| cell.is_gap());
                let own: &mut Gaps = gaps.entry(it.warning).or_default();
                own.extend(cells.map(|cell| (enb.id(), InCell::of(it, *cell))));
            }
        });
        gaps = found.await?.1;
    }
    let first_open = api.first_request;
    let (numbers, chosen, others) =
        api.read(move |reader| records(reader, id, asked, &in_memory, gaps)).await?;

    let shared = api.shared.clone();
    let body = stream::body(move |out| {
        let trace = Trace {
            reader: shared.storage.reader().map_err(io::Error::other)?,
            numbers,
            first_open,
        };
        if is_csv { trace.write_csv(out) } else { trace.write_json(out, &chosen, &others) }
    });
    Ok(if is_csv {
        let file = format!("attachment; filename=\"warning-{}-{}.csv\"", id.message_id, id.serial);
        (
            [
                (header::CONTENT_TYPE, "text/csv; charset=utf-8"),
                (header::CONTENT_DISPOSITION, &file),
            ],
            body,
        )
            .into_response()
    } else {
        ([(header::CONTENT_TYPE, "application/json")], body).into_response()
    })
}

struct Trace {
    reader: Reader,
    numbers: Vec<u64>,
    /// The first request of this run. From it on, an eNB without an outcome will yet get one.
    first_open: u64,
}

/// Writes an object up to the bracket that opens one more member, a list.
fn open_list(out: &mut dyn Write, object: &Value, name: &str) -> io::Result<()> {
    let text = object.to_string();
    write!(out, "{},\"{name}\":[", text.strip_suffix('}').unwrap_or(&text))
}

fn write_items(out: &mut dyn Write, items: impl Iterator<Item = Value>) -> io::Result<()> {
    items
        .enumerate()
        .try_for_each(|(place, item)| write!(out, "{}{item}", if place > 0 { "," } else { "" }))
}

impl Trace {
    fn for_each(
        &self,
        mut write: impl FnMut(&Request, &mut dyn Iterator<Item = Value>) -> io::Result<()>,
    ) -> io::Result<()> {
        for number in &self.numbers {
            let Some(request) = self.reader.request(*number).map_err(io::Error::other)? else {
                continue;
            };
            let outcomes = self.reader.outcomes(*number).map_err(io::Error::other)?;
            write(&request, &mut enbs(&request, &outcomes, *number >= self.first_open))?;
        }
        Ok(())
    }

    fn write_json(
        &self,
        out: &mut dyn Write,
        chosen: &Record,
        others: &[Record],
    ) -> io::Result<()> {
        open_list(out, &chosen.item, "requests")?;
        let mut separator = "";
        self.for_each(|request, enbs| {
            out.write_all(std::mem::replace(&mut separator, ",").as_bytes())?;
            open_list(out, &describe(request), "enbs")?;
            write_items(out, enbs)?;
            out.write_all(b"]}")
        })?;
        out.write_all(b"],\"gaps\":[")?;
        write_items(out, chosen.gaps.iter().map(gap))?;
        out.write_all(b"],\"earlier\":[")?;
        let with_gaps = |it: &Record| {
            merged(it.item.clone(), json!({ "gaps": it.gaps.iter().map(gap).collect::<Value>() }))
        };
        write_items(out, others.iter().map(with_gaps))?;
        out.write_all(b"]}\n")
    }

    /// A row for each eNB of each request, or one row if it has none.
    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = spreadsheet::writer(out);
        csv.write_record(REQUEST_COLUMNS.iter().chain(&ENB_COLUMNS).chain(&CONTENT_COLUMNS))?;
        self.for_each(|request, enbs| {
            let mut described = describe(request);
            described["to_enb"] = described["enb"].take();
            described["area"] = described["area"]
                .as_object()
                .into_iter()
                .flatten()
                .map(|(kind, items)| json!([format!("{kind}:"), items]))
                .collect();
            let mut shared = REQUEST_COLUMNS.map(|column| spreadsheet::cell(&described[column]));
            let mut content = CONTENT_COLUMNS.map(|column| spreadsheet::cell(&described[column]));
            for mut enb in enbs.chain(
                request
                    .targets
                    .sent
                    .iter()
                    .chain(&request.targets.absent)
                    .next()
                    .is_none()
                    .then(|| json!({})),
            ) {
                let of_cells = |member: &str| {
                    enb["cells"]
                        .as_array()
                        .into_iter()
                        .flatten()
                        .map(|cell| cell[member].clone())
                        .collect()
                };
                (enb["broadcasts"], enb["cells"]) = (of_cells("broadcasts"), of_cells("cell"));
                let own = ENB_COLUMNS.map(|column| spreadsheet::cell(&enb[column]));
                csv.write_record(shared.iter().chain(&own).chain(&std::mem::take(&mut content)))?;
                let repeated = REQUEST_COLUMNS.iter().zip(&mut shared);
                repeated
                    .filter(|(column, _)| FIRST_ROW_ONLY.contains(column))
                    .for_each(|(_, text)| text.clear());
            }
            Ok(())
        })?;
        csv.flush()
    }
}

fn gap((enb, it): &(GlobalEnbId, InCell)) -> Value {
    let cell = it.coverage.cell;
    let name = json!({ "cell": cell.to_string(), "cell_id": cell.id, "enb": enb.to_string(), "enb_id": enb.id });
    merged(name, it.to_json())
}

/// Each eNB that a request was for, with its last outcome.
fn enbs<'a>(
    request: &'a Request,
    outcomes: &'a [Outcomes],
    is_open: bool,
) -> impl Iterator<Item = Value> + 'a {
    let last: BTreeMap<GlobalEnbId, (&EnbOutcome, &[ReportedCell])> = outcomes
        .iter()
        .flat_map(Outcomes::iter)
        .map(|(enb, cells)| (enb.enb, (enb, cells)))
        .collect();
    let has_counts =
        matches!(request.procedure, Procedure::Stop | Procedure::StopAll | Procedure::ReplayedStop);
    let unrecorded = if is_open { "pending" } else { Outcome::Silent.name() };
    let sent = request.targets.sent.iter().map(move |enb| (enb, unrecorded));
    let absent = request.targets.absent.iter().map(|enb| (enb, Outcome::Unreachable.name()));
    sent.chain(absent).map(move |(enb, otherwise)| {
        let (known, cells) =
            last.get(enb).map_or((None, &[][..]), |(known, cells)| (Some(*known), *cells));
        let answered =
            known.filter(|known| !matches!(known.outcome, Outcome::Silent | Outcome::Unreachable));
        json!({
            "enb": enb.to_string(),
            "enb_id": enb.id,
            "outcome": known.map_or(otherwise, |known| known.outcome.name()),
            "late": answered.is_some_and(|known| known.late),
            "after_ms": answered.map(|known| known.after_micros as f64 / 1000.0),
            "cells": cells.iter().map(|cell| json!({
                "cell": cell.cell.to_string(),
                "cell_id": cell.cell.id,
                "broadcasts": has_counts.then_some(cell.broadcasts),
            })).collect::<Value>(),
        })
    })
}
