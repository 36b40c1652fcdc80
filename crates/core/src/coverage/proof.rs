//! What a node's answers prove of one request in one place.

use crate::area::Holds;
use crate::coverage::place::Place;
use crate::coverage::step::Step;
use crate::deliveries::delivery::SlotState;
use crate::request::Action;
use crate::time::Moment;

#[derive(Clone, Copy, Default)]
pub(crate) struct Proof {
    /// The node has carried out this request, or a later one that covers it.
    pub is_done: bool,
    /// When the answer came that shows it, which may be that to a later try.
    pub at: Moment,
    /// An answer names the cell, with its count of broadcasts.
    pub named: Option<u16>,
    /// That answer is to this very request.
    pub is_exact: bool,
    /// Every request that the answer may be to is about the same warning.
    pub is_alike: bool,
    /// The answer names other cells, and not this one.
    pub is_left_out: bool,
    /// Its own answer may be missing, or may be another request's.
    pub is_inferred: bool,
    /// An Error Indication that was put down to a rival may be about it.
    pub may_be_refused: bool,
    /// It is a Kill, and only one write can have put what it names on air.
    pub is_alone: bool,
}

impl Step<'_> {
    pub fn proof(&self, steps: &[Self], place: Place<'_>) -> Proof {
        let proof = self.proof_if_whole(steps, place);
        let mut sent = self.rivals.iter().map(|place| &steps[*place]).chain([self]);
        match proof.named.is_none() && sent.any(|it| it.may_have_lacked(place)) {
            true => Proof { is_done: false, is_left_out: false, ..proof },
            false => proof,
        }
    }

    /// Whether the node's copy of the list may have left out a place that the list holds, since we did
    /// not know then that the node has it.
    fn may_have_lacked(&self, place: Place<'_>) -> bool {
        let is_foreign = |cgi| !place.node.id.cells().contains(&cgi);
        self.slot.is_trimmed
            && match self.request.area.tais() {
                Some(_) => self.layouts.start() != self.layouts.end(),
                None => place.cgi().map_or(self.ends_foreign_cells, is_foreign),
            }
    }

    /// An answer that fits several requests proves only what they have in common. If it takes the
    /// first three of them to account for three answers, the third or a later one was carried out.
    fn proof_if_whole(&self, steps: &[Self], place: Place<'_>) -> Proof {
        if self.rivals.is_empty() {
            let named = self.count_of(place.cgi());
            let is_left_out = named.is_none() && !self.cells.is_empty();
            let (is_done, is_exact, is_alike) = (self.is_answered(), true, true);
            let (at, none) = (self.slot.at, Proof::default());
            return Proof { is_done, at, named, is_exact, is_alike, is_left_out, ..none };
        }
        let rivals = || self.rivals.iter().map(|place| &steps[*place]);
        let count = |is_it: &dyn Fn(&Self) -> bool| rivals().filter(|rival| is_it(rival)).count();
        let is_no_later = |rival: &Self| rival.request.position <= self.request.position;
        let namings = count(&|rival| rival.count_of(place.cgi()).is_some());
        // Once all are answered, the writes that are sure to hold the cell account for its namings,
        // unless it has failed in between.
        let last = rivals().next_back().unwrap_or(self).request.position;
        let span = steps[self.rivals[0]].request.position..last;
        let is_told = self.request.write().is_some()
            && !place.known().is_some_and(|it| it.events.iter().any(|it| span.contains(&it.after)))
            && rivals().all(Self::is_answered)
            && namings == count(&|rival| rival.holds(place) == Holds::Yes);
        let may_hold =
            |rival: &Self| rival.holds(place) > if is_told { Holds::Maybe } else { Holds::No };
        let warning_of = |step: &Self| step.request.write().map(|write| write.warning);
        let covers = |rival: &Self| {
            let is_all = |step: &Self| matches!(step.request.action, Action::StopAll);
            rival.request.area.covers(&self.request.area)
                && (is_all(rival) || !is_all(self))
                && (rival.request.area.tais().is_none() || rival.layouts == self.layouts)
        };
        let is_named = may_hold(self) && namings >= count(&|it| may_hold(it) && is_no_later(it));
        let is_exact = namings == 0 || namings >= count(&may_hold);
        let mut counts =
            [self].into_iter().chain(rivals()).filter_map(|it| it.count_of(place.cgi()));
        let later_answers = rivals().filter(|it| it.is_answered() && !is_no_later(it));
        let answers = later_answers.filter(|it| !is_named || it.count_of(place.cgi()).is_some());
        let at = answers.map(|it| it.slot.at).min().filter(|_| !self.is_answered());
        Proof {
            at: at.unwrap_or(self.slot.at),
            is_done: count(&Self::is_answered) >= count(&|it| !covers(it) || is_no_later(it)),
            named: counts.next().filter(|_| is_named),
            is_exact,
            is_alike: rivals().all(|it| !may_hold(it) || warning_of(it) == warning_of(self)),
            is_left_out: namings == 0 && rivals().any(|rival| !rival.cells.is_empty()),
            is_inferred: !is_exact || !rivals().all(Self::is_answered),
            may_be_refused: rivals().any(|rival| rival.slot.state == SlotState::Refused),
            is_alone: false,
        }
    }
}
