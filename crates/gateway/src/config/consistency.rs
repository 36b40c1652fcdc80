//! Settings that are each valid, and contradict one another.

use std::net::IpAddr;

use ipnet::IpNet;

use super::Config;
use super::document::{Node, Table, Value};
use super::fault::{Fault, Place};
use super::write::Toml;

pub(super) fn check(config: &Config, root: &Table) -> Vec<Fault> {
    let mut check = Check { root, faults: Vec::new() };
    let Config { sctp, sbcap, s1ap, indications, recovery, limits, .. } = config;
    check.at_most(("sctp.rto_min", sctp.rto_min), ("sctp.rto_max", sctp.rto_max));
    check.at_most(("sctp.rto_initial", sctp.rto_initial), ("sctp.rto_max", sctp.rto_max));
    check.at_most(
        ("indications.flush_after", indications.flush_after),
        ("indications.deadline", indications.deadline),
    );
    if recovery.report_lost_enbs {
        check.at_most(
            ("recovery.lost_after", recovery.lost_after),
            ("recovery.forget_after", recovery.forget_after),
        );
    }
    check.at_most(
        ("limits.max_message_bytes", limits.max_message_bytes),
        ("limits.reassembly_bytes", limits.reassembly_bytes),
    );
    check.listen("sbcap.listen", &sbcap.listen);
    check.listen("s1ap.listen", &s1ap.listen);
    let clash = |a: &IpAddr, b: &IpAddr| a == b || a.is_unspecified() || b.is_unspecified();
    let shared = sbcap.listen.iter().any(|a| s1ap.listen.iter().any(|b| clash(a, b)));
    if shared && sbcap.port == s1ap.port {
        let message = "SBc-AP and S1AP have the same address and port; theirs are 29168 and 36412";
        check.fault(&["s1ap.port", "sbcap.port"], 0, message.to_owned());
    }
    check.cbcs(config);
    check.faults
}

struct Check<'a> {
    root: &'a Table,
    faults: Vec<Fault>,
}

impl Check<'_> {
    /// Blames the first of `keys` that was written. `entry` counts the `[[cbc]]` entries.
    fn fault(&mut self, keys: &[&str], entry: usize, message: String) {
        let written = keys.iter().find_map(|key| Some((*key, self.place(key, entry)?)));
        let (key, place) = written.unwrap_or((keys[0], Place::Absent));
        self.faults.push(Fault::new(&place, key, message));
    }

    fn place(&self, key: &str, entry: usize) -> Option<Place> {
        let (section, key) = key.split_once('.')?;
        let entries = super::entries(super::find(self.root, section)?);
        let Node { value: Value::Table(table), .. } = entries.get(entry).or(entries.first())?
        else {
            return None;
        };
        Some(super::find(table, key)?.place.clone())
    }

    fn at_most<T: PartialOrd + Toml>(&mut self, low: (&str, T), high: (&str, T)) {
        if low.1 > high.1 {
            self.fault(&[low.0, high.0], 0, exceeds(&low, &high));
        }
    }

    fn listen(&mut self, key: &str, addresses: &[IpAddr]) {
        if let Some(any) = addresses.iter().find(|address| address.is_unspecified())
            && addresses.len() > 1
        {
            self.fault(
                &[key],
                0,
                format!("{any} means every address; write it alone or not at all"),
            );
        }
    }

    fn cbcs(&mut self, config: &Config) {
        let overlap = |a: &IpNet, b: &IpNet| a.contains(b) || b.contains(a);
        let limit = ("limits.max_message_bytes", config.limits.max_message_bytes);
        for (entry, cbc) in config.cbcs.iter().enumerate() {
            if let Some(all) = cbc.addresses.iter().find(|net| net.prefix_len() == 0) {
                let message = format!("{all} would let anyone send warnings; list the CBC's own");
                self.fault(&["cbc.addresses"], entry, message);
            }
            let size = ("cbc.max_message_bytes", cbc.max_message_bytes);
            if size.1 > limit.1 {
                self.fault(&[size.0, limit.0], entry, exceeds(&size, &limit));
            }
            for earlier in &config.cbcs[..entry] {
                let name = &earlier.name;
                if name.to_lowercase() == cbc.name.to_lowercase() {
                    let message = format!("another CBC is named {name:?}; give each its own name");
                    self.fault(&["cbc.name"], entry, message);
                }
                let is_taken = |net: &&IpNet| earlier.addresses.iter().any(|b| overlap(net, b));
                if let Some(net) = cbc.addresses.iter().find(is_taken) {
                    let message = format!(
                        "{} overlaps the addresses of CBC {name:?}; \
                         a CBC is known by its address, so give each its own",
                        net.toml()
                    );
                    self.fault(&["cbc.addresses"], entry, message);
                }
            }
        }
    }
}

fn exceeds<T: Toml>((low, a): &(&str, T), (high, b): &(&str, T)) -> String {
    format!("{low} = {} exceeds {high} = {}; change one of them", a.toml(), b.toml())
}
