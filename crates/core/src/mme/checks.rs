//! The grounds on which a well-formed request is refused.

use std::collections::HashSet;

use pwsgw_proto::Tai;
use pwsgw_proto::sbcap::{self, Cause};

use super::Mme;
use super::issue::MAX_SLOTS;
use crate::bucket::Rate;
use crate::cbc::{Refusal, check_area, check_policy};
use crate::notice::listed;
use crate::order::{Action, Order, Scope};
use crate::registry::Route;
use crate::{CbcSettings, Concern};

pub(super) const ONLY_5GS: &str = "it names 5GS areas only, and would go to every LTE cell";

impl Mme {
    pub(super) fn permit(
        &self,
        cbc: &CbcSettings,
        order: &Order,
        route: &Route,
    ) -> Result<(), Refusal> {
        check_policy(cbc, order)?;
        let is_own =
            || self.warnings.known.get(&order.id()).is_some_and(|warning| warning.cbc == cbc.name);
        let (connected, absent) = match order.action {
            // An eNB that has since come to straddle the border must not block the Stop.
            Action::Kill { all: false } if is_own() => (&[][..], &[][..]),
            Action::Kill { .. } => (&route.connected[..], &route.absent[..]),
            Action::Write(_) | Action::Query => (&route.connected[..], &[][..]),
        };
        let targets = connected.iter().chain(absent).map(|index| &self.registry[*index]);
        check_area(cbc, &self.settings.plmns, &self.registry, order, targets)
    }

    /// Returns the unknown TAIs. Never falls back to a wider area.
    pub(super) fn check_targets(
        &self,
        order: &Order,
        route: &Route,
        tais: Option<&[Tai]>,
    ) -> Result<Vec<Tai>, Refusal> {
        let is_reached = !route.connected.is_empty()
            || route.moved.iter().any(|index| self.registry[*index].connected);
        let (cause, reason) = match &order.scope {
            _ if self.is_closing => (Cause::NOT_OPERATIONAL, "the gateway is stopping".to_owned()),
            Scope::TrackingAreas(_) if is_reached => {
                let mut seen = HashSet::new();
                let unknown =
                    tais.into_iter().flatten().filter(|tai| !self.registry.is_served(tai));
                return Ok(unknown.copied().filter(|tai| seen.insert(*tai)).collect());
            }
            _ if is_reached => return Ok(Vec::new()),
            Scope::Enb(id) => {
                (Cause::PARAMETER_VALUE_INVALID, format!("eNB {id} is not connected"))
            }
            Scope::TrackingAreas(tais) => (
                Cause::TRACKING_AREA_NOT_VALID,
                format!("no connected eNB serves {}", listed(tais)),
            ),
            Scope::Everywhere => (Cause::NOT_OPERATIONAL, "no eNB is connected".to_owned()),
        };
        Err(Refusal::new(cause, reason))
    }

    pub(super) fn check_load(&mut self, order: &Order, route: &Route) -> Result<(), Refusal> {
        let full = |concern, reason: &str| {
            Err(Refusal::new(Cause::CAPACITY_EXCEEDED, reason).concerning(concern))
        };
        if self.open.len() >= self.settings.max_open_requests
            || self.awaited + route.connected.len() > MAX_SLOTS && !order.is_urgent()
        {
            return full(
                Concern::LimitReached,
                "too many requests wait for eNBs (limits.max_open_requests)",
            );
        }
        let Some(place) = self.cbc_named(&order.cbc) else { return Ok(()) };
        let is_query = matches!(order.action, Action::Query);
        let (known, limit) = (&self.warnings.known, self.settings.max_warnings);
        if !is_query
            && known.len() >= limit
            && !known.contains_key(&order.id())
            && self.live_warnings() >= limit
        {
            return full(Concern::LimitReached, "too many warnings are live (limits.max_warnings)");
        }
        let cbc = &mut self.cbcs[place];
        let rate =
            Rate { per_second: cbc.settings.warning_rate, burst: cbc.settings.warning_burst };
        let bucket = match (&order.scope, route.connected.first()) {
            _ if is_query => &mut cbc.queries,
            (Scope::Enb(_), Some(index)) => &mut self.registry[*index].reloads,
            _ => &mut cbc.warnings,
        };
        if bucket.take(order.at, rate) {
            return Ok(());
        }
        full(
            Concern::RateLimited,
            "it sends requests too fast (cbc.warning_rate, cbc.warning_burst)",
        )
    }
}

/// What is wrong with a well-formed Write-Replace Warning Request.
pub(super) fn check_write(
    request: &sbcap::WriteReplaceRequest,
    strict: bool,
) -> Result<(), Refusal> {
    let has_period = request.repetition_period > 0 || request.extended_repetition_period.is_some();
    let reason = if request.test_flag_5gs {
        return Err(Refusal::new(
            Cause::ABSTRACT_SYNTAX_REJECT,
            "S1AP has no Test Flag 5GS, so the test would go on air",
        ));
    } else if request.is_for_5gs_only() {
        ONLY_5GS
    } else if request.send_indication && request.number_of_reports.is_some() {
        "it asks for both status reports and an indication"
    } else if strict && request.content.is_some() && request.data_coding_scheme.is_none() {
        "it has content and no Data Coding Scheme"
    } else if strict && !has_period && request.number_of_broadcasts > 1 {
        "it asks for several broadcasts with a period of 0"
    } else {
        return Ok(());
    };
    Err(Refusal::new(Cause::SEMANTIC_ERROR, reason))
}
