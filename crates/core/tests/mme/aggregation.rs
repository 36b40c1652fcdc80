//! From the eNBs' answers to the CBCs' indications.

use pwsgw_proto::ReportedCell;

use crate::network::*;

fn confirmation(completed: AreaReport) -> s1ap::WriteReplaceResponse {
    s1ap::WriteReplaceResponse {
        message_id: FLOOD.message_id,
        serial: FLOOD.serial,
        completed: Some(completed),
        diagnostics: None,
    }
}

#[test]
fn when_all_have_answered_one_indication_follows_the_response_at_once() {
    let mut net = Network::with_enbs([1, 2, 3]);
    net.cbc_sends(warning(FLOOD).with_indication());
    assert_eq!(
        net.cbc().titles(),
        ["Write-Replace Warning Response", "Write-Replace Warning Indication"]
    );
    assert_eq!(net.cbc().scheduled(), cells_of([1, 2, 3]));
}

#[test]
fn a_silent_enb_does_not_hold_back_the_others_and_its_late_answer_counts() {
    let mut net = Network::with_enbs([1, 2]);
    net.site(2).manner = Manner::Slow;
    assert_eq!(net.cbc_sends(warning(FLOOD).with_indication()), ACCEPTED);
    assert_eq!(net.cbc().scheduled(), []);
    net.advance(FLUSH_AFTER);
    assert_eq!(net.cbc().scheduled(), cells_of([1]));
    net.advance(DEADLINE);
    assert_eq!(
        net.noticed(Concern::EnbSilent),
        ["1 eNBs have not answered request 1: 001-01/macro/2"]
    );
    assert_eq!(net.cbc().empty_enbs(), []);
    net.answers(2);
    net.advance(FLUSH_AFTER);
    assert_eq!(net.cbc().scheduled(), cells_of([1, 2]));
    assert_eq!(
        net.outcomes(1),
        [
            (1, Outcome::Confirmed, false),
            (2, Outcome::Silent, false),
            (2, Outcome::Confirmed, true)
        ]
    );
}

#[test]
fn a_full_indication_does_not_wait_for_the_timer() {
    let mut net = Network::with_enbs(1..=150);
    net.site(150).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD).with_indication());
    assert!((180..298).contains(&net.cbc().scheduled().len()));
}

#[test]
fn lists_by_cell_tai_and_emergency_area_meet_in_one_indication() {
    let mut net = Network::with_enbs([1, 2, 3]);
    (1..=3).for_each(|enb| net.site(enb).manner = Manner::Deaf);
    net.cbc_sends(warning(FLOOD).with_indication());
    let of = |enb| vec![ReportedCell::from(cell(enb, 0))];
    let expected = AreaReport {
        cells: of(1),
        tais: vec![(tai(2), of(2))],
        emergency_areas: vec![(EmergencyAreaId(7), of(3))],
    };
    net.enb_sends(1, confirmation(AreaReport { cells: of(1), ..Default::default() }));
    net.enb_sends(
        2,
        confirmation(AreaReport { tais: expected.tais.clone(), ..Default::default() }),
    );
    net.enb_sends(
        3,
        confirmation(AreaReport {
            emergency_areas: expected.emergency_areas.clone(),
            ..Default::default()
        }),
    );
    let sbcap::Message::WriteReplaceIndication(indication) = net.cbc().last() else { panic!() };
    assert_eq!(indication.scheduled, Some(expected));
    assert_eq!(net.view_of(cell(3, 0)).emergency_areas, [EmergencyAreaId(7)]);
}

#[test]
fn a_stop_indication_has_the_counts_and_names_the_enbs_with_nothing_to_stop() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).via([1]));
    net.advance(seconds(25));
    net.cbc_sends(stop(FLOOD).with_indication());
    assert_eq!(net.cbc().cancelled(), [(cell(1, 0), 3), (cell(1, 1), 3)]);
    assert_eq!(net.cbc().empty_enbs(), [enb_id(2)]);
}

#[test]
fn an_empty_area_list_never_has_more_than_256_enbs() {
    let mut net = Network::with(|settings| settings.cbcs[0].max_message_bytes = 1 << 20, 1..=300);
    net.cbc_sends(warning(FLOOD).in_cells([cell(999, 0)]).with_indication());
    assert_eq!((net.cbc().received.len(), net.cbc().empty_enbs().len()), (3, 300));
}

#[test]
fn the_longest_lists_of_two_enbs_are_split_at_the_asn1_bound() {
    let mut net = Network::with(|settings| settings.cbcs[0].max_message_bytes = 2 << 20, [1, 2]);
    (1..=2).for_each(|enb| net.site(enb).manner = Manner::Deaf);
    net.cbc_sends(warning(FLOOD).with_indication());
    let cells = |enb: u32| (0..65_535).rev().map(move |id| Cgi { plmn: PLMN, id: enb << 20 | id });
    (1..=2).for_each(|enb| net.enb_sends(enb, confirmation(AreaReport::of_cells(cells(enb)))));
    assert_eq!((net.cbc().received.len(), net.cbc().scheduled().len()), (3, 131_070));
}

#[test]
fn each_cbc_gets_results_as_its_settings_say_and_every_restart() {
    let with = |name, indications| CbcSettings { indications, ..cbc(name) };
    let cbcs = vec![
        with("a", Indications::Own),
        with("b", Indications::All),
        with("c", Indications::Own),
        with("d", Indications::None),
    ];
    let mut net = Network::with(|settings| settings.cbcs = cbcs, [1]);
    net.cbc_sends(warning(FLOOD).with_indication());
    net.cells_restart(1, &[cell(1, 0)]);
    let seen: Vec<_> =
        net.cbcs.iter().map(|cbc| (cbc.scheduled().len(), cbc.restarted_cells().len())).collect();
    assert_eq!(seen, [(2, 1), (2, 1), (0, 1), (0, 1)]);
}

#[test]
fn no_indication_goes_unless_it_was_asked_for() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.cbc_sends(stop(FLOOD));
    net.advance(DEADLINE);
    assert_eq!(net.cbc().titles(), ["Write-Replace Warning Response", "Stop Warning Response"]);
}

#[test]
fn answers_to_two_open_reloads_of_one_warning_are_matched_first_in_first_out() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(warning(FLOOD).to_enb(enb_id(1)).in_cells([cell(1, 0)]));
    net.cbc_sends(warning(FLOOD).to_enb(enb_id(1)).in_cells([cell(1, 1)]).with_indication());
    net.answers(1);
    assert_eq!(net.cbc().scheduled(), [cell(1, 1)]);
    assert_eq!(net.mme.open_requests(), 0);
}

#[test]
fn a_retry_after_the_deadline_takes_the_place_of_the_unanswered_request() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD));
    net.advance(DEADLINE);
    net.answers(1);
    net.cbc_sends(warning(FLOOD).with_indication());
    assert_eq!(net.cbc().scheduled(), cells_of([1]));
    assert_eq!(net.outcomes(2), [(1, Outcome::Confirmed, false)]);
}

#[test]
fn an_answer_that_comes_twice_is_reported_once() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).with_indication());
    net.enb_sends(1, confirmation(AreaReport::of_cells([cell(1, 0), cell(1, 9)])));
    net.advance(DEADLINE);
    assert_eq!(net.cbc().scheduled(), cells_of([1]));
    assert_eq!((net.noticed(Concern::Unsolicited).len(), net.cell_views().len()), (1, 2));
}

#[test]
fn a_confirmation_never_reaches_the_cbc_after_the_failure_of_its_cell() {
    let mut net = Network::with_enbs([1, 2]);
    net.site(2).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD).with_indication());
    net.cells_fail(1, &[cell(1, 0)], CellCause::CellDown);
    assert_eq!(
        net.cbc().titles()[1..],
        ["Write-Replace Warning Indication", "PWS Failure Indication"]
    );
}

#[test]
fn the_largest_restart_and_failure_lists_arrive_whole_within_the_limit() {
    let mut net = Network::with_enbs([1]);
    let cells: Vec<Cgi> = (0..256).map(|sector| cell(1, sector)).collect();
    let restart = s1ap::RestartIndication {
        cells: cells.clone(),
        enb: enb_id(1),
        tais: (0..50).map(tai).collect(),
        emergency_areas: Some(vec![EmergencyAreaId(4)]),
    };
    net.enb_sends(1, restart.clone());
    let reason = |cell: &Cgi| pwsgw_proto::CellStatus {
        cell: *cell,
        broadcasts: Some(1),
        cause: Some(CellCause::CellDown),
    };
    net.enb_sends(
        1,
        s1ap::FailureIndication {
            cells: cells.clone(),
            enb: enb_id(1),
            reasons: Some(cells.iter().map(reason).collect()),
        },
    );
    assert_eq!((net.cbc().restarted_cells(), net.cbc().failed_cells()), (cells.clone(), cells));
    assert!(net.cbc().received.iter().all(|(_, size, _)| *size <= 1400));
    let sbcap::Message::RestartIndication(second) = &net.cbc().received[1].2 else { panic!() };
    assert_eq!((&second.tais, &second.emergency_areas), (&restart.tais, &restart.emergency_areas));

    net.cbcs[0].received.clear();
    net.enb_sends(1, s1ap::RestartIndication { tais: (0..2048).map(tai).collect(), ..restart });
    let [(_, _, sbcap::Message::RestartIndication(whole))] = &net.cbc().received[..] else {
        panic!()
    };
    assert_eq!((whole.cells.len(), whole.tais.len()), (256, 2048));
}

#[test]
fn answers_that_come_together_are_each_traced_counted_and_passed_on_once() {
    const ENBS: u32 = 4500;
    let outcome = |enb: u32| match enb {
        200..500 => Outcome::Silent,
        _ if enb.is_multiple_of(700) || (600..900).contains(&enb) => Outcome::Empty,
        _ => Outcome::Confirmed,
    };
    let with = |wanted| (1..=ENBS).filter(move |enb| outcome(*enb) == wanted);
    let mut net = Network::with_enbs(1..=ENBS);
    with(Outcome::Silent).for_each(|enb| net.site(enb).manner = Manner::Deaf);
    // A cell of no known eNB makes targets of those that have none in the list.
    let area = Some(WarningArea::Cells(cells_of(with(Outcome::Confirmed).chain([ENBS + 1]))));
    net.cbc_sends(WriteReplaceRequest { area, ..warning(FLOOD).with_indication() });
    net.advance(DEADLINE);

    assert_eq!(net.cbc().scheduled(), cells_of(with(Outcome::Confirmed)));
    assert_eq!(net.cbc().empty_enbs(), Vec::from_iter(with(Outcome::Empty).map(enb_id)));
    let mut traced = net.outcomes(1);
    traced.sort_by_key(|it| it.0);
    assert_eq!(traced, Vec::from_iter((1..=ENBS).map(|enb| (enb, outcome(enb), false))));
    let confirmed = with(Outcome::Confirmed).count() as u32;
    let last = *net.mme.curve(1).unwrap().last().unwrap();
    assert_eq!((last.enbs, last.cells), (confirmed, 2 * confirmed));
}
