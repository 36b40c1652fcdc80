//! The window of a fan-out, and of a fleet that connects all at once.

use std::time::Duration;

use pwsgw_sctp::{AssocId, Event};

use crate::network::*;
use crate::script::{HEARTBEAT, INIT, kind};

const PEERS: u16 = 3000;
/// Small packets in the window of an engine that knows nothing of its socket.
const WINDOW: usize = 128;
const NEAR: Duration = Duration::from_micros(50);

fn fleet() -> (Network, Vec<AssocId>) {
    let mut net = Network::new();
    net.wire = Box::new(|_, _| vec![NEAR]);
    for port in 1..=PEERS {
        net.dial(port);
    }
    net.advance(ms(50));
    let id = |event| if let Event::Up { id, .. } = event { id } else { panic!("{event:?}") };
    let ids: Vec<_> = net.events(SERVER).into_iter().map(id).collect();
    assert_eq!((ids.len(), net.events(CLIENT).len()), (PEERS.into(), PEERS.into()));
    (net, ids)
}

/// How long the fan-out takes when the peers with these ports are dead.
fn fan_out(dead: fn(u16) -> bool) -> Duration {
    let (mut net, ids) = fleet();
    net.wire = Box::new(move |side, packet| {
        let lost = side == SERVER && dead(u16::from_be_bytes([packet[2], packet[3]]));
        if lost { vec![] } else { vec![NEAR] }
    });
    let start = net.now;
    for id in ids {
        while !net.ends[SERVER].has_room() {
            assert!(net.step(start + seconds(1)));
        }
        net.ends[SERVER].send(net.now, id, &message(60), true).unwrap();
    }
    net.advance(NEAR);
    assert_eq!(net.events(CLIENT).len(), (1..=PEERS).filter(|port| !dead(*port)).count());
    net.now - start
}

#[test]
fn connects_wait_for_the_window() {
    let (net, _) = fleet();
    let first = net.log.iter().take_while(|(time, _, _)| time.is_zero());
    assert_eq!(first.filter(|(_, _, packet)| kind(packet) == INIT).count(), WINDOW);
}

#[test]
fn a_fan_out_moves_one_window_each_round_trip_without_waiting_for_delayed_sacks() {
    let round_trips = fan_out(|_| false).div_duration_f32(NEAR * 2);
    assert!((23.0..26.0).contains(&round_trips), "{round_trips}");
}

#[test]
fn scattered_dead_peers_do_not_hold_the_window() {
    assert!(fan_out(|port| port % 10 == 0) <= fan_out(|_| false).mul_f32(1.05));
}

#[test]
fn a_block_of_dead_peers_holds_it_only_for_a_short_timer() {
    assert!(fan_out(|port| port <= PEERS / 10) <= fan_out(|_| false) + ms(8));
}

#[test]
fn heartbeats_do_not_come_in_one_burst() {
    let (mut net, _) = fleet();
    net.advance(seconds(8));
    let mut per_tenth_second = [0; 81];
    for (time, _, _) in net.log.iter().filter(|(_, _, packet)| kind(packet) == HEARTBEAT) {
        per_tenth_second[time.as_millis() as usize / 100] += 1;
    }
    assert!(per_tenth_second.iter().sum::<u16>() >= PEERS);
    assert!(per_tenth_second.iter().all(|count| *count < PEERS / 8), "{per_tenth_second:?}");
}
