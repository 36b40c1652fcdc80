//! What the CBCs, the eNBs and the operator have seen.

use pwsgw_core::record::{Record, Request};
use pwsgw_core::view::{CellCoverage, CellView, Census, EnbCoverage, EnbView, Scan, WarningView};
use pwsgw_proto::ReportedCell;
use sbcap::Message;

use super::*;

pub fn cause_of(message: &Message) -> Option<Cause> {
    match message {
        Message::WriteReplaceResponse(response) => Some(response.cause),
        Message::StopResponse(response) => Some(response.cause),
        Message::StatusQueryResponse(response) => Some(response.cause),
        _ => None,
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items
}

impl Centre {
    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        self.received.iter().map(|(_, _, message)| message)
    }

    pub fn titles(&self) -> Vec<&'static str> {
        self.messages().map(Message::title).collect()
    }

    pub fn last(&self) -> &Message {
        self.messages().last().unwrap()
    }

    fn results(
        &self,
    ) -> impl Iterator<Item = (bool, &Option<AreaReport>, &Option<Vec<GlobalEnbId>>)> {
        self.messages().filter_map(|message| match message {
            Message::WriteReplaceIndication(it) => Some((true, &it.scheduled, &it.empty)),
            Message::StopIndication(it) => Some((false, &it.cancelled, &it.empty)),
            _ => None,
        })
    }

    fn cells(&self, scheduled: bool) -> impl Iterator<Item = ReportedCell> {
        let areas = self
            .results()
            .filter(move |(kind, ..)| *kind == scheduled)
            .filter_map(|(_, area, _)| area.as_ref());
        areas.flat_map(|area| area.iter().map(|(_, cell)| cell))
    }

    pub fn scheduled(&self) -> Vec<Cgi> {
        sorted(self.cells(true).map(|reported| reported.cell))
    }

    pub fn cancelled(&self) -> Vec<(Cgi, u16)> {
        sorted(self.cells(false).map(|reported| (reported.cell, reported.broadcasts)))
    }

    pub fn empty_enbs(&self) -> Vec<GlobalEnbId> {
        sorted(self.results().flat_map(|(_, _, enbs)| enbs.iter().flatten().copied()))
    }

    pub fn failed_cells(&self) -> Vec<Cgi> {
        sorted(
            self.messages()
                .flat_map(|message| {
                    if let Message::FailureIndication(it) = message { &it.cells[..] } else { &[] }
                })
                .copied(),
        )
    }

    pub fn restarted_cells(&self) -> Vec<Cgi> {
        sorted(
            self.messages()
                .flat_map(|message| {
                    if let Message::RestartIndication(it) = message { &it.cells[..] } else { &[] }
                })
                .copied(),
        )
    }
}

/// A Warning Status Report, with eNBs by number.
#[derive(Debug, Default, PartialEq)]
pub struct Report {
    pub number: Option<u8>,
    pub source: StatusSource,
    pub enbs: Vec<u32>,
    pub unvouched: Vec<u32>,
    pub cells: Vec<(Cgi, Option<u16>, Option<CellCause>)>,
}

impl Network {
    pub fn cbc(&self) -> &Centre {
        &self.cbcs[0]
    }

    /// Takes all that the first CBC has received, and returns its reports with their times.
    pub fn timed_reports(&mut self) -> Vec<(Duration, Report)> {
        let numbers =
            |enbs: Option<Vec<GlobalEnbId>>| sorted(enbs.into_iter().flatten().map(|enb| enb.id));
        let reports = self.cbcs[0].received.drain(..).filter_map(|(at, _, message)| {
            let Message::StatusReport(it) = message else { return None };
            let cells = sorted(
                it.cells
                    .iter()
                    .flatten()
                    .map(|status| (status.cell, status.broadcasts, status.cause)),
            );
            Some((
                at,
                Report {
                    number: it.number,
                    source: it.source,
                    enbs: numbers(it.enbs),
                    unvouched: numbers(it.unvouched),
                    cells,
                },
            ))
        });
        reports.collect()
    }

    pub fn reports(&mut self) -> Vec<Report> {
        self.timed_reports().into_iter().map(|(_, report)| report).collect()
    }

    /// Asks, and expects one report.
    pub fn report_on(&mut self, query: StatusQuery) -> Report {
        self.cbcs[0].received.clear();
        assert_eq!(self.cbc_sends(query), ACCEPTED);
        let [report] = self.reports().try_into().unwrap();
        report
    }

    pub fn writes(&self, enb: u32) -> Vec<&s1ap::WriteReplaceRequest> {
        let received = self.sites[&enb].received.iter();
        received
            .filter_map(|message| {
                if let s1ap::Message::WriteReplaceRequest(it) = message { Some(it) } else { None }
            })
            .collect()
    }

    pub fn kills(&self, enb: u32) -> Vec<&s1ap::KillRequest> {
        let received = self.sites[&enb].received.iter();
        received
            .filter_map(
                |message| {
                    if let s1ap::Message::KillRequest(it) = message { Some(it) } else { None }
                },
            )
            .collect()
    }

    pub fn last_to(&self, enb: u32) -> &s1ap::Message {
        self.sites[&enb].received.last().unwrap()
    }

    /// The cells that really air a warning.
    pub fn on_air(&self, id: WarningId) -> Vec<Cgi> {
        let cells =
            self.sites.values().flat_map(|site| site.enb.cells().map(move |cell| (site, cell.cgi)));
        sorted(
            cells
                .filter(|(site, cgi)| site.enb.airing(self.now, *cgi).contains(&id))
                .map(|(_, cgi)| cgi),
        )
    }

    pub fn for_each_enb(&self, mut visit: impl FnMut(EnbView<'_>)) {
        let mut scan = Scan::default();
        while self.mme.scan(self.moment(), &mut scan, &mut visit) {}
    }

    pub fn census(&self) -> Census {
        let mut census = Census::default();
        self.for_each_enb(|enb| enb.count_into(&mut census));
        census
    }

    pub fn cell_views(&self) -> Vec<CellView> {
        let mut cells = Vec::new();
        self.for_each_enb(|enb| cells.extend(enb.cells()));
        cells
    }

    pub fn view_of(&self, cgi: Cgi) -> CellView {
        self.cell_views().into_iter().find(|view| view.cell == cgi).unwrap()
    }

    pub fn picture(&self, id: WarningId, cgi: Cgi) -> CellCoverage {
        self.view_of(cgi).warnings.into_iter().find(|(own, _)| *own == id).unwrap().1
    }

    /// The state, and the broadcasts done and missed.
    pub fn state(&self, id: WarningId, cgi: Cgi) -> (CellState, u32, u32) {
        let picture = self.picture(id, cgi);
        (picture.state, picture.done, picture.missed)
    }

    pub fn warning_view(&self, id: WarningId) -> Option<WarningView> {
        self.mme
            .warnings(self.moment(), &self.census())
            .into_iter()
            .rfind(|warning| warning.id == id)
    }

    pub fn summaries(&self) -> Vec<WarningSummary> {
        let (now, census) = (self.moment(), self.census());
        let numbers = self.mme.warnings_from(0, now, &census).map(|(number, _)| number);
        numbers.map(|number| self.mme.summary(number, now, &census).unwrap()).collect()
    }

    pub fn coverage(&self, enb: u32, id: WarningId) -> EnbCoverage {
        let mut all = Vec::new();
        self.for_each_enb(|it| {
            all.extend(it.coverage().filter(|_| it.id() == enb_id(enb)).cloned())
        });
        all.into_iter().rfind(|it| it.id == id).unwrap()
    }

    pub fn noticed(&self, concern: Concern) -> Vec<&str> {
        self.notices
            .iter()
            .filter(|notice| notice.concern == concern)
            .map(|notice| notice.text.as_str())
            .collect()
    }

    pub fn traced(&self) -> Vec<&Request> {
        self.disk
            .trace
            .iter()
            .filter_map(|record| if let Record::Request(it) = record { Some(&**it) } else { None })
            .collect()
    }

    /// Each recorded outcome of a request: the eNB, the outcome, and whether it was late.
    pub fn outcomes(&self, request: u64) -> Vec<(u32, Outcome, bool)> {
        let batches =
            self.disk.trace.iter().filter_map(|record| {
                if let Record::Outcomes(it) = record { Some(it) } else { None }
            });
        batches
            .filter(|it| it.request == request)
            .flat_map(|it| &it.enbs)
            .map(|it| (it.enb.id, it.outcome, it.late))
            .collect()
    }
}
