//! `/api/v1/cells`. The rows of a warning that has left memory come from the store.

use std::collections::BTreeMap;

use axum::http::Uri;
use pwsgw_core::view::{CellState, CellView, EnbCoverage, EnbView, Readiness};
use pwsgw_proto::{Cgi, GlobalEnbId, Tai, WarningId};
use serde_json::{Value, json};

use super::json::{InCell, merged};
use super::parameters::{Page, Parameters, Place};
use super::{Answer, Api, Problem};
use crate::clock::rfc3339;

struct Row {
    enb: GlobalEnbId,
    cell: Cgi,
    tai: Option<Tai>,
    /// The cell as it is now, unless its eNB has been forgotten.
    now: Option<CellView>,
    /// Each with whether it is still wanted at the eNB.
    warnings: Vec<(InCell, bool)>,
}

struct Search {
    place: Place,
    state: Option<&'static str>,
    warning: Option<WarningId>,
    page: Page<Row>,
}

pub(super) async fn list(api: Api, uri: Uri) -> Answer {
    let parameters = Parameters::of(&uri, &["state", "tai", "enb", "warning", "offset", "limit"])?;
    let states =
        ["ready", "failed", "unreachable", "problem", "confirmed", "silent", "stopped", "expired"];
    let mut search = Search {
        place: parameters.place()?,
        state: parameters.choice("state", &states)?,
        warning: parameters.get("warning")?,
        page: parameters.page()?,
    };
    match search.warning {
        Some(id) if api.totals().await?.with_id(id).next().is_none() => {
            for (row, tais) in stored_rows(&api, id).await? {
                search.offer(row, &tais);
            }
        }
        _ => search = api.scan(search, Search::visit).await?,
    }
    Ok(search.page.to_json(Row::to_json))
}

/// Those of the last warning with this id and serial, each with the TAIs of its eNB.
async fn stored_rows(api: &Api, id: WarningId) -> Answer<impl Iterator<Item = (Row, Vec<Tai>)>> {
    let rows = api.read(move |reader| {
        let unknown = || Problem::not_found(format!("there is no record of warning {id}"));
        let warning = reader.with_id(id)?.pop().ok_or_else(unknown)?;
        let rows = reader.cells(warning.number)?.into_iter().map(|it| {
            let (enb, cell, warnings) =
                (it.enb, it.coverage.cell, vec![(InCell::stored(&warning, &it), false)]);
            (
                (enb, cell),
                (Row { enb, cell, tai: it.tai, now: None, warnings }, Vec::from_iter(it.tai)),
            )
        });
        Ok(BTreeMap::from_iter(rows))
    });
    let rows = api.scan(rows.await?, |rows, enb| {
        for cell in enb.cells() {
            if let Some((row, tais)) = rows.get_mut(&(enb.id(), cell.cell)) {
                tais.extend(enb.tais());
                (row.tai, row.now) = (row.tai.or(cell.tai), Some(cell));
            }
        }
    });
    Ok(rows.await?.into_values())
}

impl Search {
    fn visit(&mut self, enb: EnbView<'_>) {
        if !self.place.has(enb.id(), enb.tais()) {
            return;
        }
        for cell in enb.cells() {
            let asked = cell.warnings.iter().filter(|it| self.warning.is_none_or(|id| id == it.0));
            let warnings = asked.filter_map(|(id, coverage)| {
                let has_it = |it: &&EnbCoverage| {
                    let place = it.cells.binary_search_by_key(&cell.cell, |own| own.cell);
                    place.is_ok_and(|place| it.cells[place] == *coverage)
                };
                let warning = enb.coverage().filter(|it| it.id == *id).max_by_key(has_it)?;
                Some((InCell::of(warning, *coverage), warning.is_wanted))
            });
            let warnings = warnings.collect();
            let row =
                Row { enb: enb.id(), cell: cell.cell, tai: cell.tai, now: Some(cell), warnings };
            self.offer(row, enb.tais());
        }
    }

    /// A cell whose TAI is not known may be in any of its eNB's `tais`.
    fn offer(&mut self, row: Row, tais: &[Tai]) {
        let may_have = |tai: &&Tai| row.tai.is_none_or(|own| own.tac == tai.tac);
        let mut tais = tais.iter().filter(may_have).chain(&row.tai);
        let is_in_tai = self.place.tai.is_none() || tais.any(|tai| self.place.has_tai(tai));
        let is_targeted = self.warning.is_none() || !row.warnings.is_empty();
        let is_in_state = self.state.is_none_or(|state| row.is_in(state, self.warning.is_some()));
        if self.place.has_enb(&row.enb) && is_in_tai && is_targeted && is_in_state {
            self.page.offer(|| row);
        }
    }
}

impl Row {
    fn is_in(&self, state: &str, names_warning: bool) -> bool {
        let mut warnings =
            self.warnings.iter().map(|(it, is_wanted)| (it.coverage.state, *is_wanted));
        let own = self.now.as_ref().map(|cell| cell.readiness);
        match (Readiness::from_name(state), CellState::from_name(state)) {
            (Some(readiness), None) => own == Some(readiness),
            (Some(readiness), Some(_)) if !names_warning => own == Some(readiness),
            (_, Some(state)) => warnings.any(|it| it.0 == state),
            (None, None) => {
                let is_gap = |state| matches!(state, CellState::Failed | CellState::Silent);
                own.is_some_and(|own| own != Readiness::Ready)
                    || warnings
                        .any(|(state, is_wanted)| is_gap(state) && (names_warning || is_wanted))
            }
        }
    }

    fn to_json(&self) -> Value {
        let Self { enb, cell, tai, now, warnings } = self;
        let warning = |(it @ InCell { id, number, .. }, _): &(InCell, bool)| {
            let name =
                json!({ "message_id": id.message_id.0, "serial": id.serial.0, "number": number });
            merged(name, it.to_json())
        };
        let areas = now.iter().flat_map(|now| &now.emergency_areas).map(|area| area.0);
        json!({
            "cell": cell.to_string(),
            "plmn": cell.plmn.to_string(),
            "cell_id": cell.id,
            "enb": enb.to_string(),
            "enb_id": enb.id,
            "tai": tai.map(|tai| tai.to_string()),
            "tac": tai.map(|tai| tai.tac),
            "emergency_areas": areas.collect::<Value>(),
            "state": now.as_ref().map_or(Readiness::Unreachable, |now| now.readiness).name(),
            "cause": now.as_ref().and_then(|now| now.cause).map(|cause| cause.name()),
            "since": now.as_ref().map(|now| rfc3339(now.since_unix_ms)),
            "warnings": warnings.iter().map(warning).collect::<Value>(),
        })
    }
}
