//! A warning's trace record: the warnings that have had one id and serial, from memory and from the
//! store, with their requests and gaps.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use axum::extract::Path;
use axum::http::{Uri, header};
use axum::response::IntoResponse;
use pwsgw_core::view::{EnbView, Scan, WarningState, WarningView};
use pwsgw_proto::{GlobalEnbId, WarningId};
use serde::Serialize;
use serde_json::Value;

use super::answer::{self, Answer, Out, Problem};
use super::json::{self, InCell, Item, Standing};
use super::parameters::{Parameters, warning_id};
use super::server::{Api, TraceReader};
use super::totals::Totals;
use super::trace::Requests;

/// Up to this many gaps, one scan finds those of all the warnings.
const GAPS_AT_ONCE: usize = 32_768;

/// The cells that failed, were unconfirmed or missed a broadcast, by the number of their warning.
type Gaps = BTreeMap<u64, Vec<(GlobalEnbId, InCell)>>;

struct Record {
    api: Api,
    reader: TraceReader,
    id: WarningId,
    totals: Arc<Totals>,
    in_memory: BTreeMap<u64, WarningView>,
}

pub(super) async fn of_warning(api: Api, Path(name): Path<(String, String)>, uri: Uri) -> Answer {
    let id = warning_id(&name)?;
    let parameters = Parameters::of(&uri, &["format", "number"])?;
    let (is_csv, asked) =
        (parameters.choice("format", &["json", "csv"])? == Some("csv"), parameters.get("number")?);
    let (reader, totals) = (api.trace_reader().await?, api.totals_with(id).await?);
    let in_memory = totals.with_id(id).cloned().collect();
    let mut record = Record { api, reader, id, totals, in_memory };
    let gaps = if is_csv { None } else { record.few_gaps().await? };
    let still_in_memory = record.api.ask(move |mme, _| mme.numbers_of(id)).await?;
    record.in_memory.retain(|number, _| still_in_memory.binary_search(number).is_ok());
    record.api.let_store_catch_up().await;

    let (chosen, span) = (record.choose(asked).await?, record.span().await?);
    let first = record.reader.read(move |it| it.requests_of(id, span, 0, 1)).await?;
    if chosen.is_none() && (first.is_empty() || asked.is_some()) {
        return Err(Problem::not_found(format!("there is no record of warning {id}")));
    }
    if !is_csv {
        return answer::json(move |out| record.write_json(out, chosen, span, gaps)).await;
    }
    let body = answer::body(async move |mut out| {
        record.requests(span).write_csv(&mut out).await.map(|()| out)
    });
    let file = format!("attachment; filename=\"warning-{}-{}.csv\"", id.message_id, id.serial);
    let headers =
        [(header::CONTENT_TYPE, "text/csv; charset=utf-8"), (header::CONTENT_DISPOSITION, &file)];
    Ok((headers, body.await?).into_response())
}

impl Record {
    /// The one that was `asked` for, or the last that is live, or else the last.
    async fn choose(&self, asked: Option<u64>) -> Answer<Option<u64>> {
        let id = self.id;
        let Some(number) = asked else {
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

    fn requests(&self, span: (u64, u64)) -> Requests<'_> {
        Requests::new(&self.reader, self.id, span, self.api.shared.first_request.load(Relaxed))
    }

    async fn write_json(
        self,
        mut out: Out,
        chosen: Option<u64>,
        span: (u64, u64),
        gaps: Option<Gaps>,
    ) -> Answer<Out> {
        match chosen {
            Some(number) => self.item(number).await?.open(&mut out),
            None => Item::bare(self.id).open(&mut out),
        }
        out.open_list("requests");
        self.requests(span).write_json(&mut out).await?;
        out.close_list();
        self.write_gaps(&mut out, chosen.unwrap_or(0), gaps.as_ref()).await?;
        out.open_list("earlier");
        let mut last = 0;
        while let Some(number) = self.next_after(last).await? {
            last = number;
            if chosen != Some(number) {
                self.item(number).await?.open(&mut out);
                self.write_gaps(&mut out, number, gaps.as_ref()).await?;
                out.close_object(&Value::Null);
                out.send().await;
            }
        }
        out.close_list();
        out.close_object(&Value::Null);
        Ok(out)
    }

    async fn next_after(&self, last: u64) -> Answer<Option<u64>> {
        let id = self.id;
        let stored = self.reader.read(move |reader| reader.next_with_id(id, last)).await?;
        Ok(stored.into_iter().chain(self.in_memory.range(last + 1..).next().map(|it| *it.0)).min())
    }

    async fn item(&self, number: u64) -> Answer<Item> {
        let item = match self.in_memory.get(&number) {
            Some(view) => {
                let summaries =
                    self.api.summaries(&self.totals, &[&(number, view.clone())]).await?;
                summaries.first().map(|summary| json::warning(summary, usize::MAX))
            }
            None => {
                self.reader.read(move |it| json::stored_warning(it, number, usize::MAX)).await?
            }
        };
        Ok(item.unwrap_or_else(|| Item::bare(self.id)))
    }

    /// Those of the warnings in memory, unless they are too many to hold.
    async fn few_gaps(&self) -> Answer<Option<Gaps>> {
        let (mut search, mut next) = (GapSearch::new(self.id, None), Some(Scan::default()));
        while let Some(scan) = next.filter(|_| !self.in_memory.is_empty()) {
            (search, next) = self.api.step(search, scan, GapSearch::visit).await?;
            if search.found.values().map(Vec::len).sum::<usize>() > GAPS_AT_ONCE {
                return Ok(None);
            }
        }
        Ok(Some(search.found))
    }

    async fn write_gaps(&self, out: &mut Out, number: u64, few: Option<&Gaps>) -> Answer<()> {
        out.open_list("gaps");
        if !self.in_memory.contains_key(&number) {
            let (id, mut from) = (self.id, 0);
            while let Some((part, cells)) =
                self.reader.read(move |it| it.cells(number, from)).await?
            {
                for cell in cells.iter().filter(|cell| cell.coverage.is_gap()) {
                    write_gap(out, cell.enb, InCell::stored(id, number, cell)).await;
                }
                from = part + 1;
            }
        } else if let Some(few) = few {
            for (enb, gap) in few.get(&number).into_iter().flatten() {
                write_gap(out, *enb, *gap).await;
            }
        } else {
            let (mut search, mut next) =
                (GapSearch::new(self.id, Some(number)), Some(Scan::default()));
            while let Some(scan) = next {
                (search, next) = self.api.step(search, scan, GapSearch::visit).await?;
                for (enb, gap) in search.found.remove(&number).unwrap_or_default() {
                    write_gap(out, enb, gap).await;
                }
            }
        }
        out.close_list();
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

async fn write_gap(out: &mut Out, enb: GlobalEnbId, gap: InCell) {
    #[derive(Serialize)]
    struct Gap {
        cell: String,
        cell_id: u32,
        enb: String,
        enb_id: u32,
        #[serde(flatten)]
        standing: Standing,
    }
    let (cell, standing) = (gap.coverage.cell, gap.standing());
    let (cell_id, enb_id) = (cell.id, enb.id);
    out.plain_item(&Gap {
        cell: cell.to_string(),
        cell_id,
        enb: enb.to_string(),
        enb_id,
        standing,
    });
    out.send().await;
}
