//! The simulated eNB against the rules of TS 36.413 8.12 and of the status extension.

use std::time::Duration;

use pwsgw_lab::enb::{Cell, Enb};
use pwsgw_proto::cbs::WarningType;
use pwsgw_proto::s1ap::{KillRequest, Message, StatusQuery, WriteReplaceRequest};
use pwsgw_proto::{AreaReport, CellCause, CellStatus, Cgi, EmergencyAreaId, Tai};
use pwsgw_proto::{ReportedCell, WarningArea, WarningId};

const FLOOD: WarningId = WarningId::new(4371, 1);
const FIRE: WarningId = WarningId::new(4371, 2);

fn at(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn cell(number: u32) -> Cgi {
    format!("001-01/{}", 256 + number).parse().unwrap()
}

fn tai(tac: u16) -> Tai {
    format!("001-01/{tac}").parse().unwrap()
}

fn only(number: u32) -> Option<WarningArea> {
    Some(WarningArea::Cells(vec![cell(number)]))
}

/// Cells 0 and 2 are in TA 1, cell 1 in TA 2. Cells 1 and 2 are in emergency area 9.
fn enb() -> Enb {
    let cells = [(0, 1, None), (1, 2, Some(9)), (2, 1, Some(9))].map(|(number, tac, area)| Cell {
        cgi: cell(number),
        tai: tai(tac),
        emergency_areas: area.map(EmergencyAreaId).into_iter().collect(),
    });
    Enb::new("001-01/macro/1".parse().unwrap(), cells.into())
}

/// Concurrent, every 10 seconds.
fn warning(id: WarningId, number_of_broadcasts: u16) -> WriteReplaceRequest {
    WriteReplaceRequest {
        message_id: id.message_id,
        serial: id.serial,
        repetition_period: 10,
        number_of_broadcasts,
        data_coding_scheme: Some(15),
        content: Some(vec![1].into()),
        concurrent: true,
        ..Default::default()
    }
}

fn write(enb: &mut Enb, seconds: u64, request: WriteReplaceRequest) -> Option<AreaReport> {
    match enb.handle(at(seconds), request.into()) {
        Some(Message::WriteReplaceResponse(response)) => response.completed,
        other => panic!("{other:?}"),
    }
}

fn stop(id: WarningId) -> KillRequest {
    KillRequest { message_id: id.message_id, serial: id.serial, ..Default::default() }
}

fn kill(enb: &mut Enb, seconds: u64, request: KillRequest) -> Vec<(Cgi, u16)> {
    let Some(Message::KillResponse(response)) = enb.handle(at(seconds), request.into()) else {
        panic!("no Kill Response");
    };
    let cancelled = response.cancelled.unwrap_or_default();
    cancelled.iter().map(|(_, reported)| (reported.cell, reported.broadcasts)).collect()
}

type Statuses = Option<Vec<(Option<u16>, Option<CellCause>)>>;

fn statuses(cells: Option<Vec<CellStatus>>) -> Statuses {
    cells.map(|cells| cells.iter().map(|cell| (cell.broadcasts, cell.cause)).collect())
}

fn query(enb: &mut Enb, seconds: u64, id: Option<WarningId>) -> Statuses {
    let (message_id, serial) = id.map(|id| (id.message_id, id.serial)).unzip();
    match enb.handle(at(seconds), StatusQuery { message_id, serial, area: None }.into()) {
        Some(Message::StatusQueryResponse(response)) => statuses(response.cells),
        other => panic!("{other:?}"),
    }
}

/// Follows the timer until it stops, and gives each report's time, number and cells.
fn reports(enb: &mut Enb) -> Vec<(u64, u8, Statuses)> {
    let mut all = Vec::new();
    while let Some(now) = enb.next_timer() {
        for message in enb.poll(now) {
            let Message::StatusReport(report) = message else { panic!("{message:?}") };
            all.push((now.as_secs(), report.number.unwrap(), statuses(report.cells)));
        }
    }
    all
}

fn reporting(count: u16, reports: u8) -> WriteReplaceRequest {
    WriteReplaceRequest { number_of_reports: Some(reports), ..warning(FLOOD, count) }
}

#[test]
fn setup_names_each_tracking_area_once() {
    assert_eq!(enb().setup_request().supported_tas, [tai(1).into(), tai(2).into()]);
}

#[test]
fn the_answer_takes_the_form_of_the_area() {
    let completed = |area| write(&mut enb(), 0, WriteReplaceRequest { area, ..warning(FLOOD, 0) });
    let listed = |cells: [u32; 2]| cells.map(|number| ReportedCell::from(cell(number))).to_vec();
    assert_eq!(completed(None), Some(AreaReport::of_cells([0, 1, 2].map(cell))));
    assert_eq!(completed(only(1)), Some(AreaReport::of_cells([cell(1)])));
    assert_eq!(completed(only(7)), None);
    let by_tai = completed(Some(WarningArea::Tais(vec![tai(1), tai(5)])));
    assert_eq!(by_tai.unwrap().tais, [(tai(1), listed([0, 2]))]);
    let by_area = completed(Some(WarningArea::EmergencyAreas(vec![EmergencyAreaId(9)])));
    assert_eq!(by_area.unwrap().emergency_areas, [(EmergencyAreaId(9), listed([1, 2]))]);
}

#[test]
fn a_duplicate_is_answered_and_changes_nothing_until_the_warning_has_ended() {
    let mut enb = enb();
    let first = write(&mut enb, 0, warning(FLOOD, 3));
    assert_eq!(write(&mut enb, 15, warning(FLOOD, 100)), first);
    assert_eq!(enb.airing(at(20), cell(0)), [FLOOD]);
    assert_eq!(enb.airing(at(21), cell(0)), []);
    assert_eq!((enb.times_started(cell(0), FLOOD), enb.broadcasts(at(99), cell(0), FLOOD)), (1, 3));
    write(&mut enb, 100, warning(FLOOD, 3));
    assert_eq!(enb.times_started(cell(0), FLOOD), 2);
    assert_eq!(enb.broadcasts(at(110), cell(0), FLOOD), 5);
}

#[test]
fn a_warning_replaces_others_in_its_area_unless_it_is_concurrent() {
    let mut enb = enb();
    write(&mut enb, 0, warning(FLOOD, 0));
    write(&mut enb, 1, WriteReplaceRequest { area: only(0), ..warning(FIRE, 9) });
    write(
        &mut enb,
        1,
        WriteReplaceRequest { area: only(1), concurrent: false, ..warning(FIRE, 9) },
    );
    let airing = [0, 1, 2].map(|number| enb.airing(at(2), cell(number)));
    assert_eq!(airing, [vec![FLOOD, FIRE], vec![FIRE], vec![FLOOD]]);
}

#[test]
fn period_and_count_decide_how_often_it_is_broadcast() {
    let primary = Some(WarningType::new(0, true, true));
    for (repetition_period, extended, count, concurrent, warning_type, broadcasts) in [
        (10, None, 4, false, None, 4),
        (10, None, 0, true, None, 1001),
        (10, None, 0, false, None, 0),
        (10, None, 0, false, primary, 1),
        (0, None, 1, true, None, 1),
        (0, None, 2, true, None, 0),
        (0, None, 0, true, None, 0),
        (0, None, 2, false, primary, 1),
        (10, Some(5000), 9, true, None, 3),
    ] {
        let request = WriteReplaceRequest {
            repetition_period,
            extended_repetition_period: extended,
            concurrent,
            warning_type,
            ..warning(FLOOD, count)
        };
        let mut enb = enb();
        assert_eq!(write(&mut enb, 0, request.clone()).is_some(), broadcasts > 0, "{request:?}");
        assert_eq!(enb.broadcasts(at(10_000), cell(0), FLOOD), broadcasts, "{request:?}");
    }
}

#[test]
fn only_the_first_kill_gets_the_counts() {
    let mut enb = enb();
    write(&mut enb, 0, warning(FLOOD, 0));
    assert_eq!(kill(&mut enb, 25, KillRequest { area: only(1), ..stop(FLOOD) }), [(cell(1), 3)]);
    assert_eq!(kill(&mut enb, 700_000, stop(FLOOD)), [(cell(0), 65_535), (cell(2), 65_535)]);
    assert_eq!(kill(&mut enb, 700_001, stop(FLOOD)), []);
    assert_eq!(enb.broadcasts(at(800_000), cell(1), FLOOD), 3);
}

#[test]
fn kill_all_stops_everything_and_gives_no_counts() {
    let mut enb = enb();
    write(&mut enb, 0, warning(FLOOD, 0));
    write(&mut enb, 0, warning(FIRE, 0));
    let all = KillRequest { kill_all: true, area: only(2), ..Default::default() };
    assert_eq!(kill(&mut enb, 30, all), [(cell(2), 0)]);
    assert_eq!(enb.airing(at(30), cell(2)), []);
    assert_eq!(enb.airing(at(30), cell(1)), [FLOOD, FIRE]);
}

#[test]
fn a_failed_cell_is_silent_until_it_has_restarted_and_is_reloaded() {
    let mut enb = enb().with_status_extension();
    write(&mut enb, 0, warning(FLOOD, 0));
    assert_eq!((query(&mut enb, 1, None), query(&mut enb, 1, Some(FLOOD))), (None, None));

    let failure = enb.fail_cells(at(15), &[cell(1), cell(7)], CellCause::CellBarred);
    assert_eq!(failure.cells, [cell(1)]);
    assert_eq!(statuses(failure.reasons), Some(vec![(None, Some(CellCause::CellBarred))]));
    assert_eq!(query(&mut enb, 16, None), Some(vec![(None, Some(CellCause::CellBarred))]));
    let retried = write(&mut enb, 17, warning(FLOOD, 0));
    assert_eq!(retried, Some(AreaReport::of_cells([cell(0), cell(2)])));

    let restart = enb.restart_cells(at(40), &[cell(1)]);
    assert_eq!(restart.tais, [tai(2)]);
    assert_eq!(restart.emergency_areas, Some(vec![EmergencyAreaId(9)]));
    assert_eq!(enb.airing(at(41), cell(1)), []);
    let unloaded = query(&mut enb, 41, Some(FLOOD)).unwrap();
    assert_eq!(unloaded[1], (Some(2), Some(CellCause::NotScheduled)));

    write(&mut enb, 45, WriteReplaceRequest { area: only(1), ..warning(FLOOD, 0) });
    let counts = [6, 4, 6].map(|count| (Some(count), None));
    assert_eq!(query(&mut enb, 55, Some(FLOOD)), Some(counts.into()));
    assert_eq!(kill(&mut enb, 55, stop(FLOOD))[1], (cell(1), 2));
    assert_eq!(enb.broadcasts(at(55), cell(1), FLOOD), 4);
    let gone = vec![(None, Some(CellCause::MessageNotExisting)); 3];
    assert_eq!(query(&mut enb, 56, Some(FLOOD)), Some(gone));
}

#[test]
fn reports_are_spread_evenly_and_the_last_has_every_count() {
    let mut enb = enb().with_status_extension();
    write(&mut enb, 0, reporting(100, 3));
    let counts = Some(vec![(Some(100), None); 3]);
    assert_eq!(reports(&mut enb), [(0, 1, None), (490, 2, None), (990, 3, counts)]);
}

#[test]
fn a_kill_brings_the_last_report_forward() {
    let mut enb = enb().with_status_extension();
    write(&mut enb, 0, reporting(0, 5));
    assert_eq!(reports(&mut enb), [(0, 1, None)]);
    kill(&mut enb, 35, stop(FLOOD));
    assert_eq!(reports(&mut enb), [(35, 5, Some(vec![(Some(4), None); 3]))]);
}

#[test]
fn total_failure_is_reported_at_once_and_not_again() {
    let mut enb = enb().with_status_extension();
    enb.fail_cells(at(0), &[0, 1, 2].map(cell), CellCause::CellDown);
    assert_eq!(write(&mut enb, 5, reporting(100, 3)), None);
    assert_eq!(reports(&mut enb), [(5, 3, Some(vec![(Some(0), Some(CellCause::CellDown)); 3]))]);
}

#[test]
fn an_enb_without_the_extension_knows_nothing_of_it() {
    let mut enb = enb();
    write(&mut enb, 0, reporting(100, 3));
    assert_eq!(enb.next_timer(), None);
    assert_eq!(enb.fail_cells(at(1), &[cell(0)], CellCause::CellDown).reasons, None);
    let answer = enb.handle(at(2), StatusQuery::default().into());
    assert!(matches!(answer, Some(Message::ErrorIndication(_))), "{answer:?}");
}
