//! `/api/v1/warnings`, from memory and then from the store.

use std::collections::BTreeSet;
use std::sync::Arc;

use pwsgw_core::view::{WarningState, WarningView};
use pwsgw_proto::{GlobalEnbId, MessageId, Tai};
use pwsgw_store::{Filter, Reader};

use super::answer::Json;
use super::filters::{self, ENB, Place, SINCE, TAI, UNTIL, period};
use super::out::{Out, Streamed};
use super::paging::{LIMIT, List, OFFSET, Page};
use super::parameters::{Form, Parameter, Parameters};
use super::problem::Answer;
use super::route::Route;
use super::server::Api;
use super::totals::Totals;
use super::unstopped;
use super::warning::{NOT_REACHED_LISTED, Warning, severity_of};
use crate::period::Period;

const READ_AT_ONCE: usize = 50;

const STATE: Parameter = Parameter {
    name: "state",
    description: "Only those in this state. `unstopped` gives one for each id and serial that has \
                  `unstopped_enbs`.",
    form: Form::Choice(&["live", "stopped", "expired", "replaced", "refused", "unstopped"]),
    examples: &["live"],
};
const MESSAGE_ID: Parameter =
    Parameter { description: "Only those with this Message Identifier.", ..filters::MESSAGE_ID };
const ORDER: Parameter = Parameter {
    name: "order",
    description: "That of the live warnings: newest first, which is the default, or gravest first \
                  and then newest.",
    form: Form::Choice(&["newest", "severity"]),
    examples: &["severity"],
};

pub(super) fn route() -> Route {
    let parameters = &[STATE, MESSAGE_ID, TAI, ENB, SINCE, UNTIL, ORDER, OFFSET, LIMIT];
    let summary = "The warnings, in memory and in the store";
    Route::new("/api/v1/warnings", parameters, list, "list_warnings", summary).described(
        "Live ones come first, then the others by their numbers, highest first. In a pool, \
                    those that have yet to leave memory go by their times.",
    )
}

#[derive(Clone, Copy)]
struct Search {
    state: Option<&'static str>,
    message_id: Option<MessageId>,
    place: Place,
    period: Period,
    is_gravest_first: bool,
}

async fn list(api: Api, given: Parameters) -> Answer<Json<List<Warning>>> {
    let search = Search {
        state: given.choice(&STATE)?,
        message_id: given.get(&MESSAGE_ID)?,
        place: Place::of(&given)?,
        period: period(&given)?,
        is_gravest_first: given.choice(&ORDER)? == Some("severity"),
    };
    let page = Page::of(&given)?;
    page.answer(api.shared.partial(), move |out, items| search.write(api, page, out, items)).await
}

impl Search {
    async fn write(
        self,
        api: Api,
        mut page: Page,
        mut out: Out,
        items: Streamed<Warning>,
    ) -> Answer<(Out, usize)> {
        let totals = api.totals().await?;
        let mut matching = self.in_memory(&api, &totals).await?;
        let mut stored = Vec::new();
        if self.state == Some("unstopped") {
            let found = unstopped::stored(&api, &totals, self.place).await?;
            let found = Vec::from_iter(found.iter().filter(|it| self.has(&it.1)).map(|it| it.0));
            page.total = matching.len() + found.len();
            let (offset, limit) = after(matching.len(), page);
            stored.extend(found.into_iter().skip(offset).take(limit));
        } else if self.state != Some("live") && api.shared.writer.is_open() {
            api.let_store_catch_up().await;
            let totals = totals.clone();
            (matching, stored, page.total) =
                api.read(move |reader| self.join(reader, &totals, matching, page)).await?;
        } else {
            // What is on air is shown even while the store is not there.
            page.total = matching.len();
        }
        let listed = totals.warnings.iter().filter(|(number, _)| matching.contains(number));
        let mut listed = Vec::from_iter(listed);
        if self.is_gravest_first {
            let live = listed.partition_point(|(_, view)| view.state == WarningState::Live);
            listed[..live].sort_by_cached_key(|(_, view)| severity_of(view).rank());
        }
        let mut left = &Vec::from_iter(listed.into_iter().skip(page.offset).take(page.limit))[..];
        while !left.is_empty() {
            for summary in api.summaries(&totals, left).await? {
                items.push(&mut out, &Warning::of(&summary, &totals, NOT_REACHED_LISTED));
                left = &left[1..];
            }
            out.send().await;
        }
        for numbers in stored.chunks(READ_AT_ONCE).map(<[u64]>::to_vec) {
            let totals = totals.clone();
            let read = api.read(move |reader| {
                let item = |number| Warning::stored(reader, number, &totals, NOT_REACHED_LISTED);
                Ok(numbers.into_iter().map(item).collect::<Result<Vec<_>, _>>()?)
            });
            read.await?.iter().flatten().for_each(|item| items.push(&mut out, item));
            out.send().await;
        }
        Ok((out, page.total))
    }

    fn has(&self, view: &WarningView) -> bool {
        self.message_id.is_none_or(|id| id == view.id.message_id)
            && self.period.has(|| Some(view.received_unix_ms))
    }

    fn has_place(&self) -> bool {
        self.place.tai.is_some() || self.place.enb.is_some()
    }

    async fn in_memory(self, api: &Api, totals: &Arc<Totals>) -> Answer<BTreeSet<u64>> {
        let unstopped = (self.state == Some("unstopped")).then(|| unstopped::in_memory(totals));
        let matching = totals.warnings.iter().filter(|(number, view)| {
            let is_in_state = match &unstopped {
                Some(unstopped) => unstopped.get(&view.id) == Some(number),
                None => self.state.is_none_or(|state| state == view.state.name()),
            };
            is_in_state && self.has(view)
        });
        let matching = BTreeSet::from_iter(matching.map(|(number, _)| *number));
        if !self.has_place() || matching.is_empty() {
            return Ok(matching);
        }
        let there = api.mme.scan((self.place, BTreeSet::new()), |(place, found), enb| {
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
        let (period, (offset, limit)) = (self.period.unix_ms(), after(matching.len(), page));
        let (stored, count) =
            reader.warnings_received(period, filter, self.message_id, offset, limit)?;
        let total = matching.len() + count;
        Ok((matching, stored, total))
    }
}

/// The offset and limit among the stored warnings, which follow so many in memory.
fn after(in_memory: usize, page: Page) -> (usize, usize) {
    let on_page = in_memory.saturating_sub(page.offset).min(page.limit);
    (page.offset.saturating_sub(in_memory), page.limit - on_page)
}
