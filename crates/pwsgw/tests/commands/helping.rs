//! `check`, the help, the man pages and the completions.

use crate::{finish, pwsgw, run};

const SHIPPED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../config/pwsgw.toml");

#[test]
fn check_prints_the_settings_in_force() {
    let ran = finish(pwsgw(&["check", "--config", SHIPPED]).env("PWSGW_MME__CODE", "7"), b"");
    assert_eq!(ran.code, 0, "{}", ran.err);
    assert!(ran.out.starts_with("[mme]\nplmns = [\"001-01\"]\ngroup_id = 32769\ncode = 7\n"));
}

#[test]
fn check_names_the_line_of_a_fault() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "cbc = []\n[mme]\nplmns = '00101'\ngroup_id = 1\ncod = 2").unwrap();
    let path = file.path().to_str().unwrap();
    let ran = run(&["check", "--config", path]);
    assert_eq!((ran.code, ran.out.as_str()), (1, ""));
    assert_eq!(ran.err, format!("pwsgw: {path}, line 5: mme.cod: unknown; did you mean code?\n"));
}

#[test]
fn every_command_has_examples_in_its_help_and_its_man_page() {
    let directory = tempfile::tempdir().unwrap();
    assert_eq!(run(&["manual", directory.path().to_str().unwrap()]).code, 0);
    let help = run(&["-h"]).out;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.strip_prefix("  ")?.split(' ').next());
    let names: Vec<&str> = names.filter(|name| !["", "help"].contains(name)).collect();
    assert!(names.contains(&"status") && names.contains(&"decode"), "{help}");
    for name in names {
        assert!(run(&[name, "--help"]).out.contains("\nExamples"), "{name}");
        let page = std::fs::read_to_string(directory.path().join(format!("pwsgw-{name}.1")));
        assert!(page.unwrap().contains("EXAMPLES"), "{name}");
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(run(&["completions", shell]).out.contains("expect-none"), "{shell}");
    }
}
