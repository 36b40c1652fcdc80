//! Interface names, host names and zones in `listen`, on a host that each test makes for itself.

use std::net::{SocketAddr, ToSocketAddrs, UdpSocket};
use std::process::Command;

use crate::gateway::*;
use crate::host::on_its_own_host;

/// Runs a command with the gateway's settings, and gives its exit code and all that it printed.
fn pwsgw(gateway: &Gateway, command: &str, http: &str) -> (i32, String) {
    gateway.write_settings();
    let mut pwsgw = Command::new(env!("CARGO_BIN_EXE_pwsgw"));
    pwsgw.args([command, "--config"]).arg(gateway.file("pwsgw.toml"));
    let output = pwsgw.env("PWSGW_HTTP__LISTEN", http).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), printed)
}

fn started(settings: &str, http: &str) -> Gateway {
    let mut gateway = Gateway::prepared(settings);
    let mut command = gateway.command();
    command.env("PWSGW_HTTP__LISTEN", http);
    gateway.start_with(command);
    gateway
}

/// Passes one peer's packets from loopback to fe80::1 on a link. Gives its own UDP port.
fn relay(link: &str, udp_port: u16) -> u16 {
    let on_link = |address: &str, port| -> SocketAddr {
        (format!("{address}%{link}"), port).to_socket_addrs().unwrap().next().unwrap()
    };
    let near = UdpSocket::bind("127.0.0.1:0").unwrap();
    let far = UdpSocket::bind(on_link("fe80::2", 0)).unwrap();
    far.connect(on_link("fe80::1", udp_port)).unwrap();
    let port = near.local_addr().unwrap().port();
    std::thread::spawn(move || {
        near.connect(near.peek_from(&mut [0]).unwrap().1).unwrap();
        let pass = |from: &UdpSocket, to: &UdpSocket| {
            let mut packet = [0; 2048];
            while let Ok(length) = from.recv(&mut packet) {
                let _ = to.send(&packet[..length]);
            }
        };
        std::thread::scope(|scope| {
            scope.spawn(|| pass(&near, &far));
            pass(&far, &near);
        });
    });
    port
}

#[test]
fn check_shows_the_addresses_of_each_name() {
    on_its_own_host(|| {
        let settings = "[sbcap]\nlisten = ['north', 'gateway.example']\n[s1ap]\nlisten = 'south'";
        let (code, printed) = pwsgw(&Gateway::prepared(settings), "check", "north:80");
        assert_eq!(code, 0, "{printed}");
        for line in [
            r#"# sbcap.listen was given as ["north", "gateway.example"]"#,
            r#"listen = ["192.0.2.1", "127.0.0.7"]"#,
            r#"listen = ["fe80::1%south", "fe80::2%south"]"#,
            r#"listen = "192.0.2.1:80""#,
        ] {
            assert!(printed.lines().any(|it| it == line), "{line} in\n{printed}");
        }
    });
}

#[test]
fn a_name_without_an_address_is_a_fault_with_its_line() {
    on_its_own_host(|| {
        let settings = "[s1ap]\nlisten = [\n'bare',\n'blocked.example',\n'unknown.example']";
        let (code, printed) = pwsgw(&Gateway::prepared(settings), "check", "80");
        assert_eq!(code, 1);
        for said in [
            "line 8: s1ap.listen: bare has no address",
            "line 9: s1ap.listen: blocked.example has no address",
            "line 10: s1ap.listen: \"unknown.example\" is not",
        ] {
            assert!(printed.contains(said), "{said} in\n{printed}");
        }
    });
}

#[test]
fn a_name_is_looked_up_at_the_start_and_not_by_a_reload() {
    on_its_own_host(|| {
        let named = "[sbcap]\nlisten = 'gateway.example'\n[s1ap]\nlisten = 'lo'";
        let mut gateway = started(named, "gateway.example:9868");
        let address = "127.0.0.7".parse().unwrap();
        let mut cbc = Cbc::connect(Peer { address, ..Peer::sbcap(gateway.udp_port) }).unwrap();
        deliver(&mut cbc, &gateway.fleet(2), warning(FLOOD));
        assert_eq!(pwsgw(&gateway, "enbs", "gateway.example:9868").0, 0);

        std::fs::write("/etc/hosts", "").unwrap();
        gateway.reload(&format!("strict = true\n{named}"));
        // The commands need no address but that of HTTP.
        assert_eq!(pwsgw(&gateway, "enbs", "127.0.0.7:9868").0, 0);
        gateway.reload(&named.replace("gateway.example", "127.0.0.7"));
        gateway.reload(&named.replace("'lo'", "['lo', 'north']"));
        gateway.logs("need a restart: s1ap.listen\n");
        let log = gateway.log();
        assert!(log.matches("need a restart").count() == 1 && !log.contains("reload failed"));
    });
}

#[test]
fn a_link_local_address_serves_only_its_own_link() {
    on_its_own_host(|| {
        // The wildcard makes one socket take the packets of both links.
        for s1ap in ["fe80::1%south", "::"] {
            let settings = format!(
                "[[cbc]]\nname = 'near'\naddresses = 'fe80::2'\n[sbcap]\nlisten = 'fe80::1%north'
                 [s1ap]\nlisten = '{s1ap}'\nallow = 'fe80::/64'"
            );
            let gateway = started(&settings, "[fe80::1%north]:9868");
            let port = gateway.udp_port;
            let fleet = gateway.fleet_of(Plan::new(1, [Peer::s1ap(relay("south", port))]));
            let mut cbc = Cbc::connect(Peer::sbcap(relay("north", port))).unwrap();
            deliver(&mut cbc, &fleet, warning(FLOOD));
            let refusal = Cbc::connect(Peer::sbcap(relay("south", port))).err().unwrap();
            assert!(refusal.to_string().contains("refused"), "{refusal}");
            let (code, printed) = pwsgw(&gateway, "warnings", "[fe80::1%north]:9868");
            assert!(code == 0 && printed.contains("4371/1"), "{printed}");
        }
    });
}

#[test]
fn a_likely_mistake_is_logged_at_the_start_and_at_a_reload() {
    let mut gateway = Gateway::started("tais = '001-02/1'");
    gateway.logs("line 6: cbc.tais: PLMN 001-02 is not in mme.plmns");
    gateway.reload("[[cbc]]\nname = 'wide'\naddresses = '10.0.0.0/8'");
    gateway.logs("line 8: cbc.addresses: 10.0.0.0/8 is wider than /16");
}
