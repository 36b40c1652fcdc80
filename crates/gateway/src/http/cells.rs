//! `/api/v1/cells`. The rows of a warning that has left memory come from the store.

use std::sync::Arc;

use pwsgw_core::view::{CellState, CellView, EnbView, Readiness, Scan};
use pwsgw_proto::{CellCause, Cgi, GlobalEnbId, Plmn, Tai, WarningId};
use pwsgw_store::StoredCell;
use schemars::JsonSchema;
use serde::Serialize;

use super::answer::Json;
use super::content;
use super::filters::{self, ENB, Place, SINCE, TAI, UNTIL, Words, period};
use super::out::{Out, Streamed};
use super::paging::{LIMIT, List, OFFSET, Page};
use super::parameters::{Form, Parameter, Parameters};
use super::problem::{Answer, Problem};
use super::route::Route;
use super::server::Api;
use super::standing::{InCell, Standing};
use super::text::{Text, Time};
use super::timeline;
use crate::inventory::{Version, names};
use crate::period::Period;

/// How many pairs of a cell and a warning wait for the client, beside those of one more cell.
const PAIRS_HELD: usize = 24_000;

const STATE: Parameter = Parameter {
    name: "state",
    description: "Only those in this state, themselves or for some warning. A problem is a cell \
                  that is not ready, or is failed or silent for a live warning.",
    form: Form::Choice(&[
        "ready",
        "failed",
        "unreachable",
        "problem",
        "confirmed",
        "silent",
        "stopped",
        "expired",
    ]),
    examples: &["problem"],
};
const WORDS: Parameter = Parameter {
    description: "Only those with this text in their id, or in their eNB's id or name, in \
                  either case.",
    ..filters::WORDS
};
const WARNING: Parameter = Parameter {
    description: "Only those that this warning was for, given as message id and serial. The \
                  state `failed` then means failed for it.",
    ..filters::WARNING
};
const WARNINGS_LIMIT: Parameter = Parameter {
    name: "warnings_limit",
    description: "How many of each cell's warnings to give. Without it, all.",
    form: Form::Count,
    examples: &["5"],
};

pub(super) fn route() -> Route {
    let parameters =
        &[STATE, TAI, ENB, WORDS, WARNING, WARNINGS_LIMIT, SINCE, UNTIL, OFFSET, LIMIT];
    Route::new("/api/v1/cells", parameters, list, "list_cells", "The cells, and what each airs")
        .or_not_found("There is no record of the `warning`.")
}

/// A cell that its eNB has named in an answer or indication, or one of a planned site that is absent.
/// S1 Setup names none.
#[derive(Serialize, JsonSchema)]
struct Cell {
    cell: Text<Cgi>,
    plmn: Text<Plmn>,
    cell_id: u32,
    enb: Text<GlobalEnbId>,
    enb_id: u32,
    /// Null while it could be in any of its eNB's tracking areas.
    tai: Option<Text<Tai>>,
    tac: Option<u16>,
    /// The ids of those that it is known to be in.
    emergency_areas: Vec<u32>,
    state: Text<Readiness>,
    cause: Option<Text<CellCause>>,
    /// When it came into that state. Null if its eNB has been forgotten, or has never connected.
    since: Option<Time>,
    /// One for each id and serial, up to `warnings_limit`.
    warnings: Streamed<CellWarning>,
    /// How many there are without that limit.
    warnings_total: usize,
}

/// How a warning stands in a cell.
#[derive(Serialize, JsonSchema)]
struct CellWarning {
    #[serde(flatten)]
    id: content::WarningId,
    /// That of the warning's first write.
    number: u64,
    #[serde(flatten)]
    standing: Standing,
}

struct Row {
    enb: GlobalEnbId,
    cell: Cgi,
    tai: Option<Tai>,
    /// The cell as it is now, unless its eNB has been forgotten.
    now: Option<CellView>,
    since_unix_ms: Option<i64>,
    warnings: Vec<InCell>,
    warnings_total: usize,
}

/// What the filters need of a cell's eNB. It is empty for one that has been forgotten.
#[derive(Default)]
struct Site {
    tais: Vec<Tai>,
    /// Its own and the inventory's. They are only looked up for a search by words.
    names: Vec<String>,
    is_absent: bool,
}

struct Search {
    place: Place,
    period: Period,
    state: Option<&'static str>,
    words: Option<Words>,
    inventory: Option<Arc<Version>>,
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

async fn list(api: Api, given: Parameters) -> Answer<Json<List<Cell>>> {
    let search = Search {
        place: Place::of(&given)?,
        period: period(&given)?,
        state: given.choice(&STATE)?,
        words: Words::of(&given),
        inventory: api.shared.inventories.in_force(),
        warning: given.get(&WARNING)?,
        most_warnings: given.get(&WARNINGS_LIMIT)?.unwrap_or(usize::MAX),
        page: Page::of(&given)?,
        rows: Vec::new(),
        pairs: 0,
        left_off_at: None,
        resumed_at: None,
    };
    let page = search.page;
    page.answer(api.shared.partial(), async move |mut out, items| {
        let total = match search.warning {
            Some(id) if api.mme.ask(move |mme, _| mme.numbers_of(id).is_empty()).await? => {
                api.let_store_catch_up().await;
                search.write_stored(&api, id, &mut out, items).await?
            }
            _ => search.write_known(&api, &mut out, items).await?,
        };
        Ok((out, total))
    })
    .await
}

impl Search {
    /// Gives the total.
    async fn write_known(
        mut self,
        api: &Api,
        out: &mut Out,
        items: Streamed<Cell>,
    ) -> Answer<usize> {
        let mut next = Some(Scan::default());
        while let Some(scan) = next {
            (self, next) = api.mme.step(self, scan, Self::visit).await?;
            self.write_rows(out, items).await;
            self.resumed_at = self.left_off_at.take();
            next = self.resumed_at.map(|_| scan).or(next);
        }
        Ok(self.page.total)
    }

    fn site(&self, enb: EnbView<'_>) -> Site {
        let names =
            self.words.iter().flat_map(|_| names(enb.id(), enb.name(), self.inventory.as_deref()));
        let (names, is_absent) = (names.flatten().collect(), enb.is_absent());
        Site { tais: enb.tais().to_vec(), names, is_absent }
    }

    fn visit(&mut self, enb: EnbView<'_>) {
        if !self.place.has(enb.id(), enb.tais()) {
            return;
        }
        let site = self.site(enb);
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
                self.offer(Row::new(enb.id(), cgi, cell.tai, Some(cell)), &site, warnings);
            }
        }
    }

    /// The same for the cells of the last warning with this id and serial.
    async fn write_stored(
        mut self,
        api: &Api,
        id: WarningId,
        out: &mut Out,
        items: Streamed<Cell>,
    ) -> Answer<usize> {
        let unknown = || Problem::not_found(format!("there is no record of warning {id}"));
        let is_member = api.shared.pool.is_some();
        let number = api.read(move |it| Ok(timeline::last_stored(it, id, is_member)?)).await?;
        let (number, mut from) = (number.ok_or_else(unknown)?, 0);
        while let Some((part, cells)) = api.read(move |it| Ok(it.cells(number, from)?)).await? {
            let offered = api.mme.take_turn(move |mme, now| {
                for cell in &cells {
                    let as_now = |enb: EnbView<'_>| {
                        Some((enb.bare_cell(cell.coverage.cell)?, self.site(enb)))
                    };
                    let known = mme.enb(now, cell.enb, as_now).flatten();
                    self.offer_stored((id, number), cell, known);
                }
                self
            });
            self = offered.await?;
            self.write_rows(out, items).await;
            from = part + 1;
        }
        Ok(self.page.total)
    }

    fn offer_stored(
        &mut self,
        (id, number): (WarningId, u64),
        stored: &StoredCell,
        known: Option<(CellView, Site)>,
    ) {
        let (now, site) = known.unzip();
        let tai = stored.tai.or(now.as_ref().and_then(|cell| cell.tai));
        let (row, warning) = (
            Row::new(stored.enb, stored.coverage.cell, tai, now),
            InCell::stored(id, number, stored),
        );
        self.offer(row, &site.unwrap_or_default(), || std::iter::once(warning));
    }

    /// A cell whose TAI is not known may be in any of its eNB's `tais`. Its `warnings` are only worked
    /// out if they are needed.
    fn offer<W: Iterator<Item = InCell>>(
        &mut self,
        mut row: Row,
        site: &Site,
        warnings: impl Fn() -> W,
    ) {
        row.since_unix_ms = row.now.as_ref().filter(|_| !site.is_absent).map(|it| it.since_unix_ms);
        let may_have = |tai: &&Tai| row.tai.is_none_or(|own| own.tac == tai.tac);
        let mut tais = site.tais.iter().filter(may_have).chain(&row.tai);
        let has_words = |words: &Words| {
            let ids = [row.cell.to_string(), row.enb.to_string()];
            words.are_in(ids.into_iter().chain(site.names.clone()))
        };
        let passes = self.place.has_enb(&row.enb)
            && (self.place.tai.is_none() || tais.any(|tai| self.place.has_tai(tai)))
            && self.period.has(|| row.since_unix_ms)
            && self.words.as_ref().is_none_or(has_words)
            && (self.warning.is_none() || warnings().next().is_some())
            && self.state.is_none_or(|state| row.is_in(state, self.warning.is_some(), &warnings));
        if passes && self.page.count() {
            row.warnings.extend(warnings().take(self.most_warnings));
            row.warnings_total = warnings().count();
            self.pairs += 4 + row.warnings.len();
            self.rows.push(row);
        }
    }

    async fn write_rows(&mut self, out: &mut Out, items: Streamed<Cell>) {
        self.pairs = 0;
        for row in std::mem::take(&mut self.rows) {
            row.write(out, items).await;
        }
    }
}

impl Row {
    fn new(enb: GlobalEnbId, cell: Cgi, tai: Option<Tai>, now: Option<CellView>) -> Self {
        Self { enb, cell, tai, now, since_unix_ms: None, warnings: Vec::new(), warnings_total: 0 }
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

    async fn write(self, out: &mut Out, items: Streamed<Cell>) {
        let Self { enb, cell, tai, now, since_unix_ms, warnings, warnings_total } = self;
        let areas = now.iter().flat_map(|now| &now.emergency_areas).map(|area| area.0);
        let cell = Cell {
            cell: Text(cell),
            plmn: Text(cell.plmn),
            cell_id: cell.id,
            enb: Text(enb),
            enb_id: enb.id,
            tai: tai.map(Text),
            tac: tai.map(|tai| tai.tac),
            emergency_areas: areas.collect(),
            state: Text(now.as_ref().map_or(Readiness::Unreachable, |now| now.readiness)),
            cause: now.as_ref().and_then(|now| now.cause).map(Text),
            since: since_unix_ms.map(Text),
            warnings: Streamed::new(),
            warnings_total,
        };
        items.push(out, &cell);
        for it @ InCell { id, number, .. } in warnings {
            let warning = CellWarning { id: id.into(), number, standing: it.standing() };
            cell.warnings.push(out, &warning);
            out.send().await;
        }
        cell.warnings.end(out);
        out.send().await;
    }
}
