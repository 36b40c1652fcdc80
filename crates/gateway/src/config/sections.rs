//! Every setting: its type, its default and the values that it takes.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::{IpNet, Ipv4Net};
use pwsgw_proto::{Plmn, Tai};
use pwsgw_sctp::{Settings, Stack};
use tracing::Level;

use super::document::Node;
use super::read::{self, Choice, Read, Share, choice, duration, flag, list, number, size, some};
use super::section::{Section, sections};
use super::write::Toml;

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
const GIB: usize = 1 << 30;

/// The least that a CBC may limit messages to: any result for one cell of one eNB fits.
pub const MIN_CBC_MESSAGE_BYTES: usize = 100;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

const fn hours(count: u64) -> Duration {
    seconds(count * 3600)
}

const fn days(count: u64) -> Duration {
    hours(count * 24)
}

fn transport() -> Settings {
    Settings::default()
}

sections! {
    /// Who the gateway is to an eNB.
    "mme" requires "plmns", "group_id", "code" => Mme {
        plmns: Vec<Plmn> = vec![Plmn([0x00, 0xf1, 0x10])] => served_plmns;
        group_id: u16 = 32769 => number(0..=u16::MAX);
        code: u8 = 250 => number(0..=u8::MAX);
        name: String = "pwsgw".into() => read::mme_name;
    }

    /// The transport of both interfaces.
    "sctp" => Sctp {
        stack: Stack = Stack::Kernel => choice;
        /// 0 lets the system pick one.
        udp_port: u16 = 9899 => number(0..=u16::MAX);
        heartbeat: Duration = transport().heartbeat => duration(ms(10)..=hours(1));
        rto_initial: Duration = transport().rto_initial => duration(ms(1)..=seconds(600));
        rto_min: Duration = transport().rto_min => duration(ms(1)..=seconds(600));
        rto_max: Duration = transport().rto_max => duration(ms(1)..=seconds(600));
        max_retransmissions: u16 = transport().max_retransmissions => number(1..=1000);
        path_max_retransmissions: u16 = transport().path_max_retransmissions => number(1..=1000);
        mtu: u16 = transport().mtu => number(576..=u16::MAX);
        send_buffer: usize = transport().send_buffer => size(KIB..=256 * MIB);
        receive_buffer: usize = transport().receive_buffer => size(2 * KIB..=256 * MIB);
        dscp: u8 = transport().dscp => number(0..=63);
        accept_zero_checksum: bool = transport().accept_zero_checksum => flag;
        stall_timeout: Duration = transport().stall_timeout => duration(ms(100)..=days(1));
    }

    /// Where CBCs connect.
    "sbcap" => Sbcap {
        listen: Vec<IpAddr> = vec![LOOPBACK] => listen;
        port: u16 = 29168 => number(1..=u16::MAX);
    }

    /// Where eNBs connect, and which may.
    "s1ap" => S1ap {
        listen: Vec<IpAddr> = vec![LOOPBACK] => listen;
        port: u16 = 36412 => number(1..=u16::MAX);
        allow: Vec<IpNet> = vec![Ipv4Net::new_assert(Ipv4Addr::new(127, 0, 0, 0), 8).into()]
            => some(read::network, "list the eNBs' ranges, or write \"0.0.0.0/0\" for any");
        /// The eNBs that speak the status extension.
        status_extension: Vec<IpNet> = Vec::new() => list(read::network);
        setup_timeout: Duration = seconds(10) => duration(ms(10)..=hours(1));
    }

    /// When results go to the CBCs.
    "indications" => Indications {
        flush_after: Duration = ms(100) => duration(ms(0)..=hours(1));
        deadline: Duration = seconds(10) => duration(ms(10)..=hours(1));
    }

    /// What is done for peers that were away.
    "recovery" => Recovery {
        hold: Duration = hours(1) => duration(ms(0)..=days(30));
        resend_warnings: bool = false => flag;
        report_lost_enbs: bool = false => flag;
        lost_after: Duration = seconds(30) => duration(ms(10)..=days(1));
        forget_after: Duration = days(30) => duration(seconds(1)..=days(3650));
    }

    /// When the gateway raises an alarm of its own.
    "alarms" => Alarms {
        min_coverage: Share = Share::percent(90) => read::share;
    }

    /// Bounds on what peers can make the gateway hold.
    "limits" => Limits {
        max_enbs: usize = 150_000 => number(1..=10_000_000);
        max_message_bytes: usize = 2 * MIB => size(2 * KIB..=64 * MIB);
        reassembly_bytes: usize = 256 * MIB => size(2 * KIB..=usize::MAX >> 1);
        /// For each CBC.
        max_cbc_associations: usize = 16 => number(1..=1024);
        enb_queue_bytes: usize = 8 * MIB => size(KIB..=GIB);
        max_open_requests: usize = 300_000 => number(1..=100_000_000);
        /// Live at once.
        max_warnings: usize = 10_000 => number(1..=10_000_000);
        /// For each CBC.
        hold_bytes: usize = 64 * MIB => size(KIB..=usize::MAX >> 1);
    }

    /// The database.
    "store" => Store {
        path: PathBuf = "pwsgw.db".into() => read::path;
        retention: Duration = days(400) => duration(seconds(1)..=days(36_500));
        /// The size that the database and its log are kept below, by dropping the oldest trace
        /// first. Live state is never dropped.
        max_bytes: Option<u64> = None => read::size_or_off(MIB..=usize::MAX >> 1);
    }

    /// The page, the API and the metrics.
    "http" => Http {
        /// Port 0 lets the system pick one.
        listen: SocketAddr = (LOOPBACK, 9868).into() => read::endpoint;
        /// HTTP connections at once. Fewer are served if the limit on open files leaves no room
        /// for them.
        max_connections: usize = 64 => number(1..=10_000);
    }

    "log" => Log {
        level: Level = Level::INFO => choice;
        format: LogFormat = LogFormat::Auto => choice;
    }

    /// One CBC, and what it may do.
    "cbc" requires "name", "addresses" => Cbc {
        name: String = "primary".into() => read::cbc_name;
        addresses: Vec<IpNet> = vec![LOOPBACK.into()]
            => some(read::network, "list the addresses that the CBC connects from");
        max_message_bytes: usize = 1400 => size(MIN_CBC_MESSAGE_BYTES..=64 * MIB);
        indications: CbcIndications = CbcIndications::All => choice;
        strict: bool = false => flag;
        status_extension: bool = false => flag;
        /// Empty if the CBC may send no warning.
        message_ids: Vec<RangeInclusive<u16>> = vec![0..=u16::MAX] => read::message_ids;
        allow_stop_all: bool = true => flag;
        allow_replace: bool = true => flag;
        /// With `tais`, the area that the CBC may alert. Both empty means no limit.
        plmns: Vec<Plmn> = Vec::new() => list(read::plmn);
        tais: Vec<Tai> = Vec::new() => list(read::tai);
        /// Warnings a second.
        warning_rate: u32 = 100 => number(1..=u32::MAX);
        warning_burst: u32 = 2000 => number(1..=u32::MAX);
    }
}

fn listen(node: &Node) -> Read<Vec<IpAddr>> {
    some(read::address, "name an address of this host, or \"0.0.0.0\" for all")(node)
}

/// S1 Setup Response has room for 32 (maxnoofPLMNsPerMME).
fn served_plmns(node: &Node) -> Read<Vec<Plmn>> {
    match some(read::plmn, "list the PLMNs that the eNBs broadcast")(node)? {
        plmns if plmns.len() <= 32 => Ok(plmns),
        plmns => Err((node.place.clone(), format!("has {} PLMNs; S1AP carries 32", plmns.len()))),
    }
}

/// Whose requests a CBC gets the results of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CbcIndications {
    All,
    Own,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogFormat {
    /// `Journal` under systemd, else `Text`.
    Auto,
    Text,
    Journal,
    Json,
}

impl Choice for CbcIndications {
    const ALL: &[(&str, Self)] = &[("all", Self::All), ("own", Self::Own), ("none", Self::None)];
}

impl Choice for LogFormat {
    const ALL: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("text", Self::Text),
        ("journal", Self::Journal),
        ("json", Self::Json),
    ];
}

impl Choice for Level {
    const ALL: &[(&str, Self)] = &[
        ("error", Self::ERROR),
        ("warn", Self::WARN),
        ("info", Self::INFO),
        ("debug", Self::DEBUG),
        ("trace", Self::TRACE),
    ];
}

impl Choice for Stack {
    const ALL: &[(&str, Self)] =
        &[("kernel", Self::Kernel), ("udp", Self::Udp), ("raw", Self::Raw)];
}
