//! The record of one warning at each of its sites, from memory or from the store.

use std::sync::Arc;

use pwsgw_core::fact::SiteRecord;
use pwsgw_core::operator::user_of;
use pwsgw_core::record::Procedure;
use pwsgw_core::view::{Progress, Scan, WarningSummary};
use pwsgw_proto::WarningId;

use super::problem::{Answer, Problem};
use super::server::Api;
use super::traced_sites;
use crate::inventory::Version;

pub(super) const NO_RECORD: &str = "There is no record of the warning, or it was refused.";

/// A warning that was accepted.
pub(super) struct Chosen {
    api: Api,
    pub summary: WarningSummary,
    pub curve: Vec<Progress>,
    /// Only the trace is left of it, since the gateway has not recorded its end.
    pub is_only_traced: bool,
    is_in_memory: bool,
}

impl Chosen {
    /// The one with the number that is `asked` for, or the last that is live, or else the last.
    pub async fn find(api: &Api, id: WarningId, asked: Option<u64>) -> Answer<Self> {
        let totals = api.totals_with(id).await?;
        let mut in_memory = totals.with_id(id).filter(|it| asked.is_none_or(|own| own == it.0));
        if let Some(first @ &(number, _)) = in_memory.next()
            && let Some(summary) = api.summaries(&totals, &[first]).await?.pop()
            && let Some(curve) = api.mme.ask(move |it, _| it.curve(number).map(Vec::from)).await?
        {
            let api = api.clone();
            return Ok(Self { api, summary, curve, is_only_traced: false, is_in_memory: true });
        }
        let (api, own) = (api.clone(), api.clone());
        api.let_store_catch_up().await;
        api.read(move |reader| {
            let number = if asked.is_some() { asked } else { reader.last_with_id(id)? };
            let stored = number.map(|number| reader.numbered(number)).transpose()?.flatten();
            let unknown = || Problem::not_found(format!("there is no record of warning {id}"));
            let stored = stored.filter(|it| it.id == id).ok_or_else(unknown)?;
            if stored.is_refused {
                return Err(Problem::not_found(format!(
                    "warning {id} was refused, and aired nowhere"
                )));
            }
            let (is_only_traced, curve) = (stored.summary.is_none(), reader.curve(stored.number)?);
            let summary = match stored.summary {
                Some(summary) => summary,
                None => traced_sites::summary(reader, stored.number)?.ok_or_else(unknown)?,
            };
            Ok(Self { api: own, summary, curve, is_only_traced, is_in_memory: false })
        })
        .await
    }

    /// The inventory that it goes by, unless it has none or that is lost.
    pub async fn inventory(&self) -> Answer<Option<Arc<Version>>> {
        let (digest, shared) = (self.summary.plan, self.api.shared.clone());
        match shared.inventories.at_hand(digest) {
            None if digest != 0 => {
                self.api.read(move |it| Ok(shared.inventories.stored(it, Some(digest))?)).await
            }
            at_hand => Ok(at_hand),
        }
    }

    /// Whose Stop has ended it, in words.
    pub async fn stopped_by(&self) -> Option<String> {
        let number = self.summary.last_request?;
        self.api.let_store_catch_up().await;
        let request = self.api.read(move |reader| Ok(reader.request(number)?)).await.ok()??;
        let sender = match (user_of(&request.cbc), &request.reason) {
            (Some(user), Some(reason)) => format!("the operator with user id {user}: {reason}"),
            _ => format!("CBC {}", request.cbc),
        };
        matches!(request.procedure, Procedure::Stop | Procedure::StopAll).then_some(sender)
    }

    /// Shows `visit` each site. If the warning leaves memory meanwhile, that begins anew.
    pub async fn fold<S>(
        &self,
        begin: impl Fn() -> S,
        mut visit: impl FnMut(&mut S, SiteRecord),
    ) -> Answer<S> {
        let (number, mut state, mut scan) = (self.summary.number, begin(), Scan::default());
        let mut is_in_memory = self.is_in_memory;
        while is_in_memory {
            let next = self.api.mme.take_turn(move |mme, now| {
                (mme.curve(number).is_some(), mme.record(now, &mut scan, number), scan)
            });
            let sites;
            (is_in_memory, sites, scan) = next.await?;
            match sites {
                Some(sites) => sites.into_iter().for_each(|site| visit(&mut state, site)),
                None if is_in_memory => return Ok(state),
                None => {}
            }
        }
        self.api.let_store_catch_up().await;
        let (reader, summary) = (self.api.trace_reader().await?, self.summary.clone());
        let mut state = begin();
        for site in reader.read(move |reader| traced_sites::stored(reader, &summary)).await? {
            visit(&mut state, site);
        }
        Ok(state)
    }
}
