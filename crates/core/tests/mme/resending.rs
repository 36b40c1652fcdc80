//! `resend_warnings` and `report_lost_enbs`.

use pwsgw_proto::cbs::WarningType;

use crate::network::*;

fn resending(numbers: impl IntoIterator<Item = u32>) -> Network {
    Network::with(|settings| settings.resend_warnings = true, numbers)
}

/// eNB 5 sets up for the first time, with a cell in each of tracking areas 1 and 2.
fn comes_late(net: &mut Network) {
    net.place(5, enb_in(5, &[1, 2]));
    net.connect(5);
}

#[test]
fn nothing_is_resent_by_default() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    comes_late(&mut net);
    net.cells_restart(1, &cells_of([1]));
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn a_late_enb_in_the_area_gets_each_live_warning_with_its_remaining_count() {
    let mut net = resending([1, 3]);
    net.cbc_sends(warning(FLOOD).every(10, 10).via([1]).in_tais([1]).with_indication());
    net.cbc_sends(warning(FIRE).every(10, 0));
    net.cbc_sends(warning(QUAKE).via([3]));
    net.advance(seconds(25));
    net.cbc_sends(warning(FLOOD).every(10, 10).via([1]).in_tais([1]));
    comes_late(&mut net);
    let resent: Vec<_> =
        net.writes(5).iter().map(|write| (write.warning(), write.number_of_broadcasts)).collect();
    assert_eq!(resent, [(FLOOD, 7), (FIRE, 0)]);
    assert_eq!(net.cbc().scheduled(), [cell(1, 0), cell(1, 1), cell(5, 0)]);
}

#[test]
fn a_restarted_cell_gets_the_warning_only_if_it_is_in_the_area() {
    let mut net = resending([1]);
    net.cbc_sends(warning(FLOOD).in_cells([cell(1, 0)]));
    net.cells_restart(1, &[cell(1, 1)]);
    assert_eq!(net.writes(1).len(), 1);
    net.cells_restart(1, &cells_of([1]));
    assert_eq!(net.on_air(FLOOD), [cell(1, 0)]);
}

#[test]
fn a_stopped_replaced_refused_or_expired_warning_is_never_resent() {
    let ends: [fn(&mut Network); 7] = [
        |net| _ = net.cbc_sends(stop(FLOOD)),
        |net| assert_eq!(net.cbc_sends(stop(FLOOD).via([2])), Some(Cause::TRACKING_AREA_NOT_VALID)),
        |net| _ = net.cbc_sends(stop_all()),
        |net| _ = net.cbc_sends(primary(QUAKE)),
        |net| _ = net.cbc_sends(stop(FLOOD).in_cells([cell(5, 0)])),
        |net| net.advance(seconds(990)),
        |net| net.reconfigure(|settings| settings.cbcs[0].message_ids = vec![0..=1]),
    ];
    for (case, end) in ends.into_iter().enumerate() {
        let mut net = resending([1]);
        net.cbc_sends(warning(FIRE).via([2]));
        net.cbc_sends(warning(FLOOD));
        end(&mut net);
        net.restart();
        comes_late(&mut net);
        assert_eq!(net.writes(5).len(), 0, "case {case}");
    }
}

#[test]
fn a_partial_stop_narrows_what_is_resent() {
    let mut net = resending([1]);
    net.cbc_sends(warning(FLOOD).in_tais([1, 2]));
    net.cbc_sends(stop(FLOOD).in_tais([1]));
    comes_late(&mut net);
    assert_eq!(net.on_air(FLOOD), [cell(5, 1)]);
}

#[test]
fn an_etws_warning_is_resent_without_its_primary_notification() {
    let mut net = resending([1]);
    let security_information = Some(vec![1; 50].into());
    net.cbc_sends(WriteReplaceRequest {
        warning_type: Some(WarningType(0x0180)),
        security_information,
        ..warning(QUAKE).replacing()
    });
    net.advance(seconds(5));
    comes_late(&mut net);
    let [write] = net.writes(5)[..] else { panic!() };
    assert_eq!(
        (write.warning_type, &write.security_information, write.content.is_some()),
        (None, &None, true)
    );
}

#[test]
fn a_resent_replacing_warning_does_not_end_a_later_one() {
    let mut net = resending([1]);
    net.cbc_sends(warning(FIRE).replacing());
    net.cbc_sends(warning(FLOOD));
    comes_late(&mut net);
    net.cells_restart(1, &[cell(1, 0)]);
    net.cut(1);
    net.connect(1);
    assert_eq!([FIRE, FLOOD].map(|id| net.on_air(id)), [cells_of([1, 5]), cells_of([1, 5])]);
}

#[test]
fn resending_carries_on_after_a_clean_restart_whatever_the_wall_clock_says() {
    let mut net = resending([1]);
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(25));
    net.restart();
    net.mme.set_wall_clock(net.moment(), -1 << 40);
    comes_late(&mut net);
    assert_eq!(net.writes(5)[0].number_of_broadcasts, 97);
}

#[test]
fn after_a_crash_or_a_store_fault_only_later_warnings_are_resent() {
    let faults: [fn(&mut Network); 2] =
        [Network::crash, |net| net.mme.distrust_records(net.moment(), "a fault")];
    for fault in faults {
        let mut net = resending([1]);
        net.cbc_sends(warning(FLOOD));
        fault(&mut net);
        net.restart();
        net.connect(1);
        net.cbc_sends(warning(FIRE));
        comes_late(&mut net);
        assert_eq!(net.writes(5).iter().map(|write| write.warning()).collect::<Vec<_>>(), [FIRE]);
        assert_eq!(net.noticed(Concern::ResendSuspended).len(), 1);
    }
}

#[test]
fn a_lost_enb_is_reported_as_failed_and_its_return_as_a_restart() {
    for is_on in [false, true] {
        let mut net = Network::with(|settings| settings.report_lost_enbs = is_on, [1, 2]);
        net.cbc_sends(warning(FLOOD));
        [1, 2].into_iter().for_each(|enb| net.cut(enb));
        net.advance(seconds(29));
        net.connect(2);
        assert_eq!(net.cbc().failed_cells(), []);
        net.advance(seconds(100));
        net.crash();
        net.advance(seconds(20));
        [1, 2].into_iter().for_each(|enb| net.connect(enb));
        let expected = if is_on { cells_of([1]) } else { vec![] };
        assert_eq!(
            (net.cbc().failed_cells(), net.cbc().restarted_cells()),
            (expected.clone(), expected)
        );
    }
}

#[test]
fn a_cell_that_was_stopped_under_one_of_its_names_is_not_resent_under_another() {
    let areas = |ids: &[u32]| {
        WarningArea::EmergencyAreas(ids.iter().copied().map(EmergencyAreaId).collect())
    };
    let shared = Tai { plmn: "002-02".parse().unwrap(), tac: 1 };
    for (both, one, expected) in [
        (areas(&[0, 1]), areas(&[0]), vec![]),
        (WarningArea::Tais(vec![tai(1), shared]), WarningArea::Tais(vec![shared]), vec![]),
    ] {
        let (mut net, mut setup) = (resending([]), enb(1).setup_request());
        setup.supported_tas.push(shared.into());
        net.place(1, enb(1));
        net.open(1);
        net.enb_sends(1, setup.clone());
        net.cbc_sends(warning(FLOOD).within(both));
        net.cbc_sends(stop(FLOOD).within(one));
        net.cut(1);
        net.open(1);
        net.enb_sends(1, setup);
        let resent = net.writes(1).into_iter().skip(1).filter_map(|write| write.area.clone());
        assert_eq!(resent.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn what_happens_elsewhere_does_not_keep_a_warning_from_being_resent() {
    let mut net = resending([1, 2, 3]);
    net.cbc_sends(warning(FLOOD).every(10, 10).via([2]));
    net.advance(seconds(85));
    net.cbc_sends(warning(FLOOD).via([1]));
    net.cbc_sends(stop(FLOOD).via([2]));
    net.cbc_sends(stop(FLOOD).in_cells([cell(1, 0)]));
    (0..1500).for_each(|_| _ = net.cbc_sends(primary(QUAKE).to_enb(enb_id(3))));
    net.advance(seconds(60));
    net.cells_restart(1, &cells_of([1]));
    assert_eq!(net.on_air(FLOOD), [cell(1, 1)]);
}

#[test]
fn a_warning_that_has_outlived_too_many_stops_is_no_longer_resent_and_the_log_says_so() {
    let mut net = resending([1, 2]);
    net.cbc_sends(warning(FLOOD).via([1]));
    (0..1025).for_each(|_| _ = net.cbc_sends(stop_all().via([2])));
    net.advance(seconds(1));
    net.cells_restart(1, &cells_of([1]));
    assert_eq!((net.on_air(FLOOD), net.noticed(Concern::ResendSuspended).len()), (vec![], 1));
}

#[test]
fn a_late_enb_gets_the_schedule_of_the_write_that_is_for_its_tracking_area() {
    let mut net = resending([1]);
    net.cbc_sends(warning(FLOOD).via([1]).every(10, 2));
    net.cbc_sends(warning(FLOOD).via([1, 2]).every(10, 100));
    net.advance(seconds(45));
    net.place(2, enb(2));
    net.connect(2);
    assert_eq!(Vec::from_iter(net.writes(2).iter().map(|it| it.number_of_broadcasts)), [95]);
}
