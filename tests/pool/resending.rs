//! A member resends only while it is sure of every other member's requests, and only what it would allow.

use crate::rig::*;

/// eNB 1 has missed both warnings.
fn with_two_missed(server: &Server) -> ([Gateway; 2], Fleet) {
    let [a, b] = members(server, RESENDING);
    let fleet = fleet(2, [&a, &b]);
    leave(&fleet, &[1], [&a, &b]);
    send(&a, warning(FLOOD));
    send(&b, warning(FIRE));
    airs(&fleet, FIRE, 3);
    settle(server, [&a, &b]);
    ([a, b], fleet)
}

fn resends_the_fire_warning_alone(fleet: &Fleet) {
    airs(fleet, FIRE, 6);
    let sent = sent(fleet);
    assert!(!sent.contains(&"write 4371/1".to_owned()), "{sent:?}");
    assert!(fleet.cells_airing(FLOOD).is_empty());
}

#[test]
fn it_waits_for_the_database_and_revives_nothing_that_was_stopped_meanwhile() {
    let Some(mut server) = Server::for_test() else { return };
    let ([a, b], fleet) = with_two_missed(&server);
    server.kill().unwrap();
    send(&b, cbc::stop(FLOOD));
    airs(&fleet, FLOOD, 0);
    fleet.take_deliveries();
    fleet.connect([1]).unwrap();
    a.raises("pool_down");
    a.logs("resending waits, since the pool's database");
    assert!(sent(&fleet).iter().all(|it| it.starts_with("kill")));
    server.restart().unwrap();
    resends_the_fire_warning_alone(&fleet);
    a.ends("pool_down");
}

#[test]
fn it_waits_for_a_member_and_revives_nothing_that_was_stopped_there() {
    let Some(server) = Server::for_test() else { return };
    let ([a, mut b], fleet) = with_two_missed(&server);
    cut_off(&server, &b);
    send(&b, cbc::stop(FLOOD));
    b.shows("warnings/4371/1", "/requests/1/enbs/0/outcome", json!("confirmed"));
    b.end_with(Signal::KILL);
    a.raises("member_unheard");
    fleet.take_deliveries();
    fleet.connect([1]).unwrap();
    a.logs("resending waits, since member 1/2 is unheard");
    assert_eq!(fleet.cells_airing(FIRE).len(), 3);
    let_in(&server, &b);
    b.start();
    resends_the_fire_warning_alone(&fleet);
    a.ends("member_unheard");
}

#[test]
fn a_write_that_a_kill_has_ended_unawares_is_resent() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, RESENDING);
    let fleet = fleet(1, [&a, &b]);
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    leave(&fleet, &[0], [&a, &b]);
    let _enb = own_enb(&b);
    send(&b, cbc::stop(FLOOD));
    settle(&server, [&a, &b]);
    cut_off(&server, &b);
    // So the eNB comes back to this member only after the second write.
    a.signal(Signal::STOP);
    fleet.connect([0]).unwrap();
    airs(&fleet, FLOOD, 0);
    send(&b, warning(FLOOD));
    airs(&fleet, FLOOD, 3);
    a.signal(Signal::CONT);
    airs(&fleet, FLOOD, 0);
    let_in(&server, &b);
    airs(&fleet, FLOOD, 3);
}

#[test]
fn a_forged_write_is_resent_only_within_the_members_own_policy() {
    let Some(server) = Server::for_test() else { return };
    let [a] = members(&server, &format!("message_ids = ['4372-4373']\n{RESENDING}"));
    forge_request(&server, made_up_write(1, FLOOD, "primary"));
    forge_request(&server, made_up_write(2, QUAKE, "stranger"));
    forge_request(&server, made_up_write(3, FIRE, "primary"));
    a.counts(3, 0);
    let fleet = a.fleet(1);
    airs(&fleet, FIRE, 3);
    assert_eq!(sent(&fleet), ["write 4372/2"]);
}

#[test]
fn without_resending_no_forged_entry_starts_anything() {
    let Some(server) = Server::for_test() else { return };
    let [a] = members(&server, "");
    let fleet = a.fleet(2);
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    leave(&fleet, &[1], [&a]);
    send(&a, cbc::stop(FLOOD));
    fleet.take_deliveries();
    // A Kill that ends a later write of its id is otherwise followed by that write.
    forge_request(&server, made_up_write(1, FLOOD, "primary"));
    forge_request(&server, made_up_write(2, FIRE, "primary"));
    let (mut head, bulk) = made_up_write(3, QUAKE, "primary");
    head["procedure"] = json!("resend");
    forge_request(&server, (head, bulk));
    a.shows("requests", "/total", json!(5));
    fleet.connect([1]).unwrap();
    fleet.wait_until_set_up(PATIENCE).unwrap();
    fleet.restart_cells(fleet.plan().cells(0));
    let sent = sent(&fleet);
    assert!(sent.iter().all(|it| it.starts_with("kill")), "{sent:?}");
}
