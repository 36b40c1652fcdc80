//! Each eNB that a request was for, with its last outcome, a bounded number at a time.

use pwsgw_core::record::{EnbOutcome, Outcome, Procedure, Request};
use pwsgw_proto::{GlobalEnbId, ReportedCell};
use serde::Serialize;

use super::answer::Answer;
use super::server::TraceReader;
use super::window::Window;

const WINDOW_BYTES: usize = 4 << 20;
/// What an eNB takes of that beside its cells.
const ENTRY_BYTES: usize = 160;

/// By the eNB's place among the targets.
type Last = Window<usize, Option<(EnbOutcome, Vec<ReportedCell>)>>;

#[derive(Serialize)]
pub(super) struct AtEnb {
    pub enb: String,
    pub enb_id: u32,
    pub outcome: &'static str,
    pub late: bool,
    pub after_ms: Option<f64>,
    pub cells: Vec<NamedCell>,
}

#[derive(Serialize)]
pub(super) struct NamedCell {
    pub cell: String,
    pub cell_id: u32,
    pub broadcasts: Option<u16>,
}

pub(super) struct Outcomes<'a> {
    reader: &'a TraceReader,
    request: &'a Request,
    /// An eNB without an outcome will yet get one.
    is_open: bool,
    place: usize,
    window: Option<Last>,
}

impl<'a> Outcomes<'a> {
    pub fn new(reader: &'a TraceReader, request: &'a Request, is_open: bool) -> Self {
        Self { reader, request, is_open, place: 0, window: None }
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
            None if self.is_open => (&targets.sent[place], "pending"),
            None => (&targets.sent[place], Outcome::Silent.name()),
            Some(place) => match targets.absent.get(place) {
                Some(enb) => (enb, Outcome::Unreachable.name()),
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
        let answered =
            known.filter(|known| !matches!(known.outcome, Outcome::Silent | Outcome::Unreachable));
        let has_counts = matches!(
            self.request.procedure,
            Procedure::Stop | Procedure::StopAll | Procedure::ReplayedStop
        );
        let named = |it: &ReportedCell| NamedCell {
            cell: it.cell.to_string(),
            cell_id: it.cell.id,
            broadcasts: has_counts.then_some(it.broadcasts),
        };
        Ok(Some(AtEnb {
            enb: enb.to_string(),
            enb_id: enb.id,
            outcome: known.map_or(otherwise, |known| known.outcome.name()),
            late: answered.is_some_and(|known| known.late),
            after_ms: answered.map(|known| known.after_micros as f64 / 1000.0),
            cells: cells.iter().map(named).collect(),
        }))
    }
}
