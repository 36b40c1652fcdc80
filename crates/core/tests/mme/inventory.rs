//! The inventory bears on what is counted and recorded, and never on what is sent.

use std::sync::Arc;

use pwsgw_core::fact::{Airing, Plan, PlannedSite, Reason};
use pwsgw_core::view::{Planned, Scan};

use crate::network::*;

fn site(number: u32, tac: u16) -> PlannedSite {
    PlannedSite { id: enb_id(number), is_kind_stated: false, tais: vec![tai(tac)], cells: vec![] }
}

fn plan(net: &mut Network, digest: u64, sites: Vec<PlannedSite>) {
    net.mme.set_plan(net.moment(), Some(Arc::new(Plan::new(digest, sites))));
    net.pump();
}

/// The rows of the first warning, each with its eNB.
fn rows(net: &Network) -> Vec<(u32, Airing)> {
    let (mut scan, mut rows) = (Scan::default(), Vec::new());
    while let Some(sites) = net.mme.record(net.moment(), &mut scan, 1) {
        rows.extend(sites.iter().flat_map(|it| it.airings.iter().map(|row| (it.enb.id, *row))));
    }
    rows
}

/// Why each eNB's first row falls short.
fn reasons(net: &Network) -> Vec<(u32, Option<Reason>)> {
    let mut reasons = Vec::from_iter(rows(net).iter().map(|(enb, row)| (*enb, row.reason)));
    reasons.dedup_by_key(|it| it.0);
    reasons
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

#[test]
fn each_site_that_has_not_aired_a_warning_has_its_reason() {
    let mut net = Network::with_enbs(1..=6);
    plan(&mut net, 1, (1..=8).map(|number| site(number, number as u16)).collect());
    net.cut(2);
    net.site(3).manner = Manner::Deaf;
    net.cells_fail(4, &cells_of([4]), CellCause::Unspecified);
    net.cbc_sends(warning(FLOOD));
    net.advance(DEADLINE * 2);
    net.cells_restart(5, &cells_of([5]));
    net.cut(6);
    net.add(7, enb(7));
    net.advance(DEADLINE * 2);
    use Reason::*;
    let expected = [Away, Silent, CellFailed, Restarted, Gone, Late, Absent].map(Some);
    assert_eq!(reasons(&net), Vec::from_iter((1..).zip([None].into_iter().chain(expected))));
}

#[test]
fn a_row_has_the_times_of_the_answers_and_says_whose_count_it_is() {
    let mut net = Network::with_enbs([1, 2]);
    net.mme.set_wall_clock(net.moment(), 1_000_000_000);
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(25));
    net.cut(2);
    net.cbc_sends(stop(FLOOD));
    net.advance(seconds(1));
    let [(_, stopped), _, (_, away), _] = rows(&net)[..] else { panic!("four cells") };
    assert_eq!(
        (stopped.confirmed_unix_ms, stopped.stopped_unix_ms, stopped.done, stopped.source),
        (Some(1_000_000), Some(1_025_000), 3, StatusSource::Reported)
    );
    assert_eq!(
        (away.confirmed_unix_ms, away.stopped_unix_ms, away.source, away.reason),
        (Some(1_000_000), None, StatusSource::Derived, Some(Reason::StopUnanswered))
    );
}

#[test]
fn planned_cells_have_rows_only_if_they_are_in_the_warnings_area() {
    let mut net = Network::with_enbs([1]);
    let with_cells = |number| PlannedSite {
        cells: (0..3).map(|sector| (cell(number, sector), Some(tai(1)))).collect(),
        ..site(number, 1)
    };
    plan(&mut net, 1, vec![with_cells(1), with_cells(2)]);
    net.cbc_sends(warning(FLOOD).in_cells([cell(1, 0), cell(1, 2), cell(2, 1)]));
    net.advance(DEADLINE * 2);
    let found = Vec::from_iter(rows(&net).iter().map(|(_, row)| (row.cell.unwrap(), row.reason)));
    let (unscheduled, absent) = (Some(Reason::NotScheduled), Some(Reason::Absent));
    assert_eq!(found, [(cell(1, 0), None), (cell(1, 2), unscheduled), (cell(2, 1), absent)]);
}

#[test]
fn an_ended_warning_keeps_the_sites_of_its_time() {
    let mut net = Network::with_enbs([1, 2]);
    plan(&mut net, 1, vec![site(1, 1), site(2, 2), site(3, 3)]);
    net.cut(2);
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(30));
    net.cbc_sends(stop(FLOOD));
    net.advance(seconds(30));
    let then = rows(&net);
    assert_eq!(then.len(), 4);

    plan(&mut net, 2, vec![site(1, 1), site(4, 4)]);
    assert!(net.mme.forget(net.moment(), enb_id(2), 0));
    net.add(3, enb(3));
    net.add(5, enb(5));
    net.advance(seconds(30));
    assert_eq!(rows(&net), then);
}
