//! The requests that one eNB has yet to answer, and which of them an answer is for. A response
//! names only the procedure and the warning, and an Error Indication only the procedure.

use std::collections::VecDeque;

use pwsgw_proto::s1ap::procedure::KILL;
use smallvec::SmallVec;

use crate::deliveries::delivery::ANSWERED_WITHIN;
use crate::deliveries::dispatch::{Answer, Reply};
use crate::request::{Request, Subject};
use crate::s1::queue::Addressed;
use crate::time::Moment;

/// How many requests past their deadline an eNB may still answer.
const MAX_OVERDUE: usize = 64;
/// An answer is not taken for a request this far behind the first that it fits.
const WINDOW: usize = 1024;

struct Entry {
    sent: Addressed,
    at: Moment,
    subject: Subject,
    /// The first and the last request that the answers so far cannot tell it from.
    rivals: (u64, u64),
    /// A request that was sent later has been answered.
    is_passed: bool,
    /// The Error Indications that may be about it.
    errors: u16,
    /// It is taken to be refused. `Some(true)` if the errors can be about nothing else.
    refusal: Option<bool>,
}

impl Entry {
    fn request(&self) -> &Request {
        &self.sent.outgoing.request
    }

    fn is_unrefused(&self, procedure: u8) -> bool {
        self.subject.0 == procedure && self.refusal.is_none()
    }

    fn is_open(&self, now: Moment) -> bool {
        self.refusal.is_none() && now < self.request().deadline
    }
}

/// In the order of sending.
#[derive(Default)]
pub(super) struct Awaited {
    entries: VecDeque<Entry>,
    has_errors: bool,
}

impl Awaited {
    pub fn push(&mut self, now: Moment, sent: Addressed) {
        while self.entries.front().is_some_and(|it| it.at + ANSWERED_WITHIN < now)
            || self.entries.get(MAX_OVERDUE).is_some_and(|it| it.request().deadline <= now)
        {
            self.entries.pop_front();
        }
        let (subject, number) = (sent.outgoing.request.subject(), sent.outgoing.request.number);
        let rivals = (number, number);
        let (is_passed, errors, refusal) = Default::default();
        if self.entries.capacity() == 0 {
            // Most eNBs never owe more, and small queues lie close together.
            self.entries.reserve_exact(1);
        }
        self.entries.push_back(Entry {
            sent,
            at: now,
            subject,
            rivals,
            is_passed,
            errors,
            refusal,
        });
    }

    /// Takes the request that a response is most likely for, and notes what else it fits.
    pub fn take(&mut self, now: Moment, to: Subject, reply: Reply) -> Option<(Addressed, Answer)> {
        let entries = &mut self.entries;
        let first = entries.iter().position(|it| it.subject == to)?;
        if entries.len() == 1 && entries[0].rivals.0 == entries[0].rivals.1 {
            return Some((self.remove(0)?, Answer::new(now, reply)));
        }
        let near = first..entries.len().min(first + WINDOW);
        let mut fit: SmallVec<[usize; 4]> = near.filter(|it| entries[*it].subject == to).collect();
        let mut narrow = |keep: &dyn Fn(&Entry) -> bool| {
            if fit.len() > 1 && fit.iter().any(|place| keep(&entries[*place])) {
                fit.retain(|place| keep(&entries[*place]));
            }
        };
        narrow(&|it| reply.fits(&it.request().area));
        narrow(&|it| it.refusal != Some(true));
        // Answers mostly come in order, but the one to a retry is not taken for the overdue first try.
        let turn = |place: &usize| (entries[*place].is_passed, entries[*place].refusal.is_some());
        let first = fit.iter().copied().min_by_key(turn)?;
        let area = |place: usize| &entries[place].request().area;
        let mut tries =
            (first..).take_while(|it| fit.contains(it) && area(first).covers(area(*it)));
        let chosen = tries.find(|place| entries[*place].is_open(now)).unwrap_or(first);

        let rivals = fit.iter().map(|place| entries[*place].rivals);
        let rivals = rivals.reduce(|one, next| (one.0.min(next.0), one.1.max(next.1)))?;
        fit.iter().for_each(|place| entries[*place].rivals = rivals);
        let mut answer = Answer::new(now, reply);
        answer.rivals = (rivals.0 < rivals.1).then(|| Box::new(rivals));
        for earlier in entries.range_mut(..first) {
            // One that an earlier answer may have been for keeps its turn for the next such.
            earlier.is_passed |= earlier.subject != to || earlier.rivals.0 == earlier.rivals.1;
            answer.is_early |= earlier.is_open(now) && !earlier.request().is_probe();
        }
        Some((self.remove(chosen)?, answer))
    }

    fn remove(&mut self, place: usize) -> Option<Addressed> {
        let entry = if place == 0 { self.entries.pop_front() } else { self.entries.remove(place) }?;
        if self.entries.is_empty() && self.entries.capacity() > 16 {
            self.entries = VecDeque::new();
        }
        Some(entry.sent)
    }

    /// An error is more likely about a request that is still open than about an overdue one.
    pub fn note_error(&mut self, now: Moment, procedure: u8) {
        let has_open = self.entries.iter().any(|it| it.is_unrefused(procedure) && it.is_open(now));
        for it in self.entries.iter_mut().filter(|it| it.is_unrefused(procedure)) {
            it.errors = if it.is_open(now) == has_open { it.errors.saturating_add(1) } else { 0 };
            self.has_errors = true;
        }
    }

    /// Whether an Error Indication may yet turn out to have refused a request.
    pub fn has_errors(&self) -> bool {
        self.has_errors
    }

    /// The requests that must have been refused, since there is an error for each. So that
    /// no Kill passes for done, one that may have been counts too once a later request is answered.
    /// They stay awaited, so that an error never displaces a response.
    pub fn refused(&mut self, procedure: u8) -> Vec<Addressed> {
        self.has_errors = self.entries.iter().any(|it| it.errors > 0 && it.refusal.is_none());
        let all = self.entries.iter_mut().filter(|it| it.is_unrefused(procedure));
        let (mut blamed, others): (Vec<_>, Vec<_>) = all.partition(|it| it.errors > 0);
        let is_each = blamed.first().is_some_and(|first| usize::from(first.errors) >= blamed.len());
        blamed.retain(|it| is_each || procedure == KILL && it.is_passed);
        blamed.iter_mut().for_each(|it| it.refusal = Some(is_each && others.is_empty()));
        blamed.iter().map(|it| it.sent.clone()).collect()
    }

    /// Those that have had no answer of any kind.
    pub fn drain(&mut self) -> impl Iterator<Item = Addressed> {
        self.entries.drain(..).filter(|it| it.refusal.is_none()).map(|it| it.sent)
    }
}
