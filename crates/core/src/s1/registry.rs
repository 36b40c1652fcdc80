//! Which association stands for each eNB. The links of all threads share this, and nothing else.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use dashmap::{DashMap, Entry};

use crate::ids::NodeId;
use crate::s1::event::LinkId;

/// Passes between two threads' links, when an eNB sets up on one and has an association on the other.
pub struct Takeover {
    to: u16,
    from: u16,
    pub(super) enb: NodeId,
    /// The new association.
    pub(super) link: LinkId,
    /// In the answer, how often in quick succession the eNB has moved to a new association.
    pub(super) done: Option<u8>,
}

impl Takeover {
    /// The place of the links that it is for, among those of `Links::for_threads`.
    pub fn thread(&self) -> usize {
        self.to.into()
    }
}

pub(super) enum Claim {
    Granted,
    /// As many eNBs are set up as may be.
    Refused,
    /// A link of this thread stands for it.
    Held(LinkId),
    /// Another thread is asked to give it up.
    Asked,
}

#[derive(Default)]
struct Shared {
    /// The thread, and its link. Without a link, the MME may not have heard yet that it has ended.
    holders: DashMap<NodeId, (u16, Option<LinkId>)>,
    set_up: AtomicUsize,
}

pub(super) struct Registry {
    pub thread: u16,
    shared: Arc<Shared>,
    /// The eNBs that have left this thread's links, and that no other thread may have yet.
    left: Vec<NodeId>,
    takeovers: VecDeque<Takeover>,
}

impl Registry {
    pub fn for_threads(count: usize) -> impl Iterator<Item = Self> {
        let shared = Arc::<Shared>::default();
        let shares = (0..).zip(std::iter::repeat_n(shared, count));
        shares.map(|(thread, shared)| Self {
            thread,
            shared,
            left: Vec::new(),
            takeovers: VecDeque::new(),
        })
    }

    pub fn claim(&mut self, enb: NodeId, link: LinkId, most: usize) -> Claim {
        let entry = self.shared.holders.entry(enb);
        if let Entry::Occupied(held) = &entry {
            match *held.get() {
                (to, _) if to != self.thread => {
                    self.takeovers.push_back(Takeover {
                        to,
                        from: self.thread,
                        enb,
                        link,
                        done: None,
                    });
                    return Claim::Asked;
                }
                (_, Some(old)) => return Claim::Held(old),
                (_, None) => {}
            }
        }
        let one_more = |count: usize| (count < most).then_some(count + 1);
        if self.shared.set_up.fetch_update(Relaxed, Relaxed, one_more).is_err() {
            return Claim::Refused;
        }
        entry.insert((self.thread, Some(link)));
        Claim::Granted
    }

    /// The link of this thread that stands for an eNB.
    pub fn link_of(&self, enb: NodeId) -> Option<LinkId> {
        self.shared.holders.get(&enb).filter(|it| it.0 == self.thread)?.1
    }

    pub fn release(&mut self, enb: NodeId) {
        self.shared.set_up.fetch_sub(1, Relaxed);
        self.shared.holders.insert(enb, (self.thread, None));
        self.left.push(enb);
        if Arc::strong_count(&self.shared) == 1 {
            self.forget_left();
        }
    }

    fn forget_left(&mut self) {
        for enb in self.left.drain(..) {
            self.shared.holders.remove_if(&enb, |_, held| *held == (self.thread, None));
        }
    }

    pub fn answer(&mut self, asked: Takeover, takeovers: u8) {
        let (to, from) = (asked.from, asked.to);
        self.takeovers.push_back(Takeover { to, from, done: Some(takeovers), ..asked });
    }

    /// The MME has had all of this thread's events, so other threads may have the eNBs that have left.
    pub fn poll(&mut self) -> Option<Takeover> {
        self.forget_left();
        self.takeovers.pop_front()
    }
}
