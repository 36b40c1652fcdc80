//! The series of reports that a write asks for with Number of Reports Requested, at one node.

use std::time::Duration;

use crate::area::Holds;
use crate::coverage::Coverage;
use crate::coverage::broadcast::Heard;
use crate::coverage::step::Step;
use crate::deliveries::delivery::SlotState;
use crate::request::Request;
use crate::schedule::Run;
use crate::time::Moment;
use crate::trim::part_of;

pub(crate) struct Series<'a> {
    pub step: &'a Step<'a>,
    /// The number of the last report.
    pub total: u8,
    /// The node makes the reports, and we only speak up if it does not.
    pub is_by_node: bool,
    /// When a Stop brought the last report forward.
    pub stopped: Option<Moment>,
    /// The node has answered, and no cell of the area has the warning for a failure.
    pub has_failed: bool,
    run: Run,
}

/// The series that are under way at a node. A CBC's new series takes the place of its old one.
pub(crate) fn series<'a>(coverage: &Coverage<'a>) -> Vec<Series<'a>> {
    let (node, now, steps) = (coverage.node, coverage.now, coverage.steps);
    let is_asked = |step: &Step<'_>| {
        !step.is_remote
            && step.request.origin.is_none()
            && step.request.scope.reaches(node.id, node.tais_in(step.layout()))
            && (step.is_sent() || part_of(node, &step.request.area).is_none_or(|it| !it.is_empty()))
    };
    let series = |(place, step): (usize, &'a Step<'a>)| {
        let (request, write) = (step.request, step.request.write()?);
        let total = write.reports.filter(|total| step.slot.reports.0 < *total && is_asked(step))?;
        let is_like = |other: &Request| other.id == request.id && other.write().is_some();
        let is_newer =
            |it: &Request| is_like(it) && it.cbc == request.cbc && it.area.covers(&request.area);
        let mut later = steps[place + 1..].iter().filter(|it| it.request.asks_for_reports());
        if later.any(|it| is_newer(it.request) && is_asked(it)) {
            return None;
        }
        // A cell that airs the warning already keeps its first schedule.
        let earlier =
            steps[..=place].iter().rev().take_while(|it| !it.request.ends(request.warning_id()));
        let named = earlier
            .filter(|it| is_like(it.request) && it.cells.iter().any(|it| step.cells.contains(it)));
        let runs = named.filter_map(|it| Some(it.request.write()?.run_from(it.slot.at)));
        let run =
            runs.filter(|run| run.start == step.slot.at || run.has_more_after(step.slot.at)).last();

        let held = || {
            coverage.broadcasts().filter(|(place, it)| {
                it.id == request.warning_id() && it.warning != 0 && step.is_for(*place) != Holds::No
            })
        };
        let stop =
            held().filter_map(|(_, it)| it.stopped_by).max_by_key(|stop| stop.request.position);
        let is_over = held().all(|(place, it)| {
            it.wanted_until() <= now || place.known().is_none() && !it.may_be_on_air(now)
        });
        let stop = stop.filter(|stop| {
            is_over
                && stop.slot.state != SlotState::Pending
                && stop.request.position > request.position
        });
        // A restarted cell waits for its reload, and has not failed.
        let has_failed = held().all(|(place, it)| match place.known() {
            Some(cell) => {
                it.heard == Heard::Failed && (cell.failure.is_some() || it.counts.done(now) == 0)
            }
            None => true,
        });
        let has_failed =
            has_failed && matches!(step.slot.state, SlotState::Answered | SlotState::Refused);
        let (is_by_node, stopped) =
            (node.has_status_extension && step.is_sent(), stop.map(|it| it.slot.at));
        let run = run.unwrap_or(write.run_from(request.at));
        Some(Series { step, total, is_by_node, stopped, has_failed, run })
    };
    steps.iter().enumerate().filter_map(series).collect()
}

impl Series<'_> {
    /// The next report's number and time, after so many. A node that makes its own gets `grace`.
    pub fn next(&self, sent: u8, grace: Duration) -> (u8, Moment) {
        let (number, total, run) = (sent.saturating_add(1), self.total, self.run);
        let (number, due) = match (self.stopped, run.schedule.count()) {
            _ if self.step.slot.state == SlotState::Pending => (number, Moment::NEVER),
            (Some(stopped), _) => (total, stopped),
            _ if self.has_failed && !self.is_by_node => (number, Moment(0)),
            _ if number == 1 && total > 1 => (number, run.start),
            (_, None) => (total, Moment::NEVER),
            (_, Some(count)) if number >= total => (total, run.time_of(count)),
            (_, Some(count)) => {
                let (step, steps) = (u32::from(number - 1), u32::from(total - 1));
                (number, run.time_of(1 + step * count.saturating_sub(1) / steps))
            }
        };
        (number, if self.is_by_node { due + grace } else { due })
    }
}
