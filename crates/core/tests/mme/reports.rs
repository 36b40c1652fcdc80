//! Number of Reports Requested.

use CellCause::{CellDown, EnbUnreachable, MessageNotExisting, Unspecified};

use crate::network::*;

/// Each report's number, and the broadcast after which it came, for a period of 10 seconds.
fn series(request: WriteReplaceRequest, has_extension: bool) -> Vec<(u8, u64)> {
    let mut net = Network::with_enbs([]);
    net.add(1, if has_extension { enb(1).with_status_extension() } else { enb(1) });
    let start = net.now;
    net.cbc_sends(request);
    net.advance(seconds(2000));
    let reports = net.timed_reports();
    assert!(
        reports
            .iter()
            .all(|(_, report)| (report.source == StatusSource::Reported) == has_extension
                && report.enbs == [1])
    );
    reports
        .iter()
        .map(|(at, report)| (report.number.unwrap(), (*at - start).as_secs() / 10 + 1))
        .collect()
}

fn counted(enb: u32, count: u16) -> Vec<(Cgi, Option<u16>, Option<CellCause>)> {
    cells_of([enb]).into_iter().map(|cgi| (cgi, Some(count), None)).collect()
}

#[test]
fn reports_come_after_the_first_the_last_and_evenly_between() {
    for has_extension in [false, true] {
        assert_eq!(series(warning(FLOOD).with_reports(1), has_extension), [(1, 100)]);
        assert_eq!(series(warning(FLOOD).with_reports(2), has_extension), [(1, 1), (2, 100)]);
        assert_eq!(
            series(warning(FLOOD).with_reports(3), has_extension),
            [(1, 1), (2, 50), (3, 100)]
        );
    }
    assert_eq!(series(warning(FLOOD).every(0, 1).with_reports(2), false), [(1, 1), (2, 1)]);
}

#[test]
fn only_the_last_report_lists_cells_that_are_well() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 5).with_reports(2));
    net.advance(seconds(100));
    let last = Report {
        number: Some(2),
        enbs: vec![1, 2],
        cells: [counted(1, 5), counted(2, 5)].concat(),
        ..Report::default()
    };
    assert_eq!(
        net.reports(),
        [Report { number: Some(1), enbs: vec![1, 2], ..Report::default() }, last]
    );
}

#[test]
fn an_enb_where_every_cell_failed_is_reported_at_once_and_not_again() {
    let mut net = Network::with_enbs([1, 2, 3]);
    net.cells_fail(1, &cells_of([1]), CellDown);
    net.cbc_sends(warning(FLOOD).with_reports(1));
    let down = |enb, count| {
        cells_of([enb]).into_iter().map(|cgi| (cgi, Some(count), Some(Unspecified))).collect()
    };
    assert_eq!(
        net.reports(),
        [Report { number: Some(1), enbs: vec![1], cells: down(1, 0), ..Report::default() }]
    );
    net.advance(seconds(15));
    net.cells_fail(2, &[cell(2, 0)], CellDown);
    assert_eq!(net.reports(), []);
    net.cells_fail(2, &[cell(2, 1)], CellDown);
    assert_eq!(
        net.reports(),
        [Report { number: Some(1), enbs: vec![2], cells: down(2, 2), ..Report::default() }]
    );
    net.advance(seconds(2000));
    assert_eq!(net.reports().into_iter().map(|report| report.enbs).collect::<Vec<_>>(), [[3]]);
}

#[test]
fn a_stop_brings_the_last_report_forward_with_the_kill_responses_counts() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 0).with_reports(5));
    net.advance(seconds(1234));
    assert_eq!(
        net.reports().len(),
        1,
        "a warning that repeats until stopped has only a first and a last"
    );
    net.cbc_sends(stop(FLOOD).in_cells([cell(1, 0)]));
    net.advance(seconds(10));
    assert_eq!(net.reports(), []);
    // Another MME gets there first.
    let now = net.now;
    net.site(2).enb.handle(now, stop(FLOOD).to_s1ap().into());
    net.cbc_sends(stop(FLOOD));
    net.advance(seconds(2000));
    let gone = [0, 1].map(|sector| (cell(2, sector), Some(125), Some(MessageNotExisting)));
    let cells =
        [&[(cell(1, 0), Some(124), None), (cell(1, 1), Some(125), None)], &gone[..]].concat();
    assert_eq!(
        net.reports(),
        [Report { number: Some(5), enbs: vec![1, 2], cells, ..Report::default() }]
    );
}

#[test]
fn a_replacement_and_a_stop_all_bring_the_last_report_forward_too() {
    for end in [sbcap::Message::from(warning(FIRE).replacing()), stop_all().into()] {
        let mut net = Network::with_enbs([1]);
        net.cbc_sends(warning(FLOOD).with_reports(1));
        net.advance(seconds(25));
        net.cbc_sends(end);
        net.advance(FLUSH_AFTER);
        assert_eq!(
            net.reports(),
            [Report { number: Some(1), enbs: vec![1], cells: counted(1, 3), ..Report::default() }]
        );
    }
}

#[test]
fn reports_together_with_an_indication_are_refused() {
    let mut net = Network::with_enbs([1]);
    assert_eq!(
        net.cbc_sends(warning(FLOOD).with_reports(1).with_indication()),
        Some(Cause::SEMANTIC_ERROR)
    );
    assert_eq!((net.writes(1).len(), net.warning_view(FLOOD)), (0, None));
}

#[test]
fn silent_and_absent_enbs_are_unvouched_in_every_report() {
    let mut net = Network::with_enbs([1, 2]);
    net.add(3, enb(3).with_status_extension());
    net.cut(1);
    [2, 3].into_iter().for_each(|enb| net.site(enb).manner = Manner::Deaf);
    net.cbc_sends(warning(FLOOD).with_reports(2));
    net.advance(seconds(2000));
    let reports = net.reports();
    for number in [1, 2] {
        let of_number = reports.iter().filter(|report| report.number == Some(number));
        assert_eq!(
            of_number.flat_map(|report| report.unvouched.clone()).collect::<Vec<_>>(),
            [1, 2, 3]
        );
    }
    assert!(
        reports
            .iter()
            .all(|report| report.enbs.is_empty() && report.source == StatusSource::Derived)
    );
}

#[test]
fn a_stop_that_an_enb_misses_ends_its_series_as_unreachable() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 0).with_reports(1).via([1]));
    net.cut(1);
    net.cbc_sends(stop(FLOOD));
    net.advance(FLUSH_AFTER);
    let [report] = &net.reports()[..] else { panic!() };
    assert_eq!((&report.unvouched, report.cells[0].2), (&vec![1], Some(EnbUnreachable)));
}

#[test]
fn unsolicited_and_repeated_reports_are_counted_and_change_nothing() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb(1).with_status_extension());
    net.cbc_sends(warning(FLOOD).with_reports(2));
    net.cbc_sends(warning(FIRE));
    net.advance(seconds(1));
    net.reports();
    let cells = Some(vec![pwsgw_proto::CellStatus {
        cell: cell(1, 0),
        broadcasts: Some(99),
        cause: Some(CellDown),
    }]);
    for (id, enb, number) in
        [(FLOOD, 1, 1), (FLOOD, 1, 3), (FLOOD, 2, 2), (FIRE, 1, 1), (QUAKE, 1, 1)]
    {
        let WarningId { message_id, serial } = id;
        net.enb_sends(
            1,
            s1ap::StatusReport {
                message_id,
                serial,
                enb: enb_id(enb),
                cells: cells.clone(),
                number: Some(number),
            },
        );
    }
    net.advance(seconds(1));
    assert_eq!((net.reports(), net.noticed(Concern::Unsolicited).len()), (vec![], 5));
    assert_eq!(net.state(FLOOD, cell(1, 0)), (CellState::Confirmed, 1, 0));
}

#[test]
fn pending_reports_survive_a_restart_and_a_crash() {
    for restart in [Network::restart, Network::crash] {
        let mut net = Network::with_enbs([1]);
        net.cbc_sends(warning(FLOOD).every(10, 5).with_reports(2));
        net.advance(seconds(15));
        net.reports();
        restart(&mut net);
        net.connect(1);
        net.advance(seconds(26));
        assert_eq!(
            net.reports(),
            [Report { number: Some(2), enbs: vec![1], cells: counted(1, 5), ..Report::default() }]
        );
    }
}
