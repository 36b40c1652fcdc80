//! What `pwsgw lab cbc` prints of outcomes and messages.

use std::collections::BTreeSet;
use std::fmt::Display;

use pwsgw_proto::sbcap::{Message, StatusReport};
use pwsgw_proto::{AreaReport, CellStatus, GlobalEnbId, ReportedCell, WarningId};

use crate::Error;
use crate::cbc::Outcome;
use crate::table::{counted, ms};

/// Items of a list that are shown without `--verbose`.
const FEW: usize = 6;
const SCREENFUL: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct Show {
    pub verbose: bool,
}

impl Show {
    pub fn response(self, subject: &str, outcome: &Outcome) -> Result<(), Error> {
        if outcome.is_accepted() {
            say!("{subject}: accepted in {}", ms(outcome.responded_at - outcome.sent_at));
        } else {
            say!("{subject}: refused with cause {}, {}", outcome.cause.0, outcome.cause.name());
        }
        self.detail("Unknown tracking areas", &outcome.unknown_tais)
    }

    /// `verb` is what the reported cells have done.
    pub fn cells(self, verb: &str, outcome: &Outcome) -> Result<(), Error> {
        let cells: BTreeSet<_> = outcome.cells.iter().map(|reported| reported.cell).collect();
        if cells.is_empty() {
            say!("No cell {verb}");
        } else {
            let after = ms(outcome.last_at - outcome.sent_at);
            say!("{} {verb}, the last after {after}", counted(cells.len(), "cell"));
        }
        let counts = outcome.cells.iter().map(|cell| cell.broadcasts).filter(|count| *count > 0);
        match counts.clone().min().zip(counts.max()) {
            Some((least, most)) if least == most => say!("Broadcasts in each: {most}"),
            Some((least, most)) => say!("Broadcasts in each: {least} to {most}"),
            None => {}
        }
        if self.verbose {
            self.detail("Cells", outcome.cells.iter().map(reported_cell))?;
        }
        self.detail("eNBs that answered with no cell", &outcome.empty_enbs)
    }

    /// Names up to a screenful, since each is a site that may still be on air.
    pub fn unanswered(self, enbs: &[GlobalEnbId], wait: impl Display) -> Result<(), Error> {
        if enbs.is_empty() {
            return Ok(());
        }
        say!(
            "{} did not answer within {wait}, and may still broadcast:",
            counted(enbs.len(), "eNB")
        );
        let shown = if self.verbose { enbs.len() } else { enbs.len().min(SCREENFUL) };
        for line in enbs[..shown].chunks(4) {
            say!("  {}", Vec::from_iter(line.iter().map(GlobalEnbId::to_string)).join(", "));
        }
        if shown < enbs.len() {
            say!("  and {} more, which --verbose names", enbs.len() - shown);
        }
        Ok(())
    }

    /// The reports of one query, or those with one number, as a whole.
    pub fn reports(self, title: &str, reports: &[StatusReport]) -> Result<(), Error> {
        let sources: BTreeSet<_> = reports.iter().map(|report| report.source).collect();
        for source in sources {
            let parts = || reports.iter().filter(move |report| report.source == source);
            let enbs: BTreeSet<_> = parts().flat_map(|r| r.enbs.iter().flatten()).collect();
            let cells = || parts().flat_map(|report| report.cells.iter().flatten());
            let well = if enbs.is_empty() || cells().any(|cell| cell.cause.is_some()) {
                ""
            } else {
                ", with no cell failed"
            };
            say!("{title}: {} for {}{well}", source.name(), counted(enbs.len(), "eNB"));
            self.detail("Failed cells", cells().filter(|c| c.cause.is_some()).map(cell_status))?;
            self.detail("Other cells", cells().filter(|c| c.cause.is_none()).map(cell_status))?;
            let unvouched = parts().flat_map(|report| report.unvouched.iter().flatten());
            self.detail("eNBs not vouched for", unvouched)?;
        }
        Ok(())
    }

    pub fn message(self, message: &Message) -> Result<(), Error> {
        let time = humantime::format_rfc3339_millis(std::time::SystemTime::now());
        let title = format!("{time} {}", message.title());
        match message {
            Message::WriteReplaceIndication(m) => {
                self.indication(&title, m.warning(), m.scheduled.as_ref(), m.empty.as_deref())
            }
            Message::StopIndication(m) => {
                self.indication(&title, m.warning(), m.cancelled.as_ref(), m.empty.as_deref())
            }
            Message::RestartIndication(restart) => {
                say!("{title} from {}", restart.enb);
                self.detail("Cells", &restart.cells)
            }
            Message::FailureIndication(failure) => {
                say!("{title} from {}", failure.enb);
                match &failure.reasons {
                    Some(reasons) => self.detail("Cells", reasons.iter().map(cell_status)),
                    None => self.detail("Cells", &failure.cells),
                }
            }
            Message::StatusReport(report) => {
                let subject = match report.message_id.zip(report.serial) {
                    Some((message_id, serial)) => WarningId { message_id, serial }.to_string(),
                    None => "readiness".into(),
                };
                let number = report.number.map(|number| format!(" {number}")).unwrap_or_default();
                self.reports(&format!("{title}{number} on {subject}"), std::slice::from_ref(report))
            }
            _ => {
                say!("{title}");
                Ok(())
            }
        }
    }

    fn indication(
        self,
        title: &str,
        warning: WarningId,
        cells: Option<&AreaReport>,
        empty: Option<&[GlobalEnbId]>,
    ) -> Result<(), Error> {
        say!("{title} for {warning}");
        let cells = cells.iter().flat_map(|report| report.iter());
        self.detail("Cells", cells.map(|(_, cell)| reported_cell(&cell)))?;
        self.detail("eNBs that answered with no cell", empty.unwrap_or_default())
    }

    /// An indented line for a list, unless it is empty.
    fn detail(self, name: &str, items: impl IntoIterator<Item: Display>) -> Result<(), Error> {
        let mut items = items.into_iter();
        let limit = if self.verbose { usize::MAX } else { FEW };
        let shown: Vec<String> = items.by_ref().take(limit).map(|item| item.to_string()).collect();
        match items.count() {
            _ if shown.is_empty() => {}
            0 => say!("  {name}: {}", shown.join(", ")),
            more => say!("  {name}: {} and {more} more", shown.join(", ")),
        }
        Ok(())
    }
}

fn reported_cell(reported: &ReportedCell) -> String {
    let broadcasts = Some(reported.broadcasts).filter(|count| *count > 0);
    cell_status(&CellStatus { cell: reported.cell, broadcasts, cause: None })
}

fn cell_status(status: &CellStatus) -> String {
    let broadcasts = status.broadcasts.map(|count| counted(count.into(), "broadcast"));
    let notes = Vec::from_iter(status.cause.map(|c| c.to_string()).into_iter().chain(broadcasts));
    if notes.is_empty() {
        status.cell.to_string()
    } else {
        format!("{} ({})", status.cell, notes.join(", "))
    }
}
