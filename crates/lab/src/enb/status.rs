//! The eNB's side of the status extension: answers to queries, and reports on schedule.

use std::time::Duration;

use pwsgw_proto::s1ap::{Message, StatusQuery, StatusQueryResponse, StatusReport};
use pwsgw_proto::{CellCause, CellStatus, WarningId};

use super::warning::{DueReport, Run, Warning};
use super::{Enb, saturate};

impl Enb {
    /// When [`poll`](Self::poll) next has a report. Never before the latest event.
    pub fn next_timer(&self) -> Option<Duration> {
        let due = self.warnings.iter().filter_map(|warning| warning.next_report(self.latest));
        due.map(|report| report.at.max(self.latest)).min()
    }

    /// The reports that are due. A Kill or a failure can make one due at once.
    pub fn poll(&mut self, now: Duration) -> Vec<Message> {
        let mut reports = Vec::new();
        for index in 0..self.warnings.len() {
            while let Some(due) = self.warnings[index].next_report(now).filter(|due| due.at <= now)
            {
                reports.push(self.report(&self.warnings[index], &due).into());
                self.warnings[index].reported(&due);
            }
        }
        self.advance(now);
        reports
    }

    fn report(&self, warning: &Warning, due: &DueReport) -> StatusReport {
        let listed = due.is_last || warning.runs.iter().any(Run::is_impaired);
        let cells = warning.runs.iter().map(|run| self.status(due.at, run));
        StatusReport {
            message_id: warning.id.message_id,
            serial: warning.id.serial,
            enb: self.id,
            cells: listed.then(|| cells.collect()),
            number: Some(due.number),
        }
    }

    pub(super) fn query(&self, now: Duration, query: &StatusQuery) -> StatusQueryResponse {
        let StatusQuery { message_id, serial, .. } = *query;
        let asked = self.cells_in(query.area.as_ref());
        let cells = match message_id.zip(serial) {
            Some((message_id, serial)) => {
                self.warning_status(now, WarningId { message_id, serial }, &asked)
            }
            None => (asked.iter())
                .filter_map(|cell| Some(self.uncounted(*cell, self.cells[*cell].failure?)))
                .collect(),
        };
        let cells = (!cells.is_empty()).then_some(cells);
        StatusQueryResponse { message_id, serial, enb: self.id, cells }
    }

    fn warning_status(&self, now: Duration, id: WarningId, asked: &[usize]) -> Vec<CellStatus> {
        let warning = self.warnings.iter().filter(|warning| warning.id == id);
        let runs: Vec<&Run> = (warning.flat_map(|warning| &warning.runs))
            .filter(|run| asked.contains(&run.cell) && run.is_wanted(now))
            .collect();
        if runs.is_empty() {
            asked.iter().map(|cell| self.uncounted(*cell, CellCause::MessageNotExisting)).collect()
        } else if runs.iter().any(|run| run.is_impaired()) {
            runs.iter().map(|run| self.status(now, run)).collect()
        } else {
            Vec::new()
        }
    }

    fn status(&self, now: Duration, run: &Run) -> CellStatus {
        let radio = &self.cells[run.cell];
        CellStatus {
            cell: radio.cell.cgi,
            broadcasts: Some(saturate(run.made_ever(now))),
            cause: run.is_interrupted().then(|| radio.failure.unwrap_or(CellCause::NotScheduled)),
        }
    }

    fn uncounted(&self, cell: usize, cause: CellCause) -> CellStatus {
        CellStatus { cell: self.cells[cell].cell.cgi, broadcasts: None, cause: Some(cause) }
    }
}
