//! What the MME does about messages that break the protocol. The codec's own tests have every row
//! of the error table; these show the effect on warnings.

use pwsgw_proto::errors::{Diagnostics, ErrorKind};

use crate::network::*;

const ID: &[u8] = &[0, 5, 0, 2, 0x11, 0x13];
const SERIAL: &[u8] = &[0, 11, 0, 2, 0, 1];
const PERIOD: &[u8] = &[0, 10, 0, 2, 0, 60];
const COUNT: &[u8] = &[0, 7, 0, 2, 0, 1];

fn write_request(ies: &[&[u8]]) -> Bytes {
    let body = ies.concat();
    [&[0, 0, 0, body.len() as u8 + 3, 0, 0, ies.len() as u8], &body[..]].concat().into()
}

/// The cause of the response, and how many requests reached the eNB.
fn effect(strict: bool, ppid: u32, pdu: Bytes) -> (Option<u8>, usize) {
    let mut net = Network::with(|settings| settings.cbcs[0].strict = strict, [1]);
    let cause = net.cbc_sends_bytes(0, ppid, pdu).map(|cause| cause.0);
    assert_eq!(net.traced().len(), 1, "a refused request is traced too");
    (cause, net.writes(1).len())
}

#[test]
fn a_refused_request_reaches_no_enb() {
    let unknown = |criticality| [0x77, 0x77, criticality, 1, 0];
    let future_area = [0, 15, 0x40, 3, 0x80, 1, 0];
    for (ies, expected) in [
        (vec![ID, SERIAL, PERIOD, COUNT, &unknown(0x40)], (Some(0), 1)),
        (vec![ID, SERIAL, PERIOD, COUNT, &unknown(0x80)], (Some(0), 1)),
        (vec![ID, SERIAL, PERIOD, COUNT, &unknown(0x00)], (Some(16), 0)),
        (vec![ID, SERIAL, PERIOD], (Some(6), 0)),
        (vec![ID, PERIOD, COUNT], (None, 0)),
        (vec![ID, SERIAL, PERIOD, COUNT, COUNT], (Some(18), 0)),
        (vec![ID, SERIAL, &future_area, PERIOD, COUNT], (Some(2), 0)),
    ] {
        assert_eq!(effect(false, 24, write_request(&ies)), expected, "{ies:?}");
    }
}

#[test]
fn wrong_order_and_wrong_ppid_are_refused_only_where_strict() {
    let (proper, misordered) =
        (write_request(&[ID, SERIAL, PERIOD, COUNT]), write_request(&[SERIAL, ID, PERIOD, COUNT]));
    assert_eq!(effect(false, 24, misordered.clone()), (Some(0), 1));
    assert_eq!(effect(true, 24, misordered), (Some(18), 0));
    assert_eq!(effect(false, 24 << 24, proper.clone()), (Some(0), 1));
    assert_eq!(effect(true, 0, proper.clone()), (Some(14), 0));
    assert_eq!(effect(true, 24, proper), (Some(0), 1));
}

#[test]
fn a_5gs_test_and_a_request_for_5gs_alone_never_go_on_air() {
    let encoded = |request: WriteReplaceRequest| request.encode().unwrap();
    assert_eq!(
        effect(false, 24, encoded(WriteReplaceRequest { test_flag_5gs: true, ..warning(FLOOD) })),
        (Some(16), 0)
    );
    let for_5gs = WriteReplaceRequest { rat_selector_5gs: true, ..warning(FLOOD) };
    assert_eq!(effect(false, 24, encoded(for_5gs.clone())), (Some(14), 0));
    assert_eq!(effect(false, 24, encoded(for_5gs.via([1]))), (Some(0), 1));
}

#[test]
fn an_undecodable_message_gets_an_error_indication_and_harms_nothing() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends_bytes(0, 24, Bytes::from_static(b"\xff\xff\xff"));
    assert_eq!(
        net.cbc().last(),
        &sbcap::ErrorIndication { cause: Some(Cause::TRANSFER_SYNTAX_ERROR), diagnostics: None }
            .into()
    );
    net.enb_sends_bytes(1, b"\xff\xff\xff");
    assert!(matches!(net.last_to(1), s1ap::Message::ErrorIndication(_)));
    net.cbc_sends(warning(FLOOD));
    assert_eq!(net.on_air(FLOOD), cells_of([1]));
}

#[test]
fn an_error_indication_is_never_answered_and_neither_is_an_unneeded_procedure() {
    let mut net = Network::with(|settings| settings.cbcs[0].strict = true, [1]);
    net.cbc_sends_bytes(0, 0, sbcap::ErrorIndication::default().encode().unwrap());
    net.cbc_sends_bytes(0, 24, Bytes::from_static(&[0, 2, 0x40, 9, 0xff]));
    net.enb_sends(1, s1ap::ErrorIndication::default());
    net.enb_sends_bytes(1, &[0, 15, 0x40, 9, 0xff]);
    // eNB Configuration Transfer.
    (0..1000).for_each(|_| net.enb_sends_bytes(1, &[0, 40, 0x40, 3, 0, 0, 0]));
    assert_eq!((net.cbc().received.len(), net.site(1).received.len()), (0, 0));
    assert!(net.notices.len() < 10);
}

#[test]
fn an_indication_from_a_cbc_is_a_logical_error() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(sbcap::StopIndication::default());
    let sbcap::Message::ErrorIndication(error) = net.cbc().last() else { panic!() };
    assert_eq!(
        (error.cause, error.diagnostics.as_ref().unwrap().procedure),
        (Some(Cause::WRONG_STATE), Some(4))
    );
}

#[test]
fn an_enbs_error_indication_about_a_warning_marks_it_as_failed() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FIRE));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD).with_indication());
    let about = |procedure, kind: ErrorKind| s1ap::ErrorIndication {
        cause: Some(kind.into()),
        diagnostics: Some(Diagnostics { procedure: Some(procedure), ..Default::default() }),
        ..Default::default()
    };
    net.enb_sends(1, about(43, ErrorKind::Reject));
    net.enb_sends(1, about(36, ErrorKind::IgnoreAndNotify));
    assert_eq!(net.mme.open_requests(), 1);
    net.enb_sends(1, about(36, ErrorKind::Reject));
    assert_eq!(net.outcomes(2), [(1, Outcome::Failed, false)]);
    assert_eq!(net.picture(FLOOD, cell(1, 0)).state, CellState::Failed);
    assert_eq!((net.cbc().scheduled(), net.cbc().empty_enbs()), (vec![], vec![]));
}
