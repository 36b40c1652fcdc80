use pwsgw_proto::{AreaReport, Dialect, Protocol, sbcap};

use super::*;
use crate::indications::Indications;

fn pass_on(to: &mut Indications, request: &Request, node: u32) {
    let report = AreaReport::of_cells([cell(node)]);
    let named = Vec::from_iter(report.iter());
    to.pass_on(second(5), request, [(NodeIndex(node), enb(node), &named[..])].into_iter(), |_| {
        true
    });
}

/// For each indication that is ready, whether it is a Stop's, and how many cells it has.
fn ready(to: &mut Indications) -> Vec<(bool, usize)> {
    let decode = |pdu: &[u8]| match sbcap::Message::decode(pdu, Dialect::Standard).unwrap().message
    {
        Some(sbcap::Message::WriteReplaceIndication(it)) => (false, it.scheduled),
        Some(sbcap::Message::StopIndication(it)) => (true, it.cancelled),
        other => panic!("{other:?} is no result"),
    };
    let all = to.ready.drain(..).map(|held| decode(&held.pdu));
    all.map(|(is_stop, list)| (is_stop, list.unwrap().iter().count())).collect()
}

#[test]
fn results_wait_for_company_unless_a_later_one_of_the_same_node_must_go() {
    let write = request(1, FLOOD, Scope::Everywhere, Action::Write(text(1, "Flood", true)));
    for (stopped_at, expected) in [(3, vec![(true, 1)]), (2, vec![(false, 2), (true, 1)])] {
        let mut to = Indications::new(Arc::new(words::settings()));
        [1, 2].into_iter().for_each(|node| pass_on(&mut to, &write, node));
        assert_eq!((ready(&mut to), to.next_timer()), (vec![], second(5) + words::FLUSH_AFTER));
        pass_on(&mut to, &stop(2, Scope::Everywhere), stopped_at);
        to.finish(second(5), 2);
        assert_eq!(ready(&mut to), expected);
    }
}
