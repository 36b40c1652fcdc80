//! `enbs`, and the tables that belong to an eNB: `cells`, `cell_events`, `moves`, `henbs` and `links`.

use std::collections::BTreeMap;

use pwsgw_core::fact::{Alias, Cell, CellEvent, Link, Move, Node, key_of};
use pwsgw_core::pool::RunId;
use pwsgw_proto::{Cgi, EmergencyAreaId};
use rusqlite::{Connection, Result, Row, params};

use crate::damage::Sieve;
use crate::sql::{
    id_columns, micros, moment, number, optional_moment, position, put, run, warning_id,
};
use crate::tables::members::source;
use crate::text::{items, list, one, optional, unreadable};

const PARTS: [&str; 5] = ["cells", "cell_events", "moves", "henbs", "links"];

pub(crate) fn delete(connection: &Connection, keys: [i64; 2]) -> Result<()> {
    let delete = |table| {
        run(connection, &format!("DELETE FROM {table} WHERE enb_key BETWEEN ?1 AND ?2"), keys)
    };
    PARTS.into_iter().try_for_each(delete)?;
    run(connection, "DELETE FROM enbs WHERE key BETWEEN ?1 AND ?2", keys)
}

fn areas(areas: &[EmergencyAreaId]) -> String {
    list(areas.iter().map(|area| area.0))
}

pub(crate) fn put_node(connection: &Connection, node: &Node) -> Result<()> {
    let key = key_of(node.id) as i64;
    delete(connection, [key, key])?;
    let row = params![
        key,
        node.id.to_string(),
        node.name.as_deref(),
        node.address.to_string(),
        list(&node.tais),
        areas(&node.emergency_areas),
        node.has_status_extension,
        node.is_connected,
        node.is_removed,
        node.is_reported_lost,
        micros(node.since),
        node.left.map(micros),
        micros(node.known),
        micros(node.placed),
        node.known_after.0 as i64,
        list(node.outages.iter().map(|it| it.0)),
        node.is_local,
    ];
    put(connection, "enbs", row)?;
    for (place, it) in (0..).zip(&node.cells) {
        let (cell, tai) = (it.cgi.to_string(), it.tai.map(|tai| tai.to_string()));
        let (areas, failure) = (areas(&it.emergency_areas), it.failure.map(|cause| cause.name()));
        let row =
            params![key, place, cell, tai, areas, failure, micros(it.since), micros(it.known)];
        put(connection, "cells", row)?;
    }
    let events =
        node.cells.iter().flat_map(|cell| cell.events.iter().map(|event| (cell.cgi, event)));
    for (place, (cell, it)) in (0..).zip(events) {
        let ((id, serial), cause) = (id_columns(it.id), it.cause.map(|cause| cause.name()));
        let (cell, after, at) = (cell.to_string(), it.after.0 as i64, micros(it.at));
        let (run, heard) = (it.run.map(|run| run.0 as i64), micros(it.heard));
        put(
            connection,
            "cell_events",
            params![key, place, cell, after, at, id, serial, cause, it.broadcasts, run, heard],
        )?;
    }
    for (place, it) in (0..).zip(&node.moves) {
        let (cells, tais) =
            (list(it.cell_tais.iter().map(|it| it.0)), list(it.cell_tais.iter().map(|it| it.1)));
        let row = params![
            key,
            place,
            it.after.0 as i64,
            it.away_since.map(micros),
            list(&it.tais),
            cells,
            tais
        ];
        put(connection, "moves", row)?;
    }
    for (place, it) in (0..).zip(&node.aliases) {
        put(
            connection,
            "henbs",
            params![key, place, it.id.to_string(), list(&it.cells), list(&it.tais)],
        )?;
    }
    for (place, Link { source, is_up, since, entry }) in (0..).zip(&node.links) {
        let (member, run, is_other) =
            (source.member.to_string(), source.run.0 as i64, source.is_of_other_group);
        put(
            connection,
            "links",
            params![key, place, member, run, is_other, is_up, micros(*since), *entry as i64],
        )?;
    }
    Ok(())
}

fn node(row: &Row) -> Result<Node> {
    Ok(Node {
        share: Default::default(),
        name: row.get::<_, Option<Vec<u8>>>("name")?.map(Into::into),
        tais: items(row, "tais")?.into(),
        emergency_areas: items(row, "emergency_areas")?,
        has_status_extension: row.get("status_extension")?,
        is_connected: row.get("is_connected")?,
        is_removed: row.get("is_removed")?,
        is_reported_lost: row.get("is_reported_lost")?,
        since: moment(row, "since_us")?,
        left: optional_moment(row, "left_us")?,
        placed: moment(row, "placed_us")?,
        known_after: position(row, "known_after")?,
        is_local: row.get("is_local")?,
        outages: items(row, "outages_after")?,
        ..Node::new(one(row, "enb")?, one(row, "address")?, moment(row, "known_us")?)
    })
}

fn add_cell(node: &mut Node, row: &Row) -> Result<()> {
    node.cells.push(Cell {
        tai: optional(row, "tai")?,
        emergency_areas: items(row, "emergency_areas")?.into(),
        failure: optional(row, "failure")?,
        since: moment(row, "since_us")?,
        ..Cell::new(one(row, "cell")?, moment(row, "known_us")?)
    });
    Ok(())
}

fn add_event(node: &mut Node, row: &Row) -> Result<()> {
    let cgi: Cgi = one(row, "cell")?;
    let place =
        node.cells.binary_search_by_key(&cgi, |cell| cell.cgi).map_err(|_| unreadable("cell"))?;
    let (after, at, id) = (position(row, "after")?, moment(row, "at_us")?, warning_id(row)?);
    let (cause, broadcasts) = (optional(row, "cause")?, row.get("broadcasts")?);
    let run = row.get::<_, Option<i64>>("run")?.map(|run| RunId(run as u64));
    let heard = moment(row, "heard_us")?;
    node.cells[place].events.push(CellEvent { after, at, run, heard, id, cause, broadcasts });
    Ok(())
}

fn add_move(node: &mut Node, row: &Row) -> Result<()> {
    let (after, away_since) = (position(row, "after")?, optional_moment(row, "away_since_us")?);
    let cell_tais = items(row, "cells")?.into_iter().zip(items(row, "cell_tais")?).collect();
    node.moves.push(Move { after, away_since, tais: items(row, "former_tais")?, cell_tais });
    Ok(())
}

fn add_alias(node: &mut Node, row: &Row) -> Result<()> {
    let (id, cells, tais) = (one(row, "henb")?, items(row, "cells")?, items(row, "tais")?);
    node.aliases.push(Alias { id, cells, tais });
    Ok(())
}

fn add_link(node: &mut Node, row: &Row) -> Result<()> {
    let (is_up, since, entry) =
        (row.get("is_up")?, moment(row, "since_us")?, number(row, "entry")?);
    node.links.push(Link { source: source(row)?, is_up, since, entry });
    Ok(())
}

pub(crate) fn nodes(sieve: &Sieve<'_>) -> Result<impl Iterator<Item = Node>> {
    let keyed = |row: &Row| {
        let (key, node) = (number(row, "key")?, node(row)?);
        if key == key_of(node.id) { Ok((key, node)) } else { Err(unreadable("enb")) }
    };
    let mut nodes = BTreeMap::from_iter(sieve.rows("enbs", "SELECT * FROM enbs", [], keyed)?);
    for (table, add) in PARTS.into_iter().zip([add_cell, add_event, add_move, add_alias, add_link])
    {
        sieve.rows(
            table,
            &format!("SELECT * FROM {table} ORDER BY enb_key, place"),
            [],
            |row| {
                add(
                    nodes.get_mut(&number(row, "enb_key")?).ok_or_else(|| unreadable("enb_key"))?,
                    row,
                )
            },
        )?;
    }
    Ok(nodes.into_values())
}
