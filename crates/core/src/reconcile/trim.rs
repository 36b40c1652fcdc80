//! A node's part of a long Warning Area List.

use crate::area::Area;
use crate::nodes::node::Node;

/// A list of up to this many is sent as it came.
const LONG_LIST: usize = 256;

/// A long list, cut down to what the node may have. That of a HeNB gateway keeps all its cells,
/// which cannot be told by their ids.
pub(super) fn part_for(node: &Node, area: &Area) -> Area {
    let own = area.cells_in(&node.id.cells());
    let is_plain = !node.may_be_gateway() || node.cells.is_empty() && !own.is_empty();
    match (area.cells(), area.tais()) {
        (Some(cells), _) if cells.len() > LONG_LIST && is_plain => {
            Area::of_cells(own.iter().copied())
        }
        (_, Some(tais)) if tais.len() > LONG_LIST => {
            Area::of_tais(node.tais.iter().copied().filter(|tai| tais.binary_search(tai).is_ok()))
        }
        _ => area.clone(),
    }
}
