//! The sweep: a pass over all eNBs, a few at a time and when little else is going on. It finds
//! the warnings that have ended, takes them out of memory, and saves the state that has changed.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use pwsgw_proto::{GlobalEnbId, Tai, WarningId};

use super::{Mme, Timer};
use crate::Moment;
use crate::record::{Archive, Gaps, Record, Shelf};
use crate::registry::EnbIndex;
use crate::view::{CellPicture, Census};
use crate::warning::Warning;

const AFTER_CHANGE: Duration = Duration::from_millis(500);
const WHILE_LIVE: Duration = Duration::from_secs(5);
const WHILE_IDLE: Duration = Duration::from_secs(60);
/// A pass gives way to warnings for this long after each, but not for more than `PATIENCE`.
const QUIET: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_secs(5);
/// Ended warnings stay in the picture for this long, as far as `room_for_ended` allows.
const LINGER: Duration = Duration::from_secs(600);

/// In pairs of an eNB and a warning.
fn room_for_ended(enbs: usize) -> usize {
    (2 * enbs).max(10_000)
}

#[derive(Default)]
pub(super) struct Sweeper {
    due: Moment,
    busy_until: Moment,
    /// Pairs of an eNB and an order since the last pass began. Too many, and it cannot wait.
    growth: usize,
    is_pressed: bool,
    has_changes: bool,
    last_saved: Moment,
    pass: Option<Pass>,
    /// The warnings that this pass or the next takes out.
    leaving: BTreeMap<WarningId, Remains>,
}

struct Pass {
    last: Option<GlobalEnbId>,
    census: Census,
    /// The last order before it began.
    order: u64,
    saves: bool,
    unused_areas: Vec<u64>,
    /// Warnings that have been confirmed somewhere since it began.
    unsettled: BTreeSet<WarningId>,
}

#[derive(Default)]
struct Remains {
    tais: BTreeSet<Tai>,
    gaps: Gaps,
}

impl Sweeper {
    pub fn next_step(&self) -> Moment {
        if self.is_pressed {
            Moment::default()
        } else {
            self.due.max(self.busy_until.min(self.due + PATIENCE))
        }
    }

    pub fn changed(&mut self, now: Moment) {
        self.has_changes = true;
        self.due = self.due.min(now + AFTER_CHANGE);
    }

    pub fn was_busy_at(&self, now: Moment) -> bool {
        now < self.busy_until
    }

    pub fn keep_busy(&mut self, now: Moment) {
        self.changed(now);
        self.busy_until = now + QUIET;
    }

    pub fn grew(&mut self, now: Moment, targets: usize, enbs: usize) {
        self.keep_busy(now);
        self.growth += targets;
        self.is_pressed |= self.growth > 8 * room_for_ended(enbs);
    }

    /// Rows that are newer than the pass refer to the area.
    pub fn keep_area(&mut self, key: u64) {
        self.pass.iter_mut().for_each(|pass| pass.unused_areas.retain(|unused| *unused != key));
    }

    /// The warning is live again, whatever the pass has seen so far.
    pub fn unsettle(&mut self, id: WarningId) {
        self.leaving.remove(&id);
        self.pass.iter_mut().for_each(|pass| _ = pass.unsettled.insert(id));
    }
}

impl Mme {
    pub(super) fn sweep_step(&mut self, now: Moment) {
        let mut pass = self.sweeper.pass.take().unwrap_or_else(|| self.begin_pass(now, false));
        let enbs = self.registry.after(&mut pass.last);
        if enbs.is_empty() {
            return self.end_pass(now, &pass);
        }
        enbs.into_iter().for_each(|index| self.sweep_enb(now, &mut pass, index));
        self.sweeper.pass = Some(pass);
    }

    /// Saves all state now, as before a shutdown.
    pub fn save(&mut self, now: Moment) {
        self.catch_up();
        for cbc in &mut self.cbcs {
            cbc.outbox.save(now, true, &mut self.outputs);
        }
        while self.sweeper.pass.is_some() {
            self.sweep_step(now);
        }
        self.sweeper.pass = Some(self.begin_pass(now, true));
        while self.sweeper.pass.is_some() {
            self.sweep_step(now);
        }
    }

    fn begin_pass(&mut self, now: Moment, must_save: bool) -> Pass {
        let sweeper = &mut self.sweeper;
        let can_wait = now < sweeper.busy_until && now < sweeper.last_saved + PATIENCE;
        let saves = must_save || sweeper.has_changes && !can_wait;
        sweeper.growth = 0;
        if saves {
            (sweeper.has_changes, sweeper.last_saved) = (false, now);
        }
        let unused = self.long_areas.iter().filter(|(_, area)| saves && area.is_last_reference());
        let unused_areas = unused.map(|(key, _)| *key).collect();
        let (census, unsettled) = Default::default();
        Pass { last: None, census, order: self.next_order - 1, saves, unused_areas, unsettled }
    }

    fn sweep_enb(&mut self, now: Moment, pass: &mut Pass, index: EnbIndex) {
        self.view(now, index).count_into(&mut pass.census);
        let (leaving, known) = (&mut self.sweeper.leaving, &self.warnings.known);
        let enb = &mut self.registry[index];
        for airing in &enb.airings {
            let Some(remains) = leaving.get_mut(&airing.id) else { continue };
            remains.tais.extend(enb.site.tais.iter().copied());
            let gaps = enb.pictures(now, airing).filter(CellPicture::is_gap);
            remains.gaps.extend(gaps.map(|picture| (enb.id, picture)));
        }
        // What a Kill is still owed for stays, and so does a report that is still to come.
        let (before, debts) = (enb.airings.len(), &enb.debts);
        enb.airings.retain(|airing| {
            let is_over = leaving.contains_key(&airing.id) || !known.contains_key(&airing.id);
            !is_over
                || airing.timer.is_some()
                || airing.is_live(now)
                || debts.binary_search_by_key(&airing.id, |debt| debt.id).is_ok()
        });
        if enb.airings.len() < before {
            enb.airings.shrink_to(enb.airings.len() + 2);
            enb.unsaved = true;
            self.sweeper.has_changes |= !pass.saves;
        }
        if self.can_forget(now, index) {
            self.forget_enb(index);
        } else if pass.saves && self.registry[index].unsaved {
            self.store_enb(index);
        }
    }

    fn can_forget(&self, now: Moment, index: EnbIndex) -> bool {
        let (enb, settings) = (&self.registry[index], &self.settings);
        let is_crowded = self.registry.len() > 2 * settings.max_enbs;
        let wait = if enb.removed || is_crowded { Duration::ZERO } else { settings.forget_after };
        // An open table may still name it.
        let is_in_no_table = self.open.values().next().is_none_or(|open| enb.since < open.at());
        let may_air = !enb.debts.is_empty()
            || enb.airings.iter().any(|airing| airing.sent || airing.timer.is_some());
        !enb.connected
            && !may_air
            && is_in_no_table
            && enb.since + wait.max(settings.deadline * 2) < now
    }

    fn forget_enb(&mut self, index: EnbIndex) {
        let enb = &self.registry[index];
        self.timers.remove(&(enb.since + self.settings.lost_after, Timer::Lost(index)));
        self.record(Shelf::Enbs.delete(super::saved::key_of(enb.id)));
        self.registry.remove(index);
    }

    fn end_pass(&mut self, now: Moment, pass: &Pass) {
        for (id, Remains { tais, gaps }) in std::mem::take(&mut self.sweeper.leaving) {
            if let Some(warning) = self.warning_view(now, id, &pass.census) {
                self.record(Record::Archive(Box::new(Archive {
                    warning,
                    tais: tais.into_iter().collect(),
                    gaps,
                })));
            }
            self.warnings.forget(id);
            self.sweeper.has_changes |= !pass.saves;
        }
        self.warnings.ledger.tidy(now);
        self.find_ended(now, pass);
        if pass.saves {
            self.warnings.applied = self.next_order - 1;
            self.record(Shelf::Warnings.put(0, &self.warnings));
            self.record(Record::Delete { shelf: Shelf::Journal, keys: 0..=pass.order });
            for key in &pass.unused_areas {
                self.long_areas.remove(key);
                self.record(Shelf::Areas.delete(*key));
            }
        }
        let sweeper = &mut self.sweeper;
        sweeper.is_pressed &= !sweeper.leaving.is_empty();
        sweeper.due = now
            + match () {
                () if !sweeper.leaving.is_empty() => Duration::ZERO,
                () if sweeper.has_changes => AFTER_CHANGE,
                () if self.warnings.known.is_empty() => WHILE_IDLE,
                () => WHILE_LIVE,
            };
    }

    fn find_ended(&mut self, now: Moment, pass: &Pass) {
        let mut ended = Vec::new();
        for (id, warning) in &mut self.warnings.known {
            let tally = pass.census.warnings.get(id).copied().unwrap_or_default();
            let is_settled = warning.last_order <= pass.order && !pass.unsettled.contains(id);
            // The answers to its Stop belong in the archive.
            if is_settled
                && tally.wanted_until <= now
                && !self.open.contains_key(&warning.last_order)
            {
                let finished = *warning.finished.get_or_insert(warning.end_by(tally.wanted_until));
                let may_be_resent = self.settings.resend_warnings
                    && self
                        .warnings
                        .ledger
                        .grants_of(*id)
                        .iter()
                        .any(|grant| now < grant.run.end());
                ended.extend((!may_be_resent).then_some((
                    finished,
                    *id,
                    tally.targeted() as usize,
                )));
            }
        }
        ended.sort_unstable();
        let mut room = room_for_ended(self.registry.len());
        for (finished, id, size) in ended.into_iter().rev() {
            // A warning costs as much as some eNBs do, however few it is for.
            match room.checked_sub(size + 16).filter(|_| now < finished + LINGER) {
                Some(left) => room = left,
                None => _ = self.sweeper.leaving.insert(id, Remains::default()),
            }
        }
    }

    /// As far as the last pass and the Stops since then show.
    pub(super) fn live_warnings(&self) -> usize {
        let is_stopped = |id, warning: &Warning| {
            warning.stopped.is_some() && self.warnings.ledger.grants_of(id).is_empty()
        };
        let known = self.warnings.known.iter();
        known
            .filter(|(id, warning)| warning.finished.is_none() && !is_stopped(**id, warning))
            .count()
    }
}
