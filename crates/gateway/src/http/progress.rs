//! How far a warning in memory has got: over time, in each tracking area, and where it has not.

use axum::extract::Path;
use axum::http::Uri;
use pwsgw_core::view::{CellState, EnbState, EnbView};
use pwsgw_proto::{Tai, text};
use serde_json::{Value, json};

use super::answer::{self, Answer, Problem};
use super::json::reason_at;
use super::parameters::{Parameters, warning_id};
use super::server::Api;
use super::window::Window;

const PROBLEM_ENBS_SHOWN: usize = 100;
const TAIS_AT_ONCE: usize = 32_768;

#[derive(Default)]
struct Coverage {
    enbs: u32,
    confirmed_enbs: u32,
    confirmed_cells: u32,
    problem_cells: u32,
}

struct Survey {
    number: u64,
    tais: Window<Tai, Coverage>,
    problems: Vec<Value>,
    problems_total: usize,
}

impl Survey {
    fn new(number: u64, tais: Window<Tai, Coverage>) -> Self {
        Self { number, tais, problems: Vec::new(), problems_total: 0 }
    }

    fn visit(&mut self, enb: EnbView<'_>) {
        let Some(own) = enb.coverage().find(|it| it.warning == self.number) else { return };
        for tai in enb.tais() {
            self.tais.update(*tai, |coverage| {
                coverage.enbs += 1;
                coverage.confirmed_enbs += u32::from(own.state == EnbState::Confirmed);
                1
            });
        }
        for cell in &own.cells {
            let Some(tai) = enb.tai_of(cell.cell).or(enb.tais().first().copied()) else {
                continue;
            };
            self.tais.update(tai, |coverage| {
                coverage.confirmed_cells += u32::from(cell.state == CellState::Confirmed);
                coverage.problem_cells +=
                    u32::from(matches!(cell.state, CellState::Failed | CellState::Silent));
                1
            });
        }
        if matches!(own.state, EnbState::Failed | EnbState::Silent) {
            self.problems_total += 1;
            if self.problems.len() < PROBLEM_ENBS_SHOWN {
                self.problems.push(json!({
                    "enb": enb.id().to_string(),
                    "name": enb.facts().name.as_deref().map(text::escape),
                    "state": own.state.name(),
                    "reason": reason_at(own),
                }));
            }
        }
    }
}

pub(super) async fn of_warning(api: Api, Path(name): Path<(String, String)>, uri: Uri) -> Answer {
    let (id, asked) =
        (warning_id(&name)?, Parameters::of(&uri, &["number"])?.get::<u64>("number")?);
    let gone = || Problem::not_found(format!("warning {id} is not live, and has not just ended"));
    let is_asked = |number: &u64| asked.is_none_or(|asked| asked == *number);
    let number =
        api.totals_with(id).await?.with_id(id).map(|it| it.0).find(is_asked).ok_or_else(gone)?;
    let curve =
        api.ask(move |mme, _| mme.curve(number).map(<[_]>::to_vec)).await?.ok_or_else(gone)?;
    let curve = curve.into_iter().map(|point| {
        json!({ "ms": point.micros as f64 / 1000.0, "enbs": point.enbs, "cells": point.cells })
    });
    let head = json!({ "curve": curve.collect::<Value>() });
    answer::json(async move |mut out| {
        out.open_object(&head);
        out.open_list("tais");
        let mut window = Window::new(TAIS_AT_ONCE);
        let last = loop {
            let survey = api.scan(Survey::new(number, window), Survey::visit).await?;
            for (tai, coverage) in survey.tais.iter() {
                out.item(&json!({
                    "tai": tai.to_string(),
                    "tac": tai.tac,
                    "enbs": coverage.enbs,
                    "confirmed_enbs": coverage.confirmed_enbs,
                    "confirmed_cells": coverage.confirmed_cells,
                    "problem_cells": coverage.problem_cells,
                }));
                out.send().await;
            }
            match survey.tais.next() {
                Some(next) => window = next,
                None => break survey,
            }
        };
        out.close_list();
        out.close_object(
            &json!({ "problem_enbs_total": last.problems_total, "problem_enbs": last.problems }),
        );
        Ok(out)
    })
    .await
}
