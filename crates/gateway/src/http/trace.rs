//! The trace's requests (TS 23.041 9.1.3.4), as JSON and as CSV.

use std::collections::VecDeque;

use axum::http::Uri;
use pwsgw_core::record::Request;
use pwsgw_proto::WarningId;
use serde_json::{Value, json};

use super::answer::{self, Answer, Out, Problem};
use super::outcomes::{AtEnb, Outcomes};
use super::parameters::Parameters;
use super::request::{self, Area, Described};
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

/// All requests, those without an id and serial too, and without their eNBs.
pub(super) async fn requests(api: Api, uri: Uri) -> Answer {
    let mut page = Parameters::of(&uri, &["offset", "limit"])?.page()?;
    page.limit = page.limit.min(MOST_ON_A_PAGE);
    let reader = api.trace_reader().await?;
    answer::json(async move |mut out| {
        let (numbers, total) = reader.read(move |it| it.numbers(page.offset, page.limit)).await?;
        page.open(&mut out);
        for number in numbers {
            if let Some(request) = reader.read(move |it| it.request(number)).await? {
                request::open(&mut out, &request);
                out.close_object(&Value::Null);
            }
            out.send().await;
        }
        page.total = total;
        page.close(&mut out);
        Ok(out)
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

    async fn next(&mut self) -> Answer<Option<Request>> {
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

    pub async fn write_json(mut self, out: &mut Out) -> Answer<()> {
        while let Some(request) = self.next().await? {
            request::open(out, &request);
            out.open_list("enbs");
            let mut enbs = Outcomes::new(self.reader, &request, request.number >= self.first_open);
            while let Some(enb) = enbs.next().await? {
                out.plain_item(&enb);
                out.send().await;
            }
            out.close_list();
            out.close_object(&Value::Null);
            out.send().await;
        }
        Ok(())
    }

    /// A row for each eNB of each request, or one row if it has none.
    pub async fn write_csv(mut self, out: &mut Out) -> Answer<()> {
        write_row(out, REQUEST_COLUMNS.iter().chain(&ENB_COLUMNS).chain(&CONTENT_COLUMNS))?;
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

fn spaced(label: &str, items: &[impl ToString]) -> String {
    let mut text = label.to_owned();
    for item in items {
        text += if text.is_empty() { "" } else { " " };
        text += &item.to_string();
    }
    text
}

fn request_fields(
    request: &Request,
) -> ([String; REQUEST_COLUMNS.len()], [String; CONTENT_COLUMNS.len()]) {
    let Described { members: mut described, tais, area } = request::describe(request);
    described["to_enb"] = described["enb"].take();
    described["tais"] = tais.map(|tais| spaced("", &tais.0)).into();
    let area = area.map(|area| match area {
        Area::Cells(cells) => spaced("cells:", &cells.0),
        Area::Tais(tais) => spaced("tais:", &tais.0),
        Area::EmergencyAreas(ids) => spaced("emergency_areas:", &ids),
    });
    described["area"] = area.into();
    let field = |column| spreadsheet::cell(&described[column]);
    (REQUEST_COLUMNS.map(field), CONTENT_COLUMNS.map(field))
}

fn enb_fields(
    AtEnb { enb, enb_id, outcome, late, after_ms, cells }: AtEnb,
) -> [String; ENB_COLUMNS.len()] {
    let broadcasts: Value = cells.iter().filter_map(|cell| cell.broadcasts).collect();
    let cells: Value = cells.into_iter().map(|cell| cell.cell).collect();
    [enb.into(), enb_id.into(), outcome.into(), late.into(), json!(after_ms), cells, broadcasts]
        .map(|value| spreadsheet::cell(&value))
}
