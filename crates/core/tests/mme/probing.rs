//! The probe finds the eNBs that do not answer, and changes nothing on air.

use pwsgw_core::view::ProbeState::{self, *};
use pwsgw_proto::MessageId;

use crate::network::*;

const RESERVED: MessageId = MessageId(6399);

fn probe(net: &mut Network, tacs: &[u16]) -> Vec<(u32, ProbeState)> {
    let tais = Vec::from_iter(tacs.iter().copied().map(tai));
    net.mme.probe(net.moment(), &tais).unwrap();
    net.advance(DEADLINE + seconds(2));
    net.mme.poll_probe().unwrap().enbs.iter().map(|(enb, state)| (enb.id, *state)).collect()
}

#[test]
fn it_tells_the_silent_and_the_missing_from_those_that_answer() {
    let mut net = Network::with_enbs([1, 2, 3]);
    net.site(2).manner = Manner::Deaf;
    net.cut(3);
    assert_eq!(probe(&mut net, &[]), [(1, Answered), (2, Silent), (3, Missing)]);
    assert_eq!(probe(&mut net, &[1]), [(1, Answered)]);
    assert_eq!((net.census().probed(Answered), net.census().probed(Silent)), (1, 1));
}

#[test]
fn it_is_a_plain_kill_that_neither_the_cbc_nor_the_trace_hears_of() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).every(10, 0));
    net.cbcs[0].received.clear();
    probe(&mut net, &[]);
    let [kill] = net.kills(1)[..] else { panic!("one Kill") };
    assert_eq!((kill.message_id, kill.kill_all, &kill.area), (RESERVED, false, &None));
    assert_eq!((net.cbc().titles(), net.traced().len()), (vec![], 1));
    assert_eq!(net.on_air(FLOOD), cells_of([1]));
}

#[test]
fn it_never_has_the_id_of_a_live_warning() {
    let mut net = Network::with_enbs([1]);
    let live = [WarningId::new(6399, 2), WarningId::new(6398, 2)];
    live.iter().for_each(|id| assert_eq!(net.cbc_sends(warning(*id).every(10, 0)), ACCEPTED));
    probe(&mut net, &[]);
    assert_eq!(net.kills(1)[0].message_id, MessageId(6397));
    assert_eq!(live.map(|id| net.on_air(id).len()), [2, 2]);
}

#[test]
fn it_is_not_replayed_to_an_enb_that_returns_nor_after_a_crash() {
    let mut net = Network::with_enbs([1, 2]);
    net.site(1).manner = Manner::Deaf;
    net.cut(2);
    probe(&mut net, &[]);
    assert_eq!(net.census().owed_stops, 0);
    net.cut(1);
    net.connect(1);
    net.crash();
    [1, 2].into_iter().for_each(|enb| net.connect(enb));
    net.advance(seconds(600));
    assert_eq!((net.kills(1).len(), net.kills(2).len()), (0, 0));
}

#[test]
fn a_warning_passes_a_probe_that_waits_for_an_enb() {
    let mut net = Network::with_enbs([1]);
    net.site(1).manner = Manner::Stalled;
    net.mme.probe(net.moment(), &[]).unwrap();
    net.advance(seconds(2));
    net.cbc_sends(warning(FLOOD));
    net.answers(1);
    let titles = Vec::from_iter(net.site(1).received.iter().map(s1ap::Message::title));
    assert_eq!(titles, ["Write-Replace Warning Request", "Kill Request"]);
}

#[test]
fn the_answer_to_a_probe_does_not_pass_for_that_to_a_stop() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.site(1).manner = Manner::Deaf;
    net.cbc_sends(stop(FLOOD));
    net.site(1).manner = Manner::Prompt;
    net.mme.probe(net.moment(), &[]).unwrap();
    net.advance(seconds(2));
    assert_eq!(net.mme.poll_probe().unwrap().enbs, [(enb_id(1), Answered)]);
    net.cut(1);
    assert_eq!(net.census().owed_stops, 1);
}

#[test]
fn a_silent_enb_is_not_ready_until_it_answers_something() {
    let mut net = Network::with_enbs([1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 1));
    net.site(2).manner = Manner::Deaf;
    probe(&mut net, &[]);
    assert_eq!(net.report_on(readiness_query()).unvouched, [2]);
    assert_eq!(net.view_of(cell(2, 0)).readiness, Readiness::Unreachable);
    assert_eq!(net.noticed(Concern::ProbeFailed).len(), 1);

    net.site(2).manner = Manner::Prompt;
    net.cbc_sends(warning(FIRE));
    assert_eq!(net.report_on(readiness_query()).unvouched, [0; 0]);
    assert_eq!(net.view_of(cell(2, 0)).readiness, Readiness::Ready);
}

#[test]
fn it_repeats_until_that_is_turned_off() {
    let mut net = Network::with_enbs([1]);
    net.mme.set_probing(net.moment(), MessageId(6000), Some(seconds(900)));
    net.advance(seconds(60 + 2 * 900 + 5));
    net.mme.set_probing(net.moment(), MessageId(6000), None);
    net.advance(seconds(3600));
    assert_eq!(Vec::from_iter(net.kills(1).iter().map(|it| it.message_id.0)), [6000; 3]);
}
