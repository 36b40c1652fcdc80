//! Since when each CBC has been connected, or away.

use crate::gateway::*;

#[test]
fn a_cbcs_time_changes_with_its_first_association_and_its_last() {
    let gateway = Gateway::started("[[cbc]]\nname = 'standby'\naddresses = '127.0.0.2'");
    let time = |pointer| {
        std::thread::sleep(Duration::from_millis(2));
        gateway.api("status").pointer(pointer).unwrap().as_str().unwrap().to_owned()
    };
    let since_with = |associations: u8| {
        gateway.shows("status", "/cbcs/0/associations", json!(associations));
        time("/cbcs/0/since")
    };
    let started = time("/started_at");
    assert_eq!(since_with(0), started);

    let (before, first) = (time("/now"), gateway.cbc());
    let connected = since_with(1);
    assert!(before <= connected && connected < time("/now"), "{before} and {connected}");
    let second = gateway.cbc();
    assert_eq!(since_with(2), connected);
    drop(first);
    assert_eq!(since_with(1), connected);

    let before = time("/now");
    drop(second);
    let lost = since_with(0);
    assert!(before <= lost && lost < time("/now"), "{before} and {lost}");
    let cbcs = gateway.api("status")["cbcs"].take();
    assert_eq!(column(&cbcs, "since"), json!([lost, started]));
    assert_eq!(column(&cbcs, "has_connected"), json!([true, false]));
}
