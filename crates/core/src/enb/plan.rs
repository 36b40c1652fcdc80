//! The series of reports that a CBC asked for with Number of Reports Requested, for one eNB.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::area::Area;
use crate::order::Order;
use crate::schedule::Run;
use crate::{Association, Moment};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub order: u64,
    pub cbc: Arc<str>,
    #[serde(skip)]
    pub association: Option<Association>,
    pub area: Area,
    /// The eNB makes the reports, and we only speak up if it does not.
    pub by_enb: bool,
    /// The number of the last report.
    pub total: u8,
    /// The number of the last one that was sent.
    pub sent: u8,
    /// The number of the last one that came from the eNB.
    pub heard: u8,
    /// `None` until the eNB has answered or counts as silent.
    run: Option<Run>,
    /// A stop has brought the last report forward.
    pub stopped: Option<Moment>,
}

impl Plan {
    pub fn new(order: &Order, total: u8, by_enb: bool) -> Self {
        Self {
            order: order.number,
            cbc: order.cbc.clone(),
            association: order.association,
            area: order.area.clone(),
            by_enb,
            total,
            sent: 0,
            heard: 0,
            run: None,
            stopped: None,
        }
    }

    pub fn begin(&mut self, run: Run) {
        self.run = Some(run);
    }

    pub fn has_begun(&self) -> bool {
        self.run.is_some()
    }

    /// The next report's number and time. An eNB that makes its own gets `grace` to do so.
    pub fn next(&self, grace: Duration) -> (u8, Moment) {
        let (number, total) = (self.sent.saturating_add(1), self.total);
        let (number, due) = match (self.stopped, self.run) {
            (Some(stopped), _) => (total, stopped),
            (None, None) => (number, Moment::NEVER),
            (None, Some(run)) => match run.schedule.count() {
                _ if number == 1 && total > 1 => (number, run.start),
                None => (total, Moment::NEVER),
                Some(count) if number == total => (number, run.time_of(count)),
                Some(count) => {
                    let (step, steps) = (u32::from(number - 1), u32::from(total - 1));
                    (number, run.time_of(1 + step * count.saturating_sub(1) / steps))
                }
            },
        };
        (number, if self.by_enb { due + grace } else { due })
    }
}
