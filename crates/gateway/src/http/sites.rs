//! The record of one warning at each of its sites, from memory or from the store.

use std::collections::BTreeSet;
use std::sync::Arc;

use pwsgw_core::fact::SiteRecord;
use pwsgw_core::operator::user_of;
use pwsgw_core::pool::MemberId;
use pwsgw_core::record::Procedure;
use pwsgw_core::view::{Progress, Scan, WarningSummary};
use pwsgw_proto::WarningId;

use super::problem::{Answer, Problem};
use super::request::Traced;
use super::server::Api;
use super::{timeline, traced_sites};
use crate::inventory::Version;

pub(super) const NO_RECORD: &str = "There is no record of the warning, or it was refused.";

/// A warning that was accepted.
pub(super) struct Chosen {
    api: Api,
    pub summary: WarningSummary,
    pub curve: Vec<Progress>,
    /// Only the trace is left of it, since the gateway has not recorded its end.
    pub is_only_traced: bool,
    pub is_in_memory: bool,
}

impl Chosen {
    /// The one with the number that is `asked` for, or the last that is live, or else the last.
    pub async fn find(api: &Api, id: WarningId, asked: Option<u64>) -> Answer<Self> {
        let totals = api.totals_with(id).await?;
        let mut in_memory = totals.with_id(id).filter(|it| asked.is_none_or(|own| own == it.0));
        let (first, is_member) = (in_memory.next(), totals.member.is_some());
        let later =
            match first.filter(|it| is_member && asked.is_none() && it.1.ended_unix_ms.is_some()) {
                Some((_, view)) => {
                    let view = view.clone();
                    // What is in memory is shown even while the store is not there.
                    api.read(move |it| Ok(timeline::stored_after(it, &view)?)).await.ok().flatten()
                }
                None => None,
            };
        if let Some(first @ &(number, _)) = first.filter(|_| later.is_none())
            && let Some(summary) = api.summaries(&totals, &[first]).await?.pop()
            && let Some(curve) = api.mme.ask(move |it, _| it.curve(number).map(Vec::from)).await?
        {
            let api = api.clone();
            return Ok(Self { api, summary, curve, is_only_traced: false, is_in_memory: true });
        }
        let (api, own) = (api.clone(), api.clone());
        api.let_store_catch_up().await;
        api.read(move |reader| {
            let number = match asked {
                Some(_) => asked,
                None => timeline::last_stored(reader, id, is_member)?,
            };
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
        let (last, view) = (self.summary.last_request?, self.summary.view.clone());
        self.api.let_store_catch_up().await;
        let this = self.api.shared.member();
        let traced = self.api.read(move |reader| {
            let by_time = this.map(|_| timeline::last_stop(reader, &view)).transpose()?.flatten();
            Ok(Traced::read(reader, by_time.unwrap_or(last), this)?)
        });
        let Traced { request, origin, .. } = traced.await.ok()??;
        let place = origin.map_or(String::new(), |(member, _)| format!(" through member {member}"));
        let sender = match (user_of(&request.cbc), &request.reason) {
            (Some(user), Some(reason)) => {
                format!("the operator with user id {user}{place}: {reason}")
            }
            _ => format!("CBC {}{place}", request.cbc),
        };
        matches!(request.procedure, Procedure::Stop | Procedure::StopAll).then_some(sender)
    }

    /// The members of the pool that its writes went through.
    pub async fn writers(&self) -> Answer<BTreeSet<MemberId>> {
        let (number, view) = (self.summary.number, self.summary.view.clone());
        let Some(this) = self.api.shared.member() else { return Ok(BTreeSet::new()) };
        match self.api.totals().await?.writers.get(&number) {
            Some(in_memory) => Ok(in_memory.clone()),
            None => {
                self.api.read(move |it| Ok(timeline::writers(it, this, (number, &view))?)).await
            }
        }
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
        let (mut state, is_member) = (begin(), self.api.shared.pool.is_some());
        for site in reader.read(move |it| traced_sites::stored(it, &summary, is_member)).await? {
            visit(&mut state, site);
        }
        Ok(state)
    }
}
