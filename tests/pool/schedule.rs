//! A seeded schedule on three members whose wall clocks are minutes apart, with a database that comes and
//! goes. The model is the set of warnings whose last request was a write.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Instant;

use crate::rig::*;
use crate::traces::agree;

const ENBS: usize = 4;
/// Two requests for one warning are this far apart, which is well above the members' uncertainty.
const ORDERED: Duration = Duration::from_millis(400);

/// A resend may cross a Stop that is less than a second old.
const REVIVED: &str = "
    SELECT resend.member, resend.number FROM pwsgw.requests AS resend, LATERAL (
        SELECT procedure, received_at FROM pwsgw.requests
        WHERE (message_id, serial) = (resend.message_id, resend.serial) AND received_at < resend.received_at
          AND procedure IN ('write-replace', 'stop') ORDER BY received_at DESC LIMIT 1) AS last
    WHERE resend.procedure = 'resend' AND last.procedure = 'stop'
      AND last.received_at < resend.received_at - interval '1.2 s'";

fn skewed(server: &Server) -> [Gateway; 3] {
    let mut all = [1, 2, 3].map(|code| prepared(server, code, RESENDING));
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/daemon/preload/wall_clock.rs");
    let (library, mut rustc) = (all[0].file("wall_clock.so"), Command::new("rustc"));
    rustc.args(["--edition=2024", "--crate-type=cdylib", source, "-o"]).arg(&library);
    assert!(rustc.status().unwrap().success());
    for (gateway, ahead) in all.iter_mut().zip(["420", "0", "-300"]) {
        std::fs::write(gateway.file("clock-ahead"), ahead).unwrap();
        let mut command = gateway.command();
        command.env("LD_PRELOAD", &library);
        gateway.start_with(command);
    }
    all
}

/// `PWSGW_TEST_SEEDS=50` runs more.
#[test]
fn the_air_and_every_member_come_to_what_the_cbc_last_asked_for() {
    for seed in 0..std::env::var("PWSGW_TEST_SEEDS").map_or(1, |it| it.parse().unwrap()) {
        let Some(server) = Server::for_test() else { return };
        println!("seed {seed}");
        follow(server, fastrand::Rng::with_seed(seed));
    }
}

fn follow(mut server: Server, mut random: fastrand::Rng) {
    let all = skewed(&server);
    let (fleet, mut cbcs) = (fleet(ENBS, all.each_ref()), all.each_ref().map(Gateway::cbc));
    settle(&server, all.each_ref());
    let (mut model, mut requests) = (BTreeMap::<WarningId, (bool, Instant)>::new(), 0);
    for _ in 0..3 {
        let (mut is_up, began) = (true, Instant::now());
        for _ in 0..30 {
            let (through, enb) = (random.usize(..3), random.usize(1..ENBS));
            match random.u8(..18) {
                0..9 => {
                    let id = WarningId::new(4371, random.u16(..12));
                    let (was_live, last) = model.get(&id).copied().unzip();
                    // A Kill that is still owed could cross the write, which is a limit of a pool.
                    if was_live == Some(false) && last > Some(began) {
                        continue;
                    }
                    std::thread::sleep(
                        last.map_or(Duration::ZERO, |it| ORDERED.saturating_sub(it.elapsed())),
                    );
                    let is_write = was_live != Some(true);
                    let request: sbcap::Message =
                        if is_write { warning(id).into() } else { cbc::stop(id).into() };
                    cbcs[through].request(request).unwrap().accepted().unwrap();
                    println!(
                        "{id} is {} through {}",
                        if is_write { "written" } else { "stopped" },
                        through + 1
                    );
                    model.insert(id, (is_write, Instant::now()));
                    requests += 1;
                }
                9 | 10 => fleet.disconnect([enb]),
                11 | 12 => fleet.connect([enb]).unwrap(),
                13 => fleet.restart_cells(fleet.plan().cells(enb)),
                14 if is_up => cut_off(&server, &all[through]),
                15 if is_up => let_in(&server, &all[through]),
                _ => {
                    is_up = !is_up;
                    if is_up { server.restart() } else { server.kill() }.unwrap();
                }
            }
            std::thread::sleep(Duration::from_millis(random.u64(..60)));
        }
        if !is_up {
            server.restart().unwrap();
        }
        all.iter().for_each(|it| let_in(&server, it));
        fleet.connect(0..ENBS).unwrap();
        fleet.wait_until_set_up(PATIENCE).unwrap();
        settle(&server, all.each_ref());
        for (id, (is_live, _)) in &model {
            airs(&fleet, *id, if *is_live { 3 * ENBS } else { 0 });
        }
        all.iter().for_each(|it| it.counts(model.values().filter(|it| it.0).count(), 0));
    }
    let trace = agree(&server, all.each_ref());
    let is_of_a_cbc = |what: &str| what.starts_with("write-replace ") || what.starts_with("stop ");
    assert_eq!(trace.values().filter(|it| is_of_a_cbc(&it.0)).count(), requests);
    assert_eq!(rows(&server, REVIVED), NOTHING);
    for gateway in &all {
        assert!(
            !gateway.has_ever_raised("pool_gap") && !gateway.has_ever_raised("unordered_requests")
        );
    }
}
