//! Settings files as people write and save them, variables, and reloads.

use std::time::Duration;

use pwsgw_gateway::config::{CbcIndications, Config, KEYS, MIN_CBC_MESSAGE_BYTES, Source};
use pwsgw_proto::area::Heading;
use pwsgw_proto::{AreaReport, CellCause, CellStatus, Cgi, Plmn, ReportedCell, sbcap};
use pwsgw_sctp::Stack;

const SHIPPED: &str = include_str!("../../../config/pwsgw.toml");

const SMALL: &str = r#"# Région Île-de-France
[mme]
plmns = ["001-01"]
group_id = 32769
code = 250

[[cbc]]
name = "primary"
addresses = ["127.0.0.1"]
"#;

fn load(text: impl AsRef<[u8]>) -> Config {
    Config::parse(text.as_ref(), &[]).unwrap()
}

/// [`SMALL`] with more lines, which begin inside its `[[cbc]]`.
fn with(lines: &str) -> Config {
    load(format!("{SMALL}{lines}"))
}

fn variables(pairs: &[(&str, &str)]) -> Vec<(String, String)> {
    pairs.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect()
}

#[test]
fn the_shipped_file_shows_every_setting_at_its_default() {
    assert_eq!(load(SHIPPED), load(SMALL));
    let shipped: toml::Table = SHIPPED.parse().unwrap();
    for (section, keys) in KEYS {
        let table = shipped[*section].get(0).unwrap_or(&shipped[*section]).as_table().unwrap();
        assert_eq!(table.keys().collect::<Vec<_>>(), keys.to_vec(), "[{section}]");
    }
}

#[test]
fn every_shipped_setting_has_a_comment() {
    let lines: Vec<&str> = SHIPPED.lines().collect();
    for pair in lines.windows(2).filter(|pair| pair[1].starts_with(char::is_lowercase)) {
        assert!(pair[0].starts_with('#') || pair[1].contains(" # "), "{}", pair[1]);
    }
}

#[test]
fn the_manual_has_every_setting_and_its_example_loads() {
    let manual = include_str!("../../../docs/settings.md");
    for (section, keys) in KEYS {
        for key in *keys {
            assert!(manual.contains(&format!("`{section}.{key}`")), "{section}.{key}");
        }
    }
    let example = manual.split("```").find_map(|block| block.strip_prefix("toml")).unwrap();
    assert_eq!(load(example).cbcs[0].addresses, ["192.0.2.20/32".parse().unwrap()]);
}

#[test]
fn the_built_in_settings_stay_on_loopback() {
    let config = Source::BuiltIn.load_with(&[]).unwrap();
    assert_eq!(config.sctp.stack, Stack::Udp);
    assert!(config.sbcap.listen.iter().chain(&config.s1ap.listen).all(|ip| ip.is_loopback()));
    assert!(config.http.listen.ip().is_loopback());
    assert_eq!(config.mme.plmns, [Plmn([0x00, 0xf1, 0x10])]);
    assert!(config.cbcs[0].status_extension && config.s1ap.status_extension.is_empty());
}

#[test]
fn how_the_file_was_saved_does_not_matter() {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let windows = format!("\u{feff}{}", SMALL.replace('\n', "\r\n"));
    let saved: [Vec<u8>; 9] = [
        SMALL.replace(' ', "\u{a0}").into(),
        windows.clone().into(),
        SMALL.replace('\n', "\r").into(),
        format!("{SMALL}\u{1a}").into(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        utf16(SMALL, u16::to_le_bytes),
        utf16(SMALL, u16::to_be_bytes),
        SMALL.chars().map(|c| u8::try_from(c).unwrap()).collect(),
    ];
    for bytes in saved {
        assert_eq!(load(bytes), load(SMALL));
    }
}

#[test]
fn a_plmn_has_three_spellings_and_the_mnc_keeps_its_length() {
    let plmns = |written| load(SMALL.replace(r#"["001-01"]"#, written)).mme.plmns;
    for written in [r#""001-01""#, r#"["001/01"]"#, r#"" 00101 ""#, r#"["00101", "001-01"]"#] {
        assert_eq!(plmns(written), [Plmn([0x00, 0xf1, 0x10])], "{written}");
    }
    assert_eq!(plmns(r#""001001""#), [Plmn([0x00, 0x01, 0x10])]);
}

#[test]
fn spellings_that_can_mean_one_thing_give_the_same_settings() {
    for (clean, written) in [
        ("indications = 'own'", "indications = 'OWN'"),
        ("strict = true", "strict = 'Yes'"),
        ("max_message_bytes = 65536", "max_message_bytes = '64 KiB'"),
        ("max_message_bytes = 65536", "max_message_bytes = 0x1_0000"),
        ("[store]\nmax_bytes = '1536GiB'", "[store]\nmax_bytes = '1.5 TiB'"),
        ("warning_rate = 5", "warning_rate = '5'"),
        ("message_ids = ['4370-4399']", "message_ids = '0x1112 – 0x112F'"),
        ("message_ids = ['4370-4370']", "message_ids = 4370"),
        ("", "message_ids = 'All'"),
        ("tais = ['001-01/26']", "tais = '00101/0x001a'"),
        ("[sctp]\nstack = 'udp'", "[sctp]\nstack = 'UDP'"),
        ("[recovery]\nhold = '90min'", "[recovery]\nhold = '1H 30m'"),
        ("[s1ap]\nallow = ['10.0.0.0/8']", "[s1ap]\nallow = '::ffff:10.0.0.0/104'"),
        ("[s1ap]\nlisten = ['::1']", "[s1ap]\nlisten = '[::1]'"),
        ("[alarms]\nmin_coverage = 0.75", "[alarms]\nmin_coverage = '75 %'"),
        ("[alarms]\nmin_coverage = 1.0", "[alarms]\nmin_coverage = 1"),
        ("", "[http]\nlisten = 'localhost:9868'"),
        ("", "[sctp]\nthreads = 'Auto'"),
        ("[sctp]\nthreads = 4", "[sctp]\nthreads = '4'"),
        ("", "[s1ap]\nhenb_gateways = 'ANY'"),
        ("[s1ap]\nhenb_gateways = []", "[s1ap]\nhenb_gateways = 'none'"),
        ("[s1ap]\nhenb_gateways = ['10.1.0.0/16']", "[s1ap]\nhenb_gateways = '10.1.0.0/16'"),
        ("[priority]\nmessage_ids = []", "[priority]\nmessage_ids = 'none'"),
        ("", "[priority]\nmessage_ids = ['0x1100-0x1107', 4370, 4383]"),
    ] {
        assert_eq!(with(written), with(clean), "{written}");
    }
    assert_eq!(load(SMALL.replace("[[cbc]]", "[cbc]")), load(SMALL));
}

#[test]
fn log_levels_have_the_names_of_syslog_and_python() {
    for (written, level) in [
        ("WARNING", "WARN"),
        ("err", "ERROR"),
        ("CRITICAL", "ERROR"),
        ("Fatal", "ERROR"),
        ("notice", "INFO"),
        ("informational", "INFO"),
    ] {
        assert_eq!(with(&format!("[log]\nlevel = '{written}'")).log.level.as_str(), level);
    }
}

#[test]
fn code_points_have_their_standard_names() {
    let names =
        ["DF", "be", "LE", "CS0", "cs1", "CS7", "AF11", "af23", "AF 41", "VA", "EF", "0x2e"];
    let points = names.map(|name| with(&format!("[sctp]\ndscp = '{name}'")).sctp.dscp);
    assert_eq!(points, [0, 0, 1, 0, 8, 56, 10, 22, 34, 44, 46, 46]);
}

#[test]
fn a_netmask_gives_the_length_of_the_prefix() {
    for (written, range) in [
        ("10.0.0.0/255.0.0.0", "10.0.0.0/8"),
        ("10.64.0.0 255.240.0.0", "10.64.0.0/12"),
        ("10.0.0.0 netmask 255.255.255.0", "10.0.0.0/24"),
        ("10.0.0.7 / 255.255.255.255", "10.0.0.7/32"),
        ("0.0.0.0/0.0.0.0", "0.0.0.0/0"),
    ] {
        let allowed = with(&format!("[s1ap]\nallow = '{written}'")).s1ap.allow;
        assert_eq!(allowed, [range.parse().unwrap()]);
    }
}

#[test]
fn a_range_of_tracking_areas_is_read_whole_and_written_as_a_range() {
    for written in ["001-01/7-9", "00101/0x7 - 0x9", "001-01-7-9", "001/01/7–9", "001-01/7..9"] {
        let tais = &with(&format!("tais = '{written}'")).cbcs[0].tais;
        assert_eq!(format!("{tais:?}"), "[001-01/7, 001-01/8, 001-01/9]", "{written}");
    }
    let all = with("tais = ['001-01/0-0xffff', '001-01/5-9', '001-02/0', '001-02/2']");
    assert_eq!(all.cbcs[0].tais.len(), 65_538);
    assert!(all.to_string().contains(r#"tais = ["001-01/0-65535", "001-02/0", "001-02/2"]"#));
}

#[test]
fn long_times_are_spelt_out_and_a_bare_m_is_minutes_where_it_can_be_nothing_else() {
    let (month, year) = (2_630_016, 31_557_600);
    for (written, seconds) in [
        ("6min", 360),
        ("6months", 6 * month),
        ("6 Months", 6 * month),
        ("6mo", 6 * month),
        ("1y", year),
        ("1year 1mo", year + month),
        ("2 weeks", 14 * 86_400),
        ("1h 30m", 5400),
        ("5m30s", 330),
        ("43200m", 30 * 86_400),
    ] {
        let config = with(&format!("[store]\nretention = '{written}'"));
        assert_eq!(config.store.retention.as_secs(), seconds, "{written}");
        assert_eq!(load(config.to_string()), config);
    }
    assert_eq!(with("[recovery]\nhold = '5m'").recovery.hold.as_secs(), 300);
}

#[test]
fn a_port_alone_is_on_loopback() {
    for written in ["9000", "'9000'", "':9000'"] {
        let listen = with(&format!("[http]\nlisten = {written}")).http.listen;
        assert_eq!(listen.to_string(), "127.0.0.1:9000");
    }
}

#[test]
fn a_changed_name_or_zone_in_listen_needs_a_restart() {
    let waiting = |old: &str, new: &str| with(old).reloaded(with(new)).1;
    assert_eq!(waiting("[http]\nlisten = 'lo:80'", "[http]\nlisten = '127.0.0.1:80'"), [""; 0]);
    assert_eq!(waiting("[http]\nlisten = 'lo:80'", "[http]\nlisten = 'lo:81'"), ["http.listen"]);
    let zoned = "[s1ap]\nlisten = 'fe80::1%lo'";
    assert_eq!(waiting(zoned, zoned), [""; 0]);
    assert_eq!(waiting(zoned, "[s1ap]\nlisten = 'fe80::1%999'"), ["s1ap.listen"]);
    assert_eq!(waiting(zoned, "[s1ap]\nlisten = 'fe80::1'"), ["s1ap.listen"]);
}

#[test]
fn the_settings_in_force_load_again() {
    let changed = with(
        r#"message_ids = "none"
        tais = ["310-410/7"]
        [[cbc]]
        name = 'Zürich "B" \'
        addresses = ["2001:db8::/64", "192.0.2.9"]
        message_ids = [4370, "4352-4359"]
        [indications]
        flush_after = "1500us"
        [recovery]
        hold = "0s"
        [sctp]
        threads = 3
        [s1ap]
        henb_gateways = []
        [priority]
        message_ids = []"#,
    );
    assert_eq!(changed.cbcs[0].message_ids, []);
    assert_eq!((changed.sctp.threads, &changed.s1ap.henb_gateways), (Some(3), &Some(Vec::new())));
    assert_eq!(changed.cbcs[1].message_ids, [4370..=4370, 4352..=4359]);
    assert_eq!(changed.indications.flush_after, Duration::from_micros(1500));
    let no_cbc = Config { cbcs: Vec::new(), ..load(SMALL) };
    for config in [load(SMALL), changed, no_cbc] {
        assert_eq!(load(config.to_string()), config);
    }
    assert!(load(SMALL).to_string().contains("retention = \"400d\"\n"));
}

#[test]
fn variables_win_over_the_file() {
    let variables = variables(&[
        ("PWSGW_MME__CODE", "7"),
        ("PWSGW_MME__PLMNS", "00101, 310410"),
        ("PWSGW_S1AP__ALLOW", r#"["10.0.0.0/8"]"#),
        ("PWSGW_HTTP__LISTEN", "[::1]:80"),
        ("PWSGW_CBC__PRIMARY__INDICATIONS", "Own"),
        ("PWSGW_SERVICE_HOST", "set by Kubernetes"),
    ]);
    let config = Config::parse(SMALL.as_bytes(), &variables).unwrap();
    assert_eq!(config.mme.code, 7);
    assert_eq!(config.mme.plmns, ["001-01".parse().unwrap(), "310-410".parse().unwrap()]);
    assert_eq!(config.s1ap.allow, ["10.0.0.0/8".parse().unwrap()]);
    assert_eq!(config.http.listen.to_string(), "[::1]:80");
    assert_eq!(config.cbcs[0].indications, CbcIndications::Own);
}

#[test]
fn a_faulty_variable_is_named() {
    for (name, value, said) in [
        ("PWSGW_MME__CODE", "256", "mme.code: 256 is out of range"),
        ("PWSGW_LOG__LEVL", "info", "did you mean level?"),
        ("PWSGW_LOGS__LEVEL", "info", "did you mean log?"),
        ("PWSGW_LOG_LEVEL", "info", "did you mean PWSGW_LOG__LEVEL"),
        ("PWSGW_CBC__STRICT", "true", "name the CBC"),
        ("PWSGW_CBC__OTHER__STRICT", "true", "is named \"other\""),
    ] {
        let error = Source::BuiltIn.load_with(&variables(&[(name, value)])).unwrap_err();
        let error = error.to_string();
        assert!(error.starts_with(&format!("environment variable {name}: ")), "{error}");
        assert!(error.contains(said), "{error}");
    }
}

#[test]
fn a_reload_takes_what_it_can_and_names_the_rest() {
    let reloadable = "strict = true
        [indications]\ndeadline = '5s'
        [recovery]\nresend_warnings = true
        [s1ap]\nallow = '10.0.0.0/8'\nstatus_extension = '10.1.0.0/16'\n#s1ap
        trim_cell_lists = false\nhenb_gateways = '10.2.0.0/16'
        [priority]\nmessage_ids = 4371
        [store]\nretention = '30d'\nmax_bytes = '1GiB'\n#store
        [log]\nlevel = 'debug'\n#log";
    let all = (reloadable.replace("#s1ap", "port = 1").replace("#store", "path = 'new.db'"))
        .replace("#log", "format = 'json'\n[limits]\nmax_enbs = 5\n[sctp]\nthreads = 2");
    let (config, waiting) = load(SMALL).reloaded(with(&all));
    assert_eq!(config, with(reloadable));
    assert_eq!(
        waiting,
        ["sctp.threads", "s1ap.port", "limits.max_enbs", "store.path", "log.format"]
    );
    assert_eq!(load(SMALL).reloaded(with(reloadable)).1, [""; 0]);
}

#[test]
fn a_reloaded_cbc_stays_within_the_message_limit_in_force() {
    let new = with("max_message_bytes = '4MiB'\n[limits]\nmax_message_bytes = '4MiB'");
    let (config, waiting) = load(SMALL).reloaded(new);
    assert_eq!(config.cbcs[0].max_message_bytes, 2 << 20);
    assert_eq!(waiting, ["limits.max_message_bytes"]);
}

#[test]
fn the_smallest_message_limit_carries_one_cell() {
    let (cell, enb) = (Cgi::default(), Some(vec!["001-01/long_macro/1".parse().unwrap()]));
    let mut area = AreaReport::default();
    area.push(Heading::Tai(Default::default()), ReportedCell { cell, broadcasts: 9 });
    let stop =
        sbcap::StopIndication { cancelled: Some(area), empty: enb.clone(), ..Default::default() };
    let report = sbcap::StatusReport {
        message_id: Some(Default::default()),
        serial: Some(Default::default()),
        cells: Some(vec![CellStatus { cell, broadcasts: Some(9), cause: Some(CellCause::ALL[0]) }]),
        number: Some(1),
        enbs: enb.clone(),
        unvouched: enb,
        ..Default::default()
    };
    for bytes in [stop.encode().unwrap(), report.encode().unwrap()] {
        assert!(bytes.len() <= MIN_CBC_MESSAGE_BYTES, "{} bytes", bytes.len());
    }
}

#[test]
fn the_transport_gets_its_settings_and_the_message_limits() {
    let config = with("[sctp]\ndscp = 46\n[limits]\nmax_message_bytes = 4096");
    let expected = pwsgw_sctp::Settings {
        stack: Stack::Kernel,
        dscp: 46,
        max_message: 4096,
        ..Default::default()
    };
    assert_eq!(config.sctp_settings(), expected);
}
