//! Who may alert, where, and how often.

use crate::network::*;

const INVALID: Option<Cause> = Some(Cause::PARAMETER_VALUE_INVALID);
const OVER_CAPACITY: Option<Cause> = Some(Cause::CAPACITY_EXCEEDED);

fn numbered(serial: u16) -> WriteReplaceRequest {
    warning(WarningId::new(4371, serial))
}

#[test]
fn what_a_cbc_may_not_ask_is_refused_traced_and_sent_nowhere() {
    let limited = CbcSettings {
        message_ids: vec![4371..=4371],
        allow_stop_all: false,
        allow_replace: false,
        ..cbc("a")
    };
    let mut net = Network::with(|settings| settings.cbcs = vec![limited], [1]);
    assert_eq!(net.cbc_sends(warning(FIRE)), INVALID);
    assert_eq!(net.cbc_sends(stop(FIRE)), INVALID);
    assert_eq!(net.cbc_sends(stop_all()), Some(Cause::NOT_SUPPORTED));
    assert_eq!(net.cbc_sends(warning(FLOOD).replacing()), Some(Cause::NOT_SUPPORTED));
    assert_eq!((net.site(1).received.len(), net.noticed(Concern::PolicyRefusal).len()), (0, 4));
    assert!(net.traced()[0].reason.as_ref().unwrap().contains("cbc.message_ids"));
    assert_eq!(net.cbc_sends(warning(FLOOD)), ACCEPTED);
}

#[test]
fn a_request_must_be_shown_to_stay_inside_the_cbcs_area() {
    let mut net = Network::with(|settings| settings.cbcs[0].tais = vec![tai(1), tai(2)], [1, 9]);
    net.add(2, enb_in(2, &[2, 9]));
    let emergency = || WarningArea::EmergencyAreas(vec![EmergencyAreaId(0)]);
    for outside in [
        warning(FLOOD),
        warning(FLOOD).via([1, 9]),
        warning(FLOOD).via([1]).in_tais([9]),
        warning(FLOOD).to_enb(enb_id(9)).via([1]),
        warning(FLOOD).in_cells([cell(1, 0), cell(9, 0)]),
        warning(FLOOD).within(emergency()),
        // eNB 2 straddles the border, and would air these beyond it.
        warning(FLOOD).via([2]),
        warning(FLOOD).via([2]).within(emergency()),
        warning(FLOOD).via([2]).in_cells([cell(2, 0)]),
    ] {
        assert_eq!(net.cbc_sends(outside.clone()), INVALID, "{outside:?}");
    }
    assert_eq!((net.cbc_sends(stop_all()), net.cbc_sends(stop_all().via([2]))), (INVALID, INVALID));
    assert!(net.sites.values().all(|site| site.received.is_empty()));
    for inside in [
        warning(FLOOD).via([1]),
        warning(FLOOD).to_enb(enb_id(1)),
        warning(FLOOD).via([1]).within(emergency()),
        warning(FLOOD).in_tais([2]),
        // By now eNB 2 has said which tracking area this cell is in.
        warning(FLOOD).in_cells([cell(1, 0), cell(2, 0)]),
    ] {
        assert_eq!(net.cbc_sends(inside.clone()), ACCEPTED, "{inside:?}");
    }
    assert_eq!(net.on_air(FLOOD), [cell(1, 0), cell(1, 1), cell(2, 0)]);
    assert_eq!(net.cbc_sends(stop(FLOOD).via([1, 2])), ACCEPTED);
}

#[test]
fn a_cbc_that_has_every_served_plmn_may_alert_everywhere() {
    let mut net = Network::with(|settings| settings.cbcs[0].plmns = vec![PLMN], [1]);
    assert_eq!(net.cbc_sends(warning(FLOOD)), ACCEPTED);
    net.reconfigure(|settings| settings.cbcs[0].plmns = vec!["002-02".parse().unwrap()]);
    assert_eq!(
        (net.cbc_sends(warning(FIRE)), net.cbc_sends(warning(FIRE).via([1]))),
        (INVALID, INVALID)
    );
}

#[test]
fn the_rate_limit_refuses_warnings_and_never_a_stop_or_another_enbs_reload() {
    let mut net = Network::with(
        |settings| (settings.cbcs[0].warning_rate, settings.cbcs[0].warning_burst) = (1, 3),
        1..=20,
    );
    let causes: Vec<_> = (0..4).map(|serial| net.cbc_sends(numbered(serial))).collect();
    assert_eq!(causes, [ACCEPTED, ACCEPTED, ACCEPTED, OVER_CAPACITY]);
    assert_eq!((net.cbc_sends(stop(FLOOD)), net.writes(1).len()), (ACCEPTED, 3));
    assert!((1..=20).all(|enb| net.cbc_sends(numbered(0).to_enb(enb_id(enb))) == ACCEPTED));
    assert!(
        (5..10).any(|serial| net.cbc_sends(numbered(serial).to_enb(enb_id(1))) == OVER_CAPACITY)
    );
    net.advance(seconds(1));
    assert_eq!((net.cbc_sends(numbered(3)), net.cbc_sends(numbered(4))), (ACCEPTED, OVER_CAPACITY));
}

#[test]
fn past_the_cap_on_open_requests_only_stops_get_through_until_tables_expire() {
    let mut net = Network::with(|settings| settings.max_open_requests = 2, [1]);
    net.site(1).manner = Manner::Deaf;
    let causes: Vec<_> = (0..3).map(|serial| net.cbc_sends(numbered(serial))).collect();
    assert_eq!(causes, [ACCEPTED, ACCEPTED, OVER_CAPACITY]);
    assert_eq!((net.cbc_sends(stop(FLOOD)), net.mme.open_requests()), (ACCEPTED, 2));
    net.advance(DEADLINE);
    assert_eq!(net.cbc_sends(numbered(2)), ACCEPTED);
}

#[test]
fn only_live_warnings_count_against_their_cap() {
    let mut net = Network::with(|settings| settings.max_warnings = 1, [1]);
    net.cbc_sends(warning(FLOOD));
    assert_eq!(
        (net.cbc_sends(warning(FIRE)), net.cbc_sends(warning(FLOOD))),
        (OVER_CAPACITY, ACCEPTED)
    );
    net.cbc_sends(stop(FLOOD));
    assert_eq!(net.cbc_sends(warning(FIRE)), ACCEPTED);
}

#[test]
fn ordinary_warnings_do_not_count_against_one_with_priority() {
    let caps: [fn(&mut pwsgw_core::Settings); 2] =
        [|it| it.max_warnings = 2, |it| it.max_open_requests = 2];
    for cap in caps {
        let mut net = Network::with(cap, [1]);
        net.site(1).manner = Manner::Slow;
        for id in [4371, 4370] {
            let causes = [0, 1, 2].map(|serial| net.cbc_sends(warning(WarningId::new(id, serial))));
            assert_eq!(causes, [ACCEPTED, ACCEPTED, OVER_CAPACITY]);
        }
    }
}

fn with_second_cbc(enbs: impl IntoIterator<Item = u32>) -> Network {
    let change = |settings: &mut pwsgw_core::Settings| {
        settings.cbcs = vec![cbc("confined"), cbc("national")];
        settings.cbcs[0].tais = vec![tai(1)];
    };
    Network::with(change, enbs)
}

fn national_cbc_sends(net: &mut Network, write: WriteReplaceRequest) {
    assert_eq!(net.cbc_sends_bytes(1, 24, write.encode().unwrap()), ACCEPTED);
}

#[test]
fn a_write_of_its_own_does_not_let_a_cbc_stop_that_id_outside_its_area() {
    let mut net = with_second_cbc([1, 2]);
    net.add(3, enb_in(3, &[1, 2]));
    assert_eq!(net.cbc_sends(warning(FLOOD).via([1]).in_tais([1])), ACCEPTED);
    assert_eq!(net.cbc_sends(stop(FLOOD).in_cells([cell(2, 0)])), INVALID);
    national_cbc_sends(&mut net, warning(FLOOD).in_tais([2]).saying("Theirs"));
    assert_eq!(net.cbc_sends(stop(FLOOD).via([1])), INVALID);
    assert_eq!(net.cbc_sends(stop(FLOOD).via([1]).in_tais([1])), ACCEPTED);
    assert_eq!(net.on_air(FLOOD), [cell(2, 0), cell(2, 1), cell(3, 1)]);
}

#[test]
fn a_cbc_may_stop_what_it_has_repeated_after_another_though_the_site_has_grown() {
    let mut net = with_second_cbc([]);
    net.add(1, enb_in(1, &[1]));
    national_cbc_sends(&mut net, warning(FLOOD));
    assert_eq!(net.cbc_sends(warning(FLOOD).in_cells([cell(1, 0)])), ACCEPTED);
    net.advance(seconds(100));
    net.rebuild(1, &[1, 2], warning(FLOOD).in_cells([cell(1, 0)]));
    net.restart();
    net.connect(1);
    assert_eq!(net.cbc_sends(stop(FLOOD).in_cells([cell(1, 0)])), ACCEPTED);
    assert_eq!(net.on_air(FLOOD), []);
}
