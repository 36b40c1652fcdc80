//! A network thread: an SCTP endpoint with its share of the S1 links. The first also has the CBCs'
//! associations.

mod cbcs;
mod listening;
mod paths;
mod postponed;
mod start;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use prometheus::IntGauge;
use pwsgw_core::s1::{Action, LinkId, Links};
use pwsgw_core::{Concern, Moment};
use pwsgw_proto::{Protocol, s1ap};
use pwsgw_sctp::{AssocId, Endpoint, Event, ListenerId, Outgoing, Refusal, SendError};
use tokio::sync::mpsc;

use crate::channels::{CBC_THREAD, Command, Input, Threads};
use crate::config::Config;
use crate::metrics::{Interface, Traffic};
use crate::settings;
use crate::shared::{SOON, Shared};
use cbcs::CbcLink;
use listening::{Listening, allows_enb, cbc_at};
use postponed::{Postponed, Received};
pub use start::Started;

/// Messages to eNBs between two looks at the sockets and at the MME's commands.
const TRANSMITS_AT_ONCE: usize = 128;
const ANSWERS_AT_ONCE: usize = 512;
/// Well within the time for which the MME holds its sweep back.
const TELL_OF_SENDING_EVERY: Duration = Duration::from_millis(25);
/// How long the queues get to drain, and then the peers to agree to a shutdown.
const CLOSING_TIME: Duration = Duration::from_secs(3);
const STALLED: &str =
    "it has stalled: it takes no data, or has left a message unfinished (sctp.stall_timeout)";

/// What joins a thread to the rest of the daemon.
struct Wiring {
    thread: usize,
    shared: Arc<Shared>,
    links: Links,
    commands: mpsc::UnboundedReceiver<Command>,
    threads: Threads,
    mme: mpsc::Sender<Vec<Input>>,
}

struct Network {
    thread: usize,
    shared: Arc<Shared>,
    commands: mpsc::UnboundedReceiver<Command>,
    threads: Threads,
    mme: mpsc::Sender<Vec<Input>>,
    config: Rc<RefCell<Arc<Config>>>,
    endpoint: Endpoint,
    sbcap_listener: Option<ListenerId>,
    links: Links,
    postponed: Postponed,
    cbcs: BTreeMap<AssocId, CbcLink>,
    enb_peers: BTreeMap<AssocId, SocketAddr>,
    next_path_review: Moment,
    told_of_sending: Moment,
    s1ap_traffic: Traffic,
    sbcap_traffic: Traffic,
    /// Each with this thread's part of it.
    gauges: [(IntGauge, usize); 4],
    /// For the MME, in the order of happening.
    inputs: Vec<Input>,
    draining_until: Option<Moment>,
    closing_until: Option<Moment>,
}

impl Network {
    fn new(Listening { endpoint, sbcap, config }: Listening, wiring: Wiring) -> Self {
        let Wiring { thread, shared, links, commands, threads, mme } = wiring;
        let metrics = &shared.metrics;
        let gauges = [
            metrics.associations.with_label_values(&[Interface::Sbcap.name()]),
            metrics.associations.with_label_values(&[Interface::S1ap.name()]),
            metrics.thread_associations.with_label_values(&[thread.to_string()]),
            metrics.enb_queued_messages.clone(),
        ];
        Self {
            s1ap_traffic: Traffic::new(metrics, Interface::S1ap),
            sbcap_traffic: Traffic::new(metrics, Interface::Sbcap),
            gauges: gauges.map(|gauge| (gauge, 0)),
            thread,
            shared,
            commands,
            threads,
            mme,
            config,
            endpoint,
            sbcap_listener: sbcap,
            links,
            postponed: Postponed::default(),
            cbcs: BTreeMap::new(),
            enb_peers: BTreeMap::new(),
            next_path_review: Moment(0),
            told_of_sending: Moment(0),
            inputs: Vec::new(),
            draining_until: None,
            closing_until: None,
        }
    }

    async fn run(mut self) {
        let clock = self.shared.clock;
        loop {
            let is_due = self.answers_due(clock.now()) > 0;
            let is_closing = self.draining_until.or(self.closing_until).is_some();
            let is_waiting = is_closing || self.links.has_transmits();
            let longest = if is_waiting { SOON } else { self.shared.turns.every };
            let command = tokio::select! {
                biased;
                () = self.endpoint.drive(self.links.has_transmits()) => None,
                command = self.commands.recv() => command,
                () = std::future::ready(()), if is_due => None,
                () = clock.sleep_until(self.links.next_timer(), longest) => None,
            };
            let now = clock.now();
            command.into_iter().for_each(|command| self.command(now, command));
            while let Ok(command) = self.commands.try_recv() {
                self.command(now, command);
            }
            while let Some(event) = self.endpoint.poll_event() {
                self.event(now, event);
            }
            self.follow_paths(now);
            self.read_postponed(self.answers_due(now).min(ANSWERS_AT_ONCE));
            self.links.advance(now);
            // The MME hears of an eNB before that gets its S1 Setup Response, and of a request before
            // the fan-out of earlier ones goes on.
            if !self.tell_mme().await {
                return;
            }
            self.transmit(now);
            if !self.tell_mme().await {
                return;
            }
            self.update_metrics();
            self.shared.turns.note_network(self.thread);
            if self.has_closed(now) {
                return;
            }
        }
    }

    /// While there is anything to send, as many may wait as one fan-out draws. An urgent fan-out that
    /// has passed others finds that many waiting, so it has the same allowance again.
    fn answers_due(&self, now: Moment) -> usize {
        let deadline = self.config.borrow().indications.deadline;
        let fanouts = usize::from(self.links.has_transmits())
            + usize::from(self.links.has_urgent_transmits());
        self.postponed.due(now, fanouts * self.enb_peers.len(), deadline)
    }

    async fn tell_mme(&mut self) -> bool {
        self.drain_links();
        if !self.inputs.is_empty() && self.mme.send(std::mem::take(&mut self.inputs)).await.is_err()
        {
            return false;
        }
        while let Some(takeover) = self.links.poll_takeover() {
            self.threads.send(takeover.thread(), Command::Takeover(takeover));
        }
        true
    }

    fn update_metrics(&mut self) {
        let enbs = self.enb_peers.len();
        let values = [self.cbcs.len(), enbs, enbs, self.links.queued()];
        for ((gauge, own), value) in self.gauges.iter_mut().zip(values).filter(|it| it.0.1 != it.1)
        {
            gauge.add(value as i64 - std::mem::replace(own, value) as i64);
        }
        self.s1ap_traffic.flush();
        self.sbcap_traffic.flush();
    }

    /// Takes the next step of a shutdown, and says whether that was the last.
    fn has_closed(&mut self, now: Moment) -> bool {
        // What a CBC was told is accepted goes out first.
        let is_drained = self.links.queued() == 0 && self.cbcs.values().all(|cbc| cbc.is_drained());
        if self.draining_until.take_if(|until| *until < now || is_drained).is_some() {
            self.shut_down(now);
        }
        let is_closed = self.cbcs.is_empty() && self.enb_peers.is_empty();
        let is_over = self.closing_until.is_some_and(|until| until < now || is_closed);
        if is_over {
            // The kernel would go on closing these, and turn away their peers' next attempt.
            self.cbcs.keys().chain(self.enb_peers.keys()).for_each(|id| self.endpoint.abort(*id));
            self.endpoint.flush();
        }
        is_over
    }

    fn transmit(&mut self, now: Moment) {
        for _ in 0..TRANSMITS_AT_ONCE {
            if !self.links.has_transmits() || !self.endpoint.has_room() {
                break;
            }
            self.links.transmit(now, |link, pdu| {
                let message = Outgoing {
                    stream: 0,
                    ppid: s1ap::Message::PPID,
                    payload: pdu.clone(),
                    receipt: None,
                };
                let sent = self.endpoint.send(AssocId(link.0), &message);
                if sent.is_ok() {
                    self.s1ap_traffic.sent(pdu);
                }
                // One that can never be sent must not block those behind it. The eNB is silent on it.
                !matches!(sent, Err(SendError::Busy | SendError::Closed))
            });
        }
        if self.links.has_transmits() && self.told_of_sending + TELL_OF_SENDING_EVERY <= now {
            self.told_of_sending = now;
            self.inputs.push(Input::Sending);
        }
    }

    fn drain_links(&mut self) {
        self.inputs.extend(std::iter::from_fn(|| self.links.poll_event()).map(Input::Link));
        while let Some(action) = self.links.poll_action() {
            match action {
                Action::Abort(link) => self.endpoint.abort(AssocId(link.0)),
                Action::SetUp(link) => self.endpoint.set_max_message(
                    AssocId(link.0),
                    self.config.borrow().limits.max_message_bytes,
                ),
                Action::PauseReading(link, is_paused) => {
                    self.endpoint.pause_reading(AssocId(link.0), is_paused)
                }
                Action::Notice(notice) => self.shared.notices.post(notice),
                Action::FannedOut(took) => {
                    self.shared.metrics.fanout_seconds.observe(took.as_secs_f64())
                }
            }
        }
    }

    fn shut_down(&mut self, now: Moment) {
        self.closing_until = Some(now + CLOSING_TIME);
        let enbs = self.links.peers().map(|(link, _)| AssocId(link.0));
        self.cbcs.keys().copied().chain(enbs).for_each(|id| self.endpoint.shutdown(id));
    }

    fn notice(&self, concern: Concern, text: String) {
        self.shared.notices.post(concern.notice(text));
    }

    fn command(&mut self, now: Moment, command: Command) {
        match command {
            Command::Dispatch(dispatch) => self.links.dispatch(now, dispatch),
            Command::Takeover(takeover) => {
                // The old association's answers come before its end.
                self.read_postponed(usize::MAX);
                self.links.take_over(now, takeover);
            }
            Command::ToCbc { association, pdu, receipt } => {
                self.send_to_cbc(AssocId(association.0), pdu, receipt);
            }
            Command::Reconfigure(config) => self.reconfigure(now, config),
            Command::Close => self.draining_until = Some(now + CLOSING_TIME),
        }
    }

    fn reconfigure(&mut self, now: Moment, config: Arc<Config>) {
        for (id, cbc) in &self.cbcs {
            if cbc_at(&config, cbc.peer.ip()) != Some(&cbc.name) {
                self.notice(
                    Concern::CbcDown,
                    format!("CBC {} at {} is no longer listed", cbc.name, cbc.peer),
                );
                self.endpoint.abort(*id);
            }
        }
        let barred: Vec<_> =
            self.links.peers().filter(|(_, peer)| !allows_enb(&config, peer.ip())).collect();
        for (link, _) in barred {
            self.links.abort(
                now,
                link,
                Concern::EnbDown,
                "its address is no longer allowed (s1ap.allow)",
            );
        }
        self.links.reconfigure(settings::for_core(&config));
        self.drain_links();
        self.inputs.extend((self.thread == CBC_THREAD).then(|| Input::Reconfigure(config.clone())));
        self.config.replace(config);
    }

    fn event(&mut self, now: Moment, event: Event) {
        match event {
            Event::Up { id, listener, peer, .. } if listener == self.sbcap_listener => {
                self.cbc_up(now, id, peer)
            }
            Event::Up { id, peer, .. } => {
                self.enb_peers.insert(id, peer);
                self.links.opened(now, LinkId(id.0), peer);
                if self.closing_until.is_some() {
                    self.endpoint.shutdown(id);
                }
            }
            Event::Refused { listener, peer, reason } => {
                let (interface, key) =
                    match (Some(listener) == self.sbcap_listener, reason == Refusal::NotAllowed) {
                        (true, true) => ("SBc-AP", "cbc.addresses"),
                        (true, false) => ("SBc-AP", "limits.max_cbc_associations"),
                        (false, true) => ("S1AP", "s1ap.allow"),
                        (false, false) => ("S1AP", "limits.max_enbs, or the limit on open files"),
                    };
                self.notice(
                    Concern::AssociationRefused,
                    format!("{peer} is refused on {interface}: {reason} ({key})"),
                );
            }
            Event::Message { id, .. }
            | Event::Oversized { id, .. }
            | Event::Writable { id }
            | Event::Acknowledged { id, .. }
            | Event::Stalled { id }
            | Event::Down { id, .. } => match self.cbcs.contains_key(&id) {
                true => self.cbc_event(id, event),
                false => self.enb_event(now, LinkId(id.0), event),
            },
        }
    }

    fn read_postponed(&mut self, most: usize) {
        for Received { at, link, ppid, pdu } in self.postponed.take(most) {
            self.s1ap_traffic.received(self.links.receive(at, link, ppid, &pdu));
        }
    }

    fn enb_event(&mut self, now: Moment, link: LinkId, event: Event) {
        match event {
            Event::Writable { .. } => return self.links.writable(link),
            Event::Message { ppid, payload, .. } if Postponed::takes(&payload) => {
                return self.postponed.push(Received { at: now, link, ppid, pdu: payload });
            }
            // Nothing else from an eNB may overtake its answers.
            _ => self.read_postponed(usize::MAX),
        }
        match event {
            Event::Message { ppid, payload, .. } => {
                self.s1ap_traffic.received(self.links.receive(now, link, ppid, &payload));
            }
            Event::Oversized { size, .. } => self.links.oversized(link, size),
            Event::Stalled { .. } => {
                self.links.abort(now, link, Concern::Stalled, STALLED);
            }
            Event::Down { id, reason } => {
                if let Some(peer) = self.enb_peers.remove(&id) {
                    self.shared.paths.lock().remove((peer, id));
                }
                // An eNB that we send away is not lost, and is still saved as connected.
                if self.closing_until.is_none() {
                    self.links.closed(now, link, &reason);
                }
            }
            _ => {}
        }
    }
}
