//! What each kind of faulty message gets in return: TS 29.168 4.5 and TS 36.413 clause 10.

use pwsgw_proto::Criticality::{Ignore, Notify, Reject};
use pwsgw_proto::errors::{Diagnostics, ErrorKind, IeDiagnosis, Objection, Verdict, judge};
use pwsgw_proto::{Criticality, Dialect, Kind, Protocol, WarningId, pdu::peek, s1ap, sbcap};

use crate::wire::*;

/// Whether the message is acted on, and what its sender is told.
#[derive(Debug, PartialEq)]
enum Outcome {
    Executed(Told),
    NotExecuted(Told),
}

/// A cause, of S1AP's protocol group or of SBc-AP, and Criticality Diagnostics.
#[derive(Debug, PartialEq)]
enum Told {
    Nothing,
    Response(u8, Option<Diagnostics>),
    ErrorIndication(u8, Option<Diagnostics>),
}

use Outcome::{Executed, NotExecuted};
use Told::{ErrorIndication, Nothing, Response};

fn outcome<P: Protocol>(verdict: Verdict<P>, tell: impl Fn(&Objection) -> Told) -> Outcome {
    match verdict {
        Verdict::Execute { notice, .. } => Executed(notice.map_or(Nothing, |notice| tell(&notice))),
        Verdict::Refuse(objection) => NotExecuted(tell(&objection)),
        Verdict::Drop(_) => NotExecuted(Nothing),
    }
}

fn cbc_is_told(bytes: &[u8], objection: &Objection) -> Told {
    use sbcap::Message as M;
    match sbcap::reply(bytes, objection) {
        None => Nothing,
        Some(M::ErrorIndication(error)) => {
            ErrorIndication(error.cause.unwrap().0, error.diagnostics)
        }
        Some(M::WriteReplaceResponse(r)) if bytes[1] == 0 && r.warning() == WARNING => {
            Response(r.cause.0, r.diagnostics)
        }
        Some(M::StopResponse(r)) if bytes[1] == 1 && r.warning() == WARNING => {
            Response(r.cause.0, r.diagnostics)
        }
        Some(M::StatusQueryResponse(r)) if bytes[1] == 240 => Response(r.cause.0, r.diagnostics),
        Some(other) => panic!("{other:?}"),
    }
}

fn enb_is_told(bytes: &[u8], objection: &Objection) -> Told {
    use s1ap::Message as M;
    let value = |cause: s1ap::Cause| {
        assert_eq!(cause.group, s1ap::CauseGroup::Protocol);
        cause.value
    };
    match (s1ap::reply(bytes, objection), bytes.get(1)) {
        (None, _) => Nothing,
        (Some(M::ErrorIndication(e)), _) => ErrorIndication(value(e.cause.unwrap()), e.diagnostics),
        (Some(M::SetupFailure(f)), Some(17)) => Response(value(f.cause), f.diagnostics),
        (Some(M::ConfigurationUpdateFailure(f)), Some(29)) => {
            Response(value(f.cause), f.diagnostics)
        }
        (Some(M::RemovalFailure(f)), Some(67)) => Response(value(f.cause), f.diagnostics),
        (other, _) => panic!("{other:?}"),
    }
}

fn from_cbc(bytes: &[u8]) -> Outcome {
    outcome(judge::<sbcap::Message>(bytes, Dialect::Standard, true), |o| cbc_is_told(bytes, o))
}

fn from_enb(bytes: &[u8]) -> Outcome {
    outcome(judge::<s1ap::Message>(bytes, Dialect::Standard, true), |o| enb_is_told(bytes, o))
}

fn unknown(id: u16, criticality: Criticality) -> IeDiagnosis {
    IeDiagnosis { criticality, id, missing: false }
}

fn missing(id: u16) -> IeDiagnosis {
    IeDiagnosis { criticality: Reject, id, missing: true }
}

fn items(ies: &[IeDiagnosis]) -> Option<Diagnostics> {
    Some(Diagnostics { ies: ies.to_vec(), ..Default::default() })
}

fn about(procedure: u8, criticality: Criticality, ies: &[IeDiagnosis]) -> Option<Diagnostics> {
    let (procedure, criticality) = (Some(procedure), Some(criticality));
    Some(Diagnostics { procedure, trigger: Some(Kind::Initiating), criticality, ies: ies.to_vec() })
}

const WARNING: WarningId = WarningId::new(4370, 0x3000);
const ID: Ie = (5, REJECT, "1112");
const SERIAL: Ie = (11, REJECT, "3000");
const PERIOD: Ie = (10, REJECT, "003c");
const COUNT: Ie = (7, REJECT, "0001");
const ENB: Ie = (59, REJECT, "00 00f110 00 000010");
const TAS: Ie = (64, REJECT, "00 000040 00f110");
const DRX: Ie = (137, IGNORE, "40");
const FAILED: Ie = (222, REJECT, "00 00 00f110 00001010");

fn write(ies: &[Ie]) -> Vec<u8> {
    pdu([INITIATING, 0, REJECT], ies)
}

fn write_with(ie: Ie) -> Vec<u8> {
    write(&[ID, SERIAL, PERIOD, COUNT, ie])
}

fn setup(ies: &[Ie]) -> Vec<u8> {
    pdu([INITIATING, 17, REJECT], ies)
}

fn failure(ies: &[Ie]) -> Vec<u8> {
    pdu([INITIATING, 51, IGNORE], ies)
}

#[test]
fn sound_messages_are_executed_without_remark() {
    assert_eq!(from_cbc(&write(&[ID, SERIAL, PERIOD, COUNT])), Executed(Nothing));
    assert_eq!(from_enb(&setup(&[ENB, TAS, DRX])), Executed(Nothing));
    assert_eq!(from_enb(&failure(&[FAILED, ENB])), Executed(Nothing));
}

#[test]
fn broken_per_is_a_transfer_syntax_error() {
    let whole = write(&[ID, SERIAL, PERIOD, COUNT]);
    let out_of_range = write(&[ID, SERIAL, (10, REJECT, "1001"), COUNT]);
    let header = about(0, Reject, &[]);
    for broken in [&whole[..whole.len() - 1], &[&whole[..], &[0]].concat()] {
        assert_eq!(from_cbc(broken), NotExecuted(ErrorIndication(13, header.clone())));
    }
    let named = about(0, Reject, &[unknown(10, Reject)]);
    assert_eq!(from_cbc(&out_of_range), NotExecuted(ErrorIndication(13, named)));
    let cut = &setup(&[ENB, TAS, DRX])[..20];
    assert_eq!(from_enb(cut), NotExecuted(ErrorIndication(0, about(17, Reject, &[]))));
}

#[test]
fn an_unreadable_message_type_gets_an_error_indication_without_diagnostics() {
    for bytes in [&[][..], &[0x60, 0, 0, 1, 0], &[0x80, 1, 0]] {
        assert_eq!(from_cbc(bytes), NotExecuted(ErrorIndication(13, None)));
        assert_eq!(from_enb(bytes), NotExecuted(ErrorIndication(0, None)));
    }
}

#[test]
fn an_unknown_procedure_is_judged_by_its_criticality() {
    let sent = |criticality| pdu([INITIATING, 99, criticality], &[]);
    let error =
        |cause, criticality| NotExecuted(ErrorIndication(cause, about(99, criticality, &[])));
    assert_eq!(from_cbc(&sent(REJECT)), error(16, Reject));
    assert_eq!(from_cbc(&sent(NOTIFY)), error(17, Notify));
    assert_eq!(from_cbc(&sent(IGNORE)), NotExecuted(Nothing));
    assert_eq!(from_enb(&sent(REJECT)), error(1, Reject));
    assert_eq!(from_enb(&sent(NOTIFY)), error(2, Notify));
    assert_eq!(from_enb(&sent(IGNORE)), NotExecuted(Nothing));
}

#[test]
fn an_unknown_ie_in_a_request_is_judged_by_its_criticality() {
    let cbc = |criticality| from_cbc(&write_with((999, criticality, "00")));
    assert_eq!(cbc(REJECT), NotExecuted(Response(16, items(&[unknown(999, Reject)]))));
    assert_eq!(cbc(NOTIFY), Executed(Response(17, items(&[unknown(999, Notify)]))));
    assert_eq!(cbc(IGNORE), Executed(Nothing));
    let enb = |criticality| from_enb(&setup(&[ENB, (44, criticality, "00"), TAS, DRX]));
    assert_eq!(enb(REJECT), NotExecuted(Response(1, items(&[unknown(44, Reject)]))));
    assert_eq!(enb(NOTIFY), Executed(Response(2, items(&[unknown(44, Notify)]))));
    assert_eq!(enb(IGNORE), Executed(Nothing));
}

#[test]
fn each_request_is_refused_in_its_own_response_and_a_reset_by_error_indication() {
    let (stray, named) = ((999, REJECT, "00"), [unknown(999, Reject)]);
    let stop = pdu([INITIATING, 1, REJECT], &[ID, SERIAL, stray]);
    assert_eq!(from_cbc(&stop), NotExecuted(Response(16, items(&named))));
    for request in [pdu([INITIATING, 29, REJECT], &[stray]), pdu([0, 67, REJECT], &[ENB, stray])] {
        assert_eq!(from_enb(&request), NotExecuted(Response(1, items(&named))));
    }
    let reset = pdu([INITIATING, 14, REJECT], &[(2, IGNORE, "44"), (92, REJECT, "00"), stray]);
    assert_eq!(from_enb(&reset), NotExecuted(ErrorIndication(1, about(14, Reject, &named))));
}

#[test]
fn an_unknown_ie_in_an_indication_is_told_by_error_indication() {
    let cbc = |c| from_cbc(&pdu([INITIATING, 3, IGNORE], &[ID, SERIAL, (999, c, "00")]));
    let enb = |c| from_enb(&failure(&[FAILED, ENB, (999, c, "00")]));
    let named = |procedure, criticality| about(procedure, Ignore, &[unknown(999, criticality)]);
    assert_eq!(cbc(REJECT), NotExecuted(ErrorIndication(16, named(3, Reject))));
    assert_eq!(cbc(NOTIFY), Executed(ErrorIndication(17, named(3, Notify))));
    assert_eq!(enb(REJECT), NotExecuted(ErrorIndication(1, named(51, Reject))));
    assert_eq!(enb(NOTIFY), Executed(ErrorIndication(2, named(51, Notify))));
}

#[test]
fn missing_mandatory_ies_are_all_named() {
    let both = items(&[missing(10), missing(7)]);
    assert_eq!(from_cbc(&write(&[ID, SERIAL])), NotExecuted(Response(6, both)));
    assert_eq!(from_enb(&setup(&[ENB, DRX])), NotExecuted(Response(1, items(&[missing(64)]))));
    let named = about(51, Ignore, &[missing(222)]);
    assert_eq!(from_enb(&failure(&[ENB])), NotExecuted(ErrorIndication(1, named)));
}

#[test]
fn a_request_without_id_or_serial_gets_an_error_indication() {
    for (present, absent) in [(ID, 11), (SERIAL, 5)] {
        let error = ErrorIndication(6, about(0, Reject, &[missing(absent)]));
        assert_eq!(from_cbc(&write(&[present, PERIOD, COUNT])), NotExecuted(error));
    }
}

#[test]
fn a_missing_ie_marked_ignore_is_done_without() {
    assert_eq!(from_enb(&setup(&[ENB, TAS])), Executed(Nothing));
}

#[test]
fn a_repeated_ie_is_always_refused() {
    let twice = write_with(COUNT);
    assert_eq!(from_cbc(&twice), NotExecuted(Response(18, None)));
    assert!(matches!(
        judge::<sbcap::Message>(&twice, Dialect::Standard, false),
        Verdict::Refuse(_)
    ));
    assert_eq!(from_enb(&setup(&[ENB, TAS, DRX, DRX])), NotExecuted(Response(5, None)));
    let error = ErrorIndication(5, about(51, Ignore, &[]));
    assert_eq!(from_enb(&failure(&[FAILED, ENB, ENB])), NotExecuted(error));
}

#[test]
fn ies_out_of_order_are_refused_only_when_strict() {
    let swapped = write(&[ID, SERIAL, COUNT, PERIOD]);
    assert_eq!(from_cbc(&swapped), NotExecuted(Response(18, None)));
    assert_eq!(from_enb(&setup(&[TAS, ENB, DRX])), NotExecuted(Response(5, None)));
    let message = sbcap::Message::decode(&write(&[ID, SERIAL, PERIOD, COUNT]), Dialect::Standard);
    assert_eq!(
        judge(&swapped, Dialect::Standard, false),
        Verdict::Execute {
            message: message.unwrap().message.unwrap(),
            notice: None,
            misordered: true
        }
    );
}

#[test]
fn a_logical_error_goes_in_the_response_if_there_is_one() {
    let cbc = |bytes: &[u8], kind| {
        cbc_is_told(bytes, &Objection::to::<sbcap::Message>(peek(bytes), kind, String::new()))
    };
    let enb = |bytes: &[u8], kind| {
        enb_is_told(bytes, &Objection::to::<s1ap::Message>(peek(bytes), kind, String::new()))
    };
    assert_eq!(cbc(&write(&[ID, SERIAL, PERIOD, COUNT]), ErrorKind::Semantic), Response(14, None));
    let indication = pdu([INITIATING, 3, IGNORE], &[ID, SERIAL]);
    assert_eq!(cbc(&indication, ErrorKind::WrongState), ErrorIndication(15, about(3, Ignore, &[])));
    assert_eq!(cbc(&pdu([SUCCESSFUL, 0, REJECT], &[ID, SERIAL]), ErrorKind::WrongState), Nothing);
    assert_eq!(enb(&setup(&[ENB, TAS, DRX]), ErrorKind::Semantic), Response(4, None));
    let early = ErrorIndication(3, about(51, Ignore, &[]));
    assert_eq!(enb(&failure(&[FAILED, ENB]), ErrorKind::WrongState), early);
}

#[test]
fn a_faulty_response_is_not_answered() {
    assert_eq!(from_cbc(&pdu([SUCCESSFUL, 0, REJECT], &[ID, SERIAL])), NotExecuted(Nothing));
    assert_eq!(from_cbc(&pdu([UNSUCCESSFUL, 0, REJECT], &[ID, SERIAL])), NotExecuted(Nothing));
    // A list that cannot be read must not pass for "no cell", whatever its criticality.
    for ie in [(999, REJECT, "00"), (112, REJECT, "3000"), (120, IGNORE, "800100")] {
        let ies = [(111, REJECT, "1112"), (112, REJECT, "3000"), ie];
        assert_eq!(from_enb(&pdu([SUCCESSFUL, 36, REJECT], &ies)), NotExecuted(Nothing));
    }
}

#[test]
fn an_error_indication_is_never_answered() {
    for (procedure, judged) in [(2, from_cbc as fn(&[u8]) -> Outcome), (15, from_enb)] {
        let error = |ies: &[Ie]| pdu([INITIATING, procedure, REJECT], ies);
        assert_eq!(judged(&error(&[(999, NOTIFY, "00")])), Executed(Nothing));
        let faulty = error(&[(999, REJECT, "00")]);
        for length in 2..=faulty.len() {
            assert_eq!(judged(&faulty[..length]), NotExecuted(Nothing), "{length} octets");
        }
    }
}

#[test]
fn the_cause_names_the_fatal_error_and_the_diagnostics_name_them_all() {
    let request = write(&[ID, SERIAL, (900, NOTIFY, "00"), (901, IGNORE, "00"), PERIOD]);
    let named = items(&[missing(7), unknown(900, Notify)]);
    assert_eq!(from_cbc(&request), NotExecuted(Response(6, named)));
}

#[test]
fn diagnostics_stop_at_256_items() {
    let strays = (1000..1300).map(|id| (id, REJECT, "00"));
    let request = write(&[ID, SERIAL, PERIOD, COUNT].into_iter().chain(strays).collect::<Vec<_>>());
    let named: Vec<_> = (1000..1256).map(|id| unknown(id, Reject)).collect();
    assert_eq!(from_cbc(&request), NotExecuted(Response(16, items(&named))));
}

#[test]
fn a_warning_never_goes_out_without_an_ie_that_says_where_or_what() {
    let area = write(&[ID, SERIAL, (15, IGNORE, "80 01 00"), PERIOD, COUNT]);
    assert_eq!(from_cbc(&area), NotExecuted(Response(2, items(&[unknown(15, Reject)]))));
    let later_kind_of_enb = "00 00f110 82 03 000010";
    for (id, value) in [(28, later_kind_of_enb), (46, "00"), (18, "00"), (3, ""), (16, "00")] {
        let refused = NotExecuted(Response(2, items(&[unknown(id, Reject)])));
        assert_eq!(from_cbc(&write_with((id, IGNORE, value))), refused, "IE {id}");
    }
    let tais = write(&[ID, SERIAL, (14, IGNORE, "0001 00 00f110 0001"), PERIOD, COUNT]);
    assert_eq!(from_cbc(&tais), NotExecuted(Response(16, items(&[unknown(14, Reject)]))));
    assert_eq!(from_cbc(&write_with((19, IGNORE, "f8"))), Executed(Nothing));
}

#[test]
fn an_area_in_the_wrong_container_still_narrows_the_warning() {
    let area = (15, IGNORE, "40 0000 000007");
    let bytes = extended_pdu([INITIATING, 0, REJECT], &[ID, SERIAL, PERIOD, COUNT], &[area]);
    match judge(&bytes, Dialect::Standard, false) {
        Verdict::Execute {
            message: sbcap::Message::WriteReplaceRequest(r), misordered, ..
        } => {
            assert!(misordered && r.area.is_some());
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_request_with_5gs_areas_alone_is_seen_as_such() {
    let for_5gs_only = |ies: &[Ie], later| {
        let bytes = extended_pdu([INITIATING, 0, REJECT], ies, &[later]);
        match sbcap::Message::decode(&bytes, Dialect::Standard).unwrap().message {
            Some(sbcap::Message::WriteReplaceRequest(request)) => request.is_for_5gs_only(),
            other => panic!("{other:?}"),
        }
    };
    for later in [34, 35, 36, 38].map(|id| (id, IGNORE, "00")) {
        assert!(for_5gs_only(&[ID, SERIAL, PERIOD, COUNT], later));
        let tais = (14, REJECT, "0000 00 00f110 0001");
        assert!(!for_5gs_only(&[ID, SERIAL, tais, PERIOD, COUNT], later));
    }
}

#[test]
fn the_status_extension_is_unknown_to_a_peer_without_it() {
    let query = pdu([INITIATING, 240, REJECT], &[]);
    assert_eq!(from_cbc(&query), NotExecuted(ErrorIndication(16, about(240, Reject, &[]))));
    assert_eq!(from_enb(&query), NotExecuted(ErrorIndication(1, about(240, Reject, &[]))));
    let reports = |dialect| match judge(&write_with((60_000, IGNORE, "02")), dialect, true) {
        Verdict::Execute { message: sbcap::Message::WriteReplaceRequest(r), .. } => {
            r.number_of_reports
        }
        other => panic!("{other:?}"),
    };
    assert_eq!((reports(Dialect::Standard), reports(Dialect::Status)), (None, Some(3)));
}

#[test]
fn a_subscriber_procedure_is_dropped_unless_it_waits_for_an_answer() {
    assert_eq!(from_enb(&pdu([INITIATING, 40, REJECT], &[])), NotExecuted(Nothing));
    let cancel = pdu([INITIATING, 4, REJECT], &[(0, REJECT, "0007"), (8, REJECT, "0009")]);
    let Verdict::Refuse(objection) = judge::<s1ap::Message>(&cancel, Dialect::Standard, true)
    else {
        panic!("a Handover Cancel waits for an answer");
    };
    let Some(s1ap::Message::ErrorIndication(error)) = s1ap::reply(&cancel, &objection) else {
        panic!("no Error Indication");
    };
    assert_eq!((error.mme_ue_id, error.enb_ue_id), (Some(7), Some(9)));
}
