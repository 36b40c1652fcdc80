//! `/api/v1/warnings`, from memory and then from the store, and each warning's progress.

use std::collections::{BTreeMap, BTreeSet};

use axum::Json;
use axum::extract::Path;
use axum::http::Uri;
use pwsgw_core::view::{CellState, EnbFacts, EnbState};
use pwsgw_proto::{Dialect, GlobalEnbId, Protocol, Tai, WarningId, sbcap};
use pwsgw_store::{Filter, Reader};
use serde_json::{Value, json};

use super::json::{self, merged};
use super::parameters::{Parameters, warning_id};
use super::{Answer, Api, Problem, lists};
use crate::clock::rfc3339;

const PROBLEM_ENBS_SHOWN: usize = 100;

pub(super) async fn list(api: Api, uri: Uri) -> Answer {
    let parameters = Parameters::of(&uri, &["state", "tai", "enb", "offset", "limit"])?;
    let state =
        parameters.choice("state", &["live", "stopped", "expired", "replaced", "refused"])?;
    let (place, mut page) = (parameters.place()?, parameters.page()?);

    let totals = api.totals().await?;
    let mut there = None;
    if place.tai.is_some() || place.enb.is_some() {
        let found = api.scan((place, BTreeSet::new()), |(place, found), enb| {
            found.extend(enb.warnings().take_while(|_| place.has(enb.id(), enb.tais())));
        });
        there = Some(found.await?.1);
    }
    for warning in &totals.warnings {
        if state.is_none_or(|state| state == warning.state.name())
            && there.as_ref().is_none_or(|there| there.contains(&warning.id))
        {
            page.offer(|| json::warning(warning));
        }
    }
    // What is on air is shown even while the store is not there.
    if state == Some("live") || api.shared.storage.writer().is_none() {
        return Ok(page.to_json(Value::clone));
    }
    api.read(move |reader| {
        let in_memory: BTreeSet<WarningId> =
            totals.warnings.iter().map(|warning| warning.id).collect();
        let (has_tai, has_enb) =
            (|tai: &Tai| place.has_tai(tai), |enb: &GlobalEnbId| place.has_enb(enb));
        let filter = Filter {
            state,
            tai: place.tai.map(|_| &has_tai as _),
            enb: place.enb.map(|_| &has_enb as _),
        };
        for id in reader.warning_ids(filter)?.into_iter().filter(|id| !in_memory.contains(id)) {
            page.offer(|| stored(reader, id).unwrap_or_else(|_| json::bare_warning(id)));
        }
        Ok(page.to_json(Value::clone))
    })
    .await
}

/// A warning that is not in memory.
pub(super) fn stored(reader: &Reader, id: WarningId) -> Answer<Value> {
    let Some(listed) = reader.warning(id)? else { return Ok(json::bare_warning(id)) };
    if let Some(summary) = &listed.summary {
        return Ok(json::warning(summary));
    }
    let Some(request) = reader.request(listed.request)? else { return Ok(json::bare_warning(id)) };
    let facts = json!({
        "state": listed.is_refused.then_some("refused"),
        "cbc": &*request.cbc,
        "received_at": rfc3339(request.received_unix_ms),
    });
    let item = merged(json::bare_warning(id), facts);
    Ok(
        match sbcap::Message::decode(&request.pdu, Dialect::Status)
            .ok()
            .and_then(|received| received.message)
        {
            Some(sbcap::Message::WriteReplaceRequest(request)) => {
                merged(item, json::content(&request.to_s1ap()))
            }
            _ => item,
        },
    )
}

#[derive(Default)]
struct Coverage {
    enbs: u32,
    confirmed_enbs: u32,
    confirmed_cells: u32,
    problem_cells: u32,
}

#[derive(Default)]
struct Survey {
    id: WarningId,
    tais: BTreeMap<Tai, Coverage>,
    problems: Vec<(EnbFacts, EnbState)>,
    problems_total: usize,
}

pub(super) async fn progress(api: Api, Path(name): Path<(String, String)>) -> Answer {
    let id = warning_id(&name)?;
    let curve = api.ask(move |mme, _| mme.progress(id).map(<[_]>::to_vec)).await?;
    let curve = curve.ok_or_else(|| {
        Problem::not_found(format!("warning {id} is not live, and has not just ended"))
    })?;
    let survey = api.scan(Survey { id, ..Survey::default() }, |survey, enb| {
        let Some(state) = enb.state_of(survey.id) else { return };
        for tai in enb.tais() {
            let coverage = survey.tais.entry(*tai).or_default();
            coverage.enbs += 1;
            coverage.confirmed_enbs += u32::from(state == EnbState::Confirmed);
        }
        for picture in enb.pictures(survey.id) {
            let Some(tai) = enb.tai_of(picture.cell).or(enb.tais().first().copied()) else {
                continue;
            };
            let coverage = survey.tais.entry(tai).or_default();
            coverage.confirmed_cells += u32::from(picture.state == CellState::Confirmed);
            coverage.problem_cells +=
                u32::from(matches!(picture.state, CellState::Failed | CellState::Silent));
        }
        if matches!(state, EnbState::Failed | EnbState::Silent) {
            survey.problems_total += 1;
            survey
                .problems
                .extend((survey.problems.len() < PROBLEM_ENBS_SHOWN).then(|| (enb.facts(), state)));
        }
    });
    let survey = survey.await?;
    Ok(Json(json!({
        "curve": curve.iter().map(|point| json!({
            "ms": point.micros as f64 / 1000.0, "enbs": point.enbs, "cells": point.cells,
        })).collect::<Value>(),
        "tais": survey.tais.iter().map(|(tai, coverage)| json!({
            "tai": tai.to_string(),
            "tac": tai.tac,
            "enbs": coverage.enbs,
            "confirmed_enbs": coverage.confirmed_enbs,
            "confirmed_cells": coverage.confirmed_cells,
            "problem_cells": coverage.problem_cells,
        })).collect::<Value>(),
        "problem_enbs_total": survey.problems_total,
        "problem_enbs": survey.problems.iter().map(|(enb, state)| json!({
            "enb": enb.id.to_string(), "name": lists::name(enb), "state": state.name(),
        })).collect::<Value>(),
    })))
}
