//! The nodes whose Kills and resends wait for the other members to tell what they have done meanwhile.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::ids::NodeIndex;
use crate::pool::members::Members;
use crate::reconcile::lacks::Lacks;
use crate::time::Moment;

/// A Kill waits this long for members that seem to be there, and the longer time while entries come in.
const KILL_WAITS: Duration = Duration::from_secs(1);
const KILL_WAITS_FOR_ENTRIES: Duration = Duration::from_secs(10);
/// Nothing is resent on the strength of older news.
const FRESH_FOR: Duration = Duration::from_secs(1);

/// Nodes, each since a time and with something more.
struct Queue<T> {
    nodes: BTreeMap<NodeIndex, (Moment, T)>,
    by_time: BTreeSet<(Moment, NodeIndex)>,
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self { nodes: BTreeMap::new(), by_time: BTreeSet::new() }
    }
}

impl<T> Queue<T> {
    fn insert(&mut self, index: NodeIndex, since: Moment, value: T) {
        self.by_time.insert((since, index));
        self.nodes.insert(index, (since, value));
    }

    fn remove(&mut self, index: NodeIndex) -> Option<(Moment, T)> {
        self.nodes.remove(&index).inspect(|(since, _)| _ = self.by_time.remove(&(*since, index)))
    }

    fn first(&self) -> Option<(Moment, NodeIndex)> {
        self.by_time.first().copied()
    }
}

#[derive(Default)]
pub(crate) struct Waiting {
    kills: Queue<()>,
    resends: Queue<Lacks>,
}

impl Waiting {
    pub fn add_kills(&mut self, index: NodeIndex, now: Moment) {
        let since = self.kills.remove(index).map_or(now, |it| it.0);
        self.kills.insert(index, since, ());
    }

    pub fn add_resends(&mut self, index: NodeIndex, now: Moment, lacks: Lacks) {
        let earlier = self.resends.remove(index).map(|it| it.1).unwrap_or_default();
        self.resends.insert(index, now, earlier.with(lacks));
    }

    pub fn remove(&mut self, index: NodeIndex) {
        self.kills.remove(index);
        self.resends.remove(index);
    }

    /// When the next node's Kills go, with what is known by then.
    pub fn next_kills(&self, members: &Members) -> Moment {
        self.kills.first().map_or(Moment::NEVER, |(since, _)| {
            let is_told = members.heard_until().is_none_or(|until| since <= until);
            let last = members.reading.map_or(since, |it| it.max(since));
            match members.is_database_heard() && members.reading.is_none() && is_told {
                true => since,
                false => (last + KILL_WAITS).min(since + KILL_WAITS_FOR_ENTRIES),
            }
        })
    }

    pub fn take_kills(&mut self, members: &Members, now: Moment) -> Option<NodeIndex> {
        let (_, index) = self.kills.first().filter(|_| self.next_kills(members) <= now)?;
        self.kills.remove(index).map(|_| index)
    }

    /// Whether the next node may be resent anything. `now` need not be the very latest.
    pub fn has_resends(&self, members: &Members, now: Moment) -> bool {
        let complete = members.complete_until();
        self.resends
            .first()
            .is_some_and(|(since, _)| since <= complete && now < complete + FRESH_FOR)
    }

    /// With since when it has waited.
    pub fn take_resends(
        &mut self,
        members: &Members,
        now: Moment,
    ) -> Option<(NodeIndex, Moment, Lacks)> {
        let (_, index) = self.resends.first().filter(|_| self.has_resends(members, now))?;
        self.resends.remove(index).map(|(since, lacks)| (index, since, lacks))
    }

    pub fn resends(&self) -> usize {
        self.resends.nodes.len()
    }

    pub fn resends_since(&self) -> Option<Moment> {
        self.resends.first().map(|it| it.0)
    }

    /// Whether news from the members that are heard would let anything go.
    pub fn needs_news(&self, members: &Members) -> bool {
        self.kills.first().is_some() || self.resends() > 0 && members.unheard().next().is_none()
    }
}
