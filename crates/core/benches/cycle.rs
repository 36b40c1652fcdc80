//! A warning's full cycle through `proto` and `core`, with no sockets, against a round of plain
//! UDP with the same bytes. Run with `cargo bench -p pwsgw-core`.

use std::net::UdpSocket;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use pwsgw_core::s1::{LinkId, Links};
use pwsgw_core::{Association, Mme, Moment, Output};
use pwsgw_proto::Protocol;

#[allow(dead_code, unused_imports)]
#[path = "../tests/mme/network/words.rs"]
mod words;
use words::*;

const ENBS: u32 = 10_000;
const ROUNDS: u16 = 31;
/// Messages under way at once, as the transport's pacing has it.
const WINDOW: usize = 64;
const CBC: Association = Association(0);

struct Core {
    mme: Mme,
    links: Links,
    now: Moment,
    to_cbc: Vec<Bytes>,
}

impl Core {
    fn new() -> Self {
        let settings = Arc::new(settings());
        let mut core = Self {
            mme: Mme::resume(settings.clone(), Moment(1), Default::default()),
            links: Links::new(settings),
            now: Moment(1),
            to_cbc: Vec::new(),
        };
        let address = ([127, 0, 0, 1], 1).into();
        core.mme.cbc_up(core.now, CBC, "primary", address);
        for number in 0..ENBS {
            let link = LinkId(number.into());
            core.links.opened(core.now, link, address);
            core.links.receive(
                core.now,
                link,
                18,
                &enb_in(number, &[1; 3]).setup_request().encode().unwrap(),
            );
            core.links.transmit(core.now, |_, _| true);
            core.pump();
        }
        core
    }

    fn pump(&mut self) {
        while let Some(event) = self.links.poll_event() {
            self.mme.link_event(self.now, event);
        }
        while self.links.poll_action().is_some() || self.mme.poll_change().is_some() {}
        self.mme.committed(self.now, self.mme.next_request() - 1);
        while let Some(output) = self.mme.poll_output() {
            match output {
                Output::Dispatch(dispatch) => self.links.dispatch(self.now, dispatch),
                Output::Send { pdu, receipt, .. } => {
                    self.to_cbc.push(pdu);
                    receipt.into_iter().for_each(|receipt| self.mme.acknowledged(CBC, receipt));
                }
                Output::Record(_) | Output::Notice(_) | Output::Responded(_) => {}
            }
        }
    }

    /// From the request's bytes to those of the last indication.
    fn cycle(&mut self, request: Bytes, answers: &[Bytes]) -> Duration {
        let (began, mut sent) = (Instant::now(), Vec::with_capacity(WINDOW));
        self.mme.receive(self.now, CBC, 24, request);
        self.pump();
        while self.links.has_transmits() {
            for _ in 0..WINDOW {
                self.links.transmit(self.now, |link, _| {
                    sent.push(link);
                    true
                });
            }
            for link in sent.drain(..) {
                self.links.receive(self.now, link, 18, &answers[link.0 as usize]);
            }
            self.pump();
        }
        let took = began.elapsed();
        assert_eq!(
            self.to_cbc.drain(..).map(|pdu| cells_in(&pdu)).sum::<usize>(),
            3 * ENBS as usize
        );
        took
    }

    fn rest(&mut self) {
        self.now += seconds(2);
        while self.mme.next_timer() <= self.now {
            self.mme.advance(self.now);
            self.pump();
        }
    }
}

fn cells_in(pdu: &[u8]) -> usize {
    let list = match sbcap::Message::decode(pdu, Default::default()).unwrap().message.unwrap() {
        sbcap::Message::WriteReplaceIndication(indication) => indication.scheduled,
        sbcap::Message::StopIndication(indication) => indication.cancelled,
        _ => None,
    };
    list.map_or(0, |list| list.iter().count())
}

/// Sends a datagram for each eNB to another thread, and collects its replies.
fn udp_round(request: &[u8], answer: &[u8]) -> Duration {
    let [ours, theirs] = [(); 2].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    ours.connect(theirs.local_addr().unwrap()).unwrap();
    theirs.connect(ours.local_addr().unwrap()).unwrap();
    [&ours, &theirs]
        .into_iter()
        .for_each(|socket| socket.set_read_timeout(Some(seconds(10))).unwrap());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            (0..ENBS)
                .try_for_each(|_| {
                    theirs.recv(&mut [0; 2048]).and_then(|_| theirs.send(answer)).map(drop)
                })
                .unwrap()
        });
        let began = Instant::now();
        for turn in 0..ENBS as usize + WINDOW {
            if turn >= WINDOW {
                ours.recv(&mut [0; 2048]).unwrap();
            }
            if turn < ENBS as usize {
                ours.send(request).unwrap();
            }
        }
        began.elapsed()
    })
}

fn main() {
    let mut core = Core::new();
    let mut enbs: Vec<_> =
        (0..ENBS).map(|number| enb_in(number, &[1; 3]).without_history()).collect();
    let mut answers = |request: s1ap::Message| -> Vec<Bytes> {
        enbs.iter_mut()
            .map(|enb| enb.answer(Duration::ZERO, &request).unwrap().encode().unwrap())
            .collect()
    };
    let (mut cycles, mut udp) = (Vec::new(), Vec::new());
    for serial in 0..ROUNDS {
        let id = WarningId::new(4370, serial);
        let (write, stop) = (warning(id).with_indication(), stop(id).with_indication());
        let confirmations = answers(write.to_s1ap().into());
        cycles.push(core.cycle(write.encode().unwrap(), &confirmations));
        core.cycle(stop.encode().unwrap(), &answers(stop.to_s1ap().into()));
        core.rest();
        udp.push(udp_round(&write.to_s1ap().encode().unwrap(), &confirmations[0]));
    }
    let [cycle, udp] = [("proto and core", cycles), ("plain UDP", udp)].map(|(name, mut times)| {
        times.sort_unstable();
        let [low, median, high] = [1, 2, 3].map(|quarter| times[times.len() * quarter / 4] / ENBS);
        println!("{name:>14}: {median:?} for each eNB (quartiles {low:?} to {high:?})");
        median.as_secs_f64()
    });
    println!("{:>14}: {:.3}", "ratio", cycle / udp);
}
