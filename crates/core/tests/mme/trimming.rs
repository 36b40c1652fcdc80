//! Each eNB gets its own part of a long Warning Area List.

use pwsgw_proto::{Dialect, Protocol};

use crate::network::*;

/// eNBs 1 to 70 have 140 cells, and 71 is outside the area.
fn country() -> (Network, Vec<Cgi>) {
    (Network::with(|it| it.resend_warnings = true, 1..=71), cells_of(1..=70))
}

fn listed(cells: impl IntoIterator<Item = Cgi>) -> Option<WarningArea> {
    Some(WarningArea::Cells(cells.into_iter().collect()))
}

/// Its only cell is a HeNB, whose id does not begin with its own.
fn henb_gateway(number: u32, henb: Cgi) -> LabEnb {
    LabEnb::new(enb_id(number), vec![Cell { cgi: henb, tai: tai(500), emergency_areas: vec![] }])
}

#[test]
fn a_warning_and_its_kill_name_only_the_enbs_cells_and_the_trace_has_all() {
    let (mut net, cells) = country();
    let write = warning(FLOOD).in_cells(cells.clone());
    assert_eq!(net.cbc_sends(write.clone().with_indication()), ACCEPTED);
    let expected = s1ap::WriteReplaceRequest { area: listed(cells_of([7])), ..write.to_s1ap() };
    assert_eq!(net.writes(7), [&expected]);
    assert_eq!((net.on_air(FLOOD), net.cbc().scheduled()), (cells.clone(), cells.clone()));

    net.cbc_sends(stop(FLOOD).in_cells(cells.clone()));
    assert_eq!((&net.kills(7)[0].area, net.on_air(FLOOD)), (&expected.area, vec![]));
    net.advance(seconds(100));
    assert_eq!(
        (net.site(71).received.len(), net.kills(7).len(), net.census().owed_stops),
        (0, 1, 0)
    );
    let traced = net.traced()[0];
    let message = sbcap::Message::decode(&traced.pdu, Dialect::Standard).unwrap().message;
    assert_eq!((message, traced.targets.sent.len()), (Some(write.with_indication().into()), 70));
}

#[test]
fn a_list_of_128_goes_to_all_as_it_came_and_so_does_any_with_trimming_off() {
    for (length, is_on) in [(128, true), (140, false)] {
        let (mut net, mut cells) = country();
        net.trim(is_on, None);
        cells.reverse();
        cells.truncate(length);
        net.cbc_sends(warning(FLOOD).in_cells(cells.clone()));
        assert_eq!([&net.writes(7)[0].area, &net.writes(71)[0].area], [&listed(cells); 2]);
    }
    let (mut net, cells) = country();
    net.cbc_sends(warning(FLOOD).in_cells(cells[..129].to_vec()));
    assert_eq!(net.writes(65)[0].area, listed([cell(65, 0)]));
}

#[test]
fn cells_of_no_known_enb_go_to_those_that_may_be_henb_gateways() {
    let henb = cell(900, 5);
    let any = (None, listed(cells_of([7]).into_iter().chain([henb])), Some(listed([henb])));
    let whole = listed(cells_of(1..=70).into_iter().chain([henb]));
    let named = (Some(&["10.0.0.72/32"][..]), listed(cells_of([7])), Some(whole));
    for (ranges, ordinary, gateway) in [any, named, (Some(&[]), listed(cells_of([7])), None)] {
        let (mut net, cells) = country();
        net.trim(true, ranges);
        net.add(72, henb_gateway(72, henb));
        net.cbc_sends(warning(FLOOD).in_cells([cells, vec![henb]].concat()));
        assert_eq!(net.writes(7)[0].area, ordinary);
        assert_eq!(net.writes(72).first().map(|it| it.area.clone()), gateway);
        assert_eq!(net.writes(71).is_empty(), ranges.is_some());
        assert!(
            net.noticed(Concern::RequestAccepted)[0]
                .contains("1 listed cells belong to no known eNB")
        );
    }
}

#[test]
fn an_enb_that_has_named_a_foreign_cell_gets_the_whole_list_and_others_lose_that_cell() {
    let ((mut net, mut cells), henb) = (country(), cell(900, 5));
    net.add(72, henb_gateway(72, henb));
    net.cbc_sends(warning(FIRE));
    cells.insert(0, henb);
    net.cbc_sends(warning(FLOOD).in_cells(cells.clone()));
    assert_eq!(
        [&net.writes(72)[1].area, &net.writes(7)[1].area],
        [&listed(cells), &listed(cells_of([7]))]
    );
    assert_eq!(net.writes(71).len(), 1);
}

#[test]
fn a_trimmed_kill_proves_nothing_of_a_cell_that_turns_out_to_be_the_enbs() {
    let ((mut net, mut cells), henb) = (country(), cell(900, 5));
    net.trim(true, Some(&[]));
    let own = Cell { cgi: cell(72, 0), tai: tai(500), emergency_areas: vec![] };
    net.add(72, LabEnb::new(enb_id(72), vec![own.clone(), Cell { cgi: henb, ..own }]));
    net.site(72).manner = Manner::Slow;
    net.cbc_sends(warning(FLOOD));
    cells.extend([cell(72, 0), henb]);
    net.cbc_sends(stop(FLOOD).in_cells(cells));
    assert!(net.on_air(FLOOD).contains(&henb));
    net.answers(72);
    net.advance(seconds(1));
    assert_eq!(net.on_air(FLOOD), cells_of([71]));
}

#[test]
fn a_stop_follows_cells_that_were_sent_as_nobodys_whatever_has_changed_since() {
    type Change = fn(&mut Network);
    let changes: [(bool, Change); 4] = [
        (true, |net| net.add(900, enb(900))),
        (true, |net| net.trim(true, Some(&[]))),
        (false, |net| net.add(900, enb(900))),
        (false, |net| net.trim(false, Some(&[]))),
    ];
    for (case, (is_on, change)) in (0..).zip(changes.repeat(16)).map(|it| (it.0 / 4, it.1)) {
        let [is_away, is_partial, restarts, has_other] = [1, 2, 4, 8].map(|bit| case & bit > 0);
        let ((mut net, mut cells), henb) = (country(), cell(900, 5));
        net.trim(is_on, None);
        net.add(72, henb_gateway(72, henb));
        net.site(72).manner = Manner::Slow;
        cells.extend([henb].into_iter().chain(has_other.then_some(cell(901, 5))));
        net.cbc_sends(warning(FLOOD).in_cells(cells.clone()));
        assert!(net.on_air(FLOOD).contains(&henb));
        net.cut(72);
        net.site(72).manner = Manner::Prompt;
        if restarts {
            net.restart();
            net.trim(is_on, None);
            (1..=71).for_each(|enb| net.connect(enb));
        }
        change(&mut net);
        (!is_away).then(|| net.connect(72));
        let left = Vec::from_iter(cells.drain(..usize::from(is_partial)));
        net.cbc_sends(stop(FLOOD).in_cells(cells));
        is_away.then(|| net.connect(72));
        net.advance(seconds(100));
        assert_eq!((net.on_air(FLOOD), net.census().owed_stops), (left, 0), "{case} {is_on}");
    }
}

#[test]
fn a_stop_follows_such_cells_to_an_enb_that_has_named_only_its_own() {
    type Change = fn(&mut Network);
    let changes: [Change; 2] = [|net| net.add(900, enb(900)), |net| net.trim(true, Some(&[]))];
    for (change, is_partial) in changes.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let ((mut net, mut cells), henb) = (country(), cell(900, 5));
        let own = Cell { cgi: cell(72, 0), tai: tai(500), emergency_areas: vec![] };
        net.add(72, LabEnb::new(enb_id(72), vec![own.clone(), Cell { cgi: henb, ..own }]));
        net.cbc_sends(warning(FIRE).in_cells([cell(72, 0)]));
        net.site(72).manner = Manner::Slow;
        cells.push(henb);
        net.cbc_sends(warning(FLOOD).in_cells(cells.clone()));
        net.cut(72);
        net.site(72).unsent.clear();
        net.site(72).manner = Manner::Prompt;
        change(&mut net);
        net.reconfigure(|it| it.resend_warnings = false);
        net.connect(72);
        assert!(net.on_air(FLOOD).contains(&henb));
        let left = Vec::from_iter(cells.drain(..usize::from(is_partial)));
        net.cbc_sends(stop(FLOOD).in_cells(cells));
        net.advance(seconds(100));
        assert_eq!((net.on_air(FLOOD), net.census().owed_stops), (left, 0));
    }
}

#[test]
fn a_listed_henb_gateway_that_sets_up_late_is_resent_the_whole_list() {
    let ((mut net, mut cells), henb) = (country(), cell(900, 5));
    net.trim(true, Some(&["10.0.0.72/32"]));
    cells.push(henb);
    net.cbc_sends(warning(FLOOD).in_cells(cells.clone()));
    net.add(72, henb_gateway(72, henb));
    net.add(73, enb(73));
    assert_eq!((net.on_air(FLOOD), net.writes(73).len()), (cells, 0));
}

#[test]
fn a_listed_henb_gateway_is_not_resent_a_stopped_cell_that_it_has_never_named() {
    let ((mut net, mut cells), henb) = (country(), cell(900, 5));
    net.trim(true, Some(&["10.0.0.72/32"]));
    let own = Cell { cgi: cell(72, 0), tai: tai(500), emergency_areas: vec![] };
    net.add(72, LabEnb::new(enb_id(72), vec![own.clone(), Cell { cgi: henb, ..own }]));
    net.cbc_sends(warning(FIRE).in_cells([cell(72, 0)]));
    net.cut(72);
    cells.extend([cell(72, 0), henb]);
    net.cbc_sends(warning(FLOOD).in_cells(cells));
    net.cbc_sends(stop(FLOOD).in_cells([henb]));
    net.connect(72);
    let resent = net.writes(72).into_iter().filter(|it| it.warning() == FLOOD);
    assert_eq!(Vec::from_iter(resent.map(|it| &it.area)), [&listed([cell(72, 0)])]);
}

#[test]
fn a_request_for_no_connected_enb_is_accepted_and_never_loses_its_area() {
    let (mut net, cells) = country();
    (1..=70).for_each(|enb| net.cut(enb));
    assert_eq!(net.cbc_sends(warning(FLOOD).in_cells(cells)), ACCEPTED);
    net.advance(DEADLINE + seconds(1));
    assert_eq!((net.site(71).received.len(), net.noticed(Concern::LowCoverage).len()), (0, 1));
    assert_eq!(net.traced()[0].targets.absent.len(), 70);
}

#[test]
fn resends_and_missed_kills_are_trimmed_even_after_a_restart() {
    for restarts in [false, true] {
        let (mut net, cells) = country();
        net.cbc_sends(warning(FIRE));
        [7, 71].into_iter().for_each(|enb| net.cut(enb));
        net.cbc_sends(warning(FLOOD).in_cells(cells.clone()));
        net.cbc_sends(stop(FIRE).in_cells(cells.into_iter().filter(|it| *it != cell(7, 1))));
        if restarts {
            net.restart();
        }
        [7, 71].into_iter().for_each(|enb| net.connect(enb));
        net.advance(seconds(200));
        let write = net.writes(7).into_iter().find(|it| it.warning() == FLOOD);
        assert_eq!(write.unwrap().area, listed(cells_of([7])));
        assert_eq!(Vec::from_iter(net.kills(7).iter().map(|it| &it.area)), [&listed([cell(7, 0)])]);
        assert!(net.kills(71).is_empty() && net.writes(71).iter().all(|it| it.warning() == FIRE));
    }
}

#[test]
fn a_resend_leaves_out_the_enbs_that_have_set_up_since_the_warning() {
    let mut net = Network::with(|it| it.resend_warnings = true, [1]);
    net.cbc_sends(warning(FLOOD).in_cells(cells_of(1..=70)));
    (2..70).for_each(|number| net.add(number, enb(number)));
    net.place(70, enb(70));
    net.connect(70);
    assert_eq!(net.writes(70)[0].area, listed(cells_of([70])));
    assert_eq!(net.on_air(FLOOD), cells_of(1..=70));
}

#[test]
fn a_query_is_trimmed_and_its_report_leaves_out_the_enbs_outside_the_area() {
    let (mut net, mut cells) = country();
    net.add(72, enb(72).with_status_extension());
    cells.extend(cells_of([72]));
    net.cbc_sends(StatusQuery { area: listed(cells), ..readiness_query() });
    let expected = s1ap::StatusQuery { area: listed(cells_of([72])), ..Default::default() };
    assert_eq!(net.last_to(72), &expected.into());
    let reports = net.cbc().messages().filter_map(|it| match it {
        sbcap::Message::StatusReport(report) => report.enbs.clone(),
        _ => None,
    });
    assert_eq!(Vec::from_iter(reports.flatten()), Vec::from_iter((1..=70).chain([72]).map(enb_id)));
}

#[test]
fn only_an_enb_with_the_status_extension_is_asked_for_reports_in_its_copy() {
    let (mut net, mut cells) = country();
    net.add(72, enb(72).with_status_extension());
    cells.extend(cells_of([72]));
    net.cbc_sends(WriteReplaceRequest {
        number_of_reports: Some(2),
        ..warning(FLOOD).in_cells(cells)
    });
    assert_eq!([7, 72].map(|enb| net.writes(enb)[0].number_of_reports), [None, Some(2)]);
}

#[test]
fn a_long_list_of_tais_keeps_those_that_the_enb_has_or_has_had() {
    let (mut net, _) = country();
    let tais = |tacs: &[u16]| Some(WarningArea::Tais(tacs.iter().copied().map(tai).collect()));
    let all = Vec::from_iter((1..=70).chain(100..200));
    net.cbc_sends(WriteReplaceRequest { area: tais(&all), ..warning(FLOOD) });
    assert_eq!((&net.writes(7)[0].area, net.writes(71).len()), (&tais(&[7]), 0));
    assert_eq!(net.on_air(FLOOD), cells_of(1..=70));

    net.enb_sends(7, enb_in(7, &[150]).setup_request());
    net.cbc_sends(StopRequest { area: tais(&all), ..stop(FLOOD) });
    assert_eq!((&net.kills(7)[0].area, net.on_air(FLOOD)), (&tais(&[7, 150]), vec![]));
}
