//! The other members' requests whose answers are still to be told, and our numbers for those of late.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use foldhash::HashMap;

use crate::member::RunId;
use crate::pool::members::Members;
use crate::time::Moment;

/// A member's answers are given up once it has told nothing for this long after their deadline.
const PATIENCE: Duration = Duration::from_secs(2);
/// Or once it has told of a request that came this long after it.
const OVERDUE: Duration = Duration::from_secs(60);
const MOST_NUMBERS: usize = 1 << 16;

/// What is needed to trace the answers to a request that the journal may not have.
#[derive(Clone, Copy)]
pub(crate) struct Traced {
    pub number: u64,
    pub at: Moment,
    pub deadline: Moment,
    /// It has been told again, and so will the answers be that the trace has.
    pub is_restated: bool,
}

#[derive(Default)]
pub(crate) struct Awaited {
    /// By run and deadline and our number, how many answers each lacks.
    open: BTreeMap<RunId, BTreeMap<(Moment, u64), usize>>,
    traced: HashMap<(RunId, u64), Traced>,
    oldest_first: VecDeque<(RunId, u64)>,
}

impl Awaited {
    pub fn note(&mut self, origin: (RunId, u64), traced: Traced) {
        if self.oldest_first.len() == MOST_NUMBERS {
            self.oldest_first.pop_front().map(|oldest| self.traced.remove(&oldest));
        }
        self.oldest_first.push_back(origin);
        self.traced.insert(origin, traced);
    }

    pub fn find(&self, origin: (RunId, u64)) -> Option<Traced> {
        self.traced.get(&origin).copied()
    }

    pub fn open(&mut self, run: RunId, key: (Moment, u64), answers: usize) {
        if answers > 0 {
            self.open.entry(run).or_default().insert(key, answers);
        }
    }

    /// Counts answers, and says whether they were the last.
    pub fn count(&mut self, run: RunId, key: (Moment, u64), answers: usize) -> bool {
        let Some(open) = self.open.get_mut(&run) else { return false };
        let Some(lacking) = open.get_mut(&key) else { return false };
        *lacking = lacking.saturating_sub(answers);
        let is_last = *lacking == 0 && open.remove(&key).is_some();
        self.open.retain(|_, open| !open.is_empty());
        is_last
    }

    pub fn is_open(&self, run: RunId, key: (Moment, u64)) -> bool {
        self.open.get(&run).is_some_and(|open| open.contains_key(&key))
    }

    pub fn numbers(&self) -> impl Iterator<Item = u64> {
        self.open.values().flat_map(BTreeMap::keys).map(|(_, number)| *number)
    }

    /// The next request to give up, and when.
    pub fn next_to_close(&self, members: &Members) -> Option<(Moment, RunId, (Moment, u64))> {
        let first = self.open.iter().filter_map(|(run, open)| {
            let (key @ (deadline, _), last) =
                (*open.first_key_value()?.0, members.last_taken(*run));
            let at = match members.get(*run) {
                Some(it) if it.position > (deadline + OVERDUE).into() => Moment(0),
                _ if members.is_heard(*run) => last.max(deadline) + PATIENCE,
                _ => last + PATIENCE,
            };
            Some((at, *run, key))
        });
        first.min()
    }
}
