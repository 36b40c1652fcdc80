//! What `pwsgw stop`, `probe` and `forget` and the daemon say to each other, a line of JSON at a time.
//! The daemon begins with [`Reply::Hello`], takes one [`Request`], and ends with its result.

use std::io;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::config::{Config, Mme, Source};

/// Identities are text, as the operator has typed them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "snake_case", deny_unknown_fields)]
pub enum Request {
    Preview {
        target: Target,
    },
    /// `shown` are the numbers of the warnings that the operator has agreed to stop. A Stop of all is
    /// refused if it would now stop another.
    Stop {
        target: Target,
        reason: String,
        login: Option<String>,
        shown: Option<Vec<u64>>,
    },
    Probe {
        tais: Vec<String>,
    },
    /// `enb` may also name a member of the pool.
    Forget {
        enb: String,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Target {
    /// `ID/SERIAL`, or [`Self::ALL`].
    pub warning: String,
    pub tais: Vec<String>,
}

impl Target {
    pub const ALL: &str = "all";
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "reply", rename_all = "snake_case")]
pub enum Reply {
    Hello(Hello),
    Preview(Preview),
    Progress {
        answered: usize,
        enbs: usize,
    },
    Stopped(Stopped),
    Probed(Probed),
    Forgotten {
        enb: Enb,
        owed_stops: usize,
        is_planned: bool,
    },
    Retired(Retired),
    /// The request cannot be read.
    Invalid {
        error: String,
    },
    Refused {
        error: String,
    },
    Unavailable {
        error: String,
    },
}

/// Which gateway this is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hello {
    pub name: String,
    pub group_id: u16,
    pub code: u8,
    /// Its settings file, without symbolic links.
    pub settings: Option<String>,
}

impl Hello {
    pub fn of(source: &Source, config: &Config) -> Self {
        let file = if let Source::File(path) = source { path.canonicalize().ok() } else { None };
        let Mme { name, group_id, code, .. } = config.mme.clone();
        Self { name, group_id, code, settings: file.map(|it| it.to_string_lossy().into_owned()) }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Preview {
    /// All that are live.
    pub warnings: Vec<Warning>,
    pub is_known: bool,
    pub tais: Vec<String>,
    pub unknown_tais: Vec<String>,
    pub connected_enbs: usize,
    pub missing_enbs: usize,
    /// In a pool, how many eNBs only other members reach.
    pub enbs_of_others: Option<usize>,
    /// Why it may lack something of theirs.
    pub partial: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Warning {
    pub warning: String,
    pub number: u64,
    pub is_stopped: bool,
    pub kind: String,
    pub text: Option<String>,
    pub cbc: String,
    pub received_at: String,
    pub area: String,
    pub confirmed_enbs: u32,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Stopped {
    /// Its number in the trace.
    pub request: u64,
    pub enbs: usize,
    pub cancelled_cells: usize,
    pub unanswered: Vec<Enb>,
    /// How many sites in its area only the inventory has. They are sent nothing.
    pub absent_sites: usize,
    pub pool: Option<StoppedInPool>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct StoppedInPool {
    /// How many of the eNBs that have answered did so to other members alone.
    pub through_others: usize,
    /// How many more, which only others reach, needed no Kill.
    pub unneeded: usize,
    /// Why the other members may not know of the Stop, or this one of their eNBs.
    pub partial: Option<String>,
    /// The database has not been read since the start, so their eNBs may be quite unknown.
    pub is_unread: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Retired {
    pub member: String,
    pub name: String,
    /// For how many seconds it has been unheard.
    pub unheard_for: Option<u64>,
    /// What it had yet to ship when it was last heard.
    pub backlog_entries: u64,
    /// The members that resending still waits for, in words.
    pub still_unheard: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Probed {
    pub enbs: usize,
    pub unknown_tais: Vec<String>,
    pub unanswered: Vec<Enb>,
    /// In a pool, how many eNBs belong to other MME groups alone, and are left to their members.
    pub of_other_groups: Option<usize>,
    pub partial: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Enb {
    pub enb: String,
    pub enb_id: u32,
    /// Its own, or else its site's.
    pub name: Option<String>,
    /// The name that the inventory has for it.
    pub site: Option<String>,
    pub tais: Vec<String>,
    pub address: Option<String>,
    /// `silent`, `refused` or `missing`. For a Stop in a pool, it may also be [`Self::UNTOLD`].
    pub state: String,
    /// For a Stop: it was sent the warning through this gateway, or through its pool.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub was_sent_it: bool,
    /// The other members of the pool that it is connected to, or was when they were last heard.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub other_members: Vec<String>,
}

impl Enb {
    /// Only other members reach it, and none has told of its answer to a Kill.
    pub const UNTOLD: &str = "untold";
}

/// Binds or connects by a path of any length. A socket's address has room for 107 octets, so a longer one
/// goes through a descriptor of its directory.
pub fn at_path<T>(path: &Path, act: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    let long = path.parent().zip(path.file_name()).filter(|_| path.as_os_str().len() > 100);
    let Some((directory, name)) = long else { return act(path) };
    let directory = std::fs::File::open(directory)?;
    act(&PathBuf::from(format!("/proc/self/fd/{}", directory.as_raw_fd())).join(name))
}
