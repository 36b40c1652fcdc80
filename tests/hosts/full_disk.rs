//! A file system that has no room left at all.

use std::io::Write;
use std::process::Command;

use pwsgw_proto::{Cgi, WarningArea};

use crate::gateway::*;
use crate::host::on_its_own_host;

fn settings(retention: &str) -> String {
    format!("status_extension = true\n[store]\npath = 'disk/pwsgw.db'\nretention = '{retention}'")
}

fn with_small_disk() -> Gateway {
    let gateway = Gateway::prepared(&settings("400d"));
    std::fs::create_dir(gateway.file("disk")).unwrap();
    let mut mount = Command::new("mount");
    mount.args(["-t", "tmpfs", "-o", "size=6m", "small"]).arg(gateway.file("disk"));
    assert!(mount.status().unwrap().success());
    gateway
}

/// Another program takes all that is left.
fn fill(gateway: &Gateway) {
    let mut file = std::fs::File::create(gateway.file("disk/other")).unwrap();
    while file.write_all(&[1; 4096]).is_ok() {}
}

fn unmount(mut gateway: Gateway) {
    gateway.end_with(Signal::TERM);
    assert!(Command::new("umount").arg(gateway.file("disk")).status().unwrap().success());
}

#[test]
fn a_shorter_retention_frees_it_whoever_has_filled_it() {
    on_its_own_host(|| {
        for (before, after) in [(100, 0), (40, 10)] {
            let mut gateway = with_small_disk();
            gateway.start();
            let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
            let cells = (0..10_000).map(|id| Cgi { plmn: fleet.plan().plmn, id });
            let area = Some(WarningArea::Cells(cells.collect()));
            let query = sbcap::StatusQuery { area, ..cbc::query(None) };
            (0..before).for_each(|_| _ = cbc.request(query.clone()).unwrap());
            fill(&gateway);
            (0..after).for_each(|_| _ = cbc.request(query.clone()).unwrap());
            deliver(&mut cbc, &fleet, warning(FLOOD));
            gateway.raises("store_fault");

            gateway.reload(&settings("1s"));
            gateway.logs("has lost none");
            gateway.shows("status", "/store/healthy", json!(true));
            gateway.end_with(Signal::KILL);
            gateway.start();
            assert_eq!(gateway.api("status")["warnings"]["live"], 1);
            unmount(gateway);
        }
    });
}

#[test]
fn a_start_on_it_finds_the_room_that_the_last_run_has_kept() {
    on_its_own_host(|| {
        let mut gateway = with_small_disk();
        gateway.start();
        let fleet = gateway.with_a_missed_stop();
        fill(&gateway);
        gateway.start();
        gateway.makes_good_the_missed_stop(&fleet);
        unmount(gateway);
    });
}

#[test]
fn a_start_without_that_room_loses_no_stop_once_there_is_some() {
    on_its_own_host(|| {
        let mut gateway = with_small_disk();
        gateway.start();
        let fleet = gateway.with_a_missed_stop();
        std::fs::remove_file(gateway.file("disk/pwsgw.db.lock")).unwrap();
        fill(&gateway);
        gateway.start();
        gateway.raises("store_fault");
        std::fs::remove_file(gateway.file("disk/other")).unwrap();
        gateway.shows("status", "/store/healthy", json!(true));
        gateway.makes_good_the_missed_stop(&fleet);
        unmount(gateway);
    });
}
