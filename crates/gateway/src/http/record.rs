//! A warning's trace record: the warnings that have had one id and serial, from memory and from the
//! store, with their requests and gaps.

use std::collections::BTreeMap;
use std::sync::Arc;

use pwsgw_core::view::{EnbView, Scan, WarningState, WarningView};
use pwsgw_proto::{Cgi, GlobalEnbId, WarningId};
use schemars::JsonSchema;
use serde::Serialize;

use super::answer::{Json, JsonOrCsv};
use super::filters::{MESSAGE_ID, NUMBER, SERIAL, warning_id};
use super::out::{self, Out, Streamed};
use super::parameters::{Form, Parameter, Parameters};
use super::problem::{Answer, Problem};
use super::route::Route;
use super::server::{Api, TraceReader};
use super::standing::{InCell, Standing};
use super::text::Text;
use super::timeline;
use super::totals::Totals;
use super::trace::{self, Open, Requests, Selection, TracedRequest};
use super::warning::Warning;

/// Up to this many gaps, one scan finds those of all the warnings.
const GAPS_AT_ONCE: usize = 32_768;

const FORMAT: Parameter = Parameter {
    name: "format",
    description: "The form of the answer: JSON by default.",
    form: Form::Choice(&["json", "csv"]),
    examples: &["csv"],
};

pub(super) fn route() -> Route {
    let (path, summary) = ("/api/v1/warnings/{message_id}/{serial}", "A warning's trace record");
    Route::new(path, &[MESSAGE_ID, SERIAL, FORMAT, NUMBER], record, "get_trace_record", summary)
        .described(trace::csv_description())
        .or_not_found("There is no record of the warning.")
}

/// A warning, with all that is known of its id and serial (TS 23.041 9.1.3.4).
#[derive(Serialize, JsonSchema)]
struct TraceRecord {
    #[serde(flatten)]
    warning: Warning,
    /// In a pool, why this may lack something of other members', if it may.
    partial: Option<String>,
    /// Those of all warnings with this id and serial, with each Stop-All from the first write until
    /// the last of them ended. They are in the order in which they were received.
    requests: Streamed<TracedRequest>,
    gaps: Streamed<Gap>,
    /// The other warnings with this id and serial.
    earlier: Streamed<EarlierWarning>,
}

/// Another warning with a trace record's id and serial.
#[derive(Serialize, JsonSchema)]
struct EarlierWarning {
    #[serde(flatten)]
    warning: Warning,
    gaps: Streamed<Gap>,
}

/// A cell that failed, was unconfirmed or missed a broadcast of a warning.
#[derive(Serialize, JsonSchema)]
struct Gap {
    cell: Text<Cgi>,
    cell_id: u32,
    enb: Text<GlobalEnbId>,
    enb_id: u32,
    #[serde(flatten)]
    standing: Standing,
}

/// By the number of their warning.
type Gaps = BTreeMap<u64, Vec<(GlobalEnbId, InCell)>>;

struct Record {
    api: Api,
    reader: TraceReader,
    id: WarningId,
    totals: Arc<Totals>,
    in_memory: BTreeMap<u64, WarningView>,
    open: Open,
    partial: Option<String>,
}

async fn record(api: Api, given: Parameters) -> Answer<JsonOrCsv<TraceRecord>> {
    let id = warning_id(&given)?;
    let (is_csv, asked) = (given.choice(&FORMAT)? == Some("csv"), given.get(&NUMBER)?);
    let partial = api.shared.partial();
    let (reader, totals) = (api.trace_reader().await?, api.totals_with(id).await?);
    let (in_memory, open) = (totals.with_id(id).cloned().collect(), Open::now(&api).await?);
    let mut record = Record { api, reader, id, totals, in_memory, open, partial };
    let gaps = if is_csv { None } else { record.few_gaps().await? };
    let still_in_memory = record.api.mme.ask(move |mme, _| mme.numbers_of(id)).await?;
    record.in_memory.retain(|number, _| still_in_memory.binary_search(number).is_ok());
    record.api.let_store_catch_up().await;

    let (chosen, (selection, is_empty)) = (record.choose(asked).await?, record.select().await?);
    if chosen.is_none() && (is_empty || asked.is_some()) {
        return Err(Problem::not_found(format!("there is no record of warning {id}")));
    }
    if !is_csv {
        return record.into_json(chosen, selection, gaps).await.map(JsonOrCsv::Json);
    }
    let body = out::body(async move |mut out| {
        record.requests(selection).write_csv(&mut out).await.map(|()| out)
    });
    let file_name = format!("warning-{}-{}.csv", id.message_id, id.serial);
    Ok(JsonOrCsv::Csv { file_name, body: body.await? })
}

impl Record {
    /// The one that was `asked` for, or the last that is live, or else the last.
    async fn choose(&self, asked: Option<u64>) -> Answer<Option<u64>> {
        let id = self.id;
        let Some(number) = asked else {
            if self.totals.member.is_some() {
                return self.choose_by_time().await;
            }
            if let Some((live, _)) =
                self.in_memory.iter().rfind(|it| it.1.state == WarningState::Live)
            {
                return Ok(Some(*live));
            }
            let stored = self.reader.read(move |reader| reader.last_with_id(id)).await?;
            return Ok(stored.max(self.in_memory.keys().copied().max()));
        };
        let stored = self.reader.read(move |reader| reader.numbered(number)).await?;
        let is_known = self.in_memory.contains_key(&number) || stored.is_some_and(|it| it.id == id);
        Ok(is_known.then_some(number))
    }

    async fn choose_by_time(&self) -> Answer<Option<u64>> {
        let id = self.id;
        let first = self.totals.with_id(id).find(|it| self.in_memory.contains_key(&it.0)).cloned();
        let chosen = self.reader.read(move |reader| match first {
            Some((number, view)) => Ok(timeline::stored_after(reader, &view)?.or(Some(number))),
            None => timeline::last_stored(reader, id, true),
        });
        chosen.await
    }

    /// Also says whether there are none.
    async fn select(&self) -> Answer<(Selection, bool)> {
        let id = self.id;
        if self.totals.member.is_none() {
            let span = self.span().await?;
            let first = self.reader.read(move |it| it.requests_of(id, span, 0, 1)).await?;
            return Ok((Selection::Span(span), first.is_empty()));
        }
        let ends = Vec::from_iter(self.in_memory.values().map(|view| view.ended_unix_ms));
        let numbers = self.reader.read(move |it| timeline::of_record(it, id, &ends)).await?;
        let is_empty = numbers.is_empty();
        Ok((Selection::Listed(numbers), is_empty))
    }

    /// The numbers between which a Stop-All bears on any of the warnings.
    async fn span(&self) -> Answer<(u64, u64)> {
        let id = self.id;
        let (first, mut last) = self.reader.read(move |reader| reader.span_of(id)).await?;
        let in_memory = self.totals.with_id(id).filter(|it| self.in_memory.contains_key(&it.0));
        let mut left = &Vec::from_iter(in_memory)[..];
        while !left.is_empty() && last < Some(u64::MAX) {
            for summary in self.api.summaries(&self.totals, left).await? {
                last = last.max(summary.last_request.or(Some(u64::MAX)));
                left = &left[1..];
            }
        }
        let first = first.into_iter().chain(self.in_memory.keys().copied()).min();
        Ok((first.unwrap_or(u64::MAX), last.unwrap_or(u64::MAX)))
    }

    fn requests(&self, selection: Selection) -> Requests<'_> {
        Requests::new(&self.reader, (self.id, selection), &self.open, self.totals.member)
    }

    async fn into_json(
        self,
        chosen: Option<u64>,
        selection: Selection,
        few: Option<Gaps>,
    ) -> Answer<Json<TraceRecord>> {
        let warning = match chosen {
            Some(number) => self.warning(number).await?,
            None => Warning::bare(self.id),
        };
        let (requests, gaps, earlier) = (Streamed::new(), Streamed::new(), Streamed::new());
        let record =
            TraceRecord { warning, partial: self.partial.clone(), requests, gaps, earlier };
        Json::streamed(record, async move |mut out| {
            self.requests(selection).write_json(&mut out, requests).await?;
            self.write_gaps(&mut out, gaps, chosen.unwrap_or(0), few.as_ref()).await?;
            let mut last = 0;
            while let Some(number) = self.next_after(last).await? {
                last = number;
                if chosen != Some(number) {
                    let warning = self.warning(number).await?;
                    earlier.push(&mut out, &EarlierWarning { warning, gaps });
                    self.write_gaps(&mut out, gaps, number, few.as_ref()).await?;
                    out.send().await;
                }
            }
            earlier.end(&mut out);
            Ok(out)
        })
        .await
    }

    async fn next_after(&self, last: u64) -> Answer<Option<u64>> {
        let id = self.id;
        let stored = self.reader.read(move |reader| reader.next_with_id(id, last)).await?;
        Ok(stored.into_iter().chain(self.in_memory.range(last + 1..).next().map(|it| *it.0)).min())
    }

    async fn warning(&self, number: u64) -> Answer<Warning> {
        let warning = match self.in_memory.get(&number) {
            Some(view) => {
                let summaries =
                    self.api.summaries(&self.totals, &[&(number, view.clone())]).await?;
                summaries.first().map(|summary| Warning::of(summary, &self.totals, usize::MAX))
            }
            None => {
                let totals = self.totals.clone();
                self.reader.read(move |it| Warning::stored(it, number, &totals, usize::MAX)).await?
            }
        };
        Ok(warning.unwrap_or_else(|| Warning::bare(self.id)))
    }

    /// Those of the warnings in memory, unless they are too many to hold.
    async fn few_gaps(&self) -> Answer<Option<Gaps>> {
        let (mut search, mut next) = (GapSearch::new(self.id, None), Some(Scan::default()));
        while let Some(scan) = next.filter(|_| !self.in_memory.is_empty()) {
            (search, next) = self.api.mme.step(search, scan, GapSearch::visit).await?;
            if search.found.values().map(Vec::len).sum::<usize>() > GAPS_AT_ONCE {
                return Ok(None);
            }
        }
        Ok(Some(search.found))
    }

    async fn write_gaps(
        &self,
        out: &mut Out,
        list: Streamed<Gap>,
        number: u64,
        few: Option<&Gaps>,
    ) -> Answer<()> {
        if !self.in_memory.contains_key(&number) {
            let (id, mut from) = (self.id, 0);
            while let Some((part, cells)) =
                self.reader.read(move |it| it.cells(number, from)).await?
            {
                for cell in cells.iter().filter(|cell| cell.coverage.is_gap()) {
                    write_gap(out, list, cell.enb, InCell::stored(id, number, cell)).await;
                }
                from = part + 1;
            }
        } else if let Some(few) = few {
            for (enb, gap) in few.get(&number).into_iter().flatten() {
                write_gap(out, list, *enb, *gap).await;
            }
        } else {
            let (mut search, mut next) =
                (GapSearch::new(self.id, Some(number)), Some(Scan::default()));
            while let Some(scan) = next {
                (search, next) = self.api.mme.step(search, scan, GapSearch::visit).await?;
                for (enb, gap) in search.found.remove(&number).unwrap_or_default() {
                    write_gap(out, list, enb, gap).await;
                }
            }
        }
        list.end(out);
        Ok(())
    }
}

struct GapSearch {
    id: WarningId,
    number: Option<u64>,
    found: Gaps,
}

impl GapSearch {
    fn new(id: WarningId, number: Option<u64>) -> Self {
        Self { id, number, found: Gaps::new() }
    }

    fn visit(&mut self, enb: EnbView<'_>) {
        for it in enb.coverage() {
            if it.id == self.id && self.number.is_none_or(|number| number == it.warning) {
                let gaps = it.cells.iter().filter(|cell| cell.is_gap());
                let own = self.found.entry(it.warning).or_default();
                own.extend(gaps.map(|cell| (enb.id(), InCell::of(it, *cell))));
            }
        }
    }
}

async fn write_gap(out: &mut Out, list: Streamed<Gap>, enb: GlobalEnbId, gap: InCell) {
    let (cell, standing) = (gap.coverage.cell, gap.standing());
    let gap = Gap { cell: Text(cell), cell_id: cell.id, enb: Text(enb), enb_id: enb.id, standing };
    list.push(out, &gap);
    out.send().await;
}
