//! The warnings that eNBs may still air after their Stop: one for each id and serial.

use std::collections::{BTreeMap, BTreeSet};

use pwsgw_core::view::WarningView;
use pwsgw_proto::WarningId;

use super::filters::Place;
use super::problem::Answer;
use super::server::Api;
use super::timeline::{last_stored, newness};
use super::totals::Totals;

/// The number of each id and serial's last ended warning, or else of one that is stopped in part.
pub(super) fn in_memory(totals: &Totals) -> BTreeMap<WarningId, u64> {
    let owed = totals.warnings.iter().filter(|(_, view)| totals.census.enbs_owed(view.id) > 0);
    let mut owed = Vec::from_iter(owed);
    owed.sort_by_key(|(number, view)| {
        (view.ended_unix_ms.is_some(), newness(totals.member.is_some(), *number, view))
    });
    owed.into_iter().map(|(number, view)| (view.id, *number)).collect()
}

/// A warning moves to the store even while an eNB is owed its Kill. These are such, newest first.
pub(super) async fn stored(
    api: &Api,
    totals: &Totals,
    place: Place,
) -> Answer<Vec<(u64, WarningView)>> {
    let (in_memory, census) = (in_memory(totals), &totals.census);
    let explained: u32 = in_memory.keys().map(|id| census.enbs_owed(*id)).sum();
    if explained == census.owed_stops || !api.shared.writer.is_open() {
        return Ok(Vec::new());
    }
    let owed = api.mme.scan((place, BTreeSet::<WarningId>::new()), |(place, found), enb| {
        if place.has(enb.id(), enb.tais()) {
            found.extend(enb.owed());
        }
    });
    let (_, owed) = owed.await?;
    api.let_store_catch_up().await;
    let is_member = totals.member.is_some();
    api.read(move |reader| {
        let mut found = BTreeMap::new();
        for id in owed.into_iter().filter(|id| !in_memory.contains_key(id)) {
            let Some(number) = last_stored(reader, id, is_member)? else { continue };
            let summary = reader.numbered(number)?.and_then(|it| it.summary);
            found.extend(summary.map(|it| (number, it.view)));
        }
        Ok(found.into_iter().rev().collect())
    })
    .await
}
