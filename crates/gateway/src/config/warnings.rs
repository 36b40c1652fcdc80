//! Settings that are allowed, and likely a mistake.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use pwsgw_core::operator::user_of;
use pwsgw_sctp::Stack;

use super::fault::Fault;
use super::file::{find, text};
use super::layers::Layers;
use super::sections::Config;

pub(super) fn check(
    config: &Config,
    layers: &Layers,
    place: impl Fn(&Path) -> PathBuf,
) -> Vec<Fault> {
    let mut warnings = Vec::new();
    let mut warn = |key: &str, entry, message: String| {
        warnings.push(Fault::new(layers.place(key, entry), key, message));
    };
    let served = &config.mme.plmns;
    for (entry, cbc) in config.cbcs.iter().enumerate() {
        if user_of(&cbc.name).is_some() {
            let advice = "the trace would show its requests as an operator's; rename it";
            warn("cbc.name", entry, format!("with the name {}, {advice}", cbc.name));
        }
        for net in &cbc.addresses {
            // A /48 is what one IPv6 site usually gets.
            let widest = if net.addr().is_ipv4() { 16 } else { 48 };
            if net.prefix_len() < widest {
                let advice = "every host in it may send warnings; list the CBC's own addresses";
                warn(
                    "cbc.addresses",
                    entry,
                    format!("{net} is wider than /{widest}, and {advice}"),
                );
            }
        }
        let whole = BTreeSet::from_iter(&cbc.plmns);
        let in_part = BTreeSet::from_iter(cbc.tais.iter().map(|tai| &tai.plmn));
        for (key, plmns) in [("cbc.plmns", whole), ("cbc.tais", in_part)] {
            for plmn in plmns.into_iter().filter(|plmn| !served.contains(plmn)) {
                let advice = "is one mistyped?";
                warn(key, entry, format!("PLMN {plmn} is not in mme.plmns {served:?}; {advice}"));
            }
        }
    }
    for (section, listen) in [("sbcap", &config.sbcap.listen), ("s1ap", &config.s1ap.listen)] {
        for ip in listen {
            let is_link_local = matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local());
            if is_link_local && !config.hosts.0.contains_key(section) {
                let message =
                    format!("{ip} cannot be bound without its interface, as in {ip}%eth0");
                warn(&format!("{section}.listen"), 0, message);
            }
        }
    }
    if config.sctp.stack == Stack::Raw && config.sctp.threads.is_some_and(|threads| threads > 1) {
        warn(
            "sctp.threads",
            0,
            "the raw stack runs on one thread; use kernel or udp for more".into(),
        );
    }
    if (4352..=4422).contains(&config.probe.message_id) {
        let what =
            "is the id of a real warning, which a probe could end if another MME has sent it";
        warn("probe.message_id", 0, format!("{} {what}; use 6399", config.probe.message_id));
    }
    if let Some(url) = &config.pool.database {
        if url.has_password() {
            let advice = "put it into pool.password_file, or the systemd credential pool.password";
            warn(
                "pool.database",
                0,
                format!("whoever reads the settings has the password; {advice}"),
            );
        }
        // The value is not repeated, since it may be the password itself.
        if let Some(Err(cause)) = config.pool.password_file.as_ref().map(|it| place(it).metadata())
        {
            warn("pool.password_file", 0, format!("that file cannot be read: {cause}"));
        }
        if url.has_remote_host_without_tls() {
            let what = "whoever is on the path to the database could stop warnings";
            warn("pool.database", 0, format!("with sslmode=disable, {what}"));
        }
    } else if config.pool.password_file.is_some() {
        warn("pool.password_file", 0, "without pool.database, this gateway is in no pool".into());
    }
    let http = find(&layers.merged, "http.listen", 0).and_then(|value| text(value).ok());
    if let Some(port) = http.as_ref().and_then(|text| text.strip_prefix(':')) {
        let advice = format!("write {port} for that, or \"0.0.0.0:{port}\" for every interface");
        warn("http.listen", 0, format!("\":{port}\" is taken as loopback; {advice}"));
    }
    warnings
}
