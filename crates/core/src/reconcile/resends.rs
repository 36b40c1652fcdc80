//! What is wanted at a node that may have lost it gives the resends.

use std::collections::BTreeMap;

use pwsgw_proto::{Cgi, Tai, s1ap};

use crate::area::{Area, Holds, has, sorted};
use crate::coverage::Coverage;
use crate::coverage::broadcast::{Broadcast, Want};
use crate::coverage::place::{Cells, Place};
use crate::nodes::node::Share;
use crate::request::{Request, Write};
use crate::schedule::Schedule;
use crate::time::{Moment, Position};

pub(crate) struct Resend<'a> {
    /// The CBC's write, and what is left of it.
    pub write: &'a Request,
    pub warning: u64,
    pub area: Area,
    /// Without the area.
    pub message: s1ap::WriteReplaceRequest,
}

/// Each write that is wanted at the node, or in `only` some of its cells, oldest first.
pub(crate) fn resends<'a>(coverage: &Coverage<'a>, only: Option<&[Cgi]>) -> Vec<Resend<'a>> {
    let mut writes: BTreeMap<Position, Vec<(Place<'a>, &Want<'a>)>> = BTreeMap::new();
    for (place, it) in coverage.broadcasts() {
        let live = it.wants.iter().filter(|want| coverage.now < want.run().end());
        for want in live.filter(|want| want.unordered.is_none()) {
            writes.entry(want.step.request.position).or_default().push((place, want));
        }
    }
    let (only, mut resends) = (only.map(|cells| sorted(cells.iter().copied())), Vec::new());
    for wants in writes.values() {
        let (write, want, warning) =
            (wants[0].1.step.request, wants[0].1, wants[0].1.write.warning);
        for area in areas_of(coverage, write, wants, only.as_deref()) {
            let message = remainder(want, coverage.now);
            let is_harmless = !want.write.replaces || !airs_another(coverage, write, &area);
            // A CBC may have sent it through several members.
            let is_copy = |it: &Resend<'_>| {
                it.write.run() != write.run()
                    && Some(&it.message) == message.as_ref()
                    && it.area.covers(&area)
            };
            let is_needed = is_harmless && !resends.iter().any(is_copy);
            resends.extend(message.filter(|_| is_needed).map(|message| Resend {
                write,
                warning,
                area,
                message,
            }));
        }
    }
    resends
}

/// Areas that hold the places where a write is wanted, and none where it may have been stopped.
fn areas_of(
    coverage: &Coverage<'_>,
    write: &Request,
    wants: &[(Place<'_>, &Want<'_>)],
    only: Option<&[Cgi]>,
) -> Vec<Area> {
    let layout = coverage.node.layout();
    let is_sure = |want: &Want<'_>| want.holds == Holds::Yes && want.stops.is_empty();
    let is_asked =
        |place: Place<'_>| only.is_none_or(|only| place.cgi().is_some_and(|cgi| has(only, &cgi)));
    let asked = || wants.iter().filter(|(place, _)| is_asked(*place));
    let named = |keep: &dyn Fn(Place<'_>) -> bool| {
        let sure = asked().filter(|(place, want)| is_sure(want) && keep(*place));
        let cells: Vec<Cgi> = sure.filter_map(|(place, _)| place.cgi()).collect();
        (!cells.is_empty()).then(|| Area::of_cells(cells))
    };
    // Cells that a node has not named count only if it is known to be a HeNB gateway, or has left the
    // write unanswered. Otherwise every new node would get every list.
    let is_gateway = coverage.node.share == Share::Whole;
    let is_for_node = write.area.cells().is_none()
        || asked().any(|(place, want)| {
            is_gateway || place.cgi().is_some() || want.step.is_sent() && !want.step.is_answered()
        });
    if !is_for_node || only.is_some() && asked().all(|(_, want)| is_sure(want)) {
        return Vec::from_iter(named(&|_| true));
    }
    let held = || {
        coverage
            .places_for(write.warning_id())
            .map(|(place, _)| *place)
            .filter(|it| it.is_in(&write.area, layout) != Holds::No)
    };
    // A place that an earlier write is still running in has no want of this one.
    let is_whole = |it: &Want<'_>| {
        it.stops.is_empty()
            && it.unordered.is_none()
            && it.step.request.position <= write.position
            && coverage.now < it.run().end()
    };
    let mut places = coverage
        .places_for(write.warning_id())
        .filter(|(it, _)| it.is_in(&write.area, layout) != Holds::No);
    if places.all(|(_, all)| {
        all.iter().filter(|it| write.id == Some(it.id)).flat_map(|it| &it.wants).any(is_whole)
    }) {
        return vec![write.area.clone()];
    }
    // A Stop by TAI leaves the other tracking areas whole, though it is not known which cells they have.
    let is_whole = |tai: Tai| {
        let is_in = |place: &Place<'_>| place.tais(layout).any(|own| *own == tai);
        let is_stopped_by_tai = |(place, want): &&(Place<'_>, &Want<'_>)| {
            let is_unnamed = matches!(place.cells, Cells::Unnamed(_));
            want.stops.iter().all(|stop| !is_unnamed && stop.request.area.tais().is_some())
        };
        held().filter(is_in).count()
            == wants.iter().filter(|(place, _)| is_in(place)).filter(is_stopped_by_tai).count()
    };
    let tais =
        wants.iter().filter(|(_, want)| is_sure(want)).filter_map(|(place, _)| match place.cells {
            Cells::Unnamed(tai) => Some(tai).filter(|tai| is_whole(*tai)),
            _ => None,
        });
    let tais = Area::of_tais(tais);
    let by_name = named(&|place| place.is_in(&tais, layout) != Holds::Yes);
    Some(tais).filter(|it| it.tais() != Some(&[])).into_iter().chain(by_name).collect()
}

/// Whether a replacing write, if resent, could end another warning that is wanted. Another member may be
/// resending that one at this moment.
fn airs_another(coverage: &Coverage<'_>, write: &Request, area: &Area) -> bool {
    let (now, is_shared) = (coverage.now, !coverage.node.links.is_empty());
    let is_on_air =
        |it: &Broadcast<'_>| now < it.wanted_until() && (is_shared || it.may_be_on_air(now));
    coverage.broadcasts().any(|(place, it)| {
        write.ends(it.id) && is_on_air(it) && place.is_in(area, coverage.node.layout()) != Holds::No
    })
}

/// The request for what is left of a write. A primary notification would be stale, and is left out.
fn remainder(want: &Want<'_>, now: Moment) -> Option<s1ap::WriteReplaceRequest> {
    let message = Write::decode(&want.write.template).filter(|_| !want.write.is_faulty)?;
    let number_of_broadcasts = match want.run().schedule {
        Schedule::Primary => return None,
        Schedule::UntilStopped { .. } => 0,
        Schedule::Counted { count, .. } => {
            Some(count - want.run().due(now) as u16).filter(|left| *left > 0)?
        }
    };
    let (warning_type, security_information) = (None, None);
    Some(s1ap::WriteReplaceRequest {
        number_of_broadcasts,
        warning_type,
        security_information,
        ..message
    })
}
