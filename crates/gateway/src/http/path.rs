//! A path of an association, as the status and the list of eNBs show it.

use std::net::IpAddr;

use pwsgw_sctp::{PathState, PathStatus};
use schemars::JsonSchema;
use serde::Serialize;

use super::text::Text;

/// An association has a path for each address of the peer.
#[derive(Serialize, JsonSchema)]
pub(super) struct Path {
    /// The peer's.
    address: IpAddr,
    state: Text<PathState>,
    /// Data takes the primary path while that is active.
    primary: bool,
    /// The largest IP packet in use, once the path has proved too small for `sctp.mtu`.
    reduced_mtu: Option<u16>,
}

impl Path {
    pub fn of(path: &PathStatus) -> Self {
        let PathStatus { address, state, is_primary, reduced_mtu, .. } = *path;
        Self { address, state: Text(state), primary: is_primary, reduced_mtu }
    }
}
