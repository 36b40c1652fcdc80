//! PWS Restart and Failure Indications for one CBC, their cell lists split to fit its limit.

use bytes::Bytes;
use pwsgw_proto::{CellStatus, Cgi, s1ap, sbcap};

use super::packer::{CELL, STATUS};
use crate::CbcSettings;

const MAX_CELLS: usize = 256;
/// For longer length fields, and for a list of reasons that the first cell has no part in.
const SPARE: usize = 24;

/// As few messages as fit. If not even one cell fits beside the other lists, they go whole.
fn split(
    cells: &[Cgi],
    limit: usize,
    per_cell: usize,
    encode: impl Fn(&[Cgi]) -> Option<Bytes>,
) -> Vec<Bytes> {
    let whole: Vec<Bytes> = cells.chunks(MAX_CELLS).filter_map(&encode).collect();
    if whole.iter().all(|pdu| pdu.len() <= limit) {
        return whole;
    }
    match encode(&cells[..1]).and_then(|one| limit.checked_sub(one.len())) {
        Some(room) => {
            let most = 1 + room.saturating_sub(SPARE) / per_cell;
            cells.chunks(most.min(MAX_CELLS)).filter_map(encode).collect()
        }
        None => whole,
    }
}

pub(crate) fn restart_indications(
    cbc: &CbcSettings,
    restart: &s1ap::RestartIndication,
) -> Vec<Bytes> {
    split(&restart.cells, cbc.max_message_bytes, CELL, |cells| {
        let (enb, tais, emergency_areas) =
            (restart.enb, restart.tais.clone(), restart.emergency_areas.clone());
        sbcap::RestartIndication {
            cells: cells.to_vec(),
            enb,
            tais,
            emergency_areas,
            ..Default::default()
        }
        .encode()
        .ok()
    })
}

pub(crate) fn failure_indications(
    cbc: &CbcSettings,
    failure: &s1ap::FailureIndication,
) -> Vec<Bytes> {
    let mut reasons = failure.reasons.clone().filter(|_| cbc.status_extension).unwrap_or_default();
    reasons.sort_by_key(|status| status.cell);
    let reason = |cgi: &Cgi| {
        reasons.binary_search_by_key(cgi, |status| status.cell).ok().map(|place| reasons[place])
    };
    let per_cell = if reasons.is_empty() { CELL } else { CELL + STATUS };
    split(&failure.cells, cbc.max_message_bytes, per_cell, |cells| {
        let reasons = Some(cells.iter().filter_map(reason).collect::<Vec<CellStatus>>())
            .filter(|r| !r.is_empty());
        sbcap::FailureIndication {
            cells: cells.to_vec(),
            enb: failure.enb,
            reasons,
            ..Default::default()
        }
        .encode()
        .ok()
    })
}
