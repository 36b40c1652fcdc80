//! `/api/v1/enbs` and `/api/v1/cells`.

use axum::http::Uri;
use pwsgw_core::view::{CellState, CellView, EnbFacts, EnbState, EnbView, Readiness};
use pwsgw_proto::{GlobalEnbId, WarningId, text};
use serde_json::{Value, json};

use super::json::{self, merged, texts};
use super::parameters::{Page, Parameters, Place};
use super::{Answer, Api};
use crate::clock::rfc3339;

struct EnbSearch {
    place: Place,
    state: Option<&'static str>,
    /// In lower case.
    words: Option<String>,
    page: Page<(EnbFacts, Option<String>)>,
}

pub(super) async fn enbs(api: Api, uri: Uri) -> Answer {
    let parameters = Parameters::of(&uri, &["state", "tai", "enb", "q", "offset", "limit"])?;
    let search = EnbSearch {
        place: parameters.place()?,
        state: parameters.choice("state", &["connected", "missing", "problem"])?,
        words: parameters.text("q").map(str::to_lowercase),
        page: parameters.page()?,
    };
    let search = api.scan(search, |search, enb| {
        let is_in_state = || match search.state {
            Some("problem") => problem(enb).is_some(),
            state => state.is_none_or(|state| enb.is_connected() == (state == "connected")),
        };
        let has_words = |words: &String| {
            let facts = enb.facts();
            format!("{}\n{}\n{}", facts.id, facts.address, name(&facts).unwrap_or_default())
                .to_lowercase()
                .contains(words)
        };
        if search.place.has(enb.id(), enb.tais())
            && is_in_state()
            && search.words.as_ref().is_none_or(has_words)
        {
            search.page.offer(|| (enb.facts(), problem(enb)));
        }
    });
    Ok(search.await?.page.to_json(|(enb, problem)| {
        let mut tacs: Vec<u16> = enb.tais.iter().map(|tai| tai.tac).collect();
        tacs.sort_unstable();
        tacs.dedup();
        json!({
            "enb": enb.id.to_string(),
            "plmn": enb.id.plmn.to_string(),
            "kind": enb.id.kind.name(),
            "enb_id": enb.id.id,
            "name": name(enb),
            "state": if enb.connected { "connected" } else { "missing" },
            "since": rfc3339(enb.since_unix_ms),
            "address": enb.address.to_string(),
            "tais": texts(&enb.tais),
            "tacs": tacs,
            "cells": enb.cells,
            "failed_cells": enb.failed_cells,
            "owed_stops": enb.owed_stops,
            "status_extension": enb.status_extension,
            "problem": problem,
        })
    }))
}

pub(super) fn name(enb: &EnbFacts) -> Option<String> {
    enb.name.as_deref().map(text::escape)
}

/// The gravest thing that is wrong with an eNB.
fn problem(enb: EnbView<'_>) -> Option<String> {
    let warning_problem = |id: WarningId| match enb.state_of(id)? {
        EnbState::Silent => Some(format!("has not answered warning {id}")),
        EnbState::Failed => Some(format!("does not air warning {id}")),
        _ => enb
            .pictures(id)
            .any(|picture| picture.state == CellState::Failed)
            .then(|| format!("has a cell that does not air warning {id}")),
    };
    match (enb.is_connected(), enb.owed_stops(), enb.failed_cells()) {
        (false, 0, _) => Some("is not connected".to_owned()),
        (false, ..) => Some("is not connected, and may still air a stopped warning".to_owned()),
        (true, 1.., _) => Some("has not answered a Stop, and may still air the warning".to_owned()),
        (true, 0, 1) => Some("has a failed cell".to_owned()),
        (true, 0, failed @ 2..) => Some(format!("has {failed} failed cells")),
        (true, 0, 0) => enb.warnings().filter(|id| enb.is_wanted(*id)).find_map(warning_problem),
    }
}

struct CellSearch {
    place: Place,
    state: Option<&'static str>,
    warning: Option<WarningId>,
    page: Page<(GlobalEnbId, CellView)>,
}

pub(super) async fn cells(api: Api, uri: Uri) -> Answer {
    let parameters = Parameters::of(&uri, &["state", "tai", "enb", "warning", "offset", "limit"])?;
    let states =
        ["ready", "failed", "unreachable", "problem", "confirmed", "silent", "stopped", "expired"];
    let search = CellSearch {
        place: parameters.place()?,
        state: parameters.choice("state", &states)?,
        warning: parameters.get("warning")?,
        page: parameters.page()?,
    };
    let search = api.scan(search, |search, enb| {
        for mut cell in enb.cells().take_while(|_| search.place.has(enb.id(), enb.tais())) {
            cell.warnings.retain(|(id, _)| search.warning.is_none_or(|wanted| wanted == *id));
            // A cell whose TAI is not known may be in any of its eNB's.
            let is_in_tai = cell.tai.is_none_or(|own| {
                enb.tais().iter().any(|tai| tai.tac == own.tac && search.place.has_tai(tai))
                    || search.place.has_tai(&own)
            });
            let is_targeted = search.warning.is_none() || !cell.warnings.is_empty();
            if is_in_tai
                && is_targeted
                && search
                    .state
                    .is_none_or(|state| is_in(state, search.warning.is_some(), enb, &cell))
            {
                search.page.offer(|| (enb.id(), cell));
            }
        }
    });
    Ok(search.await?.page.to_json(|(enb, cell)| {
        let picture = |(id, picture): &(WarningId, _)| {
            merged(
                json!({ "message_id": id.message_id.0, "serial": id.serial.0 }),
                json::picture(picture),
            )
        };
        json!({
            "cell": cell.cell.to_string(),
            "plmn": cell.cell.plmn.to_string(),
            "cell_id": cell.cell.id,
            "enb": enb.to_string(),
            "enb_id": enb.id,
            "tai": cell.tai.map(|tai| tai.to_string()),
            "tac": cell.tai.map(|tai| tai.tac),
            "emergency_areas": cell.emergency_areas.iter().map(|area| area.0).collect::<Value>(),
            "state": cell.readiness.name(),
            "cause": cell.cause.map(|cause| cause.name()),
            "since": rfc3339(cell.since_unix_ms),
            "warnings": cell.warnings.iter().map(picture).collect::<Value>(),
        })
    }))
}

fn is_in(state: &str, names_warning: bool, enb: EnbView<'_>, cell: &CellView) -> bool {
    let mut pictures = cell.warnings.iter();
    match (Readiness::from_name(state), CellState::from_name(state)) {
        (Some(readiness), None) => cell.readiness == readiness,
        (Some(readiness), Some(_)) if !names_warning => cell.readiness == readiness,
        (_, Some(state)) => pictures.any(|(_, picture)| picture.state == state),
        (None, None) => {
            cell.readiness != Readiness::Ready
                || pictures.any(|(id, picture)| {
                    matches!(picture.state, CellState::Failed | CellState::Silent)
                        && (names_warning || enb.is_wanted(*id))
                })
        }
    }
}
