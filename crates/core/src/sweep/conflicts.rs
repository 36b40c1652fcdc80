//! What a pass finds that the members of a pool cannot settle among themselves.

use std::collections::{BTreeMap, BTreeSet};

use crate::coverage::Coverage;
use crate::facts::Facts;
use crate::ids::{NodeId, NodeIndex};
use crate::member::MemberId;
use crate::notice::Concern;
use crate::output::Outputs;

/// A pass tells of this many of each kind.
const MOST_TOLD: usize = 16;

#[derive(Default)]
pub(super) struct Conflicts {
    /// The numbers of a write and a Stop that cannot be ordered.
    unordered: BTreeSet<(u64, u64)>,
    /// Members of other groups that have our MME Code, each with a node that both reach.
    namesakes: BTreeMap<MemberId, NodeId>,
}

impl Conflicts {
    pub fn visit(&mut self, facts: &Facts, index: NodeIndex, coverage: &Coverage<'_>) {
        self.unordered
            .extend(coverage.unordered().map(|(write, stop)| (write.number, stop.number)));
        for link in coverage.node.links.iter().filter(|it| it.is_up && it.source.is_of_other_group)
        {
            if link.source.member.code == facts.settings.code
                && facts.members.is_heard(link.source.run)
                && facts.nodes.contact(index).session.is_some()
            {
                self.namesakes.insert(link.source.member, coverage.node.id);
            }
        }
    }

    /// Says whether any requests cannot be ordered.
    pub fn raise(self, facts: &Facts, out: &mut Outputs) -> bool {
        for (write, stop) in self.unordered.iter().take(MOST_TOLD) {
            let Some(id) = facts.journal.get(*write).map(|it| it.warning_id()) else { continue };
            let text = format!(
                "request {write} writes warning {id} and request {stop} ends it, too close in time \
                 for the pool to tell which came last; it is neither resent nor killed until you \
                 stop it or the CBC writes it again"
            );
            out.notice(Concern::Unordered, text);
        }
        for (member, node) in self.namesakes.iter().take(MOST_TOLD) {
            let text = format!(
                "member {member} has our MME Code, and eNB {node} is connected to both (mme.code)"
            );
            out.notice(Concern::SharedMmeCode, text);
        }
        !self.unordered.is_empty()
    }
}
