//! `pwsgw check` on settings as engineers type them.

use crate::{Ran, finish, pwsgw};

/// Checks a file whose further `lines` begin on line 4, inside its `[[cbc]]`.
fn check(lines: &str, options: &[&str]) -> Ran {
    let directory = tempfile::tempdir().unwrap();
    let mme = "mme = { plmns = '001-01', group_id = 1, code = 1 }";
    let text = format!("{mme}\n[[cbc]]\nname = 'primary'\n{lines}");
    std::fs::write(directory.path().join("a.toml"), text).unwrap();
    let mut command = pwsgw(&["check", "--config", "a.toml"]);
    finish(command.args(options).current_dir(&directory), b"")
}

#[test]
fn it_prints_what_each_spelling_was_taken_for() {
    let ran = check(
        "addresses = '192.0.2.0 255.255.255.240'\ntais = '001-01/0x7-0x14'\n[log]\nlevel = 'WARNING'
        [sctp]\ndscp = 'EF'\n[http]\nlisten = 9000\n[store]\nretention = '6 months'",
        &[],
    );
    assert_eq!((ran.code, ran.err.as_str()), (0, ""));
    for line in [
        r#"addresses = ["192.0.2.0/28"]"#,
        r#"tais = ["001-01/7-20"]"#,
        r#"level = "warn""#,
        "dscp = 46",
        r#"listen = "127.0.0.1:9000""#,
        r#"retention = "6months""#,
    ] {
        assert!(ran.out.lines().any(|printed| printed == line), "{line} in\n{}", ran.out);
    }
}

#[test]
fn six_m_of_retention_is_refused() {
    let ran = check("addresses = '::1'\n[store]\nretention = '6m'", &[]);
    let said = "pwsgw: a.toml, line 6: store.retention: 6m could be minutes or months; \
                write \"6min\" or \"6months\"\n";
    assert_eq!((ran.code, ran.err.as_str()), (1, said));
}

#[test]
fn a_likely_mistake_is_a_warning_with_its_line() {
    for (lines, said) in [
        ("addresses = '10.0.0.0/15'", "line 4: cbc.addresses: 10.0.0.0/15 is wider than /16"),
        ("addresses = '2001:db8::/47'", "line 4: cbc.addresses: 2001:db8::/47 is wider than /48"),
        (
            "addresses = '::1'\ntais = '001-001/1-9'",
            "line 5: cbc.tais: PLMN 001-001 is not in mme.",
        ),
        ("addresses = '::1'\nplmns = ['001-01', '001-02']", "line 5: cbc.plmns: PLMN 001-02 is"),
        (
            "addresses = '::1'\n[[cbc]]\nname = 'operator:0'\naddresses = '::2'",
            "line 6: cbc.name: with the name operator:0",
        ),
        ("addresses = '::1'\n[http]\nlisten = ':80'", "line 6: http.listen: \":80\" is taken as"),
        ("addresses = '::1'\n[s1ap]\nlisten = 'fe80::1'", "line 6: s1ap.listen: fe80::1 cannot be"),
        (
            "addresses = '::1'\n[sctp]\nthreads = 2\nstack = 'raw'",
            "line 6: sctp.threads: the raw stack runs on one",
        ),
    ] {
        let ran = check(lines, &["--quiet"]);
        assert_eq!((ran.code, ran.out.as_str(), ran.err.lines().count()), (0, "", 1), "{lines}");
        assert!(ran.err.starts_with(&format!("pwsgw: warning: a.toml, {said}")), "{}", ran.err);
    }
    let ran = check("addresses = ['10.0.0.0/16', '2001:db8::/48']\ntais = '00101/1'", &["--quiet"]);
    assert_eq!((ran.code, ran.err.as_str()), (0, ""));
}

#[test]
fn without_resolving_a_name_is_kept_as_it_is() {
    let lines = "addresses = '::1'\n[s1ap]\nlisten = 'away0'\n[http]\nlisten = 'away0:80'";
    let ran = check(lines, &["--no-resolve"]);
    assert_eq!(ran.code, 0);
    assert!(ran.out.contains("\nlisten = [\"away0\"]\n") && ran.out.contains("= \"away0:80\"\n"));
}

#[test]
fn a_password_is_never_printed_however_it_is_written() {
    let url = "postgres://pwsgw:hunter2@db.example/pwsgw?sslmode=verify-full";
    for (lines, code, said) in [
        ("[pool]\ndatabase = 'URL'", 0, "postgres://pwsgw@db.example"),
        ("[pool]\ndatabase = 'URL'\npassword_file = 'none'", 0, "password_file: that file cannot"),
        ("[pool]\ndatabase = URL", 1, "line 6: pool.database: not TOML"),
        ("[pool]\ndatabase = \"URL", 1, "line 6: pool.database: not TOML"),
        ("[pool]\ndatabase: URL", 1, "line 6: not TOML"),
        ("[pool]\ndatabase =\nURL", 1, "line 6: pool.database: not TOML"),
        ("[pool]\nURL", 1, "line 6: not TOML"),
        ("[pool]\nhunter2==", 1, "line 6: not TOML"),
        ("[pool]\npassword = hunter2", 1, "line 6: not TOML"),
        ("[pool]\npassword = 'hunter2'", 1, "did you mean password_file?"),
        ("[pool]\npassword_file = 'URL'", 1, "looks like a database's URL"),
        ("[pool]\nretention = 'URL'", 1, "looks like a database's URL"),
        ("[pool]\ndatabase = ['URL']", 1, "takes one value"),
        ("[pool]\ndatabase = 'host=db password=hunter2'", 1, "line 6: pool.database"),
        ("[pool]\n'URL' = 1", 1, "line 6: unknown"),
        ("[URL]", 1, "line 5: not TOML"),
        ("database = 'URL'", 1, "it belongs under [pool]"),
        ("database = URL", 1, "line 5: cbc.database: not TOML"),
        ("db_password = hunter2", 1, "line 5: not TOML"),
        ("tais = 'URL'", 1, "looks like a database's URL"),
        ("[store]\npath = 'URL'", 1, "looks like a database's URL"),
        ("[http]\nlisten = 'URL'", 1, "looks like a database's URL"),
    ] {
        let ran = check(&format!("addresses = '::1'\n{}", lines.replace("URL", url)), &[]);
        let all = ran.out + &ran.err;
        assert!(
            ran.code == code && all.contains(said) && !all.contains("hunter2"),
            "{lines}\n{all}"
        );
    }
}
