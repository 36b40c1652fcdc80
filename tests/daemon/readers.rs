//! No HTTP client takes memory or descriptors from the warnings, and a page does not read the rest.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};

use rustix::process::{Resource, Rlimit, prlimit};

use crate::gateway::*;

fn connect(gateway: &Gateway, sent: &str) -> TcpStream {
    let mut stream = TcpStream::connect(&gateway.http).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(sent.as_bytes()).unwrap();
    stream
}

fn from_proc(gateway: &Gateway, file: &str, field: &str) -> u64 {
    let text = std::fs::read_to_string(format!("/proc/{}/{file}", gateway.pid().as_raw_nonzero()))
        .unwrap();
    let value = text.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    value.split_whitespace().next().unwrap().parse().unwrap()
}

/// 30 eNBs air 1,000 warnings, which makes some 16 MB of cells.
fn with_many_warnings() -> (Gateway, Fleet, Cbc) {
    let mut gateway = Gateway::prepared("");
    let mut command = gateway.command();
    command.env("PWSGW_HTTP__MAX_CONNECTIONS", "8");
    gateway.start_with(command);
    let (fleet, mut cbc) = (gateway.fleet(30), gateway.cbc());
    let quiet = |serial| sbcap::WriteReplaceRequest {
        send_indication: false,
        ..warning(WarningId::new(4380, serial))
    };
    cbc.send((0..1000).map(|serial| quiet(serial).encode().unwrap())).unwrap();
    deliver(&mut cbc, &fleet, warning(FLOOD));
    gateway.shows("warnings?limit=1&offset=1000", "/items/0/cells/confirmed", json!(90));
    (gateway, fleet, cbc)
}

#[test]
fn a_large_answer_is_whole_and_is_never_held_in_memory() {
    let (gateway, ..) = with_many_warnings();
    let before = from_proc(&gateway, "status", "VmHWM:");
    let cells = gateway.api("cells");
    let grown_kib = from_proc(&gateway, "status", "VmHWM:") - before;
    assert!(grown_kib < 8 << 10, "{grown_kib} KiB");
    let counts = cells["items"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["warnings"].as_array().unwrap().len());
    assert_eq!((&cells["total"], Vec::from_iter(counts)), (&json!(90), vec![1001; 90]));
    let short = gateway.api("cells?warnings_limit=2&offset=89")["items"][0].take();
    assert_eq!(
        (short["warnings"].as_array().unwrap().len(), &short["warnings_total"]),
        (2, &json!(1001))
    );
}

#[test]
fn an_enb_with_more_cells_than_one_turn_holds_is_listed_once() {
    let gateway = Gateway::started("");
    let fleet = gateway
        .fleet_of(Plan { cells_per_enb: 250, ..Plan::new(2, [Peer::s1ap(gateway.udp_port)]) });
    let mut cbc = gateway.cbc();
    for serial in 0..110 {
        deliver(&mut cbc, &fleet, warning(WarningId::new(4380, serial)));
    }
    let page = gateway.api("cells?limit=499&offset=1");
    let listed =
        page["items"].as_array().unwrap().iter().map(|it| it["cell_id"].as_u64().unwrap() as u32);
    assert!(listed.eq(fleet.plan().all_cells().skip(1).map(|cell| cell.id)));
    assert_eq!(page["total"], 500);
}

#[test]
fn clients_that_do_not_read_leave_room_for_probes_metrics_and_warnings_and_are_cut_off() {
    let (gateway, fleet, mut cbc) = with_many_warnings();
    let greedy = Vec::from_iter(
        (0..20).map(|_| connect(&gateway, "GET /api/v1/cells HTTP/1.1\r\nHost: x\r\n\r\n")),
    );
    gateway.logs("requests are being answered already (http.max_connections)");
    assert_eq!(["/readyz", "/healthz", "/metrics"].map(|path| gateway.fetch(path).0), [200; 3]);
    deliver(&mut cbc, &fleet, warning(FIRE));
    eventually("lists are served again", || gateway.fetch("/api/v1/enbs").0 == 200);
    drop(greedy);
}

#[test]
fn a_new_warning_has_its_record_at_once_though_the_totals_are_costly() {
    let (gateway, fleet, mut cbc) = with_many_warnings();
    deliver(&mut cbc, &fleet, warning(FIRE));
    assert_eq!(gateway.api("warnings/4372/2")["cells"]["confirmed"], 90);
}

#[test]
fn idle_connections_starve_neither_the_watchdog_nor_the_probes_nor_the_store() {
    let mut gateway = Gateway::prepared("[sctp]\nthreads = 1");
    let name = format!("pwsgw-test-{}", std::process::id());
    let systemd = UnixDatagram::bind_addr(&SocketAddr::from_abstract_name(&name).unwrap()).unwrap();
    systemd.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut command = gateway.command();
    command.env("NOTIFY_SOCKET", format!("@{name}")).env("WATCHDOG_USEC", "400000");
    gateway.start_with(command);
    let limit = Rlimit { current: Some(64), maximum: Some(64) };
    prlimit(Some(gateway.pid()), Resource::Nofile, limit).unwrap();

    let idle =
        Vec::from_iter((0..100).map(|count| connect(&gateway, ["", "GET /readyz HT"][count % 2])));
    assert_eq!(gateway.fetch("/readyz").0, 200);
    let open = std::fs::read_dir(format!("/proc/{}/fd", gateway.pid().as_raw_nonzero())).unwrap();
    assert!(open.count() < 53);
    deliver(&mut gateway.cbc(), &gateway.fleet(1), warning(FLOOD));
    gateway.shows("requests", "/total", json!(1));
    gateway.reload("");
    let mut message = [0; 256];
    systemd.set_nonblocking(true).unwrap();
    while systemd.recv(&mut message).is_ok() {}
    systemd.set_nonblocking(false).unwrap();
    eventually("the watchdog is fed", || {
        systemd.recv(&mut message).is_ok() && message.starts_with(b"WATCHDOG=1")
    });
    // The last has not had to give way, and its time runs out.
    assert!(idle.last().unwrap().read_to_end(&mut Vec::new()).is_ok());
}

#[test]
fn a_head_without_end_is_refused() {
    let gateway = Gateway::started("");
    let mut stream =
        connect(&gateway, &format!("GET /readyz HTTP/1.1\r\nCookie: {}", "x".repeat(66_000)));
    let mut status = [0; 12];
    stream.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 431");
}

#[test]
fn a_page_of_stored_warnings_is_right_and_reads_little_of_them() {
    /// Each is received as many seconds after 1970 as its number says, but these by a wrong clock.
    const STEPPED: std::ops::RangeInclusive<u64> = 9000..=9009;
    let mut gateway = Gateway::started("");
    gateway.end_with(Signal::TERM);
    let fill = "
        INSERT INTO target_sets VALUES (1, 0, 0, '001-01/40', x'0100f11000000001'),
                                       (2, 0, 0, '001-01/41', x'0100f11000000002');
        WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 200000)
        INSERT INTO warnings SELECT n, 4370 + n % 3, n % 65536, iif(n % 5, 'stopped', 'expired'), 0,
            'primary', 1000 * iif(n BETWEEN 9000 AND 9009, 500000, n), n, NULL, n, 0,
            1 + (n < 10), 1, 0, 0, 0, 0, 0, 0, 3, 0, zeroblob(100), NULL, '', '', NULL, NULL
        FROM numbers;
        INSERT INTO requests SELECT number, received_ms, cbc, 'stop', message_id, serial, 0, NULL, 0, s1ap, x'0100000000',
            NULL, NULL
        FROM warnings";
    gateway.database().execute_batch(fill).unwrap();
    gateway.start();
    type Passes = fn(&u64) -> bool;
    let lists: [(&str, usize, Passes); 14] = [
        ("warnings?", 0, |_| true),
        ("warnings?", 199_950, |_| true),
        ("warnings?state=expired", 20_000, |n| n % 5 == 0),
        ("warnings?message_id=0x1113&state=stopped", 7, |n| n % 3 == 1 && n % 5 != 0),
        ("warnings?tai=0x29", 2, |n| *n < 10),
        ("warnings?enb=1&tai=001-01/40", 100_000, |n| *n >= 10),
        ("warnings?enb=3", 0, |_| false),
        ("requests?", 150_000, |_| true),
        ("warnings?until=1970-01-01", 77_380, |n| *n < 86_400 && !STEPPED.contains(n)),
        ("warnings?since=1970-01-03", 27_150, |n| *n >= 172_800 || STEPPED.contains(n)),
        (
            "warnings?since=1970-01-02&until=1970-01-02&message_id=4371&state=expired&tai=40",
            9,
            |n| (86_400..172_800).contains(n) && n % 15 == 10,
        ),
        ("warnings?since=1970-01-07", 0, |_| false),
        ("requests?since=1970-01-04", 3, |n| STEPPED.contains(n)),
        ("requests?since=1970-01-01T01:00:00Z&until=1970-01-02T00:00:00Z", 50, |n| {
            (3600..=86_400).contains(n) && !STEPPED.contains(n)
        }),
    ];
    for (path, offset, passes) in lists {
        let before = from_proc(&gateway, "io", "rchar:");
        let page = gateway.api(&format!("{path}&offset={offset}"));
        let read = from_proc(&gateway, "io", "rchar:") - before;
        let all = || (1..=200_000).rev().filter(passes);
        let listed =
            page["items"].as_array().unwrap().iter().map(|it| it["number"].as_u64().unwrap());
        assert!(listed.eq(all().skip(offset).take(100)), "{path}");
        assert_eq!(page["total"], all().count(), "{path}");
        assert!(read < 1 << 20, "{path} has read {read} bytes");
    }
}

#[test]
fn a_client_that_has_closed_its_own_half_gets_its_answer() {
    let gateway = Gateway::started("");
    for _ in 0..20 {
        let (mut stream, mut answer) =
            (connect(&gateway, "GET /healthz HTTP/1.0\r\n\r\n"), String::new());
        stream.shutdown(std::net::Shutdown::Write).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        assert!(answer.ends_with("ok\n"), "{answer}");
    }
}

#[test]
fn the_longest_lists_take_little_memory_in_a_record_or_beside_other_warnings() {
    let (gateway, fleet, mut cbc) = with_many_warnings();
    let plmn = fleet.plan().plmn;
    let tais = Some(Vec::from_iter((1..=65_535).map(|tac| pwsgw_proto::Tai { plmn, tac })));
    let cells = (0..65_535).map(|id| pwsgw_proto::Cgi { plmn, id });
    let area = Some(pwsgw_proto::WarningArea::Cells(cells.collect()));
    cbc.request(sbcap::WriteReplaceRequest { tais, area, ..warning(FIRE) }).unwrap();
    gateway.shows("warnings?message_id=4372", "/items/0/cells/confirmed", json!(90));
    let before = from_proc(&gateway, "status", "VmHWM:");
    let record = gateway.api("warnings/4372/2");
    let peak_kib = from_proc(&gateway, "status", "VmHWM:");
    assert!(peak_kib - before < 16 << 10 && peak_kib < 128 << 10, "{before} and {peak_kib} KiB");
    assert_eq!(record["requests"][0]["area"]["cells"][65_534], "001-01/65534");
    assert_eq!(record["not_reached"]["cells"].as_array().unwrap().len(), 65_535 - 90);
}
