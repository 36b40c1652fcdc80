//! A Stop follows the eNB that missed it.

use crate::network::*;

/// eNBs 1 and 2 air the flood warning, and 1 has lost its link.
fn one_away() -> Network {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD));
    net.cut(1);
    net
}

#[test]
fn the_kill_comes_after_the_next_setup_and_only_then() {
    let mut net = one_away();
    net.cbc_sends(stop(FLOOD).with_indication());
    net.connect(1);
    let titles: Vec<_> = net.site(1).received[1..].iter().map(s1ap::Message::title).collect();
    assert_eq!(titles, ["S1 Setup Response", "Kill Request"]);
    assert_eq!(net.cbc().cancelled().len(), 4);
    for enb in [1, 2] {
        net.cut(enb);
        net.connect(enb);
        assert_eq!(net.kills(enb).len(), 1);
    }
}

#[test]
fn it_comes_again_until_it_is_answered() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(stop(FLOOD));
    net.advance(seconds(60));
    net.enb_sends(1, enb(1).setup_request());
    net.cut(1);
    assert_eq!(net.census().owed_stops, 1);
    net.connect(1);
    assert_eq!((net.on_air(FLOOD), net.census().owed_stops), (vec![], 0));
}

#[test]
fn a_stop_follows_an_enb_that_never_answered_the_warning_and_one_that_was_never_sent_it() {
    let mut net = Network::with_enbs([1, 2, 3]);
    net.site(1).manner = Manner::Slow;
    net.cut(2);
    net.cbc_sends(warning(FLOOD));
    net.cut(1);
    net.cbc_sends(stop(FLOOD));
    [1, 2].into_iter().for_each(|enb| net.connect(enb));
    assert_eq!((net.kills(1).len(), net.kills(2).len()), (1, 1));
}

#[test]
fn a_stop_with_cause_4_or_10_is_still_owed_across_a_restart_or_a_crash() {
    for restart in [Network::restart, Network::crash] {
        for (request, cause) in [
            (stop(FLOOD).via([1]), Cause::TRACKING_AREA_NOT_VALID),
            (stop(FLOOD), Cause::NOT_OPERATIONAL),
        ] {
            let mut net = Network::with_enbs([1]);
            net.cbc_sends(warning(FLOOD).in_cells((0..30).map(|sector| cell(1, sector))));
            restart(&mut net);
            assert_eq!(
                net.cbc_sends(request.in_cells((0..40).map(|sector| cell(1, sector)))),
                Some(cause)
            );
            restart(&mut net);
            net.advance(seconds(900));
            restart(&mut net);
            assert_eq!(net.on_air(FLOOD), cells_of([1]));
            net.connect(1);
            assert_eq!(net.on_air(FLOOD), []);
        }
    }
}

#[test]
fn a_stop_that_is_refused_for_policy_or_syntax_is_not_owed() {
    let mut net = one_away();
    net.reconfigure(|settings| {
        (settings.cbcs[0].allow_stop_all, settings.cbcs[0].strict) = (false, true)
    });
    net.cbc_sends(stop_all());
    net.cbc_sends_bytes(0, 0, stop(FLOOD).encode().unwrap());
    net.cbc_sends(StopRequest { rat_selector_5gs: true, ..stop(FLOOD) });
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), cells_of([1, 2]));
}

#[test]
fn a_stop_all_is_replayed_as_kills_of_what_it_covered_and_raises_an_alarm() {
    let mut net = Network::with_enbs([1, 2]);
    [FLOOD, FIRE].into_iter().for_each(|id| _ = net.cbc_sends(warning(id)));
    net.cut(1);
    net.cbc_sends(stop_all().in_cells([cell(1, 0), cell(2, 0)]));
    // Another MME of the pool sends a warning meanwhile.
    let now = net.now;
    net.site(1).enb.handle(now, warning(QUAKE).to_s1ap().into());
    net.connect(1);
    assert!(net.kills(1).iter().all(|kill| !kill.kill_all));
    let sector_1 = vec![cell(1, 1), cell(2, 1)];
    assert_eq!(
        [FLOOD, FIRE, QUAKE].map(|id| net.on_air(id)),
        [sector_1.clone(), sector_1, cells_of([1])]
    );
    let [alarm] = net.noticed(Concern::StopAllMissed)[..] else { panic!() };
    assert!(alarm.contains("001-01/macro/1 "));
}

#[test]
fn only_an_accepted_write_of_the_same_warning_that_covers_the_cells_cancels_the_replay() {
    for (later, kills) in [
        (warning(FLOOD), 0),
        (warning(FLOOD).in_tais([1, 2]), 0),
        (warning(FLOOD).in_cells(cells_of([1])), 0),
        (warning(FIRE), 1),
        (warning(FLOOD).via([2]), 1),
        (warning(FLOOD).in_cells(cells_of([2])), 1),
        (warning(FLOOD).via([1]), 1),
        (warning(FLOOD).with_reports(1).with_indication(), 1),
    ] {
        let mut net = one_away();
        net.cbc_sends(stop(FLOOD));
        net.cbc_sends(later.clone());
        net.crash();
        net.connect(1);
        assert_eq!(net.kills(1).len(), kills, "{later:?}");
    }
}

#[test]
fn a_write_that_covers_some_of_the_cells_leaves_the_kill_for_the_rest() {
    let mut net = one_away();
    net.cbc_sends(stop(FLOOD));
    net.cbc_sends(warning(FLOOD).in_cells([cell(1, 0)]));
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), [cell(1, 0)]);
}

#[test]
fn a_warning_that_went_out_just_before_a_crash_unrecorded_is_still_stopped() {
    let mut net = Network::with_enbs([1]);
    net.disk.is_stuck = true;
    assert_eq!(net.cbc_sends(warning(FLOOD)), None);
    net.crash();
    net.cbc_sends(stop(FLOOD));
    assert_eq!(net.on_air(FLOOD), cells_of([1]));
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn a_late_answer_to_a_partial_stop_does_not_pay_for_a_wider_one() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(stop(FLOOD).in_cells([cell(1, 0)]));
    net.advance(DEADLINE);
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(stop(FLOOD));
    net.answers(1);
    net.cut(1);
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn an_enb_whose_return_went_unrecorded_before_a_crash_is_still_owed_stops() {
    let mut net = Network::with_enbs([1]);
    net.restart();
    net.disk.is_stuck = true;
    net.connect(1);
    net.cbc_sends(warning(FLOOD));
    net.crash();
    net.cbc_sends(stop(FLOOD));
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn a_stop_that_names_the_tracking_area_an_enb_has_left_is_for_all_of_that_enb() {
    for moves_first in [true, false] {
        let mut net = Network::with_enbs([1, 2]);
        net.cbc_sends(warning(FLOOD).via([1, 2]).in_tais([1, 2]));
        if !moves_first {
            net.cut(1);
            net.cbc_sends(stop(FLOOD).via([1, 2]).in_tais([1, 2]));
            net.open(1);
        }
        net.site(1).manner = Manner::Slow;
        net.enb_sends(1, enb_in(1, &[5]).setup_request());
        if moves_first {
            net.cbc_sends(stop(FLOOD).via([1, 2]).in_tais([1, 2]));
        }
        assert_eq!(net.kills(1).last().unwrap().area, None);
        net.answers(1);
        assert_eq!(net.census().owed_stops, 0);
    }
}

#[test]
fn while_the_gateway_closes_requests_get_cause_10_and_a_stop_still_goes_out() {
    let mut net = one_away();
    net.mme.begin_closing();
    assert_eq!(
        [net.cbc_sends(warning(FIRE)), net.cbc_sends(stop(FLOOD))],
        [Some(Cause::NOT_OPERATIONAL); 2]
    );
    assert_eq!(
        (net.on_air(FIRE), net.on_air(FLOOD), net.census().owed_stops),
        (vec![], cells_of([1]), 1)
    );
}

#[test]
fn a_replay_that_was_answered_is_not_repeated_after_a_crash() {
    let mut net = one_away();
    net.cbc_sends(stop(FLOOD));
    for _ in 0..3 {
        net.crash();
        net.connect(1);
    }
    assert_eq!(net.kills(1).len(), 1);
}

#[test]
fn the_sweep_gives_way_to_a_long_fan_out_for_five_seconds_and_no_longer() {
    let second_kill_after = |is_sending: bool| {
        let mut net = Network::with_enbs([1]);
        net.cbc_sends(warning(FLOOD));
        net.site(1).manner = Manner::Slow;
        net.cbc_sends(stop(FLOOD));
        net.advance(DEADLINE - seconds(1));
        let began = net.now;
        while net.kills(1).len() < 2 {
            assert!(net.now < began + seconds(600));
            is_sending.then(|| net.mme.note_sending(net.moment()));
            net.advance(Duration::from_millis(50));
        }
        net.now - began
    };
    assert_eq!(second_kill_after(true), second_kill_after(false) + seconds(5));
}
