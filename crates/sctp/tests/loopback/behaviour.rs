//! What every stack does, with any other as its peer.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::time::Duration;

use pwsgw_sctp::{
    DownReason, Endpoint, Event, Listen, Outgoing, PathState, Refusal, SendError, Settings, Stack,
};

use crate::pair::{CLIENT, Pair, SERVER, Setup, message};

crate::tests! {
    messages_of_every_size_arrive_whole: |_| true,
    each_side_keeps_to_the_streams_that_were_negotiated: |_| true,
    an_oversized_message_is_skipped_whole: |_| true,
    receipts_come_in_order: |_| true,
    the_path_of_a_new_association_is_reported: |_| true,
    a_shutdown_delivers_what_was_queued: |_| true,
    an_abort_reaches_the_peer: |_| true,
    a_stall_delays_nobody_else_and_loses_nothing: |_| true,
    a_stalled_association_can_be_aborted: |_| true,
    heartbeats_keep_an_idle_association_up: |_| true,
    a_stranger_is_refused: |_| true,
    the_cap_counts_living_associations: |_| true,
    two_listeners_share_an_address: |_| true,
    a_fan_out_reaches_every_peer_once: |_| true,
    a_closed_port_refuses: |setup| setup.server != Stack::Raw,
    a_restart_replaces_the_association: |setup| setup.client != Stack::Kernel,
    a_peer_that_vanishes_times_out: |setup| setup.client != Stack::Kernel,
}

async fn messages_of_every_size_arrive_whole(setup: Setup) {
    let mut pair = Pair::new(setup);
    let ids = pair.associate().await;
    for (from, to) in [(CLIENT, SERVER), (SERVER, CLIENT)] {
        for size in [1, 60, 1344, 1345, 9000, 70_000, 500_000, 2 << 20] {
            let small = Outgoing { ppid: 24, ..message(7) };
            pair.send(from, ids[from], &message(size)).await;
            pair.send(from, ids[from], &small).await;
            pair.receives(to, ids[to], &message(size)).await;
            pair.receives(to, ids[to], &small).await;
        }
    }
    let too_large = pair.ends[CLIENT].send(ids[CLIENT], &message((2 << 20) + 1));
    assert_eq!(too_large, Err(SendError::TooLarge));
    assert_eq!(pair.ends[CLIENT].send(ids[CLIENT], &message(0)), Err(SendError::Invalid));
}

async fn each_side_keeps_to_the_streams_that_were_negotiated(setup: Setup) {
    let mut pair = Pair::new(setup);
    for offered in [1, 2, 30] {
        pair.connect.streams = offered;
        pair.dial();
        let Event::Up { id, streams, .. } = pair.next(SERVER).await else { panic!("not up") };
        assert_eq!(streams, offered);
        let peer = SocketAddr::new(setup.address, pair.connect.port);
        let up = pair.next(CLIENT).await;
        let Event::Up { id: caller, .. } = up else { panic!("not up") };
        assert_eq!(up, Event::Up { id: caller, listener: None, peer, streams });

        let beyond = Outgoing { stream: offered, ..message(5) };
        assert_eq!(pair.ends[SERVER].send(id, &beyond), Err(SendError::Invalid));
        let last = Outgoing { stream: offered - 1, ..message(5) };
        pair.send(SERVER, id, &last).await;
        pair.receives(CLIENT, caller, &last).await;
    }
}

async fn an_oversized_message_is_skipped_whole(setup: Setup) {
    let listen = Listen { max_message: 65_536, ..setup.listen() };
    let mut pair = Pair::with(setup, Settings::default(), listen);
    let [id, caller] = pair.associate().await;
    for size in [65_537, 500_000] {
        pair.send(CLIENT, caller, &message(size)).await;
        pair.send(CLIENT, caller, &message(65_536)).await;
        assert_eq!(pair.next(SERVER).await, Event::Oversized { id, size });
        pair.receives(SERVER, id, &message(65_536)).await;
    }
    pair.ends[SERVER].set_max_message(id, 500_000);
    pair.send(CLIENT, caller, &message(500_000)).await;
    pair.receives(SERVER, id, &message(500_000)).await;
}

async fn receipts_come_in_order(setup: Setup) {
    let mut pair = Pair::new(setup);
    let [id, _] = pair.associate().await;
    for receipt in 0..5 {
        pair.send(SERVER, id, &Outgoing { receipt: Some(receipt), ..message(2000) }).await;
    }
    for receipt in 0..5 {
        assert_eq!(pair.next(SERVER).await, Event::Acknowledged { id, receipt });
    }
}

async fn the_path_of_a_new_association_is_reported(setup: Setup) {
    let mut pair = Pair::new(setup);
    for (id, end) in pair.associate().await.into_iter().zip(&mut pair.ends) {
        let (reported, paths) = end.poll_paths().unwrap();
        let [path] = paths[..] else { panic!("{paths:?}") };
        assert_eq!((reported, path.address, path.state), (id, setup.address, PathState::Active));
        assert_eq!((path.is_primary, path.reduced_mtu, end.poll_paths()), (true, None, None));
    }
}

async fn a_shutdown_delivers_what_was_queued(setup: Setup) {
    let mut pair = Pair::new(setup);
    for (from, to) in [(CLIENT, SERVER), (SERVER, CLIENT)] {
        let ids = pair.associate().await;
        let (id, last) = (ids[from], Outgoing { receipt: Some(9), ..message(300_000) });
        pair.send(from, id, &last).await;
        pair.ends[from].shutdown(id);
        assert_eq!(pair.ends[from].send(id, &message(1)), Err(SendError::Closed));
        pair.receives(to, ids[to], &last).await;
        assert_eq!(pair.next(from).await, Event::Acknowledged { id, receipt: 9 });
        for side in [from, to] {
            let closed = Event::Down { id: ids[side], reason: DownReason::Closed };
            assert_eq!(pair.next(side).await, closed);
        }
    }
}

async fn an_abort_reaches_the_peer(setup: Setup) {
    let mut pair = Pair::new(setup);
    for from in [CLIENT, SERVER] {
        let ids = pair.associate().await;
        pair.ends[from].abort(ids[from]);
        for side in [CLIENT, SERVER] {
            let aborted = Event::Down { id: ids[side], reason: DownReason::Aborted };
            assert_eq!(pair.next(side).await, aborted);
            assert_eq!(pair.ends[side].send(ids[side], &message(1)), Err(SendError::Closed));
        }
    }
}

fn quick_to_stall(setup: Setup) -> Pair {
    let settings = Settings { stall_timeout: Duration::from_secs(2), ..Settings::default() };
    Pair::with(setup, settings, setup.listen())
}

async fn a_stall_delays_nobody_else_and_loses_nothing(setup: Setup) {
    let mut pair = quick_to_stall(setup);
    let ([slow, reader], [healthy, other]) = (pair.associate().await, pair.associate().await);
    pair.ends[CLIENT].pause_reading(reader, true);
    let sent = pair.fill(SERVER, slow, &message(9000)).await;

    pair.send(SERVER, healthy, &message(60)).await;
    pair.receives(CLIENT, other, &message(60)).await;

    pair.ends[CLIENT].pause_reading(reader, false);
    for _ in 0..sent {
        pair.receives(CLIENT, reader, &message(9000)).await;
    }
    assert_eq!(pair.next(SERVER).await, Event::Writable { id: slow });
}

async fn a_stalled_association_can_be_aborted(setup: Setup) {
    let mut pair = quick_to_stall(setup);
    let [id, reader] = pair.associate().await;
    pair.ends[CLIENT].pause_reading(reader, true);
    pair.send(SERVER, id, &Outgoing { receipt: Some(1), ..message(1 << 20) }).await;
    assert_eq!(pair.next(SERVER).await, Event::Stalled { id });
    pair.ends[CLIENT].abort(reader);
    // No receipt: the queue is empty now, but only because it was thrown away.
    assert_eq!(pair.next(SERVER).await, Event::Down { id, reason: DownReason::Aborted });
}

fn watchful(setup: Setup) -> Pair {
    let short = Duration::from_millis(100);
    let settings = Settings {
        heartbeat: short,
        rto_initial: short,
        rto_min: short,
        rto_max: short,
        ..Settings::default()
    };
    Pair::with(setup, settings, setup.listen())
}

async fn heartbeats_keep_an_idle_association_up(setup: Setup) {
    let mut pair = watchful(setup);
    let [id, caller] = pair.associate().await;
    pair.run_for(Duration::from_millis(2500)).await;
    pair.send(SERVER, id, &message(60)).await;
    pair.receives(CLIENT, caller, &message(60)).await;
}

async fn a_peer_that_vanishes_times_out(setup: Setup) {
    let mut pair = watchful(setup);
    let [id, _] = pair.associate().await;
    // Never driven again, but its socket stays open, so that no ICMP error tells.
    let _frozen = replace_client(&mut pair, setup);
    assert_eq!(pair.next(SERVER).await, Event::Down { id, reason: DownReason::TimedOut });
}

fn replace_client(pair: &mut Pair, setup: Setup) -> Endpoint {
    let fresh = Settings { stack: setup.client, udp_port: 0, ..Settings::default() };
    std::mem::replace(&mut pair.ends[CLIENT], Endpoint::new(fresh).unwrap())
}

async fn a_restart_replaces_the_association(setup: Setup) {
    let mut pair = Pair::new(setup);
    pair.connect.local_port = 900;
    let [old, _] = pair.associate().await;
    pair.send(SERVER, old, &Outgoing { receipt: Some(1), ..message(70_000) }).await;
    pair.restart_client(setup);

    let caller = pair.dial();
    assert_eq!(pair.next(SERVER).await, Event::Down { id: old, reason: DownReason::Restarted });
    let new = pair.up(SERVER).await;
    assert_ne!(new, old);
    assert_eq!(pair.up(CLIENT).await, caller);
    pair.ends[SERVER].abort(old);
    pair.send(SERVER, new, &message(60)).await;
    pair.receives(CLIENT, caller, &message(60)).await;
}

async fn is_refused(pair: &mut Pair, expected: Refusal) {
    let caller = pair.dial();
    let Event::Refused { reason, peer, .. } = pair.next(SERVER).await else { panic!("let in") };
    assert_eq!((reason, peer.ip()), (expected, pair.connect.local[0]));
    // The kernel finishes the handshake before we can refuse.
    let mut event = pair.next(CLIENT).await;
    if matches!(event, Event::Up { .. }) {
        event = pair.next(CLIENT).await;
    }
    let reasons = [DownReason::Refused, DownReason::Aborted];
    assert!(reasons.map(|reason| Event::Down { id: caller, reason }).contains(&event), "{event:?}");
}

async fn a_stranger_is_refused(setup: Setup) {
    let listen = Listen { admit: Box::new(move |ip| ip != setup.address), ..setup.listen() };
    is_refused(&mut Pair::with(setup, Settings::default(), listen), Refusal::NotAllowed).await;
}

async fn the_cap_counts_living_associations(setup: Setup) {
    let listen = Listen { max_associations: 1, ..setup.listen() };
    let mut pair = Pair::with(setup, Settings::default(), listen);
    let [first, caller] = pair.associate().await;
    is_refused(&mut pair, Refusal::TooMany).await;
    pair.ends[CLIENT].abort(caller);
    for side in [SERVER, CLIENT] {
        assert!(matches!(pair.next(side).await, Event::Down { .. }));
    }
    let [second, _] = pair.associate().await;
    assert_eq!(second.index(), first.index());
    assert_ne!(second, first);
}

async fn a_closed_port_refuses(setup: Setup) {
    let mut pair = Pair::new(setup);
    pair.connect.port = 901;
    let id = pair.dial();
    assert_eq!(pair.next(CLIENT).await, Event::Down { id, reason: DownReason::Refused });
}

async fn two_listeners_share_an_address(setup: Setup) {
    let mut pair = Pair::new(setup);
    let taken = pair.ends[SERVER].listen(Listen { port: pair.connect.port, ..setup.listen() });
    let error = taken.unwrap_err().to_string();
    assert!(
        error.contains(&format!(":{}", pair.connect.port)) && error.contains("in use"),
        "{error}"
    );

    let second = pair.ends[SERVER].listen(setup.listen()).unwrap();
    pair.associate().await;
    pair.connect.port = pair.ends[SERVER].listener_port(second).unwrap();
    pair.dial();
    let Event::Up { listener, .. } = pair.next(SERVER).await else { panic!("not up") };
    assert_eq!(listener, Some(second));
}

async fn a_fan_out_reaches_every_peer_once(setup: Setup) {
    let mut pair = Pair::new(setup);
    let mut callers: HashSet<_> = (0..300).map(|_| pair.dial()).collect();
    let mut ids = Vec::new();
    for _ in 0..callers.len() {
        ids.push(pair.up(SERVER).await);
        pair.up(CLIENT).await;
    }
    for id in ids {
        while !pair.ends[SERVER].has_room() {
            pair.ends[SERVER].drive(true).await;
        }
        pair.ends[SERVER].send(id, &message(9000)).unwrap();
    }
    while !callers.is_empty() {
        let Event::Message { id, payload, .. } = pair.next(CLIENT).await else { panic!("lost") };
        assert!(callers.remove(&id) && payload == message(9000).payload);
    }
}
