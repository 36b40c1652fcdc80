//! An eNB of format 1, as a node.

use std::collections::BTreeMap;

use pwsgw_core::Moment;
use pwsgw_core::fact::{Alias, Cell, CellEvent, Move, Node, Position};

use crate::format1::journal::Key;
use crate::format1::types as old;

/// The requests on which a cell's failure or an eNB's move must follow.
pub(super) type Followed = Vec<(Key, Option<(usize, CellEvent)>)>;

pub(super) fn node(enb: &old::Enb, mut followed: Followed, numbers: &BTreeMap<Key, u64>) -> Node {
    let cell = |it: &old::Cell| Cell {
        tai: it.tai,
        emergency_areas: it.emergency_areas[..].into(),
        failure: it.failure,
        since: Moment(it.since),
        ..Cell::new(it.cgi, Moment(0))
    };
    let alias =
        |(id, cells): &(_, Vec<_>)| Alias { id: *id, cells: cells.clone(), tais: Vec::new() };
    let mut node = Node {
        name: enb.name.clone().map(Into::into),
        has_status_extension: enb.status_extension,
        is_connected: enb.connected,
        since: Moment(enb.since),
        left: enb.left.map(Moment),
        is_removed: enb.removed,
        is_reported_lost: enb.reported_lost,
        tais: enb.tais[..].into(),
        cells: enb.cells.iter().map(cell).collect(),
        aliases: enb.aliases.iter().map(alias).collect(),
        ..Node::new(enb.id, enb.address, Moment(0))
    };
    node.aliases.sort_by_key(|alias| alias.id);
    node.aliases.iter_mut().for_each(|alias| alias.cells.sort_unstable());
    let mut tais =
        Vec::from_iter(enb.airings.iter().flat_map(|it| &it.moved).flat_map(|it| it.0.clone()));
    tais.sort_unstable();
    tais.dedup();
    followed.sort_by_key(|(key, _)| numbers[key]);
    for (key, event) in followed {
        let after = Position(numbers[&key]);
        match event {
            Some((place, event)) => node.cells[place].events.push(CellEvent { after, ..event }),
            None => {
                node.moves = vec![Move {
                    after,
                    away_since: None,
                    tais: tais.clone(),
                    cell_tais: Vec::new(),
                }]
            }
        }
    }
    node
}
