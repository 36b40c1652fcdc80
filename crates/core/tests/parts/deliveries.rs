use std::borrow::Cow;

use pwsgw_proto::AreaReport;

use super::*;
use crate::deliveries::Deliveries;
use crate::deliveries::delivery::SlotState::{self, Answered, Lost, Pending, Unsent};
use crate::deliveries::dispatch::{Answer, NodeAnswer, Reply};
use crate::deliveries::pdus::Pdus;
use crate::trace::Outcome;

/// Request 1 is open at eNBs 1 to 3. The first has answered, and the second was never sent it.
fn under_way() -> Deliveries {
    let (mut nodes, mut deliveries) = (Nodes::default(), Deliveries::default());
    let targets = [1, 2, 3].map(|id| set_up(&mut nodes, id, &[1]));
    deliveries.open(
        &stop(1, Scope::Everywhere),
        &targets,
        &nodes,
        &Pdus::for_one(Bytes::new(), crate::nodes::node::Share::Whole),
    );
    let named = Reply::of(Some(AreaReport::of_cells([cell(1)])));
    for (index, reply) in targets.into_iter().zip([named, Reply::Unsent]) {
        assert!(!deliveries.count(1, reply.outcome(), 1));
        let answer = Cow::Owned(Answer::new(second(2), reply));
        deliveries.change(1).keep(
            &stop(1, Scope::Everywhere),
            &nodes,
            &[NodeAnswer { index, place: 0, answer }],
        );
    }
    deliveries
}

fn states(deliveries: &Deliveries) -> Vec<SlotState> {
    deliveries.get(1).unwrap().slots().iter().map(|slot| slot.state).collect()
}

#[test]
fn a_closed_table_stays_as_the_evidence() {
    let mut deliveries = under_way();
    assert_eq!(deliveries.next_to_close(1), Some((second(11), 1)));
    assert!(deliveries.count(1, Outcome::Silent, 1) && deliveries.close(1).is_some());
    assert_eq!(
        (deliveries.next_to_close(1), states(&deliveries)),
        (None, vec![Answered, Unsent, Pending])
    );
    let delivery = deliveries.get(1).unwrap();
    assert_eq!(delivery.cells(&delivery.slots()[0]), [cell(1).into()]);
}

#[test]
fn after_a_crash_even_an_unsent_request_may_have_been_sent() {
    for (is_crash, second_slot) in [(false, Unsent), (true, Lost)] {
        let mut deliveries = under_way();
        deliveries.change(1).give_up(second(3), is_crash);
        assert_eq!(states(&deliveries), [Answered, second_slot, Lost]);
    }
}

#[test]
fn folding_keeps_the_slots_that_are_needed_and_no_others() {
    let mut deliveries = under_way();
    deliveries.change(1).fold(&[enb(3)], &[enb(1), enb(2)], second(20), |_| None);
    assert_eq!(
        (states(&deliveries), deliveries.get(1).unwrap().folded),
        (vec![Pending], second(20))
    );
}
