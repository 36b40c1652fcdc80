//! Whatever a row holds, the members read on and the views answer.

use crate::rig::*;

const VIEWS: [&str; 5] = ["members", "requests", "answers", "enb_events", "links"];

fn goes_on(server: &Server, [a, b]: [&Gateway; 2], serial: u16) {
    let id = WarningId::new(4399, serial);
    let _enb = own_enb(a);
    send(a, warning(id));
    b.shows(&format!("warnings/{id}"), "/state", json!("live"));
    settle(server, [a, b]);
    for path in ["status", "warnings", "requests", "enbs", "cells", "warnings/4371/1"] {
        assert!(b.fetch(&format!("/api/v1/{path}")).0 < 500, "{path}");
    }
    assert!(!b.log().contains(['\u{1b}', '\0']) && !b.log().contains("panicked"));
}

/// Each value of a JSON document in turn, replaced by each of some odd ones.
fn variants(sound: &Value) -> Vec<Value> {
    let odd = [
        json!(null),
        json!(0),
        json!(-1),
        json!(u64::MAX),
        json!((1_u64 << 56) - 1),
        json!("\u{1b}[2J"),
        json!([]),
    ];
    let keys: Vec<String> = match sound {
        Value::Object(members) => members.keys().cloned().collect(),
        Value::Array(items) => (0..items.len()).map(|it| it.to_string()).collect(),
        _ => Vec::new(),
    };
    let with = |pointer: &str, value| {
        let mut changed = sound.clone();
        *changed.pointer_mut(pointer).unwrap() = value;
        changed
    };
    let within = keys.iter().map(|key| format!("/{key}")).flat_map(|pointer| {
        variants(sound.pointer(&pointer).unwrap()).into_iter().map(move |it| with(&pointer, it))
    });
    Vec::from_iter(within.chain(odd))
}

#[test]
fn no_value_in_an_entry_stops_the_reading() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, RESENDING);
    let (fleet, mut cbc) = (fleet(1, [&a, &b]), a.cbc());
    deliver(&mut cbc, &fleet, warning(FLOOD));
    fleet.fail_cells(fleet.plan().cells(0).take(1), CellCause::Unspecified);
    cbc.request(cbc::stop(FLOOD)).unwrap();
    comes_true(&server, "count(*) >= 2 FROM pwsgw.answers");
    comes_true(&server, "count(*) > 0 FROM pwsgw.enb_events WHERE news = 'events'");
    let sql = "SELECT kind, head, bulk FROM pwsgw.entries JOIN pwsgw.runs USING (run) WHERE code = 1 ORDER BY entry";
    let (mut values, mut number) = (Vec::new(), 0);
    for row in server.query(sql).unwrap() {
        let [head, bulk] = [1, 2].map(|it| serde_json::from_str::<Value>(&row[it]).unwrap());
        let heads = variants(&head).into_iter().map(|it| (it, bulk.clone()));
        for (mut odd, bulk) in heads.chain(variants(&bulk).into_iter().map(|it| (head.clone(), it)))
        {
            // A request that has been told before is not looked at.
            if odd.get("number").is_some_and(|it| *it == head["number"]) {
                number += 1;
                odd["number"] = json!(number);
            }
            values.push(format!("({}, '{}', '{odd}', '{bulk}')", values.len() + 1, row[0]));
        }
    }
    for some in values.chunks(64) {
        let sql = "INSERT INTO pwsgw.entries SELECT 99, entry, now(), now(), now(), now(), NULL, kind, head::jsonb, bulk";
        run(
            &server,
            &format!("{sql} FROM (VALUES {}) AS it (entry, kind, head, bulk)", some.join(",")),
        );
    }
    let made_up =
        "INSERT INTO pwsgw.runs (run, group_id, code, state, shipped) VALUES (99, 1, 99, 'over'";
    run(&server, &format!("{made_up}, {})", values.len()));
    forge(
        &server,
        "answers",
        false,
        r#"'{"request": 1, "is_traced": true}'"#,
        "repeat('[', 100000)",
    );
    forge(&server, "retired", false, r#"'{"run": 1e300}'"#, "''");
    b.logs("of member 1/99 cannot be read, and is passed over");
    goes_on(&server, [&a, &b], 1);
    VIEWS
        .iter()
        .for_each(|view| run(&server, &format!("SELECT count(it.*) FROM pwsgw.{view} AS it")));
    // Nor may it have stored what it cannot start from.
    let mut b = b;
    b.end_with(Signal::TERM);
    b.start();
    goes_on(&server, [&a, &b], 2);
    assert!(!b.has_ever_raised("store_set_aside"));
}

#[test]
fn no_value_in_a_column_stops_the_reading() {
    let Some(server) = Server::for_test() else { return };
    let [a, b] = members(&server, "");
    for (number, (at, earliest, latest, decision)) in (1..).zip([
        ("epoch", "epoch", "epoch", -1),
        ("9998-01-01", "9998-01-01", "epoch", i64::MAX),
        ("now", "9998-01-01", "9998-01-01", 0),
    ]) {
        let (head, bulk) = made_up_write(number, FLOOD, "primary");
        let row =
            format!("98, {number}, '{at}', '{earliest}', '{latest}', '-infinity', {decision}");
        run(
            &server,
            &format!("INSERT INTO pwsgw.entries VALUES ({row}, 'request', '{head}', '{bulk}')"),
        );
    }
    for (id, number, time) in
        [(98, i64::MAX, "infinity"), (97, i64::MIN + 1, "-infinity"), (-1, 1, "now")]
    {
        let (numbers, time) =
            (|count| vec![number.to_string(); count].join(", "), format!("'{time}'"));
        let (one, four) = (numbers(1), numbers(4));
        run(
            &server,
            &format!(
                "INSERT INTO pwsgw.runs VALUES ({id}, 1, 9, E'\\x1b[2J', '', '{{\"\\u001b\": {{}}}}', {one}, 'running',
                     {time}, {time}, {four}, {time}, {one}, {time}, {time}, {one}, {time})"
            ),
        );
    }
    goes_on(&server, [&a, &b], 1);
    VIEWS
        .iter()
        .for_each(|view| run(&server, &format!("SELECT count(it.*) FROM pwsgw.{view} AS it")));
    for (serial, shipped) in (2..).zip([-5, 0, i64::MAX]) {
        run(&server, &format!("UPDATE pwsgw.runs SET shipped = {shipped} WHERE code = 1"));
        goes_on(&server, [&a, &b], serial);
    }
    cut_off(&server, &a);
    let_in(&server, &a);
    goes_on(&server, [&a, &b], 5);

    let huge = "INSERT INTO pwsgw.entries VALUES (98, 9, now(), now(), now(), now(), NULL, '', '[1e130000, 1e130000, 1e130000]', '')";
    assert!(server.query(huge).unwrap_err().to_string().contains("is_of_bounded_size"));
}

#[test]
fn a_row_that_the_server_cannot_give_out_is_passed_over() {
    let Some(server) = Server::for_test() else { return };
    run(
        &server,
        "UPDATE pg_database SET encoding = pg_char_to_encoding('SQL_ASCII') WHERE datname = 'pwsgw'",
    );
    let [a, b] = members(&server, "");
    cut_off(&server, &b);
    forge_request(&server, made_up_write(1, FLOOD, "primary"));
    forge(&server, "request", true, "'{}'", r"E'\xff'");
    forge_request(&server, made_up_write(3, FIRE, "primary"));
    run(&server, r"UPDATE pwsgw.runs SET name = E'\xff' WHERE run = 99");
    let_in(&server, &b);
    b.counts(2, 0);
    b.logs("entry 2 of member 1/99 cannot be read, and is passed over: PostgreSQL: invalid byte");
    goes_on(&server, [&a, &b], 1);
}
