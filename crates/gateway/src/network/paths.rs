//! Follows the paths of the associations: logs their changes, and raises the alarm for a CBC that
//! is down to its last one.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use pwsgw_core::s1::LinkId;
use pwsgw_core::{Concern, Moment};
use pwsgw_sctp::{PathState, PathStatus};

use super::Network;
use crate::channels::CBC_THREAD;
use crate::paths::is_inactive;

/// How long a new association's further addresses have to answer a heartbeat.
const TIME_TO_CONFIRM: Duration = Duration::from_secs(10);
const REVIEW_EVERY: Duration = Duration::from_millis(100);

impl Network {
    pub(super) fn follow_paths(&mut self, now: Moment) {
        while let Some((id, paths)) = self.endpoint.poll_paths() {
            if let Some(cbc) = self.cbcs.get(&id) {
                let old = self.shared.paths.lock().set_cbc((cbc.peer, id), &cbc.name, &paths);
                self.next_path_review = now;
                self.log_changes(&old, &paths, || format!("CBC {} at {}", cbc.name, cbc.peer));
            } else if let Some(peer) = self.enb_peers.get(&id) {
                let enb = self.links.enb(LinkId(id.0));
                let old = self.shared.paths.lock().set_enb((*peer, id), enb, &paths);
                self.log_changes(&old, &paths, || match enb {
                    Some(enb) => format!("eNB {enb} at {peer}"),
                    None => format!("the S1 peer at {peer}"),
                });
            }
        }
        if self.thread == CBC_THREAD && now >= self.next_path_review {
            self.next_path_review = now + REVIEW_EVERY;
            self.review_cbc_paths(now);
        }
    }

    fn log_changes(&self, old: &[PathStatus], new: &[PathStatus], peer: impl Fn() -> String) {
        for path in new {
            let before = old.iter().find(|it| it.address == path.address);
            let tell = |concern, what: &str| {
                self.notice(concern, format!("the path to {} of {} {what}", path.address, peer()));
            };
            match (before.is_some_and(is_inactive), is_inactive(path)) {
                (false, true) => tell(Concern::PathDown, "is down"),
                (true, false) => tell(Concern::PathUp, "is up again"),
                _ => {}
            }
            let mtu = self.config.borrow().sctp_settings().mtu;
            match (before.and_then(|it| it.reduced_mtu), path.reduced_mtu) {
                (None, Some(_)) => tell(
                    Concern::SmallMtu,
                    &format!(
                        "drops packets of {mtu} octets (sctp.mtu), so it is sent smaller ones"
                    ),
                ),
                (Some(_), None) => {
                    tell(Concern::PathUp, &format!("carries packets of {mtu} octets again"));
                }
                _ => {}
            }
        }
    }

    /// A CBC without a multihomed association has no path to lose, and raises no alarm.
    fn review_cbc_paths(&self, now: Moment) {
        let mut faults = Vec::new();
        for name in self.config.borrow().cbcs.iter().map(|cbc| &cbc.name) {
            let is_new = |peer| {
                let mut links = self.cbcs.values();
                links.any(|cbc| cbc.peer == peer && now < cbc.since + TIME_TO_CONFIRM)
            };
            let mut answers: BTreeMap<IpAddr, bool> = BTreeMap::new();
            let paths = self.shared.paths.lock().of_cbc(name);
            let is_multihomed = paths.windows(2).any(|pair| pair[0].0 == pair[1].0);
            for (peer, path) in paths {
                let is_active = path.state == PathState::Active;
                if is_active || is_inactive(&path) || !is_new(peer) {
                    *answers.entry(path.address).or_default() |= is_active;
                }
            }
            let listed = |answers_there: bool| {
                let addresses = answers.iter().filter(|(_, it)| **it == answers_there);
                Vec::from_iter(addresses.map(|(address, _)| address.to_string()))
            };
            if is_multihomed && answers.len() > 1 {
                let silent = listed(false).join(", ");
                faults.extend(match &listed(true)[..] {
                    [] => Some(format!("CBC {name} has no path left: no answer at {silent}")),
                    [last] => Some(format!(
                        "CBC {name} is down to its last path, {last}: no answer at {silent}"
                    )),
                    _ => None,
                });
            }
        }
        match faults.is_empty() {
            true => self.shared.notices.clear(Concern::CbcLastPath),
            false => self.shared.notices.uphold(Concern::CbcLastPath.notice(faults.join("; "))),
        }
    }
}
