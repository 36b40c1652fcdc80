//! How the MME joins a pool, takes in the other members' entries, and acts once it knows enough.

use std::collections::BTreeSet;
use std::time::Duration;

use super::Mme;
use crate::area::sorted;
use crate::change::Fact;
use crate::journal::STOP_FOLLOWS_FOR;
use crate::member::{MemberId, MemberRun, RunId, RunState, Source};
use crate::notice::{Concern, listed};
use crate::pool::entry::{Body, Received};
use crate::pool::members::{Heartbeat, Pruned, Standing};
use crate::pool::membership::Membership;
use crate::pool::restating::restate_requests;
use crate::pool::taking_nodes::take_reports;
use crate::pool::taking_requests::{Told, give_up, take_answers, take_request};
use crate::reconcile::lacks::Lacks;
use crate::reconcile::{Turn, correct};
use crate::time::{Moment, Position};

/// The operator is told when resends have waited for this long.
const TOLD_AFTER: Duration = Duration::from_secs(2);

#[doc(hidden)]
impl Mme {
    /// Makes this run a member of a pool, or of none. It restates its nodes `every` so often.
    pub fn set_pool(&mut self, now: Moment, run: Option<RunId>, every: Duration) {
        (self.membership.run, self.membership.restating.every) = (run, every);
        self.join(now);
    }

    /// Follows the facts of earlier runs.
    pub(super) fn join(&mut self, now: Moment) {
        let Self { facts, membership, out, .. } = self;
        let run = membership.run;
        let was_member = std::mem::replace(&mut facts.journal.marks.is_member, run.is_some());
        let present = facts.journal.present(now);
        if was_member && run.is_none() {
            facts.distrust(present, "the gateway has left its pool", out);
        }
        let Some(run) = run.filter(|_| !facts.awaits_store) else { return };
        let (last_shared, has_gap) = std::mem::take(&mut facts.unshared);
        facts.sharing.begin(run);
        if has_gap {
            facts.distrust(present, "the gateway has run outside its pool, or lost records", out);
            facts.sharing.tell(now, true, Body::Gap, out);
        }
        facts.mark_alive(now, out);
        membership.restating.due = now + membership.restating.every;
        let is_unshared = facts.journal.range(last_shared + 1..).any(|it| it.origin.is_none());
        if has_gap
            || is_unshared
            || facts.nodes.after(None).any(|it| facts.nodes.contact(it).session.is_some())
        {
            self.restate(now, last_shared);
        }
    }

    /// If there are requests to restate, the nodes that they are for go first.
    fn restate(&mut self, now: Moment, after: u64) {
        let Self { facts, membership: Membership { restating, .. }, out, .. } = self;
        restating.begin(now);
        if facts.journal.range(after + 1..).any(|request| request.origin.is_none()) {
            restating.finish(facts, now, out);
        }
        restate_requests(facts, after, now, out);
    }

    /// The store has not taken all entries since that of a request. None is made until [`Self::share_again`].
    pub fn pause_sharing(&mut self, after: u64) {
        if self.facts.sharing.is_on() {
            self.facts.sharing.pause();
            self.membership.lost_after = Some(after);
        }
    }

    /// Entries have been lost, in the store or on their way from it.
    pub fn share_again(&mut self, now: Moment) {
        let Some(run) = self.membership.run.filter(|_| !self.facts.awaits_store) else { return };
        self.facts.sharing.begin(run);
        let lost_after = self.membership.lost_after.take();
        lost_after.inspect(|_| self.facts.sharing.tell(now, true, Body::Gap, &mut self.out));
        self.restate(now, lost_after.unwrap_or(self.facts.journal.marks.last));
    }

    /// Makes entries of the answers and reports that still wait for more of their kind.
    pub fn flush_entries(&mut self, now: Moment) {
        self.facts.sharing.flush(now, &mut self.out);
    }

    pub fn standing(&self) -> Standing {
        let (members, journal) = (&self.facts.members, &self.facts.journal);
        Standing {
            decisions: self.facts.sharing.decisions(),
            runs: members.all().collect(),
            unheard: members.unheard().map(|it| it.run).collect(),
            is_database_heard: members.is_database_heard(),
            is_reading: members.reading.is_some(),
            has_room: !self.sweep.is_pressed(),
            waiting_resends: self.facts.waiting.resends(),
            oldest_request: journal.in_order(..).find(|it| !it.is_own).map(|it| it.came().earliest),
        }
    }

    /// Whether Kills or resends wait for the other members to say how far they have got.
    pub fn needs_news(&self) -> bool {
        self.facts.waiting.needs_news(&self.facts.members)
    }

    /// Those decisions may have ended a warning of their time, which is thus not resent.
    pub fn pass_over(&mut self, pruned: &[Pruned]) {
        for it in pruned {
            if self.facts.members.pass_over(*it) {
                let why = "the pool's database has deleted requests that were never read here";
                self.facts.distrust(it.until.into(), why, &mut self.out);
                self.save_run(it.run);
            }
        }
    }

    /// Takes entries, those of each run in their order. The changes that come next must be stored together.
    pub fn take_in(&mut self, now: Moment, entries: impl IntoIterator<Item = Received>) {
        let mut runs = BTreeSet::new();
        self.facts.members.reading = Some(now);
        for entry in entries {
            let (run, member) = (entry.run, entry.member);
            let Some(is_new) = self.facts.members.read((run, member), entry.number, now) else {
                continue;
            };
            let is_of_other_group = member.group != self.facts.settings.group_id;
            let mut period = entry.period;
            let at = entry.at.min(now);
            (period.earliest, period.latest) =
                (period.earliest.min(at), period.latest.clamp(at, now));
            let source = Source { member, run, is_of_other_group };
            self.take_entry(now, Told { source, entry: entry.number, at, period, is_new }, entry);
            runs.insert(run);
        }
        runs.into_iter().for_each(|run| self.save_run(run));
        self.deliver(now);
    }

    fn save_run(&mut self, run: RunId) {
        self.facts.members.get(run).into_iter().for_each(|it| self.out.put(Fact::Member(*it)));
    }

    fn take_entry(&mut self, now: Moment, told: Told, entry: Received) {
        let Self { facts, sweep, out, .. } = self;
        if let Some(decision) = entry.decision.filter(|_| told.is_new) {
            let run = facts.members.get_mut(entry.run);
            let last = run.map_or(0, |it| std::mem::replace(&mut it.decisions, decision));
            if last + 1 < decision || matches!(entry.body, None | Some(Body::Gap)) {
                self.note_gap(now, entry.member, told.period.latest.into());
                return self.take_entry(now, told, Received { decision: None, ..entry });
            }
        }
        match entry.body {
            Some(Body::Request(request)) => {
                let targets = request.record.targets.sent.len();
                let Some(taken) = take_request(facts, (told, now), *request, out) else { return };
                taken.is_late.then(|| sweep.restart(now));
                sweep.request_taken(facts, now, &taken.request, targets);
            }
            Some(Body::Answers(answers)) => {
                let request = take_answers(facts, told, answers, out);
                request.into_iter().for_each(|it| sweep.request_changed(facts, now, &it));
            }
            Some(Body::Nodes(reports)) => {
                sweep.changed(now);
                for index in take_reports(facts, told, reports, now) {
                    let node = &self.facts.nodes[index];
                    (node.is_connected && node.is_reported_lost)
                        .then(|| self.report_found(now, index));
                    self.node_changed(now, index, false);
                }
            }
            Some(Body::Retired(run)) => {
                let is_gone = |it: &&mut MemberRun| it.complete_until <= told.period.latest;
                if !facts.members.is_heard(run)
                    && facts.members.get_mut(run).filter(is_gone).is_some()
                {
                    self.end_run(now, run, RunState::Retired);
                }
            }
            Some(Body::Gap) | None => {}
        }
    }

    fn note_gap(&mut self, now: Moment, member: MemberId, up_to: Position) {
        let why =
            format!("member {member} may have passed on requests that the pool has no record of");
        // A newcomer reads of gaps from long ago, which matter only to a warning that is as old.
        let has_earlier = self.facts.warnings.iter().any(|it| it.first().position <= up_to);
        if has_earlier || now < Moment(up_to.0) + STOP_FOLLOWS_FOR {
            self.out.notice(
                Concern::PoolGap,
                format!("{why}; a warning shown as live may have been stopped"),
            );
        }
        self.facts.distrust(up_to, &why, &mut self.out);
        self.sweep.changed(now);
    }

    /// Its associations are gone, and nothing that they had will be answered.
    fn end_run(&mut self, now: Moment, run: RunId, state: RunState) {
        let Self { facts, .. } = self;
        let Some(own) = facts.members.get_mut(run) else { return };
        own.heard = if own.state == state { own.heard } else { now };
        let ended = own.heard;
        (own.state, own.followed_up_to) = (state, facts.journal.marks.last);
        for request in facts.journal.of_run(run, 0..=u64::MAX) {
            let delivery = facts.deliveries.get(request.number);
            if delivery.is_some_and(|it| it.slots().iter().any(|slot| slot.is_open())) {
                facts.deliveries.change(request.number).give_up(ended.max(request.at), false);
            }
        }
        self.save_run(run);
        self.sweep.changed(now);
    }

    /// The database had these runs at `read_at`, and all their entries of that time have been taken in.
    pub fn hear(&mut self, now: Moment, read_at: Moment, beats: &[Heartbeat]) {
        self.membership.now = now;
        let last = self.facts.journal.marks.last;
        for beat in beats {
            let followed = self.facts.members.get(beat.run).map_or(0, |it| it.followed_up_to);
            let before = self.facts.members.hear(beat, read_at, last);
            let Some(run) = self.facts.members.get(beat.run).copied() else { continue };
            let mut requests = self.facts.journal.of_run(run.run, 0..=u64::MAX);
            let last = requests.next_back().map_or(0, |it| it.number);
            drop(requests);
            if before.is_some() || followed < last.min(run.followed_up_to) {
                self.save_run(run.run);
                self.sweep.changed(now);
            }
            if before.is_some_and(|it| it.state != run.state) && run.state != RunState::Running {
                self.end_run(now, run.run, run.state);
            }
            let is_replaced =
                run.state == RunState::Replaced && before.is_some_and(|it| it.state != run.state);
            let pruned =
                Pruned { run: run.run, member: run.member, decisions: beat.decisions, until: now };
            if self.facts.members.pass_over(pruned) || is_replaced {
                self.note_gap(now, run.member, beat.at.min(now).into());
                self.save_run(run.run);
            }
        }
        if self.facts.members.end_reading((read_at, now), beats, &mut self.out) {
            self.sweep.changed(now);
        }
        self.facts.journal.crashes = self.facts.members.last_words().collect();
    }

    /// Retires the runs of a member that are unheard, and says whether there were any.
    pub fn retire(&mut self, now: Moment, member: MemberId, user_id: u32) -> bool {
        let runs = self.facts.members.unheard().filter(|it| it.member == member);
        let runs = Vec::from_iter(runs.map(|it| it.run));
        for run in runs.iter().copied() {
            self.end_run(now, run, RunState::Retired);
            self.facts.sharing.tell(now, false, Body::Retired(run), &mut self.out);
            self.out.notice(
                Concern::MemberRetired,
                format!("user {user_id} has retired member {member}"),
            );
        }
        !runs.is_empty()
    }

    pub(super) fn next_pool_timer(&self) -> Moment {
        let (facts, membership) = (&self.facts, &self.membership);
        let (members, waiting) = (&facts.members, &facts.waiting);
        let tell_at = waiting.resends_since().filter(|_| !membership.has_told_of_waiting);
        let timers = [
            tell_at.map(|since| since + TOLD_AFTER),
            waiting.has_resends(members, membership.now).then_some(membership.now),
            facts.awaited.next_to_close(members).map(|it| it.0),
            Some(facts.sharing.next_timer().min(membership.restating.due)),
        ];
        timers
            .into_iter()
            .flatten()
            .fold(members.unheard_at().min(waiting.next_kills(members)), Moment::min)
    }

    /// Does one of the things that are due, and says whether there was any.
    pub(super) fn advance_in_pool(&mut self, now: Moment) -> bool {
        let Self { facts, membership, sweep, out, .. } = self;
        membership.now = now;
        if facts.members.unheard_at() <= now {
            facts.members.lose_database();
            sweep.changed(now);
        } else if let Some((_, run, key)) =
            facts.awaited.next_to_close(&facts.members).filter(|it| it.0 <= now)
        {
            give_up(facts, run, key);
            sweep.changed(now);
        } else if let Some(index) = facts.waiting.take_kills(&facts.members, now) {
            correct(facts, (index, now), Lacks::default(), Turn::at_once(facts), out);
            sweep.changed(now);
        } else if let Some((index, since, lacks)) = facts.waiting.take_resends(&facts.members, now)
        {
            correct(facts, (index, now), lacks, Turn::sure_since(since), out);
            membership.has_told_of_waiting = false;
            sweep.changed(now);
        } else {
            return false;
        }
        true
    }

    /// What is done once for each turn.
    pub(super) fn finish_pool_turn(&mut self, now: Moment) {
        let Self { facts, membership, out, .. } = self;
        if membership.restating.due <= now {
            membership.restating.step(facts, now, out);
        }
        facts.sharing.flush_due(now, out);
        let since = facts.waiting.resends_since().filter(|it| *it + TOLD_AFTER <= now);
        if let Some(since) = since
            && !std::mem::replace(&mut membership.has_told_of_waiting, true)
        {
            let why = match facts.members.lagging(since).map(sorted).filter(|it| !it.is_empty()) {
                Some(members) => format!("member {} is unheard or behind", listed(&members)),
                None if facts.members.reading.is_some() => {
                    "the pool's entries are still being read".to_owned()
                }
                None => "the pool's database is unheard or slow".to_owned(),
            };
            let text =
                format!("resending waits, since {why}, and a warning may have been stopped there");
            out.notice(Concern::ResendWaits, text);
        }
        membership.has_told_of_waiting &= since.is_some();
    }
}
