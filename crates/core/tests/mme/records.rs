//! What the trace keeps of refusals, and what links a record to its requests and its times.

use crate::network::*;

#[test]
fn a_refused_request_is_cut_short_and_an_accepted_one_is_kept_whole() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).via(1..2000));
    net.cbc_sends(warning(FIRE).via(2..2000));
    net.cbc_sends(stop(FIRE).via(2..2000));
    net.cut(1);
    net.cbc_sends(stop(FLOOD).via(1..2000));
    let kept = Vec::from_iter(net.traced().iter().map(|it| (it.cause, it.pdu.len() == 4096)));
    assert_eq!(kept, [(0, false), (4, true), (4, true), (4, true)]);
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), []);
    let sent = warning(FIRE).via(2..2000).encode().unwrap();
    assert_eq!(net.traced()[1].pdu, sent[..4096]);
    let told = format!("the first 4096 of its {} octets", sent.len());
    assert!(net.traced()[1].reason.as_ref().unwrap().ends_with(&told));
}

#[test]
fn a_flood_of_refusals_is_answered_and_counted_and_crowds_out_no_stop() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.cut(1);
    for _ in 0..1500 {
        assert_eq!(net.cbc_sends(warning(FIRE)), Some(Cause::NOT_OPERATIONAL));
    }
    net.cbc_sends(stop(FLOOD));
    assert_eq!((net.traced().len(), net.noticed(Concern::RefusalNotTraced).len()), (1002, 500));
    net.advance(seconds(1));
    (0..20).for_each(|_| _ = net.cbc_sends(warning(FIRE)));
    assert_eq!(net.traced().len(), 1012);
}

#[test]
fn the_stop_alls_until_a_warning_ends_bear_on_it_and_no_later_one() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 2).via([1]));
    net.cbc_sends(warning(FIRE).via([1]));
    net.cbc_sends(stop_all().via([2]));
    let last = |net: &Network| Vec::from_iter(net.summaries().iter().map(|it| it.last_request));
    assert_eq!(last(&net), [None, None]);
    net.advance(seconds(60));
    net.cbc_sends(stop_all());
    net.advance(seconds(1));
    net.cbc_sends(stop_all());
    assert_eq!(last(&net), [Some(3), Some(4)]);
}

#[test]
fn a_step_of_the_wall_clock_moves_no_time_that_has_passed() {
    let mut net = Network::with_enbs([1]);
    net.mme.set_wall_clock(net.moment(), 9_000_000_000);
    net.cbc_sends(warning(FLOOD));
    net.advance(seconds(5));
    net.mme.set_wall_clock(net.moment(), 1_000_000_000);
    net.cbc_sends(stop(FLOOD));
    let view = net.warning_view(FLOOD).unwrap();
    assert_eq!((view.received_unix_ms, view.ended_unix_ms), (9_000_000, Some(1_000_000)));
}
