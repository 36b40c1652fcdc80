//! Which eNBs get a request, what they get, and what the CBC is told.

use pwsgw_proto::EnbKind;
use pwsgw_proto::cbs::WarningType;

use crate::network::*;

fn reached(net: &Network) -> Vec<usize> {
    net.sites.values().map(|site| site.received.len()).collect()
}

#[test]
fn the_global_enb_id_wins_over_the_tais_and_those_over_everywhere() {
    let mut net = Network::with_enbs([1, 2, 3]);
    assert_eq!(net.cbc_sends(warning(FLOOD).via([1, 2]).to_enb(enb_id(3))), ACCEPTED);
    assert_eq!(reached(&net), [0, 0, 1]);
    assert_eq!(net.cbc_sends(warning(FLOOD).via([1, 2])), ACCEPTED);
    assert_eq!(reached(&net), [1, 1, 1]);
    assert_eq!(net.cbc_sends(warning(FLOOD).in_cells([cell(1, 0)])), ACCEPTED);
    assert_eq!(reached(&net), [2, 2, 2]);
}

#[test]
fn an_enb_in_several_listed_tais_gets_the_request_once() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 2]));
    net.cbc_sends(warning(FLOOD).via([1, 2, 1]));
    net.cbc_sends(stop(FLOOD).via([2, 1]));
    assert_eq!((net.writes(1).len(), net.kills(1).len()), (1, 1));
}

#[test]
fn every_ie_is_carried_over() {
    let mut net = Network::with_enbs([1]);
    let request = WriteReplaceRequest {
        extended_repetition_period: Some(5000),
        warning_type: Some(WarningType(0x0180)),
        security_information: Some(vec![7; 50].into()),
        coordinates: Some(vec![9; 30].into()),
        omc_id: Some(b"omc"[..].into()),
        ..warning(QUAKE).every(4096, 3).in_cells([cell(1, 1), cell(1, 0)])
    };
    net.cbc_sends(request.clone());
    let expected = s1ap::WriteReplaceRequest {
        message_id: QUAKE.message_id,
        serial: QUAKE.serial,
        area: Some(WarningArea::Cells(vec![cell(1, 1), cell(1, 0)])),
        repetition_period: 4095,
        extended_repetition_period: Some(5000),
        number_of_broadcasts: 3,
        warning_type: Some(WarningType(0x0180)),
        security_information: request.security_information,
        data_coding_scheme: request.data_coding_scheme,
        content: request.content,
        concurrent: true,
        coordinates: request.coordinates,
        number_of_reports: None,
    };
    assert_eq!(net.writes(1), [&expected]);
    net.cbc_sends(stop_all().in_tais([1]));
    assert!(net.kills(1)[0].kill_all);
    assert_eq!(net.kills(1)[0].area, Some(WarningArea::Tais(vec![tai(1)])));
}

#[test]
fn unknown_tais_are_listed_and_the_rest_is_served() {
    let mut net = Network::with_enbs([1, 2]);
    net.cut(2);
    assert_eq!(net.cbc_sends(warning(FLOOD).via([9, 1, 2, 9])), ACCEPTED);
    let sbcap::Message::WriteReplaceResponse(response) = net.cbc().last() else { panic!() };
    assert_eq!(response.unknown_tais, Some(vec![tai(9), tai(2)]));
    assert_eq!(net.on_air(FLOOD), cells_of([1]));
}

#[test]
fn without_a_target_the_cause_is_honest_and_nothing_goes_anywhere_else() {
    let mut net = Network::with_enbs([]);
    assert_eq!(net.cbc_sends(warning(FLOOD).with_indication()), Some(Cause::NOT_OPERATIONAL));
    assert_eq!(net.cbc_sends(stop(FLOOD).with_indication()), Some(Cause::NOT_OPERATIONAL));
    net.add(1, enb(1));
    assert_eq!(
        net.cbc_sends(warning(FLOOD).via([1]).to_enb(enb_id(2))),
        Some(Cause::PARAMETER_VALUE_INVALID)
    );
    assert_eq!(net.cbc_sends(stop(FLOOD).via([8])), Some(Cause::TRACKING_AREA_NOT_VALID));
    assert_eq!(net.cbc_sends(warning(FLOOD).via([8, 9])), Some(Cause::TRACKING_AREA_NOT_VALID));
    let sbcap::Message::WriteReplaceResponse(response) = net.cbc().last() else { panic!() };
    assert_eq!(response.unknown_tais, None);
    net.advance(DEADLINE);
    assert_eq!((reached(&net), net.cbc().received.len()), (vec![0], 5));
    assert_eq!(net.noticed(Concern::RequestRefused).len(), 5);
    assert_eq!(
        net.traced().iter().map(|request| request.cause).collect::<Vec<_>>(),
        [10, 10, 2, 4, 4]
    );
}

#[test]
fn a_stop_of_a_warning_that_another_mme_sent_is_forwarded() {
    let mut net = Network::with_enbs([1]);
    assert_eq!(net.cbc_sends(stop(FLOOD).with_indication()), ACCEPTED);
    assert_eq!(net.cbc().empty_enbs(), [enb_id(1)]);
}

#[test]
fn enbs_of_each_kind_and_plmn_with_one_number_are_separate_nodes() {
    let mut net = Network::with_enbs([]);
    let other = GlobalEnbId { plmn: "311-280".parse().unwrap(), ..enb_id(0) };
    let ids: Vec<_> = EnbKind::ALL
        .map(|kind| GlobalEnbId { kind, ..enb_id(0) })
        .into_iter()
        .chain([other])
        .collect();
    for (number, id) in (0..).zip(&ids) {
        net.add(number, LabEnb::new(*id, enb(number).cells().cloned().collect()));
    }
    net.place(9, enb(9));
    net.open(9);
    for (number, id) in ids.iter().enumerate() {
        net.cbc_sends(warning(FLOOD).to_enb(*id));
        assert_eq!(
            reached(&net),
            (0..6).map(|site| usize::from(site <= number)).collect::<Vec<_>>()
        );
    }
}

fn move_to(net: &mut Network, number: u32, tac: u16) {
    net.enb_sends(
        number,
        s1ap::ConfigurationUpdate {
            supported_tas: Some(vec![tai(tac).into()]),
            ..Default::default()
        },
    );
}

#[test]
fn a_stop_follows_an_enb_that_has_moved_since_it_got_the_warning() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).via([1]));
    move_to(&mut net, 1, 5);
    assert_eq!(net.cbc_sends(stop(FIRE).via([1])), Some(Cause::TRACKING_AREA_NOT_VALID));
    assert_eq!(net.cbc_sends(stop(FLOOD).via([1])), ACCEPTED);
    assert_eq!(net.on_air(FLOOD), []);
}

#[test]
fn a_stop_all_spares_what_a_moved_enb_got_in_its_new_area() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).via([1]));
    move_to(&mut net, 1, 5);
    net.cbc_sends(warning(FIRE).via([5]));
    assert_eq!(net.cbc_sends(stop_all().via([1])), ACCEPTED);
    assert_eq!((net.on_air(FLOOD), net.on_air(FIRE)), (vec![], cells_of([1])));
}

#[test]
fn a_reload_reaches_the_henb_gateway_that_reported_the_restart_and_only_those_cells() {
    let mut net = Network::with_enbs([]);
    let foreign =
        [cell(700, 1), cell(800, 1)].map(|cgi| Cell { cgi, tai: tai(1), emergency_areas: vec![] });
    net.add(1, LabEnb::new(enb_id(1), foreign.into()));
    let home = GlobalEnbId { kind: EnbKind::Home, ..enb_id(cell(700, 1).id) };
    net.enb_sends(
        1,
        s1ap::RestartIndication {
            cells: vec![cell(700, 1)],
            enb: home,
            tais: vec![tai(1)],
            emergency_areas: None,
        },
    );
    assert_eq!(net.cbc_sends(warning(FLOOD).to_enb(home).with_indication()), ACCEPTED);
    assert_eq!(
        (net.on_air(FLOOD), net.cbc().scheduled()),
        (vec![cell(700, 1)], vec![cell(700, 1)])
    );
    assert_eq!(net.cbc_sends(warning(FIRE).to_enb(home).in_tais([1])), ACCEPTED);
    assert_eq!(net.on_air(FIRE), [cell(700, 1)]);
    let elsewhere = warning(QUAKE).to_enb(home).in_cells([cell(800, 1)]);
    assert_eq!(net.cbc_sends(elsewhere), Some(Cause::PARAMETER_VALUE_INVALID));
}
