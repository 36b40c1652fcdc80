//! The totals over all nodes, and the state of each warning that follows from them.

use std::collections::{BTreeMap, BTreeSet};

use pwsgw_proto::{Cgi, Tai, WarningId};

use crate::area::sorted;
use crate::coverage::NodeCoverage;
use crate::coverage::settled::Settled;
use crate::facts::Facts;
use crate::member::MemberId;
use crate::nodes::Nodes;
use crate::nodes::node::Node;
use crate::plan::Planned;
use crate::reconcile::kills::kills;
use crate::request::Request;
use crate::sites::Site;
use crate::states::{
    CellState, EnbState, ProbeState, Readiness, Tally, WarningState, WarningSummary, WarningView,
};
use crate::time::Moment;
use crate::warnings::{Entry, Warnings};

/// Totals over the eNBs that have been counted into it.
#[derive(Clone, Debug, Default)]
pub struct Census {
    pub connected_enbs: u32,
    pub missing_enbs: u32,
    pub owed_stops: u32,
    /// Those of the missing eNBs that only the inventory has.
    pub absent_enbs: u32,
    pub unplanned_enbs: u32,
    pub enbs_with_wrong_tac: u32,
    cells: [u32; 3],
    probed: [u32; ProbeState::ALL.len()],
    /// How many eNBs are owed a Kill of each id and serial.
    owed: BTreeMap<WarningId, u32>,
    warnings: BTreeMap<u64, Count>,
    /// The absent sites of each warning, and how many of them it is still wanted at. They stand apart,
    /// since they have no say in whether it is live.
    absent: BTreeMap<u64, (Tally, u32)>,
    /// In a pool, the eNBs by whether they are connected here, and to which other members.
    reach: BTreeMap<(bool, Vec<MemberId>), u32>,
}

#[derive(Clone, Debug, Default)]
struct Count {
    tally: Tally,
    /// The same, for the nodes where it is still wanted.
    wanted: Tally,
    wanted_until: Moment,
    /// The last request that ended it somewhere, and whether that was a Stop.
    ended_by: Option<(u64, bool)>,
    /// For each write that lists cells, a bit for each of those: whether it has confirmed.
    confirmed: BTreeMap<u64, Vec<u64>>,
    /// The TAIs that have lost a node since that confirmed it.
    tais: BTreeSet<Tai>,
}

impl Count {
    fn confirm(&mut self, write: &Request, cells: impl Iterator<Item = Cgi>) {
        let Some(listed) = write.area.cells() else { return };
        let mut next = 0;
        for cell in cells {
            // A node's cells mostly stand side by side.
            let near = Some(next).filter(|it| listed.get(*it) == Some(&cell));
            let Some(place) = near.or_else(|| listed.binary_search(&cell).ok()) else { continue };
            next = place + 1;
            let none = || vec![0; listed.len().div_ceil(64)];
            self.confirmed.entry(write.number).or_insert_with(none)[place / 64] |=
                1 << (place % 64);
        }
    }

    fn unconfirmed<'a>(&'a self, write: &'a Request) -> impl Iterator<Item = Cgi> {
        let bits = self.confirmed.get(&write.number);
        let is_set = move |place: usize| {
            bits.and_then(|it| it.get(place / 64)).is_some_and(|it| it >> (place % 64) & 1 == 1)
        };
        let listed = write.area.cells().unwrap_or_default().iter().enumerate();
        listed.filter(move |(place, _)| !is_set(*place)).map(|(_, cell)| *cell)
    }
}

impl Census {
    pub fn cells(&self, readiness: Readiness) -> u32 {
        self.cells[readiness as usize]
    }

    /// The connected eNBs whose last probe has ended so.
    pub fn probed(&self, state: ProbeState) -> u32 {
        self.probed[state as usize]
    }

    /// How many eNBs may still air a warning that has been stopped, and are owed its Kill.
    pub fn enbs_owed(&self, id: WarningId) -> u32 {
        self.owed.get(&id).copied().unwrap_or(0)
    }

    /// In a pool, how many eNBs are connected here or not, and to just these other members.
    #[doc(hidden)]
    pub fn reach(&self) -> impl Iterator<Item = (bool, &[MemberId], u32)> {
        self.reach.iter().map(|((is_here, others), count)| (*is_here, &others[..], *count))
    }

    pub(crate) fn count_site(&mut self, facts: &Facts, site: &Site, now: Moment) {
        match site {
            Site::Node(index) => facts.survey(
                *index,
                now,
                |_| true,
                |settled, rest| {
                    let owed = Vec::from_iter(kills(rest).iter().map(|kill| kill.id));
                    if !rest.node.is_removed {
                        self.count_enb(facts, rest.node, &owed);
                    }
                    self.count(&facts.warnings, rest.node, &rest.warnings(&facts.warnings));
                    self.count_settled(&facts.warnings, settled);
                },
            ),
            Site::Absent(absent) => {
                if absent.is_missed(facts) {
                    self.count_enb(facts, &absent.node, &[]);
                }
                absent.coverage(facts, now, |_, missed| self.count_absent(&missed));
            }
        }
    }

    /// `owed` has the id of each Kill that it is owed, sorted.
    pub(crate) fn count_enb(&mut self, facts: &Facts, node: &Node, owed: &[WarningId]) {
        self.connected_enbs += u32::from(node.is_connected);
        self.missing_enbs += u32::from(!node.is_connected);
        if facts.journal.marks.is_member && node.is_connected {
            let contact = facts.nodes.find(node.id).map(|index| facts.nodes.contact(index));
            let is_here = contact.is_some_and(|it| it.session.is_some());
            *self.reach.entry((is_here, sorted(facts.members.reaching(node)))).or_default() += 1;
        }
        self.owed_stops += owed.len() as u32;
        for of_id in owed.chunk_by(WarningId::eq) {
            *self.owed.entry(of_id[0]).or_default() += 1;
        }
        node.cells.iter().for_each(|cell| self.cells[node.readiness(cell).0 as usize] += 1);
        if let Some(probed) = node.probed.filter(|_| node.is_connected) {
            self.probed[probed.state as usize] += 1;
        }
        match facts.plans.in_force().map(|plan| plan.compare(node)) {
            Some(Planned::Absent) => self.absent_enbs += 1,
            Some(Planned::Unplanned) => self.unplanned_enbs += 1,
            Some(Planned::WrongTac(_)) => self.enbs_with_wrong_tac += 1,
            Some(Planned::AsPlanned) | None => {}
        }
    }

    pub(crate) fn count_absent(&mut self, missed: &[NodeCoverage]) {
        for it in missed {
            let (tally, wanted) = self.absent.entry(it.shown.warning).or_default();
            tally.count(&it.shown);
            *wanted += u32::from(it.shown.is_wanted);
        }
    }

    pub(crate) fn count(&mut self, entries: &Warnings, node: &Node, warnings: &[NodeCoverage]) {
        for it in warnings.iter().filter(|it| it.is_counted(node)) {
            let count = self.warnings.entry(it.shown.warning).or_default();
            count.tally.count(&it.shown);
            it.shown.is_wanted.then(|| count.wanted.count(&it.shown));
            count.wanted_until = count.wanted_until.max(it.wanted_until);
            count.ended_by = count.ended_by.max(it.ended_by);
            if !it.confirmed_listed.is_empty() {
                let writes = entries.get(it.shown.warning).into_iter().flat_map(|it| &it.writes);
                writes.for_each(|write| count.confirm(write, it.confirmed_listed.iter().copied()));
            }
            let first = entries.get(it.shown.warning).map(|entry| entry.first().position);
            let first = node.layout_of(first.unwrap_or_default());
            let layouts = first..node.layout() + usize::from(!node.is_connected);
            count.tais.extend(layouts.filter(|_| it.was_confirmed).flat_map(|it| node.tais_in(it)));
        }
    }

    pub(crate) fn count_settled(&mut self, entries: &Warnings, settled: &[Settled<'_>]) {
        for it in settled {
            let count = self.warnings.entry(it.warning).or_default();
            if let Some(stop) = it.stop {
                count.tally.count_alike(CellState::Stopped, it.cells.len());
                count.ended_by = count.ended_by.max(Some((stop.number, true)));
            } else {
                count.tally.count_alike(CellState::Confirmed, it.cells.len());
                count.wanted.count_alike(CellState::Confirmed, it.cells.len());
            }
            count.wanted_until = count.wanted_until.max(it.wanted_until);
            for write in entries.get(it.warning).into_iter().flat_map(|it| &it.writes) {
                count.confirm(write, it.cells.iter().map(|named| named.cell));
            }
        }
    }

    /// Until when a warning is wanted: at its nodes, or in a tracking area that has none. One that no
    /// node is a target of goes by its writes alone, unless it is another text for cells that keep
    /// their first. That is no warning of its own.
    pub(crate) fn wanted_until(&self, nodes: &Nodes, entry: &Entry) -> Option<Moment> {
        match self.warnings.get(&entry.warning.number) {
            Some(count) if entry.is_repeat => Some(count.wanted_until),
            Some(count) => {
                Some(count.wanted_until.max(entry.wanted_in(|it| !nodes.has_any_in(it))))
            }
            None => Some(entry.wanted_until()).filter(|_| !entry.is_repeat),
        }
    }

    /// How many eNBs have confirmed a warning, of those where it is wanted.
    pub fn coverage(&self, warning: u64) -> (u32, u32) {
        let tally = self.warnings.get(&warning).map(|it| it.wanted).unwrap_or_default();
        let absent = self.absent.get(&warning).map_or(0, |(_, wanted)| *wanted);
        (tally.enbs(EnbState::Confirmed), tally.targeted() + absent)
    }

    pub(crate) fn view(&self, facts: &Facts, entry: &Entry, now: Moment) -> Option<WarningView> {
        let (until, count) =
            (self.wanted_until(&facts.nodes, entry)?, self.warnings.get(&entry.warning.number));
        let (tally, ended_by) = count.map(|it| (it.tally, it.ended_by)).unwrap_or_default();
        let is_cut_short = entry.ended_by.as_ref().is_some_and(|it| it.at == until);
        let state = match ended_by.or(entry.ended_by.as_ref().map(|it| (it.number, it.is_stop()))) {
            _ if now < until => WarningState::Live,
            _ if tally.cells(CellState::Expired) > 0 && !is_cut_short => WarningState::Expired,
            Some((_, true)) => WarningState::Stopped,
            Some((_, false)) => WarningState::Replaced,
            None => WarningState::Expired,
        };
        Some(WarningView {
            id: entry.warning.id,
            state,
            cbc: entry.first().cbc.clone(),
            received_unix_ms: facts.clock.unix_ms(entry.began),
            ended_unix_ms: (until <= now).then(|| facts.clock.unix_ms(until)),
            template: entry.text().template.clone(),
            tally: self.absent.get(&entry.warning.number).map_or(tally, |it| tally.with(it.0)),
        })
    }

    pub(crate) fn summary(
        &self,
        facts: &Facts,
        entry: &Entry,
        now: Moment,
    ) -> Option<WarningSummary> {
        let (number, nothing) = (entry.warning.number, Count::default());
        let mut summary = WarningSummary::new(number, self.view(facts, entry, now)?);
        let (count, writes) =
            (self.warnings.get(&number).unwrap_or(&nothing), || entry.writes.iter());
        let tais = writes()
            .flat_map(|it| it.scope.tais().iter().chain(it.area.tais().unwrap_or_default()));
        let is_unserved =
            |tai: &Tai| !facts.nodes.is_served_by_any_member(tai) && !count.tais.contains(tai);
        (summary.area, summary.plan) = (Some(entry.area_in_words()), entry.warning.plan);
        summary.tais_not_reached = sorted(tais.copied().filter(is_unserved));
        summary.cells_not_reached = sorted(writes().flat_map(|it| count.unconfirmed(it)));
        let until = self.wanted_until(&facts.nodes, entry).filter(|until| *until <= now);
        summary.last_request = until.map(|until| {
            let stop_all = facts.journal.stop_alls().rfind(|(at, _)| *at <= until).map(|it| it.1);
            let ended_by = count.ended_by.map(|(number, _)| number);
            stop_all.into_iter().chain(ended_by).fold(entry.last_request, u64::max)
        });
        Some(summary)
    }
}
