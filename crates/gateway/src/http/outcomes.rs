//! Each eNB that a request was for, with its last outcome, a bounded number at a time.

use pwsgw_core::record::{self, EnbOutcome, Procedure, Request};
use pwsgw_proto::{Cgi, GlobalEnbId, ReportedCell};
use schemars::JsonSchema;
use serde::Serialize;

use super::problem::Answer;
use super::server::TraceReader;
use super::text::Text;
use super::window::Window;

const WINDOW_BYTES: usize = 4 << 20;
/// What an eNB takes of that beside its cells.
const ENTRY_BYTES: usize = 160;

/// By the eNB's place among the targets.
type Last = Window<usize, Option<(EnbOutcome, Vec<ReportedCell>)>>;

/// What an eNB has made of a request.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "EnbOutcome")]
pub(super) struct AtEnb {
    pub enb: Text<GlobalEnbId>,
    pub enb_id: u32,
    pub outcome: Outcome,
    /// Whether it answered after `indications.deadline`.
    pub late: bool,
    /// Milliseconds from the request to its answer.
    pub after_ms: Option<f64>,
    pub cells: Vec<NamedCell>,
}

/// `confirmed` named at least one cell, and `empty` none. `failed` answered with an error, or its
/// queue was full. `pending` and `silent` have not answered, before and after the deadline.
/// `unreachable` was not connected, or its association ended first. `untold` was sent it by another
/// member of the pool, which has not told what came of that.
#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Outcome {
    Confirmed,
    Empty,
    Failed,
    Pending,
    Silent,
    Unreachable,
    Untold,
}

impl From<record::Outcome> for Outcome {
    fn from(recorded: record::Outcome) -> Self {
        match recorded {
            record::Outcome::Confirmed => Self::Confirmed,
            record::Outcome::Empty => Self::Empty,
            record::Outcome::Failed => Self::Failed,
            record::Outcome::Silent => Self::Silent,
            record::Outcome::Unreachable => Self::Unreachable,
        }
    }
}

/// A cell in an eNB's answer.
#[derive(Serialize, JsonSchema)]
pub(super) struct NamedCell {
    pub cell: Text<Cgi>,
    pub cell_id: u32,
    /// After a Stop, how many it has made.
    pub broadcasts: Option<u16>,
}

pub(super) struct Outcomes<'a> {
    reader: &'a TraceReader,
    request: &'a Request,
    /// That of an eNB which was sent it, and has none on record.
    unrecorded: Outcome,
    place: usize,
    window: Option<Last>,
}

impl<'a> Outcomes<'a> {
    pub fn new(reader: &'a TraceReader, request: &'a Request, unrecorded: Outcome) -> Self {
        Self { reader, request, unrecorded, place: 0, window: None }
    }

    async fn fill(&self, mut window: Last) -> Answer<Last> {
        let (number, targets) = (self.request.number, &self.request.targets);
        let mut places: Vec<(GlobalEnbId, u32)> =
            targets.sent.iter().chain(&targets.absent).copied().zip(0..).collect();
        places.sort_unstable();
        let filled = self.reader.read(move |reader| {
            reader.each_outcome(number, |outcomes| {
                for (outcome, cells) in outcomes.iter() {
                    let Ok(found) = places.binary_search_by_key(&outcome.enb, |it| it.0) else {
                        continue;
                    };
                    window.update(places[found].1 as usize, |last| {
                        *last = Some((*outcome, cells.to_vec()));
                        ENTRY_BYTES + size_of_val(cells)
                    });
                }
            })?;
            Ok(window)
        });
        filled.await
    }

    pub async fn next(&mut self) -> Answer<Option<AtEnb>> {
        let (place, targets) = (self.place, &self.request.targets);
        let (enb, otherwise) = match place.checked_sub(targets.sent.len()) {
            None => (&targets.sent[place], self.unrecorded),
            Some(place) => match targets.absent.get(place) {
                Some(enb) => (enb, Outcome::Unreachable),
                None => return Ok(None),
            },
        };
        let unfilled = match &self.window {
            None => Some(Window::new(WINDOW_BYTES)),
            Some(window) => window.next().filter(|_| window.until() == Some(place)),
        };
        if let Some(window) = unfilled {
            self.window = None;
            self.window = Some(self.fill(window).await?);
        }
        self.place += 1;
        let last = self.window.as_ref().and_then(|window| window.get(&place)?.as_ref());
        let (known, cells) = last.map_or((None, &[][..]), |(known, cells)| (Some(known), cells));
        let answered = known.filter(|known| {
            !matches!(known.outcome, record::Outcome::Silent | record::Outcome::Unreachable)
        });
        let has_counts = matches!(
            self.request.procedure,
            Procedure::Stop | Procedure::StopAll | Procedure::ReplayedStop
        );
        let named = |it: &ReportedCell| NamedCell {
            cell: Text(it.cell),
            cell_id: it.cell.id,
            broadcasts: has_counts.then_some(it.broadcasts),
        };
        Ok(Some(AtEnb {
            enb: Text(*enb),
            enb_id: enb.id,
            outcome: known.map_or(otherwise, |known| known.outcome.into()),
            late: answered.is_some_and(|known| known.late),
            after_ms: answered.map(|known| known.after_micros as f64 / 1000.0),
            cells: cells.iter().map(named).collect(),
        }))
    }
}
