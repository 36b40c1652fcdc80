//! Each part that holds facts, on its own. They are private, so these are the library's unit tests.

mod area;
mod clock;
mod deliveries;
mod indications;
mod journal;
mod nodes;
mod warnings;
#[allow(dead_code, unused_imports)]
#[path = "../mme/network/words.rs"]
mod words;

use std::sync::Arc;

use bytes::Bytes;
use pwsgw_proto::{Cgi, EnbKind, Plmn, Tai, WarningId, s1ap};

use crate::area::{Area, Scope};
use crate::ids::{NodeId, NodeIndex, Session};
use crate::nodes::Nodes;
use crate::nodes::node::Node;
use crate::request::{Action, Request, Write};
use crate::time::{Moment, Position};

const PLMN: Plmn = Plmn([0x00, 0xf1, 0x10]);
const FLOOD: WarningId = WarningId::new(4371, 1);
const FIRE: WarningId = WarningId::new(4372, 2);

fn second(count: u64) -> Moment {
    Moment(count * 1_000_000)
}

fn tai(tac: u16) -> Tai {
    Tai { plmn: PLMN, tac }
}

fn enb(id: u32) -> NodeId {
    NodeId { plmn: PLMN, kind: EnbKind::Macro, id }
}

fn cell(enb: u32) -> Cgi {
    Cgi { plmn: PLMN, id: enb << 8 }
}

fn via(tacs: &[u16]) -> Scope {
    Scope::of(None, Some(&Vec::from_iter(tacs.iter().copied().map(tai))))
}

/// Each request comes at the second of its number.
fn request(number: u64, id: WarningId, scope: Scope, action: Action) -> Arc<Request> {
    Arc::new(Request {
        number,
        position: Position(number),
        deadline: second(number + 10),
        scope,
        send_indication: true,
        ..Request::new(second(number), "primary".into(), Some(id), action)
    })
}

fn stop(number: u64, scope: Scope) -> Arc<Request> {
    request(number, FLOOD, scope, Action::Stop)
}

/// Ten broadcasts, ten seconds apart.
fn text(warning: u64, text: &'static str, concurrent: bool) -> Write {
    let message = s1ap::WriteReplaceRequest {
        repetition_period: 10,
        number_of_broadcasts: 10,
        data_coding_scheme: Some(0x0f),
        content: Some(Bytes::from(text)),
        concurrent,
        ..Default::default()
    };
    Write::new(warning, &message, None)
}

fn set_up(nodes: &mut Nodes, id: u32, tacs: &[u16]) -> NodeIndex {
    let tais = tacs.iter().copied().map(tai).collect();
    let node = Node::new(enb(id), ([10, 0, 0, 1], 1).into(), second(0));
    let index = nodes.insert(Node { tais, is_connected: true, ..node });
    nodes.set_session(index, Session { thread: 0, link: id, serial: 1 }, Position(0));
    index
}
