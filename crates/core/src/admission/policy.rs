//! Who may alert: each CBC's writes, message ids, Stop-All, replacement and area.

use std::collections::HashSet;
use std::sync::Arc;

use pwsgw_proto::sbcap::Cause;
use pwsgw_proto::{Cgi, Tai};

use crate::area::{Scope, has};
use crate::facts::Facts;
use crate::ids::NodeIndex;
use crate::nodes::node::Node;
use crate::notice::Concern;
use crate::request::{Action, Request};
use crate::settings::CbcSettings;

/// Why a request is not carried out.
#[derive(Clone)]
pub(crate) struct Refusal {
    pub cause: Cause,
    pub concern: Concern,
    pub reason: String,
}

pub(crate) fn refuse<T>(cause: Cause, reason: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal { cause, concern: Concern::RequestRefused, reason: reason.into() })
}

/// `targets` are the nodes at which it must be shown to stay inside the CBC's area.
pub(crate) fn permit(
    facts: &Facts,
    cbc: &CbcSettings,
    request: &Request,
    targets: &[NodeIndex],
) -> Result<(), Refusal> {
    let id = request.warning_id().message_id;
    let is_own_id = cbc.message_ids.iter().any(|range| range.contains(&id.0));
    let (cause, reason) = match &request.action {
        Action::StopAll if !cbc.allow_stop_all => {
            (Cause::NOT_SUPPORTED, "it may not stop all warnings (cbc.allow_stop_all)".to_owned())
        }
        Action::Write(_) if facts.may_not_write.contains(&cbc.name) => {
            (Cause::NOT_SUPPORTED, "it may only stop warnings (cbc.allow_write)".to_owned())
        }
        // The id of a Stop-All only pairs it with its response, and a query airs nothing.
        Action::Write(_) | Action::Stop if !is_own_id => {
            let reason = format!("it may not use message id {id} (cbc.message_ids)");
            (Cause::PARAMETER_VALUE_INVALID, reason)
        }
        Action::Write(write) if write.replaces && !cbc.allow_replace => {
            let what = "without the Concurrent indicator it would end other warnings";
            (Cause::NOT_SUPPORTED, format!("{what} (cbc.allow_replace)"))
        }
        _ => {
            let Some(what) = outside_area(facts, cbc, request, targets) else { return Ok(()) };
            let reason = format!("{what} outside its area (cbc.plmns, cbc.tais)");
            (Cause::PARAMETER_VALUE_INVALID, reason)
        }
    };
    Err(Refusal { cause, concern: Concern::PolicyRefusal, reason })
}

fn outside_area(
    facts: &Facts,
    cbc: &CbcSettings,
    request: &Request,
    targets: &[NodeIndex],
) -> Option<String> {
    if cbc.plmns.is_empty() && cbc.tais.is_empty() {
        return None;
    }
    // No change in the network refuses a CBC's Stop of its own warning.
    let stopped = facts
        .warnings
        .with_id(request.warning_id())
        .filter(|_| matches!(request.action, Action::Stop));
    let (own, others): (Vec<_>, Vec<_>) =
        stopped.flat_map(|it| &it.writes).partition(|it| it.cbc == cbc.name);
    if own.iter().any(|write| write.covers(request)) {
        return None;
    }
    let has_changed = |node: &Node| own.iter().any(|write| node.has_changed_since(write.position));
    let allowed: HashSet<&Tai> = cbc.tais.iter().collect();
    let is_inside = |tai: &Tai| cbc.plmns.contains(&tai.plmn) || allowed.contains(tai);
    // A shared cell has a TAI for each PLMN, all with the same code.
    let is_confined = |node: &Node| {
        node.tais.iter().all(|tai| node.tais.iter().any(|it| it.tac == tai.tac && is_inside(it)))
    };
    let is_cell_inside = |cgi: &Cgi| {
        let has_tai_inside =
            |node: &Node| node.cell(*cgi).and_then(|it| it.tai).is_some_and(|it| is_inside(&it));
        let owner = facts.nodes.owner_of(*cgi);
        let was_written = |write: &&Arc<Request>| match write.area.cells() {
            Some(cells) => has(cells, cgi),
            None => owner.is_some_and(|node| {
                let then = node.tais_in(node.layout_of(write.position));
                has_changed(node) && write.scope.reaches(node.id, then)
            }),
        };
        cbc.plmns.contains(&cgi.plmn)
            || own.iter().any(was_written)
            || owner.is_some_and(|it| is_confined(it) || has_tai_inside(it))
    };
    let mut tais = request.scope.tais().iter().chain(request.area.tais().unwrap_or_default());
    let has_all_plmns = facts.settings.plmns.iter().all(|plmn| cbc.plmns.contains(plmn));
    if let Some(tai) = tais.find(|tai| !is_inside(tai)) {
        Some(format!("TAI {tai} is"))
    } else if request.area.tais().is_some()
        || request.area.cells().is_some_and(|it| it.iter().all(is_cell_inside))
    {
        None
    } else if request.scope == Scope::Everywhere && !has_all_plmns {
        Some("without a List of TAIs it may reach".to_owned())
    } else {
        // At a site on the border, a Stop of a warning that is the CBC's alone ends no other's.
        let is_shared = own.is_empty() || !others.is_empty();
        let mut nodes = targets.iter().map(|index| &facts.nodes[*index]).filter(|_| is_shared);
        nodes
            .find(|node| !is_confined(node) && !has_changed(node))
            .map(|it| format!("eNB {} may apply it to cells", it.id))
    }
}
