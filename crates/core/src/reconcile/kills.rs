//! What may be on air, less what is wanted, gives the Kills.

use std::collections::BTreeMap;
use std::ptr;
use std::time::Duration;

use pwsgw_proto::{Tai, WarningId};

use crate::area::{Area, Holds, has, sorted};
use crate::coverage::Coverage;
use crate::coverage::broadcast::{Broadcast, Candidate, Want};
use crate::coverage::place::Place;
use crate::coverage::step::Step;
use crate::deliveries::delivery::SlotState;
use crate::request::{Request, Write};
use crate::time::{Moment, Position};

/// A Kill that settles nothing is sent again after this long, and then after twice as long.
const RETRY_AFTER: Duration = Duration::from_secs(30);
/// After this many, the next waits for an S1 Setup.
pub(crate) const MOST_TRIES: usize = 8;
/// An answer that leaves something open is followed up at once, this many times.
const PROMPT_TRIES: usize = 3;
const MAX_CELLS: usize = 65_535;

pub(crate) struct Kill<'a> {
    pub id: WarningId,
    pub area: Area,
    /// The Stop or replacement that it makes good.
    pub cause: &'a Request,
    /// It cannot be aimed so as to spare a later write, which must follow it again.
    pub needs_rewrite: bool,
}

/// A write that must not be ended in a place: a want, or a `candidate` that nobody has stopped.
struct Kept<'a, 'b> {
    write: &'a Write,
    step: &'a Step<'a>,
    stops: &'b [&'a Step<'a>],
    /// It is for the place. A want is sure only once the Stops that may be for it have been done.
    is_held: bool,
    is_sure: bool,
    candidate: Option<&'b Candidate<'a>>,
}

/// One id and serial in one place.
struct Local<'a, 'b> {
    place: Place<'a>,
    kept: Vec<Kept<'a, 'b>>,
    /// Those that may be on air though they were stopped, or may have been.
    stopped: Vec<&'b Candidate<'a>>,
}

fn is_stopped<'a>(it: &Candidate<'a>, place: Place<'a>, now: Moment) -> bool {
    (it.stopped_by.is_some() || it.open_stops(place).next().is_some()) && now <= it.last()
}

impl<'a, 'b> Local<'a, 'b> {
    fn add(&mut self, it: &'b Broadcast<'a>, now: Moment) {
        // A cell that airs it after a Stop has been carried out is outside that Stop's area.
        let is_done = |Step { request: stop, .. }: &&Step<'_>| {
            let kills = it.candidates.iter().flat_map(|it| &it.kills);
            let mut done = kills.filter(|it| it.is_done_here(self.place.node)).map(|it| it.request);
            done.any(|it| it.position >= stop.position && it.area.covers(&stop.area))
        };
        let live = it.wants.iter().filter(|it| now < it.run().end());
        for Want { step, write, holds, stops, .. } in live {
            let is_held = *holds == Holds::Yes;
            let is_sure = is_held && stops.iter().all(is_done);
            self.kept.push(Kept { write, step, stops, is_held, is_sure, candidate: None });
        }
        for own @ Candidate { step, stops, .. } in &it.candidates {
            if let Some(write) = own.write().filter(|_| now < own.wanted_until()) {
                let is_held = own.is_named || step.holds(self.place) == Holds::Yes;
                self.kept.push(Kept {
                    write,
                    step,
                    stops,
                    is_held,
                    is_sure: is_held,
                    candidate: Some(own),
                });
            }
            self.stopped.extend(is_stopped(own, self.place, now).then_some(own));
        }
    }

    /// What was stopped stays if another write is sure to want that very text here. Other later
    /// writes give way to its Kill. Says whether that may end one that is on air. What another MME
    /// has sent is taken for our own text only at a node that `has_own` on air, or may have.
    fn weigh(&mut self, has_own: bool) -> bool {
        let mut may_end_one = false;
        self.stopped.retain(|it| {
            let stop = it
                .stopped_by
                .or(it.open_stops(self.place).last())
                .map_or(Position::default(), |it| it.request.position);
            let is_same =
                |kept: &Kept<'_, '_>| it.write().map_or(has_own, |it| it.has_same_text(kept.write));
            let is_as_wide = |Kept { step, .. }: &Kept<'_, '_>| {
                it.write().is_none()
                    || step.request.area.covers(&it.step.request.area)
                        && step.layout() == it.step.layout()
            };
            // The answers to its Kills will tell whether such a want stands.
            let is_held = |kept: &Kept<'_, '_>| {
                let is_own = |stop: &&Step<'_>| it.stops.iter().any(|own| ptr::eq(*own, *stop));
                kept.is_sure || kept.is_held && kept.stops.iter().all(is_own)
            };
            let stays = |kept: &Kept<'_, '_>| match kept.step.request.position > stop {
                _ if it.is_superseded => true,
                true => {
                    is_same(kept) && (is_held(kept) || kept.candidate.is_some() && is_as_wide(kept))
                }
                false if it.stopped_by.and(it.write()).is_none() || ptr::eq(kept.step, it.step) => {
                    true
                }
                false if kept.candidate.is_some() && !kept.stops.is_empty() => true,
                false => is_same(kept) && (is_held(kept) || kept.candidate.is_some()),
            };
            for kept in self.kept.extract_if(.., |kept| !stays(kept)) {
                may_end_one |= kept.candidate.is_some() || is_same(&kept);
            }
            !self.kept.iter().any(|kept| {
                let is_unstopped =
                    kept.stops.is_empty() || kept.candidate.is_none() && kept.is_sure;
                is_unstopped && (kept.step.request.position > stop || kept.is_sure && is_same(kept))
            })
        });
        may_end_one
    }
}

/// The Kills that a node is owed, whether or not it is time to send them.
pub(crate) fn kills<'a>(coverage: &Coverage<'a>) -> Vec<Kill<'a>> {
    let now = coverage.now;
    let has_stopped = |(place, it): &(Place<'a>, &Broadcast<'a>)| {
        it.candidates.iter().any(|it| is_stopped(it, *place, now))
    };
    let ids = coverage.broadcasts().filter(has_stopped).map(|(_, it)| (it.id, Vec::new()));
    let mut by_id: BTreeMap<WarningId, Vec<Local<'a, '_>>> = ids.collect();
    if by_id.is_empty() {
        return Vec::new();
    }
    for (place, it) in coverage.broadcasts() {
        let Some(locals) = by_id.get_mut(&it.id) else { continue };
        if !locals.last().is_some_and(|local| local.place.is_same(place)) {
            locals.push(Local { place, kept: Vec::new(), stopped: Vec::new() });
        }
        locals.last_mut().into_iter().for_each(|local| local.add(it, now));
    }
    by_id.into_iter().flat_map(|(id, locals)| aim(coverage, id, locals)).collect()
}

/// Each stopped write is ended by the first of these that ends nothing wanted: no area, the Stop's
/// own area, its cell by name, and its tracking area. If none does, the Stop and the writes after it
/// are sent again in their order.
fn aim<'a>(
    coverage: &Coverage<'a>,
    id: WarningId,
    mut locals: Vec<Local<'a, '_>>,
) -> Vec<Kill<'a>> {
    let (node, layout) = (coverage.node, coverage.node.layout());
    let has_own = coverage
        .broadcasts()
        .any(|(_, it)| it.id == id && it.warning != 0 && it.may_be_on_air(coverage.now));
    let mut needs_rewrite =
        locals.iter_mut().map(|it| it.weigh(has_own)).filter(|it| *it).count() > 0;
    let is_all_unwanted = locals.iter().all(|local| local.kept.is_empty());
    let unordered = coverage.unordered().filter(|(write, _)| write.id == Some(id));
    let unordered = sorted(unordered.map(|(_, stop)| stop.number));
    let mut harms: BTreeMap<Position, Harm> = BTreeMap::new();
    let unwanted =
        Vec::from_iter(node.tais.iter().copied().filter(|it| is_unwanted_in(*it, &locals)));
    let (mut whole, mut cause, mut cells, mut tais) = (None, None, Vec::new(), Vec::new());
    let mut areas: BTreeMap<Position, &'a Request> = BTreeMap::new();

    for (local, it) in
        locals.iter().flat_map(|local| local.stopped.iter().map(move |it| (local, *it)))
    {
        let (place, is_ours, then) = (local.place, it.write().is_some(), it.step.layout());
        let is_free = it.stopped_by.is_some() && local.kept.is_empty();
        let others =
            || local.kept.iter().filter(|kept| !kept.candidate.is_some_and(|own| ptr::eq(own, it)));
        let own_tais = || place.tais(layout).copied().filter(|tai| has(&unwanted, tai));
        // A Kill for its tracking areas is better aimed than one for a cell that may be wanted.
        let is_alone = others().all(|kept| {
            let is_unsure = !kept.is_sure && kept.stops.is_empty() && own_tais().count() == 0;
            let is_other_text = it.write().is_some_and(|it| !it.has_same_text(kept.write));
            kept.candidate.is_none() && (is_unsure || is_other_text)
        });
        // A node that has moved in part may have got the warning in its other TAs from elsewhere.
        let is_parted = then < layout && node.tais_in(then).iter().any(|it| has(&node.tais, it));
        for step in it
            .stopped_by
            .filter(|_| is_free)
            .into_iter()
            .chain(it.open_stops(place).filter(|_| !is_free))
        {
            let stop = step.request;
            // The write may have come last, and then the Kill would end what is wanted.
            if unordered.contains(&stop.number) {
                continue;
            }
            let was_tried = |area: &Area| {
                let kills =
                    it.kills.iter().filter(|it| area.tais().is_none() || it.layout() == layout);
                kills
                    .map(|it| it.request)
                    .any(|it| it.position >= stop.position && it.area.covers(area))
            };
            // After a move, the Stop's TAIs may no longer hold the cells that they were meant for.
            let has_shifted = then < layout
                && stop.area.tais().is_some()
                && place.is_in(&stop.area, then) != Holds::No;
            let name = place.cgi().filter(|_| is_free || has_shifted && is_alone);
            let holds = place.is_in(&stop.area, layout);
            let is_open = holds != Holds::No && !was_tried(&stop.area);
            let is_exact = holds == Holds::Yes || !has_shifted || name.is_none();
            let harm = *harms.entry(stop.position).or_insert_with(|| harm(step, &locals));
            let bearable = if is_ours { Harm::Unconfirmed } else { Harm::Unsent };
            let own_tais =
                Vec::from_iter(own_tais().filter(|tai| !was_tried(&Area::of_tais([*tai]))));
            if let Some(name) = name.filter(|_| it.is_left_out) {
                cells.push(name);
            } else if is_all_unwanted
                && is_free
                && is_ours
                && !(is_parted && it.is_named && name.is_some())
            {
                whole = Some(stop);
            } else if is_open && is_exact && harm == Harm::Nothing {
                areas.insert(stop.position, stop);
            } else if let Some(name) = name {
                cells.push(name);
                needs_rewrite |= others().count() > 0;
            } else if !own_tais.is_empty() && (is_free || has_shifted) {
                tais.extend(own_tais);
            } else if is_open && harm <= bearable {
                areas.insert(stop.position, stop);
                needs_rewrite = true;
            } else {
                continue;
            }
            cause = cause.filter(|it: &&Request| it.position > stop.position).or(Some(stop));
        }
    }
    let kill = |area: Area, cause: &'a Request| Kill { id, area, cause, needs_rewrite };
    if let Some(cause) = whole.or(areas.values().copied().rfind(|it| it.area.list().is_none())) {
        return vec![kill(Area::default(), cause)];
    }
    let is_needed = |stop: &&&Request| {
        !areas.range(stop.position.next()..).any(|it| it.1.area.covers(&stop.area))
    };
    let own = areas.values().filter(is_needed).map(|stop| kill(stop.area.clone(), stop));
    let cells = sorted(cells);
    let named = cells.chunks(MAX_CELLS).map(|cells| Area::of_cells(cells.iter().copied()));
    let named = named.chain((!tais.is_empty()).then(|| Area::of_tais(tais)));
    own.chain(named.filter_map(|area| Some(kill(area, cause?)))).collect()
}

/// The worst that a Stop's area could end, if it were sent again now.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    Nothing,
    Unsent,
    /// A later write, whose answer does not show that the Stop has arrived before it.
    Unconfirmed,
    Wanted,
}

fn harm<'a>(stop: &Step<'_>, locals: &[Local<'a, '_>]) -> Harm {
    let Request { area, position, .. } = stop.request;
    let may_precede = |write: &Step<'_>| stop.is_answered() || stop.may_precede(write.request);
    let held = locals.iter().filter(|it| it.place.is_in(area, it.place.node.layout()) != Holds::No);
    let harm = |(place, kept): (Place<'a>, &Kept<'a, '_>)| match kept.candidate {
        _ if kept.stops.iter().any(|it| it.request.area.covers(area)) => Harm::Nothing,
        None => Harm::Unsent,
        Some(it) if it.step.request.position < *position || it.is_named && may_precede(it.step) => {
            Harm::Wanted
        }
        // It could not be sent again, and the answer to the later Stop may make this Kill needless.
        Some(it) if it.is_named && it.open_stops(place).next().is_some() => Harm::Wanted,
        Some(_) => Harm::Unconfirmed,
    };
    let kept = held.flat_map(|local| local.kept.iter().map(|kept| (local.place, kept)));
    kept.map(harm).max().unwrap_or(Harm::Nothing)
}

/// Whether nothing is wanted in a tracking area, but for what may have been stopped in a cell that
/// has moved.
fn is_unwanted_in(tai: Tai, locals: &[Local<'_, '_>]) -> bool {
    let is_in = |it: &&Local<'_, '_>| it.place.tais(it.place.node.layout()).any(|own| *own == tai);
    locals.iter().filter(is_in).all(|Local { place, kept, .. }| {
        kept.iter().all(|Kept { step, candidate, .. }| {
            let (area, has_moved) = (&step.request.area, step.layout() < place.node.layout());
            let Some(it) = candidate else {
                return area.tais().is_some_and(|it| it.iter().all(|it| it.tac != tai.tac));
            };
            let is_stopped = it.open_stops(*place).any(|it| it.request.area.tais().is_some());
            has_moved && is_stopped && (area.list().is_none() || area.tais().is_some())
        })
    })
}

/// When a Kill may be sent. It waits for the answers that could make it needless, and for longer
/// after each one that has settled nothing.
pub(crate) fn time_for(kill: &Kill<'_>, steps: &[Step<'_>], set_up_after: Position) -> Moment {
    let last = set_up_after.max(kill.cause.position.previous());
    let since = steps.partition_point(|it| it.request.position <= last);
    let is_pending = |it: &&Step<'_>| it.slot.state == SlotState::Pending;
    let is_kill = |it: &&Step<'_>| it.is_sent() && it.request.ends(kill.id);
    // Another member's Kill is under way. If that fails, ours goes by another association at once.
    let mut since_cause = steps.iter().filter(|it| kill.cause.position <= it.request.position);
    if since_cause.any(|it| it.request.origin.is_some() && is_kill(&it) && is_pending(&it)) {
        return Moment::NEVER;
    }
    let sent = || steps[since..].iter().filter(is_kill).filter(|it| it.request.origin.is_none());
    // No answer to a Kill settles a write that may still wait in another member's queue.
    let is_queued = |it: &Step<'_>| {
        let Request { id, origin, .. } = it.request;
        *id == Some(kill.id)
            && origin.is_some()
            && it.request.write().is_some()
            && it.slot.is_open()
    };
    let tries = sent().filter(|it| it.request.is_own && it.request.area.covers(&kill.area)).count();
    let last = sent().rfind(|step| step.request.is_own || step.request.number == kill.cause.number);
    let is_awaited = |it: &Step<'_>| it.request.id == Some(kill.id) && is_pending(&it);
    if kill.needs_rewrite && steps[since..].iter().any(is_awaited) {
        return Moment::NEVER;
    }
    last.map_or(Moment(0), |last| match last.slot.state {
        _ if tries >= MOST_TRIES => Moment::NEVER,
        SlotState::Pending => Moment::NEVER,
        SlotState::Answered if tries < PROMPT_TRIES && !steps.iter().any(is_queued) => Moment(0),
        _ if !last.request.is_stop() => Moment(0),
        _ => last.slot.at + RETRY_AFTER * (1 << tries),
    })
}
