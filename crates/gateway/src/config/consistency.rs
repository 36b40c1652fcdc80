//! Settings that are each valid, and contradict one another.

use std::fmt::Debug;
use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;

use super::addresses::range_as_text;
use super::fault::{Fault, Place};
use super::layers::Layers;
use super::sections::{Config, Indications, Recovery};
use super::values::time_as_text;

pub(super) fn check(config: &Config, layers: &Layers) -> Vec<Fault> {
    let mut check = Check { layers, faults: Vec::new() };
    let Config { sctp, sbcap, s1ap, indications, recovery, limits, .. } = config;
    check.times(("sctp.rto_min", sctp.rto_min), ("sctp.rto_max", sctp.rto_max));
    check.times(("sctp.rto_initial", sctp.rto_initial), ("sctp.rto_max", sctp.rto_max));
    let Indications { flush_after, deadline } = *indications;
    check.times(("indications.flush_after", flush_after), ("indications.deadline", deadline));
    if let Recovery { report_lost_enbs: true, lost_after, forget_after, .. } = *recovery {
        check.times(("recovery.lost_after", lost_after), ("recovery.forget_after", forget_after));
    }
    let largest = ("limits.max_message_bytes", limits.max_message_bytes);
    check.sizes(largest, ("limits.reassembly_bytes", limits.reassembly_bytes), 0);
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
    layers: &'a Layers,
    faults: Vec<Fault>,
}

impl Check<'_> {
    /// Blames the first of `keys` that was written. `entry` counts the `[[cbc]]` entries.
    fn fault(&mut self, keys: &[&str], entry: usize, message: String) {
        let is_written = |key: &&&str| self.layers.place(key, entry) != Place::Absent;
        let key = keys.iter().find(is_written).unwrap_or(&keys[0]);
        self.faults.push(Fault::new(self.layers.place(key, entry), key, message));
    }

    fn times(&mut self, (low, a): (&str, Duration), (high, b): (&str, Duration)) {
        if a > b {
            self.fault(&[low, high], 0, exceeds((low, time_as_text(a)), (high, time_as_text(b))));
        }
    }

    fn sizes(&mut self, low: (&str, usize), high: (&str, usize), entry: usize) {
        if low.1 > high.1 {
            self.fault(&[low.0, high.0], entry, exceeds(low, high));
        }
    }

    fn listen(&mut self, key: &str, addresses: &[IpAddr]) {
        if let Some(any) = addresses.iter().find(|it| it.is_unspecified() && addresses.len() > 1) {
            let message = format!("{any} means every address; write it alone or not at all");
            self.fault(&[key], 0, message);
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
            self.sizes(("cbc.max_message_bytes", cbc.max_message_bytes), limit, entry);
            for earlier in &config.cbcs[..entry] {
                let name = &earlier.name;
                if name.to_lowercase() == cbc.name.to_lowercase() {
                    let message = format!("another CBC is named {name:?}; give each its own name");
                    self.fault(&["cbc.name"], entry, message);
                }
                let is_taken = |net: &&IpNet| earlier.addresses.iter().any(|b| overlap(net, b));
                if let Some(net) = cbc.addresses.iter().find(is_taken) {
                    let message = format!(
                        "{:?} overlaps the addresses of CBC {name:?}; \
                         a CBC is known by its address, so give each its own",
                        range_as_text(net)
                    );
                    self.fault(&["cbc.addresses"], entry, message);
                }
            }
        }
    }
}

fn exceeds<T: Debug>((low, a): (&str, T), (high, b): (&str, T)) -> String {
    format!("{low} = {a:?} exceeds {high} = {b:?}; change one of them")
}
