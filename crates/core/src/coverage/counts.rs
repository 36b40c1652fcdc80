//! The broadcasts that a cell has done and missed. They follow from the schedule, until the node
//! gives a count of its own.

use crate::schedule::Run;
use crate::time::Moment;

#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    run: Option<Run>,
    /// How many broadcasts of the run it made before it failed.
    failed_after: Option<u32>,
    ended: Option<Moment>,
    /// In runs before this one, which a failure cut short.
    done_earlier: u32,
    missed_earlier: u32,
    reported: Option<Reported>,
}

#[derive(Clone, Copy)]
struct Reported {
    count: u32,
    /// Ours, at that time.
    estimate: u32,
    /// No part of `count` is an estimate.
    is_whole: bool,
}

impl Counts {
    pub fn run(&self) -> Option<Run> {
        self.run
    }

    fn is_running(&self, now: Moment) -> bool {
        self.ended.is_none() && self.run.is_some_and(|run| now < run.end())
    }

    fn due(&self, now: Moment) -> u32 {
        self.run.map_or(0, |run| run.due(self.ended.map_or(now, |at| at.min(now))))
    }

    fn estimate(&self, now: Moment) -> u32 {
        self.done_earlier + self.failed_after.unwrap_or_else(|| self.due(now))
    }

    pub fn done(&self, now: Moment) -> u32 {
        let estimate = self.estimate(now);
        self.reported.map_or(estimate, |it| it.count + estimate.saturating_sub(it.estimate))
    }

    pub fn missed(&self, now: Moment) -> u32 {
        self.missed_earlier + self.failed_after.map_or(0, |made| self.due(now).saturating_sub(made))
    }

    /// Whether `done` is the node's own figure.
    pub fn is_reported(&self, now: Moment) -> bool {
        self.reported.is_some_and(|it| it.is_whole && it.estimate == self.estimate(now))
    }

    /// The cell should have begun `run`, and did not.
    pub fn miss(&mut self, run: Run) {
        if !self.is_running(run.start) {
            *self = Self { run: Some(run), failed_after: Some(0), ..Self::default() };
        }
    }

    /// The cell has carried out a request of this time, so it has not missed one that was no earlier.
    pub fn excuse_from(&mut self, at: Moment) {
        if self.failed_after == Some(0) && self.run.is_some_and(|run| at <= run.start) {
            *self = Self::default();
        }
    }

    /// The cell is on air. If it `may_go_on` with the run that it had, the longer one counts.
    pub fn begin(&mut self, run: Run, may_go_on: bool) {
        let now = run.start;
        let (done_earlier, missed_earlier) = match self.failed_after {
            None if may_go_on && self.is_running(now) => {
                if self.run.is_some_and(|own| own.end() >= run.end()) {
                    return;
                }
                (self.done(now).saturating_sub(1), self.missed_earlier)
            }
            Some(_) if self.ended.is_none() => (self.done(now), self.missed(now)),
            _ => (0, 0),
        };
        *self = Self { run: Some(run), done_earlier, missed_earlier, ..Self::default() };
    }

    pub fn fail(&mut self, at: Moment) {
        if self.is_running(at) && self.failed_after.is_none() {
            self.failed_after = Some(self.due(at));
        }
    }

    pub fn end(&mut self, at: Moment) {
        self.ended.get_or_insert(at);
    }

    pub fn report(&mut self, now: Moment, count: u16) {
        self.reported =
            Some(Reported { count: count.into(), estimate: self.estimate(now), is_whole: true });
    }

    /// A restart wipes a cell's counter, so a Kill Response may count from the reload only.
    pub fn report_at_kill(&mut self, now: Moment, count: u16) {
        let (estimate, count) = (self.estimate(now), u32::from(count));
        let is_whole = count.abs_diff(estimate) <= count.abs_diff(estimate - self.done_earlier);
        let count = if is_whole { count } else { count + self.done_earlier };
        self.reported = Some(Reported { count, estimate, is_whole });
    }
}
