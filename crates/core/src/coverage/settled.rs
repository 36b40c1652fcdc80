//! The warnings whose coverage at a node needs no replay: a write that the node has confirmed, perhaps
//! its Stop as well, and nothing else that bears on it. Nearly all are such, so counting them directly
//! keeps the sweep and the census cheap. The simulation holds the totals equal to the replay's.

use pwsgw_proto::{Cgi, ReportedCell};
use smallvec::SmallVec;

use crate::area::Holds;
use crate::coverage::place::{Cells, Place};
use crate::coverage::step::Step;
use crate::nodes::node::Node;
use crate::request::{Action, Request};
use crate::time::Moment;

pub(crate) struct Settled<'a> {
    pub warning: u64,
    pub write: &'a Request,
    pub stop: Option<&'a Request>,
    /// They are confirmed, or with a Stop they are stopped.
    pub cells: &'a [ReportedCell],
    pub wanted_until: Moment,
}

impl<'a> Settled<'a> {
    /// Takes them out of the steps of [`Step::unlinked`], if their warning `may_be` one.
    pub fn take(
        node: &'a Node,
        steps: &mut Vec<Step<'a>>,
        now: Moment,
        may_be: impl Fn(u64) -> bool,
    ) -> Vec<Self> {
        if !node.is_connected || node.layout() > 0 {
            return Vec::new();
        }
        // What comes after all of these is touched by none of them.
        let events = || node.cells.iter().flat_map(|cell| &cell.events);
        let ending = || steps.iter().filter(|it| it.request.ends_others());
        let last = events().map(|it| it.after).chain(node.outages.iter().copied());
        let last = last.chain(ending().next_back().map(|it| it.request.position)).max();
        // Through another member, they may have reached the node later than their positions say.
        let is_shared =
            !node.links.is_empty() || steps.iter().any(|it| it.request.origin.is_some());
        let done_by = is_shared.then(|| {
            let has_rivals = steps.iter().any(|it| it.slot.fits != (0, 0));
            let done_by =
                |it: &Step<'_>| if has_rivals { Moment::NEVER } else { it.surely_done_by() };
            events().map(|it| it.heard).chain(ending().map(done_by)).max()
        });
        let done_by = done_by.flatten();
        let is_untouched =
            |write: &Request| last < Some(write.position) && done_by < Some(write.came().earliest);

        let by_id = steps.iter().enumerate().map(|(place, step)| (step.request.id, place));
        let mut by_id = SmallVec::<[_; 8]>::from_iter(by_id);
        by_id.sort_unstable();
        let mut is_taken = SmallVec::<[bool; 16]>::from_elem(false, steps.len());
        let mut settled = Vec::with_capacity(steps.len());
        for of_id in by_id.chunk_by(|one, next| one.0 == next.0).filter(|it| it.len() <= 2) {
            let (write, stop) = (&steps[of_id[0].1], of_id.get(1).map(|it| &steps[it.1]));
            let found = Self::of(node, write, stop, now);
            if let Some(found) = found.filter(|it| is_untouched(it.write) && may_be(it.warning)) {
                of_id.iter().for_each(|(_, place)| is_taken[*place] = true);
                settled.push(found);
            }
        }
        let mut is_taken = is_taken.into_iter();
        steps.retain(|_| is_taken.next() == Some(false));
        settled
    }

    fn of(node: &Node, step: &Step<'a>, stop: Option<&Step<'a>>, now: Moment) -> Option<Self> {
        let (request, write) = (step.request, step.request.write()?);
        let is_same = |stop: &Step<'_>| {
            matches!(stop.request.action, Action::Stop)
                && is_plain(node, stop)
                && step.is_before(stop)
                && named(stop).eq(named(step))
        };
        let is_settled = write.reports.is_none()
            && stop.map_or(now, |it| it.request.at) < write.run_from(request.came().earliest).end()
            && is_plain(node, step)
            && names_all(node, step)
            && stop.is_none_or(is_same);
        is_settled.then(|| Self {
            warning: write.warning,
            write: request,
            stop: stop.map(|it| it.request),
            cells: step.cells,
            wanted_until: stop.map_or(write.run_from(step.slot.at).end(), |it| it.request.at),
        })
    }
}

fn named<'a>(step: &Step<'a>) -> impl Iterator<Item = Cgi> + use<'a> {
    step.cells.iter().map(|it| it.cell)
}

/// A CBC's request with an answer of its own, which lists no cell of the node's that is unknown.
fn is_plain(node: &Node, step: &Step<'_>) -> bool {
    let mut listed = step.request.area.cells_in(&node.id.cells()).iter();
    step.is_answered()
        && !step.request.is_own
        && step.slot.fits == (0, 0)
        && listed.all(|cgi| node.cell(*cgi).is_some())
}

/// The answer names some known cells, each once, and the area holds no others.
fn names_all(node: &Node, step: &Step<'_>) -> bool {
    let mut named = named(step).peekable();
    let is_accounted_for = node.cells.iter().all(|cell| {
        let place = Place::new(node, Cells::Known(cell));
        named.next_if_eq(&cell.cgi).is_some() || place.is_in(&step.request.area, 0) == Holds::No
    });
    is_accounted_for && named.next().is_none() && !step.cells.is_empty()
}
