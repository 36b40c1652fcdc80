//! S1 Setup and the other procedures of TS 36.413 8.7.

use pwsgw_proto::Plmn;
use s1ap::{Message, ResetType, SupportedTa, UeIds};

use crate::network::*;

fn plmn(text: &str) -> Plmn {
    text.parse().unwrap()
}

fn set_up(net: &mut Network, number: u32, change: impl FnOnce(&mut s1ap::SetupRequest)) -> Message {
    net.place(number, enb(number));
    net.open(number);
    let mut request = enb(number).setup_request();
    change(&mut request);
    net.enb_sends(number, request);
    net.last_to(number).clone()
}

#[test]
fn setup_offers_capacity_0() {
    let Message::SetupResponse(response) = set_up(&mut Network::with_enbs([]), 1, |_| {}) else {
        panic!()
    };
    assert_eq!((response.capacity, response.name), (0, Some("pwsgw".into())));
    assert_eq!(
        response.gummeis,
        [s1ap::Gummeis { plmns: vec![PLMN], group_ids: vec![32769], codes: vec![250] }]
    );
}

#[test]
fn a_foreign_plmn_is_refused_and_the_log_shows_both() {
    let mut net = Network::with(|settings| settings.plmns = vec![plmn("315-010")], []);
    let reply =
        set_up(&mut net, 7, |request| request.supported_tas[0].plmns = vec![plmn("315-10")]);
    let Message::SetupFailure(failure) = reply else { panic!() };
    assert_eq!((failure.cause, failure.time_to_wait.is_some()), (s1ap::Cause::UNKNOWN_PLMN, true));
    let expected = "S1 Setup refused: eNB 001-01/macro/7 at 10.0.0.7 offers PLMN 315-10, and we serve 315-010 (mme.plmns)";
    assert_eq!(net.noticed(Concern::SetupRefused), [expected]);
    assert_eq!(net.cbc_sends(warning(FLOOD)), Some(Cause::NOT_OPERATIONAL));
}

#[test]
fn a_shared_enb_whose_id_is_in_another_plmn_gets_our_warnings() {
    let mut net = Network::with_enbs([]);
    set_up(&mut net, 1, |request| {
        request.enb.plmn = plmn("311-280");
        request.supported_tas =
            vec![SupportedTa { tac: 1, plmns: vec![plmn("311-280"), PLMN], rat_type: Some(0) }];
    });
    assert_eq!(net.cbc_sends(warning(FLOOD).via([1])), ACCEPTED);
    assert_eq!(net.writes(1).len(), 1);
}

#[test]
fn an_enb_past_the_cap_is_told_to_wait_and_a_known_one_still_gets_back_in() {
    let mut net = Network::with(|settings| settings.max_enbs = 1, [1]);
    let Message::SetupFailure(failure) = set_up(&mut net, 2, |_| {}) else { panic!() };
    assert_eq!((failure.cause, failure.time_to_wait.is_some()), (s1ap::Cause::OVERLOAD, true));
    assert!(matches!(
        set_up(&mut net, 3, |request| request.enb = enb_id(1)),
        Message::SetupResponse(_)
    ));
}

#[test]
fn a_name_with_control_characters_is_escaped_in_the_log() {
    let mut net = Network::with_enbs([]);
    set_up(&mut net, 1, |request| request.name = Some("a_b\n\x1b[2J".into()));
    assert!(net.noticed(Concern::EnbUp)[0].contains(r#""a_b\n\u{1b}[2J""#));
}

#[test]
fn a_repeated_setup_replaces_the_tais_or_the_identity() {
    let mut net = Network::with_enbs([1]);
    net.enb_sends(1, enb_in(1, &[5]).setup_request());
    assert_eq!(net.cbc_sends(warning(FLOOD).via([1])), Some(Cause::TRACKING_AREA_NOT_VALID));
    assert_eq!(net.cbc_sends(warning(FLOOD).via([5])), ACCEPTED);
    net.enb_sends(1, enb(2).setup_request());
    assert_eq!(
        net.cbc_sends(warning(FLOOD).to_enb(enb_id(1))),
        Some(Cause::PARAMETER_VALUE_INVALID)
    );
    assert_eq!(net.cbc_sends(warning(FLOOD).to_enb(enb_id(2))), ACCEPTED);
    assert_eq!(net.census().missing_enbs, 0);
}

#[test]
fn a_request_under_way_does_not_reach_another_enb_that_takes_over_the_association() {
    let mut net = Network::with_enbs([1]);
    let association = net.cbc().association.unwrap();
    net.mme.receive(net.moment(), association, 24, warning(FLOOD).via([1]).encode().unwrap());
    net.enb_sends(1, enb(2).setup_request());
    assert_eq!(net.writes(1).len(), 0);
    assert_eq!(net.outcomes(1), [(1, pwsgw_core::record::Outcome::Unreachable, false)]);
}

#[test]
fn the_new_association_wins_and_the_late_close_of_the_old_changes_nothing() {
    let mut net = Network::with_enbs([1]);
    let old = net.site(1).link.unwrap();
    net.add(2, enb(1));
    assert_eq!(net.site(1).link, None);
    net.links.closed(net.moment(), old, &"timed out");
    net.cbc_sends(warning(FLOOD));
    assert_eq!((net.writes(1).len(), net.writes(2).len()), (0, 1));
    assert_eq!(net.noticed(Concern::EnbFlapping).len(), 0);
    net.connect(1);
    assert_eq!(net.noticed(Concern::EnbFlapping).len(), 1);
}

#[test]
fn a_configuration_update_reroutes_and_an_empty_or_refused_one_does_not() {
    let mut net = Network::with_enbs([1]);
    let update = |tai: Tai| s1ap::ConfigurationUpdate {
        supported_tas: Some(vec![tai.into()]),
        ..Default::default()
    };
    net.enb_sends(1, update(tai(5)));
    net.enb_sends(1, s1ap::ConfigurationUpdate::default());
    net.enb_sends(1, update(Tai { plmn: plmn("999-99"), tac: 1 }));
    let replies: Vec<_> = net.site(1).received.iter().map(Message::title).collect();
    assert_eq!(
        replies,
        [
            "eNB Configuration Update Acknowledge",
            "eNB Configuration Update Acknowledge",
            "eNB Configuration Update Failure"
        ]
    );
    assert_eq!(net.cbc_sends(warning(FLOOD).via([1])), Some(Cause::TRACKING_AREA_NOT_VALID));
    assert_eq!(net.cbc_sends(warning(FLOOD).via([5])), ACCEPTED);
}

#[test]
fn a_reset_is_acknowledged_with_its_ids_and_pending_warnings_carry_on() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(warning(FLOOD).with_indication());
    net.enb_sends(1, s1ap::Reset::default());
    assert_eq!(net.last_to(1).encode().unwrap(), [0x20, 0x0e, 0x00, 0x03, 0x00, 0x00, 0x00][..]);
    let ids = vec![
        UeIds { mme: Some(9), enb: Some(1) },
        UeIds { mme: None, enb: Some(4) },
        UeIds { mme: Some(2), enb: None },
    ];
    let with_blank = [&ids[..], &[UeIds::default()]].concat();
    net.enb_sends(
        1,
        s1ap::Reset { reset_type: ResetType::Partial(with_blank), ..Default::default() },
    );
    assert_eq!(
        net.last_to(1),
        &s1ap::ResetAcknowledge { connections: Some(ids), diagnostics: None }.into()
    );
    net.answers(1);
    assert_eq!(net.cbc().scheduled(), cells_of([1]));
}

#[test]
fn a_removed_enb_gets_no_more_warnings_and_is_not_missed() {
    let mut net = Network::with(|settings| settings.report_lost_enbs = true, [1, 2]);
    net.cbc_sends(warning(FLOOD).every(0, 1));
    net.enb_sends(1, s1ap::RemovalRequest { enb: enb_id(2) });
    assert!(matches!(net.last_to(1), Message::RemovalFailure(_)));
    net.enb_sends(1, s1ap::RemovalRequest { enb: enb_id(1) });
    net.cbc_sends(warning(FIRE));
    net.advance(seconds(60));
    assert!(matches!(net.last_to(1), Message::RemovalResponse(_)));
    assert_eq!(net.site(1).link, None, "an association that stands for no eNB times out");
    assert_eq!((net.census().missing_enbs, net.cbc().failed_cells()), (0, vec![]));
}

#[test]
fn messages_before_setup_are_refused_and_the_association_times_out() {
    let mut net = Network::with_enbs([]);
    net.place(1, enb(1));
    net.open(1);
    net.enb_sends(1, s1ap::ConfigurationUpdate::default());
    net.cells_restart(1, &[cell(1, 0)]);
    let wrong_state = pwsgw_proto::errors::ErrorKind::WrongState.into();
    let [Message::ConfigurationUpdateFailure(failure), Message::ErrorIndication(error)] =
        &net.sites[&1].received[..]
    else {
        panic!()
    };
    assert_eq!((failure.cause, error.cause), (wrong_state, Some(wrong_state)));
    net.advance(seconds(10));
    assert_eq!((net.site(1).link, net.cbc().received.len()), (None, 0));
}

#[test]
fn a_stray_ue_is_released_and_raises_an_alarm() {
    let mut net = Network::with_enbs([1]);
    // An Initial UE Message with nothing but eNB UE S1AP ID 7.
    net.enb_sends_bytes(
        1,
        &[0x00, 0x0c, 0x40, 0x09, 0x00, 0x00, 0x01, 0x00, 0x08, 0x00, 0x02, 0x00, 0x07],
    );
    let [Message::UeReleaseCommand(release)] = &net.sites[&1].received[..] else { panic!() };
    assert_eq!((release.ids.enb, net.noticed(Concern::StrayUe).len()), (Some(7), 1));
}

#[test]
fn an_enb_that_stays_away_is_forgotten_even_if_it_is_owed_a_stop() {
    let mut net = Network::with(|settings| settings.forget_after = seconds(100), [1, 2]);
    net.cbc_sends(warning(FLOOD).via([2]));
    [1, 2].into_iter().for_each(|enb| net.cut(enb));
    net.cbc_sends(stop(FLOOD));
    net.advance(seconds(90));
    assert_eq!(net.census().missing_enbs, 2);
    net.advance(seconds(1000));
    net.restart();
    assert_eq!((net.census().missing_enbs, net.census().owed_stops), (0, 0));
    assert!(
        net.noticed(Concern::EnbLost)[1].contains("forgotten, with 1 Stops that it has missed")
    );
}
