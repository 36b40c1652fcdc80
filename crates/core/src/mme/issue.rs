//! Sends an order to its eNBs, and notes it in the journal and in the picture.

use std::sync::Arc;

use bytes::Bytes;

use super::collect::Open;
use super::{AT_ONCE, Mme, Output, Timer};
use crate::order::{Action, Order, Round};
use crate::record::{Shelf, Targets};
use crate::registry::{EnbIndex, Route};
use crate::table::Table;
use crate::{Concern, Dispatch, Moment};

/// The slots of all open tables together: about a gigabyte.
pub(super) const MAX_SLOTS: usize = 1 << 24;

impl Mme {
    pub(super) fn take_number(&mut self) -> u64 {
        self.next_order += 1;
        self.next_order - 1
    }

    /// For a write or a kill.
    pub(super) fn issue(
        &mut self,
        order: Order,
        route: Route,
        pdu: Bytes,
        extended_pdu: Option<Bytes>,
    ) -> Targets {
        let order = Arc::new(order);
        self.dispatch(&order, &route.connected, pdu, extended_pdu);
        if let Some((key, list)) = order.area.key().zip(order.area.list()) {
            self.sweeper.keep_area(key);
            if self.long_areas.insert(key, order.area.clone()).is_none() {
                self.record(Shelf::Areas.put(key, list));
            }
        }
        // A replayed Kill changes nothing until it is answered.
        if !(order.is_recovery && matches!(order.action, Action::Kill { .. })) {
            self.record(Shelf::Journal.put(order.number, &*order));
        }

        if self.warnings.note(&order) && self.settings.resend_warnings {
            let text = "the oldest warnings are no longer resent: there have been too many Stops and replacements since";
            self.notice(Concern::ResendSuspended, text.to_owned());
        }
        if matches!(order.action, Action::Write(_)) {
            self.sweeper.unsettle(order.id());
        }
        self.sweeper.grew(
            order.at,
            route.connected.len() + route.absent.len(),
            self.registry.len(),
        );

        let ids = |enbs: &[EnbIndex]| enbs.iter().map(|index| self.registry.id(*index)).collect();
        let targets = Targets { sent: ids(&route.connected), absent: ids(&route.absent) };
        self.unnoted = Some((order, route));
        targets
    }

    /// Notes the last request at each of its eNBs. That is left for [`Self::advance`] to do bit by
    /// bit, so that neither the fan-out nor the response waits for it. Calls that need it done
    /// come here first, and so must a caller who is about to read the picture.
    pub fn catch_up(&mut self) {
        self.catch_up_on(usize::MAX);
    }

    /// A large fan-out has the processors to itself for a moment.
    pub(super) fn noting_due(&self) -> Moment {
        match &self.unnoted {
            Some((order, route)) if route.connected.len() > AT_ONCE => {
                order.at + self.settings.head_start()
            }
            Some(_) => Moment::default(),
            None => Moment::NEVER,
        }
    }

    pub(super) fn catch_up_on(&mut self, most: usize) {
        let Some((order, route)) = &mut self.unnoted else { return };
        let rest = route.connected.len().saturating_sub(most);
        route.connected.drain(rest..).for_each(|index| self.registry[index].note(order));
        let Some((order, route)) = self.unnoted.take_if(|_| rest == 0) else { return };
        route.absent.iter().for_each(|index| self.registry[*index].note(&order));
        for index in route.absent {
            match order.action {
                Action::Kill { all } => self.kill_unanswered(order.at, &order, all, index),
                _ => self.set_report_timer(index, order.id()),
            }
        }
        route.moved.iter().for_each(|index| self.registry[*index].owe_after_moving(&order));
        route
            .moved
            .into_iter()
            .for_each(|index| self.replay_stops(order.at, index, Some(order.number)));
    }

    /// Opens a table with a slot for each of `enbs`, and hands it to the links.
    pub(super) fn dispatch(
        &mut self,
        order: &Arc<Order>,
        enbs: &[EnbIndex],
        pdu: Bytes,
        extended_pdu: Option<Bytes>,
    ) {
        if enbs.is_empty() {
            return;
        }
        let sessions = enbs.iter().filter_map(|index| self.registry.session(*index)).collect();
        let round = Arc::new(Round {
            order: order.clone(),
            enbs: enbs.into(),
            table: Table::new(enbs.len()),
        });
        self.outputs.push_back(Output::Dispatch(Dispatch {
            round: round.clone(),
            sessions,
            pdu,
            extended_pdu,
        }));
        // Nothing refuses a Stop, and a few silent eNBs must not keep warnings out by holding large
        // tables open. The oldest give way; their answers then count as late ones do.
        while (self.open.len() >= self.settings.max_open_requests
            || self.open_slots + enbs.len() > MAX_SLOTS)
            && let Some(oldest) = self.open.keys().next().copied()
        {
            self.close(order.at, oldest);
        }
        self.open_slots += enbs.len();
        self.awaited += enbs.len();
        self.open.insert(order.number, Open::new(round));
        self.timers.insert((order.deadline, Timer::Deadline(order.number)));
    }
}
