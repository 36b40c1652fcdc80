//! Which eNBs did not answer a Stop.

use std::collections::BTreeSet;

use pwsgw_proto::{Cgi, GlobalEnbId};

use crate::cbc::Outcome;

/// The eNBs of the readiness reports, less those that the Stop's results name, themselves or by
/// one of their cells.
pub(super) fn enbs(stop: &Outcome, readiness: &Outcome) -> Vec<GlobalEnbId> {
    let cells: BTreeSet<Cgi> = stop.cells.iter().map(|reported| reported.cell).collect();
    let mut enbs: BTreeSet<_> =
        readiness.reported_enbs().chain(readiness.unvouched_enbs()).collect();
    for enb in &stop.empty_enbs {
        enbs.remove(enb);
    }
    enbs.into_iter().filter(|enb| cells.range(enb.cells()).next().is_none()).collect()
}
