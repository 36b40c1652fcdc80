//! The names of nodes and associations.

/// A node is whatever airs warnings for us. Today that is always an eNB.
pub(crate) type NodeId = pwsgw_proto::GlobalEnbId;

/// A node's place in memory. It is given to another node once the first is forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct NodeIndex(pub u32);

/// The time for which one association stands for one node. A request that is addressed to a
/// session cannot reach another node that takes the association's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Session {
    pub(crate) thread: u16,
    pub(crate) link: u32,
    pub(crate) serial: u32,
}

/// The transport's name for an association with a CBC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Association(pub u64);

/// A node's id as one number, which sorts as the id does.
pub fn key_of(node: NodeId) -> u64 {
    let [a, b, c] = node.plmn.0;
    u64::from_be_bytes([0, a, b, c, 0, 0, 0, 0]) | (node.kind as u64) << 28 | u64::from(node.id)
}
