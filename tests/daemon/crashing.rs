//! SIGKILL at random moments under load.

use std::collections::{BTreeMap, BTreeSet};

use crate::gateway::*;

/// `PWSGW_TEST_KILLS=200` is the full run.
fn kills() -> u16 {
    std::env::var("PWSGW_TEST_KILLS").map_or(8, |kills| kills.parse().unwrap())
}

/// The responses that come until there is a pause: id, serial, whether to a Stop, and the time.
fn responses(cbc: &mut Cbc, pause: Duration) -> Vec<((u16, u16, bool), Duration)> {
    let arrivals = std::iter::from_fn(|| cbc.receive(pause).ok().flatten());
    let responses = arrivals.filter_map(|arrival| match arrival.message {
        sbcap::Message::WriteReplaceResponse(it) => {
            Some(((it.message_id.0, it.serial.0, false), arrival.at))
        }
        sbcap::Message::StopResponse(it) => {
            Some(((it.message_id.0, it.serial.0, true), arrival.at))
        }
        _ => None,
    });
    responses.collect()
}

#[test]
fn every_request_that_was_answered_on_a_healthy_disk_is_in_the_trace() {
    let (mut gateway, mut random) = (Gateway::started(""), fastrand::Rng::with_seed(4370));
    let (mut checked, mut excused) = (0, 0);
    for round in 0..kills() {
        let (_fleet, mut cbc) = (gateway.fleet(20), gateway.cbc());
        // The Stops that the last kill has left in doubt are made good first.
        gateway.shows("status", "/warnings/owed_stops", json!(0));
        let (mut sent, mut answered) = (Vec::new(), BTreeMap::new());
        let until_answers = random.usize(1..60);
        // Requests follow each other without waiting, so the kill falls among them.
        let began = std::time::Instant::now();
        while answered.len() < until_answers {
            assert!(began.elapsed() < PATIENCE, "round {round} has had no more responses");
            if sent.len() < 400 {
                let id = WarningId::new(round, sent.len() as u16);
                sent.push(
                    cbc.send([warning(id).encode().unwrap(), cbc::stop(id).encode().unwrap()])
                        .unwrap(),
                );
            }
            answered.extend(responses(&mut cbc, Duration::from_micros(random.u64(0..3000))));
        }
        gateway.end_with(Signal::KILL);
        answered.extend(responses(&mut cbc, Duration::from_millis(50)));

        gateway.start();
        let traced = gateway.api("requests?limit=1000")["items"].take();
        let key = |request: &Value| {
            (
                request["message_id"].as_u64().unwrap() as u16,
                request["serial"].as_u64().unwrap() as u16,
                request["procedure"] == "stop",
            )
        };
        let traced: BTreeSet<_> = traced.as_array().unwrap().iter().map(key).collect();
        for (request, at) in answered {
            let waited = at - sent[usize::from(request.1)];
            checked += 1;
            // After 100 ms the response goes without the disk, which then was not healthy.
            if !traced.contains(&request) {
                assert!(
                    waited >= Duration::from_millis(100),
                    "{request:?} was answered after {waited:?}, and is not in the trace"
                );
                excused += 1;
            }
        }
    }
    println!(
        "{} kills: {checked} answered requests, of which {excused} had outwaited the disk and are missing",
        kills()
    );
    assert!(!gateway.log().contains("corrupt"));
}

#[test]
fn after_sigkill_a_missed_stop_is_still_owed_and_nothing_is_resent() {
    let mut gateway = Gateway::started("[recovery]\nresend_warnings = true");
    let (fleet, mut cbc) = (gateway.fleet(2), gateway.cbc());
    deliver(&mut cbc, &fleet, warning(FLOOD));
    fleet.disconnect([1]);
    gateway.shows("status", "/enbs/missing", json!(1));
    cbc.request(warning(FIRE)).unwrap();
    cbc.request(cbc::stop(FLOOD)).unwrap();
    gateway.shows("requests", "/total", json!(3));
    gateway.end_with(Signal::KILL);

    gateway.start();
    gateway.logs("no longer resent");
    fleet.connect([1]).unwrap();
    eventually("the warning is off the air", || fleet.cells_airing(FLOOD).is_empty());
    assert_eq!(fleet.cells_airing(FIRE), fleet.plan().cells(0).collect::<Vec<_>>());
}
