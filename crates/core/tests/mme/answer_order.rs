//! A CBC hears every answer, in the order in which the eNB acted.

use pwsgw_proto::errors::Diagnostics;

use crate::network::*;

const SCHEDULED: &str = "Write-Replace Warning Indication";
const CANCELLED: &str = "Stop Warning Indication";

fn indications(net: &Network) -> Vec<&'static str> {
    net.cbc().titles().into_iter().filter(|title| title.ends_with("Indication")).collect()
}

fn refusal() -> s1ap::ErrorIndication {
    let procedure = Some(s1ap::procedure::WRITE_REPLACE);
    let diagnostics = Some(Diagnostics { procedure, ..Default::default() });
    s1ap::ErrorIndication { diagnostics, ..Default::default() }
}

#[test]
fn a_stops_result_does_not_overtake_that_of_a_write_which_waits_for_a_silent_enb() {
    let mut net = Network::with_enbs([1, 2]);
    net.site(2).manner = Manner::Deaf;
    net.cbc_sends(warning(FLOOD).with_indication());
    net.cbc_sends(stop(FLOOD).via([1]).with_indication());
    assert_eq!(indications(&net), [SCHEDULED, CANCELLED]);
}

#[test]
fn answers_that_change_places_are_put_back_in_order_or_the_last_is_heard_again() {
    let cases = [
        (FLUSH_AFTER / 2, &[SCHEDULED, CANCELLED][..]),
        (seconds(1), &[CANCELLED, SCHEDULED, CANCELLED]),
    ];
    for (delay, expected) in cases {
        let mut net = Network::with_enbs([1]);
        net.site(1).manner = Manner::Slow;
        net.cbc_sends(warning(FLOOD).with_indication());
        net.cbc_sends(stop(FLOOD).with_indication());
        let second = net.site(1).unsent.pop_back().unwrap();
        net.enb_sends(1, second);
        net.advance(delay);
        net.answers(1);
        net.advance(seconds(1));
        assert_eq!(indications(&net), expected);
    }
}

#[test]
fn an_overdue_write_and_one_for_another_cell_are_both_reported() {
    for in_reverse in [false, true] {
        let mut net = Network::with_enbs([1]);
        net.site(1).manner = Manner::Slow;
        net.cbc_sends(warning(FLOOD).in_cells([cell(1, 0)]).with_indication());
        net.advance(DEADLINE + seconds(1));
        net.cbc_sends(warning(FLOOD).in_cells([cell(1, 1)]).with_indication());
        in_reverse.then(|| net.site(1).unsent.make_contiguous().reverse());
        net.answers(1);
        net.advance(seconds(1));
        assert_eq!(net.cbc().scheduled(), cells_of([1]));
        assert_eq!([0, 1].map(|it| net.state(FLOOD, cell(1, it)).0), [CellState::Confirmed; 2]);
    }
}

#[test]
fn an_error_indication_does_not_displace_the_response_to_an_earlier_write() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(warning(FLOOD).with_indication());
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(warning(FIRE).with_indication());
    net.enb_sends(1, refusal());
    net.answers(1);
    assert_eq!(net.cbc().scheduled(), cells_of([1]));
    assert_eq!(net.outcomes(1), [(1, Outcome::Confirmed, false)]);
    assert_eq!(net.outcomes(2), [(1, Outcome::Failed, false)]);
}

#[test]
fn a_response_after_an_error_indication_about_its_only_request_is_still_passed_on() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(warning(FLOOD).with_indication());
    net.enb_sends(1, refusal());
    net.answers(1);
    net.advance(FLUSH_AFTER);
    assert_eq!(net.cbc().scheduled(), cells_of([1]));
    assert_eq!(net.state(FLOOD, cell(1, 0)).0, CellState::Confirmed);
}

#[test]
fn the_empty_list_goes_in_an_indication_of_its_own() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).in_cells([cell(1, 0)]).with_indication());
    net.cbc_sends(stop(FLOOD).with_indication());
    let lists = net.cbc().messages().filter_map(|message| match message {
        sbcap::Message::WriteReplaceIndication(it) => {
            Some((it.scheduled.is_some(), it.empty.is_some()))
        }
        sbcap::Message::StopIndication(it) => Some((it.cancelled.is_some(), it.empty.is_some())),
        _ => None,
    });
    assert_eq!(Vec::from_iter(lists), [(true, false), (false, true)].repeat(2));
}

#[test]
fn the_restart_indication_for_an_enb_that_was_lost_has_its_known_emergency_areas() {
    let mut net = Network::with(|settings| settings.report_lost_enbs = true, [1]);
    let areas = vec![EmergencyAreaId(0), EmergencyAreaId(1)];
    net.cbc_sends(warning(FLOOD).within(WarningArea::EmergencyAreas(areas.clone())));
    net.cut(1);
    net.advance(seconds(31));
    net.connect(1);
    let sbcap::Message::RestartIndication(restart) = net.cbc().last() else { panic!() };
    assert_eq!((&restart.cells, &restart.emergency_areas), (&cells_of([1]), &Some(areas)));
}
