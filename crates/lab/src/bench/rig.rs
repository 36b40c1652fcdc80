//! The benchmark's processes together, and one round of each kind.

use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use pwsgw_proto::cbs::WarningType;
use pwsgw_proto::sbcap::{StopRequest, WriteReplaceRequest};
use pwsgw_proto::{Cgi, Serial, WarningArea, WarningId};

use super::Bench;
use super::baseline::{self, Listening, Span};
use super::fleet::{self, Order, PATIENCE};
use super::process::{cpu_time, wait_until_idle};
use crate::area::{self, Form};
use crate::cbc::{self, Options};
use crate::daemon::Daemon;
use crate::fleet::Status;
use crate::worker::Worker;
use crate::{Cbc, Error, Plan, clock};

/// Longer than the gateway's `flush_after` and than SCTP's delayed acknowledgement.
const QUIET: Duration = Duration::from_millis(250);
/// Longer than the gateway waits before it saves what a round has changed.
pub(super) const SAVED_WITHIN: Duration = Duration::from_millis(700);
/// An extreme threat, which has no priority.
pub(super) const ORDINARY_ID: u16 = 4371;
const PAGE_CHARACTERS: usize = 93;

/// All from the request's first send.
#[derive(Clone, Copy, Default)]
pub(super) struct Round {
    /// Until the last eNB has the request.
    pub fanout: Duration,
    /// Until the last cell or reply is back.
    pub cycle: Duration,
    pub response: Duration,
    /// The sender's, until it is idle again.
    pub cpu: Duration,
}

pub(super) struct Rig<'a> {
    pub cbc: Cbc,
    pub plan: Plan,
    pub daemon: &'a Daemon,
    pub fleet: Worker,
    baseline: Worker,
    connected: usize,
    pub threads: usize,
    /// That of the gateway's warnings and stops.
    pub area: Form,
    /// The gateway's latest, without its area. The baselines send its bytes.
    pub warning: WriteReplaceRequest,
}

impl<'a> Rig<'a> {
    pub fn new(bench: &Bench, enbs: usize, daemon: &'a Daemon) -> Result<Self, Error> {
        let (stack, heartbeat) = (bench.stack.to_string(), *bench.heartbeat);
        let threads = daemon.network_threads()?;
        let mut baseline = Worker::spawn("baseline", Stdio::inherit())?;
        let Listening { s1ap: bare, plain_udp_port } =
            baseline.ask(&baseline::Start { stack: stack.clone(), heartbeat, threads })?;
        let senders = vec![daemon.s1ap, bare];
        let start = fleet::Start { enbs, stack, heartbeat, senders, plain_udp_port };
        let mut fleet = Worker::spawn("fleet", Stdio::inherit())?;
        baseline.ask::<()>(&fleet.ask::<u16>(&start)?)?;

        let warning = if bench.etws {
            cbc::primary_notification(WarningId::new(4352, 0), WarningType::new(0, true, true))
        } else {
            text_warning(ORDINARY_ID, bench.pages.into())?
        };
        let warning =
            WriteReplaceRequest { coordinates: area::coordinates(&bench.coordinates)?, ..warning };
        let plan = start.plan()?;
        let cbc = connect_cbc(daemon, &plan)?;
        Ok(Self {
            cbc,
            plan,
            daemon,
            fleet,
            baseline,
            connected: 0,
            threads,
            area: bench.area,
            warning,
        })
    }

    /// Sets the first `count` eNBs up.
    pub fn grow_to(&mut self, count: usize) -> Result<(), Error> {
        fleet::connect(&mut self.fleet, self.connected..count)?;
        self.connected = count;
        self.settle()
    }

    pub fn fleet_status(&mut self) -> Result<Status, Error> {
        self.fleet.ask(&Order::Status)
    }

    pub fn request_bytes(&self) -> Result<usize, Error> {
        Ok(self.warning.to_s1ap().encode()?.len())
    }

    /// The same warning with a new serial, for all eNBs that are connected.
    pub fn next_warning(&mut self) -> Result<WriteReplaceRequest, Error> {
        self.warning.serial = Serial(self.warning.serial.0.wrapping_add(1));
        let tais = Some(self.plan.tais(self.connected)).filter(|_| self.area == Form::Tais);
        let area = match self.area {
            Form::Cells => Some(area::of_cells(self.connected_cells())?),
            Form::Tais | Form::None => tais.clone().map(WarningArea::Tais),
        };
        Ok(WriteReplaceRequest { tais, area, ..self.warning.clone() })
    }

    pub fn connected_cells(&self) -> Vec<Cgi> {
        (0..self.connected).flat_map(|enb| self.plan.cells(enb)).collect()
    }

    pub fn gateway_round(&mut self) -> Result<Round, Error> {
        self.disturbed_round(&self.connected_cells(), |_| Ok(()))
    }

    pub fn round_without_area(&mut self) -> Result<Round, Error> {
        let area = std::mem::replace(&mut self.area, Form::None);
        self.gateway_round().inspect(|_| self.area = area)
    }

    /// A warning that exactly `cells` must confirm, and its stop. `disturb` runs just before it.
    pub fn disturbed_round(
        &mut self,
        cells: &[Cgi],
        disturb: impl FnOnce(&mut Self) -> Result<(), Error>,
    ) -> Result<Round, Error> {
        let warning = self.next_warning()?;
        let id = warning.warning();
        self.fleet.ask::<()>(&Order::Watch(id))?;
        let cpu_before = cpu_time(self.daemon.pid)?;
        disturb(self)?;
        let mut outcome = self.cbc.request(warning.clone())?.accepted()?;
        wait_for_quiet(&self.cbc);
        self.cbc.gather_cells(&mut outcome, cells.len(), PATIENCE)?;
        self.settle()?;
        let cpu = cpu_time(self.daemon.pid)? - cpu_before;
        let cycle = outcome.last_at - outcome.sent_at;
        self.cbc.gather(&mut outcome, Duration::ZERO, |_| false)?;
        outcome.verify(cells.iter().copied())?;
        let enbs = cells.len() / usize::from(self.plan.cells_per_enb);
        let fanout = fleet::last_arrival(&mut self.fleet, enbs)? - outcome.sent_at;
        self.stop(warning, cells)?;
        self.settle()?;
        Ok(Round { fanout, cycle, response: outcome.responded_at - outcome.sent_at, cpu })
    }

    /// Stops a warning, unless it was a primary notification, which is over by itself.
    pub fn stop(&mut self, warning: WriteReplaceRequest, cells: &[Cgi]) -> Result<(), Error> {
        if warning.content.is_some() {
            let stop = cbc::stop(warning.warning());
            self.confirm(StopRequest { tais: warning.tais, area: warning.area, ..stop }, cells)?;
        }
        self.discard_messages()
    }

    /// A request that exactly `cells` must confirm.
    pub fn confirm(
        &mut self,
        request: impl Into<pwsgw_proto::sbcap::Message>,
        cells: &[Cgi],
    ) -> Result<(), Error> {
        let mut outcome = self.cbc.request(request)?.accepted()?;
        self.cbc.gather_cells(&mut outcome, cells.len(), PATIENCE)?;
        outcome.verify(cells.iter().copied())
    }

    pub fn discard_messages(&mut self) -> Result<(), Error> {
        while self.cbc.receive(Duration::ZERO)?.is_some() {}
        Ok(())
    }

    pub fn bare_round(&mut self) -> Result<Round, Error> {
        let id = self.warning.warning();
        self.fleet.ask::<()>(&Order::Watch(id))?;
        let payload = self.warning.to_s1ap().encode()?;
        let (span, cpu) = self.order_baseline(&baseline::Order::Sctp { payload })?;
        let fanout = fleet::last_arrival(&mut self.fleet, self.connected)? - span.from;
        if self.warning.content.is_some() {
            let payload = cbc::stop(id).to_s1ap().encode()?;
            self.order_baseline(&baseline::Order::Sctp { payload })?;
        }
        Ok(Round { fanout, cycle: span.to - span.from, cpu, ..Round::default() })
    }

    pub fn udp_round(&mut self) -> Result<Round, Error> {
        let (payload, count) = (self.warning.to_s1ap().encode()?, self.connected);
        let (span, cpu) = self.order_baseline(&baseline::Order::Udp { payload, count })?;
        let fanout = self.fleet.ask::<Duration>(&Order::LastPlainArrival)? - span.from;
        Ok(Round { fanout, cycle: span.to - span.from, cpu, ..Round::default() })
    }

    fn order_baseline(&mut self, order: &baseline::Order) -> Result<(Span, Duration), Error> {
        let cpu_before = cpu_time(self.baseline.pid())?;
        let span = self.baseline.ask(order)?;
        self.wait_until_idle_for(QUIET)?;
        Ok((span, cpu_time(self.baseline.pid())? - cpu_before))
    }

    /// Waits out the gateway's saving of its state, which would slow the next round.
    pub fn settle(&self) -> Result<(), Error> {
        self.wait_until_idle_for(SAVED_WITHIN)
    }

    fn wait_until_idle_for(&self, span: Duration) -> Result<(), Error> {
        wait_until_idle(&[self.daemon.pid, self.baseline.pid(), self.fleet.pid()], span)
    }
}

/// Messages are stamped as they arrive. Decoding them meanwhile would take CPU from the gateway.
pub(super) fn wait_for_quiet(cbc: &Cbc) {
    while clock::now() < cbc.last_heard() + QUIET {
        sleep(QUIET);
    }
}

pub(super) fn connect_cbc(daemon: &Daemon, plan: &Plan) -> Result<Cbc, Error> {
    let mut options = Options { timeout: PATIENCE, ..Options::default() };
    options.sctp.stack = plan.sctp.stack;
    Cbc::connect_with(daemon.sbcap, options)
}

/// One that fills its pages.
pub(super) fn text_warning(message_id: u16, pages: usize) -> Result<WriteReplaceRequest, Error> {
    let text = "This is only a benchmark. ".chars().cycle().take(pages * PAGE_CHARACTERS);
    cbc::warning(WarningId::new(message_id, 0), &String::from_iter(text))
}
