//! How the MME carries on from its store, and what it has saved.

use std::sync::Arc;

use super::Mme;
use crate::change::{Fact, Held, Stored};
use crate::facts::Facts;
use crate::indications::Indications;
use crate::merge;
use crate::settings::Settings;
use crate::time::Moment;
use crate::warnings::Warnings;

impl Mme {
    /// An MME that carries on from what the store holds, with no association up.
    pub fn resume(settings: Arc<Settings>, now: Moment, mut stored: Stored) -> Self {
        let (admission, cbcs, reports, sweep, out, renumbering, stores_rows) = Default::default();
        let facts = Facts::new(settings.clone(), now, Warnings::new(stored.ended.drain(..)));
        let indications = Indications::new(settings);
        let mut mme = Self {
            facts,
            admission,
            indications,
            cbcs,
            reports,
            sweep,
            prober: Default::default(),
            out,
            renumbering,
            membership: Default::default(),
            stores_rows,
        };
        let Self { facts, cbcs, out, .. } = &mut mme;
        cbcs.reconfigure(now, &facts.settings, out);
        held(&stored.facts).into_iter().for_each(|held| cbcs.restore(held, out));
        facts.restore(stored, out);
        mme.carry_on(now);
        mme.save(now);
        mme
    }

    /// An MME whose store cannot be opened yet. It keeps what [`Self::merge`] will need.
    pub fn without_store(settings: Arc<Settings>, now: Moment) -> Self {
        let doubt = Some("the records of earlier runs cannot be read".to_owned());
        let mut mme = Self::resume(settings, now, Stored { doubt, ..Stored::default() });
        mme.facts.awaits_store = true;
        mme
    }

    /// Takes in the store of an MME that began without it. Its clock is so many microseconds
    /// `ahead` of the store's. Take all output first, after [`Self::wind_up`].
    ///
    /// The requests so far follow the stored ones, and this returns what is added to their numbers.
    /// The changes that come next take the place of all earlier ones but [`crate::Change::Ended`], and
    /// must be stored in one transaction.
    pub fn merge(&mut self, now: Moment, mut stored: Stored, ahead: i64) -> u64 {
        stored.shift(ahead, self.facts.started);
        self.cbcs.merge(held(&stored.facts));
        self.renumbering = merge::merge(&mut self.facts, stored, &mut self.out);
        self.carry_on(now);
        self.save_again(now);
        self.join(now);
        self.sweep.restart(now);
        for index in Vec::from_iter(self.facts.nodes.after(None)) {
            let node = &self.facts.nodes[index];
            if node.is_connected && node.is_reported_lost {
                self.report_found(now, index);
            }
        }
        self.deliver(now);
        self.renumbering.by
    }

    /// What follows from facts that have come from the store.
    fn carry_on(&mut self, now: Moment) {
        let Self { facts, cbcs, reports, .. } = self;
        cbcs.commit(facts.journal.marks.last);
        facts.note_owners();
        facts.find_unowned();
        if facts.journal.range(..).any(|it| it.asks_for_reports()) {
            facts.nodes.after(None).for_each(|index| reports.set_timer(index, Some(now)));
        }
    }

    /// Saves all that has changed, as before a shutdown.
    pub fn save(&mut self, now: Moment) {
        self.cbcs.save(now, false, &mut self.out);
        self.facts.save(now, &mut self.out);
    }

    /// Writes all facts again, after the store has lost some.
    pub fn save_again(&mut self, now: Moment) {
        self.cbcs.save(now, true, &mut self.out);
        self.facts.save_again(now, &mut self.out);
    }

    /// A Stop may have gone unrecorded, so no warning from before now is resent.
    pub fn distrust_records(&mut self, now: Moment, why: &str) {
        let present = self.facts.journal.present(now);
        self.facts.distrust(present, why, &mut self.out);
        self.sweep.changed(now);
    }
}

/// The indications among some facts, oldest first.
fn held(facts: &[Fact]) -> Vec<Held> {
    let held =
        facts.iter().filter_map(|it| if let Fact::Held(held) = it { Some(held) } else { None });
    let mut held = Vec::from_iter(held.cloned());
    held.sort_by_key(|it| it.number);
    held
}
