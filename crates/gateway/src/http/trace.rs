//! The trace's requests (TS 23.041 9.1.3.4), as JSON and as CSV.

use std::collections::VecDeque;

use pwsgw_core::record;
use pwsgw_proto::WarningId;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::answer::Json;
use super::filters::{SINCE, UNTIL, period};
use super::out::{Out, Streamed};
use super::outcomes::{AtEnb, Outcomes};
use super::paging::{self, List, OFFSET, Page};
use super::parameters::{Parameter, Parameters};
use super::problem::{Answer, Problem};
use super::request::{Area, Request};
use super::route::Route;
use super::server::{Api, TraceReader};
use crate::spreadsheet;

const MOST_ON_A_PAGE: usize = 1000;
const NUMBERS_AT_ONCE: usize = 256;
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

const LIMIT: Parameter = Parameter {
    description: "How many items to give: 100 by default. More than 1,000 is taken as 1,000.",
    ..paging::LIMIT
};

pub(super) fn route() -> Route {
    let summary = "Every traced request, newest first";
    Route::new("/api/v1/requests", &[SINCE, UNTIL, OFFSET, LIMIT], list, "list_requests", summary)
        .described("Only here can a request be found that had no readable id and serial.")
}

/// What the OpenAPI document says of the CSV.
pub(super) fn csv_description() -> String {
    format!(
        "The CSV has a row for each eNB of each request, and is safe to open in a spreadsheet. Its \
         columns are {}. These are in a request's first row only: {}.",
        Vec::from_iter(columns()).join(", "),
        [FIRST_ROW_ONLY, CONTENT_COLUMNS].concat().join(", ")
    )
}

fn columns() -> impl Iterator<Item = &'static str> {
    REQUEST_COLUMNS.into_iter().chain(ENB_COLUMNS).chain(CONTENT_COLUMNS)
}

/// A request, with what each eNB has made of it.
#[derive(Serialize, JsonSchema)]
pub(super) struct TracedRequest {
    #[serde(flatten)]
    request: Request,
    enbs: Streamed<AtEnb>,
}

async fn list(api: Api, given: Parameters) -> Answer<Json<List<Request>>> {
    let (period, mut page) = (period(&given)?.unix_ms(), Page::of(&given)?);
    page.limit = page.limit.min(MOST_ON_A_PAGE);
    let reader = api.trace_reader().await?;
    page.answer(async move |mut out, items| {
        let (numbers, total) =
            reader.read(move |it| it.numbers_received(period, page.offset, page.limit)).await?;
        for number in numbers {
            if let Some(request) = reader.read(move |it| it.request(number)).await? {
                items.push(&mut out, &Request::of(&request));
            }
            out.send().await;
        }
        Ok((out, total))
    })
    .await
}

/// The requests of the warnings with one id and serial, in their order.
pub(super) struct Requests<'a> {
    reader: &'a TraceReader,
    id: WarningId,
    /// The numbers between which Stop-Alls belong to them.
    span: (u64, u64),
    /// The first request of this run. From it on, an eNB without an outcome will yet get one.
    first_open: u64,
    last: u64,
    numbers: VecDeque<u64>,
}

impl<'a> Requests<'a> {
    pub fn new(reader: &'a TraceReader, id: WarningId, span: (u64, u64), first_open: u64) -> Self {
        Self { reader, id, span, first_open, last: 0, numbers: VecDeque::new() }
    }

    async fn next(&mut self) -> Answer<Option<record::Request>> {
        loop {
            let Self { reader, id, span, last, .. } = *self;
            if self.numbers.is_empty() {
                let numbers =
                    reader.read(move |it| it.requests_of(id, span, last, NUMBERS_AT_ONCE));
                self.numbers = numbers.await?.into();
            }
            let Some(number) = self.numbers.pop_front() else { return Ok(None) };
            self.last = number;
            if let Some(request) = reader.read(move |it| it.request(number)).await? {
                return Ok(Some(request));
            }
        }
    }

    pub async fn write_json(mut self, out: &mut Out, list: Streamed<TracedRequest>) -> Answer<()> {
        while let Some(request) = self.next().await? {
            let enbs = Streamed::new();
            list.push(out, &TracedRequest { request: Request::of(&request), enbs });
            let mut outcomes =
                Outcomes::new(self.reader, &request, request.number >= self.first_open);
            while let Some(enb) = outcomes.next().await? {
                enbs.push(out, &enb);
                out.send().await;
            }
            enbs.end(out);
            out.send().await;
        }
        list.end(out);
        Ok(())
    }

    /// A row for each eNB of each request, or one row if it has none.
    pub async fn write_csv(mut self, out: &mut Out) -> Answer<()> {
        write_row(out, columns())?;
        while let Some(request) = self.next().await? {
            let (mut shared, mut content) = request_fields(&request);
            let mut enbs = Outcomes::new(self.reader, &request, request.number >= self.first_open);
            let mut next = Some(enbs.next().await?.map(enb_fields).unwrap_or_default());
            while let Some(own) = next {
                write_row(out, shared.iter().chain(&own).chain(&std::mem::take(&mut content)))?;
                for (column, text) in REQUEST_COLUMNS.iter().zip(&mut shared) {
                    if FIRST_ROW_ONLY.contains(column) {
                        *text = String::new();
                    }
                }
                out.send().await;
                next = enbs.next().await?.map(enb_fields);
            }
        }
        Ok(())
    }
}

fn write_row(out: &mut Out, fields: impl Iterator<Item = impl AsRef<[u8]>>) -> Answer<()> {
    let mut csv = spreadsheet::writer(out);
    csv.write_record(fields).map_err(Problem::unavailable)?;
    csv.flush().map_err(Problem::unavailable)
}

fn spaced(label: &str, items: impl IntoIterator<Item = impl ToString>) -> String {
    let mut text = label.to_owned();
    for item in items {
        text += if text.is_empty() { "" } else { " " };
        text += &item.to_string();
    }
    text
}

fn request_fields(
    request: &record::Request,
) -> ([String; REQUEST_COLUMNS.len()], [String; CONTENT_COLUMNS.len()]) {
    let mut request = Request::of(request);
    // As JSON values, the long members would take many times their size.
    let (tais, area) = (request.tais.take(), request.area.take());
    request.pdu.0.clear();
    let mut described = json!(request);
    described["to_enb"] = described["enb"].take();
    described["tais"] = tais.map(|tais| spaced("", tais.iter().map(|it| it.0))).into();
    let area = area.map(|area| match area {
        Area::Cells(cells) => spaced("cells:", cells.iter().map(|it| it.0)),
        Area::Tais(tais) => spaced("tais:", tais.iter().map(|it| it.0)),
        Area::EmergencyAreas(ids) => spaced("emergency_areas:", ids),
    });
    described["area"] = area.into();
    let field = |column| spreadsheet::cell(&described[column]);
    (REQUEST_COLUMNS.map(field), CONTENT_COLUMNS.map(field))
}

fn enb_fields(
    AtEnb { enb, enb_id, outcome, late, after_ms, cells }: AtEnb,
) -> [String; ENB_COLUMNS.len()] {
    let broadcasts: Value = cells.iter().filter_map(|cell| cell.broadcasts).collect();
    let cells: Value = cells.into_iter().map(|cell| json!(cell.cell)).collect();
    [json!(enb), enb_id.into(), json!(outcome), late.into(), json!(after_ms), cells, broadcasts]
        .map(|value| spreadsheet::cell(&value))
}
