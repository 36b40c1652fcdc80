//! Many [`Enb`]s on one SCTP endpoint, each connected to every gateway of a pool.

mod links;
mod network;
mod plan;

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use pwsgw_proto::{CellCause, Cgi, WarningId, s1ap};
use serde::{Deserialize, Serialize};

use self::network::Network;
pub use self::plan::{EXTENSION_RANGE, Habit, MAX_ENBS, Plan};
use crate::driver::Driver;
use crate::enb::Enb;
use crate::error::ensure;
use crate::{Error, clock};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    /// How many eNBs are set up with each gateway.
    pub set_up: Vec<usize>,
    /// How many associations should be, with all gateways together.
    pub wanted: usize,
    /// By [`clock::now`].
    pub last_setup: Duration,
    /// Why an association or its S1 Setup last failed.
    pub last_problem: Option<String>,
}

impl Status {
    pub fn is_set_up(&self) -> bool {
        self.set_up.iter().sum::<usize>() == self.wanted
    }

    pub(crate) fn require_set_up(&self) -> Result<(), Error> {
        ensure(self.is_set_up(), || {
            let done: usize = self.set_up.iter().sum();
            let problem = self.last_problem.as_deref().unwrap_or("no answer");
            format!("only {done} of {} S1 Setups succeeded: {problem}", self.wanted)
        })
    }
}

/// How many Write-Replace Warning Requests for the watched warning were read, and when the last.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Arrivals {
    pub count: usize,
    /// By [`clock::now`].
    pub last: Duration,
}

/// A message from a gateway, and how many eNBs in a row read it.
#[derive(Clone, Debug)]
pub struct Delivery {
    pub message: Arc<s1ap::Message>,
    pub enbs: usize,
}

/// Its eNBs reconnect by themselves. Dropping it aborts their associations.
///
/// Methods panic on the number of an eNB or gateway, or a cell, that the plan does not have.
pub struct Fleet {
    plan: Plan,
    driver: Driver<Network>,
}

impl Fleet {
    /// Returns while the eNBs are still connecting.
    pub fn start(plan: Plan) -> Result<Self, Error> {
        let fleet = Self::disconnected(plan)?;
        fleet.connect(0..fleet.plan.count)?;
        Ok(fleet)
    }

    /// A fleet whose eNBs wait for [`connect`](Self::connect).
    pub fn disconnected(plan: Plan) -> Result<Self, Error> {
        plan.validate()?;
        let copy = plan.clone();
        Ok(Self { plan, driver: Driver::spawn("fleet", || Network::new(copy))? })
    }

    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    pub fn status(&self) -> Status {
        self.driver.call(|network| network.links.status.clone())
    }

    /// Waits until every eNB that is not disconnected is set up with every gateway.
    pub fn wait_until_set_up(&self, patience: Duration) -> Result<(), Error> {
        clock::wait_for(patience, || Ok::<_, Error>(self.status().is_set_up()))?;
        self.status().require_set_up()
    }

    pub fn connect(&self, enbs: impl IntoIterator<Item = usize>) -> Result<(), Error> {
        let enbs = Vec::from_iter(enbs);
        self.driver.call(|network| enbs.into_iter().try_for_each(|enb| network.links.connect(enb)))
    }

    /// The same with one gateway alone.
    pub(crate) fn connect_to(&self, gateway: usize, mut enbs: Range<usize>) -> Result<(), Error> {
        self.driver.call(move |it| enbs.try_for_each(|enb| it.links.connect_to(enb, gateway)))
    }

    /// Aborts their associations and keeps them away. Their cells stay on air.
    pub fn disconnect(&self, enbs: impl IntoIterator<Item = usize>) {
        self.for_each(enbs, |network, enb| network.links.disconnect(enb));
    }

    /// Aborts their associations with one gateway. They call again at once.
    pub fn reconnect(&self, gateway: usize, enbs: impl IntoIterator<Item = usize>) {
        self.for_each(enbs, move |network, enb| network.links.reconnect(enb, gateway));
    }

    pub fn set_habit(&self, enbs: impl IntoIterator<Item = usize>, habit: Habit) {
        self.for_each(enbs, move |network, enb| network.set_habit(enb, habit));
    }

    /// Sends every gateway a PWS Failure Indication for each eNB, now or after its next S1 Setup.
    pub fn fail_cells(&self, cells: impl IntoIterator<Item = Cgi>, cause: CellCause) {
        self.change_cells(cells, Some(cause));
    }

    /// Likewise with a PWS Restart Indication.
    pub fn restart_cells(&self, cells: impl IntoIterator<Item = Cgi>) {
        self.change_cells(cells, None);
    }

    /// Counts a warning's arrivals from now on, in place of the one watched before.
    pub fn watch(&self, warning: WarningId) {
        self.driver.call(move |network| network.watched = Some((warning, Arrivals::default())));
    }

    pub fn arrivals(&self) -> Arrivals {
        self.driver.call(|network| network.watched.unwrap_or_default().1)
    }

    /// The latest 1,024 deliveries since the last call.
    pub fn take_deliveries(&self) -> Vec<Delivery> {
        self.driver.call(|network| network.deliveries.drain(..).collect())
    }

    /// Asks the eNBs themselves, with the time now.
    pub fn inspect<R: Send + 'static>(
        &self,
        question: impl FnOnce(&[Enb], Duration) -> R + Send + 'static,
    ) -> R {
        self.driver.call(|network| question(&network.enbs, clock::now()))
    }

    /// The cells that have a warning on air, in ascending order.
    pub fn cells_airing(&self, warning: WarningId) -> Vec<Cgi> {
        self.inspect(move |enbs, now| {
            let cells = enbs.iter().flat_map(|enb| enb.cells().map(move |cell| (enb, cell.cgi)));
            let airing = cells.filter(|(enb, cell)| enb.airing(now, *cell).contains(&warning));
            airing.map(|(_, cell)| cell).collect()
        })
    }

    pub fn broadcasts(&self, cell: Cgi, warning: WarningId) -> u32 {
        let enb = self.owner(cell);
        self.inspect(move |enbs, now| enbs[enb].broadcasts(now, cell, warning))
    }

    fn owner(&self, cell: Cgi) -> usize {
        self.plan.enb_of(cell).unwrap_or_else(|| panic!("the fleet has no cell {cell}"))
    }

    fn change_cells(&self, cells: impl IntoIterator<Item = Cgi>, failure: Option<CellCause>) {
        let mut by_enb = std::collections::BTreeMap::<usize, Vec<Cgi>>::new();
        cells.into_iter().for_each(|cell| by_enb.entry(self.owner(cell)).or_default().push(cell));
        self.driver.call(move |network| {
            by_enb.into_iter().for_each(|(enb, cells)| network.change_cells(enb, &cells, failure));
        });
    }

    fn for_each(
        &self,
        enbs: impl IntoIterator<Item = usize>,
        action: impl Fn(&mut Network, usize) + Send + 'static,
    ) {
        let enbs = Vec::from_iter(enbs);
        self.driver.call(move |network| enbs.into_iter().for_each(|enb| action(network, enb)));
    }
}
