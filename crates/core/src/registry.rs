//! Every eNB that we know, by Global eNB ID and by TAI, and the routing of requests to them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::{Bound, Index, IndexMut};

use pwsgw_proto::{Cgi, EnbKind, GlobalEnbId, Tai};

use crate::area::Area;
use crate::enb::{Airing, Cell, Enb};
use crate::order::{Action, Order, Scope};
use crate::s1::Session;

/// In units of `Enb::size`.
const CHUNK: usize = 8192;
const MAX_FORMER_TAIS: usize = 4096;
const MAX_ALIAS_CELLS: usize = 4096;
const MAX_ALIASES: usize = 65_536;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EnbIndex(pub u32);

#[derive(Default)]
pub(crate) struct Registry {
    enbs: Vec<Option<Enb>>,
    /// Beside `enbs`, so that routing reads little memory.
    sessions: Vec<Option<Session>>,
    ids: Vec<GlobalEnbId>,
    free: Vec<EnbIndex>,
    by_id: BTreeMap<GlobalEnbId, EnbIndex>,
    by_alias: HashMap<GlobalEnbId, EnbIndex>,
    /// Absent eNBs too.
    by_tai: HashMap<Tai, BTreeSet<EnbIndex>>,
    by_link: Vec<Option<EnbIndex>>,
    /// Those whose TAIs have changed during a warning.
    moved: BTreeSet<EnbIndex>,
}

/// The eNBs that an order is for, each once.
#[derive(Default)]
pub(crate) struct Route {
    pub connected: Vec<EnbIndex>,
    pub absent: Vec<EnbIndex>,
    /// Those that need Kills of their own for a Stop, because they have moved.
    pub moved: Vec<EnbIndex>,
}

impl Registry {
    pub fn len(&self) -> usize {
        self.by_id.len()
    }

    /// The next few eNBs in the order of their ids: about a millisecond's work. Empty at the end.
    pub fn after(&self, last: &mut Option<GlobalEnbId>) -> Vec<EnbIndex> {
        let mut budget = CHUNK;
        let rest =
            self.by_id.range((last.map_or(Bound::Unbounded, Bound::Excluded), Bound::Unbounded));
        let within_budget = |(id, index): (&GlobalEnbId, &EnbIndex)| {
            let cost = self[*index].size();
            (budget > 0).then(|| {
                (budget, *last) = (budget.saturating_sub(cost), Some(*id));
                *index
            })
        };
        rest.map_while(within_budget).collect()
    }

    pub fn all(&self) -> Vec<EnbIndex> {
        self.by_id.values().copied().collect()
    }

    /// One more than the highest index.
    fn end(&self) -> u32 {
        self.enbs.len() as u32
    }

    pub fn get(&self, index: EnbIndex) -> Option<&Enb> {
        self.enbs.get(index.0 as usize)?.as_ref()
    }

    pub fn get_mut(&mut self, index: EnbIndex) -> Option<&mut Enb> {
        self.enbs.get_mut(index.0 as usize)?.as_mut()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Enb> {
        self.enbs.iter().flatten()
    }

    pub fn find(&self, id: GlobalEnbId) -> Option<EnbIndex> {
        self.by_id.get(&id).copied()
    }

    pub fn id(&self, index: EnbIndex) -> GlobalEnbId {
        self.ids[index.0 as usize]
    }

    pub fn session(&self, index: EnbIndex) -> Option<Session> {
        self.sessions[index.0 as usize]
    }

    pub fn of_session(&self, session: Session) -> Option<EnbIndex> {
        let index = (*self.by_link.get(session.link as usize)?)?;
        (self.session(index) == Some(session)).then_some(index)
    }

    /// The eNB whose id a cell's begins with, and the cell if that eNB has named it.
    pub fn owner_of(&self, cgi: Cgi) -> Option<(&Enb, Option<&Cell>)> {
        let ids = EnbKind::ALL.map(|kind| GlobalEnbId {
            plmn: cgi.plmn,
            kind,
            id: cgi.id >> (28 - kind.bits()),
        });
        let enb = &self[ids.into_iter().find_map(|id| self.find(id))?];
        Some((enb, enb.site.cell(cgi)))
    }

    pub fn insert(&mut self, enb: Enb) -> EnbIndex {
        let index = self.free.pop().unwrap_or_else(|| {
            self.enbs.push(None);
            self.sessions.push(None);
            self.ids.push(enb.id);
            EnbIndex(self.end() - 1)
        });
        self.by_id.insert(enb.id, index);
        self.ids[index.0 as usize] = enb.id;
        self.by_alias.extend(enb.aliases.iter().map(|(alias, _)| (*alias, index)));
        self.enbs[index.0 as usize] = Some(enb);
        self.index_tais(index);
        index
    }

    pub fn remove(&mut self, index: EnbIndex) {
        self.unindex_tais(index);
        let Some(enb) = self.enbs[index.0 as usize].take() else { return };
        self.by_id.remove(&enb.id);
        for (alias, _) in &enb.aliases {
            if self.by_alias.get(alias) == Some(&index) {
                self.by_alias.remove(alias);
            }
        }
        self.free.push(index);
    }

    pub fn set_session(&mut self, index: EnbIndex, session: Option<Session>) {
        self.sessions[index.0 as usize] = session;
        if let Some(link) = session.map(|session| session.link as usize) {
            self.by_link.resize(self.by_link.len().max(link + 1), None);
            self.by_link[link] = Some(index);
        }
    }

    /// Gives an eNB other TAIs. `went_through` says whether a warning was routed by a TAI.
    pub fn move_to(
        &mut self,
        index: EnbIndex,
        tais: &[Tai],
        went_through: impl Fn(&Airing, &Tai) -> bool,
    ) {
        if self[index].site.tais[..] == *tais {
            return;
        }
        self.unindex_tais(index);
        let enb = &mut self[index];
        for airing in &mut enb.airings {
            let mut moved = airing.moved.take().unwrap_or_default();
            moved.from.extend(&enb.site.tais);
            moved.through.extend(
                enb.site.tais.iter().filter(|tai| airing.sent && went_through(airing, tai)),
            );
            for tais in [&mut moved.from, &mut moved.through] {
                tais.sort_unstable();
                tais.dedup();
                tais.truncate(MAX_FORMER_TAIS);
            }
            airing.moved = Some(moved);
        }
        // A Kill for all of its tracking areas is for all of it, wherever it is now.
        for debt in enb.debts.iter_mut().filter(|debt| debt.area.spans(&enb.site.tais)) {
            debt.area = Area::default();
        }
        enb.site.move_to(tais);
        self.index_tais(index);
    }

    fn index_tais(&mut self, index: EnbIndex) {
        let Some(enb) = &self.enbs[index.0 as usize] else { return };
        for tai in &enb.site.tais {
            self.by_tai.entry(*tai).or_default().insert(index);
        }
        if enb.airings.iter().any(|airing| airing.moved.is_some()) {
            self.moved.insert(index);
        }
    }

    fn unindex_tais(&mut self, index: EnbIndex) {
        self.moved.remove(&index);
        for tai in self.enbs[index.0 as usize].iter().flat_map(|enb| &enb.site.tais) {
            if self.by_tai.get_mut(tai).is_some_and(|enbs| enbs.remove(&index) && enbs.is_empty()) {
                self.by_tai.remove(tai);
            }
        }
    }

    /// Remembers that an eNB reported a restart under another id, so that the reload finds it.
    pub fn add_alias(&mut self, index: EnbIndex, alias: GlobalEnbId, cells: &[Cgi]) {
        let has_room = self.by_alias.len() < MAX_ALIASES;
        let aliases = &mut self[index].aliases;
        match aliases.iter_mut().find(|(known, _)| *known == alias) {
            Some((_, known)) => {
                known.retain(|cell| !cells.contains(cell));
                known.splice(..0, cells.iter().copied());
                known.truncate(MAX_ALIAS_CELLS);
            }
            None if has_room => aliases.push((alias, cells.to_vec())),
            None => return,
        }
        self.by_alias.insert(alias, index);
    }

    /// The connected eNB that speaks for an id that has no association of its own, and the cells
    /// that it reported under that id.
    pub fn behind_alias(&self, alias: GlobalEnbId) -> Option<(GlobalEnbId, &[Cgi])> {
        if self.find(alias).is_some_and(|own| self[own].connected) {
            return None;
        }
        let enb = self.get(*self.by_alias.get(&alias)?).filter(|enb| enb.connected)?;
        let (_, cells) = enb.aliases.iter().find(|(known, _)| *known == alias)?;
        Some((enb.id, cells))
    }

    /// Whether a set-up eNB serves it.
    pub fn is_served(&self, tai: &Tai) -> bool {
        self.by_tai.get(tai).is_some_and(|enbs| enbs.iter().any(|enb| self.session(*enb).is_some()))
    }

    /// Picks the eNBs for an order (TS 29.168 4.3.3.2).
    pub fn route(&self, order: &Order) -> Route {
        let mut route = Route::default();
        let enbs = match &order.scope {
            Scope::Enb(id) => self.find(*id).into_iter().collect(),
            Scope::TrackingAreas(tais) => self.serving(tais, order),
            Scope::Everywhere => (0..self.end()).map(EnbIndex).collect(),
        };
        let is_kill = matches!(order.action, Action::Kill { .. });
        let is_missed =
            |index: &&EnbIndex| is_kill && self[**index].missed_by(order).next().is_some();
        route.moved.extend(self.moved.iter().filter(is_missed));
        route.connected.reserve(enbs.len());
        for index in enbs {
            if self.session(index).is_some() {
                route.connected.push(index);
            } else if self.get(index).is_some_and(|enb| is_kill || !enb.removed) {
                route.absent.push(index);
            }
        }
        route
    }

    /// A Stop also reaches those that got the warning through these TAIs and have since moved.
    fn serving(&self, tais: &[Tai], order: &Order) -> Vec<EnbIndex> {
        let mut enbs: Vec<_> =
            tais.iter().filter_map(|tai| self.by_tai.get(tai)).flatten().copied().collect();
        if matches!(order.action, Action::Kill { all: false }) {
            let got_it_here = |index: &&EnbIndex| {
                self[**index]
                    .airing(order.id())
                    .is_some_and(|airing| airing.came_through(&order.scope))
            };
            enbs.extend(self.moved.iter().filter(got_it_here));
        }
        enbs.sort_unstable();
        enbs.dedup();
        enbs
    }
}

/// For an index that is known to be in use: an eNB is forgotten only when nothing refers to it.
impl Index<EnbIndex> for Registry {
    type Output = Enb;

    fn index(&self, index: EnbIndex) -> &Enb {
        self.get(index).expect("the eNB is known")
    }
}

impl IndexMut<EnbIndex> for Registry {
    fn index_mut(&mut self, index: EnbIndex) -> &mut Enb {
        self.get_mut(index).expect("the eNB is known")
    }
}
