//! The list commands with the filters that an operator types, against the real gateway.

use std::process::Command;

use crate::gateway::*;

#[test]
fn a_message_id_and_a_hex_tracking_area_pick_what_is_listed() {
    let gateway = Gateway::started("");
    let plan = Plan { enbs_per_tai: 1, ..Plan::new(17, [Peer::s1ap(gateway.udp_port)]) };
    let (fleet, mut cbc) = (gateway.fleet_of(plan), gateway.cbc());
    for id in [FLOOD, FIRE, WarningId::new(4371, 3)] {
        deliver(&mut cbc, &fleet, warning(id));
    }
    let listed = |words: &str, member: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pwsgw"));
        command.args(words.split(' ')).args(["--json", "--http", &gateway.http]);
        let list: Value = serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
        let items = list["items"].as_array().unwrap();
        let mut numbers = Vec::from_iter(items.iter().map(|item| item[member].as_u64().unwrap()));
        numbers.sort_unstable();
        numbers
    };
    assert_eq!(listed("warnings 4371", "serial"), [1, 3]);
    assert_eq!(listed("warnings 0x1114 --state live --tai 0x10", "serial"), [2]);
    assert_eq!(listed("enbs --tai 0x10", "enb_id"), [16]);
    assert_eq!(listed("enbs --tai 001-01/0x11", "enb_id"), [17]);
    assert_eq!(listed("cells --search Lab-17", "cell_id"), [4353, 4354, 4355]);
    assert_eq!(listed("warnings --since 1h --until 2999-12-31", "serial"), [1, 2, 3]);
    assert_eq!(listed("cells --until -1h", "cell_id"), [0; 0]);
}
