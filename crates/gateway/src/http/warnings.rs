//! `/api/v1/warnings`, from memory and then from the store, and each warning's progress.

use std::collections::{BTreeMap, BTreeSet};

use axum::Json;
use axum::extract::Path;
use axum::http::Uri;
use pwsgw_core::view::{CellState, EnbFacts, EnbState};
use pwsgw_proto::{Dialect, GlobalEnbId, Protocol, Tai, sbcap};
use pwsgw_store::{Filter, Reader, StoredWarning};
use serde_json::{Value, json};

use super::json::{self, NOT_REACHED_LISTED, merged};
use super::parameters::{Parameters, warning_id};
use super::{Answer, Api, Problem, enbs};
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
            if place.has(enb.id(), enb.tais()) {
                found.extend(enb.coverage().map(|it| it.warning));
            }
        });
        there = Some(found.await?.1);
    }
    for warning in &totals.warnings {
        if state.is_none_or(|state| state == warning.view.state.name())
            && there.as_ref().is_none_or(|there| there.contains(&warning.number))
        {
            page.offer(|| json::warning(warning, NOT_REACHED_LISTED));
        }
    }
    // What is on air is shown even while the store is not there.
    if state == Some("live") || api.shared.storage.writer().is_none() {
        return Ok(page.to_json(Value::clone));
    }
    api.read(move |reader| {
        let in_memory: BTreeSet<u64> = totals.warnings.iter().map(|it| it.number).collect();
        let (has_tai, has_enb) =
            (|tai: &Tai| place.has_tai(tai), |enb: &GlobalEnbId| place.has_enb(enb));
        let filter = Filter {
            state,
            tai: place.tai.map(|_| &has_tai as _),
            enb: place.enb.map(|_| &has_enb as _),
        };
        for (number, id) in
            reader.warnings(filter)?.into_iter().filter(|it| !in_memory.contains(&it.0))
        {
            let item = || stored(reader, &reader.numbered(number).ok()??, NOT_REACHED_LISTED).ok();
            page.offer(|| item().unwrap_or_else(|| json::bare_warning(id)));
        }
        Ok(page.to_json(Value::clone))
    })
    .await
}

/// A warning that is not in memory.
pub(super) fn stored(reader: &Reader, warning: &StoredWarning, most: usize) -> Answer<Value> {
    let StoredWarning { number, id, is_refused, summary, .. } = warning;
    if let Some(summary) = summary {
        return Ok(json::warning(summary, most));
    }
    let Some(request) = reader.request(*number)? else { return Ok(json::bare_warning(*id)) };
    let facts = json!({
        "state": is_refused.then_some("refused"),
        "number": number,
        "reason": request.reason,
        "cbc": &*request.cbc,
        "received_at": rfc3339(request.received_unix_ms),
    });
    let item = merged(json::bare_warning(*id), facts);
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
    number: u64,
    tais: BTreeMap<Tai, Coverage>,
    problems: Vec<(EnbFacts, EnbState, Option<&'static str>)>,
    problems_total: usize,
}

pub(super) async fn progress(api: Api, Path(name): Path<(String, String)>, uri: Uri) -> Answer {
    let (id, asked) =
        (warning_id(&name)?, Parameters::of(&uri, &["number"])?.get::<u64>("number")?);
    let gone = || Problem::not_found(format!("warning {id} is not live, and has not just ended"));
    let totals = api.totals().await?;
    let mut numbers = totals.with_id(id).map(|warning| warning.number);
    let number = numbers.find(|own| asked.is_none_or(|asked| asked == *own)).ok_or_else(gone)?;
    let curve =
        api.ask(move |mme, _| mme.curve(number).map(<[_]>::to_vec)).await?.ok_or_else(gone)?;
    let survey = api.scan(Survey { number, ..Survey::default() }, |survey, enb| {
        let Some(own) = enb.coverage().find(|it| it.warning == survey.number) else { return };
        let state = own.state;
        for tai in enb.tais() {
            let coverage = survey.tais.entry(*tai).or_default();
            coverage.enbs += 1;
            coverage.confirmed_enbs += u32::from(state == EnbState::Confirmed);
        }
        for cell in &own.cells {
            let Some(tai) = enb.tai_of(cell.cell).or(enb.tais().first().copied()) else {
                continue;
            };
            let coverage = survey.tais.entry(tai).or_default();
            coverage.confirmed_cells += u32::from(cell.state == CellState::Confirmed);
            coverage.problem_cells +=
                u32::from(matches!(cell.state, CellState::Failed | CellState::Silent));
        }
        if matches!(state, EnbState::Failed | EnbState::Silent) {
            survey.problems_total += 1;
            survey.problems.extend(
                (survey.problems.len() < PROBLEM_ENBS_SHOWN)
                    .then(|| (enb.facts(), state, json::reason_at(own))),
            );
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
        "problem_enbs": survey.problems.iter().map(|(enb, state, reason)| json!({
            "enb": enb.id.to_string(), "name": enbs::name(enb), "state": state.name(),
            "reason": reason,
        })).collect::<Value>(),
    })))
}
