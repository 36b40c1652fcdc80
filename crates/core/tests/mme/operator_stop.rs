//! The operator's Stop, a CBC that may only stop, and an eNB that is retired.

use pwsgw_core::operator::{Stop, user_of};

use crate::network::*;

fn by_operator(warning: Option<WarningId>, tacs: &[u16]) -> Stop {
    let mut stop = Stop::default();
    (stop.warning, stop.tais) = (warning, tacs.iter().copied().map(tai).collect());
    (stop.user_id, stop.reason) = (1000, "False alarm".to_owned());
    stop
}

fn operator_stops(net: &mut Network, stop: &Stop) -> u64 {
    let number = net.mme.stop(net.moment(), stop).unwrap();
    net.pump();
    number
}

#[test]
fn it_ends_one_warning_while_the_cbc_is_away_and_the_cbc_hears_of_it_later() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD));
    net.cbc_sends(warning(FIRE));
    net.cbc_leaves(0);
    let number = operator_stops(&mut net, &by_operator(Some(FLOOD), &[]));
    assert_eq!((net.on_air(FLOOD), net.on_air(FIRE)), (vec![], cells_of([1, 2])));

    let traced = net.traced().pop().unwrap();
    assert_eq!((traced.number, user_of(&traced.cbc)), (number, Some(1000)));
    assert_eq!(traced.reason.as_deref(), Some("False alarm"));

    net.cbcs[0].received.clear();
    net.cbc_connects(0);
    assert_eq!(net.cbc().titles(), ["Stop Warning Indication"]);
    assert_eq!(net.cbc().cancelled().len(), 4);
}

#[test]
fn only_the_cbcs_that_hear_all_results_get_its_indications() {
    let hearing = |name, indications| CbcSettings { indications, ..cbc(name) };
    let cbcs = vec![hearing("own", Indications::Own), cbc("all"), hearing("no", Indications::None)];
    let mut net = Network::with(|settings| settings.cbcs = cbcs, [1]);
    net.cbc_sends(warning(FLOOD));
    operator_stops(&mut net, &by_operator(Some(FLOOD), &[]));
    assert_eq!(Vec::from_iter(net.cbcs.iter().map(|it| it.cancelled().len())), [0, 2, 0]);
}

#[test]
fn with_tais_it_spares_an_enbs_cells_in_other_tracking_areas() {
    for warning_id in [Some(FLOOD), None] {
        let mut net = Network::with_enbs([3]);
        net.add(1, enb_in(1, &[1, 2]));
        net.cbc_sends(warning(FLOOD));
        operator_stops(&mut net, &by_operator(warning_id, &[1]));
        net.advance(seconds(60));
        assert_eq!(net.on_air(FLOOD), [cell(1, 1), cell(3, 0), cell(3, 1)]);
    }
}

#[test]
fn it_follows_an_absent_enb_across_a_crash_and_is_not_undone_by_resending() {
    for warning_id in [Some(FLOOD), None] {
        let mut net = Network::with(|settings| settings.resend_warnings = true, [1, 2]);
        net.cbc_sends(warning(FLOOD));
        net.cut(1);
        operator_stops(&mut net, &by_operator(warning_id, &[]));
        net.crash();
        [1, 2].into_iter().for_each(|enb| net.connect(enb));
        net.cells_restart(2, &cells_of([2]));
        net.add(3, enb(3));
        net.advance(seconds(60));
        assert_eq!((net.on_air(FLOOD), net.census().owed_stops), (vec![], 0));
    }
}

#[test]
fn it_ends_a_warning_that_another_mme_has_sent() {
    let mut net = Network::with_enbs([1]);
    net.other_mme_sends(1, warning(FLOOD));
    let stop = by_operator(Some(FLOOD), &[]);
    assert!(!net.mme.preview(net.moment(), &stop).is_known);
    operator_stops(&mut net, &stop);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn the_preview_says_what_would_end_and_sends_nothing() {
    let mut net = Network::with_enbs([1, 2, 3]);
    net.cbc_sends(warning(FLOOD).via([1, 2]));
    net.cbc_sends(warning(FIRE).via([3]));
    net.cut(2);
    let preview = net.mme.preview(net.moment(), &by_operator(None, &[1, 2, 9]));
    let ended = Vec::from_iter(preview.warnings.iter().map(|it| (it.id, it.is_stopped)));
    assert_eq!(ended, [(FLOOD, true), (FIRE, false)]);
    assert_eq!((preview.connected_enbs, preview.missing_enbs), (1, 1));
    assert_eq!(preview.unknown_tais, [tai(9)]);
    net.advance(seconds(1));
    assert_eq!(net.kills(1).len(), 0);
}

#[test]
fn its_reason_is_traced_as_it_was_given_even_if_no_enb_is_connected() {
    let mut net = Network::with_enbs([]);
    operator_stops(&mut net, &by_operator(Some(FLOOD), &[]));
    assert_eq!(net.traced()[0].reason.as_deref(), Some("False alarm"));
}

#[test]
fn a_cbc_that_may_not_write_can_still_stop_and_ask() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.mme.set_stop_only(vec!["primary".into()]);
    for write in [warning(FIRE), warning(FLOOD), primary(QUAKE), warning(NATIONAL).replacing()] {
        assert_eq!(net.cbc_sends(write), Some(Cause::NOT_SUPPORTED));
    }
    assert_eq!((net.writes(1).len(), net.on_air(FLOOD)), (1, cells_of([1])));
    assert_eq!(net.cbc_sends(query(FLOOD)), ACCEPTED);
    assert_eq!((net.cbc_sends(stop(FLOOD)), net.on_air(FLOOD)), (ACCEPTED, vec![]));
}

#[test]
fn a_retired_enb_is_not_missed_and_still_gets_its_kill_if_it_returns() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD));
    assert!(!net.mme.forget(net.moment(), enb_id(1), 0), "it is connected");
    net.cut(1);
    net.cbc_sends(stop(FLOOD));
    assert!(net.mme.forget(net.moment(), enb_id(1), 0));
    net.pump();
    net.crash();
    net.connect(2);
    assert_eq!((net.census().missing_enbs, net.census().owed_stops), (0, 0));
    net.cbc_sends(warning(FIRE));
    assert_eq!(net.warning_view(FIRE).unwrap().tally.targeted(), 1);
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), []);
}
