//! After an outage a member's numbers no longer follow time, and what it shows must still be true.

use pwsgw_lab::postgres::Server;

use crate::gateway::*;
use crate::showing::{enb, is_whole, pair, send};

const RECORD: &str = "warnings/4371/1";
const SETTINGS: &str = "allow_stop_all = true\nwarning_rate = 10000\nwarning_burst = 10000\n\
                        [indications]\ndeadline = '2s'";
/// Well beyond the uncertainty of the clocks.
const APART: Duration = Duration::from_millis(1200);

fn stop_all() -> sbcap::StopRequest {
    sbcap::StopRequest { stop_all: true, ..cbc::stop(FIRE) }
}

/// Ends so many warnings that the flood warnings have to leave memory.
fn crowd_out(member: &Gateway) {
    let mut cbc = member.cbc();
    for id in (0..700).map(|serial| WarningId::new(4380, serial)) {
        cbc.request(warning(id)).unwrap().accepted().unwrap();
        cbc.request(cbc::stop(id)).unwrap().accepted().unwrap();
    }
    let sql = "SELECT count(*) FROM warnings WHERE message_id = 4371 AND in_memory";
    let left = || member.database().query_row(sql, [], |row| row.get::<_, u32>(0)).unwrap();
    eventually("they have left memory", || left() == 0);
}

#[test]
fn a_warning_that_is_told_late_does_not_pass_for_the_last() {
    let Some(mut server) = Server::for_test() else { return };
    let [a, b] = pair(&server, SETTINGS);
    let fleet = enb(1, &[&a, &b]);
    a.shows("enbs", "/items/0/members", json!(["1/1", "1/2"]));
    server.kill().unwrap();
    send(&b, stop_all());
    deliver(&mut b.cbc(), &fleet, cbc::warning(FLOOD, "The first").unwrap());
    send(&b, stop_all());
    std::thread::sleep(APART);
    deliver(&mut a.cbc(), &fleet, cbc::warning(FLOOD, "The second").unwrap());
    fleet.disconnect([0]);
    a.shows("status", "/pool/enbs_here", json!(0));
    a.cbc().request(cbc::stop(FLOOD)).unwrap();
    std::thread::sleep(APART);
    b.cbc()
        .request(sbcap::StopRequest { tais: Some(vec!["001-01/9".parse().unwrap()]), ..stop_all() })
        .unwrap();
    server.restart().unwrap();
    is_whole(&a, 2);

    let is_true = || {
        a.shows(RECORD, "/earlier/0/text", json!("The first"));
        let record = a.api(RECORD);
        assert_eq!((&record["text"], &record["members"]), (&json!("The second"), &json!(["1/1"])));
        assert_eq!(record["earlier"][0]["members"], json!(["1/2"]));
        assert!(record["number"].as_u64() < record["earlier"][0]["number"].as_u64());
        let procedures = json!(["write-replace", "stop-all", "write-replace", "stop"]);
        assert_eq!(column(&record["requests"], "procedure"), procedures);
        let progress = a.api("warnings/4371/1/progress");
        assert_eq!(progress["warning"]["text"], "The second");
        assert_eq!(progress["stopped_by"], "CBC primary through member 1/1");
        assert_eq!(
            column(&a.api("warnings?state=unstopped&message_id=4371")["items"], "text"),
            json!(["The second"])
        );
        // The first one's Stop was answered, and has a higher number than the second one.
        let report = a.api("warnings/4371/1/report?format=geojson");
        assert_eq!(report["features"][0]["properties"]["stopped"], false, "{report}");
    };
    is_true();
    assert_eq!(a.api("cells")["items"][0]["warnings"][0]["number"], a.api(RECORD)["number"]);
    let _other = enb(2, &[&a]);
    crowd_out(&a);
    is_true();
}

#[test]
fn a_warning_begins_with_its_earliest_write_whenever_that_is_told() {
    let Some(mut server) = Server::for_test() else { return };
    let [a, b] = pair(&server, SETTINGS);
    let _enbs = [enb(1, &[&a]), enb(2, &[&b])];
    a.shows("status", "/enbs/connected", json!(2));
    server.kill().unwrap();
    send(&b, warning(FLOOD));
    std::thread::sleep(APART);
    send(&a, warning(FLOOD));
    server.restart().unwrap();
    a.shows(RECORD, "/cells/confirmed", json!(6));
    send(&a, cbc::stop(FLOOD));
    a.shows(RECORD, "/cells/stopped", json!(6));

    let (record, progress) = (a.api(RECORD), a.api("warnings/4371/1/progress"));
    assert_eq!(column(&progress["requests"], "member"), json!(["1/2", "1/1", "1/1"]));
    let time = |it: &Value| humantime::parse_rfc3339(it["received_at"].as_str().unwrap()).unwrap();
    assert!(time(&record) + APART / 2 < time(&record["requests"][1]), "{record}");
    assert_eq!(column(&progress["curve"], "enbs"), json!([1, 2]));
    assert!(progress["curve"][1]["ms"].as_f64() > Some(1000.0), "{progress}");
}
