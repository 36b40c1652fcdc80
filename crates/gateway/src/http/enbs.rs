//! `/api/v1/enbs`.

use std::net::SocketAddr;
use std::sync::Arc;

use pwsgw_core::view::{CellState, EnbCoverage, EnbFacts, EnbState, EnbView, Scan};
use pwsgw_proto::{EnbKind, GlobalEnbId, Plmn, Tai};
use pwsgw_sctp::PathStatus;
use schemars::JsonSchema;
use serde::Serialize;

use super::answer::Json;
use super::filters::{ENB, Place, SINCE, TAI, UNTIL, WORDS, Words, period};
use super::paging::{LIMIT, List, OFFSET, Page};
use super::parameters::{Form, Parameter, Parameters};
use super::path::Path;
use super::problem::Answer;
use super::route::Route;
use super::server::Api;
use super::standing::SINCE_OUTAGE;
use super::text::{Text, Time, enb_name, texts};
use crate::paths::is_inactive;
use crate::period::Period;
use crate::shared::Shared;

const STATE: Parameter = Parameter {
    name: "state",
    description: "Only those in this state. A problem is a missing eNB, a failed cell, an \
                  unanswered Stop, a live warning that is not confirmed, or an inactive path.",
    form: Form::Choice(&["connected", "missing", "problem"]),
    examples: &["problem"],
};

pub(super) fn route() -> Route {
    let parameters = &[STATE, TAI, ENB, WORDS, SINCE, UNTIL, OFFSET, LIMIT];
    Route::new("/api/v1/enbs", parameters, list, "list_enbs", "The eNBs that the gateway knows")
}

/// An eNB that has set up, and has not been forgotten.
#[derive(Serialize, JsonSchema)]
struct Enb {
    enb: Text<GlobalEnbId>,
    plmn: Text<Plmn>,
    kind: Text<EnbKind>,
    enb_id: u32,
    /// As it gave it, with control characters escaped.
    name: Option<String>,
    state: Presence,
    /// When it came into that state.
    since: Time,
    /// Where its last association came from.
    address: Text<SocketAddr>,
    /// A missing eNB has none.
    paths: Vec<Path>,
    /// The tracking areas that it serves.
    tais: Vec<Text<Tai>>,
    /// Their codes, sorted and each once.
    tacs: Vec<u16>,
    /// How many cells it has named.
    cells: usize,
    failed_cells: usize,
    /// Kills that it has yet to answer.
    owed_stops: usize,
    /// Whether it is taken to speak the status extension.
    status_extension: bool,
    /// The gravest thing that is wrong with it, in words.
    problem: Option<String>,
}

/// Whether an eNB has an association.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Presence {
    Connected,
    Missing,
}

struct Search {
    shared: Arc<Shared>,
    place: Place,
    period: Period,
    state: Option<&'static str>,
    words: Option<Words>,
    page: Page,
    /// Those of the page that have not been written yet, each with its paths and its problem.
    rows: Vec<(EnbFacts, Vec<PathStatus>, Option<String>)>,
}

async fn list(api: Api, given: Parameters) -> Answer<Json<List<Enb>>> {
    let mut search = Search {
        shared: api.shared.clone(),
        place: Place::of(&given)?,
        period: period(&given)?,
        state: given.choice(&STATE)?,
        words: Words::of(&given),
        page: Page::of(&given)?,
        rows: Vec::new(),
    };
    let page = search.page;
    page.answer(async move |mut out, items| {
        let mut next = Some(Scan::default());
        while let Some(scan) = next {
            (search, next) = api.step(search, scan, Search::visit).await?;
            for (enb, paths, problem) in std::mem::take(&mut search.rows) {
                items.push(&mut out, &Enb::of(&enb, &paths, problem));
                out.send().await;
            }
        }
        Ok((out, search.page.total))
    })
    .await
}

impl Search {
    fn visit(&mut self, enb: EnbView<'_>) {
        let paths = || match enb.is_connected() {
            true => self.shared.paths.lock().of_enb(enb.address()),
            false => Vec::new(),
        };
        let problem = || problem(enb).or_else(|| path_problem(&paths()));
        let is_in_state = || match self.state {
            Some("problem") => problem().is_some(),
            state => state.is_none_or(|state| enb.is_connected() == (state == "connected")),
        };
        let has_words = |words: &Words| {
            let facts = enb.facts();
            let own = [facts.id.to_string(), facts.address.to_string()].into_iter();
            let addresses = paths().into_iter().map(|path| path.address.to_string());
            words.are_in(own.chain(enb_name(&facts)).chain(addresses))
        };
        if self.place.has(enb.id(), enb.tais())
            && self.period.has(|| Some(enb.facts().since_unix_ms))
            && is_in_state()
            && self.words.as_ref().is_none_or(has_words)
            && self.page.count()
        {
            self.rows.push((enb.facts(), paths(), problem()));
        }
    }
}

impl Enb {
    fn of(enb: &EnbFacts, paths: &[PathStatus], problem: Option<String>) -> Self {
        let mut tacs: Vec<u16> = enb.tais.iter().map(|tai| tai.tac).collect();
        tacs.sort_unstable();
        tacs.dedup();
        Self {
            enb: Text(enb.id),
            plmn: Text(enb.id.plmn),
            kind: Text(enb.id.kind),
            enb_id: enb.id.id,
            name: enb_name(enb),
            state: if enb.connected { Presence::Connected } else { Presence::Missing },
            since: Text(enb.since_unix_ms),
            address: Text(enb.address),
            paths: paths.iter().map(Path::of).collect(),
            tais: texts(&enb.tais),
            tacs,
            cells: enb.cells,
            failed_cells: enb.failed_cells,
            owed_stops: enb.owed_stops,
            status_extension: enb.status_extension,
            problem,
        }
    }
}

fn path_problem(paths: &[PathStatus]) -> Option<String> {
    let down = paths.iter().filter(|path| is_inactive(path)).map(|path| path.address.to_string());
    let down = Vec::from_iter(down);
    (!down.is_empty()).then(|| format!("does not answer at {}", down.join(", ")))
}

/// The gravest thing that is wrong with an eNB.
fn problem(enb: EnbView<'_>) -> Option<String> {
    let warning_problem = |it: &EnbCoverage| {
        let (id, has) = (it.id, |state| it.cells.iter().any(|cell| cell.state == state));
        match it.state {
            EnbState::Pending => None,
            _ if !it.unconfirmed_since_outage.is_empty() => {
                Some(format!("has warning {id} {SINCE_OUTAGE}"))
            }
            EnbState::Silent if it.is_unsent => Some(format!("has not been sent warning {id}")),
            EnbState::Silent => Some(format!("has not answered warning {id}")),
            EnbState::Failed => Some(format!("does not air warning {id}")),
            _ if has(CellState::Failed) => {
                Some(format!("has a cell that does not air warning {id}"))
            }
            _ => has(CellState::Silent)
                .then(|| format!("has a cell that has not confirmed warning {id}")),
        }
    };
    match (enb.is_connected(), enb.owed_stops(), enb.failed_cells()) {
        (false, 0, _) => Some("is not connected".to_owned()),
        (false, ..) => Some("is not connected, and may still air a stopped warning".to_owned()),
        (true, 1.., _) => Some("has not answered a Stop, and may still air the warning".to_owned()),
        (true, 0, 1) => Some("has a failed cell".to_owned()),
        (true, 0, failed @ 2..) => Some(format!("has {failed} failed cells")),
        (true, 0, 0) => enb.coverage().filter(|it| it.is_wanted).find_map(warning_problem),
    }
}
