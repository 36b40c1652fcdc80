//! The warning logic of the MME: it takes the CBCs' requests and the links' events, and says what
//! to send, store and log.

mod checks;
mod collect;
mod deliver;
mod events;
mod issue;
mod receive;
mod recovery;
mod reports;
mod requests;
mod saved;
mod sweep;
mod views;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_proto::WarningId;

pub use saved::{RestoreError, Restored};
pub use views::{EnbView, Scan};

use crate::area::Area;
use crate::cbc::Cbc;
use crate::order::Order;
use crate::record::Record;
use crate::registry::{EnbIndex, Registry, Route};
use crate::warning::Warnings;
use crate::{Concern, Dispatch, Moment, Notice, Settings};
use collect::{Batch, Open};
use deliver::Gated;
use sweep::Sweeper;

/// The transport's name for an association with a CBC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Association(pub u64);

/// What the MME asks of its surroundings, to be done in this order.
pub enum Output {
    /// For [`crate::s1::Links::dispatch`].
    Dispatch(Dispatch),
    /// With a receipt, tell [`Mme::acknowledged`] when the CBC's SCTP has it.
    Send {
        association: Association,
        pdu: Bytes,
        receipt: Option<u64>,
    },
    Record(Record),
    Notice(Notice),
    /// A response went, this long after its request came.
    Responded(Duration),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Deadline(u64),
    Report(EnbIndex, WarningId),
    Flush(u64),
    Lost(EnbIndex),
    Outboxes,
}

/// Timers and eNBs are dealt with this many at a time, so that a message can get in between.
const AT_ONCE: usize = 1024;

pub struct Mme {
    settings: Arc<Settings>,
    /// The wall clock at `Moment(0)`, in microseconds since 1970.
    epoch: i64,
    next_order: u64,
    next_indication: u64,
    cbcs: Vec<Cbc>,
    registry: Registry,
    warnings: Warnings,
    /// See [`Self::catch_up`].
    unnoted: Option<(Arc<Order>, Route)>,
    /// The areas that are stored in rows of their own.
    long_areas: BTreeMap<u64, Area>,
    /// The orders whose tables are open, and how many slots those have.
    open: BTreeMap<u64, Open>,
    open_slots: usize,
    /// How many of those slots are empty.
    awaited: usize,
    is_closing: bool,
    /// Results that wait for company, by order.
    batches: BTreeMap<u64, Batch>,
    gate: VecDeque<Gated>,
    committed: u64,
    outbox_timer_is_set: bool,
    sweeper: Sweeper,
    timers: BTreeSet<(Moment, Timer)>,
    outputs: VecDeque<Output>,
}

impl Mme {
    /// An MME that knows nothing yet. See [`Self::restore`] for one that does.
    pub fn new(settings: Arc<Settings>) -> Self {
        Self {
            cbcs: settings.cbcs.iter().map(|cbc| Cbc::new(Arc::new(cbc.clone()))).collect(),
            settings,
            epoch: 0,
            next_order: 1,
            next_indication: 1,
            registry: Registry::default(),
            warnings: Warnings::default(),
            unnoted: None,
            long_areas: BTreeMap::new(),
            open: BTreeMap::new(),
            open_slots: 0,
            awaited: 0,
            is_closing: false,
            batches: BTreeMap::new(),
            gate: VecDeque::new(),
            committed: 0,
            outbox_timer_is_set: false,
            sweeper: Sweeper::default(),
            timers: BTreeSet::new(),
            outputs: VecDeque::new(),
        }
    }

    /// Only records and views use the wall clock. No decision does.
    pub fn set_wall_clock(&mut self, now: Moment, unix_micros: i64) {
        self.epoch = unix_micros - now.0 as i64;
    }

    /// CBCs keep their associations and indications by name.
    pub fn reconfigure(&mut self, now: Moment, settings: Arc<Settings>) {
        self.catch_up();
        self.flush_all(now);
        let mut old = std::mem::take(&mut self.cbcs);
        for wanted in &settings.cbcs {
            let wanted = Arc::new(wanted.clone());
            let kept = old.iter().position(|cbc| cbc.settings.name == wanted.name);
            let mut cbc = kept.map_or_else(|| Cbc::new(wanted.clone()), |place| old.remove(place));

            cbc.settings = wanted;
            self.cbcs.push(cbc);
        }
        for mut gone in old {
            gone.associations.iter().for_each(|association| gone.outbox.take_back(*association));
            let dropped = gone.outbox.trim(now, Duration::ZERO, 0, &mut self.outputs);
            if dropped > 0 {
                let text = format!(
                    "{dropped} indications for CBC {} are dropped: it is no longer listed",
                    gone.settings.name
                );
                self.notice(Concern::IndicationsDropped, text);
            }
        }
        let watched = |settings: &Settings| (settings.report_lost_enbs, settings.lost_after);
        let watch_anew = watched(&settings) != watched(&self.settings);
        self.settings = settings;
        if watch_anew {
            self.registry.all().into_iter().for_each(|index| self.watch_absence(index));
        }
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    /// When to call [`Self::advance`]. It may be in the past.
    pub fn next_timer(&self) -> Moment {
        let timer = self.timers.first().map_or(Moment::NEVER, |(at, _)| *at);
        timer.min(self.gate_opens()).min(self.noting_due()).min(self.sweeper.next_step())
    }

    /// Does a bounded part of what is due.
    pub fn advance(&mut self, now: Moment) {
        self.catch_up_on(AT_ONCE);
        if self.unnoted.is_some() {
            return self.open_gate(now);
        }
        for _ in 0..AT_ONCE {
            let Some((at, timer)) = self.timers.first().copied().filter(|(at, _)| *at <= now)
            else {
                break;
            };
            self.timers.remove(&(at, timer));
            match timer {
                Timer::Deadline(order) => self.close(now, order),
                Timer::Report(index, id) => self.send_due_reports(now, index, id),
                Timer::Flush(order) => self.flush(now, order),
                Timer::Lost(index) => self.check_lost(now, index),
                Timer::Outboxes => self.tend_outboxes(now),
            }
        }
        self.open_gate(now);
        if self.sweeper.next_step() <= now {
            self.sweep_step(now);
        }
    }

    /// From now on requests get Cause 10, so that CBCs turn to another MME. A Stop is still sent
    /// as far as there is time, and is owed to the rest.
    pub fn begin_closing(&mut self) {
        self.is_closing = true;
    }

    /// Stops waiting for eNBs and for the disk, and sends the CBCs all that there is.
    pub fn wind_up(&mut self, now: Moment) {
        self.catch_up();
        while let Some(order) = self.open.keys().next().copied() {
            self.close(now, order);
        }
        self.flush_all(now);
        self.committed(now, self.next_order - 1);
    }

    /// The number that the next request gets in the trace.
    pub fn next_request(&self) -> u64 {
        self.next_order
    }

    /// How many requests wait for eNBs to answer.
    pub fn open_requests(&self) -> usize {
        self.open.len()
    }

    fn notice(&mut self, concern: Concern, text: String) {
        self.outputs.push_back(Output::Notice(concern.notice(text)));
    }

    fn record(&mut self, record: Record) {
        self.outputs.push_back(Output::Record(record));
    }

    fn unix_ms(&self, moment: Moment) -> i64 {
        self.epoch.saturating_add_unsigned(moment.0) / 1000
    }

    fn cbc_named(&self, name: &str) -> Option<usize> {
        self.cbcs.iter().position(|cbc| *cbc.settings.name == *name)
    }
}
