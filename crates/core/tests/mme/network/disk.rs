//! A store in memory, which writes in the order of the real one.

use std::collections::BTreeMap;

use pwsgw_core::fact::{Ended, Fact, Table};
use pwsgw_core::pool::{Body, Entry, Origin};
use pwsgw_core::record::Record;
use pwsgw_core::{Change, Mme, Stored};

enum Queued {
    Change(Change),
    Record(Record),
}

impl Queued {
    fn may_overtake(&self) -> bool {
        match self {
            Self::Change(change) => change.may_overtake(),
            Self::Record(record) => record.may_overtake(),
        }
    }
}

#[derive(Default)]
pub struct Disk {
    pub is_stuck: bool,
    pub facts: BTreeMap<(Table, u64), Fact>,
    pub ended: Vec<Ended>,
    pub trace: Vec<Record>,
    pub last_request: u64,
    /// The entries for a pool, and where the other members' requests have come from.
    pub outbox: Vec<Entry>,
    pub origins: BTreeMap<u64, Origin>,
    last_shared: u64,
    queued: Vec<Queued>,
    /// What it holds, while a run goes on without it.
    pub locked: Option<Stored>,
}

impl Disk {
    /// Queues the MME's changes, and then a record if there is one.
    pub fn queue(&mut self, mme: &mut Mme, record: Option<Record>) {
        self.queued.extend(std::iter::from_fn(|| mme.poll_change()).map(Queued::Change));
        self.queued.extend(record.map(Queued::Record));
    }

    pub fn queued(&self) -> usize {
        self.queued.len()
    }

    /// How many of them go first. The real store writes those of one moment together.
    #[allow(dead_code, reason = "only the simulation has a pool")]
    pub fn awaited(&self) -> usize {
        self.queued.iter().filter(|it| it.may_overtake()).count()
    }

    /// How many slots the deliveries have together.
    pub fn slots(&self) -> usize {
        let slots =
            |fact: &Fact| if let Fact::Delivery(_, it) = fact { it.slots().len() } else { 0 };
        self.facts.values().map(slots).sum()
    }

    pub fn write(&mut self, count: usize) {
        self.queued.sort_by_key(|queued| !queued.may_overtake());
        for queued in self.queued.drain(..count) {
            match queued {
                Queued::Change(Change::Put(fact)) => _ = self.facts.insert(fact.key(), fact),
                Queued::Change(Change::Delete(table, keys)) => {
                    self.facts.retain(|(own, key), _| *own != table || !keys.contains(key))
                }
                Queued::Change(Change::Ended(ended)) => self.ended.push(*ended),
                Queued::Change(Change::Shared(entry)) => {
                    if let Body::Request(it) = &entry.body {
                        self.last_shared = it.record.number;
                    }
                    self.outbox.push(entry);
                }
                Queued::Change(Change::Traced(request, origin)) => {
                    self.origins.insert(request.number, origin);
                    self.last_request = self.last_request.max(request.number);
                    self.trace.push(Record::Request(request));
                }
                Queued::Change(Change::Outcomes(it)) => self.trace.push(Record::Outcomes(it)),
                Queued::Record(record) => {
                    if let Record::Request(request) = &record {
                        self.last_request = self.last_request.max(request.number);
                    }
                    self.trace.push(record);
                }
            }
        }
    }

    /// The next run begins without it, and writes to nowhere.
    pub fn lock(&mut self) {
        self.locked = Some(self.reopen(None));
        (self.facts, self.last_request) = Default::default();
    }

    /// Returns what it holds. The MME's next changes apply to that.
    pub fn unlock(&mut self) -> Stored {
        let stored = self.locked.take().unwrap();
        self.facts = stored.facts.iter().map(|fact| (fact.key(), fact.clone())).collect();
        stored
    }

    /// What is still queued is lost.
    pub fn reopen(&mut self, doubt: Option<&str>) -> Stored {
        (self.is_stuck, self.queued) = (false, Vec::new());
        // Through its own encoding, a fact loses what does not outlive a restart.
        let copy = |fact| postcard::from_bytes(&postcard::to_stdvec(fact).unwrap()).unwrap();
        Stored {
            facts: self.facts.values().map(copy).collect(),
            ended: self.ended.iter().map(|ended| ended.summary.view.id).collect(),
            last_request: self.last_request,
            doubt: doubt.map(str::to_owned),
            has_lost_requests: false,
            last_shared: self.last_shared,
        }
    }
}
