//! `/api/v1/warnings`, from memory and then from the store.

use std::collections::BTreeSet;
use std::sync::Arc;

use axum::http::Uri;
use pwsgw_core::view::WarningState;
use pwsgw_proto::{GlobalEnbId, MessageId, Tai};
use pwsgw_store::{Filter, Reader};

use super::answer::{self, Answer, Out};
use super::json::{self, NOT_REACHED_LISTED};
use super::parameters::{Page, Parameters, Place};
use super::server::Api;
use super::totals::Totals;

const READ_AT_ONCE: usize = 50;

#[derive(Clone, Copy)]
struct Search {
    state: Option<&'static str>,
    message_id: Option<MessageId>,
    place: Place,
}

pub(super) async fn list(api: Api, uri: Uri) -> Answer {
    let parameters =
        Parameters::of(&uri, &["state", "message_id", "tai", "enb", "offset", "limit"])?;
    let search = Search {
        state: parameters
            .choice("state", &["live", "stopped", "expired", "replaced", "refused"])?,
        message_id: parameters.get("message_id")?,
        place: parameters.place()?,
    };
    let page = parameters.page()?;
    answer::json(move |out| search.write(api, page, out)).await
}

impl Search {
    async fn write(self, api: Api, mut page: Page, mut out: Out) -> Answer<Out> {
        let totals = api.totals().await?;
        let mut matching = self.in_memory(&api, &totals).await?;
        let mut stored = Vec::new();
        // What is on air is shown even while the store is not there.
        if self.state != Some("live") && api.shared.writer.is_open() {
            api.let_store_catch_up().await;
            let totals = totals.clone();
            (matching, stored, page.total) =
                api.read(move |reader| self.join(reader, &totals, matching, page)).await?;
        } else {
            page.total = matching.len();
        }
        page.open(&mut out);
        let listed = totals.warnings.iter().filter(|(number, _)| matching.contains(number));
        let mut left = &Vec::from_iter(listed.skip(page.offset).take(page.limit))[..];
        while !left.is_empty() {
            for summary in api.summaries(&totals, left).await? {
                json::warning(&summary, NOT_REACHED_LISTED).write(&mut out);
                left = &left[1..];
            }
            out.send().await;
        }
        drop(totals);
        for numbers in stored.chunks(READ_AT_ONCE).map(<[u64]>::to_vec) {
            let items = api.read(move |reader| {
                let item = |number| json::stored_warning(reader, number, NOT_REACHED_LISTED);
                Ok(numbers.into_iter().map(item).collect::<Result<Vec<_>, _>>()?)
            });
            items.await?.into_iter().flatten().for_each(|item| item.write(&mut out));
            out.send().await;
        }
        page.close(&mut out);
        Ok(out)
    }

    fn has_place(&self) -> bool {
        self.place.tai.is_some() || self.place.enb.is_some()
    }

    async fn in_memory(self, api: &Api, totals: &Arc<Totals>) -> Answer<BTreeSet<u64>> {
        let matching = totals.warnings.iter().filter(|(_, view)| {
            self.state.is_none_or(|state| state == view.state.name())
                && self.message_id.is_none_or(|id| id == view.id.message_id)
        });
        let matching = BTreeSet::from_iter(matching.map(|(number, _)| *number));
        if !self.has_place() || matching.is_empty() {
            return Ok(matching);
        }
        let there = api.scan((self.place, BTreeSet::new()), |(place, found), enb| {
            if place.has(enb.id(), enb.tais()) {
                found.extend(enb.coverage().map(|it| it.warning));
            }
        });
        Ok(&matching & &there.await?.1)
    }

    /// Of the `matching` warnings in memory, those that the store has not taken over meanwhile. Then
    /// the stored ones that follow them on the page, and how many there are in all.
    fn join(
        self,
        reader: &Reader,
        totals: &Totals,
        mut matching: BTreeSet<u64>,
        page: Page,
    ) -> Answer<(BTreeSet<u64>, Vec<u64>, usize)> {
        let not_taken_over = reader.in_memory()?;
        for (number, view) in totals.warnings.iter().filter(|it| it.1.state != WarningState::Live) {
            if not_taken_over.binary_search(number).is_err()
                && reader.numbered(*number)?.is_some_and(|it| it.id == view.id)
            {
                matching.remove(number);
            }
        }
        let place = self.place;
        let (has_tai, has_enb) =
            (|tai: &Tai| place.has_tai(tai), |enb: &GlobalEnbId| place.has_enb(enb));
        let filter = Filter {
            state: self.state,
            tai: place.tai.map(|_| &has_tai as _),
            enb: place.enb.map(|_| &has_enb as _),
        };
        let on_page = matching.len().saturating_sub(page.offset).min(page.limit);
        let offset = page.offset.saturating_sub(matching.len());
        let (stored, count) =
            reader.warnings(filter, self.message_id, offset, page.limit - on_page)?;
        let total = matching.len() + count;
        Ok((matching, stored, total))
    }
}
