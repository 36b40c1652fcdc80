//! The state of format 1, as the facts that lead to it.

use std::collections::btree_map::{BTreeMap, Entry};

use pwsgw_core::Moment;
use pwsgw_core::fact::{Action, Area, CellEvent, Fact, Held, Marks, Position};
use pwsgw_core::fact::{Request, Scope, Slot, SlotState, Warning, Write};
use pwsgw_core::view::Progress;
use pwsgw_proto::{
    CellCause, Dialect, Protocol, ReportedCell, WarningArea, WarningId, s1ap, sbcap,
};
use rusqlite::{Connection, Result};

use crate::format1::journal::{Journal, Key, Stage, request};
use crate::format1::node::{Followed, node};
use crate::format1::types::{self as old, AskedState, End, Ends, Schedule};
use crate::sql::all;

const SECOND: u64 = 1_000_000;
const ANSWERED_WITHIN: u64 = 10 * SECOND;

pub(super) struct State {
    /// The time of the last write.
    pub alive: old::Moment,
    pub last_request: u64,
    pub areas: BTreeMap<u64, WarningArea>,
    pub warnings: old::Warnings,
    pub enbs: Vec<old::Enb>,
    pub orders: Vec<old::Order>,
    pub held: Vec<old::Held>,
    /// The row of an eNB is damaged, so any that seems new may have missed a Stop.
    pub has_lost_enbs: bool,
}

fn scope(scope: &old::Scope) -> Scope {
    match scope {
        old::Scope::Enb(enb) => Scope::Node(*enb),
        old::Scope::TrackingAreas(tais) => Scope::of(None, Some(tais)),
        old::Scope::Everywhere => Scope::Everywhere,
    }
}

fn write(template: &[u8], reports: Option<u8>) -> Action {
    Action::Write(Write::new(0, &Write::decode(template).unwrap_or_default(), reports))
}

/// A write that is there only for what it ends.
fn replacement() -> Action {
    let once = s1ap::WriteReplaceRequest { number_of_broadcasts: 1, ..Default::default() };
    Action::Write(Write::new(0, &once, None))
}

fn slot(enb: &old::Enb, state: SlotState, at: old::Moment) -> Slot {
    Slot::new(enb.id, state, Moment(at))
}

impl State {
    pub fn into_facts(self, connection: &Connection) -> Result<Vec<Fact>> {
        let mut journal = Journal::default();
        let first_writes = self.add_wanted(&mut journal);
        let mut stops = BTreeMap::new();
        let mut followed: Vec<Followed> = Vec::new();
        for enb in &self.enbs {
            let each =
                enb.airings.iter().map(|it| self.add_airing(&mut journal, &first_writes, enb, it));
            followed.push(each.flatten().collect());
            enb.replaced.iter().for_each(|cut| self.add_cut(&mut journal, cut));
            for debt in &enb.debts {
                let traced = match stops.entry(debt.order) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(traced_stop(connection, debt.order)?),
                };
                self.add_debt(&mut journal, enb, debt, traced.as_ref());
            }
        }
        let applied = self.enbs.iter().map(|enb| enb.applied).chain([self.warnings.applied]);
        let last =
            applied.chain(self.orders.iter().map(|it| it.number)).fold(self.last_request, u64::max);
        let numbers = journal.numbers(last);
        let warning_of = |id: WarningId| first_writes.get(&id).map(|key| numbers[key]);
        let mut facts =
            journal.into_facts(last, warning_of, self.has_lost_enbs.then_some(self.alive));

        for (id, key) in &first_writes {
            let known = self.warnings.known.get(id);
            let curve = known.iter().flat_map(|it| &it.curve);
            let curve =
                curve.map(|&(micros, enbs, cells)| Progress { micros, enbs, cells }).collect();
            let ended = known.and_then(|it| it.finished).map(Moment);
            facts.push(Fact::Warning(Warning { ended, curve, ..Warning::new(numbers[key], *id) }));
        }
        let nodes =
            self.enbs.iter().zip(followed).map(|(enb, followed)| node(enb, followed, &numbers));
        facts.extend(nodes.map(|node| Fact::Node(node.into())));
        for old::Held { number, cbc, at, is_result, pdu } in self.held {
            facts.push(Fact::Held(Held {
                number,
                ..Held::new(cbc.into(), Moment(at), is_result, pdu.into())
            }));
        }
        // What format 1 would not have resent has the old number 0.
        let distrusted = last + numbers.keys().filter(|key| key.0 == 0).count() as u64;
        let crash =
            self.enbs.iter().filter_map(|enb| enb.crashed_under).max().map(|at| (last, Moment(at)));
        let (last, alive) = (last + numbers.len() as u64, Moment(self.alive));
        let (position, distrusted) = (Position(last), Position(distrusted));
        facts.push(Fact::Marks(Marks {
            last,
            position,
            alive,
            distrusted,
            crash,
            ..Marks::default()
        }));
        Ok(facts)
    }

    fn area(&self, area: &old::Area) -> Area {
        match area {
            old::Area::Everywhere => Area::default(),
            old::Area::Inline(list) => Some(list.clone()).into(),
            old::Area::Long(key) => {
                self.areas.get(key).map_or(Area::of_cells([]), |it| Some(it.clone()).into())
            }
        }
    }

    fn order(&self, order: &old::Order) -> Request {
        let action = match &order.action {
            old::Action::Write { template, reports, .. } => write(template, *reports),
            old::Action::Kill { all: true } => Action::StopAll,
            old::Action::Kill { .. } | old::Action::Query => Action::Stop,
        };
        let (id, area) = (order.warning.unwrap_or_default(), self.area(&order.area));
        let request = request(id, order.at, &order.cbc, scope(&order.scope), area, action);
        Request { is_own: order.is_recovery, send_indication: order.send_indication, ..request }
    }

    /// Adds what the CBCs want, and returns the first write of each warning.
    fn add_wanted(&self, journal: &mut Journal) -> BTreeMap<WarningId, Key> {
        let mut first_writes = BTreeMap::new();
        for (id, it) in &self.warnings.known {
            let nowhere = |at, action| {
                request(*id, at, &it.cbc, Scope::of(None, Some(&[])), Area::default(), action)
            };
            if self.warnings.grants.get(id).is_none_or(Vec::is_empty) {
                let key = (0, Stage::Heading, *id, String::new());
                journal.entry(key.clone(), || nowhere(it.received, write(&it.template, None)));
                first_writes.insert(*id, key);
            }
            if let Some(at) = it.stopped.filter(|_| first_writes.contains_key(id)) {
                journal.entry((0, Stage::Wanted, *id, String::new()), || nowhere(at, Action::Stop));
            }
        }
        for order in self.warnings.grants.values().flatten().map(|it| &it.0).chain(&self.orders) {
            let (id, is_new) =
                (order.warning.unwrap_or_default(), order.number > self.warnings.applied);
            let key = (order.number, Stage::Wanted, id, String::new());
            let draft = journal.entry(key.clone(), || self.order(order));
            if draft.request.write().is_some() && (is_new || self.warnings.known.contains_key(&id))
            {
                first_writes.entry(id).or_insert(key);
            }
            // An order of the journal may have been sent to the eNBs whose rows are older.
            let older = self.enbs.iter().filter(|enb| enb.applied < order.number);
            let reached = older.filter(|enb| draft.request.scope.reaches(enb.id, &enb.tais));
            draft.slots =
                reached.map(|enb| (slot(enb, SlotState::Lost, self.alive), Vec::new())).collect();
        }
        self.warnings.cuts.iter().for_each(|cut| self.add_cut(journal, cut));
        first_writes
    }

    fn add_cut(&self, journal: &mut Journal, cut: &old::Cut) {
        let ends = |id: WarningId| match cut.ends {
            Ends::Only(own) => own == id,
            Ends::AllBut(own) => own != id,
            Ends::All => true,
        };
        for (id, grants) in self.warnings.grants.iter().filter(|(id, _)| ends(**id)) {
            let Some((last, _)) = grants.iter().rfind(|(order, _)| order.number < cut.order) else {
                continue;
            };
            let at = self.warnings.known.get(id).and_then(|it| it.stopped).unwrap_or(last.at);
            let make = || {
                request(*id, at, &last.cbc, scope(&cut.scope), self.area(&cut.area), Action::Stop)
            };
            journal.entry((cut.order, Stage::Wanted, *id, "cut".to_owned()), make);
        }
    }

    /// A write of a warning's text on a schedule. It replaces nothing, since all that it has
    /// replaced has ended already.
    fn write_of(
        &self,
        id: WarningId,
        schedule: Schedule,
        reports: Option<u8>,
        has_text: bool,
    ) -> Action {
        let known = self
            .warnings
            .known
            .get(&id)
            .filter(|_| has_text)
            .and_then(|it| Write::decode(&it.template));
        let mut message =
            s1ap::WriteReplaceRequest { concurrent: true, ..known.unwrap_or_default() };
        let (period, count) = match schedule {
            Schedule::Primary => (0, 1),
            Schedule::Counted { period, count } => (period, count),
            Schedule::UntilStopped { period } => (period, 0),
        };
        (message.message_id, message.serial, message.number_of_broadcasts) =
            (id.message_id, id.serial, count);
        message.repetition_period = period.min(4095) as u16;
        message.extended_repetition_period = Some(period).filter(|period| *period > 4095);
        Action::Write(Write::new(0, &message, reports))
    }

    /// Adds the writes that an eNB was sent of one warning, with its answers, and what ended them.
    fn add_airing(
        &self,
        journal: &mut Journal,
        first_writes: &BTreeMap<WarningId, Key>,
        enb: &old::Enb,
        it: &old::Airing,
    ) -> Followed {
        let (id, first) = (it.id, first_writes.get(&it.id).map_or(0, |key| key.0).max(1));
        let (mut followed, plan) = (Followed::new(), it.plans.last());
        let cbc = plan
            .map(|it| &it.cbc)
            .or(self.warnings.known.get(&id).map(|it| &it.cbc))
            .map_or("", |it| it);
        let mut sent = |order: u64,
                        area: &old::Area,
                        run: old::Run,
                        state: SlotState,
                        cell: Option<ReportedCell>| {
            let (reports, start) = (plan.map(|plan| plan.total), run.start);
            let rest = format!("{area:?} {:?} {} {reports:?} {cbc}", run.schedule, start / SECOND);
            // What a missed Stop has ended is an earlier warning than the one that has its id now.
            let is_earlier = enb.debts.iter().any(|it| it.id == id && order.max(it.order) < first);
            let key = match is_earlier {
                true => (order, Stage::Earlier, id, rest),
                false => (order.max(first), Stage::Answered, id, rest),
            };
            let draft = journal.entry(key.clone(), || {
                let action = self.write_of(id, run.schedule, reports, !is_earlier);
                Request {
                    is_own: true,
                    ..request(id, start, cbc, Scope::Everywhere, self.area(area), action)
                }
            });
            // Format 1 has the time of the answer, which counts as in time for a write just before.
            let grants = self.warnings.grants.get(&id).into_iter().flatten().map(|it| it.0.at);
            let asked = grants.filter(|at| (*at..at + ANSWERED_WITHIN).contains(&start)).min();
            draft.request.at = draft.request.at.min(Moment(asked.unwrap_or(start)));
            let mut slot =
                slot(enb, state, if state == SlotState::Lost { self.alive } else { start });
            slot.reports = plan.map_or((0, 0), |plan| (plan.sent, plan.heard));
            draft.slots.push((slot, Vec::from_iter(cell)));
            followed.extend(it.moved.is_some().then(|| (key.clone(), None)));
            key
        };
        let is_in_doubt = |cell: &old::Aired| {
            cell.ended.is_none() && cell.in_doubt_from <= self.alive.min(last_broadcast(cell.run))
        };
        let is_alike = |cell: &old::Aired| cell.run == it.cells[0].run && !is_in_doubt(cell);
        let is_uniform = it.is_within_area && it.cells.iter().all(is_alike);
        // A cell that has ended has the number of what ended it.
        let order_of = |cell: &old::Aired| cell.order.saturating_sub(cell.ended.is_some().into());
        let (mut failures, oldest) =
            (Followed::new(), it.cells.iter().map(order_of).min().unwrap_or(0));
        for cell in &it.cells {
            let own = old::Area::Inline(WarningArea::Cells(vec![cell.cgi]));
            let state = if is_in_doubt(cell) { SlotState::Lost } else { SlotState::Answered };
            let named = Some(cell.cgi.into())
                .filter(|_| cell.failed_after != Some(0) && !is_in_doubt(cell));
            let (order, area) =
                if is_uniform { (oldest, &it.area) } else { (order_of(cell), &own) };
            let key = sent(order, area, cell.run, state, named);
            let place = enb.cells.iter().position(|own| own.cgi == cell.cgi);
            let failure = cell
                .failed_after
                .map(|made| (key, place.map(|place| (place, failure(id, cell, made)))));
            failures.extend(failure.filter(|(_, event)| event.is_some()));
        }
        if it.cells.is_empty() && it.asked.is_empty() && it.sent {
            let state = if it.answered { SlotState::Answered } else { SlotState::Lost };
            sent(first, &it.area, it.run, state, None);
        }
        for asked in it.asked.iter().filter(|asked| asked.state != AskedState::NotSent) {
            sent(asked.order, &asked.area, asked.run, SlotState::Lost, None);
        }
        // Without a grant, only this says where it is wanted and not on air.
        let unsent = it.asked.iter().filter(|asked| asked.state == AskedState::NotSent);
        let unsent = unsent.map(|asked| (self.area(&asked.area), asked.run));
        let failed = it.cells.iter().filter(|cell| cell.failed_after.is_some());
        let wanted = unsent.chain(failed.map(|cell| (Area::of_cells([cell.cgi]), cell.run)));
        let has_grant = self.warnings.grants.get(&id).is_some_and(|grants| !grants.is_empty());
        for (place, (area, run)) in wanted.filter(|_| !has_grant).enumerate() {
            let key = (0, Stage::Missed, id, format!("{} {place}", enb.id));
            let action = self.write_of(id, run.schedule, None, true);
            journal.entry(key, || request(id, run.start, cbc, Scope::Node(enb.id), area, action));
        }
        // A replacing write that the eNB has not answered has yet to end the others.
        for asked in it.asked.iter().filter(|asked| asked.replaces) {
            let (area, key) =
                (self.area(&asked.area), (asked.order, Stage::Ended, id, enb.id.to_string()));
            let make =
                || request(id, asked.run.start, cbc, Scope::Node(enb.id), area, replacement());
            let draft = journal.entry(key, make);
            (draft.slots, draft.is_spent) =
                (vec![(slot(enb, SlotState::Lost, self.alive), Vec::new())], true);
        }
        for cell in &it.cells {
            self.add_end(journal, enb, id, cell, cell.order.max(first + 1));
        }
        followed.extend(failures);
        followed
    }

    /// The Stop or the replacement that has ended a warning in a cell.
    fn add_end(
        &self,
        journal: &mut Journal,
        enb: &old::Enb,
        id: WarningId,
        cell: &old::Aired,
        order: u64,
    ) {
        let Some((at, end)) = cell.ended else { return };
        let (key, is_replaced) =
            ((order, Stage::Ended, id, cell.cgi.to_string()), end == End::Replaced);
        let draft = journal.entry(key, || {
            let other = WarningId::new(id.message_id.0 ^ 1, id.serial.0);

            let (id, action) =
                if is_replaced { (other, replacement()) } else { (id, Action::Stop) };
            request(id, at, "", Scope::Node(enb.id), Area::of_cells([cell.cgi]), action)
        });
        let named = ReportedCell { cell: cell.cgi, broadcasts: cell.reported.map_or(0, |it| it.0) };
        draft.is_spent = is_replaced;
        draft.slots = vec![(
            slot(enb, SlotState::Answered, at),
            Vec::from_iter((end != End::NotFound).then_some(named)),
        )];
    }

    /// The eNBs that have missed a Stop as it came share one request.
    fn add_debt(
        &self,
        journal: &mut Journal,
        enb: &old::Enb,
        debt: &old::Debt,
        traced: Option<&(Scope, Area)>,
    ) {
        let is_as_it_came = |(scope, area): &&(Scope, Area)| {
            let is_same = |own: &WarningArea| area.list() == Some(own);
            let has_its_area = match &debt.area {
                old::Area::Everywhere => area.list().is_none(),
                old::Area::Inline(list) => is_same(list),
                old::Area::Long(key) => self.areas.get(key).is_some_and(is_same),
            };
            has_its_area
                && scope.reaches(enb.id, &enb.tais)
                && enb.airings.iter().all(|it| it.moved.is_none())
        };
        let shared = traced.filter(is_as_it_came).map(|(scope, _)| scope.clone());
        let rest =
            if shared.is_some() { String::new() } else { format!("{} {:?}", enb.id, debt.area) };
        let draft = journal.entry((debt.order, Stage::Missed, debt.id, rest), || {
            let at =
                self.warnings.known.get(&debt.id).and_then(|it| it.stopped).unwrap_or(self.alive);
            let scope = shared.unwrap_or(Scope::Node(enb.id));
            let stop = request(debt.id, at, &debt.cbc, scope, self.area(&debt.area), Action::Stop);
            Request { send_indication: debt.send_indication, ..stop }
        });
        draft.slots.push((slot(enb, SlotState::Lost, self.alive), Vec::new()));
    }
}

/// The time of a broadcast, counted from 1.
fn time_of(run: old::Run, broadcast: u32) -> old::Moment {
    let period = match run.schedule {
        Schedule::Primary => 0,
        Schedule::Counted { period, .. } | Schedule::UntilStopped { period } => u64::from(period),
    };
    run.start + SECOND * period * u64::from(broadcast.saturating_sub(1))
}

fn last_broadcast(run: old::Run) -> old::Moment {
    match run.schedule {
        Schedule::Primary => run.start,
        Schedule::Counted { count, .. } => time_of(run, count.into()),
        Schedule::UntilStopped { .. } => old::Moment::MAX,
    }
}

/// A failure just after the last of the broadcasts that a cell has `made`.
fn failure(id: WarningId, cell: &old::Aired, made: u32) -> CellEvent {
    let (at, cause) =
        (Moment(time_of(cell.run, made)), cell.cause.or(Some(CellCause::NotScheduled)));
    CellEvent {
        after: Position::default(),
        at,
        run: None,
        heard: at,
        id: Some(id),
        cause,
        broadcasts: None,
    }
}

fn traced_stop(connection: &Connection, number: u64) -> Result<Option<(Scope, Area)>> {
    let sql = "SELECT pdu FROM requests WHERE number = ?1";
    let pdu: Option<Vec<u8>> =
        all(connection, sql, [number as i64], |row| Ok(row.get(0).ok()))?.pop().flatten();
    Ok(match pdu.and_then(|pdu| sbcap::Message::decode(&pdu, Dialect::Status).ok()?.message) {
        Some(sbcap::Message::StopRequest(it)) => {
            Some((Scope::of(None, it.tais.as_deref()), it.area.into()))
        }
        _ => None,
    })
}
