//! Gathers the eNBs' answers to the operator's Stop, and to the Kills that make it good.

use std::collections::{BTreeMap, BTreeSet};

use pwsgw_core::operator::Stop;
use pwsgw_core::record::{self, Outcomes, Procedure, Record, Request};
use pwsgw_core::view::ProbeState;
use pwsgw_proto::GlobalEnbId;
use tokio::sync::mpsc;

use crate::handle::{Heard, Listener};

pub(super) enum News {
    Own(Record),
    /// Of the Kills that other members of the pool have sent.
    Told(Outcomes),
}

/// Passes on the records of the Stop with a number, and those of the Kills that make it good.
pub(super) fn listener(number: u64, stop: &Stop, news: mpsc::UnboundedSender<News>) -> Listener {
    let (sender, warning, mut numbers) = (stop.sender(), stop.warning, BTreeSet::from([number]));
    let is_replay = move |it: &Request| {
        it.procedure == Procedure::ReplayedStop
            && *it.cbc == sender
            && warning.is_none_or(|id| it.warning == Some(id))
    };
    Box::new(move |heard| {
        let its = match heard {
            Heard::Record(record) => {
                let is_its = match record {
                    Record::Request(it) if is_replay(it) => numbers.insert(it.number),
                    Record::Request(it) => it.number == number,
                    Record::Outcomes(it) => numbers.contains(&it.request),
                    _ => false,
                };
                is_its.then(|| News::Own(record.clone()))
            }
            Heard::Told(it) => {
                // The operator may be running the command there as well, or the CBC be back.
                let is_alike = it.procedure == Procedure::Stop && it.warning == warning
                    || it.procedure == Procedure::StopAll && warning.is_none();
                numbers.extend((is_replay(it) || is_alike).then_some(it.number));
                None
            }
            Heard::ToldOutcomes(it) => {
                numbers.contains(&it.request).then(|| News::Told(it.clone()))
            }
            Heard::Probe(_) => None,
        };
        its.map_or(!news.is_closed(), |its| news.send(its).is_ok())
    })
}

fn state_of(outcome: record::Outcome) -> ProbeState {
    match outcome {
        record::Outcome::Confirmed | record::Outcome::Empty => ProbeState::Answered,
        record::Outcome::Failed => ProbeState::Refused,
        record::Outcome::Silent => ProbeState::Silent,
        record::Outcome::Unreachable => ProbeState::Missing,
    }
}

#[derive(Default)]
pub(super) struct Answers {
    /// `None` while an eNB's answer is awaited.
    pub enbs: BTreeMap<GlobalEnbId, Option<ProbeState>>,
    /// What the other members have told, with the number of cells that each eNB has named to them.
    pub told: BTreeMap<GlobalEnbId, (ProbeState, usize)>,
    awaited: usize,
    /// The Stop's own record has come.
    has_begun: bool,
    pub cells: usize,
}

impl Answers {
    pub fn is_complete(&self) -> bool {
        self.has_begun && self.awaited == 0
    }

    pub fn unanswered(&self) -> impl Iterator<Item = &GlobalEnbId> {
        self.enbs.iter().filter(|it| *it.1 != Some(ProbeState::Answered)).map(|it| it.0)
    }

    fn set(&mut self, enb: GlobalEnbId, state: Option<ProbeState>) {
        let before = self.enbs.insert(enb, state);
        self.awaited += usize::from(state.is_none());
        self.awaited -= usize::from(before == Some(None));
    }

    pub fn note(&mut self, news: &News) {
        match news {
            News::Own(Record::Request(it)) => {
                self.has_begun |= it.procedure != Procedure::ReplayedStop;
                it.targets.sent.iter().for_each(|enb| self.set(*enb, None));
                it.targets.absent.iter().for_each(|enb| self.set(*enb, Some(ProbeState::Missing)));
            }
            News::Own(Record::Outcomes(outcomes)) => {
                self.cells += outcomes.cells.len();
                outcomes.enbs.iter().for_each(|it| self.set(it.enb, Some(state_of(it.outcome))));
            }
            News::Own(_) => {}
            News::Told(outcomes) => {
                for (it, cells) in outcomes.iter() {
                    let state = state_of(it.outcome);
                    let known = self.told.entry(it.enb).or_insert((state, 0));
                    // One member's silence takes nothing from its answer to another.
                    known.0 = if known.0 == ProbeState::Answered { known.0 } else { state };
                    known.1 += cells.len();
                }
            }
        }
    }
}
