//! The window of a fan-out, and of a fleet that connects all at once.

use std::time::Duration;

use pwsgw_sctp::{AssocId, Event, Settings};

use crate::network::*;
use crate::script::{DATA, HEARTBEAT, INIT, kind, kinds};

const PEERS: u16 = 3000;
const NEAR: Duration = Duration::from_micros(50);

fn fleet() -> (Network, Vec<AssocId>) {
    fleet_with(Settings::default())
}

fn fleet_with(settings: Settings) -> (Network, Vec<AssocId>) {
    let mut net = Network::with(settings);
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
    assert_eq!(first.filter(|(_, _, packet)| kind(packet) == INIT).count(), 35);
}

#[test]
fn probes_of_the_mtu_wait_until_all_have_connected() {
    let mut net = Network::new();
    (1..=PEERS).for_each(|port| _ = net.dial(port));
    net.advance(seconds(5));
    let sent = kinds(&net.sent(CLIENT));
    let first_probe = sent.iter().position(|kind| *kind == HEARTBEAT).unwrap();
    assert_eq!(sent[..first_probe].iter().filter(|kind| **kind == INIT).count(), PEERS.into());
}

#[test]
fn a_fan_out_moves_one_window_each_round_trip_without_waiting_for_delayed_sacks() {
    // With Linux's default socket buffer, 99 of these fit the window.
    let round_trips = fan_out(|_| false).div_duration_f32(NEAR * 2);
    assert!((30.0..33.0).contains(&round_trips), "{round_trips}");
}

#[test]
fn scattered_dead_peers_do_not_hold_the_window() {
    assert!(fan_out(|port| port % 10 == 0) <= fan_out(|_| false).mul_f32(1.05));
}

#[test]
fn a_block_of_dead_peers_holds_it_only_for_a_short_timer() {
    assert!(fan_out(|port| port <= PEERS / 10) <= fan_out(|_| false) + ms(8 + 64));
}

#[test]
fn peers_that_are_slow_to_answer_are_sent_no_more_than_a_socket_buffer_holds() {
    let (mut net, ids) = fleet();
    net.cut();
    let (limit, mut sent) = (net.now + ms(60), 0);
    loop {
        while net.ends[SERVER].has_room() {
            net.ends[SERVER].send(net.now, ids[sent], &message(60), true).unwrap();
            sent += 1;
        }
        if !net.step(limit) {
            break;
        }
    }
    assert_eq!(sent, (425_984_usize / 4 * 3).div_ceil(1024 + 60));
    net.advance(ms(20));
    assert!(net.ends[SERVER].has_room());
}

/// The most packets that are under way during a fan-out, and how long it takes.
fn watch_fan_out(net: &mut Network, ids: &[AssocId]) -> (usize, Duration) {
    let (start, mut most) = (net.now, 0);
    for (count, id) in ids.iter().enumerate() {
        while !net.ends[SERVER].has_room() {
            assert!(net.step(start + seconds(10)));
        }
        // The first few go before any answer can tell of a queue.
        most = most.max(net.packets_under_way() * usize::from(count > ids.len() / 4));
        net.ends[SERVER].send(net.now, *id, &message(60), true).unwrap();
    }
    (most, net.now - start)
}

#[test]
fn a_queue_on_the_way_is_kept_to_one_burst_and_never_runs_dry() {
    const EACH: Duration = Duration::from_micros(200);
    let (mut net, ids) = fleet();
    // It serves forty packets at a time, as a process does that waits for its turn on a core.
    let (clock, mut served) = (net.clock.clone(), 0);
    let start = net.now;
    net.wire = Box::new(move |side, packet| {
        if side == CLIENT || kind(packet) != DATA {
            return vec![NEAR];
        }
        served += 1;
        vec![(start + EACH * (served / 40 + 1) * 40).saturating_sub(clock.get()).max(NEAR)]
    });
    let (most, took) = watch_fan_out(&mut net, &ids);
    assert!((90..=100).contains(&most), "{most}");
    assert!(took <= EACH * PEERS.into(), "{took:?}");
}

#[test]
fn a_long_round_trip_is_no_queue_and_keeps_the_whole_window() {
    let mut net = Network::new();
    net.wire = Box::new(|_, _| vec![ms(15)]);
    (1..=PEERS).for_each(|port| _ = net.dial(port));
    net.advance(seconds(10));
    let id = |event| if let Event::Up { id, .. } = event { id } else { panic!("{event:?}") };
    let ids = Vec::from_iter(net.events(SERVER).into_iter().map(id));
    let (most, took) = watch_fan_out(&mut net, &ids);
    assert!(most >= 290 && took <= ms(30 * 11), "{most} in {took:?}");
}

#[test]
fn retransmissions_to_dead_peers_leave_the_window_to_the_next_fan_out() {
    let (mut net, ids) = fleet();
    net.cut();
    for id in ids {
        net.ends[SERVER].send(net.now, id, &message(60), true).unwrap();
    }
    net.advance(ms(100));
    while net.step(seconds(10)) {
        assert!(net.ends[SERVER].has_room(), "{:?}", net.now);
    }
}

#[test]
fn long_messages_count_against_the_window_to_their_end() {
    let (mut net, ids) = fleet();
    net.log.clear();
    let (start, mut most) = (net.now, 0);
    for id in &ids[..200] {
        while !net.ends[SERVER].has_room() {
            assert!(net.step(start + seconds(1)));
            most = most.max(net.packets_under_way());
        }
        net.ends[SERVER].send(net.now, *id, &message(60_000), true).unwrap();
    }
    net.advance(ms(50));
    assert_eq!(net.events(CLIENT).len(), 200);
    // The window has room for 45 full packets. Those that it has admitted go through slow start,
    // and their SACKs are under way too.
    assert!(most <= 6 * 45, "{most}");
}

#[test]
fn probes_that_go_unanswered_are_paced_and_every_dead_peer_is_still_found() {
    let (mut net, _) = fleet();
    net.cut();
    net.log.clear();
    net.advance(seconds(30));
    let probes =
        net.log.iter().filter(|(_, side, packet)| *side == SERVER && kind(packet) == HEARTBEAT);
    let times: Vec<_> = probes.map(|(time, _, _)| *time).collect();
    assert_eq!(times.len(), 8 * usize::from(PEERS));
    assert!(times.windows(105).all(|burst| burst[104] - burst[0] >= ms(4)));
    assert_eq!(net.events(SERVER).len(), PEERS.into());
}

#[test]
fn the_heartbeat_interval_stretches_to_keep_their_rate_bounded() {
    let (mut net, _) = fleet_with(Settings { heartbeat: ms(100), ..Settings::default() });
    net.advance(seconds(1));
    net.log.clear();
    net.advance(seconds(2));
    let heartbeats = net.log.iter().filter(|(_, _, packet)| kind(packet) == HEARTBEAT).count();
    assert!((6000..=10_000).contains(&heartbeats), "{heartbeats}");
}

#[test]
fn heartbeats_do_not_come_in_one_burst() {
    let (mut net, _) = fleet();
    net.advance(seconds(1));
    net.log.clear();
    net.advance(seconds(7));
    let mut per_tenth_second = [0; 81];
    for (time, _, _) in net.log.iter().filter(|(_, _, packet)| kind(packet) == HEARTBEAT) {
        per_tenth_second[time.as_millis() as usize / 100] += 1;
    }
    assert!(per_tenth_second.iter().sum::<u16>() >= PEERS);
    assert!(per_tenth_second.iter().all(|count| *count < PEERS / 8), "{per_tenth_second:?}");
}
