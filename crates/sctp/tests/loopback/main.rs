//! The same behaviours on every stack, over real loopback sockets. What the host cannot run is
//! listed as ignored, with the reason; `tests/under-kernel` runs the kernel's share in a guest.

mod behaviour;
mod half_way;
mod host;
mod pair;
mod spreading;

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use libtest_mimic::{Arguments, Trial};
use pair::Setup;
use pwsgw_sctp::{Endpoint, Error, Settings, Stack};

/// The setups that a test applies to, its name and its body.
pub type Test = (fn(&Setup) -> bool, &'static str, fn(Setup));

#[macro_export]
macro_rules! tests {
    ($($name:ident: $applies:expr,)*) => {
        pub const TESTS: &[$crate::Test] = &[$(($applies, stringify!($name), |setup| {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            runtime.unwrap().block_on($name(setup));
        })),*];
    };
}

/// Set in the tests' own network namespace.
const ISOLATED: &str = "PWSGW_TEST_NAMESPACE";

/// Starts this program again in a network namespace, if the host allows one. Raw sockets see all
/// SCTP packets of theirs, and another program there would abort our associations.
fn isolate() {
    // The kernel's share depends on the sysctls of the namespace that it is started in.
    if std::env::var_os(ISOLATED).is_some() || pair::kernel_has_sctp() {
        return;
    }
    for options in [&["--net"][..], &["--net", "--map-root-user"]] {
        let inside = || {
            let mut command = Command::new("unshare");
            let script = r#"PATH=$PATH:/usr/sbin:/sbin; ip link set lo up; exec "$@""#;
            command.args(options).args(["sh", "-ec", script, "sh"]).env(ISOLATED, "1");
            command
        };
        if inside().arg("true").stderr(Stdio::null()).status().is_ok_and(|it| it.success()) {
            let arguments = std::env::args_os().skip(1);
            let error = inside().arg(std::env::current_exe().unwrap()).args(arguments).exec();
            panic!("cannot run unshare: {error}");
        }
    }
}

fn main() {
    use Stack::{Kernel, Raw, Udp};
    isolate();
    let mut trials = Vec::new();
    for (server, client) in [(Udp, Udp), (Raw, Raw), (Kernel, Kernel), (Kernel, Udp), (Udp, Kernel)]
    {
        let own = Ipv4Addr::new(127, 64, 0, 1);
        for (family, address) in [("v4", own.into()), ("v6", IpAddr::from(Ipv6Addr::LOCALHOST))] {
            let setup = Setup { server, client, address };
            let of_setup = obstacle(&setup);
            for &(applies, name, body) in
                [behaviour::TESTS, half_way::TESTS, host::TESTS, spreading::TESTS]
                    .into_iter()
                    .flatten()
            {
                let captures = name.starts_with("a_capture") && host::capture(server).is_err();
                let obstacle = of_setup.or(captures.then_some("no CAP_NET_RAW"));
                let skipped = obstacle.map_or(String::new(), |why| format!(" (skipped: {why})"));
                let name = format!("{client}_to_{server}_{family}::{name}{skipped}");
                let trial = Trial::test(name, move || {
                    body(setup);
                    Ok(())
                });
                trials.extend(applies(&setup).then(|| trial.with_ignored_flag(obstacle.is_some())));
            }
        }
    }
    // Some tests share a UDP port or use up the descriptors.
    let arguments = Arguments { test_threads: Some(1), ..Arguments::from_args() };
    libtest_mimic::run(&arguments, trials).exit();
}

fn obstacle(setup: &Setup) -> Option<&'static str> {
    if UdpSocket::bind((setup.address, 0)).is_err() {
        return Some("no such loopback address");
    }
    // Asking for an SCTP socket could load the module, which would shut the raw stack out.
    if setup.uses(Stack::Kernel) && !pair::kernel_has_sctp() {
        return Some("the kernel has no SCTP loaded");
    }
    let (decapsulates, encapsulates) =
        (pair::sysctl("udp_port") > 0, pair::sysctl("encap_port") > 0);
    match (setup.server, setup.client) {
        (Stack::Raw, _) => {
            match Endpoint::new(Settings { stack: Stack::Raw, ..Settings::default() }) {
                Err(Error::KernelSctpLoaded) => Some("the kernel has SCTP loaded"),
                Err(Error::NoRawCapability) => Some("no CAP_NET_RAW"),
                _ if std::env::var_os(ISOLATED).is_none() => Some("no network namespace"),
                _ => None,
            }
        }
        (Stack::Kernel, Stack::Kernel) if encapsulates => Some("net.sctp.encap_port is set"),
        (Stack::Kernel, Stack::Udp) if !decapsulates => Some("net.sctp.udp_port is not set"),
        (Stack::Udp, Stack::Kernel) if !encapsulates => Some("net.sctp.encap_port is not set"),
        _ => None,
    }
}
