//! The processes of the pool's benchmark together, and what each measurement does with them.

use std::process::Stdio;
use std::time::Duration;

use pwsgw_proto::sbcap::{StopRequest, WriteReplaceRequest};
use pwsgw_proto::{Cgi, Serial, Tai};

use super::server::OwnServer;
use super::trace::Watch;
use crate::bench::Bench;
use crate::bench::fleet::{self, NO_PORT, Order, PATIENCE, Start};
use crate::bench::process::{cpu_time, wait_until_idle};
use crate::bench::rig::{ORDINARY_ID, Round, SAVED_WITHIN};
use crate::bench::rig::{connect_cbc, text_warning, wait_for_quiet};
use crate::cbc::{self, Outcome};
use crate::daemon::Daemon;
use crate::database::Database;
use crate::error::ensure;
use crate::worker::Worker;
use crate::{Cbc, Error, Plan};

/// The gateway without a pool, and the two members. Only the first two are sent requests.
pub(super) const ALONE: usize = 0;
pub(super) const A: usize = 1;
pub(super) const B: usize = 2;
/// For a backlog of millions of answers.
pub(super) const CATCHING_UP_PATIENCE: Duration = Duration::from_secs(900);

pub(super) struct Rig<'a> {
    pub daemons: [&'a Daemon; 3],
    pub database: &'a mut Database,
    /// `None` if the server is not ours.
    pub server: Option<&'a mut OwnServer>,
    pub plan: Plan,
    /// How many requests A has been sent.
    pub requests: u64,
    cbcs: [Cbc; 2],
    fleet: Worker,
    /// Those of the eNBs that are set up.
    cells: Vec<Cgi>,
    warning: WriteReplaceRequest,
}

impl<'a> Rig<'a> {
    pub fn new(
        bench: &Bench,
        daemons: [&'a Daemon; 3],
        database: &'a mut Database,
        server: Option<&'a mut OwnServer>,
    ) -> Result<Self, Error> {
        let start = Start {
            enbs: bench.enbs as usize,
            stack: bench.stack.to_string(),
            heartbeat: *bench.heartbeat,
            senders: daemons.iter().map(|it| it.s1ap).collect(),
            plain_udp_port: NO_PORT,
        };
        let (mut fleet, plan) = (Worker::spawn("fleet", Stdio::inherit())?, start.plan()?);
        fleet.ask::<u16>(&start)?;
        let cbcs = [connect_cbc(daemons[ALONE], &plan)?, connect_cbc(daemons[A], &plan)?];
        let (warning, cells) = (text_warning(ORDINARY_ID, bench.pages.into())?, Vec::new());
        Ok(Self { daemons, database, server, plan, requests: 0, cbcs, fleet, cells, warning })
    }

    pub fn enbs(&self) -> usize {
        self.cells.len() / usize::from(self.plan.cells_per_enb)
    }

    /// Sets the first `count` eNBs up with all but B.
    pub fn grow_to(&mut self, count: usize) -> Result<(), Error> {
        let further = self.enbs()..count;
        for gateway in [ALONE, A] {
            fleet::connect_to(&mut self.fleet, gateway, further.clone())?;
        }
        self.cells.extend(further.flat_map(|enb| self.plan.cells(enb)));
        self.level()
    }

    pub fn complete_the_pair(&mut self) -> Result<(), Error> {
        fleet::connect_to(&mut self.fleet, B, 0..self.plan.count)?;
        self.level()
    }

    fn send(
        &mut self,
        gateway: usize,
        request: impl Into<pwsgw_proto::sbcap::Message>,
    ) -> Result<Outcome, Error> {
        self.requests += u64::from(gateway == A);
        self.cbcs[gateway].request(request)
    }

    /// Fails unless every cell is reported once.
    pub fn confirm(&mut self, gateway: usize, mut outcome: Outcome) -> Result<Outcome, Error> {
        let cbc = &mut self.cbcs[gateway];
        wait_for_quiet(cbc);
        cbc.gather_cells(&mut outcome, self.cells.len(), PATIENCE)?;
        cbc.gather(&mut outcome, Duration::ZERO, |_| false)?;
        outcome.verify(self.cells.iter().copied())?;
        Ok(outcome)
    }

    /// A warning with a new serial, which every eNB must read once. Returns when all are idle.
    pub fn warn(&mut self, gateway: usize) -> Result<Round, Error> {
        self.warning.serial = Serial(self.warning.serial.0.wrapping_add(1));
        self.fleet.ask::<()>(&Order::Watch(self.warning.warning()))?;
        let (pid, enbs) = (self.daemons[gateway].pid, self.enbs());
        let cpu_before = cpu_time(pid)?;
        let outcome = self.send(gateway, self.warning.clone())?.accepted()?;
        let outcome = self.confirm(gateway, outcome)?;
        self.settle()?;
        Ok(Round {
            cpu: cpu_time(pid)? - cpu_before,
            fanout: fleet::last_arrival(&mut self.fleet, enbs)? - outcome.sent_at,
            cycle: outcome.last_at - outcome.sent_at,
            response: outcome.responded_at - outcome.sent_at,
        })
    }

    /// Stops the last warning, and returns with the response.
    pub fn begin_stop(&mut self, gateway: usize) -> Result<Outcome, Error> {
        self.send(gateway, cbc::stop(self.warning.warning()))?.accepted()
    }

    pub fn stop(&mut self, gateway: usize) -> Result<(), Error> {
        let outcome = self.begin_stop(gateway)?;
        self.confirm(gateway, outcome).map(drop)
    }

    /// Sends A a request that it refuses, and which thus has no answers. Entries are read in their
    /// order, so a member that has this request has all that A had been told before.
    pub fn mark(&mut self) -> Result<(), Error> {
        let nowhere = Some(vec![Tai { tac: 0xfffd, ..self.plan.tai(0) }]);
        let outcome =
            self.send(A, StopRequest { tais: nowhere, ..cbc::stop(self.warning.warning()) })?;
        ensure(!outcome.is_accepted(), || "a Stop for no eNB's area was accepted".into())
    }

    /// Waits until B has all that A has, and all are idle.
    pub fn level(&mut self) -> Result<(), Error> {
        self.settle()?;
        let watch = Watch::new(self.daemons[B])?;
        self.mark()?;
        watch.until_traced(self.requests, CATCHING_UP_PATIENCE)?;
        self.settle()
    }

    pub fn settle(&self) -> Result<(), Error> {
        let [alone, a, b] = self.daemons.map(|it| it.pid);
        wait_until_idle(&[alone, a, b, self.fleet.pid()], SAVED_WITHIN)
    }
}
