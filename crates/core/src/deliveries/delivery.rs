//! The evidence of one request: what each node was sent, and what it answered.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use pwsgw_proto::ReportedCell;
use serde::{Deserialize, Serialize};

use crate::area::{has, sorted};
use crate::deliveries::dispatch::{NodeAnswer, Reply};
use crate::ids::NodeId;
use crate::nodes::Nodes;
use crate::nodes::node::Share;
use crate::request::Request;
use crate::time::Moment;

/// A request that is unanswered for this long is taken to be lost.
pub(crate) const ANSWERED_WITHIN: Duration = Duration::from_secs(600);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SlotState {
    /// The request never left the gateway.
    Unsent,
    /// It was handed to the links, and its deadline has not come.
    Pending,
    Silent,
    /// The association ended before an answer came.
    Lost,
    Refused,
    Answered,
    /// Whatever it was, it no longer matters.
    Folded,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Slot {
    pub node: NodeId,
    pub state: SlotState,
    /// When it came to that state.
    pub at: Moment,
    /// One of higher priority passed the request in the node's queue.
    pub was_overtaken: bool,
    /// The node's TAIs changed while the request was under way, or a crash hides when it was sent.
    pub has_moved: bool,
    /// The node got only its part of a long Warning Area List.
    pub is_trimmed: bool,
    /// That part had no cell outside the node's id.
    pub has_only_own: bool,
    /// How many numbers before and after the request's own the answer may also be for.
    pub fits: (u32, u32),
    /// The number of the last Warning Status Report that was sent for it, and of the node's own.
    pub reports: (u8, u8),
    cells: (u32, u32),
}

impl Slot {
    pub fn new(node: NodeId, state: SlotState, at: Moment) -> Self {
        let (was_overtaken, has_moved, fits, reports, cells) = Default::default();
        let (is_trimmed, has_only_own) = (false, false);
        Self {
            node,
            state,
            at,
            was_overtaken,
            has_moved,
            is_trimmed,
            has_only_own,
            fits,
            reports,
            cells,
        }
    }

    /// Whether an answer may still come.
    pub(crate) fn is_open(&self) -> bool {
        matches!(self.state, SlotState::Pending | SlotState::Silent)
    }

    pub(crate) fn moved(self) -> Self {
        Self { has_moved: true, ..self }
    }

    pub(crate) fn with_reports(self, sent: u8, heard: u8) -> Self {
        Self { reports: (sent, heard), ..self }
    }

    /// The requests that its answer may be for, if that is not only `request`.
    pub(crate) fn rivals(&self, request: u64) -> Option<RangeInclusive<u64>> {
        let (before, after) = self.fits;
        let range = request.saturating_sub(before.into())..=request + u64::from(after);
        (self.fits != (0, 0)).then_some(range)
    }
}

/// A node without a slot was not sent the request, unless a crash has hidden that.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Delivery {
    /// Sorted.
    slots: Vec<Slot>,
    /// Once it is packed, it shares these with a delivery whose answers have named the same.
    cells: Arc<Vec<ReportedCell>>,
    /// For the nodes that were known before this time, a missing slot is a folded one.
    pub folded: Moment,
    /// The request is a replacing write whose own warning is over everywhere. It is kept for the
    /// warnings that it ended. Of a Stop, it says that this is kept for a write that was told late.
    pub is_spent: bool,
}

impl Delivery {
    /// `nodes` are sorted, each with what it gets of the list.
    pub(crate) fn pending(nodes: impl Iterator<Item = (NodeId, Share)>, at: Moment) -> Self {
        let slot = |(node, share)| Slot {
            is_trimmed: share != Share::Whole,
            has_only_own: share == Share::Own,
            ..Slot::new(node, SlotState::Pending, at)
        };
        let slots = nodes.map(slot).collect();
        Self { slots, ..Self::default() }
    }

    pub fn slots(&self) -> &[Slot] {
        &self.slots
    }

    pub(crate) fn slot(&self, node: NodeId) -> Option<&Slot> {
        place_of(&self.slots, node).ok().map(|place| &self.slots[place])
    }

    /// The same, quickly if the nodes are asked for in turn. `last` is where the last one was.
    pub(crate) fn slot_after(&self, node: NodeId, last: &AtomicUsize) -> Option<&Slot> {
        let place = place_near(&self.slots, node, last.load(Relaxed));
        last.store(place.unwrap_or_else(|next| next.saturating_sub(1)), Relaxed);
        place.ok().map(|place| &self.slots[place])
    }

    /// The cells that a slot's answer names, sorted.
    pub fn cells(&self, slot: &Slot) -> &[ReportedCell] {
        &self.cells[slot.cells.0 as usize..slot.cells.1 as usize]
    }

    /// Adds a slot, which must be the last in order.
    pub fn push(&mut self, slot: Slot, cells: impl Iterator<Item = ReportedCell>) {
        self.slots.push(Slot { cells: append(Arc::make_mut(&mut self.cells), cells), ..slot });
    }

    /// Keeps answers to `request`, except where a slot is folded.
    pub(crate) fn keep(&mut self, request: &Request, nodes: &Nodes, answers: &[NodeAnswer<'_>]) {
        let (cells, span) =
            (Arc::make_mut(&mut self.cells), |it: u64| it.min(u32::MAX.into()) as u32);
        for NodeAnswer { index, place, answer } in answers {
            let node = &nodes[*index];
            let place = place_near(&self.slots, node.id, *place as usize).ok();
            let slot = place.map(|place| &mut self.slots[place]);
            let Some(slot) = slot.filter(|it| it.state != SlotState::Folded) else { continue };
            slot.state = match answer.reply {
                Reply::Cells(_) | Reply::Empty | Reply::Status(_) => SlotState::Answered,
                Reply::Refused => SlotState::Refused,
                Reply::QueueFull | Reply::Unsent => SlotState::Unsent,
                Reply::Lost => SlotState::Lost,
                Reply::Silent => SlotState::Silent,
            };
            (slot.at, slot.was_overtaken) = (answer.at, answer.was_overtaken);
            // Another member may tell of an answer long after it came.
            let then = request.origin.map_or(node.layout(), |_| node.layout_of(answer.at.into()));
            slot.has_moved = node.layout_of(request.position) < then;
            if let Some(rivals) = &answer.rivals {
                slot.fits = (span(request.number - rivals.0), span(rivals.1 - request.number));
            }
            slot.cells = append(cells, answer.reply.named().iter().map(|(_, cell)| *cell));
        }
    }

    /// Notes how far a series of reports has come, in a slot that is added if need be.
    pub(crate) fn note_reports(&mut self, slot: Slot) {
        match place_of(&self.slots, slot.node) {
            Ok(place) => self.slots[place].reports = slot.reports,
            Err(place) => self.slots.insert(place, slot),
        }
    }

    /// After a restart, nothing that was under way will be answered. After a crash, what was unsent
    /// may have been resent. Says whether there was any such slot.
    pub(crate) fn give_up(&mut self, now: Moment, is_crash: bool) -> bool {
        use SlotState::{Lost, Pending, Silent, Unsent};
        let is_lost = |state| matches!(state, Pending | Silent) || is_crash && state == Unsent;
        let lost = self.slots.iter_mut().filter(|slot| is_lost(slot.state));
        let give_up = |slot: &mut Slot| {
            slot.has_moved |= slot.state == Unsent;
            (slot.state, slot.at) = (Lost, now);
        };
        lost.map(give_up).count() > 0
    }

    /// Drops the slots of the nodes that no longer need it. Both lists are sorted, and a node that has
    /// answered needs it unless it is `spare`. If many need it
    /// that have no slot, as those that were away for a Stop, the others' slots are marked instead.
    pub(crate) fn fold(
        &mut self,
        needed: &[NodeId],
        spare: &[NodeId],
        at: Moment,
        missing: impl Fn(NodeId) -> Option<Slot>,
    ) {
        let mut folded = Self { is_spent: self.is_spent, folded: at, ..Self::default() };
        let answered = self.slots.iter().filter(|slot| slot.state == SlotState::Answered);
        let answered = answered.map(|slot| slot.node).filter(|node| !has(spare, node));
        let mut nodes = sorted(answered.chain(needed.iter().copied()));
        if nodes.len() > self.slots.len() {
            nodes = sorted(self.slots.iter().map(|slot| slot.node).chain(spare.iter().copied()));
            folded.folded = self.folded;
        }
        for node in nodes {
            let slot = match self.slot(node) {
                _ if has(spare, &node) => Some(Slot::new(node, SlotState::Folded, at)),
                slot => slot.copied().or_else(|| missing(node)),
            };
            let Some(slot) = slot else { continue };
            folded.push(slot, self.cells(&slot).iter().copied());
        }
        *self = folded;
    }

    /// No answer will be told for the slots that are still pending.
    pub(crate) fn fall_silent(&mut self, at: Moment) {
        let pending = self.slots.iter_mut().filter(|slot| slot.state == SlotState::Pending);
        pending.for_each(|slot| (slot.state, slot.at) = (SlotState::Silent, at));
    }

    pub(crate) fn is_folded(&self) -> bool {
        self.folded > Moment(0) || self.slots.iter().any(|slot| slot.state == SlotState::Folded)
    }

    /// The nodes whose slots were folded count as not having been sent it.
    pub(crate) fn unfold(&mut self) {
        self.slots.retain(|slot| slot.state != SlotState::Folded);
        self.folded = Moment(0);
    }

    pub(crate) fn times(&mut self) -> impl Iterator<Item = &mut Moment> {
        self.slots.iter_mut().map(|slot| &mut slot.at).chain([&mut self.folded])
    }

    /// Puts the cells in the order of the slots. They are shared with `last` if they are the same, and
    /// else take its place.
    pub(crate) fn pack(&mut self, last: &mut Arc<Vec<ReportedCell>>) {
        let mut cells = Vec::with_capacity(self.cells.len());
        for Slot { cells: (first, end), .. } in &mut self.slots {
            let own = &self.cells[*first as usize..*end as usize];
            (*first, *end) = (cells.len() as u32, (cells.len() + own.len()) as u32);
            cells.extend_from_slice(own);
        }
        if cells != **last {
            *last = Arc::new(cells);
        }
        self.cells = last.clone();
    }
}

fn place_of(slots: &[Slot], node: NodeId) -> Result<usize, usize> {
    slots.binary_search_by_key(&node, |slot| slot.node)
}

/// `hint` is the slot's likely place, or that before it.
#[inline]
fn place_near(slots: &[Slot], node: NodeId, hint: usize) -> Result<usize, usize> {
    let id = |place: usize| slots.get(place).map(|slot| slot.node);
    match (id(hint), id(hint + 1)) {
        (Some(own), _) if own == node => Ok(hint),
        (_, Some(next)) if next == node => Ok(hint + 1),
        (Some(own), next) if own < node && next.is_none_or(|it| node < it) => Err(hint + 1),
        _ => place_of(slots, node),
    }
}

/// Adds one slot's cells to those of all, sorted, and says where they stand.
fn append(all: &mut Vec<ReportedCell>, cells: impl Iterator<Item = ReportedCell>) -> (u32, u32) {
    let first = all.len();
    all.extend(cells);
    if !all[first..].is_sorted_by(|one, next| one.cell < next.cell) {
        all[first..].sort_unstable();
    }
    (first as u32, all.len() as u32)
}
