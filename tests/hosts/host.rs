//! A host for one test: its own links, host names and mounts.

use std::process::Command;

/// Both links have the address fe80::1. No name server can be reached.
const HOST: &str = r#"
    ip link set lo up
    ip link add name north type veth peer name south
    for link in north south; do
        ip link set dev $link addrgenmode none up
        ip address add fe80::1/64 dev $link nodad
        ip address add fe80::2/64 dev $link nodad
    done
    ip address add 192.0.2.1/24 dev north
    ip link add name bare type veth peer name other
    printf '127.0.0.7 gateway.example\n0.0.0.0 blocked.example\n' >"$PWSGW_TEST_HOSTS"
    mount --bind "$PWSGW_TEST_HOSTS" /etc/hosts
    exec "$@"
"#;

/// Runs the calling test again in namespaces of its own, and there runs `test`.
pub fn on_its_own_host(test: impl FnOnce()) {
    if std::env::var_os("PWSGW_TEST_HOSTS").is_some() {
        return test();
    }
    let hosts = tempfile::NamedTempFile::new().unwrap();
    let output = Command::new("unshare")
        .args(["--map-root-user", "--net", "--mount", "sh", "-ec", HOST, "sh"])
        .arg(std::env::current_exe().unwrap())
        .args(["--exact", std::thread::current().name().unwrap()])
        .env("PWSGW_TEST_HOSTS", hosts.path())
        .output()
        .expect("this test needs unshare and ip");
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(said.contains("1 passed"), "it failed, or user namespaces are off:\n{said}");
}
