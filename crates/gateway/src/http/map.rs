//! `/api/v1/map`: the inventory's sites by their state, in columns so that 100,000 stay small.

use std::sync::Arc;

use pwsgw_core::fact::{Airing, Reason, SiteRecord, Write};
use pwsgw_core::view::{CellState, EnbView};
use pwsgw_inventory::Site;
use pwsgw_proto::{GlobalEnbId, WarningId};
use schemars::JsonSchema;
use serde::Serialize;

use super::answer::Json;
use super::content::GeoFence;
use super::enbs::problem;
use super::filters::{NUMBER, WARNING};
use super::parameters::{Form, Parameter, Parameters};
use super::problem::Answer;
use super::route::Route;
use super::server::Api;
use super::sites::{Chosen, NO_RECORD};
use super::text::Text;
use crate::inventory::Version;

const SHOWN: Parameter = Parameter {
    description: "The states are those for this warning, given as message id and serial. Without \
                  it, they say whether each site is connected and well.",
    ..WARNING
};
const KNOWN: Parameter = Parameter {
    name: "known",
    description: "The `inventory` of an earlier answer. If it still holds, `sites` is left out.",
    form: Form::Text,
    examples: &["8c1f0a5e37d2b964"],
};

pub(super) fn route() -> Route {
    let summary = "The sites of the inventory that have a position, by their state";
    Route::new("/api/v1/map", &[SHOWN, NUMBER, KNOWN], map, "get_map", summary)
        .or_not_found(NO_RECORD)
}

/// The sites that have a position, and how each stands.
#[derive(Serialize, JsonSchema)]
struct Map {
    /// It names the version of the inventory. An ended warning keeps the one of its time.
    inventory: Option<String>,
    /// Null without an inventory, or if that is `known`.
    sites: Option<Sites>,
    /// A site that the warning was not for is in none.
    groups: Vec<Group>,
    /// How many eNBs would be in a group if their position were known.
    without_position: usize,
    geo_fence: Option<GeoFence>,
    /// In a pool, why this may lack something of other members', if it may.
    partial: Option<String>,
}

/// Lists of one length, with an item for each site.
#[derive(Default, Serialize, JsonSchema)]
struct Sites {
    enbs: Vec<Text<GlobalEnbId>>,
    names: Vec<Option<String>>,
    latitudes: Vec<f64>,
    longitudes: Vec<f64>,
}

/// The sites in one state.
#[derive(Serialize, JsonSchema)]
struct Group {
    state: SiteState,
    /// Their places in the lists of `sites`.
    sites: Vec<usize>,
}

/// `partial` has cells that have aired the warning and cells that have not. `unstopped` may still air
/// it, since it has not confirmed its Stop. Without a warning a site is `connected`, `missing`, or has a
/// `problem`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum SiteState {
    Connected,
    Expired,
    Stopped,
    Confirmed,
    Pending,
    Partial,
    Problem,
    Missing,
    Failed,
    Silent,
    Unstopped,
}

impl SiteState {
    fn of(airing: &Airing) -> Self {
        match (airing.reason, airing.state) {
            (Some(Reason::StopUnanswered), _) => Self::Unstopped,
            (Some(reason), _) if reason.is_missing() => Self::Missing,
            (Some(Reason::Pending), _) => Self::Pending,
            (_, CellState::Failed) => Self::Failed,
            (_, CellState::Silent) => Self::Silent,
            _ if airing.confirmed_unix_ms.is_none() => Self::Silent,
            (_, CellState::Confirmed) => Self::Confirmed,
            (_, CellState::Stopped) => Self::Stopped,
            (_, CellState::Expired) => Self::Expired,
        }
    }

    fn with(self, other: Self) -> Self {
        match (self.min(other), self.max(other)) {
            (_, Self::Unstopped) => Self::Unstopped,
            (Self::Expired | Self::Stopped | Self::Confirmed | Self::Partial, worst)
                if worst > Self::Pending =>
            {
                Self::Partial
            }
            (_, worst) => worst,
        }
    }
}

struct Survey {
    version: Option<Arc<Version>>,
    /// By the place of the site in the inventory.
    states: Vec<Option<SiteState>>,
    without_position: usize,
}

impl Survey {
    fn new(version: Option<Arc<Version>>) -> Self {
        let states = vec![None; version.as_ref().map_or(0, |it| it.inventory.sites.len())];
        Self { version, states, without_position: 0 }
    }

    /// Says whether it has a position.
    fn note(&mut self, enb: GlobalEnbId, cell: Option<pwsgw_proto::Cgi>, state: SiteState) -> bool {
        let Some(version) = &self.version else { return false };
        let Some(place) = version.place_of(Some(enb), cell) else { return false };
        let own = &mut self.states[place];
        *own = Some(own.map_or(state, |own| own.with(state)));
        version.inventory.sites[place].details.position.is_some()
    }

    fn visit_site(&mut self, site: SiteRecord) {
        let placed =
            site.airings.iter().filter(|it| self.note(site.enb, it.cell, SiteState::of(it)));
        let is_placed = placed.count() > 0;
        self.without_position += usize::from(!is_placed);
    }

    fn visit_enb(&mut self, enb: EnbView<'_>) {
        let state = match enb.is_connected() {
            false => SiteState::Missing,
            true if problem(enb).is_some() => SiteState::Problem,
            true => SiteState::Connected,
        };
        self.without_position += usize::from(!self.note_enb(enb, state));
    }

    fn visit_owed((survey, id): &mut (Self, WarningId), enb: EnbView<'_>) {
        if enb.owed().contains(id) {
            survey.note_enb(enb, SiteState::Unstopped);
        }
    }

    fn note_enb(&mut self, enb: EnbView<'_>, state: SiteState) -> bool {
        // The cells of a HeNB gateway are at sites of their own.
        let cells = enb.bare_cells().map(|cell| Some(cell.cell)).chain([None]);
        cells.filter(|cell| self.note(enb.id(), *cell, state)).count() > 0
    }
}

async fn map(api: Api, given: Parameters) -> Answer<Json<Map>> {
    let (asked, known) = (given.get(&NUMBER)?, given.text(&KNOWN));
    let partial = api.shared.partial();
    let (survey, fence) = match given.get::<WarningId>(&SHOWN)? {
        Some(id) => {
            let chosen = Chosen::find(&api, id, asked).await?;
            let version = chosen.inventory().await?;
            let mut survey =
                chosen.fold(|| Survey::new(version.clone()), Survey::visit_site).await?;
            // The record of a site that never confirmed the warning says nothing of its Stop.
            if version.is_some() && api.totals().await?.census.enbs_owed(id) > 0 {
                (survey, _) = api.mme.scan((survey, id), Survey::visit_owed).await?;
            }
            (survey, Write::decode(&chosen.summary.view.template).and_then(|it| it.geo_fence()))
        }
        None => {
            let survey = Survey::new(api.shared.inventories.in_force());
            (api.mme.scan(survey, Survey::visit_enb).await?, None)
        }
    };
    // As a number, JavaScript would round it.
    let inventory = survey.version.as_ref().map(|it| format!("{:016x}", it.plan.digest));
    let all = survey.version.iter().flat_map(|version| &version.inventory.sites);
    let placed = all.zip(&survey.states).filter(|(site, _)| site.details.position.is_some());
    let mut groups: Vec<Group> = Vec::new();
    for (place, state) in placed.clone().enumerate().filter_map(|(at, it)| Some((at, (*it.1)?))) {
        match groups.binary_search_by_key(&state, |group| group.state) {
            Ok(group) => groups[group].sites.push(place),
            Err(at) => groups.insert(at, Group { state, sites: vec![place] }),
        }
    }
    let sites = (inventory.is_some() && inventory.as_deref() != known)
        .then(|| Sites::of(placed.map(|it| it.0)));
    let (without_position, geo_fence) = (survey.without_position, fence.map(GeoFence::of));
    Json::whole(Map { inventory, sites, groups, without_position, geo_fence, partial }).await
}

impl Sites {
    fn of<'a>(placed: impl Iterator<Item = &'a Site>) -> Self {
        let mut sites = Self::default();
        for (site, position) in placed.filter_map(|site| Some((site, site.details.position?))) {
            sites.enbs.push(Text(site.id));
            sites.names.push(site.details.name.as_deref().map(str::to_owned));
            sites.latitudes.push(position.latitude);
            sites.longitudes.push(position.longitude);
        }
        sites
    }
}
