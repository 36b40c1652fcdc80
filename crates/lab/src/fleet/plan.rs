//! Which eNBs a fleet has: their identities, addresses and habits.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use pwsgw_proto::{Cgi, EmergencyAreaId, EnbKind, GlobalEnbId, Plmn, Tai};
use pwsgw_sctp::Settings;
use serde::{Deserialize, Serialize};

use crate::enb::{Cell, Enb};
use crate::{Error, Peer, peer};

/// Where eNBs with the status extension call a gateway on IPv4 loopback from. It belongs in the
/// gateway's `s1ap.status_extension`.
pub const EXTENSION_RANGE: &str = "127.2.0.0/16";
pub const MAX_ENBS: usize = 131_072;
/// Runs of eNBs call from these addresses in turn. Each has a socket of its own, and together their
/// buffers hold what all of a gateway's threads send at once.
const ADDRESSES: usize = 8;
const ENBS_IN_A_RUN: usize = 256;
/// S1AP allows 150, and a dash and seven digits follow.
const MAX_NAME_BYTES: usize = 142;
const TAIS_PER_EMERGENCY_AREA: u32 = 10;

/// How an eNB treats requests once it is set up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Habit {
    #[default]
    Prompt,
    /// Acts and answers after [`Plan::slow_by`].
    Slow,
    /// Reads requests, and neither acts nor answers.
    Silent,
    /// Does not read, so that its receive window closes.
    Stalled,
}

/// eNBs are numbered from 0. Those with a habit are spread evenly, the same way each time.
#[derive(Clone, Debug)]
pub struct Plan {
    pub count: usize,
    /// Every eNB sets up with each of them.
    pub gateways: Vec<Peer>,
    pub sctp: Settings,
    /// Our addresses. If there are none, a gateway on IPv4 loopback is called from 127.1.0.0/16
    /// and [`EXTENSION_RANGE`], and any other from the address that the system picks.
    pub local: Vec<IpAddr>,
    pub plmn: Plmn,
    /// Each eNB is called this, a dash and its id. It need not be a PrintableString.
    pub name: String,
    /// The macro eNB id of eNB 0.
    pub first_id: u32,
    pub cells_per_enb: u8,
    /// TACs count from 1. Ten tracking areas make an emergency area, which count from 1 too.
    pub enbs_per_tai: usize,
    pub slow: usize,
    pub slow_by: Duration,
    pub silent: usize,
    pub stalled: usize,
    /// So many have all their cells down from the start, and say so.
    pub failing: usize,
    /// So many speak the status extension, whatever their habit.
    pub extended: usize,
    /// See [`Enb::without_history`].
    pub history: bool,
}

impl Plan {
    /// Prompt three-cell eNBs of PLMN 001-01 with ids from 1, on the `udp` stack.
    pub fn new(count: usize, gateways: impl IntoIterator<Item = Peer>) -> Self {
        Self {
            count,
            gateways: gateways.into_iter().collect(),
            sctp: peer::caller_settings(),
            local: Vec::new(),
            plmn: Plmn([0x00, 0xf1, 0x10]),
            name: "lab".into(),
            first_id: 1,
            cells_per_enb: 3,
            enbs_per_tai: 25,
            slow: 0,
            slow_by: Duration::from_secs(2),
            silent: 0,
            stalled: 0,
            failing: 0,
            extended: 0,
            history: true,
        }
    }

    pub fn id(&self, enb: usize) -> GlobalEnbId {
        GlobalEnbId { plmn: self.plmn, kind: EnbKind::Macro, id: self.first_id + enb as u32 }
    }

    pub fn tai(&self, enb: usize) -> Tai {
        Tai { plmn: self.plmn, tac: (1 + enb / self.enbs_per_tai) as u16 }
    }

    /// Those of the first so many eNBs.
    pub(crate) fn tais(&self, enbs: usize) -> Vec<Tai> {
        (0..enbs).step_by(self.enbs_per_tai).map(|enb| self.tai(enb)).collect()
    }

    /// Their ids are the eNB's times 256, plus 1, 2 and so on.
    pub fn cells(&self, enb: usize) -> impl Iterator<Item = Cgi> + use<> {
        let GlobalEnbId { plmn, id, .. } = self.id(enb);
        (1..=self.cells_per_enb).map(move |cell| Cgi { plmn, id: id << 8 | u32::from(cell) })
    }

    /// In ascending order.
    pub fn all_cells(&self) -> impl Iterator<Item = Cgi> {
        (0..self.count).flat_map(|enb| self.cells(enb))
    }

    /// The number of the eNB that has this cell.
    pub fn enb_of(&self, cell: Cgi) -> Option<usize> {
        let enb = (cell.id >> 8).checked_sub(self.first_id)? as usize;
        (enb < self.count && self.cells(enb).any(|own| own == cell)).then_some(enb)
    }

    /// Whether `enb` is one of the `extended`, every so-manieth eNB.
    pub fn is_extended(&self, enb: usize) -> bool {
        (enb + 1) * self.extended / self.count > enb * self.extended / self.count
    }

    /// Each eNB with its habit, and whether it is failing.
    pub(super) fn build(&self) -> impl Iterator<Item = (Enb, Habit, bool)> {
        let shares = [
            (self.slow, Habit::Slow, false),
            (self.silent, Habit::Silent, false),
            (self.stalled, Habit::Stalled, false),
            (self.failing, Habit::Prompt, true),
        ];
        let odd: usize = shares.iter().map(|(count, ..)| count).sum();
        let mut left = shares
            .into_iter()
            .flat_map(|(count, habit, failing)| std::iter::repeat_n((habit, failing), count));
        (0..self.count).map(move |enb| {
            let is_odd = enb * odd % self.count < odd;
            let (habit, failing) = is_odd.then(|| left.next()).flatten().unwrap_or_default();
            (self.enb(enb), habit, failing)
        })
    }

    fn enb(&self, number: usize) -> Enb {
        let tai = self.tai(number);
        let area = EmergencyAreaId(1 + u32::from(tai.tac - 1) / TAIS_PER_EMERGENCY_AREA);
        let cells = self.cells(number).map(|cgi| Cell { cgi, tai, emergency_areas: vec![area] });
        let enb = Enb::new(self.id(number), cells.collect());
        let enb = if self.is_extended(number) { enb.with_status_extension() } else { enb };
        if self.history { enb } else { enb.without_history() }
    }

    pub(super) fn local_addresses(&self, enb: usize, gateway: Peer) -> Vec<IpAddr> {
        if !self.local.is_empty() {
            return vec![self.local[enb * self.local.len() / self.count]];
        }
        if !(gateway.address.is_ipv4() && gateway.address.is_loopback()) {
            return Vec::new();
        }
        // Going by ids keeps two fleets on one host off each other's addresses.
        let block = self.id(enb / ENBS_IN_A_RUN % ADDRESSES * ENBS_IN_A_RUN).id % 65_521;
        let [high, low] = (block as u16).to_be_bytes();
        vec![Ipv4Addr::new(127, 1 + u8::from(self.is_extended(enb)), high, low).into()]
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        let Self { count, first_id, enbs_per_tai, extended, .. } = *self;
        let odd = [self.slow, self.silent, self.stalled, self.failing];
        let odd = odd.into_iter().fold(0, usize::saturating_add);
        let fault = if !(1..=MAX_ENBS).contains(&count) {
            format!("a fleet has from 1 to {MAX_ENBS} eNBs, not {count}")
        } else if self.gateways.is_empty() || self.cells_per_enb == 0 || enbs_per_tai == 0 {
            "a fleet needs a gateway, a cell for each eNB and an eNB for each tracking area".into()
        } else if first_id as usize + count > 1 << 20 {
            format!("{count} ids from {first_id} on pass 1048575, the highest of a macro eNB")
        } else if count.div_ceil(enbs_per_tai) > usize::from(u16::MAX) {
            format!("{count} eNBs at {enbs_per_tai} for each tracking area need over 65535 TACs")
        } else if self.name.len() > MAX_NAME_BYTES {
            format!(
                "the name has {} bytes, and {MAX_NAME_BYTES} fit before the id",
                self.name.len()
            )
        } else if odd > count {
            format!("{odd} eNBs are to be slow, silent, stalled or failing, and there are {count}")
        } else if extended > count {
            format!("{extended} eNBs are to have the status extension, and there are {count}")
        } else {
            return Ok(());
        };
        Err(Error::Invalid(fault))
    }
}
