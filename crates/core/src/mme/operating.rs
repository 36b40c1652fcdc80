//! How the MME takes the operator's commands.

use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::{GlobalEnbId, MessageId, Tai};

use super::Mme;
use crate::admission::sbcap::Incoming;
use crate::area::sorted;
use crate::change::Fact;
use crate::notice::Concern;
use crate::operator::{Preview, Stop};
use crate::plan::Plan;
use crate::pool::entry::NodeNews;
use crate::probe::ProbeResult;
use crate::time::Moment;

impl Mme {
    pub fn preview(&self, now: Moment, stop: &Stop) -> Preview {
        stop.preview(&self.facts, now)
    }

    /// Carries a Stop out like a CBC's. Its record in the trace has the number that is returned, and
    /// says how it has gone.
    pub fn stop(&mut self, now: Moment, stop: &Stop) -> Result<u64, String> {
        let request = stop.request();
        let incoming = Incoming::of_operator(now, stop, &request).map_err(|it| it.to_string())?;
        let (number, user_id) = (self.next_request(), stop.user_id);
        let what = stop.warning.map_or("all warnings".to_owned(), |id| format!("warning {id}"));
        let text = format!("user {user_id} stops {what} in request {number}: {}", stop.reason);
        self.out.notice(Concern::OperatorStop, text);
        self.take(incoming, Ok(request.into()));
        Ok(number)
    }

    /// The probe's Kills have this message id unless it is in use, and it is repeated so often.
    pub fn set_probing(&mut self, now: Moment, message_id: MessageId, every: Option<Duration>) {
        self.prober.message_id = message_id;
        self.prober.repeat(now, every);
    }

    /// Probes the eNBs of some tracking areas, or with none of all. Returns the number of its result,
    /// unless too many probes are under way.
    pub fn probe(&mut self, now: Moment, tais: &[Tai]) -> Option<u64> {
        self.prober.begin(&self.facts, now, tais)
    }

    pub fn poll_probe(&mut self) -> Option<ProbeResult> {
        self.prober.finished.pop_front()
    }

    /// Puts an inventory in force, or none. The warnings that have ended keep theirs.
    #[doc(hidden)]
    pub fn set_plan(&mut self, now: Moment, plan: Option<Arc<Plan>>) {
        let digest = plan.as_ref().map_or(0, |plan| plan.digest);
        plan.into_iter().for_each(|plan| self.facts.plans.add(plan));
        self.facts.plans.current = digest;
        self.facts.warnings.set_plan(digest, now).for_each(|it| self.out.put(Fact::Warning(it)));
        self.sweep.restart(now);
    }

    /// The digests of the inventories that warnings of an earlier run go by, and that it lacks.
    #[doc(hidden)]
    pub fn lacking_plans(&self) -> Vec<u64> {
        let used = self.facts.warnings.iter().map(|entry| entry.warning.plan);
        sorted(used.filter(|digest| *digest != 0 && self.facts.plans.get(*digest).is_none()))
    }

    /// Gives it one of those.
    #[doc(hidden)]
    pub fn add_plan(&mut self, now: Moment, plan: Arc<Plan>) {
        self.facts.plans.add(plan);
        self.sweep.restart(now);
    }

    /// Treats an absent eNB as if it had left by S1 Removal: nobody misses it, and if it does come
    /// back it still gets the Kills that it has missed. Says whether there is such an eNB.
    pub fn forget(&mut self, now: Moment, id: GlobalEnbId, user_id: u32) -> bool {
        let nodes = &mut self.facts.nodes;
        let is_missed = |it: &_| !nodes[*it].is_connected && !nodes[*it].is_removed;
        let Some(index) = nodes.find(id).filter(is_missed) else { return false };
        nodes.update(index, |node| {
            (node.is_removed, node.since) = (true, now);
            true
        });
        self.facts.sharing.report(now, id, || NodeNews::Retired);
        self.facts.save_node(index, true, &mut self.out);
        self.sweep.changed(now);
        self.out.notice(Concern::EnbRemoved, format!("user {user_id} has retired eNB {id}"));
        true
    }
}
