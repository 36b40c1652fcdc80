//! One eNB with a link to each member.

use std::collections::VecDeque;

use pwsgw_proto::s1ap;

use super::schedule::MEMBERS;
use crate::enb::Sender;
use crate::schedule::Fault;
use crate::site::{Site, is_indication};

#[derive(Default)]
pub struct Link {
    pub is_up: bool,
    pub fault: Option<Fault>,
    pub is_delayed: bool,
    pub faltered: u64,
    /// The requests on their way, each with who asked for it and how long the log was then.
    pub incoming: VecDeque<(s1ap::Message, (Sender, usize))>,
    pub outgoing: VecDeque<s1ap::Message>,
    /// The CBCs' requests that the member has yet to send, by their place in the log.
    pub expected: Vec<(usize, s1ap::Message)>,
    /// How long the log was when the eNB last gave the member cause to resend, and when it stalled.
    pub lacked_at: usize,
    pub stalled_at: Option<usize>,
}

pub struct PoolSite {
    /// Its indications wait there for any link.
    pub site: Site,
    pub links: [Link; MEMBERS],
    /// A link has faltered or was cut, so answers may be missing or out of turn.
    pub was_faulty: bool,
}

impl PoolSite {
    pub fn is_holding(&self) -> bool {
        self.site.has_news() || self.links.iter().flat_map(|it| &it.outgoing).any(is_indication)
    }

    /// Gives the waiting indications to one member if that can be, or else to all that are connected.
    pub fn tell(&mut self, only: Option<usize>, log: usize) {
        let only = only.filter(|member| self.links[*member].is_up);
        if self.links.iter().any(|link| link.is_up) {
            for (message, _) in self.site.outgoing.drain(..) {
                for (member, link) in self.links.iter_mut().enumerate().filter(|it| it.1.is_up) {
                    if only.is_none_or(|only| only == member) {
                        link.outgoing.push_back(message.clone());
                        link.lacked_at = log;
                    }
                }
            }
        }
    }

    /// Says whether an indication is lost with it.
    pub fn cut(&mut self, member: usize) -> bool {
        std::mem::take(&mut self.links[member]).outgoing.iter().any(is_indication)
    }
}
