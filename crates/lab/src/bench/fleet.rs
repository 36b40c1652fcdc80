//! The fleet's process, and the orders that it takes.

use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pwsgw_proto::WarningId;
use pwsgw_sctp::Settings;
use serde::{Deserialize, Serialize};

use super::udp;
use crate::error::ensure;
use crate::fleet::{Arrivals, Habit, Status};
use crate::worker::{self, Worker};
use crate::{Error, Fleet, Peer, Plan, clock};

/// Small, so that a stalled eNB's window soon closes. No warning comes near it.
pub(super) const RECEIVE_WINDOW: usize = 16 << 10;
/// Linux's default, which most eNBs have.
pub(super) const SHORTEST_HEARTBEAT: Duration = Duration::from_secs(30);

pub(super) const PATIENCE: Duration = Duration::from_secs(120);
pub(super) const SETUPS_AT_ONCE: usize = 2000;
/// The discard port, for a measurement in which plain UDP has no part.
pub(super) const NO_PORT: u16 = 9;

/// The first order. The answer is our port for plain UDP.
#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    pub enbs: usize,
    pub stack: String,
    pub heartbeat: Duration,
    /// The gateway, and what it is measured against.
    pub senders: Vec<Peer>,
    pub plain_udp_port: u16,
}

impl Start {
    pub fn plan(&self) -> Result<Plan, Error> {
        let plan = Plan::new(self.enbs, self.senders.clone());
        let sctp = Settings {
            stack: self.stack.parse()?,
            receive_buffer: RECEIVE_WINDOW,
            heartbeat: self.heartbeat.max(SHORTEST_HEARTBEAT),
            ..plan.sctp
        };
        // At least ten tracking areas, so that whole ones can stall.
        Ok(Plan { sctp, enbs_per_tai: (self.enbs / 100).clamp(1, 100), history: false, ..plan })
    }
}

#[derive(Serialize, Deserialize)]
pub(super) enum Order {
    Connect(Range<usize>),
    /// To one of the senders alone.
    ConnectTo(usize, Range<usize>),
    ReconnectToGateway,
    SetHabit(Vec<usize>, Habit),
    Watch(WarningId),
    Status,
    Arrivals,
    LastPlainArrival,
}

/// Sets eNBs up in steps. All at once is a scenario of its own.
pub(super) fn connect(fleet: &mut Worker, enbs: Range<usize>) -> Result<(), Error> {
    in_steps(fleet, enbs, Order::Connect)
}

pub(super) fn connect_to(
    fleet: &mut Worker,
    sender: usize,
    enbs: Range<usize>,
) -> Result<(), Error> {
    in_steps(fleet, enbs, |some| Order::ConnectTo(sender, some))
}

/// When the last eNB read the watched warning, which so many must have read once.
pub(super) fn last_arrival(fleet: &mut Worker, enbs: usize) -> Result<Duration, Error> {
    let Arrivals { count, last } = fleet.ask(&Order::Arrivals)?;
    ensure(count == enbs, || format!("{enbs} eNBs read the warning {count} times"))?;
    Ok(last)
}

fn in_steps(
    fleet: &mut Worker,
    enbs: Range<usize>,
    order: impl Fn(Range<usize>) -> Order,
) -> Result<(), Error> {
    for first in enbs.clone().step_by(SETUPS_AT_ONCE) {
        fleet.ask::<()>(&order(first..enbs.end.min(first + SETUPS_AT_ONCE)))?;
        clock::wait_for(PATIENCE, || fleet.ask::<Status>(&Order::Status).map(|it| it.is_set_up()))?;
        fleet.ask::<Status>(&Order::Status)?.require_set_up()?;
    }
    Ok(())
}

pub(crate) fn serve() -> Result<(), Error> {
    let Some(start) = worker::next_order::<Start>()? else { return Ok(()) };
    let fleet = Fleet::disconnected(start.plan()?)?;
    let plain = udp::Socket::bind()?;
    let port = plain.local_addr().map_err(Error::io("name a UDP socket"))?.port();
    let last_plain_arrival = Arc::new(Mutex::default());
    let last_arrival = Arc::clone(&last_plain_arrival);
    std::thread::spawn(move || {
        let echoed = udp::Socket::connect(plain, start.plain_udp_port)
            .and_then(|plain| plain.echo(&last_arrival).map_err(Error::io("answer plain UDP")));
        echoed.unwrap_or_else(|error| eprintln!("{error}"));
    });
    worker::answer(&port)?;

    while let Some(order) = worker::next_order()? {
        match order {
            Order::Connect(enbs) => worker::answer(&fleet.connect(enbs)?),
            Order::ConnectTo(sender, enbs) => worker::answer(&fleet.connect_to(sender, enbs)?),
            Order::ReconnectToGateway => worker::answer(&fleet.reconnect(0, 0..start.enbs)),
            Order::SetHabit(enbs, habit) => worker::answer(&fleet.set_habit(enbs, habit)),
            Order::Watch(warning) => worker::answer(&fleet.watch(warning)),
            Order::Status => worker::answer(&fleet.status()),
            Order::Arrivals => worker::answer(&fleet.arrivals()),
            Order::LastPlainArrival => worker::answer(&*last_plain_arrival),
        }?;
    }
    Ok(())
}
