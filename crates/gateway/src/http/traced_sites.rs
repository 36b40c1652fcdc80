//! The sites of a warning in the store, with what only the trace knows of them: the Stops that were
//! answered after it had left memory, and all of a warning that the first release has stored.

use std::collections::BTreeMap;

use pwsgw_core::fact::{Airing, Reason, SiteRecord, Write};
use pwsgw_core::record::{EnbOutcome, Outcome, Procedure, Request};
use pwsgw_core::view::{CellState, EnbState, Tally, WarningState, WarningSummary, WarningView};
use pwsgw_proto::{GlobalEnbId, ReportedCell, StatusSource};
use pwsgw_store::{Error, Reader};

use super::request::decoded;
use super::timeline;

/// A CBC sends one request to two members within this time.
const TWIN_MS: i64 = 1000;

type Sites = BTreeMap<GlobalEnbId, SiteRecord>;

/// Of a warning whose end has not been recorded, so that its state is not known.
pub(super) fn summary(reader: &Reader, number: u64) -> Result<Option<WarningSummary>, Error> {
    let summary = |request: Request| {
        let write = decoded(&request).0?;
        let view = WarningView {
            id: write.warning(),
            state: WarningState::Expired,
            cbc: request.cbc,
            received_unix_ms: request.received_unix_ms,
            ended_unix_ms: None,
            template: Write::new(number, &write, None).template,
            tally: Tally::default(),
        };
        Some(WarningSummary::new(number, view))
    };
    Ok(reader.request(number)?.and_then(summary))
}

/// In the order of their ids.
pub(super) fn stored(
    reader: &Reader,
    summary: &WarningSummary,
    is_member: bool,
) -> Result<Vec<SiteRecord>, Error> {
    let (mut sites, mut from) = (Sites::new(), 0);
    while let Some((part, found)) = reader.sites(summary.number, from)? {
        for site in found {
            // A planned site may have the id of a node, and other cells.
            match sites.get_mut(&site.enb) {
                Some(own) => own.airings.extend(site.airings),
                None => _ = sites.insert(site.enb, site),
            }
        }
        from = part + 1;
    }
    let WarningView { received_unix_ms, mut ended_unix_ms, .. } = summary.view;
    let is_partial = summary.area.is_none();
    let gaps = if is_partial { std::mem::take(&mut sites) } else { Sites::new() };
    if !is_partial && !sites.values().flat_map(|site| &site.airings).any(is_in_doubt) {
        return Ok(sites.into_values().collect());
    }
    let is_of_first_release = is_partial && ended_unix_ms.is_some();
    let numbers = match is_member && !is_of_first_release {
        true => requests_by_time(reader, summary)?,
        false => requests_by_number(reader, summary, is_partial)?,
    };
    let mut has_begun = !is_partial;
    for number in numbers {
        let Some(request) = reader.request(number)? else { continue };
        let is_write = matches!(request.procedure, Procedure::WriteReplace | Procedure::Resend);
        if !has_begun && request.procedure == Procedure::WriteReplace && request.cause == 0 {
            // The clock may have been set between the request's record and the summary.
            let step = request.received_unix_ms - received_unix_ms;
            (has_begun, ended_unix_ms) = (true, ended_unix_ms.map(|time| time + step));
        }
        let is_after = |time: i64| is_write && time < request.received_unix_ms;
        if has_begun && ended_unix_ms.is_some_and(is_after) {
            break;
        }
        match request.procedure {
            _ if !has_begun => {}
            _ if is_write && is_partial => take_write(reader, &request, &mut sites)?,
            Procedure::Stop | Procedure::StopAll | Procedure::ReplayedStop => {
                take_stop(reader, &request, &mut sites)?
            }
            _ => {}
        }
    }
    if is_partial {
        conclude(summary, ended_unix_ms, &mut sites, gaps);
    }
    Ok(sites.into_values().collect())
}

/// Those up to the next warning with its id and serial. They begin with its writes if it `is_partial`.
fn requests_by_number(
    reader: &Reader,
    WarningSummary { number, view, .. }: &WarningSummary,
    is_partial: bool,
) -> Result<Vec<u64>, Error> {
    let after = match is_partial && view.ended_unix_ms.is_some() {
        // The first release numbered a warning by its last write.
        true => reader.previous_with_id(view.id, *number)?.unwrap_or(0),
        false => number - u64::from(is_partial),
    };
    let next = reader.next_with_id(view.id, *number)?;
    let numbers = reader.requests_of(view.id, (after, u64::MAX), after, usize::MAX)?;
    Ok(numbers.into_iter().take_while(|it| Some(*it) != next).collect())
}

/// The same in a pool, where a Stop with a higher number may have come before the warning.
fn requests_by_time(
    reader: &Reader,
    WarningSummary { number, view, .. }: &WarningSummary,
) -> Result<Vec<u64>, Error> {
    let mut others = reader.lives(view.id)?;
    // One from the same moment is another member's copy, told after this one had left memory.
    others
        .retain(|it| it.number != *number && view.received_unix_ms + TWIN_MS < it.received_unix_ms);
    let numbers = timeline::since_start(reader, *number, view)?.into_iter().map(|it| it.number);
    Ok(numbers.take_while(|number| others.iter().all(|it| it.number != *number)).collect())
}

/// Whether it may still be on air.
fn is_in_doubt(airing: &Airing) -> bool {
    airing.stopped_unix_ms.is_none() && airing.state == CellState::Silent
}

fn each_answer(
    reader: &Reader,
    request: &Request,
    mut visit: impl FnMut(&EnbOutcome, &[ReportedCell], i64),
) -> Result<(), Error> {
    reader.each_outcome(request.number, |outcomes| {
        for (it, cells) in outcomes.iter() {
            visit(it, cells, request.received_unix_ms + (it.after_micros / 1000) as i64);
        }
    })
}

fn take_write(reader: &Reader, request: &Request, sites: &mut Sites) -> Result<(), Error> {
    let whole = |state, reason| vec![Airing { reason: Some(reason), ..Airing::of(None, state) }];
    let absent = request.targets.absent.iter().map(|enb| (*enb, Reason::Away));
    for (enb, reason) in request.targets.sent.iter().map(|enb| (*enb, Reason::Silent)).chain(absent)
    {
        let (airings, state) = (whole(CellState::Silent, reason), EnbState::Silent);
        sites.entry(enb).or_insert(SiteRecord {
            enb,
            name: None,
            tais: Vec::new(),
            state,
            airings,
        });
    }
    each_answer(reader, request, |answer, cells, at| {
        let Some(site) = sites.get_mut(&answer.enb) else { return };
        let failure = match answer.outcome {
            Outcome::Empty => Reason::NotScheduled,
            Outcome::Failed => Reason::Refused,
            Outcome::Silent | Outcome::Unreachable => return,
            Outcome::Confirmed => {
                let confirmed = |it: &ReportedCell| Airing {
                    confirmed_unix_ms: Some(at),
                    ..Airing::of(Some(it.cell), CellState::Silent)
                };
                site.airings.retain(|it| it.cell.is_some());
                site.airings.extend(cells.iter().map(confirmed));
                site.airings.sort_by_key(|it| it.cell);
                site.airings.dedup_by_key(|it| it.cell);
                return site.state = EnbState::Confirmed;
            }
        };
        if site.state != EnbState::Confirmed {
            (site.state, site.airings) = (EnbState::Failed, whole(CellState::Failed, failure));
        }
    })
}

fn take_stop(reader: &Reader, request: &Request, sites: &mut Sites) -> Result<(), Error> {
    let has_area = decoded(request).1.area.is_some();
    each_answer(reader, request, |answer, cells, at| {
        let is_answered = matches!(answer.outcome, Outcome::Confirmed | Outcome::Empty);
        let Some(site) = sites.get_mut(&answer.enb).filter(|_| is_answered) else { return };
        for airing in site.airings.iter_mut().filter(|it| is_in_doubt(it)) {
            let named = cells.iter().find(|it| Some(it.cell) == airing.cell);
            // A cell that aired it and is missing from the list is not known to have stopped.
            let is_left_out = airing.confirmed_unix_ms.is_some() && !cells.is_empty();
            let was_unsent = airing.reason.is_some_and(Reason::is_unsent);
            if named.is_none() && (has_area || is_left_out || was_unsent) {
                continue;
            }
            (airing.state, airing.stopped_unix_ms) = (CellState::Stopped, Some(at));
            airing.reason.take_if(|it| *it == Reason::StopUnanswered);
            let count = named.map(|it| it.broadcasts).filter(|count| *count > 0);
            if let Some(count) = count.filter(|_| request.procedure != Procedure::StopAll) {
                (airing.done, airing.source) = (count.into(), StatusSource::Reported);
            }
        }
        if site.airings.iter().all(|it| !is_in_doubt(it))
            && site.airings.iter().any(|it| it.confirmed_unix_ms.is_some())
        {
            site.state = EnbState::Confirmed;
        }
    })
}

/// The first release kept only the cells with a gap, so the others have aired it all.
fn conclude(summary: &WarningSummary, ended_unix_ms: Option<i64>, sites: &mut Sites, gaps: Sites) {
    let WarningView { state, template, .. } = &summary.view;
    let write = Write::decode(template).map(|write| Write::new(summary.number, &write, None));
    for airing in sites.values_mut().flat_map(|site| &mut site.airings) {
        let Some((from, ended)) = airing.confirmed_unix_ms.zip(ended_unix_ms) else { continue };
        if airing.state == CellState::Silent {
            let is_expired = *state == WarningState::Expired;
            airing.state = if is_expired { CellState::Expired } else { CellState::Stopped };
        }
        if airing.source == StatusSource::Derived {
            let lasted = airing.stopped_unix_ms.unwrap_or(ended) - from;
            airing.done = write.as_ref().map_or(0, |write| write.broadcasts_in(lasted));
        }
    }
    for gap in gaps.into_values() {
        let site =
            sites.entry(gap.enb).or_insert(SiteRecord { airings: Vec::new(), ..gap.clone() });
        let whole = site.airings.extract_if(.., |it| it.cell.is_none()).next();
        for own in gap.airings {
            let traced = site.airings.extract_if(.., |it| it.cell == own.cell).next();
            let Airing { confirmed_unix_ms, stopped_unix_ms, reason, .. } =
                traced.or(whole).unwrap_or(own);
            let otherwise = match own.state {
                CellState::Failed if confirmed_unix_ms.is_none() => Reason::NotScheduled,
                CellState::Failed => Reason::CellFailed,
                CellState::Silent => Reason::InDoubt,
                _ => Reason::Interrupted,
            };
            let reason = reason.or(Some(otherwise));
            site.airings.push(Airing { confirmed_unix_ms, stopped_unix_ms, reason, ..own });
        }
        site.airings.sort_by_key(|it| it.cell);
    }
}
