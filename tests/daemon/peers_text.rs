//! What peers write is shown as handsets show it, and is inert in every output.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use pwsgw_proto::cbs::{self, Alphabet};
use pwsgw_proto::text::parse_hex;

use crate::gateway::*;

const ACTIVE: &str = "\x1b\x07\r\x7f\u{9b}\u{85}\u{202e}\u{2066}\u{2028}\u{200b}\u{2060}\u{ad}";
const PERSIAN: &str = "می\u{200c}شود ⚠\u{fe0f}";

fn pwsgw(words: &[&str]) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_pwsgw")).args(words).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}

fn ask(gateway: &Gateway, words: &str) -> String {
    pwsgw(&[words.split(' ').collect(), vec!["--http", &gateway.http]].concat())
}

fn first_row(csv: &str) -> HashMap<String, String> {
    csv::Reader::from_reader(csv.as_bytes()).deserialize().next().unwrap().unwrap()
}

fn traced(gateway: &Gateway, request: sbcap::WriteReplaceRequest) -> Value {
    let path = format!("warnings/{}/{}", request.message_id, request.serial);
    gateway.cbc().request(request).unwrap().accepted().unwrap();
    gateway.shows(&path, "/requests/0/cause", json!(0));
    gateway.api(&path)
}

fn coded(id: WarningId, scheme: u8, pages: &[&str]) -> sbcap::WriteReplaceRequest {
    let mut content = vec![pages.len() as u8];
    for page in pages {
        let used = parse_hex(page).unwrap();
        content.extend(used.iter().chain(&[0; 82]).take(82));
        content.push(used.len() as u8);
    }
    let (data_coding_scheme, content) = (Some(scheme), Some(content.into()));
    sbcap::WriteReplaceRequest { data_coding_scheme, content, ..warning(id) }
}

#[test]
fn each_coding_is_shown_as_handsets_show_it() {
    let gateway = Gateway::started("");
    let _fleet = gateway.fleet(1);
    let cases: [(u8, &[&str], Value, Value); 5] = [
        (0x10, &["6577039906", "65772304"], json!("Hi!"), json!("en")),
        (0x11, &["ea30 5730 d83c", "ea30 df0a"], json!("地🌊"), json!("ja")),
        (0x21, &["05d0 05e9"], json!("אש"), json!("he")),
        (0x90, &["03250101 e01c18"], json!("Şığ"), json!(null)),
        (0x44, &["48656c6c6f"], json!(null), json!(null)),
    ];
    for (scheme, pages, text, language) in cases {
        let record = traced(&gateway, coded(WarningId::new(4371, scheme.into()), scheme, pages));
        assert_eq!((&record["text"], &record["language"]), (&text, &language));
        let decoded = pwsgw(&["decode", record["requests"][0]["pdu"].as_str().unwrap()]);
        let shown = decoded.lines().find_map(|line| line.strip_prefix("  Text "));
        assert_eq!(shown.map(str::trim), text.as_str());
    }
    assert!(ask(&gateway, "warnings").contains("(8-bit data, which is not shown as text)"));
}

#[test]
fn a_geo_fencing_trigger_is_shown_as_the_warnings_that_it_lists() {
    let gateway = Gateway::started("");
    let _fleet = gateway.fleet(1);
    let record = traced(&gateway, coded(WarningId::new(4400, 1), 0x01, &["10c0 1112 3000"]));
    let request = &record["requests"][0];
    assert_eq!((&record["text"], &request["text"]), (&Value::Null, &Value::Null));
    let listed = json!([{ "message_id": 4370, "serial": 12288 }]);
    assert_eq!(request["trigger"], json!({ "type": 1, "warnings": listed }));
    let commands = ["warnings", "warnings --csv", "warnings 4400/1", "warnings 4400/1 --csv"];
    let mut outputs = Vec::from(commands.map(|words| ask(&gateway, words)));
    outputs.push(pwsgw(&["decode", request["pdu"].as_str().unwrap()]));
    for output in outputs {
        assert!(output.contains("geo-fencing trigger for 4370/12288"), "{output}");
    }
}

#[test]
fn coordinates_are_shown_as_circles_and_polygons_or_as_faulty() {
    let gateway = Gateway::started("");
    let _fleet = gateway.fleet(1);
    let with = |id, hex: &str| {
        let coordinates = Some(parse_hex(hex).unwrap().into());
        traced(&gateway, sbcap::WriteReplaceRequest { coordinates, ..warning(id) })
    };
    let circles = "3028c0000100000000a0".repeat(5);
    let hex = format!("100c1e{circles}204c8000020000040000300000c00001000000");
    let record = with(FLOOD, &hex);
    let request = &record["requests"][0];
    let (fence, centre) = (&request["geo_fence"], json!({ "latitude": 45.0, "longitude": -90.0 }));
    assert_eq!((&request["coordinates"], &fence["wait_time"]), (&json!(hex), &json!(30)));
    assert_eq!(
        fence["shapes"][0],
        json!({ "shape": "circle", "centre": centre, "radius_km": 2.5 })
    );
    assert_eq!(fence["shapes"][5]["points"][2], centre);
    assert!(record["geo_fence_text"].as_str().unwrap().ends_with("and 1 more; wait time 30 s"));
    for output in [
        ask(&gateway, "warnings 4371/1"),
        first_row(&ask(&gateway, "warnings 4371/1 --csv"))["geo_fence_text"].clone(),
        pwsgw(&["decode", request["pdu"].as_str().unwrap()]),
    ] {
        assert!(output.contains("circle of radius 2.5 km around 45.00000,-90.00000"), "{output}");
        assert!(output.contains("polygon of 3 points: 0.00000,0.00000 -45.00000,90.00000 45.0"));
    }

    let fault = "at octet 1, a circle claims 10 octets, and 3 are left";
    assert_eq!(with(FIRE, "3028c0")["requests"][0]["geo_fence"]["fault"], fault);
    assert!(ask(&gateway, "warnings 4372/2").contains(&format!("faulty coordinates: {fault}")));
}

#[test]
fn peers_text_is_inert_in_every_output() {
    for format in ["text", "journal", "json"] {
        let gateway = Gateway::started(&format!("[log]\nformat = '{format}'\nlevel = 'trace'"));
        let plan = Plan { name: ACTIVE.into(), ..Plan::new(1, [Peer::s1ap(gateway.udp_port)]) };
        let _fleet = gateway.fleet_of(plan);
        let text = format!("{PERSIAN}\n{ACTIVE}.");
        let request = sbcap::WriteReplaceRequest {
            data_coding_scheme: Some(0x48),
            content: cbs::encode(&text, Alphabet::Ucs2).ok(),
            omc_id: Some("\x1b\u{9b}\u{202e}".into()),
            ..warning(FLOOD)
        };
        let record = traced(&gateway, request);
        gateway.logs("SBc-AP from a CBC");

        let mut outputs = vec![gateway.log(), gateway.fetch("/metrics").1, ask(&gateway, "status")];
        outputs.push(pwsgw(&["decode", record["requests"][0]["pdu"].as_str().unwrap()]));
        for path in ["enbs", "warnings", "requests", "warnings/4371/1", "warnings/4371/1/progress"]
        {
            outputs.push(gateway.fetch(&format!("/api/v1/{path}")).1);
        }
        for command in ["enbs", "cells", "warnings", "warnings 4371/1"] {
            for form in ["", " --csv", " --json"] {
                outputs.push(ask(&gateway, &format!("{command}{form}")));
            }
        }
        for output in outputs {
            assert!(!output.is_empty() && !output.contains(|c| ACTIVE.contains(c)), "{output:?}");
        }

        let json = |words| serde_json::from_str::<Value>(&ask(&gateway, words)).unwrap();
        assert_eq!(json("warnings --json")["items"][0]["text"], text);
        assert_eq!(json("warnings 4371/1 --json")["text"], text);
        assert!(ask(&gateway, "warnings 4371/1").contains(PERSIAN));
        let row = first_row(&gateway.fetch("/api/v1/warnings/4371/1?format=csv").1);
        assert!(row["text"].starts_with(&format!("{PERSIAN}\n\\u{{1b}}\\u{{7}}\\r")), "{row:?}");
    }
}

#[test]
fn the_labs_enbs_show_a_warnings_text_inertly() {
    let gateway = Gateway::started("");
    let mut enbs = Command::new(env!("CARGO_BIN_EXE_pwsgw"))
        .args(["lab", "enbs", "--count", "1", "--udp-port", &gateway.udp_port.to_string()])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    gateway.shows("status", "/enbs/connected", json!(1));
    traced(&gateway, cbc::warning(FLOOD, "a\x1b\u{202e}b").unwrap());
    let mut lines = BufReader::new(enbs.stdout.take().unwrap()).lines().map(Result::unwrap);
    let shown = lines.find(|line| line.contains("got warning"));
    enbs.kill().unwrap();
    enbs.wait().unwrap();
    assert!(shown.unwrap().ends_with(r"4371/1: a\u{1b}\u{202e}b"));
}

#[test]
fn the_log_of_each_format_can_be_pasted_into_decode() {
    for format in ["text", "journal", "json"] {
        let gateway = Gateway::started(&format!("[log]\nformat = '{format}'\nlevel = 'trace'"));
        let _fleet = gateway.fleet(1);
        let record = traced(&gateway, warning(FLOOD));
        gateway.logs("SBc-AP from a CBC");
        let expected = pwsgw(&["decode", record["requests"][0]["pdu"].as_str().unwrap()]);
        assert!(expected.contains("Move to high ground"));
        assert_eq!(pwsgw(&["decode", "--file", gateway.file("log").to_str().unwrap()]), expected);
    }
}

#[test]
fn a_cbcs_name_may_have_a_soft_hyphen_and_is_shown_with_its_escape() {
    let gateway = Gateway::started("[[cbc]]\nname = 'stand\u{ad}by'\naddresses = '127.0.0.2'");
    assert!(ask(&gateway, "status").contains(r"stand\u{ad}by"));
}
