//! The inventory in the running gateway: on start and reload, when it is faulty, and on the map.

use crate::gateway::*;

pub const SETTINGS: &str = "[inventory]\npath = 'sites.csv'\n";
/// Of the fleet's eNBs, 2 has another TAC and 3 is not planned. eNB 9 never connects.
const SITES: &str = "Planning export\n\neNB ID;Name;TAC;Latitude;Longitude\n\
                     1;Harbour;1;-33,5;-70,25\n0x2;=Hill;7;-33,6;-70,5\n9;Island;1;-33,7;-70,75\n";

pub fn with_sites(more_settings: &str) -> Gateway {
    let mut gateway = Gateway::prepared(&format!("{SETTINGS}{more_settings}"));
    std::fs::write(gateway.file("sites.csv"), SITES).unwrap();
    gateway.start();
    gateway
}

pub fn replace_sites(gateway: &mut Gateway, sites: &str) {
    let reads = |log: String| log.matches("kind=inventory_").count();
    let before = reads(gateway.log());
    std::fs::write(gateway.file("sites.csv"), sites).unwrap();
    gateway.reload(&gateway.settings.clone());
    eventually("it is read", || reads(gateway.log()) > before);
}

fn enbs(gateway: &Gateway, state: &str) -> Value {
    column(&gateway.api(&format!("enbs?state={state}"))["items"], "enb_id")
}

#[test]
fn mismatches_are_listed_and_counted_and_every_enb_is_warned() {
    let gateway = with_sites("");
    let fleet = gateway.fleet(3);
    deliver(&mut gateway.cbc(), &fleet, warning(FLOOD));
    assert_eq!(enbs(&gateway, "missing"), json!([9]));
    for (kind, enb) in [("absent", 9), ("unplanned", 3), ("wrong_tac", 2)] {
        assert_eq!(enbs(&gateway, kind), json!([enb]));
        let series = format!("pwsgw_inventory_mismatches{{kind=\"{kind}\"}}");
        eventually("it is counted", || gateway.metric(&series) == 1.0);
    }
    gateway.shows("warnings/4371/1", "/enbs/targeted", json!(4));
    let (_, csv) = gateway.run(&["enbs", "--csv", "--enb", "2"]);
    assert!(csv.contains(r#""'=Hill",-33.6,-70.5,"wrong_tac""#), "{csv}");
}

#[test]
fn a_faulty_file_raises_an_alarm_and_leaves_the_last_good_one_even_across_a_restart() {
    let mut gateway = with_sites("");
    replace_sites(&mut gateway, "enb_id,tac\n1,1\n2,north\n");
    let (code, out) = gateway.run(&["check", "--quiet"]);
    assert!(code == 1 && out.contains("row 3") && out.contains("north"), "{out}");
    for _ in 0..2 {
        gateway.raises("inventory_fault");
        assert_eq!(enbs(&gateway, "absent"), json!([1, 2, 9]));
        gateway.end_with(Signal::TERM);
        gateway.start();
    }
    replace_sites(&mut gateway, "enb_id,tac\n5,1\n");
    assert_eq!((gateway.alarms(), enbs(&gateway, "absent")), (vec![], json!([5])));
    gateway.reload("");
    eventually("there is none", || enbs(&gateway, "absent") == json!([]));
}

#[test]
fn a_file_that_is_not_there_or_never_ends_does_not_keep_the_gateway_from_warning() {
    for is_endless in [false, true] {
        let mut gateway = Gateway::prepared(SETTINGS);
        if is_endless {
            let fifo = std::process::Command::new("mkfifo").arg(gateway.file("sites.csv")).status();
            assert!(fifo.unwrap().success());
        }
        gateway.start();
        deliver(&mut gateway.cbc(), &gateway.fleet(2), warning(FLOOD));
        gateway.raises("inventory_fault");
        assert!(gateway.end_with(Signal::TERM).success());
    }
}

#[test]
fn the_map_has_each_site_by_its_state_and_leaves_out_positions_that_are_known() {
    let gateway = with_sites("");
    let fleet = gateway.fleet(3);
    fleet.fail_cells([fleet.plan().cells(1).next().unwrap()], CellCause::Unspecified);
    gateway.cbc().request(warning(FLOOD)).unwrap().accepted().unwrap();
    let groups = json!([
        { "state": "confirmed", "sites": [0] },
        { "state": "partial", "sites": [1] },
        { "state": "missing", "sites": [2] },
    ]);
    gateway.shows("map?warning=4371/1", "/groups", groups);
    let map = gateway.api("map");
    assert_eq!(map["sites"]["names"], json!(["Harbour", "=Hill", "Island"]));
    assert_eq!(
        (&map["sites"]["longitudes"][2], &map["without_position"]),
        (&json!(-70.75), &json!(1))
    );
    assert_eq!(
        gateway.api(&format!("map?known={}", map["inventory"].as_str().unwrap()))["sites"],
        Value::Null
    );
}
