//! What the system knows of a process, and of the disk under the gateway's store.

use std::io::Write;
use std::time::Duration;

use nix::unistd::Pid;

use crate::{Error, clock};

/// User and system time of all its threads.
pub(super) fn cpu_time(pid: u32) -> Result<Duration, Error> {
    let clock = nix::time::clock_getcpuclockid(Pid::from_raw(pid as i32));
    let time = clock.and_then(|clock| clock.now());
    time.map(Into::into).map_err(|e| Error::Unmet(format!("process {pid} has no CPU time: {e}")))
}

/// In bytes.
#[derive(Clone, Copy)]
pub(super) struct Memory {
    pub resident: u64,
    pub peak: u64,
}

impl Memory {
    /// Makes the peak begin again from what is resident now.
    pub fn reset_peak(pid: u32) -> Result<Self, Error> {
        let cleared = std::fs::write(format!("/proc/{pid}/clear_refs"), "5");
        cleared.map_err(Error::io("reset the gateway's peak memory"))?;
        Self::of(pid)
    }

    pub fn of(pid: u32) -> Result<Self, Error> {
        let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap_or_default();
        let field = |name: &str| {
            let value = status.lines().find_map(|line| line.strip_prefix(name));
            let kib = value.and_then(|value| value.split_whitespace().next()?.parse::<u64>().ok());
            kib.map(|kib| kib * 1024)
                .ok_or_else(|| Error::Unmet(format!("/proc/{pid}/status has no {name}")))
        };
        Ok(Self { resident: field("VmRSS:")?, peak: field("VmHWM:")? })
    }
}

/// How long it takes to append a page to a temporary file and sync it, as a commit must.
pub(super) fn disk_syncs() -> Result<Vec<Duration>, Error> {
    let mut file = tempfile::tempfile().map_err(Error::io("make a temporary file"))?;
    let sync = |_| {
        let started = clock::now();
        let synced = file.write_all(&[1; 4096]).and_then(|()| file.sync_data());
        synced.map(|()| clock::now() - started).map_err(Error::io("write a temporary file"))
    };
    (0..9).map(sync).collect()
}
