//! The trace's requests (TS 23.041 9.1.3.4), as JSON and as CSV.

use std::collections::{BTreeSet, VecDeque};
use std::sync::atomic::Ordering::Relaxed;

use pwsgw_core::pool::MemberId;
use pwsgw_proto::WarningId;
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::answer::Json;
use super::filters::{SINCE, UNTIL, period};
use super::out::{Out, Streamed};
use super::outcomes::{AtEnb, Outcome, Outcomes};
use super::paging::{self, List, OFFSET, Page};
use super::parameters::{Parameter, Parameters};
use super::problem::{Answer, Problem};
use super::request::{Area, Request, Traced};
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
/// A member of a pool adds these at the end.
const POOL_COLUMNS: [&str; 2] = ["member", "member_number"];
/// So that a long list is not written again for each eNB, these are in a request's first row only.
const FIRST_ROW_ONLY: [&str; 3] = ["content", "tais", "area"];

const LIMIT: Parameter = Parameter {
    description: "How many items to give: 100 by default. More than 1,000 is taken as 1,000.",
    ..paging::LIMIT
};

pub(super) fn route() -> Route {
    let summary = "Every traced request, newest first";
    Route::new("/api/v1/requests", &[SINCE, UNTIL, OFFSET, LIMIT], list, "list_requests", summary)
        .described(
            "Only here can a request be found that had no readable id and serial. In a pool, \
                    one that another member has told late stands where it became known.",
        )
}

/// What the OpenAPI document says of the CSV.
pub(super) fn csv_description() -> String {
    format!(
        "The CSV has a row for each eNB of each request, and is safe to open in a spreadsheet. Its \
         columns are {}, and in a pool then {}. These are in a request's first row only: {}.",
        Vec::from_iter(columns()).join(", "),
        POOL_COLUMNS.join(" and "),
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
    let (partial, member) = (api.shared.partial(), api.shared.member());
    let reader = api.trace_reader().await?;
    page.answer(partial, async move |mut out, items| {
        let (numbers, total) =
            reader.read(move |it| it.numbers_received(period, page.offset, page.limit)).await?;
        for number in numbers {
            if let Some(traced) = reader.read(move |it| Traced::read(it, number, member)).await? {
                items.push(&mut out, &Request::of(&traced));
            }
            out.send().await;
        }
        Ok((out, total))
    })
    .await
}

/// Which requests a trace record has.
pub(super) enum Selection {
    /// Those that name it, and the Stop-Alls between two numbers.
    Span((u64, u64)),
    /// In a pool, these.
    Listed(Vec<u64>),
}

/// The requests whose eNBs will yet get an outcome if they have none.
pub(super) struct Open {
    /// The first request of this run.
    first_own: u64,
    /// The other members' that are awaited, and the first that has come since.
    awaited: BTreeSet<u64>,
    next: u64,
}

impl Open {
    pub async fn now(api: &Api) -> Answer<Self> {
        let first_own = api.shared.first_request.load(Relaxed);
        let asked = api.mme.ask(move |mme, _| Self {
            first_own,
            awaited: mme.awaited_requests().collect(),
            next: mme.next_request(),
        });
        Ok(asked.await?)
    }

    fn outcome(&self, traced: &Traced) -> Outcome {
        let number = traced.request.number;
        match traced.is_told {
            true if self.next <= number || self.awaited.contains(&number) => Outcome::Pending,
            true => Outcome::Untold,
            false if self.first_own <= number => Outcome::Pending,
            false => Outcome::Silent,
        }
    }
}

/// The requests of the warnings with one id and serial, in their order.
pub(super) struct Requests<'a> {
    reader: &'a TraceReader,
    id: WarningId,
    /// The numbers between which Stop-Alls belong to them. `None` if `numbers` has all requests.
    span: Option<(u64, u64)>,
    open: &'a Open,
    member: Option<MemberId>,
    last: u64,
    numbers: VecDeque<u64>,
}

impl<'a> Requests<'a> {
    /// `member` is this one, in a pool.
    pub fn new(
        reader: &'a TraceReader,
        (id, selection): (WarningId, Selection),
        open: &'a Open,
        member: Option<MemberId>,
    ) -> Self {
        let (span, numbers) = match selection {
            Selection::Span(span) => (Some(span), VecDeque::new()),
            Selection::Listed(numbers) => (None, numbers.into()),
        };
        Self { reader, id, span, open, member, last: 0, numbers }
    }

    async fn next(&mut self) -> Answer<Option<Traced>> {
        loop {
            let Self { reader, id, span, member, last, .. } = *self;
            if let Some(span) = span.filter(|_| self.numbers.is_empty()) {
                let numbers =
                    reader.read(move |it| it.requests_of(id, span, last, NUMBERS_AT_ONCE));
                self.numbers = numbers.await?.into();
            }
            let Some(number) = self.numbers.pop_front() else { return Ok(None) };
            self.last = number;
            if let Some(traced) = reader.read(move |it| Traced::read(it, number, member)).await? {
                return Ok(Some(traced));
            }
        }
    }

    pub async fn write_json(mut self, out: &mut Out, list: Streamed<TracedRequest>) -> Answer<()> {
        while let Some(traced) = self.next().await? {
            let enbs = Streamed::new();
            list.push(out, &TracedRequest { request: Request::of(&traced), enbs });
            let mut outcomes =
                Outcomes::new(self.reader, &traced.request, self.open.outcome(&traced));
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
        let is_member = self.member.is_some();
        write_row(out, columns().chain(POOL_COLUMNS.into_iter().filter(|_| is_member)))?;
        while let Some(traced) = self.next().await? {
            let (mut shared, mut content) = request_fields(&traced);
            let origin = traced.origin.filter(|_| is_member);
            let origin = origin.map(|(member, number)| [member.to_string(), number.to_string()]);
            let mut enbs = Outcomes::new(self.reader, &traced.request, self.open.outcome(&traced));
            let mut next = Some(enbs.next().await?.map(enb_fields).unwrap_or_default());
            while let Some(own) = next {
                let content = std::mem::take(&mut content);
                let last = origin.iter().flatten();
                write_row(out, shared.iter().chain(&own).chain(&content).chain(last))?;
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
    traced: &Traced,
) -> ([String; REQUEST_COLUMNS.len()], [String; CONTENT_COLUMNS.len()]) {
    let mut request = Request::of(traced);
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
