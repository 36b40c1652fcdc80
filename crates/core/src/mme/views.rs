//! What the MME can be asked. Nothing here changes it.

use pwsgw_proto::{GlobalEnbId, WarningId};

use super::Mme;
use crate::airing::SiteRecord;
use crate::census::Census;
use crate::enb_view::EnbView;
use crate::member::MemberId;
use crate::recording::record_at;
use crate::sites::{Scan, Site};
use crate::states::{CbcView, Progress, WarningSummary, WarningView};
use crate::time::Moment;

impl Mme {
    /// The number that the next request gets in the trace.
    pub fn next_request(&self) -> u64 {
        self.facts.journal.marks.last + 1
    }

    /// How many requests wait for eNBs to answer.
    pub fn open_requests(&self) -> usize {
        self.facts.deliveries.open_requests().len()
    }

    /// Whether a connected CBC has yet to acknowledge something.
    pub fn is_delivering(&self) -> bool {
        self.cbcs.outboxes().iter().any(|it| !it.associations.is_empty() && it.len() > 0)
    }

    /// Whether a warning is going out or its answers are coming in.
    pub fn is_busy(&self, now: Moment) -> bool {
        now < self.sweep.busy_until()
    }

    /// Visits the next few eNBs, and says whether the scan goes on. They come in the order of their
    /// ids, and then come those that only the inventory has.
    pub fn scan(&self, now: Moment, scan: &mut Scan, mut visit: impl FnMut(EnbView<'_>)) -> bool {
        self.each_site(scan, |site| _ = EnbView::visit(&self.facts, site, now, &mut visit))
    }

    /// Counts the next few eNBs, and says whether the scan goes on.
    pub fn count(&self, now: Moment, scan: &mut Scan, census: &mut Census) -> bool {
        self.each_site(scan, |site| census.count_site(&self.facts, site, now))
    }

    /// The next few sites of a warning in memory, given its number. `None` at the end.
    #[doc(hidden)]
    pub fn record(&self, now: Moment, scan: &mut Scan, warning: u64) -> Option<Vec<SiteRecord>> {
        let sites = scan.next(&self.facts)?;
        Some(sites.iter().filter_map(|it| record_at(&self.facts, it, warning, now)).collect())
    }

    fn each_site(&self, scan: &mut Scan, visit: impl FnMut(&Site)) -> bool {
        scan.next(&self.facts).map(|sites| sites.iter().for_each(visit)).is_some()
    }

    /// Visits one eNB, if it is known.
    pub fn enb<T>(
        &self,
        now: Moment,
        id: GlobalEnbId,
        visit: impl FnOnce(EnbView<'_>) -> T,
    ) -> Option<T> {
        EnbView::visit(&self.facts, &Site::Node(self.facts.nodes.find(id)?), now, visit)
    }

    /// The warnings that are in memory, oldest first, given a census of all eNBs.
    pub fn warnings(&self, now: Moment, census: &Census) -> Vec<WarningView> {
        self.facts.warnings.iter().filter_map(|it| census.view(&self.facts, it, now)).collect()
    }

    /// The same, each with its number, from the number `first` on.
    pub fn warnings_from(
        &self,
        first: u64,
        now: Moment,
        census: &Census,
    ) -> impl Iterator<Item = (u64, WarningView)> {
        let entries = self.facts.warnings.from(first);
        entries.filter_map(move |it| Some((it.warning.number, census.view(&self.facts, it, now)?)))
    }

    /// One of them, with what it has not reached.
    pub fn summary(&self, warning: u64, now: Moment, census: &Census) -> Option<WarningSummary> {
        census.summary(&self.facts, self.facts.warnings.get(warning)?, now)
    }

    /// The numbers of those that have an id and serial, oldest first.
    pub fn numbers_of(&self, id: WarningId) -> Vec<u64> {
        self.facts.warnings.with_id(id).map(|entry| entry.warning.number).collect()
    }

    /// The other member that each write of a warning in memory went through. `None` is this gateway.
    #[doc(hidden)]
    pub fn writers(&self, warning: u64) -> impl Iterator<Item = Option<MemberId>> {
        let writes = self.facts.warnings.get(warning).into_iter().flat_map(|it| &it.writes);
        writes.map(|it| it.origin.map(|origin| origin.source.member))
    }

    /// The other members' requests whose answers are about to be told.
    #[doc(hidden)]
    pub fn awaited_requests(&self) -> impl Iterator<Item = u64> {
        self.facts.awaited.numbers()
    }

    /// The confirmations so far of a warning in memory, given its number.
    pub fn curve(&self, warning: u64) -> Option<&[Progress]> {
        self.facts.warnings.get(warning).map(|entry| &entry.warning.curve[..])
    }

    pub fn cbcs(&self) -> Vec<CbcView> {
        self.cbcs.outboxes().iter().map(|outbox| outbox.view()).collect()
    }
}
