//! Faulty and ambiguous settings are refused with their line, their key and a way out.

use pwsgw_gateway::config::{Config, Fault, Place, Source};

const MME: &str = "[mme]\nplmns = '001-01'\ngroup_id = 1\ncode = 2\n";
const CBC: &str = "[[cbc]]\nname = 'primary'\naddresses = '192.0.2.0/30'\n";

/// Asserts that `lines`, between `before` and `after`, have one fault, on their last line.
#[track_caller]
fn refused_between(before: &str, lines: &str, after: &str, key: &str, said: &str) {
    let faults = Config::parse(format!("{before}{lines}\n{after}").as_bytes(), &[]).unwrap_err();
    let [fault] = &faults[..] else { panic!("{lines}: {faults:?}") };
    let line = before.lines().count() + lines.lines().count();
    assert_eq!((&fault.place, fault.key.as_str()), (&Place::Line(line), key), "{fault:?}");
    assert!(fault.message.contains(said), "{fault:?}");
}

#[track_caller]
fn refused(lines: &str, key: &str, said: &str) {
    refused_between(&format!("{MME}{CBC}"), lines, "", key, said);
}

#[test]
fn an_unknown_key_gets_a_suggestion() {
    refused("alow_stop_all = false", "cbc.alow_stop_all", "did you mean allow_stop_all?");
    refused("Allow-Replace = false", "cbc.Allow-Replace", "did you mean allow_replace?");
    refused("retention = '1d'", "cbc.retention", "belongs under [pool] or [store]");
    refused("[http]\ncolour = 1", "http.colour", "the choices here are listen");
    refused("[logging]", "logging", "did you mean log?");
    refused("[log]\nlevel = 'wran'", "log.level", "did you mean \"warn\"?");
}

#[test]
fn a_misspelt_required_key_is_one_fault() {
    refused("[[cbc]]\nname = 'b'\naddress = '::1'", "cbc.address", "did you mean addresses?");
}

#[test]
fn what_could_mean_two_things_is_refused() {
    refused("plmns = 310410", "cbc.plmns", "in quotes");
    refused("tais = '001-01/0010'", "cbc.tais", "octal, decimal or hex");
    refused("tais = 7", "cbc.tais", "as in 001-01/7");
    refused("message_ids = []", "cbc.message_ids", "\"all\", \"none\"");
    refused("max_message_bytes = '2MB'", "cbc.max_message_bytes", "KiB, MiB");
    refused("[store]\nmax_bytes = '1.400MiB'", "store.max_bytes", "not a whole number");
    refused("[http]\nlisten = 'http://[::1]:80/'", "http.listen", "write \"[::1]:80\"");
    refused("max_message_bytes = 1.400", "cbc.max_message_bytes", "not a whole number");
    refused("[recovery]\nhold = 60", "recovery.hold", "no unit; write \"60s\"");
    refused("[store]\nretention = '13M'", "store.retention", "minutes or months");
    refused("[store]\npath = '~/pwsgw.db'", "store.path", "whole path");
    refused("[s1ap]\nallow = []", "s1ap.allow", "is empty");
    refused("[s1ap]\nallow = '0.0.0.0'", "s1ap.allow", "write a range");
    refused("[s1ap]\nallow = '10.1.2.3/8'", "s1ap.allow", "\"10.1.2.3\" or \"10.0.0.0/8\"");
}

#[test]
fn values_out_of_range_are_refused() {
    refused("max_message_bytes = 40", "cbc.max_message_bytes", "use 100 to");
    refused("message_ids = '4399-4370'", "cbc.message_ids", "write 4370-4399");
    refused("message_ids = 65536", "cbc.message_ids", "up to 65535");
    refused("warning_rate = -1", "cbc.warning_rate", "out of range");
    refused("strict = [true]", "cbc.strict", "not a list");
    refused("[sctp]\ndscp = 64", "sctp.dscp", "use 0 to 63");
    refused("[indications]\ndeadline = '0s'", "indications.deadline", "use \"10ms\" to \"1h\"");
    refused("[s1ap]\nlisten = '10.0.0.1:36412'", "s1ap.listen", "port = 36412");
    refused("[alarms]\nmin_coverage = 90", "alarms.min_coverage", "write 0.9 or \"90%\"");
    refused("[http]\nlisten = 98680", "http.listen", "address and port");
}

#[test]
fn a_bare_m_is_refused_where_months_would_fit_too() {
    for time in ["6m", "90 m", "1y 6m", "6m 15d"] {
        refused(&format!("[store]\nretention = '{time}'"), "store.retention", "minutes or months");
    }
    refused("[recovery]\nforget_after = '3m'", "recovery.forget_after", r#""3min" or "3months""#);
    refused("[recovery]\nhold = '2mo'", "recovery.hold", "out of range");
}

#[test]
fn a_range_of_tracking_areas_has_two_clear_ends() {
    refused("tais = '001-01/20-7'", "cbc.tais", "runs backwards; write 001-01/7-20");
    refused("tais = '001-01/0x10-20'", "cbc.tais", "decimal or hex");
    refused("tais = '001-01/7-0020'", "cbc.tais", "octal, decimal or hex");
    refused("tais = '001-01/7-65536'", "cbc.tais", "use 0 to 65535");
    refused("tais = '001-01/7-'", "cbc.tais", "not a whole number");
}

#[test]
fn a_mask_that_is_no_plain_netmask_is_refused() {
    for (range, said) in [
        ("10.0.0.0/255.0.255.0", "is not a netmask"),
        ("10.0.0.1 10.0.0.2", "is not a netmask"),
        ("10.0.0.0 0.0.0.255", "wildcard mask, not a netmask; if it is, write \"10.0.0.0/24\""),
        ("0.0.0.0 255.255.255.255", "wildcard mask"),
        ("10.0.0.1 0.0.0.0", "one host or its network"),
        ("10.1.2.3/255.0.0.0", "\"10.1.2.3\" or \"10.0.0.0/8\""),
        ("10.0.0.0 8", "not an IP address or a range"),
        ("2001:db8::/255.255.0.0", "not an IP address or a range"),
    ] {
        refused(&format!("[s1ap]\nallow = '{range}'"), "s1ap.allow", said);
    }
}

#[test]
fn an_allow_list_takes_no_name_and_no_zone() {
    refused("[s1ap]\nallow = 'eth0'", "s1ap.allow", "names are not looked up");
    refused("[[cbc]]\nname = 'b'\naddresses = 'cbc.example'", "cbc.addresses", "not looked up");
    refused("[s1ap]\nallow = 'fe80::%eth0/64'", "s1ap.allow", "leave out the zone");
}

#[test]
fn a_mistyped_address_is_not_taken_for_a_name() {
    for address in ["10.1", "127.1", "0x7f.1", "010.0.0.1", "1.2.3.4.5", "2130706433", "*", ""] {
        refused(&format!("[s1ap]\nlisten = '{address}'"), "s1ap.listen", "not a host's IP");
    }
    for address in ["::1", "fe80::1:80", "127.1:80", "lo", "127.0.0.1"] {
        refused(&format!("[http]\nlisten = '{address}'"), "http.listen", "address and port");
    }
    refused("[s1ap]\nlisten = 'lo:36412'", "s1ap.listen", "write \"lo\" here, and port = 36412");
    refused("[s1ap]\nlisten = 'fe80::1%away0'", "s1ap.listen", "no interface \"away0\"");
    refused("[s1ap]\nlisten = '2001:db8::1%lo'", "s1ap.listen", "only fe80::/10");
}

#[test]
fn a_dscp_name_must_be_a_standard_one() {
    for name in ["AF44", "AF51", "CS8", "fast"] {
        refused(&format!("[sctp]\ndscp = '{name}'"), "sctp.dscp", "AF11 to AF43");
    }
}

#[test]
fn a_table_in_place_of_a_value_has_its_own_line() {
    refused("[log]\nformat = 'json'\n[log.level]", "log.level", "not a table");
    refused_between("", "'log.level' = 'debug'", &format!("{MME}{CBC}"), "log.level", "unknown");
}

#[test]
fn the_mme_name_must_fit_s1ap() {
    refused_between(MME, "name = 'pws_gw'", CBC, "mme.name", "cannot carry '_'");
    refused_between(MME, "name = ''", CBC, "mme.name", "1 to 150");
}

#[test]
fn a_cbc_has_its_own_name_and_addresses() {
    refused("[[cbc]]\naddresses = '::1'\nname = 'Primary'", "cbc.name", "another CBC");
    refused("[[cbc]]\nname = 'b'\naddresses = '192.0.2.1'", "cbc.addresses", "CBC \"primary\"");
    refused("[[cbc]]\nname = 'b'\naddresses = '::/0'", "cbc.addresses", "anyone");
    refused("[[cbc]]\naddresses = '::1'\nname = \"a\\nb\"", "cbc.name", "printable");
}

#[test]
fn a_contradiction_blames_the_key_that_was_written() {
    refused("[indications]\ndeadline = '50ms'", "indications.deadline", "flush_after = \"100ms\"");
    refused("[sctp]\nrto_min = '9min'", "sctp.rto_min", "exceeds sctp.rto_max");
    refused("[limits]\nreassembly_bytes = '1MiB'", "limits.reassembly_bytes", "max_message_bytes");
    refused("max_message_bytes = '3MiB'", "cbc.max_message_bytes", "limits.max_message_bytes");
    refused("[sbcap]\nport = 36412", "sbcap.port", "same address and port");
    refused("[sbcap]\nlisten = ['0.0.0.0', '10.0.0.1']", "sbcap.listen", "alone");
}

#[test]
fn a_syntax_error_names_the_likely_slip() {
    refused("plmns = 00101", "cbc.plmns", "plmns = \"00101\"");
    refused("[recovery]\nhold = 1h", "recovery.hold", "hold = \"1h\"");
    refused("indications = “own”", "cbc.indications", "straight quotes");
    refused("strict = True", "cbc.strict", "write strict = true");
    refused("name = 'again'", "cbc.name", "keep one");
    refused("; a remark", "", "begins with #");
    refused("[mme]", "", "each section once");
}

#[test]
fn a_fault_in_a_long_list_has_the_line_of_its_item() {
    refused_between(
        &format!("{MME}{CBC}"),
        "tais = [\n'001-01/1',\n'x',",
        "]",
        "cbc.tais",
        "\"x\"",
    );
}

#[test]
fn a_value_in_another_encoding_is_not_guessed_at() {
    let bytes = [MME.as_bytes(), b"[[cbc]]\nname = 'Z\xfcrich'\naddresses = '::1'"].concat();
    let faults = Config::parse(&bytes, &[]).unwrap_err();
    assert_eq!(faults[0].place, Place::Line(6));
    assert!(faults[0].message.contains("save the file as UTF-8"));
}

#[test]
fn an_empty_file_lists_all_that_is_required() {
    let faults = Config::parse(b"", &[]).unwrap_err();
    let keys: Vec<&str> = faults.iter().map(|Fault { key, .. }| key.as_str()).collect();
    assert_eq!(keys, ["mme.plmns", "mme.group_id", "mme.code", "cbc"]);
}

#[test]
fn the_message_names_the_file_and_every_fault() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("pwsgw.toml");
    let error = || Source::File(path.clone()).load_with(&[]).unwrap_err().to_string();
    assert!(error().starts_with(&format!("cannot read the settings in {}: ", path.display())));
    std::fs::write(&path, format!("{MME}{CBC}strct = true\n[sctp]\ndscp = 99\n")).unwrap();
    let file = path.display();
    assert_eq!(
        error(),
        format!(
            "{file}, line 8: cbc.strct: unknown; did you mean strict?\n\
             {file}, line 10: sctp.dscp: 99 is out of range; use 0 to 63"
        )
    );
}

#[test]
fn a_fault_names_the_words_that_a_key_also_takes() {
    for threads in ["0", "65", "1.5", "'all'"] {
        refused(&format!("[sctp]\nthreads = {threads}"), "sctp.threads", "1 to 64 nor \"auto\"");
    }
    refused("[s1ap]\nhenb_gateways = 'all'", "s1ap.henb_gateways", "\"any\" or \"none\"");
}
