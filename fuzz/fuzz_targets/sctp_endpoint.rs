//! Two embedded SCTP engines and a wire that loses, repeats, reorders, corrupts and invents packets.
//! Checksums are mended and tags borrowed, so that the damage gets past the first checks.

#![no_main]

use std::collections::{HashMap, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use arbitrary::Arbitrary;
use pwsgw_sctp::embedded::{Engine, Path};
use pwsgw_sctp::{AssocId, DownReason, Event, Listen, Outgoing, Settings};

const MAX_MESSAGE: usize = 6000;
const BUDGET: usize = 9000;
const MAX_ASSOCIATIONS: usize = 3;

#[derive(Arbitrary, Debug)]
enum Step {
    Connect { port: u8, streams: u8 },
    Send { which: u8, stream: u8, size: u16, receipt: bool, paced: bool },
    Limit { which: u8, size: u16 },
    Pause { which: u8, paused: bool },
    Shutdown { which: u8 },
    Abort { which: u8 },
    Restart,
    Wait { centiseconds: u8 },
    Converse,
    Deliver,
    Lose,
    Repeat,
    Reorder,
    Corrupt { at: u8, mask: u8 },
    Truncate { by: u8 },
    Chunk { kind: u8, flags: u8, value: Vec<u8> },
    Bytes(Vec<u8>),
}

struct End {
    engine: Engine,
    path: Path,
    /// Packets on their way to this end.
    inbound: VecDeque<Vec<u8>>,
    /// Ports and tag of the last packet that came.
    header: Vec<u8>,
    living: Vec<AssocId>,
    is_up: HashMap<AssocId, bool>,
}

impl End {
    fn new(side: usize, secret: u8) -> Self {
        let settings = Settings {
            mtu: 576,
            max_message: MAX_MESSAGE,
            reassembly_budget: BUDGET,
            receive_buffer: 4000,
            send_buffer: 4000,
            stall_timeout: Duration::from_secs(4),
            ..Settings::default()
        };
        let [local, remote] =
            [side, 1 - side].map(|side| IpAddr::from([192, 0, 2, 1 + side as u8]));
        let mut engine = Engine::new(settings, [secret; 64]).unwrap();
        let listen = Listen {
            addresses: vec![local],
            port: 100,
            max_associations: MAX_ASSOCIATIONS,
            max_message: MAX_MESSAGE,
            admit: Box::new(|_| true),
        };
        engine.listen(listen).unwrap();
        Self {
            engine,
            path: Path { local, remote: SocketAddr::new(remote, 9899) },
            inbound: VecDeque::new(),
            header: vec![0, 1, 0, 100, 0, 0, 0, 0, 0, 0, 0, 0],
            living: Vec::new(),
            is_up: HashMap::new(),
        }
    }

    fn pick(&self, which: u8) -> AssocId {
        let index = usize::from(which) % self.living.len().max(1);
        self.living.get(index).copied().unwrap_or(AssocId(which.into()))
    }

    fn receive(&mut self, now: Duration, mut packet: Vec<u8>) {
        if packet.len() >= 12 {
            packet[8..12].fill(0);
            let checksum = crc32c::crc32c(&packet);
            packet[8..12].copy_from_slice(&checksum.to_le_bytes());
        }
        self.engine.receive(now, self.path, &packet);
        assert!(self.engine.bytes_held() <= BUDGET);
    }

    fn deliver(&mut self, now: Duration) {
        if let Some(packet) = self.inbound.pop_front() {
            self.header = packet.get(..12).unwrap_or(&self.header).to_vec();
            self.receive(now, packet);
        }
    }

    /// Each id is up at most once, has its events while it is up, and ends once.
    fn check_events(&mut self) {
        while let Some(event) = self.engine.poll_event() {
            match event {
                Event::Up { id, .. } => {
                    assert_ne!(self.is_up.insert(id, true), Some(true));
                    self.living.retain(|other| *other != id);
                    self.living.push(id);
                }
                Event::Down { id, reason } => {
                    assert_ne!(reason, DownReason::Failed);
                    assert!(self.living.contains(&id));
                    self.living.retain(|other| *other != id);
                }
                Event::Message { id, ref payload, .. } => {
                    assert!((1..=MAX_MESSAGE).contains(&payload.len()));
                    assert!(self.living.contains(&id) && self.is_up[&id]);
                }
                Event::Oversized { id, .. }
                | Event::Writable { id }
                | Event::Acknowledged { id, .. }
                | Event::Stalled { id } => assert!(self.living.contains(&id) && self.is_up[&id]),
                Event::Refused { .. } => {}
            }
        }
    }
}

fn settle(ends: &mut [End; 2], now: Duration) {
    for side in 0..2 {
        let engine = &mut ends[side].engine;
        for turn in 0.. {
            if engine.deadline().is_none_or(|deadline| deadline > now) {
                break;
            }
            assert!(turn < 1000, "the timers spin");
            engine.run_timers(now);
        }
        engine.send_owed_sacks();
        let packets: Vec<_> = engine.outbox().packets().map(|(_, bytes)| bytes.to_vec()).collect();
        engine.outbox().consume(packets.len());
        ends[1 - side].inbound.extend(packets);
        ends[side].check_events();
    }
}

libfuzzer_sys::fuzz_target!(|steps: Vec<(bool, Step)>| {
    let mut ends = [End::new(0, 0), End::new(1, 1)];
    let mut now = Duration::ZERO;
    for (number, (side, step)) in steps.into_iter().take(200).enumerate() {
        let end = &mut ends[usize::from(side)];
        match step {
            Step::Connect { port, streams } => {
                let (port, streams) = (u16::from(port % 5), u16::from(streams).max(1));
                if let Ok(id) = end.engine.connect(end.path, port, 100, streams) {
                    assert_eq!(end.is_up.insert(id, false), None);
                    end.living.push(id);
                }
            }
            Step::Send { which, stream, size, receipt, paced } => {
                let payload = vec![stream; usize::from(size) % (MAX_MESSAGE + 100)].into();
                let (stream, receipt) = (u16::from(stream % 3), receipt.then_some(1));
                let message = Outgoing { stream, ppid: 18, payload, receipt };
                let _ = end.engine.send(now, end.pick(which), &message, paced);
            }
            Step::Limit { which, size } => end.engine.set_max_message(end.pick(which), size.into()),
            Step::Pause { which, paused } => end.engine.pause_reading(end.pick(which), paused),
            Step::Shutdown { which } => end.engine.shutdown(now, end.pick(which)),
            Step::Abort { which } => end.engine.abort(end.pick(which)),
            Step::Restart => *end = End::new(side.into(), number as u8 + 2),
            Step::Wait { centiseconds } => {
                now += Duration::from_millis(u64::from(centiseconds) * 10)
            }
            Step::Converse => {
                for _ in 0..8 {
                    ends.iter_mut().for_each(|end| end.deliver(now));
                    settle(&mut ends, now);
                }
            }
            Step::Deliver => end.deliver(now),
            Step::Lose => drop(end.inbound.pop_front()),
            Step::Repeat => end.inbound.extend(end.inbound.front().cloned()),
            Step::Reorder => end.inbound.rotate_left(end.inbound.len().min(1)),
            Step::Corrupt { at, mask } => {
                if let Some(byte) = end.inbound.front_mut().and_then(|p| p.get_mut(usize::from(at)))
                {
                    *byte ^= mask;
                }
            }
            Step::Truncate { by } => {
                if let Some(packet) = end.inbound.front_mut() {
                    packet.truncate(packet.len().saturating_sub(by.into()));
                }
            }
            Step::Chunk { kind, flags, value } => {
                let length = (value.len() as u16).wrapping_add(4).to_be_bytes();
                end.receive(now, [&end.header[..], &[kind, flags], &length, &value].concat());
            }
            Step::Bytes(chunks) => end.receive(now, [&end.header[..], &chunks].concat()),
        }
        settle(&mut ends, now);
    }

    // Cut off from each other, both ends let everything go.
    for _ in 0..40 {
        now += Duration::from_secs(3);
        settle(&mut ends, now);
    }
    for end in ends {
        assert_eq!((end.living, end.engine.bytes_held(), end.engine.deadline()), (vec![], 0, None));
    }
});
