//! What the operator decides. The gateway's configuration file documents each field.

use std::net::IpAddr;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use ipnet::IpNet;
use pwsgw_proto::{Dialect, Plmn, Tai};

#[derive(Clone, Debug)]
pub struct Settings {
    pub plmns: Vec<Plmn>,
    pub group_id: u16,
    pub code: u8,
    pub name: String,
    /// The eNBs that speak the status extension.
    pub status_extension: Vec<IpNet>,
    pub setup_timeout: Duration,
    pub flush_after: Duration,
    pub deadline: Duration,
    pub hold: Duration,
    pub resend_warnings: bool,
    pub report_lost_enbs: bool,
    pub lost_after: Duration,
    pub forget_after: Duration,
    pub max_enbs: usize,
    pub enb_queue_bytes: usize,
    pub max_open_requests: usize,
    pub max_warnings: usize,
    pub hold_bytes: usize,
    pub cbcs: Vec<CbcSettings>,
}

impl Settings {
    pub(crate) fn dialect_of_enb(&self, address: IpAddr) -> Dialect {
        let address = address.to_canonical();
        Dialect::with_status(self.status_extension.iter().any(|range| range.contains(&address)))
    }
}

/// What is done with a long Warning Area List.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trimming {
    /// Each eNB gets only its part.
    pub is_on: bool,
    /// The addresses of the HeNB gateways, for which any cell may be. With `None` any eNB may be one,
    /// and the cells that belong to no known eNB are in the part of each.
    pub henb_gateways: Option<Vec<IpNet>>,
}

#[derive(Clone, Debug)]
pub struct CbcSettings {
    pub name: Arc<str>,
    pub max_message_bytes: usize,
    pub indications: Indications,
    pub strict: bool,
    pub status_extension: bool,
    pub message_ids: Vec<RangeInclusive<u16>>,
    pub allow_stop_all: bool,
    pub allow_replace: bool,
    /// With `tais`, the area that it may alert. No limit if both are empty.
    pub plmns: Vec<Plmn>,
    pub tais: Vec<Tai>,
    pub warning_rate: u32,
    pub warning_burst: u32,
}

impl CbcSettings {
    /// Whether it gets the results of a request from the CBC called `sender`.
    pub(crate) fn hears(&self, sender: &str) -> bool {
        self.indications == Indications::All
            || self.indications == Indications::Own && *self.name == *sender
    }
}

/// Whose requests a CBC gets the results of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Indications {
    All,
    Own,
    None,
}
