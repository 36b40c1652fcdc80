//! Lists between a `since` and an `until`.

use crate::gateway::*;

#[test]
fn warnings_and_requests_are_listed_by_when_they_were_received() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(1), gateway.cbc());
    let nowhere = Some(vec!["001-01/99".parse().unwrap()]);
    let refused = sbcap::WriteReplaceRequest { tais: nowhere, ..warning(WarningId::new(4373, 3)) };
    deliver(&mut cbc, &fleet, warning(FLOOD));
    for request in [refused, warning(FIRE)] {
        std::thread::sleep(Duration::from_millis(5));
        cbc.request(request).unwrap();
    }
    gateway.shows("requests", "/total", json!(3));
    let times = column(&gateway.api("requests")["items"], "received_at");
    let [third, second, first] = [0, 1, 2].map(|place| times[place].as_str().unwrap());

    // The refused one is in the store, and follows those in memory.
    for (query, total, warnings, requests) in [
        (format!("since={second}"), 2, json!([3, 2]), json!([3, 2])),
        (format!("until={second}"), 2, json!([1, 2]), json!([2, 1])),
        (format!("until={second}&offset=1"), 2, json!([2]), json!([1])),
        (format!("since={first}&until={first}"), 1, json!([1]), json!([1])),
        (format!("since={third}&until={}", &third[..10]), 1, json!([3]), json!([3])),
        ("since=1h&limit=1".to_owned(), 3, json!([3]), json!([3])),
        ("until=1h".to_owned(), 0, json!([]), json!([])),
    ] {
        for (list, numbers) in [("warnings", warnings), ("requests", requests)] {
            let page = gateway.api(&format!("{list}?{query}"));
            let found = (&page["total"], column(&page["items"], "number"));
            assert_eq!(found, (&json!(total), numbers), "{list}?{query}");
        }
    }
    let (status, body) = gateway.fetch("/api/v1/warnings?since=1h&until=2h");
    assert_eq!((status, body.contains("is after until")), (400, true));
}

#[test]
fn enbs_and_cells_are_listed_by_when_their_state_began() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(2), gateway.cbc());
    deliver(&mut cbc, &fleet, warning(FLOOD));
    std::thread::sleep(Duration::from_millis(5));
    let between = gateway.api("status")["now"].as_str().unwrap().to_owned();
    std::thread::sleep(Duration::from_millis(5));
    fleet.disconnect([1]);
    fleet.fail_cells(fleet.plan().cells(0).take(1), CellCause::CellDown);
    let cells = json!({ "known": 6, "ready": 2, "failed": 1, "unreachable": 3 });
    gateway.shows("status", "/cells", cells);
    for (list, end, member, expected) in [
        ("enbs", "since", "enb_id", json!([2])),
        ("enbs", "until", "enb_id", json!([1])),
        ("cells", "since", "cell_id", json!([257, 513, 514, 515])),
        ("cells", "until", "cell_id", json!([258, 259])),
    ] {
        let path = format!("{list}?{end}={between}");
        assert_eq!(column(&gateway.api(&path)["items"], member), expected, "{path}");
    }
}
