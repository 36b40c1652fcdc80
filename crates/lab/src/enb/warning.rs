//! One warning as an eNB holds it: a run in each targeted cell, and the reports still owed.

use std::time::Duration;

use pwsgw_proto::WarningId;
use smallvec::SmallVec;

use super::schedule::Schedule;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum State {
    /// Following its schedule, which may have run out.
    Scheduled,
    /// Cut short by the cell's failure or restart, after so many broadcasts.
    Interrupted(u32),
    /// Killed or replaced, after so many broadcasts.
    Ended(u32),
}

/// A warning in one cell.
#[derive(Clone, Debug)]
pub(super) struct Run {
    /// An index into the eNB's cells.
    pub cell: usize,
    pub state: State,
    pub starts: u32,
    schedule: Schedule,
    /// Broadcasts before the latest start.
    earlier: u32,
    missed_earlier: bool,
}

impl Run {
    pub fn is_on_air(&self, now: Duration) -> bool {
        self.state == State::Scheduled && !self.schedule.is_over(now)
    }

    /// Whether it is on air, or would be had its cell not failed.
    pub fn is_wanted(&self, now: Duration) -> bool {
        !matches!(self.state, State::Ended(_)) && !self.schedule.is_over(now)
    }

    /// Broadcasts since the latest start, which is all that a restarted cell knows of.
    pub fn made(&self, now: Duration) -> u32 {
        match self.state {
            State::Scheduled => self.schedule.due(now),
            State::Interrupted(made) | State::Ended(made) => made,
        }
    }

    pub fn made_ever(&self, now: Duration) -> u32 {
        self.earlier.saturating_add(self.made(now))
    }

    pub fn is_interrupted(&self) -> bool {
        matches!(self.state, State::Interrupted(_))
    }

    /// Whether it has missed a broadcast, or is bound to.
    pub fn is_impaired(&self) -> bool {
        self.missed_earlier || self.is_interrupted()
    }

    pub fn interrupt(&mut self, now: Duration) {
        if self.is_on_air(now) {
            self.state = State::Interrupted(self.made(now));
        }
    }

    pub fn end(&mut self, now: Duration) {
        self.state = State::Ended(self.made(now));
    }
}

#[derive(Clone, Copy, Debug)]
struct Reports {
    requested: u8,
    /// The number of the next one.
    next: u8,
    schedule: Schedule,
}

impl Reports {
    /// When the next one is due, unless it is the last, which follows the cells.
    fn interim_due(self) -> Option<Duration> {
        let broadcast = match (self.next, self.schedule.count()) {
            (next, _) if next == self.requested => return None,
            (1, _) => 1,
            (_, None) => return None,
            (next, Some(count)) => {
                1 + u32::from(next - 1) * u32::from(count - 1) / u32::from(self.requested - 1)
            }
        };
        Some(self.schedule.time_of(broadcast))
    }
}

/// A report that has fallen due.
pub(super) struct DueReport {
    pub number: u8,
    pub at: Duration,
    pub is_last: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Warning {
    pub id: WarningId,
    pub runs: SmallVec<[Run; 3]>,
    reports: Option<Reports>,
}

impl Warning {
    pub fn new(id: WarningId) -> Self {
        Self { id, runs: SmallVec::new(), reports: None }
    }

    pub fn run(&self, cell: usize) -> Option<&Run> {
        self.runs.iter().find(|run| run.cell == cell)
    }

    pub fn run_mut(&mut self, cell: usize) -> Option<&mut Run> {
        self.runs.iter_mut().find(|run| run.cell == cell)
    }

    /// Puts it on air in a cell. A failed cell only remembers that it was asked.
    pub fn start(&mut self, now: Duration, cell: usize, schedule: Schedule, works: bool) {
        let state = if works { State::Scheduled } else { State::Interrupted(0) };
        let mut run =
            Run { cell, state, starts: works.into(), schedule, earlier: 0, missed_earlier: false };
        match self.run_mut(cell) {
            Some(old) if !works && old.is_wanted(now) => {}
            Some(old) => {
                run.starts += old.starts;
                run.earlier = old.made_ever(now);
                run.missed_earlier = old.missed_earlier
                    || (old.is_interrupted() && old.made(now) < old.schedule.due(now));
                *old = run;
            }
            None => self.runs.push(run),
        }
    }

    /// Reports that are already under way keep their schedule.
    pub fn request_reports(&mut self, now: Duration, requested: u8, otherwise: Schedule) {
        let running = self.runs.iter().find(|run| run.is_on_air(now));
        let schedule = running.map_or(otherwise, |run| run.schedule);
        self.reports.get_or_insert(Reports { requested, next: 1, schedule });
    }

    /// The next report. With no cell left on its schedule, the last one is due at `latest`.
    pub fn next_report(&self, latest: Duration) -> Option<DueReport> {
        let reports = self.reports?;
        let last = |at| DueReport { number: reports.requested, at, is_last: true };
        let scheduled = self.runs.iter().filter(|run| run.state == State::Scheduled);
        let end = scheduled.map(|run| run.schedule.end().unwrap_or(Duration::MAX)).max();
        let Some(end) = end else { return Some(last(latest)) };
        match reports.interim_due().filter(|at| *at <= end) {
            Some(at) => Some(DueReport { number: reports.next, at, is_last: false }),
            None => (end < Duration::MAX).then(|| last(end)),
        }
    }

    pub fn reported(&mut self, report: &DueReport) {
        match &mut self.reports {
            Some(reports) if !report.is_last => reports.next += 1,
            reports => *reports = None,
        }
    }

    pub fn is_endless(&self) -> bool {
        self.runs.iter().any(|run| run.is_wanted(Duration::MAX))
    }

    pub fn is_finished(&self, now: Duration) -> bool {
        self.reports.is_none() && !self.runs.iter().any(|run| run.is_wanted(now))
    }
}
