//! The views, and the SQL of their documentation.

use crate::rig::*;

/// A warning that one eNB confirms and one ignores, its Stop through the other member, and a refusal.
fn with_a_story(server: &Server) -> ([Gateway; 2], Fleet) {
    let [a, b] = members(server, "message_ids = ['4371']\n[indications]\ndeadline = '3s'");
    let fleet = fleet(3, [&a, &b]);
    leave(&fleet, &[2], [&a, &b]);
    fleet.set_habit([1], Habit::Silent);
    send(&a, cbc::warning(FLOOD, "Flóð\n'; DROP TABLE runs; \u{1b}").unwrap());
    airs(&fleet, FLOOD, 3);
    comes_true(server, "count(*) = 2 FROM pwsgw.answers");
    fleet.set_habit([1], Habit::Prompt);
    assert!(!b.cbc().request(warning(FIRE)).unwrap().is_accepted());
    settle(server, [&a, &b]);
    send(&b, cbc::stop(FLOOD));
    comes_true(server, "count(*) = 2 FROM pwsgw.answers WHERE procedure = 'stop'");
    settle(server, [&a, &b]);
    ([a, b], fleet)
}

#[test]
fn each_view_has_its_columns_and_values() {
    let Some(server) = Server::for_test() else { return };
    let ([_a, mut b], _fleet) = with_a_story(&server);
    let page = include_str!("../../docs/pool-database.md");
    let columns = "SELECT table_name, string_agg(column_name, ' ' ORDER BY ordinal_position)
                   FROM information_schema.columns JOIN information_schema.views USING (table_schema, table_name)
                   WHERE table_schema = 'pwsgw' GROUP BY 1 ORDER BY 1";
    let columns = rows(&server, columns);
    assert_eq!(
        columns,
        [
            "answers member run request received_at procedure message_id serial enb outcome after cells",
            "enb_events member run entry place told_at at enb news address tais",
            "links enb member is_up since",
            "members member name release state started_at heard_at complete_until backlog_entries \
             backlog_bytes policies",
            "requests member run entry number received_at uncertainty cbc procedure message_id serial cause \
             reason text enbs_sent enbs_missing enbs_confirmed enbs_empty enbs_failed enbs_silent \
             enbs_unreachable cells",
        ]
    );
    for name in columns.iter().flat_map(|it| it.split(' ')) {
        assert!(page.contains(&format!("`{name}`")), "the page lacks {name}");
    }

    let requests = "SELECT member, number, cbc, procedure, message_id, serial, cause, reason IS NULL, enbs_sent,
                        enbs_missing, enbs_confirmed, enbs_empty, enbs_failed, enbs_silent, enbs_unreachable, cells
                    FROM pwsgw.requests WHERE now() - received_at BETWEEN '0' AND '10 min' AND uncertainty < '1 s'
                    AND number <= 3 ORDER BY received_at";
    assert_eq!(
        rows(&server, requests),
        [
            "1/1 1 primary write-replace 4371 1 0 t 2 1 1 0 0 1 0 3",
            "1/2 2 primary write-replace 4372 2 2 f 0 0 0 0 0 0 0 0",
            "1/2 3 primary stop 4371 1 0 t 2 1 1 1 0 0 0 3",
        ]
    );
    let text = "SELECT text FROM pwsgw.requests WHERE number = 1";
    assert_eq!(rows(&server, text), ["Flóð\n'; DROP TABLE runs; \\u{1b}"]);
    let answers = "SELECT member, request, procedure, enb, outcome, after >= '3 s', cells 
                   FROM pwsgw.answers WHERE request <= 3 ORDER BY 2, 4";
    assert_eq!(
        rows(&server, answers),
        [
            "1/1 1 write-replace 001-01/macro/1 confirmed f {001-01/257,001-01/258,001-01/259}",
            "1/1 1 write-replace 001-01/macro/2 silent t {}",
            "1/2 3 stop 001-01/macro/1 confirmed f {001-01/257,001-01/258,001-01/259}",
            "1/2 3 stop 001-01/macro/2 empty f {}",
        ]
    );
    let events = "SELECT news, tais, address LIKE '127.1.%', at <= told_at FROM pwsgw.enb_events
                  WHERE member = '1/1' AND enb = '001-01/macro/3' ORDER BY entry, place";
    assert_eq!(rows(&server, events), ["up {001-01/1} t t", "down   t"]);

    b.end_with(Signal::TERM);
    comes_true(
        &server,
        "array_agg(state ORDER BY member) = '{running,stopped}' FROM pwsgw.members",
    );
    let members = "SELECT member, name, release, backlog_entries, policies -> 'primary' ->> 'message_ids'
                   FROM pwsgw.members WHERE started_at < complete_until AND complete_until <= heard_at ORDER BY 1";
    let release = env!("CARGO_PKG_VERSION");
    assert_eq!(rows(&server, members), [1, 2].map(|it| format!("1/{it} pwsgw {release} 0 4371")));
    let links = "string_agg(member || ' ' || enb, ', ' ORDER BY enb) FILTER (WHERE is_up)";
    let up = "1/1 001-01/macro/1, 1/1 001-01/macro/2";
    comes_true(&server, &format!("{links} = '{up}' AND count(*) = 6 FROM pwsgw.links"));
}

#[test]
fn the_documented_reader_runs_each_documented_query_and_sees_no_table() {
    let Some(server) = Server::for_test() else { return };
    let _story = with_a_story(&server);
    let page = include_str!("../../docs/pool-database.md");
    let blocks = page.split("```sql\n").skip(1).map(|it| it.split_once("```").unwrap().0);
    let (queries, others): (Vec<_>, Vec<_>) = blocks.partition(|it| it.starts_with("SELECT"));
    run(&server, others.iter().find(|it| it.contains("ROLE grafana")).unwrap());
    assert!(queries.len() >= 5);
    for query in queries {
        let query = query
            .replace("$__timeFilter(received_at)", "received_at > now() - interval '1 h'")
            .replace("$__timeFilter(told_at)", "told_at > now() - interval '1 h'");
        assert!(!rows(&server, &format!("SET ROLE grafana; {query}")).is_empty(), "{query}");
    }
    for refused in ["TABLE pwsgw.entries", "TABLE pwsgw.runs", "DELETE FROM pwsgw.members"] {
        let refusal = server.query(&format!("SET ROLE grafana; {refused}")).unwrap_err();
        assert!(refusal.to_string().contains("permission denied"), "{refusal}");
    }
}
