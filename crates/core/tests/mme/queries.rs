//! The Warning Status Query, and the reports that answer it.

use CellCause::{
    CellDown, EnbUnreachable, GracefulShutdown, MessageNotExisting, NotScheduled, UnknownHere,
    Unspecified,
};

use crate::network::*;

/// eNBs whose cells are known from a warning that is over.
fn known(numbers: impl IntoIterator<Item = u32>) -> Network {
    let mut net = Network::with_enbs(numbers);
    net.cbc_sends(warning(QUAKE).every(0, 1));
    net.advance(seconds(2));
    net.sites.values_mut().for_each(|site| site.received.clear());
    net
}

fn all(
    enb: u32,
    broadcasts: Option<u16>,
    cause: CellCause,
) -> Vec<(Cgi, Option<u16>, Option<CellCause>)> {
    cells_of([enb]).into_iter().map(|cgi| (cgi, broadcasts, Some(cause))).collect()
}

#[test]
fn a_query_is_routed_and_answered_like_a_stop() {
    let mut net = Network::with_enbs([]);
    assert_eq!(net.cbc_sends(readiness_query()), Some(Cause::NOT_OPERATIONAL));
    [1, 2].into_iter().for_each(|number| net.add(number, enb(number)));
    assert_eq!(net.cbc_sends(query(FLOOD).via([9])), Some(Cause::TRACKING_AREA_NOT_VALID));
    assert_eq!(net.reports(), []);
    net.cbc_sends(query(FLOOD).via([2, 9]));
    let expected = sbcap::StatusQueryResponse {
        message_id: Some(FLOOD.message_id),
        serial: Some(FLOOD.serial),
        unknown_tais: Some(vec![tai(9)]),
        ..Default::default()
    };
    assert_eq!(net.cbc().received[0].2, expected.into());
    assert_eq!(net.reports(), [Report { unvouched: vec![2], ..Report::default() }]);
}

#[test]
fn an_id_without_a_serial_or_the_reverse_is_cause_6() {
    let mut net = Network::with_enbs([1]);
    for half in [
        StatusQuery { serial: None, ..query(FLOOD) },
        StatusQuery { message_id: None, ..query(FLOOD) },
    ] {
        assert_eq!(net.cbc_sends(half), Some(Cause::MISSING_MANDATORY_ELEMENT));
    }
    assert_eq!(net.reports(), []);
}

#[test]
fn a_readiness_query_sends_ordinary_enbs_nothing_and_only_the_asker_hears_the_answer() {
    let mut net = Network::with(|settings| settings.cbcs.push(cbc("other")), [1, 2]);
    assert_eq!(net.report_on(readiness_query()), Report { enbs: vec![1, 2], ..Report::default() });
    assert_eq!((net.site(1).received.len(), net.cbcs[1].received.len()), (0, 0));
}

#[test]
fn readiness_lists_unready_cells_and_cannot_vouch_for_a_disconnected_enb() {
    let mut net = known([1, 2, 3]);
    net.cells_fail(1, &[cell(1, 1)], CellDown);
    net.cut(3);
    let cells =
        [vec![(cell(1, 1), None, Some(Unspecified))], all(3, None, EnbUnreachable)].concat();
    assert_eq!(
        net.report_on(readiness_query()),
        Report { enbs: vec![1, 2], unvouched: vec![3], cells, ..Report::default() }
    );
    assert_eq!(net.report_on(readiness_query().in_cells([cell(1, 0)])).cells, []);
}

#[test]
fn a_warning_that_is_well_has_no_status_list_and_one_bad_cell_lists_all_of_that_enb() {
    let mut net = known([1, 2]);
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(15));
    assert_eq!(net.report_on(query(FLOOD)), Report { enbs: vec![1, 2], ..Report::default() });
    net.cells_fail(2, &[cell(2, 1)], CellDown);
    net.advance(seconds(10));
    assert_eq!(
        net.report_on(query(FLOOD)).cells,
        [(cell(2, 0), Some(3), None), (cell(2, 1), Some(2), Some(Unspecified))]
    );
    net.cells_restart(2, &[cell(2, 1)]);
    assert_eq!(net.report_on(query(FLOOD)).cells[1], (cell(2, 1), Some(2), Some(NotScheduled)));
    net.cbc_sends(warning(FLOOD).to_enb(enb_id(2)));
    assert_eq!(
        net.report_on(query(FLOOD)).cells,
        [(cell(2, 0), Some(3), None), (cell(2, 1), Some(3), None)]
    );
}

#[test]
fn an_ended_warning_does_not_exist_and_one_never_seen_is_unknown_here() {
    let mut net = known([1]);
    net.cbc_sends(warning(FLOOD));
    net.cbc_sends(stop(FLOOD));
    assert_eq!(net.report_on(query(FLOOD)).cells, all(1, Some(1), MessageNotExisting));
    assert_eq!(net.report_on(query(QUAKE)).cells, all(1, Some(1), MessageNotExisting));
    assert_eq!(net.report_on(query(FIRE)).cells, all(1, None, UnknownHere));
    net.advance(seconds(1000));
    net.restart();
    net.connect(1);
    assert_eq!(
        net.report_on(query(FLOOD)),
        Report { enbs: vec![1], cells: all(1, None, MessageNotExisting), ..Report::default() }
    );
}

#[test]
fn enbs_that_are_away_silent_or_without_a_known_cell_are_not_vouched_for() {
    let mut net = known([1, 2, 3, 4]);
    net.add(5, enb(5));
    net.site(2).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD).via([1, 2, 3]));
    net.cut(3);
    let cells =
        [all(2, None, EnbUnreachable), all(3, None, EnbUnreachable), all(4, None, NotScheduled)]
            .concat();
    assert_eq!(
        net.report_on(query(FLOOD)),
        Report { enbs: vec![1, 4], unvouched: vec![2, 3, 5], cells, ..Report::default() }
    );
}

#[test]
fn in_a_mixed_network_reported_and_derived_status_never_share_a_report() {
    let mut net = known([1]);
    [2, 3].into_iter().for_each(|number| net.add(number, enb(number).with_status_extension()));
    net.cells_fail(2, &[cell(2, 0)], GracefulShutdown);
    net.site(3).manner = Manner::Deaf;
    net.cbc_sends(readiness_query());
    net.advance(DEADLINE);
    let reported = Report {
        source: StatusSource::Reported,
        enbs: vec![2],
        cells: vec![(cell(2, 0), None, Some(GracefulShutdown))],
        ..Report::default()
    };
    assert_eq!(
        net.reports(),
        [
            Report { enbs: vec![1], ..Report::default() },
            reported,
            Report { unvouched: vec![3], ..Report::default() }
        ]
    );
    assert_eq!((net.site(1).received.len(), net.last_to(2).title()), (0, "Warning Status Query"));
}

#[test]
fn reports_are_split_to_the_cbcs_size_and_lose_nothing() {
    let mut net = known(1..=100);
    net.add(200, enb_in(200, &[1; 100]));
    net.cbc_sends(warning(FLOOD));
    net.reconfigure(|settings| settings.cbcs[0].max_message_bytes = 300);
    net.cbcs[0].received.clear();
    net.cbc_sends(query(FIRE));
    assert!(net.cbc().received.iter().all(|(_, size, _)| *size <= 300));
    let reports = net.reports();
    assert_eq!(reports.iter().map(|report| report.cells.len()).sum::<usize>(), 300);
    assert!(
        reports.iter().all(|report| report
            .cells
            .iter()
            .all(|(cgi, ..)| report.enbs.contains(&(cgi.id >> 8))))
    );
}

#[test]
fn a_peer_without_the_extension_sees_only_standard_bytes_and_its_own_count_as_unknown() {
    let plain = CbcSettings { status_extension: false, ..cbc("plain") };
    let mut net = Network::with(|settings| settings.cbcs.push(plain), [1]);
    net.add(2, enb(2).with_status_extension());
    net.cbc_sends(warning(FLOOD).with_reports(2));
    assert_eq!([1, 2].map(|enb| net.writes(enb)[0].number_of_reports), [None, Some(2)]);

    net.cells_fail(2, &[cell(2, 0)], GracefulShutdown);
    let reasons = |cbc: &Centre| {
        cbc.messages().find_map(|m| {
            if let sbcap::Message::FailureIndication(it) = m {
                Some(it.reasons.clone())
            } else {
                None
            }
        })
    };
    assert_eq!(reasons(&net.cbcs[0]).unwrap().unwrap()[0].cause, Some(GracefulShutdown));
    assert_eq!(reasons(&net.cbcs[1]), Some(None));

    assert_eq!(
        net.cbc_sends_bytes(
            1,
            24,
            warning(FIRE).with_reports(2).with_indication().encode().unwrap()
        ),
        ACCEPTED
    );
    assert_eq!(net.writes(2)[1].number_of_reports, None);
    net.cbc_sends_bytes(1, 24, readiness_query().encode().unwrap());
    net.advance(seconds(2000));
    let expected = [
        "PWS Failure Indication",
        "Write-Replace Warning Response",
        "Write-Replace Warning Indication",
        "Error Indication",
    ];
    assert_eq!(net.cbcs[1].titles(), expected);
}

#[test]
fn a_failed_cell_whose_tracking_area_is_not_known_is_listed() {
    let mut net = Network::with_enbs([]);
    net.add(1, enb_in(1, &[1, 1, 2]));
    net.cells_fail(1, &[cell(1, 1)], CellDown);
    net.cbc_sends(warning(FLOOD).in_tais([1]));
    assert_eq!(
        net.report_on(query(FLOOD).in_tais([1])).cells,
        [(cell(1, 0), Some(1), None), (cell(1, 1), None, Some(Unspecified))]
    );
}
