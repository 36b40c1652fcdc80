//! `pwsgw stop`, `probe` and `forget` on a member of a pool.

use pwsgw_lab::postgres::Server;

use crate::gateway::*;
use crate::showing::{enb, is_whole, pair, says, send};

const STOP: &[&str] = &["stop", "4371/1", "--reason", "Sent by mistake", "--yes"];

fn of_another_group(server: &Server) -> Gateway {
    let mut member = Gateway::prepared("");
    (member.member, member.pool) = ((2, 7), server.url());
    member.start();
    member
}

#[test]
fn a_stop_waits_for_the_kills_of_other_members() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = pair(&server, "");
    // The third has left this member, and the second has never been here.
    drop(enb(3, &[&a]));
    let enbs = [enb(1, &[&a, &b]), enb(2, &[&b]), enb(3, &[&b])];
    a.shows("status", "/pool/enbs_here", json!(1));
    send(&b, warning(FLOOD));
    a.shows("warnings/4371/1", "/cells/confirmed", json!(9));
    let said = [
        "The Kill goes to 1 eNB from here and to 2 through other members.",
        "3 of 3 eNBs answered, and stopped it in 9 cells.\n2 of them answered other members",
    ];
    says(&a, STOP, 0, &said);
    assert!(enbs.iter().all(|it| it.cells_airing(FLOOD).is_empty()));
    says(&a, STOP, 0, &["stopped it in 0 cells"]);
}

#[test]
fn a_member_without_enbs_stops_a_warning_in_another_group() {
    let Some(server) = Server::for_test() else { return };
    let (a, b) = (Gateway::joined(&server.url(), 1, ""), of_another_group(&server));
    let enbs = [enb(1, &[&b]), enb(2, &[&b])];
    send(&b, warning(FLOOD));
    send(&b, warning(FIRE));
    a.shows("warnings/4372/2", "/cells/confirmed", json!(6));
    is_whole(&a, 2);
    let said = ["Warning 4371/1", "1 of 1 eNB answered, and stopped it in 3 cells"];
    says(&a, &[STOP, &["--tai", "2"]].concat(), 0, &said);
    assert_eq!(enbs.each_ref().map(|it| it.cells_airing(FLOOD).len()), [3, 0]);
    says(&a, &["warnings", "4371/1"], 0, &["Reason Sent by mistake"]);
    let said =
        ["2 of 2 eNBs answered, and stopped it in 9 cells", "only the warnings that the pool"];
    says(&a, &["stop", "--all", "--reason", "A test", "--yes"], 0, &said);
    assert!(enbs.iter().all(|it| it.cells_airing(FIRE).is_empty()));
}

#[test]
fn a_stop_of_a_warning_that_no_member_knows_reaches_the_enbs_of_all() {
    let Some(server) = Server::for_test() else { return };
    let (a, b) = (Gateway::joined(&server.url(), 1, ""), of_another_group(&server));
    let other_mme = Gateway::started("");
    let fleet = enb(1, &[&b, &other_mme]);
    deliver(&mut other_mme.cbc(), &fleet, warning(FLOOD));
    a.shows("status", "/enbs/connected", json!(1));
    says(&a, STOP, 0, &["The pool has never carried it", "1 of 1 eNB answered"]);
    assert!(fleet.cells_airing(FLOOD).is_empty());
}

#[test]
fn a_stop_names_the_enbs_that_have_not_answered_another_member() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = pair(&server, "[indications]\ndeadline = '1s'");
    let enbs = [enb(1, &[&a, &b]), enb(2, &[&b]), enb(3, &[&b])];
    send(&b, warning(FLOOD));
    a.shows("warnings/4371/1", "/cells/confirmed", json!(9));
    enbs[1].set_habit([1], Habit::Silent);
    enbs[2].disconnect([2]);
    a.shows("status", "/enbs/missing", json!(1));
    let said = ["follows 1 more", "1 of 3 eNBs answered,", "/2 silent yes 1/2", "/3 missing yes -"];
    says(&a, STOP, 1, &said);
}

#[test]
fn a_stop_says_whom_it_cannot_tell_while_the_database_is_away() {
    let Some(mut server) = Server::for_test() else { return };
    let [a, b] = pair(&server, "");
    let enbs = [enb(1, &[&a, &b]), enb(2, &[&b])];
    send(&b, warning(FLOOD));
    a.shows("warnings/4371/1", "/cells/confirmed", json!(6));
    server.kill().unwrap();
    let said = ["1 of 2 eNBs answered,", "/2 untold yes 1/2", "may not have been told"];
    says(&a, STOP, 1, &said);
    let said = ["the pool's database is unheard", "No eNB that the pool was known to have is left"];
    says(&a, &[STOP, &["--tai", "1"]].concat(), 0, &said);

    // It knows nothing of the others.
    let newcomer = Gateway::joined(&server.url(), 3, "");
    let fleet = enb(3, &[&newcomer]);
    send(&newcomer, warning(FLOOD));
    eventually("it is on air", || fleet.cells_airing(FLOOD).len() == 3);
    says(&newcomer, STOP, 1, &["1 of 1 eNB answered,", "may not have been told"]);
    server.restart().unwrap();
    eventually("it is off the air", || enbs[1].cells_airing(FLOOD).is_empty());
}

#[test]
fn a_probe_is_of_this_members_own_associations() {
    let Some(server) = Server::for_test() else { return };
    let ([a, b], far) = (pair(&server, ""), of_another_group(&server));
    let _enbs = [enb(1, &[&a, &b]), enb(2, &[&b]), enb(3, &[&far])];
    [&a, &b].into_iter().for_each(|it| it.shows("status", "/enbs/connected", json!(3)));
    let left_out = "It leaves out 1 eNB of other MME groups";
    says(
        &a,
        &["probe"],
        1,
        &["1 of 2 eNBs", "missing it is not connected to this member 1/2", left_out],
    );
    says(&b, &["probe"], 0, &["2 of 2 eNBs", left_out]);
    says(
        &b,
        &["probe", "--tai", "3", "--json"],
        1,
        &["\"unknown_tais\": []", "\"of_other_groups\": 1"],
    );
}

#[test]
fn forgetting_an_unheard_member_lets_resending_go_on() {
    let Some(mut server) = Server::for_test() else { return };
    let [a, mut b] = pair(&server, "[recovery]\nresend_warnings = true");
    let _first = enb(1, &[&a]);
    send(&a, warning(FLOOD));
    says(&a, &["forget", "1/2"], 1, &["member 1/2 is heard"]);
    says(&a, &["forget", "1/1"], 1, &["is this very gateway"]);
    says(&a, &["forget", "1/9"], 1, &["knows no eNB or member 1/9"]);
    says(&a, &["forget", "pwsgw"], 2, &["could be any of member 1/1, member 1/2"]);

    b.end_with(Signal::KILL);
    a.raises("member_unheard");
    let second = enb(2, &[&a]);
    a.shows("status", "/pool/waiting_resends", json!(1));
    says(&a, &["forget", "2"], 2, &["could be any of 001-01/macro/2, member 1/2"]);
    server.kill().unwrap();
    a.shows("status", "/pool/database/connected", json!(false));
    says(&a, &["forget", "1/2"], 1, &["may well be running"]);
    server.restart().unwrap();
    a.shows("status", "/pool/database/connected", json!(true));
    a.shows("status", "/pool/partial", json!("member 1/2 is unheard"));
    assert!(second.cells_airing(FLOOD).is_empty());

    let said = ["Member 1/2 (pwsgw) is retired", "is given up", "Resending no longer waits"];
    says(&a, &["forget", "1/2"], 0, &said);
    eventually("it is resent", || second.cells_airing(FLOOD).len() == 3);
    is_whole(&a, 1);
}

#[test]
fn a_member_can_be_forgotten_by_its_name_or_its_code() {
    let Some(server) = Server::for_test() else { return };
    let [a, mut b] = pair(&server, "");
    let mut north = Gateway::prepared("");
    (north.member, north.pool) = ((2, 7), server.url());
    let mut command = north.command();
    command.env("PWSGW_MME__NAME", "north");
    north.start_with(command);
    is_whole(&a, 3);
    [&mut b, &mut north].into_iter().for_each(|it| _ = it.end_with(Signal::TERM));
    a.shows("status", "/pool/partial", json!("members 1/2, 2/7 are unheard"));
    says(&a, &["forget", "north"], 0, &["Member 2/7 (north)", "still waits for member 1/2"]);
    says(&a, &["forget", "2"], 0, &["Member 1/2"]);
    is_whole(&a, 1);
}
