//! The steps of the pool's demo. Each checks what both members say against what the eNBs did.

use std::thread::sleep;
use std::time::Duration;

use pwsgw_proto::{WarningId, s1ap};
use serde_json::{Value, json};

use super::PATIENCE;
use super::story::{FLOOD, Story};
use crate::daemon::{Daemon, LAB_GROUP};
use crate::database::Database;
use crate::error::ensure;
use crate::table::{counted, ms, table};
use crate::{Cbc, Error, cbc, clock};

const A: usize = 0;
const B: usize = 1;
const FIRE: (WarningId, &str) =
    (WarningId::new(4372, 0x4030), "DEMO: Forest fire on the ridge. Keep the roads clear.");
/// The eNB that goes away.
const AWAY: usize = 0;
/// Twice as long as a member's own Kill waits for news from the others.
const NOTHING_FOR: Duration = Duration::from_secs(2);

pub(super) struct Pair<'a> {
    pub members: &'a mut [Daemon; 2],
    pub database: &'a mut Database,
    /// Its CBC has the association with A.
    pub story: Story,
    to_b: Cbc,
}

type Step<'a> = fn(&mut Pair<'a>) -> Result<(), Error>;

impl<'a> Pair<'a> {
    pub const STEPS: [Step<'a>; 6] = [
        Self::warn_through_a,
        Self::warn_through_both,
        Self::stop_through_b,
        Self::return_to_a_and_then_b,
        Self::stop_without_the_database,
        Self::read_the_view,
    ];

    pub fn begin(
        members: &'a mut [Daemon; 2],
        database: &'a mut Database,
        enbs: usize,
    ) -> Result<Self, Error> {
        let [a, b] = &*members;
        let story = Story::begin(&[a, b], enbs).map_err(|error| a.explain(error))?;
        let to_b = Cbc::connect(b.sbcap).map_err(|error| b.explain(error))?;
        Ok(Self { members, database, story, to_b })
    }

    /// Adds the end of A's log, unless the error has B's.
    pub fn explain(&self, error: Error) -> Error {
        self.members[A].explain(error)
    }

    pub fn discard_messages(&mut self) -> Result<(), Error> {
        while self.to_b.receive(Duration::ZERO)?.is_some() {}
        self.story.discard_messages()
    }

    fn enbs(&self) -> usize {
        self.story.fleet.plan().count
    }

    fn cells(&self) -> usize {
        self.story.fleet.plan().all_cells().count()
    }

    /// Waits until a member's answer to `route` has these values, and tells when it had.
    fn shows(
        &self,
        member: usize,
        route: &str,
        wanted: &[(&str, Value)],
    ) -> Result<Duration, Error> {
        let (daemon, mut fault) = (&self.members[member], None);
        clock::wait_for(PATIENCE, || {
            let answer = daemon.api(route)?;
            fault = wanted.iter().find_map(|(place, value)| {
                let found = answer.pointer(place).unwrap_or(&Value::Null);
                (found != value).then(|| format!("{place} of {route} as {found}, and not {value}"))
            });
            Ok::<_, Error>(fault.is_none())
        })?;
        let Some(fault) = fault else { return Ok(clock::now()) };
        Err(daemon.explain(Error::Unmet(format!("member {} shows {fault}", ["A", "B"][member]))))
    }

    /// The same for the one warning with a message id, and with so many cells in one of its counts.
    fn shows_warning(
        &self,
        member: usize,
        id: WarningId,
        state: &str,
        cells: Option<usize>,
    ) -> Result<Duration, Error> {
        let count =
            if state == "live" { "/items/0/cells/confirmed" } else { "/items/0/cells/stopped" };
        let mut wanted = vec![("/total", json!(1)), ("/items/0/state", json!(state))];
        wanted.extend(cells.map(|cells| (count, json!(cells))));
        self.shows(member, &format!("warnings?message_id={}", id.message_id.0), &wanted)
    }

    pub fn await_live_on_b(&self, id: WarningId) -> Result<(), Error> {
        self.shows_warning(B, id, "live", None).map(drop)
    }

    fn owe_stops(&self, count: usize) -> Result<(), Error> {
        let wanted = [("/warnings/owed_stops", json!(count))];
        [A, B].into_iter().try_for_each(|member| self.shows(member, "status", &wanted).map(drop))
    }

    fn require_airing(&self, id: WarningId, cells: usize) -> Result<(), Error> {
        let airing = self.story.fleet.cells_airing(id).len();
        ensure(airing == cells, || format!("{airing} cells air warning {id}, and {cells} should"))
    }

    fn require_arrivals(&self, id: WarningId, times: usize) -> Result<(), Error> {
        let (fleet, enbs) = (&self.story.fleet, self.enbs());
        clock::wait_for(PATIENCE, || Ok::<_, Error>(fleet.arrivals().count >= enbs * times))?;
        let count = fleet.arrivals().count;
        ensure(count == enbs * times, || format!("{enbs} eNBs read warning {id} {count} times"))?;
        self.require_airing(id, self.cells())
    }

    /// Of all that the eNBs have read since the last call.
    fn take_kills(&self) -> usize {
        let deliveries = self.story.fleet.take_deliveries().into_iter();
        let kills = deliveries.filter(|it| matches!(*it.message, s1ap::Message::KillRequest(_)));
        kills.map(|it| it.enbs).sum()
    }

    fn warn_through_a(&mut self) -> Result<(), Error> {
        let ((id, text), cells) = (FLOOD, self.cells());
        say!("\n1. The CBC sends warning {id} through A alone:\n  \"{text}\"");
        self.story.fleet.watch(id);
        let outcome =
            self.story.reach_every_cell(cbc::warning(id, text)?.into(), "cells confirmed")?;
        let shown_at = self.shows_warning(B, id, "live", Some(cells))?;
        sleep(NOTHING_FOR);
        self.require_arrivals(id, 1)?;
        let after = |time: Duration| ms(time - outcome.sent_at);
        say!(
            "  A confirmed {} to the CBC after {}.",
            counted(cells, "cell"),
            after(outcome.last_at)
        );
        say!("  B showed it live in all of them after {}, and sent nothing.", after(shown_at));
        Ok(())
    }

    fn warn_through_both(&mut self) -> Result<(), Error> {
        let (id, text) = FIRE;
        say!("\n2. It sends warning {id} through both, to be safe:\n  \"{text}\"");
        self.story.fleet.watch(id);
        let warning = cbc::warning(id, text)?.into();
        let begun = [self.story.cbc.begin(&warning)?, self.to_b.begin(&warning)?];
        for (cbc, mut outcome) in [&mut self.story.cbc, &mut self.to_b].into_iter().zip(begun) {
            let has_response = cbc.await_response(&mut outcome, PATIENCE)?;
            ensure(has_response, || "a member did not answer the warning".into())?;
            outcome.accepted()?;
        }
        self.require_arrivals(id, 2)?;
        let both = [
            ("/requests/0/procedure", json!("write-replace")),
            ("/requests/1/procedure", json!("write-replace")),
            ("/requests/2", Value::Null),
        ];
        for member in [A, B] {
            self.shows_warning(member, id, "live", Some(self.cells()))?;
            self.shows(member, &format!("warnings/{id}"), &both)?;
        }
        say!("  Each member shows one warning, with both requests in its record.");
        Ok(())
    }

    fn stop_through_b(&mut self) -> Result<(), Error> {
        let (id, plan) = (FLOOD.0, self.story.fleet.plan().clone());
        let away = plan.cells(AWAY).count();
        say!("\n3. eNB {} loses both its links. The CBC stops {id} through B.", plan.id(AWAY));
        self.story.fleet.disconnect([AWAY]);
        for member in [A, B] {
            self.shows(member, "status", &[("/enbs/connected", json!(plan.count - 1))])?;
        }
        self.take_kills();
        let reached = Vec::from_iter(plan.all_cells().filter(|it| plan.enb_of(*it) != Some(AWAY)));
        let mut outcome = self.to_b.request(cbc::stop(id))?.accepted()?;
        self.to_b.gather_cells(&mut outcome, reached.len(), PATIENCE)?;
        outcome.verify(reached.iter().copied())?;
        let shown_at = self.shows_warning(A, id, "stopped", Some(reached.len()))?;
        self.owe_stops(1)?;
        self.require_airing(id, away)?;
        let stopped = counted(reached.len(), "cell");
        say!("  A showed it stopped in {stopped} after {}.", ms(shown_at - outcome.sent_at));
        say!(
            "  That eNB's {} still air it, and both members owe it a Kill.",
            counted(away, "cell")
        );
        Ok(())
    }

    fn return_to_a_and_then_b(&mut self) -> Result<(), Error> {
        let (id, fleet) = (FLOOD.0, &self.story.fleet);
        say!("\n4. The eNB returns to A alone, which the CBC has never asked to stop anything.");
        let (kills, reached) = (self.take_kills(), self.enbs() - 1);
        ensure(kills == reached, || format!("one Stop brought {reached} eNBs {kills} Kills"))?;
        let returned_at = clock::now();
        fleet.connect_to(A, AWAY..AWAY + 1)?;
        clock::wait_for(PATIENCE, || Ok::<_, Error>(fleet.cells_airing(id).is_empty()))?;
        let took = ms(clock::now() - returned_at);
        self.require_airing(id, 0)?;
        self.owe_stops(0)?;
        let kills = self.take_kills();
        ensure(kills == 1, || format!("the eNB that returned to A got {kills} Kills"))?;
        say!(
            "  A sent its Kill, and it was off the air after {took}. Neither member owes one now."
        );

        fleet.connect_to(B, AWAY..AWAY + 1)?;
        fleet.wait_until_set_up(PATIENCE)?;
        sleep(NOTHING_FOR);
        self.owe_stops(0)?;
        let kills = self.take_kills();
        ensure(kills == 0, || format!("the eNB that returned to B got {kills} more Kills"))?;
        say!("  It returns to B as well, and is not killed again.");
        Ok(())
    }

    fn stop_without_the_database(&mut self) -> Result<(), Error> {
        let (id, cells) = (FIRE.0, self.cells());
        say!("\n5. The database hangs on a lock. The CBC stops {id} through A.");
        self.database.hold()?;
        let outcome = self.story.reach_every_cell(cbc::stop(id).into(), "cells stopped")?;
        self.require_airing(id, 0)?;
        self.shows_warning(B, id, "live", None)?;
        let (stopped, took) = (counted(cells, "cell"), ms(outcome.last_at - outcome.sent_at));
        say!("  {stopped} stopped after {took} all the same. B has not heard of it yet.");
        let released_at = clock::now();
        self.database.release()?;
        let shown_at = self.shows_warning(B, id, "stopped", Some(cells))?;
        say!(
            "  The database is back, and B showed it stopped {} later.",
            ms(shown_at - released_at)
        );
        Ok(())
    }

    fn read_the_view(&mut self) -> Result<(), Error> {
        say!("\n6. The view pwsgw.requests has it all, for SQL and Grafana.");
        let enbs = self.enbs();
        let row = |code: u8, procedure: &str, id: WarningId, sent: usize| {
            let member = format!("{LAB_GROUP}/{code}");
            [member, procedure.to_owned(), id.to_string(), sent.to_string()]
        };
        let expected = [
            row(1, "write-replace", FLOOD.0, enbs),
            row(1, "write-replace", FIRE.0, enbs),
            row(2, "write-replace", FIRE.0, enbs),
            row(2, "stop", FLOOD.0, enbs - 1),
            row(1, "replayed-stop", FLOOD.0, 1),
            row(1, "stop", FIRE.0, enbs),
        ];
        let sql =
            "SELECT member, procedure, message_id || '/' || serial, enbs_confirmed + enbs_empty
                   FROM pwsgw.requests ORDER BY received_at";
        let mut found = Vec::new();
        let is_whole = clock::wait_for(PATIENCE, || {
            found = self.database.query(sql)?;
            // Either member may have been the first to get the request that went to both.
            found.get_mut(1..3).into_iter().for_each(<[_]>::sort);
            Ok::<_, Error>(found == expected)
        })?;
        ensure(is_whole, || format!("pwsgw.requests has {found:?}, and not {expected:?}"))?;
        let head = ["member", "procedure", "warning", "eNBs that answered"].map(Into::into);
        say!("{}", table(&Vec::from_iter([head].into_iter().chain(expected))));
        // A lock that a large fleet has made long raises one for a moment.
        let is_calm = || self.members.iter().try_for_each(Daemon::require_no_pool_alarm);
        clock::wait_for(PATIENCE, || Ok::<_, Error>(is_calm().is_ok()))?;
        is_calm()?;
        say!("  Neither member has an alarm about the pool.");
        Ok(())
    }
}
