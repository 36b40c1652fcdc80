//! What `pwsgw lab cbc stop` says of eNBs that do not answer.

use std::process::Command;

use crate::gateway::*;

/// Its exit code and its output. The wait is for an answer on a loaded machine.
fn stop(gateway: &Gateway, words: &str) -> (i32, String) {
    let words = format!("lab cbc stop {words} --udp-port {} --timeout 60s", gateway.udp_port);
    let mut command = Command::new(env!("CARGO_BIN_EXE_pwsgw"));
    let output = command.args(words.split(' ')).args(["--wait", "3s"]).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

/// eNBs 1 to 4 in tracking areas 1 and 2, all with the flood warning on air.
fn warned(gateway: &Gateway) -> Fleet {
    let plan = Plan { enbs_per_tai: 2, ..Plan::new(4, [Peer::s1ap(gateway.udp_port)]) };
    let fleet = gateway.fleet_of(plan);
    deliver(&mut gateway.cbc(), &fleet, warning(FLOOD));
    fleet
}

#[test]
fn an_enb_that_does_not_answer_is_named_if_the_stop_is_for_it() {
    let gateway = Gateway::started("status_extension = true");
    let fleet = warned(&gateway);
    fleet.set_habit(3..4, Habit::Silent);
    let (code, out) = stop(&gateway, "4371/1 --tai 0x1 --cell 001-01/257");
    assert!(code == 0 && !out.contains("did not answer"), "{out}");
    for words in ["4371/1", "--all --tai 2"] {
        let (code, out) = stop(&gateway, words);
        let named = "1 eNB did not answer within 3s, and may still broadcast:\n  001-01/macro/4\n";
        assert!(code == 4 && out.ends_with(named), "{out}");
    }
}

#[test]
fn without_the_status_extension_only_the_silence_of_all_is_known() {
    let gateway = Gateway::started("");
    let fleet = warned(&gateway);
    fleet.set_habit(2..4, Habit::Silent);
    let (code, out) = stop(&gateway, "4371/1");
    assert!(code == 0 && out.contains("not known whether every eNB answered"), "{out}");
    let (code, out) = stop(&gateway, "4371/1 --tai 2");
    assert!(code == 4 && out.contains("No eNB answered"), "{out}");
}
