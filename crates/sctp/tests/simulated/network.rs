//! A server, a client and the wire between them.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use pwsgw_sctp::embedded::{Engine, Path};
use pwsgw_sctp::{AssocId, Event, Listen, Outgoing, Settings};

pub const SERVER: usize = 0;
pub const CLIENT: usize = 1;
pub const PORT: u16 = 36412;
pub const DELAY: Duration = ms(5);

pub const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

pub fn ip(host: u8) -> IpAddr {
    Ipv4Addr::new(192, 0, 2, host).into()
}

pub fn path(local: u8, remote: u8) -> Path {
    Path { local: ip(local), remote: SocketAddr::new(ip(remote), 9899) }
}

pub fn message(size: usize) -> Outgoing {
    let payload = (0..size).map(|at| (at % 251 + size) as u8).collect();
    Outgoing { stream: 0, ppid: 18, payload, receipt: None }
}

/// Listens on host 1, and turns host 66 away.
pub fn server(settings: Settings) -> Engine {
    let mut engine = Engine::new(settings, [1; 64]).unwrap();
    let listen = Listen {
        addresses: vec![ip(1)],
        port: PORT,
        max_associations: 20_000,
        max_message: usize::MAX,
        admit: Box::new(|address| address != ip(66)),
    };
    engine.listen(listen).unwrap();
    engine
}

pub fn take_packets(engine: &mut Engine) -> Vec<(Path, Vec<u8>)> {
    engine.send_owed_sacks();
    let packets: Vec<_> = engine.outbox().packets().map(|(path, p)| (path, p.to_vec())).collect();
    engine.outbox().consume(packets.len());
    packets
}

/// Given the sending side and the packet, the delay of each copy that arrives.
pub type Wire = Box<dyn FnMut(usize, &[u8]) -> Vec<Duration>>;

pub struct Network {
    pub now: Duration,
    /// `now`, for a wire that needs it.
    pub clock: Rc<Cell<Duration>>,
    pub ends: [Engine; 2],
    pub wire: Wire,
    /// Every packet sent, with its time and its sender.
    pub log: Vec<(Duration, usize, Vec<u8>)>,
    packets: usize,
    under_way: BTreeMap<(Duration, usize, usize), (usize, Vec<u8>)>,
}

impl Network {
    pub fn new() -> Self {
        Self::with(Settings::default())
    }

    pub fn with(settings: Settings) -> Self {
        Self {
            now: Duration::ZERO,
            clock: Rc::default(),
            ends: [server(settings.clone()), Engine::new(settings, [2; 64]).unwrap()],
            wire: Box::new(|_, _| vec![DELAY]),
            log: Vec::new(),
            packets: 0,
            under_way: BTreeMap::new(),
        }
    }

    pub fn dial(&mut self, local_port: u16) -> AssocId {
        self.ends[CLIENT].connect(path(2, 1), local_port, PORT, 4).unwrap()
    }

    /// The ids of a new association, by side. On the usual wire its MTU is confirmed too.
    pub fn associate(&mut self) -> [AssocId; 2] {
        self.dial(0);
        let ids = [SERVER, CLIENT].map(|side| match self.next(side) {
            Event::Up { id, .. } => id,
            other => panic!("expected Up, got {other:?}"),
        });
        self.advance(4 * DELAY);
        ids
    }

    /// The packets that a side has sent.
    pub fn sent(&self, side: usize) -> Vec<Vec<u8>> {
        self.log.iter().filter(|entry| entry.1 == side).map(|entry| entry.2.clone()).collect()
    }

    pub fn packets_under_way(&self) -> usize {
        self.under_way.len()
    }

    pub fn cut(&mut self) {
        self.wire = Box::new(|_, _| Vec::new());
    }

    pub fn mend(&mut self) {
        self.wire = Box::new(|_, _| vec![DELAY]);
    }

    pub fn send(&mut self, side: usize, id: AssocId, message: &Outgoing) {
        self.ends[side].send(self.now, id, message, false).unwrap();
    }

    pub fn events(&mut self, side: usize) -> Vec<Event> {
        std::iter::from_fn(|| self.ends[side].poll_event()).collect()
    }

    pub fn next(&mut self, side: usize) -> Event {
        let limit = self.now + seconds(600);
        loop {
            if let Some(event) = self.ends[side].poll_event() {
                return event;
            }
            assert!(self.step(limit), "no event came");
        }
    }

    pub fn receives(&mut self, side: usize, id: AssocId, message: &Outgoing) {
        let Outgoing { stream, ppid, payload, .. } = message.clone();
        let event = self.next(side);
        let expected = event == Event::Message { id, stream, ppid, payload };
        assert!(expected, "got {:.200}", format!("{event:?}"));
    }

    pub fn advance(&mut self, time: Duration) {
        let limit = self.now + time;
        while self.step(limit) {}
    }

    /// Moves on to the next thing that happens, unless that lies beyond `limit`.
    pub fn step(&mut self, limit: Duration) -> bool {
        self.clock.set(self.now);
        for side in [SERVER, CLIENT] {
            for (_, packet) in take_packets(&mut self.ends[side]) {
                for (copy, delay) in (self.wire)(side, &packet).into_iter().enumerate() {
                    let key = (self.now + delay, self.packets, copy);
                    self.under_way.insert(key, (1 - side, packet.clone()));
                }
                self.packets += 1;
                self.log.push((self.now, side, packet));
            }
        }
        let arrival = self.under_way.keys().next().map(|key| key.0);
        let next = self.ends.iter().filter_map(Engine::deadline).chain(arrival).min();
        self.now = self.now.max(next.unwrap_or(limit).min(limit));
        if next.is_none_or(|next| next > limit) {
            return false;
        }
        if arrival == next {
            let (_, (to, packet)) = self.under_way.pop_first().unwrap();
            self.ends[to].receive(self.now, [path(1, 2), path(2, 1)][to], &packet);
        } else {
            self.ends.iter_mut().for_each(|end| end.run_timers(self.now));
        }
        true
    }
}
