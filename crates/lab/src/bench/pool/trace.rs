//! Tells when a member shows a request. It asks only after that member has written to its store,
//! so that the waiting takes no processor time from what is waited for.

use std::os::fd::AsFd;
use std::thread::sleep;
use std::time::Duration;

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::inotify::{AddWatchFlags, InitFlags, Inotify};

use crate::daemon::Daemon;
use crate::{Error, clock};

/// A commit shows only after its sync, which brings no event. So after a write it asks again in
/// this many milliseconds, and then in twice as many each time.
const FIRST_WAIT: u16 = 2;
const LONGEST_WAIT: u16 = 1024;
/// While the writing goes on, the pause between two questions is this part of the time so far.
const PAUSE_DIVISOR: u32 = 25;

/// How many requests a gateway has on record. No request is read for it.
pub(super) fn traced(daemon: &Daemon) -> Result<u64, Error> {
    let total = daemon.api("requests?limit=0")?["total"].as_u64();
    total.ok_or_else(|| Error::Unmet("the list of requests has no total".into()))
}

pub(super) struct Watch<'a> {
    daemon: &'a Daemon,
    writes: Inotify,
}

impl<'a> Watch<'a> {
    pub fn new(daemon: &'a Daemon) -> Result<Self, Error> {
        let watch = || {
            let writes = Inotify::init(InitFlags::IN_NONBLOCK | InitFlags::IN_CLOEXEC)?;
            writes.add_watch(&daemon.directory, AddWatchFlags::IN_MODIFY).map(|_| writes)
        };
        Ok(Self { daemon, writes: watch().map_err(Error::io("watch a member's store"))? })
    }

    /// When the answer came that first had so many requests.
    pub fn until_traced(&self, requests: u64, patience: Duration) -> Result<Duration, Error> {
        let (began, mut wait) = (clock::now(), LONGEST_WAIT);
        loop {
            let ready = poll(&mut [PollFd::new(self.writes.as_fd(), PollFlags::POLLIN)], wait);
            let has_written = ready.map_err(Error::io("watch a member's store"))? > 0;
            wait = if has_written { FIRST_WAIT } else { LONGEST_WAIT.min(wait * 2) };
            while self.writes.read_events().is_ok() {}
            let (found, now) = (traced(self.daemon)?, clock::now());
            if found == requests {
                return Ok(now);
            }
            if found > requests || now > began + patience {
                let fault = format!("a member has {found} requests on record, and not {requests}");
                return Err(self.daemon.explain(Error::Unmet(fault)));
            }
            sleep((now - began) / PAUSE_DIVISOR);
        }
    }
}
