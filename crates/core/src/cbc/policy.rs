//! Who may alert: each CBC's message ids, Stop-All, replacement and area.

use pwsgw_proto::sbcap::Cause;
use pwsgw_proto::{Cgi, Plmn, Tai, WarningArea};

use crate::area::every_tac;
use crate::enb::Enb;
use crate::order::{Action, Order, Scope};
use crate::registry::Registry;
use crate::{CbcSettings, Concern};

/// Why a request is not carried out.
pub(crate) struct Refusal {
    pub cause: Cause,
    pub concern: Concern,
    pub reason: String,
}

impl Refusal {
    pub fn new(cause: Cause, reason: impl Into<String>) -> Self {
        Self { cause, concern: Concern::RequestRefused, reason: reason.into() }
    }

    pub fn concerning(self, concern: Concern) -> Self {
        Self { concern, ..self }
    }
}

fn forbid(cause: Cause, reason: String) -> Result<(), Refusal> {
    Err(Refusal::new(cause, reason).concerning(Concern::PolicyRefusal))
}

pub(crate) fn check_policy(cbc: &CbcSettings, order: &Order) -> Result<(), Refusal> {
    let id = order.id().message_id;
    match &order.action {
        Action::Kill { all: true } if !cbc.allow_stop_all => {
            forbid(Cause::NOT_SUPPORTED, "it may not stop all warnings (cbc.allow_stop_all)".into())
        }
        // The id of a Stop-All only pairs it with its response, and a query airs nothing.
        Action::Kill { all: true } | Action::Query => Ok(()),
        _ if !cbc.message_ids.iter().any(|range| range.contains(&id.0)) => forbid(
            Cause::PARAMETER_VALUE_INVALID,
            format!("it may not use message id {id} (cbc.message_ids)"),
        ),
        Action::Write(write) if write.replaces && !cbc.allow_replace => {
            let reason =
                "without the Concurrent indicator it would end other warnings (cbc.allow_replace)";
            forbid(Cause::NOT_SUPPORTED, reason.into())
        }
        _ => Ok(()),
    }
}

/// Refuses an order that cannot be shown to stay inside the CBC's area at each of `targets`.
pub(crate) fn check_area<'a>(
    cbc: &CbcSettings,
    served: &[Plmn],
    registry: &Registry,
    order: &Order,
    mut targets: impl Iterator<Item = &'a Enb>,
) -> Result<(), Refusal> {
    if cbc.plmns.is_empty() && cbc.tais.is_empty() {
        return Ok(());
    }
    let outside = |what: String| {
        forbid(
            Cause::PARAMETER_VALUE_INVALID,
            format!("{what} outside its area (cbc.plmns, cbc.tais)"),
        )
    };
    let allowed: std::collections::HashSet<&Tai> = cbc.tais.iter().collect();
    let is_inside = |tai: &Tai| cbc.plmns.contains(&tai.plmn) || allowed.contains(tai);
    let is_confined = |enb: &Enb| every_tac(&enb.site.tais, is_inside);
    let is_cell_inside = |cgi: &Cgi| {
        cbc.plmns.contains(&cgi.plmn)
            || registry.owner_of(*cgi).is_some_and(|(enb, cell)| {
                is_confined(enb)
                    || cell.and_then(|cell| cell.tai).is_some_and(|tai| is_inside(&tai))
            })
    };

    let routed_by = if let Scope::TrackingAreas(tais) = &order.scope { &tais[..] } else { &[] };
    let named = if let Some(WarningArea::Tais(tais)) = order.area.list() { &tais[..] } else { &[] };
    if let Some(tai) = routed_by.iter().chain(named).find(|tai| !is_inside(tai)) {
        return outside(format!("TAI {tai} is"));
    }
    let area_is_inside = match order.area.list() {
        Some(WarningArea::Tais(_)) => true,
        Some(WarningArea::Cells(cells)) => cells.iter().all(is_cell_inside),
        Some(WarningArea::EmergencyAreas(_)) | None => false,
    };
    if area_is_inside {
        return Ok(());
    }
    if order.scope == Scope::Everywhere && !served.iter().all(|plmn| cbc.plmns.contains(plmn)) {
        return outside("without a List of TAIs it may reach".into());
    }
    match targets.find(|enb| !is_confined(enb)) {
        Some(enb) => outside(format!("eNB {} may apply it to cells", enb.id)),
        None => Ok(()),
    }
}
