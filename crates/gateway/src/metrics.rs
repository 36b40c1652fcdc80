//! The Prometheus metrics. No label names an eNB, a tracking area, a cell or a warning.

use std::time::Duration;

use prometheus::core::Collector;
use prometheus::local::LocalIntCounter;
use prometheus::process_collector::ProcessCollector;
use prometheus::{Gauge, Opts, Registry};
use prometheus::{Histogram, HistogramOpts, IntCounter, IntCounterVec, IntGauge, IntGaugeVec};
use pwsgw_core::record::{Outcome, Record};
use pwsgw_core::{Handling, Seen};
use pwsgw_proto::{Header, Kind};

const BUCKETS: [f64; 15] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 30.0];

trait Metric: Collector + Clone + 'static {
    fn create(options: Opts, labels: &[&str]) -> prometheus::Result<Self>;
}

macro_rules! metric_types {
    ($($type:ty: |$options:pat_param, $labels:pat_param| $create:expr;)*) => {$(
        impl Metric for $type {
            fn create($options: Opts, $labels: &[&str]) -> prometheus::Result<Self> {
                $create
            }
        }
    )*};
}

metric_types! {
    IntCounter: |options, _| Self::with_opts(options);
    Gauge: |options, _| Self::with_opts(options);
    IntGauge: |options, _| Self::with_opts(options);
    IntCounterVec: |options, labels| Self::new(options, labels);
    IntGaugeVec: |options, labels| Self::new(options, labels);
    Histogram: |options, _| Self::with_opts(HistogramOpts::from(options).buckets(BUCKETS.into()));
}

macro_rules! metrics {
    ($set:ident: $($name:ident: $type:ty [$($label:literal),*] = $help:literal;)*) => {
        /// Each field is the metric of that name, after `pwsgw_`.
        pub struct $set {
            pub registry: Registry,
            $(pub $name: $type,)*
        }

        impl $set {
            pub fn register() -> prometheus::Result<Self> {
                let registry = Registry::new();
                $(
                    let options = Opts::new(concat!("pwsgw_", stringify!($name)), $help);
                    let $name = <$type as Metric>::create(options, &[$($label),*])?;
                    registry.register(Box::new($name.clone()))?;
                )*
                Ok(Self { registry, $($name,)* })
            }
        }
    };
}

metrics! {
    Metrics:
    build_info: IntGaugeVec["version", "stack"] = "Always 1.";
    ready: IntGauge[] = "1 while both SCTP listeners are up.";
    associations: IntGaugeVec["interface"] = "SCTP associations that are up.";
    thread_associations: IntGaugeVec["thread"] = "Those of S1AP, on each network thread.";
    cbc_associations: IntGaugeVec["cbc"] = "Associations of each configured CBC.";
    paths: IntGaugeVec["interface", "state"] = "Paths of the associations: one for each address of a peer.";
    cbc_paths: IntGaugeVec["cbc", "state"] = "Those of each configured CBC.";
    reduced_mtu_paths: IntGaugeVec["interface"] = "Paths that do not carry packets of sctp.mtu.";
    messages_total: IntCounterVec["interface", "direction", "procedure", "outcome"] =
        "Messages: those received by what became of them, those sent by their kind.";
    requests_total: IntCounterVec["cbc", "procedure", "cause"] = "Traced requests, by the cause of their response. 0 is accepted.";
    response_seconds: Histogram[] = "From a CBC's request to its response, the disk's commit included.";
    fanout_seconds: Histogram[] = "From a request until SCTP has taken it for the last eNB.";
    enb_answer_seconds: Histogram[] = "From a request to each eNB's answer.";
    enb_outcomes_total: IntCounterVec["outcome"] = "What became of each request at each eNB.";
    late_answers_total: IntCounter[] = "Answers that came after the deadline.";
    reported_cells_total: IntCounter[] = "Cells that eNBs have named as scheduled or cancelled.";
    enbs: IntGaugeVec["state"] = "Known eNBs. In a pool, those of all members.";
    cells: IntGaugeVec["state"] = "Known cells, by readiness.";
    inventory_sites: IntGauge[] = "Sites in the inventory that is in force.";
    inventory_mismatches: IntGaugeVec["kind"] = "Planned sites that are absent, unplanned eNBs, and eNBs with a wrong TAC.";
    probe_enbs: IntGaugeVec["state"] = "Connected eNBs, by what they made of their last probe.";
    probe_timestamp_seconds: Gauge[] = "When the last probe ended. 0 if none has.";
    admin_socket_failing: IntGauge[] = "1 while the socket of pwsgw stop cannot be opened.";
    live_warnings: IntGauge[] = "Warnings of which broadcasts are still wanted.";
    warning_enbs: IntGaugeVec["state"] = "eNBs, summed over the live warnings.";
    warning_cells: IntGaugeVec["state"] = "Cells, summed over the live warnings.";
    lowest_coverage_ratio: Gauge[] = "The lowest share of its eNBs that a live warning is confirmed by. 1 if none is live.";
    owed_stops: IntGauge[] = "Kills that eNBs are owed, because they may still air a stopped warning.";
    open_requests: IntGauge[] = "Requests that wait for eNBs to answer.";
    enb_queued_messages: IntGauge[] = "Messages in the eNBs' queues.";
    held_indications: IntGaugeVec["cbc"] = "Indications that a CBC has not acknowledged.";
    held_indication_bytes: IntGaugeVec["cbc"] = "What those count against limits.hold_bytes.";
    dropped_indications_total: IntCounterVec["cbc"] = "Indications that waited too long or found no room.";
    events_total: IntCounterVec["kind"] = "Notable events, by the kind that their log lines have.";
    alarm: IntGaugeVec["kind"] = "1 while an alarm stands.";
    store_healthy: IntGauge[] = "1 while the store takes records.";
    store_commit_seconds: Histogram[] = "How long it takes to put requests on disk.";
    store_queued_bytes: IntGauge[] = "Records that wait for the disk.";
    store_size_bytes: IntGauge[] = "The size of the database and its log.";
    store_lost_records_total: IntCounter[] = "Records that were never stored.";
    log_dropped_lines_total: IntCounter[] = "Log lines that were dropped because stderr was slow.";
}

metrics! {
    PoolMetrics:
    pool_info: IntGaugeVec["group", "code"] = "Always 1, with this member's MME Group ID and MME Code.";
    pool_database_up: IntGauge[] = "1 while the pool's database is connected and answers.";
    pool_read_age_seconds: Gauge[] = "The time since all of it was last read, or else since the start.";
    pool_clock_uncertainty_seconds: Gauge[] = "How far this member's times may be out, on the database's clock.";
    pool_partial: IntGauge[] = "1 while what this member shows may lack something of the others'.";
    pool_members: IntGaugeVec["state"] = "Members of the pool, this one too.";
    pool_backlog_entries: IntGauge[] = "Entries that this member has yet to ship.";
    pool_backlog_bytes: IntGauge[] = "Their size.";
    pool_backlog_max_bytes: Gauge[] = "The setting pool.max_backlog_bytes.";
    pool_backlog_age_seconds: Gauge[] = "The age of the oldest of them. 0 if there is none.";
    pool_waiting_resends: IntGauge[] = "eNBs that are not resent warnings until all members are heard.";
    pool_enbs_here: IntGauge[] = "eNBs that are connected to this very member.";
    pool_partly_connected_enbs: IntGauge[] = "eNBs that one member of an MME group has, and another lacks.";
}

impl Metrics {
    pub fn new(stack: &str) -> prometheus::Result<Self> {
        let metrics = Self::register()?;
        metrics.registry.register(Box::new(ProcessCollector::for_self()))?;
        metrics.build_info.with_label_values(&[env!("CARGO_PKG_VERSION"), stack]).set(1);
        // A series that begins at 0 shows its first increase.
        Outcome::ALL.iter().for_each(|outcome| {
            _ = metrics.enb_outcomes_total.with_label_values(&[outcome.name()])
        });
        Ok(metrics)
    }

    /// Counts what a record tells of.
    pub fn count(&self, record: &Record) {
        match record {
            Record::Request(request) => {
                let labels = [&*request.cbc, request.procedure.name(), &request.cause.to_string()];
                self.requests_total.with_label_values(&labels).inc();
            }
            Record::Outcomes(outcomes) => {
                let (times, mut counts) =
                    (self.enb_answer_seconds.local(), [0; Outcome::ALL.len()]);
                for enb in &outcomes.enbs {
                    counts[enb.outcome as usize] += 1;
                    if matches!(enb.outcome, Outcome::Confirmed | Outcome::Empty) {
                        times.observe(Duration::from_micros(enb.after_micros).as_secs_f64());
                    }
                }
                for (outcome, count) in
                    Outcome::ALL.iter().zip(counts).filter(|(_, count)| *count > 0)
                {
                    self.enb_outcomes_total.with_label_values(&[outcome.name()]).inc_by(count);
                }
                self.late_answers_total
                    .inc_by(outcomes.enbs.iter().filter(|enb| enb.late).count() as u64);
                self.reported_cells_total.inc_by(outcomes.cells.len() as u64);
            }
            _ => {}
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Interface {
    Sbcap,
    S1ap,
}

impl Interface {
    pub fn name(self) -> &'static str {
        match self {
            Self::Sbcap => "sbcap",
            Self::S1ap => "s1ap",
        }
    }

    /// A peer chooses the code, so those that we do not serve share one label.
    fn procedure(self, header: Option<Header>) -> &'static str {
        match (self, header.map(|header| header.procedure)) {
            (_, None) => "undecodable",
            (Self::Sbcap, Some(0)) | (Self::S1ap, Some(36)) => "write-replace",
            (Self::Sbcap, Some(1)) => "stop",
            (Self::Sbcap, Some(2)) | (Self::S1ap, Some(15)) => "error-indication",
            (Self::Sbcap, Some(3)) => "write-replace-indication",
            (Self::Sbcap, Some(4)) => "stop-indication",
            (Self::Sbcap, Some(5)) | (Self::S1ap, Some(49)) => "restart-indication",
            (Self::Sbcap, Some(6)) | (Self::S1ap, Some(51)) => "failure-indication",
            (Self::S1ap, Some(12)) => "initial-ue",
            (Self::S1ap, Some(14)) => "reset",
            (Self::S1ap, Some(17)) => "setup",
            (Self::S1ap, Some(23)) => "ue-release",
            (Self::S1ap, Some(29)) => "configuration-update",
            (Self::S1ap, Some(43)) => "kill",
            (Self::S1ap, Some(67)) => "removal",
            (_, Some(240)) => "status-query",
            (_, Some(241)) => "status-report",
            _ => "other",
        }
    }
}

/// Counts one interface's messages without looking up labels for each. Threads would contend for the
/// counters, so each adds its own in batches.
pub struct Traffic {
    interface: Interface,
    all: IntCounterVec,
    /// By procedure code, with one more for none, then by direction and outcome.
    known: Vec<[Option<LocalIntCounter>; 6]>,
    /// Those that are to be flushed.
    counted: Vec<(usize, usize)>,
}

impl Traffic {
    pub fn new(metrics: &Metrics, interface: Interface) -> Self {
        Self {
            interface,
            all: metrics.messages_total.clone(),
            known: (0..=256).map(|_| Default::default()).collect(),
            counted: Vec::new(),
        }
    }

    pub fn received(&mut self, Seen { header, handling }: Seen) {
        let outcome = match handling {
            Handling::Accepted => "accepted",
            Handling::Refused => "refused",
            Handling::Dropped => "dropped",
        };
        self.count(header, handling as usize, "received", outcome);
    }

    pub fn sent(&mut self, pdu: &[u8]) {
        let Some(header) = pwsgw_proto::pdu::peek(pdu) else { return };
        let outcome = match header.kind {
            Kind::Initiating => "initiating",
            Kind::Successful => "successful",
            Kind::Unsuccessful => "unsuccessful",
        };
        self.count(Some(header), 3 + header.kind as usize, "sent", outcome);
    }

    fn count(&mut self, header: Option<Header>, column: usize, direction: &str, outcome: &str) {
        let row = header.map_or(256, |header| header.procedure.into());
        let labels =
            || [self.interface.name(), direction, self.interface.procedure(header), outcome];
        let counter = self.known[row][column]
            .get_or_insert_with(|| self.all.with_label_values(&labels()).local());
        self.counted.extend((counter.get() == 0).then_some((row, column)));
        counter.inc();
    }

    pub fn flush(&mut self) {
        self.counted
            .drain(..)
            .flat_map(|(row, column)| &self.known[row][column])
            .for_each(LocalIntCounter::flush);
    }
}
