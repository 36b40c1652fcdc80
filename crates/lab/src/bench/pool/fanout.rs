//! Rounds without a pool, and in one whose database is healthy, hung and down, which take turns.

use std::thread::sleep;
use std::time::Duration;

use indicatif::ProgressBar;

use super::report::{InPool, Times, Turns};
use super::rig::{A, ALONE, B, Rig};
use super::server::Order;
use super::trace::{Watch, traced};
use crate::Error;
use crate::bench::fleet::PATIENCE;
use crate::bench::report::Spread;
use crate::bench::rig::Round;
use crate::error::ensure;

/// A member speaks to the database every second, so by then it has run into the trouble.
const NOTICED_WITHIN: Duration = Duration::from_millis(1200);

#[derive(Clone, Copy)]
enum Kind {
    WithoutPool,
    Healthy,
    Hung,
    Down,
}

impl Rig<'_> {
    pub fn take_turns(&mut self, rounds: u16, step: &ProgressBar) -> Result<Turns, Error> {
        let mut kinds = vec![Kind::WithoutPool, Kind::Healthy, Kind::Hung];
        kinds.extend(self.server.is_some().then_some(Kind::Down));
        let (mut taken, mut stops) = (<[Vec<Round>; 4]>::default(), Vec::new());
        for round in 0..usize::from(rounds) {
            step.set_message(format!("Round {} of {rounds}", round + 1));
            // Each kind takes its turn to go first, and does not always follow the same one.
            let mut order = kinds.clone();
            order.rotate_left(round / 2 % kinds.len());
            if round % 2 == 1 {
                order.reverse();
            }
            for kind in order {
                self.database.require_alone()?;
                taken[kind as usize].push(match kind {
                    Kind::WithoutPool => self.round(ALONE)?,
                    Kind::Healthy => self.healthy_round(&mut stops)?,
                    Kind::Hung => self.troubled_round(Order::Hang, Order::Resume)?,
                    Kind::Down => self.troubled_round(Order::Kill, Order::Restart)?,
                });
                self.level()?;
            }
        }
        let [without_pool, healthy, hung, down] = &taken;
        Ok(Turns {
            without_pool: Times::of(without_pool),
            healthy: InPool::of(healthy, without_pool),
            hung: InPool::of(hung, without_pool),
            down: (!down.is_empty()).then(|| InPool::of(down, without_pool)),
            stop_known_ms: Spread::of_times(stops),
        })
    }

    pub fn round(&mut self, gateway: usize) -> Result<Round, Error> {
        let round = self.warn(gateway)?;
        self.stop(gateway)?;
        Ok(round)
    }

    /// Adds the time from the CBC's Stop until B shows it.
    fn healthy_round(&mut self, stops: &mut Vec<Duration>) -> Result<Round, Error> {
        let round = self.warn(A)?;
        self.level()?;
        let watch = Watch::new(self.daemons[B])?;
        let outcome = self.begin_stop(A)?;
        stops.push(watch.until_traced(self.requests, PATIENCE)? - outcome.sent_at);
        self.confirm(A, outcome)?;
        Ok(round)
    }

    /// Somebody else's server can only be made to hang, and only for our members.
    fn troubled_round(&mut self, begin: Order, end: Order) -> Result<Round, Error> {
        let before = self.requests;
        match &mut self.server {
            Some(server) => server.order(begin)?,
            None => self.database.hold()?,
        }
        sleep(NOTICED_WITHIN);
        let round = self.round(A)?;
        let is_cut_off = traced(self.daemons[B])? == before;
        ensure(is_cut_off, || "B has heard of a request while the database was away".into())?;
        match &mut self.server {
            Some(server) => {
                server.order(end)?;
                self.database.reconnect()?;
            }
            None => drop(self.database.release()?),
        }
        Ok(round)
    }
}
