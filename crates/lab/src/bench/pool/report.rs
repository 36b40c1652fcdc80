//! The results of the pool's benchmark, as JSON and as text.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use serde::Serialize;

use crate::bench::report::{Spread, ratio};
use crate::bench::rig::Round;
use crate::table::{counted, grouped, table};

const MOST_FANOUT_RATIO: f64 = 1.05;
const STOP_KNOWN_WITHIN_MS: f64 = 1000.0;

#[derive(Serialize)]
pub(in crate::bench) struct Report {
    pub(super) enbs: u32,
    pub(super) stack: String,
    pub(super) network_threads: usize,
    pub(super) pages: u8,
    pub(super) rounds: u16,
    /// The server's version.
    pub(super) postgresql: String,
    pub(super) fsync: bool,
    pub(super) disk_sync_ms: Spread,
    #[serde(flatten)]
    pub(super) turns: Turns,
    pub(super) for_each_setup: Shared,
    pub(super) for_each_answer: ForEachAnswer,
    pub(super) for_each_enb_elsewhere: Elsewhere,
    pub(super) catching_up: CatchingUp,
}

#[derive(Serialize)]
pub(super) struct Turns {
    pub without_pool: Times,
    pub healthy: InPool,
    pub hung: InPool,
    /// `None` if the server is not ours to kill.
    pub down: Option<InPool>,
    pub stop_known_ms: Spread,
}

#[derive(Serialize)]
pub(super) struct Times {
    fanout_ms: Spread,
    cycle_ms: Spread,
    response_ms: Spread,
    cpu_ms: Spread,
}

impl Times {
    pub fn of(rounds: &[Round]) -> Self {
        let spread = |time: fn(&Round) -> Duration| Spread::of_times(rounds.iter().map(time));
        Self {
            fanout_ms: spread(|round| round.fanout),
            cycle_ms: spread(|round| round.cycle),
            response_ms: spread(|round| round.response),
            cpu_ms: spread(|round| round.cpu),
        }
    }

    fn row(&self, name: &str) -> [String; 5] {
        let Self { fanout_ms, cycle_ms, response_ms, cpu_ms } = self;
        let [fanout, cycle, response, cpu] =
            [fanout_ms, cycle_ms, response_ms, cpu_ms].map(Spread::to_string);
        [name.into(), fanout, cycle, response, cpu]
    }
}

#[derive(Serialize)]
pub(super) struct InPool {
    /// Of the medians.
    fanout_ratio: f64,
    /// Of the single rounds, each over the one without a pool in the same turn.
    round_ratios: Spread,
    #[serde(flatten)]
    times: Times,
}

impl InPool {
    pub fn of(rounds: &[Round], without_pool: &[Round]) -> Self {
        let [own, others] =
            [rounds, without_pool].map(|it| Vec::from_iter(it.iter().map(|round| round.fanout)));
        let (round_ratios, times) = (Spread::of_ratios(&own, &others), Times::of(rounds));
        let fanout_ratio = ratio(times.fanout_ms.median, Spread::of_times(others).median);
        Self { fanout_ratio, round_ratios, times }
    }
}

#[derive(Serialize)]
pub(super) struct Shared {
    pub outbox_bytes: f64,
    /// The table with its indexes.
    pub database_bytes: f64,
    pub wal_bytes: f64,
}

/// Processor time, and growth of the store.
#[derive(Serialize)]
pub(super) struct Gateway {
    pub pool_us: Option<f64>,
    pub mme_us: f64,
    pub store_us: f64,
    pub process_us: f64,
    pub store_bytes: f64,
}

#[derive(Serialize)]
pub(super) struct ForEachAnswer {
    pub answers: usize,
    #[serde(flatten)]
    pub shared: Shared,
    /// `None` if the server is not ours.
    pub postgresql_us: Option<f64>,
    pub without_pool: Gateway,
    /// The member that has the eNBs.
    pub sender: Gateway,
    /// The one that only takes their answers in.
    pub taker: Gateway,
}

/// What a member needs for an eNB that only another reaches.
#[derive(Serialize)]
pub(super) struct Elsewhere {
    pub memory_bytes: u64,
    pub store_bytes: u64,
}

#[derive(Serialize)]
pub(super) struct CatchingUp {
    pub answers: usize,
    pub shipping_ms: f64,
    pub taking_in_ms: f64,
    pub shipped_a_second: u64,
    pub taken_in_a_second: u64,
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "missed" }
}

impl Display for Turns {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let kinds = [
            ("healthy", Some(&self.healthy)),
            ("hung", Some(&self.hung)),
            ("down", self.down.as_ref()),
        ];
        let kinds =
            kinds.into_iter().filter_map(|(name, it)| Some((format!("Database {name}"), it?)));
        let mut times = vec![
            ["", "fan-out", "cycle", "response", "CPU"].map(Into::into),
            self.without_pool.row("Without a pool"),
        ];
        let target = format!("target {MOST_FANOUT_RATIO}");
        let mut ratios = vec![
            ["Fan-out over no pool", "of medians", "of single rounds", &target].map(Into::into),
        ];
        for (name, InPool { fanout_ratio, round_ratios, times: own }) in kinds {
            times.push(own.row(&name));
            let is_met = verdict(*fanout_ratio <= MOST_FANOUT_RATIO).into();
            ratios.push([name, format!("{fanout_ratio:.3}"), format!("{round_ratios:.2}"), is_met]);
        }
        writeln!(f, "{}\n\n{}", table(&times), table(&ratios))?;
        if self.down.is_none() {
            writeln!(
                f,
                "  The rounds with the database down are skipped, since it is not ours to kill."
            )?;
        }
        let is_met = verdict(self.stop_known_ms.max <= STOP_KNOWN_WITHIN_MS);
        write!(f, "\nA Stop through A is on record at B after {} ms; ", self.stop_known_ms)?;
        write!(f, "the target of a second for each is {is_met}.")
    }
}

impl Display for ForEachAnswer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let micros = |time: Option<f64>| time.map_or(String::new(), |it| format!("{it:.2}"));
        let row = |name: &str, it: &Gateway| {
            let [pool, mme, store, all] =
                [it.pool_us, Some(it.mme_us), Some(it.store_us), Some(it.process_us)].map(micros);
            [name.to_owned(), pool, mme, store, all, format!("{:.0}", it.store_bytes)]
        };
        let title = format!("For each of {}", counted(self.answers, "answer"));
        let mut server: [String; 6] = Default::default();
        server[0] = "PostgreSQL".into();
        server[4] = self.postgresql_us.map_or("skipped".into(), |it| micros(Some(it)));
        let rows = [
            [&title, "pool µs", "MME µs", "store µs", "all µs", "store bytes"].map(Into::into),
            row("Without a pool", &self.without_pool),
            row("A, which has the eNBs", &self.sender),
            row("B, which takes them in", &self.taker),
            server,
        ];
        f.write_str(&table(&rows))
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { stack, postgresql, turns, for_each_answer, catching_up, .. } = self;
        let (enbs, pages) = (grouped(self.enbs as usize), counted(self.pages.into(), "page"));
        let threads = counted(self.network_threads, "thread");
        let (fsync, sync) = (if self.fsync { "on" } else { "off" }, self.disk_sync_ms.median);
        writeln!(
            f,
            "{enbs} eNBs on the {stack} stack with {threads}, {pages}, and a pool of two."
        )?;
        writeln!(
            f,
            "PostgreSQL {postgresql} with fsync {fsync}; one sync of this disk takes {sync:.1} ms."
        )?;
        let rounds = counted(self.rounds.into(), "round");
        writeln!(f, "Median (and range) of {rounds}, in ms. Every cell was reported once.\n")?;
        writeln!(f, "{turns}\n\n{for_each_answer}\n")?;
        let row = |name: &str, it: &Shared| {
            let [outbox, table, log] =
                [it.outbox_bytes, it.database_bytes, it.wal_bytes].map(|it| format!("{it:.0}"));
            [name.to_owned(), outbox, table, log]
        };
        let rows = [
            ["Bytes", "outbox", "PostgreSQL", "its WAL"].map(Into::into),
            row("For each answer", &for_each_answer.shared),
            row("For each eNB's set-up", &self.for_each_setup),
        ];
        writeln!(f, "{}\n", table(&rows))?;
        let Elsewhere { memory_bytes, store_bytes } = self.for_each_enb_elsewhere;
        let [memory, store, shipped, taken] = [
            memory_bytes,
            store_bytes,
            catching_up.shipped_a_second,
            catching_up.taken_in_a_second,
        ]
        .map(|it| grouped(it as usize));
        let backlog = counted(catching_up.answers, "answer");
        writeln!(
            f,
            "Catching up:     of {backlog}, A ships {shipped} a second and B takes in {taken}"
        )?;
        write!(f, "eNB elsewhere:   {memory} bytes of memory and {store} of store for each")
    }
}
