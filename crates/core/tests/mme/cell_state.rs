//! The picture of every cell: ready or not, and how each warning stands in it.

use CellState::{Confirmed, Expired, Failed, Silent, Stopped};

use crate::network::*;

#[test]
fn cells_are_learned_from_responses_and_indications_and_never_invented() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2, 2]));
    net.cbc_sends(warning(FIRE).in_cells([cell(1, 77)]));
    assert_eq!(net.cell_views(), []);
    net.cbc_sends(warning(FLOOD).in_tais([1]));
    net.cells_fail(1, &[cell(1, 1)], CellCause::CellDown);
    let known: Vec<_> =
        net.cell_views().iter().map(|view| (view.cell, view.tai, view.readiness)).collect();
    assert_eq!(
        known,
        [(cell(1, 0), Some(tai(1)), Readiness::Ready), (cell(1, 1), None, Readiness::Failed)]
    );
}

#[test]
fn a_failed_cell_is_unready_until_it_restarts_or_a_response_confirms_it() {
    let mut net = Network::with_enbs([1]);
    net.advance(seconds(5));
    net.cells_fail(1, &cells_of([1]), CellCause::CellDown);
    net.advance(seconds(5));
    assert_eq!(
        (net.view_of(cell(1, 0)).readiness, net.view_of(cell(1, 0)).since_unix_ms),
        (Readiness::Failed, 6000)
    );
    net.cells_restart(1, &[cell(1, 0)]);
    let now = net.now;
    net.site(1).enb.restart_cells(now, &[cell(1, 1)]);
    assert_eq!(
        [0, 1].map(|sector| net.view_of(cell(1, sector)).readiness),
        [Readiness::Ready, Readiness::Failed]
    );
    net.cbc_sends(warning(FLOOD));
    assert_eq!(net.view_of(cell(1, 1)).readiness, Readiness::Ready);
    net.cut(1);
    assert_eq!(net.view_of(cell(1, 1)).readiness, Readiness::Unreachable);
}

#[test]
fn broadcasts_done_and_missed_follow_from_the_schedule() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).every(10, 12));
    net.advance(seconds(25));
    assert_eq!(net.state(FLOOD, cell(1, 0)), (Confirmed, 3, 0));
    net.cells_fail(1, &[cell(1, 0)], CellCause::CellDown);
    net.advance(seconds(20));
    net.cells_restart(1, &[cell(1, 0)]);
    net.advance(seconds(10));
    assert_eq!(net.state(FLOOD, cell(1, 0)), (Failed, 3, 3), "a restarted cell holds no warning");
    assert_eq!(net.picture(FLOOD, cell(1, 0)).cause, Some(CellCause::NotScheduled));
    net.cbc_sends(warning(FLOOD).every(10, 6).to_enb(enb_id(1)).in_cells([cell(1, 0)]));
    net.advance(seconds(70));
    assert_eq!(
        [0, 1].map(|sector| net.state(FLOOD, cell(1, sector))),
        [(Expired, 9, 3), (Expired, 12, 0)]
    );
    assert_eq!(net.warning_view(FLOOD).unwrap().state, WarningState::Expired);
}

#[test]
fn a_kill_responses_count_replaces_the_estimate_unless_it_is_0() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(25));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(stop(FLOOD));
    assert_eq!(net.state(FLOOD, cell(1, 0)).0, Silent, "a cell is stopped only if its eNB said so");
    let counts = [(0, 7), (1, 0)].map(|(sector, broadcasts)| pwsgw_proto::ReportedCell {
        cell: cell(1, sector),
        broadcasts,
    });
    let cancelled = Some(AreaReport::of_cells(counts));
    net.enb_sends(
        1,
        s1ap::KillResponse {
            message_id: FLOOD.message_id,
            serial: FLOOD.serial,
            cancelled,
            diagnostics: None,
        },
    );
    net.advance(seconds(60));
    let seen = [0, 1]
        .map(|sector| net.picture(FLOOD, cell(1, sector)))
        .map(|it| (it.state, it.done, it.source));
    assert_eq!(seen, [(Stopped, 7, StatusSource::Reported), (Stopped, 3, StatusSource::Derived)]);
}

#[test]
fn a_kill_count_that_began_again_at_a_reload_keeps_the_broadcasts_before_it() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(45));
    net.cells_restart(1, &[cell(1, 0)]);
    net.cbc_sends(warning(FLOOD).to_enb(enb_id(1)));
    net.advance(seconds(15));
    net.cbc_sends(stop(FLOOD).with_indication());
    assert_eq!(net.cbc().cancelled()[0], (cell(1, 0), 2));
    let picture = net.picture(FLOOD, cell(1, 0));
    assert_eq!((picture.done, picture.source), (7, StatusSource::Derived));
}

#[test]
fn a_warning_without_the_concurrent_indicator_replaces_others_in_its_cells() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.cbc_sends(warning(FIRE).replacing().in_cells([cell(1, 0)]));
    assert_eq!([0, 1].map(|sector| net.state(FLOOD, cell(1, sector)).0), [Stopped, Confirmed]);
    net.cbc_sends(primary(QUAKE));
    assert_eq!(
        [FLOOD, FIRE].map(|id| net.warning_view(id).unwrap().state),
        [WarningState::Replaced; 2]
    );
}

#[test]
fn an_unanswered_replacement_leaves_the_older_warning_in_doubt() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(warning(FIRE).replacing());
    net.advance(DEADLINE);
    assert_eq!([FLOOD, FIRE].map(|id| net.state(id, cell(1, 0)).0), [Silent, Silent]);
}

#[test]
fn a_partial_stop_and_a_stop_all_end_what_they_cover() {
    let mut net = Network::with_enbs([1, 2]);
    [FLOOD, FIRE].into_iter().for_each(|id| _ = net.cbc_sends(warning(id)));
    net.cbc_sends(stop(FLOOD).in_cells([cell(1, 0)]));
    net.cbc_sends(stop_all().via([2]));
    let states =
        |id| cells_of([1, 2]).into_iter().map(|cgi| net.state(id, cgi).0).collect::<Vec<_>>();
    assert_eq!(states(FLOOD), [Stopped, Confirmed, Stopped, Stopped]);
    assert_eq!(states(FIRE), [Confirmed, Confirmed, Stopped, Stopped]);
    assert_eq!(net.warning_view(FLOOD).unwrap().state, WarningState::Live);
    net.cbc_sends(stop_all());
    assert_eq!(net.warning_view(FLOOD).unwrap().state, WarningState::Stopped);
}

#[test]
fn a_primary_notification_is_one_broadcast_and_its_text_may_follow() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(primary(QUAKE).every(10, 5));
    net.cbc_sends(warning(QUAKE).replacing().every(10, 5).via([2]));
    net.advance(seconds(15));
    assert_eq!(
        [1, 2].map(|enb| net.state(QUAKE, cell(enb, 0))),
        [(Expired, 1, 0), (Confirmed, 2, 0)]
    );
}

#[test]
fn an_extended_period_and_repeating_until_stopped_are_followed() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(WriteReplaceRequest {
        extended_repetition_period: Some(5000),
        ..warning(FLOOD).every(1, 3)
    });
    net.cbc_sends(warning(FIRE).every(100, 0));
    net.advance(seconds(9_999));
    assert_eq!(
        [FLOOD, FIRE].map(|id| net.state(id, cell(1, 0))),
        [(Confirmed, 2, 0), (Confirmed, 100, 0)]
    );
}

#[test]
fn a_retry_is_reported_anew_and_cells_keep_their_first_schedule() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).every(10, 3));
    net.advance(seconds(15));
    net.cbc_sends(warning(FLOOD).every(1, 500).with_indication());
    net.advance(seconds(20));
    assert_eq!(
        (net.cbc().scheduled(), net.state(FLOOD, cell(1, 0))),
        (cells_of([1]), (Expired, 3, 0))
    );
}

#[test]
fn a_warning_that_is_sent_again_after_its_stop_counts_from_the_start() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(35));
    net.cbc_sends(stop(FLOOD));
    net.advance(seconds(35));
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(1));
    assert_eq!(
        (net.state(FLOOD, cell(1, 0)), net.warning_view(FLOOD).unwrap().state),
        ((Confirmed, 1, 0), WarningState::Live)
    );
}

#[test]
fn finished_warnings_leave_memory_and_the_disks_state_for_the_archive() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FIRE).every(10, 0));
    net.cells_fail(2, &[cell(2, 1)], CellCause::CellDown);
    net.advance(seconds(5));
    let size = |net: &Network| net.disk.facts.len();
    let before = size(&net);
    for serial in 0..1000 {
        let (id, cells) = (
            WarningId::new(4380, serial),
            (0..20).map(|sector| cell(2, sector + u32::from(serial % 2))),
        );
        net.cbc_sends(warning(id).in_cells(cells.chain([cell(1, 0)])));
        net.cbc_sends(stop(id));
        net.advance(FLUSH_AFTER);
    }
    assert!(net.mme.warnings(net.moment(), &net.census()).len() < 700);
    net.advance(seconds(700));
    assert_eq!(net.mme.warnings(net.moment(), &net.census()).len(), 1);
    assert!(net.cell_views().iter().all(|view| view.warnings.len() == 1));
    assert_eq!(size(&net), before);
    let ended = &net.disk.ended;
    assert_eq!((ended.len(), ended[0].summary.view.state), (1000, WarningState::Stopped));
    let cells = ended[0].sites.iter().flat_map(|it| &it.airings);
    let cells = cells.filter_map(|it| it.coverage()).map(|it| (it.cell, it.state));
    let expected = [(cell(1, 0), Stopped), (cell(2, 0), Stopped), (cell(2, 1), Failed)];
    assert_eq!(cells.collect::<Vec<_>>(), expected);
}

#[test]
fn enbs_and_cell_state_survive_a_restart_and_a_crash() {
    for restart in [Network::restart, Network::crash] {
        let mut net = Network::with_enbs([1, 2]);
        net.cbc_sends(warning(FLOOD));
        net.cells_fail(1, &[cell(1, 1)], CellCause::CellDown);
        net.advance(seconds(15));
        restart(&mut net);
        net.connect(1);
        net.advance(seconds(10));
        assert_eq!((net.census().connected_enbs, net.census().missing_enbs), (1, 1));
        let states = [cell(1, 0), cell(1, 1), cell(2, 0)].map(|cgi| net.state(FLOOD, cgi));
        assert_eq!(states, [(Confirmed, 3, 0), (Failed, 1, 2), (Silent, 3, 0)]);
    }
}

#[test]
fn after_a_long_absence_a_cell_is_on_air_only_once_its_enb_says_so_again() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.cut(1);
    net.advance(seconds(300));
    net.connect(1);
    assert_eq!(net.state(FLOOD, cell(1, 0)).0, Silent);
    net.cbc_sends(warning(FLOOD).every(10, 60));
    assert_eq!(net.state(FLOOD, cell(1, 0)), (Confirmed, 31, 0));
}

#[test]
fn a_retry_that_the_enb_refuses_leaves_the_running_broadcast_alone() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD));
    let diagnostics =
        Some(pwsgw_proto::errors::Diagnostics { procedure: Some(36), ..Default::default() });
    net.enb_sends(1, s1ap::ErrorIndication { diagnostics, ..Default::default() });
    net.advance(seconds(25));
    assert_eq!(net.state(FLOOD, cell(1, 0)), (Confirmed, 3, 0));
}
