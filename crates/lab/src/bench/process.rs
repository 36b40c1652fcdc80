//! What the system knows of a process, and of the disk under the gateway's store.

use std::io::Write;
use std::time::Duration;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::{Error, clock};

/// User and system time of all its threads.
pub(super) fn cpu_time(pid: u32) -> Result<Duration, Error> {
    let clock = nix::time::clock_getcpuclockid(Pid::from_raw(pid as i32));
    let time = clock.and_then(|clock| clock.now());
    time.map(Into::into).map_err(|e| Error::Unmet(format!("process {pid} has no CPU time: {e}")))
}

/// The same for its threads of one name.
pub(super) fn thread_time(pid: u32, name: &str) -> Result<Duration, Error> {
    let tasks = std::fs::read_dir(format!("/proc/{pid}/task"));
    let time = |task: std::io::Result<std::fs::DirEntry>| {
        let task = task.ok()?.path();
        let read = |file| std::fs::read_to_string(task.join(file)).ok();
        read("comm").filter(|it| it.trim_end() == name)?;
        read("schedstat")?.split(' ').next()?.parse().ok().map(Duration::from_nanos)
    };
    let times = tasks.map_err(Error::io("list a process's threads"))?.filter_map(time);
    let time = times.reduce(|one, other| one + other);
    time.ok_or_else(|| Error::Unmet(format!("process {pid} has no schedstat of a thread {name}")))
}

/// Heartbeats never stop, so a process is idle when it uses little CPU, and the wait has a limit.
pub(super) fn wait_until_idle(pids: &[u32], span: Duration) -> Result<(), Error> {
    const GLANCE: Duration = Duration::from_millis(50);
    let mut idle_since = clock::now();
    clock::wait_for(Duration::from_secs(4), || {
        let before = Vec::from_iter(pids.iter().copied().map(cpu_time));
        std::thread::sleep(GLANCE);
        for (pid, before) in pids.iter().zip(before) {
            if cpu_time(*pid)? - before? > GLANCE / 4 {
                idle_since = clock::now();
            }
        }
        Ok::<_, Error>(clock::now() >= idle_since + span)
    })?;
    Ok(())
}

/// Stops a process for as long as it lives.
pub(super) struct Paused(Pid);

impl Paused {
    pub fn new(pid: u32) -> Result<Self, Error> {
        let pid = Pid::from_raw(pid as i32);
        kill(pid, Signal::SIGSTOP).map(|()| Self(pid)).map_err(Error::io("pause a process"))
    }
}

impl Drop for Paused {
    fn drop(&mut self) {
        let _ = kill(self.0, Signal::SIGCONT);
    }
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
