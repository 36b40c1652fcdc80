//! Whether a node is connected, when it was away and which TAIs it had, as this gateway and the other
//! members of its pool know it together.

use std::time::Duration;

use pwsgw_proto::Tai;

use crate::area::sorted;
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::nodes::node::{Move, Node};
use crate::time::{Moment, Position};

impl Node {
    /// After a long absence it may have rebooted, and told only other MMEs.
    pub(crate) fn note_return(&mut self, at: Moment, after: Position, lost_after: Duration) {
        if self.left.is_none_or(|left| at.since(left) > lost_after) {
            self.outages.insert(self.outages.partition_point(|it| *it <= after), after);
        }
    }

    /// Its link with another member has come up.
    pub(crate) fn arrive(&mut self, link: usize, at: Moment, lost_after: Duration) {
        let was_there = self.is_connected && self.since <= at;
        if !was_there {
            self.note_return(at, at.into(), lost_after);
        }
        (self.links[link].is_up, self.links[link].since) = (true, at);
        self.is_removed &= at < self.since;
    }

    pub(crate) fn depart(&mut self, link: usize, at: Moment, distrusted: Position) {
        if std::mem::take(&mut self.links[link].is_up) {
            self.bridge(self.links[link].since, at, distrusted);
        } else if !self.is_connected {
            // It is restated as away, and its absence does not count from when it became known.
            self.since = self.since.max(at);
        }
        self.left = self.left.max(Some(at));
    }

    /// Another member had it from one time to another, so what seemed an outage then was none. One from
    /// before the journal is `distrusted` may stand for lost Stops. Says whether there was any.
    fn bridge(&mut self, from: Moment, until: Moment, distrusted: Position) -> bool {
        let is_bridged =
            |it: &mut Position| distrusted.max(from.into()) < *it && *it <= until.into();
        self.outages.extract_if(.., is_bridged).count() > 0
    }
}

/// Brings a node up to date with which members are heard.
pub(crate) fn settle(facts: &mut Facts, index: NodeIndex, now: Moment) {
    let Facts { nodes, members, journal, .. } = facts;
    let is_here = nodes.contact(index).session.is_some();
    if nodes[index].links.is_empty() {
        return;
    }
    nodes.update(index, |node| {
        let (mut is_news, mut seen, mut since) = (false, node.left.unwrap_or_default(), now);
        for place in 0..node.links.len() {
            let link = node.links[place];
            let Some(run) = members.get(link.source.run).filter(|_| link.is_up) else { continue };
            is_news |= node.bridge(link.since, run.complete_until, journal.marks.distrusted);
            (seen, since) = (seen.max(run.complete_until), since.min(link.since));
        }
        if !is_here && !members.reach(node) {
            return node.leave(now, seen) | is_news;
        }
        if !std::mem::replace(&mut node.is_connected, true) {
            (node.since, is_news) = (since, true);
        }
        std::mem::take(&mut node.is_removed) || is_news
    });
}

/// Our association with a node has ended.
pub(crate) fn end_session(facts: &mut Facts, index: NodeIndex, now: Moment, is_removed: bool) {
    let Facts { nodes, members, waiting, .. } = facts;
    let mut elsewhere = None;
    nodes.contact_mut(index).session = None;
    waiting.remove(index);
    nodes.update(index, |node| {
        elsewhere = node.told_elsewhere.take();
        if members.reach(node) {
            node.left = Some(now);
            return true;
        }
        node.is_removed = is_removed;
        node.leave(now, now)
    });
    elsewhere.into_iter().for_each(|it| tell_tais(facts, index, it.0, &it.1));
}

/// A node has told another member its TAIs. While it is connected here, requests are routed by what it
/// has told this gateway, so that nothing in the database can widen a warning.
pub(crate) fn tell_tais(facts: &mut Facts, index: NodeIndex, at: Moment, tais: &[Tai]) {
    let (node, tais, after) = (&facts.nodes[index], sorted(tais.iter().copied()), at.into());
    let (layout, is_here) = (node.layout_of(after), facts.nodes.contact(index).session.is_some());
    let is_last = node.told.max(node.placed) <= at && layout == node.layout();
    let earlier = |after, tais| Move { after, away_since: None, tais, cell_tais: Vec::new() };
    if is_last && is_here {
        let told = (node.tais[..] != tais).then(|| Box::new((at, tais)));
        facts.nodes.update(index, |node| {
            node.told_elsewhere = told;
            false
        });
    } else if is_last || node.tais.is_empty() {
        facts.nodes.move_to(index, at, after, &tais);
    } else if node.tais_in(layout) == tais || tais.is_empty() {
    } else if at < node.known {
        let first = earlier(Position::from(node.known).max(node.known_after), tais);
        facts.nodes.refile(index, |node| node.moves.insert(0, first));
    } else if layout < node.layout() {
        facts.nodes.refile(index, |node| {
            if node.tais_in(layout + 1) == tais {
                node.moves[layout].after = after;
            } else {
                let between = earlier(node.moves[layout].after, tais);
                node.moves[layout].after = after;
                node.moves.insert(layout + 1, between);
            }
        });
    }
}
