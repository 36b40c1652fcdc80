//! One warning in one cell: its schedule, and the broadcasts done and missed.

use pwsgw_proto::{CellCause, Cgi};
use serde::{Deserialize, Serialize};

use crate::Moment;
use crate::schedule::Run;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Aired {
    pub cgi: Cgi,
    /// The last order that told us of it.
    pub order: u64,
    pub run: Run,
    /// How many broadcasts of the run it made before it failed.
    pub failed_after: Option<u32>,
    pub cause: Option<CellCause>,
    pub ended: Option<(Moment, End)>,
    /// In runs before this one, which a failure cut short.
    pub done_earlier: u32,
    pub missed_earlier: u32,
    reported: Option<Reported>,
    /// From then on it may have ended, through something that the eNB did not answer.
    in_doubt_from: Moment,
}

/// An eNB's own count of a cell's broadcasts.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Reported {
    count: u16,
    /// Ours, at that time.
    estimate: u32,
    /// No part of `count` is an estimate.
    is_whole: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum End {
    Cancelled,
    /// The eNB answered a Kill without naming the cell.
    NotFound,
    Replaced,
}

impl Aired {
    pub fn new(cgi: Cgi, order: u64, run: Run) -> Self {
        Self {
            cgi,
            order,
            run,
            failed_after: None,
            cause: None,
            ended: None,
            done_earlier: 0,
            missed_earlier: 0,
            reported: None,
            in_doubt_from: Moment::NEVER,
        }
    }

    /// A cell that should have begun `run` and did not.
    pub fn failed(cgi: Cgi, order: u64, run: Run, cause: Option<CellCause>) -> Self {
        Self { failed_after: Some(0), cause, ..Self::new(cgi, order, run) }
    }

    /// Whether broadcasts are still wanted of it.
    pub fn is_wanted(&self, now: Moment) -> bool {
        self.ended.is_none() && now < self.run.end()
    }

    pub fn is_on_air(&self, now: Moment) -> bool {
        self.is_wanted(now) && self.failed_after.is_none()
    }

    fn due(&self, now: Moment) -> u32 {
        self.run.due(self.ended.map_or(now, |(at, _)| at.min(now)))
    }

    fn estimate(&self, now: Moment) -> u32 {
        self.done_earlier + self.failed_after.unwrap_or_else(|| self.due(now))
    }

    pub fn done(&self, now: Moment) -> u32 {
        let estimate = self.estimate(now);
        self.reported
            .map_or(estimate, |it| u32::from(it.count) + estimate.saturating_sub(it.estimate))
    }

    pub fn missed(&self, now: Moment) -> u32 {
        self.missed_earlier + self.failed_after.map_or(0, |made| self.due(now).saturating_sub(made))
    }

    /// Whether `done` is the eNB's own figure.
    pub fn is_reported(&self, now: Moment) -> bool {
        self.reported.is_some_and(|it| it.is_whole && it.estimate == self.estimate(now))
    }

    pub fn report(&mut self, now: Moment, count: u16) {
        self.reported = Some(Reported { count, estimate: self.estimate(now), is_whole: true });
    }

    /// A restart wipes a cell's counter, so a Kill Response may count from the reload only.
    pub fn report_at_kill(&mut self, now: Moment, count: u16) {
        let since_reload = self.estimate(now) - self.done_earlier;
        let count_of_run = u32::from(count);
        if count_of_run.abs_diff(since_reload) < count_of_run.abs_diff(self.estimate(now)) {
            let total = (self.done_earlier + count_of_run).try_into().unwrap_or(u16::MAX);
            self.reported =
                Some(Reported { count: total, estimate: self.estimate(now), is_whole: false });
        } else {
            self.report(now, count);
        }
    }

    pub fn fail(&mut self, at: Moment, cause: Option<CellCause>) {
        if self.is_on_air(at) {
            self.failed_after = Some(self.run.due(at));
        }
        if self.failed_after.is_some() && self.ended.is_none() {
            self.cause = cause;
        }
    }

    /// The eNB says that the cell airs the warning. Returns whether that is new: a cell that is
    /// airing it already keeps its schedule, which may be that of an `unanswered` write.
    pub fn confirm(&mut self, order: u64, run: Run, unanswered: &[Run]) -> bool {
        let now = run.start;
        if self.is_on_air(now) && self.run.has_more_after(now) {
            self.order = order;
            if self.is_in_doubt(now) {
                self.allow_for(unanswered.iter().chain([&run]));
            }
            return false;
        }
        let resumes = self.failed_after.is_some() && self.ended.is_none();
        let (done_earlier, missed_earlier) =
            if resumes { (self.done(now), self.missed(now)) } else { (0, 0) };
        *self = Self { done_earlier, missed_earlier, ..Self::new(self.cgi, order, run) };
        self.allow_for(unanswered.iter());
        true
    }

    /// The cell is on its own run or on one of these. It is sure to be on air until the first of
    /// them ends, and may be until the last does.
    fn allow_for<'a>(&mut self, others: impl Iterator<Item = &'a Run>) {
        let mut first_end = self.run.end();
        for run in others {
            first_end = first_end.min(run.end());
            if run.end() > self.run.end() {
                (self.done_earlier, self.reported) =
                    (self.done_earlier + self.run.due(run.start).saturating_sub(1), None);
                self.run = *run;
            }
        }
        self.in_doubt_from = first_end;
    }

    pub fn is_in_doubt(&self, now: Moment) -> bool {
        self.in_doubt_from <= now
    }

    pub fn doubt_if(&mut self, may_have_ended: bool) {
        if may_have_ended {
            self.in_doubt_from = Moment::default();
        }
    }

    pub fn end(&mut self, now: Moment, order: u64, end: End) {
        self.order = order;
        if self.is_wanted(now) {
            self.ended = Some((now, end));
        }
    }
}
