//! The options of the commands that only look.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use pwsgw_proto::{MessageId, WarningId};

use crate::failure::Failure;

/// Where the package puts the settings.
pub const INSTALLED_SETTINGS: &str = "/etc/pwsgw/pwsgw.toml";

/// Print the settings in force, or each fault in them and in the inventory
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw check --quiet
  PWSGW_LOG__LEVEL=debug pwsgw check --config new.toml")]
pub struct Check {
    /// The settings file
    #[arg(short, long, value_name = "FILE", default_value = INSTALLED_SETTINGS)]
    pub config: PathBuf,
    /// Print only faults and warnings
    #[arg(short, long)]
    pub quiet: bool,
    /// Do not look up the interface and host names in `listen`, as a reload does not
    #[arg(long)]
    pub no_resolve: bool,
    /// Do not read the inventory, whose faults keep no setting from being reloaded
    #[arg(long)]
    pub no_inventory: bool,
}

/// How to find the running daemon.
#[derive(Args)]
#[command(next_help_heading = "Finding the daemon")]
pub struct Daemon {
    /// Take its address from this file [default: /etc/pwsgw/pwsgw.toml, if it can be read]
    #[arg(short, long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Its HTTP address [default: 127.0.0.1:9868, if there is no file]
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "config")]
    pub http: Option<String>,
    /// How long to wait for each answer
    #[arg(long, value_name = "TIME", default_value = "30s")]
    pub timeout: humantime::Duration,
}

/// What every list takes.
#[derive(Args)]
pub struct Listing {
    /// Only in this tracking area: 001-01/7, or just 7 or 0x7
    #[arg(long)]
    pub tai: Option<String>,
    /// Only at this eNB: 001-01/macro/4711, or just 4711
    #[arg(long)]
    pub enb: Option<String>,
    /// Only from this time on: 2027-01-02, "2027-01-02 10:00" in UTC, RFC 3339, or 2h for two hours
    /// ago. It is held against the column RECEIVED or SINCE
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub since: Option<String>,
    /// Only up to this time. A date includes its whole day
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub until: Option<String>,
    /// Print no more than this many [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub limit: Option<u64>,
    /// Exit with 1 if anything is listed
    #[arg(long)]
    pub expect_none: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Print CSV that is safe to open in a spreadsheet
    #[arg(long, conflicts_with = "json")]
    pub csv: bool,
    #[command(flatten)]
    pub daemon: Daemon,
}

/// Show whether the running gateway is well: CBCs, eNBs, cells, warnings, its pool and alarms
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw status
  pwsgw status --expect-cbc >/dev/null || echo look at the gateway
  pwsgw status --json | jq .enbs.missing

Exit codes:
  0  healthy
  1  an alarm stands, or the store is failing
  3  it does not answer, or is not ready")]
pub struct Status {
    /// Exit with 1 also if no CBC is connected
    #[arg(long)]
    pub expect_cbc: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub daemon: Daemon,
}

/// List the eNBs that the running gateway knows
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw enbs --state problem
  pwsgw enbs --search harbour --tai 7
  pwsgw enbs --member 32768/250 --state partly_connected
  pwsgw enbs --state missing --expect-none || echo some are away")]
pub struct Enbs {
    /// Only those in this state
    #[arg(long, ignore_case = true)]
    pub state: Option<EnbState>,
    /// Only those with this text in their id, name or address
    #[arg(long, value_name = "TEXT")]
    pub search: Option<String>,
    /// Only those that are connected to this member of the pool, as pwsgw status lists it
    #[arg(long, value_name = "GROUP/CODE")]
    pub member: Option<String>,
    #[command(flatten)]
    pub listing: Listing,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum EnbState {
    Connected,
    Missing,
    Problem,
    Absent,
    Unplanned,
    #[value(name = "wrong_tac", alias = "wrong-tac")]
    WrongTac,
    Unstopped,
    #[value(name = "partly_connected", alias = "partly-connected")]
    PartlyConnected,
}

/// List the cells: whether each is ready, and what it has on air
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw cells --state problem
  pwsgw cells --warning 4370/12288 --state failed
  pwsgw cells --enb 4711 --json")]
pub struct Cells {
    /// Only those in this state, themselves or for a warning
    #[arg(long, ignore_case = true)]
    pub state: Option<CellState>,
    /// Only those with this text in their id, or in their eNB's id or name
    #[arg(long, value_name = "TEXT")]
    pub search: Option<String>,
    /// Only those that this warning went to
    #[arg(long, value_name = "ID/SERIAL")]
    pub warning: Option<WarningId>,
    #[command(flatten)]
    pub listing: Listing,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum CellState {
    Ready,
    Failed,
    Unreachable,
    Problem,
    Confirmed,
    Silent,
    Stopped,
    Expired,
}

/// List the warnings, or show the trace record of one
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw warnings --state live
  pwsgw warnings --since 7d --until 2h
  pwsgw warnings 4370
  pwsgw warnings 4370/12288
  pwsgw warnings 4370 0x3000 --csv > trace.csv")]
pub struct Warnings {
    /// A message id, to list its warnings, or ID/SERIAL for one trace record
    id: Option<String>,
    /// Its serial number, in decimal or with 0x
    serial: Option<String>,
    /// Only those in this state
    #[arg(long, ignore_case = true)]
    pub state: Option<WarningState>,
    /// In a trace record, list the eNBs that confirmed too
    #[arg(long, requires = "id")]
    pub all: bool,
    #[command(flatten)]
    pub listing: Listing,
}

/// What `pwsgw warnings` is asked for.
pub enum Wanted {
    List(Option<MessageId>),
    Record(WarningId),
}

impl Warnings {
    pub fn wanted(&self) -> Result<Wanted, Failure> {
        let wanted = match (&self.id, &self.serial) {
            (None, _) => Ok(Wanted::List(None)),
            (Some(id), Some(serial)) => format!("{id}/{serial}").parse().map(Wanted::Record),
            (Some(both), None) if both.contains('/') => both.parse().map(Wanted::Record),
            (Some(id), None) => id.parse().map(|id| Wanted::List(Some(id))),
        };
        let Listing { tai, enb, since, until, limit, expect_none, .. } = &self.listing;
        let has_text = [tai, enb, since, until].iter().any(|it| it.is_some());
        let filters = [self.state.is_some(), has_text, limit.is_some(), *expect_none];
        let fault = match wanted {
            Err(error) => &error.to_string(),
            Ok(Wanted::Record(_)) if filters.contains(&true) => {
                "--state, --tai, --enb, --since, --until, --limit and --expect-none are for a \
                 list, and cannot be used with ID/SERIAL"
            }
            Ok(Wanted::List(_)) if self.all => "--all is for a trace record; name it as ID/SERIAL",
            Ok(wanted) => return Ok(wanted),
        };
        Err(Failure::Usage(fault.to_owned()))
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum WarningState {
    Live,
    Stopped,
    Expired,
    Replaced,
    Refused,
    Unstopped,
}

/// Show the SBc-AP and S1AP messages in hex or in a capture as readable fields
///
/// The input may be a pcap or pcapng file, which may be compressed with gzip, or else plain hex, a
/// dump, a log, source code, or frames as tshark -x prints them. It is read from the arguments,
/// else from --file, else from standard input. Every message in it is shown, and what was skipped
/// is said on standard error.
///
/// A message from a capture is headed by its frame number, its time in UTC and its endpoints.
/// Fragments are put together, and retransmissions are shown once. SCTP over UDP is found on any
/// port.
#[derive(Args)]
#[command(after_help = "\
Examples:
  pwsgw decode 20000014000003000500021112000b000230000001000100
  pwsgw decode --file s1.pcapng
  pwsgw decode --file mme.log
  tcpdump -i any -U -w - sctp | pwsgw decode
  pwsgw warnings 4370/1 --json | jq -r .requests[0].pdu | pwsgw decode")]
pub struct Decode {
    /// The message in hex, or the name of a file
    pub hex: Vec<String>,
    /// Read a capture, text with hex, or a message's raw bytes from this file
    #[arg(short, long, conflicts_with = "hex")]
    pub file: Option<PathBuf>,
    /// The protocol [default: the one that fits]
    #[arg(long, ignore_case = true)]
    pub protocol: Option<Protocol>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Protocol {
    #[value(alias = "sbc-ap")]
    Sbcap,
    S1ap,
}
