//! How far a warning has got: over time, in each tracking area, and where it has not.

use pwsgw_core::fact::{Reason, SiteRecord};
use pwsgw_core::pool::MemberId;
use pwsgw_core::record::Procedure;
use pwsgw_core::view::{CellState, EnbState};
use pwsgw_proto::{GlobalEnbId, Tai};
use schemars::JsonSchema;
use serde::Serialize;

use super::answer::Json;
use super::filters::{MESSAGE_ID, NUMBER, SERIAL, warning_id};
use super::out::{Later, Streamed};
use super::parameters::Parameters;
use super::problem::Answer;
use super::route::Route;
use super::server::Api;
use super::sites::{Chosen, NO_RECORD};
use super::standing::SINCE_OUTAGE;
use super::text::{Text, Time};
use super::timeline;
use super::warning::{NOT_REACHED_LISTED, Warning};
use super::window::Window;
use crate::inventory::{Version, names};

const PROBLEM_ENBS_SHOWN: usize = 100;
const REQUESTS_SHOWN: usize = 20;
/// A CBC's Stop for a second member may follow the one that has ended the warning.
const AFTER_END_MS: i64 = 10_000;
const TAIS_AT_ONCE: usize = 32_768;

pub(super) fn route() -> Route {
    let path = "/api/v1/warnings/{message_id}/{serial}/progress";
    let summary = "How far a warning has got";
    Route::new(path, &[MESSAGE_ID, SERIAL, NUMBER], progress, "get_progress", summary)
        .or_not_found(NO_RECORD)
}

/// How far a warning has got.
#[derive(Serialize, JsonSchema)]
struct Progress {
    /// As the list shows it.
    warning: Warning,
    /// The CBC whose Stop has ended it, or the operator with the reason given.
    stopped_by: Option<String>,
    /// In a pool, why this may lack something of other members', if it may.
    partial: Option<String>,
    /// In a pool, the first 20 writes and Stops with its id and serial from its time. Null without a pool,
    /// and while the store cannot be read.
    requests: Option<Vec<RequestInBrief>>,
    curve: Vec<CurvePoint>,
    /// The tracking areas of the eNBs that it is for.
    tais: Streamed<TaiProgress>,
    /// How many eNBs are failed or silent.
    problem_enbs_total: Later<usize>,
    /// The first 100 of them.
    problem_enbs: Later<Vec<ProblemEnb>>,
}

/// A write or a Stop of a CBC or the operator, and the member that it went through.
#[derive(Serialize, JsonSchema)]
struct RequestInBrief {
    number: u64,
    procedure: Text<Procedure>,
    cbc: String,
    received_at: Time,
    cause: u8,
    member: Text<MemberId>,
    /// How many eNBs that member sent it to.
    sent_to: usize,
}

/// How many eNBs and cells had confirmed a warning by some time.
#[derive(Serialize, JsonSchema)]
struct CurvePoint {
    /// Milliseconds after the request.
    ms: f64,
    enbs: u32,
    cells: u32,
}

/// How far a warning has got in one tracking area.
#[derive(Serialize, JsonSchema)]
struct TaiProgress {
    tai: Text<Tai>,
    tac: u16,
    #[serde(flatten)]
    coverage: Coverage,
}

#[derive(Clone, Copy, Default, Serialize, JsonSchema)]
struct Coverage {
    /// How many it is for.
    enbs: u32,
    confirmed_enbs: u32,
    confirmed_cells: u32,
    /// How many are failed or silent.
    problem_cells: u32,
    /// How many have confirmed it at some time.
    aired_cells: u32,
}

/// An eNB that is failed or silent for a warning.
#[derive(Serialize, JsonSchema)]
struct ProblemEnb {
    enb: Text<GlobalEnbId>,
    /// As it gave it, or else that of its site, with control characters escaped.
    name: Option<String>,
    /// Its name in the inventory.
    site: Option<String>,
    state: Text<EnbState>,
    /// Why it has not confirmed the warning, where its state does not say.
    reason: Option<&'static str>,
    /// The reason that the report gives for its cells.
    detail: Option<&'static str>,
    /// It was not connected when the warning was sent.
    was_missing: bool,
}

struct Survey {
    tais: Window<Tai, Coverage>,
    problems: Vec<ProblemEnb>,
    problems_total: usize,
}

impl Survey {
    fn new(tais: Window<Tai, Coverage>) -> Self {
        Self { tais, problems: Vec::new(), problems_total: 0 }
    }

    fn visit(&mut self, site: SiteRecord, inventory: Option<&Version>) {
        for tai in &site.tais {
            self.tais.update(*tai, |coverage| {
                coverage.enbs += 1;
                coverage.confirmed_enbs += u32::from(site.state == EnbState::Confirmed);
                1
            });
        }
        for cell in site.airings.iter().filter(|it| it.is_counted) {
            let Some(tai) = cell.tai.or(site.tais.first().copied()) else { continue };
            self.tais.update(tai, |coverage| {
                coverage.confirmed_cells += u32::from(cell.state == CellState::Confirmed);
                coverage.problem_cells +=
                    u32::from(matches!(cell.state, CellState::Failed | CellState::Silent));
                coverage.aired_cells += u32::from(cell.confirmed_unix_ms.is_some());
                1
            });
        }
        if matches!(site.state, EnbState::Failed | EnbState::Silent) {
            self.problems_total += 1;
            if self.problems.len() < PROBLEM_ENBS_SHOWN {
                self.problems.push(ProblemEnb::of(&site, inventory));
            }
        }
    }
}

impl ProblemEnb {
    fn of(site: &SiteRecord, inventory: Option<&Version>) -> Self {
        let [own, planned] = names(site.enb, site.name.as_deref(), inventory);
        let mut reasons = site.airings.iter().filter_map(|it| it.reason);
        let cause = reasons.clone().find(|it| *it == Reason::StopUnanswered).or(reasons.next());
        let reason = match cause {
            Some(Reason::SinceOutage) => Some(SINCE_OUTAGE),
            Some(cause) if cause.is_unsent() => Some("has not been sent it"),
            _ => None,
        };
        Self {
            enb: Text(site.enb),
            name: own.or_else(|| planned.clone()),
            site: planned,
            state: Text(site.state),
            reason,
            was_missing: cause.is_some_and(Reason::is_missing),
            detail: cause.map(Reason::name),
        }
    }
}

async fn listed(api: &Api, chosen: &Chosen) -> Answer<Warning> {
    let (totals, number, id) = (api.totals().await?, chosen.summary.number, chosen.summary.view.id);
    if !chosen.is_only_traced && (chosen.is_in_memory || totals.member.is_none()) {
        return Ok(Warning::of(&chosen.summary, &totals, NOT_REACHED_LISTED));
    }
    let stored =
        api.read(move |reader| Ok(Warning::stored(reader, number, &totals, NOT_REACHED_LISTED)?));
    Ok(stored.await?.unwrap_or_else(|| Warning::bare(id)))
}

async fn requests(api: &Api, chosen: &Chosen) -> Option<Vec<RequestInBrief>> {
    let (this, number, view) =
        (api.shared.member()?, chosen.summary.number, chosen.summary.view.clone());
    api.let_store_catch_up().await;
    let read = api.read(move |reader| {
        let (end, mut found) = (*timeline::lifetime(&view).end(), Vec::new());
        for event in timeline::since_start(reader, number, &view)? {
            let after_end = event.received_unix_ms.saturating_sub(end);
            let is_shown = match event.procedure {
                Procedure::WriteReplace if after_end > 0 => break,
                Procedure::WriteReplace | Procedure::Stop => after_end <= AFTER_END_MS,
                Procedure::StopAll => after_end <= 0,
                _ => false,
            };
            if is_shown && found.len() < REQUESTS_SHOWN {
                found.extend(reader.request(event.number)?.map(|it| RequestInBrief {
                    number: it.number,
                    procedure: Text(it.procedure),
                    cbc: it.cbc.to_string(),
                    received_at: Text(it.received_unix_ms),
                    cause: it.cause,
                    member: Text(event.member.unwrap_or(this)),
                    sent_to: it.targets.sent.len(),
                }));
            }
        }
        Ok(found)
    });
    read.await.ok()
}

async fn progress(api: Api, given: Parameters) -> Answer<Json<Progress>> {
    let partial = api.shared.partial();
    let chosen = Chosen::find(&api, warning_id(&given)?, given.get(&NUMBER)?).await?;
    let inventory = api.shared.inventories.at_hand(chosen.summary.plan);
    let curve = Vec::from_iter(chosen.curve.iter().map(|point| CurvePoint {
        ms: point.micros as f64 / 1000.0,
        enbs: point.enbs,
        cells: point.cells,
    }));
    let (tais, problem_enbs_total, problem_enbs) = (Streamed::new(), Later::new(), Later::new());
    let (warning, stopped_by) = (listed(&api, &chosen).await?, chosen.stopped_by().await);
    let requests = requests(&api, &chosen).await;
    let progress = Progress {
        warning,
        stopped_by,
        partial,
        requests,
        curve,
        tais,
        problem_enbs_total,
        problem_enbs,
    };
    Json::streamed(progress, async move |mut out| {
        let mut window = Window::new(TAIS_AT_ONCE);
        let last = loop {
            let visit = |survey: &mut Survey, site| survey.visit(site, inventory.as_deref());
            let survey = chosen.fold(|| Survey::new(window.clone()), visit).await?;
            for (&tai, &coverage) in survey.tais.iter() {
                tais.push(&mut out, &TaiProgress { tai: Text(tai), tac: tai.tac, coverage });
                out.send().await;
            }
            match survey.tais.next() {
                Some(next) => window = next,
                None => break survey,
            }
        };
        tais.end(&mut out);
        problem_enbs_total.set(&mut out, &last.problems_total);
        problem_enbs.set(&mut out, &last.problems);
        Ok(out)
    })
    .await
}
