//! Each way in which a message can be lost, and what the CBC and the operator then see. The table
//! in `docs/recovery.md` has a row for each.

use CellState::{Confirmed, Expired, Failed, Silent, Stopped};

use crate::network::*;

/// One eNB, whose cells are known.
fn network() -> Network {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(QUAKE).every(0, 1));
    net.advance(seconds(2));
    net.cbcs[0].received.clear();
    net
}

/// The CBC's association dies, with what was under way on it, and a new one comes up.
fn cbc_link_breaks(net: &mut Network, during: impl FnOnce(&mut Network)) {
    net.cbcs[0].is_deaf = true;
    during(net);
    net.advance(seconds(1));
    net.cbc_leaves(0);
    net.cbc_connects(0);
}

/// The eNB's association dies. `Deaf` loses what goes to it, and `Slow` what comes from it.
fn enb_link_breaks(net: &mut Network, manner: Manner, during: impl FnOnce(&mut Network)) {
    net.site(1).manner = manner;
    during(net);
    net.advance(seconds(1));
    net.cut(1);
}

#[test]
fn a_request_lost_on_the_way_from_the_cbc_leaves_no_trace_and_its_retry_works() {
    let mut net = network();
    cbc_link_breaks(&mut net, |_| {});
    assert_eq!(net.report_on(query(FLOOD)).cells[0].2, Some(CellCause::UnknownHere));
    assert_eq!((net.cbc_sends(warning(FLOOD)), net.on_air(FLOOD)), (ACCEPTED, cells_of([1])));
}

#[test]
fn when_the_response_and_the_result_are_lost_the_result_comes_again_and_a_retry_airs_nothing_twice()
{
    let mut net = network();
    cbc_link_breaks(&mut net, |net| _ = net.cbc_sends(warning(FLOOD).with_indication()));
    assert_eq!(net.cbc().titles(), ["Write-Replace Warning Indication"]);
    assert_eq!(net.cbc_sends(warning(FLOOD)), ACCEPTED);
    assert_eq!(net.site(1).enb.times_started(cell(1, 0), FLOOD), 1);
}

#[test]
fn when_the_answer_to_a_stop_or_stop_all_is_lost_the_result_comes_again() {
    for request in [stop(FLOOD), stop_all()] {
        let mut net = network();
        net.cbc_sends(warning(FLOOD));
        cbc_link_breaks(&mut net, |net| _ = net.cbc_sends(request.with_indication()));
        assert_eq!((net.cbc().cancelled().len(), net.state(FLOOD, cell(1, 0)).0), (2, Stopped));
    }
}

#[test]
fn a_stop_lost_on_the_way_from_the_cbc_leaves_the_warning_shown_as_live() {
    let mut net = network();
    net.cbc_sends(warning(FLOOD));
    cbc_link_breaks(&mut net, |_| {});
    assert_eq!(net.report_on(query(FLOOD)), Report { enbs: vec![1], ..Report::default() });
    assert_eq!((net.cbc_sends(stop(FLOOD)), net.on_air(FLOOD)), (ACCEPTED, vec![]));
}

#[test]
fn failure_and_restart_indications_lost_on_the_way_to_the_cbc_come_again_even_after_a_crash() {
    let mut net = network();
    cbc_link_breaks(&mut net, |net| net.cells_fail(1, &[cell(1, 0)], CellCause::CellDown));
    net.cbcs[0].is_deaf = true;
    net.cells_restart(1, &[cell(1, 0)]);
    net.advance(seconds(1));
    net.crash();
    assert_eq!(net.cbc().titles(), ["PWS Failure Indication", "PWS Restart Indication"]);
}

#[test]
fn a_warning_or_its_answer_lost_on_s1_is_never_reported_as_on_air() {
    for manner in [Manner::Deaf, Manner::Slow] {
        let mut net = network();
        enb_link_breaks(&mut net, manner, |net| {
            _ = net.cbc_sends(warning(FLOOD).with_indication())
        });
        net.connect(1);
        assert_eq!(net.cbc().titles(), ["Write-Replace Warning Response"]);
        assert_eq!(
            (net.outcomes(2), net.state(FLOOD, cell(1, 0)).0),
            (vec![(1, Outcome::Unreachable, false)], Silent)
        );
        assert_eq!(net.report_on(query(FLOOD)).unvouched, [1]);
    }
}

#[test]
fn a_kill_or_kill_all_or_its_answer_lost_on_s1_is_made_up_for() {
    for manner in [Manner::Deaf, Manner::Slow] {
        for request in [stop(FLOOD), stop_all()] {
            let mut net = network();
            net.cbc_sends(warning(FLOOD));
            enb_link_breaks(&mut net, manner, |net| _ = net.cbc_sends(request.clone()));
            assert_eq!((net.state(FLOOD, cell(1, 0)).0, net.census().owed_stops), (Silent, 1));
            assert_eq!(net.noticed(Concern::StopAllMissed).len(), usize::from(request.stop_all));
            net.connect(1);
            assert_eq!((net.state(FLOOD, cell(1, 0)).0, net.on_air(FLOOD)), (Stopped, vec![]));
        }
    }
}

#[test]
fn a_failure_indication_lost_on_s1_shows_in_the_next_response() {
    let mut net = network();
    enb_link_breaks(&mut net, Manner::Slow, |net| {
        net.cells_fail(1, &[cell(1, 0)], CellCause::CellDown)
    });
    assert_eq!(net.view_of(cell(1, 0)).readiness, Readiness::Unreachable);
    net.site(1).unsent.clear();
    net.connect(1);
    net.cbc_sends(warning(FLOOD));
    assert_eq!(net.state(FLOOD, cell(1, 0)), (Failed, 0, 1));
}

#[test]
fn a_restart_indication_lost_on_s1_is_made_good_by_resending_or_by_reporting_the_enb() {
    let mut net = network();
    net.reconfigure(|settings| {
        (settings.resend_warnings, settings.report_lost_enbs) = (true, true)
    });
    net.cbc_sends(warning(FLOOD));
    enb_link_breaks(&mut net, Manner::Slow, |net| net.cells_restart(1, &cells_of([1])));
    net.site(1).unsent.clear();
    net.advance(seconds(31));
    net.connect(1);
    assert_eq!((net.on_air(FLOOD), net.cbc().restarted_cells()), (cells_of([1]), cells_of([1])));
}

#[test]
fn an_enb_that_rebooted_while_away_has_missed_the_broadcasts_since_it_left() {
    let mut net = network();
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(15));
    net.cut(1);
    net.cells_restart(1, &cells_of([1]));
    net.advance(seconds(30));
    net.connect(1);
    assert_eq!(net.state(FLOOD, cell(1, 0)), (Failed, 2, 3));
}

#[test]
fn a_cell_down_before_during_or_after_a_warning() {
    for (down_after, expected) in
        [(None, (Failed, 0, 5)), (Some(15), (Expired, 2, 3)), (Some(55), (Expired, 5, 0))]
    {
        let mut net = network();
        if down_after.is_none() {
            net.cells_fail(1, &[cell(1, 0)], CellCause::CellDown);
        }
        net.cbc_sends(warning(FLOOD).every(10, 5).with_indication());
        assert_eq!(net.state(FLOOD, cell(1, 1)).0, Confirmed);
        if let Some(after) = down_after {
            net.advance(seconds(after));
            net.cells_fail(1, &[cell(1, 0)], CellCause::CellDown);
        }
        net.advance(seconds(60));
        assert_eq!(net.state(FLOOD, cell(1, 0)), expected);
        assert_eq!(
            (net.cbc().scheduled().contains(&cell(1, 0)), net.cbc().failed_cells()),
            (down_after.is_some(), vec![cell(1, 0)])
        );
    }
}
