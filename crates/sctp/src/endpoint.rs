//! The one interface over all stacks, and the loop that drives them.

use std::cell::Cell;
use std::net::IpAddr;
use std::time::{Duration, Instant};

use crate::datagram::{self, Datagrams};
use crate::kernel::{self, Kernel};
use crate::{
    AssocId, Connect, Error, Event, Listen, ListenerId, Outgoing, PathStatus, SendError, Settings,
    Stack, zone,
};

/// The longest that a busy endpoint keeps the runtime's other tasks waiting.
const YIELD_AFTER: Duration = Duration::from_micros(500);
/// Nothing more is read while the caller leaves this many events untaken.
const MAX_WAITING_EVENTS: usize = 4096;

/// All associations of a thread. It is not `Send`, and is driven on a tokio runtime.
///
/// Calls with the id of an association that has ended do nothing. Dropping an endpoint of the
/// embedded stack says nothing to its peers, as if the process had died.
pub struct Endpoint {
    backend: Backend,
    settings: Settings,
    epoch: Instant,
    last_yield: Duration,
    /// The caller has asked [`Self::has_room`] since it last drove, so it is fanning out.
    pacing: Cell<bool>,
}

enum Backend {
    Embedded(Box<Datagrams>),
    Kernel(Box<Kernel>),
}

/// Takes a part of a listener's associations to another thread. See [`Endpoint::spread`].
pub struct Sibling {
    settings: Settings,
    addresses: Vec<IpAddr>,
    port: u16,
    max_associations: usize,
    max_message: usize,
    part: Part,
}

enum Part {
    Embedded(datagram::Part),
    Kernel(kernel::Part),
}

impl Sibling {
    /// The thread's endpoint, which has that one listener. `admit` is as in [`Listen`].
    pub fn open(self, admit: Box<dyn Fn(IpAddr) -> bool>) -> Result<Endpoint, Error> {
        let Self { settings, addresses, port, max_associations, max_message, part } = self;
        let listen = Listen { addresses, port, max_associations, max_message, admit };
        let mut endpoint = Endpoint::new(settings)?;
        match (&mut endpoint.backend, part) {
            (Backend::Embedded(stack), Part::Embedded(part)) => stack.join(listen, part)?,
            (Backend::Kernel(stack), Part::Kernel(part)) => stack.join(listen, part)?,
            _ => unreachable!("both are of the stack that the settings name"),
        }
        Ok(endpoint)
    }
}

impl Endpoint {
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        let backend = match settings.stack {
            Stack::Kernel => Backend::Kernel(Box::new(Kernel::new(settings.clone())?)),
            Stack::Udp | Stack::Raw => {
                Backend::Embedded(Box::new(Datagrams::new(settings.clone())?))
            }
        };
        let (epoch, last_yield) = (Instant::now(), Duration::ZERO);
        Ok(Self { backend, settings, epoch, last_yield, pacing: Cell::new(false) })
    }

    /// Listeners may share addresses, and on the `udp` stack they share its one port.
    pub fn listen(&mut self, listen: Listen) -> Result<ListenerId, Error> {
        self.listen_in_zones(listen, &[])
    }

    /// The same with link-local addresses. `zones` pairs each with the index of its interface, or
    /// of each of its interfaces. Packets that come in on another interface do not reach it.
    pub fn listen_in_zones(
        &mut self,
        listen: Listen,
        zones: &[(IpAddr, u32)],
    ) -> Result<ListenerId, Error> {
        listen.validate()?;
        let locals = zone::locals(&listen.addresses, zones)?;
        match &mut self.backend {
            Backend::Embedded(stack) => stack.listen(listen, locals),
            Backend::Kernel(stack) => stack.listen(listen, &locals),
        }
    }

    fn listener(&self, listener: ListenerId) -> Option<&Listen> {
        match &self.backend {
            Backend::Embedded(stack) => stack.engine.listener(listener).map(|(listen, _)| listen),
            Backend::Kernel(stack) => stack.listener(listener),
        }
    }

    /// The SCTP port of a listener.
    pub fn listener_port(&self, listener: ListenerId) -> Option<u16> {
        self.listener(listener).map(|listen| listen.port)
    }

    /// Spreads a listener's associations over so many threads, of which this is the first, and returns
    /// what each of the others needs. Call it once, after the last `listen` and before the first `drive`.
    ///
    /// The limit on associations and the reassembly budget are for all threads together, and each has a
    /// pacing window of its own. The `raw` stack stays on one thread, so there it returns nothing.
    pub fn spread(&mut self, listener: ListenerId, threads: usize) -> Result<Vec<Sibling>, Error> {
        let is_spread = threads > 1 && self.settings.stack != Stack::Raw;
        let Some(listen) = self.listener(listener).filter(|_| is_spread) else {
            return Ok(Vec::new());
        };
        let &Listen { ref addresses, port, max_associations, max_message, .. } = listen;
        let addresses = addresses.clone();
        let parts: Vec<Part> = match &mut self.backend {
            Backend::Embedded(stack) => {
                stack.spread(listener, threads)?.into_iter().map(Part::Embedded).collect()
            }
            Backend::Kernel(stack) => {
                stack.spread(listener, threads)?.into_iter().map(Part::Kernel).collect()
            }
        };
        let sibling = |part| {
            let (settings, addresses) = (self.settings.clone(), addresses.clone());
            Sibling { settings, addresses, port, max_associations, max_message, part }
        };
        Ok(parts.into_iter().map(sibling).collect())
    }

    /// `Up` or `Down` follows. Any number may be started at once: handshakes are paced.
    pub fn connect(&mut self, connect: Connect) -> Result<AssocId, Error> {
        connect.validate(self.settings.stack)?;
        match &mut self.backend {
            Backend::Embedded(stack) => stack.connect(&connect),
            Backend::Kernel(stack) => stack.connect(&connect),
        }
    }

    /// Never blocks. An association with nothing unacknowledged takes a message of any legal size;
    /// one that is not up yet is `Busy`. The message leaves by the next `drive` or `flush`.
    pub fn send(&mut self, id: AssocId, message: &Outgoing) -> Result<(), SendError> {
        let now = self.epoch.elapsed();
        match &mut self.backend {
            Backend::Embedded(stack) => {
                stack.engine.send(now, id, message, self.pacing.get())?;
                stack.transmit_if_full();
                Ok(())
            }
            Backend::Kernel(stack) => stack.send(now, id, message),
        }
    }

    /// The pacing window of the whole endpoint. Ask before each send of a fan-out, and when it says
    /// no, call `drive(true)`. Sends between this question and the next `drive` count against the
    /// window and ask the peer for a prompt SACK. `send` does not enforce it.
    pub fn has_room(&self) -> bool {
        self.pacing.set(true);
        self.room()
    }

    fn room(&self) -> bool {
        match &self.backend {
            Backend::Embedded(stack) => stack.has_room(),
            Backend::Kernel(stack) => stack.has_room(),
        }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        match &mut self.backend {
            Backend::Embedded(stack) => stack.engine.poll_event(),
            Backend::Kernel(stack) => stack.poll_event(),
        }
    }

    /// The paths of an association that has come up, or in which one has changed. Take the events
    /// first, so that its `Up` is known. `drive` does not return for this alone.
    pub fn poll_paths(&mut self) -> Option<(AssocId, Vec<PathStatus>)> {
        match &mut self.backend {
            Backend::Embedded(stack) => stack.engine.poll_paths(),
            Backend::Kernel(stack) => stack.poll_paths(),
        }
    }

    /// Flushes, reads and runs timers until events wait or, with `more_to_send`, until the pacing
    /// window has room. Cancel-safe.
    pub async fn drive(&mut self, more_to_send: bool) {
        self.pacing.set(false);
        loop {
            self.flush();
            let now = self.epoch.elapsed();
            if now >= self.last_yield + YIELD_AFTER {
                self.last_yield = now;
                tokio::task::yield_now().await;
            }
            let busy = self.turn();
            if self.waiting_events() > 0 || more_to_send && self.room() {
                return;
            }
            if !busy {
                self.flush();
                if more_to_send && self.room() {
                    return;
                }
                self.sleep().await;
            }
        }
    }

    /// Does a bounded amount of work, and tells whether sockets may hold more.
    fn turn(&mut self) -> bool {
        let now = self.epoch.elapsed();
        let may_read = self.waiting_events() < MAX_WAITING_EVENTS;
        match &mut self.backend {
            Backend::Embedded(stack) => {
                let busy = may_read && stack.read(now);
                stack.engine.run_timers(now);
                stack.transmit();
                busy
            }
            Backend::Kernel(stack) => stack.turn(now, may_read),
        }
    }

    async fn sleep(&mut self) {
        let now = self.epoch.elapsed();
        let (deadline, poller) = match &mut self.backend {
            Backend::Embedded(stack) => (stack.deadline(now), &mut stack.poller),
            Backend::Kernel(stack) => (stack.deadline(), stack.poller()),
        };
        if deadline.is_none_or(|deadline| deadline > now) {
            poller.wait(deadline.map(|deadline| self.epoch + deadline)).await;
        }
    }

    fn waiting_events(&self) -> usize {
        match &self.backend {
            Backend::Embedded(stack) => stack.engine.waiting_events(),
            Backend::Kernel(stack) => stack.waiting_events(),
        }
    }

    /// Hands everything that waits to the system.
    pub fn flush(&mut self) {
        if let Backend::Embedded(stack) = &mut self.backend {
            stack.engine.send_owed_sacks();
            stack.transmit();
        }
    }

    /// Sets the largest message taken from this peer, up to the endpoint's `max_message`.
    pub fn set_max_message(&mut self, id: AssocId, bytes: usize) {
        match &mut self.backend {
            Backend::Embedded(stack) => stack.engine.set_max_message(id, bytes),
            Backend::Kernel(stack) => stack.set_max_message(id, bytes),
        }
    }

    /// While paused, the peer's messages wait in the receive window, which closes. Events that
    /// were already queued still come.
    pub fn pause_reading(&mut self, id: AssocId, paused: bool) {
        let now = self.epoch.elapsed();
        match &mut self.backend {
            Backend::Embedded(stack) => {
                stack.engine.set_time(now);
                stack.engine.pause_reading(id, paused);
            }
            Backend::Kernel(stack) => stack.pause_reading(now, id, paused),
        }
    }

    /// Closes in order, after what is queued. `Down` follows, at the latest when nothing has moved
    /// for `stall_timeout`.
    pub fn shutdown(&mut self, id: AssocId) {
        let now = self.epoch.elapsed();
        match &mut self.backend {
            Backend::Embedded(stack) => stack.engine.shutdown(now, id),
            Backend::Kernel(stack) => stack.shutdown(now, id),
        }
    }

    /// Ends the association at once and drops what is queued. `Down` follows.
    pub fn abort(&mut self, id: AssocId) {
        match &mut self.backend {
            Backend::Embedded(stack) => stack.engine.abort(id),
            Backend::Kernel(stack) => stack.abort(id),
        }
    }

    /// Our port on the `udp` stack, from the first `listen` or `connect` on.
    pub fn udp_port(&self) -> Option<u16> {
        match &self.backend {
            Backend::Embedded(stack) => stack.udp_port(),
            Backend::Kernel(_) => None,
        }
    }

    /// The host's limits that are too low for the settings and the listeners so far, each with its
    /// way out.
    pub fn warnings(&self) -> Vec<String> {
        match &self.backend {
            Backend::Embedded(stack) => stack.warnings(),
            Backend::Kernel(stack) => stack.warnings(),
        }
    }
}
