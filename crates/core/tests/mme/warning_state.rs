//! What is said of a warning as a whole is true, and a failure does not look like success.

use pwsgw_core::view::EnbState;

use crate::network::*;

/// The state, and how many eNBs have confirmed it of how many.
fn standing(net: &Network, id: WarningId) -> (WarningState, u32, u32) {
    let view = net.warning_view(id).unwrap();
    (view.state, view.tally.enbs(EnbState::Confirmed), view.tally.targeted())
}

fn texts(net: &Network) -> Vec<(String, WarningState, u32)> {
    let text = |template| pwsgw_core::fact::Write::decode(template).unwrap().text().unwrap();
    let summaries = net.summaries();
    let views = summaries.iter().map(|it| &it.view);
    views.map(|it| (text(&it.template), it.state, it.tally.targeted())).collect()
}

fn is_alarmed(net: &Network) -> bool {
    net.mme.is_coverage_low(net.moment()) && !net.noticed(Concern::LowCoverage).is_empty()
}

#[test]
fn answers_in_reverse_do_not_make_a_replacing_write_end_a_later_one() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(warning(FLOOD).replacing());
    net.cbc_sends(warning(FIRE));
    net.site(1).unsent.make_contiguous().reverse();
    net.answers(1);
    assert_eq!([FLOOD, FIRE].map(|id| net.state(id, cell(1, 0)).0), [CellState::Confirmed; 2]);
}

#[test]
fn after_a_long_outage_of_the_gateway_a_cell_is_unconfirmed_until_it_confirms_again() {
    for (downtime, expected) in [(seconds(20), vec![]), (seconds(40), cells_of([1]))] {
        let mut net = Network::with_enbs([1]);
        net.cbc_sends(warning(FLOOD));
        net.advance(seconds(100));
        net.restart_after(downtime);
        net.connect(1);
        let coverage = net.coverage(1, FLOOD);
        assert_eq!(coverage.state == EnbState::Confirmed, expected.is_empty());
        assert_eq!(coverage.unconfirmed_since_outage, expected);
        net.cbc_sends(warning(FLOOD));
        assert_eq!(standing(&net, FLOOD), (WarningState::Live, 1, 1));
    }
}

#[test]
fn an_id_and_serial_that_is_used_again_after_its_stop_is_another_warning() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).saying("Drill"));
    net.cbc_sends(stop(FLOOD));
    net.cbc_sends(warning(FLOOD).saying("Flood"));
    let expected =
        [("Drill".into(), WarningState::Stopped, 1), ("Flood".into(), WarningState::Live, 1)];
    assert_eq!(texts(&net), expected);
}

#[test]
fn two_texts_in_two_areas_are_two_warnings_and_a_second_text_for_the_same_cells_is_none() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).via([1]).saying("North"));
    net.cbc_sends(warning(FLOOD).via([2]).saying("South"));
    net.cbc_sends(warning(FLOOD).via([2]).saying("Ignored by the cells"));
    let expected =
        [("North".into(), WarningState::Live, 1), ("South".into(), WarningState::Live, 1)];
    assert_eq!(texts(&net), expected);
}

#[test]
fn a_warning_that_airs_nowhere_stays_live_and_raises_the_alarm_until_it_is_stopped() {
    for manner in [Manner::Deaf, Manner::Prompt] {
        let mut net = Network::with_enbs([1, 2]);
        for enb in [1, 2] {
            let now = net.now;
            net.site(enb).enb.fail_cells(now, &cells_of([enb]), CellCause::CellDown);
            net.site(enb).manner = manner;
        }
        net.cbc_sends(warning(FLOOD));
        net.advance(DEADLINE - seconds(1));
        assert!(!is_alarmed(&net));
        net.advance(seconds(2));
        assert_eq!((standing(&net, FLOOD), is_alarmed(&net)), ((WarningState::Live, 0, 2), true));
        net.cbc_sends(stop(FLOOD));
        net.advance(seconds(1));
        assert!(!is_alarmed(&net));
    }
}

#[test]
fn a_single_broadcast_that_nobody_confirms_raises_the_alarm_though_it_is_over() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(primary(QUAKE));
    net.advance(DEADLINE + seconds(60));
    assert!(is_alarmed(&net));
}

#[test]
fn the_alarm_stands_below_the_share_and_not_at_it() {
    for (silent, expected) in [(1, false), (2, true)] {
        let mut net = Network::with_enbs(1..=10);
        (1..=silent).for_each(|enb| net.site(enb).manner = Manner::Deaf);
        net.cbc_sends(warning(FLOOD));
        net.advance(DEADLINE + seconds(1));
        assert_eq!(is_alarmed(&net), expected);
    }
}

#[test]
fn enbs_where_a_warning_was_stopped_do_not_count_for_its_coverage() {
    let mut net = Network::with_enbs(1..=10);
    net.site(10).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD));
    net.cbc_sends(stop(FLOOD).via(1..=8));
    net.advance(DEADLINE + seconds(1));
    assert_eq!((net.census().coverage(1), is_alarmed(&net)), ((1, 2), true));
}

#[test]
fn a_crash_during_a_fan_out_raises_the_alarm_and_has_the_cbc_reload() {
    let mut net = Network::with(|settings| settings.report_lost_enbs = true, [1, 2]);
    net.cbc_sends(warning(FIRE).every(1, 1));
    net.advance(seconds(5));
    net.site(2).manner = Manner::Stalled;
    assert_eq!(net.cbc_sends(warning(FLOOD).via([2])), ACCEPTED);
    net.crash();
    [1, 2].into_iter().for_each(|enb| net.connect(enb));
    net.advance(DEADLINE + seconds(1));
    assert_eq!((is_alarmed(&net), net.cbc().restarted_cells()), (true, cells_of([2])));
    net.cbc_sends(warning(FLOOD).to_enb(enb_id(2)));
    net.advance(seconds(1));
    assert_eq!((standing(&net, FLOOD), is_alarmed(&net)), ((WarningState::Live, 1, 1), false));
}

#[test]
fn enbs_that_set_up_in_the_area_of_a_live_warning_count_against_it() {
    let mut net = Network::with_enbs(1..=10);
    net.cbc_sends(warning(FLOOD).via(1..=20));
    net.advance(seconds(60));
    (11..=21).for_each(|number| net.add(number, enb(number)));
    assert_eq!(standing(&net, FLOOD), (WarningState::Live, 10, 20));
    let late = net.coverage(11, FLOOD);
    assert_eq!((late.state, late.is_wanted, late.is_unsent), (EnbState::Silent, true, true));
}

#[test]
fn tais_that_nobody_serves_and_cells_that_nobody_confirms_are_listed_as_not_reached() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).via([1, 2, 7]).in_cells([
        cell(1, 0),
        cell(1, 9),
        cell(2, 0),
        cell(7, 0),
    ]));
    net.cut(2);
    let lists = |it: &WarningSummary| (it.tais_not_reached.clone(), it.cells_not_reached.clone());
    let expected = (vec![tai(7)], vec![cell(1, 9), cell(7, 0)]);
    assert_eq!(lists(&net.summaries()[0]), expected);
    net.cbc_sends(stop(FLOOD));
    net.advance(seconds(700));
    assert_eq!(lists(&net.disk.ended[0].summary), expected);
}

#[test]
fn a_schedule_that_the_standard_does_not_air_is_sent_on_with_a_reason() {
    let mut net = Network::with_enbs([1]);
    assert_eq!(net.cbc_sends(warning(FLOOD).replacing().every(30, 0)), ACCEPTED);
    net.advance(seconds(60));
    let view = net.warning_view(FLOOD).unwrap();
    assert_eq!((net.writes(1).len(), view.state), (1, WarningState::Live));
    assert!(view.reason().unwrap().starts_with("the standard airs no such text"));
    assert_eq!(net.traced()[0].reason.as_deref(), view.reason());
}

#[test]
fn a_warning_stays_live_in_a_tracking_area_whose_only_site_has_left() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1]));
    net.cbc_sends(warning(FLOOD).via([1]));
    net.rebuild(1, &[3], warning(FLOOD));
    net.cells_restart(1, &[cell(1, 0)]);
    net.advance(seconds(20));
    assert!(standing(&net, FLOOD).0 == WarningState::Live && is_alarmed(&net));
    net.cbc_sends(stop(FLOOD).via([1]));
    assert_eq!(standing(&net, FLOOD).0, WarningState::Stopped);
    assert_eq!(net.summaries()[0].tais_not_reached, []);
}

#[test]
fn a_warning_stays_live_in_a_tracking_area_that_no_stop_has_named() {
    for has_sector in [false, true] {
        let mut net = Network::with_enbs([]);
        net.add(1, enb_in(1, &[1]));
        net.cbc_sends(warning(FLOOD).in_tais([1, 2]));
        has_sector.then(|| net.rebuild(1, &[1, 2], warning(FLOOD)));
        net.cbc_sends(stop(FLOOD).in_tais([1]));
        net.advance(seconds(700));
        assert!(standing(&net, FLOOD).0 == WarningState::Live && is_alarmed(&net));
        net.cbc_sends(stop(FLOOD).in_tais([2]));
        assert_eq!(standing(&net, FLOOD).0, WarningState::Stopped);
    }
}

#[test]
fn the_enbs_that_a_second_write_adds_have_until_its_deadline() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).via([1]));
    net.advance(seconds(60));
    net.site(2).manner = Manner::Slow;
    net.cbc_sends(warning(FLOOD).via([2]));
    net.advance(net.settings.deadline - seconds(1));
    assert!(!is_alarmed(&net));
    net.advance(seconds(2));
    assert!(is_alarmed(&net));
}

#[test]
fn a_warning_that_comes_in_hundreds_of_writes_is_one_and_lists_all_that_it_has_not_reached() {
    let mut net = Network::with_enbs([1]);
    (2..400).for_each(|tac| _ = net.cbc_sends(warning(FLOOD).via([1, tac])));
    let summaries = net.summaries();
    assert_eq!((summaries.len(), summaries[0].tais_not_reached.len()), (1, 398));
}

#[test]
fn another_text_for_cells_that_keep_their_first_has_that_as_its_reason() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).saying("One"));
    net.cbc_sends(warning(FLOOD).saying("Two"));
    assert_eq!(texts(&net), [("One".into(), WarningState::Live, 1)]);
    assert!(net.traced()[1].reason.as_ref().unwrap().contains("keep their first text"));
}

#[test]
fn stops_and_writes_by_turns_under_a_live_warning_leave_few_slots() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 0));
    for _ in 0..100 {
        net.cbc_sends(stop(FLOOD).via([1]));
        net.cbc_sends(warning(FLOOD).via([1]).every(10, 0));
        net.advance(seconds(1));
    }
    assert_eq!(standing(&net, FLOOD), (WarningState::Live, 2, 2));
    assert!(net.disk.slots() < 10, "{}", net.disk.slots());
}

#[test]
fn a_cell_is_not_shown_stopped_while_a_later_write_of_its_id_may_air_there() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2]));
    net.cbc_sends(warning(FLOOD).saying("Drill"));
    net.cbc_sends(stop(FLOOD));
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(warning(FLOOD).in_tais([1]));
    assert_eq!(net.state(FLOOD, cell(1, 0)).0, CellState::Silent);
    net.answers(1);
    let states = [0, 1].map(|sector| net.state(FLOOD, cell(1, sector)).0);
    assert_eq!(states, [CellState::Confirmed, CellState::Stopped]);
}

#[test]
fn a_crash_in_the_first_fan_out_makes_the_cbc_reload_enbs_whose_cells_are_not_known() {
    let all = Vec::from_iter((0..256).map(|sector| cell(1, sector)));
    let listed = warning(FLOOD).in_cells([cell(1, 1)]);
    for (write, expected) in [(warning(FLOOD), all), (listed, vec![cell(1, 1)])] {
        let mut net = Network::with(|settings| settings.report_lost_enbs = true, [1]);
        net.site(1).manner = Manner::Deaf;
        net.cbc_sends(write);
        net.crash();
        net.connect(1);
        assert_eq!(net.cbc().restarted_cells(), expected);
    }
}

#[test]
fn a_cell_that_only_a_write_to_one_enb_lists_can_be_not_reached() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).in_cells([cell(1, 0)]));
    net.cbc_sends(warning(FLOOD).in_cells([cell(1, 1), cell(1, 2)]).to_enb(enb_id(1)));
    assert_eq!(net.summaries()[0].cells_not_reached, [cell(1, 2)]);
}

#[test]
fn a_short_warning_that_is_written_again_and_again_leaves_few_slots() {
    let mut net = Network::with_enbs([1]);
    for _ in 0..200 {
        net.cbc_sends(warning(FLOOD).every(10, 1));
        net.advance(seconds(60));
    }
    assert!(net.disk.slots() < 15, "{}", net.disk.slots());
}
