//! The probe: a Kill for a warning that does not exist, which a working node must answer (TS 36.413
//! 8.12.2.2). It enters neither the journal nor the trace, so nothing replays it and no CBC hears of it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::{GlobalEnbId, MessageId, Tai, WarningId, s1ap};

use crate::area::Scope;
use crate::deliveries::dispatch::{Answer, Dispatch, Reply};
use crate::deliveries::pdus::Pdus;
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::nodes::node::Probed;
use crate::notice::{Concern, listed};
use crate::output::{Output, Outputs};
use crate::request::{Action, Request};
use crate::states::ProbeState;
use crate::time::Moment;

/// The last of the message ids that TS 23.041 9.4.1.2.2 reserves for future warnings.
const LAST_RESERVED: u16 = 6399;
/// It goes to so many nodes at a time, so that a warning never finds much of it under way.
const AT_ONCE: usize = 256;
const PAUSE: Duration = Duration::from_millis(10);
/// The next nodes wait while warnings are going out, but for no longer than this.
const PATIENCE: Duration = Duration::from_secs(1);
const MOST_RUNS: usize = 8;

/// How a probe has ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProbeResult {
    pub number: u64,
    /// Every eNB in its tracking areas, in the order of their ids.
    pub enbs: Vec<(GlobalEnbId, ProbeState)>,
}

impl ProbeResult {
    pub fn with_state(&self, state: ProbeState) -> impl Iterator<Item = GlobalEnbId> {
        self.enbs.iter().filter(move |it| it.1 == state).map(|it| it.0)
    }
}

struct Run {
    /// A node is `Silent` until it is known to be anything else.
    result: ProbeResult,
    /// How many of the nodes have had their turn, and how many of those have yet to answer.
    asked: usize,
    awaited: usize,
    last_turn: Moment,
    deadline: Moment,
}

impl Run {
    fn is_asking(&self) -> bool {
        self.asked < self.result.enbs.len()
    }

    fn next_step(&self, busy_until: Moment) -> Moment {
        match self.awaited {
            _ if self.is_asking() => {
                busy_until.clamp(self.last_turn + PAUSE, self.last_turn + PATIENCE)
            }
            0 => Moment(0),
            _ => self.deadline,
        }
    }
}

pub(crate) struct Prober {
    pub message_id: MessageId,
    every: Option<Duration>,
    /// When it is next repeated.
    due: Moment,
    /// The number of the last probe, and of the last that came by itself.
    last: u64,
    last_repeated: u64,
    runs: Vec<Run>,
    pub finished: VecDeque<ProbeResult>,
}

impl Default for Prober {
    fn default() -> Self {
        let (every, last, last_repeated, runs, finished) = Default::default();
        let message_id = MessageId(LAST_RESERVED);
        Self { message_id, every, due: Moment::NEVER, last, last_repeated, runs, finished }
    }
}

impl Prober {
    /// The first comes within a minute, by when the nodes have mostly set up.
    pub fn repeat(&mut self, now: Moment, every: Option<Duration>) {
        if std::mem::replace(&mut self.every, every) != every {
            self.due = every.map_or(Moment::NEVER, |it| now + it.min(Duration::from_secs(60)));
        }
    }

    /// A message id of which nothing may be on air, as far as the journal goes.
    fn unused_id(&self, facts: &Facts) -> MessageId {
        let reserved = (0..=LAST_RESERVED).rev().map(MessageId);
        let mut ids = [self.message_id].into_iter().chain(reserved);
        let used = facts.journal.message_ids();
        ids.find(|id| !used.contains(id)).unwrap_or(self.message_id)
    }

    /// Returns the number of its result, unless too many are under way.
    pub fn begin(&mut self, facts: &Facts, now: Moment, tais: &[Tai]) -> Option<u64> {
        (self.runs.len() < MOST_RUNS).then_some(())?;
        let route = facts.nodes.route(&Scope::of(None, Some(tais).filter(|it| !it.is_empty())));
        let ids = [route.connected, route.absent].map(|nodes| facts.nodes.ids(&nodes)).concat();
        let mut enbs = Vec::from_iter(ids.into_iter().map(|id| (id, ProbeState::Silent)));
        enbs.sort_unstable_by_key(|it| it.0);
        self.last += 1;
        let result = ProbeResult { number: self.last, enbs };
        self.runs.push(Run { result, asked: 0, awaited: 0, last_turn: now, deadline: now });
        Some(self.last)
    }

    pub fn next_timer(&self, busy_until: Moment) -> Moment {
        self.runs.iter().map(|run| run.next_step(busy_until)).fold(self.due, Moment::min)
    }

    pub fn advance(
        &mut self,
        facts: &mut Facts,
        (now, busy_until): (Moment, Moment),
        out: &mut Outputs,
    ) {
        if let Some(every) = self.every.filter(|_| self.due <= now) {
            self.due = now + every;
            if self.runs.iter().all(|run| run.result.number != self.last_repeated) {
                self.last_repeated = self.begin(facts, now, &[]).unwrap_or(0);
            }
        }
        let Some(place) = self.runs.iter().position(|it| it.next_step(busy_until) <= now) else {
            return;
        };
        if self.runs[place].is_asking() {
            let message_id = self.unused_id(facts);
            return ask_next(&mut self.runs[place], facts, now, message_id, out);
        }
        let result = self.runs.remove(place).result;
        conclude(&result, facts, now, out);
        if self.finished.len() == MOST_RUNS {
            self.finished.pop_front();
        }
        self.finished.push_back(result);
    }

    /// An answer that comes after the deadline still shows that the node works.
    pub fn answered(&mut self, facts: &mut Facts, probe: u64, index: NodeIndex, answer: &Answer) {
        let Some(id) = facts.nodes.get(index).map(|node| node.id) else { return };
        let state = match answer.reply {
            Reply::Cells(_) | Reply::Empty | Reply::Status(_) => ProbeState::Answered,
            Reply::Refused => ProbeState::Refused,
            Reply::Unsent | Reply::Lost => ProbeState::Missing,
            Reply::QueueFull | Reply::Silent => return,
        };
        let run = self.runs.iter_mut().find(|run| run.result.number == probe);
        if state == ProbeState::Answered || state == ProbeState::Refused && run.is_some() {
            facts.nodes.set_probed(index, Probed { state, at: answer.at });
        }
        let Some(Run { result: ProbeResult { enbs, .. }, awaited, .. }) = run else { return };
        if let Ok(place) = enbs.binary_search_by_key(&id, |it| it.0)
            && std::mem::replace(&mut enbs[place].1, state) == ProbeState::Silent
        {
            *awaited = awaited.saturating_sub(1);
        }
    }
}

fn ask_next(run: &mut Run, facts: &Facts, now: Moment, message_id: MessageId, out: &mut Outputs) {
    let (number, mut nodes) = (run.result.number, Vec::new());
    for (id, state) in run.result.enbs[run.asked..].iter_mut().take(AT_ONCE) {
        match facts.nodes.find(*id).filter(|it| facts.nodes.contact(*it).session.is_some()) {
            Some(index) => nodes.push(index),
            None => *state = ProbeState::Missing,
        }
        run.asked += 1;
    }
    (run.last_turn, run.deadline) = (now, now + facts.settings.deadline);
    run.awaited += nodes.len();
    // Each probe has a serial of its own, so that a late answer does not pass for the next one's.
    let id @ WarningId { serial, .. } = WarningId::new(message_id.0, (number % 0xffff) as u16 + 1);
    let kill = s1ap::KillRequest { message_id, serial, area: None, kill_all: false };
    let Ok(pdus) = Pdus::new(&kill.into()) else { return };
    let request = Request {
        number,
        deadline: run.deadline,
        is_own: true,
        ..Request::new(now, "".into(), Some(id), Action::Probe)
    };
    let dispatches = Dispatch::all(&Arc::new(request), &nodes, &facts.nodes, &pdus);
    out.queue.extend(dispatches.into_iter().map(Output::Dispatch));
}

fn conclude(result: &ProbeResult, facts: &mut Facts, now: Moment, out: &mut Outputs) {
    for id in result.with_state(ProbeState::Silent) {
        let probed = Probed { state: ProbeState::Silent, at: now };
        facts.nodes.find(id).into_iter().for_each(|index| facts.nodes.set_probed(index, probed));
    }
    let counts = ProbeState::ALL.iter().map(|it| (result.with_state(*it).count(), it.name()));
    let counts = Vec::from_iter(counts.map(|(count, name)| format!("{count} {name}"))).join(", ");
    let failed = Vec::from_iter(result.enbs.iter().filter(|it| it.1.is_failure()).map(|it| it.0));
    match failed[..] {
        [] => out.notice(Concern::Probed, format!("the probe is complete; eNBs: {counts}")),
        _ => {
            let text = format!("the probe has failed at {}; eNBs: {counts}", listed(&failed));
            out.notice(Concern::ProbeFailed, text)
        }
    }
}
