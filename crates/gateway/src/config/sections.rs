//! Every setting: its form, its type, its default, and whether a reload changes it.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use ipnet::{IpNet, Ipv4Net};
use pwsgw_pool::Url;
use pwsgw_proto::{Plmn, Tai};
use pwsgw_sctp::{Settings, Stack};
use serde::{Deserialize, Serialize};
use tracing::Level;

use super::forms::*;
use super::hosts::Hosts;
use super::values::Share;

const LOOPBACK: IpAddr = IpAddr::V4(Ipv4Addr::LOCALHOST);
const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const ANY: u64 = usize::MAX as u64 >> 1;
const SECOND: u64 = 1000;
const HOUR: u64 = 3600 * SECOND;
const DAY: u64 = 24 * HOUR;

/// The least that a CBC may limit messages to: any result for one cell of one eNB fits.
pub const MIN_CBC_MESSAGE_BYTES: usize = 100;

/// The settings. `Display` writes them as TOML that loads again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Config {
    pub mme: Mme,
    pub sctp: Sctp,
    pub sbcap: Sbcap,
    pub s1ap: S1ap,
    pub priority: Priority,
    pub indications: Indications,
    pub recovery: Recovery,
    pub alarms: Alarms,
    pub admin: Admin,
    pub probe: Probe,
    pub inventory: Inventory,
    pub pool: Pool,
    pub limits: Limits,
    pub store: Store,
    pub http: Http,
    pub log: Log,
    #[serde(rename = "cbc")]
    pub cbcs: Vec<Cbc>,
    #[serde(skip)]
    pub hosts: Hosts,
}

/// Makes a serde struct of each section. A setting is `key: Type as "Form" = default`, with
/// `, reload` after it if a reload changes it.
macro_rules! sections {
    ($($(#[$doc:meta])* $name:ident: $type:ident $(requires($($required:ident),+))? {
        $($(#[$key_doc:meta])*
        $key:ident: $kind:ty as $form:tt = $default:expr $(, $reload:ident)?;)*
    })*) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
            #[serde(default)]
            pub struct $type {
                $($(#[$key_doc])* #[serde(with = $form)] pub $key: $kind,)*
            }

            impl Default for $type {
                fn default() -> Self {
                    Self { $($key: $default,)* }
                }
            }
        )*

        /// Every section with its keys.
        pub const KEYS: &[(&str, &[&str])] = &[$((stringify!($name), &[$(stringify!($key)),*])),*];

        pub(super) const REQUIRED: &[(&str, &str)] =
            &[$($($((stringify!($name), stringify!($required)),)+)?)*];

        pub(super) fn take_reloadable(running: &mut Config, new: &Config) {
            $($($($reload(&mut running.$name.$key, &new.$name.$key);)?)*)*
            reload(&mut running.cbcs, &new.cbcs);
        }
    };
}

sections! {
    /// Who the gateway is to an eNB.
    mme: Mme requires(plmns, group_id, code) {
        plmns: Vec<Plmn> as "ServedPlmns" = vec![Plmn([0x00, 0xf1, 0x10])];
        group_id: u16 as "U16::<0, 65_535>" = 32769;
        code: u8 as "U8::<0, 255>" = 250;
        name: String as "MmeName" = "pwsgw".into();
    }

    /// The transport of both interfaces.
    sctp: Sctp {
        stack: Stack as "StackName" = Stack::Kernel;
        /// How many threads share the eNBs' associations. `None` goes by the cores.
        threads: Option<usize> as "CountOrAuto::<1, 64>" = None;
        /// 0 lets the system pick one.
        udp_port: u16 as "U16::<0, 65_535>" = 9899;
        heartbeat: Duration as "Time::<10, HOUR>" = transport().heartbeat;
        rto_initial: Duration as "Time::<1, { 600 * SECOND }>" = transport().rto_initial;
        rto_min: Duration as "Time::<1, { 600 * SECOND }>" = transport().rto_min;
        rto_max: Duration as "Time::<1, { 600 * SECOND }>" = transport().rto_max;
        max_retransmissions: u16 as "U16::<1, 1000>" = transport().max_retransmissions;
        path_max_retransmissions: u16 as "U16::<1, 1000>" = transport().path_max_retransmissions;
        mtu: u16 as "U16::<576, 65_535>" = transport().mtu;
        send_buffer: usize as "Size::<KIB, { 256 * MIB }>" = transport().send_buffer;
        receive_buffer: usize as "Size::<{ 2 * KIB }, { 256 * MIB }>" = transport().receive_buffer;
        dscp: u8 as "Dscp" = transport().dscp;
        accept_zero_checksum: bool as "Flag" = transport().accept_zero_checksum;
        stall_timeout: Duration as "Time::<100, DAY>" = transport().stall_timeout;
    }

    /// Where CBCs connect.
    sbcap: Sbcap {
        listen: Vec<IpAddr> as "Listen" = vec![LOOPBACK];
        port: u16 as "U16::<1, 65_535>" = 29168;
    }

    /// Where eNBs connect, and which may.
    s1ap: S1ap {
        listen: Vec<IpAddr> as "Listen" = vec![LOOPBACK];
        port: u16 as "U16::<1, 65_535>" = 36412;
        allow: Vec<IpNet> as "EnbRanges"
            = vec![Ipv4Net::new_assert(Ipv4Addr::new(127, 0, 0, 0), 8).into()], reload;
        /// The eNBs that speak the status extension.
        status_extension: Vec<IpNet> as "Ranges" = Vec::new(), reload;
        setup_timeout: Duration as "Time::<10, HOUR>" = ms(10 * SECOND);
        /// Each eNB gets only its part of a long Warning Area List.
        trim_cell_lists: bool as "Flag" = true, reload;
        /// The eNBs that may be HeNB gateways. `None` is any.
        henb_gateways: Option<Vec<IpNet>> as "RangesOrAny" = None, reload;
    }

    /// Which warnings go first, after ETWS primary notifications.
    priority: Priority {
        message_ids: Vec<RangeInclusive<u16>> as "MessageIdsOrNone"
            = vec![4352..=4359, 4370..=4370, 4383..=4383], reload;
    }

    /// When results go to the CBCs.
    indications: Indications {
        flush_after: Duration as "Time::<0, HOUR>" = ms(100), reload;
        deadline: Duration as "Time::<10, HOUR>" = ms(10 * SECOND), reload;
    }

    /// What is done for peers that were away.
    recovery: Recovery {
        hold: Duration as "Time::<0, { 30 * DAY }>" = ms(HOUR), reload;
        resend_warnings: bool as "Flag" = false, reload;
        report_lost_enbs: bool as "Flag" = false, reload;
        lost_after: Duration as "Time::<10, DAY>" = ms(30 * SECOND), reload;
        forget_after: Duration as "Time::<SECOND, { 3650 * DAY }>" = ms(30 * DAY), reload;
    }

    /// When the gateway raises an alarm of its own.
    alarms: Alarms {
        min_coverage: Share as "Part" = Share { millionths: 900_000 }, reload;
    }

    /// Where `pwsgw stop`, `probe` and `forget` reach the gateway.
    #[non_exhaustive]
    admin: Admin {
        socket: Option<PathBuf> as "FileNameOrNone" = Some("pwsgw.sock".into());
    }

    /// The Kill for a warning that does not exist, which shows whether an eNB answers.
    #[non_exhaustive]
    probe: Probe {
        message_id: u16 as "U16::<0, 65_535>" = 6399, reload;
        every: Option<Duration> as "TimeOrOff::<100, { 366 * DAY }>" = None, reload;
    }

    /// The sites that should be there.
    #[non_exhaustive]
    inventory: Inventory {
        path: Option<PathBuf> as "FileNameOrNone" = None, reload;
    }

    /// The database through which several gateways are one system.
    #[non_exhaustive]
    pool: Pool {
        database: Option<Url> as "DatabaseOrNone" = None;
        password_file: Option<PathBuf> as "FileNameOrNone" = None;
        retention: Duration as "Time::<SECOND, { 36_500 * DAY }>" = ms(90 * DAY);
        /// Of the entries on this gateway's disk, shipped or not.
        max_backlog_bytes: usize as "Size::<{ 64 * KIB }, ANY>" = 1 << 30, reload;
    }

    /// Bounds on what peers can make the gateway hold.
    limits: Limits {
        max_enbs: usize as "Count::<1, 10_000_000>" = 150_000;
        max_message_bytes: usize as "Size::<{ 2 * KIB }, { 64 * MIB }>" = 2 << 20;
        reassembly_bytes: usize as "Size::<{ 2 * KIB }, ANY>" = 256 << 20;
        /// For each CBC.
        max_cbc_associations: usize as "Count::<1, 1024>" = 16;
        enb_queue_bytes: usize as "Size::<KIB, GIB>" = 8 << 20;
        max_open_requests: usize as "Count::<1, 100_000_000>" = 300_000;
        /// Live at once.
        max_warnings: usize as "Count::<1, 10_000_000>" = 10_000;
        /// For each CBC.
        hold_bytes: usize as "Size::<KIB, ANY>" = 64 << 20;
    }

    /// The database.
    store: Store {
        path: PathBuf as "FileName" = "pwsgw.db".into();
        retention: Duration as "Time::<SECOND, { 36_500 * DAY }>" = ms(400 * DAY), reload;
        /// The size that the database and its log are kept below, by dropping the oldest trace
        /// first. Live state is never dropped.
        max_bytes: Option<u64> as "SizeOrOff::<MIB, ANY>" = None, reload;
    }

    /// The page, the API and the metrics.
    http: Http {
        /// Port 0 lets the system pick one.
        listen: SocketAddr as "Endpoint" = (LOOPBACK, 9868).into();
        /// HTTP connections at once. Fewer are served if the limit on open files leaves no room
        /// for them.
        max_connections: usize as "Count::<1, 10_000>" = 64;
    }

    log: Log {
        level: Level as "LevelName" = Level::INFO, reload;
        format: LogFormat as "FormatName" = LogFormat::Auto;
    }

    /// One CBC, and what it may do.
    cbc: Cbc requires(name, addresses) {
        name: String as "CbcName" = "primary".into();
        addresses: Vec<IpNet> as "CbcRanges" = vec![LOOPBACK.into()];
        max_message_bytes: usize as "Size::<{ MIN_CBC_MESSAGE_BYTES as u64 }, { 64 * MIB }>" = 1400;
        indications: CbcIndications as "Whose" = CbcIndications::All;
        strict: bool as "Flag" = false;
        status_extension: bool as "Flag" = false;
        /// Empty if the CBC may send no warning.
        message_ids: Vec<RangeInclusive<u16>> as "MessageIds" = vec![0..=u16::MAX];
        /// Without it, the CBC may only stop warnings and ask about them.
        allow_write: bool as "Flag" = true;
        allow_stop_all: bool as "Flag" = true;
        allow_replace: bool as "Flag" = true;
        /// With `tais`, the area that the CBC may alert. Both empty means no limit.
        plmns: Vec<Plmn> as "Plmns" = Vec::new();
        tais: Vec<Tai> as "Tais" = Vec::new();
        /// Warnings a second.
        warning_rate: u32 as "U32::<1, 0xffff_ffff>" = 100;
        warning_burst: u32 as "U32::<1, 0xffff_ffff>" = 2000;
    }
}

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn transport() -> Settings {
    Settings::default()
}

fn reload<T: Clone>(running: &mut T, new: &T) {
    running.clone_from(new);
}

/// A section's keys at their defaults. It is empty if there is no such section.
pub(super) fn defaults(section: &str) -> toml::Table {
    let all = match section {
        "cbc" => return toml::Table::try_from(Cbc::default()).unwrap_or_default(),
        _ => toml::Table::try_from(Config::default()).unwrap_or_default(),
    };
    all.get(section).and_then(toml::Value::as_table).cloned().unwrap_or_default()
}
