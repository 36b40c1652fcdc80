//! SIGKILL of members and of the database under load.

use std::collections::BTreeSet;

use crate::rig::*;
use crate::traces::{agree_but_for, in_store};

const STOPS: u16 = 30;
/// After this long a response goes without the disk, which then was not healthy.
const DISK_WAIT: Duration = Duration::from_millis(100);

/// `PWSGW_TEST_KILLS=40` is the full run.
fn kills() -> u16 {
    std::env::var("PWSGW_TEST_KILLS").map_or(4, |kills| kills.parse().unwrap())
}

#[test]
fn no_acknowledged_stop_is_lost_and_no_record_is_missing_or_doubled() {
    let Some(mut server) = Server::for_test() else { return };
    let mut all: [_; 3] = members(&server, &format!("{RESENDING}[indications]\ndeadline = '2s'"));
    let (fleet, mut random) = (fleet(5, all.each_ref()), fastrand::Rng::with_seed(15));
    let mut open = Vec::new();
    for round in 0..kills() {
        let ids = Vec::from_iter((0..STOPS).map(|serial| WarningId::new(4400 + round, serial)));
        let mut cbcs = all.each_ref().map(Gateway::cbc);
        for (id, place) in ids.iter().zip(1..) {
            cbcs[place % 3].request(warning(*id)).unwrap().accepted().unwrap();
        }
        ids.iter().for_each(|id| airs(&fleet, *id, 15));
        leave(&fleet, &[0], all.each_ref());
        agree_but_for(&server, all.each_ref(), &open);

        // The Stops follow each other without waiting, so the kill falls among them.
        let (victim, last) = (usize::from(round % 3), random.usize(10..ids.len()));
        let stop = |place: usize| cbcs[place % 3].send([cbc::stop(ids[place]).encode().unwrap()]);
        let sent_at = Vec::from_iter((0..ids.len()).map(|place| {
            std::thread::sleep(Duration::from_micros(random.u64(..4000)));
            if place == last {
                (round % 2 == 1).then(|| server.kill().unwrap());
                all[victim].end_with(Signal::KILL);
            }
            stop(place).unwrap()
        }));
        open.extend(ids[victim..last].iter().step_by(3).map(|id| format!("stop {id}")));
        let mut stopped = BTreeSet::new();
        for cbc in &mut cbcs {
            while let Ok(Some(arrival)) = cbc.receive(Duration::from_millis(50)) {
                if let sbcap::Message::StopResponse(it) = arrival.message
                    && arrival.at - sent_at[usize::from(it.serial.0)] < DISK_WAIT
                {
                    stopped.insert(WarningId { message_id: it.message_id, serial: it.serial });
                }
            }
        }
        cbcs.into_iter().for_each(Cbc::abort);

        all[victim].start();
        fleet.reconnect(victim, 1..5);
        (round % 2 == 1).then(|| server.restart().unwrap());
        settle(&server, all.each_ref());
        fleet.take_deliveries();
        fleet.connect([0]).unwrap();
        fleet.wait_until_set_up(PATIENCE).unwrap();
        let traced =
            BTreeSet::from_iter(in_store(&all[(victim + 1) % 3]).into_values().map(|it| it.0));
        for id in &stopped {
            assert!(traced.contains(&format!("stop {id}")), "the Stop of {id} is lost");
        }
        let (stopped, rest): (Vec<_>, Vec<_>) =
            ids.into_iter().partition(|id| traced.contains(&format!("stop {id}")));
        stopped.iter().for_each(|id| airs(&fleet, *id, 0));
        let sent = sent(&fleet);
        assert!(stopped.iter().all(|id| !sent.contains(&format!("write {id}"))), "{sent:?}");
        let mut cbc = all[victim].cbc();
        rest.into_iter().for_each(|id| drop(cbc.request(cbc::stop(id)).unwrap()));
        all.iter().for_each(|it| it.counts(0, 0));
    }
    assert!(
        agree_but_for(&server, all.each_ref(), &open).len() >= usize::from(2 * STOPS * kills())
    );
}
