//! What the record of a warning says of each cell, which the regulator's report shows.

use pwsgw_core::fact::{Airing, PlannedSite, Reason};
use pwsgw_core::view::Scan;
use pwsgw_proto::ReportedCell;

use crate::inventory::{plan, site};
use crate::network::*;

fn rows(net: &Network) -> Vec<(u32, Airing)> {
    rows_of(net, 1)
}

/// The rows of a warning, each with its eNB.
fn rows_of(net: &Network, warning: u64) -> Vec<(u32, Airing)> {
    let (mut scan, mut rows) = (Scan::default(), Vec::new());
    while let Some(sites) = net.mme.record(net.moment(), &mut scan, warning) {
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

/// Sends with eNB 1 deaf, and lets its deadline pass. Returns when that is, in milliseconds.
fn ignored(net: &mut Network, request: impl Into<sbcap::Message>) -> i64 {
    net.mme.set_wall_clock(net.moment(), net.now.as_micros() as i64);
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(request);
    net.advance(DEADLINE * 2);
    net.site(1).manner = Manner::Prompt;
    net.now.as_millis() as i64
}

#[test]
fn a_cell_has_stopped_when_a_kill_was_answered_and_not_when_the_first_was_sent() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    let answered = ignored(&mut net, stop(FLOOD));
    net.cbc_sends(stop(FLOOD));
    assert_eq!(rows(&net)[0].1.stopped_unix_ms, Some(answered));
}

#[test]
fn a_cell_that_answers_only_the_repeat_has_no_broadcasts_from_before_it() {
    let mut net = Network::with_enbs([1]);
    let answered = ignored(&mut net, warning(FLOOD).every(1, 0));
    net.cbc_sends(warning(FLOOD).every(1, 0));
    net.advance(Duration::from_millis(1500));
    let Airing { confirmed_unix_ms, done, missed, reason, .. } = rows(&net)[0].1;
    assert_eq!((confirmed_unix_ms, done), (Some(answered), 2));
    assert_eq!((missed, reason), (21, Some(Reason::Interrupted)));
}

#[test]
fn an_answer_that_fits_two_warnings_confirms_neither_and_the_first_keeps_its_end() {
    let mut net = Network::with_enbs([1]);
    ignored(&mut net, warning(FLOOD).saying("Drill"));
    ignored(&mut net, stop(FLOOD));
    let ended = net.summaries()[0].view.ended_unix_ms;
    let second = net.mme.next_request();
    net.cbc_sends(warning(FLOOD).saying("Flood"));
    net.advance(DEADLINE * 2);
    net.cbc_sends(stop(FLOOD));
    for (_, row) in [1, second].into_iter().flat_map(|number| rows_of(&net, number)) {
        assert_eq!((row.confirmed_unix_ms, row.reason), (None, Some(Reason::Ambiguous)));
        assert_eq!((row.done, row.source), (0, StatusSource::Derived));
    }
    assert_eq!((net.summaries()[0].view.ended_unix_ms, rows_of(&net, second).len()), (ended, 2));
}

#[test]
fn a_cell_that_a_replayed_kill_by_tai_has_ended_is_stopped() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2]));
    net.cbc_sends(warning(FLOOD));
    net.cut(1);
    net.cbc_sends(stop(FLOOD).in_tais([1]));
    net.connect(1);
    for _ in 0..2 {
        let states = Vec::from_iter(rows(&net).iter().map(|(_, row)| (row.state, row.reason)));
        assert_eq!(states, [(CellState::Stopped, None), (CellState::Confirmed, None)]);
        net.advance(seconds(120));
    }
}

#[test]
fn a_cell_that_one_of_two_kills_has_ended_has_its_time_and_has_not_restarted() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2]));
    net.cbc_sends(warning(FLOOD));
    let answered = ignored(&mut net, stop(FLOOD).in_tais([1]));
    let list = AreaReport::of_cells([ReportedCell { cell: cell(1, 1), broadcasts: 3 }]);
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(stop(FLOOD).in_tais([2]));
    let WarningId { message_id, serial } = FLOOD;
    let cancelled = Some(list);
    net.enb_sends(1, s1ap::KillResponse { message_id, serial, cancelled, ..Default::default() });
    let row = rows(&net)[1].1;
    assert_eq!(
        (row.state, row.stopped_unix_ms, row.reason),
        (CellState::Stopped, Some(answered), None)
    );
}

#[test]
fn an_enb_that_has_confirmed_a_live_warning_is_not_forgotten_before_its_stop() {
    let mut net = Network::with(|settings| settings.forget_after = seconds(100), [1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 0));
    net.cut(2);
    net.advance(seconds(300));
    assert_eq!(reasons(&net), [(1, None), (2, Some(Reason::Gone))]);
    assert_eq!(net.census().missing_enbs, 0);
    net.cbc_sends(stop(FLOOD));
    net.connect(2);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn an_enb_that_moves_into_the_area_is_listed_there_with_that_reason() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).via([1]));
    net.advance(seconds(5));
    net.rebuild(2, &[1], warning(FIRE));
    let site = net.mme.record(net.moment(), &mut Scan::default(), 1).unwrap().pop().unwrap();
    assert_eq!((site.enb.id, site.tais), (2, vec![tai(1)]));
    assert_eq!(site.airings[0].reason, Some(Reason::MovedIn));
}

#[test]
fn failures_restarts_and_disconnections_after_its_end_change_no_reason() {
    let mut net = Network::with_enbs([1, 2]);
    net.cells_fail(2, &[cell(2, 0)], CellCause::Unspecified);
    ignored(&mut net, warning(FLOOD).every(1, 2));
    net.advance(seconds(5));
    let all = |net: &Network| Vec::from_iter(rows(net).iter().map(|(_, row)| row.reason));
    assert_eq!(all(&net), [Some(Reason::Silent), Some(Reason::CellFailed), None]);
    net.cut(1);
    net.cells_restart(2, &[cell(2, 0)]);
    net.cells_fail(2, &[cell(2, 1)], CellCause::Unspecified);
    net.advance(seconds(5));
    assert_eq!(all(&net), [Some(Reason::Silent), Some(Reason::CellFailed), None]);
}

#[test]
fn a_cell_of_an_enb_with_several_tais_has_the_one_that_the_plan_gives_it() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2, 2]));
    let cells = vec![(cell(1, 0), Some(tai(1))), (cell(1, 1), Some(tai(9)))];
    plan(&mut net, 1, vec![PlannedSite { cells, ..site(1, 1) }]);
    net.cbc_sends(warning(FLOOD));
    let tais = Vec::from_iter(rows(&net).iter().map(|(_, row)| row.tai));
    assert_eq!(tais, [Some(tai(1)), None, None]);
}
