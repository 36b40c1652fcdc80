//! Any member shows the whole pool, and says when it cannot.

use pwsgw_lab::postgres::Server;

use crate::gateway::*;

/// Two members that hear each other.
pub fn pair(server: &Server, settings: &str) -> [Gateway; 2] {
    let both = [1, 2].map(|code| Gateway::joined(&server.url(), code, settings));
    both.iter().for_each(|it| is_whole(it, 2));
    both
}

pub fn is_whole(member: &Gateway, members: usize) {
    eventually("it knows all", || {
        let pool = member.api("status")["pool"].take();
        pool["partial"].is_null() && pool["members"].as_array().unwrap().len() == members
    });
}

/// One eNB with an id, in the tracking area with that code, that is connected to these members.
pub fn enb(id: u32, members: &[&Gateway]) -> Fleet {
    let mut plan = Plan::new(id as usize, members.iter().map(|it| Peer::s1ap(it.udp_port)));
    plan.enbs_per_tai = 1;
    let fleet = Fleet::disconnected(plan).unwrap();
    fleet.connect([id as usize - 1]).unwrap();
    fleet.wait_until_set_up(PATIENCE).unwrap();
    fleet
}

pub fn send(member: &Gateway, request: impl Into<sbcap::Message>) {
    member.cbc().request(request).unwrap().accepted().unwrap();
}

/// Each line of a command's output, with single spaces between its columns.
pub fn says(member: &Gateway, words: &[&str], code: i32, expected: &[&str]) -> String {
    let (own, output) = member.run(words);
    let lines = output.lines().map(|it| Vec::from_iter(it.split_whitespace()).join(" "));
    let lines = Vec::from_iter(lines).join("\n");
    assert!(own == code && expected.iter().all(|it| lines.contains(it)), "exit {own}:\n{output}");
    lines
}

fn header(member: &Gateway, path: &str, name: &str) -> Option<String> {
    let agent: ureq::Agent =
        ureq::Agent::config_builder().proxy(None).http_status_as_error(false).build().into();
    let response = agent.get(format!("http://{}/api/v1/{path}", member.http)).call().unwrap();
    response.headers().get(name).map(|it| it.to_str().unwrap().to_owned())
}

#[test]
fn a_gateway_outside_a_pool_shows_none() {
    let gateway = Gateway::started("");
    deliver(&mut gateway.cbc(), &gateway.fleet(1), warning(FLOOD));
    assert_eq!(gateway.api("status").get("pool"), Some(&Value::Null));
    assert_eq!(gateway.api("enbs")["items"][0].get("members"), Some(&Value::Null));
    assert_eq!(header(&gateway, "enbs", "pwsgw-member"), None);
    assert!(!gateway.fetch("/metrics").1.contains("pwsgw_pool_"));
    for words in
        [&["status"][..], &["enbs", "--csv"], &["warnings"], &["warnings", "4371/1", "--csv"]]
    {
        assert!(!gateway.run(words).1.to_lowercase().contains("member"), "{words:?}");
    }
}

#[test]
fn each_member_shows_which_members_reach_each_enb() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = pair(&server, "");
    let _enbs = [enb(1, &[&a, &b]), enb(2, &[&b])];
    a.shows("status", "/pool/members/1/enbs", json!(2));
    b.shows("status", "/pool/members/0/enbs", json!(1));
    for (member, here) in [(&a, 1), (&b, 2)] {
        let (status, enbs) = (member.api("status"), member.api("enbs"));
        assert_eq!(column(&enbs["items"], "members"), json!([["1/1", "1/2"], ["1/2"]]));
        assert_eq!(
            column(&enbs["items"], "problem"),
            json!([null, "is not connected to member 1/1"])
        );
        assert_eq!(column(&member.api("enbs?member=1/1")["items"], "enb_id"), json!([1]));
        assert_eq!(
            column(&member.api("enbs?state=partly_connected")["items"], "enb_id"),
            json!([2])
        );
        assert_eq!(
            (&status["enbs"]["connected"], &status["pool"]["enbs_here"]),
            (&json!(2), &json!(here))
        );
        assert_eq!(status["pool"]["backlog"]["max_bytes"], 1 << 30);
        assert_eq!(member.metric("pwsgw_pool_enbs_here"), f64::from(here));
        assert_eq!(member.metric("pwsgw_pool_partly_connected_enbs"), 1.0);
        assert_eq!(member.metric(r#"pwsgw_pool_members{state="heard"}"#), 2.0);
        assert_eq!(member.metric("pwsgw_pool_database_up"), 1.0);
    }
    assert_eq!(a.fetch("/api/v1/enbs?member=2").0, 400);
    assert_eq!(header(&b, "cells", "pwsgw-member").as_deref(), Some("1/2"));
    let status = ["2 connected in the pool, and 1 connected to this member", "this is member 1/1"];
    says(&a, &["status"], 0, &[status[0], status[1], "Partly connected 1 eNB", " heard 20"]);
    says(
        &a,
        &["enbs", "--member", "1/2"],
        0,
        &["STATE MEMBERS", "connected 1/1 1/2", "connected 1/2 "],
    );
    says(&a, &["enbs", "--csv"], 0, &["\"probe_state\",\"members\"\n", ",\"1/1 1/2\"\n"]);

    let tais = Some(vec!["001-01/2".parse().unwrap()]);
    send(&b, sbcap::WriteReplaceRequest { tais, ..warning(FLOOD) });
    a.shows("warnings/4371/1", "/cells/confirmed", json!(3));
    assert_eq!(a.api("warnings/4371/1")["not_reached"]["tais"], json!([]));
}

#[test]
fn one_request_to_two_members_is_one_warning_with_both_in_its_record() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = pair(&server, "");
    let _enbs = [enb(1, &[&a, &b]), enb(2, &[&b])];
    [&a, &b].into_iter().for_each(|member| send(member, warning(FLOOD)));
    [&a, &b].into_iter().for_each(|it| it.shows("warnings/4371/1", "/cells/confirmed", json!(6)));
    [&b, &a].into_iter().for_each(|member| send(member, cbc::stop(FLOOD)));
    for member in [&a, &b] {
        member.shows("warnings/4371/1", "/cells/stopped", json!(6));
        member.shows("warnings/4371/1", "/requests/3/procedure", json!("stop"));
        let (list, record) = (member.api("warnings"), member.api("warnings/4371/1"));
        assert_eq!(column(&list["items"], "members"), json!([["1/1", "1/2"]]));
        let mut asked = record["requests"].clone();
        asked.as_array_mut().unwrap().retain(|it| it["procedure"] != "replayed-stop");
        assert_eq!(column(&asked, "member"), json!(["1/1", "1/2", "1/2", "1/1"]));
        assert_eq!((&record["enbs"]["targeted"], &record["earlier"]), (&json!(2), &json!([])));
        let progress = member.api("warnings/4371/1/progress");
        assert_eq!(column(&progress["requests"], "sent_to"), json!([1, 2, 2, 1]));
        assert_eq!(progress["stopped_by"], "CBC primary through member 1/2");
        assert_eq!(progress["curve"].as_array().unwrap().last().unwrap()["enbs"], 2);
        assert_eq!(member.fetch("/api/v1/warnings/4371/1/report").1.lines().count(), 1 + 6);
    }
    let theirs = b.api("warnings/4371/1")["requests"][2]["number"].take();
    assert_eq!(a.api("warnings/4371/1")["requests"][2]["member_number"], theirs);
    says(&a, &["warnings"], 0, &["CBC MEMBERS", "primary 1/1 1/2 2 of 2"]);
    says(&a, &["warnings", "4371/1"], 0, &[&format!("Member 1/2, as its request {theirs}\n")]);
    let columns =
        ["\"geo_fence_text\",\"member\",\"member_number\"\n", &format!(",\"1/2\",{theirs}\n")];
    says(&a, &["warnings", "4371/1", "--csv"], 0, &columns);
}

#[test]
fn all_that_is_shown_says_when_the_database_is_away() {
    let Some(mut server) = Server::for_test() else { return };
    let [a, b] = pair(&server, "[recovery]\nresend_warnings = true");
    let _enbs = [enb(1, &[&a]), enb(2, &[&b])];
    a.shows("status", "/enbs/connected", json!(2));
    server.kill().unwrap();
    send(&a, warning(FLOOD));
    let _newcomer = enb(3, &[&a]);
    a.shows("status", "/pool/waiting_resends", json!(1));
    a.shows(
        "enbs?enb=2",
        "/items/0/problem",
        json!("may still be connected to unheard member 1/2"),
    );
    eventually("it has a backlog", || a.metric("pwsgw_pool_backlog_entries") > 0.0);

    let why = "the pool's database is unheard";
    let record = ["", "/progress"].map(|end| format!("warnings/4371/1{end}"));
    for path in ["enbs", "cells", "warnings", "requests", "map", &record[0], &record[1]] {
        assert_eq!(a.api(path)["partial"], why, "{path}");
    }
    for path in ["status", "warnings/4371/1?format=csv", "warnings/4371/1/report", "warnings/1/1"] {
        assert_eq!(header(&a, path, "pwsgw-partial").as_deref(), Some(why), "{path}");
    }
    assert_eq!(a.api("warnings/4371/1/report?format=geojson")["warning"]["partial"], why);
    assert!(
        a.fetch("/api/v1/warnings/4371/1/report?format=html").1.contains("This report is partial")
    );
    let database = a.api("status")["pool"]["database"].take();
    assert!(database["connected"] == false && database["error"].is_string(), "{database}");
    assert_eq!([a.metric("pwsgw_pool_partial"), a.metric("pwsgw_pool_database_up")], [1.0, 0.0]);
    let note = format!("pwsgw: warning: this is partial, because {why}");
    for words in
        [&["enbs"][..], &["cells", "--csv"], &["warnings", "4371/1"], &["report", "4371/1"]]
    {
        says(&a, words, 0, &[&note]);
    }
    says(&a, &["warnings", "--json"], 0, &[&format!("\"partial\":\"{why}\",\"items\"")]);
    says(&a, &["warnings", "1/1"], 1, &["another member may have one"]);
    says(
        &a,
        &["status"],
        1,
        &["PARTIAL the pool's", "NOT CONNECTED, last read", "Waiting 1 eNB", "UNHEARD"],
    );

    server.restart().unwrap();
    is_whole(&a, 2);
    a.shows("status", "/pool/backlog/entries", json!(0));
    a.shows("status", "/pool/waiting_resends", json!(0));
    assert_eq!(
        (a.api("enbs")["partial"].take(), header(&a, "enbs", "pwsgw-partial")),
        (Value::Null, None)
    );
}

#[test]
fn an_answer_that_a_member_has_not_told_is_not_shown_as_silence() {
    let Some(server) = Server::for_test() else { return };
    let [mut a, mut b] = pair(&server, "[indications]\ndeadline = '60s'");
    let fleet = enb(1, &[&b]);
    fleet.set_habit([0], Habit::Silent);
    send(&b, warning(FLOOD));
    let outcome = "/requests/0/enbs/0/outcome";
    a.shows("warnings/4371/1", outcome, json!("pending"));
    b.end_with(Signal::KILL);
    a.raises("member_unheard");
    a.shows("warnings/4371/1", outcome, json!("untold"));
    says(
        &a,
        &["report", "4371/1"],
        0,
        &["has not told of its eNB's answer", "member 1/2 is unheard"],
    );
    a.end_with(Signal::TERM);
    a.start();
    a.shows("warnings/4371/1", outcome, json!("untold"));
}

#[test]
fn a_name_from_the_database_stays_text() {
    let Some(server) = Server::for_test() else { return };
    let [a, mut b] = pair(&server, "");
    b.end_with(Signal::TERM);
    server.query("UPDATE pwsgw.runs SET name = E'x\\x1b[2J\\ny' WHERE state = 'stopped'").unwrap();
    a.shows("status", "/pool/members/1/name", json!("x\\u{1b}[2J\\ny"));
    assert!(!says(&a, &["status"], 1, &["STOPPED"]).contains('\x1b'));
    assert!(!a.fetch("/metrics").1.contains("[2J"));
}
