//! `pwsgw lab cbc`, from its words to its request and its exit code, against an MME that the test
//! plays.

mod mme;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use pwsgw_lab::cli::{Demo, Error, Lab};
use pwsgw_proto::cbs::WarningType;
use pwsgw_proto::sbcap::{Cause, Message, Response, StatusReport, WriteReplaceIndication};
use pwsgw_proto::sbcap::{WriteReplaceRequest, salvage};
use pwsgw_proto::{AreaReport, CellCause, CellStatus, Cgi, Tai, WarningArea, WarningId};

#[derive(Parser)]
enum Pwsgw {
    Lab(Lab),
    Demo(Demo),
}

/// An underscore is a space within a word.
fn parse(words: &str) -> Result<Lab, clap::Error> {
    let words = format!("pwsgw lab {words}");
    match Pwsgw::try_parse_from(words.split(' ').map(|word| word.replace('_', " ")))? {
        Pwsgw::Lab(lab) => Ok(lab),
        Pwsgw::Demo(_) => unreachable!(),
    }
}

/// Runs `lab cbc`, and answers its request with `cause` and then with `results`.
fn run(words: &str, cause: Cause, results: &[Message]) -> (Message, ExitCode) {
    let mut mme = mme::Mme::<Message>::listen();
    let wait = if results.is_empty() { "0s" } else { "3s" };
    let words = format!("cbc {words} --udp-port {} --wait {wait} --timeout 60s", mme.udp_port);
    let command = std::thread::spawn(move || parse(&words).unwrap().run());
    let (cbc, request) = mme.receive();
    let (message_id, serial) = salvage(&request.encode().unwrap());
    let response = Response { message_id, serial, cause, ..Default::default() };
    for message in response.to(request.header().procedure).iter().chain(results) {
        mme.send(cbc, message.encode().unwrap());
    }
    mme.serve_until(|_| command.is_finished());
    (request, command.join().unwrap().unwrap())
}

fn sent(words: &str) -> WriteReplaceRequest {
    match run(&format!("send {words}"), Cause::ACCEPTED, &[]).0 {
        Message::WriteReplaceRequest(request) => request,
        other => panic!("{other:?}"),
    }
}

fn cell() -> Cgi {
    "001-01/257".parse().unwrap()
}

#[test]
fn the_options_are_consistent() {
    Pwsgw::command().debug_assert();
}

#[test]
fn plain_text_is_a_concurrent_test_message_in_gsm_7_bit() {
    let request = sent("hello");
    assert_eq!((request.message_id.0, request.data_coding_scheme), (4380, Some(0x0f)));
    assert_eq!(request.content.unwrap()[..5], [1, 0xe8, 0x32, 0x9b, 0xfd]);
    assert_eq!((request.repetition_period, request.number_of_broadcasts), (60, 0));
    assert!(request.concurrent && request.send_indication);
    assert_eq!((request.tais, request.area, request.enb), (None, None, None));
}

#[test]
fn other_scripts_go_as_ucs_2() {
    let request = sent("津波");
    assert_eq!(request.data_coding_scheme, Some(0x48));
    assert_eq!(request.content.unwrap()[..5], [1, 0x6d, 0x25, 0x6c, 0xe2]);
}

#[test]
fn etws_needs_no_text_and_is_never_concurrent() {
    let request = sent("--etws tsunami");
    assert_eq!((request.message_id.0, request.warning_type), (4353, Some(WarningType(0x0380))));
    assert_eq!((request.repetition_period, request.number_of_broadcasts), (0, 1));
    assert_eq!((request.content, request.concurrent), (None, false));
}

#[test]
fn tracking_areas_pick_both_the_enbs_and_their_cells() {
    let tais: Vec<Tai> = ["001-01/1", "001-01/2"].map(|tai| tai.parse().unwrap()).into();
    let request = sent("hello --tai 001-01/1,001-01/2");
    assert_eq!((request.tais, request.area), (Some(tais.clone()), Some(WarningArea::Tais(tais))));

    let request = sent("hello --cell 001-01/257 --enb 001-01/macro/1 --period 5000");
    assert_eq!(request.area, Some(WarningArea::Cells(vec![cell()])));
    assert_eq!(request.enb.map(|enb| enb.id), Some(1));
    assert_eq!(request.extended_repetition_period, Some(5000));
}

#[test]
fn the_area_is_the_fleets_cells_or_its_tracking_areas_or_nothing() {
    let lists = |words: &str| {
        let request = sent(&format!("hello --enbs 26 --area {words}"));
        (request.tais, request.area)
    };
    let cells = |enbs: std::ops::RangeInclusive<u32>| {
        let ids = enbs.flat_map(|enb| enb * 256 + 1..=enb * 256 + 3);
        Some(WarningArea::Cells(ids.map(|id| Cgi { id, ..cell() }).collect()))
    };
    let tais = Vec::from([1, 2].map(|tac| Tai { plmn: cell().plmn, tac }));
    assert_eq!(lists("cells"), (None, cells(1..=26)));
    assert_eq!(lists("cells --tai 2"), (None, cells(26..=26)));
    assert_eq!(lists("tais"), (Some(tais.clone()), Some(WarningArea::Tais(tais.clone()))));
    assert_eq!(lists("none"), (None, None));
    assert_eq!(lists("none --tai 1,2"), (Some(tais), None));
}

/// The octets are worked out by hand from ATIS-0700041: a tag, a length, and 22 bits for each angle.
#[test]
fn coordinates_are_circles_and_polygons() {
    let request = sent("hello --coordinates 45,-90_2.5 --coordinates 0,0_-45,90_90,-180");
    let hex = String::from_iter(request.coordinates.unwrap().iter().map(|it| format!("{it:02x}")));
    assert_eq!(hex, "3028c0000100000000a0204c8000020000040000300000fffffc000000");
    for shape in ["91,0_5", "0,181_5", "0,0_0", "0,0_16384", "0,0", "0,0_1,1", "0,0_1,1_NaN,2"] {
        assert!(parse(&format!("cbc send hello --coordinates {shape}")).is_err(), "{shape}");
    }
}

#[test]
fn a_tracking_area_may_be_only_its_code_in_decimal_or_hex() {
    let tais = |words| format!("{:?}", sent(words).tais.unwrap());
    assert_eq!(tais("hello --tai 0x28,7,001-02/0x10"), "[001-01/40, 001-01/7, 001-02/16]");
    assert_eq!(tais("hello --tai 0X28 --plmn 310-410"), "[310-410/40]");
    for code in ["0028", "65536", "0x", "2b"] {
        assert!(parse(&format!("cbc stop --all --tai {code}")).is_err(), "{code}");
    }
}

#[test]
fn a_stop_names_its_warning_or_all() {
    let stop = |words| match run(words, Cause::ACCEPTED, &[]) {
        (Message::StopRequest(request), code) if code == ExitCode::SUCCESS => request,
        other => panic!("{other:?}"),
    };
    let one = stop("stop 4370/0x3000");
    assert_eq!((one.warning(), one.stop_all), (WarningId::new(4370, 12_288), false));
    assert!(stop("stop --all").stop_all);
    assert!(parse("cbc stop").is_err());
}

#[test]
fn the_exit_code_tells_what_became_of_a_warning() {
    let confirming = |serial| {
        let WarningId { message_id, serial } = WarningId::new(4380, serial);
        let scheduled = Some(AreaReport::of_cells([cell()]));
        [WriteReplaceIndication { message_id, serial, scheduled, ..Default::default() }.into()]
    };
    let words = "send hello --serial 1";
    assert_eq!(run(words, Cause::ACCEPTED, &confirming(1)).1, ExitCode::SUCCESS);
    assert_eq!(run(words, Cause::NOT_OPERATIONAL, &[]).1, ExitCode::from(3));
    assert_eq!(run(words, Cause::ACCEPTED, &confirming(2)).1, ExitCode::from(4));
}

#[test]
fn a_query_succeeds_only_on_a_report_with_no_problem() {
    let enbs = Some(vec!["001-01/macro/1".parse().unwrap()]);
    let well = StatusReport { enbs, ..Default::default() };
    let down = CellStatus { cell: cell(), broadcasts: None, cause: Some(CellCause::CellDown) };
    let unwell = StatusReport { cells: Some(vec![down]), ..well.clone() };
    assert_eq!(run("query", Cause::ACCEPTED, &[well.into()]).1, ExitCode::SUCCESS);
    assert_eq!(run("query", Cause::ACCEPTED, &[unwell.into()]).1, ExitCode::from(4));
    assert_eq!(run("query", Cause::ACCEPTED, &[]).1, ExitCode::from(4));
}

#[test]
fn a_gateway_off_loopback_needs_live() {
    // The transport refuses the unspecified address, so nothing leaves even if the guard is broken.
    for words in ["send hello", "stop --all", "query", "listen"] {
        let run = |live| parse(&format!("cbc {words} --gateway 0.0.0.0{live}")).unwrap().run();
        assert!(matches!(run(""), Err(Error::NotLive(_))), "{words}");
        assert!(matches!(run(" --live"), Err(Error::Sctp(_))), "{words}");
    }
}

#[test]
fn a_warning_that_no_enb_would_air_is_not_sent() {
    let mme = mme::Mme::<Message>::listen();
    let too_long = "a".repeat(15 * 93 + 1);
    for (words, reason) in [
        ("hello --period 0 --count 2", "only a --count of 1"),
        ("hello --replace --count 0", "--count 0"),
        ("津波 --alphabet gsm7", "use UCS-2"),
        ("hello --area cells --enbs 21846", "would list 65538 cells"),
        ("hello --area cells --tai 2,9", "--enbs 100 has no cells in 001-01/9"),
        (&too_long, "needs 16 pages"),
    ] {
        let words = format!("cbc send {words} --udp-port {}", mme.udp_port);
        let error = parse(&words).unwrap().run().unwrap_err().to_string();
        assert!(error.contains(reason), "{error}");
    }
}

#[test]
fn a_gateway_that_does_not_answer_is_named() {
    let mme = mme::Mme::<Message>::listen();
    let words = format!("cbc query --gateway localhost/{} --timeout 100ms", mme.udp_port);
    let error = parse(&words).unwrap().run().unwrap_err().to_string();
    assert!(
        error.starts_with("no association with 127.0.0.1:29168: no answer in 100ms"),
        "{error}"
    );
}
