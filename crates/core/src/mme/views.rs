//! Read access to the picture, a few eNBs at a time so that no reader holds up a warning.

use pwsgw_proto::{CellCause, Cgi, GlobalEnbId, Tai, WarningId};

use super::Mme;
use crate::Moment;
use crate::area::Area;
use crate::enb::{Airing, Cell, Enb};
use crate::registry::EnbIndex;
use crate::view::{CbcView, CellPicture, CellState, CellView, Census, EnbFacts, EnbState};
use crate::view::{Progress, Readiness, WarningState, WarningView};

/// How far a scan of the eNBs has got.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scan(Option<GlobalEnbId>);

#[derive(Clone, Copy)]
pub struct EnbView<'a> {
    mme: &'a Mme,
    enb: &'a Enb,
    now: Moment,
}

impl Mme {
    /// Visits the next few eNBs in the order of their ids, and says whether there were any.
    pub fn scan(&self, now: Moment, scan: &mut Scan, visit: impl FnMut(EnbView<'_>)) -> bool {
        let enbs = self.registry.after(&mut scan.0);
        enbs.iter()
            .map(|index| self.view(now, *index))
            .filter(|view| !view.enb.removed)
            .for_each(visit);
        !enbs.is_empty()
    }

    /// Whether a warning is going out or its answers are coming in.
    pub fn is_busy(&self, now: Moment) -> bool {
        self.sweeper.was_busy_at(now)
    }

    pub(super) fn view(&self, now: Moment, index: EnbIndex) -> EnbView<'_> {
        EnbView { mme: self, enb: &self.registry[index], now }
    }

    /// The warnings that are in memory, given a census of all eNBs.
    pub fn warnings(&self, now: Moment, census: &Census) -> Vec<WarningView> {
        self.warnings.known.keys().filter_map(|id| self.warning_view(now, *id, census)).collect()
    }

    pub(super) fn warning_view(
        &self,
        now: Moment,
        id: WarningId,
        census: &Census,
    ) -> Option<WarningView> {
        let warning = self.warnings.known.get(&id)?;
        let tally = census.warnings.get(&id).copied();
        // One that came after the census began is live.
        let is_new = tally.is_none()
            && self.open.contains_key(&warning.last_order)
            && warning.stopped.is_none();
        let tally = tally.unwrap_or_default();
        let state = match () {
            () if is_new || tally.wanted_until > now => WarningState::Live,
            () if tally.cells(CellState::Expired) > 0 => WarningState::Expired,
            () if warning.stopped.is_some() => WarningState::Stopped,
            () if tally.replaced => WarningState::Replaced,
            () => WarningState::Expired,
        };
        let ended = warning.finished.unwrap_or(warning.end_by(tally.wanted_until));
        Some(WarningView {
            id,
            state,
            cbc: warning.cbc.clone(),
            received_unix_ms: self.unix_ms(warning.received),
            ended_unix_ms: (state != WarningState::Live).then(|| self.unix_ms(ended)),
            template: warning.template.clone(),
            tally,
        })
    }

    pub fn progress(&self, id: WarningId) -> Option<&[Progress]> {
        self.warnings.known.get(&id).map(|warning| &warning.curve[..])
    }

    pub fn cbcs(&self) -> Vec<CbcView> {
        let views = self.cbcs.iter().map(|cbc| CbcView {
            name: cbc.settings.name.clone(),
            associations: cbc.associations.len(),
            held: cbc.outbox.len(),
            held_bytes: cbc.outbox.bytes,
            dropped: cbc.outbox.dropped,
        });
        views.collect()
    }
}

impl<'a> EnbView<'a> {
    pub fn id(self) -> GlobalEnbId {
        self.enb.id
    }

    pub fn tais(self) -> &'a [Tai] {
        &self.enb.site.tais
    }

    pub fn is_connected(self) -> bool {
        self.enb.connected
    }

    pub fn failed_cells(self) -> usize {
        self.enb.site.cells.iter().filter(|cell| cell.failure.is_some()).count()
    }

    pub fn owed_stops(self) -> usize {
        self.enb.debts.len()
    }

    pub fn tai_of(self, cell: Cgi) -> Option<Tai> {
        self.enb.site.tai_of(self.enb.site.cell(cell)?)
    }

    pub fn facts(self) -> EnbFacts {
        let enb = self.enb;
        EnbFacts {
            id: enb.id,
            name: enb.name.clone(),
            address: enb.address,
            tais: enb.site.tais.to_vec(),
            connected: enb.connected,
            since_unix_ms: self.mme.unix_ms(enb.since),
            status_extension: enb.status_extension,
            cells: enb.site.cells.len(),
            failed_cells: self.failed_cells(),
            owed_stops: self.owed_stops(),
        }
    }

    fn readiness(self, cell: &Cell) -> (Readiness, Option<CellCause>, Moment) {
        match cell.failure {
            _ if !self.enb.connected => {
                (Readiness::Unreachable, Some(CellCause::EnbUnreachable), self.enb.since)
            }
            Some(cause) => (Readiness::Failed, Some(cause), cell.since),
            None => (Readiness::Ready, None, cell.since.max(self.enb.since)),
        }
    }

    pub fn cells(self) -> impl Iterator<Item = CellView> + 'a {
        self.enb.site.cells.iter().map(move |cell| {
            let (readiness, cause, since) = self.readiness(cell);
            let picture =
                |airing: &Airing| Some((airing.id, self.enb.picture(self.now, airing, cell)?));
            CellView {
                cell: cell.cgi,
                tai: self.enb.site.tai_of(cell),
                emergency_areas: cell.emergency_areas.to_vec(),
                readiness,
                cause,
                since_unix_ms: self.mme.unix_ms(since),
                warnings: self.enb.airings.iter().filter_map(picture).collect(),
            }
        })
    }

    /// The warnings that were for this eNB.
    pub fn warnings(self) -> impl Iterator<Item = WarningId> + 'a {
        self.enb.airings.iter().map(|airing| airing.id)
    }

    pub fn pictures(self, id: WarningId) -> impl Iterator<Item = CellPicture> + 'a {
        self.enb.airing(id).into_iter().flat_map(move |airing| self.enb.pictures(self.now, airing))
    }

    pub fn state_of(self, id: WarningId) -> Option<EnbState> {
        Some(self.count(self.enb.airing(id)?).0)
    }

    /// Whether the warning is live, and not over for this eNB.
    pub fn is_wanted(self, id: WarningId) -> bool {
        let is_live =
            self.mme.warnings.known.get(&id).is_some_and(|warning| warning.finished.is_none());
        let is_wanted = |airing: &Airing| match airing.cells.is_empty() && airing.asked.is_empty() {
            true => airing.sent && self.now < airing.run.end(),
            false => self.enb.wanted_until(self.now, airing, &Area::default()) > self.now,
        };
        is_live && self.enb.airing(id).is_some_and(is_wanted)
    }

    fn count(self, airing: &Airing) -> (EnbState, [u32; 5]) {
        let mut cells = [0; 5];
        self.enb.pictures(self.now, airing).for_each(|picture| cells[picture.state as usize] += 1);
        (self.enb.state_of(airing, |state| cells[state as usize] > 0), cells)
    }

    pub fn count_into(self, census: &mut Census) {
        let enb = self.enb;
        census.connected_enbs += u32::from(enb.connected);
        census.missing_enbs += u32::from(!enb.connected);
        census.owed_stops += enb.debts.len() as u32;
        enb.site.cells.iter().for_each(|cell| census.cells[self.readiness(cell).0 as usize] += 1);
        for airing in &enb.airings {
            let (tally, (state, cells)) =
                (census.warnings.entry(airing.id).or_default(), self.count(airing));
            tally.enbs[state as usize] += 1;
            tally.cells.iter_mut().zip(cells).for_each(|(total, more)| *total += more);
            tally.wanted_until =
                tally.wanted_until.max(enb.wanted_until(self.now, airing, &Area::default()));
            tally.replaced |= Enb::was_replaced(airing);
        }
    }
}
