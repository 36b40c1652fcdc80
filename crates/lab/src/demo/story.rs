//! The demo's steps. Each checks what the gateway says against what the eNBs did.

use std::time::Duration;

use pwsgw_proto::sbcap::{Message, WriteReplaceRequest};
use pwsgw_proto::{StatusSource, WarningId};

use super::{PATIENCE, progress};
use crate::cbc::{self, Outcome};
use crate::daemon::Daemon;
use crate::error::ensure;
use crate::table::{counted, grouped, ms, table};
use crate::{Cbc, Error, Fleet, Plan, clock};

pub(super) const FLOOD: (WarningId, &str) =
    (WarningId::new(4371, 0x4010), "DEMO: Flash flood in the valley. Move to high ground now.");

pub(super) struct Story {
    pub cbc: Cbc,
    pub fleet: Fleet,
    /// When the latest warning reached the last eNB.
    pub on_air_since: Duration,
}

impl Story {
    /// The eNBs set up with each of the gateways, and the CBC connects to the first.
    pub fn begin(daemons: &[&Daemon], enbs: usize) -> Result<Self, Error> {
        let started = clock::now();
        let plan = Plan::new(enbs, daemons.iter().map(|daemon| daemon.s1ap));
        let fleet = Fleet::start(Plan { extended: enbs / 4, ..plan })?;
        let bar = progress(enbs, "eNBs set up");
        clock::wait_for(PATIENCE, || {
            let status = fleet.status();
            bar.set_position(status.set_up.iter().min().map_or(0, |it| *it as u64));
            Ok::<_, Error>(status.is_set_up())
        })?;
        drop(bar);
        let status = fleet.status();
        status.require_set_up()?;
        say!(
            "{} with {} set up{} over SCTP in {}; {} speak the status extension.",
            counted(enbs, "eNB"),
            counted(fleet.plan().all_cells().count(), "cell"),
            if daemons.len() > 1 { " with both" } else { "" },
            ms(status.last_setup - started),
            grouped(fleet.plan().extended),
        );
        Ok(Self { cbc: Cbc::connect(daemons[0].sbcap)?, fleet, on_air_since: Duration::ZERO })
    }

    pub fn ask_readiness(&mut self) -> Result<(), Error> {
        say!("\n1. The CBC asks whether the cells are ready. This airs nothing.");
        let outcome = self.query(None)?;
        let unready = outcome.statuses().count();
        ensure(unready == 0, || format!("{unready} working cells were called unready"))?;
        let by = |source| {
            let reports = outcome.reports.iter().filter(|report| report.source == source);
            reports.flat_map(|report| report.enbs.iter().flatten()).count()
        };
        let (reported, derived) = (by(StatusSource::Reported), by(StatusSource::Derived));
        say!(
            "  {} ready, known after {}: {} said so, and the gateway answered for {}.",
            counted(reported + derived, "eNB"),
            ms(outcome.last_at - outcome.sent_at),
            grouped(reported),
            grouped(derived),
        );
        Ok(())
    }

    /// Queries until the reports speak for every eNB.
    pub fn query(&mut self, warning: Option<WarningId>) -> Result<Outcome, Error> {
        let plan = self.fleet.plan();
        let mut outcome = self.cbc.request(cbc::query(warning))?.accepted()?;
        self.cbc.gather(&mut outcome, PATIENCE, |outcome| {
            outcome.reported_enbs().count() + outcome.unvouched_enbs().count() >= plan.count
        })?;
        let mut enbs = Vec::from_iter(outcome.reported_enbs());
        enbs.sort_unstable();
        ensure(enbs.iter().copied().eq((0..plan.count).map(|enb| plan.id(enb))), || {
            format!("the reports speak for {} eNBs, and not for each of {}", enbs.len(), plan.count)
        })?;
        Ok(outcome)
    }

    pub fn warn(&mut self) -> Result<WriteReplaceRequest, Error> {
        let (id, text) = FLOOD;
        let warning = WriteReplaceRequest { repetition_period: 1, ..cbc::warning(id, text)? };
        say!("\n2. It sends warning {id}, to be broadcast every second:\n  \"{text}\"");
        self.fleet.watch(id);
        let outcome = self.reach_every_cell(warning.clone().into(), "cells confirmed")?;
        let (arrivals, airing) = (self.fleet.arrivals(), self.fleet.cells_airing(id));
        let (enbs, cells) = (self.fleet.plan().count, self.fleet.plan().all_cells().count());
        ensure(arrivals.count == enbs && airing.len() == cells, || {
            let (got, airing) = (arrivals.count, airing.len());
            format!("{got} of {enbs} eNBs got the warning, and {airing} of {cells} cells air it")
        })?;
        self.on_air_since = arrivals.last;
        let after = |time: Duration| ms(time - outcome.sent_at);
        let of = |part, whole| format!("{} of {}", grouped(part), grouped(whole));
        let rows = [
            [String::new(), "coverage".into(), "after".into()],
            ["Accepted by the gateway".into(), String::new(), after(outcome.responded_at)],
            ["eNBs that have it".into(), of(arrivals.count, enbs), after(arrivals.last)],
            [
                "Cells confirmed to the CBC".into(),
                of(outcome.cells.len(), cells),
                after(outcome.last_at),
            ],
        ];
        say!("{}", table(&rows));
        Ok(warning)
    }

    pub fn stop(&mut self, warning: WarningId) -> Result<(), Error> {
        say!("\n4. The CBC stops the warning.");
        let outcome = self.reach_every_cell(cbc::stop(warning).into(), "cells stopped")?;
        let airing = self.fleet.cells_airing(warning).len();
        ensure(airing == 0, || format!("{airing} cells still air the stopped warning"))?;
        say!(
            "  {} stopped after {}, and reported {}. None is left on air.",
            counted(outcome.cells.len(), "cell"),
            ms(outcome.last_at - outcome.sent_at),
            counted(outcome.cells.iter().map(|c| usize::from(c.broadcasts)).sum(), "broadcast"),
        );
        Ok(())
    }

    pub fn reach_every_cell(
        &mut self,
        request: Message,
        unit: &'static str,
    ) -> Result<Outcome, Error> {
        let cells = self.fleet.plan().all_cells().count();
        let bar = progress(cells, unit);
        let mut outcome = self.cbc.request(request)?.accepted()?;
        self.cbc.gather(&mut outcome, PATIENCE, |outcome| {
            bar.set_position(outcome.cells.len() as u64);
            outcome.cells.len() >= cells
        })?;
        outcome.verify(self.fleet.plan().all_cells())?;
        Ok(outcome)
    }

    pub fn discard_messages(&mut self) -> Result<(), Error> {
        while self.cbc.receive(Duration::ZERO)?.is_some() {}
        Ok(())
    }
}
