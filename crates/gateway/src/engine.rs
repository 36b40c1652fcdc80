//! The MME's thread. It alone owns the core's state: the operator and the store, the network,
//! the pool and the HTTP server reach it through channels, in that order of precedence.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use pwsgw_core::record::Record;
use pwsgw_core::{Change, Concern, Mme, Moment, Output};
use pwsgw_store::{Entry, News, Opened, Report};
use tokio::sync::{mpsc, oneshot};

use crate::channels::{CBC_THREAD, Command, Input, Threads};
use crate::clock::unix_micros;
use crate::handle::{Control, Heard, Listener, Question};
use crate::inventory_loader::Job;
use crate::metrics::{Interface, Traffic};
use crate::pool::thread::{LAST_ROUND, LastRound};
use crate::shared::{SOON, Shared};
use crate::{settings, storage};

/// At a shutdown: how long eNBs get to answer, and then how long CBCs get to take the results.
const GRACE: Duration = Duration::from_secs(2);
const STORE_GRACE: Duration = Duration::from_secs(10);
/// A store that has opened late is merged in when no warning is going out, or after this long.
const MERGE_WAIT: Duration = Duration::from_secs(2);

pub struct Inbox {
    pub network: mpsc::Receiver<Vec<Input>>,
    pub control: mpsc::UnboundedReceiver<Control>,
    pub pool: mpsc::UnboundedReceiver<Control>,
    pub questions: mpsc::Receiver<Question>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Serving,
    AwaitingEnbs { until: Moment },
    AwaitingCbcs { until: Moment },
    Closing,
}

pub struct Engine {
    shared: Arc<Shared>,
    mme: Mme,
    network: Threads,
    traffic: Traffic,
    phase: Phase,
    /// While it is, responses do not wait for it.
    is_store_down: bool,
    /// What a store holds that has opened late, and since when.
    unmerged: Option<(Opened, Moment)>,
    listeners: Vec<Listener>,
    inventory: mpsc::UnboundedSender<Job>,
    /// The last request that the store has surely taken, with its entry for the pool.
    handed: u64,
    needs_news: bool,
    /// Tells the pool's thread to ship the rest.
    pub last_round: Option<oneshot::Sender<LastRound>>,
}

impl Engine {
    pub fn new(
        shared: Arc<Shared>,
        mme: Mme,
        network: Threads,
        inventory: mpsc::UnboundedSender<Job>,
    ) -> Self {
        let (traffic, fault) =
            (Traffic::new(&shared.metrics, Interface::Sbcap), shared.writer.health().fault);
        let is_store_down = fault.is_some();
        if let Some(why) = fault {
            shared.notices.post(Concern::StoreFault.notice(format!("{why}; warnings flow on")));
        }
        Self {
            handed: mme.next_request() - 1,
            needs_news: false,
            last_round: None,
            shared,
            mme,
            network,
            traffic,
            phase: Phase::Serving,
            is_store_down,
            unmerged: None,
            listeners: Vec::new(),
            inventory,
        }
    }

    /// Runs until the network threads have ended.
    pub async fn run(mut self, mut inbox: Inbox) {
        let clock = self.shared.clock;
        loop {
            self.carry_out();
            let is_waiting = self.phase != Phase::Serving || self.unmerged.is_some();
            let longest = if is_waiting { SOON } else { self.shared.turns.every };
            tokio::select! {
                biased;
                Some(control) = inbox.control.recv() => self.control(control),
                inputs = inbox.network.recv() => match inputs {
                    Some(inputs) => {
                        // All that waits goes before the next step of the sweep.
                        let more = (0..inbox.network.len()).map_while(|_| inbox.network.try_recv().ok());
                        [inputs].into_iter().chain(more).for_each(|inputs| self.inputs(inputs));
                    }
                    None => break,
                },
                Some(Control::Change(change)) = inbox.pool.recv() => {
                    let now = self.now();
                    change(&mut self.mme, now);
                }
                Some(question) = inbox.questions.recv() => self.answer(question),
                () = clock.sleep_until(self.mme.next_timer(), longest) => {}
            }
            let now = self.now();
            if self.mme.next_timer() <= now {
                self.mme.advance(now);
                if !self.mme.is_coverage_low(now) {
                    self.shared.notices.clear(Concern::LowCoverage);
                }
                if self.shared.pool.is_some() && !self.mme.has_unordered_requests() {
                    self.shared.notices.clear(Concern::Unordered);
                }
            }
            if let Some(pool) = &self.shared.pool {
                let needed = std::mem::replace(&mut self.needs_news, self.mme.needs_news());
                (self.needs_news && !needed).then(|| pool.wake.notify_one());
            }
            let is_quiet = !self.mme.is_busy(now) || self.phase != Phase::Serving;
            if let Some((opened, _)) =
                self.unmerged.take_if(|it| is_quiet || it.1 + MERGE_WAIT < now)
            {
                self.merge(opened);
            }
            self.wind_down(now);
            self.shared.turns.note_mme();
        }
        if self.phase == Phase::Closing {
            self.close();
        }
    }

    fn now(&mut self) -> Moment {
        let now = self.shared.clock.now();
        self.mme.set_wall_clock(now, unix_micros());
        now
    }

    fn answer(&mut self, question: Question) {
        let now = self.now();
        question(&self.mme, now);
    }

    fn inputs(&mut self, inputs: Vec<Input>) {
        self.shared.changes.fetch_add(1, Relaxed);
        let mut now = self.now();
        for input in inputs {
            match input {
                Input::Link(event) => self.mme.link_event(now, event),
                Input::Sending => self.mme.note_sending(now),
                Input::CbcUp { association, name, peer } => {
                    self.mme.cbc_up(now, association, &name, peer);
                    self.shared.cbc_changes.note(&self.mme.cbcs());
                }
                Input::CbcDown { association, reason } => {
                    self.mme.cbc_down(now, association, &reason);
                    self.shared.cbc_changes.note(&self.mme.cbcs());
                }
                Input::Message { association, ppid, pdu } => {
                    tracing::trace!("SBc-AP from a CBC: {}", hex::encode(&pdu));
                    self.traffic.received(self.mme.receive(now, association, ppid, pdu));
                    self.traffic.flush();
                    self.carry_out();
                    now = self.now();
                }
                Input::Oversized { association, size } => self.mme.oversized(association, size),
                Input::Acknowledged { association, receipt } => {
                    self.mme.acknowledged(association, receipt)
                }
                Input::Reconfigure(config) => {
                    self.mme.reconfigure(now, settings::for_core(&config));
                    settings::apply(&config, &mut self.mme, now);
                    self.shared.cbc_changes.note(&self.mme.cbcs());
                }
            }
        }
    }

    fn control(&mut self, control: Control) {
        let now = self.now();
        match control {
            Control::Stop => {
                self.mme.begin_closing();
                self.phase = Phase::AwaitingEnbs { until: now + GRACE };
            }
            Control::Change(change) => {
                self.shared.changes.fetch_add(1, Relaxed);
                self.listeners.extend(change(&mut self.mme, now));
            }
            Control::Store(Report::News(news)) => self.news(now, news),
            Control::Store(Report::Notice(notice)) => self.shared.notices.post(notice),
            Control::Store(Report::Opened(opened)) => self.unmerged = Some((*opened, now)),
            Control::Store(Report::Outgoing) => {
                self.shared.pool.iter().for_each(|it| it.wake.notify_one())
            }
            Control::Store(Report::Unshipped) if self.shared.pool.is_some() => {
                let text = "the backlog for the pool is full, so its oldest answers are dropped, and \
                            after those its requests (pool.max_backlog_bytes)";
                self.shared.notices.uphold(Concern::PoolGap.notice(text.to_owned()));
            }
            Control::Store(_) => {}
        }
    }

    fn news(&mut self, now: Moment, news: News) {
        match news {
            News::Committed { request, took } => {
                self.shared.metrics.store_commit_seconds.observe(took.as_secs_f64());
                self.mme.committed(now, request);
            }
            News::NotPruned(why) => {
                self.shared.notices.post(
                    Concern::StoreFault.notice(format!("old records cannot be pruned: {why}")),
                );
            }
            News::Fault(why) => self.store_failed(now, &why),
            News::SetAside(done) => {
                self.mme.pause_sharing(self.shared.first_request.load(Relaxed) - 1);
                self.shared.notices.post(Concern::StoreSetAside.notice(done))
            }
            News::Recovered { has_lost_records } => {
                tracing::info!(
                    "the store takes records again, and has lost {}",
                    if has_lost_records { "some" } else { "none" }
                );
                self.is_store_down = false;
                self.shared.notices.clear(Concern::StoreFault);
                if has_lost_records {
                    self.mme.save_again(now);
                    self.mme.share_again(now);
                    let _ = self.inventory.send(Job::Resume);
                }
            }
        }
    }

    fn merge(&mut self, opened: Opened) {
        let has_stamp = opened.stamp.is_some();
        let ((stored, earlier), now) = (storage::examine(opened, &self.shared.notices), self.now());
        self.mme.wind_up(now);
        self.carry_out();
        let (ahead, next) = (self.shared.clock.ahead_of(earlier.clock), self.mme.next_request());
        let added = self.mme.merge(now, stored, ahead);
        if has_stamp {
            *self.shared.wall.belief() = earlier.belief.shifted(ahead);
        }
        self.shared.writer.merge(added, std::iter::from_fn(|| self.mme.poll_change()));
        let _ = self.inventory.send(Job::Resume);
        self.shared.first_request.fetch_add(added, Relaxed);
        self.shared.changes.fetch_add(1, Relaxed);
        tracing::info!(
            "the store is open, and is merged with this run; its {} requests so far are numbered \
             from {} on in the trace",
            next - 1,
            added + 1
        );
    }

    fn store_failed(&mut self, now: Moment, why: &str) {
        self.is_store_down = true;
        self.shared.notices.post(Concern::StoreFault.notice(format!("{why}; warnings flow on")));
        self.mme.distrust_records(now, "the store has a fault");
    }

    fn carry_out(&mut self) {
        let (mut records, mut last_request) = (Vec::new(), None);
        while let Some(output) = self.mme.poll_output() {
            match output {
                Output::Dispatch(dispatch) => {
                    self.network.send(dispatch.thread(), Command::Dispatch(dispatch))
                }
                Output::Send { association, pdu, receipt } => {
                    self.network.send(CBC_THREAD, Command::ToCbc { association, pdu, receipt })
                }
                Output::Record(record) => {
                    self.shared.metrics.count(&record);
                    self.listeners.retain_mut(|hears| hears(Heard::Record(&record)));
                    if let Record::Request(request) = &record {
                        last_request = Some(request.number);
                    }
                    records.push(record);
                }
                Output::Notice(notice) => self.shared.notices.post(notice),
                Output::Responded(took) => {
                    self.shared.metrics.response_seconds.observe(took.as_secs_f64())
                }
            }
        }
        while let Some(result) = self.mme.poll_probe() {
            self.shared.changes.fetch_add(1, Relaxed);
            self.shared.metrics.probe_timestamp_seconds.set(unix_micros() as f64 / 1e6);
            self.listeners.retain_mut(|hears| hears(Heard::Probe(&result)));
        }
        let changes = std::iter::from_fn(|| self.mme.poll_change()).inspect(|change| {
            let heard = match change {
                Change::Traced(request, _) => Heard::Told(request),
                Change::Outcomes(outcomes) => Heard::ToldOutcomes(outcomes),
                _ => return,
            };
            self.listeners.retain_mut(|hears| hears(heard));
        });
        // A request's place in the journal must be on disk when its record is.
        let mut entries = Vec::from_iter(changes.map(Entry::Change));
        entries.extend(records.into_iter().map(Entry::Record));
        if entries.is_empty() {
            return;
        }
        let is_taken = self.shared.writer.store(entries);
        match is_taken {
            true => self.handed = self.mme.next_request() - 1,
            false => self.mme.pause_sharing(self.handed),
        }
        if !is_taken && !self.is_store_down {
            self.store_failed(
                self.shared.clock.now(),
                "the disk cannot keep up, and records are being lost",
            );
        }
        if let Some(request) = last_request.filter(|_| self.is_store_down) {
            self.mme.committed(self.shared.clock.now(), request);
            self.carry_out();
        }
    }

    fn wind_down(&mut self, now: Moment) {
        if let Phase::AwaitingEnbs { until } = self.phase
            && (self.mme.open_requests() == 0 || until < now)
        {
            self.mme.wind_up(now);
            self.phase = Phase::AwaitingCbcs { until: now + GRACE };
        }
        if let Phase::AwaitingCbcs { until } = self.phase
            && (!self.mme.is_delivering() || until < now)
        {
            self.carry_out();
            self.network.send_to_all(|| Command::Close);
            self.phase = Phase::Closing;
        }
    }

    /// Saves all state, and seals the store.
    pub fn close(mut self) {
        let now = self.now();
        self.mme.wind_up(now);
        self.mme.save(now);
        self.carry_out();
        if let Some(last_round) = self.last_round.take() {
            let (done, is_done) = std::sync::mpsc::channel();
            let _ = last_round.send(LastRound { decisions: self.mme.standing().decisions, done });
            let _ = is_done.recv_timeout(LAST_ROUND + SOON);
        }
        if let Err(why) = self.shared.writer.close(STORE_GRACE) {
            tracing::error!("the store is not complete: {why}");
        }
    }
}
