//! The sweep: a pass over all nodes, a few at a time and when little else is going on. It sends the
//! Kills that are due again, finds what has ended and takes it out of memory, and saves the rest.

pub(crate) mod alarm;
mod conflicts;
mod fate;
mod retention;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::airing::SiteRecord;
use crate::census::Census;
use crate::change::{Change, Ended, Fact, Table};
use crate::coverage::{Coverage, NodeCoverage};
use crate::facts::Facts;
use crate::ids::{NodeIndex, key_of};
use crate::indications::Indications;
use crate::indications::split::failure_indications;
use crate::member::MemberRun;
use crate::node_events::{lost, lost_at};
use crate::output::Outputs;
use crate::presence::settle;
use crate::reconcile::kills::kills;
use crate::reconcile::lacks::Lacks;
use crate::reconcile::{Turn, reconcile};
use crate::recording::record_of;
use crate::request::Request;
use crate::sites::{Scan, Site};
use crate::time::Moment;
use alarm::CoverageAlarm;
use conflicts::Conflicts;
use fate::Fate;
use retention::Retention;

const AFTER_CHANGE: Duration = Duration::from_millis(500);
/// While nothing changes, passes are this far apart, or further if each has much to replay.
const WHILE_IDLE: Duration = Duration::from_secs(60);
const IDLE_FOR_EACH_STEP: Duration = Duration::from_millis(2);
/// Otherwise a pause follows each pass, of some three times what it has cost.
const PAUSE_FOR_EACH_STEP: Duration = Duration::from_micros(10);
/// A pass gives way to warnings for this long after each, but not for more than `PATIENCE`.
const QUIET: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_secs(5);
/// Ended warnings stay in memory for this long, as far as `room_for_ended` allows.
const LINGER: Duration = Duration::from_secs(600);
/// After a start, one waits for this long for its inventory to come from the store.
const PLAN_WAIT: Duration = Duration::from_secs(60);

/// In pairs of a node and a warning.
fn room_for_ended(facts: &Facts) -> usize {
    (2 * facts.nodes.len()).max(10_000)
}

#[derive(Default)]
pub(crate) struct Sweep {
    pub alarm: CoverageAlarm,
    due: Moment,
    /// When the answers are to be saved, which each pass does too.
    save_due: Option<Moment>,
    busy_until: Moment,
    /// Pairs of a node and a request since the last pass began. Too many, and it cannot wait.
    growth: usize,
    /// The pairs that the last pass found live. It is not pressed for fewer, or the passes would cost
    /// more than the requests.
    weighed: usize,
    is_pressed: bool,
    /// Whether the last pass found requests that cannot be ordered.
    pub has_conflicts: bool,
    pass: Option<Pass>,
    /// The warnings that this pass or the next takes out, each with its record so far.
    leaving: BTreeMap<u64, Vec<SiteRecord>>,
}

struct Pass {
    scan: Scan,
    census: Census,
    retention: Retention,
    conflicts: Conflicts,
    /// How far each other member had been read when it began, all of which it saves.
    read: Vec<(MemberRun, u64)>,
    /// The warnings without which a later one would seem to be wanted, or to replace others.
    mattering: BTreeSet<u64>,
    /// How many pairs of a node and a request it has replayed. A settled warning costs an eighth.
    steps: u32,
    /// When the next one is due.
    next: Moment,
}

impl Sweep {
    pub fn next_step(&self) -> Moment {
        let due = self.save_due.map_or(self.due, |save| save.min(self.due));
        if self.is_pressed { Moment(0) } else { due.max(self.busy_until.min(due + PATIENCE)) }
    }

    /// Begins again, since the requests have new numbers or the inventory has changed.
    pub fn restart(&mut self, now: Moment) {
        (self.pass, self.due) = (None, now);
        self.leaving.clear();
    }

    /// Until when warnings are going out, or their answers coming in.
    pub fn busy_until(&self) -> Moment {
        self.busy_until
    }

    pub fn changed(&mut self, now: Moment) {
        self.pass_by(now + AFTER_CHANGE);
    }

    fn pass_by(&mut self, time: Moment) {
        let due = self.pass.as_mut().map_or(&mut self.due, |pass| &mut pass.next);
        *due = time.min(*due);
    }

    /// A request has been sent, answered or closed. A write that stands alone can make no Kill due and end nothing,
    /// so it needs no pass before its deadline or its own end.
    pub fn request_changed(&mut self, facts: &Facts, now: Moment, request: &Request) {
        let Some(write) = request.write().filter(|_| facts.journal.stands_alone(request)) else {
            return self.changed(now);
        };
        self.save_due.get_or_insert(now + AFTER_CHANGE);
        self.pass_by(write.run_from(request.at).end().min(request.deadline).max(now + QUIET));
    }

    /// A request is going out to so many nodes.
    pub fn request_sent(&mut self, facts: &Facts, request: &Request, targets: usize) {
        self.keep_busy(request.at);
        self.request_taken(facts, request.at, request, targets);
    }

    /// The journal has a request for so many nodes. One that stands alone leaves nothing to take out.
    pub fn request_taken(&mut self, facts: &Facts, now: Moment, request: &Request, targets: usize) {
        self.request_changed(facts, now, request);
        self.growth += if facts.journal.stands_alone(request) { 0 } else { targets };
        self.is_pressed |= self.growth > self.weighed.max(4 * room_for_ended(facts));
    }

    /// Whether the journal has grown so much that a pass cannot wait.
    pub fn is_pressed(&self) -> bool {
        self.is_pressed
    }

    pub fn keep_busy(&mut self, now: Moment) {
        self.busy_until = now + QUIET;
    }

    pub fn step(
        &mut self,
        facts: &mut Facts,
        now: Moment,
        to: &mut Indications,
        out: &mut Outputs,
    ) {
        if self.save_due.take_if(|at| *at <= now).is_some() {
            // The others may stand in long queues, and each would be written twice.
            for number in facts.deliveries.answered_and_unsaved() {
                if let Some((number, delivery)) = facts.deliveries.take_unsaved(Some(number)) {
                    out.put(Fact::Delivery(number, delivery));
                }
            }
            return;
        }
        let mut pass = self.pass.take().unwrap_or_else(|| {
            self.growth = 0;
            let (census, retention) = (Census::default(), Retention::new(facts, now));
            Pass {
                scan: Scan::default(),
                census,
                retention,
                conflicts: Conflicts::default(),
                read: facts.members.all().collect(),
                mattering: BTreeSet::new(),
                steps: 0,
                next: Moment::NEVER,
            }
        });
        let Some(sites) = pass.scan.next(facts) else { return self.finish(facts, now, pass, out) };
        for site in sites {
            let Site::Node(index) = site else {
                site.coverage(facts, now, |coverage, missed| {
                    pass.census.count_absent(&missed);
                    self.keep(self.records(facts, coverage, &missed));
                });
                continue;
            };
            settle(facts, index, now);
            let lost_at = lost_at(facts, &facts.nodes[index]);
            if lost_at <= now {
                let failure = lost(facts, index, out);
                to.tell_all(now, index, |cbc| failure_indications(cbc, &failure));
            }
            pass.next = pass.next.min(if now < lost_at { lost_at } else { Moment::NEVER });
            self.visit(facts, index, now, &mut pass, out);
        }
        self.pass = Some(pass);
    }

    fn visit(
        &mut self,
        facts: &mut Facts,
        index: NodeIndex,
        now: Moment,
        pass: &mut Pass,
        out: &mut Outputs,
    ) {
        let stays = |it: u64| facts.warnings.get(it).is_some() && !self.leaving.contains_key(&it);
        let mut records = Vec::new();
        let (is_owed, requests, fate) = facts.survey(index, now, stays, |settled, coverage| {
            let (node, warnings) = (coverage.node, coverage.warnings(&facts.warnings));
            pass.census.count(&facts.warnings, node, &warnings);
            records = self.records(facts, coverage, &warnings);
            pass.census.count_settled(&facts.warnings, settled);
            let is_wanted =
                |it: &u64| facts.warnings.get(*it).is_some_and(|it| now < it.wanted_until());
            let mattering =
                coverage.broadcasts().filter(|it| it.1.matters_to.iter().any(is_wanted));
            pass.mattering.extend(mattering.map(|(_, it)| it.warning));
            pass.steps =
                pass.steps.saturating_add(coverage.steps.len() as u32 + settled.len() as u32 / 8);
            pass.conflicts.visit(facts, index, coverage);
            let kills = kills(coverage);
            let fate = Fate::of(facts, coverage, &warnings, kills.len(), out);
            pass.retention.keep(settled);
            pass.retention.visit(coverage, &kills, stays, fate == Fate::Forgotten);
            // The node's history is all from before its settled warnings.
            let requests = coverage.steps.iter().map(|it| it.request);
            let requests = Vec::from_iter(requests.map(|it| (it.position, it.came().earliest)));
            (!kills.is_empty(), requests, fate)
        });
        self.keep(records);
        if is_owed {
            let (lacks, turn) = (Lacks::default(), Turn::after_news(facts, now));
            let corrections =
                facts.coverage(index, now, |it| reconcile(facts, index, it, lacks, turn));
            pass.next = pass.next.min(corrections.next);
            corrections.issue(facts, index, out);
        }
        if fate == Fate::Forgotten {
            out.delete(Table::Nodes, key_of(facts.nodes[index].id));
            return facts.nodes.remove(index);
        }
        if fate == Fate::Retired {
            facts.nodes.update(index, |node| !std::mem::replace(&mut node.is_removed, true));
        }
        if !facts.awaits_store {
            facts.nodes.forget_history(index, &requests, pass.retention.settled);
        }
        facts.save_node(index, true, out);
    }

    /// A site's record for each of its warnings that is leaving.
    fn records(
        &self,
        facts: &Facts,
        coverage: &Coverage<'_>,
        warnings: &[NodeCoverage],
    ) -> Vec<(u64, SiteRecord)> {
        let leaving = warnings.iter().filter(|it| self.leaving.contains_key(&it.shown.warning));
        let on_record = leaving.filter(|it| it.is_on_record(coverage.node));
        on_record.map(|it| (it.shown.warning, record_of(facts, coverage, it))).collect()
    }

    fn keep(&mut self, records: Vec<(u64, SiteRecord)>) {
        for (warning, site) in records {
            self.leaving.entry(warning).or_default().push(site);
        }
    }

    fn finish(&mut self, facts: &mut Facts, now: Moment, pass: Pass, out: &mut Outputs) {
        let Pass { census, retention, conflicts, read, mattering, steps, mut next, .. } = pass;
        self.has_conflicts = conflicts.raise(facts, out);
        self.weighed = 0;
        let (mut ended, mut watched, mut changed) = (Vec::new(), Vec::new(), Vec::new());
        for entry in facts.warnings.iter().filter(|it| it.last_request <= retention.last) {
            let (number, view) = (entry.warning.number, census.view(facts, entry, now));
            let until = census.wanted_until(&facts.nodes, entry).unwrap_or(entry.first().at);
            let size = view.as_ref().map_or(0, |it| it.tally.targeted() as usize);
            self.weighed += if now < until { size } else { 0 };
            // The answers to its Stop belong in its record.
            let is_over = until <= now && !facts.is_open(entry.last_request);
            // The nodes that a write has added get its time to answer, unless the alarm stands.
            let write = if self.alarm.is_raised_for(number) {
                entry.first()
            } else {
                entry.last_widening()
            };
            let alarm_at = write.deadline.max(facts.started + facts.settings.deadline);
            let is_watched = if is_over {
                entry.warning.ended.is_none()
            } else {
                alarm_at <= now && now < until
            };
            watched.extend(view.filter(|_| is_watched).map(|view| (number, view)));
            let times = [until, alarm_at.min(until), until + LINGER];
            next = times.into_iter().filter(|at| now < *at).fold(next, Moment::min);
            changed.extend(
                (entry.warning.ended != is_over.then_some(until))
                    .then_some((number, is_over.then_some(until))),
            );
            let is_trusted = entry.last_write() > facts.journal.marks.distrusted;
            let may_be_resent =
                facts.settings.resend_warnings && is_trusted && now < entry.wanted_until();
            let plan = Some(entry.warning.plan).filter(|digest| *digest != 0);
            let awaits_plan = plan.is_some_and(|it| facts.plans.get(it).is_none())
                && now < facts.started + PLAN_WAIT;
            let is_needed = may_be_resent || awaits_plan || mattering.contains(&number);
            ended.extend((is_over && !is_needed).then_some((until, number, size)));
        }
        self.alarm.check(now, watched, &census, out);
        for (number, ended) in changed {
            out.changes.extend(
                facts
                    .warnings
                    .set_ended(number, ended, now)
                    .map(|it| Change::Put(Fact::Warning(it))),
            );
        }
        // If one has come back to life, the pass has weighed the requests wrongly.
        let leaving = std::mem::take(&mut self.leaving);
        if ended.iter().filter(|it| leaving.contains_key(&it.1)).count() == leaving.len() {
            for (number, sites) in leaving {
                if let Some(entry) = facts.warnings.get(number)
                    && let Some(summary) = census.summary(facts, entry, now)
                {
                    let ended =
                        Ended { curve: entry.warning.curve.clone(), ..Ended::new(summary, sites) };
                    out.changes.push_back(Change::Ended(ended.into()));
                }
                out.delete(Table::Warnings, number);
                facts.warnings.forget(number);
            }
            retention.apply(facts, now, out);
            let warnings = &facts.warnings;
            facts.plans.retain(|digest| warnings.iter().any(|it| it.warning.plan == digest));
        }
        facts.save_deliveries(None, out);
        facts.members.save(read, out);

        ended.retain(|it| facts.warnings.get(it.1).is_some());
        ended.sort_unstable();
        let mut room = room_for_ended(facts);
        for (until, number, size) in ended.into_iter().rev() {
            // A warning costs as much as some nodes do, however few it is for.
            let lingers = now < until + LINGER || facts.settled_up_to() < until.into();
            match room.checked_sub(size + 16).filter(|_| lingers) {
                Some(left) => room = left,
                None => _ = self.leaving.insert(number, Default::default()),
            }
        }
        next = next.min(now + WHILE_IDLE.max(IDLE_FOR_EACH_STEP * steps));
        let pause = (PAUSE_FOR_EACH_STEP * steps).clamp(QUIET, PATIENCE);
        self.is_pressed &= !self.leaving.is_empty();
        self.due = if self.leaving.is_empty() { next.max(now + pause) } else { now };
    }
}
