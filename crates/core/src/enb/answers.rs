//! How each thing that an eNB says, or fails to say, changes the picture of its cells.

use pwsgw_proto::area::Heading;
use pwsgw_proto::{AreaReport, CellCause, CellStatus, Cgi, WarningId, s1ap};
use smallvec::SmallVec;

use super::Enb;
use super::aired::{Aired, End};
use super::airing::{Asked, AskedState};
use crate::Moment;
use crate::area::{Area, Holds};
use crate::order::{Order, Write};

type Cells = SmallVec<[Cgi; 8]>;

impl Enb {
    /// Learns the cells of a response, and returns them sorted.
    fn learn(&mut self, now: Moment, report: &AreaReport) -> Cells {
        self.site.learn(now, report.iter().map(|(_, reported)| reported.cell));
        let mut named = Cells::new();
        for (heading, reported) in report.iter() {
            if let Some(cell) = self.site.cell_mut(reported.cell) {
                cell.file_under(heading);
                named.push(cell.cgi);
            }
        }
        named.sort_unstable();
        named.dedup();
        named
    }

    /// A Write-Replace Warning Response. Returns how many cells have begun to air the warning.
    pub fn written(
        &mut self,
        now: Moment,
        order: &Order,
        write: &Write,
        report: &AreaReport,
    ) -> u32 {
        let named = self.learn(now, report);
        let (asked_for, run) = (write.run_from(order.at), write.run_from(now));
        let place = self.place_for(order, asked_for);
        let (site, airing) = (&mut self.site, &mut self.airings[place]);
        (airing.answered, airing.sent) = (true, true);

        // Cells that were unreachable when the warning began have missed broadcasts.
        for unsent in 0..airing.asked.len() {
            let asked = &airing.asked[unsent];
            if asked.state == AskedState::NotSent && now < asked.run.end() {
                let (area, number, run) = (asked.area.clone(), asked.order, asked.run);
                let late = named.iter().filter(|cgi| site.holds(&area, **cgi) == Holds::Yes);
                airing.add(late.map(|cgi| Aired::failed(*cgi, number, run, None)));
            }
        }
        let is_rival = |asked: &&Asked| {
            asked.order < order.number
                && asked.state != AskedState::NotSent
                && asked.run.has_more_after(now)
        };
        let unanswered: Vec<_> = airing
            .asked
            .iter()
            .filter(is_rival)
            .map(|asked| (asked.area.clone(), asked.run))
            .collect();
        airing.settle(&site.tais, order);

        let not_yet = Moment::NEVER;
        airing.add(named.iter().map(|cgi| Aired::failed(*cgi, 0, write.run_from(not_yet), None)));
        // Where it may have been on air already, the eNB may have replaced nothing.
        let (mut begun, mut surely_begun, mut perhaps_begun) = (0, Cells::new(), Cells::new());
        for cgi in &named {
            site.cell_mut(*cgi).into_iter().for_each(|cell| cell.set_failure(now, None));
            let rivals = unanswered.iter().filter(|(area, _)| site.holds(area, *cgi) != Holds::No);
            let rivals: Vec<_> = rivals.map(|(_, run)| *run).collect();
            let Some(aired) = airing.cell_mut(*cgi) else { continue };
            let is_unsure = !rivals.is_empty() || aired.is_on_air(now) && aired.is_in_doubt(now);
            let has_begun = aired.confirm(order.number, run, &rivals);
            begun += u32::from(has_begun);
            if is_unsure {
                perhaps_begun.push(*cgi)
            } else if has_begun {
                surely_begun.push(*cgi)
            }
        }

        // The response lists the cells of a running broadcast too, so the rest are not on air.
        if named.len() < site.cells.len() {
            let is_left_out = |cgi: &Cgi| named.binary_search(cgi).is_err();
            airing.fail_where(site, now, order, asked_for, |cgi, _| is_left_out(cgi));
        }
        for plan in airing.plans.iter_mut().filter(|plan| plan.order == order.number) {
            let running = named
                .iter()
                .filter_map(|cgi| airing.cells.binary_search_by_key(cgi, |c| c.cgi).ok());
            let runs = running.map(|place| airing.cells[place].run);
            plan.begin(runs.max_by_key(|run| run.end()).unwrap_or(asked_for));
        }

        if named.is_empty()
            && airing.cells.is_empty()
            && airing.asked.is_empty()
            && !site.may_be_in(self.id, &airing.area)
        {
            self.airings.remove(place);
        } else if write.replaces && surely_begun.len() + perhaps_begun.len() > 0 {
            self.replace_others(now, order, &surely_begun, &perhaps_begun);
        }
        begun
    }

    /// The eNB did not carry a write out. Cells that air the warning already go on doing so.
    pub fn refused(&mut self, now: Moment, order: &Order, write: &Write) {
        let run = write.run_from(order.at);
        let place = self.place_for(order, run);
        let airing = &mut self.airings[place];
        airing.answered = true;
        airing.asked.retain(|asked| asked.order != order.number);
        airing.fail_where(&self.site, now, order, run, |_, aired| {
            aired.is_none_or(|aired| !aired.is_on_air(now))
        });
        airing
            .plans
            .iter_mut()
            .filter(|plan| plan.order == order.number)
            .for_each(|plan| plan.begin(run));
    }

    fn replace_others(&mut self, now: Moment, order: &Order, begun: &[Cgi], perhaps_begun: &[Cgi]) {
        for other in self.airings.iter_mut().filter(|other| other.id != order.id()) {
            for aired in &mut other.cells {
                aired.doubt_if(perhaps_begun.binary_search(&aired.cgi).is_ok());
                let is_down = aired.failed_after.is_some() && aired.order < order.number;
                if begun.binary_search(&aired.cgi).is_ok()
                    || is_down && self.site.holds(&order.area, aired.cgi) == Holds::Yes
                {
                    aired.end(now, order.number, End::Replaced);
                }
            }
            // One that is pending was overtaken, and goes on air after this one.
            other.asked.retain(|asked| {
                let is_earlier = asked.state != AskedState::Pending && asked.order < order.number;
                !(is_earlier
                    && perhaps_begun.is_empty()
                    && order.area.covers_at(&self.site.tais, &asked.area))
            });
        }
    }

    /// A write got no answer. If it replaces, other warnings may have ended.
    pub fn unanswered(&mut self, id: WarningId, order: u64) {
        let Some(airing) = self.airing_mut(id) else { return };
        let Some(asked) = airing.asked.iter_mut().find(|asked| asked.order == order) else {
            return;
        };
        asked.state = AskedState::Silent;
        let (run, replaced) = (asked.run, asked.replaces.then(|| asked.area.clone()));
        airing.plans.iter_mut().filter(|plan| plan.order == order).for_each(|plan| plan.begin(run));
        let Some(area) = replaced else { return };
        for other in self.airings.iter_mut().filter(|other| other.id != id) {
            for aired in other.cells.iter_mut().filter(|aired| aired.order < order) {
                aired.doubt_if(self.site.holds(&area, aired.cgi) != Holds::No);
            }
        }
    }

    /// Treats the writes that were open at a restart as unanswered.
    pub fn give_up_waiting(&mut self) {
        let open = self
            .airings
            .iter()
            .flat_map(|airing| airing.asked.iter().map(|asked| (airing.id, asked)));
        let open = open.filter(|(_, asked)| asked.state == AskedState::Pending);
        for (id, order) in open.map(|(id, asked)| (id, asked.order)).collect::<Vec<_>>() {
            self.unanswered(id, order);
        }
    }

    /// A Kill Response.
    pub fn killed(&mut self, now: Moment, order: &Order, all: bool, report: &AreaReport) {
        let named = self.learn(now, report);
        let site = &self.site;
        for airing in self.airings.iter_mut().filter(|airing| all || airing.id == order.id()) {
            // Cells that were silent about the warning turn out to have aired it.
            let unheard = airing
                .asked
                .iter()
                .find(|a| a.order < order.number && a.state != AskedState::NotSent);
            if let Some((number, run)) =
                unheard.filter(|_| !all).map(|asked| (asked.order, asked.run))
            {
                airing.add(named.iter().map(|cgi| Aired::new(*cgi, number, run)));
            }
            airing.settle(&site.tais, order);
            for aired in airing.cells.iter_mut().filter(|aired| aired.order < order.number) {
                match site.holds(&order.area, aired.cgi) {
                    _ if named.binary_search(&aired.cgi).is_ok() => {
                        aired.end(now, order.number, End::Cancelled)
                    }
                    Holds::Yes => aired.end(now, order.number, End::NotFound),
                    // With no list, another MME may have stopped it first.
                    Holds::Maybe => aired.doubt_if(named.is_empty()),
                    Holds::No => {}
                }
            }
            // 0 means unknown, and a Kill-all has no counts.
            for (_, reported) in report.iter().filter(|(_, cell)| cell.broadcasts != 0 && !all) {
                airing
                    .cell_mut(reported.cell)
                    .into_iter()
                    .for_each(|aired| aired.report_at_kill(now, reported.broadcasts));
            }
            let is_idle =
                airing.asked.is_empty() && !airing.cells.iter().any(|cell| cell.is_wanted(now));
            airing.sent &= !(is_idle && order.area.covers_at(&site.tais, &airing.area));
        }
        self.repay(order, all);
    }

    /// A PWS Failure Indication.
    pub fn cells_failed(&mut self, now: Moment, indication: &s1ap::FailureIndication) {
        self.site.learn(now, indication.cells.iter().copied());
        let reasons = indication.reasons.as_deref().unwrap_or_default();
        for cgi in &indication.cells {
            let reason =
                reasons.iter().find(|status| status.cell == *cgi).and_then(|status| status.cause);
            let cause = Some(reason.unwrap_or(CellCause::Unspecified));
            self.site.cell_mut(*cgi).into_iter().for_each(|cell| cell.set_failure(now, cause));
        }
        self.interrupt(now, &indication.cells);
    }

    /// A PWS Restart Indication: the cells are ready, and hold no warning.
    pub fn cells_restarted(&mut self, now: Moment, indication: &s1ap::RestartIndication) {
        self.site.learn(now, indication.cells.iter().copied());
        for cgi in &indication.cells {
            let Some(cell) = self.site.cell_mut(*cgi) else { continue };
            cell.set_failure(now, None);
            // The lists are for all the cells together, so they place a cell only if it is alone
            // or they have one item.
            if let [tai] = indication.tais[..] {
                cell.file_under(Heading::Tai(tai));
            }
            for area in
                indication.emergency_areas.iter().flatten().filter(|_| indication.cells.len() == 1)
            {
                cell.file_under(Heading::EmergencyArea(*area));
            }
        }
        self.interrupt(self.time_of_restart(now), &indication.cells);
    }

    fn interrupt(&mut self, at: Moment, cells: &[Cgi]) {
        let site = &self.site;
        for airing in &mut self.airings {
            // A cell that we hear of only now did not confirm the warnings that are on air.
            if airing.cells.iter().any(|aired| aired.is_wanted(at))
                || airing.cells.is_empty() && airing.answered && airing.sent
            {
                let (area, run) = (airing.area.clone(), airing.run);
                let owed = cells.iter().filter(|cgi| site.holds(&area, **cgi) == Holds::Yes);
                airing.add(owed.map(|cgi| Aired::failed(*cgi, 0, run, None)));
            }
            for cell in cells.iter().filter_map(|cgi| site.cell(*cgi)) {
                airing
                    .cell_mut(cell.cgi)
                    .into_iter()
                    .for_each(|aired| aired.fail(at, cell.failure));
            }
        }
    }

    /// An eNB's own list of the cells of an area that are not ready.
    pub fn readiness_reported(&mut self, now: Moment, area: &Area, statuses: &[CellStatus]) {
        let mut unready: Vec<_> =
            statuses.iter().filter_map(|s| Some((s.cell, s.cause?))).collect();
        unready.sort_unstable();
        self.site.learn(now, statuses.iter().map(|status| status.cell));
        let site = &mut self.site;
        for cell in &mut site.cells {
            match unready.binary_search_by_key(&cell.cgi, |(cgi, _)| *cgi) {
                Ok(place) => cell.set_failure(now, Some(unready[place].1)),
                Err(_) if area.holds(&site.tais, cell) == Holds::Yes => cell.set_failure(now, None),
                Err(_) => {}
            }
        }
        self.interrupt(now, &unready.iter().map(|(cgi, _)| *cgi).collect::<Vec<_>>());
    }

    /// An eNB's own account of a warning.
    pub fn status_reported(&mut self, now: Moment, id: WarningId, statuses: &[CellStatus]) {
        self.site.learn(now, statuses.iter().map(|status| status.cell));
        let Some(airing) = self.airing_mut(id) else { return };
        for status in statuses {
            let Some(aired) = airing.cell_mut(status.cell) else { continue };
            match status.cause {
                // Its last period may be over by the eNB's reckoning and not yet by ours.
                Some(CellCause::MessageNotExisting) if !aired.run.has_more_after(now) => {}
                Some(CellCause::MessageNotExisting) => aired.end(now, aired.order, End::NotFound),
                Some(cause) => aired.fail(now, Some(cause)),
                None => {}
            }
            if let Some(count) = status.broadcasts {
                aired.report(now, count);
            }
        }
    }
}
