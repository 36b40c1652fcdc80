//! The alarm for a warning that too few of its nodes have confirmed.

use std::time::Duration;

use crate::census::Census;
use crate::notice::Concern;
use crate::output::Outputs;
use crate::states::{EnbState, WarningState, WarningView};
use crate::time::Moment;

/// It is raised again this often while it stands, and stands this long for an expired warning.
const REPEAT: Duration = Duration::from_secs(60);
const AFTER_EXPIRY: Duration = Duration::from_secs(300);

#[derive(Default)]
pub(crate) struct CoverageAlarm {
    pub min_coverage: f64,
    /// The warnings that it stands for, each with its text.
    raised: Vec<(u64, String)>,
    repeat_at: Moment,
    expired_until: Moment,
}

impl CoverageAlarm {
    pub fn stands(&self, now: Moment) -> bool {
        !self.raised.is_empty() || now < self.expired_until
    }

    pub(super) fn is_raised_for(&self, warning: u64) -> bool {
        self.raised.binary_search_by_key(&warning, |it| it.0).is_ok()
    }

    /// Takes the warnings that are live and past their deadline, and those that have just ended.
    pub(super) fn check(
        &mut self,
        now: Moment,
        warnings: Vec<(u64, WarningView)>,
        census: &Census,
        out: &mut Outputs,
    ) {
        let before = std::mem::take(&mut self.raised);
        for (number, WarningView { id, state, tally, .. }) in warnings {
            let (confirmed, targeted) = match state {
                WarningState::Live => census.coverage(number),
                _ => (tally.enbs(EnbState::Confirmed), tally.targeted()),
            };
            if f64::from(confirmed) / f64::from(targeted.max(1)) >= self.min_coverage {
                continue;
            }
            let what = match targeted {
                0 => "no eNB, since none is known to have a cell in its area".to_owned(),
                _ => format!("{confirmed} of the {targeted} eNBs that should air it"),
            };
            let text = format!("warning {id} is confirmed by {what} (alarms.min_coverage)");
            match state {
                WarningState::Live => self.raised.push((number, text.clone())),
                WarningState::Expired => self.expired_until = now + AFTER_EXPIRY,
                WarningState::Stopped | WarningState::Replaced => continue,
            }
            if before.binary_search_by_key(&number, |it| it.0).is_err() {
                out.notice(Concern::LowCoverage, text);
            }
        }
        if before.is_empty() {
            self.repeat_at = now + REPEAT;
        }
    }

    pub fn next_repeat(&self) -> Moment {
        if self.raised.is_empty() { Moment::NEVER } else { self.repeat_at }
    }

    pub fn repeat(&mut self, now: Moment, out: &mut Outputs) {
        self.repeat_at = now + REPEAT;
        self.raised.iter().for_each(|(_, text)| out.notice(Concern::LowCoverage, text.clone()));
    }
}
