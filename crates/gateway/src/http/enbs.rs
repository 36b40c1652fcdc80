//! `/api/v1/enbs`.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::sync::Arc;

use pwsgw_core::pool::MemberId;
use pwsgw_core::view::{CellState, EnbCoverage, EnbState, EnbView, Planned, ProbeState, Scan};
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
use super::text::{Text, Time, texts};
use crate::inventory::{Version, names};
use crate::paths::is_inactive;
use crate::period::Period;
use crate::pool::reach::{Reach, in_words};
use crate::shared::Shared;

const STATE: Parameter = Parameter {
    name: "state",
    description: "Only those in this state. A problem is a missing eNB, a failed cell, an \
                  unanswered Stop, a failed probe, a live warning that is not confirmed, a difference from \
                  the inventory, an inactive path, or being `partly_connected`. That is to a member of a \
                  pool, and not to another heard one of its MME group. An `unstopped` one is owed a Stop.",
    form: Form::Choice(&[
        "connected",
        "missing",
        "problem",
        "absent",
        "unplanned",
        "wrong_tac",
        "unstopped",
        "partly_connected",
    ]),
    examples: &["problem"],
};
const MEMBER: Parameter = Parameter {
    name: "member",
    description: "Only those that are connected to this member of the pool.",
    form: Form::Pattern("^[0-9]{1,5}/[0-9]{1,3}$"),
    examples: &["32768/250"],
};

pub(super) fn route() -> Route {
    let parameters = &[STATE, TAI, ENB, MEMBER, WORDS, SINCE, UNTIL, OFFSET, LIMIT];
    Route::new("/api/v1/enbs", parameters, list, "list_enbs", "The eNBs that the gateway knows")
}

/// An eNB that has set up and has not been forgotten, or a planned site that is absent.
#[derive(Serialize, JsonSchema)]
struct Enb {
    enb: Text<GlobalEnbId>,
    plmn: Text<Plmn>,
    kind: Text<EnbKind>,
    enb_id: u32,
    /// As it gave it, or else that of its site, with control characters escaped.
    name: Option<String>,
    state: Presence,
    /// When it came into that state. Null for an absent site.
    since: Option<Time>,
    /// Where its last association came from. Null for an absent site.
    address: Option<Text<SocketAddr>>,
    /// Those of its association with this very gateway.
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
    /// Its name in the inventory.
    site: Option<String>,
    latitude: Option<f64>,
    longitude: Option<f64>,
    /// Null without an inventory.
    inventory: Option<Comparison>,
    /// Null if it has not been probed in this run, or has answered a request since it failed.
    probe: Option<Probe>,
    /// The members of the pool that are heard, and that it is connected to. Null without a pool.
    members: Option<Vec<Text<MemberId>>>,
}

/// How an eNB compares with the inventory. An absent one is there, and has never set up or has been
/// retired.
#[derive(PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Comparison {
    Planned,
    Absent,
    Unplanned,
    WrongTac,
}

/// What an eNB has made of its last probe.
#[derive(Serialize, JsonSchema)]
struct Probe {
    state: Text<ProbeState>,
    /// Of a failure, when the first in a row was found.
    at: Time,
}

/// Whether an eNB has an association. In a pool, that may be with any member that is heard.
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
    member: Option<MemberId>,
    reach: Option<Reach>,
    page: Page,
    inventory: Option<Arc<Version>>,
    /// Those of the page that have not been written yet.
    rows: Vec<Enb>,
}

async fn list(api: Api, given: Parameters) -> Answer<Json<List<Enb>>> {
    let mut search = Search {
        shared: api.shared.clone(),
        place: Place::of(&given)?,
        period: period(&given)?,
        state: given.choice(&STATE)?,
        words: Words::of(&given),
        member: given.get(&MEMBER)?,
        reach: api.shared.pool.as_deref().map(Reach::of),
        page: Page::of(&given)?,
        inventory: api.shared.inventories.in_force(),
        rows: Vec::new(),
    };
    let page = search.page;
    page.answer(api.shared.partial(), async move |mut out, items| {
        let mut next = Some(Scan::default());
        while let Some(scan) = next {
            (search, next) = api.mme.step(search, scan, Search::visit).await?;
            for enb in std::mem::take(&mut search.rows) {
                items.push(&mut out, &enb);
                out.send().await;
            }
        }
        Ok((out, search.page.total))
    })
    .await
}

impl Search {
    fn visit(&mut self, enb: EnbView<'_>) {
        let paths = || match enb.is_connected_here() {
            true => self.shared.paths.lock().of_enb(enb.address()),
            false => Vec::new(),
        };
        let members = || self.reach.as_ref().map(|reach| reach.members(enb));
        let lacking = || in_words(self.reach.as_ref()?.lacking(&members()?));
        let problem = || {
            let partly = || Some(format!("is not connected to {}", lacking()?));
            problem(enb).or_else(partly).or_else(|| path_problem(&paths()))
        };
        let (inventory, compared) =
            (self.inventory.as_deref(), || enb.planned().map(Comparison::of));
        let is_in_state = || match self.state {
            Some("absent") => enb.is_absent(),
            Some("unplanned") => compared() == Some(Comparison::Unplanned),
            Some("wrong_tac") => compared() == Some(Comparison::WrongTac),
            Some("unstopped") => enb.owed_stops() > 0,
            Some("partly_connected") => lacking().is_some(),
            Some("problem") => problem().is_some(),
            state => state.is_none_or(|state| enb.is_connected() == (state == "connected")),
        };
        let has_words = |words: &Words| {
            let address = (!enb.is_absent()).then(|| enb.address().to_string());
            let own = names(enb.id(), enb.name(), inventory)
                .into_iter()
                .chain([Some(enb.id().to_string()), address]);
            let addresses = paths().into_iter().map(|path| path.address.to_string());
            words.are_in(own.flatten().chain(addresses))
        };
        if self.place.has(enb.id(), enb.tais())
            && self.period.has(|| (!enb.is_absent()).then(|| enb.facts().since_unix_ms))
            && self.member.is_none_or(|member| members().is_some_and(|it| it.contains(&member)))
            && is_in_state()
            && self.words.as_ref().is_none_or(has_words)
            && self.page.count()
        {
            self.rows.push(Enb::of(enb, inventory, &paths(), members(), problem()));
        }
    }
}

impl Enb {
    fn of(
        view: EnbView<'_>,
        inventory: Option<&Version>,
        paths: &[PathStatus],
        members: Option<BTreeSet<MemberId>>,
        problem: Option<String>,
    ) -> Self {
        let (enb, [own, site], has_set_up) =
            (view.facts(), names(view.id(), view.name(), inventory), !view.is_absent());
        let position = inventory.and_then(|it| it.details(Some(enb.id), None)?.position);
        let mut tacs: Vec<u16> = enb.tais.iter().map(|tai| tai.tac).collect();
        tacs.sort_unstable();
        tacs.dedup();
        Self {
            enb: Text(enb.id),
            plmn: Text(enb.id.plmn),
            kind: Text(enb.id.kind),
            enb_id: enb.id.id,
            name: own.or(site.clone()),
            state: if enb.connected { Presence::Connected } else { Presence::Missing },
            since: has_set_up.then_some(Text(enb.since_unix_ms)),
            address: has_set_up.then_some(Text(enb.address)),
            paths: paths.iter().map(Path::of).collect(),
            tais: texts(&enb.tais),
            tacs,
            cells: enb.cells,
            failed_cells: enb.failed_cells,
            owed_stops: enb.owed_stops,
            status_extension: enb.status_extension,
            problem,
            site,
            latitude: position.map(|it| it.latitude),
            longitude: position.map(|it| it.longitude),
            inventory: view.planned().map(Comparison::of),
            probe: view.probed().map(|(state, at)| Probe { state: Text(state), at: Text(at) }),
            members: members.as_ref().map(texts),
        }
    }
}

impl Comparison {
    fn of(planned: Planned) -> Self {
        match planned {
            Planned::Absent => Self::Absent,
            Planned::Unplanned => Self::Unplanned,
            Planned::WrongTac(_) => Self::WrongTac,
            _ => Self::Planned,
        }
    }
}

fn path_problem(paths: &[PathStatus]) -> Option<String> {
    let down = paths.iter().filter(|path| is_inactive(path)).map(|path| path.address.to_string());
    let down = Vec::from_iter(down);
    (!down.is_empty()).then(|| format!("does not answer at {}", down.join(", ")))
}

/// The gravest thing that is wrong with an eNB.
pub(super) fn problem(enb: EnbView<'_>) -> Option<String> {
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
    let difference = || match enb.planned()? {
        Planned::Unplanned => Some("is not in the inventory".to_owned()),
        Planned::WrongTac(tac) => Some(format!("has a wrong TAC, where the inventory has {tac}")),
        _ => None,
    };
    let probed = enb.probed().map(|(state, _)| state);
    let away = || match in_words(enb.unheard_members()) {
        Some(members) => format!("may still be connected to unheard {members}"),
        None => "is not connected".to_owned(),
    };
    match (enb.is_connected(), enb.owed_stops(), enb.failed_cells()) {
        _ if enb.is_absent() => Some("is in the inventory, and has not connected".to_owned()),
        (false, 0, _) => Some(away()),
        (false, ..) => Some(format!("{}, and may still air a stopped warning", away())),
        (true, 1.., _) => Some("has not answered a Stop, and may still air the warning".to_owned()),
        _ if probed == Some(ProbeState::Silent) => Some("has not answered a probe".to_owned()),
        _ if probed == Some(ProbeState::Refused) => Some("has refused a probe".to_owned()),
        (true, 0, 1) => Some("has a failed cell".to_owned()),
        (true, 0, failed @ 2..) => Some(format!("has {failed} failed cells")),
        (true, 0, 0) => {
            let mut wanted = enb.coverage().filter(|it| it.is_wanted);
            wanted.find_map(warning_problem).or_else(difference)
        }
    }
}
