//! Each eNB's queue: its bound, its order, and what may jump it.

use crate::network::*;

/// The order in which a stalled eNB gets requests once it reads again.
fn order_of(requests: Vec<sbcap::Message>) -> Vec<String> {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Stalled;
    requests.into_iter().for_each(|request| assert_eq!(net.cbc_sends(request), ACCEPTED));
    net.answers(1);
    let name = |message: &s1ap::Message| match message {
        s1ap::Message::WriteReplaceRequest(it) => format!("write {}", it.serial),
        s1ap::Message::KillRequest(it) => format!("kill {}", it.serial),
        other => other.title().to_owned(),
    };
    net.site(1).received.iter().map(name).collect()
}

#[test]
fn a_primary_notification_passes_bulk_traffic() {
    let requests = vec![
        warning(FLOOD).into(),
        stop(FLOOD).into(),
        warning(FIRE).into(),
        primary(QUAKE).into(),
    ];
    assert_eq!(order_of(requests), ["write 3", "write 1", "kill 1", "write 2"]);
}

#[test]
fn a_primary_notification_passes_nothing_that_would_then_end_it() {
    for (first, name) in [
        (stop_all().into(), "kill 0"),
        (warning(FLOOD).replacing().into(), "write 1"),
        (stop(QUAKE).into(), "kill 3"),
    ] {
        assert_eq!(
            order_of(vec![first, warning(FIRE).into(), primary(QUAKE).into()]),
            [name, "write 3", "write 2"]
        );
    }
}

#[test]
fn a_priority_warning_passes_bulk_traffic_and_yields_to_a_primary_notification() {
    let requests = vec![
        warning(FLOOD).into(),
        stop(FLOOD).into(),
        warning(NATIONAL).into(),
        warning(WarningId::new(4370, 5)).into(),
        warning(FIRE).into(),
        primary(QUAKE).into(),
    ];
    assert_eq!(
        order_of(requests),
        ["write 3", "write 4", "write 5", "write 1", "kill 1", "write 2"]
    );
}

#[test]
fn a_priority_warning_passes_nothing_that_would_then_end_it() {
    let concurrent_primary = WriteReplaceRequest { concurrent: true, ..primary(QUAKE) };
    for (first, name) in [
        (stop_all().into(), "kill 0"),
        (warning(FLOOD).replacing().into(), "write 1"),
        (stop(NATIONAL).into(), "kill 4"),
        (concurrent_primary.into(), "write 3"),
    ] {
        let requests = vec![first, warning(FIRE).into(), warning(NATIONAL).into()];
        assert_eq!(order_of(requests), [name, "write 4", "write 2"]);
    }
}

#[test]
fn a_warning_that_its_replacement_has_passed_is_killed_even_across_a_restart() {
    for restarts in [false, true] {
        let mut net = Network::with_enbs([1]);
        net.site(1).manner = Manner::Stalled;
        net.cbc_sends(warning(FLOOD));
        net.cbc_sends(warning(NATIONAL).replacing());
        if restarts {
            net.site(1).manner = Manner::Slow;
            let link = net.site(1).link.unwrap();
            net.links.writable(link);
            net.pump();
            net.restart();
            net.connect(1);
        }
        net.answers(1);
        net.advance(seconds(1));
        assert_eq!((net.on_air(FLOOD), net.on_air(NATIONAL)), (vec![], cells_of([1])));
    }
}

#[test]
fn a_primary_notification_goes_to_every_enb_before_bulk_goes_to_any() {
    let mut net = Network::with_enbs([1, 2, 3]);
    let (association, now) = (net.cbc().association.unwrap(), net.moment());
    for request in [warning(FLOOD), primary(QUAKE).via([2, 3])] {
        net.mme.receive(now, association, 24, request.encode().unwrap());
    }
    while let Some(output) = net.mme.poll_output() {
        if let pwsgw_core::Output::Dispatch(dispatch) = output {
            net.links.dispatch(now, dispatch);
        }
    }
    let mut is_primary = Vec::new();
    while net.links.has_transmits() {
        net.links.transmit(now, |_, pdu| {
            is_primary.push(s1ap::salvage(pdu).warning == Some(QUAKE));
            true
        });
    }
    assert_eq!(is_primary, [true, true, false, false, false]);
}

#[test]
fn a_stalled_enb_delays_nobody_and_a_brief_stall_loses_nothing() {
    let mut net = Network::with_enbs([1, 2]);
    net.site(1).manner = Manner::Stalled;
    (0..50).for_each(|serial| _ = net.cbc_sends(warning(WarningId::new(4371, serial))));
    assert_eq!((net.writes(2).len(), net.links.queued()), (50, 50));
    net.answers(1);
    assert_eq!(net.writes(1), net.writes(2));
}

#[test]
fn a_full_queue_turns_warnings_away_and_still_takes_a_stop() {
    let mut net = Network::with(|settings| settings.enb_queue_bytes = 1000, [1]);
    net.site(1).manner = Manner::Stalled;
    (0..20).for_each(|serial| _ = net.cbc_sends(warning(WarningId::new(4371, serial))));
    net.cbc_sends(stop(FLOOD));
    net.answers(1);
    assert_eq!(net.writes(1).len() + net.noticed(Concern::QueueFull).len(), 20);
    assert_eq!((net.writes(1).len(), net.on_air(FLOOD)), (8, vec![]));
}

#[test]
fn a_queue_full_of_ordinary_warnings_has_as_much_room_again_for_those_with_priority() {
    let mut net = Network::with(|settings| settings.enb_queue_bytes = 1000, [1]);
    for _ in 0..2 {
        net.site(1).manner = Manner::Stalled;
        net.site(1).received.clear();
        for id in [4371, 4370] {
            (0..20).for_each(|serial| _ = net.cbc_sends(warning(WarningId::new(id, serial))));
        }
        net.answers(1);
        let ids = Vec::from_iter(net.writes(1).iter().map(|it| it.message_id.0));
        assert_eq!(ids, [[4370; 8], [4371; 8]].concat());
    }
}

#[test]
fn a_queue_full_of_both_kinds_of_warning_still_takes_a_stop() {
    let mut net = Network::with(|settings| settings.enb_queue_bytes = 1000, [1]);
    net.site(1).manner = Manner::Stalled;
    for id in [4371, 4370] {
        (0..20).for_each(|serial| _ = net.cbc_sends(warning(WarningId::new(id, serial))));
    }
    (0..8).for_each(|serial| _ = net.cbc_sends(stop(WarningId::new(4371, serial))));
    net.answers(1);
    assert_eq!((net.kills(1).len(), net.on_air(FLOOD)), (8, vec![]));
}

#[test]
fn stops_without_end_cost_a_stalled_enb_its_association_and_are_owed() {
    let mut net = Network::with(|settings| settings.enb_queue_bytes = 1000, [1]);
    net.cbc_sends(warning(FLOOD));
    net.site(1).manner = Manner::Stalled;
    (0..200).for_each(|_| _ = net.cbc_sends(stop(FLOOD)));
    assert_eq!((net.site(1).link, net.links.queued()), (None, 0));
    net.connect(1);
    assert_eq!((net.kills(1).len(), net.on_air(FLOOD)), (1, vec![]));
}

#[test]
fn an_enb_that_floods_us_with_resets_and_reads_nothing_is_no_longer_read() {
    let mut net = Network::with_enbs(1..=41);
    net.site(41).manner = Manner::Stalled;
    while !net.site(41).is_paused {
        net.enb_sends(41, s1ap::Reset::default());
        assert!(net.links.queued() <= 64);
    }
    net.cbc_sends(warning(FLOOD));
    assert_eq!(net.on_air(FLOOD), cells_of(1..=40));
    net.answers(41);
    assert_eq!((net.site(41).is_paused, net.on_air(FLOOD)), (false, cells_of(1..=41)));
}

#[test]
fn an_enb_that_floods_us_with_restarts_is_slowed_and_loses_none() {
    let mut net = Network::with_enbs([1]);
    let mut sent = 0;
    while !net.site(1).is_paused {
        net.cells_restart(1, &[cell(1, 0)]);
        sent += 1;
        assert!(sent < 5000);
    }
    assert_eq!(net.cbc().restarted_cells().len(), sent);
    net.advance(seconds(1));
    assert!(!net.site(1).is_paused);
}
