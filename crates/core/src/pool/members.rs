//! The other members' runs: how far each has been taken in, and up to when it has told everything.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::change::{Fact, Table};
use crate::member::{MemberId, MemberRun, RunId, RunState, Source};
use crate::nodes::node::Node;
use crate::output::Outputs;
use crate::time::Moment;

/// A member or the database that is silent for longer is unheard.
pub const HEARD_WITHIN: Duration = Duration::from_secs(5);
/// A run that the database no longer has is kept for longer than any member may ship it again.
const KEPT_FOR: Duration = Duration::from_secs(7 * 24 * 3600);

/// A run as the database had it. All its entries of that time have been taken in.
#[derive(Clone, Debug)]
pub struct Heartbeat {
    pub run: RunId,
    pub member: MemberId,
    pub state: RunState,
    /// When it last wrote to the database, or was given its state.
    pub at: Moment,
    /// The database has all its requests up to this time at least.
    pub complete_until: Moment,
    /// It has more to ship than it takes a moment to.
    pub is_behind: bool,
    /// How many decisions the database must have of it. Of a run that is over, those count too that never
    /// reached its disk.
    pub decisions: u64,
}

/// The database has deleted a run's first decisions for their age, the last of them from a time.
#[derive(Clone, Copy, Debug)]
pub struct Pruned {
    pub run: RunId,
    pub member: MemberId,
    pub decisions: u64,
    pub until: Moment,
}

/// Where a member stands in its pool.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Standing {
    /// How many decisions it has handed to its store. `None` while it cannot hand any over.
    pub decisions: Option<u64>,
    /// Each run of another member, with the last of its entries that has been read.
    pub runs: Vec<(MemberRun, u64)>,
    /// The runs that may have requests which it lacks.
    pub unheard: Vec<RunId>,
    pub is_database_heard: bool,
    /// It is taking in entries, and has yet to come to the end of them.
    pub is_reading: bool,
    /// Otherwise it must put old entries out of memory before it takes more.
    pub has_room: bool,
    /// How many nodes wait for it to be sure of what is wanted, before they are resent anything.
    pub waiting_resends: usize,
    /// When its oldest write or Stop came that still bears on anything.
    pub oldest_request: Option<Moment>,
}

#[derive(Default)]
struct Progress {
    fact: MemberRun,
    /// Entries are read again from the last one whose answers and events were saved.
    read: u64,
    saved: u64,
    last_taken: Moment,
    is_heard: bool,
}

#[derive(Default)]
pub(crate) struct Members {
    runs: BTreeMap<RunId, Progress>,
    /// When the last reading of the database began that was taken in whole, and when it was.
    read_at: Moment,
    heard_at: Option<Moment>,
    /// When the last entry was taken in, if no such reading has followed.
    pub reading: Option<Moment>,
}

impl Members {
    pub fn restore(&mut self, fact: MemberRun, now: Moment) {
        self.runs.insert(fact.run, Progress { fact, last_taken: now, ..Progress::default() });
    }

    pub fn restore_saved(&mut self, run: RunId, entry: u64) {
        self.runs.entry(run).and_modify(|it| (it.read, it.saved) = (entry, entry));
    }

    pub fn get(&self, run: RunId) -> Option<&MemberRun> {
        self.runs.get(&run).map(|it| &it.fact)
    }

    pub fn get_mut(&mut self, run: RunId) -> Option<&mut MemberRun> {
        self.runs.get_mut(&run).map(|it| &mut it.fact)
    }

    /// Each with the last entry that has been read.
    pub fn all(&self) -> impl Iterator<Item = (MemberRun, u64)> {
        self.runs.values().map(|it| (it.fact, it.read))
    }

    fn awaited(&self) -> impl Iterator<Item = &Progress> {
        self.runs.values().filter(|it| it.fact.state.is_awaited())
    }

    pub fn count(&self) -> usize {
        self.awaited().count()
    }

    fn enter(&mut self, run: RunId, member: MemberId) -> &mut Progress {
        let fact = MemberRun { run, member, ..MemberRun::default() };
        self.runs.entry(run).or_insert(Progress { fact, ..Progress::default() })
    }

    /// Notes that an entry is being read, and says whether it is new to the trace. `None` if it has been
    /// read in this run.
    pub fn read(
        &mut self,
        (run, member): (RunId, MemberId),
        entry: u64,
        now: Moment,
    ) -> Option<bool> {
        let it = Some(self.enter(run, member)).filter(|it| it.read < entry)?;
        let is_new = it.fact.taken < entry;
        (it.read, it.last_taken, it.fact.taken) = (entry, now, it.fact.taken.max(entry));
        Some(is_new)
    }

    /// Says whether some of those decisions have not been taken in.
    pub fn pass_over(&mut self, pruned: Pruned) -> bool {
        let own = &mut self.enter(pruned.run, pruned.member).fact.decisions;
        std::mem::replace(own, pruned.decisions.max(*own)) < pruned.decisions
    }

    pub fn last_taken(&self, run: RunId) -> Moment {
        self.runs.get(&run).map_or(Moment(0), |it| it.last_taken)
    }

    /// Notes that the facts of the entries up to these are with the store.
    pub fn save(&mut self, cursors: impl IntoIterator<Item = (MemberRun, u64)>, out: &mut Outputs) {
        for (MemberRun { run, .. }, entry) in cursors {
            if let Some(it) = self.runs.get_mut(&run).filter(|it| it.saved < entry) {
                it.saved = entry;
                out.put(Fact::Saved(run, entry));
            }
        }
    }

    /// Takes a run's heartbeat, and returns the run as it was before if it has changed in more than time.
    /// `last` is the number of our last request.
    pub fn hear(&mut self, beat: &Heartbeat, read_at: Moment, last: u64) -> Option<MemberRun> {
        if beat.state == RunState::Over && self.get(beat.run).is_none() {
            return None;
        }
        let Progress { fact, is_heard, .. } = self.enter(beat.run, beat.member);
        let (before, was_heard) = (*fact, *is_heard);
        *is_heard = beat.state == RunState::Running && read_at < beat.at + HEARD_WITHIN;
        // The database may not have the retirement yet, or may have lost it in a fail-over.
        if *is_heard || fact.state.is_awaited() || !beat.state.is_awaited() {
            (fact.state, fact.heard) = (beat.state, beat.at);
        }
        fact.complete_until = fact.complete_until.max(beat.complete_until);
        if !(beat.is_behind && *is_heard) && fact.followed_up_to < last && fact.taken > 0 {
            fact.followed_up_to = last;
        }
        let is_new = before.heard == Moment(0);
        (is_new || *is_heard != was_heard || fact.state != before.state).then_some(before)
    }

    /// Ends a reading of the database, which had these runs. Says whether that is heard again.
    pub fn end_reading(
        &mut self,
        (read_at, now): (Moment, Moment),
        beats: &[Heartbeat],
        out: &mut Outputs,
    ) -> bool {
        self.runs.retain(|run, it| {
            let is_there = beats.iter().any(|beat| beat.run == *run);
            let is_kept = is_there || it.fact.state.is_awaited() || now < it.fact.heard + KEPT_FOR;
            it.is_heard &= is_there;
            if !is_kept {
                [Table::Members, Table::Saved].into_iter().for_each(|it| out.delete(it, run.0));
            }
            is_kept
        });
        (self.read_at, self.reading) = (read_at, None);
        self.heard_at.replace(now).is_none()
    }

    /// When the database becomes unheard.
    pub fn unheard_at(&self) -> Moment {
        self.heard_at.max(self.reading).map_or(Moment::NEVER, |it| it + HEARD_WITHIN)
    }

    pub fn lose_database(&mut self) {
        (self.heard_at, self.reading) = (None, None);
        self.runs.values_mut().for_each(|it| it.is_heard = false);
    }

    pub fn is_database_heard(&self) -> bool {
        self.heard_at.is_some()
    }

    pub fn is_heard(&self, run: RunId) -> bool {
        self.runs.get(&run).is_some_and(|it| it.is_heard)
    }

    pub fn unheard(&self) -> impl Iterator<Item = &MemberRun> {
        self.awaited().filter(|it| !it.is_heard).map(|it| &it.fact)
    }

    /// The last word of each run that is silent, and is not known to have shut down in order.
    pub fn last_words(&self) -> impl Iterator<Item = Moment> {
        let silent =
            self.runs.values().filter(|it| !it.is_heard && it.fact.state != RunState::Stopped);
        silent.map(|it| it.fact.complete_until.max(Moment(it.fact.position.0)))
    }

    /// Up to when every request of every other member has been taken in.
    pub fn complete_until(&self) -> Moment {
        self.awaited().map(|it| it.fact.complete_until).fold(self.read_at, Moment::min)
    }

    /// The same for the members that are heard. `None` if none is.
    pub fn heard_until(&self) -> Option<Moment> {
        self.awaited().filter(|it| it.is_heard).map(|it| it.fact.complete_until).min()
    }

    /// The members that may have requests from before a time that are not known here.
    /// `None` if the database has not been read since then.
    pub fn lagging(&self, since: Moment) -> Option<impl Iterator<Item = MemberId>> {
        // The others are not asked for news while one is unheard.
        let is_asked = self.unheard().next().is_none();
        let lags = move |it: &&Progress| !it.is_heard || is_asked && it.fact.complete_until < since;
        let lagging = self.awaited().filter(lags);
        (since <= self.read_at).then(|| lagging.map(|it| it.fact.member))
    }

    /// The runs that are heard and have an association with a node.
    pub fn runs_reaching(&self, node: &Node) -> impl Iterator<Item = Source> {
        let links = node.links.iter().filter(|link| link.is_up && self.is_heard(link.source.run));
        links.map(|link| link.source)
    }

    /// Whether there is any.
    pub fn reach(&self, node: &Node) -> bool {
        self.runs_reaching(node).next().is_some()
    }

    /// Their members.
    pub fn reaching(&self, node: &Node) -> impl Iterator<Item = MemberId> {
        self.runs_reaching(node).map(|it| it.member)
    }

    /// Those that had one when they were last heard, and have not shut down.
    pub fn last_reaching(&self, node: &Node) -> impl Iterator<Item = MemberId> {
        let has_it = |run| node.links.iter().any(|link| link.is_up && link.source.run == run);
        let running = self.unheard().filter(|it| it.state == RunState::Running);
        running.filter(move |it| has_it(it.run)).map(|it| it.member)
    }

    /// Whether one that is unheard may have. `group` is ours.
    pub fn may_reach(&self, node: &Node, group: u16) -> bool {
        let may_have = |run: &&MemberRun| {
            run.member.group == group || node.links.iter().any(|it| it.source.member == run.member)
        };
        !self.is_database_heard()
            || self.unheard().filter(may_have).any(|it| it.state == RunState::Running)
    }
}
