//! When the gateway lets go of a node that is away.

use crate::coverage::{Coverage, NodeCoverage};
use crate::facts::Facts;
use crate::notice::Concern;
use crate::output::Outputs;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Kept,
    /// It is due to be forgotten, and the record of a warning that it has confirmed still needs it.
    Retired,
    Forgotten,
}

impl Fate {
    /// A node that has been removed is forgotten as soon as it is owed nothing, and no record needs it.
    pub fn of(
        facts: &Facts,
        coverage: &Coverage<'_>,
        warnings: &[NodeCoverage],
        owed: usize,
        out: &mut Outputs,
    ) -> Self {
        let (node, now, settings) = (coverage.node, coverage.now, &facts.settings);
        // An open table may still name it.
        let oldest = facts.deliveries.open_requests().next();
        let is_in_table = oldest.is_some_and(|it| it.at <= node.since);
        if node.is_connected || is_in_table || now <= node.since + settings.deadline * 2 {
            return Self::Kept;
        }
        let is_crowded = facts.nodes.len() > 2 * settings.max_enbs * (1 + facts.members.count());
        let is_unneeded = node.is_removed && !warnings.iter().any(|it| it.is_on_record(node));
        let is_idle = || coverage.broadcasts().all(|(_, it)| !it.may_be_on_air(now));
        let is_overdue = node.since + settings.forget_after < now;
        if !is_overdue && !((is_unneeded || is_crowded) && is_idle()) {
            return Self::Kept;
        }
        if !is_crowded && warnings.iter().any(|it| it.was_confirmed) {
            return Self::Retired;
        }
        if owed > 0 {
            let what = format!("with {owed} Stops that it has missed (recovery.forget_after)");
            out.notice(Concern::EnbLost, format!("eNB {} is forgotten, {what}", node.id));
        }
        Self::Forgotten
    }
}
