//! One eNB, as TS 36.413 8.12 describes it. It has no sockets and no clock.
//!
//! Time is a `Duration` since any epoch, and must not run backwards. The eNB does not care which
//! MME a message comes from, so it serves a pool too.

mod schedule;
mod status;
mod warning;

use std::time::Duration;

use pwsgw_proto::area::Heading;
use pwsgw_proto::errors::{Diagnostics, ErrorKind};
use pwsgw_proto::s1ap::{
    ErrorIndication, FailureIndication, KillRequest, KillResponse, Message, Name, ResetAcknowledge,
    RestartIndication, SetupRequest, StatusQuery, WriteReplaceRequest, WriteReplaceResponse,
};
use pwsgw_proto::{
    AreaReport, CellCause, CellStatus, Cgi, EmergencyAreaId, GlobalEnbId, ReportedCell, Tai,
    WarningArea, WarningId,
};
use smallvec::SmallVec;

use self::schedule::Schedule;
use self::warning::{Run, Warning};

/// 128 radio frames.
const PAGING_DRX: u8 = 2;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cell {
    pub cgi: Cgi,
    pub tai: Tai,
    pub emergency_areas: Vec<EmergencyAreaId>,
}

impl Cell {
    fn is_in(&self, area: Option<&WarningArea>) -> bool {
        match area {
            None => true,
            Some(WarningArea::Cells(cells)) => cells.contains(&self.cgi),
            Some(WarningArea::Tais(tais)) => tais.contains(&self.tai),
            Some(WarningArea::EmergencyAreas(areas)) => {
                self.emergency_areas.iter().any(|own| areas.contains(own))
            }
        }
    }
}

#[derive(Clone, Debug)]
struct Radio {
    cell: Cell,
    failure: Option<CellCause>,
}

#[derive(Clone, Debug)]
pub struct Enb {
    id: GlobalEnbId,
    cells: Box<[Radio]>,
    status_extension: bool,
    warnings: Vec<Warning>,
    /// Finished warnings, if they are kept.
    history: Option<Vec<Warning>>,
    latest: Duration,
    /// Every warning repeats until it is stopped, so time alone finishes none.
    are_all_endless: bool,
}

impl Enb {
    pub fn new(id: GlobalEnbId, cells: Vec<Cell>) -> Self {
        Self {
            id,
            cells: cells.into_iter().map(|cell| Radio { cell, failure: None }).collect(),
            status_extension: false,
            warnings: Vec::new(),
            history: Some(Vec::new()),
            latest: Duration::ZERO,
            are_all_endless: true,
        }
    }

    pub fn with_status_extension(self) -> Self {
        Self { status_extension: true, ..self }
    }

    /// Keeps its memory flat: [`broadcasts`](Self::broadcasts) and
    /// [`times_started`](Self::times_started) then forget a warning once it has finished.
    pub fn without_history(self) -> Self {
        Self { history: None, ..self }
    }

    pub fn id(&self) -> GlobalEnbId {
        self.id
    }

    pub fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().map(|radio| &radio.cell)
    }

    pub fn has_status_extension(&self) -> bool {
        self.status_extension
    }

    pub fn setup_request(&self) -> SetupRequest {
        SetupRequest {
            enb: self.id,
            name: Some(Name(format!("lab-{}", self.id.id).into())),
            supported_tas: distinct(self.cells().map(|cell| cell.tai)).map(Into::into).collect(),
            paging_drx: PAGING_DRX,
            ..SetupRequest::default()
        }
    }

    /// Acts on a message from an MME, and gives the answer to that MME.
    pub fn handle(&mut self, now: Duration, message: Message) -> Option<Message> {
        self.answer(now, &message)
    }

    /// Like [`handle`](Self::handle), for a message that many eNBs share.
    pub fn answer(&mut self, now: Duration, message: &Message) -> Option<Message> {
        self.advance(now);
        Some(match message {
            Message::WriteReplaceRequest(request) => self.write_replace(now, request).into(),
            Message::KillRequest(request) => self.kill(now, request).into(),
            Message::StatusQuery(query) if self.status_extension => self.query(now, query).into(),
            Message::StatusQuery(_) => unknown_query().into(),
            Message::Reset(_) => ResetAcknowledge::default().into(),
            _ => return None,
        })
    }

    /// Takes cells off the air until they restart. Cells of other eNBs are passed over.
    pub fn fail_cells(
        &mut self,
        now: Duration,
        cells: &[Cgi],
        cause: CellCause,
    ) -> FailureIndication {
        let cells: Vec<Cgi> = self.interrupt(now, cells, Some(cause)).map(|c| c.cgi).collect();
        let reason = |cell: &Cgi| CellStatus { cell: *cell, broadcasts: None, cause: Some(cause) };
        let reasons = self.status_extension.then(|| cells.iter().map(reason).collect());
        FailureIndication { cells, enb: self.id, reasons }
    }

    /// Brings cells up, failed or not, holding no warning.
    pub fn restart_cells(&mut self, now: Duration, cells: &[Cgi]) -> RestartIndication {
        let enb = self.id;
        let cells: Vec<&Cell> = self.interrupt(now, cells, None).collect();
        let areas: Vec<_> =
            distinct(cells.iter().flat_map(|cell| &cell.emergency_areas).copied()).collect();
        RestartIndication {
            cells: cells.iter().map(|cell| cell.cgi).collect(),
            enb,
            tais: distinct(cells.iter().map(|cell| cell.tai)).collect(),
            emergency_areas: (!areas.is_empty()).then_some(areas),
        }
    }

    pub fn failure(&self, cell: Cgi) -> Option<CellCause> {
        self.cells[self.index(cell)?].failure
    }

    /// What a cell has on air. A warning is on air from its first broadcast to its last, inclusive.
    pub fn airing(&self, now: Duration, cell: Cgi) -> Vec<WarningId> {
        let Some(cell) = self.index(cell) else { return Vec::new() };
        let on_air = |warning: &&Warning| warning.run(cell).is_some_and(|run| run.is_on_air(now));
        self.warnings.iter().filter(on_air).map(|warning| warning.id).collect()
    }

    /// Every broadcast that a cell has made of a warning, across its restarts.
    pub fn broadcasts(&self, now: Duration, cell: Cgi, warning: WarningId) -> u32 {
        self.runs_ever(cell, warning).map(|run| run.made_ever(now)).sum()
    }

    /// How often a cell has begun a warning's schedule. A duplicate does not begin it again.
    pub fn times_started(&self, cell: Cgi, warning: WarningId) -> u32 {
        self.runs_ever(cell, warning).map(|run| run.starts).sum()
    }

    fn write_replace(
        &mut self,
        now: Duration,
        request: &WriteReplaceRequest,
    ) -> WriteReplaceResponse {
        let WriteReplaceRequest { message_id, serial, .. } = *request;
        let (schedule, area) = (Schedule::of(request, now), request.area.as_ref());
        let position = self.warnings.iter().position(|known| known.id == request.warning());
        let position = position.unwrap_or_else(|| {
            self.warnings.reserve_exact(1);
            self.warnings.push(Warning::new(request.warning()));
            self.warnings.len() - 1
        });
        let mut completed = SmallVec::<[(usize, u16); 8]>::new();
        for cell in self.cells_in(area) {
            if self.warnings[position].run(cell).is_some_and(|run| run.is_on_air(now)) {
                completed.push((cell, 0));
            } else if let Some(schedule) = schedule {
                if !request.concurrent {
                    let others = self.warnings.iter_mut().filter(|w| w.id != request.warning());
                    others.filter_map(|other| other.run_mut(cell)).for_each(|run| run.end(now));
                }
                let works = self.cells[cell].failure.is_none();
                self.warnings[position].start(now, cell, schedule, works);
                completed.extend(works.then_some((cell, 0)));
            }
        }
        let warning = &mut self.warnings[position];
        if let Some((requested, schedule)) = request.number_of_reports.zip(schedule)
            && self.status_extension
            && !warning.runs.is_empty()
        {
            warning.request_reports(now, requested.max(1), schedule);
        }
        self.are_all_endless &= request.concurrent && warning.is_endless();
        let completed = self.area_report(area, &completed);
        WriteReplaceResponse { message_id, serial, completed, diagnostics: None }
    }

    fn kill(&mut self, now: Duration, request: &KillRequest) -> KillResponse {
        let KillRequest { message_id, serial, kill_all, .. } = *request;
        self.are_all_endless = false;
        let mut cancelled = SmallVec::<[(usize, u16); 8]>::new();
        for cell in self.cells_in(request.area.as_ref()) {
            let mut count = None;
            let meant = self.warnings.iter_mut().filter(|w| kill_all || w.id == request.warning());
            for run in meant.filter_map(|warning| warning.run_mut(cell)) {
                if run.is_on_air(now) {
                    count = Some(if kill_all { 0 } else { saturate(run.made(now)) });
                }
                run.end(now);
            }
            cancelled.extend(count.map(|count| (cell, count)));
        }
        let cancelled = self.area_report(request.area.as_ref(), &cancelled);
        KillResponse { message_id, serial, cancelled, diagnostics: None }
    }

    /// Lists cells and their counts in the form that the request used for its area.
    fn area_report(
        &self,
        area: Option<&WarningArea>,
        cells: &[(usize, u16)],
    ) -> Option<AreaReport> {
        let mut entries = SmallVec::<[(Heading, ReportedCell); 8]>::new();
        for &(cell, broadcasts) in cells {
            let cell = &self.cells[cell].cell;
            let reported = ReportedCell { cell: cell.cgi, broadcasts };
            match area {
                None | Some(WarningArea::Cells(_)) => entries.push((Heading::Cells, reported)),
                Some(WarningArea::Tais(_)) => entries.push((Heading::Tai(cell.tai), reported)),
                Some(WarningArea::EmergencyAreas(asked)) => entries.extend(
                    (cell.emergency_areas.iter().filter(|own| asked.contains(own)))
                        .map(|own| (Heading::EmergencyArea(*own), reported)),
                ),
            }
        }
        entries.sort_unstable();
        let mut report = AreaReport::default();
        entries.into_iter().for_each(|(heading, cell)| report.push(heading, cell));
        (!report.is_empty()).then_some(report)
    }

    fn interrupt(
        &mut self,
        now: Duration,
        cells: &[Cgi],
        failure: Option<CellCause>,
    ) -> impl Iterator<Item = &Cell> {
        self.advance(now);
        let own = self.cells_in(Some(&WarningArea::Cells(cells.to_vec())));
        for &cell in &own {
            self.cells[cell].failure = failure;
            let runs = self.warnings.iter_mut().filter_map(|warning| warning.run_mut(cell));
            runs.for_each(|run| run.interrupt(now));
        }
        own.into_iter().map(|cell| &self.cells[cell].cell)
    }

    fn advance(&mut self, now: Duration) {
        self.latest = now;
        if self.are_all_endless {
            return;
        }
        for finished in self.warnings.extract_if(.., |warning| warning.is_finished(now)) {
            if let Some(history) = &mut self.history {
                history.push(finished);
            }
        }
        self.are_all_endless = self.warnings.iter().all(Warning::is_endless);
    }

    fn cells_in(&self, area: Option<&WarningArea>) -> SmallVec<[usize; 8]> {
        (0..self.cells.len()).filter(|cell| self.cells[*cell].cell.is_in(area)).collect()
    }

    fn index(&self, cell: Cgi) -> Option<usize> {
        self.cells().position(|own| own.cgi == cell)
    }

    fn runs_ever(&self, cell: Cgi, id: WarningId) -> impl Iterator<Item = &Run> {
        let cell = self.index(cell);
        let all = self.history.iter().flatten().chain(&self.warnings);
        all.filter(move |warning| warning.id == id).filter_map(move |warning| warning.run(cell?))
    }
}

/// 65535 stands for any higher count (TS 36.413 9.2.1.71).
fn saturate(count: u32) -> u16 {
    u16::try_from(count).unwrap_or(u16::MAX)
}

fn distinct<T: Ord>(items: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
    items.collect::<std::collections::BTreeSet<T>>().into_iter()
}

/// What an eNB without the extension makes of a query (TS 36.413 10.3.4.1).
fn unknown_query() -> ErrorIndication {
    let header = StatusQuery::HEADER;
    ErrorIndication {
        cause: Some(ErrorKind::Reject.into()),
        diagnostics: Some(Diagnostics {
            procedure: Some(header.procedure),
            trigger: Some(header.kind),
            criticality: Some(header.criticality),
            ies: Vec::new(),
        }),
        ..ErrorIndication::default()
    }
}
