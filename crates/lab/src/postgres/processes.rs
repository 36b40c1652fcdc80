//! Signals a postmaster and its children. Each child leads a process group of its own, so they
//! are found through /proc.

use std::process::Child;
use std::time::{Duration, Instant};
use std::{fs, io};

use nix::errno::Errno;
use nix::sys::signal::{Signal, kill};
use nix::time::clock_getcpuclockid;
use nix::unistd::Pid;

const PATIENCE: Duration = Duration::from_secs(60);

/// Returns the children. A stopped postmaster neither forks nor reaps, so the list is complete
/// and no id in it can pass to another process.
pub(super) fn stop_all(postmaster: u32) -> io::Result<Vec<u32>> {
    stop(&[postmaster])?;
    let children = children(postmaster)?;
    stop(&children)?;
    Ok(children)
}

pub(super) fn resume_all(postmaster: u32) -> io::Result<()> {
    signal(&children(postmaster)?, Signal::SIGCONT)?;
    signal(&[postmaster], Signal::SIGCONT)
}

pub(super) fn kill_all(postmaster: &mut Child) -> io::Result<()> {
    if postmaster.try_wait()?.is_some() {
        return Ok(());
    }
    let children = stop_all(postmaster.id()).and_then(|children| {
        signal(&children, Signal::SIGKILL)?;
        wait_until("the server's processes have ended", || Ok(are_all(&children, "ZX")))
    });
    postmaster.kill()?;
    postmaster.wait()?;
    children
}

/// The postmaster's, its children's, and that of the children that it has reaped.
pub(super) fn cpu_time(postmaster: u32) -> io::Result<Duration> {
    /// `USER_HZ` is 100 on Linux.
    const TICK: Duration = Duration::from_millis(10);
    let stat = fs::read_to_string(format!("/proc/{postmaster}/stat"))?;
    let fields = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
    let reaped: u32 = fields.skip(13).take(2).filter_map(|ticks| ticks.parse::<u32>().ok()).sum();
    let of = |pid: u32| clock_getcpuclockid(Pid::from_raw(pid as i32)).ok()?.now().ok();
    let living = children(postmaster)?.into_iter().chain([postmaster]).filter_map(of);
    Ok(living.map(Duration::from).sum::<Duration>() + TICK * reaped)
}

fn stop(pids: &[u32]) -> io::Result<()> {
    signal(pids, Signal::SIGSTOP)?;
    wait_until("the server's processes have stopped", || Ok(are_all(pids, "TtZX")))
}

fn signal(pids: &[u32], signal: Signal) -> io::Result<()> {
    pids.iter().try_for_each(|pid| match kill(Pid::from_raw(*pid as i32), signal) {
        Ok(()) | Err(Errno::ESRCH) => Ok(()),
        Err(cause) => Err(cause.into()),
    })
}

fn children(parent: u32) -> io::Result<Vec<u32>> {
    let pids = fs::read_dir("/proc")?.filter_map(|e| e.ok()?.file_name().to_str()?.parse().ok());
    Ok(pids.filter(|pid| state_and_parent(*pid).is_some_and(|(_, its)| its == parent)).collect())
}

/// Whether each process is gone, or in one of these states of proc(5).
fn are_all(pids: &[u32], states: &str) -> bool {
    pids.iter().filter_map(|pid| state_and_parent(*pid)).all(|(state, _)| states.contains(state))
}

fn state_and_parent(pid: u32) -> Option<(char, u32)> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    Some((fields.next()?.parse().ok()?, fields.next()?.parse().ok()?))
}

pub(super) fn wait_until(
    what: &str,
    mut holds: impl FnMut() -> io::Result<bool>,
) -> io::Result<()> {
    let deadline = Instant::now() + PATIENCE;
    while !holds()? {
        if Instant::now() > deadline {
            let text = format!("waited {} s in vain until {what}", PATIENCE.as_secs());
            return Err(io::Error::new(io::ErrorKind::TimedOut, text));
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    Ok(())
}
