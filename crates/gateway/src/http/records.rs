//! The warnings that have had one id and serial, from memory and from the store.

use std::collections::BTreeMap;

use pwsgw_core::view::{WarningState, WarningSummary};
use pwsgw_proto::{GlobalEnbId, WarningId};
use pwsgw_store::Reader;
use serde_json::Value;

use super::json::{self, InCell};
use super::{Answer, Problem, warnings};

/// The cells that failed, were unconfirmed or missed a broadcast.
pub(super) type Gaps = Vec<(GlobalEnbId, InCell)>;

/// One of the warnings with an id and serial.
pub(super) struct Record {
    number: u64,
    pub item: Value,
    ended_unix_ms: Option<i64>,
    pub gaps: Gaps,
}

/// The numbers of the requests, the warning that was `asked` for, and the others, oldest first.
/// Without a number it is the last that is live, or else the last.
pub(super) fn records(
    reader: &Reader,
    id: WarningId,
    asked: Option<u64>,
    in_memory: &[WarningSummary],
    mut gaps: BTreeMap<u64, Gaps>,
) -> Answer<(Vec<u64>, Record, Vec<Record>)> {
    let mut all = Vec::new();
    for it @ &WarningSummary { number, ref view, .. } in in_memory {
        let (item, gaps) =
            (json::warning(it, usize::MAX), gaps.remove(&number).unwrap_or_default());
        all.push(Record { number, item, ended_unix_ms: view.ended_unix_ms, gaps });
    }
    for it in
        reader.with_id(id)?.iter().filter(|it| in_memory.iter().all(|own| own.number != it.number))
    {
        let cells = reader.cells(it.number)?.into_iter().filter(|cell| cell.coverage.is_gap());
        let gaps = cells.map(|cell| (cell.enb, InCell::stored(it, &cell))).collect();
        let (item, ended_unix_ms) = (
            warnings::stored(reader, it, usize::MAX)?,
            it.summary.as_ref().and_then(|it| it.view.ended_unix_ms),
        );
        all.extend((it.summary.is_some() || in_memory.is_empty()).then_some(Record {
            number: it.number,
            item,
            ended_unix_ms,
            gaps,
        }));
    }
    all.sort_by_key(|it| it.number);
    let is_live = |place: &usize| all[*place].item["state"] == WarningState::Live.name();
    let chosen = (0..all.len())
        .filter(|it| asked.is_none_or(|asked| asked == all[*it].number))
        .max_by_key(is_live);
    let chosen = chosen.map(|place| all.remove(place));
    let until = chosen.as_ref().and_then(|it| it.ended_unix_ms).map_or(i64::MAX, |ended| ended + 1);
    let numbers = reader.numbers_of(id, until)?;
    if chosen.is_none() && (numbers.is_empty() || asked.is_some()) {
        return Err(Problem::not_found(format!("there is no record of warning {id}")));
    }
    let bare = || Record {
        number: 0,
        item: json::bare_warning(id),
        ended_unix_ms: None,
        gaps: Vec::new(),
    };
    Ok((numbers, chosen.unwrap_or_else(bare), all))
}
