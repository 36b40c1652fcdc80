//! A listening endpoint and a calling one, driven together.

use std::collections::VecDeque;
use std::net::IpAddr;
use std::time::Duration;

use bytes::Bytes;
use pwsgw_sctp::{AssocId, Connect, Endpoint, Event, Listen, ListenerId, Outgoing};
use pwsgw_sctp::{SendError, Settings, Stack};

pub const SERVER: usize = 0;
pub const CLIENT: usize = 1;

#[derive(Clone, Copy)]
pub struct Setup {
    pub server: Stack,
    pub client: Stack,
    pub address: IpAddr,
}

impl Setup {
    pub fn uses(&self, stack: Stack) -> bool {
        self.server == stack || self.client == stack
    }

    pub fn listen(&self) -> Listen {
        Listen {
            addresses: vec![self.address],
            port: 0,
            max_associations: 1000,
            max_message: 2 << 20,
            admit: Box::new(|_| true),
        }
    }
}

pub fn kernel_has_sctp() -> bool {
    std::path::Path::new("/proc/net/sctp").exists()
}

/// How long an event may take. A kernel with SCTP is usually an emulated one.
pub fn patience() -> Duration {
    Duration::from_secs(if kernel_has_sctp() { 90 } else { 15 })
}

pub fn sysctl(name: &str) -> u16 {
    let text = std::fs::read_to_string(format!("/proc/sys/net/sctp/{name}"));
    text.map_or(0, |text| text.trim().parse().unwrap())
}

pub fn message(size: usize) -> Outgoing {
    let payload: Bytes = (0..size).map(|at| (at % 251 + size) as u8).collect();
    Outgoing { stream: 0, ppid: 18, payload, receipt: None }
}

pub struct Pair {
    pub ends: [Endpoint; 2],
    pub events: [VecDeque<Event>; 2],
    pub listener: ListenerId,
    /// Leads to the listener.
    pub connect: Connect,
}

impl Pair {
    pub fn new(setup: Setup) -> Self {
        Self::with(setup, Settings::default(), setup.listen())
    }

    pub fn with(setup: Setup, settings: Settings, listen: Listen) -> Self {
        let udp_port = if setup.client == Stack::Kernel { sysctl("encap_port") } else { 0 };
        let server = Settings { stack: setup.server, udp_port, ..settings.clone() };
        let client = Settings { stack: setup.client, udp_port: 0, ..settings };
        let mut ends = [server, client].map(|settings| Endpoint::new(settings).unwrap());
        let listener = ends[SERVER].listen(listen).unwrap();
        let connect = Connect {
            local: vec![setup.address],
            local_port: 0,
            remote: vec![setup.address],
            port: ends[SERVER].listener_port(listener).unwrap(),
            udp_port: ends[SERVER].udp_port().unwrap_or_else(|| sysctl("udp_port")),
            streams: 2,
        };
        Self { ends, events: Default::default(), listener, connect }
    }

    /// The caller forgets its associations without a word.
    pub fn restart_client(&mut self, setup: Setup) {
        // Linux does not let a restart change the UDP port.
        let udp_port = self.ends[CLIENT].udp_port().filter(|_| setup.server == Stack::Kernel);
        let settings = Settings {
            stack: setup.client,
            udp_port: udp_port.unwrap_or(0),
            ..Settings::default()
        };
        self.ends[CLIENT] = Endpoint::new(settings).unwrap();
    }

    pub fn dial(&mut self) -> AssocId {
        self.ends[CLIENT].connect(self.connect.clone()).unwrap()
    }

    /// The ids of a new association, by side.
    pub async fn associate(&mut self) -> [AssocId; 2] {
        self.dial();
        [self.up(SERVER).await, self.up(CLIENT).await]
    }

    pub async fn up(&mut self, side: usize) -> AssocId {
        match self.next(side).await {
            Event::Up { id, .. } => id,
            other => panic!("expected Up, got {other:?}"),
        }
    }

    /// Drives both ends until `side` has an event.
    pub async fn next(&mut self, side: usize) -> Event {
        let waiting = async {
            loop {
                if let Some(event) = self.events[side].pop_front() {
                    return event;
                }
                self.step().await;
            }
        };
        tokio::time::timeout(patience(), waiting).await.expect("no event came")
    }

    pub async fn run_for(&mut self, time: Duration) {
        let forever = async {
            loop {
                self.step().await;
            }
        };
        tokio::time::timeout(time, forever).await.unwrap_err();
    }

    async fn step(&mut self) {
        let [server, client] = &mut self.ends;
        tokio::select! {
            () = server.drive(false) => {}
            () = client.drive(false) => {}
        }
        for (end, events) in self.ends.iter_mut().zip(&mut self.events) {
            events.extend(std::iter::from_fn(|| end.poll_event()));
        }
    }

    /// Waits for room if need be.
    pub async fn send(&mut self, side: usize, id: AssocId, message: &Outgoing) {
        while let Err(error) = self.ends[side].send(id, message) {
            assert_eq!(error, SendError::Busy);
            assert_eq!(self.next(side).await, Event::Writable { id });
        }
    }

    pub async fn receives(&mut self, side: usize, id: AssocId, message: &Outgoing) {
        let Outgoing { stream, ppid, payload, .. } = message.clone();
        let (size, event) = (payload.len(), self.next(side).await);
        let expected = event == Event::Message { id, stream, ppid, payload };
        assert!(expected, "expected {size} bytes, got {:.200}", format!("{event:?}"));
    }

    /// Sends until the buffers are full for good, and returns how many messages they took.
    pub async fn fill(&mut self, side: usize, id: AssocId, message: &Outgoing) -> usize {
        let mut sent = 0;
        loop {
            while self.ends[side].send(id, message).is_ok() {
                sent += 1;
                assert!(sent < 1000, "the window never closes");
            }
            match self.next(side).await {
                Event::Writable { .. } => {}
                event => {
                    assert_eq!(event, Event::Stalled { id });
                    return sent;
                }
            }
        }
    }
}
