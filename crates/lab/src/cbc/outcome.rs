//! What became of one request: its response, and the indications or reports that followed.

use std::time::Duration;

use pwsgw_proto::sbcap::{Cause, Message, StatusReport, procedure};
use pwsgw_proto::{AreaReport, CellStatus, Cgi, GlobalEnbId, ReportedCell, Tai, WarningId};

use super::Arrival;
use crate::Error;
use crate::error::ensure;

/// Times are by [`clock::now`](crate::clock::now).
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// `None` for a readiness query.
    pub warning: Option<WarningId>,
    pub cause: Cause,
    /// The gateway answered with an Error Indication, and no response.
    pub error_indication: bool,
    pub unknown_tais: Vec<Tai>,
    /// Scheduled or cancelled, as they came, with any repeats.
    pub cells: Vec<ReportedCell>,
    /// The Broadcast Empty Area Lists.
    pub empty_enbs: Vec<GlobalEnbId>,
    pub indications: usize,
    pub reports: Vec<StatusReport>,
    pub sent_at: Duration,
    pub responded_at: Duration,
    /// When the latest of these messages arrived.
    pub last_at: Duration,
    procedure: u8,
}

impl Outcome {
    pub(super) fn of(request: &Message, sent_at: Duration) -> Self {
        let warning = match request {
            Message::WriteReplaceRequest(request) => Some(request.warning()),
            Message::StopRequest(request) => Some(request.warning()),
            Message::StatusQuery(query) => query.warning(),
            _ => None,
        };
        Self { warning, sent_at, procedure: request.header().procedure, ..Self::default() }
    }

    pub fn is_accepted(&self) -> bool {
        self.cause == Cause::ACCEPTED && !self.error_indication
    }

    /// Turns a refusal into an error.
    pub fn accepted(self) -> Result<Self, Error> {
        let Cause(code) = self.cause;
        ensure(self.is_accepted(), || {
            format!("the gateway refused a request with cause {code}, {}", self.cause.name())
        })?;
        Ok(self)
    }

    /// In ascending order, with any repeats.
    pub fn sorted_cells(&self) -> Vec<Cgi> {
        let mut cells: Vec<Cgi> = self.cells.iter().map(|reported| reported.cell).collect();
        cells.sort_unstable();
        cells
    }

    /// Fails unless exactly the `expected` cells were reported, each once. They must ascend.
    pub fn verify(&self, expected: impl IntoIterator<Item = Cgi>) -> Result<(), Error> {
        let (expected, reported) = (Vec::from_iter(expected), self.sorted_cells());
        ensure(expected == reported, || {
            let missing = expected.iter().find(|cell| reported.binary_search(cell).is_err());
            let stray = reported.iter().find(|cell| expected.binary_search(cell).is_err());
            let fault = match (missing, stray) {
                (Some(cell), _) => format!("cell {cell} is missing"),
                (_, Some(cell)) => format!("cell {cell} does not belong"),
                _ => "some came twice".into(),
            };
            format!("{} cells were reported for {}: {fault}", reported.len(), expected.len())
        })
    }

    /// The eNBs that the reports speak for.
    pub fn reported_enbs(&self) -> impl Iterator<Item = GlobalEnbId> {
        self.reports.iter().flat_map(|report| report.enbs.iter().flatten().copied())
    }

    pub fn unvouched_enbs(&self) -> impl Iterator<Item = GlobalEnbId> {
        self.reports.iter().flat_map(|report| report.unvouched.iter().flatten().copied())
    }

    /// The cells that the reports list.
    pub fn statuses(&self) -> impl Iterator<Item = CellStatus> {
        self.reports.iter().flat_map(|report| report.cells.iter().flatten().copied())
    }

    /// Takes `arrival` if it is the answer to the request.
    pub(super) fn take_response(&mut self, arrival: &Arrival) -> bool {
        let (warning, cause, unknown_tais) = match &arrival.message {
            _ if arrival.at < self.sent_at => return false,
            Message::ErrorIndication(error) => {
                self.error_indication = true;
                (self.warning, error.cause.unwrap_or(UNSPECIFIED), &None)
            }
            other if other.header().procedure != self.procedure => return false,
            Message::WriteReplaceResponse(r) => (Some(r.warning()), r.cause, &r.unknown_tais),
            Message::StopResponse(r) => (Some(r.warning()), r.cause, &r.unknown_tais),
            Message::StatusQueryResponse(r) => (self.warning, r.cause, &r.unknown_tais),
            _ => return false,
        };
        if warning != self.warning {
            return false;
        }
        self.cause = cause;
        self.unknown_tais = unknown_tais.clone().unwrap_or_default();
        (self.responded_at, self.last_at) = (arrival.at, arrival.at);
        true
    }

    /// Takes `arrival` if it tells of the request. What came before the response cannot.
    pub(super) fn take_result(&mut self, arrival: &Arrival) -> bool {
        match (&arrival.message, self.procedure) {
            _ if arrival.at < self.responded_at => return false,
            (Message::WriteReplaceIndication(indication), procedure::WRITE_REPLACE)
                if Some(indication.warning()) == self.warning =>
            {
                self.add(indication.scheduled.as_ref(), indication.empty.as_deref());
            }
            (Message::StopIndication(indication), procedure::STOP)
                if Some(indication.warning()) == self.warning =>
            {
                self.add(indication.cancelled.as_ref(), indication.empty.as_deref());
            }
            // Scheduled reports have a number, and those that answer a query have none.
            (Message::StatusReport(report), asked)
                if report.message_id.zip(report.serial)
                    == self.warning.map(|id| (id.message_id, id.serial))
                    && report.number.is_none() == (asked == procedure::QUERY) =>
            {
                self.reports.push(report.clone());
            }
            _ => return false,
        }
        self.last_at = arrival.at;
        true
    }

    fn add(&mut self, cells: Option<&AreaReport>, empty: Option<&[GlobalEnbId]>) {
        self.indications += 1;
        self.cells.extend(cells.iter().flat_map(|report| report.iter()).map(|(_, cell)| cell));
        self.empty_enbs.extend(empty.unwrap_or_default());
    }
}

const UNSPECIFIED: Cause = Cause(12);
