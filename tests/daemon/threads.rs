//! The eNBs' associations on several network threads.

use std::sync::mpsc;

use crate::gateway::*;

fn shares(gateway: &Gateway) -> [f64; 4] {
    [0, 1, 2, 3].map(|it| gateway.metric(&format!("pwsgw_thread_associations{{thread=\"{it}\"}}")))
}

#[test]
fn every_thread_has_a_share_and_a_missed_stop_follows_an_enb_to_any() {
    let mut gateway = Gateway::started("[sctp]\nthreads = 4");
    let (fleet, mut cbc) = (gateway.fleet(200), gateway.cbc());
    eventually("all are counted", || shares(&gateway).iter().sum::<f64>() == 200.0);
    assert!(shares(&gateway).iter().all(|share| *share >= 20.0), "{:?}", shares(&gateway));
    deliver(&mut cbc, &fleet, warning(FLOOD));
    deliver(&mut cbc, &fleet, warning(FIRE));

    fleet.disconnect(0..100);
    gateway.shows("status", "/enbs/missing", json!(100));
    cbc.request(cbc::stop(FLOOD)).unwrap().accepted().unwrap();
    eventually("the others have stopped", || fleet.cells_airing(FLOOD).len() == 300);
    assert!(gateway.end_with(Signal::TERM).success());

    gateway.settings = "[sctp]\nthreads = 3".into();
    gateway.start();
    fleet.connect(0..100).unwrap();
    eventually("the flood warning is off the air", || fleet.cells_airing(FLOOD).is_empty());
    assert_eq!(fleet.cells_airing(FIRE).len(), 600);
}

#[test]
fn an_enb_that_calls_again_takes_over_from_its_association_on_another_thread() {
    let gateway = Gateway::started("[sctp]\nthreads = 4");
    let plan = |host| Plan {
        local: vec![[127, 3, 0, host].into()],
        ..Plan::new(40, [Peer::s1ap(gateway.udp_port)])
    };
    let old = gateway.fleet_of(plan(1));
    // Its thread is kept busy, or it would call again and take its ids back.
    let ((hold, held), (begun, has_begun)) = (mpsc::channel::<()>(), mpsc::channel());
    std::thread::scope(|scope| {
        scope.spawn(move || old.inspect(move |_, _| (begun.send(()), held.recv())));
        has_begun.recv().unwrap();
        let (new, mut cbc) = (gateway.fleet_of(plan(2)), gateway.cbc());
        eventually("the old ones have ended", || shares(&gateway).iter().sum::<f64>() == 40.0);
        deliver(&mut cbc, &new, warning(FLOOD));
        gateway.shows("status", "/enbs/missing", json!(0));
        gateway.shows("status", "/enbs/known", json!(40));
        drop(hold);
    });
}

#[test]
fn a_reload_reaches_every_thread() {
    let mut gateway = Gateway::started("[sctp]\nthreads = 4");
    let _fleet = gateway.fleet(100);
    gateway.reload("[sctp]\nthreads = 4\n[s1ap]\nallow = '127.9.0.0/16'");
    gateway.shows("status", "/enbs/missing", json!(100));
    eventually("none is let in again", || shares(&gateway) == [0.0; 4]);
}
