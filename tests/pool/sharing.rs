//! What one member does, the others know.

use pwsgw_lab::postgres::Server;

use crate::gateway::*;

#[test]
fn a_stop_through_one_member_follows_an_enb_that_returns_to_another() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = [1, 2].map(|code| Gateway::joined(&server.url(), code, ""));
    let fleet = a.fleet_of(Plan::new(2, [a.udp_port, b.udp_port].map(Peer::s1ap)));
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    b.shows("warnings/4371/1", "/cells/confirmed", json!(6));
    fleet.disconnect([0]);
    b.shows("status", "/enbs/missing", json!(1));
    b.cbc().request(cbc::stop(FLOOD)).unwrap().accepted().unwrap();
    a.shows("status", "/warnings", json!({ "live": 0, "owed_stops": 1 }));
    drop(b);
    let _ = fleet.connect([0]);
    eventually("it is off the air", || fleet.cells_airing(FLOOD).is_empty());
    a.shows("status", "/warnings/owed_stops", json!(0));
}
