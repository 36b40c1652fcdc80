//! Every node that we know, by id and by TAI, and the routing of requests to them.

pub(crate) mod cell;
pub(crate) mod node;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::{Bound, Index};

use pwsgw_proto::{Cgi, EnbKind, Tai};

use crate::area::{Scope, has};
use crate::bucket::Bucket;
use crate::ids::{NodeId, NodeIndex, Session, key_of};
use crate::settings::Trimming;
use crate::time::{Moment, Position};
use node::{Alias, Node, Probed};

const MAX_ALIASES: usize = 65_536;

/// What need not outlive a restart. It stands apart so that routing reads little memory.
#[derive(Clone, Copy)]
pub(crate) struct Contact {
    pub id: NodeId,
    pub session: Option<Session>,
    /// The last request before its last S1 Setup.
    pub set_up_after: Position,
    pub up_since: Moment,
    /// The last request that it has answered, or else `set_up_after`.
    pub answered: Position,
    /// Limits the requests that name it, so that reloads do not use up a CBC's own rate.
    pub reloads: Bucket,
    pub is_unsaved: bool,
    /// As in its [`Node`].
    is_local: bool,
}

/// The nodes that a request is for, each once and in the order of their ids.
#[derive(Default)]
pub(crate) struct Route {
    pub connected: Vec<NodeIndex>,
    pub absent: Vec<NodeIndex>,
    /// Those that have only ever set up with other members of the pool.
    pub elsewhere: Vec<NodeIndex>,
}

#[derive(Default)]
pub(crate) struct Nodes {
    nodes: Vec<Option<Node>>,
    contacts: Vec<Contact>,
    free: Vec<NodeIndex>,
    by_id: BTreeMap<NodeId, NodeIndex>,
    by_alias: HashMap<NodeId, NodeIndex>,
    /// Absent nodes too.
    by_tai: HashMap<Tai, BTreeSet<NodeIndex>>,
    /// By thread, and then by link.
    by_link: Vec<Vec<Option<NodeIndex>>>,
    /// Those that have a move on record.
    moved: BTreeSet<NodeIndex>,
    /// Those that have named a cell outside their own id.
    gateways: BTreeSet<NodeIndex>,
    /// Those that may have more cells than at the last call of `take_new_owners`.
    new_owners: BTreeSet<NodeIndex>,
    trimming: Trimming,
}

impl Nodes {
    pub fn len(&self) -> usize {
        self.by_id.len()
    }

    /// In the order of their ids.
    pub fn after(&self, last: Option<NodeId>) -> impl Iterator<Item = NodeIndex> {
        self.entries_after(last).map(|(_, index)| *index)
    }

    pub fn ids_after(&self, last: Option<NodeId>) -> impl Iterator<Item = NodeId> {
        self.entries_after(last).map(|(id, _)| *id)
    }

    fn entries_after(&self, last: Option<NodeId>) -> impl Iterator<Item = (&NodeId, &NodeIndex)> {
        self.by_id.range((last.map_or(Bound::Unbounded, Bound::Excluded), Bound::Unbounded))
    }

    pub fn get(&self, index: NodeIndex) -> Option<&Node> {
        self.nodes.get(index.0 as usize)?.as_ref()
    }

    pub fn find(&self, id: NodeId) -> Option<NodeIndex> {
        self.by_id.get(&id).copied()
    }

    pub fn contact(&self, index: NodeIndex) -> &Contact {
        &self.contacts[index.0 as usize]
    }

    pub fn contact_mut(&mut self, index: NodeIndex) -> &mut Contact {
        &mut self.contacts[index.0 as usize]
    }

    pub fn ids(&self, nodes: &[NodeIndex]) -> Vec<NodeId> {
        nodes.iter().map(|index| self.contact(*index).id).collect()
    }

    pub fn of_session(&self, session: Session) -> Option<NodeIndex> {
        let index =
            (*self.by_link.get(usize::from(session.thread))?.get(session.link as usize)?)?;
        (self.contact(index).session == Some(session)).then_some(index)
    }

    /// The node whose id a cell's begins with.
    pub fn owner_of(&self, cgi: Cgi) -> Option<&Node> {
        self.get(self.find(self.owner_id_of(cgi)?)?)
    }

    pub fn owner_id_of(&self, cgi: Cgi) -> Option<NodeId> {
        let id = |kind: EnbKind| NodeId { plmn: cgi.plmn, kind, id: cgi.id >> (28 - kind.bits()) };
        EnbKind::ALL.into_iter().map(id).find(|id| self.by_id.contains_key(id))
    }

    /// The nodes that have named a cell outside their own id.
    pub fn gateways(&self) -> impl Iterator<Item = &Node> {
        self.gateways.iter().map(|index| &self[*index])
    }

    /// The nodes that are new since the last call, and the gateways that have changed.
    pub fn take_new_owners(&mut self) -> BTreeSet<NodeIndex> {
        std::mem::take(&mut self.new_owners)
    }

    pub fn is_trimming(&self) -> bool {
        self.trimming.is_on
    }

    pub fn set_trimming(&mut self, trimming: Trimming) {
        self.nodes.iter_mut().flatten().for_each(|node| node.set_share(&trimming));
        self.trimming = trimming;
    }

    /// Notes what follows from a node's address and cells.
    fn classify(&mut self, index: NodeIndex) {
        let Some(node) = &mut self.nodes[index.0 as usize] else { return };
        node.set_share(&self.trimming);
        self.contacts[index.0 as usize].is_local = node.is_local;
        if node.has_foreign_cells() {
            self.gateways.insert(index);
            self.new_owners.insert(index);
        }
    }

    /// The connected nodes that have had one of these TAIs, which are sorted, and have none now.
    pub fn moved_from(&self, tais: &[Tai]) -> Vec<NodeIndex> {
        let has_left = |node: &Node| {
            node.all_tais().any(|it| has(tais, it)) && !node.tais.iter().any(|it| has(tais, it))
        };
        let connected = self.moved.iter().copied().filter(|it| self.contact(*it).session.is_some());
        connected.filter(|index| has_left(&self[*index])).collect()
    }

    pub fn insert(&mut self, node: Node) -> NodeIndex {
        let (session, set_up_after, up_since, answered, reloads, is_unsaved) = Default::default();
        let (id, is_local) = (node.id, node.is_local);
        let contact = Contact {
            id,
            session,
            set_up_after,
            up_since,
            answered,
            reloads,
            is_unsaved,
            is_local,
        };
        let index = self.free.pop().unwrap_or_else(|| {
            self.nodes.push(None);
            self.contacts.push(contact);
            NodeIndex(self.nodes.len() as u32 - 1)
        });
        self.by_id.insert(node.id, index);
        self.by_alias.extend(node.aliases.iter().map(|alias| (alias.id, index)));
        (*self.contact_mut(index), self.nodes[index.0 as usize]) = (contact, Some(node));
        self.file(index);
        self.classify(index);
        self.new_owners.insert(index);
        index
    }

    /// Gives a node another record, which has all of its aliases. Its contact stays.
    pub fn replace(&mut self, index: NodeIndex, node: Node) {
        self.unfile(index);
        self.by_alias.extend(node.aliases.iter().map(|alias| (alias.id, index)));
        self.nodes[index.0 as usize] = Some(node);
        self.file(index);
        self.classify(index);
    }

    pub fn remove(&mut self, index: NodeIndex) {
        self.unfile(index);
        let Some(node) = self.nodes[index.0 as usize].take() else { return };
        self.by_id.remove(&node.id);
        self.gateways.remove(&index);
        self.new_owners.remove(&index);
        for alias in &node.aliases {
            if self.by_alias.get(&alias.id) == Some(&index) {
                self.by_alias.remove(&alias.id);
            }
        }
        self.free.push(index);
    }

    /// Changes anything of a node but its TAIs and aliases. `change` says whether it did.
    pub fn update(&mut self, index: NodeIndex, change: impl FnOnce(&mut Node) -> bool) {
        if let Some(node) = self.nodes[index.0 as usize].as_mut()
            && change(node)
        {
            self.contacts[index.0 as usize].is_unsaved = true;
            self.classify(index);
        }
    }

    /// What the store still has of that history does no harm, so the node is not saved for it.
    pub fn forget_history(
        &mut self,
        index: NodeIndex,
        requests: &[(Position, Moment)],
        up_to: Position,
    ) {
        let node = self.nodes[index.0 as usize].iter_mut();
        node.for_each(|node| node.forget_history(requests, up_to));
        if self[index].moves.is_empty() {
            self.moved.remove(&index);
        }
    }

    pub fn set_probed(&mut self, index: NodeIndex, probed: Probed) {
        let Some(node) = &mut self.nodes[index.0 as usize] else { return };
        let is_as_before = |it: &Probed| it.state.is_failure() && probed.state.is_failure();
        let at = node.probed.filter(is_as_before).map_or(probed.at, |it| it.at);
        node.probed = Some(Probed { at, ..probed });
    }

    /// It has answered a request up to this position, so it works whatever a probe has found.
    pub fn note_response(&mut self, index: NodeIndex, request: Position) {
        let contact = self.contact_mut(index);
        contact.answered = contact.answered.max(request);
        if let Some(node) = &mut self.nodes[index.0 as usize] {
            node.probed.take_if(|it| it.state.is_failure());
        }
    }

    pub fn set_session(&mut self, index: NodeIndex, session: Session, after: Position) {
        let contact = self.contact_mut(index);
        // A Setup on the same association leaves the requests under way as they are.
        if contact.session.replace(session) != Some(session) {
            contact.answered = after;
        }
        contact.set_up_after = after;
        let (thread, link) = (usize::from(session.thread), session.link as usize);
        self.by_link.resize(self.by_link.len().max(thread + 1), Vec::new());
        let links = &mut self.by_link[thread];
        links.resize(links.len().max(link + 1), None);
        links[link] = Some(index);
    }

    /// Changes a node's TAIs, now or in its past.
    pub fn refile(&mut self, index: NodeIndex, change: impl FnOnce(&mut Node)) {
        self.unfile(index);
        self.update(index, |node| {
            change(node);
            true
        });
        self.file(index);
    }

    /// Says whether these are other TAIs than it had.
    pub fn move_to(
        &mut self,
        index: NodeIndex,
        now: Moment,
        after: Position,
        tais: &[Tai],
    ) -> bool {
        let is_news = self[index].tais[..] != *tais;
        is_news.then(|| self.refile(index, |node| node.move_to(now, after, tais)));
        self.nodes[index.0 as usize].iter_mut().for_each(|node| {
            (node.told, node.told_elsewhere) = (now, None);
        });
        is_news
    }

    fn file(&mut self, index: NodeIndex) {
        let Some(node) = &self.nodes[index.0 as usize] else { return };
        node.tais.iter().for_each(|tai| _ = self.by_tai.entry(*tai).or_default().insert(index));
        self.moved.extend((!node.moves.is_empty()).then_some(index));
    }

    fn unfile(&mut self, index: NodeIndex) {
        self.moved.remove(&index);
        for tai in self.nodes[index.0 as usize].iter().flat_map(|node| &node.tais) {
            if self.by_tai.get_mut(tai).is_some_and(|all| all.remove(&index) && all.is_empty()) {
                self.by_tai.remove(tai);
            }
        }
    }

    /// Remembers that a node reported a restart under another id, so that the reload finds it.
    pub fn add_alias(&mut self, index: NodeIndex, alias: NodeId, cells: &[Cgi], tais: &[Tai]) {
        if self.by_alias.len() < MAX_ALIASES || self.by_alias.contains_key(&alias) {
            self.by_alias.insert(alias, index);
            self.update(index, |node| {
                node.add_alias(alias, cells, tais);
                true
            });
        }
    }

    /// The connected node that speaks for an id that has no association of its own.
    pub fn behind_alias(&self, id: NodeId) -> Option<(&Node, &Alias)> {
        let is_connected = |index: &NodeIndex| self.contact(*index).session.is_some();
        if self.find(id).as_ref().is_some_and(is_connected) {
            return None;
        }
        let node = self.get(self.by_alias.get(&id).copied().filter(is_connected)?)?;
        Some((node, node.alias(id)?))
    }

    /// Whether a node has it that is set up, or is missed.
    pub fn has_any_in(&self, tai: &Tai) -> bool {
        self.by_tai.get(tai).is_some_and(|nodes| nodes.iter().any(|it| !self[*it].is_removed))
    }

    /// Whether a node has one of these TAIs, which are sorted, or is on record as having had one.
    pub fn has_had_any(&self, tais: &[Tai]) -> bool {
        tais.iter().any(|tai| self.by_tai.contains_key(tai))
            || self.moved.iter().any(|index| self[*index].all_tais().any(|it| has(tais, it)))
    }

    /// Whether a node that is set up serves it.
    pub fn is_served(&self, tai: &Tai) -> bool {
        let is_connected = |index: &NodeIndex| self.contact(*index).session.is_some();
        self.by_tai.get(tai).is_some_and(|nodes| nodes.iter().any(is_connected))
    }

    /// Whether one does that is set up here, or with another member of the pool.
    pub fn is_served_by_any_member(&self, tai: &Tai) -> bool {
        self.by_tai.get(tai).is_some_and(|nodes| nodes.iter().any(|it| self[*it].is_connected))
    }

    /// Picks the nodes for a request (TS 29.168 4.3.3.2).
    pub fn route(&self, scope: &Scope) -> Route {
        let nodes: Vec<NodeIndex> = match scope {
            Scope::Node(id) => self.find(*id).into_iter().collect(),
            Scope::TrackingAreas(tais) => {
                let serving = tais.iter().filter_map(|tai| self.by_tai.get(tai)).flatten();
                let mut keyed: Vec<_> =
                    serving.map(|it| (key_of(self.contact(*it).id), *it)).collect();
                keyed.sort_unstable_by_key(|(key, _)| *key);
                keyed.dedup();
                keyed.into_iter().map(|(_, index)| index).collect()
            }
            Scope::Everywhere => self.by_id.values().copied().collect(),
        };
        let mut route = Route { connected: nodes, ..Route::default() };
        route.connected.retain(|index| {
            let Contact { session, is_local, .. } = self.contact(*index);
            match session {
                Some(_) => {}
                None if !is_local => route.elsewhere.push(*index),
                None => route.absent.extend((!self[*index].is_removed).then_some(*index)),
            }
            session.is_some()
        });
        route
    }
}

/// For an index that is known to be in use: a node is forgotten only when nothing refers to it.
impl Index<NodeIndex> for Nodes {
    type Output = Node;

    fn index(&self, index: NodeIndex) -> &Node {
        self.get(index).expect("the node is known")
    }
}
