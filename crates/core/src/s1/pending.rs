//! What the links have pending: events, actions, turns to send, and timers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use crate::deliveries::dispatch::Answer;
use crate::ids::Session;
use crate::notice::Concern;
use crate::request::Priority;
use crate::s1::event::{Action, Event, LinkId};
use crate::s1::queue::Addressed;
use crate::time::Moment;

#[derive(Default)]
pub(super) struct Pending {
    pub events: VecDeque<Event>,
    pub actions: VecDeque<Action>,
    /// Links with something to send, by its priority.
    pub turns: [VecDeque<LinkId>; Priority::COUNT],
    /// The messages in all queues.
    pub queued: usize,
    pub timers: BinaryHeap<Reverse<(Moment, LinkId)>>,
}

impl Pending {
    pub fn notice(&mut self, concern: Concern, text: String) {
        self.actions.push_back(Action::Notice(concern.notice(text)));
    }

    /// Puts an answer into its slot. A run of answers to one request is one event.
    pub fn fill(&mut self, session: Session, sent: Addressed, mut answer: Answer) {
        let Addressed { outgoing, slot, was_overtaken } = sent;
        answer.was_overtaken = was_overtaken;
        let placed = if let Some(Event::Answered { round, filled }) = self.events.back_mut()
            && Arc::as_ptr(round) == outgoing.fanout.as_ptr()
        {
            round.table.fill(slot, answer).map(|count| *filled = count)
        } else if let Some(round) = outgoing.fanout.upgrade() {
            let filled = round.table.fill(slot, answer);
            filled.map(|filled| self.events.push_back(Event::Answered { round, filled }))
        } else {
            Err(answer)
        };
        if let Err(answer) = placed {
            self.events.push_back(Event::Late { session, order: outgoing.request.clone(), answer });
        }
    }
}
