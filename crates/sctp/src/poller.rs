//! Our own epoll, so that any number of sockets costs the runtime one registration.

use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};

use rustix::buffer::spare_capacity;
use rustix::event::Timespec;
use rustix::event::epoll::{self, CreateFlags, EventData, EventFlags};
use tokio::io::unix::AsyncFd;

use crate::{Error, sys};

const EVENTS_PER_POLL: usize = 128;

pub(crate) struct Poller {
    epoll: OwnedFd,
    /// Made on first use, so that an endpoint can be set up outside the runtime.
    registration: Option<AsyncFd<OwnedFd>>,
    events: Vec<epoll::Event>,
}

impl Poller {
    pub fn new() -> Result<Self, Error> {
        let epoll =
            epoll::create(CreateFlags::CLOEXEC).map_err(|e| Error::io("make an epoll", e))?;
        Ok(Self { epoll, registration: None, events: Vec::with_capacity(EVENTS_PER_POLL) })
    }

    /// Closing the socket removes it.
    pub fn add(&self, socket: impl AsFd, token: u64, flags: EventFlags) -> std::io::Result<()> {
        Ok(epoll::add(&self.epoll, socket, EventData::new_u64(token), flags)?)
    }

    pub fn change(&self, socket: impl AsFd, token: u64, flags: EventFlags) -> std::io::Result<()> {
        Ok(epoll::modify(&self.epoll, socket, EventData::new_u64(token), flags)?)
    }

    pub fn remove(&self, socket: impl AsFd) {
        // It fails only for a socket that is not there.
        let _ = epoll::delete(&self.epoll, socket);
    }

    /// Lists a bounded number of ready sockets. Those that stay ready take turns.
    pub fn poll(&mut self, ready: &mut Vec<(u64, EventFlags)>) {
        self.events.clear();
        ready.clear();
        let at_once = Timespec::default();
        if epoll::wait(&self.epoll, spare_capacity(&mut self.events), Some(&at_once)).is_ok() {
            ready.extend(self.events.iter().map(|event| (event.data.u64(), event.flags)));
        }
    }

    /// Sleeps until a socket may have become ready. Call it only after all were drained.
    pub async fn wait(&mut self, deadline: Option<Instant>) {
        if self.registration.is_none() {
            self.registration = self.epoll.try_clone().and_then(sys::register).ok();
        }
        let ready = async {
            match self.registration.as_ref().map(AsyncFd::readable) {
                Some(readable) => drop(readable.await.map(|mut guard| guard.clear_ready())),
                // Out of descriptors. Polling keeps the associations alive until there is one.
                None => tokio::time::sleep(Duration::from_millis(1)).await,
            }
        };
        match deadline {
            Some(deadline) => drop(tokio::time::timeout_at(deadline.into(), ready).await),
            None => ready.await,
        }
    }
}
