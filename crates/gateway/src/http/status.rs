//! `/api/v1/status`.

use std::net::SocketAddr;
use std::sync::atomic::Ordering::Relaxed;

use pwsgw_core::Concern;
use pwsgw_core::view::{CbcView, ProbeState, Readiness};
use pwsgw_proto::GlobalEnbId;
use pwsgw_sctp::{PathState, PathStatus, Stack};
use schemars::JsonSchema;
use serde::Serialize;

use super::answer::Json;
use super::parameters::Parameters;
use super::path::Path;
use super::pool::Pool;
use super::problem::Answer;
use super::route::Route;
use super::server::Api;
use super::text::{Text, Time};
use crate::clock::unix_micros;

const INACTIVE_PATHS_SHOWN: usize = 20;

pub(super) fn route() -> Route {
    Route::new("/api/v1/status", &[], status, "get_status", "How the gateway and its peers are")
}

/// How the gateway and its peers are.
#[derive(Serialize, JsonSchema)]
struct Status {
    /// The release of pwsgw.
    version: &'static str,
    /// The setting `mme.name`.
    name: String,
    stack: Text<Stack>,
    /// By the gateway's clock.
    now: Time,
    /// When this process started.
    started_at: Time,
    /// As `/readyz`.
    ready: bool,
    /// Ready, with no alarm and a working store. A missing eNB or a CBC that is away does not
    /// change it.
    healthy: bool,
    cbcs: Vec<Cbc>,
    enbs: EnbTotals,
    enb_paths: EnbPaths,
    cells: CellTotals,
    warnings: WarningTotals,
    store: Store,
    /// Those that stand.
    alarms: Vec<Alarm>,
    /// Null if none is in force.
    inventory: Option<Inventory>,
    /// Null if none has ended in this run.
    probe: Option<Probe>,
    admin: Admin,
    /// Null without `pool.database`.
    pool: Option<Pool>,
}

/// The size of the inventory, and how the network differs from it.
#[derive(Serialize, JsonSchema)]
struct Inventory {
    sites: usize,
    cells: usize,
    /// Sites whose eNB has never set up, or has been retired. They count among the missing eNBs.
    absent: u32,
    unplanned: u32,
    wrong_tac: u32,
}

/// How many of the connected eNBs have made what of their last probe.
#[derive(Serialize, JsonSchema)]
struct Probe {
    /// When the last one ended.
    at: Time,
    answered: u32,
    refused: u32,
    silent: u32,
}

/// The socket of `pwsgw stop`, `probe` and `forget`. Both members are null if it is turned off.
#[derive(Serialize, JsonSchema)]
struct Admin {
    socket: Option<String>,
    /// Why it cannot be opened.
    error: Option<String>,
}

/// A Cell Broadcast Centre of the settings.
#[derive(Serialize, JsonSchema)]
struct Cbc {
    name: String,
    /// Whether it has an association.
    connected: bool,
    associations: usize,
    /// Those that it has not acknowledged.
    held_indications: usize,
    /// Those that were given up on in this run.
    dropped_indications: u64,
    /// Those of all its associations.
    paths: Vec<AssociationPath>,
    /// When it last connected or lost its last association, or else when the gateway started.
    since: Time,
    /// Whether it has connected since the gateway started.
    has_connected: bool,
}

/// A path, with the association that it belongs to.
#[derive(Serialize, JsonSchema)]
struct AssociationPath {
    /// The address and port that the association came from.
    association: Text<SocketAddr>,
    #[serde(flatten)]
    path: Path,
}

/// How many eNBs there are. A missing one is known or planned, and has no association. In a pool these
/// are the eNBs of all members, and a missing one has none with any member that is heard.
#[derive(Serialize, JsonSchema)]
struct EnbTotals {
    known: u32,
    connected: u32,
    missing: u32,
}

/// How many paths to eNBs are in each state.
#[derive(Serialize, JsonSchema)]
struct EnbPaths {
    active: i64,
    unconfirmed: i64,
    inactive: i64,
    /// How many have proved too small for `sctp.mtu`.
    reduced_mtu: i64,
    /// Up to 20 of the inactive ones.
    first_inactive: Vec<EnbPath>,
}

/// A path, with the eNB that it leads to.
#[derive(Serialize, JsonSchema)]
struct EnbPath {
    /// Null before S1 Setup.
    enb: Option<Text<GlobalEnbId>>,
    #[serde(flatten)]
    path: AssociationPath,
}

/// How many cells are known, and how many of them are in each state.
#[derive(Serialize, JsonSchema)]
struct CellTotals {
    known: u32,
    ready: u32,
    failed: u32,
    unreachable: u32,
}

/// How much is on air.
#[derive(Serialize, JsonSchema)]
struct WarningTotals {
    live: usize,
    /// Kills that eNBs have yet to answer. They may still air a stopped warning.
    owed_stops: u32,
}

/// Whether the store takes records.
#[derive(Serialize, JsonSchema)]
struct Store {
    healthy: bool,
    /// Why it is not healthy.
    error: Option<String>,
}

/// Something on which somebody should act.
#[derive(Serialize, JsonSchema)]
struct Alarm {
    kind: Text<Concern>,
    /// That of its last cause.
    message: String,
    /// How many causes it has had.
    count: u64,
    since: Time,
}

async fn status(api: Api, _: Parameters) -> Answer<Json<Status>> {
    let was_partial = api.shared.partial();
    let (totals, server) = (api.totals().await?, api.clone());
    // On the MME's thread, no CBC can come or go between the reading of its state and of its time.
    let cbcs =
        api.mme.ask(move |mme, _| mme.cbcs().iter().map(|cbc| Cbc::of(&server, cbc)).collect());
    let cbcs = cbcs.await?;
    let (census, fault) = (&totals.census, api.shared.writer.health().fault);
    let (alarms, ready) = (api.shared.notices.alarms(), api.shared.is_ready.load(Relaxed));
    let alarms = Vec::from_iter(alarms.into_iter().map(|alarm| Alarm {
        kind: Text(alarm.concern),
        message: alarm.message,
        count: alarm.count,
        since: Text(alarm.since_unix_ms),
    }));
    let (connected, missing) = (census.connected_enbs, census.missing_enbs);
    let (socket, probed) =
        (api.shared.admin_socket().clone(), api.shared.metrics.probe_timestamp_seconds.get());
    let mut pool = Pool::of(&api.shared, census);
    pool.iter_mut().for_each(|it| it.partial = it.partial.take().or(was_partial.clone()));
    let status = Status {
        version: env!("CARGO_PKG_VERSION"),
        name: api.name.clone(),
        stack: Text(api.stack),
        now: Text(unix_micros() / 1000),
        started_at: Text(api.started_unix_ms),
        ready,
        healthy: ready && alarms.is_empty() && fault.is_none(),
        cbcs,
        enbs: EnbTotals { known: connected + missing, connected, missing },
        enb_paths: EnbPaths::of(&api),
        cells: CellTotals {
            known: Readiness::ALL.iter().map(|state| census.cells(*state)).sum(),
            ready: census.cells(Readiness::Ready),
            failed: census.cells(Readiness::Failed),
            unreachable: census.cells(Readiness::Unreachable),
        },
        warnings: WarningTotals { live: totals.live().count(), owed_stops: census.owed_stops },
        store: Store { healthy: fault.is_none(), error: fault },
        alarms,
        inventory: api.shared.inventories.in_force().map(|version| Inventory {
            sites: version.inventory.sites.len(),
            cells: version.plan.cells(),
            absent: census.absent_enbs,
            unplanned: census.unplanned_enbs,
            wrong_tac: census.enbs_with_wrong_tac,
        }),
        probe: (probed > 0.0).then(|| Probe {
            at: Text((probed * 1000.0) as i64),
            answered: census.probed(ProbeState::Answered),
            refused: census.probed(ProbeState::Refused),
            silent: census.probed(ProbeState::Silent),
        }),
        admin: Admin {
            socket: socket.iter().flatten().next().map(|path| path.display().to_string()),
            error: socket.and_then(Result::err),
        },
        pool,
    };
    Json::whole(status).await
}

impl Cbc {
    fn of(api: &Api, cbc: &CbcView) -> Self {
        let paths = api.shared.paths.lock().of_cbc(&cbc.name);
        let changed = api.shared.cbc_changes.last_unix_ms(&cbc.name);
        Self {
            name: cbc.name.to_string(),
            connected: cbc.associations > 0,
            associations: cbc.associations,
            held_indications: cbc.held,
            dropped_indications: cbc.dropped,
            paths: paths.iter().map(|(peer, path)| AssociationPath::of(*peer, path)).collect(),
            since: Text(changed.unwrap_or(api.started_unix_ms)),
            has_connected: changed.is_some(),
        }
    }
}

impl AssociationPath {
    fn of(peer: SocketAddr, path: &PathStatus) -> Self {
        Self { association: Text(peer), path: Path::of(path) }
    }
}

impl EnbPaths {
    fn of(api: &Api) -> Self {
        let (counts, inactive) = {
            let table = api.shared.paths.lock();
            (table.enb_counts(), table.inactive_of_enbs(INACTIVE_PATHS_SHOWN))
        };
        let count = |state| counts.by_state().find(|it| it.0 == state).map_or(0, |it| it.1);
        let inactive = inactive.iter().map(|(enb, peer, path)| EnbPath {
            enb: enb.map(Text),
            path: AssociationPath::of(*peer, path),
        });
        Self {
            active: count(PathState::Active),
            unconfirmed: count(PathState::Unconfirmed),
            inactive: count(PathState::Inactive),
            reduced_mtu: counts.reduced_mtu,
            first_inactive: inactive.collect(),
        }
    }
}
