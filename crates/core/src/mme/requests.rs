//! The three requests of a CBC: each is made into an order, checked, routed and issued.

use pwsgw_proto::sbcap::{self, Cause};
use pwsgw_proto::{EncodeError, WarningArea};

use super::Mme;
use super::checks::{ONLY_5GS, check_write};
use super::receive::Incoming;
use crate::area::Area;
use crate::cbc::Refusal;
use crate::order::{Action, Order, Scope, Write};

impl From<EncodeError> for Refusal {
    fn from(error: EncodeError) -> Self {
        Self::new(Cause::PARAMETER_VALUE_INVALID, format!("S1AP cannot carry it: {error}"))
    }
}

impl Mme {
    fn order(
        &self,
        incoming: &Incoming,
        scope: Scope,
        area: Option<WarningArea>,
        action: Action,
    ) -> Order {
        let area = Area::new(area, Some(incoming.number));
        let is_same = |known: &&Area| area.key().is_some() && known.list() == area.list();
        Order {
            number: incoming.number,
            at: incoming.at,
            deadline: incoming.at + self.settings.deadline,
            cbc: incoming.cbc.name.clone(),
            association: Some(incoming.association),
            is_recovery: false,
            warning: incoming.warning(),
            scope,
            area: self.long_areas.values().rev().take(64).find(is_same).cloned().unwrap_or(area),
            action,
            send_indication: false,
        }
    }

    pub(super) fn write_replace(
        &mut self,
        incoming: &mut Incoming,
        mut request: sbcap::WriteReplaceRequest,
    ) -> Result<(), Refusal> {
        check_write(&request, incoming.cbc.strict)?;
        if let Some((enb, cells)) = request.enb.and_then(|alias| self.registry.behind_alias(alias))
        {
            // The reload is for one node behind that eNB, and not for all of them.
            request.area.get_or_insert_with(|| WarningArea::Cells(cells.to_vec()));
            request.enb = Some(enb);
        }
        let mut s1ap = request.to_s1ap();
        let scope = Scope::of(request.enb, request.tais.as_deref());
        let action = Action::Write(Write::of(&s1ap, request.number_of_reports));
        let order = Order {
            send_indication: request.send_indication,
            ..self.order(incoming, scope, request.area, action)
        };

        let route = self.registry.route(&order);
        self.permit(&incoming.cbc, &order, &route)?;
        incoming.unknown_tais = self.check_targets(&order, &route, request.tais.as_deref())?;
        self.check_load(&order, &route)?;
        let pdu = s1ap.encode()?;
        s1ap.number_of_reports = request.number_of_reports;
        let extended_pdu = s1ap.number_of_reports.map(|_| s1ap.encode()).transpose()?;
        incoming.targets = self.issue(order, route, pdu, extended_pdu);
        Ok(())
    }

    /// A Stop that finds no eNB connected is refused, and is still owed to those that are away.
    pub(super) fn stop(
        &mut self,
        incoming: &mut Incoming,
        request: &sbcap::StopRequest,
    ) -> Result<(), Refusal> {
        if request.is_for_5gs_only() {
            return Err(Refusal::new(Cause::SEMANTIC_ERROR, ONLY_5GS));
        }
        let (scope, action) =
            (Scope::of(None, request.tais.as_deref()), Action::Kill { all: request.stop_all });
        let order = Order {
            send_indication: request.send_indication,
            ..self.order(incoming, scope, request.area.clone(), action)
        };
        let route = self.registry.route(&order);
        self.permit(&incoming.cbc, &order, &route)?;
        let reached = self.check_targets(&order, &route, request.tais.as_deref());
        incoming.targets = self.issue(order, route, request.to_s1ap().encode()?, None);
        reached.map(|unknown_tais| incoming.unknown_tais = unknown_tais)
    }

    pub(super) fn query(
        &mut self,
        incoming: &mut Incoming,
        query: &sbcap::StatusQuery,
    ) -> Result<(), Refusal> {
        if query.message_id.is_some() != query.serial.is_some() {
            let reason = "a query has both message id and serial number, or neither";
            return Err(Refusal::new(Cause::MISSING_MANDATORY_ELEMENT, reason));
        }
        let order = self.order(
            incoming,
            Scope::of(None, query.tais.as_deref()),
            query.area.clone(),
            Action::Query,
        );
        let route = self.registry.route(&order);
        self.permit(&incoming.cbc, &order, &route)?;
        incoming.unknown_tais = self.check_targets(&order, &route, query.tais.as_deref())?;
        self.check_load(&order, &route)?;
        incoming.targets.sent = self.ask(order, route, query.to_s1ap().encode()?);
        Ok(())
    }
}
