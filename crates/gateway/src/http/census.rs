//! The totals over all eNBs, counted once for all readers.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use pwsgw_core::view::{Census, WarningState, WarningSummary, WarningView};
use pwsgw_proto::WarningId;

use super::{Answer, Server};

/// Warnings expire without any message, so even an unchanged gateway is counted again.
const LONGEST_KEPT: Duration = Duration::from_millis(500);

pub(super) struct Totals {
    pub census: Census,
    /// Those in memory: live ones first, then the newest.
    pub warnings: Vec<WarningSummary>,
}

impl Totals {
    pub fn live(&self) -> impl Iterator<Item = &WarningView> {
        self.warnings.iter().map(|it| &it.view).take_while(|it| it.state == WarningState::Live)
    }

    /// The one that an id and serial stands for comes first.
    pub fn with_id(&self, id: WarningId) -> impl Iterator<Item = &WarningSummary> {
        self.warnings.iter().filter(move |warning| warning.view.id == id)
    }
}

pub(super) struct Cached {
    totals: Arc<Totals>,
    changes: u64,
    began: Instant,
    ended: Instant,
}

impl Server {
    pub(super) async fn totals(&self) -> Answer<Arc<Totals>> {
        let asked = Instant::now();
        let mut cached = self.census.lock().await;
        let changes = self.shared.changes.load(Relaxed);
        let still_holds = |cached: &&Cached| {
            let (age, took) = (cached.ended.elapsed(), cached.ended - cached.began);
            // A large network is not counted back to back.
            let is_costly =
                took > Duration::from_millis(50) && age < (took * 2).min(LONGEST_KEPT * 2);
            cached.began >= asked || is_costly || cached.changes == changes && age < LONGEST_KEPT
        };
        if let Some(cached) = cached.as_ref().filter(still_holds) {
            return Ok(cached.totals.clone());
        }
        let began = Instant::now();
        let census = self.scan(Census::default(), |census, enb| enb.count_into(census)).await?;
        let mut totals =
            self.ask(|mme, now| Totals { warnings: mme.summaries(now, &census), census }).await?;
        totals.warnings.sort_by_key(|it| (it.view.state != WarningState::Live, Reverse(it.number)));
        let totals = Arc::new(totals);
        *cached = Some(Cached { totals: totals.clone(), changes, began, ended: Instant::now() });
        Ok(totals)
    }
}
