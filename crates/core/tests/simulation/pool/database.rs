//! The pool's database in memory, with a clock of its own, and each member's way to it.

use std::collections::BTreeMap;

use pwsgw_core::Moment;
use pwsgw_core::pool::{
    DatabaseClock, Entry, Heartbeat, MemberId, Received, RunId, RunState, Sample,
};

use crate::gateway::Gateway;

/// Half the time that a query takes, in microseconds.
const ONE_WAY: u64 = 200;

#[derive(Clone, Default)]
struct Run {
    member: MemberId,
    state: RunState,
    heard_at: i64,
    complete_until: i64,
    decisions: u64,
    /// When its last write or Stop was shipped.
    decided_at: Option<i64>,
    /// Each with its time and the bounds of that.
    entries: Vec<(Entry, [i64; 3])>,
}

#[derive(Default)]
pub struct Database {
    runs: BTreeMap<RunId, Run>,
    /// What a replica had, and when.
    history: Vec<(u64, BTreeMap<RunId, Run>)>,
    ahead: i64,
}

/// What a member's thread keeps.
#[derive(Default)]
pub struct Client {
    pub is_cut_off: bool,
    clock: Option<DatabaseClock>,
    beats: BTreeMap<RunId, (i64, Heartbeat)>,
}

impl Client {
    /// The store has kept its last reading of the database's clock.
    pub fn restart(&mut self) {
        self.clock = self.clock.map(|it| DatabaseClock::new(it.best()));
        self.beats.clear();
    }
}

impl Database {
    /// Its clock gains 200 parts in a million on the members'.
    fn time(&self, ms: u64) -> i64 {
        1_800_000_000_000_000 + self.ahead + ms as i64 * 1000 + ms as i64 / 5
    }

    pub fn fail_over(&mut self, since: u64, ahead: i64) {
        self.history.retain(|(at, _)| *at <= since);
        self.runs = self.history.last().map(|it| it.1.clone()).unwrap_or_default();
        self.ahead += ahead * 1_000_000;
    }

    fn sample(&self, gateway: &Gateway, client: &mut Client) -> DatabaseClock {
        let now = gateway.moment();
        // The answer comes back sooner than the query gets there.
        let (asked, answered) = (Moment(now.0 - ONE_WAY * 7 / 4), Moment(now.0 + ONE_WAY / 4));
        let sample = Sample::between(asked, self.time(gateway.now), answered);
        let clock = client.clock.get_or_insert(DatabaseClock::new(sample));
        clock.note(sample);
        clock.note_last_decision(self.runs.values().filter_map(|it| it.decided_at).max(), now);
        *clock
    }

    pub fn ship(&mut self, gateway: &Gateway, client: &mut Client, state: RunState) {
        let (clock, now) = (self.sample(gateway, client), self.time(gateway.now));
        let mut has_shipped = false;
        for id in gateway.runs.iter().copied() {
            let run = self.runs.entry(id).or_default();
            let own = gateway.outbox().iter().filter(|entry| entry.run == id);
            for entry in own.skip(run.entries.len()) {
                run.entries.push((entry.clone(), clock.date(entry.at)));
                run.decided_at = run.decided_at.max(entry.decision.map(|_| now));
                has_shipped = true;
            }
            run.member = gateway.member();
            if Some(&id) == gateway.runs.last() {
                let [_, earliest, _] = clock.date(gateway.moment());
                (run.state, run.heard_at) = (state, now);
                if let Some(decisions) = gateway.mme.standing().decisions {
                    (run.complete_until, run.decisions) = (earliest, decisions);
                }
            } else if run.state != RunState::Over {
                (run.state, run.heard_at) = (RunState::Over, now);
            }
        }
        if has_shipped {
            self.history.push((gateway.now, self.runs.clone()));
        }
    }

    pub fn read(&self, gateway: &mut Gateway, client: &mut Client) {
        let (clock, now) = (self.sample(gateway, client), gateway.moment());
        let read =
            BTreeMap::from_iter(gateway.mme.standing().runs.iter().map(|it| (it.0.run, it.1)));
        let (mut entries, mut beats) = (Vec::new(), Vec::new());
        for (id, run) in self.runs.iter().filter(|(id, _)| !gateway.runs.contains(id)) {
            let mut due = 0;
            let new = (1..).zip(&run.entries).skip(*read.get(id).unwrap_or(&0) as usize);
            for (number, (Entry { decision, body, .. }, [time, earliest, latest])) in new {
                let (at, period) = (clock.moment_of(*time), clock.period_of(*earliest, *latest));
                let (member, decision, body) = (run.member, *decision, Some(body.clone()));
                due = due.max(*time);
                entries
                    .push((due, Received { run: *id, member, number, at, period, decision, body }));
            }
            let is_past = run.heard_at <= self.time(gateway.now);
            let earliest =
                |time| if is_past { clock.period_of(time, time).earliest } else { Moment(1) };
            let Run { member, state, decisions, heard_at, .. } = *run;
            let at = if state.is_awaited() {
                earliest(heard_at)
            } else {
                clock.period_of(heard_at, heard_at).latest
            };
            let complete_until = earliest(run.complete_until);
            let beat = Heartbeat {
                run: *id,
                member,
                state,
                at,
                complete_until,
                is_behind: false,
                decisions,
            };
            let known =
                client.beats.remove(id).filter(|it| (it.0, it.1.state) == (heard_at, state));
            beats.push(
                client.beats.entry(*id).or_insert(known.unwrap_or((heard_at, beat))).1.clone(),
            );
        }
        entries.sort_by_key(|(due, _)| *due);
        gateway.mme.take_in(now, entries.into_iter().map(|(_, entry)| entry));
        gateway.mme.hear(now, now, &beats);
        client.clock.iter_mut().for_each(DatabaseClock::settle);
    }
}
