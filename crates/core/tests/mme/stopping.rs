//! What was stopped or replaced goes off air, and what is wanted stays on.

use crate::network::*;
use CellState::{Confirmed, Silent, Stopped};

fn kill_areas(net: &Network, enb: u32) -> Vec<Option<WarningArea>> {
    net.kills(enb).into_iter().map(|kill| kill.area.clone()).collect()
}

fn by_name(cells: impl IntoIterator<Item = Cgi>) -> Option<WarningArea> {
    Some(WarningArea::Cells(cells.into_iter().collect()))
}

#[test]
fn an_enb_that_was_away_while_a_warning_was_replaced_gets_its_kill() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD));
    net.cut(1);
    net.cbc_sends(warning(FIRE).replacing());
    assert_eq!(net.census().owed_stops, 1);
    net.connect(1);
    assert_eq!((net.on_air(FLOOD), kill_areas(&net, 1)), (vec![], vec![None]));
    assert_eq!(net.warning_view(FLOOD).unwrap().state, WarningState::Replaced);
}

#[test]
fn a_stop_of_another_mmes_warning_follows_an_absent_enb_for_a_day() {
    for (absence, is_killed) in [(seconds(23 * 3600), true), (seconds(25 * 3600), false)] {
        let mut net = Network::with_enbs([1, 2]);
        net.other_mme_sends(1, warning(FLOOD).every(10, 0));
        net.cut(1);
        net.cbc_sends(stop(FLOOD));
        net.restart_after(absence);
        net.connect(1);
        assert_eq!((net.on_air(FLOOD).is_empty(), net.kills(1).len() == 1), (is_killed, is_killed));
    }
}

#[test]
fn a_cell_that_has_left_the_tracking_area_of_a_stop_is_killed_by_name() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2]));
    net.cbc_sends(warning(FLOOD).in_tais([1]));
    net.rebuild(1, &[3, 2], warning(FLOOD).in_cells([cell(1, 0)]));
    assert_eq!(net.cbc_sends(stop(FLOOD).in_tais([1])), ACCEPTED);
    assert_eq!(kill_areas(&net, 1).pop(), Some(by_name([cell(1, 0)])));
    assert_eq!((net.on_air(FLOOD), net.state(FLOOD, cell(1, 0)).0), (vec![], Stopped));
}

#[test]
fn a_short_second_write_that_an_enb_has_missed_too_does_not_save_the_first() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 0));
    net.cut(1);
    net.cbc_sends(stop(FLOOD));
    net.cbc_sends(warning(FLOOD).every(10, 1));
    net.advance(seconds(20));
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn a_first_write_stays_for_as_long_as_a_second_that_the_enb_has_missed_wants_it() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 0));
    net.cut(1);
    net.cbc_sends(stop(FLOOD));
    net.cbc_sends(warning(FLOOD).every(10, 6));
    net.connect(1);
    net.advance(seconds(55));
    assert_eq!(net.on_air(FLOOD), cells_of([1]));
    net.advance(seconds(10));
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn the_answer_to_a_stop_is_not_taken_for_that_to_a_stop_all_with_its_id() {
    let mut net = Network::with_enbs([1]);
    [FLOOD, FIRE].into_iter().for_each(|id| _ = net.cbc_sends(warning(id)));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(StopRequest { stop_all: true, ..stop(FLOOD) });
    net.site(1).manner = Manner::Prompt;
    net.cbc_sends(stop(FLOOD));
    assert_eq!((net.on_air(FIRE), net.state(FIRE, cell(1, 0)).0), (cells_of([1]), Silent));
    net.advance(seconds(120));
    assert_eq!((net.on_air(FIRE), net.state(FIRE, cell(1, 0)).0), (vec![], Stopped));
}

#[test]
fn a_site_that_grows_past_a_cbcs_area_does_not_refuse_its_stop() {
    let mut net = Network::with(|settings| settings.cbcs[0].tais = vec![tai(1)], []);
    net.add(1, enb_in(1, &[1]));
    let write = warning(FLOOD).via([1]).in_cells([cell(1, 0)]);
    assert_eq!(net.cbc_sends(write.clone()), ACCEPTED);
    net.rebuild(1, &[1, 2], write.clone());
    assert_eq!(net.cbc_sends(write), Some(Cause::PARAMETER_VALUE_INVALID));
    assert_eq!(net.cbc_sends(stop(FLOOD).in_cells([cell(1, 0)])), ACCEPTED);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn a_stop_in_one_tracking_area_spares_a_sector_that_was_added_in_another() {
    for is_away in [false, true] {
        let mut net = Network::with_enbs([2]);
        net.add(1, enb_in(1, &[1]));
        net.cbc_sends(warning(FLOOD).in_tais([1, 2]));
        net.rebuild(1, &[1, 2], warning(FLOOD));
        is_away.then(|| net.cut(1));
        net.cbc_sends(stop(FLOOD).in_tais([1]));
        is_away.then(|| net.connect(1));
        net.advance(seconds(120));
        assert_eq!(net.on_air(FLOOD), [cell(1, 1), cell(2, 0), cell(2, 1)]);
    }
}

#[test]
fn a_kill_whose_answer_was_lost_spares_the_warning_that_was_confirmed_since() {
    let texts = [warning(FLOOD), warning(FLOOD).saying("The dam has broken")];
    for again in texts {
        let mut net = Network::with_enbs([1]);
        net.cbc_sends(warning(FLOOD));
        net.site(1).manner = Manner::Slow;
        net.cbc_sends(stop(FLOOD));
        net.site(1).unsent.clear();
        net.answers(1);
        net.advance(seconds(1));
        net.cbc_sends(again);
        net.advance(seconds(1));
        net.cut(1);
        net.connect(1);
        net.advance(seconds(300));
        assert_eq!((net.on_air(FLOOD), net.kills(1).len()), (cells_of([1]), 1));
        assert_eq!(net.state(FLOOD, cell(1, 0)).0, Confirmed);
    }
}

#[test]
fn a_cell_that_a_kill_response_leaves_out_is_unknown_until_it_is_asked_by_name() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(stop(FLOOD));
    net.site(1).manner = Manner::Prompt;
    let (message_id, serial) = (FLOOD.message_id, FLOOD.serial);
    let cancelled = Some(AreaReport::of_cells([cell(1, 0)]));
    net.enb_sends(1, s1ap::KillResponse { message_id, serial, cancelled, diagnostics: None });
    let states = |net: &Network| [0, 1].map(|sector| net.state(FLOOD, cell(1, sector)).0);
    assert_eq!(states(&net), [Stopped, Silent]);
    net.other_mme_stops(1, stop(FLOOD));
    net.advance(seconds(60));
    assert_eq!((states(&net), kill_areas(&net, 1)), ([Stopped; 2], vec![by_name([cell(1, 1)])]));
}

#[test]
fn a_stop_of_the_writes_own_area_needs_no_list_in_its_answer() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2]));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD).every(10, 0).in_tais([1]));
    let (message_id, serial) = (FLOOD.message_id, FLOOD.serial);
    let completed = Some(AreaReport::of_cells([cell(1, 0)]));
    net.enb_sends(
        1,
        s1ap::WriteReplaceResponse { message_id, serial, completed, diagnostics: None },
    );
    net.answers(1);
    net.cbc_sends(stop(FLOOD).in_tais([1]));
    assert_eq!(net.state(FLOOD, cell(1, 0)).0, Stopped);
    assert_eq!(net.warning_view(FLOOD).unwrap().state, WarningState::Stopped);
}

#[test]
fn a_warning_that_a_replacing_primary_notification_overtook_is_killed() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Stalled;
    net.cbc_sends(warning(FLOOD));
    net.cbc_sends(primary(QUAKE));
    net.answers(1);
    assert_eq!((net.on_air(FLOOD), net.state(FLOOD, cell(1, 0)).0), (cells_of([1]), Silent));
    net.advance(seconds(1));
    assert_eq!((net.on_air(FLOOD), net.state(FLOOD, cell(1, 0)).0), (vec![], Stopped));
}

#[test]
fn a_stop_follows_an_enb_that_first_set_up_while_the_store_was_failing() {
    let mut net = Network::with_enbs([1]);
    net.disk.is_stuck = true;
    net.add(2, enb(2));
    net.cbc_sends(warning(FLOOD).every(10, 0));
    net.crash();
    net.connect(1);
    net.cbc_sends(stop(FLOOD));
    net.advance(seconds(3600));
    net.connect(2);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn a_stop_is_stored_once_however_many_enbs_miss_it_and_is_forgotten_with_them() {
    let mut net = Network::with(|settings| settings.forget_after = seconds(600), 1..=200);
    net.crash();
    net.connect(1);
    (0..50).for_each(|serial| _ = net.cbc_sends(stop(WarningId::new(4371, serial))));
    net.advance(seconds(60));
    assert_eq!((net.census().owed_stops, net.disk.slots()), (199 * 50, 50));
    net.advance(seconds(660));
    assert_eq!((net.census().owed_stops, net.census().missing_enbs, net.disk.slots()), (0, 0, 0));
}

#[test]
fn a_stop_of_another_mmes_warning_follows_though_its_id_has_been_written_again() {
    for resend_warnings in [false, true] {
        let mut net = Network::with(|settings| settings.resend_warnings = resend_warnings, [1, 2]);
        net.other_mme_sends(1, warning(FLOOD).saying("Drill"));
        net.cut(1);
        net.cbc_sends(stop(FLOOD));
        net.cbc_sends(warning(FLOOD));
        net.connect(1);
        assert_eq!((net.kills(1).len(), net.writes(1).len()), (1, usize::from(resend_warnings)));
        assert_eq!(net.on_air(FLOOD).contains(&cell(1, 0)), resend_warnings);
    }
}

#[test]
fn after_a_crash_a_wanted_text_is_written_again_where_our_kill_has_found_it() {
    for is_stopped_unrecorded in [false, true] {
        let mut net = Network::with_enbs([1]);
        net.cbc_sends(warning(FLOOD).saying("Drill"));
        net.site(1).manner = Manner::Slow;
        net.cbc_sends(stop(FLOOD));
        net.cbc_sends(warning(FLOOD));
        net.disk.is_stuck = true;
        is_stopped_unrecorded.then(|| net.cbc_sends(stop(FLOOD)));
        net.crash();
        net.site(1).manner = Manner::Prompt;
        net.connect(1);
        net.advance(seconds(120));
        let expected = if is_stopped_unrecorded { vec![] } else { cells_of([1]) };
        assert_eq!(net.on_air(FLOOD), expected);
    }
}

#[test]
fn a_stop_follows_a_site_that_has_moved_since_its_reload() {
    for was_sent_to_all in [false, true] {
        let mut net = Network::with_enbs([1]);
        net.add(2, enb_in(2, &[1]));
        let write = warning(FLOOD).via([1]);
        was_sent_to_all.then(|| net.cbc_sends(write.clone()));
        net.cells_restart(2, &[cell(2, 0)]);
        net.cbc_sends(write.clone().to_enb(enb_id(2)));
        net.rebuild(2, &[3], write);
        net.cbc_sends(stop(FLOOD).via([1]));
        assert_eq!(net.on_air(FLOOD), []);
    }
}

#[test]
fn a_reload_is_not_resent_to_a_site_that_has_left_the_warnings_area() {
    let mut net = Network::with(|settings| settings.resend_warnings = true, [1]);
    net.add(2, enb_in(2, &[1]));
    net.cbc_sends(warning(FLOOD).via([1]).every(10, 3));
    net.advance(seconds(25));
    net.cbc_sends(warning(FLOOD).via([1]).to_enb(enb_id(2)));
    net.cut(2);
    net.site(2).enb = enb_in(2, &[3]);
    net.connect(2);
    assert!(!net.on_air(FLOOD).contains(&cell(2, 0)));
}

#[test]
fn a_kill_that_becomes_due_does_not_wait_for_the_retries_of_others() {
    let mut net = Network::with_enbs([2]);
    net.add(1, enb_in(1, &[1, 2, 3, 4, 5]));
    net.cbc_sends(warning(FLOOD).every(10, 0));
    net.cut(1);
    net.cbc_sends(stop(FLOOD));
    net.cbc_sends(warning(FLOOD).every(10, 6));
    (1..5).for_each(|tac| _ = net.cbc_sends(stop(FLOOD).in_tais([tac])));
    net.connect(1);
    assert!(net.on_air(FLOOD).contains(&cell(1, 4)));
    net.advance(seconds(62));
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn a_cell_that_a_kill_with_a_lost_answer_may_have_ended_is_not_confirmed_by_the_retry() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2]));
    net.cbc_sends(warning(FLOOD));
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(stop(FLOOD).in_tais([1]));
    net.site(1).unsent.clear();
    net.site(1).manner = Manner::Prompt;
    net.advance(seconds(120));
    assert_eq!((net.kills(1).len(), net.on_air(FLOOD)), (2, vec![cell(1, 1)]));
    assert_eq!(net.state(FLOOD, cell(1, 0)).0, Silent);
}

#[test]
fn a_cell_that_moves_into_the_area_of_a_second_write_keeps_it_after_the_first_is_stopped() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 1]));
    net.cbc_sends(warning(FLOOD).in_tais([1]));
    net.rebuild(1, &[3, 1], warning(FLOOD));
    net.cbc_sends(warning(FLOOD));
    net.cbc_sends(stop(FLOOD).in_tais([1]));
    net.advance(seconds(120));
    assert_eq!((net.kills(1).len(), net.on_air(FLOOD)), (1, vec![cell(1, 0)]));
}

#[test]
fn a_missed_stop_for_one_tracking_area_is_sent_though_a_later_one_names_the_other() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2]));
    net.cbc_sends(warning(FLOOD).every(10, 0).saying("Drill"));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(stop(FLOOD).in_tais([1]));
    net.cbc_sends(warning(FLOOD).in_tais([1]).saying("Flood"));
    net.cbc_sends(stop(FLOOD).in_tais([2]));
    net.cut(1);
    net.site(1).manner = Manner::Prompt;
    net.connect(1);
    net.advance(seconds(120));
    assert_eq!(net.on_air(FLOOD), [cell(1, 0)]);
    // "Drill" had no end, and "Flood" has one.
    net.advance(seconds(1000));
    assert_eq!(net.on_air(FLOOD), []);
}
