//! Counts the totals once for all readers, and works out warnings' summaries from them.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use pwsgw_core::view::{Census, Scan, WarningState, WarningSummary, WarningView};
use pwsgw_proto::WarningId;

use super::problem::{Answer, Problem};
use super::server::Server;
use super::timeline::newness;
use super::totals::{Cached, Totals};

/// The MME works on a list of warnings for this long in one turn.
const TURN: Duration = Duration::from_millis(1);

/// What one turn has time for, and at least one.
fn for_one_turn<T>(items: impl Iterator<Item = T>) -> Vec<T> {
    let (began, mut taken) = (Instant::now(), Vec::new());
    for item in items {
        taken.push(item);
        if began.elapsed() > TURN {
            break;
        }
    }
    taken
}

impl Server {
    pub(super) async fn totals(self: &Arc<Self>) -> Answer<Arc<Totals>> {
        self.totals_that(|_| true).await
    }

    /// Totals that have every warning in memory with this id and serial, however new it is.
    pub(super) async fn totals_with(self: &Arc<Self>, id: WarningId) -> Answer<Arc<Totals>> {
        let last = self.mme.ask(move |mme, _| mme.numbers_of(id).pop()).await?;
        self.totals_that(|totals| last.is_none_or(|last| last < totals.next_request)).await
    }

    async fn totals_that(
        self: &Arc<Self>,
        will_do: impl Fn(&Totals) -> bool,
    ) -> Answer<Arc<Totals>> {
        let (asked, mut cached) = (Instant::now(), self.totals.clone().lock_owned().await);
        let changes = self.shared.changes.load(Relaxed);
        if let Some(cached) =
            cached.as_ref().filter(|it| it.holds_for(asked, changes) && will_do(&it.totals))
        {
            return Ok(cached.totals.clone());
        }
        // If this reader gives up, the count goes on for the next.
        let server = self.clone();
        let counting = tokio::spawn(async move {
            let (began, _) = (Instant::now(), cached.take());
            let totals = Arc::new(server.count().await?);
            *cached =
                Some(Cached { totals: totals.clone(), changes, began, ended: Instant::now() });
            Ok(totals)
        });
        counting.await.map_err(Problem::unavailable)?
    }

    async fn count(&self) -> Answer<Totals> {
        let next_request = self.mme.ask(|mme, _| mme.next_request()).await?;
        let (mut census, mut next) = (Census::default(), Some(Scan::default()));
        while let Some(mut scan) = next {
            let counted = self.mme.take_turn(move |mme, now| {
                let has_more = mme.count(now, &mut scan, &mut census);
                (census, has_more.then_some(scan))
            });
            (census, next) = counted.await?;
        }
        let mut warnings: Vec<(u64, WarningView)> = Vec::new();
        let (member, mut writers) = (self.shared.member(), BTreeMap::new());
        loop {
            let (first, more) = (warnings.last().map_or(0, |(number, _)| number + 1), census);
            let asked = self.mme.ask(move |mme, now| {
                let own = |number| {
                    member.map(|this| mme.writers(number).map(|it| it.unwrap_or(this)).collect())
                };
                let found = mme.warnings_from(first, now, &more).map(|it| (own(it.0), it));
                (for_one_turn(found), more)
            });
            let found;
            (found, census) = asked.await?;
            if found.is_empty() {
                break;
            }
            for (own, warning) in found {
                writers.extend(own.map(|own| (warning.0, own)));
                warnings.push(warning);
            }
        }
        warnings.sort_by_key(|(number, view)| {
            (view.state != WarningState::Live, Reverse(newness(member.is_some(), *number, view)))
        });
        Ok(Totals { next_request, census, warnings, member, writers })
    }

    /// The summaries of the first few of some warnings among the totals.
    pub(super) async fn summaries(
        &self,
        totals: &Arc<Totals>,
        warnings: &[&(u64, WarningView)],
    ) -> Answer<Vec<WarningSummary>> {
        let (totals, warnings) = (totals.clone(), warnings.iter().take(128).copied().cloned());
        let warnings = Vec::from_iter(warnings);
        let summaries = self.mme.ask(move |mme, now| {
            for_one_turn(warnings.into_iter().map(|(number, view)| {
                let summary = mme.summary(number, now, &totals.census);
                let mut summary =
                    summary.unwrap_or_else(|| WarningSummary::new(number, view.clone()));
                summary.view = view;
                summary
            }))
        });
        Ok(summaries.await?)
    }
}
