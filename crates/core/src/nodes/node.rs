//! What one node has told us of itself, and when. S1 Setup names no cell, so a cell is known only
//! once the node has named it.

use std::net::SocketAddr;

use bytes::Bytes;
use pwsgw_proto::area::Heading;
use pwsgw_proto::{CellCause, Cgi, EmergencyAreaId, Tai};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::area::{Named, only_tai};
use crate::ids::NodeId;
use crate::member::Source;
use crate::nodes::cell::{Cell, CellEvent, MAX_CELL_EVENTS};
use crate::settings::Trimming;
use crate::states::{ProbeState, Readiness};
use crate::time::{Moment, Position};

/// One list holds 65,535. Cells past this are passed on, and not kept.
const MAX_CELLS: usize = 1 << 17;
const MAX_FORMER_NAMES: usize = 4;
const MAX_ALIAS_CELLS: usize = 4096;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Node {
    pub id: NodeId,
    pub name: Option<Bytes>,
    pub address: SocketAddr,
    pub has_status_extension: bool,
    /// To this gateway, or to another member of its pool.
    pub is_connected: bool,
    /// When `is_connected` last changed, or when it was retired.
    pub since: Moment,
    /// When its last absence began.
    pub left: Option<Moment>,
    /// It has left by S1 Removal or the operator has retired it, so nobody misses it.
    pub is_removed: bool,
    /// The CBCs were told that its cells have failed.
    pub is_reported_lost: bool,
    /// When it first set up, and the last request that it cannot have been sent.
    pub known: Moment,
    pub known_after: Position,
    /// It has set up with this gateway at some time.
    pub is_local: bool,
    /// Its last association with each other member that it has had one with.
    pub links: Vec<Link>,
    /// When it first set up, or last changed its TAIs.
    pub placed: Moment,
    /// Sorted.
    pub tais: SmallVec<[Tai; 2]>,
    /// Sorted.
    pub cells: SmallVec<[Cell; 3]>,
    /// Oldest first.
    pub moves: Vec<Move>,
    /// For each long absence, the last request before its end. Oldest first.
    pub outages: Vec<Position>,
    /// Other ids that it has reported restarts under, as a HeNB gateway may. Sorted.
    pub aliases: Vec<Alias>,
    /// Those that its Restart Indications have listed. Sorted.
    pub emergency_areas: Vec<EmergencyAreaId>,
    /// It follows from the rest and from the settings, and is not stored.
    #[serde(skip)]
    pub share: Share,
    /// What it made of the last probe of this run, unless that failed and it has answered since.
    #[serde(skip)]
    pub probed: Option<Probed>,
    /// Those of this run, newest first, each with when it was given up.
    #[serde(skip)]
    pub former_names: Vec<(Moment, Bytes)>,
    /// When it last told any member its TAIs, in this run.
    #[serde(skip)]
    pub told: Moment,
    /// Other TAIs that it has told another member since. While it is connected here, they do not count.
    #[serde(skip)]
    pub told_elsewhere: Option<Box<(Moment, Vec<Tai>)>>,
}

/// A node's association with another member, as that member has last told of it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Link {
    pub source: Source,
    pub is_up: bool,
    /// When it last came up.
    pub since: Moment,
    /// The last entry of that run which has told of the node.
    pub entry: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Probed {
    pub state: ProbeState,
    /// Of a failure, when the first in a row was found.
    pub at: Moment,
}

/// What may be for a node, of a long Warning Area List.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Share {
    #[default]
    Whole,
    /// Its own cells, and those that belong to no known node.
    OwnAndUnowned,
    Own,
}

/// A change of a node's TAIs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Move {
    /// The last request before we heard of it.
    pub after: Position,
    /// If it happened during an absence, when that began.
    pub away_since: Option<Moment>,
    /// Those of the node before it, and those of its cells as far as they were known. Sorted.
    pub tais: Vec<Tai>,
    pub cell_tais: Vec<(Cgi, Tai)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Alias {
    pub id: NodeId,
    /// Sorted.
    pub cells: Vec<Cgi>,
    pub tais: Vec<Tai>,
}

impl Alias {
    pub(crate) fn is_in_one_ta(&self) -> bool {
        self.tais.iter().all(|tai| tai.tac == self.tais[0].tac)
    }
}

impl Node {
    pub fn new(id: NodeId, address: SocketAddr, now: Moment) -> Self {
        Self {
            id,
            name: None,
            address,
            has_status_extension: false,
            is_connected: false,
            since: now,
            left: None,
            is_removed: false,
            is_reported_lost: false,
            known: now,
            known_after: Position::default(),
            is_local: true,
            links: Vec::new(),
            placed: now,
            tais: SmallVec::new(),
            cells: SmallVec::new(),
            moves: Vec::new(),
            outages: Vec::new(),
            aliases: Vec::new(),
            emergency_areas: Vec::new(),
            share: Share::Whole,
            probed: None,
            former_names: Vec::new(),
            told: Moment(0),
            told_elsewhere: None,
        }
    }

    pub(crate) fn cell(&self, cgi: Cgi) -> Option<&Cell> {
        self.cells.binary_search_by_key(&cgi, |cell| cell.cgi).ok().map(|place| &self.cells[place])
    }

    pub(crate) fn cell_mut(&mut self, cgi: Cgi) -> Option<&mut Cell> {
        let place = self.cells.binary_search_by_key(&cgi, |cell| cell.cgi).ok()?;
        Some(&mut self.cells[place])
    }

    /// Adds the cells that are new, and says whether there were any.
    pub(crate) fn learn(&mut self, now: Moment, named: impl Iterator<Item = Cgi>) -> bool {
        let known = self.cells.len();
        for cgi in named {
            let is_new = self.cells[..known].binary_search_by_key(&cgi, |cell| cell.cgi).is_err();
            if is_new && self.cells.len() < MAX_CELLS {
                self.cells.push(Cell::new(cgi, now));
            }
        }
        if self.cells.len() > known {
            self.cells.sort_by_key(|cell| cell.cgi);
            self.cells.dedup_by_key(|cell| cell.cgi);
        }
        self.cells.len() > known
    }

    /// Learns the cells of a response, and says whether that is news. One that confirms a write
    /// is ready.
    pub(crate) fn learn_from(&mut self, now: Moment, named: &[Named], is_write: bool) -> bool {
        // Mostly it names just the cells that we know, in order.
        let cells = || named.iter().map(|(_, named)| named.cell);
        let is_as_known = self.cells.iter().map(|cell| cell.cgi).eq(cells());
        let mut is_news = !is_as_known && self.learn(now, cells());
        for (place, (heading, named)) in named.iter().enumerate() {
            let cell =
                if is_as_known { self.cells.get_mut(place) } else { self.cell_mut(named.cell) };
            let Some(cell) = cell else { continue };
            is_news |= cell.file_under(*heading) | (is_write && cell.set_failure(now, None));
        }
        is_news
    }

    /// The same for a response to another member, which may be older than what is known.
    pub(crate) fn learn_late(&mut self, at: Moment, named: &[Named], is_write: bool) -> bool {
        let (mut is_news, placed) =
            (self.learn(at, named.iter().map(|(_, named)| named.cell)), self.placed);
        for (heading, named) in named {
            let Some(cell) = self.cell_mut(named.cell) else { continue };
            let is_current = placed <= at || !matches!(heading, Heading::Tai(_));
            is_news |= is_current && cell.file_under(*heading);
            is_news |= is_write && cell.last_told() <= at && cell.set_failure(at, None);
            is_news |= at < cell.known;
            cell.known = cell.known.min(at);
        }
        is_news
    }

    /// Whether it has set up with a member of an MME group. `None` is our own.
    pub(crate) fn is_of_group(&self, group: Option<u16>) -> bool {
        self.is_local && group.is_none() || self.links.iter().any(|it| it.source.group() == group)
    }

    /// Says whether it was connected. It was last known to be at `seen`.
    pub(crate) fn leave(&mut self, now: Moment, seen: Moment) -> bool {
        if self.is_connected {
            (self.since, self.left) = (now, Some(seen.max(self.since)));
        }
        std::mem::take(&mut self.is_connected)
    }

    /// With the cause, and with since when.
    pub(crate) fn readiness(&self, cell: &Cell) -> (Readiness, Option<CellCause>, Moment) {
        match (self.unreachable_since(), cell.failure) {
            (Some(since), _) => (Readiness::Unreachable, Some(CellCause::EnbUnreachable), since),
            (None, Some(cause)) => (Readiness::Failed, Some(cause), cell.since),
            (None, None) => (Readiness::Ready, None, cell.since.max(self.since)),
        }
    }

    /// `None` if it is connected and has failed no probe, so that a warning should reach it.
    pub(crate) fn unreachable_since(&self) -> Option<Moment> {
        let failed = self.probed.filter(|it| it.state.is_failure()).map(|it| it.at);
        if self.is_connected { failed } else { Some(self.since) }
    }

    /// A cell's TAI as the node gave it, or the node's only tracking area.
    pub fn tai_of(&self, cell: &Cell) -> Option<Tai> {
        cell.tai.or_else(|| only_tai(self.tais_in(self.layout()).iter(), cell.cgi.plmn))
    }

    /// Whether it stands for a planned site that is absent.
    pub(crate) fn is_only_planned(&self) -> bool {
        self.known_after == Position::END
    }

    pub(crate) fn rename(&mut self, now: Moment, name: Option<Bytes>) {
        let former = std::mem::replace(&mut self.name, name);
        if let Some(former) = former.filter(|former| self.name.as_ref() != Some(former)) {
            self.former_names.truncate(MAX_FORMER_NAMES - 1);
            self.former_names.insert(0, (now, former));
        }
    }

    pub(crate) fn name_at(&self, time: Moment) -> Option<&Bytes> {
        let former = self.former_names.iter().rfind(|(until, _)| time <= *until);
        former.map(|(_, name)| name).or(self.name.as_ref())
    }

    /// Whether it has named a cell whose id does not begin with its own, as a HeNB gateway does.
    pub(crate) fn has_foreign_cells(&self) -> bool {
        let own = self.id.cells();
        let ends = self.cells.first().zip(self.cells.last());
        ends.is_some_and(|(first, last)| !own.contains(&first.cgi) || !own.contains(&last.cgi))
    }

    /// Whether it may have such cells.
    pub(crate) fn may_be_gateway(&self) -> bool {
        self.cells.is_empty() || self.share == Share::Whole
    }

    pub(crate) fn set_share(&mut self, trimming: &Trimming) {
        let address = self.address.ip().to_canonical();
        self.share = match &trimming.henb_gateways {
            _ if self.has_foreign_cells() => Share::Whole,
            Some(ranges) if ranges.iter().any(|range| range.contains(&address)) => Share::Whole,
            Some(_) => Share::Own,
            None => Share::OwnAndUnowned,
        };
    }

    /// A layout is the node's TAIs between two moves. They are counted from 0.
    pub(crate) fn layout(&self) -> usize {
        self.moves.len()
    }

    /// The layout under which a request was routed.
    pub(crate) fn layout_of(&self, request: Position) -> usize {
        self.moves.partition_point(|moved| moved.after < request)
    }

    /// Whether it has first set up, or has moved, after a request.
    pub(crate) fn has_changed_since(&self, request: Position) -> bool {
        request <= self.known_after || self.layout_of(request) < self.layout()
    }

    pub(crate) fn tais_in(&self, layout: usize) -> &[Tai] {
        self.moves.get(layout).map_or(&self.tais, |moved| &moved.tais)
    }

    pub(crate) fn tai_in(&self, layout: usize, cell: &Cell) -> Option<Tai> {
        let Some(Move { cell_tais, .. }) = self.moves.get(layout) else { return cell.tai };
        cell_tais
            .binary_search_by_key(&cell.cgi, |(cgi, _)| *cgi)
            .ok()
            .map(|place| cell_tais[place].1)
    }

    /// Those of every layout, with repeats.
    pub(crate) fn all_tais(&self) -> impl Iterator<Item = &Tai> {
        self.moves.iter().flat_map(|moved| &moved.tais).chain(&self.tais)
    }

    /// Any cell may have moved, so none keeps its TAI.
    pub(crate) fn move_to(&mut self, now: Moment, after: Position, tais: &[Tai]) {
        let former = std::mem::replace(&mut self.tais, tais.into()).into_vec();
        let cell_tais = self.cells.iter_mut().filter_map(|cell| Some((cell.cgi, cell.tai.take()?)));
        let (cell_tais, away_since) =
            (cell_tais.collect(), self.left.filter(|_| !self.is_connected));
        if !former.is_empty() && self.moves.last().is_none_or(|last| last.after < after) {
            self.moves.push(Move { after, away_since, tais: former, cell_tais });
        }
        self.placed = now;
    }

    pub(crate) fn alias(&self, id: NodeId) -> Option<&Alias> {
        self.aliases
            .binary_search_by_key(&id, |alias| alias.id)
            .ok()
            .map(|place| &self.aliases[place])
    }

    pub(crate) fn add_alias(&mut self, id: NodeId, cells: &[Cgi], tais: &[Tai]) {
        let place =
            self.aliases.binary_search_by_key(&id, |alias| alias.id).unwrap_or_else(|place| {
                self.aliases.insert(place, Alias { id, cells: Vec::new(), tais: Vec::new() });
                place
            });
        let alias = &mut self.aliases[place];
        alias.cells.truncate(MAX_ALIAS_CELLS);
        alias.cells.extend(cells);
        alias.cells.sort_unstable();
        alias.cells.dedup();
        alias.tais = tais.to_vec();
    }

    pub(crate) fn positions(&mut self) -> impl Iterator<Item = &mut Position> {
        let events =
            self.cells.iter_mut().flat_map(|cell| &mut cell.events).map(|it| &mut it.after);
        let moves = self.moves.iter_mut().map(|it| &mut it.after);
        events.chain(moves).chain(&mut self.outages).chain([&mut self.known_after])
    }

    pub(crate) fn last_position(&self) -> Position {
        let events = self.cells.iter().flat_map(|cell| &cell.events).map(|it| it.after);
        let others = self.moves.iter().map(|it| it.after).chain(self.outages.iter().copied());
        events.chain(others).fold(self.known_after, Position::max)
    }

    /// Drops the moves, outages and events `up_to` a position that bear on none of these requests. They
    /// are in order, each with the earliest that it came. Requests that are yet to be told may need the later ones.
    pub(crate) fn forget_history(&mut self, requests: &[(Position, Moment)], up_to: Position) {
        let has_room = self.moves.len() + self.outages.len() <= MAX_CELL_EVENTS;
        let preceding = |after: Position| match has_room && up_to < after {
            true => after.0,
            false => requests.partition_point(|(request, _)| *request <= after) as u64,
        };
        self.moves.retain(|moved| preceding(moved.after) > 0);
        self.moves.dedup_by_key(|moved| preceding(moved.after));
        self.outages.retain(|after| preceding(*after) > 0);
        self.outages.dedup_by_key(|after| preceding(*after));
        // One member may hear of an event after another's request has gone out.
        let first = requests.iter().map(|(_, came)| *came).min().filter(|_| !self.links.is_empty());
        let is_needed =
            |it: &CellEvent| preceding(it.after) > 0 || first.is_some_and(|at| at <= it.heard);
        self.cells.iter_mut().for_each(|cell| cell.events.retain(|it| is_needed(it)));
    }
}
