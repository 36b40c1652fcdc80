//! PWS Restart and Failure Indications for one CBC, their cell lists split to fit its limit.

use bytes::Bytes;
use pwsgw_proto::sbcap::{FailureIndication, RestartIndication};
use pwsgw_proto::{Cgi, s1ap};

use crate::indications::packer::{CELL, STATUS};
use crate::settings::CbcSettings;

const MAX_CELLS: usize = 256;
/// For longer length fields, and for a list of reasons that the first cell has no part in.
const SPARE: usize = 24;

/// As few messages as fit. If not even one cell fits beside the other lists, they go whole.
fn split(
    cells: &[Cgi],
    limit: usize,
    size: usize,
    encode: impl Fn(&[Cgi]) -> Option<Bytes>,
) -> Vec<Bytes> {
    let whole: Vec<Bytes> = cells.chunks(MAX_CELLS).filter_map(&encode).collect();
    let room = || encode(&cells[..1]).and_then(|one| limit.checked_sub(one.len()));
    let Some(room) = whole.iter().any(|pdu| pdu.len() > limit).then(room).flatten() else {
        return whole;
    };
    let most = 1 + room.saturating_sub(SPARE) / size;
    cells.chunks(most.min(MAX_CELLS)).filter_map(encode).collect()
}

pub(crate) fn restart_indications(cbc: &CbcSettings, it: &s1ap::RestartIndication) -> Vec<Bytes> {
    let (enb, tais, emergency_areas) = (it.enb, it.tais.clone(), it.emergency_areas.clone());
    let bare = RestartIndication { enb, tais, emergency_areas, ..Default::default() };
    split(&it.cells, cbc.max_message_bytes, CELL, |cells| {
        RestartIndication { cells: cells.to_vec(), ..bare.clone() }.encode().ok()
    })
}

pub(crate) fn failure_indications(cbc: &CbcSettings, it: &s1ap::FailureIndication) -> Vec<Bytes> {
    let mut all = it.reasons.clone().filter(|_| cbc.status_extension).unwrap_or_default();
    all.sort_by_key(|status| status.cell);
    let reason = |cgi: &Cgi| all.binary_search_by_key(cgi, |it| it.cell).ok().map(|at| all[at]);
    let size = if all.is_empty() { CELL } else { CELL + STATUS };
    split(&it.cells, cbc.max_message_bytes, size, |cells| {
        let reasons = Some(Vec::from_iter(cells.iter().filter_map(reason)));
        let (cells, reasons) = (cells.to_vec(), reasons.filter(|it| !it.is_empty()));
        FailureIndication { cells, enb: it.enb, reasons, ..Default::default() }.encode().ok()
    })
}
