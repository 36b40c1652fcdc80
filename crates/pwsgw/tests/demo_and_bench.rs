//! `pwsgw demo` and `pwsgw lab bench` against the real daemon. No figure is judged here.

use std::io::{BufRead, BufReader};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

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
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_empty(directory.path()) {
        assert!(Instant::now() < deadline, "the gateway is still there");
        std::thread::sleep(Duration::from_millis(20));
    }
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
