//! The inventory bears on what is counted, and never on what is sent.

use std::sync::Arc;

use pwsgw_core::fact::{Plan, PlannedSite};
use pwsgw_core::view::Planned;

use crate::network::*;

pub fn site(number: u32, tac: u16) -> PlannedSite {
    PlannedSite { id: enb_id(number), is_kind_stated: false, tais: vec![tai(tac)], cells: vec![] }
}

pub fn plan(net: &mut Network, digest: u64, sites: Vec<PlannedSite>) {
    net.mme.set_plan(net.moment(), Some(Arc::new(Plan::new(digest, sites))));
    net.pump();
}

#[test]
fn absent_and_unplanned_sites_and_wrong_tacs_are_told_apart_and_all_enbs_are_warned() {
    let mut net = Network::with_enbs([1, 2, 3]);
    plan(&mut net, 1, vec![site(1, 1), site(2, 9), site(4, 4)]);
    let mut found = Vec::new();
    net.for_each_enb(|enb| found.push((enb.id().id, enb.planned().unwrap())));
    use Planned::*;
    assert_eq!(found, [(1, AsPlanned), (2, WrongTac(9)), (3, Unplanned), (4, Absent)]);

    assert_eq!(net.cbc_sends(warning(FLOOD).via([2, 3])), ACCEPTED);
    assert_eq!(net.on_air(FLOOD), cells_of([2, 3]));
    for planned_only in [4, 9] {
        let cause = net.cbc_sends(warning(FIRE).via([planned_only]));
        assert_eq!(cause, Some(Cause::TRACKING_AREA_NOT_VALID));
    }
    assert_eq!(net.on_air(FIRE), []);
}

#[test]
fn an_absent_site_counts_against_the_coverage_of_the_warnings_for_its_area() {
    for (tacs, is_low) in [(vec![1], false), (vec![1, 2], true)] {
        let mut net = Network::with_enbs([1]);
        plan(&mut net, 1, vec![site(1, 1), site(2, 2)]);
        net.cbc_sends(warning(FLOOD).via(tacs.clone()));
        net.advance(DEADLINE * 2);
        assert_eq!(net.warning_view(FLOOD).unwrap().tally.targeted() as usize, tacs.len());
        assert_eq!(net.mme.is_coverage_low(net.moment()), is_low);
    }
}

#[test]
fn an_absent_site_neither_keeps_a_warning_live_nor_is_owed_its_stop() {
    let mut net = Network::with_enbs([1]);
    plan(&mut net, 1, vec![site(1, 1), site(2, 2)]);
    net.cbc_sends(warning(FLOOD));
    net.cbc_sends(stop(FLOOD).via([1]));
    net.advance(DEADLINE * 2);
    assert_eq!(net.warning_view(FLOOD).unwrap().state, WarningState::Stopped);
    assert_eq!((net.census().owed_stops, net.census().missing_enbs), (0, 1));
}
