//! `pwsgw demo` and `pwsgw lab bench` against the real daemon. No figure is judged here.

use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use pwsgw_lab::postgres::Server;
use serde_json::Value;

fn pwsgw(words: &str, directory: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pwsgw"));
    command.args(words.split(' ')).current_dir(directory).env("TMPDIR", directory);
    command
}

fn is_empty(directory: &Path) -> bool {
    directory.read_dir().unwrap().next().is_none()
}

fn succeed(words: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    let output = pwsgw(words, directory.path())
        .env("PWSGW_STORE__PATH", directory.path().join("real.db"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(is_empty(directory.path()), "files were left, or a real gateway's store was used");
    String::from_utf8(output.stdout).unwrap()
}

/// All that it has printed.
fn fail(words: &str) -> String {
    let directory = tempfile::tempdir().unwrap();
    let output = pwsgw(words, directory.path()).output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(1), "{said}");
    assert!(is_empty(directory.path()), "files were left");
    said
}

fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn the_demo_reaches_every_cell_and_leaves_nothing_behind() {
    let shown = succeed("demo --enbs 40");
    for part in ["40 eNBs ready", "120 of 120", "derived", "reported", "120 cells stopped"] {
        assert!(shown.contains(part), "{part:?} is not in:\n{shown}");
    }
}

#[test]
fn the_gateway_does_not_outlive_a_killed_demo() {
    let directory = tempfile::tempdir().unwrap();
    let mut command = pwsgw("demo --enbs 8 --stay --http 127.0.0.1:0", directory.path());
    let mut demo = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(demo.stdout.take().unwrap()).lines().map(Result::unwrap);
    let http =
        lines.find_map(|line| Some(line.split_once("http://")?.1.split_once('/')?.0.to_owned()));
    let was_up = http.as_ref().is_some_and(|http| TcpStream::connect(http).is_ok());
    let had_files = !is_empty(directory.path());
    demo.kill().unwrap();
    demo.wait().unwrap();
    assert!(was_up && had_files);

    // The files are removed only after the gateway's process has ended.
    eventually("the gateway has gone", || is_empty(directory.path()));
}

#[test]
fn the_benchmark_of_growth_gives_each_figure_at_two_sizes() {
    let report: Value =
        serde_json::from_str(&succeed("lab bench --growth --enbs 10 --json")).unwrap();
    let all = report["growth"].as_array().unwrap();
    let sizes = all.iter().map(|it| format!("{} {} {}", it["job"], it["usual"], it["tenfold"]));
    let expected = [r#""enbs" 10 100"#, r#""live_warnings" 1 10"#, r#""stored_warnings" 100 1000"#];
    assert_eq!(Vec::from_iter(sizes), expected);
    for figure in all.iter().flat_map(|it| it["figures"].as_array().unwrap()) {
        let is_measured = |size: &str| figure[size].as_f64().is_some_and(|it| it > 0.0);
        let may_be_nothing = figure["name"] == "most memory for a GET";
        assert!(may_be_nothing || is_measured("usual") && is_measured("tenfold"), "{figure}");
    }
}

#[test]
fn the_benchmark_gives_every_figure() {
    let words =
        "lab bench --enbs 20 --rounds 1 --scenario all --reloads 20 --queued 3 --cycles 10 --json";
    let report: Value = serde_json::from_str(&succeed(words)).unwrap();
    for figure in [
        "/fanout_ratio",
        "/cycle_ratio",
        "/cpu_ratio",
        "/udp_fanout_ratio",
        "/response_ms/median",
        "/gateway/cpu_ms/median",
        "/memory/resident_bytes",
        "/stalled/fanout_ratio",
        "/readers/fanout_ratio",
        "/reloads/fanout_ratio",
        "/priority/fanout_ratio",
        "/threads/last_send_ratio",
        "/reconnect/all_back_ms",
        "/soak/growth_ratio",
    ] {
        let value = report.pointer(figure).and_then(Value::as_f64);
        assert!(value.is_some_and(|value| value > 0.0), "{figure} in {report:#}");
    }
}

#[test]
fn the_benchmark_compares_a_warning_by_area_with_one_that_has_none() {
    for area in ["cells", "tais"] {
        let words = format!("lab bench --enbs 50 --rounds 1 --threads 3 --area {area} --json");
        let report: Value = serde_json::from_str(&succeed(&words)).unwrap();
        assert_eq!((&report["area"], &report["network_threads"]), (&area.into(), &3.into()));
        for ratio in ["fanout_ratio", "cycle_ratio", "cpu_ratio"] {
            assert!(report["without_area"][ratio].as_f64().unwrap() > 0.0, "{report:#}");
        }
    }
}

#[test]
fn the_benchmark_compares_the_time_for_each_enb_with_that_in_a_smaller_fleet() {
    let words = "lab bench --enbs 40 --against-enbs 10 --rounds 1 --json";
    let report: Value = serde_json::from_str(&succeed(words)).unwrap();
    let figure = |path: &str| report.pointer(path).and_then(Value::as_f64).unwrap();
    let expected = (figure("/gateway/fanout_ms/median") / 40.0)
        / (figure("/against/gateway/fanout_ms/median") / 10.0);
    assert!((figure("/against/fanout_ratio") - expected).abs() < 0.002, "{report:#}");
}

#[test]
fn the_benchmark_refuses_to_queue_warnings_that_its_own_would_replace() {
    let directory = tempfile::tempdir().unwrap();
    let output = pwsgw("lab bench --etws --scenario priority", directory.path()).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(!output.status.success() && said.contains("--etws does not go with"), "{said}");
}

#[test]
fn the_benchmark_watches_a_gateway_at_rest() {
    let report: Value =
        serde_json::from_str(&succeed("lab bench --rest 200ms --enbs 200 --json")).unwrap();
    assert_eq!((&report["enbs"], &report["live_warnings"]), (&2.into(), &200.into()));
    assert!(report["resident_bytes"].as_u64().unwrap() > 0 && report["cpu_percent"].is_f64());
}

const REAL_MEMBER: &str = "INSERT INTO pwsgw.runs (run, group_id, code, name, state) VALUES (7, 32769, 1, 'north', 'stopped')";

/// Those of runs and of entries.
fn rows(server: &Server) -> Vec<String> {
    let sql = "SELECT (SELECT count(*) FROM pwsgw.runs), (SELECT count(*) FROM pwsgw.entries)";
    server.query(sql).unwrap().concat()
}

/// A demo of a pool that has come to its end and stays. Dropping it kills it.
struct Staying {
    demo: Child,
    pages: Vec<String>,
}

impl Staying {
    fn start(options: &str, directory: &Path) -> Self {
        let words = format!("demo --enbs 8 --stay --http 127.0.0.1:0 {options}");
        let mut command = pwsgw(&words, directory);
        let mut demo = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(demo.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let shown =
            Vec::from_iter(lines.take_while(|line| !line.contains("pwsgw stop"))).join("\n");
        let pages = shown.split("http://").skip(1).map(|it| it.split('/').next().unwrap().into());
        let mut staying = Self { demo, pages: pages.collect() };
        assert!(staying.pages.len() == 2, "{shown}\n{}", staying.complaint());
        staying
    }

    /// Waits until it and its children have ended.
    fn complaint(&mut self) -> String {
        std::io::read_to_string(self.demo.stderr.take().unwrap()).unwrap()
    }
}

impl Drop for Staying {
    fn drop(&mut self) {
        let _ = self.demo.kill();
        let _ = self.demo.wait();
    }
}

#[test]
fn the_demo_of_a_pool_shows_each_step_and_leaves_no_rows() {
    let Some(server) = Server::for_test() else { return };
    let shown = succeed(&format!("demo --enbs 8 --pool {}", server.url()));
    for part in [
        "A confirmed 24 cells",
        "both requests in its record",
        "stopped in 21 cells",
        "is not killed again",
        "B has not heard of it yet",
        "replayed-stop",
        "Neither member has an alarm",
    ] {
        assert!(shown.contains(part), "{part:?} is not in:\n{shown}");
    }
    assert_eq!(rows(&server), ["0", "0"]);
}

#[test]
fn a_killed_demo_of_a_pool_leaves_no_rows_and_a_later_one_minds_none() {
    let Some(server) = Server::for_test() else { return };
    let (directory, pool) = (tempfile::tempdir().unwrap(), format!("--pool {}", server.url()));
    let staying = Staying::start(&pool, directory.path());
    assert!(staying.pages.iter().all(|page| TcpStream::connect(page).is_ok()));
    let said = fail(&format!("demo {pool}"));
    assert!(said.contains("another demo or benchmark is using"), "{said}");
    assert_eq!(rows(&server)[0], "2");
    let copy = "CREATE TABLE runs AS TABLE pwsgw.runs; CREATE TABLE entries AS TABLE pwsgw.entries";
    server.query(copy).unwrap();
    drop(staying);
    eventually("all is gone", || rows(&server) == ["0", "0"] && is_empty(directory.path()));

    // As if its host had lost power, with a warning live and one member yet to give its name.
    server.query("UPDATE runs SET name = '' WHERE code = 2").unwrap();
    let restore = "INSERT INTO pwsgw.runs TABLE runs; INSERT INTO pwsgw.entries TABLE entries";
    server.query(restore).unwrap();
    assert!(succeed(&format!("demo --enbs 2 {pool}")).contains("Neither member has an alarm"));
}

#[test]
fn the_lab_leaves_a_database_that_a_real_member_joins_and_then_refuses_it() {
    let Some(server) = Server::for_test() else { return };
    let (directory, pool) = (tempfile::tempdir().unwrap(), format!("--pool {}", server.url()));
    let mut staying = Staying::start(&pool, directory.path());
    server.query(REAL_MEMBER).unwrap();
    let said = staying.complaint();
    assert!(said.contains("has been joined by member 32769/1 north"), "{said}");
    assert_eq!(rows(&server), ["1", "0"]);

    // A member that joined and was deleted again would otherwise go unseen.
    let count_writes = "
        CREATE SEQUENCE writes; GRANT ALL ON writes TO PUBLIC;
        CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql
            AS 'BEGIN PERFORM nextval(''public.writes''); RETURN NULL; END';
        CREATE TRIGGER noted AFTER INSERT OR UPDATE OR DELETE ON pwsgw.runs EXECUTE FUNCTION note()";
    server.query(count_writes).unwrap();
    for command in ["demo", "lab bench"] {
        let said = fail(&format!("{command} {pool}"));
        assert!(said.contains("belongs to a pool with member 32769/1 north"), "{said}");
    }
    assert_eq!(server.query("SELECT is_called FROM writes").unwrap(), [["f"]]);
}

#[test]
fn a_database_that_cannot_be_used_is_named_without_its_password() {
    let Some(mut server) = Server::for_test() else { return };
    let url = server.url().replace("pwsgw@", "pwsgw:hunter2@");
    let refused = |url: &str, why: &str| {
        let said = fail(&format!("demo --pool {url}"));
        assert!(said.contains(why) && !said.contains("hunter2"), "{said}");
    };
    refused(&url.replace("postgres:", "mysql:"), "must begin with postgres://");
    refused(&url.replace("hunter2", "hunter2@"), "has an @");
    refused(&format!("{url}_not"), "does not exist");
    server.query("ALTER DATABASE pwsgw OWNER TO postgres").unwrap();
    refused(&url, "permission denied");
    server.authenticate("scram-sha-256").unwrap();
    refused(&url, "password rejected");
    server.kill().unwrap();
    refused(&url, "connection refused");
}

#[test]
fn the_demo_of_a_pool_takes_its_password_from_a_file_or_keeps_it_from_its_children() {
    let Some(mut server) = Server::for_test() else { return };
    let password = format!("secret-{}", server.port());
    server.query(&format!("ALTER ROLE pwsgw PASSWORD '{password}'")).unwrap();
    server.authenticate("scram-sha-256").unwrap();
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("password"), &password).unwrap();
    let with_file = format!("--pool {} --password-file password", server.url());
    let in_url = format!("--pool {}", server.url().replace('@', &format!(":{password}@")));
    for (options, processes) in [(with_file, 0), (in_url, 1)] {
        let staying = Staying::start(&options, directory.path());
        let mut family = vec![staying.demo.id().to_string()];
        let mut with_password = 0;
        while let Some(pid) = family.pop() {
            let read = |file: &str| std::fs::read_to_string(format!("/proc/{pid}/{file}")).unwrap();
            with_password += usize::from(read("cmdline").contains(&password));
            family.extend(read(&format!("task/{pid}/children")).split_whitespace().map(Into::into));
        }
        assert_eq!(with_password, processes);
    }
}

fn assert_measured(report: &Value, figures: &[&str]) {
    for figure in figures {
        let value = report.pointer(figure).and_then(Value::as_f64);
        assert!(value.is_some_and(|value| value > 0.0), "{figure} in {report:#}");
    }
}

#[test]
fn the_benchmark_of_a_pool_gives_every_figure() {
    let Some(_) = Server::for_test() else { return };
    let words = "lab bench --enbs 200 --rounds 1 --pool --json";
    let report: Value = serde_json::from_str(&succeed(words)).unwrap();
    assert_eq!(report["fsync"], true);
    let figure = |path: &str| report.pointer(path).and_then(Value::as_f64).unwrap();
    for kind in ["healthy", "hung", "down"] {
        let expected =
            figure(&format!("/{kind}/fanout_ms/median")) / figure("/without_pool/fanout_ms/median");
        assert!((figure(&format!("/{kind}/fanout_ratio")) - expected).abs() < 0.002, "{report:#}");
        assert_measured(&report[kind], &["/round_ratios/min", "/response_ms/median"]);
    }
    assert_measured(&report, &["/stop_known_ms/median", "/for_each_setup/outbox_bytes"]);
    assert_measured(&report["catching_up"], &["/shipped_a_second", "/taken_in_a_second"]);
    let each = &report["for_each_answer"];
    assert_eq!((&each["answers"], &report["catching_up"]["answers"]), (&400.into(), &400.into()));
    assert_measured(
        each,
        &["/outbox_bytes", "/wal_bytes", "/postgresql_us", "/without_pool/mme_us"],
    );
    for member in ["sender", "taker"] {
        assert_measured(&each[member], &["/pool_us", "/mme_us", "/store_us", "/process_us"]);
    }
    // These grow by whole pages, so in a small fleet they may not grow at all.
    let elsewhere = &report["for_each_enb_elsewhere"];
    assert!(elsewhere["memory_bytes"].is_u64() && elsewhere["store_bytes"].is_u64(), "{report:#}");
}

#[test]
fn the_benchmark_on_a_given_database_says_what_it_skips_and_leaves_no_rows() {
    let Some(server) = Server::for_test() else { return };
    let shown = succeed(&format!("lab bench --enbs 20 --rounds 1 --pool {}", server.url()));
    for part in ["fsync off", "Database hung", "database down are skipped", "Catching up:"] {
        assert!(shown.contains(part), "{part:?} is not in:\n{shown}");
    }
    assert_eq!(rows(&server), ["0", "0"]);
}

#[test]
fn a_hung_server_does_not_outlive_a_killed_benchmark() {
    let Some(_) = Server::for_test() else { return };
    let directory = tempfile::tempdir().unwrap();
    let mut command = pwsgw("lab bench --enbs 10 --rounds 1 --pool", directory.path());
    let mut bench = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let is_hung = |entry: std::io::Result<std::fs::DirEntry>| {
        let lock = std::fs::read_to_string(entry.ok()?.path().join("data/postmaster.pid")).ok()?;
        let stat = format!("/proc/{}/stat", lock.lines().next()?);
        // It is also stopped for a moment when it is restarted with its settings.
        let is_stopped = || std::fs::read_to_string(&stat).is_ok_and(|it| it.contains(") T "));
        is_stopped().then(|| std::thread::sleep(Duration::from_millis(500)))?;
        is_stopped().then_some(stat)
    };
    let mut stat = None;
    eventually("the server hangs", || {
        stat = directory.path().read_dir().unwrap().find_map(is_hung);
        stat.is_some() || bench.try_wait().unwrap().is_some()
    });
    bench.kill().unwrap();
    bench.wait().unwrap();
    eventually("all is gone", || is_empty(directory.path()));
    assert!(!Path::new(&stat.unwrap()).exists());
}
