use super::*;
use crate::warnings::{Warning, Warnings};

fn begin(warnings: &mut Warnings, number: u64, id: WarningId, scope: Scope, concurrent: bool) {
    let first = request(number, id, scope, Action::Write(text(number, "Flood", concurrent)));
    warnings.insert(Warning::new(number, id), &first);
    warnings.apply(&first);
}

#[test]
fn a_stop_for_some_tracking_areas_leaves_the_others_wanted() {
    let mut warnings = Warnings::default();
    begin(&mut warnings, 1, FLOOD, via(&[1, 2]), true);
    warnings.apply(&stop(5, via(&[1])));
    let wanted_in = |tac| warnings.get(1).unwrap().wanted_in(|it| *it == tai(tac));
    assert_eq!((wanted_in(1), wanted_in(2)), (second(5), second(101)));
    warnings.apply(&stop(6, Scope::Everywhere));
    assert_eq!(warnings.get(1).unwrap().wanted_until(), second(6));
}

#[test]
fn only_a_write_without_the_concurrent_indicator_ends_other_warnings() {
    for (concurrent, until) in [(true, 101), (false, 2)] {
        let mut warnings = Warnings::default();
        begin(&mut warnings, 1, FLOOD, via(&[1]), true);
        begin(&mut warnings, 2, FIRE, Scope::Everywhere, concurrent);
        assert_eq!(warnings.get(1).unwrap().wanted_until(), second(until));
    }
}

#[test]
fn a_write_joins_the_live_warning_with_its_id_and_text_and_no_other() {
    let mut warnings = Warnings::default();
    begin(&mut warnings, 1, FLOOD, via(&[1]), true);
    let joined = |id, words, at| warnings.joined_by(id, &text(9, words, true), second(at));
    assert_eq!(joined(FLOOD, "Flood", 100), Some(1));
    let others = [joined(FLOOD, "Flood", 101), joined(FLOOD, "Drill", 9), joined(FIRE, "Flood", 9)];
    assert_eq!(others, [None; 3]);
}

#[test]
fn the_gateways_own_kill_changes_nothing_that_is_wanted() {
    let mut warnings = Warnings::default();
    begin(&mut warnings, 1, FLOOD, via(&[1]), true);
    warnings.apply(&Arc::new(Request { is_own: true, ..(*stop(2, Scope::Everywhere)).clone() }));
    assert!(warnings.get(1).unwrap().is_live(second(3)));
}
