//! `/api/v1/cells`. The rows of a warning that has left memory come from the store.

use axum::http::Uri;
use pwsgw_core::view::{CellState, CellView, EnbView, Readiness, Scan};
use pwsgw_proto::{Cgi, GlobalEnbId, Tai, WarningId};
use pwsgw_store::StoredCell;
use serde::Serialize;
use serde_json::{Value, json};

use super::answer::{self, Answer, Out, Problem};
use super::json::{InCell, Standing};
use super::parameters::{Page, Parameters, Place};
use super::server::Api;
use crate::clock::rfc3339;

/// How many pairs of a cell and a warning wait for the client, beside those of one more cell.
const PAIRS_HELD: usize = 24_000;

struct Row {
    enb: GlobalEnbId,
    cell: Cgi,
    tai: Option<Tai>,
    /// The cell as it is now, unless its eNB has been forgotten.
    now: Option<CellView>,
    warnings: Vec<InCell>,
    warnings_total: usize,
}

struct Search {
    place: Place,
    state: Option<&'static str>,
    warning: Option<WarningId>,
    most_warnings: usize,
    page: Page,
    /// Those of the page that have not been written yet.
    rows: Vec<Row>,
    pairs: usize,
    /// The first cell that has found no room in this turn, and the one that the turn began with.
    left_off_at: Option<(GlobalEnbId, Cgi)>,
    resumed_at: Option<(GlobalEnbId, Cgi)>,
}

pub(super) async fn list(api: Api, uri: Uri) -> Answer {
    let names = ["state", "tai", "enb", "warning", "warnings_limit", "offset", "limit"];
    let parameters = Parameters::of(&uri, &names)?;
    let states =
        ["ready", "failed", "unreachable", "problem", "confirmed", "silent", "stopped", "expired"];
    let search = Search {
        place: parameters.place()?,
        state: parameters.choice("state", &states)?,
        warning: parameters.get("warning")?,
        most_warnings: parameters.get("warnings_limit")?.unwrap_or(usize::MAX),
        page: parameters.page()?,
        rows: Vec::new(),
        pairs: 0,
        left_off_at: None,
        resumed_at: None,
    };
    answer::json(async move |mut out| {
        search.page.open(&mut out);
        let page = match search.warning {
            Some(id) if api.ask(move |mme, _| mme.numbers_of(id).is_empty()).await? => {
                api.let_store_catch_up().await;
                search.write_stored(&api, id, &mut out).await?
            }
            _ => search.write_known(&api, &mut out).await?,
        };
        page.close(&mut out);
        Ok(out)
    })
    .await
}

impl Search {
    async fn write_known(mut self, api: &Api, out: &mut Out) -> Answer<Page> {
        let mut next = Some(Scan::default());
        while let Some(scan) = next {
            (self, next) = api.step(self, scan, Self::visit).await?;
            self.write_rows(out).await;
            if let Some(cell) = self.left_off_at.take() {
                (self.resumed_at, next) = (Some(cell), Some(scan));
            }
        }
        Ok(self.page)
    }

    fn visit(&mut self, enb: EnbView<'_>) {
        if !self.place.has(enb.id(), enb.tais()) {
            return;
        }
        for cell in enb.bare_cells() {
            let key = Some((enb.id(), cell.cell));
            if self.pairs >= PAIRS_HELD {
                self.left_off_at = self.left_off_at.or(key);
                return;
            }
            let (cgi, asked) = (cell.cell, self.warning);
            let warnings = || {
                let all = enb.in_cell(cgi).filter(move |it| asked.is_none_or(|id| id == it.0.id));
                all.map(|(warning, coverage)| InCell::of(warning, coverage))
            };
            if key >= self.resumed_at {
                self.offer(Row::new(enb.id(), cgi, cell.tai, Some(cell)), enb.tais(), warnings);
            }
        }
    }

    /// Those of the last warning with this id and serial.
    async fn write_stored(mut self, api: &Api, id: WarningId, out: &mut Out) -> Answer<Page> {
        let unknown = || Problem::not_found(format!("there is no record of warning {id}"));
        let number = api.read(move |reader| Ok(reader.last_with_id(id)?)).await?;
        let (number, mut from) = (number.ok_or_else(unknown)?, 0);
        while let Some((part, cells)) = api.read(move |it| Ok(it.cells(number, from)?)).await? {
            let offered = api.take_turn(move |mme, now| {
                for cell in &cells {
                    let as_now = |enb: EnbView<'_>| {
                        Some((enb.bare_cell(cell.coverage.cell)?, enb.tais().to_vec()))
                    };
                    self.offer_stored((id, number), cell, mme.enb(now, cell.enb, as_now).flatten());
                }
                self
            });
            self = offered.await?;
            self.write_rows(out).await;
            from = part + 1;
        }
        Ok(self.page)
    }

    fn offer_stored(
        &mut self,
        (id, number): (WarningId, u64),
        stored: &StoredCell,
        known: Option<(CellView, Vec<Tai>)>,
    ) {
        let (now, tais) = known.unzip();
        let tai = stored.tai.or(now.as_ref().and_then(|cell| cell.tai));
        let (row, warning) = (
            Row::new(stored.enb, stored.coverage.cell, tai, now),
            InCell::stored(id, number, stored),
        );
        self.offer(row, &tais.unwrap_or_default(), || std::iter::once(warning));
    }

    /// A cell whose TAI is not known may be in any of its eNB's `tais`. Its `warnings` are only worked
    /// out if they are needed.
    fn offer<W: Iterator<Item = InCell>>(
        &mut self,
        mut row: Row,
        tais: &[Tai],
        warnings: impl Fn() -> W,
    ) {
        let may_have = |tai: &&Tai| row.tai.is_none_or(|own| own.tac == tai.tac);
        let mut tais = tais.iter().filter(may_have).chain(&row.tai);
        let passes = self.place.has_enb(&row.enb)
            && (self.place.tai.is_none() || tais.any(|tai| self.place.has_tai(tai)))
            && (self.warning.is_none() || warnings().next().is_some())
            && self.state.is_none_or(|state| row.is_in(state, self.warning.is_some(), &warnings));
        if passes && self.page.count() {
            row.warnings.extend(warnings().take(self.most_warnings));
            row.warnings_total = warnings().count();
            self.pairs += 4 + row.warnings.len();
            self.rows.push(row);
        }
    }

    async fn write_rows(&mut self, out: &mut Out) {
        self.pairs = 0;
        for row in std::mem::take(&mut self.rows) {
            row.write(out).await;
        }
    }
}

impl Row {
    fn new(enb: GlobalEnbId, cell: Cgi, tai: Option<Tai>, now: Option<CellView>) -> Self {
        Self { enb, cell, tai, now, warnings: Vec::new(), warnings_total: 0 }
    }

    fn is_in<W: Iterator<Item = InCell>>(
        &self,
        state: &str,
        names_warning: bool,
        warnings: impl Fn() -> W,
    ) -> bool {
        let own = self.now.as_ref().map(|cell| cell.readiness);
        match (Readiness::from_name(state), CellState::from_name(state)) {
            (Some(readiness), None) => own == Some(readiness),
            (Some(readiness), Some(_)) if !names_warning => own == Some(readiness),
            (_, Some(state)) => warnings().any(|it| it.coverage.state == state),
            (None, None) => {
                let is_gap = |state| matches!(state, CellState::Failed | CellState::Silent);
                own.is_some_and(|own| own != Readiness::Ready)
                    || warnings()
                        .any(|it| is_gap(it.coverage.state) && (names_warning || it.is_wanted))
            }
        }
    }

    async fn write(self, out: &mut Out) {
        #[derive(Serialize)]
        struct Warning {
            message_id: u16,
            serial: u16,
            number: u64,
            #[serde(flatten)]
            standing: Standing,
        }
        let Self { enb, cell, tai, now, warnings, warnings_total } = self;
        let areas = now.iter().flat_map(|now| &now.emergency_areas).map(|area| area.0);
        out.open_object(&json!({
            "cell": cell.to_string(),
            "plmn": cell.plmn.to_string(),
            "cell_id": cell.id,
            "enb": enb.to_string(),
            "enb_id": enb.id,
            "tai": tai.map(|tai| tai.to_string()),
            "tac": tai.map(|tai| tai.tac),
            "emergency_areas": areas.collect::<Value>(),
            "state": now.as_ref().map_or(Readiness::Unreachable, |now| now.readiness).name(),
            "cause": now.as_ref().and_then(|now| now.cause).map(|cause| cause.name()),
            "since": now.as_ref().map(|now| rfc3339(now.since_unix_ms)),
        }));
        out.open_list("warnings");
        for it @ InCell { id, number, .. } in warnings {
            let (message_id, serial) = (id.message_id.0, id.serial.0);
            out.plain_item(&Warning { message_id, serial, number, standing: it.standing() });
            out.send().await;
        }
        out.close_list();
        out.close_object(&json!({ "warnings_total": warnings_total }));
        out.send().await;
    }
}
