//! Coarse timers for very many associations. Arming one is a push onto a short list, and nothing
//! is ever cancelled: an association that wakes too early arms itself again.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use crate::AssocId;

const TICK_MS: u64 = 4;
/// A distant deadline is mostly put off before it comes. Its association is woken early, at a multiple
/// of this many ticks, so that such entries cost few lists and few wake-ups of the thread.
const DISTANT_TICKS: u64 = 64;

/// The tick at which an association will be woken. It keeps this itself.
#[derive(Clone, Copy, Default)]
pub(crate) struct Alarm(Option<u64>);

/// One entry that has come due.
#[derive(Clone, Copy)]
pub(crate) struct Due {
    pub id: AssocId,
    tick: u64,
}

impl Alarm {
    /// Disarms, unless an earlier entry has replaced the one that is due.
    pub fn rings(&mut self, due: Due) -> bool {
        self.0.take_if(|tick| *tick == due.tick).is_some()
    }
}

#[derive(Default)]
pub(crate) struct Timers(BTreeMap<u64, VecDeque<AssocId>>);

impl Timers {
    pub fn arm(&mut self, id: AssocId, alarm: &mut Alarm, now: Duration, deadline: Duration) {
        let tick = match tick_of(deadline) + 1 {
            distant if distant > tick_of(now) + DISTANT_TICKS => distant - distant % DISTANT_TICKS,
            near => near,
        };
        if alarm.0.is_none_or(|armed| tick < armed) {
            alarm.0 = Some(tick);
            self.0.entry(tick).or_default().push_back(id);
        }
    }

    pub fn pop(&mut self, now: Duration) -> Option<Due> {
        let mut first = self.0.first_entry().filter(|first| *first.key() <= tick_of(now))?;
        let due = Due { tick: *first.key(), id: first.get_mut().pop_front()? };
        if first.get().is_empty() {
            first.remove();
        }
        Some(due)
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.0.keys().next().map(|tick| Duration::from_millis(tick * TICK_MS))
    }
}

fn tick_of(time: Duration) -> u64 {
    (time.as_secs() * 1000 + u64::from(time.subsec_millis())) / TICK_MS
}
