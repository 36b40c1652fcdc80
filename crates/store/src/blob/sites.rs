//! `warning_sites.sites`: the record of a warning at each site.

use pwsgw_core::fact::{Airing, Reason, SiteRecord};
use pwsgw_core::view::{CellState, EnbState};
use pwsgw_proto::{CellCause, StatusSource};

use super::{In, Out, code, each};

// These only ever grow at the end.
const ENB_STATES: [EnbState; 4] =
    [EnbState::Confirmed, EnbState::Failed, EnbState::Silent, EnbState::Pending];
const CELL_STATES: [CellState; 5] = {
    use CellState::{Confirmed, Expired, Failed, Silent, Stopped};
    [Confirmed, Failed, Silent, Stopped, Expired]
};

pub(crate) fn of_sites(sites: &[SiteRecord]) -> Vec<u8> {
    each(sites, |out, site| {
        out.enb(site.enb).int(1, code(&ENB_STATES, site.state)).flags([site.name.is_some()]);
        out.maybe(site.name.as_deref(), Out::octets);
        out.list(&site.tais, |out, tai| out.tai(*tai)).list(&site.airings, of_airing);
    })
}

fn of_airing<'a>(out: &'a mut Out, it: &Airing) -> &'a mut Out {
    let time = |out: &mut Out, ms: Option<i64>| _ = out.maybe(ms, |it, ms| it.int(6, ms as u64));
    out.flags([
        it.cell.is_some(),
        it.tai.is_some(),
        it.cause.is_some(),
        it.reason.is_some(),
        it.confirmed_unix_ms.is_some(),
        it.stopped_unix_ms.is_some(),
        it.is_counted,
        it.source == StatusSource::Reported,
    ]);
    out.int(1, code(&CELL_STATES, it.state)).int(4, it.done).int(4, it.missed);
    out.maybe(it.cell, Out::cell).maybe(it.tai, Out::tai);
    out.maybe(it.cause, |out, cause| out.int(1, code(&CellCause::ALL, cause)));
    out.maybe(it.reason, |out, reason| out.int(1, code(Reason::ALL, reason)));
    time(out, it.confirmed_unix_ms);
    time(out, it.stopped_unix_ms);
    out
}

pub(crate) fn sites(blob: &mut In<'_>) -> Option<Vec<SiteRecord>> {
    blob.rest(|it| {
        let (enb, state, [has_name]) = (it.enb()?, it.coded(&ENB_STATES)?, it.flags()?);
        let name = it.maybe(has_name, |it| Some(it.octets()?.to_vec().into()))?;
        Some(SiteRecord { enb, state, name, tais: it.list(In::tai)?, airings: it.list(airing)? })
    })
}

fn airing(it: &mut In<'_>) -> Option<Airing> {
    let [cell, tai, cause, reason, confirmed, stopped, is_counted, is_reported] = it.flags()?;
    Some(Airing {
        state: it.coded(&CELL_STATES)?,
        done: it.int(4)? as u32,
        missed: it.int(4)? as u32,
        cell: it.maybe(cell, In::cell)?,
        tai: it.maybe(tai, In::tai)?,
        cause: it.maybe(cause, |it| it.coded(&CellCause::ALL))?,
        reason: it.maybe(reason, |it| it.coded(Reason::ALL))?,
        confirmed_unix_ms: it.maybe(confirmed, |it| Some(it.int(6)? as i64))?,
        stopped_unix_ms: it.maybe(stopped, |it| Some(it.int(6)? as i64))?,
        is_counted,
        source: if is_reported { StatusSource::Reported } else { StatusSource::Derived },
    })
}
