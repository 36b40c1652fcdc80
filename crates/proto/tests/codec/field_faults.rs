//! Mistakes that other codecs are known to have made. Lengths and alignment are in `golden`.

use pwsgw_proto::errors::{Verdict, judge};
use pwsgw_proto::s1ap::{Message, Name, ResetAcknowledge, SetupRequest};
use pwsgw_proto::{Cgi, Dialect, Plmn, WarningArea, sbcap};

use crate::wire::*;

const ENB: Ie = (59, REJECT, "00 00f110 00 123450");
const TAS: Ie = (64, REJECT, "00 000040 00f110");
const DRX: Ie = (137, IGNORE, "40");

fn accepted(bytes: &[u8]) -> Message {
    match judge(bytes, Dialect::Standard, true) {
        Verdict::Execute { message, notice: None, .. } => message,
        other => panic!("{other:?}"),
    }
}

fn setup(ies: &[Ie]) -> SetupRequest {
    match accepted(&pdu([INITIATING, 17, REJECT], ies)) {
        Message::SetupRequest(request) => request,
        other => panic!("{other:?}"),
    }
}

#[test]
fn padding_may_hold_ones_and_is_written_as_zeros() {
    let request = setup(&[(59, REJECT, "3f 00f110 3f 12345f"), TAS, DRX]);
    assert_eq!(request.enb.to_string(), "001-01/macro/74565");
    assert_eq!(request.encode().unwrap(), pdu([INITIATING, 17, REJECT], &[ENB, TAS, DRX]));
}

#[test]
fn extensions_of_a_cell_do_not_shift_the_next_one() {
    let with_field = "40 00f110 00000010 0000 03e7 40 01 ff";
    let with_addition = "80 00f110 00000020 10 01 ff";
    let area = format!("00 0002 {with_field} {with_addition} 00 00f110 00000030");
    let ies = [(111, REJECT, "1112"), (112, REJECT, "3000"), (113, IGNORE, &area)];
    let Message::KillRequest(kill) = accepted(&pdu([INITIATING, 43, REJECT], &ies)) else {
        panic!()
    };
    let cells = [1, 2, 3].map(|id| Cgi { plmn: Plmn([0x00, 0xf1, 0x10]), id });
    assert_eq!(kill.area, Some(WarningArea::Cells(cells.into())));
}

#[test]
fn any_name_is_taken_and_shown_as_text() {
    let shown = |value| setup(&[ENB, (60, IGNORE, value), TAS, DRX]).name.unwrap().to_string();
    assert_eq!(shown("0200 656e625f31"), "enb_1");
    assert_eq!(shown("80 03 225c22"), r#""\""#);
    assert_eq!(shown("0200 1b5b0aff00"), r"\u{1b}[\n\xff\u{0}");
    assert_eq!(setup(&[ENB, (60, IGNORE, "7f"), TAS, DRX]).name, None);
}

#[test]
fn our_own_name_must_be_printable() {
    let printable = |name: &str| Name::from(name).is_printable();
    assert!(printable("pwsgw-1 (north)") && printable(&"n".repeat(150)));
    assert!(
        !printable("") && !printable("pws_gw") && !printable("é") && !printable(&"n".repeat(151))
    );
}

#[test]
fn a_three_digit_mnc_keeps_its_order() {
    assert_eq!("311-280".parse(), Ok(Plmn([0x13, 0x21, 0x08])));
    let request = setup(&[ENB, (64, REJECT, "00 000040 132108"), DRX]);
    assert_eq!(request.supported_tas[0].tais().next().unwrap().to_string(), "311-280/1");
}

#[test]
fn we_send_the_right_criticality_and_tolerate_the_wrong_one() {
    assert_eq!(ResetAcknowledge::default().encode().unwrap(), bytes("200e0003000000"));
    let reset = pdu([INITIATING, 14, IGNORE], &[(2, REJECT, "44"), (92, IGNORE, "00")]);
    assert!(matches!(accepted(&reset), Message::Reset(_)));
    assert_eq!(setup(&[(59, IGNORE, ENB.2), TAS, (137, REJECT, "40")]), setup(&[ENB, TAS, DRX]));
}

#[test]
fn a_flag_without_its_octet_is_refused() {
    let ies = [(111, REJECT, "1112"), (112, REJECT, "3000"), (191, REJECT, "")];
    let verdict = judge::<Message>(&pdu([INITIATING, 43, REJECT], &ies), Dialect::Standard, false);
    assert!(matches!(verdict, Verdict::Refuse(_)));
}

#[test]
fn an_s1ap_area_list_does_not_pass_for_an_sbcap_one() {
    let choice = (23, REJECT, "00 0000 00 00f110 00001010");
    let copied = pdu([INITIATING, 3, IGNORE], &[(5, REJECT, "1112"), (11, REJECT, "3000"), choice]);
    assert!(matches!(
        judge::<sbcap::Message>(&copied, Dialect::Standard, false),
        Verdict::Refuse(_)
    ));
}
