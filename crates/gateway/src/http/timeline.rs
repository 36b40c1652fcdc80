//! What came first and last. Outside a pool the numbers say so. In one, a request that another member
//! has told late has a higher number than those that followed it, so the times decide.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use pwsgw_core::pool::MemberId;
use pwsgw_core::record::Procedure;
use pwsgw_core::view::{WarningState, WarningView};
use pwsgw_proto::WarningId;
use pwsgw_store::timeline::Event;
use pwsgw_store::{Error, Reader};

/// One moment is put on the wall clock more than once, and may be rounded either way.
const ROUNDING_MS: i64 = 2;

/// It is higher for a later warning.
pub(super) fn newness(is_member: bool, number: u64, view: &WarningView) -> (i64, u64) {
    (if is_member { view.received_unix_ms } else { 0 }, number)
}

/// The last warning with an id and serial that has left memory. Failing that, any.
pub(super) fn last_stored(
    reader: &Reader,
    id: WarningId,
    is_member: bool,
) -> Result<Option<u64>, Error> {
    match if is_member { reader.lives(id)?.pop() } else { None } {
        Some(last) => Ok(Some(last.number)),
        None => reader.last_with_id(id),
    }
}

/// In a pool, the last one in the store, if that came after one in memory which has ended.
pub(super) fn stored_after(reader: &Reader, view: &WarningView) -> Result<Option<u64>, Error> {
    let last = reader.lives(view.id)?.pop().filter(|_| view.state != WarningState::Live);
    Ok(last.filter(|it| view.received_unix_ms < it.received_unix_ms).map(|it| it.number))
}

/// From a warning's first request to its last.
pub(super) fn lifetime(view: &WarningView) -> RangeInclusive<i64> {
    view.received_unix_ms - ROUNDING_MS..=view.ended_unix_ms.map_or(i64::MAX, |it| it + ROUNDING_MS)
}

/// The members that took the writes of a warning in the store. `this` is the one that asks.
pub(super) fn writers(
    reader: &Reader,
    this: MemberId,
    (number, view): (u64, &WarningView),
) -> Result<BTreeSet<MemberId>, Error> {
    let found = reader.writers((view.id, number), lifetime(view))?;
    Ok(found.into_iter().map(|it| it.unwrap_or(this)).collect())
}

pub(super) fn is_write(event: &Event) -> bool {
    event.procedure == Procedure::WriteReplace && event.is_accepted
}

/// The requests of a trace record, given when each of its warnings in memory has ended: all that name
/// it, and each Stop-All from the first write until the last warning ended.
pub(super) fn of_record(
    reader: &Reader,
    id: WarningId,
    in_memory: &[Option<i64>],
) -> Result<Vec<u64>, Error> {
    let stored = reader.lives(id)?.into_iter().map(|it| it.ended_unix_ms);
    let ends = stored.chain(in_memory.iter().copied());
    let end = ends.map(|it| it.map_or(i64::MAX, |it| it + ROUNDING_MS)).max().unwrap_or(i64::MAX);
    let (mut events, mut has_begun) = (reader.timeline(id)?, false);
    events.retain(|it| {
        has_begun |= is_write(it);
        it.procedure != Procedure::StopAll || has_begun && it.received_unix_ms <= end
    });
    Ok(events.into_iter().map(|it| it.number).collect())
}

/// The requests from a warning's first write on, whether they are its own or not.
pub(super) fn since_start(
    reader: &Reader,
    number: u64,
    view: &WarningView,
) -> Result<Vec<Event>, Error> {
    let (mut events, from) = (reader.timeline(view.id)?, *lifetime(view).start());
    let is_first = |it: &Event| it.number == number || is_write(it) && from <= it.received_unix_ms;
    Ok(events.split_off(events.iter().position(is_first).unwrap_or(events.len())))
}

/// The Stop that came as a warning ended.
pub(super) fn last_stop(reader: &Reader, view: &WarningView) -> Result<Option<u64>, Error> {
    let Some(ended) = view.ended_unix_ms.filter(|_| view.state == WarningState::Stopped) else {
        return Ok(None);
    };
    let distance = |it: &Event| (it.received_unix_ms - ended).abs();
    let is_stop = |it: &Event| matches!(it.procedure, Procedure::Stop | Procedure::StopAll);
    let nearest = reader.timeline(view.id)?.into_iter().filter(is_stop).min_by_key(distance);
    Ok(nearest.filter(|it| distance(it) <= ROUNDING_MS).map(|it| it.number))
}
