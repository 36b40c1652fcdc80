//! All that is known of one eNB: its cells, what they air, and the Stops that it is owed.

mod aired;
mod airing;
mod answers;
mod debts;
mod picture;
mod plan;
mod site;

use std::net::SocketAddr;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::{Cgi, GlobalEnbId, WarningId};
use serde::{Deserialize, Serialize};

pub(crate) use airing::{Airing, AskedState};
pub(crate) use debts::Debt;
pub(crate) use picture::Standing;
pub(crate) use plan::Plan;
pub(crate) use site::{Cell, Site};

use crate::Moment;
use crate::area::Area;
use crate::bucket::Bucket;
use crate::ledger::Cut;
use crate::order::{Action, Order, Scope};
use crate::schedule::Run;

/// A restart that is reported this soon after a return took place while the eNB was away.
const JUST_BACK: Duration = Duration::from_secs(3);

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Enb {
    pub id: GlobalEnbId,
    pub name: Option<Bytes>,
    pub address: SocketAddr,
    pub status_extension: bool,
    pub connected: bool,
    /// When `connected` last changed.
    pub since: Moment,
    /// When its last absence began.
    pub left: Option<Moment>,
    /// It has left by S1 Removal, so nobody misses it.
    pub removed: bool,
    /// The CBCs were told that its cells have failed.
    pub reported_lost: bool,
    /// When we last came back from a crash, before which it may have got warnings unrecorded.
    pub crashed_under: Option<Moment>,
    pub site: Site,
    /// Sorted by warning.
    pub airings: Vec<Airing>,
    /// Sorted by warning.
    pub debts: Vec<Debt>,
    /// The replacing writes that named this eNB, as one. They stay out of the ledger, which a
    /// reload for every eNB would flood.
    pub replaced: Option<Cut>,
    /// Other ids that it has reported restarts under, as a HeNB gateway may, with their cells.
    pub aliases: Vec<(GlobalEnbId, Vec<Cgi>)>,
    /// The last order that this record reflects.
    pub applied: u64,
    #[serde(skip)]
    pub answered: Moment,
    /// Limits the requests that name it, so that reloads do not use up a CBC's own rate.
    #[serde(skip)]
    pub reloads: Bucket,
    #[serde(skip)]
    pub unsaved: bool,
}

impl Enb {
    pub fn new(id: GlobalEnbId, address: SocketAddr, now: Moment) -> Self {
        Self {
            id,
            name: None,
            address,
            status_extension: false,
            connected: false,
            since: now,
            left: None,
            removed: false,
            reported_lost: false,
            crashed_under: None,
            site: Site::default(),
            airings: Vec::new(),
            debts: Vec::new(),
            replaced: None,
            aliases: Vec::new(),
            applied: 0,
            answered: Moment::default(),
            reloads: Bucket::default(),
            unsaved: true,
        }
    }

    /// Roughly its cells times its warnings.
    pub fn size(&self) -> usize {
        (1 + self.site.cells.len()) * (1 + self.airings.len())
    }

    /// After a long absence it may have rebooted, and told only other MMEs of the pool.
    pub fn doubt_all(&mut self) {
        self.airings
            .iter_mut()
            .flat_map(|airing| &mut airing.cells)
            .for_each(|aired| aired.doubt_if(true));
    }

    fn place_of(&self, id: WarningId) -> Result<usize, usize> {
        self.airings.binary_search_by_key(&id, |airing| airing.id)
    }

    pub fn airing(&self, id: WarningId) -> Option<&Airing> {
        self.place_of(id).ok().map(|place| &self.airings[place])
    }

    pub fn airing_mut(&mut self, id: WarningId) -> Option<&mut Airing> {
        self.place_of(id).ok().map(|place| &mut self.airings[place])
    }

    /// The place of the airing that a write belongs to, which is made if need be.
    fn place_for(&mut self, order: &Order, run: Run) -> usize {
        self.place_of(order.id()).unwrap_or_else(|place| {
            self.airings.reserve_exact(1 + self.airings.len() / 8);
            self.airings.insert(place, Airing::new(order, run));
            place
        })
    }

    /// Notes an order that is for this eNB, whether or not it is there to be sent it.
    pub fn note(&mut self, order: &Order) {
        self.unsaved = true;
        match &order.action {
            Action::Write(write) => {
                if !order.is_recovery {
                    self.forgive(order);
                    if write.replaces && matches!(order.scope, Scope::Enb(_)) {
                        self.replaced = Some(Cut::merged(self.replaced.take(), order));
                    }
                }
                // It may be the retry of a write that went out before a crash, unrecorded.
                let may_have_it = self.is_unsure(order.at);
                let place = self.place_for(order, write.run_from(order.at));
                let airing = &mut self.airings[place];
                airing.sent |= may_have_it;
                airing.ask(order, write, self.connected);
                if let Some(total) = write.reports {
                    let mut plan = Plan::new(order, total, self.status_extension && self.connected);
                    if !self.connected {
                        plan.begin(write.run_from(order.at));
                    }
                    airing.plan(plan);
                }
            }
            Action::Kill { all } if !order.is_recovery => self.owe(order, *all),
            Action::Kill { .. } | Action::Query => {}
        }
    }

    /// When the cells of a Restart Indication stopped airing.
    pub fn time_of_restart(&self, now: Moment) -> Moment {
        self.left.filter(|_| now.since(self.since) < JUST_BACK).unwrap_or(now)
    }

    /// Whether an area may hold a cell of this eNB. Of a HeNB gateway's cells, whose ids need not
    /// begin with its own, only the known ones count.
    pub fn may_be_in(&self, area: &Area) -> bool {
        self.site.may_be_in(self.id, area)
    }

    pub fn areas_mut(&mut self) -> impl Iterator<Item = &mut Area> {
        let owed = self.debts.iter_mut().map(|debt| &mut debt.area);
        self.airings
            .iter_mut()
            .flat_map(Airing::areas_mut)
            .chain(owed)
            .chain(self.replaced.iter_mut().map(|cut| &mut cut.area))
    }
}
