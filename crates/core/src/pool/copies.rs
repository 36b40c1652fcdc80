//! The CBCs' latest requests through all members, by which to tell that one has gone to several.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::request::{COPIES_WITHIN, Request, user_of};

const MOST_REQUESTS: usize = 256;

#[derive(Default)]
pub(crate) struct Copies {
    /// In the order in which they became known.
    latest: VecDeque<Arc<Request>>,
}

impl Copies {
    pub fn note(&mut self, request: &Arc<Request>) {
        while let Some(oldest) = self.latest.front()
            && (self.latest.len() == MOST_REQUESTS || oldest.at + COPIES_WITHIN < request.at)
        {
            self.latest.pop_front();
        }
        self.latest.extend(is_of_a_cbc(request).then(|| request.clone()));
    }

    /// The requests through other members that one may be a copy of.
    pub fn originals<'a>(
        &'a self,
        copy: &'a Request,
    ) -> impl Iterator<Item = &'a Arc<Request>> + Clone {
        self.latest.iter().filter(|it| copy.is_copy_of(it) && is_of_a_cbc(copy))
    }

    /// Whether a new request is its MME group's copy of one that another group has had. A repeat is
    /// none, and neither is one that ends what only its own member has been sent since.
    pub fn is_for_its_group(&self, request: &Request) -> bool {
        let originals = self.originals(request).filter(|it| it.group() != request.group());
        let own = || self.latest.iter().filter(|it| it.run() == request.run());
        let is_unmatched = |first: &Arc<Request>| {
            let sent = originals.clone().filter(|it| it.run() == first.run()).count();
            let is_ended = |it: &Arc<Request>| {
                first.position < it.position
                    && it.write().is_some()
                    && !it.is_copy
                    && request.ends(it.warning_id())
            };
            own().filter(|it| request.repeats(it)).count() < sent && !own().any(is_ended)
        };
        originals.clone().any(is_unmatched)
    }
}

fn is_of_a_cbc(request: &Request) -> bool {
    !request.is_own && user_of(&request.cbc).is_none()
}
