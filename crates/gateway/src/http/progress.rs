//! How far a warning in memory has got: over time, in each tracking area, and where it has not.

use pwsgw_core::view::{CellState, EnbState, EnbView};
use pwsgw_proto::{GlobalEnbId, Tai};
use schemars::JsonSchema;
use serde::Serialize;

use super::answer::Json;
use super::filters::{MESSAGE_ID, NUMBER, SERIAL, warning_id};
use super::out::{Later, Streamed};
use super::parameters::Parameters;
use super::problem::{Answer, Problem};
use super::route::Route;
use super::server::Api;
use super::standing::reason_at;
use super::text::{Text, enb_name};
use super::window::Window;

const PROBLEM_ENBS_SHOWN: usize = 100;
const TAIS_AT_ONCE: usize = 32_768;

pub(super) fn route() -> Route {
    let path = "/api/v1/warnings/{message_id}/{serial}/progress";
    let summary = "How far a live warning has got";
    Route::new(path, &[MESSAGE_ID, SERIAL, NUMBER], progress, "get_progress", summary)
        .or_not_found("The warning is not live, and has not just ended.")
}

/// How far a warning has got.
#[derive(Serialize, JsonSchema)]
struct Progress {
    curve: Vec<CurvePoint>,
    /// The tracking areas of the eNBs that it is for.
    tais: Streamed<TaiProgress>,
    /// How many eNBs are failed or silent.
    problem_enbs_total: Later<usize>,
    /// The first 100 of them.
    problem_enbs: Later<Vec<ProblemEnb>>,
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
}

/// An eNB that is failed or silent for a warning.
#[derive(Serialize, JsonSchema)]
struct ProblemEnb {
    enb: Text<GlobalEnbId>,
    /// As it gave it, with control characters escaped.
    name: Option<String>,
    state: Text<EnbState>,
    /// Why it has not confirmed the warning, where its state does not say.
    reason: Option<&'static str>,
}

struct Survey {
    number: u64,
    tais: Window<Tai, Coverage>,
    problems: Vec<ProblemEnb>,
    problems_total: usize,
}

impl Survey {
    fn new(number: u64, tais: Window<Tai, Coverage>) -> Self {
        Self { number, tais, problems: Vec::new(), problems_total: 0 }
    }

    fn visit(&mut self, enb: EnbView<'_>) {
        let Some(own) = enb.coverage().find(|it| it.warning == self.number) else { return };
        for tai in enb.tais() {
            self.tais.update(*tai, |coverage| {
                coverage.enbs += 1;
                coverage.confirmed_enbs += u32::from(own.state == EnbState::Confirmed);
                1
            });
        }
        for cell in &own.cells {
            let Some(tai) = enb.tai_of(cell.cell).or(enb.tais().first().copied()) else {
                continue;
            };
            self.tais.update(tai, |coverage| {
                coverage.confirmed_cells += u32::from(cell.state == CellState::Confirmed);
                coverage.problem_cells +=
                    u32::from(matches!(cell.state, CellState::Failed | CellState::Silent));
                1
            });
        }
        if matches!(own.state, EnbState::Failed | EnbState::Silent) {
            self.problems_total += 1;
            if self.problems.len() < PROBLEM_ENBS_SHOWN {
                self.problems.push(ProblemEnb {
                    enb: Text(enb.id()),
                    name: enb_name(&enb.facts()),
                    state: Text(own.state),
                    reason: reason_at(own),
                });
            }
        }
    }
}

async fn progress(api: Api, given: Parameters) -> Answer<Json<Progress>> {
    let (id, asked) = (warning_id(&given)?, given.get::<u64>(&NUMBER)?);
    let gone = || Problem::not_found(format!("warning {id} is not live, and has not just ended"));
    let is_asked = |number: &u64| asked.is_none_or(|asked| asked == *number);
    let number =
        api.totals_with(id).await?.with_id(id).map(|it| it.0).find(is_asked).ok_or_else(gone)?;
    let curve =
        api.ask(move |mme, _| mme.curve(number).map(<[_]>::to_vec)).await?.ok_or_else(gone)?;
    let curve = Vec::from_iter(curve.into_iter().map(|point| CurvePoint {
        ms: point.micros as f64 / 1000.0,
        enbs: point.enbs,
        cells: point.cells,
    }));
    let (tais, problem_enbs_total, problem_enbs) = (Streamed::new(), Later::new(), Later::new());
    let progress = Progress { curve, tais, problem_enbs_total, problem_enbs };
    Json::streamed(progress, async move |mut out| {
        let mut window = Window::new(TAIS_AT_ONCE);
        let last = loop {
            let survey = api.scan(Survey::new(number, window), Survey::visit).await?;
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
