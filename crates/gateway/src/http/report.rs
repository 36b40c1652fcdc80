//! The regulator's report on a warning: a row for each cell that should have aired it.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::sync::Arc;

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use pwsgw_core::fact::{self, Airing, Reason, SiteRecord};
use pwsgw_core::view::CellState;
use pwsgw_proto::text::escape;
use pwsgw_proto::{Cgi, StatusSource, s1ap};
use pwsgw_report::{Format, Row, Warning};
use schemars::SchemaGenerator;
use serde_json::{Value, json};
use tokio::sync::mpsc;

use super::answer::Content;
use super::filters::{MESSAGE_ID, NUMBER, SERIAL, warning_id};
use super::out;
use super::parameters::{Form, Parameter, Parameters};
use super::problem::{Answer, Problem};
use super::route::Route;
use super::server::Api;
use super::sites::{Chosen, NO_RECORD};
use crate::clock::unix_micros;
use crate::inventory::Version;
use crate::pool::reach::in_words;

const FORMAT: Parameter = Parameter {
    name: "format",
    description: "The form of the answer: CSV by default.",
    form: Form::Choice(&["csv", "xlsx", "geojson", "html"]),
    examples: &["geojson"],
};
const NO_ENB: &str = "the CBC listed it, and no known eNB has it";
/// The report has no script, so a browser may run none whatever it holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; sandbox allow-modals";

pub(super) fn route() -> Route {
    let path = "/api/v1/warnings/{message_id}/{serial}/report";
    let summary = "A row for each cell or site that should have aired a warning";
    Route::new(path, &[MESSAGE_ID, SERIAL, FORMAT, NUMBER], report, "get_report", summary)
        .or_not_found(NO_RECORD)
}

struct File {
    format: Format,
    name: String,
    body: Body,
}

impl IntoResponse for File {
    fn into_response(self) -> Response {
        let how = if self.format == Format::Html { "inline" } else { "attachment" };
        let file = format!("{how}; filename=\"{}.{}\"", self.name, self.format.name());
        let headers = [
            (header::CONTENT_TYPE, self.format.content_type()),
            (header::CONTENT_DISPOSITION, &file),
            (header::CONTENT_SECURITY_POLICY, POLICY),
        ];
        (headers, self.body).into_response()
    }
}

impl Content for File {
    fn describe(_: &mut SchemaGenerator) -> Value {
        let described = |format: Format| {
            let media_type = format.content_type().split(';').next().unwrap_or_default();
            let kind = if format == Format::Geojson { "object" } else { "string" };
            (media_type, json!({ "schema": { "type": kind } }))
        };
        Format::ALL.into_iter().map(described).collect()
    }
}

async fn report(api: Api, given: Parameters) -> Answer<File> {
    let (id, asked) = (warning_id(&given)?, given.get(&NUMBER)?);
    let format = given.choice(&FORMAT)?.and_then(Format::from_name).unwrap_or(Format::Csv);
    let place = api.reports.clone().acquire_owned().await.map_err(Problem::unavailable)?;
    let partial = api.shared.partial();
    let chosen = Chosen::find(&api, id, asked).await?;
    let (inventory, mut sites) =
        (chosen.inventory().await?, chosen.fold(Vec::new, Vec::push).await?);
    sites.sort_by_key(|site| site.enb);
    let mut warning = describe(&api, &chosen, inventory.as_deref()).await;
    warning.partial = partial.or_else(|| api.shared.partial());
    let table = Table::new(sites, &chosen.summary.cells_not_reached, inventory);

    // The writers block, for as long as the client takes.
    let (sender, mut pieces) = mpsc::channel(1);
    let write = move || {
        let written = pwsgw_report::write(format, &warning, table.rows(), Pipe(sender.clone()));
        let _ = sender.blocking_send(written.map(|()| None));
        drop(place);
    };
    let thread = std::thread::Builder::new().name("report".to_owned());
    thread.spawn(write).map_err(Problem::unavailable)?;
    let body = out::body(async move |mut out| {
        let failed = |error| Problem::unavailable(format!("the report cannot be written: {error}"));
        let ended = || Err(io::ErrorKind::UnexpectedEof.into());
        while let Some(piece) = pieces.recv().await.unwrap_or_else(ended).map_err(failed)? {
            out.write_all(&piece).map_err(failed)?;
            out.send().await;
        }
        Ok(out)
    });
    Ok(File { format, name: format!("report-{}-{}", id.message_id, id.serial), body: body.await? })
}

/// `None` is the end.
struct Pipe(mpsc::Sender<io::Result<Option<Vec<u8>>>>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.blocking_send(Ok(Some(bytes.to_vec()))).or(Err(io::ErrorKind::BrokenPipe))?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

async fn describe(api: &Api, chosen: &Chosen, inventory: Option<&Version>) -> Warning {
    let (summary, view, mut it) = (&chosen.summary, &chosen.summary.view, Warning::default());
    (it.id, it.number, it.gateway) = (view.id, summary.number, api.name.clone());
    (it.made_ms, it.received_ms) = (unix_micros() / 1000, view.received_unix_ms);
    (it.cbc, it.ended_ms) = (view.cbc.to_string(), view.ended_unix_ms);
    it.state = if chosen.is_only_traced { "unknown" } else { view.state.name() }.to_owned();
    it.curve = chosen.curve.iter().map(|point| (point.micros, point.enbs, point.cells)).collect();
    it.columns = inventory.map(|version| version.inventory.columns.clone()).unwrap_or_default();

    let write = fact::Write::decode(&view.template);
    it.text = write.as_ref().and_then(|write| write.read_content().text);
    let fence = write.as_ref().and_then(s1ap::WriteReplaceRequest::geo_fence);
    it.shapes = fence.map(|fence| fence.shapes).unwrap_or_default();
    let unserved = Vec::from_iter(summary.tais_not_reached.iter().map(ToString::to_string));
    let facts = [
        ("Kind", Some(view.id.message_id.meaning())),
        ("Area", summary.area.clone()),
        ("TAIs without an eNB", Some(unserved.join(" ")).filter(|tais| !tais.is_empty())),
        ("Schedule", write.as_ref().map(schedule)),
        ("Sent through", chosen.writers().await.ok().and_then(in_words)),
        ("Stopped by", chosen.stopped_by().await),
        ("Reported by", in_words(api.shared.member())),
    ];
    it.facts = facts.into_iter().filter_map(|(name, it)| Some((name.to_owned(), it?))).collect();
    let notes = [
        view.reason().map(|reason| format!("The request was faulty, because {reason}.")),
        summary.area.is_none().then(|| {
            "This report is made from the trace, which has no names or tracking areas.".to_owned()
        }),
        inventory.is_none().then(|| match summary.plan {
            0 => "There was no inventory, so sites that had never connected are not listed.".into(),
            _ => "The inventory of that time is no longer in the store.".into(),
        }),
    ];
    it.notes = notes.into_iter().flatten().collect();
    it
}

fn schedule(write: &s1ap::WriteReplaceRequest) -> String {
    let period = write.extended_repetition_period.unwrap_or(write.repetition_period.into());
    match write.number_of_broadcasts {
        count if count == 1 || period == 0 => "once".to_owned(),
        0 => format!("every {period} s until stopped"),
        count => format!("{count} broadcasts, every {period} s"),
    }
}

struct Table {
    /// Each with the name that its eNB gave.
    sites: Vec<(SiteRecord, Option<String>)>,
    /// The listed cells that are at none of them.
    ownerless: Vec<Cgi>,
    inventory: Option<Arc<Version>>,
}

impl Table {
    fn new(sites: Vec<SiteRecord>, not_reached: &[Cgi], inventory: Option<Arc<Version>>) -> Self {
        let mut ownerless = BTreeSet::from_iter(not_reached.iter().copied());
        let cells = sites.iter().flat_map(|site| &site.airings).filter_map(|it| it.cell);
        cells.for_each(|cell| _ = ownerless.remove(&cell));
        let named = |site: SiteRecord| {
            let name = site.name.as_deref().map(escape);
            (site, name)
        };
        let sites = sites.into_iter().map(named).collect();
        Self { sites, ownerless: ownerless.into_iter().collect(), inventory }
    }

    fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        let at_sites = self.sites.iter().flat_map(move |(site, name)| {
            site.airings.iter().map(move |airing| {
                let mut row = aired(airing);
                (row.enb, row.site) = (Some(site.enb), name.as_deref());
                row.tais = if airing.tai.is_some() { airing.tai.as_slice() } else { &site.tais };
                row
            })
        });
        let ownerless = self.ownerless.iter().map(|cell| {
            let mut row = Row::default();
            (row.cell, row.state, row.reason) = (Some(*cell), "missing", Some(NO_ENB));
            row
        });
        at_sites.chain(ownerless).map(|row| self.with_details(row))
    }

    fn with_details<'a>(&'a self, mut row: Row<'a>) -> Row<'a> {
        if let Some(details) = self.inventory.as_ref().and_then(|it| it.details(row.enb, row.cell))
        {
            row.site = details.name.as_deref().or(row.site);
            row.position = details.position.map(|it| (it.latitude, it.longitude));
            row.others = &details.others;
        }
        row
    }
}

fn aired(airing: &Airing) -> Row<'static> {
    let mut row = Row::default();
    let is_missing = airing.reason.is_some_and(Reason::is_missing);
    (row.cell, row.reason) = (airing.cell, airing.reason.map(Reason::name));
    row.state = if is_missing { "missing" } else { airing.state.name() };
    (row.confirmed_ms, row.stopped_ms) = (airing.confirmed_unix_ms, airing.stopped_unix_ms);
    (row.is_confirmed, row.is_stopped) = (row.confirmed_ms.is_some(), row.stopped_ms.is_some());
    row.is_reported = airing.source == StatusSource::Reported;
    // Of a cell that has neither confirmed it nor failed, nobody knows.
    let is_known = row.is_confirmed || row.is_reported || airing.state == CellState::Failed;
    (row.broadcasts, row.missed) = is_known.then_some((airing.done, airing.missed)).unzip();
    row
}
