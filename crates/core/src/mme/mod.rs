//! The MME joins the parts: it hands each the CBCs' requests, the links' events and the time, and
//! decides nothing itself.

mod answers;
mod operating;
mod pooling;
mod storing;
mod views;

use std::fmt::Display;
use std::net::SocketAddr;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::sbcap::Message;
use pwsgw_proto::{Dialect, Tai, pdu};

use crate::admission::policy::Refusal;
use crate::admission::sbcap::{Incoming, oversized};
use crate::admission::{Admission, Admitted};
use crate::change::Change;
use crate::compat::record::Record;
use crate::facts::Facts;
use crate::ids::{Association, NodeIndex};
use crate::indications::Indications;
use crate::indications::cbcs::{Cbcs, Queued};
use crate::indications::split::{failure_indications, restart_indications};
use crate::merge::Renumbering;
use crate::node_events;
use crate::notice::{Handling, Seen};
use crate::output::{Output, Outputs};
use crate::pool::entry::NodeNews;
use crate::pool::membership::Membership;
use crate::pool::restating::share_request;
use crate::presence::end_session;
use crate::probe::Prober;
use crate::reconcile::lacks::Lacks;
use crate::reconcile::{Corrections, Turn, correct, note_missed, reconcile};
use crate::reports::{Reporter, Reports};
use crate::request::Action;
use crate::s1::event::Event;
use crate::settings::{Settings, Trimming};
use crate::sweep::Sweep;
use crate::time::Moment;
use crate::trace::Targets;
use crate::trim::LongList;

/// Timers are dealt with this many at a time, so that a message can get in between.
const AT_ONCE: usize = 256;
/// The store is told at least this often that the gateway is running.
const ALIVE_EVERY: Duration = Duration::from_secs(5);

pub struct Mme {
    pub(crate) facts: Facts,
    admission: Admission,
    indications: Indications,
    cbcs: Cbcs,
    reports: Reports,
    sweep: Sweep,
    prober: Prober,
    out: Outputs,
    renumbering: Renumbering,
    membership: Membership,
    /// Its changes come as records, as they did in the first release.
    pub(crate) stores_rows: bool,
}

impl Mme {
    /// Only records and views use the wall clock. No decision does.
    pub fn set_wall_clock(&mut self, now: Moment, unix_micros: i64) {
        self.facts.clock.set(now, unix_micros);
    }

    /// CBCs keep their associations and indications by name.
    pub fn reconfigure(&mut self, now: Moment, settings: Arc<Settings>) {
        self.indications.flush(now, Moment::NEVER);
        self.deliver(now);
        self.cbcs.reconfigure(now, &settings, &mut self.out);
        (self.indications.settings, self.facts.settings) = (settings.clone(), settings);
        self.sweep.changed(now);
    }

    /// The share of a warning's eNBs below which [`crate::Concern::LowCoverage`] is raised. 0 is off.
    pub fn set_min_coverage(&mut self, share: f64) {
        self.sweep.alarm.min_coverage = share;
    }

    /// Writes with these message ids go before all requests but ETWS primary notifications.
    pub fn set_priority(&mut self, message_ids: Vec<RangeInclusive<u16>>) {
        self.facts.priority = message_ids;
    }

    /// The CBCs with these names may stop warnings and ask about them, and may start none.
    pub fn set_stop_only(&mut self, cbcs: Vec<Arc<str>>) {
        self.facts.may_not_write = cbcs;
    }

    pub fn set_trimming(&mut self, trimming: Trimming) {
        self.facts.nodes.set_trimming(trimming);
    }

    /// Whether the cause of [`crate::Concern::LowCoverage`] stands.
    pub fn is_coverage_low(&self, now: Moment) -> bool {
        self.sweep.alarm.stands(now)
    }

    /// Whether the cause of [`crate::Concern::Unordered`] stands.
    pub fn has_unordered_requests(&self) -> bool {
        self.sweep.has_conflicts
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        let change = self.stores_rows.then(|| self.poll_change()).flatten();
        change.and_then(Record::of).map(Output::Record).or_else(|| self.out.queue.pop_front())
    }

    /// The next change for the store.
    pub fn poll_change(&mut self) -> Option<Change> {
        self.out.changes.pop_front()
    }

    /// An association has come up from an address of the CBC called `name`.
    pub fn cbc_up(&mut self, now: Moment, association: Association, name: &str, peer: SocketAddr) {
        self.cbcs.up(now, association, name, peer, &mut self.out);
    }

    pub fn cbc_down(&mut self, now: Moment, association: Association, reason: &dyn Display) {
        self.cbcs.down(association, reason, &mut self.out);
        self.deliver(now);
    }

    pub fn acknowledged(&mut self, association: Association, receipt: u64) {
        let Some(outbox) = self.cbcs.on(association) else { return };
        outbox.acknowledge(association, receipt, &mut self.out);
    }

    /// The requests up to this number are on disk, or will not get there.
    pub fn committed(&mut self, now: Moment, request: u64) {
        self.cbcs.commit(request);
        self.deliver(now);
    }

    pub fn oversized(&mut self, association: Association, size: usize) {
        let Some(outbox) = self.cbcs.on(association) else { return };
        oversized(&outbox.cbc.name, association, size, &mut self.out);
    }

    pub fn receive(
        &mut self,
        now: Moment,
        association: Association,
        ppid: u32,
        pdu: Bytes,
    ) -> Seen {
        let (header, cbc) = (pdu::peek(&pdu), self.cbcs.on(association).map(|it| it.cbc.clone()));
        let Some(cbc) = cbc else { return Seen { header, handling: Handling::Dropped } };
        let mut incoming = Incoming::new(now, cbc, Some(association), pdu);
        let handling = incoming.read(ppid, &mut self.out).map(|it| self.take(incoming, it));
        Seen { header, handling: handling.unwrap_or_else(|handling| handling) }
    }

    /// Numbers a request, and serves, records and answers it.
    fn take(&mut self, mut incoming: Incoming, message: Result<Message, Refusal>) -> Handling {
        let (now, number) = (incoming.at, self.facts.journal.take_number());
        incoming.number = number;
        let mut moved = Vec::new();
        let served = message.and_then(|message| self.serve(&mut incoming, message, &mut moved));
        let handling = if served.is_ok() { Handling::Accepted } else { Handling::Refused };
        let has_effect = self.facts.journal.get(number).is_some();
        let is_traced = served.is_ok() || has_effect || self.admission.may_trace_refusal(&incoming);
        if incoming.is_stop_all() {
            self.facts.journal.note_stop_all(now, number);
        }
        let (record, response) =
            incoming.conclude(served, is_traced, &self.facts.clock, &mut self.out);
        if let Some(record) = record {
            share_request(&mut self.facts, now, &record, &mut self.out);
            self.out.push(Output::Record(Record::Request(record.into())));
        }
        moved.into_iter().for_each(|(index, due)| due.issue(&mut self.facts, index, &mut self.out));
        response.into_iter().for_each(|response| self.cbcs.push(response));
        while let Some((_, oldest)) = self.next_to_close().filter(|it| it.0 == Moment(0)) {
            self.close(now, oldest);
        }
        self.deliver(now);
        handling
    }

    /// Returns the request's unknown TAIs. The corrections for nodes that have `moved` are to follow it.
    fn serve(
        &mut self,
        incoming: &mut Incoming,
        message: Message,
        moved: &mut Vec<(NodeIndex, Corrections)>,
    ) -> Result<Vec<Tai>, Refusal> {
        let Self { facts, admission, indications: to, reports, out, .. } = self;
        let Admitted { request, route, unasked, pdus, unknown_tais, mut refusal } =
            admission.admit(facts, incoming, message)?;
        let now = request.at;
        if let Action::Query = request.action {
            unasked
                .into_iter()
                .for_each(|index| Reporter { to, now, index }.answer(facts, &request));
            if route.connected.is_empty() {
                to.finish(now, request.number);
            }
        }
        facts.issue(&request, &route.connected, pdus, out);
        if facts.warnings.get(request.number).is_some_and(|it| it.is_repeat) {
            incoming.fault.get_or_insert("cells that air this id and serial keep their first text");
        }
        let (sent, absent) = (facts.nodes.ids(&route.connected), facts.nodes.ids(&route.absent));
        self.sweep.request_sent(facts, &request, sent.len() + absent.len());
        incoming.targets = Targets { sent, absent };
        incoming.unowned = LongList::of(&request.area)
            .filter(|_| facts.nodes.is_trimming())
            .map_or(0, |list| list.unowned().len());
        note_missed(facts, &request, &route.absent, out);
        for index in route.absent {
            if request.asks_for_reports() || reports.has_series(index) {
                reports.set_timer(index, Some(now));
            }
        }
        // A Stop also reaches the nodes that got the warning in its TAIs and have since moved.
        for index in
            facts.nodes.moved_from(request.scope.tais()).into_iter().filter(|_| request.is_stop())
        {
            let (lacks, turn) = (Lacks::default(), Turn::at_once(facts));
            let due = facts.coverage(index, now, |it| reconcile(facts, index, it, lacks, turn));
            refusal.take_if(|_| !due.is_empty() && !admission.is_closing);
            moved.push((index, due));
        }
        refusal.map_or(Ok(unknown_tais), Err)
    }

    pub fn link_event(&mut self, now: Moment, event: Event) {
        let index = event.session().and_then(|session| self.facts.nodes.of_session(session));
        match &event {
            Event::Answered { round, filled } if round.request.is_probe() => {
                while let Some((slot, answer)) = round.table.collect(*filled) {
                    let (probe, (index, _)) = (round.request.number, round.nodes[slot as usize]);
                    self.prober.answered(&mut self.facts, probe, index, answer);
                }
                return;
            }
            Event::Late { order, answer, .. } if order.is_probe() => {
                let Some(index) = index else { return };
                return self.prober.answered(&mut self.facts, order.number, index, answer);
            }
            Event::Answered { round, .. } => self.sweep.request_changed(
                &self.facts,
                now,
                &self.renumbering.request(&round.request),
            ),
            _ => self.sweep.changed(now),
        }
        match (event, index) {
            (Event::Answered { round, filled }, _) => self.collect(now, &round, filled),
            (Event::Late { order, answer, .. }, Some(index)) => {
                self.late(now, &order, index, &answer)
            }
            (Event::Up(arrival), _) => {
                let index = node_events::set_up(&mut self.facts, now, *arrival);
                let turn = Turn::after_news(&self.facts, now);
                correct(&mut self.facts, (index, now), Lacks::anywhere(), turn, &mut self.out);
                self.report_found(now, index);
                let has_new_tais = self.facts.nodes[index].placed == now;
                self.node_changed(now, index, has_new_tais);
            }
            (event, Some(index)) => self.node_event(now, index, event),
            (_, None) => {}
        }
        self.facts.note_owners();
        self.deliver(now);
    }

    /// The links have more to send. Work that can wait does so for a tenth of a second.
    pub fn note_sending(&mut self, now: Moment) {
        self.sweep.keep_busy(now);
    }

    fn report_found(&mut self, now: Moment, index: NodeIndex) {
        if let Some(restart) = node_events::found(&mut self.facts, index, now) {
            self.indications.tell_all(now, index, |cbc| restart_indications(cbc, &restart));
        }
    }

    fn node_event(&mut self, now: Moment, index: NodeIndex, event: Event) {
        let Self { facts, indications: to, out, .. } = self;
        let turn = Turn::after_news(facts, now);
        let is_news = !matches!(event, Event::Down { removed: false, .. });
        match event {
            Event::Updated { name, tais, .. } => {
                facts.nodes.update(index, |node| {
                    name.map(|name| node.rename(now, Some(name.0))).is_some()
                });
                let after = facts.journal.present(now);
                let has_moved = tais.is_some_and(|it| facts.nodes.move_to(index, now, after, &it));
                node_events::share_description(facts, index, now);
                has_moved.then(|| correct(facts, (index, now), Lacks::anywhere(), turn, out));
            }
            Event::DialectChanged { dialect, .. } => facts.nodes.update(index, |node| {
                node.has_status_extension = dialect == Dialect::Status;
                true
            }),
            Event::Down { removed: is_removed, .. } => {
                end_session(facts, index, now, is_removed);
                facts.sharing.report(now, facts.nodes[index].id, || NodeNews::Down { is_removed });
            }
            Event::Restarted { indication, .. } => {
                node_events::restarted(facts, index, now, &indication, out);
                to.tell_all(now, index, |cbc| restart_indications(cbc, &indication));
                correct(facts, (index, now), Lacks::in_cells(&indication.cells), turn, out);
            }
            Event::Failed { indication, .. } => {
                node_events::failed(facts, index, now, &indication, out);
                to.tell_all(now, index, |cbc| failure_indications(cbc, &indication));
            }
            Event::Reported { report, .. } => {
                Reporter { to, now, index }.relay_report(facts, *report, out)
            }
            Event::Up(_) | Event::Answered { .. } | Event::Late { .. } => {}
        }
        self.node_changed(now, index, is_news);
    }

    /// That a node has only come or gone is left for the sweep to save, since all may do so at once.
    fn node_changed(&mut self, now: Moment, index: NodeIndex, is_news: bool) {
        is_news.then(|| self.facts.save_node(index, false, &mut self.out));
        if self.reports.has_series(index) {
            self.reports
                .review(&mut self.facts, Reporter { to: &mut self.indications, now, index });
        }
    }

    /// Hands what is ready to the CBCs and the store.
    fn deliver(&mut self, now: Moment) {
        let Indications { ready, records, .. } = &mut self.indications;
        ready.drain(..).for_each(|held| self.cbcs.push(Queued::Indication(held)));
        self.out.queue.extend(records.drain(..).map(|it| Output::Record(Record::Outcomes(it))));
        self.cbcs.advance(now, &self.facts.settings, &mut self.out);
    }

    fn next_to_close(&self) -> Option<(Moment, u64)> {
        self.facts.deliveries.next_to_close(self.facts.settings.max_open_requests)
    }

    fn next_alive_mark(&self) -> Moment {
        let every = (self.facts.settings.lost_after / 4).clamp(ALIVE_EVERY / 20, ALIVE_EVERY);
        self.facts.journal.marks.alive + every
    }

    /// When to call [`Self::advance`]. It may be in the past.
    pub fn next_timer(&self) -> Moment {
        let timers =
            [self.next_to_close().map(|it| it.0), self.reports.next_timer().map(|it| it.0)];
        let others = [
            self.indications.next_timer(),
            self.cbcs.next_timer(),
            self.next_pool_timer(),
            self.sweep.next_step(),
            self.sweep.alarm.next_repeat(),
            self.prober.next_timer(self.sweep.busy_until()),
        ];
        timers.into_iter().flatten().chain(others).fold(self.next_alive_mark(), Moment::min)
    }

    /// Does a bounded part of what is due.
    pub fn advance(&mut self, now: Moment) {
        for _ in 0..AT_ONCE {
            if let Some((_, request)) = self.next_to_close().filter(|it| it.0 <= now) {
                self.close(now, request);
            } else if let Some((_, index)) = self.reports.next_timer().filter(|it| it.0 <= now) {
                self.reports
                    .review(&mut self.facts, Reporter { to: &mut self.indications, now, index });
                self.sweep.changed(now);
            } else if !self.advance_in_pool(now) {
                break;
            }
        }
        self.indications.flush(now, now);
        if self.sweep.next_step() <= now {
            self.sweep.step(&mut self.facts, now, &mut self.indications, &mut self.out);
        }
        if self.sweep.alarm.next_repeat() <= now {
            self.sweep.alarm.repeat(now, &mut self.out);
        }
        self.prober.advance(&mut self.facts, (now, self.sweep.busy_until()), &mut self.out);
        self.finish_pool_turn(now);
        if self.next_alive_mark() <= now {
            self.facts.mark_alive(now, &mut self.out);
        }
        self.deliver(now);
    }

    /// From now on requests get Cause 10, so that CBCs turn to another MME. A Stop is still sent
    /// as far as there is time, and follows the rest.
    pub fn begin_closing(&mut self) {
        self.admission.is_closing = true;
    }

    /// Stops waiting for eNBs and for the disk, and sends the CBCs all that there is.
    pub fn wind_up(&mut self, now: Moment) {
        while let Some((_, request)) = self.next_to_close() {
            self.close(now, request);
        }
        self.indications.flush(now, Moment::NEVER);
        self.committed(now, self.facts.journal.marks.last);
    }
}
