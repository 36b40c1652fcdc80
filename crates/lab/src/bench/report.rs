//! The benchmark's results, as JSON and as text. Ratios are of medians.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use serde::Serialize;

use super::Bench;
use super::process::Memory;
use super::rig::Round;
use crate::area::Form;
use crate::table::{counted, grouped, table};

pub(super) fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

pub(super) fn ratio(part: f64, whole: f64) -> f64 {
    (part / whole * 1e3).round() / 1e3
}

pub(super) fn mib(bytes: u64) -> String {
    format!("{:.1} MiB", bytes as f64 / f64::from(1 << 20))
}

/// Times are in milliseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(super) struct Spread {
    pub median: f64,
    pub min: f64,
    pub max: f64,
}

impl Spread {
    /// There must be at least one.
    pub fn of_times(times: impl IntoIterator<Item = Duration>) -> Self {
        let mut times = Vec::from_iter(times);
        times.sort_unstable();
        let last = times.len() - 1;
        let median = (times[last / 2] + times[times.len() / 2]) / 2;
        let [median, min, max] = [median, times[0], times[last]].map(milliseconds);
        Self { median, min, max }
    }

    /// Of each time over the other one of its round.
    pub fn of_ratios(times: &[Duration], others: &[Duration]) -> Self {
        let mut ratios = Vec::from_iter(
            times
                .iter()
                .zip(others)
                .map(|(it, other)| ratio(it.as_secs_f64(), other.as_secs_f64())),
        );
        ratios.sort_by(f64::total_cmp);
        let last = ratios.len() - 1;
        let median = ratio(ratios[last / 2] + ratios[ratios.len() / 2], 2.0);
        Self { median, min: ratios[0], max: ratios[last] }
    }
}

impl Display for Spread {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (Self { median, min, max }, digits) = (self, f.precision().unwrap_or(1));
        write!(f, "{median:.digits$} ({min:.digits$} to {max:.digits$})")
    }
}

#[derive(Default)]
pub(super) struct Rounds {
    pub gateway: Vec<Round>,
    pub bare: Vec<Round>,
    pub udp: Vec<Round>,
    /// The gateway's, if its other rounds have an area.
    pub without_area: Vec<Round>,
    /// Those with another number of eNBs.
    pub other_gateway: Vec<Round>,
    pub other_bare: Vec<Round>,
}

#[derive(Serialize)]
struct Sender {
    fanout_ms: Spread,
    cycle_ms: Spread,
    cpu_ms: Spread,
}

impl Sender {
    fn of(rounds: &[Round]) -> Self {
        let spread = |time: fn(&Round) -> Duration| Spread::of_times(rounds.iter().map(time));
        Self {
            fanout_ms: spread(|round| round.fanout),
            cycle_ms: spread(|round| round.cycle),
            cpu_ms: spread(|round| round.cpu),
        }
    }

    /// Its fan-out, cycle and processor time, each over the other's.
    fn over(&self, other: &Self) -> [f64; 3] {
        let over = |time: fn(&Self) -> Spread| ratio(time(self).median, time(other).median);
        [over(|it| it.fanout_ms), over(|it| it.cycle_ms), over(|it| it.cpu_ms)]
    }

    fn row(&self, name: &str) -> [String; 4] {
        let Self { fanout_ms, cycle_ms, cpu_ms } = self;
        [name.into(), fanout_ms.to_string(), cycle_ms.to_string(), cpu_ms.to_string()]
    }
}

/// The gateway's rounds without an area, and those with one over these.
#[derive(Serialize)]
struct WithoutArea {
    fanout_ratio: f64,
    cycle_ratio: f64,
    cpu_ratio: f64,
    #[serde(flatten)]
    rounds: Sender,
}

/// The rounds with another number of eNBs, and the times for each eNB over those in these.
#[derive(Serialize)]
struct Against {
    enbs: u32,
    fanout_ratio: f64,
    cycle_ratio: f64,
    bare_fanout_ratio: f64,
    gateway: Sender,
    bare: Sender,
}

#[derive(Serialize)]
struct GatewayMemory {
    resident_bytes: u64,
    peak_bytes: u64,
    bytes_per_further_enb: u64,
}

#[derive(Serialize)]
pub(super) struct Report {
    enbs: u32,
    stack: String,
    pub network_threads: usize,
    area: Form,
    /// 0 for an ETWS primary notification.
    pages: u8,
    pub request_bytes: usize,
    max_message_bytes: usize,
    rounds: u16,
    fanout_ratio: f64,
    cycle_ratio: f64,
    cpu_ratio: f64,
    udp_fanout_ratio: f64,
    fanout_us_per_enb: f64,
    cycle_us_per_enb: f64,
    response_ms: Spread,
    pub disk_sync_ms: Spread,
    gateway: Sender,
    bare: Sender,
    udp: Sender,
    without_area: Option<WithoutArea>,
    against: Option<Against>,
    memory: GatewayMemory,
    #[serde(flatten)]
    pub scenarios: Scenarios,
}

impl Report {
    pub fn new(bench: &Bench, rounds: &Rounds, memory: Memory, bytes_per_further_enb: u64) -> Self {
        let [gateway, bare, udp] =
            [&rounds.gateway, &rounds.bare, &rounds.udp].map(|rounds| Sender::of(rounds));
        let per_enb = |time: Spread| ratio(time.median * 1e3, bench.enbs.into());
        let [fanout_ratio, cycle_ratio, cpu_ratio] = gateway.over(&bare);
        let without_area = (!rounds.without_area.is_empty()).then(|| {
            let rounds = Sender::of(&rounds.without_area);
            let [fanout_ratio, cycle_ratio, cpu_ratio] = gateway.over(&rounds);
            WithoutArea { fanout_ratio, cycle_ratio, cpu_ratio, rounds }
        });
        let against = bench.against_enbs.map(|enbs| {
            let others = [&rounds.other_gateway, &rounds.other_bare].map(|it| Sender::of(it));
            let for_each = |whole: f64| ratio(whole * f64::from(enbs), bench.enbs.into());
            let [fanout_ratio, cycle_ratio, _] = gateway.over(&others[0]).map(for_each);
            let (bare_fanout_ratio, [gateway, bare]) = (for_each(bare.over(&others[1])[0]), others);
            Against { enbs, fanout_ratio, cycle_ratio, bare_fanout_ratio, gateway, bare }
        });
        Self {
            against,
            network_threads: 0,
            area: bench.area,
            without_area,
            enbs: bench.enbs,
            stack: bench.stack.to_string(),
            pages: if bench.etws { 0 } else { bench.pages },
            request_bytes: 0,
            max_message_bytes: bench.max_message_bytes,
            rounds: bench.rounds,
            fanout_ratio,
            cycle_ratio,
            cpu_ratio,
            udp_fanout_ratio: ratio(gateway.fanout_ms.median, udp.fanout_ms.median),
            fanout_us_per_enb: per_enb(gateway.fanout_ms),
            cycle_us_per_enb: per_enb(gateway.cycle_ms),
            response_ms: Spread::of_times(rounds.gateway.iter().map(|round| round.response)),
            disk_sync_ms: Spread::default(),
            gateway,
            bare,
            udp,
            memory: GatewayMemory {
                resident_bytes: memory.resident,
                peak_bytes: memory.peak,
                bytes_per_further_enb,
            },
            scenarios: Scenarios::default(),
        }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { stack, request_bytes, fanout_ratio, cycle_ratio, cpu_ratio, memory, .. } = self;
        let enbs = grouped(self.enbs as usize);
        let warning = match self.pages {
            0 => "an ETWS primary notification".into(),
            pages => counted(pages.into(), "page"),
        };
        let threads = counted(self.network_threads, "thread");
        let area = match self.area {
            Form::Cells => " that lists every cell",
            Form::Tais => " that lists every tracking area",
            Form::None => "",
        };
        writeln!(
            f,
            "{enbs} eNBs on the {stack} stack with {threads}, {warning} ({request_bytes} bytes){area}."
        )?;
        let rounds = counted(self.rounds.into(), "round");
        writeln!(f, "Median (and range) of {rounds}, in ms. Every cell was reported once.\n")?;
        let mut rows = vec![
            ["", "fan-out", "cycle", "CPU"].map(Into::into),
            self.gateway.row("Gateway"),
            self.bare.row("Bare SCTP"),
            self.udp.row("Plain UDP"),
        ];
        rows.splice(2..2, self.without_area.as_ref().map(|it| it.rounds.row("Without the list")));
        writeln!(f, "{}\n", table(&rows))?;
        if let Some(WithoutArea { fanout_ratio, cycle_ratio, cpu_ratio, .. }) = self.without_area {
            writeln!(
                f,
                "Over no list:    fan-out {fanout_ratio:.2}, cycle {cycle_ratio:.2}, CPU {cpu_ratio:.2}"
            )?;
        }
        writeln!(
            f,
            "Over bare SCTP:  fan-out {fanout_ratio:.2}, cycle {cycle_ratio:.2}, CPU {cpu_ratio:.2}"
        )?;
        writeln!(f, "Over plain UDP:  fan-out {:.2}", self.udp_fanout_ratio)?;
        let (fanout, cycle) = (self.fanout_us_per_enb, self.cycle_us_per_enb);
        writeln!(f, "For each eNB:    fan-out {fanout:.2} µs, cycle {cycle:.2} µs")?;
        if let Some(Against { enbs, fanout_ratio, cycle_ratio, bare_fanout_ratio, .. }) =
            self.against
        {
            let enbs = grouped(enbs as usize);
            write!(f, "{:17}over that with {enbs} eNBs: fan-out {fanout_ratio:.2}, ", "")?;
            writeln!(f, "cycle {cycle_ratio:.2}, bare SCTP's fan-out {bare_fanout_ratio:.2}")?;
        }
        let (response, sync) = (self.response_ms, self.disk_sync_ms.median);
        writeln!(f, "Response:        {response} ms; one sync of this disk takes {sync:.1} ms")?;
        write!(
            f,
            "Memory:          {}, at most {}; {} bytes for each further eNB{}",
            mib(memory.resident_bytes),
            mib(memory.peak_bytes),
            grouped(memory.bytes_per_further_enb as usize),
            self.scenarios,
        )
    }
}

/// Those that were not asked for are `null`.
#[derive(Default, Serialize)]
pub(super) struct Scenarios {
    pub stalled: Option<Disturbed>,
    pub readers: Option<Disturbed>,
    pub reloads: Option<Disturbed>,
    pub priority: Option<Disturbed>,
    pub threads: Option<Threads>,
    pub reconnect: Option<Reconnect>,
    pub soak: Option<Soak>,
}

impl Display for Scenarios {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { stalled, readers, reloads, priority, threads, reconnect, soak } = self;
        let named = [
            ("Stalled:", stalled),
            ("Readers:", readers),
            ("Reloads:", reloads),
            ("Priority:", priority),
        ];
        for (name, disturbed) in named {
            if let Some(Disturbed { fanout_ratio, fanout_ms, undisturbed_ms }) = disturbed {
                write!(f, "\n{name:<17}fan-out {fanout_ratio:.2} times the undisturbed: ")?;
                write!(f, "{fanout_ms} against {undisturbed_ms} ms")?;
            }
        }
        if let Some(Threads { last_send_ratio, one_thread_ms, two_threads_ms }) = threads {
            write!(
                f,
                "\nThreads:         one takes {last_send_ratio:.2} times as long as two to the last send: "
            )?;
            write!(f, "{one_thread_ms} against {two_threads_ms} ms")?;
        }
        if let Some(reconnect) = reconnect {
            write!(
                f,
                "\nReconnect:       all back in {:.1} ms; meanwhile {} of {} accepted, and {} confirmed",
                reconnect.all_back_ms,
                reconnect.warnings_accepted,
                counted(reconnect.warnings_sent, "warning"),
                counted(reconnect.cells_confirmed, "cell"),
            )?;
        }
        if let Some(Soak { cycles, resident_bytes, growth_ratio }) = soak {
            let (first, last) = (mib(resident_bytes[0]), mib(resident_bytes[9]));
            write!(f, "\nSoak:            {first} after a tenth of {cycles} warnings and stops, ")?;
            write!(f, "{last} after all: {growth_ratio:.2} times")?;
        }
        Ok(())
    }
}

#[derive(Serialize)]
pub(super) struct Disturbed {
    fanout_ratio: f64,
    fanout_ms: Spread,
    undisturbed_ms: Spread,
}

impl Disturbed {
    pub fn new(undisturbed: Vec<Duration>, disturbed: Vec<Duration>) -> Self {
        let [undisturbed_ms, fanout_ms] = [undisturbed, disturbed].map(Spread::of_times);
        let fanout_ratio = ratio(fanout_ms.median, undisturbed_ms.median);
        Self { fanout_ratio, fanout_ms, undisturbed_ms }
    }
}

#[derive(Serialize)]
pub(super) struct Threads {
    pub last_send_ratio: f64,
    pub one_thread_ms: Spread,
    pub two_threads_ms: Spread,
}

#[derive(Serialize)]
pub(super) struct Reconnect {
    pub all_back_ms: f64,
    pub warnings_sent: usize,
    pub warnings_accepted: usize,
    pub cells_confirmed: usize,
    pub response_ms: Spread,
}

#[derive(Serialize)]
pub(super) struct Soak {
    cycles: u32,
    /// After each tenth of the cycles.
    resident_bytes: Vec<u64>,
    /// The last over the first.
    growth_ratio: f64,
}

impl Soak {
    pub fn new(cycles: u32, resident_bytes: Vec<u64>) -> Self {
        let growth_ratio = ratio(resident_bytes[9] as f64, resident_bytes[0] as f64);
        Self { cycles, resident_bytes, growth_ratio }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_the_middle_time_or_the_mean_of_two() {
        let spread =
            |times: &[u64]| Spread::of_times(times.iter().map(|t| Duration::from_millis(*t)));
        assert_eq!(spread(&[9, 1, 2]), Spread { median: 2.0, min: 1.0, max: 9.0 });
        assert_eq!(spread(&[9, 1, 2, 3]).median, 2.5);
        assert_eq!(spread(&[4]), Spread { median: 4.0, min: 4.0, max: 4.0 });
    }

    #[test]
    fn a_ratio_is_of_two_times_of_one_round() {
        let [times, others] = [[10, 60, 20], [10, 20, 40]].map(|it| it.map(Duration::from_millis));
        assert_eq!(Spread::of_ratios(&times, &others), Spread { median: 1.0, min: 0.5, max: 3.0 });
    }
}
